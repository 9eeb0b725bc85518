"""What only the board's own page asks for. None of it is promised to other programs."""

import asyncio
from collections.abc import Callable
from http import HTTPStatus
from pathlib import Path
from string import Template
from typing import TypeVar
from urllib.parse import quote

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response, StreamingResponse
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles

from remote_station.live import LiveBoard
from remote_station.log.reader import LogReader
from remote_station.selection import Known
from remote_station.web import detail, requests
from remote_station.web.api import known_person, not_found, record
from remote_station.web.guards import ASSETS
from remote_station.web.push import Push
from shared.assessment.schema import RuleSet
from shared.messages import SendStrip
from shared.squad import entries
from shared.squad.handover import Reading
from shared.squad.printable_card import card_html
from shared.squad.wording import printable
from shared.wire.strips import BEAT_HEIGHT

_STATIC = Path(__file__).with_name("static")
_CARD_POLICY = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"
T = TypeVar("T")


class Pages:
    def __init__(self, live: LiveBoard, push: Push, rules: RuleSet) -> None:
        self._live, self._push, self._rules = live, push, rules
        assets = ASSETS + quote(live.bundle.token, safe="")
        self._index = Template((_STATIC / "index.html").read_text("utf-8")).substitute(assets=assets)

    def routes(self) -> list[BaseRoute]:
        return [
            Route("/", self.index),
            Mount(ASSETS + "{token}", StaticFiles(directory=_STATIC)),
            Route("/ui/stream", self.stream),
            Route("/ui/replies", self.reply, methods=["POST"]),
            Route("/ui/people/{person_id}", self.person),
            Route("/ui/people/{person_id}/card", self.card),
            Route("/ui/people/{person_id}/strip", self.strip),
            Route("/ui/people/{person_id}/strip", self.ask_for_strip, methods=["POST"]),
        ]

    async def index(self, _: Request) -> Response:
        return HTMLResponse(self._index)

    async def stream(self, _: Request) -> Response:
        return StreamingResponse(self._push.frames(), media_type="text/event-stream")

    async def reply(self, request: Request) -> Response:
        answer = await requests.read_body(request, requests.Answer)
        for item in self._live.board.talk():
            if item.event.id == answer.question and isinstance(item.entry, entries.Question):
                reply = entries.Reply(question=answer.question, yes=answer.yes)
                return record(self._live, item.event.squad, item.event.person_id, reply)
        raise not_found(f"no question has the id {answer.question!r}")

    async def _from_log(self, request: Request, read: Callable[[LogReader, Known], T]) -> T:
        def with_log() -> T:
            with LogReader(self._live.bundle.data) as log:
                return read(log, known_person(self._live, log, request.path_params["person_id"]))

        return await asyncio.to_thread(with_log)

    async def person(self, request: Request) -> Response:
        board, time = self._live.board, self._live.clock.unix()
        member = board.members.get(request.path_params["person_id"])
        # The board is read here, on its own thread, and only the log on another.
        heard = member.heard if member else None
        opinions = detail.node_opinions(member) if member else []
        readings = detail.reading_rows(member, board.now) if member else []
        link = detail.link_rows(board, member) if member else []

        def read(log: LogReader, person: Known) -> dict[str, object]:
            if heard:
                own = detail.own_assessment(log, heard, self._rules)
                opinions.insert(1, detail.opinion("Station", self._rules.name, own))
            card, strips = detail.card_rows(person.card, time), detail.strip_list(log, person)
            return {"name": printable(person.name), "card": card, "strips": strips, "opinions": opinions}

        return JSONResponse(await self._from_log(request, read) | {"readings": readings, "link": link})

    async def card(self, request: Request) -> Response:
        person = await self._from_log(request, lambda _, person: person)
        board = self._live.board
        member = board.members.get(person.id)
        reading = Reading(member.report, member.age_s(board.now)) if member and member.report else None
        page = card_html(person.name, person.card, reading, self._live.clock.unix(), simulated=board.simulated)
        return HTMLResponse(page, headers={"Content-Security-Policy": _CARD_POLICY})

    async def strip(self, request: Request) -> Response:
        time = requests.read_query(request, requests.Moment).time
        strip = await self._from_log(
            request, lambda log, person: next(log.strips(person_id=person.id, start=time, end=time), None)
        )
        if strip is None:
            raise not_found("no strip was taken at that time")
        # A flat line that is magnified looks like fibrillation.
        return JSONResponse({"rate_hz": strip.rate_hz, "samples": strip.samples, "least_span": 2 * BEAT_HEIGHT})

    async def ask_for_strip(self, request: Request) -> Response:
        await requests.read_body(request, requests.Fields)
        member = self._live.board.members.get(request.path_params["person_id"])
        if member is None or member.hub is None or not member.monitored:
            raise not_found("nobody with that id wears a node")
        answer = await self._live.link.command(member.squad, member.hub, SendStrip(member.id))
        if not answer.done:
            raise HTTPException(HTTPStatus.CONFLICT, answer.cause)
        return JSONResponse({}, HTTPStatus.ACCEPTED)

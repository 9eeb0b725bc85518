"""The live Cursor on Target feed, sent through pytak."""

import asyncio
import os
import time
import warnings
from collections.abc import Awaitable, Callable
from urllib.parse import urlsplit
from xml.etree.ElementTree import Element

from remote_station.exports.cot import STALE_S, Picture, cot_line
from remote_station.exports.identity import deployment_id
from remote_station.live import LiveBoard
from shared.errors import LifesignError, import_extra
from shared.messages import DeviceFaults
from shared.squad.board import Board
from shared.squad.member import Member

_DEVICE = "TAK feed"
_SCHEMES = {"tcp": "tcp", "tls": "tls", "udp": "udp+wo"}  # Without "+wo" pytak would listen on the port too.
_PERIOD_S = 1  # In real time, as TAK's own clock is.
_REPEAT_S = STALE_S / 6
_PATIENCE_S = 10
_RETRY_S = 2
_TRUSTED_AFTER_S = 2.5 * _REPEAT_S  # Over UDP a refusal shows only on the send after it.
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'


class TakFeed:
    """There is no default address, because pytak's is a multicast group that anyone on the network can join."""

    def __init__(self, address: str) -> None:
        try:
            parts = urlsplit(address)
            valid = parts.scheme in _SCHEMES and parts.hostname and parts.port and not parts.username
        except ValueError:
            valid = False
        if not valid:
            raise LifesignError(f"--tak: {address!r} is not tcp://HOST:PORT, tls://HOST:PORT or udp://HOST:PORT")
        with warnings.catch_warnings(action="ignore"):  # It asks for aiohttp, which only certificate enrolment needs.
            self._pytak = import_extra("pytak", "tak")
        self._place = parts.netloc
        self._requests: dict[str, Element] = {}  # Those that TAK has been told are open, by uid.
        settings = {name: value for name, value in os.environ.items() if name.startswith("PYTAK_")}
        self._settings = settings | {"COT_URL": f"{_SCHEMES[parts.scheme]}://{parts.netloc}", "TAK_PROTO": "0"}

    async def run(self, live: LiveBoard) -> None:
        """Reconnects for ever, with a technical alarm while it cannot."""
        while True:
            try:
                await self._feed(live)
            except* Exception as errors:  # pytak raises SyntaxError, ValueError and more for bad TLS settings.
                cause = errors.exceptions[0]
                words = os.strerror(cause.errno) if isinstance(cause, ConnectionError) and cause.errno else str(cause)
                live.take(DeviceFaults(device=_DEVICE, faults=(f"cannot reach {self._place}: {words or 'no answer'}",)))
            await asyncio.sleep(_RETRY_S)

    async def _feed(self, live: LiveBoard) -> None:
        async with asyncio.timeout(_PATIENCE_S):
            reader, writer = await self._pytak.protocol_factory(self._settings)
        try:
            async with asyncio.TaskGroup() as tasks:
                if reader is not None:
                    tasks.create_task(_discard(reader))
                worker = self._pytak.TXWorker(asyncio.Queue(), self._settings, writer)
                tasks.create_task(self._keep_sending(live, worker.send_data))
                await asyncio.sleep(_TRUSTED_AFTER_S)
                live.take(DeviceFaults(device=_DEVICE, faults=()))
        finally:
            writer.close()

    async def _keep_sending(self, live: LiveBoard, send: Callable[[bytes], Awaitable[None]]) -> None:
        board, deployment = live.board, deployment_id(live.bundle)
        sent: dict[str, tuple[object, float]] = {}
        while True:
            # The real time of day, even in a simulation that runs fast, since TAK judges staleness by its own.
            picture = Picture(board, time.time(), deployment)
            requests = {event.attrib["uid"]: event for squad in board.squads() for event in picture.requests(squad)}
            withdrawals = [picture.withdrawal(event) for uid, event in self._requests.items() if uid not in requests]
            people = [member for member in board.members.values() if _is_due(sent, member.id, _news(board, member))]
            due_requests = [event for uid, event in requests.items() if _is_due(sent, uid, None)]
            for event in (*withdrawals, *map(picture.person, people), *due_requests):
                if event is not None:
                    async with asyncio.timeout(_PATIENCE_S):
                        await send((_DECLARATION + cot_line(event)).encode())
            self._requests = requests
            await asyncio.sleep(_PERIOD_S)


def _news(board: Board, member: Member) -> object:
    """Differs when there is something to send at once."""
    return (
        member.state,
        member.report and member.report.indicators,
        len(member.card.history),
        member.squad in board.layouts,
    )


def _is_due(sent: dict[str, tuple[object, float]], key: str, news: object) -> bool:
    """If so, it is noted as sent."""
    now = time.monotonic()
    if key in sent and sent[key][0] == news and now - sent[key][1] < _REPEAT_S:
        return False
    sent[key] = (news, now)
    return True


async def _discard(reader: asyncio.StreamReader) -> None:
    """A TAK server sends everyone else's events back, and drops a client that does not read them."""
    while await reader.read(65536):
        pass
    raise ConnectionError("it closed the connection")

"""The live Cursor on Target feed, sent through pytak."""

import asyncio
import os
import time
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit
from xml.etree.ElementTree import Element

from remote_station.exports.cot import STALE_S, Picture, cot_line
from remote_station.live import LiveBoard
from shared.errors import LifesignError, import_extra
from shared.messages import DeviceFaults

_DEVICE = "TAK feed"
_SCHEMES = {"tcp": "tcp", "tls": "tls", "udp": "udp+wo"}  # Without "+wo" pytak would listen on the port too.
_PERIOD_S = 1  # In real time, as TAK's own clock is.
_REPEAT_S = STALE_S / 6
_PATIENCE_S = 10
_RETRY_S = 2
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
        self._pytak = import_extra("pytak", "tak")
        self._place = parts.netloc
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
                    live.take(DeviceFaults(device=_DEVICE, faults=()))
                    tasks.create_task(_discard(reader))
                tasks.create_task(
                    self._keep_sending(live, self._pytak.TXWorker(asyncio.Queue(), self._settings, writer))
                )
        finally:
            writer.close()

    async def _keep_sending(self, live: LiveBoard, worker: Any) -> None:
        sent: dict[str, tuple[object, float]] = {}
        rounds = 0
        while True:
            for event in list(_due(live, sent)):
                async with asyncio.timeout(_PATIENCE_S):
                    await worker.send_data((_DECLARATION + cot_line(event)).encode())
            await asyncio.sleep(_PERIOD_S)
            rounds += 1
            if rounds == 2 * _REPEAT_S / _PERIOD_S:  # Over UDP, a refusal shows only on the send after.
                live.take(DeviceFaults(device=_DEVICE, faults=()))


def _due(live: LiveBoard, sent: dict[str, tuple[object, float]]) -> Iterator[Element]:
    """Whatever has changed, and whatever has not been sent for a while."""
    board, real_s = live.board, time.monotonic()
    picture = Picture(board, time.time())

    def is_due(key: str, sign: object) -> bool:
        return key not in sent or sent[key][0] != sign or real_s - sent[key][1] >= _REPEAT_S

    for member in board.members.values():
        sign = (member.state, member.report and member.report.indicators, len(member.card.history))
        if is_due(member.id, sign) and (event := picture.person(member)) is not None:
            sent[member.id] = (sign, real_s)
            yield event
    for squad in live.link.squads:
        if is_due(f"/{squad}", entries := len(board.squad_card(squad).history)):
            sent[f"/{squad}"] = (entries, real_s)
            yield from picture.requests(squad)


async def _discard(reader: asyncio.StreamReader) -> None:
    """A TAK server sends everyone else's events back, and drops a client that does not read them."""
    while await reader.read(65536):
        pass
    raise ConnectionError("it closed the connection")

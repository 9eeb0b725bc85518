"""Bluetooth chest straps, through bleak."""

import asyncio
import logging
from collections.abc import AsyncGenerator, Sequence
from dataclasses import dataclass
from typing import Any

from sensor_node.sources.devices import strap_packets as packets
from sensor_node.sources.files.part import Chunk, Signal
from sensor_node.sources.labels import POLAR_AXES
from shared.errors import InputError, LifesignError, import_extra

log = logging.getLogger(__name__)

SCAN_S = 5.0
RETRY_S = 2.0
SILENCE_S = 10.0  # A link can stay up and say nothing. Connecting afresh is the cure.


@dataclass(frozen=True, slots=True)
class Sighting:
    address: str
    name: str
    signal_dbm: int

    @property
    def gives_ecg(self) -> bool:
        return self.name.startswith("Polar H10")


async def scan(duration_s: float) -> list[Sighting]:
    """The straps in range, nearest first."""
    bleak = import_extra("bleak", "ble")
    try:
        found = await bleak.BleakScanner.discover(timeout=duration_s, return_adv=True)
    except (bleak.exc.BleakError, OSError) as error:
        cause = (
            error.args[0] if isinstance(error, bleak.exc.BleakError) and error.args else "no Bluetooth service answers"
        )
        raise LifesignError(f"Bluetooth is not available: {cause}") from None
    straps = [
        Sighting(device.address, advertised.local_name or device.name or "", advertised.rssi)
        for device, advertised in found.values()
        if packets.HEART_RATE_SERVICE in advertised.service_uuids
    ]
    return sorted(straps, key=lambda strap: -strap.signal_dbm)


async def find_strap(wanted: str) -> "Strap":
    """By address or by whole name, and never just the nearest, which could be someone else's. Waits until it is on."""
    if not wanted:
        raise InputError("ble:", "give the strap's address or name after the colon; `lifesign straps` lists them")
    told = False
    while True:
        matches = [s for s in await scan(SCAN_S) if wanted.casefold() in (s.address.casefold(), s.name.casefold())]
        if len(matches) > 1:
            raise InputError(
                f"ble:{wanted}", f"several straps have this name; choose from {', '.join(s.address for s in matches)}"
            )
        if matches:
            return Strap(matches[0])
        if not told:
            told = True
            log.warning("ble:%s is not in range; waiting for it. A strap wakes only when it is worn.", wanted)


class Strap:
    axes: tuple[str, ...] = POLAR_AXES
    reserve_s = 1.0  # An H10 sends each stream about twice a second.
    may_be_recorded = False

    def __init__(self, sighting: Sighting) -> None:
        self._sighting = sighting
        self.name = f"ble:{sighting.address}"
        self.signals: Sequence[Signal] = packets.H10_SIGNALS if sighting.gives_ecg else packets.STANDARD_SIGNALS

    async def chunks(self) -> AsyncGenerator[Chunk, None]:
        bleak = import_extra("bleak", "ble")
        # The decoder outlasts each link, so that reconnecting does not make a repeated rate look fresh.
        decoder, told = packets.StrapDecoder(), False
        while True:
            heard: asyncio.Queue[Chunk | None] = asyncio.Queue()
            cause = "it has gone"
            try:
                async with bleak.BleakClient(
                    self._sighting.address, lambda _, heard=heard: heard.put_nowait(None)
                ) as client:
                    await self._subscribe(client, decoder, heard, bleak.exc.BleakError)
                    log.info("%s is connected", self.name)
                    while (chunk := await asyncio.wait_for(heard.get(), SILENCE_S)) is not None:
                        told = False
                        yield chunk
            except (bleak.exc.BleakError, OSError, EOFError) as error:
                cause = str(error) or "it does not answer"
            if not told:
                told = True
                log.warning("%s: %s; trying again", self.name, cause)
            await asyncio.sleep(RETRY_S)

    async def _subscribe(
        self, client: Any, decoder: packets.StrapDecoder, heard: "asyncio.Queue[Chunk | None]", refused: type[Exception]
    ) -> None:
        await client.start_notify(
            packets.HEART_RATE_MEASUREMENT, lambda _, data: heard.put_nowait(decoder.heart_rate(bytes(data)))
        )
        if not self._sighting.gives_ecg:
            return
        answers: asyncio.Queue[bytes] = asyncio.Queue()
        try:
            await client.start_notify(packets.POLAR_CONTROL, lambda _, data: answers.put_nowait(bytes(data)))
            await client.start_notify(
                packets.POLAR_DATA, lambda _, data: heard.put_nowait(decoder.polar_frame(bytes(data)))
            )
            for request in packets.H10_REQUESTS:
                # The control point takes one request at a time.
                await client.write_gatt_char(packets.POLAR_CONTROL, request, response=True)
                if code := packets.refusal_in(await asyncio.wait_for(answers.get(), SILENCE_S)):
                    log.warning("%s refused a raw stream, with error %d", self.name, code)
        except (refused, TimeoutError) as error:
            log.warning("%s gives no raw streams (%s); using its own heart rate", self.name, str(error) or "no answer")

"""The radio channel between nodes and hubs in one process: bit errors, lost frames, noise and cross-talk."""

import asyncio
from collections.abc import AsyncIterator, Callable

import numpy as np

from simulator.scenario import RadioConditions

MOST_NOISE_BYTES = 4  # What a receiver hears before it locks on.
RECEIVER_BUFFER = 256  # Transmissions. A receiver that nobody reads loses the rest, as a real one does.


class Air:
    def __init__(self, conditions: RadioConditions, seed: int) -> None:
        self._conditions = conditions
        self._rng = np.random.default_rng(seed)

    def carry(self, chips: bytes) -> bytes | None:
        """What one receiver gets of a transmission: any chip may flip, and it starts at any chip of a byte."""
        rng = self._rng
        if rng.random() < self._conditions.loss:
            return None
        count = 8 * len(chips)
        bits = int.from_bytes(chips)
        for _ in range(rng.binomial(count, self._conditions.bit_error_rate)):
            bits ^= 1 << int(rng.integers(count))
        shift = int(rng.integers(8))
        return rng.bytes(int(rng.integers(MOST_NOISE_BYTES + 1))) + (bits << shift).to_bytes(len(chips) + 1)


class SimulatedRadio:
    fault = ""

    def __init__(self, air: Air, is_silent: Callable[[], bool] = lambda: False) -> None:
        self._air, self._is_silent = air, is_silent
        self._in_earshot: list[SimulatedRadio] = []
        self._heard: asyncio.Queue[bytes] = asyncio.Queue(RECEIVER_BUFFER)

    def come_within_earshot(self, other: "SimulatedRadio") -> None:
        self._in_earshot.append(other)
        other._in_earshot.append(self)

    def send(self, chips: bytes) -> None:
        if self._is_silent():
            return
        for radio in self._in_earshot:
            if not radio._is_silent() and not radio._heard.full() and (heard := self._air.carry(chips)):
                radio._heard.put_nowait(heard)

    async def received(self) -> AsyncIterator[bytes]:
        while True:
            yield await self._heard.get()

"""Scenario time for the loops that own sockets. Logic never reads a clock; it is handed the time."""

import asyncio
import time

from shared.links.uptime import uptime_s


class Clock:
    """Seconds since the clock was made, `speed` times as fast as real time. It runs on while a laptop sleeps."""

    def __init__(self, speed: float = 1.0) -> None:
        self.speed = speed
        self._started = uptime_s()

    def now(self) -> float:
        return (uptime_s() - self._started) * self.speed

    def unix(self) -> float:
        """The time of day, which runs ahead of the real one when the clock is sped up."""
        return time.time() + (uptime_s() - self._started) * (self.speed - 1)

    async def sleep(self, duration_s: float) -> None:
        await asyncio.sleep(max(0.0, duration_s) / self.speed)

    async def sleep_until(self, moment_s: float) -> None:
        await self.sleep(moment_s - self.now())

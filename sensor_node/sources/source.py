"""What a running node takes its samples from."""

from collections.abc import AsyncGenerator
from typing import Protocol

from shared.clock import Clock
from shared.samples import Block, Channels


class Source(Protocol):
    @property
    def channels(self) -> Channels: ...

    @property
    def live(self) -> bool:
        """False for a recording, which can wait until a hub is listening. A live wearer cannot."""

    def blocks(self, clock: Clock) -> AsyncGenerator[Block, None]:
        """Samples from now on, in step with the clock. What a sensor fails to deliver is NaN. A recording ends."""

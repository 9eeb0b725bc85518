"""How old a hub's record is, without trusting any clock's setting or any message's speed.

A hub stamps each record with its uptime. A display asks the hub for its uptime, and knows that the answer was read
no earlier than the question was sent. That ties the two clocks together, erring only towards older: whatever holds a
message up, on either side of the broker, can add to its age and never take from it.
"""

import math
from dataclasses import dataclass

DRIFT = 2e-4  # Two ordinary crystals, each 100 ppm out in opposite directions.
BOOTS_KEPT = 8


@dataclass(frozen=True, slots=True)
class _Tie:
    offset_s: float  # Add it to the hub's uptime to get the display's.
    made_at: float

    def offset_at(self, now: float) -> float:
        return self.offset_s - DRIFT * (now - self.made_at)


class HubClock:
    """One hub's clock as one display knows it. `asked_at` and `now` are the display's uptime."""

    def __init__(self) -> None:
        self._ties: dict[int, _Tie] = {}

    def learn(self, boot: int, uptime_s: float, asked_at: float) -> None:
        known = self._ties.get(boot)
        if known is None or asked_at - uptime_s > known.offset_at(asked_at):
            self._ties[boot] = _Tie(asked_at - uptime_s, asked_at)
        if len(self._ties) > BOOTS_KEPT:
            del self._ties[next(iter(self._ties))]

    def age_s(self, boot: int, uptime_s: float, now: float) -> float:
        """The most that it can be. Infinite for a boot in which the hub never answered."""
        tie = self._ties.get(boot)
        return math.inf if tie is None else max(0.0, now - uptime_s - tie.offset_at(now))

"""How long a report took to come from its node. Someone may jam a node, and send its frames on later."""

import math

# Real time. An honest report can seem a period late, and may wait as long again for its turn on a slow radio.
DOUBTFUL_DELAY_S = 4.0
LATE_S = 6.0


class DelayMeter:
    """For one session. Times are real seconds on the hub's clock.

    No frame of a session can be sealed before the hub has offered it, and from then on the reports' own `t` says how
    much later each was made. A node whose time runs slow therefore seems ever later, until a new session clears it.
    """

    def __init__(self, offered_at: float) -> None:
        self.delay_s = 0.0  # The most that the latest report's can be.
        self._offered_at = offered_at
        self._zero_at = -math.inf  # The earliest that the node's `t` can have been 0.

    def take(self, t_s: float, now: float) -> None:
        made_at = min(now, max(self._zero_at + t_s, self._offered_at))
        self._zero_at, self.delay_s = made_at - t_s, now - made_at

"""Whether beat intervals stay irregular in a clean signal."""

from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

INTERVALS = 40
CLEAN_QUALITY = 0.85  # Below this, a missed beat could pass for an irregular one.
# The median step from one interval to the next, as a share of the interval. A few ectopic beats do not move a median,
# and breathing sways the intervals in smaller steps than these.
RAISE_SCATTER, CLEAR_SCATTER = 0.11, 0.07
MEMORY_S = 16.0  # After this long with no clean signal, it starts afresh.


class Irregularity:
    def __init__(self) -> None:
        self._lengths_s: deque[float] = deque(maxlen=INTERVALS)
        self._last_beat_s: float | None = None
        self._clean_s = 0.0
        self._irregular = False

    def update(self, beats_s: Sequence[float], quality: float, now_s: float) -> bool:
        if quality < CLEAN_QUALITY:
            self._last_beat_s = None
            if now_s - self._clean_s > MEMORY_S:
                self._lengths_s.clear()
                self._irregular = False
            return self._irregular
        self._clean_s = now_s
        for beat_s in beats_s:
            if self._last_beat_s is not None:
                self._lengths_s.append(beat_s - self._last_beat_s)
            self._last_beat_s = beat_s
        if len(self._lengths_s) == INTERVALS:
            scatter = median([abs(b - a) for a, b in pairwise(self._lengths_s)]) / median(self._lengths_s)
            self._irregular = scatter > (CLEAR_SCATTER if self._irregular else RAISE_SCATTER)
        return self._irregular

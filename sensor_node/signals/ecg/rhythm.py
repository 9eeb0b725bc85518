"""From beats to a rate, or to no rate: strict to start showing one, looser to keep it."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, median

from sensor_node.signals.ecg.detection import Detection
from shared.vocabulary import REPORT_PERIOD_S

AVERAGE_S = 7.0  # Intervals that end in this time make the rate.
LONGEST_INTERVAL_S = 4.0  # Longer than this is asystole, not a slow rhythm.
OVERDUE_S, OVERDUE_INTERVALS = 2.5, 1.6  # With no beat for the longer of these, the rate is no longer true.
TRUSTED_DOUBT = 0.45
START_QUALITY, KEEP_QUALITY = 0.7, 0.35
START_INTERVALS, START_SPAN_S = 2, 2.5
TREND_TOLERANCE = 0.125
MAX_CHANGE = 4.0 * REPORT_PERIOD_S  # Beats a minute in one tick, unless the new rate could start on its own.
TREND_MEMORY_S = 10.0

IRREGULAR_INTERVALS = 40
IRREGULAR_QUALITY = 0.85
RAISE_SCATTER, CLEAR_SCATTER = 0.11, 0.07  # The median step between intervals, as a share of the interval.
IRREGULAR_MEMORY_S = 16.0


@dataclass(frozen=True, slots=True)
class Interval:
    end_s: float
    length_s: float
    doubt: float  # How many of its beats are expected to be false or missed.


def intervals_of(beats: Sequence[Detection], gaps_s: Sequence[tuple[float, float]]) -> list[Interval]:
    """An interval with samples missing in it is left out, since a beat may be missing too."""
    return [
        Interval(b.time_s, b.time_s - a.time_s, 2 - a.certainty - b.certainty + b.missed)
        for a, b in pairwise(beats)
        if b.time_s - a.time_s <= LONGEST_INTERVAL_S
        and not any(a.time_s < end and start < b.time_s for start, end in gaps_s)
    ]


class RateTracker:
    def __init__(self) -> None:
        self._trend: float | None = None
        self._trend_s = 0.0

    def update(self, intervals: Sequence[Interval], now_s: float, blind_s: float) -> tuple[float | None, float]:
        """The rate and the quality. `blind_s` is how much of the last AVERAGE_S has no samples."""
        recent = [interval for interval in intervals if interval.end_s > now_s - AVERAGE_S]
        if not recent:
            return None, 0.0
        typical_s = median(interval.length_s for interval in recent)
        waited_s = now_s - recent[-1].end_s
        if waited_s > max(OVERDUE_S, OVERDUE_INTERVALS * typical_s):
            return None, 0.0
        span_s = max(sum(i.length_s for i in recent), AVERAGE_S - blind_s - 1.5 * typical_s)
        quality = sum(i.length_s * max(0.0, 1 - i.doubt) for i in recent) / span_s
        rate = self._confirmed(recent) if quality >= START_QUALITY else None
        if rate is None and quality >= KEEP_QUALITY and now_s - self._trend_s <= TREND_MEMORY_S:
            rate = self._continued(recent, span_s)
        if rate is not None:
            self._trend, self._trend_s = rate, now_s
        return rate, quality

    def forget(self) -> None:
        self._trend = None

    def _confirmed(self, recent: Sequence[Interval]) -> float | None:
        trusted = [i.length_s for i in recent if i.doubt < TRUSTED_DOUBT]
        if len(trusted) < START_INTERVALS or sum(trusted) < START_SPAN_S:
            return None
        typical_s = median(trusted)
        fitting = [i.length_s for i in recent if i.doubt < TRUSTED_DOUBT or _agree(i.length_s, typical_s)]
        return 60 / fmean(fitting)

    def _continued(self, recent: Sequence[Interval], span_s: float) -> float | None:
        """The intervals that bear out the trend, if they fill enough of the time."""
        if self._trend is None:
            return None
        fitting = [i.length_s for i in recent if i.doubt < TRUSTED_DOUBT / 2 or _agree(i.length_s, 60 / self._trend)]
        if len(fitting) < START_INTERVALS or sum(fitting) < KEEP_QUALITY * span_s:
            return None
        rate = 60 / fmean(fitting)
        return rate if abs(rate - self._trend) <= MAX_CHANGE else None


def _agree(length_s: float, expected_s: float) -> bool:
    return abs(length_s - expected_s) <= TREND_TOLERANCE * expected_s


class Irregularity:
    """Whether the intervals stay irregular in a clean signal. A few ectopic beats do not move a median."""

    def __init__(self) -> None:
        self._lengths_s: deque[float] = deque(maxlen=IRREGULAR_INTERVALS)
        self._last_beat_s: float | None = None
        self._clean_s = 0.0
        self._irregular = False

    def update(self, beats_s: Sequence[float], quality: float, now_s: float) -> bool:
        if quality < IRREGULAR_QUALITY:
            self._last_beat_s = None
            if now_s - self._clean_s > IRREGULAR_MEMORY_S:
                self._lengths_s.clear()
                self._irregular = False
            return self._irregular
        self._clean_s = now_s
        for beat_s in beats_s:
            if self._last_beat_s is not None:
                self._lengths_s.append(beat_s - self._last_beat_s)
            self._last_beat_s = beat_s
        if len(self._lengths_s) == IRREGULAR_INTERVALS:
            scatter = median(abs(b - a) for a, b in pairwise(self._lengths_s)) / median(self._lengths_s)
            self._irregular = scatter > (CLEAR_SCATTER if self._irregular else RAISE_SCATTER)
        return self._irregular

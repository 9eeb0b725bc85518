"""From beats to a rate, or to no rate: strict to start showing one, looser to keep it."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, median

from sensor_node.signals.ecg.detection import Candidate
from shared.vocabulary import REPORT_PERIOD_S

AVERAGE_S = 7.5  # Intervals that end in this time make the rate.
LONGEST_INTERVAL_S = 4.0  # Longer than this is asystole, not a slow rhythm.
OVERDUE_S, OVERDUE_INTERVALS = 2.8, 1.6  # With no beat for the longer of these, the rate is no longer true.
FEWEST_INTERVALS, SHORTEST_SPAN_S = 2, 2.5
SURE_DOUBT = 0.1
STEADY_TOLERANCE = 0.125
STEADY_SHARE = 0.55
COUNTABLE_DOUBT = 0.3
START_QUALITY = 0.7
KEEP_QUALITY = 0.3
JUMP_QUALITY = 0.9
MAX_CHANGE = 4.0 * REPORT_PERIOD_S  # Beats a minute in one tick, unless the new rate is beyond doubt.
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


def intervals_of(
    candidates: Sequence[Candidate], beats: Sequence[int], gaps_s: Sequence[tuple[float, float]]
) -> list[Interval]:
    """`beats` are indices of candidates. An interval with samples missing is left out, since a beat may be too."""
    intervals = []
    for before, after in pairwise(beats):
        a, b = candidates[before], candidates[after]
        if b.time_s - a.time_s <= LONGEST_INTERVAL_S and not any(a.time_s < e and s < b.time_s for s, e in gaps_s):
            skipped = sum(candidate.certainty for candidate in candidates[before + 1 : after])
            intervals.append(Interval(b.time_s, b.time_s - a.time_s, 2 - a.certainty - b.certainty + skipped))
    return intervals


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
        if now_s - self._trend_s > TREND_MEMORY_S:
            self._trend = None
        rate = self._continued(recent, span_s) if KEEP_QUALITY <= quality < JUMP_QUALITY else None
        if rate is None and quality >= (JUMP_QUALITY if self._trend else START_QUALITY):
            rate = _steady_rate(recent, typical_s, span_s) or _counted_rate(recent)
        if rate is not None:
            self._trend, self._trend_s = rate, now_s
        return rate, quality

    def forget(self) -> None:
        self._trend = None

    def _continued(self, recent: Sequence[Interval], span_s: float) -> float | None:
        if self._trend is None:
            return None
        for rate in (_steady_rate(recent, 60 / self._trend, span_s), _counted_rate(recent)):
            if rate and abs(rate - self._trend) <= MAX_CHANGE:
                return rate
        return None


def _steady_rate(recent: Sequence[Interval], expected_s: float, span_s: float) -> float | None:
    """From the intervals that are as expected or beyond doubt, if they fill enough of the time."""
    fitting = [i.length_s for i in recent if i.doubt < SURE_DOUBT or _agree(i.length_s, expected_s)]
    return _rate_of(fitting) if sum(fitting) >= STEADY_SHARE * span_s else None


def _counted_rate(recent: Sequence[Interval]) -> float | None:
    """From every interval, as an irregular rhythm needs, if few of the beats are in doubt."""
    return _rate_of([i.length_s for i in recent]) if fmean(i.doubt for i in recent) <= COUNTABLE_DOUBT else None


def _rate_of(lengths_s: Sequence[float]) -> float | None:
    enough = len(lengths_s) >= FEWEST_INTERVALS and sum(lengths_s) >= SHORTEST_SPAN_S
    return 60 / fmean(lengths_s) if enough else None


def _agree(length_s: float, expected_s: float) -> bool:
    return abs(length_s - expected_s) <= STEADY_TOLERANCE * expected_s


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

"""What a lead's beats were like, so as to tell their absence from a drop in gain."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sensor_node.signals.ecg.result import ECG_RATE_HZ, Beat
from shared.samples import Samples

BEFORE, AFTER = 25, 75  # A beat's samples about its peak, T wave included: a lone P wave has none.
SLOPE_SAMPLES = 6
REMEMBERED, FEWEST = 24, 4
SHAPE_MEMORY = 8
SILENT_SHARE = 0.3  # Of the level. P waves and what is left of a pacing spike stay below it.
FAINT_SHARE = 0.6  # So do the slow complexes of a dying heart.
STANDS_OUT_TIMES = 4  # Of the median envelope.
OWN_LIKENESS, SURE_LIKENESS = 0.85, 0.94  # Two small beats need the first, and one alone needs the second.
QRS_SHARPNESS = 0.26  # Steepest step over height, in the QRS band. A P wave is 0.24 at most.


@dataclass(frozen=True, slots=True)
class Trace:
    """The last seconds of a lead, less pacing spikes."""

    start_s: float
    samples: Samples
    band: Samples  # The part in the QRS band.
    envelope: Samples

    def place(self, time_s: float) -> int:
        return round((time_s - self.start_s) * ECG_RATE_HZ)

    def slopes(self, start: int, end: int) -> Samples:
        samples = self.samples[max(start, 0) : end + SLOPE_SAMPLES]
        return samples[SLOPE_SAMPLES:] - samples[:-SLOPE_SAMPLES]


class FormerBeats:
    def __init__(self) -> None:
        self._peaks: deque[float] = deque(maxlen=REMEMBERED)
        self._heights: deque[float] = deque(maxlen=REMEMBERED)
        self._shape: Samples = np.zeros(BEFORE + AFTER)
        self.last_s = 0.0  # When a beat of full size last came.

    @property
    def level(self) -> float:
        """The envelope of the smaller beats, so that large ectopic ones cannot hide them. 0 until it is known."""
        return sorted(self._peaks)[len(self._peaks) // 4] if len(self._peaks) >= FEWEST else 0.0

    @property
    def height(self) -> float:
        """Of the taller beats."""
        return sorted(self._heights)[len(self._heights) * 3 // 4] if self._heights else 0.0

    def learn(self, trace: Trace, beats: Sequence[Beat]) -> bool:
        """Returns whether any beat was loud enough to learn from."""
        level, peak = self.level, None
        for beat in beats:
            start = max(trace.place(beat.time_s) - BEFORE, 0)
            around = trace.envelope[start : start + 3 * BEFORE]
            if len(around) and (loudest := float(around.max())) > SILENT_SHARE * level:
                peak = start + int(around.argmax())
                self._peaks.append(loudest)
                self._heights.append(beat.height)
                if loudest > FAINT_SHARE * level:
                    self.last_s = beat.time_s
        if peak is None:
            return False
        slopes = trace.slopes(peak - BEFORE, peak + AFTER)
        if len(slopes) == len(self._shape) and (size := float(np.sqrt(slopes @ slopes))) > 0:
            self._shape += (slopes / size - self._shape) / min(len(self._peaks), SHAPE_MEMORY)
        return True

    def make_do_with(self, envelope: float) -> None:
        """On someone found in fibrillation, its waves are the only level that a later silence can be judged by."""
        if not self.level and envelope > 0:
            self._peaks.append(envelope)

    def found_small(self, trace: Trace, start: int, counted_s: Sequence[float]) -> bool:
        """Whether the hush from `start` on still holds beats. Enough of them become the new level.

        After a drop in gain they keep their shape. After an electrode shifts they do not, but are sharp, and counted.
        """
        hush = np.nan_to_num(trace.envelope[start:])
        likeness = {start + peak: self._likeness(trace, start + peak) for peak in _standing_out(hush)}
        beats = [peak for peak, alike in likeness.items() if alike >= OWN_LIKENESS or _is_qrs(trace, peak, counted_s)]
        if len(beats) >= FEWEST:
            self._peaks.clear()
            self._peaks.extend(trace.envelope[beats].tolist())
        return len(beats) >= 2 or any(alike >= SURE_LIKENESS for alike in likeness.values())

    def _likeness(self, trace: Trace, peak: int) -> float:
        """At the best alignment nearby, since the envelope may peak on either stroke of a QRS."""
        slopes = np.nan_to_num(trace.slopes(peak - 2 * BEFORE, peak + AFTER + BEFORE))
        if len(slopes) < len(self._shape):
            return 0.0
        sizes = np.sqrt(np.correlate(slopes * slopes, np.ones(len(self._shape))) * (self._shape @ self._shape))
        return float((np.correlate(slopes, self._shape) / (sizes + 1e-300)).max())


def _standing_out(envelope: Samples) -> list[int]:
    """Peaks that are well over the median, and the highest of their surroundings."""
    middle = envelope[1:-1]
    tall = (middle > envelope[:-2]) & (middle >= envelope[2:]) & (middle >= STANDS_OUT_TIMES * np.median(envelope))
    peaks: list[int] = []
    for peak in sorted((1 + np.flatnonzero(tall)).tolist(), key=envelope.item, reverse=True):
        if all(abs(peak - higher) >= 2 * BEFORE for higher in peaks):
            peaks.append(peak)
    return sorted(peaks)


def _is_qrs(trace: Trace, peak: int, counted_s: Sequence[float]) -> bool:
    band = trace.band[peak - BEFORE : peak + BEFORE]
    counted = any(abs(trace.place(time_s) - peak) < BEFORE for time_s in counted_s)
    return counted and bool(np.abs(np.diff(band)).max() > QRS_SHARPNESS * np.abs(band).max())

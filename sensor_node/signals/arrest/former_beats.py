"""What a lead's beats were like, so as to tell their absence from a drop in gain."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from sensor_node.signals.arrest.trace import Trace, longest_quiet
from sensor_node.signals.ecg.detection import find_candidates
from sensor_node.signals.ecg.network import WINDOW_S, BeatNetwork
from sensor_node.signals.ecg.result import Beat
from shared.samples import Samples

BEFORE, AFTER = 25, 75  # A beat's samples about its peak, T wave included: a lone P wave has none.
SLOPE_SAMPLES = 6
REMEMBERED_BEATS, FEWEST_BEATS, SHAPE_MEMORY_BEATS = 24, 4, 8
SILENT_SHARE = 0.3  # Of the level. P waves and what is left of a pacing spike stay below it.
FAINT_SHARE = 0.6  # So do the slow complexes of a dying heart.
# A small wave is a beat if the network is sure of it. It gave recorded P waves up to 0.93, and doubts wide beats as
# much. So less will do when the lead's hiss has shrunk too, and any candidate will that has the former shape.
SURE, LIKELY = 0.96, 0.8
OWN_LIKENESS, TAIL_LIKENESS = 0.7, 0.55
TAIL = slice(2 * BEFORE, None)  # A P wave can pass for a plain QRS, but no T wave follows it.


class FormerBeats:
    def __init__(self, network: BeatNetwork) -> None:
        self._network = network
        self._peaks: deque[float] = deque(maxlen=REMEMBERED_BEATS)
        self._heights: deque[float] = deque(maxlen=REMEMBERED_BEATS)
        self._shape: Samples = np.zeros(BEFORE + AFTER)
        self.last_s = 0.0  # When a beat of full size last came.

    @property
    def level(self) -> float:
        """The envelope of the smaller beats, so that large ectopic ones cannot hide them. 0 until it is known."""
        return sorted(self._peaks)[len(self._peaks) // 4] if len(self._peaks) >= FEWEST_BEATS else 0.0

    @property
    def height(self) -> float:
        """Of the taller beats."""
        return sorted(self._heights)[len(self._heights) * 3 // 4] if self._heights else 0.0

    def learn(self, trace: Trace, beats: Sequence[Beat]) -> bool:
        """Returns whether any beat was loud enough to learn from."""
        level, last_peak = self.level, None
        for beat in beats:
            peak = _peak_near(trace, trace.index_of(beat.time_s))
            loudness = float(trace.envelope[peak])
            if loudness > SILENT_SHARE * level:
                last_peak = peak
                self._peaks.append(loudness)
                self._heights.append(beat.height)
            if loudness > FAINT_SHARE * level:
                self.last_s = beat.time_s
        if last_peak is None:
            return False
        slopes = _slopes(trace, last_peak - BEFORE, last_peak + AFTER)
        if len(slopes) == len(self._shape) and (size := float(np.sqrt(slopes @ slopes))) > 0:
            self._shape += (slopes / size - self._shape) / min(len(self._peaks), SHAPE_MEMORY_BEATS)
        return True

    def make_do_with(self, envelope: float) -> None:
        """On someone found in fibrillation, its waves are the only level that a later silence can be judged by."""
        if not self.level and envelope > 0:
            self._peaks.append(envelope)

    def find_small(self, trace: Trace, muted: bool) -> bool:
        """Whether the hush at the end of the trace still holds beats. Enough of them become the new level."""
        peaks, beyond_doubt = [], False
        for peak, certainty in _waves_in_the_hush(self._network, trace, FAINT_SHARE * self.level):
            own_shape = self._has_own_shape(trace, peak)
            if own_shape or certainty >= (LIKELY if muted else SURE):
                peaks.append(peak)
            beyond_doubt |= own_shape and certainty >= SURE  # A slow heart may leave only one beat to judge.
        if len(peaks) >= FEWEST_BEATS:
            self._peaks.clear()
            self._peaks.extend(trace.envelope[peaks].tolist())
        return len(peaks) >= 2 or beyond_doubt

    def _has_own_shape(self, trace: Trace, peak: int) -> bool:
        """At the best alignment nearby, since the envelope may peak on either stroke of a QRS."""
        slopes = np.nan_to_num(_slopes(trace, peak - 2 * BEFORE, peak + AFTER + BEFORE))
        if len(slopes) < len(self._shape):
            return False
        wave = slopes[np.correlate(slopes, self._shape).argmax() :][: len(self._shape)]
        return (
            _likeness(wave, self._shape) >= OWN_LIKENESS and _likeness(wave[TAIL], self._shape[TAIL]) >= TAIL_LIKENESS
        )


def _waves_in_the_hush(network: BeatNetwork, trace: Trace, quiet_below: float) -> list[tuple[int, float]]:
    """Each one's peak, and how likely it is a beat. The network ignores gain, but loud beats would dwarf these."""
    start = longest_quiet(trace.envelope, quiet_below)[0] + AFTER
    hush = np.nan_to_num(trace.samples)
    hush[:start] = 0
    found = find_candidates(hush, network.log_odds(hush, None), None, trace.end_s - WINDOW_S)
    waves = [(_peak_near(trace, trace.index_of(wave.time_s)), wave.certainty) for wave in found]
    return [(peak, certainty) for peak, certainty in waves if peak >= start]


def _peak_near(trace: Trace, index: int) -> int:
    """The filter delays the envelope, so its peak lies more after a beat's time than before."""
    start = max(index - BEFORE, 0)
    return start + int(trace.envelope[start : start + 3 * BEFORE].argmax())


def _likeness(wave: Samples, other: Samples) -> float:
    return float(wave @ other / (np.linalg.norm(wave) * np.linalg.norm(other) + 1e-300))


def _slopes(trace: Trace, start: int, end: int) -> Samples:
    samples = trace.samples[max(start, 0) : end + SLOPE_SAMPLES]
    return samples[SLOPE_SAMPLES:] - samples[:-SLOPE_SAMPLES]

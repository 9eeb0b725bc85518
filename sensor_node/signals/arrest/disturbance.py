"""Signs that a lead has come off, been overloaded or lost its gain, after which its silence says little."""

import numpy as np

from sensor_node.signals.arrest.former_beats import FAINT_SHARE, FormerBeats
from sensor_node.signals.arrest.trace import TICK, Trace
from sensor_node.signals.ecg.result import ECG_RATE_HZ
from shared.samples import Samples

JOLT_TIMES = 3  # Of the beats' height: an electrode torn off, an overload or a shock.
GAP_SAMPLES = 60  # In one tick.
# An overload swings the unfiltered level, over a stretch too long for a QRS, and then mutes the beats for seconds.
SHIFT_TIMES = 3  # Of the usual swing.
SHIFT_SHARE = 0.6  # Of the beats' height.
STRETCHES = 4  # In a tick.
# A stopped heart leaves the trace smoother than it was, and an open lead picks up hum and hiss.
ROUGHER_TIMES = 2.2  # Of the usual roughness.
ROUGH_SHARE = 0.01  # Of the beats' height.
MUTED_SHARE = 0.25  # Of the usual hiss. Recorded asystoles keep 0.4 of it or more, and a tenfold drop in gain 0.1.
HIDDEN_HISS = 0.3  # Of a step. A coarse converter shows none on a quiet trace.
# Beats that are cut off at a limit look small.
CLIPPED_HEIGHT = 0.05  # Of the beats' height.
CLIPPED_STEPS = 25  # Of the converter, which flattens anything smaller by itself.
CLIPPED_SHARE, RAILED_SHARE = 0.01, 0.25  # Of the samples, at one extreme. The first must also have steep edges.
CLIPPED_EDGE = 0.3  # Of the flat top's height.
MEMORY_TICKS, OFFSET_MEMORY_TICKS = 6, 2


class DisturbanceWatch:
    """It reads the raw samples, because conditioning removes the hum and the offset that give a loose lead away."""

    def __init__(self) -> None:
        self.last_s = 0.0
        self.rough = False  # The last tick was flooded with hum or hiss.
        self.roughness = 0.0  # Its typical step from sample to sample.
        self._hiss = 0.0  # Its typical change of step, to which the heart's smooth waves add little.
        self._resolution = 0.0  # Its smallest step, which is the converter's.
        self._offset = self._shift = 0.0
        self._usual_roughness = self._usual_hiss = self._usual_offset = self._usual_shift = 0.0
        self._learnt_ticks = 0

    def is_muted(self, loudness: float) -> bool:
        """Whether the hiss has shrunk about as much as the peaks, which are now `loudness` of the former beats."""
        return self._hiss < min(MUTED_SHARE, 2 * loudness) * self._usual_hiss

    def update(self, trace: Trace, raw: Samples, contact: bool, former: FormerBeats) -> None:
        present, beat_height = raw[~np.isnan(raw)], former.height
        if contact:
            self._measure(present)
        if not self._learnt_ticks:
            return
        self.rough = self.roughness > max(ROUGHER_TIMES * self._usual_roughness, ROUGH_SHARE * beat_height)
        shifted = self._shift > max(SHIFT_TIMES * self._usual_shift, SHIFT_SHARE * beat_height)
        quiet = trace.envelope[-TICK:].max() < FAINT_SHARE * former.level
        least_height = max(CLIPPED_HEIGHT * beat_height, CLIPPED_STEPS * self._resolution)
        if not contact or self.rough or shifted or (quiet and _is_clipped(present, least_height)):
            self.last_s = trace.end_s
        tick = trace.samples[-TICK:]
        upset, missing = np.abs(tick) > JOLT_TIMES * beat_height, np.isnan(tick)
        if np.count_nonzero(missing) > GAP_SAMPLES:
            upset |= missing
        if upset.any():
            self.last_s = max(self.last_s, trace.end_s - int(upset[::-1].argmax()) / ECG_RATE_HZ)

    def learn(self) -> None:
        """The last tick held beats, so it shows what this lead is like when it works."""
        self._learnt_ticks += 1
        memory = min(self._learnt_ticks, MEMORY_TICKS)
        self._usual_roughness += (self.roughness - self._usual_roughness) / memory
        self._usual_hiss += (self._hiss - self._usual_hiss) / memory
        self._usual_shift += (self._shift - self._usual_shift) / memory
        self._usual_offset += (self._offset - self._usual_offset) / min(self._learnt_ticks, OFFSET_MEMORY_TICKS)

    def _measure(self, present: Samples) -> None:
        steps = present[1:] - present[:-1]
        self.roughness = _typical_size(steps)
        self._resolution = float(np.abs(steps[steps != 0]).min(initial=np.ptp(present)))
        self._hiss = max(_typical_size(steps[1:] - steps[:-1]), HIDDEN_HISS * self._resolution)
        stretches = present[len(present) % STRETCHES :].reshape(STRETCHES, -1)
        levels = (stretches.sum(axis=1) / stretches.shape[1]).tolist()
        self._offset = sum(levels) / STRETCHES
        usual = self._usual_offset if self._learnt_ticks else self._offset
        self._shift = max(abs(level - usual) for level in levels)


def _is_clipped(present: Samples, least_height: float) -> bool:
    """The top of a P wave can be flat too, but briefly, and with no steep edges."""
    ordered = np.sort(present)
    if ordered[-1] - ordered[0] < least_height:
        return False
    for depths in (ordered - ordered[0], ordered[-1] - ordered[::-1]):  # From each extreme in turn, nearest first.
        at_limit = np.count_nonzero(depths == 0)
        if at_limit > RAILED_SHARE * len(depths):
            return True
        height = depths[len(depths) // 2]
        flat_topped = height > least_height and at_limit > max(2, CLIPPED_SHARE * len(depths))
        if flat_topped and depths[2 * at_limit] > CLIPPED_EDGE * height:
            return True
    return False


def _typical_size(values: Samples) -> float:
    """The mean of all but the largest quarter, which are the beats' own."""
    sizes = np.sort(np.abs(values))[: len(values) * 3 // 4]
    return float(sizes.sum()) / len(sizes)

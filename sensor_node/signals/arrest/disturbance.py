"""Signs that a lead has come off or been overloaded, after which its silence says nothing about the heart."""

import numpy as np

from sensor_node.signals.ecg.result import ECG_RATE_HZ, Lead
from shared.samples import Samples

JOLT_TIMES = 3  # Of the beats' height: an electrode torn off, an overload or a shock.
# An overload swings the unfiltered level, over a stretch too long for a QRS, and then mutes the beats for seconds.
# The first is of the usual swing, the second of the beats' height.
SHIFT_TIMES, SHIFT_SHARE = 3, 0.6
STRETCHES = 4  # In a tick.
GAP_SAMPLES = 60  # In one tick.
# A stopped heart leaves the trace smoother than it was, and an open lead picks up hum and hiss. The first is of the
# former roughness, the second of the beats' height.
ROUGHER_TIMES, ROUGH_SHARE = 2.2, 0.01
MEMORY, OFFSET_MEMORY = 6, 2  # Ticks.


class DisturbanceWatch:
    """It reads the raw samples, because conditioning removes the hum and the offset that give a loose lead away."""

    def __init__(self) -> None:
        self.last_s = 0.0
        self.rough = False  # The last tick was flooded with hum or hiss.
        self.roughness = 0.0  # Its typical step from sample to sample.
        self._offset = self._shift = 0.0
        self._usual_roughness = self._usual_offset = self._usual_shift = 0.0
        self._learnt_ticks = 0

    def update(self, now_s: float, lead: Lead, raw: Samples, spikeless: Samples, beat_height: float) -> None:
        present = raw[~np.isnan(raw)]
        if lead.contact and len(present) >= STRETCHES:
            steps = np.sort(np.abs(present[1:] - present[:-1]))[: len(present) * 3 // 4]  # Less the beats' own slopes.
            stretches = present[len(present) % STRETCHES :].reshape(STRETCHES, -1)
            levels = (stretches.sum(axis=1) / stretches.shape[1]).tolist()
            self.roughness, self._offset = float(steps.sum()) / len(steps), sum(levels) / STRETCHES
            usual = self._usual_offset if self._learnt_ticks else self._offset
            self._shift = max(abs(level - usual) for level in levels)
        if not self._learnt_ticks:
            return
        self.rough = self.roughness > max(ROUGHER_TIMES * self._usual_roughness, ROUGH_SHARE * beat_height)
        shifted = self._shift > max(SHIFT_TIMES * self._usual_shift, SHIFT_SHARE * beat_height)
        if self.rough or shifted or not lead.contact:
            self.last_s = now_s
        missing = np.isnan(spikeless)
        upset = (np.abs(spikeless) > JOLT_TIMES * beat_height) | (missing & (np.count_nonzero(missing) > GAP_SAMPLES))
        if upset.any():
            self.last_s = max(self.last_s, now_s - int(upset[::-1].argmax()) / ECG_RATE_HZ)

    def learn(self) -> None:
        """The last tick held beats, so it shows what this lead is like when it works."""
        self._learnt_ticks += 1
        self._usual_roughness += (self.roughness - self._usual_roughness) / min(self._learnt_ticks, MEMORY)
        self._usual_shift += (self._shift - self._usual_shift) / min(self._learnt_ticks, MEMORY)
        self._usual_offset += (self._offset - self._usual_offset) / min(self._learnt_ticks, OFFSET_MEMORY)

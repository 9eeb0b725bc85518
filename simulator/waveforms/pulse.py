"""Red and infrared light as a pulse oximeter receives it, timed from the heartbeats."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from shared.samples import Samples
from simulator.waveforms.curves import bell, stretched

RED_LEVEL, INFRARED_LEVEL = 60_000.0, 90_000.0  # Counts of an 18-bit converter.
PERFUSION = 0.015  # The share of the infrared light that a healthy pulse takes away.
NOISE_COUNTS = 6.0
TRANSIT_S = 0.2  # From the R wave to the pulse's foot at the usual pressure.
USUAL_SYSTOLIC = 120.0
TRANSIT_S_PER_MMHG = 0.001
BREATH_SHIFT, BREATH_SQUEEZE = 0.25, 0.12  # What a usual breath does to the baseline and the height, in pulses.
MOTION_PER_G = 1.5  # In pulses: blood and sensor both shift with each step.
LONGEST_PULSE_S = 2.5


@dataclass(frozen=True, slots=True, kw_only=True)
class Circulation:
    spo2: float = 98.0
    systolic: float = USUAL_SYSTOLIC
    strength: float = 1.0  # The pulse's height. At 0 the heart may fire, but it does not pump.


class PulseMaker:
    """Its sensor follows the textbook curve, SpO2 = 110 − 25 R."""

    def __init__(self, rate_hz: float, rng: np.random.Generator) -> None:
        self._rate_hz, self._rng = rate_hz, rng
        self._made = 0
        self._last_beat_s = -1.0
        self._pulses: list[tuple[float, float, float]] = []  # Foot time, time scale and height.

    def make(
        self,
        count: int,
        beats_s: ArrayLike,
        circulation: Circulation,
        lung_volume: Samples | None = None,
        jolts_g: Samples | None = None,
    ) -> tuple[Samples, Samples]:
        """The next `count` samples of red and of infrared.

        `beats_s` are the new R waves, in seconds since the first sample. `lung_volume` (a usual breath spans 1) and
        `jolts_g` (acceleration less gravity) cover the same stretch of time, at any rate.
        """
        times = (self._made + np.arange(count)) / self._rate_hz
        self._made += count
        for beat_s in np.asarray(beats_s, dtype=float):
            self._add_pulse(float(beat_s), circulation)
        feet_s, scales, heights = np.array(self._pulses).reshape(-1, 3).T
        blood = heights @ _shape((times - feet_s[:, None]) / scales[:, None])
        now_s = self._made / self._rate_hz
        self._pulses = [pulse for pulse in self._pulses if now_s - pulse[0] < LONGEST_PULSE_S]

        breath = stretched(lung_volume, count)
        blood = blood * (1 - BREATH_SQUEEZE * breath) - BREATH_SHIFT * breath
        motion = MOTION_PER_G * stretched(jolts_g, count)
        ratio = (110 - circulation.spo2) / 25
        red = RED_LEVEL * np.exp(-PERFUSION * (ratio * blood + motion))
        infrared = INFRARED_LEVEL * np.exp(-PERFUSION * (blood + motion))
        noise = self._rng.normal(0, NOISE_COUNTS, (2, count))
        return red + noise[0], infrared + noise[1]

    def _add_pulse(self, beat_s: float, circulation: Circulation) -> None:
        interval_s = min(max(beat_s - self._last_beat_s, 0.25), 1.0)
        self._last_beat_s = beat_s
        transit_s = TRANSIT_S + TRANSIT_S_PER_MMHG * (USUAL_SYSTOLIC - circulation.systolic)
        self._pulses.append((beat_s + transit_s, interval_s**0.5, circulation.strength))


def _shape(since_foot_s: Samples) -> Samples:
    """The forward wave, its reflection, and the slow run-off after them."""
    age = np.maximum(since_foot_s, 0)
    forward = (age / 0.13) ** 2 * np.exp(2 - age / 0.065)
    reflected = bell((age - 0.42) / 0.064)
    run_off = (age / 0.3) ** 2 * np.exp(2 - age / 0.15)
    return 0.8 * forward + 0.12 * reflected + 0.35 * run_off

"""When a heart beats, and the ECG in millivolts that it makes."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike

from shared.samples import Samples
from simulator.waveforms.curves import bell, stretched

LOOKAHEAD_S = 0.4  # Beats are announced this early, because the P wave comes before the R wave.
BEAT_TAIL_S = 0.9  # The longest T wave is over by then.
SINUS_JITTER = 0.015  # Shares of the interval, as are the next two.
IRREGULAR_JITTER = 0.22
BREATH_SWAY = 0.07
SHORTEST_INTERVAL_S = 0.2
BREATH_HEIGHT, BREATH_BASELINE_MV = 0.15, 0.08  # What a usual breath does to the trace.
NOISE_MV = 0.008
MOTION_MV_PER_G = 0.25
FIBRILLATION_MV, FIBRILLATION_HZ = 0.4, 5.0
ATRIAL_MV, ATRIAL_HZ = 0.03, 6.5


class Rhythm(StrEnum):
    SINUS = "sinus"
    IRREGULAR = "irregular"  # Atrial fibrillation.
    FIBRILLATION = "fibrillation"  # Ventricular.
    ASYSTOLE = "asystole"


class HeartTiming:
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._now_s = LOOKAHEAD_S
        self._to_go = rng.uniform(0.1, 1)  # The share of an interval that is left until the next beat.

    def advance(
        self, duration_s: float, rate: float, rhythm: Rhythm = Rhythm.SINUS, lung_volume: Samples | None = None
    ) -> Samples:
        """The next R waves, in seconds since the start. They run `LOOKAHEAD_S` ahead of the time that has passed.

        `lung_volume` (a usual breath spans 1) covers the same stretch of time, at any rate.
        """
        start_s, self._now_s = self._now_s, self._now_s + duration_s
        if rate <= 0 or duration_s <= 0 or rhythm in (Rhythm.FIBRILLATION, Rhythm.ASYSTOLE):
            return np.empty(0)
        interval_s, t, beats = 60 / rate, start_s, []
        calm = min(1.0, interval_s)  # A fast heart varies less.
        while t + self._to_go * interval_s < self._now_s:
            t += self._to_go * interval_s
            beats.append(t)
            if rhythm is Rhythm.IRREGULAR:
                share = self._rng.lognormal(-(IRREGULAR_JITTER**2) / 2, IRREGULAR_JITTER)
            else:
                volume = (
                    0 if lung_volume is None or not len(lung_volume) else _at(lung_volume, (t - start_s) / duration_s)
                )
                share = 1 + calm * (self._rng.normal(0, SINUS_JITTER) - BREATH_SWAY * volume)
            self._to_go = max(share, SHORTEST_INTERVAL_S / interval_s)
        self._to_go -= (self._now_s - t) / interval_s
        return np.array(beats)


@dataclass(frozen=True, slots=True, kw_only=True)
class BeatShape:
    """The height of each wave in millivolts, and the width of the QRS."""

    p: float = 0.12
    q: float = -0.1
    r: float = 1.1
    s: float = -0.25
    t: float = 0.28
    qrs_s: float = 0.09

    def trace(self, since_r_s: Samples, interval_s: float) -> Samples:
        """The P and T waves close in on the QRS as the interval before it shortens."""
        pace = min(interval_s, 1.3) ** 0.5
        width = self.qrs_s
        waves = np.array(
            [
                (self.p, -width / 2 - 0.13 * pace, 0.024 * pace**0.5),
                (self.q, -0.3 * width, 0.09 * width),
                (self.r, 0, 0.125 * width),
                (self.s, 0.3 * width, 0.11 * width),
                (0.4 * self.t, width / 2 + 0.18 * pace, 0.055 * pace),
                (0.75 * self.t, width / 2 + 0.245 * pace, 0.038 * pace),
            ]
        )
        height, centre_s, spread_s = waves.T
        return np.asarray(height @ bell((since_r_s - centre_s[:, None]) / spread_s[:, None]))


class EcgMaker:
    def __init__(self, rate_hz: float, rng: np.random.Generator, shape: BeatShape | None = None) -> None:
        self._rate_hz, self._rng, self._shape = rate_hz, rng, shape or BeatShape()
        self._made = 0
        self._last_beat_s = -1.0
        self._beats: list[tuple[float, float]] = []  # The time of each, and the interval before it.
        self._drift_hz, self._drift_phase = rng.uniform(0.1, 0.9, (4, 1)), rng.uniform(0, 2 * np.pi, (4, 1))

    def make(
        self,
        count: int,
        beats_s: ArrayLike,
        rhythm: Rhythm = Rhythm.SINUS,
        lung_volume: Samples | None = None,
        jolts_g: Samples | None = None,
    ) -> Samples:
        """The next `count` samples.

        `beats_s` are the new R waves from `HeartTiming`. `lung_volume` (a usual breath spans 1) and `jolts_g`
        (acceleration less gravity) cover the same stretch of time, at any rate.
        """
        times = (self._made + np.arange(count)) / self._rate_hz
        self._made += count
        for beat_s in np.asarray(beats_s, dtype=float).tolist():
            self._beats.append((beat_s, beat_s - self._last_beat_s))
            self._last_beat_s = beat_s
        trace = np.zeros(count)
        for beat_s, interval_s in self._beats:
            near = slice(*times.searchsorted((beat_s - LOOKAHEAD_S, beat_s + BEAT_TAIL_S)))
            trace[near] += self._shape.trace(times[near] - beat_s, interval_s)
        self._beats = [beat for beat in self._beats if beat[0] + BEAT_TAIL_S > self._made / self._rate_hz]

        if rhythm is Rhythm.FIBRILLATION:
            trace += FIBRILLATION_MV * self._quiver(times, FIBRILLATION_HZ)
        elif rhythm is Rhythm.IRREGULAR:
            trace += ATRIAL_MV * self._quiver(times, ATRIAL_HZ)
        breath = stretched(lung_volume, count)
        trace = trace * (1 - BREATH_HEIGHT * breath) + BREATH_BASELINE_MV * breath
        return trace + MOTION_MV_PER_G * stretched(jolts_g, count) + self._rng.normal(0, NOISE_MV, count)

    def _quiver(self, times: Samples, centre_hz: float) -> Samples:
        """An oscillation whose pace and height wander, with a weaker wavefront beside it."""
        drift = np.sin(2 * np.pi * self._drift_hz * times + self._drift_phase)
        phase = 2 * np.pi * centre_hz * times + 1.2 * drift[0] + 0.8 * drift[1]
        main = (1 + 0.35 * drift[2]) * (np.sin(phase) + 0.15 * np.sin(2 * phase))
        return np.asarray(main + 0.3 * np.sin(0.77 * phase + 2 * drift[3]))


def _at(samples: Samples, share: float) -> float:
    return float(samples[min(int(share * len(samples)), len(samples) - 1)])

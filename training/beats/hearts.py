"""Beating hearts for the examples: recorded ones at other paces, and simulated ones of every shape."""

import numpy as np
from scipy import signal

from sensor_node.signals.ecg.result import ECG_RATE_HZ
from shared.samples import Samples
from simulator.waveforms.ecg import BeatShape, EcgMaker, HeartTiming, Rhythm
from training.beats.dice import SPAN_S, TIMES, Dice, read_between
from training.beats.material import STRETCH_S, Material, Stretch

SET_SHARES = {
    "mitdb": 0.44,
    "alarms": 0.12,
    "bidmc": 0.08,
    "vfdb": 0.05,
    "moving": 0.07,
    "treadmill": 0.06,
    "simulated": 0.18,
}
SIMULATED_HEARTS = 4000


class Hearts:
    def __init__(self, material: Material, dice: Dice) -> None:
        self._dice = dice
        self._hearts = {**material.hearts, "simulated": [[self._simulated()] for _ in range(SIMULATED_HEARTS)]}

    def draw(self) -> tuple[Samples, Samples]:
        """A stretch with a QRS about 1 high, at another pace than it was recorded at, and the times of its beats."""
        stretch, old_s, new_s = self._paced(self._pick())
        new_s = new_s * max(1, SPAN_S / new_s[-1])
        new_s = new_s - self._dice.rng.uniform(0, max(0, new_s[-1] - SPAN_S))
        trace = read_between(stretch.samples, np.interp(TIMES, new_s, old_s) * ECG_RATE_HZ)
        around = (stretch.beats_s[1:-1, None] * ECG_RATE_HZ).astype(int) + np.arange(-12, 13, 2)
        height = np.median(np.ptp(stretch.samples.take(around, mode="clip"), axis=1))
        return (trace - trace.mean()) / (height + 1e-9), np.interp(stretch.beats_s, old_s, new_s)

    def _pick(self) -> Stretch:
        """Half of the time it is the less even of two, as ectopic beats are too rare otherwise."""
        dice = self._dice
        people = self._hearts[dice.rng.choice(list(SET_SHARES), p=list(SET_SHARES.values()))]
        return max((dice.pick(dice.pick(people)) for _ in range(dice.pick((1, 2)))), key=_unevenness)

    def _paced(self, stretch: Stretch) -> tuple[Stretch, Samples, Samples]:
        """The stretch, with the knots of a time warp: moments in it, and when each is to be played."""
        whole_s = np.array([0.0, STRETCH_S])
        old_s, new_s = self._retimed(stretch.beats_s) if self._dice.chance(0.25) else (whole_s, whole_s)
        new_s = new_s * self._dice.spread(0.8, 1.35)
        if not self._dice.chance(0.07):
            return stretch, old_s, new_s
        # A fast heart with a very narrow QRS, as a child has.
        new_s = whole_s * max(self._dice.spread(0.28, 0.8), 0.24 / np.median(np.diff(stretch.beats_s)))
        return (_twice(stretch), 2 * whole_s, 2 * new_s) if new_s[-1] < SPAN_S else (stretch, whole_s, new_s)

    def _retimed(self, beats_s: Samples) -> tuple[Samples, Samples]:
        """Knots of a time warp that changes the rate or the rhythm and leaves each QRS as wide as it was."""
        old = np.diff(beats_s)
        new = old * self._dice.spread(0.45, 2.8) * self._dice.rng.lognormal(0, self._dice.pick((0, 0, 0.2)), len(old))
        new = np.clip(new, 0.25, 3.2)
        new_beats_s = beats_s[0] + np.concatenate(([0], np.cumsum(new)))
        shares, squeeze = np.array([0.55, 0.72]), np.minimum(new / old, 1)[:, None]
        qrs = np.minimum(0.07, 0.25 * np.minimum(old, new))
        inner = shares * old[:, None]
        old_knots = beats_s[:-1, None] + np.column_stack((qrs, inner, old - qrs))
        t_end, p_start = inner[:, 0] * squeeze[:, 0], new - (old - inner[:, 1]) * squeeze[:, 0]
        new_knots = new_beats_s[:-1, None] + np.column_stack((qrs, t_end, p_start, new - qrs))
        end_s = new_beats_s[-1] + STRETCH_S - beats_s[-1]
        return np.concatenate(([0], old_knots.ravel(), [STRETCH_S])), np.concatenate(([0], new_knots.ravel(), [end_s]))

    def _simulated(self) -> Stretch:
        rng, count = self._dice.rng, STRETCH_S * ECG_RATE_HZ
        rate = self._dice.spread(20, 250)
        timing = HeartTiming(rng)
        beats_s = timing.advance(STRETCH_S - 0.5, rate, self._dice.pick((Rhythm.SINUS,) * 4 + (Rhythm.IRREGULAR,)))
        ectopic = rng.random(len(beats_s)) < self._dice.pick((0, 0, 0.25))
        early_s = beats_s[ectopic] - max(0, 60 / rate - 0.4) * rng.uniform(0.3, 0.9)
        if rate > 70 or self._dice.chance(0.6):  # Only a slow heart has time for the next usual beat too.
            beats_s = beats_s[~ectopic]
        width_s = min(self._dice.spread(0.06, 0.24), 36 / rate)
        trace = self._beating(beats_s, width_s) + self._beating(early_s, min(self._dice.spread(0.13, 0.22), 36 / rate))
        if rate < 50 and self._dice.chance(0.4):  # Heart block.
            trace += p_waves(self._dice, count) * rng.uniform(0.05, 0.25)
        if width_s > 0.12 and self._dice.chance(0.3):  # A pacemaker that the heart answers.
            trace[((beats_s - width_s / 2) * ECG_RATE_HZ).astype(int)] += rng.uniform(-3, 3)
        return Stretch(trace, np.sort(np.concatenate((beats_s, early_s[early_s > 0]))))

    def _beating(self, beats_s: Samples, qrs_s: float) -> Samples:
        """An echo notches or slurs the QRS, and a slow tail shifts the ST segment."""
        rng = self._dice.rng
        if len(beats_s) > 1 and self._dice.chance(0.35):
            return self._smooth_beating(beats_s, qrs_s)
        trace = EcgMaker(ECG_RATE_HZ, rng, self._shape(qrs_s)).make(STRETCH_S * ECG_RATE_HZ, beats_s)
        if self._dice.chance(0.6):
            trace += rng.uniform(-0.7, 0.7) * np.roll(trace, round(rng.uniform(-0.35, 0.35) * qrs_s * ECG_RATE_HZ))
        if self._dice.chance(0.4):
            trace += rng.uniform(-0.5, 0.5) / (75 * qrs_s) * np.convolve(trace, np.ones(45))[: len(trace)]
        return trace

    def _smooth_beating(self, beats_s: Samples, qrs_s: float) -> Samples:
        """A QRS of one plain stroke, and a T wave that comes early or late."""
        pace = min(float(np.median(np.diff(beats_s))), 1.2) ** 0.5
        since_s, shape = np.arange(-150, 151) / ECG_RATE_HZ, self._shape(qrs_s)
        spread_s = qrs_s * self._dice.rng.uniform(0.11, 0.19)
        t_wave_s = spread_s + pace * self._dice.rng.uniform(0.2, 0.36)
        t_spread_s = max(pace * self._dice.spread(0.035, 0.07), spread_s)
        waves = (  # Height, time and spread of P, R, S and T.
            (shape.p, -qrs_s / 2 - 0.13 * pace, 0.022),
            (1, 0, spread_s),
            (shape.s / 4, 2.5 * spread_s, spread_s),
            (shape.t, t_wave_s, t_spread_s),
        )
        beat = np.sum([height * np.exp(-0.5 * ((since_s - at_s) / width_s) ** 2) for height, at_s, width_s in waves], 0)
        strokes = np.bincount((beats_s[beats_s > 0] * ECG_RATE_HZ).astype(int), minlength=STRETCH_S * ECG_RATE_HZ)
        return np.asarray(signal.fftconvolve(strokes, beat, "same"))

    def _shape(self, qrs_s: float) -> BeatShape:
        rng = self._dice.rng
        t = self._dice.pick((-1, 1, 1)) * self._dice.spread(0.15 if qrs_s > 0.11 else 0.03, 1.3)
        q, s = -(rng.uniform(0, 0.5) ** 2), -(rng.uniform(0, 1.1) ** 2)
        return BeatShape(p=rng.uniform(-0.05, 0.25), q=q, r=1, s=s, t=t, qrs_s=qrs_s)


def p_waves(dice: Dice, count: int) -> Samples:
    since_s = (np.arange(count) / ECG_RATE_HZ + dice.rng.random()) % (60 / dice.spread(45, 130)) - 0.2
    spread = since_s / dice.rng.uniform(0.018, 0.035)
    return np.asarray(np.exp(-(spread**2) / 2) * (1 + dice.pick((0, 0, 0.7)) * spread))


def _twice(stretch: Stretch) -> Stretch:
    """Joined end to end at the same point of a beat."""
    first, last = (round((beat_s - 0.1) * ECG_RATE_HZ) for beat_s in stretch.beats_s[[1, -1]])
    again = stretch.samples[first:] + stretch.samples[last] - stretch.samples[first]
    samples = np.pad(np.concatenate((stretch.samples[:last], again)), (0, len(stretch.samples) - last + first), "edge")
    return Stretch(samples, np.concatenate((stretch.beats_s[:-1], stretch.beats_s[1:] + (last - first) / ECG_RATE_HZ)))


def _unevenness(stretch: Stretch) -> float:
    return float(np.abs(np.diff(stretch.beats_s, 2)).sum())

"""Breathing from the way it sways the heartbeats. It lags by half a minute and cannot see apnoea.

Each measure of the beats gives a spectrum, which is divided by its own background and counts for more the more peaked
it is. A Bayes filter follows the peak of their sum, and gives a rate only while its belief is concentrated.
"""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np
from scipy import signal

from shared.samples import Samples
from shared.vocabulary import REPORT_PERIOD_S

WINDOW_S = 28
REFRESH_S = 4  # One tick changes too little of the window to be worth new spectra.
FEWEST_S, FEWEST_BEATS = 16, 12
LONGEST_WAIT_S = 10  # For a new beat. After that the old ones say nothing about now.
OUTLIER = 0.9  # Of the upper quartile of a measure's sway. Early and noisy beats are pulled in to this.
GRID_HZ = 4
RATE_STEP = 0.5  # Per minute, as are the next three.
RATES = np.arange(4.0, 50.0, RATE_STEP)
DRIFT_RATE = 20.0  # Slower sways are played down: blood pressure has one of its own, at about 6 a minute.
BACKGROUND_WIDTH = 6.0
BEATS_PER_BREATH = 2.1  # With fewer, the beats cannot trace a breath.
OVERTONE, OVERTONE_CAP = 0.4, 1.5  # A peak at twice a rate backs that rate, if the rate shows at all itself.

NOISE_FLOOR = 1.0  # In the likelihood, so that no one spectrum rules a rate out.
TRUST = 0.55  # Successive windows overlap, so each is less than fresh evidence.
WANDER, JUMP = 0.25, 1e-4  # In one tick: the rate's usual change, and the chance that it leaps anywhere.
CLOSE, CONCENTRATED = 2.5, 0.8  # This much of the belief must lie this close to its peak.
# Noise contradicts no belief, so a rate would outlive the breathing. So its peak must also stand out from the
# background, averaged over about 10 s, and must not have faded to a fraction of what is usual for this wearer.
STANDS_OUT, FADED, FORGETTING = 1.1, 0.48, 0.2
LEARNING, UNLEARNING = 0.05, 0.002  # The usual follows in 40 s while there is a rate, and in 15 minutes while not.


def _kernel(width: float) -> Samples:
    weights = np.exp(-0.5 * ((RATES[:, None] - RATES) / width) ** 2)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


_GRID_S = np.arange(-WINDOW_S * GRID_HZ, 0) / GRID_HZ
_TAPER = signal.windows.tukey(len(_GRID_S))
_SPECTRUM_LENGTH = round(60 * GRID_HZ / RATE_STEP)  # Puts a line at each of RATES.
_LINES = slice(round(RATES[0] / RATE_STEP), round(RATES[-1] / RATE_STEP) + 1)
_AGAINST_DRIFT = RATES**2 / (RATES**2 + DRIFT_RATE**2)
_BACKGROUND = _kernel(BACKGROUND_WIDTH).T.copy()
_MOVES = (1 - JUMP) * _kernel(WANDER) + JUMP / len(RATES)
_DOUBLES = np.searchsorted(RATES, 2 * RATES[RATES[-1] >= 2 * RATES])
_TINY = 1e-300


class Sways:
    """Each recent beat from one source, as its time followed by its measures."""

    def __init__(self) -> None:
        self._beats: deque[tuple[float, ...]] = deque()
        self._spectra: tuple[float, Samples] | None = None  # The latest, after when they were taken.

    def add(self, beats: Iterable[tuple[float, ...]]) -> None:
        self._beats.extend(beat for beat in beats if math.isfinite(sum(beat)))
        while self._beats and self._beats[0][0] <= self._beats[-1][0] - WINDOW_S:
            self._beats.popleft()

    def spectra(self, now_s: float) -> Samples | None:
        """A row for the interval and one for each measure, over RATES, each averaging 1."""
        if len(self._beats) < FEWEST_BEATS:
            return None
        first_s, last_s = self._beats[0][0], self._beats[-1][0]
        if last_s < now_s - LONGEST_WAIT_S or last_s - first_s < FEWEST_S:
            return None
        if self._spectra is None or now_s - self._spectra[0] >= REFRESH_S:
            self._spectra = now_s, self._measure()
        return self._spectra[1]

    def _measure(self) -> Samples:
        beats = np.array(self._beats).T
        times_s, measures = beats[0, 1:], beats[:, 1:].copy()
        measures[0] -= beats[0, :-1]
        middles = np.sort(measures)[:, len(times_s) // 2, None]
        grid_s = times_s[-1] + _GRID_S
        even = np.array([np.interp(grid_s, times_s, sway, left=0) for sway in _tamed(measures - middles)])
        power = np.abs(np.fft.rfft(even * _TAPER, _SPECTRUM_LENGTH)[:, _LINES]) ** 2 * _AGAINST_DRIFT
        peaks = power / (power @ _BACKGROUND + _TINY) * (RATES * middles[0] < 60 / BEATS_PER_BREATH)
        return np.asarray(peaks * len(RATES) / (peaks.sum(axis=1, keepdims=True) + _TINY))


def _tamed(sways: Samples) -> Samples:
    count = sways.shape[1]
    limits = OUTLIER * np.sort(np.abs(sways))[:, 3 * count // 4, None]
    clipped = np.minimum(np.maximum(sways, -limits), limits)
    return np.asarray(clipped - clipped.sum(axis=1, keepdims=True) / count)


class RateTracker:
    def __init__(self) -> None:
        self._belief, self._evidence = _no_idea()
        self._usual_prominence = 1.0
        self._unfed_ticks = 0

    def update(self, spectra: list[Samples]) -> float | None:
        """Call it at every tick, with nothing when there are no beats to go on, so that an old belief lapses."""
        if not spectra:
            self._unfed_ticks += 1
            return None
        if self._unfed_ticks * REPORT_PERIOD_S > WINDOW_S:
            self._belief, self._evidence = _no_idea()
        self._unfed_ticks = 0
        peaks = np.concatenate(spectra)
        weights = peaks.max(axis=1)
        support = weights @ peaks / (weights.sum() + _TINY)
        self._evidence += FORGETTING * (support - self._evidence)
        halves = support[: len(_DOUBLES)]
        halves += OVERTONE * np.minimum(support[_DOUBLES], OVERTONE_CAP * halves)
        belief = (self._belief @ _MOVES) * (support + NOISE_FLOOR) ** TRUST
        self._belief = belief / belief.sum()
        near = self._belief * (np.abs(RATES - RATES[belief.argmax()]) <= CLOSE)
        share = near.sum()
        prominence = float(near @ self._evidence / share)
        believed = share >= CONCENTRATED and prominence > max(STANDS_OUT, FADED * self._usual_prominence)
        self._usual_prominence += (LEARNING if believed else UNLEARNING) * (prominence - self._usual_prominence)
        return float(near @ RATES / share) if believed else None


def _no_idea() -> tuple[Samples, Samples]:
    return np.full(len(RATES), 1 / len(RATES)), np.ones(len(RATES))

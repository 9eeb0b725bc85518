"""The pulse rate of a moving wearer, whose steps shake the wave more than the heart does.

What the accelerometer predicts is regressed out, and a Bayes filter follows the peak of what is left. Such a filter
always finds some peak, so the peak has to earn trust: by standing out, at a frequency where the body is not shaking.
"""

import numpy as np
from scipy import fft, signal

from sensor_node.signals.motion import MOTION_RATE_HZ
from sensor_node.signals.pulse.wave import WAVE_RATE_HZ
from sensor_node.signals.streaming import Window, butterworth
from shared.samples import Samples

LENGTH = 8 * MOTION_RATE_HZ
LAGS = (0, 2, 4)  # 0, 80 and 160 ms: enough to match any phase at a step's frequency.
BAND_HZ = (0.5, 4.0)
RIDGE = 0.03  # Stops the regression from cancelling the pulse with its faint trace in the accelerometer.
RATES = np.arange(40, 226)
DRIFT_BPM = 5.0  # How far a heart's rate moves in one tick.
JUMP_CHANCE = 1e-6  # For each rate, that the heart has leapt to it.
LIKELIHOOD_FLOOR = 0.03  # A rate with no power is unlikely, not impossible.
UNCANCELLED_SHARE = 0.15  # A heart in time with the steps is cancelled with them, so the raw wave keeps a say.
LINE_BPM = 5  # Half the width of a steady line in this window.
FLANK_BPM = (9, 40)  # What a line has to stand out from.
LEAP_BPM = 20  # A peak that moves this far in one tick is another peak.
SHAKING_SHARE = 0.15  # Of the accelerometer's strongest line.
SHAKING_G = 0.02  # A weaker line does not disturb the wave.

# Trust is gained or lost each tick by the log of the peak's prominence over this, which noise seldom keeps up.
NEUTRAL_PROMINENCE = 7.0
LARGEST_GAIN, LARGEST_LOSS = 1.5, 1.0
LOSS_ON_A_STEP = 0.2  # Heart and steps can share a frequency for a minute or more.
TRUST_TO_START, MOST_TRUST = 5.0, 9.0

_DRIFT = np.exp(-0.5 * ((RATES[:, None] - RATES) / DRIFT_BPM) ** 2)
_DRIFT /= _DRIFT.sum(axis=0)
_TAPER = signal.windows.tukey(LENGTH, 0.2)


class RunningRate:
    def __init__(self) -> None:
        self._acceleration = Window(LENGTH + LAGS[-1], 3)
        self._belief: Samples = np.full(len(RATES), 1 / len(RATES))
        self._rate, self._trust, self._trusted = 0.0, 0.0, False

    def feel(self, acceleration: Samples | None) -> None:
        """Call on every tick."""
        self._acceleration.update(np.full((LENGTH // 4, 3), np.nan) if acceleration is None else acceleration)

    def start_from(self, rate: float) -> None:
        """Take up a rate that is known by better means, so as to carry on from it when those fail."""
        self._belief = np.exp(-0.5 * ((RATES - rate) / DRIFT_BPM) ** 2) + JUMP_CHANCE
        self._belief /= self._belief.sum()
        self._rate, self._trust, self._trusted = rate, max(self._trust, TRUST_TO_START), True

    def forget(self) -> None:
        self._trust, self._trusted = 0.0, False

    def follow(self, wave: Samples) -> float | None:
        acceleration = self._acceleration.samples
        wave = wave[:: -WAVE_RATE_HZ // MOTION_RATE_HZ][: len(acceleration)][::-1]
        together = np.column_stack((wave, acceleration))
        if np.isnan(together).any():
            self.forget()
            return None
        left, raw, shaking = _spectra(together)
        likelihood = left / left.max() + UNCANCELLED_SHARE * raw / raw.max() + LIKELIHOOD_FLOOR
        self._belief = (_DRIFT @ self._belief + JUMP_CHANCE) * likelihood
        self._belief /= self._belief.sum()
        distance = np.abs(RATES - RATES[self._belief.argmax()])
        line = distance <= LINE_BPM
        rate = float(self._belief[line] @ RATES[line] / self._belief[line].sum())
        if abs(rate - self._rate) > LEAP_BPM:
            self.forget()
        self._rate = rate
        self._weigh(left, raw, shaking, distance)
        return rate if self._trusted else None

    def _weigh(self, left: Samples, raw: Samples, shaking: Samples, distance: Samples) -> None:
        line, flanks = distance <= LINE_BPM, (distance >= FLANK_BPM[0]) & (distance <= FLANK_BPM[1])
        on_a_step = shaking[line].max() > max(SHAKING_SHARE * shaking.max(), SHAKING_G**2)
        power = raw if on_a_step else left
        around = np.sort(power[flanks])
        evidence = float(np.log(power[line].mean() / around[len(around) // 2] / NEUTRAL_PROMINENCE))
        change = max(-LARGEST_LOSS, min(evidence, -LOSS_ON_A_STEP if on_a_step else LARGEST_GAIN))
        self._trust = min(max(self._trust + change, 0), MOST_TRUST)
        self._trusted = self._trust > 0 if self._trusted else self._trust >= TRUST_TO_START


def _spectra(together: Samples) -> tuple[Samples, Samples, Samples]:
    """Squared amplitude at each of RATES: of the wave less the motion, of the wave as it is, and of the motion."""
    banded = signal.sosfilt(butterworth(MOTION_RATE_HZ, *BAND_HZ), together - together[0], axis=0)
    wave = banded[-LENGTH:, 0]
    motion = np.hstack([banded[LAGS[-1] - lag :][:LENGTH, 1:] for lag in LAGS])
    gram = motion.T @ motion
    gram += (RIDGE * np.trace(gram) / len(gram) + LENGTH * (SHAKING_G / 4) ** 2) * np.eye(len(gram))
    left = wave - motion @ np.linalg.solve(gram, motion.T @ wave)
    rows = np.vstack((left, banded[-LENGTH:].T)) * _TAPER
    power = np.abs(fft.rfft(rows, 60 * MOTION_RATE_HZ)[:, RATES] * (2 / LENGTH)) ** 2 + 1e-300
    return power[0], power[1], power[2:].sum(axis=0)

"""The pulse rate of a moving wearer, whose steps shake the wave more than the heart does.

What the accelerometer predicts is regressed out, and a Bayes filter follows the peak of what is left. Such a filter
always finds some peak, so the peak has to earn trust: by standing out, at a frequency where the body is not shaking.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from sensor_node.signals.jolts import LAGS, Jolts, unexplained
from sensor_node.signals.motion import MOTION_RATE_HZ, Motion
from sensor_node.signals.pulse.wave import WAVE_RATE_HZ
from sensor_node.signals.streaming import butterworth
from shared.samples import Samples
from shared.vocabulary import Activity

WINDOW_S = 8
WINDOW = WINDOW_S * MOTION_RATE_HZ
LENGTH = WINDOW - LAGS[-1]
NEWEST = 3 * MOTION_RATE_HZ
BAND_HZ = (0.5, 4.0)

RATES = np.arange(40, 226)
DRIFT_BPM = 5.0  # How far a heart's rate moves in one tick.
JUMP_CHANCE = 1e-6  # For each rate, that the heart has leapt to it.
LIKELIHOOD_FLOOR = 0.03  # A rate with no power is unlikely, not impossible.
UNCANCELLED_SHARE = 0.15  # A heart in time with the steps is cancelled with them, so the raw wave keeps a say.

LINE_BPM = 5  # Half the width of a steady line in this window.
FLANK_BPM = (9, 40)  # What a line has to stand out from.
STEP_PROMINENCE = 10.0  # Steps make a line in the acceleration, and fidgeting does not.
SHAKING_SHARE, SHAKING_G = 0.15, 0.02  # Of the strongest line, and outright. A weaker one does not disturb the wave.

# Trust is gained or lost each tick by the log of the peak's prominence over this, which noise seldom keeps up.
NEUTRAL_PROMINENCE = 6.5
LARGEST_GAIN, LARGEST_LOSS = 1.5, 1.0
TRUST_TO_START, MOST_TRUST = 4.4, 9.0
SLOWEST_TO_GAIN = 55  # Below this a moving wearer's peak is more often drift.
LOSS_IN_STEP = 0.07  # A runner's heart and steps can share a frequency for minutes.
HOP_BPM = 7  # A heart drifts into step. A filter that has lost the heart hops there.
LEAP_BPM = 20  # A peak that moves this far in one tick is another peak.
RESIDUE_SHARE = 0.08  # Of the tallest line in the raw wave. Cancelling leaves up to this much of the steps.
FADED_SHARE, LOSS_WHEN_FADED = 0.25, 2.0  # Of the pulse's usual size, in the newest seconds.

_DRIFT = np.exp(-0.5 * ((RATES[:, None] - RATES) / DRIFT_BPM) ** 2)
_DRIFT /= _DRIFT.sum(axis=0)
_TAPER = signal.windows.tukey(LENGTH, 0.2)


@dataclass(frozen=True, slots=True)
class _Spectra:
    """Squared amplitude at each of RATES."""

    left: Samples  # Of the wave less the motion.
    newest: Samples  # Of the last seconds of that.
    raw: Samples
    shaking: Samples  # Of the acceleration.


class RunningRate:
    def __init__(self) -> None:
        self._jolts = Jolts(WINDOW_S)
        self._on_foot = False
        self._belief: Samples = np.full(len(RATES), 1 / len(RATES))
        self._rate, self._usual_power = 0.0, 0.0
        self._trust, self._trusted = 0.0, False

    def feel(self, motion: Motion) -> None:
        """Call on every tick."""
        self._jolts.update(motion)
        self._on_foot = motion.gait or motion.activity is Activity.HIGH

    def steer(self, rate: float) -> None:
        """Take up a rate that is known by better means, so as to carry on from it when those fail."""
        self._belief = np.exp(-0.5 * ((RATES - rate) / DRIFT_BPM) ** 2) + JUMP_CHANCE
        self._belief /= self._belief.sum()
        self._rate = rate

    def trust(self) -> None:
        """The wave has just shown plain pulses."""
        self._trust, self._trusted, self._usual_power = max(self._trust, TRUST_TO_START), True, 0.0

    def forget(self) -> None:
        self._trust, self._trusted, self._usual_power = 0.0, False, 0.0

    def follow(self, wave: Samples, counted: float | None) -> float | None:
        """`counted` is the rate of any peaks that repeat one shape, which may be pulses or jolts."""
        together = np.column_stack((wave[:: -WAVE_RATE_HZ // MOTION_RATE_HZ][:WINDOW][::-1], self._jolts.samples))
        if np.isnan(together).any():
            self.forget()
            return None
        spectra = _spectra(together)
        likelihood = spectra.left / spectra.left.max() + UNCANCELLED_SHARE * spectra.raw / spectra.raw.max()
        self._belief = (_DRIFT @ self._belief + JUMP_CHANCE) * (likelihood + LIKELIHOOD_FLOOR)
        self._belief /= self._belief.sum()
        peak = int(self._belief.argmax())
        line = _line(peak)
        rate = float(self._belief[line] @ RATES[line] / self._belief[line].sum())
        moved_bpm, self._rate = abs(rate - (self._rate or rate)), rate
        if moved_bpm > LEAP_BPM:
            self.forget()
        change, seen = self._weigh(spectra, peak, moved_bpm, abs(rate - (counted or 0)) <= LINE_BPM)
        self._trust = min(max(self._trust + change, 0), MOST_TRUST)
        self._trusted = self._trust > 0 if self._trusted else self._trust >= TRUST_TO_START
        return rate if self._trusted and seen else None

    def _weigh(self, spectra: _Spectra, peak: int, moved_bpm: float, counted_too: bool) -> tuple[float, bool]:
        """The change in trust, and whether a pulse can still be there: a runner has one, someone carried may not."""
        shaking = spectra.shaking
        on_a_line = _prominence(shaking, peak) > STEP_PROMINENCE
        if on_a_line and shaking[_line(peak)].max() > max(SHAKING_SHARE * shaking.max(), SHAKING_G**2):
            self._usual_power = 0.0
            return -(LOSS_IN_STEP if self._on_foot and moved_bpm <= HOP_BPM else LARGEST_LOSS), self._on_foot
        if spectra.left[peak] < RESIDUE_SHARE**2 * spectra.raw.max():
            return -LARGEST_LOSS, False
        evidence = math.log(_prominence(spectra.left, peak) / NEUTRAL_PROMINENCE)
        usual_power = self._usual_power or spectra.left[peak]
        if spectra.newest[_line(peak)].max() < FADED_SHARE**2 * usual_power:
            self._usual_power = usual_power if self._trusted else 0.0
            return -LOSS_WHEN_FADED, False
        if evidence > 0:
            self._usual_power = float(usual_power**0.5 * spectra.left[peak] ** 0.5)
        if counted_too and not on_a_line:
            return TRUST_TO_START, True
        return max(-LARGEST_LOSS, min(evidence, LARGEST_GAIN * (RATES[peak] >= SLOWEST_TO_GAIN))), True


def _line(peak: int) -> slice:
    return slice(max(peak - LINE_BPM, 0), peak + LINE_BPM + 1)


def _prominence(power: Samples, peak: int) -> float:
    """Against both flanks, so that the top of a slope is no peak."""
    near, far = FLANK_BPM
    flanks = [np.sort(flank) for flank in (power[: max(peak - near, 0)][near - far :], power[peak + near : peak + far])]
    levels = [math.log(flank[len(flank) // 2]) for flank in flanks if len(flank)]
    line = power[_line(peak)]
    return float(line.sum()) / len(line) / math.exp(sum(levels) / len(levels))


def _spectra(together: Samples) -> _Spectra:
    """From columns of the wave and the three axes."""
    banded = signal.sosfilt(butterworth(MOTION_RATE_HZ, *BAND_HZ), together - together[0], axis=0)
    left = unexplained(banded[:, 0], banded[:, 1:])
    rows = np.vstack((left, left, banded[-LENGTH:].T)) * _TAPER
    rows[1, :-NEWEST], rows[1, -NEWEST:] = 0, left[-NEWEST:] * LENGTH / NEWEST
    power = np.abs(fft.rfft(rows, 60 * MOTION_RATE_HZ)[:, RATES] * (2 / LENGTH)) ** 2 + 1e-200
    return _Spectra(power[0], power[1], power[2], power[3:].sum(axis=0))

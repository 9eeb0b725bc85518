"""Takes out of a few seconds of any signal what the accelerometer predicts.

The fit is made afresh on each window. Unlike the adaptive canceller, it is right from the first step and keeps no
memory, which suits a judgement of that window alone.
"""

import numpy as np

from sensor_node.signals.motion import MOTION_RATE_HZ, Motion
from sensor_node.signals.streaming import Window
from shared.samples import Samples
from shared.vocabulary import REPORT_PERIOD_S

LAGS = (0, 2, 4)  # 0, 80 and 160 ms: enough to match any phase at a step's frequency.
RIDGE = 0.03  # Stops the fit from cancelling the pulse with its faint trace in the accelerometer.
NOISE_G = 0.005

_UNKNOWN = np.full((REPORT_PERIOD_S * MOTION_RATE_HZ, 3), np.nan)


class Jolts:
    """The last `duration_s` of acceleration, and NaN where there was none."""

    def __init__(self, duration_s: int) -> None:
        self._window = Window(duration_s * MOTION_RATE_HZ, 3)

    @property
    def samples(self) -> Samples:
        return self._window.samples

    def update(self, motion: Motion) -> None:
        self._window.update(_UNKNOWN if motion.acceleration is None else motion.acceleration)


def unexplained(wave: Samples, acceleration: Samples) -> Samples:
    """Both are at MOTION_RATE_HZ, with no steady part. The result lacks the first `LAGS[-1]` samples."""
    wave = wave[LAGS[-1] :]
    lagged = np.hstack([acceleration[LAGS[-1] - lag :][: len(wave)] for lag in LAGS])
    gram = lagged.T @ lagged
    gram += (RIDGE * np.trace(gram) / len(gram) + len(wave) * NOISE_G**2) * np.eye(len(gram))
    return np.asarray(wave - lagged @ np.linalg.solve(gram, lagged.T @ wave))

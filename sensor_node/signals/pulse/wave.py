"""Keeps the last seconds of one pulse channel: smoothed, at one rate, and with its steady part."""

import numpy as np

from sensor_node.signals.streaming import Filter, Resampler, Window, butterworth
from shared.samples import Samples

WAVE_RATE_HZ = 50
WAVE_S = 12  # Ten pulses at 50 a minute, and five at 25.
SMOOTHING_HZ = 7  # An upstroke keeps its timing, and most sensor noise goes.
MISSING_SHARE = 0.5
CONSTANT_SHARE = 0.98


class Wave:
    """A constant tick is a gap, unless the channel `may_be_steady`, as ambient light is in the dark."""

    def __init__(self, rate_hz: float, may_be_steady: bool = False) -> None:
        self._may_be_steady = may_be_steady
        self._resampler = Resampler(rate_hz, WAVE_RATE_HZ)
        self._smoothing = Filter(butterworth(WAVE_RATE_HZ, None, SMOOTHING_HZ, 4))
        self._window = Window(WAVE_S * WAVE_RATE_HZ)
        self.contact = False  # False when the last tick was mostly missing or constant.
        self.roughness = 0.0  # The last tick's zigzag or smallest step: hum or the converter, never a pulse.

    @property
    def samples(self) -> Samples:
        """NaN where missing. The last one is now."""
        return self._window.samples

    def update(self, raw: Samples) -> None:
        present = raw[~np.isnan(raw)]
        steps = present[1:] - present[:-1]
        self.contact = len(present) > max(2, MISSING_SHARE * len(raw)) and bool(
            np.count_nonzero(steps) > (1 - CONSTANT_SHARE) * len(steps)
        )
        if self.contact:
            zigzag = float(np.abs(steps[1:] - steps[:-1]).sum()) / len(steps) / 4
            self.roughness = max(zigzag, float(np.abs(steps[steps != 0]).min()))
        elif not self._may_be_steady:
            raw = np.full(len(raw), np.nan)
        self._window.update(self._smoothing.update(self._resampler.update(raw)))


def bridged(samples: Samples) -> Samples:
    """Gaps as straight lines, which hold no upstroke. Fit for finding pulses, not for saying that there are none."""
    missing = np.isnan(samples)
    if not missing.any():
        return samples
    if missing.all():
        return np.zeros(len(samples))
    positions = np.arange(len(samples))
    return np.asarray(np.interp(positions, positions[~missing], samples[~missing]))

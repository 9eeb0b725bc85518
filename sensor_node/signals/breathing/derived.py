"""Breathing from the way it sways the heartbeats. It lags by half a minute and cannot see apnoea."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from shared.samples import Samples

WINDOW_S = 32
GRID_HZ = 4
RATES = np.arange(4.0, 46.0, 0.5)

_GRID_S = np.arange(-WINDOW_S * GRID_HZ, 0) / GRID_HZ
_WAVES = np.exp(2j * np.pi * _GRID_S[:, None] * RATES / 60) * np.hanning(len(_GRID_S))[:, None]


class Sways:
    """Measures of each recent beat from one source."""

    def __init__(self) -> None:
        self._beats: deque[tuple[float, ...]] = deque(maxlen=4 * WINDOW_S + 8)

    def add(self, beats: Iterable[tuple[float, ...]]) -> None:
        self._beats.extend(beats)

    def spectra(self, now_s: float) -> Samples | None:
        if len(self._beats) < 12 or self._beats[-1][0] < now_s - 5:
            return None
        times, *measures = np.array(self._beats).T
        even = np.array([np.interp(times[-1] + _GRID_S, times, measure) for measure in measures])
        power = np.abs((even - even.mean(axis=1, keepdims=True)) @ _WAVES) ** 2
        return np.asarray(power / (power.sum(axis=1, keepdims=True) + 1e-300))


class RateTracker:
    def update(self, spectra: list[Samples]) -> float | None:
        if not spectra:
            return None
        total = np.concatenate(spectra).mean(axis=0)
        return float(RATES[total.argmax()]) if total.max() > 0.1 else None

"""Measures of 4 s of ECG that tell fibrillation from beats and from noise. None depends on gain or polarity.

Most come from the literature on defibrillators: filter leakage (Kuo and Dillman), spectral concentration (Barro),
threshold-crossing sample count (Arafat), mean absolute value (Anas), counts in the QRS band (Jekova and Krasteva) and
the slope's time at baseline (Irusta). All are taken from one transform, so their filters differ from the originals.
"""

from itertools import pairwise

import numpy as np
from numpy import fft

from sensor_node.signals.ecg.result import ECG_RATE_HZ
from shared.samples import Samples

WINDOW_S = 4
WINDOW = WINDOW_S * ECG_RATE_HZ
RATE_HZ = 80  # Of the filtered traces.
LENGTH = WINDOW_S * RATE_HZ
BAND_EDGES_HZ = (0.6, 1.6, 2.4, 3.4, 5, 8, 12, 20, 35)
PEAK_HZ = (1.6, 10)
BEAT_LAGS = slice(round(0.3 * RATE_HZ), round(1.5 * RATE_HZ))
TAPERED_SHARE = 0.03  # Of the window, at each end.
TINY = 1e-12

_HZ = np.arange(LENGTH // 2 + 1) / WINDOW_S
_FROM_EDGE = np.minimum(np.arange(WINDOW), np.arange(WINDOW)[::-1]) / (WINDOW - 1)
_TAPER = np.sin(np.pi / 2 * np.minimum(_FROM_EDGE / TAPERED_SHARE, 1)) ** 2  # A Tukey window.
_BANDS = np.array([(low <= _HZ) & (high > _HZ) for low, high in pairwise(BAND_EDGES_HZ)])
_COULD_BE_PEAK = (PEAK_HZ[0] <= _HZ) & (PEAK_HZ[1] >= _HZ)


def _gain(low_hz: float, high_hz: float) -> Samples:
    return np.asarray((_HZ / low_hz) ** 4 / np.sqrt((1 + (_HZ / low_hz) ** 8) * (1 + (_HZ / high_hz) ** 8)))


# The whole wave, its slope, and the band in which only a QRS is strong.
_FILTERS = np.array([_gain(1.8, 25), 1j * _HZ * _gain(1.8, 18), _gain(12, 26)])


def features(window: Samples) -> Samples:
    """`window` is conditioned, and holds no NaN."""
    spectrum = fft.rfft(window * _TAPER)[: len(_HZ)]
    spectrum /= np.abs(spectrum).max() + 1e-300
    power = spectrum.real**2 + spectrum.imag**2
    traces = fft.irfft(spectrum * _FILTERS)
    traces /= np.sqrt((traces * traces).sum(axis=1, keepdims=True) / LENGTH) + TINY
    bands = _BANDS @ power
    shares = np.log(bands / (bands[1:].sum() + TINY) + 1e-3)
    return np.concatenate((shares, _peak(power), _spread(traces), _repetition(traces)))


def _peak(power: Samples) -> list[float]:
    """Where the spectrum peaks, and how much of the power lies close to the peak, about it, and at its harmonic."""
    peak = int((power * _COULD_BE_PEAK).argmax()) or 1
    below = np.cumsum(power * _FILTERS[0].real ** 2).tolist()
    spans = ((peak - 2, peak + 1), (int(0.7 * peak), int(1.4 * peak)), (2 * peak - 3, 2 * peak + 2))
    return [np.log(peak / WINDOW_S), *((below[end] - below[start]) / (below[-1] + TINY) for start, end in spans)]


def _spread(traces: Samples) -> Samples:
    """Beats are brief and leave the trace at its baseline. Fibrillation never rests, and noise comes in bursts."""
    sizes, squares = np.abs(traces), traces * traces
    by_second = sizes.reshape(3, WINDOW_S, -1)
    highest = by_second.max(axis=2, keepdims=True)
    kurtosis = np.log((squares * squares).sum(axis=1) / LENGTH + TINY)
    skew = np.sqrt(np.abs((squares[:2] * traces[:2]).sum(axis=1)) / LENGTH)
    off_baseline = (by_second > 0.2 * highest).sum(axis=(1, 2)) / LENGTH
    mean_size = sizes[:2].sum(axis=1) / LENGTH
    steadiness = highest.min(axis=(1, 2)) / (highest.max(axis=(1, 2)) + TINY)
    return np.concatenate((kurtosis, skew, off_baseline, mean_size, steadiness))


def _repetition(traces: Samples) -> list[float]:
    """How well the wave cancels itself half a cycle on, and how well it and its sharp peaks recur at a beat's pace."""
    rows = np.abs(traces[::2])
    rows[0] = traces[0]
    rows[1] -= rows[1].sum() / LENGTH
    spectra = fft.rfft(rows, 512)
    likeness = fft.irfft(spectra.real**2 + spectra.imag**2)
    likeness /= likeness[:, :1] + TINY
    return [likeness[0, : BEAT_LAGS.start].min(), *likeness[:, BEAT_LAGS].max(axis=1)]

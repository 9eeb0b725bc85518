"""The last seconds of one lead, in the forms that a silence is judged by."""

from dataclasses import dataclass

import numpy as np

from sensor_node.signals.ecg.network import WINDOW, WINDOW_S
from sensor_node.signals.ecg.result import ECG_RATE_HZ
from sensor_node.signals.streaming import Filter, Window, butterworth
from shared.samples import Samples
from shared.vocabulary import REPORT_PERIOD_S

TICK = REPORT_PERIOD_S * ECG_RATE_HZ
QRS_BAND_HZ = (5, 25)  # Low enough that a wide ventricular beat is loud in it.
SPIKE_SAMPLES = 7  # A median over 28 ms removes a pacing spike, and leaves a QRS.


@dataclass(frozen=True, slots=True)
class Trace:
    """As long as the beat network's window, and NaN where samples are missing."""

    end_s: float
    samples: Samples  # Less pacing spikes.
    envelope: Samples  # The size of the part in the QRS band.

    def index_of(self, time_s: float) -> int:
        return round((time_s - self.end_s + WINDOW_S) * ECG_RATE_HZ)


class TraceMaker:
    def __init__(self) -> None:
        self._carried: Samples = np.full(SPIKE_SAMPLES - 1, np.nan)
        self._filter = Filter(butterworth(ECG_RATE_HZ, *QRS_BAND_HZ))
        self._samples, self._envelope = Window(WINDOW), Window(WINDOW)

    def update(self, now_s: float, conditioned: Samples) -> Trace:
        spikeless = self._without_spikes(conditioned)
        envelope = np.abs(self._filter.update(spikeless))
        return Trace(now_s, self._samples.update(spikeless), self._envelope.update(envelope))

    def _without_spikes(self, samples: Samples) -> Samples:
        joined = np.concatenate((self._carried, samples))
        self._carried = joined[1 - SPIKE_SAMPLES :]
        missing, half = np.isnan(joined), SPIKE_SAMPLES // 2
        neighbours = np.lib.stride_tricks.sliding_window_view(np.where(missing, 0, joined), SPIKE_SAMPLES)
        return np.where(missing[half:-half], np.nan, np.sort(neighbours)[:, half])


def longest_quiet(loudness: Samples, limit: float) -> tuple[int, int]:
    """Start and end of the longest run under `limit` that reaches into the last tick. A missing sample breaks it."""
    breaks = np.concatenate(([-1], np.flatnonzero(~(loudness < limit)), [len(loudness)]))
    lengths = np.where(breaks[1:] > len(loudness) - TICK, breaks[1:] - breaks[:-1], 0)
    longest = int(lengths.argmax())
    return int(breaks[longest]) + 1, int(breaks[longest + 1])

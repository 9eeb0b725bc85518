"""Keeps the last seconds of ECG, for a medic who asks to see the trace."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from sensor_node.signals.ecg.result import ECG_RATE_HZ, Ecg
from shared.samples import Samples
from shared.vocabulary import REPORT_PERIOD_S

LONGEST_STRIP_S = 30


@dataclass(frozen=True, slots=True)
class EcgStrip:
    t: int  # Of the report that it ends with.
    rate_hz: float
    samples: Samples  # Less drift and hum, in the channel's own scale. NaN where missing.


class StripRecorder:
    def __init__(self) -> None:
        self._ticks: deque[Ecg] = deque(maxlen=LONGEST_STRIP_S // REPORT_PERIOD_S)

    def update(self, ecg: Ecg | None) -> None:
        if ecg:
            self._ticks.append(ecg)

    def latest(self, duration_s: float, t: int) -> EcgStrip | None:
        """All from the lead that is best now: a change of lead within a strip would look like a change of rhythm."""
        if not self._ticks:
            return None
        best = self._ticks[-1].best
        samples = np.concatenate([ecg.leads[best].samples for ecg in self._ticks])
        return EcgStrip(t, ECG_RATE_HZ, samples[max(0, len(samples) - round(duration_s * ECG_RATE_HZ)) :])

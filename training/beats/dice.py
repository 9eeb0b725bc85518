"""The time base of an example, and the random choices that go into one."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from sensor_node.signals.ecg.network import WINDOW
from sensor_node.signals.ecg.result import ECG_RATE_HZ
from shared.samples import Samples

T = TypeVar("T")

LEAD_IN = ECG_RATE_HZ  # Lets the filters settle.
TIMES = np.arange(LEAD_IN + WINDOW) / ECG_RATE_HZ
SPAN_S = len(TIMES) / ECG_RATE_HZ
NO_BEATS = np.empty(0)


class Dice:
    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def spread(self, low: float, high: float) -> float:
        """Evenly spread on a logarithmic scale."""
        return float(low * (high / low) ** self.rng.random())

    def pick(self, choices: Sequence[T]) -> T:
        return choices[int(self.rng.random() * len(choices))]

    def cut(self, samples: Samples, speed: float) -> Samples:
        """A random part, played at `speed`, and back and forth if it is too short."""
        last = len(samples) - 1
        positions = np.arange(len(TIMES)) * speed + self.rng.uniform(0, max(0, last - len(TIMES) * speed))
        return read_between(samples, last - np.abs(positions % (2 * last) - last))


def read_between(samples: Samples, positions: Samples) -> Samples:
    before = np.minimum(positions.astype(int), len(samples) - 2)
    return np.asarray(samples[before] + (positions - before) * (samples[before + 1] - samples[before]))

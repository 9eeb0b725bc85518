"""Shapes and changes of rate that every waveform is built from."""

from functools import lru_cache

import numpy as np

from shared.samples import Samples


def bell(deviations: Samples) -> Samples:
    """A Gaussian of height 1. Its tails are held just above zero, where the exponential is many times faster."""
    return np.exp(np.maximum(-0.5 * deviations * deviations, -50))


def stretched(samples: Samples | None, count: int) -> Samples:
    """The same stretch of time in `count` samples. No signal is all zeros."""
    if samples is None or not len(samples):
        return np.zeros(count)
    return samples if len(samples) == count else np.interp(*_positions(count, len(samples)), samples)


@lru_cache(maxsize=16)
def _positions(wanted: int, known: int) -> tuple[Samples, Samples]:
    return np.arange(wanted) * known / max(wanted, 1), np.arange(known, dtype=float)

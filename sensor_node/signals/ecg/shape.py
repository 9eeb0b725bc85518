"""The wearer's own averaged beat, which pins down when each beat came and tells it from an artefact."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from shared.samples import Samples

Indices = NDArray[np.intp]

HALF_WIDTH = 25  # Samples: 100 ms to either side holds the widest QRS.
SEARCH = 12  # Samples. The network places a beat no worse than this.
MARGIN = HALF_WIDTH + SEARCH + 1
SAME_SHAPE = 0.7  # A beat less alike than this is ectopic or spoiled, and teaches nothing.
MEMORY_BEATS = 24
STRANGERS_TO_RELEARN = 12  # This many more strange beats than familiar ones: the lead or the rhythm has changed.

_AROUND = np.arange(-HALF_WIDTH, HALF_WIDTH + 1)
_NEARBY = np.arange(-SEARCH, SEARCH + 1)


@dataclass(frozen=True, slots=True)
class Matches:
    positions: Samples  # In samples, with a fraction.
    likeness: Samples
    size: Samples  # Against the own beat's.


def slopes_of(trace: Samples) -> Samples:
    """Shapes are compared by their slopes, in which the slow swings of a moving electrode count for little."""
    slopes = np.zeros(len(trace))
    slopes[2:-2] = trace[4:] - trace[:-4]
    return slopes


class OwnBeat:
    def __init__(self) -> None:
        self._slopes: Samples | None = None
        self._beats = self._strangers = 0

    @property
    def known(self) -> bool:
        return self._beats >= MEMORY_BEATS // 4

    def match(self, trace: Samples, slopes: Samples, near: Indices) -> Matches:
        """Aligns each candidate with the own beat, or else takes its tallest point. None may be within MARGIN of an end."""
        rows, places = np.arange(len(near)), near[:, None] + _NEARBY
        level = (trace[near - HALF_WIDTH] + trace[near + HALF_WIDTH]) / 2
        tallest = places[rows, np.abs(trace[places] - level[:, None]).argmax(axis=1)]
        if self._slopes is None:
            return Matches(tallest.astype(float), np.zeros(len(near)), np.ones(len(near)))
        fit = np.correlate(slopes, self._slopes, "same")
        best = places[rows, fit[places].argmax(axis=1)]
        own_size = np.sqrt(self._slopes @ self._slopes)
        sizes = np.sqrt(np.square(slopes[best[:, None] + _AROUND]).sum(axis=1)) + 1e-9 * own_size
        before, peak, after = fit[best - 1], fit[best], fit[best + 1]
        likeness = peak / (sizes * own_size)
        bend = np.maximum(2 * peak - before - after, np.abs(after - before) + 1e-9 * own_size**2)
        aligned = best + (after - before) / (2 * bend)
        return Matches(np.where(likeness >= SAME_SHAPE, aligned, tallest), likeness, sizes / own_size)

    def learn(self, slopes: Samples, position: float, likeness: float) -> None:
        """Takes in a beat that is beyond doubt."""
        centre = round(position)
        beat = slopes[centre - HALF_WIDTH : centre + HALF_WIDTH + 1]
        if self._slopes is not None and likeness >= SAME_SHAPE:
            self._beats, self._strangers = min(self._beats + 1, MEMORY_BEATS), max(self._strangers - 1, 0)
            self._slopes += (beat - self._slopes) / self._beats
            return
        self._strangers += 1
        if beat.any() and (self._slopes is None or self._strangers > min(self._beats, STRANGERS_TO_RELEARN)):
            self._slopes, self._beats, self._strangers = beat.copy(), 1, 0

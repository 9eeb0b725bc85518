"""Finds the breaths in a stretch of flow.

The volume is smoothed to suit the pace of the moment, so slow breaths lose their notches and ripple while panting
still passes. Breaths are then counted between turning points, with a hysteresis that follows their depth.
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import pairwise
from statistics import fmean, median

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from sensor_node.signals.breathing.volume import BAND_RATE_HZ
from shared.samples import Samples

FASTEST_HZ = 1.2
PACE_S = 20  # Read from no more than this, the pace catches up with a change before apnoea could be raised.
DRIFT_HZ = 0.12  # Slower movement counts for less and less when reading the pace.
PASSES_OF_PACE, ALWAYS_PASSES_HZ = 2.2, 0.65
RIPPLE_WIDTH = 0.12  # Of the heart rate, either side.
TURN_SHARE = 0.25  # Of the swing at the time: a smaller one is a hitch within a breath.
LATEST_S = 10  # Purity and ripple are judged over this much.
STEP = 3  # Swings are measured on every third sample, which is still four to the fastest breath.
STIR_STEPS = 13  # 3 s, within which even the slowest breath moves the chest.
SWING_STEPS = 25  # 6 s, which holds a whole breath at any usual pace.
SWING_EVERY, SWINGS_JUDGED = 4, 17  # The depth at a moment is the median of a swing a second, over 16 s.

RATE_OVER_S = 30
EVEN = 0.2  # How far an even interval may be from the median.
HIDES_A_BREATH = (1.7, 3.4)  # Times the median interval: a cough or a shallow breath was missed. Longer is a pause.
NEW_PACE, NEW_PACE_BREATHS = 0.25, 4  # This many even intervals, all this far from the median, are a new pace.

_PACE_LENGTH = 512
_PACE_HZ = np.fft.rfftfreq(_PACE_LENGTH, 1 / BAND_RATE_HZ).astype(np.float64)
_taper = cache(np.hanning)
_FLOW_TO_VOLUME = (_PACE_HZ <= FASTEST_HZ) / (_PACE_HZ**2 + DRIFT_HZ**2)


@dataclass(frozen=True, slots=True)
class Chest:
    """The chest's movement, oldest first, at BAND_RATE_HZ."""

    smooth: Samples  # Breathing alone.
    detailed: Samples  # Smoothed only enough to keep the shape of each breath.
    ripple: float  # The heartbeat's swing, where it stands out.
    purity: float  # The share of the latest movement that is in `smooth`. The rest is noise or motion.

    def still_s(self, floor: float) -> float:
        """How long since the chest last moved by more than `floor`."""
        moved = np.flatnonzero(_swings(self.smooth, STIR_STEPS) > floor)
        return float(len(self.smooth) - (STEP * moved[-1] if len(moved) else 0)) / BAND_RATE_HZ


@dataclass(frozen=True)
class Breaths:
    peaks: list[int]  # Sample numbers, each the end of breathing in.
    depths: list[float]

    @cached_property
    def intervals_s(self) -> list[float]:
        return [(later - earlier) / BAND_RATE_HZ for earlier, later in pairwise(self.peaks)]

    @cached_property
    def rate(self) -> float:
        """Over the last half minute, or since the pace plainly changed. Needs two breaths."""
        recent = sum(peak >= self.peaks[-1] - RATE_OVER_S * BAND_RATE_HZ for peak in self.peaks)
        intervals_s = self.intervals_s[-max(recent - 1, 2) :]
        typical_s, latest_s = median(intervals_s), intervals_s[-NEW_PACE_BREATHS:]
        if count_even(latest_s) == NEW_PACE_BREATHS and abs(median(latest_s) - typical_s) > NEW_PACE * typical_s:
            return 60 / fmean(latest_s)
        shortest_s, longest_s = (share * typical_s for share in HIDES_A_BREATH)
        return 60 / fmean([interval_s for interval_s in intervals_s if not shortest_s < interval_s < longest_s])


def read_chest(flow: Samples, heart_rate: float | None) -> Chest:
    """Movement at `heart_rate` is taken for the heartbeat's ripple."""
    ripple_hz = heart_rate / 60 if heart_rate else np.inf
    latest = flow[-round(PACE_S * BAND_RATE_HZ) :]
    power = np.abs(np.fft.rfft((latest - latest.sum() / len(latest)) * _taper(len(latest)), _PACE_LENGTH)) ** 2
    pace_hz = _PACE_HZ[np.argmax(power * _FLOW_TO_VOLUME * _without_ripple(_PACE_HZ, ripple_hz))]

    volume = np.cumsum(flow)
    hz = np.arange(len(volume)) * BAND_RATE_HZ / (2 * len(volume))
    cosines = fft.dct(volume)  # Unlike a Fourier transform, it does not join the newest sample to the oldest.
    clean = cosines * _without_ripple(hz, ripple_hz)
    passes_hz = max(PASSES_OF_PACE * pace_hz, ALWAYS_PASSES_HZ)
    parts = (clean * _low_pass(hz, min(passes_hz, 1.15 * FASTEST_HZ)), clean * _low_pass(hz, 2 * passes_hz))
    smooth, detailed, ripple = fft.idct(np.array([*parts, cosines - clean]))

    recent = slice(-round(LATEST_S * BAND_RATE_HZ), None)
    kept, ripple_power, rest = np.array([smooth, ripple, volume - smooth - ripple])[:, recent].var(axis=1)
    swing = float(np.sqrt(8 * ripple_power)) if ripple_power > rest else 0.0
    return Chest(smooth, detailed, swing, float(kept / (kept + rest)) if kept else 0.0)


def find_breaths(volume: Samples, floor: float) -> Breaths:
    rising = volume[1:] > volume[:-1]
    turns = np.concatenate(([0], np.flatnonzero(rising[1:] != rising[:-1]) + 1, [len(volume) - 1]))
    levels = volume[turns]
    # The median passes over a cough or a knock, yet follows a lasting change of depth from where it begins.
    swings = _swings(volume, SWING_STEPS)[::SWING_EVERY]
    depth = np.sort(swings[_neighbours(len(swings), SWINGS_JUDGED)], axis=0)[SWINGS_JUDGED // 2]
    least_turns = np.maximum(floor, TURN_SHARE * depth[turns // (STEP * SWING_EVERY)])
    peaks, depths = [], []
    low, high, top = levels[0], -np.inf, 0
    for turn, level, hysteresis in zip(turns.tolist(), levels.tolist(), least_turns.tolist(), strict=True):
        if level < high - hysteresis:
            peaks.append(top)
            depths.append(float(high - low))
            low, high = level, -np.inf
        elif level > max(high, low + hysteresis):
            high, top = level, turn
        elif high == -np.inf:
            low = min(low, level)
    return Breaths(peaks, depths)


def count_even(intervals_s: list[float]) -> int:
    typical_s = median(intervals_s)
    return sum(abs(interval_s - typical_s) < EVEN * typical_s for interval_s in intervals_s)


def in_out_ratio(volume: Samples, peaks: list[int]) -> float | None:
    """Time spent breathing in over time spent breathing out, between the given peaks."""
    troughs = [earlier + int(volume[earlier:later].argmin()) for earlier, later in pairwise(peaks)]
    if len(troughs) < 2:
        return None
    in_samples = sum(int(volume[earlier:later].argmax()) for earlier, later in pairwise(troughs))
    return in_samples / (troughs[-1] - troughs[0] - in_samples)


def _swings(volume: Samples, within_steps: int) -> Samples:
    """From the lowest to the highest volume around each step."""
    steps = volume[::STEP]
    around = steps[_neighbours(len(steps), within_steps)]
    return np.asarray(around.max(axis=0) - around.min(axis=0))


@lru_cache(maxsize=256)
def _neighbours(length: int, count: int) -> NDArray[np.intp]:
    """A column of indices centred on each position, reflected at the ends."""
    padded = np.pad(np.arange(length), count // 2, mode="symmetric")
    return padded.take(np.arange(count)[:, None] + np.arange(length))


def _low_pass(hz: Samples, edge_hz: float) -> Samples:
    gain: Samples = 1 / (1 + np.square(np.square(np.square(hz / edge_hz))))
    return gain


def _without_ripple(hz: Samples, ripple_hz: float) -> Samples:
    distance = np.square(np.square((hz / ripple_hz - 1) / RIPPLE_WIDTH))
    return 1 - np.exp(-np.minimum(distance, 50))  # An exponential that underflows takes ten times as long.

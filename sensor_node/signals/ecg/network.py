"""A small convolutional network that gives, for each 32 ms of ECG, the log-odds that a heart beat there.

Its first layer is a bank of band-pass filters, joined by the likeness to the wearer's own beat. The rest compare each
moment with ever wider surroundings, so a wave is judged by its shape, by the noise around it and by the waves before
and after it. `training.beats.fit` makes the weights.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sensor_node.signals.ecg.result import ECG_RATE_HZ
from sensor_node.signals.ecg.shape import Match
from shared.samples import Samples
from shared.vocabulary import REPORT_PERIOD_S

Floats = NDArray[np.float32]

WEIGHTS_PATH = Path(__file__).with_name("weights.npz")
WINDOW_S = 8
WINDOW = WINDOW_S * ECG_RATE_HZ
FILTER_TAPS, FILTER_STRIDE = 32, 4
MERGE_TAPS, MERGE_STRIDE = 4, 2
FRAME = FILTER_STRIDE * MERGE_STRIDE  # Samples.
FRAMES = WINDOW // FRAME
WIDTH = 24
CUES = 4
REACHES = (1, 2, 4, 8, 16, 32, 3, 12, 1)  # How many frames each layer looks to either side.
OVERVIEW_LAYERS = (3, 6)  # These also see the mean of the whole window.
SLOPE_SAMPLES = 4
DEAD_SHARE = 1e-4  # A tick this much flatter than another is a gap, or a filter dying away.
SMALLEST_SLOPE = 1e-30  # No unit makes an ECG this small, and squares of it would vanish.
LOUDEST = 60.0  # In typical QRS slopes. Beyond this a spike is only a spike.


def normalised(window: Samples) -> Floats:
    """In units of a typical tick's steepest slope, so that neither gain nor one spike matters. Takes no NaN."""
    slopes = np.abs(window[SLOPE_SAMPLES:] - window[:-SLOPE_SAMPLES])
    steepest = slopes.reshape(WINDOW_S // REPORT_PERIOD_S, -1).max(axis=1).tolist()
    live = sorted(slope for slope in steepest if slope > max(DEAD_SHARE * max(steepest), SMALLEST_SLOPE)) or [1.0]
    typical = (live[len(live) // 2] * live[(len(live) - 1) // 2]) ** 0.5
    return np.asarray((window / typical).clip(-LOUDEST, LOUDEST), dtype=np.float32)


def cues(match: Match | None) -> Floats:
    """What the own beat says, in CUES rows at the pace of the filters. All 0 until that beat is known."""
    rows = np.zeros((CUES, WINDOW // FILTER_STRIDE), dtype=np.float32)
    if match is not None:
        likeness = np.maximum(match.likeness[0::2], match.likeness[1::2])
        likeness = np.maximum(likeness[0::2], likeness[1::2]).clip(0, 1)
        size = np.log(match.size[FILTER_STRIDE // 2 :: FILTER_STRIDE].clip(0.05, 20))
        rows[0] = 0.5
        rows[1] = -np.log(1.02 - likeness * likeness)
        rows[2] = size / 2
        rows[3] = 2 * likeness * np.exp(-4 * np.square(size + np.log(likeness + 0.01)))  # It holds one whole own beat.
    return rows


def _taps(outputs: int, taps: int, stride: int) -> NDArray[np.intp]:
    return np.arange(outputs)[:, None] * stride + np.arange(taps)


class BeatNetwork:
    def __init__(self, weights: Mapping[str, Floats]) -> None:
        self._weights = {name: np.asarray(array, dtype=np.float32) for name, array in weights.items()}
        self._filter_taps = _taps(WINDOW // FILTER_STRIDE, FILTER_TAPS // FILTER_STRIDE, 1)
        # Numpy is several times slower when it has to broadcast a row or a scalar over arrays this narrow.
        self._biases = np.repeat(self._weights["biases"][:, None], FRAMES, axis=1)
        self._zeros = np.zeros((len(self._filter_taps), WIDTH), dtype=np.float32)
        self._mean = np.full(FRAMES, 1 / FRAMES, dtype=np.float32)
        self._merge_taps = _taps(FRAMES, MERGE_TAPS, MERGE_STRIDE)
        # Row FRAMES of the hidden state stays zero, and stands for everything outside the window.
        around = [np.arange(FRAMES)[:, None] + (-reach, 0, reach) for reach in REACHES]
        self._layer_taps = [np.where((taps < 0) | (taps >= FRAMES), FRAMES, taps) for taps in around]

    def log_odds(self, window: Samples, match: Match | None) -> Floats:
        """One value for each FRAME of a WINDOW of conditioned samples, in which a missing one is 0."""
        weights = self._weights
        margin = (FILTER_TAPS - FILTER_STRIDE) // 2
        padded = np.zeros(WINDOW + 2 * margin, dtype=np.float32)
        padded[margin:-margin] = normalised(window)
        bands = np.zeros((len(self._filter_taps) + MERGE_TAPS - MERGE_STRIDE, WIDTH + CUES), dtype=np.float32)
        bands[1:-1, WIDTH:] = cues(match).T
        runs = padded.reshape(-1, FILTER_STRIDE).take(self._filter_taps, axis=0).reshape(-1, FILTER_TAPS)
        bands[1:-1, :WIDTH] = np.log1p(np.maximum(runs @ weights["filters"], self._zeros))

        state = np.zeros((FRAMES + 1, WIDTH), dtype=np.float32)
        hidden = state[:FRAMES]
        hidden += bands.take(self._merge_taps, axis=0).reshape(FRAMES, -1) @ weights["merge"]
        for index, taps in enumerate(self._layer_taps):
            change = state.take(taps, axis=0).reshape(FRAMES, -1) @ weights["layers"][index]
            change += self._biases[index]
            if index in OVERVIEW_LAYERS:
                change += self._mean @ hidden @ weights["overviews"][OVERVIEW_LAYERS.index(index)]
            hidden += np.maximum(change, self._zeros[:FRAMES], out=change) @ weights["mixes"][index]
        return np.asarray(hidden @ weights["output"] + weights["offset"])


@cache
def load_network(path: Path = WEIGHTS_PATH) -> BeatNetwork:
    with np.load(path) as weights:
        return BeatNetwork(weights)

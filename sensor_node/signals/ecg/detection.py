"""Picks the beats in one window, from the network's odds and the likeness to the wearer's own beat."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from sensor_node.signals.ecg.network import FRAME, FRAMES, WINDOW, Floats
from sensor_node.signals.ecg.result import ECG_RATE_HZ
from sensor_node.signals.ecg.shape import MARGIN, Matches, OwnBeat
from shared.samples import Samples

CANDIDATE_LOG_ODDS = -3.0
REFRACTORY_S = 0.19  # No heart beats at over 300 a minute.
FRAMES_PER_BEAT = 3  # How many frames the network lights up for one beat.
USUAL_LIKENESS = 0.7  # More than this speaks for a beat, and less against it.
LIKENESS_WEIGHT, LIKENESS_FLOOR = 8.0, -1.0  # The floor is there because an ectopic beat is unlike, and still a beat.
SMALL_SIZE, SMALL_PENALTY = 0.25, 3.0  # A wave that is both small and unlike is a P wave or a ripple.

_NEIGHBOURS = np.arange(-2, 3)


@dataclass(frozen=True, slots=True)
class Detection:
    time_s: float
    certainty: float
    likeness: float
    missed: float  # How many beats may have gone unseen since the detection before.


def detect(trace: Samples, slopes: Samples, log_odds: Floats, own: OwnBeat, start_s: float) -> list[Detection]:
    """`start_s` is the time of the window's first sample."""
    middle = log_odds[1:-1]
    frames = 1 + np.flatnonzero((middle > CANDIDATE_LOG_ODDS) & (middle >= log_odds[:-2]) & (middle > log_odds[2:]))
    frames = frames[(frames * FRAME >= MARGIN + 2 * FRAME) & (frames * FRAME < WINDOW - MARGIN - 3 * FRAME)]
    if not len(frames):
        return []
    chances = expit(log_odds)
    around = chances[frames[:, None] + _NEIGHBOURS]
    centres = (frames + 0.5 + around @ _NEIGHBOURS / around.sum(axis=1)) * FRAME
    matches = own.match(trace, slopes, centres.astype(np.intp))
    scores = log_odds[frames] + (_shape_evidence(matches) if own.known else 0)
    times_s = start_s + matches.positions / ECG_RATE_HZ
    chosen = _strongest(times_s.tolist(), scores.tolist())

    chances[(frames[chosen, None] + np.arange(-4, 5)).clip(0, FRAMES - 1)] = 0
    missed = np.diff(np.cumsum(chances)[frames[chosen]], prepend=0) / FRAMES_PER_BEAT
    columns = (times_s[chosen], expit(scores[chosen]), matches.likeness[chosen], missed)
    return [Detection(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]


def _shape_evidence(matches: Matches) -> Samples:
    """Log-odds to add to the network's."""
    evidence = np.maximum(LIKENESS_WEIGHT * (matches.likeness - USUAL_LIKENESS), LIKENESS_FLOOR)
    return np.asarray(evidence - SMALL_PENALTY * ((matches.size < SMALL_SIZE) & (matches.likeness < USUAL_LIKENESS)))


def _strongest(times_s: list[float], scores: list[float]) -> list[int]:
    """The likely candidates. Of two that are too close for one heart, the better stays."""
    chosen: list[int] = []
    for index, score in enumerate(scores):
        if score <= 0:
            continue
        if not chosen or times_s[index] - times_s[chosen[-1]] >= REFRACTORY_S:
            chosen.append(index)
        elif score > scores[chosen[-1]]:
            chosen[-1] = index
    return chosen

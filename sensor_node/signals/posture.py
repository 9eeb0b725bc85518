"""Posture from the direction of gravity. On the chest, +X is toward the head, +Y to the right and +Z outward."""

from shared.samples import Samples
from shared.vocabulary import Posture, Side

# The share of gravity along X. A chest slopes, so someone flat on their back reads about -0.4.
UPRIGHT_SHARE = 0.8
SLANTED_SHARE = 0.57
INVERTED_SHARE = -0.7
STICKINESS = 0.03  # Breathing rocks the sensor by less, so a posture at a boundary does not flicker.


def posture_of(up: Samples, before: Posture | None) -> Posture:
    """`up` is the unit vector that points away from the ground."""
    share = float(up[0])
    if before in (_band_of(share - STICKINESS), _band_of(share + STICKINESS)) and before is not None:
        return before
    return _band_of(share)


def side_of(up: Samples) -> Side:
    """What a horizontal wearer is lying on: the side opposite to `up`."""
    _, right, outward = up
    if abs(outward) >= abs(right):
        return Side.BACK if outward > 0 else Side.FRONT
    return Side.LEFT if right > 0 else Side.RIGHT


def _band_of(share: float) -> Posture:
    if share > UPRIGHT_SHARE:
        return Posture.UPRIGHT
    if share > SLANTED_SHARE:
        return Posture.SLANTED
    return Posture.INVERTED if share < INVERTED_SHARE else Posture.HORIZONTAL

"""Which people the clear ranges hold in one shape, so that no part can swing or flip against the rest."""

from collections.abc import Callable

import numpy as np

from shared.positions.ranges import Mask

HOLDING_RANGES = 3  # Two ranges leave a mirror image.
JOINING_RANGES = 4  # Three ranges between two parts can be met in several ways.


def rigid_groups(linked: Mask, cannot_flip: Callable[[Mask, Mask], bool]) -> list[Mask]:
    """Largest first. Nobody is in two groups, and some may be in none.

    `cannot_flip(part, hinge)` judges two parts that have just two people in common.
    """

    def hold(one: Mask, other: Mask) -> bool:
        hinge = one & other
        return _hold(one, other, linked) or (hinge.sum() == 2 and cannot_flip(one, hinge))

    parts: list[Mask] = []
    covered = np.zeros(len(linked), dtype=bool)
    for person in np.argsort(-linked.sum(axis=1), kind="stable"):
        if not covered[person] and (part := _around(int(person), linked)) is not None:
            while (joined := next((i for i, p in enumerate(parts) if hold(part, p)), None)) is not None:
                part = _closure(part | parts.pop(joined), linked)
            parts.append(part)
            covered |= part
    groups: list[Mask] = []
    taken = np.zeros(len(linked), dtype=bool)
    for part in sorted(parts, key=lambda part: -part.sum()):
        if (part & ~taken).sum() >= HOLDING_RANGES:
            groups.append(part & ~taken)
            taken |= part
    return groups


def _around(person: int, linked: Mask) -> Mask | None:
    """The largest part that grows from one of the person's triangles."""
    best = None
    for neighbour in np.flatnonzero(linked[person]):
        thirds = linked[person] & linked[neighbour]
        if thirds.any() and (best is None or not best[neighbour]):
            triangle = np.zeros(len(linked), dtype=bool)
            third = int(np.argmax(thirds * (1 + linked[:, thirds].sum(axis=1))))
            triangle[[person, int(neighbour), third]] = True
            part = _closure(triangle, linked)
            best = part if best is None or part.sum() > best.sum() else best
    return best


def _closure(part: Mask, linked: Mask) -> Mask:
    while (held := ~part & (linked[:, part].sum(axis=1) >= HOLDING_RANGES)).any():
        part = part | held
    return part


def _hold(one: Mask, other: Mask, linked: Mask) -> bool:
    """A person in both parts is as good as two ranges between them."""
    common = int((one & other).sum())
    between = linked[np.ix_(one & ~other, other & ~one)]
    ends = min(between.any(axis=0).sum(), between.any(axis=1).sum())
    return bool(common + ends >= HOLDING_RANGES and 2 * common + between.sum() >= JOINING_RANGES)

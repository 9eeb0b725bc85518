"""The solver's answer, as displays read it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from shared.messages import Fix


@dataclass(frozen=True, slots=True, kw_only=True)
class Position:
    """Positions in different groups share no axes, so no distance between them can be had from x and y."""

    x_m: float  # East, once north is known.
    y_m: float  # North, once north is known.
    error_m: float  # The radius that holds the true position 95% of the time.
    measured_at: float  # On the display's clock; the age of the position counts from here.
    group: int = 0
    north_known: bool = False
    fix: Fix | None = None  # On the globe, when the fixes allow.


@dataclass(frozen=True, slots=True)
class Near:
    """All that is known of someone with too few ranges for a point."""

    hub: str
    range_m: float
    measured_at: float


@dataclass(frozen=True, slots=True)
class Layout:
    """One squad, by hub name."""

    positions: Mapping[str, Position] = field(default_factory=dict)
    near: Mapping[str, Near] = field(default_factory=dict)

    def distance_m(self, one: str, other: str) -> float | None:
        a, b = self.positions.get(one), self.positions.get(other)
        if a and b and a.group == b.group:
            return math.hypot(a.x_m - b.x_m, a.y_m - b.y_m)
        for hub, peer in ((one, other), (other, one)):
            if (near := self.near.get(hub)) and near.hub == peer:
                return near.range_m
        return None

"""The solver's answer, as displays read it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from shared.messages import Fix
from shared.positions.globe import east_north_m

BEARING_ERROR_SHARE = 0.5  # Of the distance. With more error than this, a bearing could be 30° out.
LONE_RANGE_ERROR_SHARE = 0.2  # Nothing shows whether a lone range is blocked.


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
class Way:
    distance_m: float
    error_m: float
    bearing: float | None  # Degrees from true north. None while north is unknown or the two are too close to tell.
    measured_at: float


@dataclass(frozen=True, slots=True)
class Layout:
    """One squad, by hub name."""

    positions: Mapping[str, Position] = field(default_factory=dict)
    near: Mapping[str, Near] = field(default_factory=dict)

    def way(self, start: str, end: str) -> Way | None:
        """The best that is known of how to get from one hub to another."""
        a, b = self.positions.get(start), self.positions.get(end)
        if a and b and a.group == b.group:
            return _way(b.x_m - a.x_m, b.y_m - a.y_m, math.hypot(a.error_m, b.error_m), a, b)
        for hub, peer in ((start, end), (end, start)):
            if (near := self.near.get(hub)) and near.hub == peer:
                return Way(near.range_m, LONE_RANGE_ERROR_SHARE * near.range_m, None, near.measured_at)
        if a and b and a.fix and b.fix:
            return _way(*east_north_m(a.fix, b.fix), math.hypot(a.fix.error_m, b.fix.error_m), a, b)
        return None


def _way(east_m: float, north_m: float, error_m: float, a: Position, b: Position) -> Way:
    distance_m = math.hypot(east_m, north_m)
    north_known = a.group != b.group or (a.north_known and b.north_known)
    has_bearing = north_known and error_m < BEARING_ERROR_SHARE * distance_m
    bearing = math.degrees(math.atan2(east_m, north_m)) % 360 if has_bearing else None
    return Way(distance_m, error_m, bearing, min(a.measured_at, b.measured_at))

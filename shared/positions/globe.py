"""Between latitude and longitude and metres east and north, over the few kilometres that a squad covers."""

import math

from shared.messages import Fix

_EQUATOR_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669438  # WGS 84.


def _metres_per_degree(latitude: float) -> tuple[float, float]:
    """Of longitude, and of latitude."""
    squeeze = 1 - _ECCENTRICITY_SQUARED * math.sin(math.radians(latitude)) ** 2
    across_m = math.radians(_EQUATOR_M) / math.sqrt(squeeze)
    return max(1e-3, across_m * math.cos(math.radians(latitude))), across_m * (1 - _ECCENTRICITY_SQUARED) / squeeze


def _wrapped(longitude: float) -> float:
    return (longitude + 180) % 360 - 180


def east_north_m(origin: Fix, fix: Fix) -> tuple[float, float]:
    east_m, north_m = _metres_per_degree(origin.latitude)
    return _wrapped(fix.longitude - origin.longitude) * east_m, (fix.latitude - origin.latitude) * north_m


def fix_at(origin: Fix, east_m: float, north_m: float, error_m: float) -> Fix:
    per_east_m, per_north_m = _metres_per_degree(origin.latitude)
    latitude = min(90.0, max(-90.0, origin.latitude + north_m / per_north_m))
    return Fix(latitude, _wrapped(origin.longitude + east_m / per_east_m), error_m)

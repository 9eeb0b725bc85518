"""MGRS grid references, as they are read out and typed."""

import math
import re
import warnings

import mgrs

from shared.messages import Fix

_GRID = re.compile(r"(?P<square>(?P<zone>\d{1,2})[C-HJ-NP-X][A-HJ-NP-Z]{2})(?P<digits>(?:\d\d){2,5})", re.ASCII)
_METRE_FIGURES = 5  # Of an easting or a northing that is given to the metre.


def write_grid(fix: Fix) -> str:
    """To the metre, in the groups in which it is read out: 31U FT 50688 74439."""
    grid = str(mgrs.MGRS().toMGRS(fix.latitude, fix.longitude))
    return " ".join(filter(None, (grid[:-12], grid[-12:-10], grid[-10:-5], grid[-5:])))


def read_grid(text: str) -> Fix:
    """The middle of the square that 4 to 10 digits name, with an error that reaches its corners.

    Raises ValueError, in words for whoever typed it.
    """
    grid = _GRID.fullmatch("".join(text.upper().split()))
    if grid is None:
        raise ValueError("not an MGRS grid")
    figures = len(grid["digits"]) // 2
    halves = grid["digits"][:figures], grid["digits"][figures:]
    middle = "".join(f"{half}5".ljust(_METRE_FIGURES, "0")[:_METRE_FIGURES] for half in halves)
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # The library only warns of a square that lies outside its latitude band.
        try:
            latitude, longitude = mgrs.MGRS().toLatLon(grid["square"] + middle)
        except (mgrs.core.MGRSError, RuntimeWarning):
            raise ValueError("no such grid square") from None
    fix = Fix(latitude, longitude, 10 ** (_METRE_FIGURES - figures) / math.sqrt(2))
    if not write_grid(fix).startswith(f"{int(grid['zone']):02}"):
        raise ValueError("that square is not in that zone")
    return fix

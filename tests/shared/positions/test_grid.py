import math

import pytest

from shared.messages import Fix
from shared.positions.globe import east_north_m
from shared.positions.grid import read_grid, write_grid


@pytest.mark.parametrize("place", [(52.1, 5.2), (-33.86, 151.21), (21.3, -157.85), (0.001, -0.001), (78.2, 15.6)])
@pytest.mark.parametrize("figures", [2, 3, 4, 5])
def test_a_grid_of_any_length_reads_back_to_within_its_error(place, figures):
    true = Fix(*place, 0)
    zone, square, easting, northing = write_grid(true).split()
    read = read_grid(f"{zone.lstrip('0').lower()} {square} {easting[:figures]}{northing[:figures]}")
    assert read.error_m < 10 ** (5 - figures)
    assert math.hypot(*east_north_m(true, read)) <= read.error_m + 1


@pytest.mark.parametrize("text", ["", "by the bridge", "31U FT 5069 744", "99U FT 506 744", "31U AA 506 744", "31UFT"])
def test_what_names_no_square_is_refused(text):
    with pytest.raises(ValueError, match=r"grid|zone"):
        read_grid(text)

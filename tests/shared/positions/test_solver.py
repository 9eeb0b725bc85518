import itertools
import math

import numpy as np
import pytest

from benchmarks.positions import errors_m, scattered
from shared.positions.ranges import Range
from shared.positions.solver import solve

SQUAD = {"a": (0, 0), "b": (30, 0), "c": (32, 25), "d": (-2, 28), "e": (12, 10), "f": (20, 38)}


def ranges_between(points, error=lambda: 0.0):
    return [Range(a, b, math.dist(points[a], points[b]) + error()) for a, b in itertools.combinations(points, 2)]


def errors_of(group, points):
    return errors_m(group.points, np.array([points[name] for name in group.names], dtype=float))


def test_blocked_and_missing_ranges_leave_nearly_everyone_within_an_honest_radius():
    rng, errors, radii = np.random.default_rng(3), [], []
    for _ in range(15):
        points, ranges = scattered(rng, 20, 70)
        group = solve(ranges).groups[0]
        errors += list(errors_m(group.points, points[[int(name) for name in group.names]]))
        radii += list(group.error_m)
    assert np.less(errors, 1).sum() >= 0.985 * 300
    assert np.less_equal(errors, radii).mean() >= 0.93
    assert np.mean(radii) < 0.5


def test_a_ranging_bias_is_taken_out():
    assert errors_of(solve(ranges_between(SQUAD, lambda: 0.5)).groups[0], SQUAD).max() < 0.25


def test_the_radius_grows_with_the_noise():
    rng = np.random.default_rng(4)
    points = {str(number): point for number, point in enumerate(rng.uniform(0, 50, (20, 2)))}
    group = solve(ranges_between(points, lambda: rng.normal(0, 0.7))).groups[0]
    assert len(group.names) == 20
    assert (errors_of(group, points) <= group.error_m).mean() >= 0.9


def test_a_fold_in_the_starting_points_is_repaired():
    start = {name: np.array(point, dtype=float) for name, point in (SQUAD | {"f": (18, 14)}).items()}
    ranges = [reading for reading in ranges_between(SQUAD) if reading.b != "f" or reading.a in "cde"]
    assert errors_of(solve(ranges, start).groups[0], SQUAD).max() < 0.2


def test_nobody_is_no_group():
    solution = solve([Range("a", "a", 5)])
    assert (solution.groups, solution.nearest) == ([], {})


@pytest.mark.parametrize("count", [2, 3])
def test_two_or_three_people_are_placed_with_a_radius_that_admits_nothing_checks_them(count):
    points = dict(list(SQUAD.items())[:count])
    (group,) = solve(ranges_between(points)).groups
    assert len(group.names) == count
    assert errors_of(group, points).max() < 0.05
    assert group.error_m.min() > 1


@pytest.mark.parametrize("seed", range(4))
def test_people_in_a_line_are_unsure_sideways(seed):
    rng = np.random.default_rng(seed)
    points = {str(number): (7.0 * number, 0.0) for number in range(8)}
    (group,) = solve(ranges_between(points, lambda: rng.normal(0, 0.05))).groups
    assert len(group.names) == 8
    assert (errors_of(group, points) <= group.error_m).sum() >= 7
    assert 0.4 < group.error_m.max() < 8


def test_groups_out_of_range_or_joined_by_one_range_are_solved_apart():
    far = {name.upper(): (x + 60, y) for name, (x, y) in list(SQUAD.items())[:5]}
    for bridge in ([], [Range("b", "A", 30)], [Range("b", "A", 30), Range("c", "D", math.hypot(26, 3))]):
        near_group, far_group = solve(ranges_between(SQUAD) + ranges_between(far) + bridge).groups
        assert (set(near_group.names), set(far_group.names)) == (set(SQUAD), set(far))
        assert errors_of(far_group, far).max() < 0.1


def test_one_range_gives_a_distance_and_no_point():
    solution = solve([*ranges_between(SQUAD), Range("x", "c", 12)])
    assert "x" not in solution.groups[0].names
    assert solution.nearest == {"x": ("c", 12)}


def test_two_ranges_leave_a_mirror_image_and_so_no_point():
    solution = solve([*ranges_between(SQUAD), Range("x", "a", 25), Range("x", "b", 25)])
    assert list(solution.nearest) == ["x"]


def test_failed_repeated_and_contradictory_ranges_change_nothing():
    odd = [Range("a", "b", value) for value in (0, -4, math.nan, math.inf, 1e9, 41, 30, 30)]
    plain, muddled = (solve(ranges_between(SQUAD) + extra).groups[0] for extra in ([], odd))
    assert errors_of(muddled, SQUAD).max() < 0.05
    assert solve(ranges_between(SQUAD) * 50).groups[0].error_m == pytest.approx(plain.error_m)


def test_an_impossible_triangle_places_nobody():
    solution = solve([Range("a", "b", 10), Range("b", "c", 10), Range("a", "c", 50)])
    assert (solution.groups, len(solution.nearest)) == ([], 3)


def test_random_ranges_never_raise_and_account_for_everyone():
    rng = np.random.default_rng(5)
    for _ in range(40):
        count = rng.integers(2, 9)
        lengths = rng.choice([0.01, 1, 10, 10, 14.14, 4000, rng.uniform(0, 60)], rng.integers(1, 25))
        ranges = [Range(*map(str, rng.choice(count, 2, replace=False)), length) for length in lengths]
        solution = solve(ranges)
        named = [name for group in solution.groups for name in group.names] + list(solution.nearest)
        assert sorted(named) == sorted({name for reading in ranges for name in (reading.a, reading.b)})
        assert all(np.isfinite(group.points).all() and (group.error_m > 0).all() for group in solution.groups)

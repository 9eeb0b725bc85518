import math

import mgrs
import numpy as np
import pytest

from benchmarks.positions import errors_m, tracked
from shared.messages import Fix
from shared.positions.globe import east_north_m, fix_at
from shared.positions.tracker import Tracker
from simulator.scenario import GroundConditions, Scenario

ORIGIN = Fix(51.25, -1.95, 0)
SQUAD = {"a": (0, 0), "b": (40, 0), "c": (42, 35), "d": (-2, 38), "e": (20, 0), "f": (20, 20)}


class Field:
    def __init__(self, gps="", points=SQUAD):
        self.tracker, self.t = Tracker(), 0.0
        self.points, self.gps, self.gps_offset = dict(points), gps, {}

    def run(self, duration_s=2):
        for _ in range(duration_s // 2):
            self.t += 2
            for hub, point in self.points.items():
                ranges = {peer: d for peer, there in self.points.items() if 0 < (d := math.dist(point, there)) < 60}
                fix = fix_at(ORIGIN, *np.add(point, self.gps_offset.get(hub, 0)), 3) if hub in self.gps else None
                self.tracker.add_survey(hub, ranges, fix, self.t)
            layout = self.tracker.layout(self.t)
        return layout


def off_by_m(position, point):
    return math.dist(east_north_m(ORIGIN, position.fix), point)


@pytest.mark.parametrize("gps", ["", "a", "ab", "aeb"])
def test_without_three_fixes_off_a_line_there_is_a_distance_and_no_bearing(gps):
    layout = Field(gps).run(10)
    way = layout.way("a", "c")
    assert (way.distance_m, way.bearing) == (pytest.approx(54.7, abs=0.2), None)
    assert (layout.positions["c"].fix is None) == (not gps)
    if gps:
        assert off_by_m(layout.positions["c"], SQUAD["c"]) <= layout.positions["c"].fix.error_m


@pytest.mark.parametrize("east", [1, -1])
def test_three_fixes_give_north_the_mirror_image_and_the_grid(east):
    points = {hub: (east * x, y) for hub, (x, y) in SQUAD.items()}
    layout = Field("abd", points).run()
    assert layout.way("a", "f").bearing == pytest.approx(45 * east % 360, abs=1)
    assert off_by_m(layout.positions["c"], points["c"]) < 0.3


def test_metres_on_the_ground_agree_with_the_grid():
    start, end = (mgrs.MGRS().toMGRS(f.latitude, f.longitude) for f in (ORIGIN, fix_at(ORIGIN, 300, 400, 0)))
    assert math.hypot(int(end[5:10]) - int(start[5:10]), int(end[10:]) - int(start[10:])) == pytest.approx(500, abs=2)


def test_the_date_line_is_no_edge():
    origin = Fix(0, 179.9999, 0)
    assert east_north_m(origin, fix_at(origin, 50, 0, 0)) == pytest.approx((50, 0), abs=1e-3)


@pytest.mark.parametrize(("jumping", "for_s"), [("b", 200), ("abd", 20)])
def test_a_fix_that_jumps_moves_nobody(jumping, for_s):
    field = Field("abd")
    field.run(10)
    field.gps_offset = dict.fromkeys(jumping, (200, 0))
    for _ in range(for_s // 2):
        assert max(off_by_m(position, SQUAD[hub]) for hub, position in field.run().positions.items()) < 1


def test_a_wrong_fix_from_the_start_gives_no_north():
    field = Field("abd")
    field.gps_offset = {"b": (200, 0)}
    assert field.run(10).way("a", "f").bearing is None


def test_north_lapses_without_fixes_and_the_map_stays_put():
    field = Field("abd")
    before = field.run(10).positions["c"]
    field.gps = ""
    after = field.run(60).positions["c"]
    assert (before.north_known, after.north_known, after.fix) == (True, False, None)
    assert (after.x_m, after.y_m) == pytest.approx((before.x_m, before.y_m), abs=0.1)


def test_a_pin_stands_in_for_a_fix_until_its_hub_moves():
    field = Field("ab")
    field.tracker.set_pins({"d": (fix_at(ORIGIN, *SQUAD["d"], 3), 0)})
    assert field.run(4).way("a", "f").bearing == pytest.approx(45, abs=1)
    for step in range(1, 10):
        field.points["d"] = (-2 + step, 38)
        layout = field.run()
    assert off_by_m(layout.positions["d"], field.points["d"]) < 2
    field.gps = ""
    assert field.run(60).positions["d"].fix is None


def test_someone_silent_keeps_their_point_with_its_age_and_a_growing_radius():
    field = Field("abd")
    before = field.run(10).positions["f"]
    del field.points["f"]
    after = field.run(60).positions["f"]
    assert after.measured_at < 16
    assert after.error_m > 50
    assert (after.x_m, after.y_m) == pytest.approx((before.x_m, before.y_m), abs=0.1)


def test_nobody_jumps_faster_than_a_person_runs():
    field = Field("abd")
    field.run(10)
    field.points["f"] = (20, 52)
    assert off_by_m(field.run().positions["f"], SQUAD["f"]) < 1
    assert off_by_m(field.run(10).positions["f"], (20, 52)) < 1


def test_a_hub_out_of_range_is_found_by_its_own_fix():
    layout = Field("abdx", SQUAD | {"x": (20, 320)}).run(4)
    way = layout.way("f", "x")
    assert way.distance_m == pytest.approx(300, abs=1)
    assert min(way.bearing, 360 - way.bearing) < 1


def test_a_lone_range_gives_a_distance_only():
    layout = Field("abd", SQUAD | {"x": (-50, 70)}).run(4)
    assert "x" not in layout.positions
    assert (layout.way("d", "x").distance_m, layout.way("d", "x").bearing) == (pytest.approx(57.7, abs=0.1), None)
    assert layout.way("a", "x") is None


def test_a_walking_squad_is_followed_without_spinning_or_flipping():
    errors, before = [], None
    for layout, true, _ in tracked(Scenario(ground=GroundConditions(gps_hubs=0)), 60):
        points = {int(hub): (position.x_m, position.y_m) for hub, position in layout.positions.items()}
        errors += list(errors_m(np.array(list(points.values())), true[list(points)]))
        if before:
            assert np.median([math.dist(before[hub], points[hub]) for hub in points.keys() & before.keys()]) < 3.5
        before = points
    assert len(errors) > 0.97 * 21 * 30
    assert np.mean(errors) < 0.6

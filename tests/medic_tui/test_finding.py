from dataclasses import replace

import pytest

from medic_tui.palette import Ink
from medic_tui.text import Span
from medic_tui.widgets.chart import Chart, Marker
from shared.messages import Signal
from shared.positions.layout import Layout, Near, Position
from shared.squad import entries


def place(rig, north_known=True, near=None, **points):
    """Each point is x, y and optionally a group."""
    fields = {"error_m": 1, "measured_at": rig.clock.t, "north_known": north_known}
    positions = {
        f"hub-{name}": Position(x_m=x, y_m=y, group=next(iter(group), 0), **fields)
        for name, (x, y, *group) in points.items()
    }
    rig.board.layouts["alpha"] = Layout(positions, near or {})


def test_the_chart_is_true_to_its_scale_in_both_directions():
    chart = Chart((0, 0), 1.0, 41, 21)
    chart.mark([Marker(x, y, Span(sign), Span("")) for sign, x, y in (("o", 0, 0), ("e", 10, 0), ("n", 0, 10))])
    rows = ["".join(span.text for span in line) for line in chart.lines()]
    assert (rows[10].index("o"), rows[10].index("e"), rows[5].index("n")) == (20, 30, 20)
    assert chart.scale_bar()[0].text.count("▁") == 10 and "10 m" in chart.scale_bar()[0].text


def test_the_map_has_labelled_markers_in_the_colour_of_their_state(rig):
    rig.squad("SimA", "SimD", SimC="red")
    place(rig, medic=(0, 0), simd=(0, 30), simc=(40, 0), sima=(-20, -20))
    screen = rig.press("m")
    assert "30 m N" in rig.row("▶") and "↑ north" in screen
    assert "XSimC" in screen or "SimCX" in screen
    assert sum(span == Span("X", Ink.RED_BLOCK) for line in rig.lines() for span in line) == 2


def test_a_casualty_in_a_crowd_keeps_their_label(rig):
    rig.squad("SimA", "SimD", SimC="red")
    place(rig, medic=(-60, 0), sima=(-6, 0), simc=(0, 0), simd=(6, 0))
    rig.press("home", "down", "m")
    assert "XSimC" in rig.screen()


def test_without_north_there_are_distances_and_no_bearings(rig):
    place(rig, north_known=False, medic=(0, 0), simd=(0, 30))
    assert "NORTH UNKNOWN, may be mirrored" in rig.press("m")
    assert "30 m N" not in rig.screen()
    assert "No bearing: north is unknown" in rig.press("g")
    assert " m " in rig.row("▕▁") and "mirrored" in rig.row("▕▁").lower()


def test_groups_out_of_each_others_range_never_share_a_map(rig):
    place(rig, north_known=False, medic=(0, 0), sima=(5, 5), simd=(0, 0, 1), simc=(9, 0, 1))
    screen = rig.press("m")
    assert "@" not in screen and "1 not on this map" in screen
    assert "No distance from you is known" in rig.press("g")


def test_a_single_range_is_words_and_not_a_point(rig):
    place(rig, near={"hub-simd": Near("hub-simc", 12, rig.clock.t)}, medic=(0, 0), simc=(20, 0))
    screen = rig.press("m")
    assert "12 m from SimC, direction unknown" in screen
    assert "●SimD" not in screen and "SimD●" not in screen


def test_with_no_positions_the_pages_say_so(rig):
    assert "No positions yet" in rig.press("m")
    assert "no ranges and no GPS" in " ".join(rig.press("g").split())


@pytest.mark.parametrize(("step_m", "words"), [(3, "GETTING CLOSER"), (-3, "GETTING FURTHER"), (0, "No clear change")])
def test_go_to_gives_the_bearing_and_whether_the_medic_is_closing(rig, step_m, words):
    rig.press("g")
    for step in range(5):
        rig.squad("SimA", "SimC", "SimD")
        place(rig, medic=(step * step_m, 0), simd=(60, 0))
        rig.screen()
    assert "Bearing 090° true, E" in rig.screen()
    assert words in rig.screen()


def test_an_old_distance_is_never_shown_as_the_way_to_go(rig):
    place(rig, medic=(0, 0), simd=(60, 0))
    rig.wait(30)
    screen = rig.press("g")
    assert "NOT CURRENT" in screen and "Bearing" not in screen


def test_the_nearest_unhurt_soldier_is_neither_abnormal_nor_a_casualty(rig):
    place(rig, medic=(0, 0), simd=(60, 0), simc=(62, 0), sima=(70, 0))
    assert "Nearest unhurt: SimC" in rig.press("g")
    rig.squad("SimA", "SimD", SimC="yellow")
    assert "Nearest unhurt: SimA, 10 m" in rig.screen()
    rig.session.record(rig.board.members["sima"], entries.Tourniquet(site="left-arm"))
    assert "Nearest unhurt: none known" in rig.screen()


async def test_a_signal_goes_to_the_casualty_and_to_those_close_by(rig):
    place(rig, medic=(0, 0), simd=(60, 0), simc=(70, 0), sima=(0, 10))
    async with rig.running():
        rig.press("g", "enter", "2")
        await rig.settle()
    assert rig.link.commands == [("hub-simd", Signal("simd")), ("hub-simc", Signal("simc"))]
    assert "Signalling SimD, SimC" in rig.screen()


def test_someone_whose_node_is_off_has_no_position(rig):
    place(rig, medic=(0, 0), simd=(60, 0))
    rig.hear(replace(rig.board.hub_of(rig.board.members["simd"]), attachments=()))
    assert "no node, so no position" in " ".join(rig.press("g").split())


@pytest.mark.parametrize("text", ["52.10020, 5.20010", "52.10020 5.20010", "31U FT 50693 74466", "31uft5069374466"])
def test_a_position_is_pinned_by_grid_or_by_degrees_and_can_be_unpinned(rig, text):
    rig.press("m", " ", *text, "enter")
    [(_, pin)] = rig.recorded()
    assert (pin.hub, pin.error_m) == ("hub-medic", 10)
    assert (pin.latitude, pin.longitude) == pytest.approx((52.1002, 5.2001), abs=3e-4)
    rig.press(" ", "enter")
    assert rig.board.squad_card("alpha").in_force(entries.Pin) == []


def test_a_coarse_grid_is_pinned_with_the_error_that_it_has(rig):
    rig.press("m", " ", *"31U FT 506 744", "down", "right", "enter")
    [(_, pin)] = rig.recorded()
    assert pin.hub == "hub-simd" and pin.error_m == pytest.approx(71, abs=1)  # To the corners of 100 m.


@pytest.mark.parametrize(
    "text", ["95.0000, 5.0000", "52, 5", "31U FT 5069 744", "99U FT 506 744", "31U AA 506 744", "x"]
)
def test_a_place_that_cannot_be_is_refused(rig, text):
    rig.press("m", " ", *text, "enter")
    assert "✗" in rig.row("▶ Position")
    assert rig.recorded() == []

import math

from hypothesis import given
from hypothesis import strategies as st

from shared.messages import SpareNode, Strip, Survey
from shared.squad import entries
from shared.squad.history import Trend
from shared.vocabulary import Indicator, State
from tests.shared.squad.heard import NOON, Display, event, heard, origin, person, status


def test_rows_come_worst_first_and_by_squad():
    display = Display()
    display.hear(
        heard("Well", 2),
        heard("Unsure", 2, "blue"),
        heard("Fallen", 2, "yellow", ["fall"]),
        heard("Bleeding", 2, "yellow", ["possible-bleeding"]),
        heard("Arrested", 2, "red", ["asystole"]),
        heard("Other", 2, via={"squad": "bravo"}),
        status("hub-silent", "Silent"),
    )
    assert display.names() == ["Arrested", "Bleeding", "Fallen", "Silent", "Unsure", "Other", "Well"]
    assert display.board.squads() == ["alpha", "bravo"]
    assert [member.name for member in display.board.rows("bravo")] == ["Other"]
    assert display.board.counts("alpha") == {"red": 1, "yellow": 2, "blue": 1, "green": 1, "black": 1}


def test_sixteen_seconds_of_silence_is_black_and_keeps_the_last_report():
    display = Display()
    display.play("SimD", 2, 10)
    simd = display.board.members["simd"]
    assert display.wait_until(25.9) == []
    assert display.wait_until(26) == [simd]
    assert display.wait_until(30) == []
    assert (simd.state, simd.report.state, simd.age_s(30), simd.in_state_s(30)) == ("black", "green", 20, 4)


def test_someone_hurt_who_goes_black_stays_above_the_yellow():
    display = Display()
    display.hear(heard("WasRed", 2, "red"), heard("WasYellow", 2, "yellow"), heard("WasGreen", 2))
    display.hear(heard("StrapTorn", 2, "yellow"), heard("StrapTorn", 4, "blue"))
    display.play("Bleeding", 2, 600, "yellow", ["possible-bleeding"])
    assert display.names() == ["WasRed", "StrapTorn", "WasYellow", "Bleeding", "WasGreen"]


def test_a_late_report_fills_history_and_shows_as_a_past_event_without_replacing_the_present():
    display = Display()
    display.play("SimD", 200, 200)
    for t in range(100, 112, 2):
        display.hear(heard("SimD", t, "red", ["asystole"] if t > 104 else [], age_s=200 - t, heart_rate=0))
    simd = display.board.members["simd"]
    assert (simd.state, simd.report.t, simd.reading("heart_rate", 200)) == ("green", 200, (72, 0))
    assert [sample.t for sample in simd.history] == [100, 102, 104, 106, 108, 110, 200]
    [past] = simd.past_events
    assert (past.first_t, past.last_t, past.at, past.report.indicators) == (100, 110, 100, {Indicator.ASYSTOLE})


@given(st.permutations(range(2, 42, 2)), st.booleans())
def test_any_order_of_arrival_gives_the_same_person(order, ages_known):
    display = Display()
    display.play("SimD", 42, 42, "yellow")
    for t in [*order, order[0]]:
        display.hear(heard("SimD", t, "yellow" if t > 20 else "green", age_s=42 - t if ages_known else math.inf))
    simd = display.board.members["simd"]
    assert [sample.t for sample in simd.history] == list(range(2, 44, 2))
    assert (simd.report.t, simd.in_state_s(42)) == (42, 20)


def test_an_old_report_or_a_retained_status_never_makes_anyone_fresh():
    display = Display()
    display.hear(
        status("hub-simd", "SimD", retained=True), heard("SimD", 2, age_s=math.inf), heard("SimK", 2, age_s=60)
    )
    assert display.board.counts() == {State.BLACK: 2}
    assert [member.age_s(0) for member in display.board.rows()] == [math.inf, 60]


def test_a_hub_clock_that_jumps_back_changes_nothing():
    display = Display()
    display.hear(heard("SimD", 2), heard("SimD", 4, "red", via={"time": 5.0}))
    assert display.board.members["simd"].state is State.RED


def test_a_restarted_node_and_a_replaced_hub_carry_on():
    display = Display()
    display.play("SimD", 500, 500)
    display.t = 502
    display.hear(heard("SimD", 2, "blue", run=2, via={"sequence": 501}))
    assert display.board.members["simd"].state is State.BLUE
    display.t = 504
    display.hear(heard("SimD", 4, "yellow", run=2, via={"outbox": 2, "sequence": 1}))
    display.hear(heard("SimD", 498, age_s=6, via={"sequence": 498}))
    assert display.board.members["simd"].state is State.YELLOW


def test_each_slow_value_keeps_its_own_age():
    display = Display()
    display.play("SimD", 2, 2, rmssd_ms=40)
    display.play("SimD", 4, 4, battery_v=3.9)
    display.play("SimD", 6, 10)
    simd = display.board.members["simd"]
    assert [simd.reading(name, 10) for name in ("rmssd_ms", "battery_v", "spo2")] == [(40, 8), (3.9, 6), None]


def test_an_arrow_needs_a_real_change_and_a_present_value():
    display = Display()
    for t in range(2, 122, 2):
        display.play("SimD", t, t, heart_rate=70 + t // 8, breathing_rate=60 if t == 120 else 14, spo2=99 - t / 20)
    simd = display.board.members["simd"]
    arrows = [simd.trend(vital, 120) for vital in ("heart_rate", "breathing_rate", "spo2", "temperature_c")]
    assert arrows == [Trend.RISING, Trend.STEADY, Trend.FALLING, Trend.STEADY]
    display.wait_until(140)
    assert simd.trend("heart_rate", 140) is Trend.STEADY


def test_history_is_bounded():
    display = Display(history_s=300)
    display.play("SimD", 2, 2000)
    assert [sample.t for sample in display.board.members["simd"].history] == list(range(1700, 2002, 2))


def test_the_strip_from_an_alarm_outlasts_later_ones():
    def strip(t, around_alarm):
        sent = origin("SimD", t, age_s=20 - t)
        return Strip(
            origin=sent, person=person("SimD"), run=1, end_t=t, rate_hz=125, samples=(1,), around_alarm=around_alarm
        )

    display = Display()
    display.play("SimD", 20, 20)
    display.hear(strip(10, True), strip(18, False), strip(4, True))
    simd = display.board.members["simd"]
    assert (simd.strip[1].end_t, simd.alarm_strip[1].end_t) == (18, 10)


def test_a_casualty_with_only_a_card_has_a_row_and_no_alarm():
    display = Display()
    display.hear(event(entries.Detail(heading="name", text="Tag 12"), "x1"))
    display.play("SimD", 2, 60)
    assert (display.names(), display.alarms(), display.board.counts()) == (["SimD", "Tag 12"], [], {"green": 1})
    display.hear(event(entries.Triage(category="immediate"), "x1"))
    assert display.names() == ["Tag 12", "SimD"]


def test_a_card_that_was_struck_out_leaves_no_row():
    display, named = Display(), event(entries.Detail(heading="name", text="Tag 12"), "x1")
    display.hear(named, event(entries.Correction(strikes=named.id), "x1"))
    assert display.names() == []


def test_a_timer_started_by_a_clock_that_is_ahead_still_runs():
    display, ahead = Display(), NOON + 7200
    display.hear(event(entries.Tourniquet(site="left-arm", at=ahead - 60), "SimD", ahead))
    display.wait_until(600)
    assert display.board.seconds_since(display.board.members["simd"].card.tourniquets[0].time) == 660


def test_only_each_hubs_newest_survey_of_known_age_is_kept():
    display = Display()
    for name, age_s in (("SimD", 2), ("SimD", 30), ("SimK", math.inf)):
        display.hear(Survey(origin=origin(name, 2, age_s), ranges_m={}, fix=None))
    assert {key: at for key, (_, at) in display.board.surveys.items()} == {("alpha", "hub-simd"): -2}


def test_someone_detached_raises_no_alarm_and_leaves_unless_they_have_a_card():
    display = Display()
    display.hear(status("point", "SimD", "SimK"), event(entries.Triage(category="minimal"), "SimK"))
    display.hear(heard("SimD", 2, via={"hub": "point"}), status("point"), heard("SimD", 4, via={"hub": "point"}))
    assert display.wait_until(60) == []
    assert [(member.state, member.monitored) for member in display.board.rows()] == [("black", False)] * 2
    assert display.alarms() == []
    display.wait_until(700)
    assert display.names() == ["SimK"]


def test_a_last_will_detaches_nobody():
    display = Display()
    display.hear(status("hub-simd", "SimD"), heard("SimD", 2), status("hub-simd", online=False))
    display.wait_until(20)
    assert display.alarms() == [("no-data", False)]
    assert not display.board.hub_of(display.board.members["simd"]).online


def test_moving_to_another_hub_is_not_undone_by_the_old_one():
    display = Display()
    display.hear(status("old", "SimD"), status("new", "SimD"), heard("SimD", 2, via={"hub": "new"}))
    display.hear(status("old", "SimD"), status("old"))
    simd = display.board.members["simd"]
    assert (simd.hub, simd.monitored, simd.state) == ("new", True, "green")


def test_spare_nodes_are_those_heard_by_a_working_hub_and_worn_by_nobody():
    spare, worn = SpareNode(serial=9, name="spare-01"), SpareNode(serial=7, name="node-07")
    display = Display()
    display.hear(status("a", "SimD"), status("b", spare_nodes=(spare, worn)))
    display.hear(status("c", online=False, spare_nodes=(spare,)))
    assert {node: [hub.hub for hub in hubs] for node, hubs in display.board.spare_nodes().items()} == {spare: ["b"]}


def test_a_second_rule_set_answers_beside_the_node_and_is_never_a_path():
    display = Display()
    display.hear(
        event(entries.SecondRules(rules="lsds"), "SimD"), event(entries.SecondRules(rules="pyproject"), "SimK")
    )
    display.play("SimD", 2, 20, temperature_c=36.1, breathing_rate=None)
    display.play("SimK", 20, 20)
    simd, simk = display.board.members["simd"], display.board.members["simk"]
    assert (simd.state, simd.second_opinion.state, simk.second_opinion) == ("green", "yellow", None)
    display.hear(event(entries.SecondRules(rules=""), "SimD"))
    assert simd.second_opinion is None


def test_talk_is_in_the_order_it_was_written():
    first, second = event(entries.Question(text="Litter?")), event(entries.Note(text="Moving"), "SimD")
    display = Display()
    display.hear(second, first, second)
    assert [item.entry.text for item in display.board.talk("alpha")] == ["Litter?", "Moving"]


def test_the_card_moves_a_row_up_for_shock_taken_by_hand_and_down_for_a_confirmed_death():
    display = Display()
    display.hear(heard("Arrested", 2, "red", ["asystole"], heart_rate=0, breathing_rate=0), heard("Well", 2))
    display.hear(event(entries.Signs(pulse=140, systolic=80), "Tag"))
    assert display.names() == ["Arrested", "tag", "Well"]
    display.hear(event(entries.Triage(category="dead"), "Arrested"))
    assert display.names() == ["tag", "Well", "Arrested"]
    display.hear(heard("Arrested", 4, "red", ["apnoea"], breathing_rate=0))
    assert display.names()[0] == "Arrested"


def test_those_lost_while_critical_keep_their_order_and_a_node_taken_off_is_no_recovery():
    display = Display()
    display.hear(heard("A", 2, "red", ["shock"]), heard("B", 2, "red", ["asystole"]), heard("Z", 2, "yellow", ["fall"]))
    display.hear(status("hub-z"))
    display.play("Well", 2, 30)
    assert display.names() == ["B", "A", "Z", "Well"]


def test_someone_triaged_dead_whose_sensors_say_ok_comes_above_the_abnormal():
    display = Display()
    display.hear(heard("A", 2, "yellow", ["fall"]), heard("B", 2), event(entries.Triage(category="dead"), "B"))
    assert display.names() == ["B", "A"]

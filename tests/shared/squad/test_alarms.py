import pytest

from shared.messages import DeviceFaults, LinkChanged
from shared.squad import entries
from shared.vocabulary import Battery, Status
from tests.shared.squad.heard import NOON, Display, event, heard, status

ARREST = ("red", ["asystole"])
SOUNDING, QUIET = [("critical", False)], [("critical", True)]


def arrested(**clocks):
    display = Display(**clocks)
    display.play("SimD", 2, 20)
    display.play("SimD", 22, 40, *ARREST)
    return display


def test_priorities_with_technical_alarms_apart():
    display = Display()
    display.hear(heard("A", 2, battery=Battery.LOW), heard("B", 2, "yellow", ["fall"]), heard("C", 2, *ARREST))
    display.acknowledge()
    listed = [(alarm.subject.person_id, alarm.priority, alarm.text) for alarm in display.board.alarms.listed()]
    assert listed == [("b", "medium", "Fell"), ("c", "high", "No heartbeat"), ("a", "technical", "Battery low")]


def test_a_high_alarm_outlasts_its_cause_until_acknowledged():
    display = arrested()
    display.play("SimD", 42, 1000)
    display.play("SimA", 1000, 1000, "yellow")
    alarm = display.board.alarms.of("simd")[0]
    assert (alarm.active, alarm.text, display.names()) == (False, "No heartbeat", ["SimD", "SimA"])
    display.acknowledge()
    assert display.alarms() == [("abnormal", False)]


def test_a_medium_alarm_ends_with_its_cause():
    display = Display()
    display.play("SimD", 2, 10, "yellow")
    display.play("SimD", 12, 72)
    assert display.alarms() == []


def test_a_cause_that_continues_reminds_after_three_minutes():
    display = arrested()
    display.acknowledge()
    display.play("SimD", 42, 218, *ARREST)
    assert display.alarms() == QUIET
    display.play("SimD", 220, 220, *ARREST)
    assert (display.alarms(), display.board.alarms.listed()[0].sounded_at) == (SOUNDING, 220)


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        (("yellow", ["hypoxia"]), ("red", ["hypoxia"]), SOUNDING),
        (("red", ["hypoxia"]), ("red", ["hypoxia", "asystole"]), SOUNDING),
        (("yellow", ["hypoxia"]), ("yellow", ["hypoxia", "help"]), [("abnormal", False)]),
        (ARREST, ("yellow", ["help"]), [("abnormal", False), *QUIET]),
        (ARREST, ("red", ["asystole", "apnoea"]), QUIET),
        (ARREST, ("yellow", ["extreme-rate"]), QUIET),
        (("yellow", ["fall"]), ("yellow", ["fall", "irregular"]), [("abnormal", True)]),
    ],
)
def test_only_a_worse_cause_sounds_again_at_once(before, after, expected):
    display = Display()
    display.play("SimD", 2, 10, *before)
    display.acknowledge()
    display.play("SimD", 12, 12, *after)
    assert display.alarms() == expected


@pytest.mark.parametrize(("over", "under"), [("yellow", "green"), ("red", "yellow")])
def test_hovering_at_a_limit_makes_one_alarm(over, under):
    display, soundings = Display(), set()
    for start in range(2, 170, 24):
        display.play("SimD", start, start + 4, over)
        if start == 2:
            display.acknowledge()
        display.play("SimD", start + 6, start + 22, under)
        soundings |= {(alarm.key, alarm.sounded_at, alarm.acknowledged) for alarm in display.board.alarms.listed()}
    assert len(soundings) == 1


def test_a_second_arrest_is_a_new_alarm():
    display = arrested()
    display.acknowledge()
    display.play("SimD", 42, 80)
    display.play("SimD", 82, 82, *ARREST)
    assert display.alarms() == SOUNDING


def test_an_acknowledgement_matches_across_clocks_and_joining_times():
    acknowledgement = arrested(wall_s=-7200).acknowledge()
    watching, late = arrested(clock_s=5000, wall_s=86400), Display(clock_s=-100)
    late.t = 100
    watching.hear(acknowledgement)
    late.hear(acknowledgement)
    watching.play("SimD", 42, 98, *ARREST)
    for display in (watching, late):
        display.play("SimD", 100, 218, *ARREST)
        assert display.alarms() == QUIET
        assert display.board.alarms.listed()[0].acknowledged_by == "medic"
        display.play("SimD", 220, 220, *ARREST)
        assert display.alarms() == SOUNDING


def test_a_delayed_acknowledgement_does_not_silence_a_later_alarm():
    acknowledgement, apart = arrested().acknowledge(), arrested()
    apart.play("SimD", 42, 80)
    apart.play("SimD", 82, 90, *ARREST)
    apart.hear(acknowledgement)
    assert apart.alarms() == SOUNDING


def test_a_late_joiner_learns_from_history_that_the_acknowledged_alarm_had_ended():
    late = Display()
    late.hear(arrested().acknowledge())
    late.play("SimD", 100, 100, *ARREST)
    late.hear(heard("SimD", 70, age_s=30))
    assert late.alarms() == SOUNDING


@pytest.mark.parametrize("other", [{"name": "SimK"}, {"name": "SimD", "run": 2}])
def test_an_acknowledgement_is_for_one_person_and_one_run_of_their_node(other):
    display = Display()
    display.hear(arrested().acknowledge(), heard(t=30, state="red", indicators=["asystole"], **other))
    assert display.alarms() == SOUNDING


def test_silence_is_no_recovery():
    display = arrested()
    display.acknowledge()
    display.wait_until(60)
    assert [alarm.text for alarm in display.board.alarms.listed()] == ["No heartbeat", "No data, was CRITICAL"]
    display.wait_until(221)
    assert display.alarms() == [*SOUNDING, ("no-data", False)]


def test_blue_alarms_only_after_thirty_seconds_in_a_row():
    display = Display()
    display.play("SimD", 2, 28, "blue")
    display.play("SimD", 30, 30)
    display.play("SimD", 32, 60, "blue")
    assert display.alarms() == []
    display.play("SimD", 62, 62, "blue")
    assert display.alarms() == [("uncertain", False)]


def test_a_strap_that_comes_off_is_one_technical_alarm():
    display = Display()
    display.play("SimD", 2, 60, "blue", heart_rate=None, heart_status=Status.LEADS_OFF)
    assert [(alarm.priority, alarm.text) for alarm in display.board.alarms.listed()] == [
        ("technical", "Leads off: heart")
    ]


def test_a_battery_that_gets_worse_sounds_again():
    display = Display()
    display.play("SimD", 2, 2, battery=Battery.LOW)
    display.acknowledge()
    display.play("SimD", 4, 100)
    assert display.alarms() == [("battery", True)]
    display.play("SimD", 102, 102, battery=Battery.NEARLY_DEAD)
    assert display.alarms() == [("battery", False)]


def test_acknowledging_one_silence_does_not_cover_the_next():
    display = Display()
    display.play("SimD", 2, 10)
    display.wait_until(30)
    display.acknowledge()
    assert display.alarms() == [("no-data", True)]
    display.play("SimD", 32, 60)
    display.wait_until(80)
    assert display.alarms() == [("no-data", False)]


def test_a_lost_broker_is_one_alarm_and_not_one_for_each_person():
    display = Display()
    display.hear(heard("SimD", 2), heard("SimK", 2), LinkChanged(False, "refused"))
    display.wait_until(60)
    assert display.alarms() == [("link", False)]
    display.hear(LinkChanged(True))
    display.wait_until(62)
    assert display.alarms() == []
    display.wait_until(76)
    assert display.alarms() == [("no-data", False)] * 2


def test_device_faults_alarm_remind_and_clear():
    display = Display()
    display.hear(DeviceFaults(device="station", faults=("disk full",)))
    acknowledgement = display.acknowledge()
    display.wait_until(179)
    assert display.alarms() == [("device", True)]
    display.wait_until(180)
    assert display.alarms() == [("device", False)]
    display.hear(DeviceFaults(device="station", faults=()))
    assert display.alarms() == []

    restarted = Display()
    restarted.hear(acknowledgement)
    restarted.wait_until(1)
    restarted.hear(DeviceFaults(device="station", faults=("disk full",)), status("hub-1", faults=("no radio",)))
    assert restarted.alarms() == [("device", False)] * 2


def test_red_in_a_backlog_is_a_past_alarm_unless_someone_saw_it_at_the_time():
    def reconnected():
        display = Display()
        display.play("SimD", 600, 600)
        display.hear(*(heard("SimD", t, *ARREST, age_s=600 - t) for t in range(22, 42, 2)))
        return display

    display, told = reconnected(), reconnected()
    assert [alarm.text for alarm in display.board.alarms.listed()] == ["Was CRITICAL: No heartbeat"]
    told.hear(arrested().acknowledge())
    display.acknowledge()
    assert display.alarms() == told.alarms() == []


def test_taking_the_node_off_a_casualty_is_not_silent():
    display = arrested()
    display.hear(status("hub-simd"))
    display.wait_until(2000)
    assert [alarm.text for alarm in display.board.alarms.listed()] == ["No heartbeat", "Node taken off while CRITICAL"]


def test_a_tourniquet_calls_before_two_hours_and_again_at_six_until_it_is_off():
    display, applied = Display(), event(entries.Tourniquet(site="left-leg"), "SimD")
    display.hear(
        applied, event(entries.TourniquetCheck(tourniquet=applied.id, outcome="reassessed"), "SimD", NOON + 60)
    )
    display.wait_until(104 * 60)
    assert display.alarms() == []
    display.wait_until(105 * 60)
    assert display.board.alarms.listed()[0].text == "Tourniquet left leg on 1h45"
    display.acknowledge()
    display.wait_until(5 * 3600)
    assert display.alarms() == [("tourniquet", True)]
    display.wait_until(6 * 3600)
    assert display.alarms() == [("tourniquet", False)]
    display.hear(event(entries.TourniquetCheck(tourniquet=applied.id, outcome="converted"), "SimD"))
    assert display.alarms() == []


LIFELESS = {"heart_rate": 0, "breathing_rate": 0}


def triaged_dead():
    display = Display()
    display.play("SimD", 2, 40, *ARREST, **LIFELESS)
    display.acknowledge()
    call = event(entries.Triage(category="dead"), "SimD")
    display.hear(call)
    display.play("SimD", 42, 600, "red", ["asystole", "no-life-signs"], **LIFELESS)
    return display, call


def test_someone_triaged_dead_stays_quiet_until_the_category_is_changed():
    display, call = triaged_dead()
    assert display.alarms() == QUIET
    display.hear(event(entries.Triage(category="immediate", replaces=(call.id,)), "SimD"))
    assert display.alarms() == SOUNDING


@pytest.mark.parametrize("state", ["green", "yellow", "red"])
def test_a_life_sign_in_someone_triaged_dead_sounds_at_once_and_stays(state):
    display, _ = triaged_dead()
    display.play("SimD", 602, 602, state, breathing_rate=0)
    assert ("life-signs", False) in display.alarms()
    display.play("SimD", 604, 900, *ARREST, **LIFELESS)
    assert ("life-signs", False) in display.alarms()

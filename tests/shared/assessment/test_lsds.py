import itertools

import pytest

from tests.shared.assessment.courses import Course, first, states

HEART = {None: "absent", 0: "zero", 35: "low", 75: "normal", 175: "high"}
BREATHING = {None: "absent", 0: "zero", 5: "low", 15: "normal", 36: "high"}


def matrix_state(heart, breathing, activity, temperature):
    """The decision matrix written as code, apart from the rule file."""
    rates = [grade for grade in (HEART[heart], BREATHING[breathing]) if grade != "absent"]
    if not rates:
        return "blue"
    if set(rates) == {"zero"}:
        return "red"
    if len(rates) == 1 and temperature == 34.5:
        return "yellow"
    if set(rates) == {"normal"} or (set(rates) == {"high"} and activity == "high"):
        return "green"
    slipping_band = heart is None and rates == ["low"] and activity not in (None, "none") and temperature is None
    return "blue" if slipping_band else "yellow"


def test_every_mix_of_inputs_follows_the_decision_matrix():
    for mix in itertools.product(HEART, BREATHING, (None, "none", "low", "medium", "high"), (None, 34.5, 37.2)):
        heart, breathing, activity, temperature = mix
        last = Course("lsds").hold(40, heart=heart, breathing=breathing, activity=activity, temperature_c=temperature)[
            -1
        ]
        state = matrix_state(*mix)
        full = 80 if None in (heart, breathing) else 100 if activity else 90
        assert (last.state, last.confidence) == (state, 0 if state == "blue" else full), mix


@pytest.mark.parametrize(("heart", "state"), [(39, "yellow"), (40, "green"), (160, "green"), (161, "yellow")])
def test_a_limit_is_itself_normal(heart, state):
    assert Course("lsds").hold(20, heart=heart)[-1].state == state


def test_confidence_grows_with_persistence():
    assert [report.confidence for report in Course("lsds").hold(18)] == [10, 40, 50, 60, 70, 80, 90, 100, 100]


def test_one_step_on_the_ladder_costs_less_than_a_leap():
    course = Course("lsds")
    course.hold(30)
    assert next(report for report in course.hold(30, heart=200) if report.state == "yellow").confidence == 20

    course = Course("lsds")
    course.hold(2, heart=170, breathing=15)
    assert course.hold(2, heart=1, breathing=0)[0].confidence == 20  # Yellow-high to yellow-low, and 1 for persistence.


def test_a_tie_between_activities_goes_to_the_lower():
    course = Course("lsds")
    course.hold(30, heart=175, breathing=36, activity="high")
    assert [report.state for report in course.hold(8, heart=175, breathing=36)] == ["green"] * 3 + ["yellow"]


@pytest.mark.parametrize("rules", ["lsds", "healthy-adult"])
@pytest.mark.parametrize(
    ("fields", "indicator", "after_s"),
    [
        ({"heart": 0}, "no-life-signs", 240),
        ({"heart": 25}, "prolonged-bradycardia", 600),
        ({"breathing": 0}, "prolonged-apnoea", 300),
    ],
)
def test_the_three_exceptions_are_red_and_certain(rules, fields, indicator, after_s):
    raised = first(Course(rules).hold(620, **fields), indicator)
    assert (raised.t, raised.state, raised.confidence) == (after_s, "red", 100)


def test_unknown_readings_never_count_toward_an_exception():
    course = Course("lsds")
    reports = course.hold(230, heart=0) + course.hold(6, heart=None) + course.hold(8, heart=0)
    assert first(reports + course.hold(600, heart=None), "no-life-signs") is None


def test_a_stopped_heart_is_not_green_on_the_strength_of_its_average():
    course = Course("lsds")
    course.hold(30)
    assert "green" not in states(course.hold(30, heart=0))

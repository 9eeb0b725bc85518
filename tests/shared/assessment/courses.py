"""Runs the assessor through stretches of made-up vitals."""

from shared.assessment.engine import Assessor
from shared.assessment.rules import load_rules
from shared.vocabulary import Activity, Indicator, Status, Vitals


def vitals(heart=72, breathing=14, activity="none", signs=(), **others):
    fields = {
        "heart_rate": heart,
        "heart_status": Status.NOISY if heart is None else Status.OK,
        "breathing_rate": breathing,
        "breathing_status": Status.NOISY if breathing is None else Status.OK,
        "activity": activity and Activity(activity),
        "signs": frozenset(map(Indicator, signs)),
    }
    return Vitals(**fields | others)


class Course:
    def __init__(self, rules="healthy-adult", baseline=None):
        self.assessor = Assessor(load_rules(rules), baseline)
        self.t = 0

    def hold(self, duration_s, **fields):
        """The reports of one stretch. A field given as (first, last) changes evenly over it."""
        reports, count = [], duration_s // 2
        for step in range(1, count + 1):
            now = {
                name: value[0] + (value[1] - value[0]) * step / count if isinstance(value, tuple) else value
                for name, value in fields.items()
            }
            self.t += 2
            reports.append(self.assessor.assess(self.t, vitals(**now)))
        return reports


def settled(**fields):
    course = Course()
    course.hold(30, **fields)
    return course


def states(reports):
    return {report.state for report in reports}


def first(reports, indicator):
    return next((report for report in reports if indicator in report.indicators), None)

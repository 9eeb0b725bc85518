import json
import math

from benchmarks.light_hubs import report_at
from remote_station.latest import LatestReports
from shared.messages import Origin, Person, ReportHeard


def heard(sequence, age_s=0.0, hub="hub-01"):
    origin = Origin(squad="alpha", hub=hub, outbox=1, sequence=sequence, time=1e9, age_s=age_s)
    return ReportHeard(origin=origin, person=Person("p", "Pat"), serial=1, run=1, report=report_at(2 * sequence))


def published(latest, now):
    return [(json.loads(payload)["t"], json.loads(payload)["state"]) for _, payload in latest.changes(now)]


def test_a_report_is_published_once_and_then_as_black_when_its_wearer_falls_silent():
    latest = LatestReports()
    latest.hear(heard(1), now=0)
    assert [published(latest, now) for now in (1, 15, 16, 30)] == [[(2, "green")], [], [(2, "black")], []]
    latest.publish_all_again()
    assert published(latest, now=31) == [(2, "black")]


def test_a_late_report_never_replaces_a_newer_one():
    latest = LatestReports()
    for report in (heard(5), heard(4), heard(9, age_s=3, hub="hub-02"), heard(5, age_s=math.inf)):
        latest.hear(report, now=0)
    assert published(latest, now=0) == [(10, "green")]


def test_a_report_of_unknown_age_is_published_as_black():
    latest = LatestReports()
    latest.hear(heard(1, age_s=math.inf), now=0)
    assert published(latest, now=0) == [(2, "black")]

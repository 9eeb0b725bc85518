import pytest

from shared.squad.by_hand import hand_warnings
from shared.squad.card import Card
from shared.squad.entries import Correction, Signs
from shared.squad.handover import Reading, mist
from shared.squad.printable_card import card_html
from shared.vocabulary import Status
from tests.shared.squad.heard import NOON, event, report


def card_with(*taken):
    card = Card()
    for minute, signs in taken:
        card.add(event(Signs(**signs), "Tag1", NOON + 60 * minute))
    return card


@pytest.mark.parametrize(
    ("taken", "warnings"),
    [
        ([(0, {"pulse": 100, "systolic": 100})], [("shock index 1.0", 0)]),
        ([(0, {"pulse": 99, "systolic": 100, "breathing": 30, "spo2": 90, "avpu": "pain"})], []),
        ([(0, {"pulse": 140}), (2, {"systolic": 100})], [("shock index 1.4", 0)]),
        ([(0, {"pulse": 140}), (20, {"systolic": 100})], []),
        ([(0, {"pulse": 140, "systolic": 100}), (20, {"pulse": 150}), (21, {"pain": 3})], [("shock index 1.4", 0)]),
        ([(0, {"pulse": 140, "systolic": 100}), (9, {"pulse": 90, "systolic": 110})], []),
        ([(9, {"pulse": 140, "systolic": 100}), (0, {"pulse": 90, "systolic": 110})], [("shock index 1.4", 9)]),
        ([(0, {"pulse": 0, "breathing": 0})], [("no pulse", 0), ("not breathing", 0)]),
        ([(0, {"systolic": 70}), (1, {"avpu": "unresponsive"})], [("systolic 70", 0), ("unresponsive", 1)]),
        ([(0, {"spo2": 85, "breathing": 36})], [("SpO2 85", 0), ("breathing 36", 0)]),
    ],
)
def test_the_latest_of_each_sign_warns_with_the_time_that_it_was_taken(taken, warnings):
    assert hand_warnings(card_with(*taken)) == [(words, NOON + 60 * minute) for words, minute in warnings]


def test_striking_out_the_reading_ends_its_warning():
    card = card_with((0, {"pulse": 140, "systolic": 80}))
    card.add(event(Correction(strikes=card.history[0].event.id), "Tag1"))
    assert hand_warnings(card) == []


@pytest.mark.parametrize(("minute", "age_s", "warns"), [(5, 1, True), (5, 60, False), (16, 1, False)])
def test_a_recent_pressure_is_set_against_a_current_heart_rate_without_the_node(minute, age_s, warns):
    card, reading, now = (
        card_with((0, {"systolic": 100})),
        Reading(report(2, heart_rate=125), age_s),
        NOON + 60 * minute,
    )
    assert ("shock index 1.2 at 0800Z" in mist(card, reading, now).signs[-1]) is warns
    assert ("shock index 1.2" in card_html("Tag1", card, reading, now, simulated=True)) is warns


@pytest.mark.parametrize(("status", "words"), [(Status.FIBRILLATION, "VF"), (Status.LEADS_OFF, "unknown (leads off)")])
def test_a_handover_says_why_there_is_no_heart_rate(status, words):
    reading = Reading(report(2, heart_rate=None, heart_status=status), 1)
    assert f"heart rate {words}," in mist(Card(), reading, NOON).signs[0]

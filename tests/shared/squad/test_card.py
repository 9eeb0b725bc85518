from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from shared.squad import entries
from shared.squad.card import Card
from shared.squad.entries import KINDS, read_entry
from shared.squad.terms import Category, Heading, Precedence
from tests.shared.squad.heard import NOON, event


def card_of(*events):
    card = Card()
    for each in events:
        card.add(each)
    return card


def written_apart():
    first = event(entries.Triage(category="delayed"))
    tourniquet = event(entries.Tourniquet(site="left-leg"))
    slip = event(entries.Dose(substance="drug", name="slip", amount="1 g", route="iv"))
    here = [
        entries.Triage(category="immediate", replaces=(first.id,)),
        entries.Detail(heading="allergies", text="penicillin"),
        entries.Evacuation(precedence="urgent"),
        entries.Tourniquet(site="left-leg", type="CAT", at=NOON, replaces=(tourniquet.id,)),
    ]
    there = [
        entries.Triage(category="minimal", replaces=(first.id,)),
        entries.Detail(heading="allergies", text="latex"),
        entries.Evacuation(precedence="routine"),
        entries.TourniquetCheck(tourniquet=tourniquet.id, outcome="converted"),
        entries.Correction(strikes=slip.id),
    ]
    return [first, tourniquet, slip, *map(event, here), *(event(entry, device="medic-2") for entry in there)]


@given(st.permutations(written_apart() * 2))
def test_two_medics_who_write_apart_lose_nothing_in_any_order_of_arrival(events):
    card = card_of(*events)
    assert card.categories == [Category.IMMEDIATE, Category.MINIMAL]
    assert card.detail(Heading.ALLERGIES) == "penicillin / latex"
    assert card.evacuation.precedence is Precedence.URGENT
    assert [(each.type, each.time, each.on) for each in card.tourniquets] == [("CAT", NOON, False)]
    assert card.in_force(entries.Dose) == []
    assert len(card.history) == len(events) / 2


def test_two_medics_who_amend_one_tourniquet_apart_leave_one_with_the_earlier_time():
    first = event(entries.Tourniquet(site="left-leg"))
    typed = event(entries.Tourniquet(site="left-leg", type="CAT", at=NOON, replaces=(first.id,)))
    backdated = event(entries.Tourniquet(site="left-leg", at=NOON - 600, replaces=(first.id,)), device="medic-2")
    card = card_of(first, typed, backdated)
    assert [(each.type, each.time) for each in card.tourniquets] == [("CAT", NOON - 600)]


def test_striking_out_an_entry_brings_back_the_one_that_it_replaced():
    first = event(entries.Triage(category="immediate"))
    second = event(entries.Triage(category="dead", replaces=(first.id,)))
    correction = event(entries.Correction(strikes=second.id))
    assert card_of(first, second).category is Category.DEAD
    assert card_of(first, second, correction).category is Category.IMMEDIATE
    assert (
        card_of(first, second, correction, event(entries.Correction(strikes=correction.id))).category is Category.DEAD
    )


def test_striking_out_one_in_the_middle_does_not_bring_back_the_first():
    first = event(entries.Triage(category="immediate"))
    second = event(entries.Triage(category="minimal", replaces=(first.id,)))
    third = event(entries.Triage(category="delayed", replaces=(second.id,)))
    assert card_of(first, second, third, event(entries.Correction(strikes=second.id))).categories == [Category.DELAYED]


def test_entries_that_replace_each_other_do_not_hang_the_fold():
    one = replace(event(entries.Note(text="one", replaces=("two",))), id="one")
    two = replace(event(entries.Note(text="two", replaces=("one",))), id="two")
    assert len(card_of(one, two).history) == 2


def test_a_field_from_a_newer_device_is_skipped_and_a_newer_kind_is_ignored():
    note = event(entries.Note(text="hello"))
    assert read_entry(replace(note, data={"text": "hello", "urgent": True})) == entries.Note(text="hello")
    assert read_entry(replace(note, kind="photograph")) is None


@pytest.mark.parametrize("rules", ["../rules.toml", "/etc/passwd", "a\nb"])
def test_a_second_rule_set_is_never_a_path(rules):
    assert read_entry(replace(event(entries.SecondRules(rules="")), data={"rules": rules})) is None


_JSON = st.sampled_from([None, -1, 7, 1e400, float("nan"), "", "left-leg", "x" * 999, ["x"], [[]], {}, True])
_FIELDS = sorted({name for kind in KINDS.values() for name in kind.__annotations__} | {"at", "replaces"})


@given(st.sampled_from(sorted(KINDS)), st.dictionaries(st.sampled_from(_FIELDS), _JSON))
def test_any_data_is_either_read_whole_or_left_off_the_card(kind, data):
    card = Card()
    entry = card.add(replace(event(entries.Note(text="x")), kind=kind, data=data))
    assert [item.entry for item in card.history] == ([] if entry is None else [entry])

"""The casualty card, beside its body map."""

from medic_tui.palette import Ink
from medic_tui.session import Session
from medic_tui.text import Line, Span, hanging, paragraph, side_by_side
from medic_tui.widgets.body_map import MAP_WIDTH, Place, body_map
from shared.squad import entries
from shared.squad.card import Card
from shared.squad.handover import describe_triage, missing_entries, mist, timed
from shared.squad.member import Member
from shared.squad.terms import Heading
from shared.squad.wording import describe, zulu_date

_LEAST_TEXT_WIDTH = 40


def card_map(card: Card, cursor: Place | None = None) -> list[Line]:
    injured = {(injury.face, injury.region) for _, injury in card.in_force(entries.Injury)}
    return body_map(injured, {tourniquet.site for tourniquet in card.tourniquets if tourniquet.on}, cursor)


def card_lines(session: Session, member: Member, width: int) -> list[Line]:
    """Each section stands beside the key that adds to it."""
    card, handover = member.card, mist(member.card, None, session.time)
    details = [heading for heading in Heading if heading is not Heading.ALLERGIES and card.detail(heading)]
    sections = (
        ("p", "Details", [", ".join(f"{heading.label} {card.detail(heading)}" for heading in details)]),
        ("p", "Allergies", [card.detail(Heading.ALLERGIES)]),
        ("s", "Triage", [describe_triage(card)]),
        ("e", "Evacuate", [describe(plan).removeprefix("evacuate ") for _, plan in card.in_force(entries.Evacuation)]),
        ("b", "Mechanism", handover.mechanism),
        ("i", "Injuries", handover.injuries),
        ("t", "TQ", [words.replace(" tourniquet", "", 1) for words in handover.treatments[: len(card.tourniquets)]]),
        ("v", "Vitals", timed(card, entries.Signs)),
        ("x", "Treatment", timed(card, entries.Treatment)),
        ("d", "Given", timed(card, entries.Dose)),
        ("n", "Notes", timed(card, entries.Note)),
        ("u", "Corrected", [_corrections(card)]),
    )
    beside = width >= MAP_WIDTH + _LEAST_TEXT_WIDTH
    text_width = width - MAP_WIDTH - 2 if beside else width
    lines = [line for text in missing_entries(card) for line in paragraph(text, text_width, Ink.RED)]
    for key, title, texts in sections:
        label = [Span(f" {key if session.link else ' '} ", Ink.ACCENT), Span(f"{title:<10}", Ink.FAINT)]
        for text in list(filter(None, texts)) or ["–"]:
            lines += hanging(label, text, text_width, Ink.FAINT if text == "–" else Ink.PLAIN)
            label = [Span(" " * 13)]
    opened = "No entries yet" if card.opened is None else f"Opened {zulu_date(card.opened)}"
    figure = [*card_map(card), [], [Span("X injury  T tourniquet", Ink.FAINT)], [Span(opened, Ink.FAINT)]]
    return side_by_side(lines, text_width + 1, figure) if beside else lines + figure


def _corrections(card: Card) -> str:
    count = sum(not card.is_in_force(item.event.id) for item in card.history)
    return f"{count}, kept in the log" if count else ""

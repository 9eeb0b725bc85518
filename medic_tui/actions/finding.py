"""Helping to find someone: a signal from the nodes around them, and a position pinned by hand."""

import asyncio
import re
from collections.abc import Sequence

from medic_tui.session import Session
from medic_tui.whereabouts import hub_worn, neighbours
from medic_tui.widgets.fields import ChoiceField, FieldError, TextField
from medic_tui.widgets.form import Form
from medic_tui.widgets.menu import Choice, Menu
from shared.messages import Fix, Signal
from shared.positions.grid import read_grid
from shared.squad import entries
from shared.squad.member import Member

AROUND_M = 30  # A flash from farther off than this would draw the medic away.
MOST_AROUND = 3
COARSEST_PIN_M = 200
_OWN = "you"
_DEGREES = re.compile(r"([-+]?\d+(?:\.\d+)?)\s*[,; ]\s*([-+]?\d+(?:\.\d+)?)", re.ASCII)
_DEGREE_M = 111_000


def signal(session: Session, member: Member) -> None:
    """It asks first, because a flash or a buzz can give a position away."""
    around = [other for other, way in neighbours(session, member)[:MOST_AROUND] if way.distance_m <= AROUND_M]
    choices = [Choice("1", "their own node", lambda: _start_signals(session, [member]))]
    if around:
        names = ", ".join(other.name for other in around)
        choices.append(Choice("2", f"theirs, and {names}", lambda: _start_signals(session, [member, *around])))
    session.ask(Menu(f"{member.name}: flash or buzz…", choices))


def _start_signals(session: Session, members: Sequence[Member]) -> None:
    async def send() -> None:
        commands = (session.command(member.squad, hub_worn(member) or None, Signal(member.id)) for member in members)
        answers = list(zip(members, await asyncio.gather(*commands), strict=True))
        done = ", ".join(member.name for member, answer in answers if answer.done) or "nobody"
        failures = "".join(f". NOT {member.name}: {answer.cause}" for member, answer in answers if not answer.done)
        session.say(f"Signalling {done}{failures}", failed=bool(failures))

    session.back()
    session.say("Sending the signal…")
    session.spawn(send())


def pin(session: Session, member: Member | None) -> None:
    squad = member.squad if member else session.squad or session.squads[0]
    hubs = {_OWN: session.settings.hub} | ({f"{member.name} ({member.hub})": hub_worn(member)} if member else {})
    known = {label: hub for label, hub in hubs.items() if hub}
    if not known:
        session.say("Choose someone who wears a node")
        return
    whose = ChoiceField("hub", "Who is there", list(known), next(iter(known)))
    place = TextField("place", "Position", hint="MGRS or lat, lon; empty unpins")
    error = TextField("error_m", "Sure to, m", "10")

    def submit() -> None:
        hub = known[whose.value]
        if place.value:
            session.record_in(squad, None, _pin_entry(hub, place, error))
            return
        pins = [item for item, entry in session.board.squad_card(squad).in_force(entries.Pin) if entry.hub == hub]
        if not pins:
            raise FieldError(place.name, "needed")
        session.record_in(squad, None, *(entries.Correction(strikes=item.event.id, reason="unpinned") for item in pins))

    session.ask(Form("Pin a known position", [place, whose, error], submit))


def _pin_entry(hub: str, place: TextField, error: TextField) -> entries.Pin:
    fix, error_m = _read_place(place), error.whole_number()
    if abs(fix.latitude) > 90 or abs(fix.longitude) > 180:
        raise FieldError(place.name, "not on the globe")
    if fix.error_m > COARSEST_PIN_M:
        raise FieldError(place.name, "too few digits")
    if error_m is None or error_m < 1:
        raise FieldError(error.name, "at least 1")
    return entries.Pin(hub=hub, latitude=fix.latitude, longitude=fix.longitude, error_m=max(error_m, fix.error_m))


def _read_place(place: TextField) -> Fix:
    """Its error is how far off the writing itself may be."""
    if degrees := _DEGREES.fullmatch(place.value):
        decimals = min(len(part.partition(".")[2]) for part in degrees.groups())
        return Fix(float(degrees[1]), float(degrees[2]), _DEGREE_M / 10**decimals)
    try:
        return read_grid(place.value)
    except ValueError as cause:
        raise FieldError(place.name, str(cause)) from None

"""The rest of the casualty card: injuries, mechanism, treatments, what was given, particulars and precedence."""

from collections.abc import Callable

from pydantic import ValidationError

from medic_tui.actions.timing import MinutesAgo
from medic_tui.palette import Ink
from medic_tui.screens.card import card_map
from medic_tui.session import Session
from medic_tui.text import Line, Span, side_by_side
from medic_tui.views import Key, Sheet
from medic_tui.widgets.body_map import MAP_WIDTH, Place, neighbour
from medic_tui.widgets.fields import ChoiceField, FieldError, TextField
from medic_tui.widgets.form import Form, field_error
from medic_tui.widgets.menu import Menu, numbered
from shared.squad import entries
from shared.squad.member import Member
from shared.squad.terms import Care, Carriage, Cause, Face, Heading, Nationality, Precedence, Region, Route, Substance

_NEED_WORDS = (Cause.OTHER, Care.OTHER_DRESSING)


def _with_remark(session: Session, member: Member, title: str, entry: Callable[[str], entries.Entry]) -> None:
    remark = TextField("text", "What", hint="optional")
    session.ask(Form(f"{member.name}: {title}", [remark], lambda: session.record(member, entry(remark.value))))


class InjurySheet(Sheet):
    def __init__(self, session: Session, member: Member) -> None:
        self.title = f"{member.name}: where is the injury?"
        self._session, self._member = session, member
        self._place: Place = (Face.FRONT, Region.ABDOMEN)

    def _move(self, right: int, down: int) -> None:
        self._place = neighbour(self._place, right, down)

    def _turn_over(self) -> None:
        face, region = self._place
        self._place = (Face.BACK if face is Face.FRONT else Face.FRONT, region)

    def _mark(self) -> None:
        face, region = self._place
        title = f"injury, {region.label}, {face.label}"
        _with_remark(
            self._session, self._member, title, lambda text: entries.Injury(face=face, region=region, text=text)
        )

    def keys(self) -> list[Key]:
        return [
            Key(("up",), lambda: self._move(0, -1), hint="move", shown_as="← ↑ ↓ →"),
            Key(("down",), lambda: self._move(0, 1)),
            Key(("left",), lambda: self._move(-1, 0)),
            Key(("right",), lambda: self._move(1, 0)),
            Key((" ", "tab"), self._turn_over, hint="front or back"),
            Key(("enter",), self._mark, hint="mark"),
        ]

    def lines(self, width: int, height: int) -> list[Line]:
        face, region = self._place
        words = [
            [Span(f"{region.label}, {face.label}".upper(), Ink.ACCENT)],
            [Span("Their left and right.", Ink.FAINT)],
        ]
        figure = [[Span("  "), *line] for line in card_map(self._member.card, self._place)]
        return side_by_side(figure, MAP_WIDTH + 6, [[], *words])[:height]


def injury(session: Session, member: Member) -> None:
    session.ask(InjurySheet(session, member))


def mechanism(session: Session, member: Member) -> None:
    def record(cause: Cause) -> None:
        if cause in _NEED_WORDS:
            _with_remark(session, member, "mechanism", lambda text: entries.Mechanism(cause=cause, text=text))
        else:
            session.record(member, entries.Mechanism(cause=cause))

    session.ask(Menu(f"{member.name}: mechanism", numbered(Cause, lambda cause: cause.label, record)))


def treatment(session: Session, member: Member) -> None:
    def record(care: Care) -> None:
        if care in _NEED_WORDS:
            _with_remark(session, member, care.label, lambda text: entries.Treatment(care=care, text=text))
        else:
            session.record(member, entries.Treatment(care=care))

    session.ask(Menu(f"{member.name}: treatment", numbered(Care, lambda care: care.label, record)))


def dose(session: Session, member: Member) -> None:
    name, amount = TextField("name", "Name"), TextField("amount", "Amount", hint="with its unit")
    route = ChoiceField[Route | None]("route", "Route", [None, *Route], None)
    substance = ChoiceField("substance", "Kind", list(Substance), Substance.DRUG)
    ago = MinutesAgo()

    def submit() -> None:
        if amount.value.startswith(("-", "−")):
            raise FieldError(amount.name, "cannot be negative")
        if amount.value.replace(".", "").replace(",", "").isdecimal():
            raise FieldError(amount.name, "needs a unit")
        fields = {"name": name.value, "amount": amount.value, "route": route.value, "substance": substance.value}
        session.record(member, entries.Dose.model_validate(fields | {"at": ago.moment(session)}))

    allergies = member.card.detail(Heading.ALLERGIES)
    title = f"{member.name}: given" + (f". ALLERGIES: {allergies}" if allergies else "")
    session.ask(Form(title, [name, amount, route, substance, ago], submit))


def particulars(session: Session, member: Member) -> None:
    card = member.card
    before = {heading: card.detail(heading) for heading in Heading} | {Heading.NAME: member.name}
    seen = card.in_force(entries.Detail)
    fields = {heading: TextField(heading, heading.label.capitalize(), text) for heading, text in before.items()}

    def detail(heading: Heading, text: str) -> entries.Detail:
        old = tuple(item.event.id for item, entry in seen if entry.heading is heading)
        if not text and heading is not Heading.NAME:
            raise FieldError(heading, "write none, or strike it out with u")
        if heading is Heading.NAME and text.casefold() != member.name.casefold() and session.is_name_taken(text):
            raise FieldError(heading, "already on the board")
        try:
            return entries.Detail(heading=heading, text=text, replaces=old)
        except ValidationError as error:
            raise FieldError(heading, str(field_error(error, heading))) from None

    def submit() -> None:
        changed = {heading: field.value for heading, field in fields.items() if field.value != before[heading]}
        session.record(member, *(detail(heading, text) for heading, text in changed.items()))

    session.ask(Form(f"{member.name}: particulars", list(fields.values()), submit))


def evacuation(session: Session, member: Member) -> None:
    plan, seen = member.card.evacuation, member.card.ids(entries.Evacuation)
    precedence = ChoiceField("precedence", "Precedence", [None, *Precedence], plan.precedence if plan else None)
    carriage = ChoiceField("carriage", "Goes as", list(Carriage), plan.carriage if plan else Carriage.LITTER)
    nationality = ChoiceField(
        "nationality", "Status", list(Nationality), plan.nationality if plan else Nationality.OWN_MILITARY
    )

    def submit() -> None:
        fields = {"precedence": precedence.value, "carriage": carriage.value, "nationality": nationality.value}
        session.record(member, entries.Evacuation.model_validate(fields | {"replaces": seen}))

    session.ask(Form(f"{member.name}: evacuation", [precedence, carriage, nationality], submit))

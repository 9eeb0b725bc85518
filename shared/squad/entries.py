"""The kinds of event that people record, and the fields of each.

An entry is never changed. A later one may name it in `replaces`, or a `Correction` may strike it out. An entry that
nobody has replaced stays in force, so what two medics write while apart stands side by side until one settles it.
"""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, ValidationError, model_validator

from shared.messages import Event
from shared.squad import terms

SHORT_TEXT_CHARS = 80
LONG_TEXT_CHARS = 500
LATEST_TIME = 32_503_680_000  # The year 3000: any time before it can be printed on every platform.

Remark = Annotated[str, StringConstraints(strip_whitespace=True, max_length=SHORT_TEXT_CHARS)]
Short = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=SHORT_TEXT_CHARS)]
Long = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=LONG_TEXT_CHARS)]
Id = Annotated[str, StringConstraints(min_length=1, max_length=200)]


class _Fields(BaseModel):
    # Fields from a newer device are skipped. Validators are built at first use, to keep start-up short.
    model_config = ConfigDict(frozen=True, extra="ignore", defer_build=True, allow_inf_nan=False)


class Entry(_Fields):
    kind: ClassVar[str]
    replaces: tuple[Id, ...] = ()
    # Unix seconds, if it happened before it was written.
    at: Annotated[float, Field(ge=0, le=LATEST_TIME)] | None = None

    def data(self) -> dict[str, Any]:
        """What goes in `Event.data`."""
        return self.model_dump(mode="json", exclude_defaults=True)


class Acknowledgement(Entry):
    kind = "acknowledgement"
    alarm: Id  # The alarm's key, which is the same on every display.
    # How far the alarm had got when it was seen, so that this cannot silence a later or a worse one.
    stream: str = ""
    position: int = 0
    causes: tuple[str, ...] = ()


class Note(Entry):
    """To the other displays. One about a person is on their card too."""

    kind = "note"
    text: Long


class Question(Entry):
    """To be answered yes or no."""

    kind = "question"
    text: Long


class Reply(Entry):
    kind = "reply"
    question: Id
    yes: bool


class SecondRules(Entry):
    """A rule set for displays to run beside the node's, by name and never by path. Empty turns it off."""

    kind = "second-rules"
    rules: Annotated[str, StringConstraints(pattern=r"^[\w -]{0,80}$")]


class Pin(Entry):
    """A hub's position, known by other means than GPS."""

    kind = "pin"
    hub: Id
    latitude: Annotated[float, Field(ge=-90, le=90)]
    longitude: Annotated[float, Field(ge=-180, le=180)]
    error_m: Annotated[float, Field(gt=0, le=10_000)]


class Correction(Entry):
    """Strikes out an entry made in error, which brings back whatever that entry replaced."""

    kind = "correction"
    strikes: Id
    reason: Remark = ""


class Detail(Entry):
    """One box of the card. A name is all that it takes to open a card for a casualty with no node."""

    kind = "detail"
    heading: terms.Heading
    text: Short


class Triage(Entry):
    kind = "triage"
    category: terms.Category


class Mechanism(Entry):
    kind = "mechanism"
    cause: terms.Cause
    text: Remark = ""


class Injury(Entry):
    kind = "injury"
    face: terms.Face
    region: terms.Region
    text: Remark = ""


class Tourniquet(Entry):
    kind = "tourniquet"
    site: terms.Site
    type: Remark = ""


class TourniquetCheck(Entry):
    kind = "tourniquet-check"
    tourniquet: Id
    outcome: terms.Outcome


class Signs(Entry):
    """Vitals taken by hand. The limits refuse what no body can do, not what is merely dire."""

    kind = "signs"
    pulse: Annotated[int, Field(ge=0, le=300)] | None = None
    systolic: Annotated[int, Field(ge=20, le=300)] | None = None
    diastolic: Annotated[int, Field(ge=0, le=200)] | None = None
    breathing: Annotated[int, Field(ge=0, le=100)] | None = None
    spo2: Annotated[int, Field(ge=0, le=100)] | None = None
    avpu: terms.Avpu | None = None
    pain: Annotated[int, Field(ge=0, le=10)] | None = None

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.diastolic is not None and (self.systolic is None or self.diastolic >= self.systolic):
            raise ValueError("diastolic must be below systolic")
        if all(sign is None for sign in (self.pulse, self.systolic, self.breathing, self.spo2, self.avpu, self.pain)):
            raise ValueError("enter at least one sign")
        return self


class Treatment(Entry):
    kind = "treatment"
    care: terms.Care
    text: Remark = ""


class Dose(Entry):
    kind = "dose"
    substance: terms.Substance
    name: Short
    amount: Short  # With its unit, as the medic wrote it.
    route: terms.Route


class Evacuation(Entry):
    """How soon, and how, one casualty has to go."""

    kind = "evacuation"
    precedence: terms.Precedence
    carriage: terms.Carriage = terms.Carriage.LITTER
    nationality: terms.Nationality = terms.Nationality.OWN_MILITARY


class Evacuee(_Fields):
    person_id: Id
    name: Long
    precedence: terms.Precedence
    carriage: terms.Carriage
    nationality: terms.Nationality


class EvacuationRequest(Entry):
    """A 9-line as it was sent. It belongs to the squad, not to one person."""

    kind = "evacuation-request"
    evacuees: Annotated[tuple[Evacuee, ...], Field(min_length=1)]
    location: Short  # An MGRS grid where there is one.
    frequency: Remark = ""
    call_sign: Remark = ""
    equipment: terms.Equipment
    security: terms.Security
    marking: terms.Marking
    contamination: Remark = ""
    terrain: Remark = ""


class EvacuationClosed(Entry):
    """The casualties have been picked up, or the request is withdrawn."""

    kind = "evacuation-closed"
    request: Id


KINDS: dict[str, type[Entry]] = {entry.kind: entry for entry in Entry.__subclasses__()}


@dataclass(frozen=True, slots=True)
class Recorded:
    """An entry with the event that carried it."""

    event: Event
    entry: Entry

    @property
    def time(self) -> float:
        """When the thing was done, in Unix seconds by the recording device's clock."""
        return self.event.time if self.entry.at is None else self.entry.at


def read_entry(event: Event) -> Entry | None:
    """None for a kind from a newer version, or for fields that are not valid."""
    if event.kind not in KINDS:
        return None
    try:
        return KINDS[event.kind].model_validate(event.data)
    except ValidationError:
        return None

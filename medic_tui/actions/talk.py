"""Writing to the station and the other handhelds."""

from medic_tui.session import Session
from medic_tui.widgets.fields import ChoiceField, Field, TextField
from medic_tui.widgets.form import Form
from shared.squad import entries
from shared.squad.member import Member


def note_about(session: Session, member: Member) -> None:
    text = TextField("text", "Note")
    session.ask(Form(f"{member.name}: note", [text], lambda: session.record(member, entries.Note(text=text.value))))


def squad_field(session: Session) -> tuple[ChoiceField[str], list[Field]]:
    """The field, and a list that holds it only when there is a choice to make."""
    field = ChoiceField("squad", "Squad", session.squads, session.squad or session.squads[0])
    return field, [field] if len(session.squads) > 1 else []


def say(session: Session, kind: type[entries.Note | entries.Question]) -> None:
    text, (squad, choice) = TextField("text", "Text"), squad_field(session)
    title = "Note" if kind is entries.Note else "Question, to be answered yes or no"
    session.ask(
        Form(title, [text, *choice], lambda: session.record_in(squad.value, None, kind(text=text.value)), "send")
    )

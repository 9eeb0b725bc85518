"""Commands to the node that someone wears."""

from functools import partial

from medic_tui.session import FRESH_S, Session
from medic_tui.widgets.fields import FieldError, TextField
from medic_tui.widgets.form import Form
from medic_tui.widgets.menu import Choice, Menu, numbered
from shared.messages import AskIfOk, SendStrip, SetBaseline, SetRules
from shared.squad import entries
from shared.squad.member import Mark, Member
from shared.squad.wording import zulu
from shared.vocabulary import RESTING_BREATHING_RATE, RESTING_HEART_RATE, Baseline, Indicator

# A node raises `no-response` after 30 s. A report this much later without it means that the button was pressed.
ANSWERED_AFTER_S = 40
_NOT_KNOWN = "not known whether they answered"
_RESTING_RANGES = {"heart_rate": RESTING_HEART_RATE, "breathing_rate": RESTING_BREATHING_RATE}


def fetch_strip(session: Session, member: Member) -> None:
    session.order(member, SendStrip(member.id), "fetching ECG", "the node is sending its ECG")


def ask_if_ok(session: Session, member: Member) -> None:
    session.say(f'{member.name}: asking "are you OK?"…')
    session.spawn(_ask_and_wait(session, member))


async def _ask_and_wait(session: Session, member: Member) -> None:
    answer = await session.command(member.squad, member.hub if member.monitored else None, AskIfOk(member.id))
    if not answer.done:
        session.say(f"{member.name} was NOT asked: {answer.cause}", failed=True)
        return
    asked, mark = f"asked {zulu(session.time)}", member.mark
    session.asked[member.id] = f"{asked}, waiting for the button"
    session.say(f"{member.name} has been asked. No press in 30 s raises an alarm")
    session.changed()
    await session.sleep(ANSWERED_AFTER_S)
    outcome = _outcome(session, member, mark)
    session.asked[member.id] = f"{asked}: {outcome}"
    session.say(f'{member.name}, "are you OK?": {outcome}')


def _outcome(session: Session, member: Member, asked_at: Mark | None) -> str:
    """A press does not cross the radio. It is inferred, and only where nothing else could explain the quiet."""
    from shared.assessment.rules import BUILT_IN

    report, latest = member.report, member.mark
    if not (report and latest and asked_at and latest.stream == asked_at.stream and session.is_fresh(member)):
        return _NOT_KNOWN
    if Indicator.NO_RESPONSE in report.indicators:
        return "NO ANSWER"
    waited_out = latest.position - asked_at.position >= ANSWERED_AFTER_S - FRESH_S
    # Someone's own rule set may leave the indicator out.
    would_tell = all(attachment.rules in BUILT_IN for attachment in member.attachments if attachment.rules)
    return "they pressed the button" if waited_out and would_tell else _NOT_KNOWN


def choose_rules(session: Session, member: Member) -> None:
    from shared.assessment.rules import BUILT_IN  # Kept off the way to the first screen.

    def set_second(rules: str) -> None:
        session.record(member, entries.SecondRules(rules=rules, replaces=member.card.ids(entries.SecondRules)))

    def set_own(rules: str) -> None:
        session.order(member, SetRules(member.id, rules), "changing the rules", f"the node now runs {rules}")

    own = Menu(f"{member.name}: the node's own rules, which raise the alarms", numbered(BUILT_IN, str, set_own))
    choices = [
        *numbered(BUILT_IN, str, set_second),
        Choice("0", "none", partial(set_second, "")),
        Choice("n", "the node's own…", partial(session.ask, own)),
        Choice("r", "resting rates…", partial(_set_baseline, session, member)),
    ]
    session.ask(Menu(f"{member.name}: a second rule set, shown beside the node's", choices))


def _set_baseline(session: Session, member: Member) -> None:
    heart, breathing = TextField("heart_rate", "Heart rate"), TextField("breathing_rate", "Breathing")

    def rate(field: TextField) -> int | None:
        value, (low, high) = field.whole_number(), _RESTING_RANGES[field.name]
        if value is not None and not low <= value <= high:
            raise FieldError(field.name, f"a resting rate is {low} to {high}")
        return value

    def submit() -> None:
        command = SetBaseline(member.id, Baseline(rate(heart), rate(breathing)))
        session.order(member, command, "setting resting rates", "resting rates set")

    session.ask(Form(f"{member.name}: their rates at rest when well", [heart, breathing], submit, "send"))

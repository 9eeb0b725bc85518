"""The triage category: called outright, or reached through START. It is always the medic who says it."""

from functools import partial

from medic_tui.session import Session
from medic_tui.widgets.menu import Choice, Menu, numbered
from shared.squad import entries, start
from shared.squad.member import Member
from shared.squad.start import Step
from shared.squad.terms import Category
from shared.vocabulary import Indicator, Status, Vitals


def choose(session: Session, member: Member) -> None:
    seen = member.card.ids(entries.Triage)  # A call that arrives while this is open must not be replaced unseen.

    def record(category: Category) -> None:
        session.record(member, entries.Triage(category=category, replaces=seen))

    def propose(category: Category, title: str) -> None:
        # Enter, not y: one y too many in a run of answers must not call someone dead.
        choices = [Choice("enter", f"record {category.label.upper()}", partial(record, category))]
        session.ask(Menu(f"{member.name}: {title}", choices, partial(_evidence, session, member, category)))

    def ask(step: Step | Category) -> None:
        if isinstance(step, Category):
            propose(step, f"START gives {step.label.upper()}")
            return
        answers = [
            Choice(word[0], word, partial(ask, start.after(step, yes))) for word, yes in (("yes", True), ("no", False))
        ]
        session.ask(Menu(f"{member.name}, START: {step.value}", answers, lambda: ["", sensed(session, member, step)]))

    def call(category: Category) -> None:
        if category in (Category.EXPECTANT, Category.DEAD):
            propose(category, f"{category.label.upper()}?")
        else:
            record(category)

    choices = numbered(Category, lambda category: category.label.upper(), call)
    session.ask(
        Menu(f"{member.name}: triage", [*choices, Choice("s", "START prompts", partial(ask, start.FIRST_STEP))])
    )


def _evidence(session: Session, member: Member, category: Category) -> list[str]:
    doubted = category is Category.DEAD and session.is_fresh(member) and member.life_signs
    readings = dict.fromkeys(sensed(session, member, step) for step in (Step.RESUMES, Step.PULSE))
    return [*(["CHECK AGAIN: THE SENSORS SHOW SIGNS OF LIFE."] if doubted else []), *readings]


def sensed(session: Session, member: Member, step: Step) -> str:
    """What the sensors can add to a question, if anything."""
    report = member.report
    if report is None or not session.is_fresh(member):
        return "Sensors: no current reading."
    vitals = report.vitals
    if step is Step.WALKS:
        words = (
            f"posture {vitals.posture or 'unknown'}, activity {vitals.activity or 'unknown'}{', walking' * vitals.gait}"
        )
    elif step is Step.PULSE:
        lost = ", pulse wave lost" * (Indicator.PULSE_LOST in report.indicators)
        words = f"heart rate {_rate(vitals.heart_rate, vitals.heart_status)}{lost}; this is not a radial pulse"
    elif step is Step.OBEYS:
        silent = ', no answer to "are you OK?"' * (Indicator.NO_RESPONSE in report.indicators)
        words = f"activity {vitals.activity or 'unknown'}{silent}"
    else:
        words = _breathing(vitals)
    return f"{'SIMULATED sensors' if report.simulated else 'Sensors'}: {words}."


def _breathing(vitals: Vitals) -> str:
    derived = ", derived from the beats, which cannot show that it has stopped" * vitals.breathing_derived
    return f"breathing {_rate(vitals.breathing_rate, vitals.breathing_status)}{derived}"


def _rate(rate: float | None, status: Status) -> str:
    return f"unknown ({status.replace('-', ' ')})" if rate is None else f"{rate:.0f} a minute"

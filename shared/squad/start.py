"""START triage as a table of yes-or-no questions. The medic answers each; no sensor does."""

from enum import StrEnum

from shared.squad.terms import Category


class Step(StrEnum):
    WALKS = "Can they walk?"
    BREATHES = "Are they breathing?"
    RESUMES = "Open the airway. Are they breathing now?"
    FAST = "More than 30 breaths a minute?"
    PULSE = "Is there a radial pulse?"
    OBEYS = "Do they obey a simple command?"


FIRST_STEP = Step.WALKS

# Where yes leads, and where no leads.
_BRANCHES: dict[Step, tuple[Step | Category, Step | Category]] = {
    Step.WALKS: (Category.MINIMAL, Step.BREATHES),
    Step.BREATHES: (Step.FAST, Step.RESUMES),
    Step.RESUMES: (Category.IMMEDIATE, Category.DEAD),
    Step.FAST: (Category.IMMEDIATE, Step.PULSE),
    Step.PULSE: (Step.OBEYS, Category.IMMEDIATE),
    Step.OBEYS: (Category.DELAYED, Category.IMMEDIATE),
}


def after(step: Step, yes: bool) -> Step | Category:
    return _BRANCHES[step][0 if yes else 1]

"""Runs the rule set that a medic chose for one person beside the node's own."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from shared.messages import ReportHeard
from shared.squad.member import Member
from shared.vocabulary import Report

if TYPE_CHECKING:
    from shared.assessment.engine import Assessor


@dataclass(slots=True)
class _Running:
    choice: tuple[str, int, int]  # The rule set, and the node and run that it is following.
    assessor: "Assessor"
    heard: ReportHeard
    answer: Report


class SecondOpinions:
    def __init__(self) -> None:
        self._running: dict[str, _Running] = {}

    def assess(self, member: Member) -> Report | None:
        """The second answer to the person's latest report. Asking twice does not count the report twice."""
        heard, rules = member.heard, member.card.second_rules if member.card.history else ""
        if heard is None or not rules:
            self.forget(member.id)
            return None
        running, choice = self._running.get(member.id), (rules, heard.serial, heard.run)
        if running is None or running.choice != choice:
            assessor = _assessor(rules)
            if assessor is None:
                return None
            running = self._running[member.id] = _Running(choice, assessor, heard, assessor.reassess(heard.report))
        elif running.heard is not heard:
            running.heard, running.answer = heard, running.assessor.reassess(heard.report)
        return running.answer

    def forget(self, person_id: str) -> None:
        self._running.pop(person_id, None)


def _assessor(rules: str) -> "Assessor | None":
    # Imported at first use, since most displays never run a second rule set.
    from shared.assessment.engine import Assessor
    from shared.assessment.rules import BUILT_IN, load_rules

    # The name came over the network, so it is never taken for a path.
    return Assessor(load_rules(rules)) if rules in BUILT_IN else None

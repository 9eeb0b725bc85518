"""The rule set that `--rules` names."""

import logging

from shared.assessment.rules import load_rules
from shared.assessment.schema import RuleSet

logger = logging.getLogger(__name__)


def chosen_rules(name_or_path: str) -> RuleSet:
    rules = load_rules(name_or_path)
    if rules.needs_review:
        logger.warning("note: the %s rules are marked as needing a clinician's review", rules.name)
    return rules

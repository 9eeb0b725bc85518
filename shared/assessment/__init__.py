"""From vital signs to a state, a confidence and indicators, by a rule set."""

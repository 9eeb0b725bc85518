"""Entries about something that was done a while before there was a hand free to write it."""

from medic_tui.session import Session
from medic_tui.widgets.fields import FieldError, TextField

MOST_MINUTES_AGO = 72 * 60


class MinutesAgo(TextField):
    def __init__(self, hint: str = "if not just now") -> None:
        super().__init__("at", "Minutes ago", hint=hint)

    def moment(self, session: Session) -> float | None:
        """In Unix seconds; None when left empty."""
        minutes = self.whole_number()
        if minutes is not None and not 0 <= minutes <= MOST_MINUTES_AGO:
            raise FieldError(self.name, f"must be 0 to {MOST_MINUTES_AGO}")
        return None if minutes is None else session.time - 60 * minutes

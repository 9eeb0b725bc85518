"""Tells whoever is putting the node on whether to move it."""

from shared.vocabulary import REPORT_PERIOD_S, Placement, Status

VERDICT_WITHIN_S = 10
SETTLED_S = 30  # Good for this long, and the node is on: there is nothing more to say until it comes off.
# Fibrillation, like asystole, is a heart read well. Telling a medic to move the node then would waste seconds.
_READABLE = (Status.OK, Status.FIBRILLATION)


class PlacementGuide:
    def __init__(self) -> None:
        self._unreadable_s = 0
        self._good_s = 0

    def update(self, signal: Status) -> Placement | None:
        if signal is Status.NO_SENSOR or (self._good_s >= SETTLED_S and signal is not Status.LEADS_OFF):
            return None
        if signal in _READABLE:
            self._unreadable_s = 0
            self._good_s += REPORT_PERIOD_S
            return Placement.GOOD
        self._good_s = 0
        self._unreadable_s += REPORT_PERIOD_S
        if signal is Status.LEADS_OFF:
            self._unreadable_s = 0  # Once it touches skin, it gets its full time again.
            return Placement.MOVE_IT
        return Placement.MOVE_IT if self._unreadable_s >= VERDICT_WITHIN_S else Placement.CHECKING

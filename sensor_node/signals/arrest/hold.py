"""How long an alarm stays on without fresh evidence, and how long a rate is doubted after it.

A dying heart passes through rhythms that are neither fibrillation nor silence. So the hold is earned: a brief alarm
lapses in seconds, and a long one lasts through chest compressions and shocks, until organised beats return.
"""

from collections.abc import Sequence

from sensor_node.signals.arrest.fibrillation import MOST_ODDS
from sensor_node.signals.arrest.lead import View
from shared.vocabulary import REPORT_PERIOD_S

EARNED_S = 4  # By each tick of strong evidence.
LONGEST_S = 90
ESTABLISHED_S = 16  # Of hold. Until then a pulse, steps or a disturbance explains the alarm away.
ORGANISED_S = 6  # Beats must last this long to end a hold, or half of the hold if that is less.
PROBATION_S = 30
PLAIN_S, PLAIN_QUALITY = 6, 0.9


class Hold:
    def __init__(self) -> None:
        self._left_s = self._organised_s = 0.0

    @property
    def active(self) -> bool:
        return self._left_s > 0

    @property
    def established(self) -> bool:
        return self._left_s >= ESTABLISHED_S

    def update(self, views: Sequence[View], odds: float, arrest_seen: bool, sign_of_life: bool) -> None:
        self._organised_s = self._organised_s + REPORT_PERIOD_S if any(view.organised for view in views) else 0
        if sign_of_life and not self.established:
            self._left_s = 0
        elif arrest_seen:
            self._left_s = min(self._left_s + EARNED_S, LONGEST_S)
        elif self._organised_s >= min(ORGANISED_S, self._left_s / 2):
            self._left_s = 0
        elif not self._has_weak_evidence(views, odds):
            self._left_s = max(self._left_s - REPORT_PERIOD_S, 0)

    def _has_weak_evidence(self, views: Sequence[View], odds: float) -> bool:
        faint = bool(views) and all(view.silence.faint and not view.silence.rough for view in views)
        return odds > 0 or (faint and self.established)


class Probation:
    """Fibrillation can mimic beats, so those just after it must be plain for a while before they give a rate."""

    def __init__(self) -> None:
        self._left_s = self._plain_s = 0.0

    @property
    def active(self) -> bool:
        return self._left_s > 0

    @property
    def withholds_rate(self) -> bool:
        return self.active and self._plain_s < PLAIN_S

    def update(self, views: Sequence[View], quality: float, renewed: bool) -> None:
        self._left_s = PROBATION_S if renewed else max(self._left_s - REPORT_PERIOD_S, 0)
        plain = quality >= PLAIN_QUALITY and any(view.odds == -MOST_ODDS for view in views)
        self._plain_s = self._plain_s + REPORT_PERIOD_S if plain else 0

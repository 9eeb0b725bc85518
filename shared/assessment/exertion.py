"""Whether effort accounts for a high rate."""

import math

from shared.assessment.averages import Averages
from shared.assessment.schema import Exertion
from shared.vocabulary import Activity

# Rates peak a little after the effort ends, and the average lags behind them.
PEAK_LAG_S = 10
# A rise smaller than this is the ordinary wander of a recovering rate.
HEART_WANDER = 6
BREATHING_WANDER = 4


class _Recovery:
    """Watches one rate for a rise above the lowest that it has reached since the effort."""

    def __init__(self, wander: float) -> None:
        self._wander = wander
        self._lowest = math.inf

    def restart(self) -> None:
        self._lowest = math.inf

    def is_rising(self, rate: float | None) -> bool:
        if rate is None:
            return False
        self._lowest = min(self._lowest, rate)
        return rate > self._lowest + self._wander


class ExertionExcuse:
    def __init__(self, exertion: Exertion) -> None:
        self.rules = exertion
        self._effort_at = -math.inf
        self._heart = _Recovery(HEART_WANDER)
        self._breathing = _Recovery(BREATHING_WANDER)

    def update(self, t: int, averages: Averages, *, breathing_is_high: bool, fallen: bool) -> bool:
        if averages.activity is Activity.HIGH:
            self._effort_at = t
        elif fallen:
            self._effort_at = -math.inf
        rested_s = t - self._effort_at
        if rested_s > self.rules.recovery_s:
            return False
        if rested_s <= PEAK_LAG_S:
            self._heart.restart()
            self._breathing.restart()
        heart_rising = self._heart.is_rising(averages.heart_rate)
        breathing_rising = self._breathing.is_rising(averages.breathing_rate)
        return not (
            heart_rising
            or (breathing_rising and breathing_is_high)
            or (averages.heart_rate or 0) > (self.rules.max_heart_rate or math.inf)
            or (averages.breathing_rate or 0) > (self.rules.max_breathing_rate or math.inf)
        )

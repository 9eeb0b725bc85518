"""A heart rate that climbs at rest: how the body makes up for lost blood, long before any limit is reached."""

from shared.assessment.averages import Averages
from shared.assessment.schema import Bleeding
from shared.assessment.trends import STEP_S, RestHistory
from shared.vocabulary import Baseline, Posture, Vitals

# With no baseline, the lowest rate seen stands in for it, unless that is already above a healthy resting rate.
HIGHEST_RESTING_RATE = 80
LEAST_CLIMB = 18
LEAST_RATE = 95  # Under this, a climb is waking up or getting nervous.
FOOT_OF_CLIMB = 4  # The climb starts where the rate last was within this of its lowest.
# Each half of the climb must hold this share of it. Standing up or a fright is one step, and then level.
LEAST_HALF_SHARE = 0.2
BEATS_PER_AGREEING_SIGN = 5
FEVER_FROM_C = 37.5
BEATS_PER_FEVER_DEGREE = 10
FASTER_BREATHING = 5
WEAKER_PULSE_HEIGHT = 0.7
CHANGED_TRANSIT_MS = 15
RECOVERED_SHARE = 0.5  # Of the way back down to the baseline.
WALKED_OFF_S = 120


class BleedWatch:
    def __init__(self, rules: Bleeding, history: RestHistory) -> None:
        self.rules, self._history = rules, history
        self._recovered_under: float | None = None
        self._last_not_walking = 0
        self._pulse_height, self._transit_change_ms = 1.0, 0.0
        self.agreeing = 0

    @property
    def raised(self) -> bool:
        return self._recovered_under is not None

    def update(self, t: int, vitals: Vitals, averages: Averages, resting: Baseline, *, stepped: bool) -> None:
        # These two come only now and then to a display.
        if vitals.pulse_height is not None:
            self._pulse_height = vitals.pulse_height
        if vitals.transit_change_ms is not None:
            self._transit_change_ms = vitals.transit_change_ms
        if not (vitals.gait and vitals.posture is Posture.UPRIGHT):
            self._last_not_walking = t
        rate = averages.heart_rate
        if rate is None or not stepped:
            return
        self.agreeing = self._agreeing_signs(averages, resting)
        if self._recovered_under is None:
            self._look_for_climb(rate, averages, resting)
        elif rate < self._recovered_under or t - self._last_not_walking > WALKED_OFF_S:
            # Being carried or dragged is motion too, and must not clear it.
            self._recovered_under = None

    def _agreeing_signs(self, averages: Averages, resting: Baseline) -> int:
        breathing = [entry.breathing_rate for entry in self._history.entries if entry.breathing_rate]
        usual_breathing = resting.breathing_rate or min(breathing, default=None)
        faster = usual_breathing is not None and (averages.breathing_rate or 0) >= usual_breathing + FASTER_BREATHING
        weaker = self._pulse_height <= WEAKER_PULSE_HEIGHT
        return faster + weaker + (abs(self._transit_change_ms) >= CHANGED_TRANSIT_MS)

    def _look_for_climb(self, rate: float, averages: Averages, resting: Baseline) -> None:
        rates = [entry.heart_rate for entry in self._history.entries if entry.heart_rate]
        if rate < LEAST_RATE or not rates:
            return
        lowest = min(rates)
        usual = resting.heart_rate or min(lowest, HIGHEST_RESTING_RATE)
        fever_c = max(0.0, (averages.temperature_c or 0) - FEVER_FROM_C)
        needed = self.rules.above_baseline - BEATS_PER_AGREEING_SIGN * self.agreeing + BEATS_PER_FEVER_DEGREE * fever_c
        if rate < usual + needed or rate < lowest + LEAST_CLIMB:
            return
        foot = max(index for index, earlier in enumerate(rates) if earlier <= lowest + FOOT_OF_CLIMB)
        climb = rates[foot:]
        halfway = (climb[len(climb) // 2] - climb[0]) / (rate - climb[0])
        gradual = LEAST_HALF_SHARE <= halfway <= 1 - LEAST_HALF_SHARE
        if gradual and (len(climb) - 1) * STEP_S >= self.rules.for_s:
            self._recovered_under = rate - (rate - usual) * RECOVERED_SHARE

"""The words that every role uses. Unknown is None with a status; zero means stopped."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

REPORT_PERIOD_S = 2
SILENCE_S = 16  # Eight reports missed in a row is more than radio loss explains.
LOW_SYSTOLIC = 90  # mmHg. Effort explains a fast heart, but never a pressure under this.
FASTEST_GASPING = 8  # After apnoea, slower breaths count however uneven: unknown would pass for recovery.


class State(StrEnum):
    GREEN = "green"
    YELLOW = "yellow"
    RED = "red"
    BLUE = "blue"
    BLACK = "black"  # Only a display decides this.

    @property
    def word(self) -> str:
        """Always shown beside the colour: on a paper tag, black means dead."""
        return _STATE_WORDS[self]


_STATE_WORDS = {
    State.GREEN: "OK",
    State.YELLOW: "ABNORMAL",
    State.RED: "CRITICAL",
    State.BLUE: "UNCERTAIN",
    State.BLACK: "NO DATA",
}


class Status(StrEnum):
    """`OK`, or why a value is unknown."""

    OK = "ok"
    NO_SENSOR = "no-sensor"  # Nothing is fitted that could measure it.
    STARTING = "starting"
    LEADS_OFF = "leads-off"  # Fitted, but off the body, flat or disconnected.
    NOISY = "noisy"
    WEAK = "weak"
    MOVING = "moving"
    FAULT = "fault"  # Out of range, or belied by another sensor.
    FIBRILLATION = "fibrillation"  # There are no beats to count.
    MISSING = "missing"  # A table or device gave no value this time.
    CONFLICT = "conflict"  # Two sensors on one person disagree.


class Activity(StrEnum):
    NONE = "none"
    LOW = "low"
    MEDIUM = "medium"
    HIGH = "high"


class Posture(StrEnum):
    UPRIGHT = "upright"
    SLANTED = "slanted"
    HORIZONTAL = "horizontal"
    INVERTED = "inverted"


class Side(StrEnum):
    """What a horizontal wearer is lying on."""

    BACK = "back"
    FRONT = "front"
    LEFT = "left"
    RIGHT = "right"


class Placement(StrEnum):
    CHECKING = "checking"
    MOVE_IT = "move-it"
    GOOD = "good"


class Battery(StrEnum):
    OK = "ok"
    LOW = "low"
    NEARLY_DEAD = "nearly-dead"


class Indicator(StrEnum):
    """Most urgent first, which is the order that reasons and lists use."""

    NO_LIFE_SIGNS = "no-life-signs"
    ASYSTOLE = "asystole"
    FIBRILLATION = "fibrillation"
    PROLONGED_APNOEA = "prolonged-apnoea"
    PROLONGED_BRADYCARDIA = "prolonged-bradycardia"
    PULSE_LOST = "pulse-lost"
    APNOEA = "apnoea"
    SHOCK = "shock"
    HYPOXIA = "hypoxia"
    POSSIBLE_BLEEDING = "possible-bleeding"
    EXTREME_RATE = "extreme-rate"
    FAST_AT_REST = "fast-at-rest"
    HEAT_STRAIN = "heat-strain"
    HYPOTHERMIA = "hypothermia"
    HELP = "help"
    NO_RESPONSE = "no-response"
    FACE_DOWN = "face-down"
    FALL = "fall"
    IMPACT = "impact"
    IRREGULAR = "irregular"


_URGENCY: dict[str, int] = {indicator: place for place, indicator in enumerate(Indicator)}


def urgency(indicators: Iterable[str]) -> int:
    """The place of the most urgent of them: lower is worse. Other words, or none, come after every indicator."""
    return min((_URGENCY.get(indicator, len(_URGENCY)) for indicator in indicators), default=len(_URGENCY))


# Found by the signal stages and the button. The rule set works out the others from the vitals.
SENSOR_SIGNS = frozenset(
    map(Indicator, ("asystole", "fibrillation", "irregular", "pulse-lost", "fall", "impact", "help", "no-response"))
)
# Worth showing, but by themselves no cause for alarm.
INFORMATIVE_INDICATORS = frozenset({Indicator.IMPACT, Indicator.IRREGULAR})
# These have lasted so long that the confidence is 100.
CERTAIN_INDICATORS = frozenset(map(Indicator, ("no-life-signs", "prolonged-apnoea", "prolonged-bradycardia")))


@dataclass(frozen=True, slots=True, kw_only=True)
class Vitals:
    """What the sensors say at one moment, before any judgement."""

    heart_rate: float | None = None
    heart_status: Status = Status.NO_SENSOR
    heart_from_pulse: bool = False  # From the pulse wave, because the ECG could not give it.
    breathing_rate: float | None = None
    breathing_status: Status = Status.NO_SENSOR
    breathing_derived: bool = False  # From the beats: lags, and cannot see apnoea.
    activity: Activity | None = None
    posture: Posture | None = None
    side: Side | None = None
    gait: bool = False  # The rhythm of the wearer's own steps.
    spo2: float | None = None
    spo2_status: Status = Status.NO_SENSOR
    spo2_calibrated: bool = False
    temperature_c: float | None = None  # Core.
    temperature_status: Status = Status.NO_SENSOR
    temperature_error_c: float | None = None  # None when measured; ± this when estimated from the skin.
    battery: Battery | None = None
    placement: Placement | None = None
    # Those of SENSOR_SIGNS that hold. The rule set decides what each one means for the state.
    signs: frozenset[Indicator] = frozenset()
    # Seconds since the last breath on a working band. It stays on the node.
    breathless_s: float | None = None
    # A cuff reading, only in the report during which it was entered. It stays on the node.
    systolic_bp: float | None = None

    # Slow values. On the radio they take turns, so None in one report does not mean that they are lost.
    battery_v: float | None = None
    breath_depth: float | None = None  # 1 is this wearer's usual depth.
    breath_in_out_ratio: float | None = None
    pulse_height: float | None = None  # 1 is this wearer's baseline.
    transit_change_ms: float | None = None  # From this wearer's baseline; it rises as pressure falls.
    systolic_estimate: float | None = None  # mmHg, only while a cuff calibration is fresh.
    rmssd_ms: float | None = None
    hrv_breathing_ms2: float | None = None
    hrv_other_ms2: float | None = None
    voice_share: float | None = None  # Of the last minute, 0 to 1.


class Grade(StrEnum):
    """A parameter's average against the rule set's limits."""

    ABSENT = "absent"
    ZERO = "zero"
    LOW = "low"
    NORMAL = "normal"
    HIGH = "high"


@dataclass(frozen=True, slots=True, kw_only=True)
class Grades:
    """What the rules saw. It travels in place of a sentence, and the reason is worded from it."""

    heart: Grade = Grade.ABSENT
    breathing: Grade = Grade.ABSENT
    temperature: Grade = Grade.ABSENT
    exertion: bool = False  # Effort accounts for a high rate.


def sensor_weight(grades: Grades, breathing_derived: bool, *, has_activity: bool) -> float:
    """The share of full confidence that this many separate signs of life can earn."""
    if Grade.ABSENT in (grades.heart, grades.breathing) or breathing_derived:
        return 0.8
    return 1.0 if has_activity else 0.9


class Trending(StrEnum):
    """A vital and the way in which it is heading for a limit."""

    HEART_UP = "heart-rate-up"
    HEART_DOWN = "heart-rate-down"
    BREATHING_UP = "breathing-rate-up"
    BREATHING_DOWN = "breathing-rate-down"
    SPO2_DOWN = "spo2-down"
    TEMPERATURE_UP = "temperature-up"
    TEMPERATURE_DOWN = "temperature-down"


@dataclass(frozen=True, slots=True)
class Forecast:
    trending: Trending
    minutes: int  # Until the limit at the present slope, 1 to 30.


@dataclass(frozen=True, slots=True, kw_only=True)
class Report:
    """A node's answer, every 2 s. `shared.reasons` words it and `shared.report_json` prints it."""

    t: int  # Seconds since the node's first sample.
    state: State
    confidence: float  # 0 to 100, to one decimal.
    vitals: Vitals = Vitals()
    grades: Grades = Grades()
    indicators: frozenset[Indicator] = frozenset()
    forecast: Forecast | None = None
    strain_index: float | None = None  # 0 to 10. A slow value.
    simulated: bool = False  # Made up: these are nobody's real vitals, whatever name they come under.
    beats: tuple[float, ...] = ()  # It stays on the node.


# Outside these, a resting rate is a slip of the pen, and it would move that person's limits.
RESTING_HEART_RATE = (30, 120)
RESTING_BREATHING_RATE = (6, 30)


@dataclass(frozen=True, slots=True)
class Baseline:
    """One person's resting rates."""

    heart_rate: float | None = None
    breathing_rate: float | None = None

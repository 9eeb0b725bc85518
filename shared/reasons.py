"""A report in words. They are made from its grades and indicators, so that no text has to cross the radio."""

from shared.vocabulary import (
    CERTAIN_INDICATORS,
    INFORMATIVE_INDICATORS,
    Forecast,
    Grade,
    Indicator,
    Report,
    State,
    Status,
    Trending,
    Vitals,
    sensor_weight,
)

LONGEST_REASON = 34  # A second cause is added only while the whole fits a row of the board.
HIGH_CONFIDENCE, MEDIUM_CONFIDENCE = 80, 50

INDICATOR_WORDS = {
    Indicator.NO_LIFE_SIGNS: "no heartbeat for minutes",
    Indicator.ASYSTOLE: "no heartbeat",
    Indicator.FIBRILLATION: "fibrillation",
    Indicator.PROLONGED_APNOEA: "no breath for minutes",
    Indicator.PROLONGED_BRADYCARDIA: "very slow heart for minutes",
    Indicator.PULSE_LOST: "pulse lost",
    Indicator.APNOEA: "not breathing",
    Indicator.SHOCK: "shock",
    Indicator.HYPOXIA: "low oxygen",
    Indicator.POSSIBLE_BLEEDING: "possible bleeding",
    Indicator.EXTREME_RATE: "extreme heart rate",
    Indicator.FAST_AT_REST: "fast heart at rest",
    Indicator.HEAT_STRAIN: "heat strain",
    Indicator.HYPOTHERMIA: "hypothermia",
    Indicator.HELP: "calls for help",
    Indicator.NO_RESPONSE: "no response",
    Indicator.FACE_DOWN: "face down",
    Indicator.FALL: "fell",
    Indicator.IMPACT: "impact",
    Indicator.IRREGULAR: "irregular beat",
}
# A rate of zero has the words of the indicator that it leads to, and so ranks with it.
_URGENCY = {INDICATOR_WORDS[indicator]: rank for rank, indicator in enumerate(Indicator)}

_OF_THE_HEART = frozenset(
    {
        Indicator.NO_LIFE_SIGNS,
        Indicator.ASYSTOLE,
        Indicator.FIBRILLATION,
        Indicator.PROLONGED_BRADYCARDIA,
        Indicator.EXTREME_RATE,
        Indicator.FAST_AT_REST,
    }
)
_OF_BREATHING = frozenset({Indicator.APNOEA, Indicator.PROLONGED_APNOEA})
_OF_TEMPERATURE = frozenset({Indicator.HEAT_STRAIN, Indicator.HYPOTHERMIA})
_SAID_BY = {Indicator.ASYSTOLE: Indicator.NO_LIFE_SIGNS, Indicator.APNOEA: Indicator.PROLONGED_APNOEA}

_HEART_WORDS = {Grade.ZERO: "no heartbeat", Grade.LOW: "slow heart", Grade.HIGH: "fast heart"}
_BREATHING_WORDS = {Grade.ZERO: "not breathing", Grade.LOW: "slow breathing", Grade.HIGH: "fast breathing"}
_TEMPERATURE_WORDS = {Grade.LOW: "cold", Grade.HIGH: "hot"}

_UNKNOWN_WORDS = {
    Status.STARTING: "finding the {sign}",
    Status.LEADS_OFF: "{sensor} off",
    Status.NOISY: "{sensor} too noisy",
    Status.WEAK: "no clear {sign}",
    Status.MOVING: "{sign} lost in motion",
    Status.FAULT: "{sensor} fault",
    Status.CONFLICT: "{sensor}s disagree",
}

_TRENDING_WORDS = {
    Trending.HEART_UP: "heart rate rising",
    Trending.HEART_DOWN: "heart rate falling",
    Trending.BREATHING_UP: "breathing quickening",
    Trending.BREATHING_DOWN: "breathing slowing",
    Trending.SPO2_DOWN: "SpO2 falling",
    Trending.TEMPERATURE_UP: "temperature rising",
    Trending.TEMPERATURE_DOWN: "temperature falling",
}


def reason(report: Report) -> str:
    """Why the state is what it is, in one short line."""
    text, *others = causes(report)
    for cause in others:
        if len(longer := f"{text}, {cause}") > LONGEST_REASON:
            break
        text = longer
    return text[0].upper() + text[1:]


def causes(report: Report) -> list[str]:
    """Most urgent first. There is always one."""
    notes = [INDICATOR_WORDS[indicator] for indicator in sorted(report.indicators & INFORMATIVE_INDICATORS)]
    raised = _indicator_causes(report)
    if report.state is State.BLUE:
        return raised + _unknown_causes(report)
    if report.state is State.GREEN:
        return raised + (notes or [_why_well(report)])
    urgent = sorted(raised + _grade_causes(report), key=lambda words: _URGENCY.get(words, len(_URGENCY)))
    return urgent + notes or ["outside this rule set's limits"]


def _indicator_causes(report: Report) -> list[str]:
    held = report.indicators
    if not held:
        return []
    return [
        INDICATOR_WORDS[indicator]
        for indicator in Indicator
        if indicator in held and indicator not in INFORMATIVE_INDICATORS and _SAID_BY.get(indicator) not in held
    ]


def _grade_causes(report: Report) -> list[str]:
    grades = report.grades
    graded = (
        (_HEART_WORDS.get(grades.heart), _OF_THE_HEART),
        (_BREATHING_WORDS.get(grades.breathing), _OF_BREATHING),
        (_TEMPERATURE_WORDS.get(grades.temperature), _OF_TEMPERATURE),
    )
    return [words for words, said_by in graded if words and not said_by & report.indicators]


def _unknown_causes(report: Report) -> list[str]:
    vitals = report.vitals
    if vitals.heart_rate == 0:
        return ["heartbeat lost, checking"]
    if vitals.heart_status is vitals.breathing_status is Status.LEADS_OFF:
        return ["strap off"]
    if vitals.heart_rate is None and vitals.heart_status is not Status.NO_SENSOR:
        return [_unknown(vitals.heart_status, "heart sensor", "heartbeat")]
    if vitals.breathing_rate is None and vitals.breathing_status is not Status.NO_SENSOR:
        return [_unknown(vitals.breathing_status, "band", "breathing")]
    if report.grades.heart is report.grades.breathing is Grade.ABSENT:
        return ["no heart or breathing sensor"]
    return ["readings disagree"]


def _unknown(status: Status, sensor: str, sign: str) -> str:
    return _UNKNOWN_WORDS.get(status, "no {sign} measured").format(sensor=sensor, sign=sign)


def _why_well(report: Report) -> str:
    grades = report.grades
    if grades.heart is not Grade.ABSENT and report.vitals.heart_rate is None:
        return "heart rate lost, checking"
    if report.forecast:
        return _TRENDING_WORDS[report.forecast.trending]
    if grades.exertion and Grade.HIGH in (grades.heart, grades.breathing):
        return "high rates from effort"
    if temperature := _TEMPERATURE_WORDS.get(grades.temperature):
        return f"rates normal, {temperature}"
    if grades.heart is Grade.ABSENT:
        return "breathing normal, no heart rate"
    return "heart normal, breathing unknown" if grades.breathing is Grade.ABSENT else "within limits"


def forecast_words(forecast: Forecast) -> str:
    return f"{_TRENDING_WORDS[forecast.trending]}: at its limit in about {forecast.minutes} min"


def evidence(report: Report) -> dict[Indicator, str]:
    """The readings behind each indicator, most urgent first."""
    return {indicator: _evidence(indicator, report) for indicator in Indicator if indicator in report.indicators}


def _number(value: float | None, form: str = ".0f") -> str:
    return "unknown" if value is None else format(value, form)


def _evidence(indicator: Indicator, report: Report) -> str:
    vitals = report.vitals
    heart = f"heart rate {_number(vitals.heart_rate)}"
    core = f"core {_number(vitals.temperature_c, '.1f')} °C"
    if vitals.temperature_error_c:
        core += f", estimated to ±{vitals.temperature_error_c:.1f}"
    strain = "" if report.strain_index is None else f", strain index {report.strain_index:.1f}"
    with_cause = "after a fall" if Indicator.FALL in report.indicators else "with low SpO2"
    return {
        Indicator.NO_LIFE_SIGNS: "heart rate 0 for minutes on a working sensor",
        Indicator.ASYSTOLE: "no beat on a working sensor, and no pulse on any other",
        Indicator.FIBRILLATION: "fast, disordered ECG with no beats, and no pulse on any other sensor",
        Indicator.PROLONGED_APNOEA: "no breath for minutes on a working band",
        Indicator.PROLONGED_BRADYCARDIA: f"{heart}, and very slow for minutes",
        Indicator.PULSE_LOST: f"a good pulse wave vanished at rest while the ECG shows {heart}",
        Indicator.APNOEA: f"no breath on a working band, {heart}",
        Indicator.SHOCK: f"{heart} is too high for the last cuff pressure",
        Indicator.HYPOXIA: f"SpO2 {_number(vitals.spo2)}%{'' if vitals.spo2_calibrated else ', uncalibrated'}",
        Indicator.POSSIBLE_BLEEDING: f"{heart} after minutes of climbing at rest{_signs_of_bleeding(vitals)}",
        Indicator.EXTREME_RATE: heart,
        Indicator.FAST_AT_REST: f"{heart} for minutes at rest, and not falling",
        Indicator.HEAT_STRAIN: f"{core}, {heart}{strain}",
        Indicator.HYPOTHERMIA: core,
        Indicator.HELP: "the wearer pressed the button",
        Indicator.NO_RESPONSE: 'no button press after "are you OK?"',
        Indicator.FACE_DOWN: f"prone and still {with_cause}",
        Indicator.FALL: "an impact, then the trunk stayed down",
        Indicator.IMPACT: "acceleration off the scale",
        Indicator.IRREGULAR: "uneven beat intervals in a clean signal",
    }[indicator]


def _signs_of_bleeding(vitals: Vitals) -> str:
    readings = (
        (vitals.breathing_rate, "breathing {:.0f}"),
        (vitals.pulse_height, "pulse height {:.0%}"),
        (vitals.transit_change_ms, "transit {:+.0f} ms"),
    )
    return "".join(f", {words.format(value)}" for value, words in readings if value is not None)


def confidence_word(confidence: float) -> str:
    return "high" if confidence >= HIGH_CONFIDENCE else "medium" if confidence >= MEDIUM_CONFIDENCE else "low"


def explain_confidence(report: Report) -> str:
    if report.state is State.BLUE:
        return "None: the readings are missing or in conflict."
    word = confidence_word(report.confidence).capitalize()
    if report.indicators & CERTAIN_INDICATORS:
        return f"{word}: it has lasted for minutes on a working sensor."
    if report.state is not State.GREEN and _indicator_causes(report):
        return f"{word}: it rests on a warning sign, and grows as that lasts and as other sensors agree."
    vitals = report.vitals
    weight = sensor_weight(report.grades, vitals.breathing_derived, has_activity=vitals.activity is not None)
    basis = {1.0: "both rates and motion", 0.9: "both rates, no motion reading", 0.8: "one measured rate"}[weight]
    course = "steady for 16 s" if report.confidence >= 100 * weight else "changed in the last 16 s"
    return f"{word}: {basis} (at most {100 * weight:.0f}); state {course}."

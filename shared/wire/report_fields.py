"""The fields of a report payload, in presence-bit order.

A field keeps its place, size and codes for ever. New fields and new codes go on the end, where an
older reader stops.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from shared.vocabulary import (
    SENSOR_SIGNS,
    Activity,
    Battery,
    Forecast,
    Grade,
    Grades,
    Indicator,
    Placement,
    Posture,
    Report,
    Side,
    State,
    Status,
    Trending,
)

T = TypeVar("T")
Values = dict[str, Any]  # Attributes of Report and Vitals, by name.

# Spelt out, so that reordering an enum cannot change what goes on the air.
STATES = (State.BLACK, State.BLUE, State.RED, State.YELLOW, State.GREEN)
ACTIVITIES = (None, Activity.NONE, Activity.LOW, Activity.MEDIUM, Activity.HIGH)
POSTURES = (None, Posture.UPRIGHT, Posture.SLANTED, Posture.HORIZONTAL, Posture.INVERTED)
_SIDES = (Side.BACK, Side.FRONT, Side.LEFT, Side.RIGHT)
_LYING_ON_SIDE = 8  # Posture codes from here are horizontal, with the side known.
BATTERIES = (Battery.OK, Battery.LOW, Battery.NEARLY_DEAD)
_PLACEMENTS = (None, Placement.CHECKING, Placement.MOVE_IT, Placement.GOOD)
_GRADES = (Grade.ABSENT, Grade.ZERO, Grade.LOW, Grade.NORMAL, Grade.HIGH)


def _named(kind: Callable[[str], T], names: str) -> tuple[T, ...]:
    return tuple(map(kind, names.split()))


_REASONS = _named(Status, "missing no-sensor starting leads-off noisy weak moving fault fibrillation conflict")
_REASON_CODES = 16  # The highest codes of a reading say why there is no number.
_INDICATORS = _named(
    Indicator,
    "no-life-signs asystole fibrillation prolonged-apnoea prolonged-bradycardia pulse-lost apnoea shock hypoxia "
    "possible-bleeding extreme-rate fast-at-rest heat-strain hypothermia help no-response face-down fall impact "
    "irregular",
)
_TRENDS = _named(
    Trending,
    "heart-rate-up heart-rate-down breathing-rate-up breathing-rate-down spo2-down temperature-up temperature-down",
)


@dataclass(frozen=True, slots=True)
class Field:
    """`pack` gives an unsigned number of `size` bytes, or None to leave the field out."""

    size: int
    pack: Callable[[Report], int | None]
    unpack: Callable[[int], Values]
    slow_name: str = ""  # Set on the values that take turns.


def _lookup(table: Sequence[T], code: int, unknown: T) -> T:
    return table[code] if code < len(table) else unknown


@dataclass(frozen=True, slots=True)
class _Reading:
    """A number, or the reason that there is none."""

    value_name: str
    status_name: str
    bits: int
    steps_per_unit: int

    @property
    def first_reason(self) -> int:
        return (1 << self.bits) - _REASON_CODES

    def pack(self, report: Report) -> int | None:
        value: float | None = getattr(report.vitals, self.value_name)
        status: Status = getattr(report.vitals, self.status_name)
        if value is None:
            if status is Status.NO_SENSOR:
                return None
            return self.first_reason + _REASONS.index(Status.MISSING if status is Status.OK else status)
        if not 0 <= value * self.steps_per_unit <= self.first_reason - 1:
            return self.first_reason + _REASONS.index(Status.FAULT)
        return max(round(value * self.steps_per_unit), int(value > 0))  # Only a true zero may say "stopped".

    def unpack(self, packed: int) -> Values:
        code = packed & (1 << self.bits) - 1
        if code >= self.first_reason:
            return {self.status_name: _lookup(_REASONS, code - self.first_reason, Status.MISSING)}
        return {self.value_name: code / self.steps_per_unit, self.status_name: Status.OK}


_HEART = _Reading("heart_rate", "heart_status", 10, 1)
_BREATHING = _Reading("breathing_rate", "breathing_status", 8, 2)
_SPO2 = _Reading("spo2", "spo2_status", 8, 2)
_TEMPERATURE = _Reading("temperature_c", "temperature_status", 10, 10)


def _pack_state(report: Report) -> int:
    confidence = round(min(max(report.confidence, 0), 100) * 10)
    return STATES.index(report.state) << 12 | report.simulated << 11 | confidence


def _unpack_state(code: int) -> Values:
    state, confidence = _lookup(STATES, code >> 12, State.BLACK), (code & 0x3FF) / 10
    if state is State.BLACK or confidence > 100:  # Not something that a node can know.
        state, confidence = State.BLUE, 0.0
    return {"state": state, "confidence": confidence, "simulated": bool(code >> 11 & 1)}


def _pack_heart(report: Report) -> int | None:
    code = _HEART.pack(report)
    return None if code is None else report.vitals.heart_from_pulse << 15 | code


def _unpack_heart(code: int) -> Values:
    return _HEART.unpack(code) | {"heart_from_pulse": bool(code >> 15)}


def _pack_motion(report: Report) -> int | None:
    vitals = report.vitals
    posture = POSTURES.index(vitals.posture)
    if vitals.posture is Posture.HORIZONTAL and vitals.side is not None:
        posture = _LYING_ON_SIDE + _SIDES.index(vitals.side)
    return vitals.gait << 7 | ACTIVITIES.index(vitals.activity) << 4 | posture or None


def _unpack_motion(code: int) -> Values:
    values: Values = {"gait": bool(code >> 7), "activity": _lookup(ACTIVITIES, code >> 4 & 7, None)}
    posture = code & 0xF
    if 0 <= posture - _LYING_ON_SIDE < len(_SIDES):
        return values | {"posture": Posture.HORIZONTAL, "side": _SIDES[posture - _LYING_ON_SIDE]}
    return values | {"posture": _lookup(POSTURES, posture, None)}


def _pack_temperature(report: Report) -> int | None:
    code, error_c = _TEMPERATURE.pack(report), report.vitals.temperature_error_c
    if code is None or error_c is None:
        return code
    return math.ceil(min(63, max(1, round(error_c * 10, 6)))) << 10 | code  # Up, never claiming more than is known.


def _unpack_temperature(code: int) -> Values:
    return _TEMPERATURE.unpack(code) | {"temperature_error_c": (code >> 10) / 10 or None}


def _pack_battery(report: Report) -> int | None:
    return None if report.vitals.battery is None else BATTERIES.index(report.vitals.battery)


def _pack_grounds(report: Report) -> int | None:
    grades, vitals = report.grades, report.vitals
    return (
        _GRADES.index(grades.heart)
        | _GRADES.index(grades.breathing) << 3
        | _GRADES.index(grades.temperature) << 6
        | grades.exertion << 9
        | vitals.breathing_derived << 10
        | vitals.spo2_calibrated << 11
        | _PLACEMENTS.index(vitals.placement) << 12
    ) or None


def _unpack_grounds(code: int) -> Values:
    heart, breathing, temperature = (_lookup(_GRADES, code >> shift & 7, Grade.ABSENT) for shift in (0, 3, 6))
    return {
        "grades": Grades(heart=heart, breathing=breathing, temperature=temperature, exertion=bool(code >> 9 & 1)),
        "breathing_derived": bool(code >> 10 & 1),
        "spo2_calibrated": bool(code >> 11 & 1),
        "placement": _PLACEMENTS[code >> 12 & 3],
    }


def _pack_indicators(report: Report) -> int | None:
    return sum(1 << _INDICATORS.index(indicator) for indicator in report.indicators) or None


def _unpack_indicators(code: int) -> Values:
    indicators = frozenset(indicator for bit, indicator in enumerate(_INDICATORS) if code >> bit & 1)
    return {"indicators": indicators, "signs": indicators & SENSOR_SIGNS}


def _pack_forecast(report: Report) -> int | None:
    forecast = report.forecast
    return None if forecast is None else _TRENDS.index(forecast.trending) << 5 | min(max(forecast.minutes, 0), 31)


def _unpack_forecast(code: int) -> Values:
    return {"forecast": Forecast(_TRENDS[code >> 5], code & 31)} if code >> 5 < len(_TRENDS) else {}


def _slow(name: str, size: int, steps_per_unit: int, zero: int = 0) -> Field:
    """A trend rather than a vital sign: beyond its range it stays at the end of the scale."""
    highest = (1 << 8 * size) - 1

    def pack(report: Report) -> int | None:
        value: float | None = getattr(report if hasattr(report, name) else report.vitals, name)
        if value is None or math.isnan(value):
            return None
        return round(min(max(value * steps_per_unit + zero, 0), highest))

    return Field(size, pack, lambda code: {name: (code - zero) / steps_per_unit}, name)


FIELDS = (
    Field(2, _pack_state, _unpack_state),
    Field(2, _pack_heart, _unpack_heart),
    Field(1, _BREATHING.pack, _BREATHING.unpack),
    Field(1, _pack_motion, _unpack_motion),
    _slow("voice_share", 1, 100),
    Field(2, _pack_temperature, _unpack_temperature),
    Field(1, _pack_battery, lambda code: {"battery": _lookup(BATTERIES, code, None)}),
    # Second presence byte.
    Field(3, lambda report: report.t % (1 << 24), lambda code: {"t": code}),
    Field(2, _pack_grounds, _unpack_grounds),
    Field(1, _SPO2.pack, _SPO2.unpack),
    Field(3, _pack_indicators, _unpack_indicators),
    Field(1, _pack_forecast, _unpack_forecast),
    _slow("strain_index", 1, 10),
    _slow("battery_v", 2, 100),
    # Third.
    _slow("breath_depth", 2, 100),
    _slow("breath_in_out_ratio", 2, 100),
    _slow("pulse_height", 2, 100),
    _slow("transit_change_ms", 2, 10, zero=0x8000),
    _slow("systolic_estimate", 2, 1),
    _slow("rmssd_ms", 2, 10),
    _slow("hrv_breathing_ms2", 2, 1),
    # Fourth.
    _slow("hrv_other_ms2", 2, 1),
)

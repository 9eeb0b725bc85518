"""A report as outside programs read it. Fields may be added here, and never renamed or removed."""

from typing import Any

from shared.reasons import reason
from shared.vocabulary import Indicator, Report


def report_json(report: Report, person: str | None = None, beats: bool = False) -> dict[str, Any]:
    vitals, forecast = report.vitals, report.forecast
    fields: dict[str, Any] = {
        "t": report.t,
        "state": report.state,
        "confidence": report.confidence,
        "reason": reason(report),
        "heart_rate": vitals.heart_rate,
        "heart_status": vitals.heart_status,
        "breathing_rate": vitals.breathing_rate,
        "breathing_status": vitals.breathing_status,
        "breathing_derived": vitals.breathing_derived,
        "activity": vitals.activity,
        "posture": vitals.posture,
        "side": vitals.side,
        "spo2": vitals.spo2,
        "spo2_status": vitals.spo2_status,
        "spo2_calibrated": vitals.spo2_calibrated,
        "temperature_c": vitals.temperature_c,
        "temperature_status": vitals.temperature_status,
        "temperature_error_c": vitals.temperature_error_c,
        "battery": vitals.battery,
        "indicators": [name for name in Indicator if name in report.indicators] if report.indicators else [],
        "forecast": forecast and forecast.trending,
        "forecast_minutes": forecast and forecast.minutes,
        "simulated": report.simulated,
    }
    if beats:
        fields["beats"] = [round(beat, 3) for beat in report.beats]
    if person is not None:
        fields["person"] = person
    return fields

"""The values that take turns on the radio, as both displays name and write them."""

from typing import NamedTuple

from shared.squad.member import Member

# By the field of `Vitals`, or of `Report`: the label, and the form of the value.
_WORDS = {
    "systolic_estimate": ("Systolic estimate", "~{:.0f} mmHg"),
    "strain_index": ("Strain index", "{:.1f} of 10"),
    "pulse_height": ("Pulse height", "{:.0%} of usual"),
    "transit_change_ms": ("Pulse transit", "{:+.0f} ms"),
    "breath_depth": ("Breath depth", "{:.0%} of usual"),
    "breath_in_out_ratio": ("Breath in to out", "{:.2f}"),
    "rmssd_ms": ("HRV, RMSSD", "{:.0f} ms"),
    "hrv_breathing_ms2": ("HRV of breathing", "{:.0f} ms²"),
    "hrv_other_ms2": ("HRV, the rest", "{:.0f} ms²"),
    "voice_share": ("Speaking", "{:.0%} of 1 min"),
    "battery_v": ("Battery voltage", "{:.2f} V"),
}


class SlowValue(NamedTuple):
    label: str
    text: str
    age_s: float


def slow_values(member: Member, now: float) -> list[SlowValue]:
    """The last of each that has been heard."""
    return [
        SlowValue(label, form.format(reading.value), reading.age_s)
        for name, (label, form) in _WORDS.items()
        if (reading := member.reading(name, now))
    ]

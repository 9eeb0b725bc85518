"""The report payload: sensor id, presence bytes, then the fields that are present."""

from collections import deque
from dataclasses import fields

from shared.vocabulary import Battery, Report, Vitals
from shared.wire.errors import WireError
from shared.wire.report_fields import FIELDS, Values

SENSOR_IDS = range(1, 251)  # Higher first bytes mark control frames.
MAX_REPORT_BYTES = 27  # With 9 for the seal and 4 for the frame, 40.
_FIELDS_PER_PRESENCE_BYTE = 7
_MORE = 0x80
_REPORT_NAMES = tuple(field.name for field in fields(Report))

_Codes = dict[int, int]  # By place in FIELDS.


def encode_report(sensor_id: int, report: Report) -> bytes:
    """Every field that the report holds. A node uses `ReportPacker`, which keeps to the radio's limit."""
    return _assemble(sensor_id, _codes(report))


def decode_report(payload: bytes) -> tuple[int, Report]:
    """The sensor id and the report. Fields that a later version added are skipped."""
    if not payload or payload[0] not in SENSOR_IDS:
        raise WireError("not a report")
    present, position = _read_presence(payload)
    values: Values = {}
    for place, field in enumerate(FIELDS):
        if present >> place & 1:
            end = position + field.size
            if end > len(payload):
                raise WireError("the report is cut short")
            values |= field.unpack(int.from_bytes(payload[position:end]))
            position = end
    if "state" not in values or "t" not in values:
        raise WireError("the report lacks its state or its time")
    own = {name: values.pop(name) for name in _REPORT_NAMES if name in values}
    return payload[0], Report(vitals=Vitals(**values), **own)


class ReportPacker:
    """Fits a node's reports into `MAX_REPORT_BYTES`. What decides the state always goes; slow values take turns."""

    def __init__(self) -> None:
        self._turns = deque(place for place, field in enumerate(FIELDS) if field.slow_name)

    def pack(self, sensor_id: int, report: Report) -> bytes:
        codes = _codes(report)
        chosen = {place: code for place, code in codes.items() if not FIELDS[place].slow_name}
        for place in list(self._turns):
            if place not in codes or not _worth_the_charge(FIELDS[place].slow_name, report.vitals.battery):
                continue
            if _size(chosen | {place: 0}) <= MAX_REPORT_BYTES:
                chosen[place] = codes[place]
                self._turns.remove(place)
                self._turns.append(place)
        return _assemble(sensor_id, chosen)


def _worth_the_charge(slow_name: str, battery: Battery | None) -> bool:
    if battery is Battery.LOW:
        return slow_name == "battery_v"
    return battery is not Battery.NEARLY_DEAD


def _codes(report: Report) -> _Codes:
    return {place: code for place, field in enumerate(FIELDS) if (code := field.pack(report)) is not None}


def _presence_bytes(codes: _Codes) -> int:
    return max(codes) // _FIELDS_PER_PRESENCE_BYTE + 1


def _size(codes: _Codes) -> int:
    return 1 + _presence_bytes(codes) + sum(FIELDS[place].size for place in codes)


def _assemble(sensor_id: int, codes: _Codes) -> bytes:
    if sensor_id not in SENSOR_IDS:
        raise ValueError(f"{sensor_id} is not a sensor id")
    presence = [_MORE] * (_presence_bytes(codes) - 1) + [0]
    for place in codes:
        byte, bit = divmod(place, _FIELDS_PER_PRESENCE_BYTE)
        presence[byte] |= 1 << bit
    return bytes([sensor_id, *presence]) + b"".join(codes[at].to_bytes(FIELDS[at].size) for at in sorted(codes))


def _read_presence(payload: bytes) -> tuple[int, int]:
    """One bit for each place in FIELDS, and where the fields begin."""
    present = 0
    for count, byte in enumerate(payload[1:]):
        present |= (byte & ~_MORE) << count * _FIELDS_PER_PRESENCE_BYTE
        if not byte & _MORE:
            return present, count + 2
    raise WireError("the report ends among its presence bytes")

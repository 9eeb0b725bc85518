"""The original LSDS strap's packet: `0d 1c`, ten data bytes, and their 16-bit sum. It is not authenticated."""

import struct
from dataclasses import dataclass

from shared.vocabulary import Activity, Posture, State, Status, Vitals
from shared.wire import manchester
from shared.wire.errors import WireError
from shared.wire.report_fields import ACTIVITIES, BATTERIES, POSTURES, STATES
from shared.wire.reports import SENSOR_IDS

PACKET_BYTES = 14
_START = b"\x0d\x1c"
_START_CHIPS = manchester.unpack_chips(manchester.encode(b"\x00" + _START))  # With the shortest leader.
_DATA = struct.Struct("BBBbBBBBBx")
_HEART_REASONS = {250: Status.LEADS_OFF, 251: Status.NOISY, 252: Status.WEAK}
_BREATHING_REASONS = {250: Status.MISSING}
_CORE_RANGE_C = range(20, 46)  # The byte can hold more, but a living body cannot.


@dataclass(frozen=True, slots=True)
class StrapPacket:
    """`state` and `confidence` are the strap's own verdict, or None when out of range."""

    sensor_id: int
    state: State | None
    confidence: int | None
    vitals: Vitals


def decode_strap_packet(packet: bytes) -> StrapPacket:
    if len(packet) != PACKET_BYTES or not packet.startswith(_START):
        raise WireError(f"a strap packet is {PACKET_BYTES} bytes and starts with 0d 1c")
    data = packet[2:-2]
    if sum(data) != int.from_bytes(packet[-2:], "little"):
        raise WireError("the checksum is wrong")
    sensor_id, state, activity, temperature_c, heart, battery, axes, breathing, confidence = _DATA.unpack(data)
    if sensor_id not in SENSOR_IDS:
        raise WireError(f"the sensor id is {sensor_id}, not 1 to 250")
    heart_rate, heart_status = _rate(heart, 240, _HEART_REASONS)
    breathing_rate, breathing_status = _rate(breathing, 100, _BREATHING_REASONS)
    believable = temperature_c in _CORE_RANGE_C
    motion = ACTIVITIES[activity + 1] if activity + 1 < len(ACTIVITIES) else None
    posture = POSTURES[axes >> 4] if axes >> 4 < len(POSTURES) else None
    vitals = Vitals(
        heart_rate=heart_rate,
        heart_status=heart_status,
        breathing_rate=breathing_rate,
        breathing_status=breathing_status,
        activity=motion,
        posture=posture,
        gait=posture is Posture.UPRIGHT and motion in (Activity.MEDIUM, Activity.HIGH),
        temperature_c=float(temperature_c) if believable else None,
        temperature_status=Status.OK if believable else Status.FAULT,
        battery=BATTERIES[battery] if battery < len(BATTERIES) else None,
    )
    return StrapPacket(
        sensor_id, STATES[state] if state < len(STATES) else None, confidence if confidence <= 100 else None, vitals
    )


def _rate(code: int, highest: int, reasons: dict[int, Status]) -> tuple[float | None, Status]:
    return (float(code), Status.OK) if code <= highest else (None, reasons.get(code, Status.FAULT))


class StrapReader:
    """Finds packets in a stream, whether the receiver has decoded them or passes on their chips."""

    def __init__(self) -> None:
        self.dropped = 0
        self._bytes = b""
        self._chips = ""

    def feed(self, received: bytes) -> list[StrapPacket]:
        packets = []
        for candidate in self._plain_candidates(received) + self._coded_candidates(received):
            try:
                packets.append(decode_strap_packet(candidate))
            except WireError:
                self.dropped += 1
        return packets

    def _plain_candidates(self, received: bytes) -> list[bytes]:
        stream = self._bytes + received
        found, start = [], -1
        while 0 <= (start := stream.find(_START, start + 1)) <= len(stream) - PACKET_BYTES:
            found.append(stream[start : start + PACKET_BYTES])
        self._bytes = stream[1 - PACKET_BYTES :]
        return found

    def _coded_candidates(self, received: bytes) -> list[bytes]:
        stream = self._chips + manchester.unpack_chips(received)
        length = manchester.LEADER_CHIPS + PACKET_BYTES * manchester.CHIPS_PER_BYTE
        found, start = [], -1
        while 0 <= (start := stream.find(_START_CHIPS, start + 1)) <= len(stream) - length:
            bits, doubtful = manchester.read_bytes(stream, start + manchester.LEADER_CHIPS, PACKET_BYTES)
            found.append(b"" if doubtful else bits.to_bytes(PACKET_BYTES))  # A sum is too weak to guide a repair.
        self._chips = stream[1 - length :]
        return found

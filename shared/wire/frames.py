"""Frames: `n`, `~n`, payload, CRC, Manchester-coded behind a leader."""

import contextlib
from dataclasses import dataclass

import crcmod.predefined

from shared.wire import manchester
from shared.wire.errors import WireError
from shared.wire.manchester import CHIPS_PER_BYTE, LEADER_CHIPS

MAX_PAYLOAD_BYTES = 253
FRAMING_BYTES = 4
# One flipped chip leaves a bit that could be either, and the CRC picks which. Each such bit doubles the
# chance of a wrong pick; at four it is 1 in 4,096, and the seal inside catches that.
MAX_REPAIRED_BITS = 4
_HEADER_CHIPS = 2 * CHIPS_PER_BYTE
_CODED_LEADER = manchester.encode(manchester.LEADER)
_crc = crcmod.predefined.mkCrcFun("crc-ccitt-false")


def build_frame(payload: bytes) -> bytes:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise ValueError(f"a frame holds at most {MAX_PAYLOAD_BYTES} bytes, not {len(payload)}")
    length = len(payload) + 2
    return bytes([length, length ^ 0xFF]) + payload + int(_crc(payload)).to_bytes(2)


def encode_frame(payload: bytes) -> bytes:
    """The payload as it goes on the air."""
    return manchester.encode(manchester.LEADER + build_frame(payload))


def decode_frame(chips: bytes) -> bytes:
    """The payload of one whole, undamaged frame, such as a hub relays."""
    frame = manchester.decode(chips).lstrip(b"\0")
    if len(frame) < FRAMING_BYTES or not frame[0] == frame[1] ^ 0xFF == len(frame) - 2:
        raise WireError("the frame's length is wrong")
    if _crc(frame[2:]) != 0:
        raise WireError("the frame's CRC is wrong")
    return frame[2:-2]


@dataclass(frozen=True, slots=True)
class _Header:
    start: int
    length: int

    @property
    def end(self) -> int:
        return self.start + _HEADER_CHIPS + self.length * CHIPS_PER_BYTE


class FrameReader:
    """Finds frames in a chip stream that starts anywhere, comes in any pieces and carries noise.

    Every plausible header is followed up on its own. A frame that was cut short, or noise that looks
    like the start of a long one, therefore neither swallows nor delays the frames behind it.
    """

    def __init__(self, *, repair: bool = False) -> None:
        self.dropped = 0
        self.repaired = 0
        self._repairable_bits = MAX_REPAIRED_BITS if repair else 0
        self._chips = ""
        self._searched = 0  # No header before this chip is still to be found.
        self._waiting: list[_Header] = []

    def feed(self, packed: bytes) -> list[bytes]:
        """The payloads of the frames that these chips complete."""
        if not self._chips and packed.startswith(_CODED_LEADER):
            with contextlib.suppress(WireError):
                return [decode_frame(packed)]  # The usual case on a packet radio, and several times as fast.
        self._chips += manchester.unpack_chips(packed)
        headers, self._waiting = self._waiting, []
        payloads: list[bytes] = []
        taken = range(0)
        for header in headers + self._new_headers():
            if header.start in taken:
                continue
            if header.end > len(self._chips):
                self._waiting.append(header)
            elif (payload := self._read_payload(header)) is None:
                self.dropped += 1
            else:
                payloads.append(payload)
                # A frame that lost its tail can be completed by the next one's leader, so that stays open.
                taken = range(header.start, header.end - LEADER_CHIPS)
        if taken and taken.stop + LEADER_CHIPS == len(self._chips) and not self._waiting:
            self._chips, self._searched = "", 0
        else:
            self._forget_finished_chips()
        return payloads

    def _new_headers(self) -> list[_Header]:
        last_start = len(self._chips) - _HEADER_CHIPS
        headers = []
        for start in manchester.find_starts(self._chips, max(0, self._searched - LEADER_CHIPS)):
            if self._searched <= start <= last_start:
                both, doubtful = manchester.read_bytes(self._chips, start, 2)
                length = both >> 8
                if length ^ both & 0xFF == 0xFF and length >= 2 and not doubtful:
                    headers.append(_Header(start, length))
        self._searched = max(self._searched, last_start + 1)
        return headers

    def _read_payload(self, header: _Header) -> bytes | None:
        bits, doubtful = manchester.read_bytes(self._chips, header.start + _HEADER_CHIPS, header.length)
        if doubtful.bit_count() > self._repairable_bits:
            return None
        flips = doubtful
        while True:  # Through every subset of the doubtful bits.
            body = (bits ^ flips).to_bytes(header.length)
            if _crc(body) == 0:  # The CRC of data followed by its own CRC.
                self.repaired += bool(doubtful)
                return body[:-2]
            if not flips:
                return None
            flips = (flips - 1) & doubtful

    def _forget_finished_chips(self) -> None:
        cut = self._waiting[0].start if self._waiting else self._searched
        cut = max(0, min(cut, self._searched - LEADER_CHIPS))
        self._chips = self._chips[cut:]
        self._searched -= cut
        self._waiting = [_Header(header.start - cut, header.length) for header in self._waiting]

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
_LEADING_ZERO_CHIPS = 12  # `n` is at least 2, so it starts with at most six zeros.
_ZEROS_THEN_ONE = manchester.SHORTEST_LEADER + "10"
_LENGTHS = {manchester.unpack_chips(manchester.encode(bytes([0, n, n ^ 0xFF]))): n for n in range(2, 256)}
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


@dataclass(slots=True)
class _Sighting:
    """A leader with a header behind it. Zeros at the front of `n` look like more leader, so it may have several."""

    headers: list[tuple[int, int]]  # Where the payload would start, and `n`. Longest first.
    counted: bool = False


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
        self._forgotten = 0  # Places count from the start of the stream; this many chips are no longer held.
        self._searched = 0
        self._taken = range(0)  # The last good frame.
        self._waiting: list[_Sighting] = []

    def feed(self, packed: bytes) -> list[bytes]:
        """The payloads of the frames that these chips complete."""
        if not self._chips and packed.startswith(_CODED_LEADER):
            with contextlib.suppress(WireError):
                return [decode_frame(packed)]  # The usual case on a packet radio, and several times as fast.
        self._chips += manchester.unpack_chips(packed)
        sightings, self._waiting = self._waiting + self._new_sightings(), []
        payloads = []
        for sighting in sightings:
            if (payload := self._follow_up(sighting)) is not None:
                payloads.append(payload)
                for overtaken in self._waiting:
                    self._count_as_dropped(overtaken)
            if sighting.headers:
                self._waiting.append(sighting)
            else:
                self._count_as_dropped(sighting)
        self._forget_finished_chips()
        return payloads

    def _new_sightings(self) -> list[_Sighting]:
        chips, sightings = self._chips, []
        position = self._searched - self._forgotten
        while 0 <= (found := chips.find(_ZEROS_THEN_ONE, position)) <= len(chips) - LEADER_CHIPS - _HEADER_CHIPS:
            headers = [
                (self._forgotten + leader + LEADER_CHIPS + _HEADER_CHIPS, length)
                for leader in range(found, max(0, found - _LEADING_ZERO_CHIPS) - 1, -2)
                if (length := _LENGTHS.get(chips[leader : leader + LEADER_CHIPS + _HEADER_CHIPS]))
            ]
            if headers:
                sightings.append(_Sighting(headers))
            position = found + LEADER_CHIPS
        self._searched = self._forgotten + max(position, len(chips) - LEADER_CHIPS - _HEADER_CHIPS)
        return sightings

    def _follow_up(self, sighting: _Sighting) -> bytes | None:
        """Leaves the sighting with the headers whose frames are still coming."""
        headers, sighting.headers = sighting.headers, []
        for start, length in headers:
            end = start + length * CHIPS_PER_BYTE
            if start > self._taken.start + _LEADING_ZERO_CHIPS and end <= self._taken.stop:
                sighting.counted = True  # It is part of a good frame's payload.
            elif end > self._forgotten + len(self._chips):
                sighting.headers.append((start, length))
            elif (payload := self._read_payload(start, length)) is not None:
                sighting.counted, self._taken = True, range(start, end)
                return payload
        return None

    def _read_payload(self, start: int, length: int) -> bytes | None:
        bits, doubtful = manchester.read_bytes(self._chips, start - self._forgotten, length)
        if doubtful.bit_count() > self._repairable_bits:
            return None
        flips = doubtful
        while True:  # Through every subset of the doubtful bits.
            body = (bits ^ flips).to_bytes(length)
            if _crc(body) == 0:  # The CRC of data followed by its own CRC.
                self.repaired += bool(doubtful)
                return body[:-2]
            if not flips:
                return None
            flips = (flips - 1) & doubtful

    def _count_as_dropped(self, sighting: _Sighting) -> None:
        self.dropped += not sighting.counted
        sighting.counted = True

    def _forget_finished_chips(self) -> None:
        end = self._forgotten + len(self._chips)
        if self._waiting:
            keep_from = min(self._waiting[0].headers[-1][0], self._searched - _LEADING_ZERO_CHIPS)
        elif self._taken.stop == end:
            keep_from = self._searched = end
        else:
            keep_from = self._searched - _LEADING_ZERO_CHIPS
        if keep_from > self._forgotten:
            self._chips, self._forgotten = self._chips[keep_from - self._forgotten :], keep_from

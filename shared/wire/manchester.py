"""Manchester coding: high bit first, a 0 as the chips 01 and a 1 as 10, eight chips to a byte.

Chips are searched and sliced as a string of "0" and "1". That finds a frame at any chip offset
without a Python loop over bits.
"""

import binascii

from shared.wire.errors import WireError

CHIPS_PER_BYTE = 16
LEADER = bytes(2)  # We send the longest leader allowed, and accept the shortest.
SHORTEST_LEADER = "01" * 8
_CODED = [int(f"{byte:08b}".translate({48: "01", 49: "10"}), 2).to_bytes(2) for byte in range(256)]
LEADER_CHIPS = len(SHORTEST_LEADER)
_HEX_DIGITS = bytes.maketrans(bytes(_CODED[nibble][1] for nibble in range(16)), b"0123456789abcdef")
_INVALID = bytes(set(range(256)).difference(*_CODED))


def encode(data: bytes) -> bytes:
    return b"".join(map(_CODED.__getitem__, data))


def decode(packed: bytes) -> bytes:
    """The inverse of `encode`, for chips that are whole and undamaged."""
    digits = packed.translate(_HEX_DIGITS, delete=_INVALID)
    if len(digits) != len(packed) or len(digits) % 2:
        raise WireError("not Manchester code")
    return binascii.unhexlify(digits)


def unpack_chips(packed: bytes) -> str:
    return f"{int.from_bytes(packed):0{8 * len(packed)}b}" if packed else ""


def read_bytes(chips: str, start: int, count: int) -> tuple[int, int]:
    """`count` bytes as one number, and a mask of the bits whose chips were 00 or 11 and so could be either."""
    end = start + count * CHIPS_PER_BYTE
    first, second = int(chips[start:end:2], 2), int(chips[start + 1 : end : 2], 2)
    return first, first ^ second ^ ((1 << 8 * count) - 1)

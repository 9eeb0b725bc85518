"""Control payloads: a type byte, fixed fields, and for some types a tail of text or data.

A reader ignores extra bytes behind a type that has no tail, so such a type can grow.
"""

import struct
from dataclasses import astuple, dataclass
from enum import IntEnum

from shared.vocabulary import Baseline
from shared.wire.errors import WireError

RETRY_S = 2  # Time for the longest exchange at 1,000 bits a second.
FASTEST_RETRY_SPEED = 10  # A simulation may run faster than this, but the radio's round trips do not.
RANDOM_BYTES = 8
TOKEN_BYTES = 8
MAX_RULES_NAME_BYTES = 64
STRIP_PART_BYTES = 96  # Under a second at 1,000 bits a second, which is all that a report may have to wait.


@dataclass(frozen=True, slots=True)
class Announce:
    """A node, to any hub. An offer must echo `node_random`, which serves once."""

    node_random: bytes
    run: int
    spare: bool


@dataclass(frozen=True, slots=True)
class Probe:
    """A hub asks a node to announce itself."""


@dataclass(frozen=True, slots=True)
class Offer:
    """A hub attaches a node. `token` stands for one person at one hub.

    With `claim`, a medic is putting a spare node on someone. Without it the hub is only picking up a
    node that it had before, and a node that has since moved to someone else declines.
    """

    node_random: bytes
    hub_random: bytes
    token: bytes
    sensor_id: int
    claim: bool
    resting_heart_rate: int  # 0 when unknown.
    resting_breathing_rate: int
    rules: str  # Empty for the node's own choice.


@dataclass(frozen=True, slots=True)
class Decline:
    hub_random: bytes


@dataclass(frozen=True, slots=True)
class CheckIn:
    """A node's status: on attachment, every 30 s, and when it has kept a strip around an alarm."""

    alarm_strip_t: int  # 0 when it has none.
    refused: int  # Forged and replayed frames, up to 65,535.
    rules: str


@dataclass(frozen=True, slots=True)
class Heard:
    """The hub's answer to a check-in."""


# A request is repeated, with the same number, until its reply comes. The node carries it out once.


@dataclass(frozen=True, slots=True)
class Release:
    number: int


@dataclass(frozen=True, slots=True)
class UseRules:
    number: int
    rules: str


@dataclass(frozen=True, slots=True)
class UseBaseline:
    number: int
    resting_heart_rate: int
    resting_breathing_rate: int


@dataclass(frozen=True, slots=True)
class AskStatus:
    number: int


@dataclass(frozen=True, slots=True)
class OpenStrip:
    """The reply's data is the strip's size, in two bytes."""

    number: int
    around_alarm: bool


@dataclass(frozen=True, slots=True)
class ReadStrip:
    """The reply's data is the next part of the open strip."""

    number: int
    offset: int


@dataclass(frozen=True, slots=True)
class AskWearer:
    number: int


@dataclass(frozen=True, slots=True)
class Beacon:
    number: int


@dataclass(frozen=True, slots=True)
class Cuff:
    number: int
    systolic_bp: int


class Outcome(IntEnum):
    DONE = 0
    UNKNOWN_RULES = 1
    NO_ECG = 2
    NO_BUTTON = 3


@dataclass(frozen=True, slots=True)
class Reply:
    number: int
    outcome: int
    data: bytes = b""


Request = Release | UseRules | UseBaseline | AskStatus | OpenStrip | ReadStrip | AskWearer | Beacon | Cuff
Control = Announce | Probe | Offer | Decline | CheckIn | Heard | Request | Reply


@dataclass(frozen=True, slots=True)
class _Layout:
    code: int
    kind: type[Control]
    fixed: str
    tail: type[str] | type[bytes] | None = None


_LAYOUTS = (
    _Layout(0x01, Announce, ">8sI?"),
    _Layout(0x02, Probe, ">"),
    _Layout(0x03, Offer, ">8s8s8sB?BB", str),
    _Layout(0x04, Decline, ">8s"),
    _Layout(0x10, CheckIn, ">IH", str),
    _Layout(0x11, Heard, ">"),
    _Layout(0x12, Reply, ">BB", bytes),
    _Layout(0x20, Release, ">B"),
    _Layout(0x21, UseRules, ">B", str),
    _Layout(0x22, UseBaseline, ">BBB"),
    _Layout(0x23, AskStatus, ">B"),
    _Layout(0x24, OpenStrip, ">B?"),
    _Layout(0x25, ReadStrip, ">BH"),
    _Layout(0x26, AskWearer, ">B"),
    _Layout(0x27, Beacon, ">B"),
    _Layout(0x28, Cuff, ">BH"),
)
_BY_CODE = {layout.code: layout for layout in _LAYOUTS}
_BY_KIND = {layout.kind: layout for layout in _LAYOUTS}


def retry_period_s(speed: float) -> float:
    """In real seconds."""
    return RETRY_S / min(max(speed, 1), FASTEST_RETRY_SPEED)


def pack_baseline(baseline: Baseline) -> tuple[int, int]:
    return min(255, round(baseline.heart_rate or 0)), min(255, round(baseline.breathing_rate or 0))


def unpack_baseline(message: Offer | UseBaseline) -> Baseline:
    return Baseline(message.resting_heart_rate or None, message.resting_breathing_rate or None)


def encode_control(message: Control) -> bytes:
    layout = _BY_KIND[type(message)]
    values = list(astuple(message))
    tail = values.pop() if layout.tail else b""
    if isinstance(tail, str):
        tail = tail.encode()[:MAX_RULES_NAME_BYTES]
    return bytes([layout.code]) + struct.pack(layout.fixed, *values) + tail


def decode_control(payload: bytes) -> Control:
    layout = _BY_CODE.get(payload[0]) if payload else None
    if layout is None:
        raise WireError("unknown type of control payload")
    end = 1 + struct.calcsize(layout.fixed)
    if len(payload) < end:
        raise WireError("the control payload is cut short")
    values = list(struct.unpack(layout.fixed, payload[1:end]))
    if layout.tail:
        values.append(payload[end:].decode(errors="replace") if layout.tail is str else payload[end:])
    return layout.kind(*values)

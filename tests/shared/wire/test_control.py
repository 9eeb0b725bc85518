import contextlib
from typing import get_args

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shared.wire import control
from shared.wire.errors import WireError
from shared.wire.strips import EcgStrip, decode_strip, encode_strip

ONE_OF_EACH = [
    control.Announce(b"node1234", 2**31 - 1, True),
    control.Probe(),
    control.Offer(b"node1234", b"hub12345", b"token123", 250, True, 58, 12, "cœur"),
    control.Decline(b"hub12345"),
    control.CheckIn(120, 3, "healthy-adult"),
    control.Heard(),
    control.Reply(9, control.Outcome.DONE, b"\x00\xff"),
    control.Release(1),
    control.UseRules(2, "lsds"),
    control.UseBaseline(3, 58, 0),
    control.AskStatus(4),
    control.OpenStrip(5, True),
    control.ReadStrip(6, 960),
    control.AskWearer(7),
    control.Beacon(8),
    control.Cuff(255, 300),
]


def test_every_control_payload_comes_back_as_it_was_sent():
    assert {type(message) for message in ONE_OF_EACH} == set(get_args(control.Control))
    assert [control.decode_control(control.encode_control(message)) for message in ONE_OF_EACH] == ONE_OF_EACH


def test_fields_that_a_later_version_adds_are_skipped():
    assert control.decode_control(control.encode_control(control.Cuff(1, 90)) + b"\x00\x3c") == control.Cuff(1, 90)


@pytest.mark.parametrize("payload", [b"", b"\xee\x01", b"\x28\x01\x00"])
def test_an_empty_unknown_or_short_payload_is_refused(payload):
    with pytest.raises(WireError):
        control.decode_control(payload)


@settings(max_examples=200)
@given(st.integers(0, 0x30), st.binary(max_size=50))
def test_decoding_anything_gives_a_message_or_a_wire_error(code, rest):
    with contextlib.suppress(WireError):
        assert control.encode_control(control.decode_control(bytes([code]) + rest))[0] == code


@given(st.lists(st.none() | st.integers(-0x8000, 0x7FFF) | st.integers(-130, 130), max_size=300), st.booleans())
def test_any_strip_survives_delta_coding(samples, around_alarm):
    strip = EcgStrip(60, 125.0, tuple(samples), around_alarm)
    assert decode_strip(encode_strip(strip)) == strip


def test_a_strip_too_slow_for_a_hub_to_relay_is_refused():
    with pytest.raises(WireError, match="sample rate"):
        decode_strip(encode_strip(EcgStrip(60, 0.5, (1, 2), False)))


def test_a_smooth_strip_takes_one_byte_a_sample():
    assert len(encode_strip(EcgStrip(60, 125.0, tuple(range(0, 30_000, 30)), False))) == 7 + 1000


@settings(max_examples=200)
@given(st.binary(max_size=300))
def test_decoding_anything_gives_a_strip_or_a_wire_error(coded):
    with contextlib.suppress(WireError):
        strip = decode_strip(coded)
        assert decode_strip(encode_strip(strip)) == strip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from shared.vocabulary import Activity, Battery, Posture, State, Status
from shared.wire import manchester
from shared.wire.errors import WireError
from shared.wire.straps import StrapReader, decode_strap_packet
from tests.shared.wire.test_frames import cuts, packed, read

EXAMPLE = bytes.fromhex("0d 1c 07 04 02 25 48 00 10 10 64 00 fe 00")


def strap_packet(sensor_id=7, state=4, activity=0, temperature=37, heart=72, battery=0, axes=0x10, breathing=16):
    data = bytes([sensor_id, state, activity, temperature % 256, heart, battery, axes, breathing, 100, 0])
    return b"\x0d\x1c" + data + sum(data).to_bytes(2, "little")


def test_the_documented_example_reads_as_documented():
    packet = decode_strap_packet(EXAMPLE)
    vitals = packet.vitals
    assert (packet.sensor_id, packet.state, packet.confidence) == (7, State.GREEN, 100)
    assert (vitals.heart_rate, vitals.breathing_rate, vitals.temperature_c) == (72, 16, 37)
    assert (vitals.activity, vitals.posture, vitals.battery) == (Activity.MEDIUM, Posture.UPRIGHT, Battery.OK)


@pytest.mark.parametrize(
    ("code", "rate", "status"),
    [
        (0, 0, Status.OK),
        (240, 240, Status.OK),
        (241, None, Status.FAULT),
        (250, None, Status.LEADS_OFF),
        (251, None, Status.NOISY),
        (252, None, Status.WEAK),
        (255, None, Status.FAULT),
    ],
)
def test_the_heart_byte_is_a_rate_or_a_reason(code, rate, status):
    vitals = decode_strap_packet(strap_packet(heart=code)).vitals
    assert (vitals.heart_rate, vitals.heart_status) == (rate, status)


def test_a_value_outside_its_range_is_an_error_and_not_a_number():
    packet = decode_strap_packet(
        strap_packet(state=5, activity=4, temperature=-20, battery=3, axes=0x50, breathing=101)
    )
    vitals = packet.vitals
    assert packet.state is vitals.activity is vitals.battery is vitals.posture is None
    assert vitals.breathing_rate is vitals.temperature_c is None
    assert vitals.breathing_status is vitals.temperature_status is Status.FAULT


@pytest.mark.parametrize("packet", [EXAMPLE[:-1], EXAMPLE[:-2] + b"\x00\xfe", strap_packet(0), strap_packet(251)])
def test_a_short_packet_a_wrong_sum_and_an_impossible_id_are_refused(packet):
    with pytest.raises(WireError):
        decode_strap_packet(packet)


@given(st.binary(max_size=40), st.integers(0, 13), cuts)
def test_a_receiver_s_packet_is_found_behind_noise_and_a_packet_cut_short(noise, keep, sizes):
    stream = noise + strap_packet(9)[:keep] + EXAMPLE
    assert read(stream, sizes, StrapReader())[-1] == decode_strap_packet(EXAMPLE)


@given(st.text("01", max_size=100), st.integers(8, 16), cuts)
def test_a_coded_packet_is_found_once_at_any_chip(noise, leader_bits, sizes):
    stream = packed(noise + "01" * leader_bits + manchester.unpack_chips(manchester.encode(EXAMPLE)))
    assert read(stream, sizes, StrapReader()) == [decode_strap_packet(EXAMPLE)]


def test_a_damaged_packet_is_counted():
    reader = StrapReader()
    assert reader.feed(EXAMPLE[:6] + b"\x49" + EXAMPLE[7:]) == []
    assert reader.dropped == 1

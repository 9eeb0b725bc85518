import binascii
import contextlib
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shared.wire import manchester
from shared.wire.errors import WireError
from shared.wire.frames import MAX_REPAIRED_BITS, FrameReader, build_frame, decode_frame, encode_frame

payloads = st.binary(max_size=253)
noise = st.text("01", max_size=200)
cuts = st.lists(st.integers(1, 80), min_size=1, max_size=8)


def chips_of(payload, leader_bits=16):
    """Written apart from the product's coder: bit by bit, with the standard library's CRC."""
    length = len(payload) + 2
    frame = bytes([length, 255 - length]) + payload + binascii.crc_hqx(payload, 0xFFFF).to_bytes(2)
    return "01" * leader_bits + "".join("10" if byte >> bit & 1 else "01" for byte in frame for bit in range(7, -1, -1))


def packed(chips):
    chips += "0" * (-len(chips) % 8)
    return int(chips, 2).to_bytes(len(chips) // 8)


def read(stream, sizes=(10_000,), reader=None):
    reader, found, at = reader or FrameReader(), [], 0
    while at < len(stream):
        for size in sizes:
            found += reader.feed(stream[at : at + size])
            at += size
    return found


def flipped(chips, *places):
    return "".join("10"[int(chip)] if at in places else chip for at, chip in enumerate(chips))


def test_the_documented_example_is_coded_byte_for_byte():
    assert build_frame(b"123456789").hex(" ") == "0b f4 31 32 33 34 35 36 37 38 39 29 b1"
    assert encode_frame(b"123456789").hex(" ") == (
        "55 55 55 55 55 9a aa 65 5a 56 5a 59 5a 5a 5a 65 5a 66 5a 69 5a 6a 5a 95 5a 96 59 96 9a 56"
    )


@given(payloads)
def test_frames_agree_with_an_independent_coder(payload):
    assert encode_frame(payload) == packed(chips_of(payload))
    assert decode_frame(packed(chips_of(payload, leader_bits=8))) == payload


def test_a_payload_over_253_bytes_is_refused():
    with pytest.raises(ValueError, match="253"):
        encode_frame(bytes(254))


@settings(max_examples=200)
@given(st.lists(st.tuples(payloads, st.integers(8, 16)), min_size=1, max_size=3), st.integers(0, 15), cuts)
def test_any_payload_survives_any_chunking_and_any_starting_chip(frames, offset, sizes):
    stream = packed("1" * offset + "".join(chips_of(*frame) for frame in frames))
    assert read(stream, sizes) == [payload for payload, _ in frames]


def test_every_length_survives_a_byte_at_a_time():
    sent = [random.Random(size).randbytes(size) for size in range(0, 254, 3)]
    assert read(packed("0" + "".join(chips_of(payload, 8) for payload in sent)), [1]) == sent


@settings(max_examples=200)
@given(noise, payloads, st.integers(0, 4200), noise, payloads, st.integers(8, 16), cuts, st.booleans())
def test_noise_and_a_frame_cut_short_never_cost_or_delay_the_next(
    before, cut, keep, after, good, leader, sizes, repair
):
    stream = packed(before + chips_of(cut)[:keep] + after + chips_of(good, leader))
    assert good in read(stream, sizes, FrameReader(repair=repair))


def test_a_frame_whose_lost_tail_looks_like_the_next_leader_does_not_hide_it():
    first = next(p for n in range(9999) if chips_of(p := n.to_bytes(2)).endswith("01" * 8))
    assert read(packed(chips_of(first)[:-16] + chips_of(b"next", 8)))[-1] == b"next"


def test_a_frame_inside_a_payload_is_not_taken_for_one():
    outer = b"\0\0" + build_frame(b"inner") + b"tail"
    assert read(packed("0" + chips_of(outer))) == [outer]


def test_a_bad_frame_is_dropped_and_counted():
    reader = FrameReader()
    wrong_bit = flipped(chips_of(b"first"), 80, 81)
    assert read(packed(wrong_bit + flipped(chips_of(b"second"), 90) + chips_of(b"third")), reader=reader) == [b"third"]
    assert reader.dropped == 2


@pytest.mark.parametrize("flips", range(1, MAX_REPAIRED_BITS + 2))
def test_a_few_flipped_chips_are_repaired_and_more_are_not_guessed_at(flips):
    reader = FrameReader(repair=True)
    found = reader.feed(packed(flipped(chips_of(b"heart rate"), *range(70, 70 + 21 * flips, 21))))
    assert (found, reader.repaired) == (([b"heart rate"], 1) if flips <= MAX_REPAIRED_BITS else ([], 0))


def test_endless_noise_takes_no_more_memory_than_one_frame():
    rng, reader = random.Random(1), FrameReader(repair=True)
    for _ in range(2000):
        reader.feed(rng.choice([rng.randbytes(40), b"\x55" * 40, manchester.encode(b"\0\xff\0" + rng.randbytes(9))]))
        assert len(reader._chips) < 5000


@given(st.binary(max_size=80) | st.binary(max_size=40).map(manchester.encode))
def test_decoding_anything_gives_a_payload_or_a_wire_error(chips):
    with contextlib.suppress(WireError):
        assert chips.endswith(manchester.encode(build_frame(decode_frame(chips))))


def test_no_single_flipped_chip_passes_in_a_relayed_frame():
    chips = chips_of(b"relayed")
    for at in range(len(chips)):
        with pytest.raises(WireError):
            decode_frame(packed(flipped(chips, at)))

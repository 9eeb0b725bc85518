"""Bytes from a real terminal, as Textual gets them."""

import io
import os
import pty
import termios

import pytest

from medic_tui.keyboard import KeyMender, piped_keyboard
from tests.system.stand_ins import until


@pytest.fixture
def terminal():
    ends = pty.openpty()
    yield ends
    for end in ends:
        os.close(end)


async def passed_on(typing, keys, typed, count):
    got = bytearray()
    os.set_blocking(keys.fileno(), False)
    os.write(typing, typed)
    await until(lambda: got.extend(keys.read() or b"") or len(got) >= count)
    return bytes(got)


@pytest.mark.parametrize(
    "exchanges",
    [
        [(b"\x03\x13\r", b"\x03\x13\r")],
        [(b"\xffa", "\N{REPLACEMENT CHARACTER}a".encode())],
        [(b"a\xc3", b"a"), (b"\xa9", "é".encode())],
        [(b"\x1b[A", b"\x1b[A")],
        [(b"t\x1b", b"t\x1b[27u"), (b"[", b"[")],
        [(b"\x1b", b"\x1b[27u"), (b"[A", b"\x1b[A")],
    ],
    ids=["control keys", "not UTF-8", "split character", "arrow", "Esc", "arrow that stalls"],
)
async def test_keys_come_through_mended_and_the_terminal_is_put_back(terminal, exchanges):
    typing, side = terminal
    mode = termios.tcgetattr(side)
    async with piped_keyboard(side) as (_, keys):
        for typed, expected in exchanges:
            assert await passed_on(typing, keys, typed, len(expected)) == expected
    assert termios.tcgetattr(side) == mode


@pytest.mark.parametrize("piece", [1, 2, 3, 5, 100])
def test_escape_codes_in_a_paste_become_text_however_it_is_cut_up(piece):
    typed, mender = b"\x1b[200~\x1b[31mt4\x1b[200~\x1b\x1b[201~\x1b[A", KeyMender()
    mended = "".join(mender.mend(typed[start : start + piece]) for start in range(0, len(typed), piece))
    assert mended == "\x1b[200~" + r"\x1b[31mt4\x1b[200~\x1b" + "\x1b[201~\x1b[A"
    assert mender.pause_s is None


def test_a_paste_that_never_ends_is_ended():
    mender = KeyMender()
    mender.mend(b"\x1b[200~half")
    assert mender.pause_s and mender.paused() == "\x1b[201~"
    assert mender.mend(b"\x1b[A") == "\x1b[A"


async def test_an_input_that_is_no_terminal_gives_no_keys_and_never_ends():
    with io.FileIO(os.devnull) as nothing:
        async with piped_keyboard(nothing.fileno()) as (_, keys):
            os.set_blocking(keys.fileno(), False)
            assert keys.read() is None

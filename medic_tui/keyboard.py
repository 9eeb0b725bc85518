"""Reads the terminal's keys and passes them on to Textual through a pipe, mended.

Reading for itself, Textual ends the program at one byte that is not UTF-8, takes up to 0.2 s to recognise Esc, presses
as keys whatever follows an escape code in pasted text, and spins on an input that has ended.
"""

import asyncio
import codecs
import contextlib
import io
import os
import re
import termios
import tty
from collections.abc import AsyncIterator, Iterator

_STANDARD_INPUT = 0
_SEQUENCE_GAP_S = 0.01  # The bytes of one arrow key come closer together than this, even at 1,200 baud.
_PASTE_GAP_S = 5  # A paste whose end was lost on the line must not swallow the keys for good.
_ESCAPE, _UNMISTAKABLE_ESCAPE = "\x1b", "\x1b[27u"  # The second is Esc in kitty's keyboard protocol.
_PASTE_START, _PASTE_END = "\x1b[200~", "\x1b[201~"
_PASTE_MARK = re.compile(r"(\x1b\[20[01]~)")
_UNFINISHED_MARK = re.compile(r"\x1b(\[(2(0[01]?)?)?)?\Z")
_REST_OF_SEQUENCE = re.compile(r"[\[O][\d;]*[A-Z~]")


class KeyMender:
    """Bytes in, text out. What may be the start of something longer is held until more comes, or a pause does."""

    def __init__(self) -> None:
        self._utf8 = codecs.getincrementaldecoder("utf-8")(errors="replace")
        self._held = ""
        self._pasting = False
        self._after_escape = False

    @property
    def pause_s(self) -> float | None:
        """After this much silence, call `paused`."""
        return _PASTE_GAP_S if self._pasting else _SEQUENCE_GAP_S if self._held == _ESCAPE else None

    def mend(self, data: bytes) -> str:
        text = self._held + self._utf8.decode(data)
        if self._after_escape and _REST_OF_SEQUENCE.match(text):
            text = _ESCAPE + text  # A line that stalled inside an arrow key must not press A, B, C or D.
        self._after_escape = False
        unfinished = _UNFINISHED_MARK.search(text)
        self._held = unfinished[0] if unfinished else ""
        return "".join(map(self._mend_part, _PASTE_MARK.split(text.removesuffix(self._held))))

    def _mend_part(self, part: str) -> str:
        if part == (_PASTE_END if self._pasting else _PASTE_START):
            self._pasting = not self._pasting
        elif self._pasting:
            return part.replace(_ESCAPE, r"\x1b")  # As the screen would spell it.
        return part

    def paused(self) -> str:
        ending = _PASTE_END if self._pasting else _UNMISTAKABLE_ESCAPE
        self._held, self._pasting, self._after_escape = "", False, True
        return ending


class Keyboard:
    def __init__(self, pipe: asyncio.WriteTransport, descriptor: int) -> None:
        self._pipe, self._descriptor = pipe, descriptor
        self._loop = asyncio.get_running_loop()
        self._mender = KeyMender()
        self._pause: asyncio.TimerHandle | None = None

    def take_over(self) -> None:
        """Each key comes at once and unechoed, Ctrl-C and Ctrl-S among them. Keys already typed are kept."""
        with contextlib.suppress(termios.error):
            output_mode = termios.tcgetattr(self._descriptor)[tty.OFLAG]
            tty.setraw(self._descriptor, termios.TCSANOW)
            raw = termios.tcgetattr(self._descriptor)
            raw[tty.OFLAG] = output_mode
            termios.tcsetattr(self._descriptor, termios.TCSANOW, raw)

    @contextlib.contextmanager
    def listening(self) -> Iterator[None]:
        usual_mode = termios.tcgetattr(self._descriptor)
        self.take_over()
        self._loop.add_reader(self._descriptor, self._read)
        try:
            yield
        finally:
            self._loop.remove_reader(self._descriptor)
            self._expect_pause(None)
            with contextlib.suppress(termios.error):  # The terminal may have gone.
                termios.tcflush(self._descriptor, termios.TCIFLUSH)  # Or the shell would run what was typed ahead.
                termios.tcsetattr(self._descriptor, termios.TCSANOW, usual_mode)

    def _read(self) -> None:
        try:
            data = os.read(self._descriptor, 4096)
        except OSError:
            data = b""
        if not data:
            self._loop.remove_reader(self._descriptor)
            return
        self._pipe.write(self._mender.mend(data).encode())
        self._expect_pause(self._mender.pause_s)

    def _expect_pause(self, pause_s: float | None) -> None:
        if self._pause is not None:
            self._pause.cancel()
        if pause_s is not None:
            self._pause = self._loop.call_later(pause_s, lambda: self._pipe.write(self._mender.paused().encode()))


@contextlib.asynccontextmanager
async def piped_keyboard(descriptor: int = _STANDARD_INPUT) -> AsyncIterator[tuple[Keyboard, io.FileIO]]:
    """With the end of the pipe that the keys come out of. With no terminal, none ever do."""
    reading, writing = (io.FileIO(end, mode) for end, mode in zip(os.pipe(), "rw", strict=True))
    with reading, writing, contextlib.ExitStack() as stack:
        pipe, _ = await asyncio.get_running_loop().connect_write_pipe(asyncio.Protocol, writing)
        stack.callback(pipe.abort)
        keyboard = Keyboard(pipe, descriptor)
        if os.isatty(descriptor):
            stack.enter_context(keyboard.listening())
        yield keyboard, reading

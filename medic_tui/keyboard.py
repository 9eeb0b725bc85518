"""Reads the terminal's keys and passes them on to Textual through a pipe, mended.

Reading for itself, Textual ends the program at one byte that is not UTF-8, takes up to 0.2 s to recognise Esc, and
spins on an input that has ended.
"""

import asyncio
import codecs
import contextlib
import io
import os
import re
import termios
import tty
from collections.abc import AsyncIterator

_STANDARD_INPUT = 0
_SEQUENCE_GAP_S = 0.01  # The bytes of one arrow key come closer together than this, even at 1,200 baud.
_ESCAPE, _UNMISTAKABLE_ESCAPE = "\x1b", "\x1b[27u"  # The second is Esc in kitty's keyboard protocol.
_REST_OF_SEQUENCE = re.compile(r"[\[O][\d;]*[A-Z~]")


class Keyboard:
    def __init__(self, pipe: asyncio.WriteTransport, descriptor: int) -> None:
        self._pipe, self._descriptor = pipe, descriptor
        self._loop = asyncio.get_running_loop()
        self._utf8 = codecs.getincrementaldecoder("utf-8")(errors="replace")
        self._held_escape: asyncio.TimerHandle | None = None
        self._after_escape = False

    def take_over(self) -> None:
        """Each key comes at once and unechoed, Ctrl-C and Ctrl-S among them. Keys already typed are kept."""
        with contextlib.suppress(termios.error):
            output_mode = termios.tcgetattr(self._descriptor)[tty.OFLAG]
            tty.setraw(self._descriptor, termios.TCSANOW)
            raw = termios.tcgetattr(self._descriptor)
            raw[tty.OFLAG] = output_mode
            termios.tcsetattr(self._descriptor, termios.TCSANOW, raw)

    def listen(self, undo: contextlib.ExitStack) -> None:
        if os.isatty(self._descriptor):
            undo.callback(self._release, termios.tcgetattr(self._descriptor))
            self.take_over()
            self._loop.add_reader(self._descriptor, self._read)

    def _release(self, mode: "termios._Attr") -> None:
        self._loop.remove_reader(self._descriptor)
        if self._held_escape is not None:
            self._held_escape.cancel()
        with contextlib.suppress(termios.error):  # The terminal may have gone.
            termios.tcflush(self._descriptor, termios.TCIFLUSH)  # Or the shell would run what was typed ahead.
            termios.tcsetattr(self._descriptor, termios.TCSANOW, mode)

    def _read(self) -> None:
        try:
            data = os.read(self._descriptor, 4096)
        except OSError:
            data = b""
        if data:
            self._pass_on(self._utf8.decode(data))
        else:
            self._loop.remove_reader(self._descriptor)

    def _pass_on(self, text: str) -> None:
        if self._held_escape is not None:
            self._held_escape.cancel()
            self._held_escape, text = None, _ESCAPE + text
        elif self._after_escape and _REST_OF_SEQUENCE.match(text):
            text = _ESCAPE + text  # A line that stalled inside an arrow key must not press A, B, C or D.
        self._after_escape = False
        if text.endswith(_ESCAPE):
            self._held_escape, text = self._loop.call_later(_SEQUENCE_GAP_S, self._pass_on_escape), text[:-1]
        self._pipe.write(text.encode())

    def _pass_on_escape(self) -> None:
        self._held_escape, self._after_escape = None, True
        self._pipe.write(_UNMISTAKABLE_ESCAPE.encode())


@contextlib.asynccontextmanager
async def piped_keyboard(descriptor: int = _STANDARD_INPUT) -> AsyncIterator[tuple[Keyboard, io.FileIO]]:
    """With the end of the pipe that the keys come out of. With no terminal, none ever do."""
    reading, writing = (io.FileIO(end, mode) for end, mode in zip(os.pipe(), "rw", strict=True))
    with reading, writing, contextlib.ExitStack() as undo:
        pipe, _ = await asyncio.get_running_loop().connect_write_pipe(asyncio.Protocol, writing)
        undo.callback(pipe.abort)
        keyboard = Keyboard(pipe, descriptor)
        keyboard.listen(undo)
        yield keyboard, reading

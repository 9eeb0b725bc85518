"""Making the terminal safe to hand to Textual, and putting things back afterwards."""

import codecs
import contextlib
import io
import logging
import os
import select
import sys
from collections import deque
from collections.abc import Iterator

from textual.drivers import linux_driver

_HELD_RECORDS = 20
_SEQUENCE_GAP_S = 0.025  # The bytes of one arrow key come closer together than this, even at 1,200 baud.
_ESCAPE, _UNMISTAKABLE_ESCAPE = "\x1b", "\x1b[27u"


class _KeyDecoder:
    """Textual's own ends the program at one byte that is not UTF-8, and takes up to 0.2 s to recognise Esc."""

    def __init__(self) -> None:
        self._utf8 = codecs.getincrementaldecoder("utf-8")(errors="replace")

    def decode(self, data: bytes, final: bool = False) -> str:
        text = self._utf8.decode(data, final)
        if text == _ESCAPE and not select.select([0], [], [], _SEQUENCE_GAP_S)[0]:
            return _UNMISTAKABLE_ESCAPE
        return text


@contextlib.contextmanager
def prepared_terminal() -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        stack.enter_context(_logs_held())
        # Textual draws on standard error, which would leave the screen blank for someone who keeps a log.
        stack.enter_context(_replaced(sys, "__stderr__", sys.__stdout__))
        if isinstance(sys.__stdout__, io.TextIOWrapper):
            sys.__stdout__.reconfigure(errors="replace")
        stack.enter_context(_replaced(linux_driver, "getincrementaldecoder", lambda _: _KeyDecoder))
        if not os.isatty(0):
            # It would spin on an input that has ended. A screen with no keyboard gets one that never speaks.
            silent, _ = (stack.enter_context(io.FileIO(end, mode)) for end, mode in zip(os.pipe(), "rw", strict=True))
            stack.enter_context(_replaced(sys, "__stdin__", silent))
        yield


@contextlib.contextmanager
def _replaced(owner: object, name: str, value: object) -> Iterator[None]:
    original = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, original)


class _Holder(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.records: deque[logging.LogRecord] = deque(maxlen=_HELD_RECORDS)

    def emit(self, record: logging.LogRecord) -> None:
        self.records.append(record)


@contextlib.contextmanager
def _logs_held() -> Iterator[None]:
    """A log line would scribble on the screen, so the last few wait until it has closed."""
    root, holder = logging.getLogger(), _Holder()
    try:
        with _replaced(root, "handlers", [holder]):
            yield
    finally:
        for record in holder.records:
            root.handle(record)

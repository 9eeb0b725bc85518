"""Making the terminal safe to hand to Textual, and putting things back afterwards."""

import codecs
import contextlib
import io
import logging
import os
import sys
from collections import deque
from collections.abc import Iterator
from functools import partial

from textual.drivers import linux_driver

_HELD_RECORDS = 20


@contextlib.contextmanager
def prepared_terminal() -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        stack.enter_context(_logs_held())
        # Textual draws on standard error, which would leave the screen blank for someone who keeps a log.
        stack.enter_context(_replaced(sys, "__stderr__", sys.__stdout__))
        if isinstance(sys.__stdout__, io.TextIOWrapper):
            sys.__stdout__.reconfigure(errors="replace")
        # Its decoder is strict, so one stray byte from a bad cable or a Latin-1 keyboard would end the program.
        forgiving = partial(codecs.getincrementaldecoder("utf-8"), errors="replace")
        stack.enter_context(_replaced(linux_driver, "getincrementaldecoder", lambda _: forgiving))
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

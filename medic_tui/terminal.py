"""Making the terminal safe to hand to Textual, and putting things back afterwards."""

import contextlib
import io
import logging
import sys
from collections import deque
from collections.abc import AsyncIterator, Iterator

from medic_tui.keyboard import Keyboard, piped_keyboard

_HELD_RECORDS = 20
# A key passes between three threads on its way to the screen. At each turn Python would usually let a busy one, such
# as the position solver's, run on for 5 ms.
_THREAD_TURN_S = 0.0005


@contextlib.asynccontextmanager
async def prepared_terminal() -> AsyncIterator[Keyboard]:
    """Textual reads `sys.__stdin__` and draws on `sys.__stderr__`."""
    async with piped_keyboard() as (keyboard, keys):
        with contextlib.ExitStack() as stack:
            stack.enter_context(_logs_held())
            stack.enter_context(_replaced(sys, "__stdin__", keys))
            stack.enter_context(_replaced(sys, "__stderr__", sys.__stdout__))  # Standard error may be someone's log.
            if isinstance(sys.__stdout__, io.TextIOWrapper):
                sys.__stdout__.reconfigure(errors="replace")
            stack.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(_THREAD_TURN_S)
            yield keyboard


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

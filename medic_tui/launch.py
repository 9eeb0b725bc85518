"""Running the handheld's screen. Each coroutine returns on quitting, and restores the terminal if cancelled."""

import contextlib
import logging
import sys
from collections import deque
from collections.abc import Iterator

from medic_tui.app import HandheldApp
from medic_tui.feed import Link, LiveFeed, Playback
from medic_tui.session import Session, Settings
from shared.clock import Clock
from shared.errors import LifesignError

_HELD_RECORDS = 20


async def show_screen(link: Link, clock: Clock, settings: Settings) -> None:
    await _show(Session(LiveFeed(link, clock), settings))


async def show_replay(playback: Playback) -> None:
    await _show(Session(playback, Settings()))


async def _show(session: Session) -> None:
    app = HandheldApp(session)
    with _logs_held(), _drawing_on_stdout():
        await app.run_async(mouse=False)  # The terminal keeps the mouse, so text can be selected.
    if app.return_code:
        raise LifesignError("the handheld stopped on the error above; every saved entry is on the disk")


@contextlib.contextmanager
def _drawing_on_stdout() -> Iterator[None]:
    """Textual draws on the original standard error, which leaves the screen blank for someone who logs that."""
    streams = vars(sys)
    original, streams["__stderr__"] = sys.__stderr__, sys.__stdout__
    try:
        yield
    finally:
        streams["__stderr__"] = original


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
    handlers, root.handlers = root.handlers, [holder]
    try:
        yield
    finally:
        root.handlers = handlers
        for record in holder.records:
            root.handle(record)

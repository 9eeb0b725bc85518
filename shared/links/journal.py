"""A display's own copy of every event that it has recorded or heard."""

import sqlite3
from collections.abc import Iterable
from pathlib import Path

from shared.database import DAMAGED, STORE_ERRORS, open_for_reading, open_for_writing, trouble
from shared.links import documents
from shared.links.limits import MalformedError
from shared.messages import Event

JOURNAL_FILE = "events.sqlite"
JOURNAL_VERSION = 1
_SCHEMA = """
CREATE TABLE IF NOT EXISTS events (
    squad TEXT NOT NULL,
    id TEXT NOT NULL,
    event TEXT NOT NULL,  -- JSON, as it travels.
    PRIMARY KEY (squad, id)
)"""


def in_order(events: Iterable[Event]) -> list[Event]:
    return sorted(events, key=lambda event: (event.counter, event.id))


def read_events(folder: Path) -> list[Event]:
    database = open_for_reading(folder / JOURNAL_FILE, JOURNAL_VERSION)
    if database is None:
        return []
    try:
        return in_order(documents.decode_event(text) for (text,) in database.execute("SELECT event FROM events"))
    finally:
        database.close()


class Journal:
    """If the disk fails, `fault` says how, and events wait in memory for the next `save`."""

    def __init__(self, folder: Path) -> None:
        self.fault: str | None = None
        self._path = folder / JOURNAL_FILE
        self._database: sqlite3.Connection | None = None
        self._unsaved: list[Event] = []
        self._unreadable = False

    def load(self) -> list[Event]:
        """All that can be read."""
        events = []
        try:
            for (text,) in self._open().execute("SELECT event FROM events"):
                try:
                    events.append(documents.decode_event(text))
                except MalformedError:
                    self._unreadable = True
        except STORE_ERRORS as error:
            self._unreadable = trouble(error) == DAMAGED
        self.save([])
        return in_order(events)

    def save(self, events: Iterable[Event]) -> bool:
        """Whether these, and any that were waiting, are now on the disk."""
        self._unsaved.extend(events)
        rows = [(event.squad, event.id, documents.encode_event(event)) for event in self._unsaved]
        try:
            with self._open() as database:
                database.executemany("INSERT OR REPLACE INTO events VALUES (?, ?, ?)", rows)
        except STORE_ERRORS as error:
            self.fault = f"entries not saved: {trouble(error)}"
            self.close()
            return False
        self._unsaved.clear()
        self.fault = f"some saved entries are lost: {DAMAGED}" if self._unreadable else None
        return True

    def close(self) -> None:
        if self._database is not None:
            self._database.close()
        self._database = None

    def _open(self) -> sqlite3.Connection:
        if self._database is None:
            self._database = open_for_writing(self._path, _SCHEMA, JOURNAL_VERSION)
        return self._database

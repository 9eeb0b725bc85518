"""The outbox's SQLite file. Every method may raise sqlite3.Error; `hub.outbox` decides what to do then."""

import secrets
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from shared.deployment.state_files import refuse_newer

OUTBOX_VERSION = 1

_SCHEMA = (
    "CREATE TABLE identity (id INTEGER NOT NULL, starts INTEGER NOT NULL)",
    "CREATE TABLE records"
    " (sequence INTEGER PRIMARY KEY, service_s REAL NOT NULL, record BLOB NOT NULL, crc INTEGER NOT NULL)",
    "CREATE TABLE bookmarks (token BLOB PRIMARY KEY, run INTEGER NOT NULL, t INTEGER NOT NULL) WITHOUT ROWID",
)


class Identity(NamedTuple):
    id: int
    starts: int

    @classmethod
    def new(cls) -> "Identity":
        return cls(secrets.randbits(63), 0)


class Row(NamedTuple):
    sequence: int
    service_s: float  # How long the hub had run, over all its starts. Nobody can set this clock.
    record: bytes


class Bookmark(NamedTuple):
    """The last report that was heard from a sensor."""

    run: int
    t: int


class OutboxFile:
    def __init__(self, path: Path, identity_if_new: Identity) -> None:
        self._database = sqlite3.connect(path, timeout=0)
        try:
            # One process owns the file. That also spares the shared-memory file, which a full disk could refuse.
            self._database.execute("PRAGMA locking_mode = EXCLUSIVE")
            (version,) = self._database.execute("PRAGMA user_version").fetchone()
            refuse_newer(path, version, OUTBOX_VERSION)
            self._database.execute("PRAGMA journal_mode = WAL")
            self._database.execute("PRAGMA synchronous = NORMAL")
            if version == 0:
                self._create(identity_if_new)
            self.identity = _read_identity(self._database)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._database.close()

    def _create(self, identity: Identity) -> None:
        with self._database as database:
            database.execute("BEGIN")
            for statement in _SCHEMA:
                database.execute(statement)
            database.execute("INSERT INTO identity VALUES (?, ?)", identity)
            database.execute(f"PRAGMA user_version = {OUTBOX_VERSION}")

    def record_starts(self, starts: int) -> None:
        """The one write that waits for the disk, since sequence numbers rest on it."""
        self._database.execute("PRAGMA synchronous = FULL")
        try:
            with self._database as database:
                database.execute("UPDATE identity SET starts = ?", (starts,))
        finally:
            self._database.execute("PRAGMA synchronous = NORMAL")

    def count(self) -> int:
        return int(self._database.execute("SELECT count(*) FROM records").fetchone()[0])

    def bookmarks(self) -> dict[bytes, Bookmark]:
        return {token: Bookmark(run, t) for token, run, t in self._database.execute("SELECT * FROM bookmarks")}

    def insert(self, rows: Iterable[Row], bookmarks: Mapping[bytes, Bookmark]) -> None:
        with self._database as database:
            database.executemany(
                "INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?)", ((*row, zlib.crc32(row.record)) for row in rows)
            )
            database.executemany(
                "INSERT OR REPLACE INTO bookmarks VALUES (?, ?, ?)", ((token, *at) for token, at in bookmarks.items())
            )

    def delete(self, ranges: Sequence[tuple[int, int]]) -> int:
        with self._database as database:
            return database.executemany("DELETE FROM records WHERE sequence BETWEEN ? AND ?", ranges).rowcount

    def rows(self, *, newest_first: bool) -> Iterator[Row]:
        with closing(_select(self._database, newest_first=newest_first)) as cursor:
            for columns in cursor:
                if not _intact(*columns):  # SQLite checks its own structure, but not what we store in it.
                    raise sqlite3.DatabaseError("a record does not match its checksum")
                yield Row(*columns[:3])


def salvage(path: Path) -> tuple[Identity | None, list[Row]]:
    """What can still be read of a damaged file, working inward from both ends."""
    identity, rows = None, {}
    with suppress(sqlite3.Error), closing(sqlite3.connect(path, timeout=0)) as database:
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        database.execute("PRAGMA query_only = ON")
        database.execute("PRAGMA writable_schema = ON")  # Without it, SQLite reads nothing of a file that is cut short.
        identity = _read_identity(database)
        for newest_first in (False, True):
            with suppress(sqlite3.Error):
                for columns in _select(database, newest_first=newest_first):
                    if _intact(*columns):
                        rows[columns[0]] = Row(*columns[:3])
    return identity, sorted(rows.values())


def _read_identity(database: sqlite3.Connection) -> Identity:
    row = database.execute("SELECT id, starts FROM identity").fetchone()
    if row is None or not all(isinstance(number, int) and number >= 0 for number in row):
        raise sqlite3.DatabaseError("the outbox has lost its identity")
    return Identity(*row)


def _select(database: sqlite3.Connection, *, newest_first: bool) -> sqlite3.Cursor:
    return database.execute(f"SELECT * FROM records ORDER BY sequence {'DESC' if newest_first else 'ASC'}")


def _intact(_sequence: int, service_s: object, record: object, crc: object) -> bool:
    return isinstance(service_s, float) and isinstance(record, bytes) and zlib.crc32(record) == crc

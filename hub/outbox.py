"""Holds every record until the station confirms it. When the disk fails it says so, and carries on in memory."""

import itertools
import logging
import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from hub.outbox_file import Bookmark, Identity, OutboxFile, Row, salvage
from shared.clock import Clock
from shared.database import trouble
from shared.deployment.state_files import set_aside
from shared.errors import InputError

OUTBOX_FILE = "outbox.db"
HOLD_S = 72 * 3600
OVERSTAY_S = 600  # Records past their time leave together, so that one gap stands for many.
# Each start of the hub takes a block of sequence numbers. A power cut may undo the last few writes, but
# cannot bring back a number that has been published.
BLOCK = 1 << 41

logger = logging.getLogger(__name__)

Numbered = tuple[int, bytes]


class Outbox:
    def __init__(self, folder: Path, clock: Clock) -> None:
        self._path, self._clock = folder / OUTBOX_FILE, clock
        self._identity = Identity.new()
        self._file: OutboxFile | None = None
        self._on_disk = 0
        self._unwritten: dict[int, Row] = {}
        self._undeleted: list[tuple[int, int]] = []
        self._unwritten_bookmarks: dict[bytes, Bookmark] = {}
        self._write_fault = self._damage_fault = ""
        self._started = False
        self.bookmarks: dict[bytes, Bookmark] = {}
        with self._guarded():
            self._file = file = OutboxFile(self._path, self._identity)
            self._identity, self._on_disk, self.bookmarks = file.identity, file.count(), file.bookmarks()
        newest = self._rows(1, newest_first=True)
        self._service_before_s = (newest[0].service_s if newest else 0.0) - clock.now()
        self._sequences = itertools.count(self._take_block())
        self._started = True

    @property
    def id(self) -> int:
        return self._identity.id

    @property
    def faults(self) -> list[str]:
        return [fault for fault in (self._write_fault, self._damage_fault) if fault]

    def __len__(self) -> int:
        return self._on_disk + len(self._unwritten)

    def close(self) -> None:
        self.flush()
        if self._file:
            self._file.close()

    def add(self, record: bytes) -> int:
        row = Row(next(self._sequences), self._service_s(), record)
        self._unwritten[row.sequence] = row
        if not self._write_fault:
            self.flush()
        return row.sequence

    def mark(self, token: bytes, bookmark: Bookmark) -> None:
        """Written with the next record, so that a gap across a restart can be measured."""
        self.bookmarks[token] = self._unwritten_bookmarks[token] = bookmark

    def unconfirmed(self, through: int, limit: int) -> list[Numbered]:
        rows = self._rows(limit, newest_first=False, wanted=lambda row: row.sequence <= through)
        return [(row.sequence, row.record) for row in rows]

    def newest(self, limit: int) -> list[Numbered]:
        return [(row.sequence, row.record) for row in self._rows(limit, newest_first=True)]

    def overdue(self, limit: int) -> list[Numbered]:
        """The oldest records that have been held for their 72 hours. `confirm` removes them."""
        due_s = self._service_s() - HOLD_S
        if not self._rows(1, newest_first=False, wanted=lambda row: row.service_s < due_s - OVERSTAY_S):
            return []
        rows = self._rows(limit, newest_first=False, wanted=lambda row: row.service_s < due_s)
        return [(row.sequence, row.record) for row in rows]

    def confirm(self, ranges: Sequence[tuple[int, int]]) -> None:
        for sequence in [sequence for sequence in self._unwritten if _within(ranges, sequence)]:
            del self._unwritten[sequence]
        if self._on_disk:
            self._undeleted = _joined([*self._undeleted, *ranges])
            self.flush()

    def flush(self) -> None:
        """Bring the disk up to date. While it is failing, the hub calls this every few seconds."""
        with self._guarded():
            self._write()

    def _write(self) -> None:
        self._file = self._file or self._reopened()
        if self._undeleted:  # First, since it may make room.
            self._on_disk -= self._file.delete(self._undeleted)
            self._undeleted = []
        if self._unwritten:
            self._file.insert(self._unwritten.values(), self._unwritten_bookmarks)
            self._on_disk += len(self._unwritten)
            self._unwritten, self._unwritten_bookmarks = {}, {}
        elif self._write_fault:
            self._file.record_starts(self._identity.starts)  # Only a write can show that the disk works again.
        self._write_fault = ""

    def _reopened(self) -> OutboxFile:
        self._path.parent.mkdir(mode=0o700, exist_ok=True)
        file = OutboxFile(self._path, self._identity)
        if file.identity.id != self.id:
            file.close()  # It could not be read at the start. Its records wait there for the next one.
            raise sqlite3.OperationalError("outbox unreadable at the start")
        return file

    def _service_s(self) -> float:
        return self._service_before_s + self._clock.now()

    def _take_block(self) -> int:
        starts = self._identity.starts
        with self._guarded():
            self._file = self._file or self._reopened()
            self._file.record_starts(starts + 1)
            self._identity = self._identity._replace(starts=starts + 1)
            return starts * BLOCK + 1
        if starts == 0:
            self._identity = self._identity._replace(starts=1)
            return 1
        # The disk cannot note this start. The last block's upper half is kept for that, shared out by the time of day.
        return starts * BLOCK - BLOCK // 2 + time.time_ns() // 1_000_000 % (BLOCK // 2)

    def _rows(self, limit: int, *, newest_first: bool, wanted: Callable[[Row], bool] = lambda _: True) -> list[Row]:
        def first(rows: Iterator[Row]) -> list[Row]:
            return list(itertools.islice(itertools.takewhile(wanted, rows), limit))

        found: list[Row] = []
        for _ in range(2):  # Again if the first try finds damage, since that moves what is left to a new file.
            with self._guarded():
                stored = self._file.rows(newest_first=newest_first) if self._file else iter(())
                found = first(row for row in stored if not _within(self._undeleted, row.sequence))
                break
        held = self._unwritten.values()
        found += first(reversed(held) if newest_first else iter(held))
        return sorted(found, reverse=newest_first)[:limit]

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, UnicodeDecodeError) as error:
            name = getattr(error, "sqlite_errorname", "")
            if name.startswith("SQLITE_BUSY") and not self._started:
                raise InputError(self._path, "another process has it; is this hub already running?") from error
            if name == "SQLITE_ERROR" or not isinstance(error, sqlite3.OperationalError | OSError):
                self._start_afresh(error)
            else:
                self._fail(error)

    def _fail(self, error: Exception) -> None:
        if not self._write_fault:
            logger.error("%s: %s; holding reports in memory", self._path, error)
        self._write_fault = f"{trouble(error)}: reports held in memory"

    def _start_afresh(self, error: Exception) -> None:
        """The damaged file is kept. What can be read from it goes into a new one, under the same numbers."""
        self._damage_fault = "outbox damaged: some history may be lost"
        if self._file:
            self._file.close()
        identity, rows = salvage(self._path)
        self._file, self._on_disk = None, 0
        if identity and not self._started:
            self._identity = max(identity, self._identity, key=lambda each: each.starts)
        if identity and identity.id == self.id:
            kept = {row.sequence: row for row in rows if not _within(self._undeleted, row.sequence)}
            self._unwritten = kept | self._unwritten
        self._undeleted = []
        try:
            logger.error("%s: %s; kept as %s", self._path, error, set_aside(self._path).name)
            self._write()
        except (sqlite3.Error, OSError) as failure:
            self._fail(failure)


def _within(ranges: Sequence[tuple[int, int]], sequence: int) -> bool:
    return any(first <= sequence <= last for first, last in ranges)


def _joined(ranges: list[tuple[int, int]]) -> list[tuple[int, int]]:
    joined: list[tuple[int, int]] = []
    for first, last in sorted(ranges):
        if joined and first <= joined[-1][1] + 1:
            joined[-1] = joined[-1][0], max(last, joined[-1][1])
        else:
            joined.append((first, last))
    return joined

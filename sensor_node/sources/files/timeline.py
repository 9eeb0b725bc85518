"""When each row of a text table was measured, in seconds since the recording began."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sensor_node.sources.files.dates import ClockTimes, is_dated
from sensor_node.sources.files.spacing import Spacing
from sensor_node.sources.files.text_rows import RowReader, Stretch
from sensor_node.sources.files.time_column import TimeColumn, TimeReader
from sensor_node.sources.holding import LONGEST_HOLD_S
from shared.errors import InputError
from shared.samples import Samples
from shared.textfiles.cells import is_missing, tidy
from shared.vocabulary import REPORT_PERIOD_S

_LONGEST_JUMP_S = 86_400  # A longer one is a clock being set, or a damaged row.


class Timeline:
    """The first stretch of rows settles the origin and the spacing."""

    def __init__(self, reader: RowReader, column: TimeColumn, first: Stretch, *, waveforms: bool) -> None:
        self._reader, self._column, self._waveforms = reader, column, waveforms
        layout = reader.layout
        self.first_stamps_s = TimeReader(column, reader).read(first)
        known_s = self.first_stamps_s[np.isfinite(self.first_stamps_s)]
        if not len(known_s):
            raise InputError(layout.path, "none of its rows has a time")
        if known_s[-1] < known_s[0] and (np.diff(known_s) <= 0).all():
            raise InputError(layout.path, "its times run backwards; sort the rows with the earliest first")
        self.spacing = Spacing.of(known_s) or Spacing(REPORT_PERIOD_S, REPORT_PERIOD_S, steady=True)
        self.hold_s = _usual_longest_step_s(known_s)
        self._first_s = float(known_s[0])
        self._origin_s = self._first_s if waveforms else self._origin_of_vitals_s()
        share_read = min(1.0, first.chars / (layout.path.stat().st_size - len(layout.above)))
        self.duration_s = float(known_s[-1] - self._origin_s + self.spacing.period_s) / share_read

    @property
    def start_s(self) -> float | None:
        """The origin, as a date if any column has one. Only the phone's clock is common to all of Polar's files."""
        dates = [cell for cell in self._reader.layout.rows[0] if is_dated(cell)]
        if dates:
            return ClockTimes(None).read(dates[0]) - (self._first_s - self._origin_s)
        return None if self._column.counts else self._origin_s

    def stretches(self) -> Iterator[tuple[Stretch, NDArray[np.intp], Samples]]:
        """Each stretch, with those of its rows that have a time, and their times."""
        clock, last_s = TimeReader(self._column, self._reader), self._first_s
        for stretch in self._reader.stretches():
            stamps_s = clock.read(stretch)
            for row in () if self._waveforms else np.flatnonzero(np.isnan(stamps_s)).tolist():
                if not all(is_missing(tidy(cells[row])) for cells in stretch.cells):
                    raise self._error(stretch, row, "this row has no time")
            if len(rows := np.flatnonzero(np.isfinite(stamps_s))):
                self._check_order(stretch, rows, np.diff(stamps_s[rows], prepend=last_s))
                last_s = stamps_s[rows[-1]]
                yield stretch, rows, stamps_s[rows] - self._origin_s

    def _origin_of_vitals_s(self) -> float:
        """Vitals keep their own t. With dates or counted rows, the first row covers the time before it."""
        elapsed = 0 <= self._first_s <= (_LONGEST_JUMP_S if self._column.unit_s else LONGEST_HOLD_S)
        if elapsed and not self._column.counts:
            return 0.0
        return self._first_s - min(self.spacing.period_s, REPORT_PERIOD_S)

    def _check_order(self, stretch: Stretch, rows: NDArray[np.intp], steps_s: Samples) -> None:
        jitter_s = self.spacing.longest_step_s if self._waveforms else 0
        if len(wrong := np.flatnonzero((steps_s < -jitter_s) | (steps_s > _LONGEST_JUMP_S))):
            step_s = steps_s[wrong[0]]
            what = f"goes back by {-step_s:g} s" if step_s < 0 else f"jumps by {step_s / 86_400:.1f} days"
            raise self._error(stretch, rows[wrong[0]], f"the time {what}; sort the rows, or split the file here")

    def _error(self, stretch: Stretch, row: int, cause: str) -> InputError:
        return self._reader.error(stretch.lines[row], self._column.place or 0, cause)


def _usual_longest_step_s(times_s: Samples) -> float:
    """After this long, the next row is overdue."""
    steps_s = np.diff(np.unique(times_s))
    if not len(steps_s):
        return REPORT_PERIOD_S
    return float(steps_s[steps_s < 1.5 * np.percentile(steps_s, 25, method="lower")].max())

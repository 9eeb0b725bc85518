"""Any CSV or TSV of samples or vitals, which includes the exports of Polar and Hexoskin."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import zip_longest
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sensor_node.sources.files.dates import ClockTimes, is_clock_time
from sensor_node.sources.files.part import Chunk, Part, Signal, note_once
from sensor_node.sources.files.spacing import Regridder, Spacing
from sensor_node.sources.files.text_columns import Column, is_polar_export, label_columns, read_column, with_quirks
from sensor_node.sources.files.text_layout import Layout, find_layout
from sensor_node.sources.files.text_rows import RowReader, Stretch
from sensor_node.sources.files.time_column import TimeColumn, TimeReader, describe_time, find_time_place
from sensor_node.sources.holding import LONGEST_HOLD_S, REPORT_RATE_HZ, Holder
from sensor_node.sources.labels import FASTEST_NUMERIC_HZ, POLAR_AXES, READY_MADE
from sensor_node.sources.options import SourceOptions
from sensor_node.sources.selection import cannot_tell
from shared.errors import InputError
from shared.samples import Kind, Samples
from shared.textfiles.cells import parse_heading
from shared.vocabulary import REPORT_PERIOD_S

_LONGEST_JUMP_S = 86_400  # A longer one is a clock being set, or a damaged row.
_RATE_TOLERANCE = 0.05
_DROPOUTS_NOTED_S = 0.1
_SLOW_SENSORS = frozenset({Kind.TEMP_SKIN, Kind.TEMP_AMBIENT, Kind.BATTERY, Kind.BUTTON})
_WHO = ("person", "subject", "patient", "participant", "subject_id", "patient_id")


def open_text_table(path: Path, options: SourceOptions) -> Part:
    return open_laid_out(find_layout(path, len(options.channels)), options)


def open_laid_out(layout: Layout, options: SourceOptions) -> Part:
    """The first stretch of rows settles the columns, the time unit and the rates."""
    notes: list[str] = []
    reader = RowReader(layout, notes, forgiving=True)
    with closing(reader.stretches()) as stretches:
        first = next(stretches, None)
    if first is None:
        raise InputError(layout.path, "it has no whole row of data")
    place = find_time_place(layout, options, first, reader)
    waveforms = _waveform_kinds(layout, label_columns(layout, place, options, numeric=False))
    reader = RowReader(layout, notes, forgiving=bool(waveforms))
    numbered = place is not None and not any(map(is_clock_time, layout.column(place)[:5]))
    numbers = reader.numbers(first, place) if place is not None and numbered else np.empty(0)
    time = describe_time(layout, place, options, waveforms, numbers[np.isfinite(numbers)], notes)
    table = _Table(layout, options, reader, time, notes)
    table.settle(first)
    return Part(
        path=layout.path,
        signals=table.signals,
        read=table.read,
        duration_s=table.duration_s,
        start_s=None if time.counts else _start_on_phone_clock(layout, table.origin_s, table.first_s),
        axes=POLAR_AXES if is_polar_export(layout) else (),
        named_by_user=True,
        notes=notes,
    )


def _waveform_kinds(layout: Layout, columns: Sequence[Column]) -> list[Kind]:
    kinds = {column.label.kind for column in columns if column.label.kind}
    if not kinds:
        raise InputError(layout.path, cannot_tell([column.label for column in columns]))
    # Beside a monitor's numbers, RESP is a number too.
    slow = READY_MADE | _SLOW_SENSORS | ({Kind.RESP} if kinds & READY_MADE else set())
    return sorted(kinds - slow)


def _start_on_phone_clock(layout: Layout, origin_s: float, first_s: float) -> float:
    """Polar's files each have the sensor's clock or none, and all have the phone's."""
    dates = [cell for cell in layout.rows[0] if is_clock_time(cell) and len(cell) > len("00:00:00.000000")]
    try:
        return ClockTimes(None).read(dates[0]) - (first_s - origin_s) if dates else origin_s
    except ValueError:
        return origin_s


class _Table:
    def __init__(
        self, layout: Layout, options: SourceOptions, reader: RowReader, time: TimeColumn, notes: list[str]
    ) -> None:
        self._layout, self._options, self._reader, self._time, self._notes = layout, options, reader, time, notes
        self._columns: list[Column] = []
        self._sparse: dict[int, Spacing] = {}  # Slower channels, which leave most of their cells empty.
        self.signals: list[Signal] = []

    def settle(self, first: Stretch) -> None:
        times_s = TimeReader(self._time, self._reader, self._options).read(first)
        known_s = times_s[np.isfinite(times_s)]
        if not len(known_s):
            raise InputError(self._layout.path, "none of its rows has a time")
        spacing = Spacing.of(known_s)
        if len(known_s) > 1 and known_s[-1] < known_s[0] and (np.diff(known_s) <= 0).all():
            raise InputError(self._layout.path, "its times run backwards; sort the rows with the earliest first")
        self._spacing = spacing or Spacing(REPORT_PERIOD_S, REPORT_PERIOD_S, steady=True)
        self._hold_s = _hold_s(known_s)
        self._numeric = self._spacing.period_s >= 0.9 / FASTEST_NUMERIC_HZ
        for column in label_columns(self._layout, self._time.place, self._options, numeric=self._numeric):
            self._add(column, first, times_s)
        self.first_s, self.origin_s = float(known_s[0]), self._origin_s(float(known_s[0]))
        share = first.chars / max(first.chars, self._layout.path.stat().st_size - len(self._layout.above))
        self.duration_s = float(known_s[-1] - self.origin_s + self._spacing.period_s) / share
        asked_hz, rate_hz = self._options.rate_hz, 1 / self._spacing.period_s
        if asked_hz and spacing and abs(asked_hz / rate_hz - 1) > _RATE_TOLERANCE:
            self._notes.append(f"--rate is not used, because the file's own times give {rate_hz:.4g} rows a second")

    def _origin_s(self, first_s: float) -> float:
        """Vitals keep their own t. With dates or counted rows, the first row covers the time before it."""
        if not self._numeric:
            return first_s
        elapsed = 0 <= first_s <= (_LONGEST_JUMP_S if self._time.unit_s else LONGEST_HOLD_S)
        return 0.0 if elapsed and not self._time.counts else first_s - min(self._spacing.period_s, REPORT_PERIOD_S)

    def _add(self, column: Column, first: Stretch, times_s: Samples) -> None:
        rate_hz = REPORT_RATE_HZ
        if column.label.kind and not self._is_held(column):
            values = self._reader.numbers(first, column.place)
            filled = np.flatnonzero(np.isfinite(values) & np.isfinite(times_s))
            if len(filled) > 2 and np.median(np.diff(filled)) > 1 and (own := Spacing.of(times_s[filled])):
                self._sparse[column.place] = own
            rate_hz = self._sparse.get(column.place, self._spacing).rate_hz
            column = with_quirks(self._layout, column, values)
        elif column.label.kind:
            column = with_quirks(self._layout, column, np.empty(0))
        self._columns.append(column)
        self.signals.append(Signal(column.label, rate_hz))

    def _is_held(self, column: Column) -> bool:
        return column.label.kind in READY_MADE or (self._numeric and column.label.kind in _SLOW_SENSORS)

    def read(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        columns = {i: self._columns[i] for i in wanted}
        holders = {i: Holder(self._hold_s) for i, column in columns.items() if self._is_held(column)}
        grids = {i: Regridder(self._sparse.get(c.place, self._spacing)) for i, c in columns.items() if i not in holders}
        for stretch, timed, times_s in self._timed_stretches():
            values = {i: read_column(self._reader, stretch, c, self._notes)[timed] for i, c in columns.items()}
            ordered_s = np.maximum.accumulate(times_s)
            yield {i: self._hold(holder, columns[i], ordered_s, values[i]) for i, holder in holders.items()}
            streams = {}
            for i, grid in grids.items():
                rows = np.isfinite(values[i]) if columns[i].place in self._sparse else slice(None)
                streams[i] = grid.push(times_s[rows], values[i][rows])
            for pieces in zip_longest(*streams.values(), fillvalue=np.empty(0)):
                yield dict(zip(streams, pieces, strict=True))
        yield {i: holder.finish() for i, holder in holders.items()}
        if (missing_s := min((grid.missing_s for grid in grids.values()), default=0)) >= _DROPOUTS_NOTED_S:
            note_once(self._notes, f"{missing_s:.1f} s of samples are missing where the times jump")

    def _hold(self, holder: Holder, column: Column, times_s: Samples, values: Samples) -> Samples:
        # Beside waveforms, an empty cell is just a row that was made for another channel.
        rows = np.isfinite(values) if not self._numeric and column.missing_up_to is None else slice(None)
        if column.label.kind is Kind.SYSTOLIC_BP:
            return holder.push_once(times_s, values)
        return holder.push(times_s[rows], values[rows], times_s[-1])

    def _timed_stretches(self) -> Iterator[tuple[Stretch, NDArray[np.intp], Samples]]:
        """Each stretch, with the rows that have a time, and their times since the origin."""
        clock, last_s, people = TimeReader(self._time, self._reader, self._options), self.first_s, set()
        who = [i for i, cell in enumerate(self._layout.header) if parse_heading(cell).name in _WHO]
        for stretch in self._reader.stretches():
            people |= {name for place in who[:1] for name in map(str.strip, set(stretch.cells[place])) if name}
            if len(people) > 1:
                cause = (
                    f"it holds more than one person ({', '.join(sorted(people)[:2])}); give each a file of their own"
                )
                raise InputError(self._layout.path, cause)
            times_s = clock.read(stretch)
            timed = np.flatnonzero(np.isfinite(times_s))
            if self._numeric and len(timed) < len(times_s):
                raise self._time_error(stretch, int(np.argmax(np.isnan(times_s))), "this row has no time")
            if len(timed):
                self._check_order(stretch, timed, np.diff(times_s[timed], prepend=last_s))
                last_s = times_s[timed[-1]]
                yield stretch, timed, times_s[timed] - self.origin_s

    def _check_order(self, stretch: Stretch, rows: NDArray[np.intp], steps_s: Samples) -> None:
        jitter_s = 0 if self._numeric else self._spacing.longest_step_s
        if len(wrong := np.flatnonzero((steps_s < -jitter_s) | (steps_s > _LONGEST_JUMP_S))):
            step_s = steps_s[wrong[0]]
            what = f"goes back by {-step_s:g} s" if step_s < 0 else f"jumps by {step_s / 86_400:.1f} days"
            raise self._time_error(stretch, rows[wrong[0]], f"the time {what}; sort the rows, or split the file here")

    def _time_error(self, stretch: Stretch, row: int, cause: str) -> InputError:
        return self._reader.error(stretch.lines[row], self._time.place or 0, cause)


def _hold_s(times_s: Samples) -> float:
    """A row stands until the next is overdue."""
    steps_s = np.diff(times_s)
    steps_s = steps_s[steps_s > 0]
    if not len(steps_s):
        return REPORT_PERIOD_S
    return float(steps_s[steps_s < 1.5 * np.percentile(steps_s, 25, method="lower")].max())

"""Which column of a text table gives the time, and in what unit."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sensor_node.sources.files.dates import ClockTimes, is_clock_time
from sensor_node.sources.files.spacing import Spacing
from sensor_node.sources.files.text_layout import Layout
from sensor_node.sources.files.text_rows import RowReader, Stretch
from sensor_node.sources.labels import READY_MADE, SECONDS_PER_UNIT, label_for, time_heading
from sensor_node.sources.options import SourceOptions
from shared.errors import InputError
from shared.samples import Kind, Samples
from shared.textfiles.cells import is_number, parse_heading, plain_unit

_COUNTER = re.compile(
    r"(sample|frame|row)s?(_?(no|nr|num|number|index|id|count))?|index|idx|i|n|no|nseq|seq|count(er)?"
)
_STATED_RATE = re.compile(r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|fs)\W*(?:hz\W*)?(\d+(?:[.,]\d+)?)\s*(k?)", re.IGNORECASE)
# The rates at which each thing is recorded. No range spans a factor of 1,000, so only one unit can fit.
_USUAL_RATES_HZ = {Kind.ECG: (20.0, 16_000.0), Kind.MIC: (200.0, 100_000.0)}
_USUAL_WAVEFORM_HZ = (2.5, 2400.0)
_UNIX_TIME_S = (5e8, 5e9)
_LONGEST_WAVEFORM_STEP_S = 0.05  # In seconds this is 20 Hz; in milliseconds, faster than anything is sampled.


@dataclass(frozen=True, slots=True)
class TimeColumn:
    place: int | None  # None if rows are simply counted.
    unit_s: float | None  # None for dates and times of day.
    counts: bool = False  # It numbers the samples, and may wrap round.


def find_time_place(layout: Layout, options: SourceOptions, stretch: Stretch, reader: RowReader) -> int | None:
    """A device's own clock is preferred to the clock of whatever received the samples."""
    width = len(layout.header)
    if len(options.channels) == width:
        return next((i for i, name in enumerate(options.channels) if time_heading(name) is not None), None)
    names = [parse_heading(cell).name for cell in layout.header]
    varying = [i for i in range(width) if len(set(stretch.cells[i])) > 1 or len(stretch.lines) == 1]
    dated = [i for i in varying if _mostly(layout.column(i), is_clock_time)]
    numeric = [i for i in varying if _mostly(layout.column(i), is_number)]
    named = [i for i in numeric + dated if time_heading(layout.header[i]) is not None]
    named.sort(key=lambda i: (names[i] != "t", not names[i].startswith(("sensor", "device"))))
    unclaimed = [i for i in numeric if width > 1 and (_is_counter(layout, i) or not label_for(layout.header[i]).kind)]
    rising = (i for i in unclaimed if _is_counter(layout, i) or (i in (0, width - 1) and _rises(reader, stretch, i)))
    return next(iter(named + dated), None) if named or dated else next(rising, None)


def describe_time(
    layout: Layout, place: int | None, options: SourceOptions, kinds: Sequence[Kind], values: Samples, notes: list[str]
) -> TimeColumn:
    """`values` are the column's first numbers, or none if it holds dates."""
    stated = _STATED_RATE.search(layout.above)
    rate_hz = options.rate_hz or (stated and float(stated[1].replace(",", ".")) * (1000 if stated[2] else 1))
    if place is not None and not len(values):
        return TimeColumn(place, None)
    unit = "" if place is None else time_heading(layout.header[place]) or plain_unit(layout.units[place])
    if place is not None and (unit_s := _seconds_per(unit) or _seconds_per(options.time_unit or "")):
        return TimeColumn(place, unit_s)
    by_ones = len(values) > 1 and np.median(np.diff(values)) == 1
    named_time = place is not None and time_heading(layout.header[place]) is not None
    waveforms = [kind for kind in kinds if kind not in READY_MADE]
    if place is None or _is_counter(layout, place) or (by_ones and (rate_hz or (waveforms and not named_time))):
        if rate_hz:
            return TimeColumn(place, 1 / rate_hz, counts=True)
        if place is not None and not _is_counter(layout, place):
            cause = f"column {place + 1} could count samples or milliseconds; give --rate HZ or --time-unit ms"
            raise InputError(layout.path, cause)
        raise InputError(layout.path, "it has no column of times; give the samples a second with --rate")
    if unit and not re.fullmatch("utc|unix|epoch|time", unit):
        raise InputError(layout.path, f"the time unit {unit!r} is unknown; give it with --time-unit")
    unit = _guess_unit(layout, values, waveforms)
    if unit != "s":
        notes.append(f"the times have no unit, and are taken as {unit}; if they are not, give --time-unit")
    return TimeColumn(place, SECONDS_PER_UNIT[unit])


class TimeReader:
    """A time column in seconds, from the first stretch on. A row with no time has NaN."""

    def __init__(self, column: TimeColumn, reader: RowReader, options: SourceOptions) -> None:
        self._column = column
        self._reader = reader
        self._clock = ClockTimes(_seconds_per(options.time_unit or ""))
        self._count = -1.0
        self._last_number = np.inf

    def read(self, stretch: Stretch) -> Samples:
        place, unit_s = self._column.place, self._column.unit_s
        if place is not None and unit_s is None:
            quick = self._clock.read_iso(stretch.cells[place])
            return self._reader.each(stretch, place, self._clock.read) if quick is None else quick
        assert unit_s is not None
        numbers = np.zeros(len(stretch.lines)) if place is None else self._reader.numbers(stretch, place)
        if not self._column.counts:
            return numbers * unit_s
        steps = np.diff(numbers, prepend=self._last_number)
        counts = self._count + np.cumsum(np.where(steps > 0, steps, 1))
        self._count, self._last_number = counts[-1], numbers[-1]
        return counts * unit_s


def _seconds_per(unit: str) -> float | None:
    ticks = re.fullmatch(r"s/([1-9]\d*)", unit)  # Hexoskin counts in 256ths.
    return 1 / int(ticks[1]) if ticks else SECONDS_PER_UNIT.get(unit)


def _guess_unit(layout: Layout, values: Samples, waveforms: Sequence[Kind]) -> str:
    units = ("s", "ms", "us", "ns")
    spacing = Spacing.of(values)
    if spacing is None:
        return "s"
    if waveforms and spacing.period_s < _LONGEST_WAVEFORM_STEP_S:
        return "s"
    for unit in units:
        if _UNIX_TIME_S[0] < values[0] * SECONDS_PER_UNIT[unit] < _UNIX_TIME_S[1] and unit != "s" and not waveforms:
            return unit
    step = spacing.period_s
    if waveforms:
        slowest, fastest = next((_USUAL_RATES_HZ[k] for k in waveforms if k in _USUAL_RATES_HZ), _USUAL_WAVEFORM_HZ)
        fitting = [unit for unit in units if slowest <= 1 / (step * SECONDS_PER_UNIT[unit]) <= fastest]
    else:
        # Rows come every second to every few minutes. 300 could be five minutes or a third of a second.
        fitting = ["s"] if 1e-3 < step <= 125 else ["ms"] if 950 <= step <= 125_000 and step not in (1800, 3600) else []
    if not fitting:
        raise InputError(
            layout.path,
            f"the times go up by {step:g} a row, in no clear unit; give --time-unit, or a heading such as 'time (s)'",
        )
    return fitting[0]


def _is_counter(layout: Layout, place: int) -> bool:
    """`I` is also a lead of the ECG, so the values must agree with the name. pandas leaves its index unnamed."""
    name = parse_heading(layout.header[place]).name
    if not (_COUNTER.fullmatch(name) or (not name and any(layout.header))):
        return False
    cells = layout.column(place)
    return all(map(str.isdecimal, cells)) and len(cells) > 1 and np.mean(np.diff(list(map(float, cells))) == 1) > 0.8


def _rises(reader: RowReader, stretch: Stretch, place: int) -> bool:
    values = reader.numbers(stretch, place)
    steps = np.diff(values[np.isfinite(values)])
    return bool(len(steps) and steps.sum() > 0 and steps.sum() > 0.5 * np.abs(steps).sum() and np.mean(steps < 0) < 0.2)


def _mostly(cells: Sequence[str], test: Callable[[str], bool]) -> bool:
    return 2 * sum(map(test, cells[:50])) > len(cells[:50])

"""Dates and times of day, as seconds."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from shared.samples import Samples

_DAY_S = 86_400
_EPOCH = date(1970, 1, 1)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(
    r"(?<![\d:])(?P<first>\d{1,3}):(?P<second>\d\d?)(?::(?P<third>\d\d?))?(?:[.,:](?P<fraction>\d+))?"
    r"\s*(?P<half>[ap]m)?\s*(?:z|utc|gmt)?(?:(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE,
)
_DATE = re.compile(r"(\d{1,4}|[a-z]{3,9})[-/. ]+(\d{1,2}|[a-z]{3,9})[-/., ]+(\d{1,4})", re.IGNORECASE)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,9})?")


def is_clock_time(cell: str) -> bool:
    time = _TIME.search(cell)
    rest = _date_part(cell, time) if time else ""
    return time is not None and (not rest or _DATE.fullmatch(rest) is not None)


def is_dated(cell: str) -> bool:
    time = _TIME.search(cell)
    return (
        time is not None
        and bool(_readings(_date_part(cell, time)))
        and int(time["second"]) < 60
        and int(time["third"] or 0) < 60
    )


def _date_part(cell: str, time: re.Match[str]) -> str:
    return (cell[: time.start()] + cell[time.end() :]).strip(" ,'[]T")


class ClockTimes:
    """Reads one column, in order. Seconds count from 1970 where there is a date, and from the first midnight otherwise.

    Whether 01/02 is in January or February matters only when the date changes, and then it shows: the next row is a
    day later, not a month.
    """

    def __init__(self, two_parts_unit_s: float | None) -> None:
        self._two_parts_unit_s = two_parts_unit_s  # What the last number of `12:30` counts.
        self._date = ""
        self._readings: dict[str, int] = {}  # The last date as a day, in each order that is still possible.
        self._day = 0
        self._last_s = 0.0

    def read_iso(self, cells: Sequence[str]) -> Samples | None:
        """The quick way for a column of plain ISO 8601. None if it is anything else."""
        cells = [cell.strip().removesuffix("Z") for cell in cells]
        if not cells or not all(map(_ISO.fullmatch, cells)):
            return None
        try:
            seconds: Samples = np.array(cells, "datetime64[us]").astype(np.int64) / 1e6
        except ValueError:
            return None
        self.read(cells[-1])
        return seconds

    def read(self, cell: str) -> float:
        """Raises ValueError with the cause."""
        time = _TIME.search(cell)
        if time is None:
            raise ValueError(f"{cell!r} is not a time")
        written_date = _date_part(cell, time)
        seconds = self._seconds(time, dated=bool(written_date))
        if written_date and written_date != self._date:
            self._turn_to(written_date)
        elif not written_date and seconds < self._last_s - _DAY_S / 2:
            self._day += 1
        self._last_s = seconds
        return self._day * _DAY_S + seconds

    def _seconds(self, time: re.Match[str], dated: bool) -> float:
        first, second, fraction = int(time["first"]), int(time["second"]), float(f"0.{time['fraction'] or 0}")
        if second > 59 or int(time["third"] or 0) > 60:
            raise ValueError(f"{time[0]!r} is not a time")
        if not (time["third"] or dated or time["half"]):
            unit_s = 1.0 if time["fraction"] else self._two_parts_unit_s
            if unit_s is None:
                raise ValueError(f"{time[0]!r} could end in seconds or minutes; give --time-unit s or --time-unit min")
            return (60 * first + second + fraction) * unit_s
        hour = first % 12 + 12 * (time["half"].lower() == "pm") if time["half"] else first
        zone_s = 0
        if time["zone"]:
            zone_s = int(time["zone"]) * 3600 + int(time["zone"][0] + (time["zone_minutes"] or "0")) * 60
        return hour * 3600 + second * 60 + int(time["third"] or 0) + fraction - zone_s

    def _turn_to(self, written: str) -> None:
        readings = _readings(written)
        steps = {order: day - self._readings[order] for order, day in readings.items() if order in self._readings}
        if not readings or (self._readings and not steps):
            raise ValueError(f"{written!r} is not a date, or not written like the ones above it")
        if steps:
            step = min(steps.values(), key=abs)
            self._readings = {order: readings[order] for order in steps if steps[order] == step}
            self._day += step
        else:
            self._readings, self._day = readings, next(iter(readings.values()))
        self._date = written


def _readings(written: str) -> dict[str, int]:
    """Days since 1970, for each order of year, month and day in which this is a date."""
    parts = _DATE.fullmatch(written)
    readings = {}
    for order in ("ymd",) if parts and parts[1].isdigit() and len(parts[1]) == 4 else ("dmy", "mdy"):
        try:
            year, month, day = (parts[order.index(field) + 1].lower() if parts else "" for field in "ymd")
            month_number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
            readings[order] = (date(int(year) + 2000 * (len(year) == 2), month_number, int(day)) - _EPOCH).days
        except ValueError:
            continue
    return readings

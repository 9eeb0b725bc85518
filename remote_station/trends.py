"""One person's vitals over any period, cut down to what a chart can show without hiding an extreme."""

from bisect import bisect_left
from collections.abc import Iterator
from operator import itemgetter
from typing import Any

from remote_station.log.reader import LogReader, Reading
from remote_station.selection import Known
from remote_station.stretches import Stretches, joined, read_in_parts
from shared.squad import entries
from shared.squad.wording import describe, printable
from shared.vocabulary import REPORT_PERIOD_S, SILENCE_S

POINTS = 700  # About one for every two pixels.
_MARKED = (entries.Triage, entries.Signs, entries.Tourniquet, entries.TourniquetCheck, entries.Treatment, entries.Dose)
_COLUMNS = {"heart_rate": 2, "breathing_rate": 3, "spo2": 4, "temperature_c": 5}
_SINGLE_GAPS_SHOWN_S = 2 * 3600  # Over longer periods one lost report is far thinner than a pixel.


def trend(log: LogReader, person: Known, start: float, end: float, now: float) -> dict[str, Any]:
    """Each point has the lowest, mean and highest of its readings. A point of nulls breaks the line at a silence."""
    width_s = (end - start) / POINTS
    stretches, times, last_time = Stretches(person, start), [], None
    vitals: dict[str, dict[str, list[float | None]]] = {name: {"low": [], "mean": [], "high": []} for name in _COLUMNS}

    def add_point(time: float, readings: list[Reading]) -> None:
        times.append(round(time, 3))
        for name, column in _COLUMNS.items():
            values: list[float] = [value for value in map(itemgetter(column), readings) if value is not None]
            vitals[name]["low"].append(min(values, default=None))
            vitals[name]["mean"].append(round(sum(values) / len(values), 1) if values else None)
            vitals[name]["high"].append(max(values, default=None))

    for part in read_in_parts(log, person, start, end):
        stretches.add(part)
        for readings in _groups(part, width_s):
            if last_time is not None and readings[0][0] - last_time > SILENCE_S:
                add_point(last_time + REPORT_PERIOD_S, [])
            add_point((readings[0][0] + readings[-1][0]) / 2, readings)
            last_time = readings[-1][0]
    states = [
        {"state": s.state, "start": round(s.start, 3), "end": round(s.end, 3)}
        for s in joined(stretches.until(min(end, now)))
    ]
    return {
        "start": start,
        "end": end,
        "time": times,
        **vitals,
        "states": states,
        "gaps": _gaps(log, person, start, end),
        "marks": _marks(person, start, end),
    }


def _groups(readings: list[Reading], width_s: float) -> Iterator[list[Reading]]:
    first = 0
    while first < len(readings):
        after = bisect_left(readings, readings[first][0] + width_s, first + 1, key=itemgetter(0))
        yield readings[first:after]
        first = after


def _gaps(log: LogReader, person: Known, start: float, end: float) -> list[dict[str, Any]]:
    if end - start > _SINGLE_GAPS_SHOWN_S:
        return []
    # A hub notes a radio gap when the next report comes. What its outbox dropped shows as a silence.
    lost = (gap for gap in log.gaps(person_id=person.id, start=start, end=end) if gap.person)
    return [
        {"start": max(start, gap.origin.time - gap.missed * REPORT_PERIOD_S), "end": gap.origin.time} for gap in lost
    ]


def _marks(person: Known, start: float, end: float) -> list[dict[str, Any]]:
    given = (item for kind in _MARKED for item, _ in person.card.in_force(kind))
    within = sorted((item for item in given if start <= item.time <= end), key=lambda item: item.time)
    return [{"time": item.time, "text": printable(describe(item.entry))} for item in within]

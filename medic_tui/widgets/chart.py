"""A plan view of labelled markers, true to scale in both directions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from rich.cells import cell_len

from medic_tui.palette import Ink
from medic_tui.text import Line, Span
from medic_tui.widgets.plot import Dots, Point

CELL_ASPECT = 2  # A terminal's cell is about twice as tall as it is wide.
# Metres to a column. Fixed steps keep the picture from breathing as people move.
SCALES = tuple(step * 10.0**power for power in range(-1, 6) for step in (1, 1.5, 2, 3, 5, 7.5))
_BAR_COLUMNS = 10
_CIRCLE_POINTS = 36


@dataclass(frozen=True, slots=True)
class Marker:
    x_m: float
    y_m: float
    sign: Span  # One cell.
    label: Span
    minor: bool = False  # It gives way, if need be, to the label of one that is not.


def fitting_scale(points: Sequence[Point], columns: int, rows: int) -> int:
    """The index in SCALES of the closest view that holds them all."""
    wide_m, tall_m = (max(axis) - min(axis) for axis in zip(*points, strict=True))
    needed = max(wide_m / max(1, columns - 6), tall_m / max(1, CELL_ASPECT * (rows - 2)))
    return next((index for index, scale in enumerate(SCALES) if scale >= needed), len(SCALES) - 1)


def middle(points: Sequence[Point]) -> Point:
    xs, ys = zip(*points, strict=True)
    return (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2


class Chart:
    def __init__(self, centre: Point, column_m: float, columns: int, rows: int) -> None:
        self._centre, self._column_m, self._columns, self._rows = centre, column_m, columns, rows
        self._dots = Dots(columns, rows)
        self._cells: dict[tuple[int, int], Span] = {}

    def _share(self, x_m: float, y_m: float) -> Point:
        across = (x_m - self._centre[0]) / (self._column_m * self._columns)
        up = (y_m - self._centre[1]) / (self._column_m * CELL_ASPECT * self._rows)
        return 0.5 + across, 0.5 + up

    def _cell(self, marker: Marker) -> tuple[int, int]:
        across, up = self._share(marker.x_m, marker.y_m)
        return math.floor(across * self._columns), math.floor((1 - up) * self._rows)

    def circle(self, centre: Point, radius_m: float) -> None:
        if self._column_m < radius_m < self._column_m * self._columns:  # Otherwise under the marker, or out of view.
            angles = (2 * math.pi * step / _CIRCLE_POINTS for step in range(_CIRCLE_POINTS + 1))
            self._dots.trace(
                self._share(centre[0] + radius_m * math.cos(a), centre[1] + radius_m * math.sin(a)) for a in angles
            )

    def path(self, start: Point, end: Point) -> None:
        self._dots.line(self._share(*start), self._share(*end))

    def _is_free(self, x: int, y: int, width: int) -> bool:
        inside = x >= 0 and x + width <= self._columns and 0 <= y < self._rows
        return inside and not any((x + offset, y) in self._cells for offset in range(width))

    def _put(self, x: int, y: int, span: Span) -> None:
        self._cells.update({(x + offset, y): Span("") for offset in range(cell_len(span.text))} | {(x, y): span})

    def mark(self, markers: Sequence[Marker]) -> None:
        """The most important first. One whose cell is taken steps aside; a label with no room is left out."""
        self._place([marker for marker in markers if not marker.minor])
        self._place([marker for marker in markers if marker.minor])

    def _place(self, markers: Sequence[Marker]) -> None:
        placed = []
        for marker in markers:
            x, y = self._cell(marker)
            spot = next((x + aside for aside in (0, 1, -1) if self._is_free(x + aside, y, 1)), None)
            if spot is not None:
                self._put(spot, y, marker.sign)
                placed.append((spot, y, marker.label))
        for x, y, label in placed:
            width = cell_len(label.text)
            # A blank beyond the label's far end keeps it from seeming to belong to the next marker.
            if self._is_free(x + 1, y, width + 1):
                self._put(x + 1, y, label)
                self._put(x + 1 + width, y, Span(" "))
            elif self._is_free(x - width - 1, y, width + 1):
                self._put(x - width, y, label)
                self._put(x - width - 1, y, Span(" "))

    def lines(self) -> list[Line]:
        return [
            [self._cells.get((x, y)) or Span(dot, Ink.FAINT) for x, dot in enumerate(drawn)]
            for y, drawn in enumerate(self._dots.rows())
        ]

    def scale_bar(self) -> Line:
        return [Span(f"▕{'▁' * _BAR_COLUMNS}▏{self._column_m * _BAR_COLUMNS:g} m")]

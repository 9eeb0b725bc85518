"""Line plots in braille, which gives each cell 2 by 4 dots."""

import math
from collections.abc import Iterable, Sequence

_BLANK_BRAILLE = 0x2800
_DOT_BITS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))  # By row, then column.

Point = tuple[float, float]


class Dots:
    """Coordinates run from 0 to 1, rightwards and upwards. What lies outside is not drawn."""

    def __init__(self, columns: int, rows: int) -> None:
        self._cells = [[0] * columns for _ in range(rows)]
        self._right, self._bottom = 2 * columns - 1, 4 * rows - 1

    def line(self, start: Point, end: Point) -> None:
        x, y = start[0] * self._right, (1 - start[1]) * self._bottom
        across, down = end[0] * self._right - x, (1 - end[1]) * self._bottom - y
        steps = max(1, math.ceil(max(abs(across), abs(down))))
        for step in range(steps + 1):
            column, row = round(x + across * step / steps), round(y + down * step / steps)
            if 0 <= column <= self._right and 0 <= row <= self._bottom:
                self._cells[row // 4][column // 2] |= _DOT_BITS[row % 4][column % 2]

    def trace(self, points: Iterable[Point | None]) -> None:
        """None lifts the pen, so that a gap is never drawn over."""
        last = None
        for point in points:
            if point is not None:
                self.line(last or point, point)
            last = point

    def rows(self) -> list[str]:
        return ["".join(chr(_BLANK_BRAILLE + cell) if cell else " " for cell in row) for row in self._cells]


def scale(values: Sequence[float], least_span: float) -> tuple[float, float]:
    """Limits that hold the values, at least `least_span` apart so that a steady reading does not look wild."""
    low, high = min(values), max(values)
    margin = max(0.0, least_span - (high - low)) / 2
    return low - margin, high + margin

"""The one widget on the screen. It repaints only the lines that changed."""

from itertools import groupby
from operator import attrgetter

from rich.segment import Segment
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from medic_tui.palette import Palette, style
from medic_tui.text import Line, fit_line
from shared.squad.wording import printable

_look, _text = attrgetter("ink", "lit"), attrgetter("text")


class Canvas(Widget):
    ALLOW_SELECT = False

    def __init__(self) -> None:
        super().__init__()
        self._lines: list[Line] = []
        self._strips: list[Strip] = []
        self._drawn_with: tuple[Palette, int] | None = None

    def show(self, lines: list[Line], palette: Palette, width: int) -> None:
        before, self._lines = self._lines, lines
        if self._drawn_with != (palette, width) or len(lines) != len(before):
            self._drawn_with = palette, width
            self._strips = [_strip(line, palette, width) for line in lines]
            self.refresh()
        elif changed := [y for y, line in enumerate(lines) if line != before[y]]:
            for y in changed:
                self._strips[y] = _strip(lines[y], palette, width)
            self.refresh(*(Region(0, y, width, 1) for y in changed))

    def render_line(self, y: int) -> Strip:
        return self._strips[y] if y < len(self._strips) else Strip([])

    def render_lines(self, crop: Region) -> list[Strip]:
        """The strips are already as they should look, so Textual's pass of borders and filters is skipped."""
        return [self.render_line(y).crop_extend(crop.x, crop.right, None) for y in crop.line_range]


def _strip(line: Line, palette: Palette, width: int) -> Strip:
    runs = groupby(fit_line(line, width), key=_look)
    segments = (Segment(printable("".join(map(_text, run))), style(palette, *look)) for look, run in runs)
    return Strip([segment for segment in segments if segment.text], width)

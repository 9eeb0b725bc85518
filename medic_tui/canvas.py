"""The one widget on the screen. It repaints only the lines that changed."""

from rich.segment import Segment
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from medic_tui.palette import Palette, style
from medic_tui.text import Line, fit_line
from shared.squad.wording import printable


class Canvas(Widget):
    ALLOW_SELECT = False

    def __init__(self) -> None:
        super().__init__()
        self._lines: list[Line] = []
        self._palette = Palette.DAY

    def show(self, lines: list[Line], palette: Palette) -> None:
        before, self._lines = self._lines, lines
        if palette is not self._palette or len(lines) != len(before):
            self._palette = palette
            self.refresh()
        elif changed := [Region(0, y, self.size.width, 1) for y, line in enumerate(lines) if line != before[y]]:
            self.refresh(*changed)

    def render_line(self, y: int) -> Strip:
        line = fit_line(self._lines[y] if y < len(self._lines) else [], self.size.width)
        segments = [
            Segment(printable(span.text), style(self._palette, span.ink, span.lit)) for span in line if span.text
        ]
        return Strip(segments).simplify()

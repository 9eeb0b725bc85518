"""Showing part of what is too long for the screen."""

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from medic_tui.palette import Ink
from medic_tui.text import Line, Span
from medic_tui.views import Key

T = TypeVar("T")
_PAGE_ROWS = 10
_ALL_THE_WAY = 1_000_000


def movement_keys(move: Callable[[int], None], verb: str, hint: str = "") -> list[Key]:
    return [
        Key(("down",), lambda: move(1), verb, hint, "↑ ↓"),
        Key(("up",), lambda: move(-1)),
        Key(("pagedown",), lambda: move(_PAGE_ROWS), f"{_PAGE_ROWS} rows at a time", shown_as="pgup pgdn"),
        Key(("pageup",), lambda: move(-_PAGE_ROWS)),
        Key(("home",), lambda: move(-_ALL_THE_WAY), "to the top or the bottom", shown_as="home end"),
        Key(("end",), lambda: move(_ALL_THE_WAY)),
    ]


class Scroll:
    def __init__(self) -> None:
        self._top = 0

    def move(self, rows: int) -> None:
        self._top = max(0, self._top + rows)

    def keys(self) -> list[Key]:
        return movement_keys(self.move, "scroll")

    def window(self, lines: list[Line], height: int, keep: int | None = None) -> list[Line]:
        """`keep` is a line that must be in view."""
        if len(lines) <= height:
            self._top = 0
            return lines
        rows = max(1, height - 1)
        if keep is not None:
            self._top = min(max(self._top, keep - rows + 1), keep)
        self._top = min(self._top, len(lines) - rows)
        hidden = {"↑": self._top, "↓": len(lines) - self._top - rows}
        more = "   ".join(f"{arrow} {count} more" for arrow, count in hidden.items() if count)
        return [*lines[self._top : self._top + rows], [Span(f"  {more}", Ink.ACCENT)]]


class Selection(Generic[T]):
    """Follows an item, not a place, so that a list may reorder under it. It never passes to a neighbour by itself."""

    def __init__(self) -> None:
        self.chosen: T | None = None
        self.items: Sequence[T] = ()

    def show(self, items: Sequence[T]) -> None:
        self.items = items
        if self.chosen not in items:
            self.chosen = None

    @property
    def index(self) -> int | None:
        return None if self.chosen is None else self.items.index(self.chosen)

    def move(self, rows: int) -> None:
        if self.items:
            index = self.index
            place = (-1 if index is None else index) + rows
            self.chosen = self.items[min(max(place, 0), len(self.items) - 1)]

    def keys(self, hint: str = "") -> list[Key]:
        return movement_keys(self.move, "choose", hint)

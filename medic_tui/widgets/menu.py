"""A sheet of choices, each taken with one key."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from string import ascii_lowercase
from typing import TypeVar

from medic_tui.palette import Ink
from medic_tui.text import Line, Span, fit_line, paragraph, width_of
from medic_tui.views import Key, Sheet

T = TypeVar("T")
LETTERS = ascii_lowercase[1:]  # "a" acknowledges an alarm, even with a menu open.
_CHOICE_KEYS = "123456789" + LETTERS
_MOST_COLUMNS = 4


@dataclass(frozen=True, slots=True)
class Choice:
    key: str
    label: str
    action: Callable[[], object]


def numbered(options: Iterable[T], label: Callable[[T], str], action: Callable[[T], object]) -> list[Choice]:
    """Keys 1 to 9, then letters."""
    keyed = zip(_CHOICE_KEYS, options, strict=False)
    return [Choice(key, label(option), partial(action, option)) for key, option in keyed]


class Menu(Sheet):
    def __init__(self, title: str, choices: Sequence[Choice], preamble: Callable[[], Iterable[str]] = tuple) -> None:
        """The preamble is read at each repaint, so live readings in it stay live."""
        self.title = title
        self._choices = choices
        self._preamble = preamble

    def keys(self) -> list[Key]:
        return [Key((choice.key, choice.key.upper()), choice.action) for choice in self._choices]

    def lines(self, width: int, height: int) -> list[Line]:
        cells = [[Span(" "), Span(f" {each.key} ", Ink.CURSOR), Span(f" {each.label} ")] for each in self._choices]
        columns = min(_MOST_COLUMNS, max(1, width // max(map(width_of, cells), default=width)))
        rows = [
            [span for cell in cells[start : start + columns] for span in fit_line(cell, width // columns)]
            for start in range(0, len(cells), columns)
        ]
        preamble = [line for text in self._preamble() for line in paragraph(text, width)]
        return [*preamble, [], *rows, []][-height:]

"""The front and back of a body, with its injuries and tourniquets."""

from collections.abc import Collection
from statistics import fmean

from medic_tui.palette import Ink
from medic_tui.text import Line, Span
from shared.squad.terms import Face, Region, Site

Place = tuple[Face, Region]

# The front. Each letter is a region, in the order of `Region`. The back is the mirror image.
_FIGURE = (
    "     aaa     ",
    "     aaa     ",
    "      b      ",
    "ggcccc ddddhh",
    "gg ccc ddd hh",
    "ii eeeeeee jj",
    "ii eeeeeee jj",
    "   fffffff   ",
    "   kkk lll   ",
    "   kkk lll   ",
    "   mmm nnn   ",
    "   mmm nnn   ",
)
_GAP = "   "
_ROWS = [(front + _GAP + front[::-1]) for front in _FIGURE]
_FRONT_WIDTH = len(_FIGURE[0])
MAP_WIDTH = len(_ROWS[0])
_TOURNIQUET_CELLS = {
    Site.RIGHT_ARM: ("g", 3),
    Site.LEFT_ARM: ("h", 3),
    Site.RIGHT_LEG: ("k", 8),
    Site.LEFT_LEG: ("l", 8),
}
_SIDEWAYS_COST = 3  # An arrow key prefers a region straight ahead to a nearer one off to the side.


def _place(letter: str, x: int) -> Place:
    return Face.FRONT if x < _FRONT_WIDTH else Face.BACK, list(Region)[ord(letter) - ord("a")]


_CELLS = {(x, y): _place(letter, x) for y, row in enumerate(_ROWS) for x, letter in enumerate(row) if letter != " "}


def _centre(place: Place) -> tuple[float, float]:
    cells = [cell for cell, owner in _CELLS.items() if owner == place]
    return fmean(x for x, _ in cells) / 2, fmean(y for _, y in cells)  # A cell is twice as tall as it is wide.


def neighbour(place: Place, right: int, down: int) -> Place:
    """Where an arrow key leads."""
    x, y = _centre(place)
    costs = {}
    for other in dict.fromkeys(_CELLS.values()):
        other_x, other_y = _centre(other)
        ahead = (other_x - x) * right + (other_y - y) * down
        aside = abs((other_x - x) * down + (other_y - y) * right)
        if ahead >= 1:
            costs[other] = ahead + _SIDEWAYS_COST * aside
    return min(costs, key=costs.__getitem__, default=place)


def body_map(injured: Collection[Place], tourniquets: Collection[Site], cursor: Place | None = None) -> list[Line]:
    bound = {_TOURNIQUET_CELLS[site] for site in tourniquets if site in _TOURNIQUET_CELLS}

    def cell(x: int, y: int) -> Span:
        place = _CELLS.get((x, y))
        if place is None:
            return Span(" ")
        if place == cursor:
            return Span("█", Ink.ACCENT)
        if (_ROWS[y][x], y) in bound:
            return Span("T", Ink.YELLOW_BLOCK)
        return Span("X", Ink.RED_BLOCK) if place in injured else Span("▒", Ink.FAINT)

    heading = [Span(f"R{'front':^{_FRONT_WIDTH - 2}}L{_GAP}L{'back':^{_FRONT_WIDTH - 2}}R", Ink.FAINT)]
    return [heading, *([cell(x, y) for x in range(MAP_WIDTH)] for y in range(len(_ROWS)))]

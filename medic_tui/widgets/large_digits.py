"""Digits that can be read on the move."""

# Three cells across and five down, row by row.
_GLYPHS = {
    "0": "### #.# #.# #.# ###",
    "1": ".#. ##. .#. .#. ###",
    "2": "### ..# ### #.. ###",
    "3": "### ..# ### ..# ###",
    "4": "#.# #.# ### ..# ..#",
    "5": "### #.. ### ..# ###",
    "6": "### #.. ### #.# ###",
    "7": "### ..# ..# ..# ..#",
    "8": "### #.# ### #.# ###",
    "9": "### #.# ### ..# ###",
    ".": ". . . . #",
}


def large_digits(number: str) -> list[str]:
    rows = zip(*(_GLYPHS[digit].split() for digit in number), strict=True)
    return [".".join(row).replace("#", "██").replace(".", "  ") for row in rows]

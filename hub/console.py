"""Prints the hub's status line: in place on a terminal, and only its changes in a log."""

import re
import shutil
import sys

from rich.cells import set_cell_size

_CLEAR_LINE = "\r\x1b[K"


class StatusPrinter:
    def __init__(self, hub: str) -> None:
        self._hub = hub
        self._in_place = sys.stdout.isatty()
        self._gist = ""

    def show(self, status: str) -> None:
        line, gist = f"{self._hub} | {status}", re.sub(r"\d+ held", "", status)
        if self._in_place:
            # The cursor goes back to the start, so that a log message overwrites the line instead of joining it.
            print(_CLEAR_LINE + set_cell_size(line, shutil.get_terminal_size().columns - 1), end="\r", flush=True)
        elif gist != self._gist:
            print(line, flush=True)
        self._gist = gist

    def close(self) -> None:
        if self._in_place and self._gist:
            print()

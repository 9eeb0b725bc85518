"""The errors that a user is meant to read. The command prints them as one line and exits with 2."""

import importlib
from pathlib import Path
from types import ModuleType


class LifesignError(Exception):
    """Something the user can put right: a port in use, an absent broker, a missing extra."""


class InputError(LifesignError):
    """Bad input, named by file, place and cause."""

    def __init__(self, file: str | Path, cause: str, place: str | None = None) -> None:
        super().__init__(f"{file}: {place}: {cause}" if place else f"{file}: {cause}")
        self.file, self.place, self.cause = str(file), place, cause


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise LifesignError(
            f"this needs {package}: in the lifesign source folder, run pip install '.[{extra}]'"
        ) from error

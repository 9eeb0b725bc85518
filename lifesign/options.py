"""Options that several commands share."""

import math
from pathlib import Path
from typing import Annotated

import typer

MAX_SPEED = 10_000


def positive(value: float | None) -> float | None:
    if value is not None and not (math.isfinite(value) and value > 0):
        raise typer.BadParameter(f"{value:g} is not a number above 0")
    return value


def _speed(value: float) -> float:
    positive(value)
    if value > MAX_SPEED:
        raise typer.BadParameter(f"{value:g} is over the limit of {MAX_SPEED}")
    return value


DirOption = Annotated[
    Path,
    typer.Option("--dir", metavar="DIR", help="The deployment that `lifesign init` wrote, or one device's bundle."),
]
DeploymentOption = Annotated[
    Path, typer.Option("--dir", metavar="DIR", help="The whole deployment, as `lifesign init` wrote it.")
]
SpeedOption = Annotated[
    float,
    typer.Option("--speed", metavar="X", callback=_speed, help="Run every timer this many times as fast."),
]

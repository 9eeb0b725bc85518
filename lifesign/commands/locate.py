"""`lifesign locate`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from lifesign.outputs import prepare_folder
from shared.errors import InputError, LifesignError


def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help="CSV files of a,b,range_m.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each file's positions to DIR/STEM.csv.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the map to a PNG, SVG or PDF.")] = None,
    group: Annotated[
        int,
        typer.Option(min=1, metavar="N", help="Of groups out of each other's range, the one to give; 1 is largest."),
    ] = 1,
) -> None:
    """Work out positions from the ranges between nodes.

    Prints node,x_m,y_m,error_m. error_m is the radius that holds the true position 95% of the time. A node that
    cannot be placed has empty cells.

    Example: lifesign locate ranges.csv --plot map.png
    """
    if plot and len(files) > 1:
        raise LifesignError(f"--plot draws one file, and {len(files)} were given")
    if out:
        prepare_folder(out, [(path, f"{path.stem}.csv") for path in files])
    failed = False
    for path in files:
        try:
            _locate(path, out, plot, group)
        except InputError as error:
            print(f"lifesign: {error}", file=sys.stderr)
            failed = True
    if failed:
        raise typer.Exit(2)


def _locate(path: Path, out: Path | None, plot: Path | None, group: int) -> None:
    from lifesign.locating.plot import plot_solution
    from lifesign.locating.range_files import notes, positions_csv, read_ranges
    from shared.positions.solver import solve

    file = read_ranges(path)
    solution = solve(file.ranges)
    if group > max(1, len(solution.groups)):
        raise InputError(path, f"--group is {group}, and the ranges give {len(solution.groups)}")
    for note in notes(file, solution, group):
        print(f"{path}: {note}", file=sys.stderr)
    table = positions_csv(file.names, solution, group)
    if out:
        (out / f"{path.stem}.csv").write_text(table, encoding="utf-8")
    else:
        print(table, end="")
    if plot:
        plot_solution(plot, path.name, file.ranges, solution)

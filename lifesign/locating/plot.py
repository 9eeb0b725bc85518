"""A picture of a solution: one panel for each group, since groups share no axes."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from shared.errors import InputError, import_extra
from shared.positions.ranges import Range
from shared.positions.solver import Group, Solution

MISFIT_M = 0.8  # A range this far from its points, beyond their radii, is drawn as blocked.
_INK, _CLEAR, _BLOCKED = "#16324f", "#c9d3dd", "#d9822b"


def plot_solution(path: Path, title: str, ranges: Sequence[Range], solution: Solution) -> None:
    panels = max(1, len(solution.groups))
    columns = math.ceil(math.sqrt(panels))
    rows = math.ceil(panels / columns)
    figure = import_extra("matplotlib.figure", "recordings").Figure((7.5 * columns, 7 * rows), layout="constrained")
    figure.suptitle(f"{title}: ranges alone fix neither north nor the mirror image", parse_math=False)
    for number, group in enumerate(solution.groups, 1):
        axes = figure.add_subplot(rows, columns, number)
        _draw(axes, group, ranges, solution)
        axes.set_title(f"Group {number}; each disc is a 95% radius", fontsize=10)
    if not solution.groups:
        figure.text(0.5, 0.5, "The ranges place nobody.", ha="center")
    try:
        figure.savefig(path, dpi=110)
    except ValueError:
        raise InputError(path, "a plot's name must end in .png, .svg or .pdf") from None


def _draw(axes: Any, group: Group, ranges: Sequence[Range], solution: Solution) -> None:
    circle = import_extra("matplotlib.patches", "recordings").Circle
    lines = import_extra("matplotlib.collections", "recordings").LineCollection
    points = dict(zip(group.names, group.points.tolist(), strict=True))
    radii_m = dict(zip(group.names, group.error_m.tolist(), strict=True))
    clear, blocked = [], []
    for reading in ranges:
        if reading.a in points and reading.b in points:
            ends = points[reading.a], points[reading.b]
            if abs(reading.range_m - math.dist(*ends)) > MISFIT_M + radii_m[reading.a] + radii_m[reading.b]:
                blocked.append(ends)
            else:
                clear.append(ends)
    axes.add_collection(lines(clear, colors=_CLEAR, linewidths=0.6, label="range", zorder=0))
    axes.add_collection(lines(blocked, colors=_BLOCKED, linestyles="--", linewidths=0.9, label="blocked range"))
    for name, point in points.items():
        axes.add_patch(circle(point, radii_m[name], color=_INK, alpha=0.25))
        axes.annotate(name, point, xytext=(5, 5), textcoords="offset points", color=_INK, parse_math=False)
    for name, (peer, range_m) in solution.nearest.items():
        if peer in points:
            axes.add_patch(circle(points[peer], range_m, fill=False, color=_INK, linestyle=":"))
            top = points[peer][0], points[peer][1] + range_m
            axes.annotate(f"{name}: {range_m:.0f} m from {peer}", top, ha="center", va="bottom", parse_math=False)
    axes.scatter(*group.points.T, s=12, color=_INK, zorder=3)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    axes.legend(loc="best", fontsize=9)

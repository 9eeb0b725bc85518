"""`lifesign demo`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from lifesign.options import SpeedOption, positive


def command(
    scenario: Annotated[
        str,
        typer.Option(
            metavar="NAME_OR_FILE",
            help="A TOML file, or haemorrhage, cardiac-arrest, airway-obstruction, chest-wound, heat-stroke, "
            "hypothermia, fall or hard-patrol.",
        ),
    ] = "default",
    record: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A recording that takes one soldier's place. Repeatable.")
    ] = None,
    speed: SpeedOption = 1.0,
    duration: Annotated[
        float | None, typer.Option(metavar="S", callback=positive, help="Stop after this many scenario seconds.")
    ] = None,
    directory: Annotated[
        Path | None, typer.Option("--dir", metavar="DIR", help="Keep the deployment and its log in this new folder.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a line for each report, as when the output is not a terminal.")
    ] = False,
) -> None:
    """Watch a simulated squad on the medic's handheld, through real nodes, hubs, a broker and a station.

    Example: lifesign demo --scenario haemorrhage --speed 5
    """
    from lifesign.demo.plan import Plan
    from lifesign.demo.run import run_demo
    from lifesign.running import run_until_stopped
    from simulator.scenario import load_scenario

    plan = Plan(scenario=load_scenario(scenario), records=tuple(record or ()), speed=speed, duration_s=duration)
    run_until_stopped(run_demo(plan, directory, as_json=as_json or not sys.stdout.isatty()))

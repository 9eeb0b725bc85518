import sys
from typing import Annotated

import typer

from lifesign.options import DirOption


def command(
    directory: DirOption,
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="Which handheld this is, if the deployment has several.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a line for each report, as when the output is not a terminal.")
    ] = False,
    night: Annotated[bool, typer.Option("--night", help="Start dim and silent.")] = False,
) -> None:
    """Open the medic's handheld: the squad worst first, alarms, casualty cards and handover. Press ? for its keys.

    Example: lifesign medic --dir field
    """
    from lifesign.running import run_until_stopped
    from shared.clock import Clock
    from shared.deployment.bundles import load_medic
    from shared.links.display_link import DisplayLink

    bundle = load_medic(directory, name)

    async def watch() -> None:
        clock = Clock(bundle.speed)
        async with DisplayLink(bundle, clock) as link:
            if as_json or not sys.stdout.isatty():
                from medic_tui.json_lines import print_reports

                await print_reports(link, clock)
            else:
                from medic_tui.launch import show_screen
                from medic_tui.session import Settings
                from medic_tui.squad_file import SquadFile

                squad_file, save_to = SquadFile(bundle.data), bundle.data / "handover"
                await show_screen(
                    link, clock, Settings(save_to=save_to, hub=bundle.hub, squad_file=squad_file, night=night)
                )

    run_until_stopped(watch())

import json
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from lifesign.options import DirOption, SpeedOption

if TYPE_CHECKING:
    from remote_station.log.reader import LogReader


def command(
    directory: DirOption,
    speed: SpeedOption = 1.0,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a line for each report, as when the output is not a terminal.")
    ] = False,
    station: Annotated[
        str | None, typer.Option(metavar="NAME", help="Whose log, if the deployment has several stations.")
    ] = None,
) -> None:
    """Play the station's log into the handheld's screen, with pause, speed and seek. Press ? for its keys.

    Example: lifesign replay --dir squad --speed 10
    """
    from lifesign.running import run_until_stopped
    from remote_station.log.reader import LogReader
    from remote_station.replay import Replay
    from shared.deployment.bundles import load_station

    bundle = load_station(directory, station)
    with LogReader(bundle.data) as log:
        replay = Replay(log, speed, bundle.simulated)
        if as_json or not sys.stdout.isatty():
            run_until_stopped(_print_reports(log, replay.start_time, speed))
        else:
            from medic_tui.launch import show_replay

            run_until_stopped(show_replay(replay))


async def _print_reports(log: "LogReader", start_time: float, speed: float) -> None:
    """The lines of `medic --json`, each marked as a replay. It ends with the log."""
    from medic_tui.json_lines import black_line, report_line
    from remote_station.restore import aged
    from remote_station.times import iso_time
    from shared.clock import Clock
    from shared.squad.board import Board

    board, clock = Board(history_s=0), Clock(speed)
    for heard in log.reports():
        await clock.sleep_until(heard.origin.time - start_time)
        now, fresh = max(board.now, heard.origin.time), aged(heard, 0)
        silent = board.tick(now, now) if now - (board.wall_time or 0) >= 1 else []
        lines = [black_line(each, each.report, now) for each in silent if each.report]
        board.apply(fresh, now)
        for line in (*lines, report_line(board.members[heard.person.id], fresh)):
            print(json.dumps(line | {"replay": True, "time": iso_time(now)}), flush=True)

"""Starting the demo's parts in order, and stopping them in reverse."""

import asyncio
import contextlib
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from lifesign.demo.child import SquadProcesses, start_squad
from lifesign.demo.plan import Plan
from shared.clock import Clock

LAST_WRITES_S = 0.5  # For the station to log what was still on its way.


async def run_demo(plan: Plan, kept_in: Path | None, *, as_json: bool) -> None:
    with _folder(kept_in) as directory:
        async with start_squad(plan) as squad:
            # Imported only now, while the child does its own importing on another core.
            from lifesign.broker.process import run_broker
            from lifesign.provisioning.deployment import provision
            from lifesign.provisioning.roster import RosterEntry

            roster = [RosterEntry(name) for name in plan.names()]
            provision(directory, roster, spare_nodes=1, simulated=True, speed=plan.speed)
            # What the medic saves must outlast a temporary deployment.
            save_to = kept_in / "handover" if kept_in else Path("handover")
            async with run_broker(directory):
                try:
                    await _watch(plan, directory, squad, None if as_json else save_to)
                finally:
                    await squad.stop()


@contextlib.contextmanager
def _folder(kept_in: Path | None) -> Iterator[Path]:
    if kept_in:
        yield kept_in
    else:
        with tempfile.TemporaryDirectory(prefix="lifesign-demo-") as temporary:
            yield Path(temporary)


async def _watch(plan: Plan, directory: Path, squad: SquadProcesses, save_to: Path | None) -> None:
    from remote_station.station import run_station
    from shared.deployment.bundles import load_station

    clock = Clock(plan.speed)
    listening: asyncio.Future[str] = asyncio.get_running_loop().create_future()
    async with asyncio.TaskGroup() as tasks:
        station = tasks.create_task(run_station(load_station(directory), clock, on_listening=listening.set_result))
        banner = f"Web board: {await listening}"
        print(banner, file=sys.stderr, flush=True)
        players = [
            tasks.create_task(_handheld(directory, clock, banner, save_to)),
            tasks.create_task(squad.play(directory)),
        ]
        await asyncio.wait(players, return_when=asyncio.FIRST_COMPLETED)
        for player in players:
            player.cancel()
        await asyncio.sleep(LAST_WRITES_S)
        station.cancel()


async def _handheld(directory: Path, clock: Clock, banner: str, save_to: Path | None) -> None:
    """With nowhere to save to there is no screen, only lines of JSON."""
    from lifesign.handheld import run_handheld
    from medic_tui.session import Settings
    from shared.deployment.bundles import load_medic

    bundle = load_medic(directory)
    screen = None if save_to is None else Settings(save_to=save_to, hub=bundle.hub, banner=banner)
    await run_handheld(bundle, clock, screen)

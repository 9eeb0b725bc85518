"""The simulated side of the demo: hubs and their wearers, joined by one radio channel and one stretch of ground."""

import asyncio
import importlib
from collections.abc import AsyncIterator, Callable, Mapping
from pathlib import Path

from hub.hub import run_hub
from lifesign.demo.plan import Plan
from shared.clock import Clock
from shared.deployment.bundles import load_hub
from shared.messages import Fix
from shared.vocabulary import REPORT_PERIOD_S, SILENCE_S
from simulator.air import Air, SimulatedRadio
from simulator.ground import Ground
from simulator.story import squad_stories

MEDIC_HUB = "hub-medic"
LOGGING_IN_S = 0.5  # Real time, as is the next: hubs log in before the first report, and deliver the last.
DELIVERING_S = 0.5


class Section:
    """The soldiers at `places`, who share a radio channel. The last section also has the medic's hub and spare node."""

    def __init__(self, plan: Plan, directory: Path, places: range) -> None:
        self._plan, self._directory, self._places = plan, directory, places
        self._clock = Clock(plan.speed)
        self._air = Air(plan.scenario.radio, plan.scenario.seed + places.start)
        self._ground = Ground(plan.scenario, squad_stories(plan.scenario))
        self._hubs = [*(f"hub-{place + 1:02}" for place in range(plan.scenario.squad_size)), MEDIC_HUB]
        self._has_medic = places.stop == self._ground.medic
        self._hub_radios = {
            place: SimulatedRadio(self._air) for place in range(places.start, places.stop + self._has_medic)
        }
        self._begun = asyncio.Event()

    def begin(self) -> None:
        self._begun.set()

    async def run(self, on_ready: Callable[[], None], on_over: Callable[[], None]) -> None:
        """Runs until cancelled. After `on_ready` it waits for `begin`; `on_over` follows the plan's duration."""
        async with asyncio.TaskGroup() as tasks:
            for place, radio in self._hub_radios.items():
                bundle = load_hub(self._directory, self._hubs[place])
                tasks.create_task(run_hub(bundle, radio, self._clock, self._surveys(place)))
            await asyncio.sleep(LOGGING_IN_S)
            # The pipeline takes a second or two to load. By then the hubs have put the squad on the board.
            await asyncio.to_thread(importlib.import_module, "lifesign.demo.wearers")
            from lifesign.demo.wearers import Wearers

            wearers = Wearers(self._plan, self._directory, self._clock, self._air, self._hub_radios)
            on_ready()
            await self._begun.wait()
            if self._has_medic:
                tasks.create_task(wearers.run_spare())
            await asyncio.wait([tasks.create_task(wearers.run_soldier(place)) for place in self._places])
            if self._plan.duration_s is not None:
                await asyncio.sleep(min(DELIVERING_S, SILENCE_S / 2 / self._plan.speed))
                on_over()

    async def _surveys(self, place: int) -> AsyncIterator[tuple[Mapping[str, float], Fix | None]]:
        await self._begun.wait()
        started_s, t = self._clock.now(), REPORT_PERIOD_S * place / len(self._hubs)
        while self._plan.duration_s is None or t < self._plan.duration_s:
            await self._clock.sleep_until(started_s + t)
            self._ground.advance_to(self._clock.now() - started_s)
            ranges_m = {self._hubs[peer]: range_m for peer, range_m in self._ground.ranges_m(place).items()}
            fix = self._ground.fix(place)
            if ranges_m or fix:
                yield ranges_m, fix
            t = max(t + REPORT_PERIOD_S, self._clock.now() - started_s)

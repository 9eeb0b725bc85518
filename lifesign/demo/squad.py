"""The simulated side of the demo: every body, node and hub, joined by one radio channel and one stretch of ground."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Mapping
from functools import partial
from pathlib import Path

from hub.hub import run_hub
from lifesign.demo.plan import Plan
from lifesign.simulated import SimulatedSource, cue_wearer
from sensor_node.node import run_node
from sensor_node.sources.recording import Playback, open_recording
from sensor_node.sources.source import Source
from shared.clock import Clock
from shared.deployment.bundles import load_hub, load_node
from shared.messages import Fix
from shared.samples import Block
from shared.vocabulary import REPORT_PERIOD_S, SILENCE_S
from simulator.air import Air, SimulatedRadio
from simulator.ground import Ground
from simulator.scenario import Incident, Leg, Mishap, Soldier
from simulator.story import Story, squad_stories
from simulator.waveforms.motion import Gait, Pose

SPARE_NODE, MEDIC_HUB = "spare-01", "hub-medic"
# Whoever the medic puts the spare node on.
NEW_CASUALTY = Soldier(
    routine=(Leg(gait=Gait.STILL, pose=Pose.BACK, for_s=60),), incidents=(Incident(what=Mishap.CHEST_WOUND, at_s=0),)
)
LOGGING_IN_S = 0.4  # Real time, as is the next: hubs log in before the first report, and deliver the last.
DELIVERING_S = 0.5

logger = logging.getLogger(__name__)


class _Timed:
    """A source that ends with the demo, and says when the machine cannot keep up with it."""

    live = False

    def __init__(self, source: Source, duration_s: float | None, on_late: Callable[[], None]) -> None:
        self._source, self._duration_s, self._on_late = source, duration_s, on_late
        self.channels = source.channels
        self.t = 0

    async def blocks(self, clock: Clock) -> AsyncGenerator[Block, None]:
        started_s = clock.now()
        async with contextlib.aclosing(self._source.blocks(clock)) as blocks:
            async for block in blocks:
                self.t += REPORT_PERIOD_S
                if clock.now() - started_s - self.t > SILENCE_S:
                    self._on_late()
                yield block
                if self._duration_s is not None and self.t + REPORT_PERIOD_S > self._duration_s:
                    return


class Squad:
    def __init__(self, plan: Plan, directory: Path) -> None:
        self._plan, self._directory = plan, directory
        self._clock = Clock(plan.speed)
        self._stories = squad_stories(plan.scenario)
        self._air = Air(plan.scenario.radio, plan.scenario.seed)
        self._ground = Ground(plan.scenario, self._stories)
        self._hubs = [*(f"hub-{number:02}" for number in range(1, len(self._stories) + 1)), MEDIC_HUB]
        self._hub_radios = [SimulatedRadio(self._air) for _ in self._hubs]
        self._warned_late = False

    async def run(self, on_over: Callable[[], None]) -> None:
        """Runs until cancelled. `on_over` is called once the plan's duration has been played."""
        async with asyncio.TaskGroup() as tasks:
            for place, (name, radio) in enumerate(zip(self._hubs, self._hub_radios, strict=True)):
                tasks.create_task(run_hub(load_hub(self._directory, name), radio, self._clock, self._surveys(place)))
            await asyncio.sleep(LOGGING_IN_S)
            tasks.create_task(self._run_spare())
            await asyncio.wait([tasks.create_task(self._run_soldier(place)) for place in range(len(self._stories))])
            if self._plan.duration_s is not None:
                await asyncio.sleep(min(DELIVERING_S, SILENCE_S / 2 / self._plan.speed))
                on_over()

    async def _run_soldier(self, place: int) -> None:
        story, plan = self._stories[place], self._plan
        record = place - len(self._stories) + len(plan.records)
        source = Playback(open_recording([plan.records[record]])) if record >= 0 else SimulatedSource(story)
        timed = _Timed(source, plan.duration_s, self._warn_late)
        radio = SimulatedRadio(self._air, lambda: record < 0 and Mishap.RADIO_SILENCE in story.at(timed.t).afflictions)
        heard_by = range(place, place + plan.scenario.radio.neighbours_heard + 1)
        for hub in {hub % len(self._hubs) for hub in heard_by}:
            radio.come_within_earshot(self._hub_radios[hub])
        bundle = load_node(self._directory, f"node-{place + 1:02}")
        await run_node(bundle, timed, radio, self._clock, partial(cue_wearer, source))

    async def _run_spare(self) -> None:
        source = SimulatedSource(Story(self._plan.scenario, NEW_CASUALTY, len(self._stories)))
        radio = SimulatedRadio(self._air)
        radio.come_within_earshot(self._hub_radios[-1])
        await run_node(load_node(self._directory, SPARE_NODE), source, radio, self._clock, partial(cue_wearer, source))

    async def _surveys(self, place: int) -> AsyncIterator[tuple[Mapping[str, float], Fix | None]]:
        await asyncio.sleep(LOGGING_IN_S)
        started_s, t = self._clock.now(), REPORT_PERIOD_S * place / len(self._hubs)
        while self._plan.duration_s is None or t < self._plan.duration_s:
            await self._clock.sleep_until(started_s + t)
            self._ground.advance_to(self._clock.now() - started_s)
            ranges_m = {self._hubs[peer]: range_m for peer, range_m in self._ground.ranges_m(place).items()}
            fix = self._ground.fix(place)
            if ranges_m or fix:
                yield ranges_m, fix
            t = max(t + REPORT_PERIOD_S, self._clock.now() - started_s)

    def _warn_late(self) -> None:
        if not self._warned_late:
            self._warned_late = True
            logger.warning("this machine cannot hold --speed %g: the squad is running behind", self._plan.speed)

"""The demo's nodes, each on a simulated body or a recording."""

import contextlib
import logging
from collections.abc import AsyncGenerator, Callable, Mapping
from functools import partial
from pathlib import Path

from lifesign.demo.plan import Plan
from lifesign.simulated import SimulatedSource, cue_wearer
from sensor_node.node import run_node
from sensor_node.sources.recording import Playback, open_recording
from sensor_node.sources.source import Source
from shared.clock import Clock
from shared.deployment.bundles import load_node
from shared.samples import Block
from shared.vocabulary import REPORT_PERIOD_S, SILENCE_S
from simulator.air import Air, SimulatedRadio
from simulator.scenario import Incident, Leg, Mishap, Soldier
from simulator.story import Story, squad_stories
from simulator.waveforms.motion import Gait, Pose

SPARE_NODE = "spare-01"
# Whoever the medic puts the spare node on.
NEW_CASUALTY = Soldier(
    routine=(Leg(gait=Gait.STILL, pose=Pose.BACK, for_s=60),), incidents=(Incident(what=Mishap.CHEST_WOUND, at_s=0),)
)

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


class Wearers:
    """`hub_radios` are those on this channel, by place in the squad. The medic's place follows the last soldier's."""

    def __init__(
        self, plan: Plan, directory: Path, clock: Clock, air: Air, hub_radios: Mapping[int, SimulatedRadio]
    ) -> None:
        self._plan, self._directory, self._clock = plan, directory, clock
        self._air, self._hub_radios = air, hub_radios
        self._stories = squad_stories(plan.scenario)
        self._warned_late = False

    async def run_soldier(self, place: int) -> None:
        story, plan = self._stories[place], self._plan
        record = place - len(self._stories) + len(plan.records)
        source = Playback(open_recording([plan.records[record]])) if record >= 0 else SimulatedSource(story)
        timed = _Timed(source, plan.duration_s, self._warn_late)
        radio = SimulatedRadio(self._air, lambda: record < 0 and Mishap.RADIO_SILENCE in story.at(timed.t).afflictions)
        nearest_first = sorted(self._hub_radios, key=lambda hub: (hub < place, hub))
        for hub in nearest_first[: 1 + plan.scenario.radio.neighbours_heard]:
            radio.come_within_earshot(self._hub_radios[hub])
        bundle = load_node(self._directory, f"node-{place + 1:02}")
        await run_node(bundle, timed, radio, self._clock, partial(cue_wearer, source))

    async def run_spare(self) -> None:
        source = SimulatedSource(Story(self._plan.scenario, NEW_CASUALTY, len(self._stories)))
        radio = SimulatedRadio(self._air)
        radio.come_within_earshot(self._hub_radios[len(self._stories)])
        await run_node(load_node(self._directory, SPARE_NODE), source, radio, self._clock, partial(cue_wearer, source))

    def _warn_late(self) -> None:
        if not self._warned_late:
            self._warned_late = True
            logger.warning("this machine cannot hold --speed %g: the squad is running behind", self._plan.speed)

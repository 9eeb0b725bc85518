"""A simulated soldier as a node's source."""

from collections.abc import AsyncGenerator

from sensor_node.duties import Cue
from sensor_node.sources.source import Source
from shared.clock import Clock
from shared.errors import InputError
from shared.samples import Block
from simulator.body import STEP_S, Body
from simulator.scenario import Scenario, Soldier, load_scenario
from simulator.story import Story, squad_stories


class SimulatedSource:
    live = False  # A story can wait for its audience.

    def __init__(self, story: Story) -> None:
        self.body = Body(story)
        self.channels = self.body.channels

    async def blocks(self, clock: Clock) -> AsyncGenerator[Block, None]:
        started_s = clock.now() - self.body.t
        while True:
            await clock.sleep_until(started_s + self.body.t + STEP_S)
            yield self.body.step()


def cue_wearer(source: Source, cue: Cue) -> None:
    """A simulated soldier notices the node's buzzer, as a real one would."""
    if cue is Cue.ARE_YOU_OK and isinstance(source, SimulatedSource):
        source.body.ask_if_ok()


def simulated_source(address: str, seed: int = 0) -> SimulatedSource:
    """`address` is what follows `sim:`: SCENARIO or SCENARIO:N. With none, `seed` picks an unhurt soldier."""
    if not address:
        return SimulatedSource(Story(Scenario(seed=seed), Soldier(), 0))
    name, _, number = address.rpartition(":")
    if not (name and number.isdecimal()):
        name, number = address, "1"
    stories = squad_stories(load_scenario(name))
    if not 1 <= int(number) <= len(stories):
        raise InputError(f"sim:{address}", f"the scenario has soldiers 1 to {len(stories)}")
    return SimulatedSource(stories[int(number) - 1])

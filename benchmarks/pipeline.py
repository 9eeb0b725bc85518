"""The node's pipeline with every channel on, against real time. Run: python -m benchmarks.pipeline"""

import time
import tracemalloc

import numpy as np

from sensor_node.pipeline import Pipeline
from shared.samples import Block, Channels
from shared.vocabulary import REPORT_PERIOD_S
from simulator.body import Body
from simulator.scenario import Leg, Scenario, Soldier
from simulator.story import squad_stories
from simulator.waveforms.motion import Gait

DURATION_S = 1200
TARGET = 400
SETTLED_S = 600  # By then the signal stages' windows are full.
EVERY_SENSOR = frozenset({"ecg", "resp", "ppg", "acc", "temp", "mic"})


def simulated(gait: Gait) -> tuple[Channels, list[Block]]:
    soldier = Soldier.model_validate({"sensors": EVERY_SENSOR})
    body = Body(squad_stories(Scenario(routine=(Leg(gait=gait, for_s=60),), soldiers=(soldier,)))[0])
    return body.channels, [body.step() for _ in range(DURATION_S // REPORT_PERIOD_S)]


def times_real_time(channels: Channels, blocks: list[Block]) -> float:
    pipeline, started = Pipeline(channels), time.process_time()
    for block in blocks:
        pipeline.push(block)
    return DURATION_S / (time.process_time() - started)


def speed(gait: Gait) -> None:
    channels, ticks = simulated(gait)
    whole = {channel.name: np.concatenate([tick[channel.name] for tick in ticks]) for channel in channels}
    print(
        f"{len(channels)} channels, {gait}: {times_real_time(channels, [whole]):.0f} times real time as a file, "
        f"{times_real_time(channels, ticks):.0f} fed 2 s at a time as on a node (target {TARGET})"
    )


def memory() -> None:
    channels, blocks = simulated(Gait.STILL)
    tracemalloc.start()
    pipeline, held_kb = Pipeline(channels), {}
    for block in blocks:
        for report in pipeline.push(block):
            if report.t in (SETTLED_S, DURATION_S):
                held_kb[report.t] = tracemalloc.get_traced_memory()[0] / 1000
    tracemalloc.stop()
    print("Memory held: " + ", ".join(f"{kb:.0f} kB after {t // 60} minutes" for t, kb in held_kb.items()))


if __name__ == "__main__":
    for pace in (Gait.STILL, Gait.WALK, Gait.RUN):
        speed(pace)
    memory()

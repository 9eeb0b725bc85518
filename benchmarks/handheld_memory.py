"""The handheld's memory over simulated hours. Run: python -m benchmarks.handheld_memory [--hours 24]

Twenty people report every 2 s, their states change, their hubs range, and a medic acknowledges and looks through the
pages. The application, the board and the solver are the real ones; a generator stands in for the network.
"""

import argparse
import asyncio
import itertools
import math
import random
from collections.abc import AsyncIterator, Callable, Mapping
from typing import Any

import psutil
from textual import events

from medic_tui.app import HandheldApp
from medic_tui.feed import LiveFeed
from medic_tui.session import Session, Settings
from shared.clock import Clock
from shared.messages import Answer, Command, Event, LinkChanged, Message, Origin, Person, ReportHeard, Survey
from shared.vocabulary import REPORT_PERIOD_S, Report, State, Status, Vitals

PEOPLE = 20
HOUR_S = 3600
CHANGE_CHANCE = 1 / 600  # In each report: about one change of state a minute in the squad.
KEY_EVERY_S = 60
KEYS = ("down", "enter", "2", "5", "escape", "a", "m", "g", "escape", "escape", "l", "a", "escape", "home")


class SteppedClock(Clock):
    """Moves as the reports are made, so that none is skipped however slow the machine."""

    t = 0

    def now(self) -> float:
        return self.t

    def unix(self) -> float:
        return 1_800_000_000 + self.t

    async def sleep(self, duration_s: float) -> None:
        until = self.t + duration_s
        for _ in itertools.takewhile(lambda _: self.t < until, itertools.count()):
            await asyncio.sleep(0)


class MadeUpSquad:
    device, squads = "medic", ("alpha",)

    def __init__(self, clock: SteppedClock, each_period: Callable[[], None]) -> None:
        self._clock, self._each_period = clock, each_period
        self._counter = itertools.count(1)

    async def messages(self) -> AsyncIterator[Message]:
        rng, states = random.Random(1), [State.GREEN] * PEOPLE
        points = [(rng.uniform(0, 80), rng.uniform(0, 80)) for _ in range(PEOPLE)]
        ranges = [{f"hub-{peer}": math.dist(a, b) for peer, b in enumerate(points) if b is not a} for a in points]
        yield LinkChanged(True)
        for t in itertools.count(REPORT_PERIOD_S, REPORT_PERIOD_S):
            self._clock.t = t
            for n in range(PEOPLE):
                if rng.random() < CHANGE_CHANCE:
                    states[n] = rng.choice([State.GREEN] * 6 + list(State))
                origin = Origin(squad="alpha", hub=f"hub-{n}", outbox=1, sequence=t, time=self._clock.unix(), age_s=0)
                yield Survey(origin=origin, ranges_m=ranges[n], fix=None)
                if states[n] is not State.BLACK:
                    vitals = Vitals(heart_rate=rng.uniform(60, 90), heart_status=Status.OK)
                    report = Report(t=t, state=states[n], confidence=80, vitals=vitals)
                    yield ReportHeard(
                        origin=origin, person=Person(f"p-{n}", f"Sim {n}"), serial=n, run=1, report=report
                    )
            self._each_period()
            await asyncio.sleep(0)

    def record(self, squad: str, kind: str, person_id: str | None, data: Mapping[str, Any]) -> Event:
        counter = next(self._counter)
        identity: dict[str, Any] = {"id": str(counter), "squad": squad, "device": self.device, "counter": counter}
        return Event(**identity, time=self._clock.unix(), kind=kind, person_id=person_id, data=data)

    async def command(self, squad: str, hub: str, command: Command) -> Answer:
        return Answer(True)


async def hourly_megabytes(hours: int) -> list[float]:
    clock, keys, finished = SteppedClock(), itertools.cycle(KEYS), asyncio.Event()
    megabytes: list[float] = []

    def each_period() -> None:
        if clock.t % KEY_EVERY_S == 0:
            key = next(keys)
            app.post_message(events.Key(key, key if len(key) == 1 else None))
        if clock.t % HOUR_S == 0 and len(megabytes) < hours:
            megabytes.append(psutil.Process().memory_info().rss / 1e6)
            if len(megabytes) == hours:
                finished.set()

    app = HandheldApp(Session(LiveFeed(MadeUpSquad(clock, each_period), clock), Settings(hub="hub-0")))
    async with app.run_test():
        await finished.wait()
    return megabytes


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=4, choices=range(3, 73), metavar="3..72")
    sizes = asyncio.run(hourly_megabytes(parser.parse_args().hours))
    print(f"MB after each hour: {' '.join(f'{size:.0f}' for size in sizes)}")
    print(f"Most {max(sizes):.0f} MB (target 150); {sizes[-1] - sizes[1]:+.1f} MB since the second hour (target: flat)")

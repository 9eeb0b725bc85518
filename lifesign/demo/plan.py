"""Who takes part in a demo."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

from shared.errors import LifesignError
from simulator.scenario import Scenario

SOLDIERS_PER_CORE = 120  # At normal speed, with room to spare on a slow machine.


@dataclass(frozen=True, slots=True, kw_only=True)
class Plan:
    scenario: Scenario
    records: tuple[Path, ...]  # They take the last places, so that the soldiers with a story keep theirs.
    speed: float
    duration_s: float | None

    def sections(self) -> list[range]:
        """The places in the squad, shared out among as many processes as the speed calls for."""
        size = self.scenario.squad_size
        count = min(math.ceil(size * self.speed / SOLDIERS_PER_CORE), os.cpu_count() or 1, size)
        return [range(size * part // count, size * (part + 1) // count) for part in range(count)]

    def names(self) -> list[str]:
        """Of everyone, in order. A recording that cannot be read is refused here, before anything starts."""
        simulated = [soldier.name for soldier in self.scenario.squad()]
        if not self.records:
            return simulated
        from sensor_node.sources.recording import open_recording, recording_name

        if len(self.records) > len(simulated):
            raise LifesignError(f"{len(self.records)} recordings were given, and the squad has {len(simulated)} places")
        names = simulated[: -len(self.records)]
        for path in self.records:
            open_recording([path])
            if recording_name(path) in names:
                raise LifesignError(f"two people would be named {recording_name(path)}: give each recording once")
            names.append(recording_name(path))
        return names

"""Who takes part in a demo."""

from dataclasses import dataclass
from pathlib import Path

from shared.errors import LifesignError
from simulator.scenario import Scenario


@dataclass(frozen=True, slots=True, kw_only=True)
class Plan:
    scenario: Scenario
    records: tuple[Path, ...]  # They take the last places, so that the soldiers with a story keep theirs.
    speed: float
    duration_s: float | None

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

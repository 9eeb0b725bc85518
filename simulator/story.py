"""What one soldier is doing, and what is wrong with them, at any time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from simulator.scenario import Leg, Mishap, Scenario, Soldier
from simulator.waveforms.motion import Gait, Pose

# How far an injury has gone when it puts the soldier down, and how they end up. The first that applies wins.
_DOWN = {
    Mishap.FIBRILLATION: (0.0, Pose.BACK),
    Mishap.ASYSTOLE: (0.0, Pose.BACK),
    Mishap.FALL: (0.0, Pose.FRONT),
    Mishap.AIRWAY_OBSTRUCTION: (0.0, Pose.BACK),
    Mishap.CHEST_WOUND: (0.0, Pose.SLUMPED),
    Mishap.BLEED: (0.0, Pose.BACK),
    Mishap.HEAT_STROKE: (0.8, Pose.LEFT),
    Mishap.HYPOTHERMIA: (0.3, Pose.RIGHT),
}
# These drop the soldier senseless. With the others they get down by themselves, and can still press the button.
_SENSELESS = frozenset({Mishap.FIBRILLATION, Mishap.ASYSTOLE, Mishap.FALL, Mishap.AIRWAY_OBSTRUCTION})


@dataclass(frozen=True, slots=True)
class Affliction:
    since_s: float
    progress: float  # From 0 at its start to 1 at its worst.


@dataclass(frozen=True, slots=True)
class Situation:
    gait: Gait
    pose: Pose
    afflictions: Mapping[Mishap, Affliction]
    down: bool = False

    @property
    def conscious(self) -> bool:
        return _SENSELESS.isdisjoint(self.afflictions)

    def progress(self, mishap: Mishap) -> float:
        return self.afflictions[mishap].progress if mishap in self.afflictions else 0.0


class Story:
    """A function of time alone, so that the body, the radio and the map can each ask it."""

    def __init__(self, scenario: Scenario, soldier: Soldier, number: int) -> None:
        self.soldier = soldier
        self.seed = (scenario.seed, number)
        self.air_c = scenario.air_c
        self._routine = soldier.routine or scenario.routine
        self._lap_s = sum(leg.for_s for leg in self._routine)
        # Those who share the squad's routine start at different points of it.
        self._head_start_s = 0.0 if soldier.routine else np.random.default_rng(self.seed).uniform(0, self._lap_s)

    def at(self, t: float) -> Situation:
        afflictions = {
            incident.what: Affliction(t - incident.at_s, min(1.0, (t - incident.at_s) / incident.over_s))
            for incident in self.soldier.incidents
            if incident.at_s <= t and (incident.until_s is None or t < incident.until_s)
        }
        for mishap, (progress, pose) in _DOWN.items():
            if mishap in afflictions and afflictions[mishap].progress >= progress:
                return Situation(Gait.STILL, pose, afflictions, down=True)
        leg = self._leg(t)
        return Situation(leg.gait, leg.pose, afflictions)

    def _leg(self, t: float) -> Leg:
        left_s = (t + self._head_start_s) % self._lap_s
        for leg in self._routine:
            left_s -= leg.for_s
            if left_s < 0:
                return leg
        return self._routine[-1]


def squad_stories(scenario: Scenario) -> list[Story]:
    return [Story(scenario, soldier, number) for number, soldier in enumerate(scenario.squad())]

"""How a body answers effort and injury. The numbers are plausible, and are no clinical model."""

import math
from dataclasses import dataclass

import numpy as np

from simulator.scenario import Mishap
from simulator.story import Situation
from simulator.waveforms.ecg import Rhythm
from simulator.waveforms.motion import Gait
from simulator.waveforms.pulse import USUAL_SYSTOLIC, Circulation

# The share of the reserve between resting and top rates that each gait calls on.
_EFFORT = {Gait.STILL: 0.0, Gait.FIDGET: 0.05, Gait.WALK: 0.3, Gait.CRAWL: 0.42, Gait.RUN: 0.72, Gait.SPRINT: 1.0}
EFFORT_RISE_S, EFFORT_FALL_S, CORE_LAG_S = 14, 40, 1200
TOP_BREATHING_RATE, EFFORT_DEPTH, EFFORT_SYSTOLIC, EFFORT_CORE_C = 40, 1.2, 35, 1.2
USUAL_CORE_C, USUAL_SPO2 = 37.0, 98.0
WANDER_RATE, WANDER_S = 1.5, 30
LAST_GASPS_S = 12  # Breathing goes on for this long after the heart has stopped.


@dataclass(frozen=True, slots=True, kw_only=True)
class _Harm:
    """What an injury does at its worst."""

    heart_rate: float = 0
    breathing_rate: float = 0
    depth: float = 0
    spo2: float = 0
    systolic: float = 0
    strength: float = 0
    core_c: float = 0


_HARMS = {
    Mishap.BLEED: _Harm(heart_rate=80, breathing_rate=14, systolic=-45, strength=-0.65, spo2=-2),
    Mishap.AIRWAY_OBSTRUCTION: _Harm(heart_rate=40, spo2=-35),
    Mishap.CHEST_WOUND: _Harm(heart_rate=55, breathing_rate=24, depth=-0.45, spo2=-16, systolic=-25, strength=-0.3),
    Mishap.HEAT_STROKE: _Harm(heart_rate=45, breathing_rate=8, core_c=4.2),
    Mishap.HYPOTHERMIA: _Harm(heart_rate=-18, breathing_rate=-4, strength=-0.5, core_c=-5),
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Physiology:
    """The truth, which only the waveform makers and tests may see."""

    heart_rate: float
    rhythm: Rhythm
    breathing_rate: float
    depth: float
    circulation: Circulation
    core_c: float


class Constitution:
    """One person's resting rates and reserve, and how tired and warm they are by now."""

    def __init__(self, rng: np.random.Generator, resting_heart_rate: float | None) -> None:
        self._rng = rng
        self._resting_heart_rate = resting_heart_rate or rng.uniform(58, 78)
        self._top_heart_rate = rng.uniform(180, 195)
        self._resting_breathing_rate = rng.uniform(12, 17)
        self._effort = self._warmth = self._wander = 0.0

    def advance(self, duration_s: float, situation: Situation) -> Physiology:
        self._exert(duration_s, _EFFORT[situation.gait])
        effort = self._effort
        harms = [(harm, situation.progress(mishap)) for mishap, harm in _HARMS.items() if situation.progress(mishap)]

        def harm_to(field: str) -> float:
            return float(sum(getattr(harm, field) * progress for harm, progress in harms))

        heart_rate = self._resting_heart_rate + effort * (self._top_heart_rate - self._resting_heart_rate)
        breathing_rate = self._resting_breathing_rate + effort * (TOP_BREATHING_RATE - self._resting_breathing_rate)
        return Physiology(
            heart_rate=min(self._top_heart_rate, heart_rate + harm_to("heart_rate")) + self._wander,
            rhythm=_rhythm(situation),
            breathing_rate=breathing_rate + harm_to("breathing_rate") if _breathes(situation) else 0,
            depth=1 + EFFORT_DEPTH * effort + harm_to("depth"),
            circulation=Circulation(
                spo2=USUAL_SPO2 + harm_to("spo2"),
                systolic=USUAL_SYSTOLIC + EFFORT_SYSTOLIC * effort + harm_to("systolic"),
                strength=max(0.0, 1 + harm_to("strength")),
            ),
            core_c=USUAL_CORE_C + EFFORT_CORE_C * self._warmth + harm_to("core_c"),
        )

    def _exert(self, duration_s: float, demand: float) -> None:
        lag_s = EFFORT_RISE_S if demand > self._effort else EFFORT_FALL_S
        self._effort = demand + (self._effort - demand) * math.exp(-duration_s / lag_s)
        self._warmth = demand + (self._warmth - demand) * math.exp(-duration_s / CORE_LAG_S)
        kept = math.exp(-duration_s / WANDER_S)
        self._wander = kept * self._wander + self._rng.normal(0, WANDER_RATE * math.sqrt(1 - kept**2))


def _rhythm(situation: Situation) -> Rhythm:
    """Fibrillation fades into asystole."""
    if Mishap.ASYSTOLE in situation.afflictions or situation.progress(Mishap.FIBRILLATION) >= 1:
        return Rhythm.ASYSTOLE
    return Rhythm.FIBRILLATION if Mishap.FIBRILLATION in situation.afflictions else Rhythm.SINUS


def _breathes(situation: Situation) -> bool:
    arrests = (situation.afflictions.get(mishap) for mishap in (Mishap.FIBRILLATION, Mishap.ASYSTOLE))
    stopped = any(arrest and arrest.since_s > LAST_GASPS_S for arrest in arrests)
    return not stopped and Mishap.AIRWAY_OBSTRUCTION not in situation.afflictions

"""Noise for the examples, and signals that hold no heartbeat."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import signal

from sensor_node.signals.ecg.result import ECG_RATE_HZ
from shared.samples import Samples
from simulator.waveforms import interference
from simulator.waveforms.ecg import EcgMaker, Rhythm
from training.beats.dice import NO_BEATS, TIMES, Dice
from training.beats.hearts import p_waves
from training.beats.material import STRETCH_S, Material

GENERATED_NOISES = 600


class Noises:
    def __init__(self, material: Material, dice: Dice) -> None:
        self._material, self._dice = material, dice
        times = np.arange(STRETCH_S * ECG_RATE_HZ) / ECG_RATE_HZ
        self._generated = [self._generated_noise(times) for _ in range(GENERATED_NOISES)]

    def draw(self) -> Samples:
        """Its standard deviation within a second is about 1."""
        total = np.zeros(len(TIMES))
        for share in (1, self._dice.rng.random())[: self._dice.pick((1, 1, 2))]:
            kind = self._dice.pick(("electrode",) * 5 + ("muscle", "muscle", "wander") + ("generated",) * 4)
            source = self._dice.pick(self._generated if kind == "generated" else self._material.noises[kind])
            noise = self._dice.cut(source, self._dice.spread(0.7, 1.6))[:: self._dice.pick((1, 1, -1))]
            if self._dice.chance(0.25):
                noise = noise + self._dice.rng.uniform(-8, 8) * np.gradient(noise)
            level = np.sqrt(noise.reshape(-1, ECG_RATE_HZ).var(axis=1).mean())
            total += self._dice.pick((-1, 1)) * share * (noise - noise.mean()) / (level + 1e-9)
        return total

    def no_heart(self) -> Samples:
        makers: Sequence[Callable[[], Samples]] = (
            *[lambda: 0.3 * self.draw()] * 10,
            *[self._fibrillation] * 4,
            *[self._machine] * 4,
            lambda: p_waves(self._dice, len(TIMES)),
        )
        return self._dice.pick(makers)()

    def _fibrillation(self) -> Samples:
        if self._material.fibrillation and self._dice.chance(0.75):
            trace = self._dice.cut(self._dice.pick(self._material.fibrillation), self._dice.spread(0.9, 1.4))
        else:
            made = EcgMaker(ECG_RATE_HZ, self._dice.rng).make(2 * len(TIMES), NO_BEATS, Rhythm.FIBRILLATION)
            trace = self._dice.cut(made, self._dice.spread(0.7, 1.5))
        return np.asarray(trace / (np.ptp(trace) + 1e-9))

    def _machine(self) -> Samples:
        times, per_minute = TIMES + self._dice.rng.uniform(0, 3), self._dice.spread(30, 200)
        if self._dice.chance(0.5):
            spikes = interference.pacing_spikes(times, per_minute, self._dice.pick((0.004, 0.004, 0.008, 0.012)))
            spikes += self._dice.pick((0, 0, 0, 0.7)) * np.roll(spikes, 45)  # Two chambers.
            spikes -= self._dice.pick((0, 0, 0.5, 1)) * np.roll(spikes, 2)
            recharge = signal.lfilter([1], [1, -self._dice.rng.uniform(0.8, 0.98)], spikes)
            return np.asarray(spikes - self._dice.pick((0, 0, 0.03, 0.1)) * recharge)
        if self._dice.chance(0.7):
            duty = self._dice.pick((0.5, self._dice.rng.uniform(0.1 * per_minute / 60, 0.5)))
            return interference.square_wave(times, per_minute, duty)
        phase = 2 * np.pi * times * per_minute / 60 * self._dice.spread(1, 4)
        wave = np.sin(phase) if self._dice.chance(0.5) else signal.sawtooth(phase, self._dice.pick((0.5, 1)))
        return np.asarray(wave / 2)

    def _generated_noise(self, times: Samples) -> Samples:
        rng = self._dice.rng
        low_hz = self._dice.spread(0.3, 20)
        makers: Sequence[Callable[[], Samples]] = (
            lambda: interference.band_noise(times, rng, low_hz, low_hz * self._dice.spread(1.5, 30)),
            lambda: rng.normal(size=len(times)),
            lambda: interference.muscle(times, rng),
            lambda: interference.electrode_motion(times, rng),
            *[lambda: interference.footsteps(times, rng, self._dice.spread(60, 200))] * 2,
            lambda: self._repeated_artefact(times),
        )
        return self._dice.pick(makers)()

    def _repeated_artefact(self, times: Samples) -> Samples:
        """A tug on an electrode with every step. Were the tugs all the same, nothing would tell them from a heart."""
        period = round(ECG_RATE_HZ * 60 / self._dice.spread(60, 190))
        source = self._dice.pick(self._material.noises["electrode"])
        starts = self._dice.rng.integers(len(source) - 2 * period, size=len(times) // period)
        tugs = signal.detrend(source[starts[:, None] + np.arange(2 * period)]) * np.hanning(2 * period)
        tugs = tugs[0] + self._dice.rng.uniform(0.4, 0.8) * tugs * tugs[0].std() / tugs.std(axis=1, keepdims=True)
        trace = np.zeros(len(times) + 3 * period)
        for step, tug in enumerate(tugs):
            start = step * period + self._dice.rng.integers(12)
            trace[start : start + len(tug)] += tug * self._dice.rng.lognormal(0, 0.25)
        return trace[: len(times)]

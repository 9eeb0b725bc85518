"""An endless supply of labelled windows: hearts and non-hearts, through noise and through poor electronics."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from scipy import signal

from sensor_node.signals.ecg.conditioning import cleaning_sections
from sensor_node.signals.ecg.network import FRAME, FRAMES, WINDOW, Floats, cues, normalised
from sensor_node.signals.ecg.result import ECG_RATE_HZ
from sensor_node.signals.ecg.shape import HALF_WIDTH, SAME_SHAPE, compare, slopes_of, tallest_near
from shared.samples import Samples
from simulator.waveforms import interference
from simulator.waveforms.ecg import BeatShape, EcgMaker, HeartTiming, Rhythm
from training.beats.records import STRETCH_S, Material, Stretch

T = TypeVar("T")

LEAD_IN = ECG_RATE_HZ  # Lets the filters settle.
TIMES = np.arange(LEAD_IN + WINDOW) / ECG_RATE_HZ
SPAN_S = len(TIMES) / ECG_RATE_HZ
FRAME_TIMES = (LEAD_IN + (np.arange(FRAMES) + 0.5) * FRAME) / ECG_RATE_HZ
ON_BEAT_S, OFF_BEAT_S = 0.033, 0.1  # Between the two nothing is taught: labels differ on where in the QRS a beat is.
SET_SHARES = {
    "mitdb": 0.44,
    "alarms": 0.12,
    "bidmc": 0.08,
    "vfdb": 0.05,
    "moving": 0.07,
    "treadmill": 0.06,
    "simulated": 0.18,
}
SIMULATED_HEARTS, GENERATED_NOISES = 3000, 600
NO_BEATS = np.empty(0)


class Examples:
    def __init__(self, material: Material, seed: int) -> None:
        self._rng = np.random.default_rng(seed)
        self._material = material
        self._hearts = {**material.hearts, "simulated": [[self._simulated()] for _ in range(SIMULATED_HEARTS)]}
        long = np.arange(STRETCH_S * ECG_RATE_HZ) / ECG_RATE_HZ
        self._generated = [self._generated_noise(long) for _ in range(GENERATED_NOISES)]
        self._hiss = self._rng.normal(size=100 * len(TIMES))

    def batch(self, size: int) -> list[Floats]:
        """Windows, their cues, whether each frame holds a beat, and whether that is known."""
        examples = [self._example() for _ in range(size)]
        return [np.array(column, dtype=np.float32) for column in zip(*examples, strict=True)]

    def _example(self) -> tuple[Floats, Floats, Samples, Samples]:
        heart, heart_beats_s = self._heart()
        trace, beats_s = self._scene(heart, heart_beats_s)
        if self._chance(0.1) or (not len(beats_s) and self._chance(0.1)):  # Learnt in noise, or from noise.
            heart, heart_beats_s = trace, beats_s if len(beats_s) else TIMES[[np.abs(np.diff(trace)).argmax()]]
        pair = self._through_filters(np.array([trace - trace[0], heart - heart[0]])) * self._pick((-1, 1))
        pair[0] = self._through_faults(pair[0])
        pair = signal.sosfilt(cleaning_sections(ECG_RATE_HZ), pair)
        trace, own = pair[0], self._own_beat(pair[1], heart_beats_s)
        for start_s, end_s in self._gaps():
            trace[round(start_s * ECG_RATE_HZ) : round(end_s * ECG_RATE_HZ)] = 0
            beats_s = beats_s[(beats_s < start_s) | (beats_s > end_s)]
        away_s = np.abs(FRAME_TIMES[:, None] - beats_s).min(axis=1, initial=np.inf)
        window = trace[LEAD_IN:]
        match = None if own is None else compare(slopes_of(window), own)
        return normalised(window), cues(match), away_s < ON_BEAT_S, (away_s < ON_BEAT_S) | (away_s > OFF_BEAT_S)

    def _own_beat(self, trace: Samples, beats_s: Samples) -> Samples | None:
        """As the node might hold it: unknown, a little out of date, or plain wrong."""
        near = (beats_s[(beats_s > 0.2) & (beats_s < SPAN_S - 0.2)] * ECG_RATE_HZ).astype(int)
        if not len(near) or self._chance(0.3):
            return None
        around = np.arange(-HALF_WIDTH, HALF_WIDTH + 1)
        beats = slopes_of(trace)[tallest_near(trace, near)[:, None] + around]
        units = beats / (np.linalg.norm(beats, axis=1, keepdims=True) + 1e-12)
        kin = units @ units.T > SAME_SHAPE
        family = kin[kin.sum(axis=1).argmax() if self._chance(0.9) else self._rng.integers(len(kin))]
        if not family.any():
            return None
        own = np.interp(around * self._spread(0.93, 1.07), around, beats[family].mean(axis=0))
        own += self._rng.uniform(-0.5, 0.5) * np.roll(own, self._rng.integers(-6, 7)) * self._rng.random()
        if self._chance(0.06):
            own = self._pick((-1, 1)) * np.interp(around * self._spread(0.5, 2), around, own[::-1])
        return np.asarray(own * (self._spread(0.08, 12) if self._chance(0.07) else self._spread(0.8, 1.25)))

    def _scene(self, trace: Samples, beats_s: Samples) -> tuple[Samples, Samples]:
        if self._chance(0.2):
            trace = self._no_heart() * self._spread(0.15, 3)
            return trace + self._noise() * self._spread(0.002, 0.05) * np.ptp(trace), NO_BEATS
        if self._chance(0.1):  # The heart stops or starts, or gives way to another rhythm.
            other, others_s = (
                self._heart() if self._chance(0.25) else (self._no_heart() * self._spread(0.02, 1), NO_BEATS)
            )
            if self._chance(0.3):
                trace, beats_s, other, others_s = other, others_s, trace, beats_s
            cut_s = self._rng.uniform(2, SPAN_S - 1)
            cut = round(cut_s * ECG_RATE_HZ)
            trace = np.concatenate((trace[:cut], other[cut:] + (trace[cut] - other[cut]) * self._chance(0.7)))
            beats_s = np.concatenate((beats_s[beats_s < cut_s], others_s[others_s > cut_s]))
        if self._chance(0.3):
            return trace, beats_s
        noise = self._noise() * (self._spread(0.1, 0.5) if self._chance(0.65) else self._spread(0.01, 0.1))
        if self._chance(0.2):
            noise *= np.interp(TIMES, np.linspace(0, SPAN_S, 7), self._rng.uniform(0, 1.3, 7) ** 2)
        return trace + noise, beats_s

    def _heart(self) -> tuple[Samples, Samples]:
        """A stretch with a QRS about 1 high, at another pace than it was recorded at."""
        people = self._hearts[self._rng.choice(list(SET_SHARES), p=list(SET_SHARES.values()))]
        # The less even of two, as ectopic beats are too rare otherwise.
        stretch = max((self._pick(self._pick(people)) for _ in range(self._pick((1, 2)))), key=_unevenness)
        old_s = new_s = np.array([0, STRETCH_S], dtype=float)
        if self._chance(0.25):
            old_s, new_s = self._retimed(stretch.beats_s)
        new_s = new_s * self._spread(0.8, 1.35)
        new_s = new_s * max(1, SPAN_S / new_s[-1])
        new_s = new_s - self._rng.uniform(0, max(0, new_s[-1] - SPAN_S))
        trace = _read(stretch.samples, np.interp(TIMES, new_s, old_s) * ECG_RATE_HZ)
        around = (stretch.beats_s[1:-1, None] * ECG_RATE_HZ).astype(int) + np.arange(-12, 13, 2)
        height = np.median(np.ptp(stretch.samples.take(around, mode="clip"), axis=1))
        return (trace - trace.mean()) / (height + 1e-9), np.interp(stretch.beats_s, old_s, new_s)

    def _retimed(self, beats_s: Samples) -> tuple[Samples, Samples]:
        """Knots of a time warp that changes the rate or the rhythm and leaves each QRS as wide as it was."""
        old = np.diff(beats_s)
        new = old * self._spread(0.45, 2.8) * self._rng.lognormal(0, self._pick((0, 0, 0.2)), len(old))
        new = np.clip(new, 0.25, 3.2)
        new_beats_s = beats_s[0] + np.concatenate(([0], np.cumsum(new)))
        shares, squeeze = np.array([0.55, 0.72]), np.minimum(new / old, 1)[:, None]
        qrs = np.minimum(0.07, 0.25 * np.minimum(old, new))
        inner = shares * old[:, None]
        old_knots = beats_s[:-1, None] + np.column_stack((qrs, inner, old - qrs))
        t_end, p_start = inner[:, 0] * squeeze[:, 0], new - (old - inner[:, 1]) * squeeze[:, 0]
        new_knots = new_beats_s[:-1, None] + np.column_stack((qrs, t_end, p_start, new - qrs))
        end_s = new_beats_s[-1] + STRETCH_S - beats_s[-1]
        return np.concatenate(([0], old_knots.ravel(), [STRETCH_S])), np.concatenate(([0], new_knots.ravel(), [end_s]))

    def _simulated(self) -> Stretch:
        rng, count = self._rng, STRETCH_S * ECG_RATE_HZ
        rate = self._spread(20, 250)
        beats_s = HeartTiming(rng).advance(STRETCH_S - 0.5, rate, self._pick((Rhythm.SINUS,) * 4 + (Rhythm.IRREGULAR,)))
        ectopic = rng.random(len(beats_s)) < self._pick((0, 0, 0.25))
        early_s = beats_s[ectopic] - max(0, 60 / rate - 0.4) * rng.uniform(0.3, 0.9)
        if rate > 70 or self._chance(0.6):  # Only a slow heart has time for the next usual beat too.
            beats_s = beats_s[~ectopic]
        width_s = min(self._spread(0.06, 0.24), 36 / rate)
        trace = self._beating(beats_s, width_s) + self._beating(early_s, min(self._spread(0.13, 0.22), 36 / rate))
        if rate < 50 and self._chance(0.4):  # Heart block.
            trace += self._p_waves(count) * rng.uniform(0.05, 0.25)
        if width_s > 0.12 and self._chance(0.3):  # A pacemaker that the heart answers.
            trace[((beats_s - width_s / 2) * ECG_RATE_HZ).astype(int)] += rng.uniform(-3, 3)
        return Stretch(trace, np.sort(np.concatenate((beats_s, early_s[early_s > 0]))))

    def _beating(self, beats_s: Samples, qrs_s: float) -> Samples:
        """An echo notches or slurs the QRS, and a slow tail shifts the ST segment."""
        rng = self._rng
        trace = EcgMaker(ECG_RATE_HZ, rng, self._shape(qrs_s)).make(STRETCH_S * ECG_RATE_HZ, beats_s)
        if self._chance(0.6):
            trace += rng.uniform(-0.7, 0.7) * np.roll(trace, round(rng.uniform(-0.35, 0.35) * qrs_s * ECG_RATE_HZ))
        if self._chance(0.4):
            trace += rng.uniform(-0.5, 0.5) / (75 * qrs_s) * np.convolve(trace, np.ones(45))[: len(trace)]
        return trace

    def _shape(self, qrs_s: float) -> BeatShape:
        rng = self._rng
        t = self._pick((-1, 1, 1)) * self._spread(0.15 if qrs_s > 0.11 else 0.03, 1.3)
        q, s = -(rng.uniform(0, 0.5) ** 2), -(rng.uniform(0, 1.1) ** 2)
        return BeatShape(p=rng.uniform(-0.05, 0.25), q=q, r=1, s=s, t=t, qrs_s=qrs_s)

    def _p_waves(self, count: int) -> Samples:
        since_s = (np.arange(count) / ECG_RATE_HZ + self._rng.random()) % (60 / self._spread(45, 130)) - 0.2
        spread = since_s / self._rng.uniform(0.018, 0.035)
        return np.asarray(np.exp(-(spread**2) / 2) * (1 + self._pick((0, 0, 0.7)) * spread))

    def _no_heart(self) -> Samples:
        makers: Sequence[Callable[[], Samples]] = (
            *[lambda: 0.3 * self._noise()] * 10,
            *[self._fibrillation] * 4,
            *[self._machine] * 4,
            lambda: self._p_waves(len(TIMES)),
        )
        return self._pick(makers)()

    def _fibrillation(self) -> Samples:
        if self._material.fibrillation and self._chance(0.75):
            trace = self._cut(self._pick(self._material.fibrillation), self._spread(0.9, 1.4))
        else:
            made = EcgMaker(ECG_RATE_HZ, self._rng).make(2 * len(TIMES), NO_BEATS, Rhythm.FIBRILLATION)
            trace = self._cut(made, self._spread(0.7, 1.5))
        return np.asarray(trace / (np.ptp(trace) + 1e-9))

    def _machine(self) -> Samples:
        times, per_minute = TIMES + self._rng.uniform(0, 3), self._spread(30, 200)
        if self._chance(0.5):
            spikes = interference.pacing_spikes(times, per_minute, self._pick((0.004, 0.004, 0.008, 0.012)))
            spikes += self._pick((0, 0, 0, 0.7)) * np.roll(spikes, 45)  # Two chambers.
            spikes -= self._pick((0, 0, 0.5, 1)) * np.roll(spikes, 2)
            recharge = signal.lfilter([1], [1, -self._rng.uniform(0.8, 0.98)], spikes)
            return np.asarray(spikes - self._pick((0, 0, 0.03, 0.1)) * recharge)
        if self._chance(0.7):
            duty = self._pick((0.5, self._rng.uniform(0.1 * per_minute / 60, 0.5)))
            return interference.square_wave(times, per_minute, duty)
        phase = 2 * np.pi * times * per_minute / 60 * self._spread(1, 4)
        return np.asarray(np.sin(phase) if self._chance(0.5) else signal.sawtooth(phase, self._pick((0.5, 1)))) / 2

    def _generated_noise(self, times: Samples) -> Samples:
        rng = self._rng
        low_hz = self._spread(0.3, 20)
        makers: Sequence[Callable[[], Samples]] = (
            lambda: interference.band_noise(times, rng, low_hz, low_hz * self._spread(1.5, 30)),
            lambda: rng.normal(size=len(times)),
            lambda: interference.muscle(times, rng),
            lambda: interference.electrode_motion(times, rng),
            *[lambda: interference.footsteps(times, rng, self._spread(60, 200))] * 2,
            lambda: self._repeated_artefact(times),
        )
        return self._pick(makers)()

    def _repeated_artefact(self, times: Samples) -> Samples:
        """A tug on an electrode with every step. Were the tugs all the same, nothing would tell them from a heart."""
        period = round(ECG_RATE_HZ * 60 / self._spread(60, 190))
        source = self._pick(self._material.noises["electrode"])
        starts = self._rng.integers(len(source) - 2 * period, size=len(times) // period)
        tugs = signal.detrend(source[starts[:, None] + np.arange(2 * period)]) * np.hanning(2 * period)
        tugs = tugs[0] + self._rng.uniform(0.4, 0.8) * tugs * tugs[0].std() / tugs.std(axis=1, keepdims=True)
        trace = np.zeros(len(times) + 3 * period)
        for step, tug in enumerate(tugs):
            start = step * period + self._rng.integers(12)
            trace[start : start + len(tug)] += tug * self._rng.lognormal(0, 0.25)
        return trace[: len(times)]

    def _noise(self) -> Samples:
        """Its standard deviation within a second is about 1."""
        total = np.zeros(len(TIMES))
        for share in (1, self._rng.random())[: self._pick((1, 1, 2))]:
            kind = self._pick(("electrode",) * 5 + ("muscle", "muscle", "wander") + ("generated",) * 4)
            source = self._pick(self._generated if kind == "generated" else self._material.noises[kind])
            noise = self._cut(source, self._spread(0.7, 1.6))[:: self._pick((1, 1, -1))]
            if self._chance(0.25):
                noise = noise + self._rng.uniform(-8, 8) * np.gradient(noise)
            level = np.sqrt(noise.reshape(-1, ECG_RATE_HZ).var(axis=1).mean())
            total += self._pick((-1, 1)) * share * (noise - noise.mean()) / (level + 1e-9)
        return total

    def _through_filters(self, trace: Samples) -> Samples:
        if self._chance(0.2):
            pole = np.exp(-2 * np.pi * self._spread(12, 50) / ECG_RATE_HZ)
            trace = signal.lfilter([(1 - pole) ** 2], [1, -2 * pole, pole**2], trace)
        if self._chance(0.15):
            trace = signal.lfilter([1, -1], [1, -np.exp(-2 * np.pi * self._spread(0.5, 5) / ECG_RATE_HZ)], trace)
        return trace

    def _through_faults(self, trace: Samples) -> Samples:
        rng, size = self._rng, np.ptp(trace)
        if self._chance(0.12):
            trace = trace.clip(*np.quantile(trace, (self._spread(0.002, 0.15), 1 - self._spread(0.002, 0.15))))
        if self._chance(0.08):  # What the notches leave of hum, and its harmonics.
            trace = trace + interference.hum(
                TIMES, self._pick((50, 60, 100, 120)) + rng.normal(0, 0.4)
            ) * size * self._spread(0.02, 0.5)
        if self._chance(0.5):
            start = rng.integers(len(self._hiss) - len(trace))
            trace = trace + self._hiss[start : start + len(trace)] * size * self._spread(0.001, 0.02)
        if self._chance(0.05):
            step = size * self._spread(0.02, 0.15) + 1e-9
            trace = np.round(trace / step) * step
        if self._chance(0.06):
            trace = trace * np.where(rng.uniform(1, SPAN_S) < TIMES, self._spread(0.07, 14), 1)
        if self._chance(0.05):
            at = rng.integers(len(trace))
            trace = trace.copy()
            trace[at : at + self._pick((1, 2, 5, 25, len(trace)))] += size * self._spread(1, 200)
        return np.interp(TIMES, TIMES[::2], trace[::2]) if self._chance(0.15) else trace

    def _gaps(self) -> list[tuple[float, float]]:
        if self._chance(0.08):  # A node that has just started.
            return [(0, 1 + self._pick((2, 4, 6)))]
        starts_s = self._rng.uniform(0, SPAN_S, self._pick((1, 1, 2, 6))) if self._chance(0.07) else NO_BEATS
        return [(start_s, start_s + self._spread(0.01, 4) / len(starts_s)) for start_s in starts_s]

    def _cut(self, samples: Samples, speed: float) -> Samples:
        """A random part, played at `speed`, and back and forth if it is too short."""
        last = len(samples) - 1
        positions = np.arange(len(TIMES)) * speed + self._rng.uniform(0, max(0, last - len(TIMES) * speed))
        return _read(samples, last - np.abs(positions % (2 * last) - last))

    def _chance(self, probability: float) -> bool:
        return self._rng.random() < probability

    def _spread(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self._rng.random())

    def _pick(self, choices: Sequence[T]) -> T:
        return choices[int(self._rng.random() * len(choices))]


def _unevenness(stretch: Stretch) -> float:
    return float(np.abs(np.diff(stretch.beats_s, 2)).sum())


def _read(samples: Samples, positions: Samples) -> Samples:
    before = np.minimum(positions.astype(int), len(samples) - 2)
    return np.asarray(samples[before] + (positions - before) * (samples[before + 1] - samples[before]))

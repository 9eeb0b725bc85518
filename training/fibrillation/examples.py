"""Windows of fibrillation and of everything else, stretched and soiled so that a few people stand for many."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import signal

from sensor_node.signals.arrest.features import WINDOW, WINDOW_S, features
from sensor_node.signals.ecg.conditioning import cleaning_sections
from sensor_node.signals.ecg.result import ECG_RATE_HZ
from sensor_node.signals.streaming import Filter
from shared.samples import Samples
from simulator.waveforms import interference
from simulator.waveforms.ecg import BeatShape, EcgMaker, HeartTiming, Rhythm
from training.records import PEOPLE, headers_of, place_of, read_leads

Span = tuple[float, float]

# Model-labelled. The database calls these tachycardia, but they have no QRS, and no pulse can come of them.
ALSO_FIBRILLATION: dict[str, list[Span]] = {
    "420": [(1440, 1560)],
    "423": [(900, 1350)],
    "427": [(660, 1500)],
    "605": [(1655, 1675)],
    "f450s": [(80, 90)],
    "f544s": [(84.5, 90)],
    "f563l": [(80.5, 90)],
}
# Model-labelled. The database calls these a normal rhythm, but each is a quivering trace that ends in a shock.
ALSO_DOUBTFUL: dict[str, list[Span]] = {"419": [(1030, 1085), (1155, 1195), (1220, 1285)]}
# Each fold holds out one of the people with the most fibrillation. Everyone else is dealt out in turn.
FOLD_HEADS = ("418", "419", "430", "207", "423", "427")
NOISES = {  # Stretches of the Noise Stress Test Database, and their folds.
    "electrode_motion": 0,
    "electrode_motion_after_ecg": 1,
    "electrode_motion_long": 2,
    "muscle": 3,
    "muscle_after_ecg": 4,
    "wander": 5,
    "wander_after_ecg": 0,
}
NO_FOLD = -1
BEFORE_ALARM_S = 65  # The rest of a bedside record holds whatever raised the alarm.
WINDOWS_PER_PERSON = {"mitdb": 900, "vfdb": 2000, "bidmc": 150, "treadmill": 800, "moving": 2500, "alarms": 100}
WINDOWS_PER_ROOT_SECOND = 200  # Of fibrillation, so that the longest arrest does not drown the others.
WINDOWS_PER_NOISE, MADE_UP_TRACES = 3000, 600
SECOND_WAVEFRONT_SHARE = 0.3  # The records hold mostly flutter. Two windows added together are as ragged as the rest.
FIBRILLATION_SPEED, OTHER_SPEED = (0.85, 1.5), (0.8, 1.5)


@dataclass(frozen=True, slots=True)
class Trace:
    samples: Samples  # Conditioned, at its own rate.
    rate_hz: float
    spans: list[Span]  # Where windows may be taken.


@dataclass(frozen=True, slots=True)
class Examples:
    features: Samples
    fibrillating: Samples  # 1 or 0.
    folds: Samples


def fold_of(folder: str, record: str) -> int:
    return FOLD_HEADS.index(record) if record in FOLD_HEADS else place_of(folder, record) % len(FOLD_HEADS)


def make_examples(recordings: Path, rng: np.random.Generator) -> Examples:
    noises = {name: _noise(recordings / "no-heart" / f"{name}.hea") for name in NOISES}
    rows: list[tuple[Samples, bool, int]] = []

    def add(traces: list[Trace], count: int, fibrillating: bool, fold: int) -> None:
        speeds = FIBRILLATION_SPEED if fibrillating else OTHER_SPEED
        for window in _windows(traces, count, speeds, rng):
            if fibrillating and rng.random() < SECOND_WAVEFRONT_SHARE:
                window = _mixed(window, next(_windows(traces, 1, speeds, rng), window), rng.uniform(0.4, 1))
            soiled = _soiled(window, list(noises.values()), 0.5 if fibrillating else 2.0, rng)
            rows.append((features(soiled), fibrillating, fold))

    for folder, people in PEOPLE.items():
        for person in people.split():
            fibrillation, other = _person(headers_of(recordings, folder, person))
            seconds = sum(end - start for trace in fibrillation for start, end in trace.spans)
            add(fibrillation, round(WINDOWS_PER_ROOT_SECOND * seconds**0.5), True, fold_of(folder, person))
            add(other, WINDOWS_PER_PERSON[folder], False, fold_of(folder, person))
    for name, fold in NOISES.items():
        add([noises[name]], WINDOWS_PER_NOISE, False, fold)
    for _ in range(MADE_UP_TRACES):
        add([_made_up(rng)], 20, False, NO_FOLD)
    return Examples(*(np.array(column, dtype=float) for column in zip(*rows, strict=True)))


def _person(headers: list[Path]) -> tuple[list[Trace], list[Trace]]:
    """Their fibrillation, and what is known not to be."""
    fibrillation, other = [], []
    for header in headers:
        leads, rate_hz, labels = read_leads(header)
        arrests = labels.get("arrest", [])
        spans = [(start, end) for start, end, kind in arrests if kind == "fibrillation"]
        spans += [*labels.get("flutter", []), *ALSO_FIBRILLATION.get(header.stem, [])]
        avoided = [*spans, *labels.get("doubtful", []), *ALSO_DOUBTFUL.get(header.stem, [])]
        avoided += [span[:2] for span in arrests]
        if "alarm" in labels:
            avoided.append((0 if header.stem in ALSO_FIBRILLATION else BEFORE_ALARM_S, np.inf))
        for lead in leads:
            samples = Filter(cleaning_sections(rate_hz)).update(lead)
            fibrillation.append(Trace(samples, rate_hz, spans))
            other.append(Trace(samples, rate_hz, _between(avoided, len(lead) / rate_hz)))
    return fibrillation, other


def _between(spans: list[Span], duration_s: float) -> list[Span]:
    free, since = [], 0.0
    for start, end in sorted((span[0], span[1]) for span in [*spans, (duration_s, duration_s)]):
        if start > since:
            free.append((since, start))
        since = max(since, end)
    return free


def _noise(header: Path) -> Trace:
    (lead,), rate_hz, labels = read_leads(header)
    samples = Filter(cleaning_sections(rate_hz)).update(lead)
    return Trace(samples, rate_hz, [(labels["start"] + 2, len(lead) / rate_hz)])


def _windows(traces: list[Trace], count: int, speeds: Span, rng: np.random.Generator) -> Iterator[Samples]:
    """Each played back at a speed of its own, which moves every frequency and width together."""
    places = [(trace, start, end) for trace in traces for start, end in trace.spans if end - start > WINDOW_S]
    if not places:
        return
    room = np.array([end - start - WINDOW_S / 2 for _, start, end in places])
    for index in rng.choice(len(places), count, p=room / room.sum()):
        trace, start, end = places[index]
        length_s = min(WINDOW_S * np.exp(rng.uniform(*np.log(speeds))), end - start)
        positions = (start + rng.random() * (end - start - length_s) + np.linspace(0, length_s, WINDOW)) * trace.rate_hz
        first = int(positions[0])
        cut = trace.samples[first : int(positions[-1]) + 2]
        window = np.interp(positions - first, np.arange(len(cut)), cut)
        if window.std() > 1e-9:  # Also leaves out windows with missing samples.
            yield window


def _mixed(window: Samples, other: Samples, share: float) -> Samples:
    return np.asarray(window + other * share * window.std() / other.std())


def _soiled(window: Samples, noises: list[Trace], loudest: float, rng: np.random.Generator) -> Samples:
    """Half get noise, up to `loudest` times their own size. Some are smoothed, as by a tape recorder, or clipped."""
    if rng.random() < 0.5:
        noise = next(_windows([noises[rng.integers(len(noises))]], 1, OTHER_SPEED, rng))
        window = _mixed(window, noise, loudest * rng.random())
    if rng.random() < 0.3:
        window = window + rng.normal(0, 0.6 * rng.random() * window.std(), WINDOW)
    if rng.random() < 0.2:
        window = signal.lfilter([1], [1, -rng.uniform(0.4, 0.75)], window)
    if rng.random() < 0.05:
        window = window.clip(*np.percentile(window, rng.uniform((0, 85), (15, 100))))
    return window


def _made_up(rng: np.random.Generator) -> Trace:
    """What the recordings have too little of: very fast or wide beats, and interference."""
    duration_s = 24
    times = np.arange(duration_s * ECG_RATE_HZ) / ECG_RATE_HZ
    low_hz = rng.uniform(0.3, 8)
    kind = rng.choice(["heart", "band", "square", "spikes", "steps"], p=[0.5, 0.25, 0.08, 0.05, 0.12])
    if kind == "heart":
        rate = rng.uniform(20, 240)
        shape = BeatShape(
            s=-rng.random(), t=rng.uniform(-0.6, 1.1), qrs_s=rng.uniform(0.07, 0.2 if rate < 170 else 0.12)
        )
        rhythm = Rhythm.IRREGULAR if rng.random() < 0.3 else Rhythm.SINUS
        samples = EcgMaker(ECG_RATE_HZ, rng, shape).make(len(times), HeartTiming(rng).advance(duration_s, rate, rhythm))
    elif kind == "band":
        samples = interference.band_noise(times, rng, low_hz, low_hz * rng.uniform(6, 20))
    elif kind == "square":
        samples = interference.square_wave(times, rng.uniform(20, 300), rng.uniform(0.2, 0.5))
    elif kind == "spikes":
        samples = interference.pacing_spikes(times, rng.uniform(40, 180))
    else:
        samples = interference.footsteps(times, rng, rng.uniform(80, 130))
    return Trace(Filter(cleaning_sections(ECG_RATE_HZ)).update(samples), ECG_RATE_HZ, [(2, duration_s)])

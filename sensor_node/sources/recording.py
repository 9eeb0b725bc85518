"""One person's recording, from one file or several, streamed in blocks."""

import math
from collections.abc import AsyncGenerator, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sensor_node.sources.files.formats import open_part, wfdb_header
from sensor_node.sources.files.part import Part, Signal
from sensor_node.sources.holding import REPORT_RATE_HZ, EvenHolder
from sensor_node.sources.labels import AXES, FASTEST_NUMERIC_HZ, G_PER_UNIT, READY_MADE, Label, label_from_file_name
from sensor_node.sources.options import SourceOptions
from sensor_node.sources.selection import Pick, choose, named_by_user, pick
from shared.clock import Clock
from shared.errors import InputError
from shared.samples import Block, Channel, Kind, Samples
from shared.vocabulary import REPORT_PERIOD_S

_BLOCK_S = 60
_YEAR_S = 365 * 86_400  # A clock that reads more than this gives dates.
# Below these rates the waves themselves are lost, so the rate or the time unit must be wrong.
_SLOWEST_HZ = {Kind.ECG: 50.0, Kind.PPG: 10.0, Kind.PPG_RED: 10.0, Kind.PPG_IR: 10.0}


def recording_name(path: Path) -> str:
    """The file's stem, which names the person and the output."""
    return (wfdb_header(path) or path).stem


def share_a_clock(starts_s: Sequence[float]) -> bool:
    """Whether all are dates, or none is."""
    return len({start_s > _YEAR_S for start_s in starts_s}) == 1


def open_recording(paths: Sequence[Path], options: SourceOptions | None = None) -> "Recording":
    """Several paths are one person's channels. Raises InputError, here or while the blocks are read."""
    options = options or SourceOptions()
    return Recording([open_part(path, options) for path in paths], options)


class Recording:
    def __init__(self, parts: Sequence[Part], options: SourceOptions) -> None:
        self._parts = parts
        self.paths = [part.path for part in parts]
        self._delays_s, self._notes = _line_up(parts)
        self._owners = [(number, place) for number, part in enumerate(parts) for place in range(len(part.signals))]
        self._signals = [signal for part in parts for signal in _named_signals(part, options)]
        try:
            self._picks = self._pick(options)
        except ValueError as error:
            raise InputError(" + ".join(str(part.path) for part in parts), str(error)) from None
        self.channels: list[Channel] = [chosen.channel for chosen in self._picks]
        self.duration_s = max(delay + part.duration_s for delay, part in zip(self._delays_s, parts, strict=True))
        self.start_s = min((part.start_s for part in parts if part.start_s is not None), default=None)

    @property
    def notes(self) -> list[str]:
        """What was left out, assumed or found damaged. Complete once the blocks have been read."""
        named = len(self._parts) > 1
        return self._notes + [f"{p.path.name}: {note}" if named else note for p in self._parts for note in p.notes]

    def blocks(self, block_s: float = _BLOCK_S) -> Iterator[Block]:
        """From the start, the same stretch of every channel. A file that starts late or ends early is NaN meanwhile."""
        feeds = [
            _Feed(part, delay_s, picks, self._owners)
            for number, (part, delay_s) in enumerate(zip(self._parts, self._delays_s, strict=True))
            if (picks := [chosen for chosen in self._picks if self._owners[chosen.place][0] == number])
        ]
        reached_s = 0.0
        while (until_s := max(feed.fill(reached_s + block_s) for feed in feeds)) > reached_s:
            yield {name: values for feed in feeds for name, values in feed.take(until_s).items()}
            reached_s = until_s

    def _pick(self, options: SourceOptions) -> list[Pick]:
        labels = [signal.label for signal in self._signals]
        places = choose(labels, options.use)
        if not options.use and (unknown := [label.name or "(unnamed)" for label in labels if label.kind is None]):
            self._notes.append(f"left out {', '.join(unknown)}")
        for place in places:
            label, rate_hz = labels[place], self._signals[place].rate_hz
            if label.kind and rate_hz < _SLOWEST_HZ.get(label.kind, 0):
                raise ValueError(f"{label.name} has {rate_hz:g} samples a second, too few; check --rate or --time-unit")
        unitless = [place for place in places if labels[place].kind in AXES and not labels[place].unit]
        if len(unitless) == len(AXES) and (unit := self._unit_of_gravity(unitless)):
            self._notes.append(f"acceleration has no unit; by the size of gravity it is in {unit}")
            labels = [replace(label, unit=unit) if i in unitless else label for i, label in enumerate(labels)]
        moving = [self._parts[self._owners[place][0]] for place in places if labels[place].kind in AXES]
        makers_axes = moving[0].axes if moving else ()
        rates_hz = [REPORT_RATE_HZ if s.label.kind in READY_MADE else s.rate_hz for s in self._signals]
        picks, notes = pick(labels, rates_hz, places, options.axes or makers_axes)
        self._notes += notes
        return picks

    def _unit_of_gravity(self, places: Sequence[int]) -> str | None:
        axes = []
        for number, place in (self._owners[place] for place in places):
            axes.append(next(self._parts[number].read([place]), {}).get(place, np.empty(0)))
        size = np.linalg.norm([axis[: min(map(len, axes))] for axis in axes], axis=0)
        size = size[np.isfinite(size)]
        return next((unit for unit, g in G_PER_UNIT.items() if len(size) and 0.7 < np.median(size) * g < 1.5), None)


class Playback:
    """A recording as a `Source`: played from its start at the clock's pace."""

    live = False

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self.channels = recording.channels

    async def blocks(self, clock: Clock) -> AsyncGenerator[Block, None]:
        started_s = clock.now()
        for count, block in enumerate(self._recording.blocks(REPORT_PERIOD_S), 1):
            await clock.sleep_until(started_s + count * REPORT_PERIOD_S)
            yield block


class _Feed:
    """One file's chosen channels, read just far enough ahead."""

    def __init__(self, part: Part, delay_s: float, picks: Sequence[Pick], owners: Sequence[tuple[int, int]]) -> None:
        self._picks = {owners[chosen.place][1]: chosen for chosen in picks}
        self._chunks = part.read(list(self._picks))
        self._rates_hz = {place: chosen.channel.rate_hz for place, chosen in self._picks.items()}
        self._holders = {
            place: EvenHolder(part.signals[place].rate_hz)
            for place, rate_hz in self._rates_hz.items()
            if rate_hz != part.signals[place].rate_hz
        }
        # Sample numbers on the recording's clock: the first that is waiting, and the next to hand over.
        self._first = {place: math.ceil(delay_s * rate_hz - 1e-6) for place, rate_hz in self._rates_hz.items()}
        self._next = dict.fromkeys(self._picks, 0)
        self._waiting: dict[int, Samples] = {place: np.empty(0) for place in self._picks}

    def fill(self, until_s: float) -> float:
        """Read up to `until_s`, and say how much of that the file reaches."""
        while min(self._ends_s()) < until_s and (chunk := next(self._chunks, None)) is not None:
            for place, values in chunk.items():
                even = self._holders[place].push(values) if place in self._holders else values
                self._waiting[place] = np.concatenate([self._waiting[place], self._picks[place].convert(even)])
        return min(until_s, max(self._ends_s()))

    def take(self, until_s: float) -> Block:
        block = {}
        for place, chosen in self._picks.items():
            start, stop = self._next[place], math.ceil(until_s * self._rates_hz[place] - 1e-6)
            if self._rates_hz[place] == REPORT_RATE_HZ:
                stop = math.floor(until_s * REPORT_RATE_HZ + 1e-6)
            values = np.full(stop - start, np.nan)
            lead = max(0, self._first[place] - start)
            known = self._waiting[place][: max(0, len(values) - lead)]
            values[lead : lead + len(known)] = known
            self._waiting[place] = self._waiting[place][len(known) :]
            self._first[place] += len(known)
            self._next[place] = stop
            block[chosen.channel.name] = values
        return block

    def _ends_s(self) -> list[float]:
        return [(self._first[place] + len(values)) / self._rates_hz[place] for place, values in self._waiting.items()]


def _named_signals(part: Part, options: SourceOptions) -> list[Signal]:
    """With the user's names if they were given, and the file's name for a lone signal that has none."""
    signals = list(part.signals)
    if options.channels and not part.named_by_user:
        if len(options.channels) != len(signals):
            raise InputError(part.path, f"--channels names {len(options.channels)} channels, and it has {len(signals)}")
        return [
            Signal(named_by_user(name, numeric=s.rate_hz <= FASTEST_NUMERIC_HZ, unit=s.label.unit), s.rate_hz)
            for name, s in zip(options.channels, signals, strict=True)
        ]
    if len(signals) == 1 and not signals[0].label.name:
        named = label_from_file_name(part.path.stem, numeric=signals[0].rate_hz <= FASTEST_NUMERIC_HZ)
        if named:
            return [Signal(Label(named.name, named.kind, signals[0].label.unit or named.unit), signals[0].rate_hz)]
    return signals


def _line_up(parts: Sequence[Part]) -> tuple[list[float], list[str]]:
    """How long after the first file each one starts, and a note if that had to be assumed."""
    starts_s = [part.start_s for part in parts if part.start_s is not None]
    if len(parts) == 1:
        return [0.0], []
    if len(starts_s) < len(parts) or not share_a_clock(starts_s):
        return [0.0] * len(parts), ["the files have no clock in common, so they are taken to start together"]
    delays_s = [start_s - min(starts_s) for start_s in starts_s]
    reached_s = 0.0
    for delay_s, part in sorted(zip(delays_s, parts, strict=True), key=lambda pair: pair[0]):
        if delay_s > reached_s:
            cause = (
                f"it starts {delay_s - reached_s:.0f} s after the other files end; --join is for files made together"
            )
            raise InputError(part.path, cause)
        reached_s = max(reached_s, delay_s + part.duration_s)
    return delays_s, []

"""One person's recording, from one file or several, streamed in blocks."""

import logging
from collections.abc import AsyncGenerator, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sensor_node.sources.feed import Feed
from sensor_node.sources.files.formats import open_part, wfdb_header
from sensor_node.sources.files.part import Part, Signal
from sensor_node.sources.holding import REPORT_RATE_HZ
from sensor_node.sources.labels import AXES, FASTEST_NUMERIC_HZ, G_PER_UNIT, READY_MADE, Label, label_from_file_name
from sensor_node.sources.options import SourceOptions
from sensor_node.sources.selection import Pick, choose, named_by_user, pick
from shared.clock import Clock
from shared.errors import InputError
from shared.samples import Block, Channel
from shared.vocabulary import REPORT_PERIOD_S

log = logging.getLogger(__name__)

_BLOCK_S = 60
_YEAR_S = 365 * 86_400  # A clock that reads more than this gives dates.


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
        picks: dict[int, dict[int, Pick]] = {}
        for chosen in self._picks:
            number, place = self._owners[chosen.place]
            picks.setdefault(number, {})[place] = chosen
        feeds = [Feed(self._parts[number], self._delays_s[number], own) for number, own in picks.items()]
        reached_s = 0.0
        while (until_s := max(feed.fill(reached_s + block_s) for feed in feeds)) > reached_s:
            yield {name: values for feed in feeds for name, values in feed.take(until_s).items()}
            reached_s = until_s

    def _pick(self, options: SourceOptions) -> list[Pick]:
        labels = [signal.label for signal in self._signals]
        places = choose(labels, options.use)
        if not options.use and (unknown := [label.name or "(unnamed)" for label in labels if label.kind is None]):
            self._notes.append(f"left out {', '.join(unknown)}")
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
            pieces = (chunk[place] for chunk in self._parts[number].read([place]) if place in chunk)
            axes.append(next(pieces, np.empty(0)))
        size = np.linalg.norm([axis[: min(map(len, axes))] for axis in axes], axis=0)
        size = size[np.isfinite(size)]
        return next((unit for unit, g in G_PER_UNIT.items() if len(size) and 0.7 < np.median(size) * g < 1.5), None)


class Playback:
    """A recording as a `Source`: played from its start at the clock's pace."""

    live = False

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        for note in recording.notes:
            log.warning("%s: note: %s", recording.paths[0], note)
        self.channels = recording.channels

    async def blocks(self, clock: Clock) -> AsyncGenerator[Block, None]:
        started_s = clock.now()
        for count, block in enumerate(self._recording.blocks(REPORT_PERIOD_S), 1):
            await clock.sleep_until(started_s + count * REPORT_PERIOD_S)
            yield block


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

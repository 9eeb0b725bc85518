"""What every reader makes of one file."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from sensor_node.sources.labels import Label
from shared.samples import Samples

Chunk = Mapping[int, Samples]  # The next samples of some signals, by their places in `Part.signals`.


@dataclass(frozen=True, slots=True)
class Signal:
    label: Label
    rate_hz: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Part:
    """One file's share of a recording."""

    path: Path
    signals: Sequence[Signal]
    read: Callable[[Sequence[int]], Iterator[Chunk]]  # Streams the signals at these places, from the start.
    duration_s: float  # An estimate where only reading it all would tell.
    start_s: float | None = None  # On the file's own clock: since 1970 if it gives dates.
    axes: tuple[str, ...] = ()  # The maker's own, as for `--axes`.
    named_by_user: bool = False  # The reader has already applied `--channels`.
    notes: list[str] = field(default_factory=list)  # What the user should know. Reading may add to it.


def note_once(notes: list[str], note: str) -> None:
    if note not in notes:
        notes.append(note)

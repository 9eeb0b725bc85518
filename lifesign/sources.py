"""From what the user typed to the thing that gives samples. Each kind is imported only when it is asked for."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from sensor_node.sources.files.formats import open_part
from sensor_node.sources.files.part import Chunk, Part, Signal
from sensor_node.sources.labels import Label
from sensor_node.sources.options import SourceOptions
from sensor_node.sources.recording import Playback, Recording
from sensor_node.sources.source import Source
from shared.errors import InputError
from shared.textfiles.cells import plain_unit

SIMULATED_S = 300  # How much of a scenario `analyze` plays, since a story has no end.


async def open_source(text: str, options: SourceOptions | None = None, seed: int = 0) -> Source:
    """`seed` tells apart the simulated soldiers of nodes that all say a bare `sim:`."""
    options = options or SourceOptions()
    scheme, address = ("serial", text) if text == "-" else _split(text)
    if scheme == "sim":
        from lifesign.simulated import simulated_source

        return simulated_source(address, seed)
    if scheme is None or (scheme == "bioharness" and Path(address).is_file()):
        return Playback(open_files([Path(text)], options))
    from sensor_node.sources.devices.bioharness import BioHarness
    from sensor_node.sources.devices.bluetooth import find_strap
    from sensor_node.sources.devices.board import Board
    from sensor_node.sources.devices.live import LiveSource

    if scheme == "ble":
        return LiveSource(await find_strap(address), options)
    return LiveSource(BioHarness(address) if scheme == "bioharness" else Board(address, options), options)


def open_files(paths: Sequence[Path], options: SourceOptions) -> Recording:
    """One person's recording. A simulated soldier will do as one of its files."""
    return Recording([_open_part(path, options) for path in paths], options)


def _split(text: str) -> tuple[str | None, str]:
    scheme, colon, address = text.partition(":")
    known = colon and scheme.lower() in ("sim", "serial", "ble", "bioharness")
    return (scheme.lower(), address) if known else (None, text)


def _open_part(path: Path, options: SourceOptions) -> Part:
    scheme, address = _split(str(path))
    if scheme is None:
        return open_part(path, options)
    if scheme == "sim":
        return _simulated_part(path, address)
    if scheme == "bioharness" and Path(address).is_file():
        from sensor_node.sources.files.bioharness_capture import open_capture

        return open_capture(Path(address))
    raise InputError(path, "this is a live sensor, not a file; give it to `lifesign node --source`")


def _simulated_part(path: Path, address: str) -> Part:
    from lifesign.simulated import simulated_source

    channels = simulated_source(address).channels

    def read(wanted: Sequence[int]) -> Iterator[Chunk]:
        body = simulated_source(address).body
        while body.t < SIMULATED_S:
            block = body.step()
            yield {place: block[channels[place].name] for place in wanted}

    signals = [Signal(Label(c.name, c.kind, plain_unit(c.unit)), c.rate_hz) for c in channels]
    return Part(path=path, signals=signals, read=read, duration_s=SIMULATED_S)

"""PhysioNet's WFDB records.

Importing the wfdb library takes as long as analysing minutes of ECG, so the two formats that nearly all records use
are unpacked here. The library reads the rest: other formats, several files or segments, skews and mixed rates.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sensor_node.sources.files.part import Chunk, Part, Signal
from sensor_node.sources.labels import FASTEST_NUMERIC_HZ, label_for
from shared.errors import InputError, import_extra
from shared.textfiles.decoding import open_binary, open_text

_FRAMES_PER_CHUNK = 65_536  # Even, because format 212 packs samples in pairs.
_BITS = {"16": 16, "212": 12}
_DEFAULT_RATE_HZ = 250.0  # These two are the format's own defaults.
_DEFAULT_GAIN = 200.0
_RECORD_LINE = re.compile(
    r"[^\s/]+(?P<segments>/\d+)?\s+(?P<signals>\d+)(\s+(?P<rate>[\d.e+-]+)\S*(\s+(?P<frames>\d+).*)?)?"
)
_GAIN = re.compile(r"(?P<gain>[-+\d.eE]+)(\((?P<baseline>-?\d+)\))?(/(?P<unit>\S*))?")


@dataclass(frozen=True, slots=True)
class _Stored:
    """One signal line of a header."""

    file: str
    format: str
    gain: float
    baseline: int
    unit: str
    name: str


def open_wfdb(header: Path) -> Part:
    with open_text(header) as file:
        lines = [(n, line.strip()) for n, line in enumerate(file, 1) if line.strip() and line.strip()[0] != "#"]
    record = _RECORD_LINE.fullmatch(lines[0][1]) if lines else None
    if not record:
        raise InputError(header, "not a WFDB header: it should begin with a name, a count of signals and a rate")
    if record["segments"]:
        return _open_with_library(header)
    try:
        rate_hz = float(record["rate"] or _DEFAULT_RATE_HZ)
    except ValueError:
        rate_hz = 0.0
    if not 0 < rate_hz < 1e6:
        raise InputError(header, f"{record['rate']} is not a sampling rate", f"line {lines[0][0]}")
    stored = [_parse_signal(header, *line) for line in lines[1:]]
    if not stored or len(stored) != int(record["signals"]):
        raise InputError(header, f"it announces {record['signals']} signals and describes {len(stored)}")
    if len({(signal.file, signal.format) for signal in stored}) > 1 or stored[0].format not in _BITS:
        return _open_with_library(header)
    return _open_plain(header, stored, rate_hz, int(record["frames"] or 0))


def _parse_signal(header: Path, number: int, line: str) -> _Stored:
    fields = line.split(maxsplit=8)
    file, storage, gain_field, _, zero, _, _, _, name = fields + ["", "", "0", "", "0", "", "", "", ""][len(fields) :]
    gain = _GAIN.fullmatch(gain_field)
    try:
        if gain and storage:
            scale, baseline = float(gain["gain"]) or _DEFAULT_GAIN, int(gain["baseline"] or zero)
            return _Stored(file, storage, scale, baseline, gain["unit"] or "", name)
    except ValueError:
        pass
    raise InputError(header, "this is not a WFDB signal line", f"line {number}")


def _signal(name: str, unit: str, rate_hz: float) -> Signal:
    return Signal(label_for(name, unit, numeric=rate_hz <= FASTEST_NUMERIC_HZ), rate_hz)


def _open_plain(header: Path, stored: list[_Stored], rate_hz: float, announced: int) -> Part:
    data = header.parent / stored[0].file
    if not data.is_file():
        raise InputError(header, f"its signal file {stored[0].file} is missing")
    present = data.stat().st_size * 8 // (_BITS[stored[0].format] * len(stored))
    frames = min(announced or present, present)
    notes = []
    if present < announced:
        notes.append(f"{data.name} is cut off at {present / rate_hz:.0f} s of {announced / rate_hz:.0f} s")
    return Part(
        path=header,
        signals=[_signal(signal.name, signal.unit, rate_hz) for signal in stored],
        read=partial(_read_plain, data, stored, frames),
        duration_s=frames / rate_hz,
        notes=notes,
    )


def _read_plain(data: Path, stored: list[_Stored], frames: int, wanted: Sequence[int]) -> Iterator[Chunk]:
    bits = _BITS[stored[0].format]
    missing = -(1 << (bits - 1))
    with open_binary(data) as file:
        for first in range(0, frames, _FRAMES_PER_CHUNK):
            count = min(_FRAMES_PER_CHUNK, frames - first) * len(stored)
            raw = file.read((count * bits + 7) // 8)
            counts = np.frombuffer(raw, "<i2") if bits == 16 else _unpack_212(raw)
            table = counts[:count].reshape(-1, len(stored)).astype(np.float64)
            table[table == missing] = np.nan
            yield {i: (table[:, i] - stored[i].baseline) / stored[i].gain for i in wanted}


def _unpack_212(raw: bytes) -> NDArray[np.int16]:
    """Two 12-bit samples in three bytes. The middle byte holds the high four bits of both."""
    triples = np.frombuffer(raw + bytes(-len(raw) % 3), np.uint8).reshape(-1, 3).astype(np.int16)
    pairs = np.column_stack([triples[:, 0] | (triples[:, 1] & 0x0F) << 8, triples[:, 2] | (triples[:, 1] & 0xF0) << 4])
    return ((pairs.ravel() ^ 0x800) - 0x800).astype(np.int16)


def _open_with_library(header: Path) -> Part:
    described = _call_library(header, "rdheader", rd_segments=True)
    segments = [segment for segment in getattr(described, "segments", [described]) if segment is not None]
    layout = segments[0]
    # A layout header's units are placeholders; the segments have the real ones.
    units = {name: unit for segment in segments for name, unit in zip(segment.sig_name, segment.units, strict=True)}
    signals = [
        _signal(name or "", units[name], described.fs * (per_frame or 1))
        for name, per_frame in zip(layout.sig_name, layout.samps_per_frame, strict=True)
    ]
    if not described.sig_len:
        raise InputError(header, "the header does not give the record's length")

    def read(wanted: Sequence[int]) -> Iterator[Chunk]:
        for first in range(0, described.sig_len, _FRAMES_PER_CHUNK):
            last = min(first + _FRAMES_PER_CHUNK, described.sig_len)
            record = _call_library(
                header, "rdrecord", sampfrom=first, sampto=last, channels=list(wanted), smooth_frames=False
            )
            yield dict(zip(wanted, record.e_p_signal, strict=True))

    return Part(path=header, signals=signals, read=read, duration_s=described.sig_len / described.fs)


def _call_library(header: Path, function: str, **arguments: Any) -> Any:
    wfdb = import_extra("wfdb", "recordings")
    try:
        return getattr(wfdb, function)(str(header.resolve().with_suffix("")), **arguments)
    except FileNotFoundError as error:
        raise InputError(header, f"its file {Path(error.filename or '').name} is missing") from None
    except Exception as error:  # The library raises bare Exceptions, among many others, for damaged records.
        raise InputError(header, f"this WFDB record cannot be read: {error}") from None

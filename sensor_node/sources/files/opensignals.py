"""OpenSignals text files, from BITalino and biosignalsplux: a JSON header, then tab-separated raw counts."""

import json
from dataclasses import replace
from pathlib import Path

from sensor_node.sources.files.part import Part
from sensor_node.sources.files.text_layout import find_layout
from sensor_node.sources.files.text_tables import open_laid_out
from sensor_node.sources.options import SourceOptions
from shared.errors import InputError

SIGNATURE = "# OpenSignals"

# Other sensors, such as TEMP and ACC, give counts that mean nothing without that sensor's own calibration.
_SCALE_FREE = {"ECG": "ECG", "RESP": "RESP", "RIP": "RESP", "PZT": "RESP", "BVP": "PPG", "PPG": "PPG"}


def open_opensignals(path: Path, options: SourceOptions) -> Part:
    layout = find_layout(path)
    try:
        line = next(line for line in layout.above.splitlines() if line.lstrip("# ").startswith("{"))
        devices = sorted(json.loads(line.lstrip("# ")).values(), key=lambda device: device.get("position", 0))
        header = [name for device in devices for name in _column_names(device["column"], device["sensor"])]
        rate_hz = float(devices[0]["sampling rate"])
    except (StopIteration, ValueError, KeyError, TypeError, AttributeError, IndexError):
        raise InputError(path, "its OpenSignals header is damaged", "line 2") from None
    if len(header) != len(layout.header) or not rate_hz > 0:
        raise InputError(path, f"its header describes {len(header)} columns at {rate_hz:g} Hz, which the rows belie")
    return open_laid_out(replace(layout, header=header, above=f"sampling rate {rate_hz}"), options)


def _column_names(columns: list[str], sensors: list[str]) -> list[str]:
    """The sensors' columns come last, after the sample counter and the digital pins."""
    first = len(columns) - len(sensors)
    return [str(name) for name in columns[:first]] + [
        next((name for start, name in _SCALE_FREE.items() if sensor.upper().startswith(start)), f"{column} {sensor}")
        for column, sensor in zip(columns[first:], sensors, strict=True)
    ]

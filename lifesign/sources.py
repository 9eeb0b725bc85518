"""From what the user typed after `--source` to the thing that gives samples."""

import logging
from pathlib import Path

from lifesign.simulated import simulated_source
from sensor_node.sources.devices.bioharness import BioHarness
from sensor_node.sources.devices.bluetooth import find_strap
from sensor_node.sources.devices.board import STANDARD_INPUT, Board
from sensor_node.sources.devices.live import LiveSource
from sensor_node.sources.options import SourceOptions
from sensor_node.sources.recording import Playback, open_recording
from sensor_node.sources.source import Source

logger = logging.getLogger(__name__)


async def open_source(text: str, options: SourceOptions, seed: int = 0) -> Source:
    """`seed` tells apart the simulated soldiers of nodes that all say a bare `sim:`."""
    scheme, colon, address = text.partition(":")
    match scheme.lower() + colon:
        case "sim:":
            source = simulated_source(address, seed)
            logger.warning("note: these vitals are simulated, and the displays will mark them so")
            return source
        case "ble:":
            return LiveSource(await find_strap(address), options)
        case "bioharness:" if not _is_capture(address):
            return LiveSource(BioHarness(address), options)
        case "serial:":
            return LiveSource(Board(address, options), options)
    if text == STANDARD_INPUT:
        return LiveSource(Board(text, options), options)
    return Playback(open_recording([Path(text)], options))


def _is_capture(address: str) -> bool:
    return Path(address).is_file()

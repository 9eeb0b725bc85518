"""From what the user typed after `--source` to the thing that gives samples."""

from pathlib import Path

from sensor_node.sources.options import SourceOptions
from sensor_node.sources.recording import Playback, open_recording
from sensor_node.sources.source import Source


async def open_source(text: str, options: SourceOptions | None = None) -> Source:
    return Playback(open_recording([Path(text)], options))

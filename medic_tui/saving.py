"""Handovers and cards as files."""

import itertools
import os
import re
from pathlib import Path

from shared.squad.wording import zulu_date

_LONGEST_NAME = 40  # Characters of up to four bytes each, in a file name of at most 255 bytes.


def save(folder: Path, kind: str, name: str, time: float, suffix: str, text: str) -> Path:
    """On the disk when this returns, readable by the owner alone, and never in place of an earlier file."""
    stem = re.sub(r"\W+", "-", f"{kind} {name[:_LONGEST_NAME]} {zulu_date(time)}")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    paths = (folder / f"{stem}{f'-{copy}' if copy > 1 else ''}{suffix}" for copy in itertools.count(1))
    path = next(path for path in paths if not path.exists())
    with open(path, "x", encoding="utf-8", opener=lambda file, flags: os.open(file, flags, 0o600)) as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    return path.resolve()

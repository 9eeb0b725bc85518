"""Which reader a file needs. Its contents decide, since suffixes such as .dat and .txt say little."""

from pathlib import Path

from sensor_node.sources.files.part import Part
from sensor_node.sources.files.wfdb_records import open_wfdb
from sensor_node.sources.options import SourceOptions
from shared.errors import InputError


def wfdb_header(path: Path) -> Path | None:
    """The header of the record that this path names, with either of its suffixes or with none."""
    if path.suffix.lower() == ".hea":
        return path
    if path.suffix.lower() in (".dat", ".mat") and path.with_suffix(".hea").is_file():
        return path.with_suffix(".hea")
    bare = Path(f"{path}.hea")
    return bare if not path.is_file() and bare.is_file() else None


def open_part(path: Path, options: SourceOptions) -> Part:
    if header := wfdb_header(path):
        return open_wfdb(header)
    raise InputError(path, "not a WFDB record")

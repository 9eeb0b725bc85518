"""Which reader a file needs. Its contents decide, since suffixes such as .dat and .txt say little."""

from pathlib import Path

from sensor_node.sources.files import bioharness_capture, edf, hexoskin_wav, opensignals
from sensor_node.sources.files.part import Part
from sensor_node.sources.files.text_tables import open_text_table
from sensor_node.sources.files.wfdb_records import open_wfdb
from sensor_node.sources.options import SourceOptions
from shared.errors import InputError
from shared.textfiles.decoding import open_binary, open_text

HEAD_BYTES = 4096


def wfdb_header(path: Path) -> Path | None:
    """The header of the record that this path names, with either of its suffixes or with none."""
    if path.suffix.lower() == ".hea":
        return path
    if path.suffix.lower() in (".dat", ".mat") and path.with_suffix(".hea").is_file():
        return path.with_suffix(".hea")
    bare = Path(f"{path}.hea")
    return bare if not path.is_file() and bare.is_file() else None


def open_part(path: Path, options: SourceOptions) -> Part:
    if str(path).startswith("bioharness:"):
        return bioharness_capture.open_capture(Path(str(path).partition(":")[2]))
    if str(path).startswith(("sim:", "serial:", "ble:")) or str(path) == "-":
        raise InputError(path, "this is a live source, not a file; give it to `lifesign node --source`")
    if header := wfdb_header(path):
        return open_wfdb(header)
    with open_binary(path) as file:
        head = file.read(HEAD_BYTES)
    if head.startswith(edf.SIGNATURE) and b"\n" not in head[:256]:
        return edf.open_edf(path)
    if head.startswith(hexoskin_wav.SIGNATURE):
        return hexoskin_wav.open_wav(path)
    if bioharness_capture.is_capture(head):
        return bioharness_capture.open_capture(path)
    if path.suffix.lower() == ".edf":
        raise InputError(path, "it does not begin as an EDF file does")
    try:
        with open_text(path) as text:
            beginning = text.read(100)
    except InputError:
        if path.suffix.lower() == ".dat":
            raise InputError(path, f"if this is a WFDB record, its header {path.stem}.hea is missing") from None
        raise
    if opensignals.SIGNATURE in beginning:
        return opensignals.open_opensignals(path, options)
    return open_text_table(path, options)

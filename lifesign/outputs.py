"""The folder that `--out` names."""

from collections.abc import Sequence
from pathlib import Path

from shared.errors import InputError, LifesignError


def prepare_folder(folder: Path, outputs: Sequence[tuple[Path, str]]) -> None:
    """`outputs` pairs each input with the name of its result. No result may replace another, or an input."""
    inputs = {source.resolve() for source, _ in outputs}
    seen: dict[str, Path] = {}
    for source, name in outputs:
        if name.casefold() in seen:  # Many file systems ignore letter case.
            raise LifesignError(f"{seen[name.casefold()]} and {source} have one stem, so both would write {name}")
        if (folder / name).resolve() in inputs:
            raise InputError(folder / name, "the result would replace this input; give --out another folder")
        seen[name.casefold()] = source
    if folder.is_file():
        raise InputError(folder, "--out takes a folder, and this is a file")
    folder.mkdir(parents=True, exist_ok=True)

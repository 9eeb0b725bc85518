"""`analyze` over many files: each is a person, and one that fails does not stop the others."""

import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from lifesign.analysis.figures import check_plot_file
from lifesign.analysis.plot import Plot
from lifesign.analysis.run import reports_of
from lifesign.analysis.summary import Summary
from lifesign.sources import open_files
from sensor_node.sources.options import SourceOptions
from sensor_node.sources.recording import recording_name
from shared.assessment.schema import RuleSet
from shared.errors import InputError, LifesignError
from shared.report_json import report_json


@dataclass(frozen=True, slots=True, kw_only=True)
class Outputs:
    folder: Path | None
    json: bool
    plot: Path | None


def analyze_all(people: Sequence[Sequence[Path]], options: SourceOptions, rules: RuleSet, outputs: Outputs) -> bool:
    """True if every file was read."""
    if outputs.folder or outputs.plot:
        _refuse_clashes(people)
    if outputs.plot:
        check_plot_file(outputs.plot)
    if outputs.folder:
        if outputs.folder.is_file():
            raise InputError(outputs.folder, "--out takes a folder, and this is a file")
        outputs.folder.mkdir(parents=True, exist_ok=True)
    all_read = True
    for paths in people:
        try:
            _analyze(paths, options, rules, outputs, one_of_many=len(people) > 1)
        except InputError as error:
            print(f"lifesign: {error}", file=sys.stderr)
            all_read = False
    return all_read


def _analyze(
    paths: Sequence[Path], options: SourceOptions, rules: RuleSet, outputs: Outputs, one_of_many: bool
) -> None:
    recording = open_files(paths, options)
    name, summary, plot = " + ".join(map(str, paths)), Summary(), Plot()
    with ExitStack() as stack:
        saved = outputs.folder and stack.enter_context(_whole_or_not_at_all(outputs.folder / _output_name(paths)))
        for report in reports_of(name, recording, rules, progress=not (outputs.json and sys.stdout.isatty())):
            summary.add(report)
            if outputs.plot:
                plot.add(report)
            if saved:
                saved.write(json.dumps(report_json(report, beats=True)) + "\n")
            if outputs.json:
                print(json.dumps(report_json(report, beats=True) | ({"file": name} if one_of_many else {})))
    if not outputs.json:
        print(summary.text(name, recording.channels, rules.name), flush=True)
    if outputs.plot:
        stem = f"{outputs.plot.stem}-{recording_name(paths[0])}" if one_of_many else outputs.plot.stem
        plot.save(outputs.plot.with_stem(stem), " + ".join(path.name for path in paths), recording)


def _output_name(paths: Sequence[Path]) -> str:
    return f"{recording_name(paths[0])}.jsonl"


def _refuse_clashes(people: Sequence[Sequence[Path]]) -> None:
    """Letter case is ignored, as it is by many file systems."""
    seen: dict[str, Path] = {}
    for paths in people:
        name = _output_name(paths)
        if name.casefold() in seen:
            raise LifesignError(
                f"{seen[name.casefold()]} and {paths[0]} have one stem, so one's output would replace the other's"
            )
        seen[name.casefold()] = paths[0]


@contextmanager
def _whole_or_not_at_all(path: Path) -> Iterator[TextIO]:
    """So that a file which fails halfway leaves nothing that looks like a result."""
    unfinished = path.with_name(f"{path.name}.part")
    try:
        with unfinished.open("w", encoding="utf-8") as file:
            yield file
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)

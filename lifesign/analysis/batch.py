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
from lifesign.analysis.run import Setup, reports_of
from lifesign.analysis.summary import Summary
from lifesign.outputs import prepare_folder
from sensor_node.sources.recording import open_recording, recording_name
from shared.errors import InputError
from shared.report_json import report_json


@dataclass(frozen=True, slots=True, kw_only=True)
class Outputs:
    folder: Path | None
    json: bool
    plot: Path | None


def analyze_all(people: Sequence[Sequence[Path]], setup: Setup, outputs: Outputs) -> bool:
    """True if every file was read."""
    if outputs.plot:
        check_plot_file(outputs.plot)
        if len(people) > 1:
            prepare_folder(outputs.plot.parent, [(paths[0], _plot_name(outputs.plot, paths)) for paths in people])
    if outputs.folder:
        prepare_folder(outputs.folder, [(paths[0], _output_name(paths)) for paths in people])
    all_read = True
    for paths in people:
        try:
            _analyze(paths, setup, outputs, one_of_many=len(people) > 1)
        except InputError as error:
            print(f"lifesign: {error}", file=sys.stderr)
            all_read = False
    return all_read


def _analyze(paths: Sequence[Path], setup: Setup, outputs: Outputs, one_of_many: bool) -> None:
    recording = open_recording(paths, setup.source)
    name, summary, plot = " + ".join(map(str, paths)), Summary(), Plot()
    with ExitStack() as stack:
        saved = outputs.folder and stack.enter_context(_whole_or_not_at_all(outputs.folder / _output_name(paths)))
        for report in reports_of(name, recording, setup, progress=not (outputs.json and sys.stdout.isatty())):
            summary.add(report)
            if outputs.plot:
                plot.add(report)
            if saved:
                saved.write(json.dumps(report_json(report, beats=True)) + "\n")
            if outputs.json:
                print(json.dumps(report_json(report, beats=True) | ({"file": name} if one_of_many else {})))
    if not outputs.json:
        print(summary.text(name, recording.channels, setup.rules.name), flush=True)
    if outputs.plot:
        target = outputs.plot.with_name(_plot_name(outputs.plot, paths)) if one_of_many else outputs.plot
        plot.save(target, " + ".join(path.name for path in paths), recording)


def _output_name(paths: Sequence[Path]) -> str:
    return f"{recording_name(paths[0])}.jsonl"


def _plot_name(plot: Path, paths: Sequence[Path]) -> str:
    return f"{plot.stem}-{recording_name(paths[0])}{plot.suffix}"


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

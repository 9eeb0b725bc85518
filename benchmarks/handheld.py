"""`lifesign medic` on a real terminal, watching twenty simulated people. Run: python -m benchmarks.handheld"""

import contextlib
import os
import pty
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks.demo import read_for
from shared.deployment.bundles import load_medic

STARTS = 3
GATHERING_S, SETTLE_S, MEASURED_S = 10, 5, 30
ROUNDS = 4
DOWN, BACK, ENTER = b"\x1b[B", b"\x1b", b"\r"
# Each key, and text that is on the screen only once the key has been painted. The round ends where it began.
KEYS = (
    (DOWN, "▶"),
    (ENTER, "Readings"),
    (b"2", "min ago"),
    (b"4", "Allergies"),
    (b"t", "junctional"),
    (b"1", "Saved"),
    (b"h", "MIST handover"),
    (b"m", "zoom"),
    (b"g", "Nearest unhurt"),
    (b"l", "Technical alarms"),
    (b"?", "chosen person"),
    *((BACK, text) for text in ("Technical alarms", "Nearest unhurt", "zoom", "MIST handover", "Allergies", "STATE")),
)


@contextlib.contextmanager
def squad(folder: Path) -> Iterator[Path]:
    """Gives the handheld's bundle."""
    command = [sys.executable, "-m", "benchmarks.spread_squad", str(folder / "field")]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as others:
        try:
            if not (others.stdout and others.stdout.readline()):
                raise RuntimeError("the squad did not start")
            time.sleep(GATHERING_S)
            yield load_medic(folder / "field").directory
        finally:
            others.terminate()


@contextlib.contextmanager
def handheld(bundle: Path) -> Iterator[tuple[int, psutil.Process]]:
    terminal, side = pty.openpty()
    environment = os.environ | {"TERM": "xterm-256color", "COLUMNS": "80", "LINES": "24"}
    command = [sys.executable, "-m", "lifesign", "medic", "--dir", str(bundle)]
    with subprocess.Popen(command, stdin=side, stdout=side, stderr=side, env=environment) as process:
        try:
            yield terminal, psutil.Process(process.pid)
        finally:
            process.terminate()
            while process.poll() is None:
                read_for(terminal, 0.1)
            os.close(terminal)
            os.close(side)


def cpu_s(process: psutil.Process) -> float:
    return float(sum(process.cpu_times()[:2]))


def start_up(bundle: Path) -> None:
    firsts, peopled, spent = [], [], []
    for _ in range(STARTS):
        started = time.monotonic()
        with handheld(bundle) as (terminal, process):
            read_for(terminal, 60, b"STATE")
            firsts.append(time.monotonic() - started)
            spent.append(cpu_s(process))
            read_for(terminal, 60, b"Sim Yew")
            peopled.append(time.monotonic() - started)
    print(
        f"First screen: {statistics.median(firsts):.2f} s, {statistics.median(spent):.2f} s of it on the processor "
        f"(target 1); with the squad's names {statistics.median(peopled):.2f} s; medians of {STARTS}"
    )


def in_use(bundle: Path) -> None:
    with handheld(bundle) as (terminal, process):
        read_for(terminal, 60, b"Sim Yew")
        read_for(terminal, SETTLE_S)
        before_s = cpu_s(process)
        read_for(terminal, MEASURED_S)
        print(f"Watching the board: {(cpu_s(process) - before_s) / MEASURED_S:.1%} of a core (target 5%)")
        waits_ms = []
        for key, text in KEYS * ROUNDS:
            read_for(terminal, 0.1)
            pressed = time.monotonic()
            os.write(terminal, key)
            read_for(terminal, 10, text.encode())
            waits_ms.append(1000 * (time.monotonic() - pressed))
        print(
            f"From key to paint: median {statistics.median(waits_ms):.0f} ms, "
            f"worst of {len(waits_ms)} {max(waits_ms):.0f} ms (target 50)"
        )
        print(f"Memory: {process.memory_info().rss / 1e6:.0f} MB (target 150)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary, squad(Path(temporary)) as medic:
        start_up(medic)
        in_use(medic)

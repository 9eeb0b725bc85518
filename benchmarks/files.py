"""The memory that `analyze` needs for a long recording in each format. Run: python -m benchmarks.files

The target is for a whole day, which takes some minutes: python -m benchmarks.files --hours 24
"""

import argparse
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

RATE_HZ = 250
LOOP_S = 600
TARGET_MB = 300
FILES = ("day.hea", "day.edf", "day.csv")


def write_recordings(folder: Path, hours: float) -> None:
    """The same ten simulated minutes over and over, in µV."""
    import edfio
    import numpy as np

    from simulator.waveforms.ecg import EcgMaker, HeartTiming

    rng, loops = np.random.default_rng(0), max(1, round(hours * 3600 / LOOP_S))
    loop = (1000 * EcgMaker(RATE_HZ, rng).make(LOOP_S * RATE_HZ, HeartTiming(rng).advance(LOOP_S, 72))).astype("<i2")
    whole = np.tile(loop, loops)
    whole.tofile(folder / "day.dat")
    (folder / "day.hea").write_text(f"day 1 {RATE_HZ} {len(whole)}\nday.dat 16 1000/mV 16 0 0 0 0 ECG\n")
    signal = edfio.EdfSignal(whole.astype(float), RATE_HZ, label="ECG", physical_dimension="uV")
    edfio.Edf([signal]).write(folder / "day.edf")
    with (folder / "day.csv").open("w") as file:
        file.write("time (ms),ecg (uV)\n")
        for first in range(0, len(whole), len(loop)):
            file.writelines(f"{i * 1000 // RATE_HZ},{value}\n" for i, value in enumerate(loop.tolist(), first))


def analyze(path: Path, *options: str) -> tuple[float, float, int]:
    """Peak resident memory in MB, CPU seconds, and the reports written."""
    command = [sys.executable, "-m", "lifesign", "analyze", path.name, "--out", "out", *options]
    with subprocess.Popen(command, cwd=path.parent, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"analyze failed on {path.name}")
    with (path.parent / "out/day.jsonl").open() as reports:
        peak_mb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
        return peak_mb, usage.ru_utime + usage.ru_stime, sum(1 for _ in reports)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--hours", type=float, default=1)
    hours = parser.parse_args().hours
    with tempfile.TemporaryDirectory() as name:
        # In a process of its own, because a child's peak memory starts from its parent's.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(write_recordings, Path(name), hours).result()
        print(f"{hours:g} h of one-lead ECG at {RATE_HZ} Hz")
        for file, *options in (*((file,) for file in FILES), (FILES[0], "--plot", "day.png")):
            peak_mb, cpu_s, reports = analyze(Path(name) / file, *options)
            print(
                f"{' '.join([file, *options[:1]]):<15} peak {peak_mb:4.0f} MB (target under {TARGET_MB})"
                f"  {reports} reports  {2 * reports / cpu_s:5.0f} times real time",
                flush=True,
            )


if __name__ == "__main__":
    main()

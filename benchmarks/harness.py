"""Timing, peak memory, R as a peer, and Markdown output for the benchmarks."""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def full_size() -> bool:
    """Whether `--full` was given: slow peers then do the whole job, not a scaled-up part."""
    parser = argparse.ArgumentParser()
    parser.add_argument("--full", action="store_true", help="let slow peers do the whole job")
    return bool(parser.parse_args().full)


def best_seconds(job: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time of `repeats` runs, after one that warms the kernels."""
    job()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def r_seconds(setup: str, timed: str) -> float:
    """Wall time of the R code `timed`, leaving out R's start and `setup`."""
    code = f"{setup}\ncat('\\n', system.time({{{timed}}})[['elapsed']], '\\n')\n"
    return float(_output(["Rscript", "-"], code).split()[-1])


def seconds_and_megabytes(setup: str, timed: str) -> tuple[float, float]:
    """Wall time of the Python code `timed` and the peak memory of its fresh process (Linux)."""
    code = (
        f"import time\n{setup}\n_start = time.perf_counter()\n{timed}\n"
        "_seconds = time.perf_counter() - _start\n"
        "print(_seconds, open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    seconds, kilobytes = _output([sys.executable, "-"], code).split()[-2:]
    return float(seconds), float(kilobytes) / 1024


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("|", " | ".join(header), "|\n|" + "---|" * len(header), flush=True)
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
    print()


def _output(command: list[str], code: str) -> str:
    done = subprocess.run(command, input=code, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{command[0]} failed:\n{done.stderr}")
    return done.stdout

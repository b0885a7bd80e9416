"""Timing, peak memory, R as a peer, and Markdown output for the benchmarks."""

import argparse
import os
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


def r_environments() -> dict[str, dict[str, str]]:
    """R with its own BLAS, and with OpenBLAS if $OPENBLAS_FOR_R is the path of that library."""
    found: dict[str, dict[str, str]] = {"R's own BLAS": {}}
    if library := os.environ.get("OPENBLAS_FOR_R"):
        if not Path(library).is_file():
            raise SystemExit(f"OPENBLAS_FOR_R must be the path of libopenblas.so; got {library}")
        found["OpenBLAS"] = {"LD_PRELOAD": library}
    return found


def r_seconds_by_blas(setup: str, *timed: str) -> dict[str, list[float]]:
    """With each BLAS, the wall time of each piece of R code, leaving out R's start and `setup`."""
    times = ", ".join(f"system.time({{{code}}})[['elapsed']]" for code in timed)
    code = f"{setup}\ncat('\\n', {times}, '\\n')\n"
    return {
        name: [float(x) for x in _output(["Rscript", "-"], code, settings).split()[-len(timed) :]]
        for name, settings in r_environments().items()
    }


def r_seconds(setup: str, timed: str) -> float:
    """Wall time of the R code `timed` with the faster BLAS, leaving out R's start and `setup`."""
    return min(seconds for (seconds,) in r_seconds_by_blas(setup, timed).values())


def process_seconds(command: list[str], settings: dict[str, str]) -> float:
    """Wall time of a whole process, with `settings` added to its environment."""
    start = time.perf_counter()
    _output(command, "", settings)
    return time.perf_counter() - start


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


def _output(command: list[str], code: str, settings: dict[str, str] | None = None) -> str:
    environment = os.environ | (settings or {})
    done = subprocess.run(command, input=code, capture_output=True, text=True, env=environment)
    if done.returncode:
        raise SystemExit(f"{command[0]} failed:\n{done.stderr}")
    return done.stdout

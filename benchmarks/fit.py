"""sbfit and summary against R's scaleboot: `python -m benchmarks.fit`."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pyscaleboot as sb
from benchmarks.harness import (
    SHARED_DATA,
    best_seconds,
    print_table,
    r_seconds,
    seconds_and_megabytes,
)
from pyscaleboot.fitting.example import tree_seven
from pyscaleboot.fitting.sbfit import fit_counts

MANY = """
import numpy as np, pyscaleboot as sb
from scipy.special import ndtr
rng, sa = np.random.default_rng(1), 9 ** np.linspace(-1, 1, 13)
psi = rng.uniform(-3, 3, ({rows}, 1)) + rng.uniform(0, 0.4, ({rows}, 1)) * sa
counts = sb.Counts(rng.binomial(10_000, ndtr(-psi / np.sqrt(sa))), 10_000, sa)
sb.sbfit(counts[:5]).summary()
"""


def against_r():
    path = SHARED_DATA / "scaleboot-1.0-1" / "mam15.RData"
    counts = sb.read_r(path)["mam105.relltest"].counts
    theirs = r_seconds(f"library(scaleboot); load('{path}')", "summary(sbfit(mam105.relltest))")
    ours = best_seconds(lambda: fit_counts(counts).summary().to_frame(), repeats=10)
    yield (
        "mam105, 130 hypotheses",
        f"{theirs:.1f} s",
        f"{ours * 1e3:.1f} ms",
        f"{theirs / ours:,.0f}",
    )


def growth():
    for rows in (1_000, 10_000, 100_000):
        seconds, megabytes = seconds_and_megabytes(
            MANY.format(rows=rows), "sb.sbfit(counts).summary().to_frame()"
        )
        yield (
            f"{rows:,}",
            f"{seconds:.2f} s",
            f"{seconds / rows * 1e6:.0f} µs",
            f"{megabytes:.0f} MB",
        )


def cold_start():
    def seconds(*arguments):
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        return time.perf_counter() - start

    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "counts.csv"
        tree_seven().to_frame().to_csv(table)
        pairs = [
            (
                seconds("-c", "import pandas, scipy.special"),
                seconds("-m", "pyscaleboot", "fit", table),
            )
            for _ in range(7)
        ]
    peer, ours = map(min, zip(*pairs, strict=True))
    yield f"{peer:.2f} s", f"{ours:.2f} s", f"{ours / peer:.2f}"


if __name__ == "__main__":
    print_table(["Fit and summary", "R", "pyscaleboot", "Times faster"], against_r())
    print_table(["Hypotheses", "Time", "Per hypothesis", "Peak memory"], growth())
    print_table(["import pandas, scipy.special", "pyscaleboot fit", "Ratio"], cold_start())

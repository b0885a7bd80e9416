"""The engine: workers, memory, the cost of a draw, and `scaleboot` beside R's."""

from functools import partial

import numpy as np

import pyscaleboot as sb
from benchmarks.harness import (
    best_seconds,
    full_size,
    print_table,
    r_seconds,
    seconds_and_megabytes,
)
from pyscaleboot.resampling.job import Block
from pyscaleboot.resampling.rows import Rows

ROWS, COLUMNS, NB = 3414, 15, 10_000  # the size of scaleboot's mam15 example
SA = 9 ** np.linspace(-1, 1, 13)
X = np.random.default_rng(1).normal(size=(ROWS, COLUMNS))


def compiled(nb=NB, rng=1, n_jobs=None):
    options = {"vectorized": True, "onlyboot": True, "rng": rng, "n_jobs": n_jobs}
    return sb.scaleboot(X, nb, SA, sb.countw_assmax, **options)


def largest_sum(x, w, parm):
    sums = w @ x
    return sums == sums.max()


def python_function(n_jobs):
    return sb.scaleboot(X, NB, SA, largest_sum, onlyboot=True, rng=1, n_jobs=n_jobs)


def seconds_in_r():
    """R's time for the whole job, or None without its scaleboot."""
    share = 1 if full_size() else 100
    setup = f"library(scaleboot); x <- matrix(rnorm({ROWS * COLUMNS}), {ROWS})"
    call = f"scaleboot(x, {NB // share}, 9^seq(-1, 1, length=13), countw.assmax, onlyboot=TRUE)"
    try:
        return share * r_seconds(setup, call)
    except (SystemExit, OSError):
        return None


def workers():
    r = seconds_in_r()
    print(f"The largest of {COLUMNS} column sums over {ROWS:,} rows, 13 × {NB:,} replicates.")
    if r is not None:
        print(f"R's scaleboot takes {r:.0f} s", end="")
        print("." if full_size() else " (a hundredth of the replicates, scaled up).")
    jobs = {
        "Compiled: vectorised `countw_assmax`": (compiled, 1, 3),
        "A Python function per replicate": (python_function, 1, 1),
        "Compiled, with `RSeed` (a tenth, scaled up)": (
            partial(compiled, NB // 10, sb.RSeed(1)),
            10,
            1,
        ),
    }
    rows = []
    for name, (job, share, repeats) in jobs.items():
        one, two = (share * best_seconds(partial(job, n_jobs=n), repeats) for n in (1, 2))
        versus_r = "no R" if r is None else f"{r / two:.0f}"
        rows.append([name, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}", versus_r])
    print()
    print_table(["Job", "One worker (s)", "Two (s)", "One over two", "R over two"], rows)


def growth():
    rows = []
    for n, nb in [(ROWS, NB), (ROWS, 10 * NB), (10 * ROWS, NB)]:
        call = "sb.scaleboot(x, {}, sa, sb.countw_assmax, vectorized=True, onlyboot=True, n_jobs=2)"
        setup = (
            "import numpy as np, pyscaleboot as sb\n"
            f"x = np.random.default_rng(1).normal(size=({n}, {COLUMNS}))\n"
            f"sa = 9 ** np.linspace(-1, 1, 13)\n{call.format(1)}"
        )
        seconds, megabytes = seconds_and_megabytes(setup, call.format(nb))
        rows.append([f"{n:,}", f"13 × {nb:,}", f"{seconds:.2f}", f"{megabytes:.0f}"])
    print("The compiled job on two workers, each size in a fresh process.\n")
    print_table(["Rows", "Replicates", "Seconds", "Peak memory (MB)"], rows)


def draws():
    rows, rng = [], np.random.default_rng(1)
    for n in (506, ROWS, 1_000_000):
        count = max(1, 500_000 // n)
        key = rng.integers(2**64, size=4, dtype=np.uint64)
        ours = best_seconds(Block(0, 0, count, 1, key, rows=Rows(n, [n])).weights, 20)
        numpy = best_seconds(partial(rng.multinomial, n, np.full(n, 1 / n), count))
        rows.append([f"{n:,}", f"{ours / n / count * 1e9:.2f}", f"{numpy / ours:.0f}"])
    print("Multinomial weights with n′ = n, on one core.\n")
    print_table(["Rows", "Nanoseconds per draw", "NumPy's `multinomial` over ours"], rows)


if __name__ == "__main__":
    full_size()  # a wrong flag fails before the work
    workers()
    growth()
    draws()

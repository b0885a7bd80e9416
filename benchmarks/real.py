"""pvclust on real tables, against R's and against an earlier release of our own.

$REAL_TABLES is the folder that real_tables.R filled. $EARLIER_RELEASE may name a checkout of
another release. R draws a few replicates at three scales, and its time is scaled up.
"""

import os
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from subprocess import PIPE, Popen

import numpy as np
import pandas as pd

from benchmarks import harness
from benchmarks.shapes import r_seconds

# The table, options of pvclust, and the replicates that R draws at each of three scales.
JOBS = (
    ("airway_log2", "", 60),
    ("airway_log2", "rng=sb.RSeed(1)", 60),
    ("GlobalPatterns", "", 20),
    ("HSMM_log2", "", 4),
    ("bladder", "", 4),
    ("ALL", "", 3),
    ("lung", "", 40),
    ("noise", "", 0),
    ("log counts", "", 0),
    ("small", "method_dist='spearman'", 30),
    ("subjects", "", 0),
    ("subjects", "resample_by=np.arange(len(x)) // 50", 0),
)
# A process that times one run for each line that it is sent.
TIMER = """
import sys, time, warnings, numpy as np, pyscaleboot as sb
warnings.simplefilter("ignore")
x = np.fromfile({path!r}).reshape({shape})
options = {{"rng": 1}} | dict({options})
sb.pvclust(x, nboot=100, **options)
print("ready", flush=True)
for _ in sys.stdin:
    start = time.perf_counter()
    hits = sb.pvclust(x, **options).counts.hits
    print(time.perf_counter() - start, hash(tuple(hits.ravel().tolist())), flush=True)
"""
SECONDS_PER_TABLE, FEWEST_TURNS = 12, 3


def table_of(name):
    rng = np.random.default_rng(0)
    if name == "log counts":  # whose columns correlate at 0.98
        means = rng.lognormal(4, 2, (18_000, 1)) * rng.lognormal(0, 0.15, (18_000, 64))
        return np.log2(1 + rng.poisson(means))
    shapes = {"noise": (18_000, 64), "small": (2_000, 40), "subjects": (5_000, 30)}
    if name in shapes:
        return rng.normal(size=shapes[name])
    folder = harness.SHARED_DATA if name == "lung" else Path(os.environ["REAL_TABLES"])
    return pd.read_csv(folder / f"{name}.csv", index_col=0).to_numpy(float)


def seconds_and_counts(code, checkouts):
    """For each checkout. They take turns, so that a busy spell of the machine slows both."""
    with ExitStack() as stack:
        timers = []
        for checkout in checkouts:
            options = {"stdin": PIPE, "stdout": PIPE, "env": os.environ | {"PYTHONPATH": checkout}}
            timers.append(stack.enter_context(Popen([sys.executable, "-Pc", code], **options)))
            timers[-1].stdout.readline()
        turns, end = [], time.perf_counter() + SECONDS_PER_TABLE
        while len(turns) < FEWEST_TURNS or time.perf_counter() < end:
            turns.append([timed(timer) for timer in timers])
    for answers in zip(*turns, strict=True):
        yield np.median([float(seconds) for seconds, _ in answers]), answers[0][1]


def timed(timer):
    timer.stdin.write(b"\n")
    timer.stdin.flush()
    return timer.stdout.readline().split()


def measured(path, name, options, r_nboot):
    (table := table_of(name)).tofile(path)
    checkouts = [str(Path(__file__).parents[1])]
    if "EARLIER_RELEASE" in os.environ and "resample_by" not in options:
        checkouts.append(os.environ["EARLIER_RELEASE"])
    code = TIMER.format(path=str(path), shape=table.shape, options=options)
    (ours, counts), *earlier = seconds_and_counts(code, checkouts)
    if any(theirs != counts for _, theirs in earlier):
        raise SystemExit(f"the counts on {name} are not those of the earlier release")
    against_r = "", ""
    if r_nboot:
        distance = "spearman" if "spearman" in options else "correlation"
        theirs = min(r_seconds(path, len(table), distance, r_nboot))
        against_r = f"{theirs:,.0f}", f"{theirs / ours:.0f}×"
    size = "{:,} × {}".format(*table.shape)
    gain = "".join(f"{seconds / ours:.2f}×" for seconds, _ in earlier)
    return name, size, options, f"{ours:.2f}", *against_r, gain


def main():
    more = 10 if harness.full_size() else 1
    with tempfile.TemporaryDirectory() as folder:
        harness.print_table(
            ("Table", "Size", "Options", "Seconds", "R (s)", "Against R", "Against earlier"),
            (measured(Path(folder, "table.bin"), *job, more * nboot) for *job, nboot in JOBS),
        )


if __name__ == "__main__":
    main()

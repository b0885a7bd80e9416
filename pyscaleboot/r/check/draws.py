"""Drawing the same replicates on both sides: R repeats a run of ours, or we repeat one of R's."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.core.errors import PyscalebootWarning, counted
from pyscaleboot.counts import Counts
from pyscaleboot.r.check.comparison import job_of, side_by_side
from pyscaleboot.r.format.node import Node, integers, sequence
from pyscaleboot.resampling.streams.seeds import LECUYER, RSeed, RSeedStream

MOST_TRIED = 64  # workers
_MOST_STARTED = 120  # R has 128 connections in all
_TELLING_VARIANCE = 25  # counts that vary this much in all seldom agree by chance
_NEAR = 0.1  # of the difference that other draws would make

Rerun = Callable[[RSeed, Ints], Any]  # from a seed and replicates per scale, to a result


def why_r_draws_otherwise(counts: Counts) -> str:
    """Empty if R can draw the very replicates behind `counts`."""
    if len(counts.runs) != 1:
        return "they do not come from a single run"
    [run] = counts.runs
    if run.unit or run.strata:
        return f"the run resampled {run.unit or 'within strata'}, which R cannot do"
    if not run.generator.startswith("R's"):
        return "the run did not use R's random stream (RSeed, or --r-seed)"
    if run.in_rounds or run.precision is not None:
        return "the run drew in rounds, which no call in R does"
    if (run.workers or 0) > _MOST_STARTED:
        return f"R cannot start {run.workers:,} workers"
    return ""


def seed_job(counts: Counts) -> dict[str, Node]:
    """What recompute.R needs to draw as the run did, if it can."""
    if why_r_draws_otherwise(counts):
        return job_of({"seed": 1, "kind": "default", "sample.kind": "Rejection"})
    [run] = counts.runs
    kind = LECUYER if LECUYER in run.generator else "default"
    settings = {"kind": kind, "sample.kind": run.generator.split()[-1], "workers": run.workers}
    if run.random_seeds:
        return job_of(settings) | {"states": sequence(map(integers, run.random_seeds))}
    return job_of(settings | {"seed": run.seed})


def repeated(theirs: Counts, rerun: Rerun, rng: RSeed, package: str) -> tuple[Any, str]:
    """Our repeat of a run of that `package` of R's, and a sentence on its draws."""
    seeds = _possible_seeds(rng, package)
    with quietly():
        ours = _on_likeliest_seed(theirs, rerun, seeds) if seeds[1:] else rerun(rng, theirs.nb)
    [run] = ours.counts.runs
    start = "saved state" if rng.random_seeds else f"seed {run.seed}"
    where = f"on {counted(run.workers, 'worker')}" if run.workers else "in series"
    if LECUYER in run.generator and not (run.workers and package == "pvclust"):
        where += f' by the generator kind="{LECUYER}"'
    if is_near(theirs, ours.counts):
        return ours, f"R's counts come from the {start}, drawn {where}."
    if seeds[-1].workers != rng.workers:
        where = f"in series or on up to {MOST_TRIED} workers"
    return ours, (
        f"The {start}, drawn {where}, does not give R's counts. The script may have set another "
        "seed, or drawn random numbers between set.seed and this call. Save .Random.seed just "
        "before the call, and give that as RSeed.from_state or --r-state. A parallel run without "
        "a seed of its own (iseed) cannot be repeated."
    )


def _possible_seeds(rng: RSeed, package: str) -> list[RSeed]:
    """`rng` with each number of workers and each generator that it leaves open, itself first.

    A parallel pvclust always uses L'Ecuyer's generator, and can leave R and its workers on it.
    """
    if isinstance(rng, RSeedStream) or rng.random_seeds:
        return [rng]
    seeds = []
    for workers in [rng.workers] if rng.workers else [None, *range(1, MOST_TRIED + 1)]:
        seeds.append(replace(rng, workers=workers))
        if rng.kind != LECUYER and (workers is None or package == "scaleboot"):
            seeds.append(replace(rng, workers=workers, kind=LECUYER))
    return seeds


def _on_likeliest_seed(theirs: Counts, rerun: Rerun, seeds: list[RSeed]) -> Any:
    """The first scales do not depend on the later ones, so they are a cheap test of a guess."""
    variance = np.cumsum(_variance(theirs).sum(axis=0))
    first = np.arange(len(variance)) <= np.argmax(variance >= min(_TELLING_VARIANCE, variance[-1]))
    gaps, whole = {}, []
    for seed in seeds:
        trial = rerun(seed, np.where(first, theirs.nb, 1))
        gaps[seed] = _gaps(theirs, trial.counts)[:, first].sum()
        if not gaps[seed]:
            whole.append(rerun(seed, theirs.nb))
            if not _gaps(theirs, whole[-1].counts).any():
                return whole[-1]
    whole.append(rerun(min(gaps, key=gaps.__getitem__), theirs.nb))
    best = min(whole, key=lambda result: _gaps(theirs, result.counts).sum())
    return best if is_near(theirs, best.counts) else rerun(seeds[0], theirs.nb)


def is_near(theirs: Counts, ours: Counts) -> bool:
    """Whether the two differ far less than the counts of other draws would."""
    return bool(_gaps(theirs, ours).sum() <= _NEAR * np.sqrt(_variance(theirs)).sum())


def _gaps(theirs: Counts, ours: Counts) -> Floats:
    return np.abs(np.rint(theirs.hits) - ours.hits)


def _variance(counts: Counts) -> Floats:
    return counts.nb * counts.bp * (1 - counts.bp)


def counts_beside(names: list[str], theirs: Any, ours: Any, note: str = "") -> list[pd.DataFrame]:
    return [
        side_by_side(names, f"count at scale {scale}", *pair, 0, note)
        for scale, pair in enumerate(zip(np.rint(theirs).T, ours.T, strict=True), 1)
    ]


@contextmanager
def quietly() -> Iterator[None]:
    """For trial runs, whose warnings would describe nothing that the user asked for."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PyscalebootWarning)
        yield

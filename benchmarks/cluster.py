"""pvclust against R's: speed, memory, growth with the objects, and agreement among ties."""

import itertools
import time
from functools import partial

import numpy as np
import pandas as pd

import pyscaleboot as sb
from benchmarks.harness import (
    SHARED_DATA,
    best_seconds,
    full_size,
    print_table,
    r_seconds,
    seconds_and_megabytes,
)
from benchmarks.shapes import expression
from pyscaleboot.cluster.job import Recipe
from pyscaleboot.cluster.kernels.grow import merges_from_draws
from pyscaleboot.cluster.kernels.matching import Clusters, ancestry
from pyscaleboot.cluster.methods import LINKAGES, PAIRWISE, R_DISTANCES
from pyscaleboot.resampling.blas import one_blas_thread
from r_compat.pvclust_peer import differing_trees, in_python, in_r, r_data, tied_tables

LUNG = SHARED_DATA / "lung.csv"


def against_r(name, table, r_table, r_nboot):
    """Rows of the speed table. R draws `r_nboot` replicates per scale, and is scaled up."""

    def in_r_seconds(arguments="", setup=""):
        start = f"library(pvclust); x <- {r_table}; {setup}"
        call = f"pvclust(x, nboot = {r_nboot}, quiet = TRUE{arguments})"
        return r_seconds(start, call) * 1000 / r_nboot

    def row(case, theirs, **options):
        ours = best_seconds(partial(sb.pvclust, table, **{"rng": 1} | options), repeats=2)
        return name, case, f"{theirs:.1f}", f"{ours:.3f}", f"{theirs / ours:.0f}×"

    serial = in_r_seconds()
    yield row("defaults", serial)
    yield row("one core", serial, n_jobs=1)
    workers = (
        "cl <- parallel::makeCluster(2); invisible(parallel::clusterEvalQ(cl, library(pvclust)))"
    )
    yield row("R on two workers", in_r_seconds(", parallel = cl", workers))
    yield row("RSeed", serial, rng=sb.RSeed(1))
    yield row("Manhattan", in_r_seconds(', method.dist = "manhattan"'), method_dist="manhattan")


def profile(name, table):
    """Microseconds per replicate in each stage, on one core."""
    n, count = len(table), 250
    weights = np.random.default_rng(0).multinomial(n, np.full(n, 1 / n), count).astype(np.uint8)
    recipe = Recipe(np.ascontiguousarray(table, float), "average", "correlation", PAIRWISE)
    distance, tree = recipe.distance, recipe.own_tree()
    tiled = distance.rough(weights) is not None

    def rows(replicate):
        return np.repeat(np.arange(n), weights[replicate])

    link = partial(
        merges_from_draws, distance, "average", weights, rows, ancestry(tree), whole=False
    )
    stages = (
        partial(distance.for_rough.rough if tiled else distance.products, weights),
        partial(distance.rough if tiled else distance.weighted, weights),
        link,
        partial(Clusters.of_tree(tree).count, link()),
    )
    with one_blas_thread():
        sums, distances, linked, matching = (best_seconds(job, 5) * 1e6 / count for job in stages)
    return name, *(f"{x:.1f}" for x in (sums, distances - sums, linked - distances, matching))


def growth(nboot):
    setup = (
        "import numpy as np, pyscaleboot as sb\n"
        "x = np.random.default_rng(0).normal(size=(100, {p}))\n"
        "sb.pvclust(x[:, :300], nboot=1)"
    )
    for p in (250, 500, 1000, 2000):
        replicates = nboot * (2000 // p) ** 2
        timed = f"sb.pvclust(x, nboot={replicates}, rng=1)"
        seconds, megabytes = seconds_and_megabytes(setup.format(p=p), timed)
        each = seconds / (10 * replicates)
        yield f"{p:,}", f"{each * 1e3:.2f}", f"{each * 1e9 / p**2:.1f}", f"{megabytes:.0f}"


def ties(nboot):
    """Every replicate's merges beside R's, on tables made to tie."""
    methods = [{"method_dist": name} for name in R_DISTANCES] + [{"use_cor": "complete.obs"}]
    for name, table in tied_tables(1).items():
        common = {"nboot": nboot, "r": [0.7, 1.3], "store": True}
        cases = [
            (table, common | method | {"method_hclust": linkage, "iseed": seed})
            for seed, (method, linkage) in enumerate(itertools.product(methods, LINKAGES))
        ]
        pairs = zip(cases, in_r(cases), strict=True)
        wrong = sum(differing_trees(in_python(*case), answer) for case, answer in pairs)
        yield name, f"{2 * nboot * len(cases):,}", wrong


def main():
    full, start = full_size(), time.perf_counter()
    tables = {"Boston": (r_data("MASS::Boston"), "MASS::Boston", 1000 if full else 250)}
    if LUNG.exists():
        in_r_code = f"read.csv({str(LUNG)!r}, row.names = 1)"
        tables["lung"] = (pd.read_csv(LUNG, index_col=0), in_r_code, 1000 if full else 30)
    drawn = " and ".join(f"{nboot} ({name})" for name, (*_, nboot) in tables.items())
    print(f"10 scales of 1,000 replicates. R draws {drawn} per scale, scaled up to 1,000.\n")
    print_table(
        ("Table", "Case", "R (s)", "pyscaleboot (s)", "Ratio"),
        (row for name, given in tables.items() for row in against_r(name, *given)),
    )
    profiled = {name: table for name, (table, *_) in tables.items()}
    profiled |= {f"{n:,} × {p}": expression(n, p) for n, p in ((18_000, 28), (18_000, 64))}
    print_table(
        ("µs per replicate", "Sums", "Rest of the distances", "Linkage and redoing", "Matching"),
        (profile(name, table) for name, table in profiled.items()),
    )
    print_table(
        ("Objects (100 rows)", "ms per replicate", "ns per replicate and object²", "Peak MB"),
        growth(100 if full else 10),
    )
    print_table(
        ("Tied table", "Replicates", "Trees that differ from R's"), ties(100 if full else 6)
    )
    print(f"The benchmark took {time.perf_counter() - start:.0f} s.")


if __name__ == "__main__":
    main()

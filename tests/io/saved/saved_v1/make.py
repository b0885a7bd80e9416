"""Add a file for each kind of result that has none. Files that exist are never rewritten:
they stand for those that users have saved.

Each .json beside a .psb is the result's table when it was saved.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import pyscaleboot as sb
from pyscaleboot.r.check.run import crossvalidate

HERE = Path(__file__).parent


def cube_of_mean(x, weights, _):
    return (weights @ x / weights.sum()) ** 3


def results():
    rng = np.random.default_rng(1)
    sa = [0.25, 0.5, 1, 2, 4]
    hits = [[20, 90, 180, 250, 270], [990, 930, 800, 660, 520], [0, 0, 0, 0, 0]]
    counts = sb.Counts(hits, 1000, sa, ["a", "日本", "never"])
    fit = sb.sbfit(counts)
    replicates = sb.Replicates([rng.normal(0, s**0.5, 200).round(3) for s in sa], sa)
    table = pd.DataFrame(rng.normal(size=(30, 1)) * [2, 2, 0, 0, 1] + rng.normal(size=(30, 5)))
    tree = sb.pvclust(table.set_axis(list("abcde"), axis=1), nboot=30, rng=1, store=True)
    topologies = ["(A,B,(C,D));", "(A,C,(B,D));", "(A,D,(B,C));"]
    test = sb.relltest(rng.normal(-3, 0.3, (60, 3)), 200, trees=topologies, rng=1)
    sample, region = rng.exponential(size=12), sb.theory.ExponentialMean(10)
    double = {"project": region.project, "sampler": region.sample, "vectorized": True, "rng": 1}
    corrections = sb.corrections
    prepared = {"transform": "log-cpm", "top": 25, "drop_constant": True}
    genes = {name: rng.normal(-5, 1, (80, 1)) + rng.normal(0, 0.1, (80, 3)) for name in "ab"}
    return {
        "Counts": counts,
        "Fit": fit,
        "Summary": fit.summary(k=[1, 2, 3]),
        "Replicates": replicates,
        "ConfidenceLimits": sb.sbconf(replicates, probs=[0.1, 0.9]),
        "PvClust": tree,
        "PvClust-sb": sb.sbpvclust(tree),
        "PvClust-prepared": sb.pvclust(
            np.exp(table).assign(empty=0), nboot=30, rng=1, **prepared, resample_by=table.index // 2
        ),
        "Picks": sb.pvpick(tree, 0.8),
        "MsFit": sb.msfit([0.9, 0.8, 0.75, 0.7], [1.4, 1.1, 0.8, 0.5], 1000),
        "RellTest": test,
        "RellTest-cc": sb.relltest(genes["a"], 200, cc=True, rng=sb.RSeed(1, workers=2).stream()),
        "GeneTests": sb.relltest_each(genes, 200, trees=topologies, rng=1),
        "PhyloTables": sb.sbphylo(test),
        "MultistepFit": sb.fit_multistep(
            [0.299, 0.1875, 0.1115, 0.0622], 10000, [10 / 3, 10 / 6, 1, 10 / 15]
        ),
        "TwoLevelTest": corrections.two_level_bootstrap(1.5, 500, region.contains, **double),
        "IteratedTest": corrections.iterated_bootstrap(1.5, 100, region.contains, **double),
        "BiasCorrection": corrections.bias_correct(sample, 100, cube_of_mean, rng=1),
        "BootstrapInterval": corrections.bootstrap_interval(sample, 100, cube_of_mean, rng=1),
        "Comparison": crossvalidate(tree),  # needs R
    }


if __name__ == "__main__":
    for name, result in results().items():
        if not (path := HERE / f"{name}.psb").exists():
            sb.save(result, path)
            sb.export(result.to_frame(), path=path.with_suffix(".json"))

"""Level and power of verdicts on dependent rows, resampled by rows and by groups.

Every data set goes through `pvclust` or `relltest`. The run is seeded, and prints the tables of
docs/calibration.md. `--full` uses ten times as many data sets.
"""

import warnings
from functools import partial

import numpy as np
from scipy.signal import lfilter

import pyscaleboot as sb
from benchmarks.harness import full_size, print_table

DATA_SETS = 2000  # for the level by groups. The other rates need less precision, and get a fifth
VISITS, AUTOCORRELATION = 10, 0.8
# The correlations of a, b and c. In the tie, neither {a, b} nor {a, c} is a true cluster.
TIE = [[1, 0.6, 0.6], [0.6, 1, 0.3], [0.6, 0.3, 1]]
AB_CLOSER = [[1, 0.7, 0.55], [0.7, 1, 0.3], [0.55, 0.3, 1]]
# A site's lead of one tree over the other has the standard deviation 1 about its gene's leaning.
SITES, LEANING, LEAD = 100, 0.2, 0.05
TREE_CASES = ("10 genes", "30 genes", "40 genes", "40 genes, unequal", "100 genes")


def normal_rows(count, correlation, rng):
    return rng.standard_normal((count, 3)) @ np.linalg.cholesky(correlation).T


# A design returns a table, and the arguments with which pvclust resamples its groups.


def subjects(count, correlation, rng, *, unequal=False, between=1.0):
    """`between` is the standard deviation between subjects, and that within them is 1."""
    visits = rng.geometric(1 / VISITS, count) if unequal else VISITS
    subject = np.repeat(np.arange(count), visits)
    table = between * normal_rows(count, correlation, rng)[subject]
    return table + normal_rows(len(subject), correlation, rng), {"resample_by": subject}


def series(count, correlation, rng, *, length=25):
    """A stationary autoregressive series of `count` blocks."""
    shocks = normal_rows(count * length, correlation, rng)
    shocks[0] /= np.sqrt(1 - AUTOCORRELATION**2)
    return lfilter([1], [1, -AUTOCORRELATION], shocks, axis=0), {"block_length": length}


CASES = {
    "40 subjects, independent rows": partial(subjects, 40, between=0),
    **{f"{count} subjects": partial(subjects, count) for count in (10, 30, 40, 100)},
    "40 subjects, unequal": partial(subjects, 40, unequal=True),
    **{f"{count} blocks of 25": partial(series, count) for count in (10, 30, 40, 100)},
    "100 blocks of 10": partial(series, 100, length=10),
}


def supported_pair(table, rng, **unit):
    """The pair of columns that has an AU of 0.95 or more, if there is one."""
    tree = sb.pvclust(table, rng=rng, n_jobs=1, **unit)
    return tuple(sorted(tree.linkage[0, :2])) if tree.edges["au"].iloc[0] >= 0.95 else None


def cluster_verdict(case, is_tie, by_groups, rng):
    """Whether {a, b} is supported. In a tie {a, c} is as false, so each counts half."""
    table, unit = CASES[case](TIE if is_tie else AB_CLOSER, rng)
    found = supported_pair(table, rng, **(unit if by_groups else {}))
    return (found in [(0, 1), (0, 2)]) / 2 if is_tie else float(found == (0, 1))


def tree_verdict(case, is_tie, by_groups, rng):
    """Whether the second of two trees is rejected. In a tie each tree counts half."""
    n_genes = int(case.split()[0])
    sizes = 10 + rng.geometric(1 / (SITES - 10), n_genes) if "unequal" in case else SITES
    gene = np.repeat(np.arange(n_genes), sizes)
    lead = rng.normal(0 if is_tie else LEAD, LEANING, n_genes)[gene] + rng.normal(size=len(gene))
    sitelh = np.column_stack([lead / 2, -lead / 2]) - 10
    unit = {"resample_by": gene} if by_groups else {}
    # By sites the answer is far from 5%, and fewer replicates show that as well.
    test = sb.relltest(sitelh, 2000 if by_groups else 500, rng=rng, n_jobs=1, **unit)
    rejected = ~test.to_frame()["in_set"].to_numpy()
    return rejected.mean() if is_tie else float(rejected[1])


def rate(verdict, case, is_tie, by_groups, data_sets):
    """The mean verdict in percent, and its standard error."""
    with warnings.catch_warnings(action="ignore", category=sb.PyscalebootWarning):
        streams = (np.random.default_rng([number, *case.encode()]) for number in range(data_sets))
        shares = 100 * np.array([verdict(case, is_tie, by_groups, rng) for rng in streams])
    return f"{shares.mean():.1f} ({shares.std() / np.sqrt(data_sets):.1f})"


def row(verdict, case, data_sets):
    return (
        case,
        rate(verdict, case, True, False, data_sets // 5),
        rate(verdict, case, True, True, data_sets),
        rate(verdict, case, False, False, data_sets // 5),
        rate(verdict, case, False, True, data_sets // 5),
    )


def main():
    data_sets = DATA_SETS * (10 if full_size() else 1)
    columns = ["Level by rows", "Level by groups", "Power by rows", "Power by groups"]
    print_table(["Clusters", *columns], (row(cluster_verdict, case, data_sets) for case in CASES))
    print_table(["Trees", *columns], (row(tree_verdict, case, data_sets) for case in TREE_CASES))


if __name__ == "__main__":
    main()

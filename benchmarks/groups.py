"""Level and power of cluster verdicts on dependent rows, resampled by rows and by groups.

Every data set goes through `pvclust`. The run is seeded, and prints the table of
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


def rate(case, correlation, by_groups, data_sets):
    """How often {a, b} is supported, and the standard error. A tie counts {a, c} too."""
    pairs = [(0, 1), (0, 2)] if correlation is TIE else [(0, 1)]
    shares = []
    with warnings.catch_warnings(action="ignore", category=sb.PyscalebootWarning):
        for number in range(data_sets):
            rng = np.random.default_rng([number, *case.encode()])
            table, unit = CASES[case](correlation, rng)
            found = supported_pair(table, rng, **(unit if by_groups else {}))
            shares.append((found in pairs) / len(pairs))
    return np.mean(shares), np.std(shares) / np.sqrt(data_sets)


def row(case, data_sets):
    rates = [
        rate(case, TIE, False, data_sets // 5),
        rate(case, TIE, True, data_sets),
        rate(case, AB_CLOSER, False, data_sets // 5),
        rate(case, AB_CLOSER, True, data_sets // 5),
    ]
    return [case, *(f"{100 * share:.1f} ({100 * se:.1f})" for share, se in rates)]


def main():
    data_sets = DATA_SETS * (10 if full_size() else 1)
    print_table(
        ["Clusters", "Level by rows", "Level by groups", "Power by rows", "Power by groups"],
        (row(case, data_sets) for case in CASES),
    )


if __name__ == "__main__":
    main()

"""How often true hypotheses are rejected, and how often confidence limits cover.

Every data set goes through the public functions. The run is seeded, prints the tables of
docs/calibration.md and draws its figure. `--full` uses ten times as many data sets.
"""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

import pyscaleboot as sb
from benchmarks.harness import full_size, print_table
from benchmarks.tree_calibration import simulated
from pyscaleboot.display.drawing.colours import group_colours
from pyscaleboot.display.drawing.figures import PVALUE_COLOURS

DATA_SETS = 2000
NB = 1000
ALPHA = 0.05
SA = 9.0 ** np.linspace(-1, 1, 13)
TESTS = ("BP", "AU, k = 2", "AU, k = 3", "SI, k = 2", "SI, k = 3")
INTERVALS = (
    "sbconf, poly.2, k = 2",
    "sbconf, poly.3, k = 3",
    "SciPy's BCa",
    "bootstrap_interval, BCa",
    "bootstrap_interval, double percentile",
)
FIGURE = Path(__file__).resolve().parents[1] / "docs" / "figures" / "calibration.png"


def null_pvalues(hits, nb, sa):
    """Hypotheses × TESTS, from the counts of null regions. BP is the raw proportion."""
    fit = sb.sbfit(sb.Counts(hits, nb, sa))
    table = fit.summary(k=(2, 3), hypothesis="null").to_frame()
    return table[["raw", "k.2", "k.3", "sk.2", "sk.3"]].to_numpy(copy=True)


# A case returns p-values as data sets × hypotheses × TESTS, and whether each was selected.


def normal_region(mean, outside_by, rng, data_sets):
    """A normal vector whose `mean` is on the boundary of {outside_by ≤ 0}."""

    def sampler(y, s, rng, size):
        return y + np.sqrt(s) * rng.standard_normal((size, len(y)))

    def inside(y, parm):
        return outside_by(y.T) <= 0

    data = rng.normal(mean, size=(data_sets, len(mean)))
    settings = {"sampler": sampler, "vectorized": True, "onlyboot": True, "rng": rng}
    hits = [sb.scaleboot(y, NB, SA, inside, **settings).hits[0] for y in data]
    return null_pvalues(hits, NB, SA)[:, None], ~inside(data, None)[:, None]


def skewed_mean(sign, rng, data_sets):
    """The rows of an exponential sample of 30, whose mean is 1."""

    def inside(x, w, parm):
        return sign * (w @ x / w.sum(axis=1) - 1) <= 0

    data = rng.exponential(size=(data_sets, 30))
    runs = [sb.scaleboot(x, NB, SA, inside, vectorized=True, onlyboot=True, rng=rng) for x in data]
    pvalues = null_pvalues([run.hits[0] for run in runs], NB, runs[0].sa)
    return pvalues[:, None], sign * (data.mean(axis=1, keepdims=True) - 1) > 0


def tied_trees(tied, rng, data_sets):
    """`tied` simulated trees are equally good, and one is worse."""
    hits, selected = [], []
    for _ in range(data_sets):
        sitelh = simulated(tied, rng)
        counts = sb.relltest(sitelh, nb=NB, sa=SA, rng=rng, n_jobs=1).counts
        hits.extend(counts.hits[:tied])
        selected.append(np.arange(tied) != sitelh.sum(axis=0).argmax())
    return null_pvalues(hits, NB, counts.sa).reshape(data_sets, tied, -1), np.array(selected)


def tied_pairs(correlation, pairs, rng, data_sets):
    """100 normal rows. The `pairs` of columns tie for closest, so none is truly a cluster."""
    selected = np.zeros((data_sets, len(pairs)), bool)
    own, misses = [], []
    for trial in range(data_sets):
        data = rng.multivariate_normal(np.zeros(len(correlation)), correlation, 100)
        tree = sb.pvclust(data, nboot=NB, rng=rng, n_jobs=1)
        merged = [tuple(sorted(children)) for children in tree.linkage[:, :2]]
        selected[trial] = [pair in merged for pair in pairs]
        edges = [merged.index(pair) for pair in pairs if pair in merged]
        own.extend(tree.edges[["bp", "au", "si"]].to_numpy()[edges])
        misses.extend(NB - tree.counts.hits[edges])
    # The k = 3 columns are those of sbpvclust, fitted for all data sets at once.
    found = null_pvalues(misses, NB, tree.counts.sa)
    found[:, [0, 1, 3]] = 1 - np.array(own)
    pvalues = np.ones((*selected.shape, len(TESTS)))
    pvalues[selected] = found
    return pvalues, selected


def beyond_sphere(y):
    return (y**2).sum(axis=0) - 10


def behind_best(y):
    return y[1:].max(axis=0) - y[0]


ON_SPHERE = [10**0.5, 0, 0, 0]
CHAIN = [[1, 0.6, 0.6, 0], [0.6, 1, 0.2, 0], [0.6, 0.2, 1, 0], [0, 0, 0, 1]]
ALL_PAIRS = [(i, j) for j in range(6) for i in range(j)]
NULLS = {
    "scaleboot: inside a sphere": partial(normal_region, ON_SPHERE, beyond_sphere),
    "scaleboot: outside a sphere": partial(normal_region, ON_SPHERE, lambda y: -beyond_sphere(y)),
    "scaleboot: convex vertex": partial(normal_region, [0, 0, 0], behind_best),
    "scaleboot: concave vertex": partial(normal_region, [0, 0, 0], lambda y: -behind_best(y)),
    "scaleboot: skewed mean ≤ 1": partial(skewed_mean, 1),
    "scaleboot: skewed mean ≥ 1": partial(skewed_mean, -1),
    "relltest: 2 tied trees": partial(tied_trees, 2),
    "relltest: 10 tied trees": partial(tied_trees, 10),
    "pvclust: 2 tied pairs": partial(tied_pairs, CHAIN, [(0, 1), (0, 2)]),
    "pvclust: 15 tied pairs": partial(tied_pairs, (np.eye(6) + 1) / 2, ALL_PAIRS),
}


def rejection_rates(name, data_sets):
    """Each test's rate and its standard error. Hypotheses within a data set are dependent."""
    with warnings.catch_warnings(action="ignore", category=sb.PyscalebootWarning):
        pvalues, selected = NULLS[name](np.random.default_rng(list(name.encode())), data_sets)
    selective = np.char.startswith(TESTS, "SI")
    tested = selected[..., None] | ~selective
    rejected, tests = (tested & (pvalues < ALPHA)).sum(axis=1), tested.sum(axis=1)
    rate = rejected.sum(axis=0) / tests.sum(axis=0)
    return rate, np.sqrt(((rejected - rate * tests) ** 2).sum(axis=0)) / tests.sum(axis=0)


def correlation_of(means):
    x, y, xx, yy, xy = means
    spread = np.maximum((xx - x**2) * (yy - y**2), 1e-24)  # a resample may repeat one row
    return np.clip((xy - x * y) / np.sqrt(spread), -1, 1)


def correlated_products(rng):
    x, y = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 40).T
    return np.column_stack([x, y, x * x, y * y, x * y])


# A sample, the statistic as a function of its column means, and the parameter.
PARAMETERS = {
    "correlation": (correlated_products, correlation_of, 0.5),
    "length of a mean vector": (
        lambda rng: rng.normal(np.eye(8)[0], size=(40, 8)),
        partial(np.linalg.norm, axis=0),
        1,
    ),
    "largest of 3 equal means": (lambda rng: rng.normal(size=(40, 3)), partial(np.max, axis=0), 0),
    "log-normal mean": (lambda rng: rng.lognormal(size=(40, 1)), lambda m: m[0], np.exp(0.5)),
}


def limits_of(data, statistic, rng):
    """INTERVALS × (lower, upper), at 5% and 95%."""

    def by_weights(x, w, parm):
        return statistic(x.T @ w.T / w.sum(axis=1))

    def by_rows(rows, axis):
        return statistic(data.T[:, rows.astype(int)].mean(axis=-1))

    settings = {"count": False, "onlyboot": True, "vectorized": True, "rng": rng}
    replicates = sb.scaleboot(data, NB, SA, by_weights, **settings)
    rows = (np.arange(len(data)),)
    interval = partial(
        sb.corrections.bootstrap_interval,
        data,
        fun=by_weights,
        vectorized=True,
        rng=rng.spawn(1)[0],
    )
    return [
        sb.sbconf(replicates, models="poly.2").limit,
        sb.sbconf(replicates, model="poly.3", models="poly.3", k=3).limit,
        stats.bootstrap(
            rows, by_rows, n_resamples=2 * NB, confidence_level=0.9, rng=rng
        ).confidence_interval,
        interval(2 * NB).limit,
        interval(400, method="percentile", bootstrap="double", nb_inner=100).limit,
    ]


def miss_rates(name, data_sets):
    """INTERVALS × (lower limit too high, upper limit too low, either one undetermined).

    An undetermined limit excludes nothing.
    """
    draw, statistic, truth = PARAMETERS[name]
    rng = np.random.default_rng(list(name.encode()))
    with warnings.catch_warnings(action="ignore", category=sb.PyscalebootWarning):
        lower, upper = np.transpose(
            [limits_of(draw(rng), statistic, rng) for _ in range(data_sets)]
        )
    return np.mean([lower > truth, upper < truth, np.isnan(lower + upper)], axis=-1).T


def draw_panel(ax, labels, rates, errors, series, title):
    """`rates` and `errors` are labels × series."""
    offsets = np.linspace(-0.28, 0.28, len(series))
    for j, name in enumerate(series):
        places = np.arange(len(labels)) + offsets[j]
        colour = PVALUE_COLOURS.get(name[:2].lower(), group_colours(len(series))[j])
        style = {"color": colour, "fmt": "osD^v"[j], "markersize": 4, "linewidth": 1}
        ax.errorbar(100 * rates[:, j], places, xerr=200 * errors[:, j], label=name, **style)
    for row in range(0, len(labels), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="0.95", zorder=0)
    ax.axvline(100 * ALPHA, color="black", linewidth=0.8, zorder=1)
    ticks = [0, 1, 2, 5, 10, 20, 30, 50]
    ax.set_xscale(
        "function", functions=(lambda x: np.sign(x) * np.sqrt(abs(x)), lambda x: x * abs(x))
    )
    ax.set_xticks(ticks, map(str, ticks))
    ax.set_yticks(range(len(labels)), labels)
    ax.set(xlim=(-0.02, 110 * rates.max() + 4), ylim=(len(labels) - 0.5, -0.5), xlabel=title)
    ax.legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncols=3 if series is TESTS else 1, frameon=False
    )


def draw_figure(rejections, misses, data_sets):
    import matplotlib.pyplot as plt

    figure, (left, right) = plt.subplots(1, 2, figsize=(11.5, 6.5), layout="constrained")
    rates, errors = np.stack(list(rejections.values()), axis=1)
    draw_panel(left, list(rejections), rates, errors, TESTS, "True hypotheses rejected (%)")
    labels = [f"{name}:\n{side} limit" for name in misses for side in ("lower", "upper")]
    rates = np.concatenate([table.T[:2] for table in misses.values()])
    errors = np.sqrt(rates * (1 - rates) / data_sets)
    draw_panel(right, labels, rates, errors, INTERVALS, "Limits on the wrong side (%)")
    FIGURE.parent.mkdir(exist_ok=True)
    figure.savefig(FIGURE, dpi=100)


def main():
    data_sets = DATA_SETS * (10 if full_size() else 1)
    rejections = {name: rejection_rates(name, data_sets) for name in NULLS}
    print_table(
        ["Null hypothesis", *TESTS],
        (
            [name, *(f"{100 * rate:.1f} ({100 * se:.1f})" for rate, se in zip(*found, strict=True))]
            for name, found in rejections.items()
        ),
    )
    misses = {name: miss_rates(name, data_sets) for name in PARAMETERS}
    print_table(
        ["Parameter", "Method", "Coverage", "Lower too high", "Upper too low", "Undetermined"],
        (
            [name, method, *(f"{100 * x:.1f}" for x in (1 - row[:2].sum(), *row))]
            for name, table in misses.items()
            for method, row in zip(INTERVALS, table, strict=True)
        ),
    )
    draw_figure(rejections, misses, data_sets)


if __name__ == "__main__":
    main()

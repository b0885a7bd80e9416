"""The studies of Shimodaira (2004, 2006): rejection tables, worked examples and test sizes.

`--full` uses more runs, data sets and replicates, and takes about three quarters of an hour.
"""

import warnings

import numpy as np
from scipy import optimize, stats

import pyscaleboot as sb
from benchmarks.harness import best_seconds, full_size, print_table
from pyscaleboot.corrections import (
    iterated_bootstrap,
    multistep_bootstrap,
    multistep_scales,
    two_level_bootstrap,
)
from pyscaleboot.theory import Cone, ExponentialMean, Sphere

REPORT_SECONDS = 25 * 60  # a table's four AU rows, as the report states
CONE_TESTS = [{"test": test} for test in ("normal", "multiple_comparisons", "multiple_range")]
CONE_TESTS += [{"k": k} for k in (1, 2, 3, 4)]
FITS = {
    "one-step": (1, 0),
    "two-step": (2, 0),
    "three-step": (3, 0),
    "two-step, ridge": (2, 0.01),
    "three-step, ridge": (3, 0.01),
}
METHODS = ["BP", "two-level", *FITS, "double"]


def rejection_table(slope):
    u = np.arange(9) / np.sqrt(2)
    mu = np.column_stack([u, -slope * u])
    return np.array([Cone(slope).rejection_probability(mu, **test) for test in CONE_TESTS])


def time_rejection_tables():
    for name, slope in (("convex", 3**-0.5), ("concave", -(3**-0.5))):
        seconds = best_seconds(lambda slope=slope: rejection_table(slope), repeats=1)
        vertex = ", ".join(f"{100 * rate:.3g}" for rate in rejection_table(slope)[3:, 0])
        yield name, f"{seconds:.2f}", 10, REPORT_SECONDS, vertex


def all_methods(data, fun, project, nb, rng, **options):
    """The p-value and standard error of each of METHODS."""
    options |= {"vectorized": True, "rng": rng}
    run = multistep_bootstrap(data, nb, multistep_scales(3), fun, ridge=0.01, **options)
    fits = [sb.fit_multistep(run, steps=steps, ridge=ridge) for steps, ridge in FITS.values()]
    two_level = two_level_bootstrap(data, nb, fun, project=project, **options)
    sizes = {"nb": nb // 5, "nb_inner": nb // 10}
    double = iterated_bootstrap(data, fun=fun, project=project, **sizes, **options)
    raw = two_level.to_frame().loc[0, ["bp", "se.bp"]].tolist()
    return [raw, *([test.pvalue, test.se] for test in (two_level, *fits, double))]


def worked_examples(runs):
    """Both examples have an exact p-value of 5%."""
    normal = np.array([np.sqrt(stats.ncx2.isf(0.05, 4, 10)), 0, 0, 0])
    examples = {
        "normal": (Sphere(np.sqrt(10)), normal),
        "exponential": (ExponentialMean(10), stats.gamma.isf(0.05, 10) / 10),
    }
    rng = np.random.default_rng(1)
    for name, (region, y) in examples.items():
        arguments = y, region.contains, region.project, 10_000, rng
        percent = 100 * np.array(
            [all_methods(*arguments, sampler=region.sample) for _ in range(runs)]
        )
        pvalues, errors = percent[..., 0], percent[..., 1]
        yield f"{name}: median", *(f"{x:.2f}" for x in np.median(pvalues, axis=0))
        yield f"{name}: spread", *(f"{x:.2f}" for x in pvalues.std(axis=0, ddof=1))
        yield f"{name}: median se", *(f"{x:.2f}" for x in np.median(errors, axis=0))


def mean_at_most_one(x, w, parm):
    return w @ x <= w.sum(axis=-1)


def tilted_to_one(x, w, parm):
    slope = optimize.brentq(lambda t: (w * np.exp(t * x)) @ (x - 1), -50, 50)
    return w * np.exp(slope * x)


def sizes(data_sets, nb, n=20):
    """How often each method rejects μ ≤ 1 and μ ≥ 1 at 5%, for exponential data with μ = 1."""
    rng, region = np.random.default_rng(2), ExponentialMean(n)
    samples = rng.exponential(size=(2 * data_sets, n))
    samples = samples[(samples.min(axis=1) < 1) & (samples.max(axis=1) > 1)][:data_sets]
    exact = region.pvalue(samples.mean(axis=1))
    parametric = region.contains, region.project, nb, rng
    for name, analyse in {
        "sampler": lambda x: all_methods(x.mean(), *parametric, sampler=region.sample),
        "rows": lambda x: all_methods(x, mean_at_most_one, tilted_to_one, nb, rng),
    }.items():
        pvalues = np.column_stack([exact, np.array([analyse(x) for x in samples])[..., 0]])
        for null, rejected in (("μ ≤ 1", pvalues < 0.05), ("μ ≥ 1", pvalues > 0.95)):
            yield name, null, *(f"{rate:.1f}" for rate in 100 * rejected.mean(axis=0))


def main():
    runs, data_sets, nb = (200, 2000, 10_000) if full_size() else (30, 400, 2000)
    warnings.simplefilter("ignore", sb.PyscalebootWarning)
    print("Rejection tables of three populations, 7 tests × 9 means\n")
    header = ["cone", "seconds", "target", "the report's seconds", "% at the vertex, k = 1…4"]
    print_table(header, time_rejection_tables())
    print(f"P-values in percent over {runs} runs with nb = 10,000; the exact one is 5\n")
    print_table(["example", *METHODS], worked_examples(runs))
    print(f"Percent rejected at nominal 5%, in {data_sets:,} samples of 20 with nb = {nb:,}")
    print(f"(standard error {100 * np.sqrt(0.05 * 0.95 / data_sets):.1f} points)\n")
    print_table(["resampling", "null", "exact test", *METHODS], sizes(data_sets, nb))


if __name__ == "__main__":
    main()

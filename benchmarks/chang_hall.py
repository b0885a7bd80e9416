"""The simulations of Chang and Hall (2015): Tables 1 and 2 on bias, and Figure 2 on coverage.

A bias estimate's expectation depends neither on the number of resamples B nor on the number
of inner resamples C. So by default B is far below the paper's n², and the noise that this adds
is removed by a control variate: the bias estimate of the mean itself, which has expectation 0.
`--full` uses the paper's B and no control variate, and takes days.
"""

import math
import warnings

import numpy as np

from benchmarks.harness import full_size, print_table
from pyscaleboot import PyscalebootWarning
from pyscaleboot.corrections import bias_correct, bootstrap_interval

TRIALS = 5000
SIZES = (20, 40, 60, 80)
DRAWS_PER_TRIAL = 20_000
# A distribution's sampler and first three moments.
DISTRIBUTIONS = {
    "exponential": (lambda rng, n: rng.exponential(2, n), (2, 8, 48)),
    "log-normal": (lambda rng, n: rng.lognormal(size=n), np.exp([0.5, 2, 4.5])),
}
INNER = ("single", "C = 1", "C = 2", "C = 5", "C = 10", "C = 10n")
# Tables 1 and 2, times 100: a row for each of INNER and a column for each of SIZES.
PAPER = {
    ("exponential", "μ³"): [
        (129.7612, 62.6221, 41.3012, 30.7055),
        (125.9539, 61.2805, 40.8512, 30.2225),
        (125.1125, 61.4080, 40.6490, 30.2391),
        (125.3128, 61.3515, 40.5743, 30.2928),
        (125.6812, 61.4801, 40.5936, 30.2841),
        (125.5125, 61.4068, 40.6418, 30.2630),
    ],
    ("exponential", "sin μ"): [
        (-6.2578, -3.8283, -2.7155, -2.1012),
        (-7.8440, -4.3452, -2.9636, -2.2358),
        (-7.8299, -4.3505, -2.9557, -2.2359),
        (-7.8483, -4.3475, -2.9526, -2.2383),
        (-7.8521, -4.3499, -2.9541, -2.2380),
        (-7.8520, -4.3480, -2.9555, -2.2371),
    ],
    ("log-normal", "μ³"): [
        (150.1797, 66.8400, 42.5223, 31.3730),
        (128.1239, 59.6595, 39.0303, 29.2126),
        (131.4972, 59.7961, 39.2092, 29.2521),
        (127.7990, 59.7409, 39.0654, 29.1772),
        (129.5233, 59.4563, 39.0700, 29.1729),
        (128.8509, 59.5656, 39.1011, 29.1925),
    ],
    ("log-normal", "sin μ"): [
        (-6.1373, -4.3128, -3.2181, -2.5383),
        (-8.1200, -5.2653, -3.7202, -2.8340),
        (-8.0672, -5.2670, -3.7275, -2.8318),
        (-8.0785, -5.2651, -3.7201, -2.8321),
        (-8.0812, -5.2684, -3.7214, -2.8320),
        (-8.0796, -5.2667, -3.7228, -2.8324),
    ],
}
PARAMETERS = ("μ³", "sin μ")
METHODS = ("percentile", "percentile-t")
BOOTSTRAPS = ("single", "warp-speed", "double")


def moment_step(n):
    """Maps a population's (μ³, μ·E X², E X³) to the expectation of a sample's."""
    return np.array([[(n - 1) * (n - 2), 3 * (n - 1), 1], [0, n * (n - 1), n], [0, 0, n**2]]) / n**2


def exact_cube_bias(distribution, n):
    """The bias of the cubed mean, and the expectations of its single and double estimates."""
    first, second, third = DISTRIBUTIONS[distribution][1]
    moments = [first**3, first * second, third]
    m0, m1, m2, m3 = ((np.linalg.matrix_power(moment_step(n), i) @ moments)[0] for i in range(4))
    return m1 - m0, m2 - m1, 3 * m2 - m3 - 2 * m1


def estimates(x, w, parm):
    mu = mean(x, w, parm)
    return np.column_stack([mu**3, np.sin(mu), mu])


def bias_trials(distribution, n, nb_inner, trials, full=False):
    """Bias estimates as trials × (single, double) × PARAMETERS."""
    rng = np.random.default_rng([n, list(DISTRIBUTIONS).index(distribution)])
    nb = n**2 if full else max(4, DRAWS_PER_TRIAL // (n * (1 + nb_inner)))
    found = np.empty((trials, 2, 2))
    for trial in range(trials):
        x, seed = DISTRIBUTIONS[distribution][0](rng, n), int(rng.integers(2**62)) + nb_inner
        result = bias_correct(x, nb, estimates, nb_inner=nb_inner, vectorized=True, rng=seed)
        bias = result.estimate - [result.single, result.double]
        slopes = np.zeros(2) if full else [3 * x.mean() ** 2, np.cos(x.mean())]
        found[trial] = bias[:, :2] - bias[:, 2:] * slopes
    return found


def bias_column(distribution, n, trials, full=False):
    """Means, their errors and their distances from the paper's, each as INNER × PARAMETERS."""
    runs = [bias_trials(distribution, n, count, trials, full) for count in (1, 2, 5, 10, 10 * n)]
    rows = 100 * np.array([runs[0][:, 0], *(run[:, 1] for run in runs)])
    mean, spread = rows.mean(axis=1), rows.std(axis=1, ddof=1)
    paper = np.array([PAPER[distribution, name] for name in PARAMETERS])[..., SIZES.index(n)].T
    # The paper's error is that of its 5,000 data sets, which our least noisy rows show best.
    paper_se = spread[[0, 1, 1, 1, 1, 1]] / math.sqrt(TRIALS)
    se = spread / math.sqrt(trials)
    return mean, se, (mean - paper) / np.hypot(se, paper_se)


def mean(x, w, parm):
    return w @ x / len(x)


def mean_error(x, w, parm):
    first, second = (w @ np.column_stack([x, x**2]) / len(x)).T
    return np.sqrt(np.maximum(second - first**2, 0) / len(x))


def coverage(distribution, method, bootstrap, trials, nb=200, nb_inner=None, n=20):
    """Of the nominal 90% intervals (limit, ∞), (−∞, limit) and the equal-tailed one."""
    draw, (truth, _, _) = DISTRIBUTIONS[distribution]
    rng, covered = np.random.default_rng(n), np.zeros(3)
    for trial in range(trials):
        with warnings.catch_warnings(action="ignore", category=PyscalebootWarning):
            lowest, lower, upper, highest = bootstrap_interval(
                draw(rng, n),
                nb,
                mean,
                probs=(0.05, 0.1, 0.9, 0.95),
                method=method,
                bootstrap=bootstrap,
                stderr=mean_error if method == "percentile-t" else None,
                nb_inner=nb_inner,
                vectorized=True,
                rng=trial,
            ).limit
        covered += [lower < truth, truth < upper, lowest < truth < highest]
    return covered / trials


def print_bias(distribution, full):
    mean, se, z = np.stack([bias_column(distribution, n, TRIALS, full) for n in SIZES], axis=-1)
    for j, name in enumerate(PARAMETERS):
        rows = []
        for i, inner in enumerate(INNER):
            cells = zip(mean[i, j], se[i, j], PAPER[distribution, name][i], strict=True)
            rows.append([inner, *(f"{m:.2f} ({e:.2f}) / {paper:.2f}" for m, e, paper in cells)])
        if name == "μ³":
            exact = 100 * np.transpose([exact_cube_bias(distribution, n) for n in SIZES])
            for label, values in zip(("true bias", "single", "double"), exact, strict=True):
                rows.append([f"exact: {label}", *(f"{value:.2f}" for value in values)])
        print(f"100 × bias, ours (se) / the paper's. Largest |z|: {abs(z[:, j]).max():.1f}\n")
        print_table([f"{name}, {distribution}", *(f"n = {n}" for n in SIZES)], rows)


def print_coverage(full):
    trials, nb = (TRIALS, 700) if full else (2000, 200)
    sides = ("lower limit", "upper limit", "two-sided")
    header = ["Method", "Bootstrap", *(f"{d}: {side}" for d in DISTRIBUTIONS for side in sides)]
    rows = []
    for method in METHODS:
        for bootstrap in BOOTSTRAPS:
            found = [coverage(d, method, bootstrap, trials, nb) for d in DISTRIBUTIONS]
            rows.append([method, bootstrap, *(f"{100 * x:.1f}" for x in np.concatenate(found))])
    print(f"Coverage in % at nominal 90%: n = 20, B = {nb}, {trials:,} data sets\n")
    print_table(header, rows)


if __name__ == "__main__":
    for name in DISTRIBUTIONS:
        print_bias(name, full_size())
    print_coverage(full_size())

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pyscaleboot as sb
from pyscaleboot.corrections import bootstrap_interval

X = np.random.default_rng(1).gamma(4, size=30)
Y = np.random.default_rng(2).exponential(1, 17)
PROBS = np.array([0.05, 0.95])
KINDS = [(method, "single") for method in ("efron", "bc", "bca")] + [
    (method, bootstrap)
    for method in ("percentile", "percentile-t")
    for bootstrap in ("single", "double", "warp-speed")
]
pytestmark = pytest.mark.filterwarnings("error")


def mean(x, w, parm):
    return w @ x / w.sum(axis=-1)


def mean_error(x, w, parm):
    return np.sqrt(np.maximum(mean(x**2, w, parm) - mean(x, w, parm) ** 2, 0) / len(x))


def interval(method, bootstrap="single", x=X, nb=999, **more):
    stderr = mean_error if method == "percentile-t" else None
    settings = {"stderr": stderr, "vectorized": True, "rng": 1} | more
    return bootstrap_interval(x, nb, mean, method=method, bootstrap=bootstrap, **settings)


def scipy_limits(result, samples, statistic, method):
    earlier = stats.bootstrap(samples, statistic, n_resamples=9, method="basic", rng=1)
    earlier.bootstrap_distribution = result.replicates
    return stats.bootstrap(
        samples,
        statistic,
        n_resamples=0,
        bootstrap_result=earlier,
        method=method,
        confidence_level=0.9,
    ).confidence_interval


@pytest.mark.parametrize(("ours", "theirs"), [("bca", "BCa"), ("efron", "percentile")])
def test_limits_equal_scipys_on_the_same_replicates(ours, theirs):
    result = interval(ours)
    np.testing.assert_allclose(result.limit, scipy_limits(result, (X,), np.mean, theirs))
    np.testing.assert_allclose(result.limit, np.quantile(result.replicates, result.level))


@pytest.mark.parametrize("weight", [True, False])
def test_bca_of_independent_samples(weight):
    def ratio(samples, w, parm):
        pairs = zip(samples, w, strict=True)
        top, bottom = (mean(x, one, parm) if weight else x[one].mean() for x, one in pairs)
        return top / bottom

    result = bootstrap_interval((X, Y), 500, ratio, paired=False, weight=weight, rng=1)
    expected = scipy_limits(result, (X, Y), lambda x, y: x.mean() / y.mean(), "BCa")
    np.testing.assert_allclose(result.limit, expected)


def test_the_acceleration_of_a_mean_is_a_sixth_of_its_skewness():
    given = interval("bca", acceleration=stats.skew(X) / 6 / len(X) ** 0.5)
    np.testing.assert_allclose(given.limit, interval("bca").limit)
    np.testing.assert_allclose(given.se, interval("bca").se)
    np.testing.assert_allclose(interval("bca", acceleration=0).limit, interval("bc").limit)


def test_a_stratum_of_one_row_is_held_fixed():
    result = interval("bca", x=np.r_[100, X], strata=np.arange(31) > 0)
    expected = scipy_limits(result, (X,), lambda x: (x.sum() + 100) / 31, "BCa")
    np.testing.assert_allclose(result.limit, expected)


def test_percentile_reflects_the_replicates():
    result = interval("percentile")
    expected = 2 * X.mean() - np.sort(result.replicates)[[949, 49]]
    np.testing.assert_allclose(result.limit, expected)


def test_percentile_t_with_a_normal_sampler_is_students_interval():
    def sampler(x, s, rng, size):
        return rng.normal(x.mean(), x.std(), (size, len(x)))

    result = bootstrap_interval(
        X[:6],
        100_000,
        lambda x, parm: x.mean(axis=1),
        stderr=lambda x, parm: x.std(axis=1),
        method="percentile-t",
        sampler=sampler,
        vectorized=True,
        rng=1,
    )
    exact = stats.t.ppf(PROBS, 5, X[:6].mean(), stats.sem(X[:6]))
    assert (abs(result.limit - exact) < 3 * result.se).all()


def exponential_mean(nb, **settings):
    def sampler(mean, s, rng, size):
        return rng.gamma(25, mean / 25, size)

    return bootstrap_interval(
        1.0, nb, lambda m, parm: m, sampler=sampler, vectorized=True, rng=1, **settings
    )


def test_bca_is_nearly_exact_for_an_exponential_mean():
    result = exponential_mean(200_000, acceleration=1 / 15)
    assert (abs(result.limit - 25 / stats.gamma.isf(PROBS, 25)) < 3 * result.se).all()


def test_the_double_bootstrap_finds_an_exponential_means_pivot():
    """The inner share is an increasing function of the pivot, so calibration is exact."""
    probs = np.array([0.1, 0.8])
    exact = 25 / stats.gamma.isf(probs, 25)
    double = exponential_mean(6000, probs=probs, method="percentile", bootstrap="double")
    assert (abs(double.limit - exact) < 3 * double.se).all()
    for bootstrap in ("single", "warp-speed"):
        other = exponential_mean(6000, probs=probs, method="percentile", bootstrap=bootstrap)
        assert (abs(other.limit - exact) > 4 * other.se).all()


@pytest.mark.parametrize("bootstrap", ["double", "warp-speed"])
def test_calibrated_levels_solve_equation_11(bootstrap):
    seen = []

    def recorded(x, w, parm):
        seen.append(w)
        return mean(x, w, parm)

    inner_count = {"nb_inner": 200} if bootstrap == "double" else {}
    settings = {"method": "percentile-t", "stderr": mean_error, "vectorized": True, "rng": 1}
    result = bootstrap_interval(X, 200, recorded, bootstrap=bootstrap, **settings, **inner_count)
    weights = np.concatenate(seen[1:])
    is_outer = np.isin(mean(X, weights, None).round(12), result.replicates.round(12))
    theta, sigma = (f(X, weights[is_outer], None) for f in (mean, mean_error))
    theta2, sigma2 = (f(X, weights[~is_outer], None).reshape(200, -1) for f in (mean, mean_error))
    inner_roots = (theta2 - theta[:, None]) / sigma2
    for prob, level in zip(PROBS, result.level, strict=True):
        cut = np.quantile(inner_roots, 1 - level, axis=1 if inner_count else None)
        assert np.mean(X.mean() < theta - sigma * cut) == pytest.approx(prob, abs=0.011)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "bootstrap"), KINDS)
def test_standard_errors_match_the_spread_between_runs(method, bootstrap):
    more = {"nb_inner": 40} if bootstrap == "double" else {}
    runs = [
        interval(method, bootstrap, X, 400, probs=[0.15, 0.8], rng=i, **more) for i in range(150)
    ]
    ratio = np.mean([run.se for run in runs], axis=0) / np.std([r.limit for r in runs], axis=0)
    np.testing.assert_allclose(ratio, 1, atol=0.2)


@pytest.mark.parametrize(("method", "bootstrap"), KINDS)
def test_limits_follow_a_change_of_units(method, bootstrap):
    first, second = (interval(method, bootstrap, x, 200, probs=[0.2, 0.8]) for x in (X, 3 * X - 7))
    np.testing.assert_allclose(second.limit, 3 * first.limit - 7)
    np.testing.assert_allclose(second.se, 3 * first.se)


@pytest.mark.parametrize(
    ("call", "status", "limit"),
    [
        (lambda: interval("bca", x=np.full(9, 0.1)), "constant", np.nan),
        (
            lambda: interval("percentile-t", x=np.array([0, 0, 0, 1.0]), probs=0.95),
            "unbounded",
            np.inf,
        ),
        (lambda: interval("efron", x=np.array([0, 1.0]), nb=30, probs=0.999), "extreme", 1),
        (lambda: interval("bca", acceleration=2, probs=0.95), "undefined", np.nan),
        (lambda: bootstrap_interval(X, 99, lambda x, w, p: (w > 0).sum()), "undefined", np.nan),
    ],
)
def test_statuses(call, status, limit):
    with pytest.warns(sb.PyscalebootWarning, match="Limit") as caught:
        result = call()
    assert len(caught) == 1
    assert set(result.status) == {status}
    np.testing.assert_array_equal(result.limit, limit)
    assert np.isnan(result.se).all()
    assert result.plot().patches


def test_precision_and_extension(tmp_path):
    result = interval("efron", nb=100, precision=0.03)
    assert (result.se <= 0.03 * result.replicates.std()).all()
    settings = {"nb_inner": 30, "probs": 0.3}
    interval("percentile", "double", nb=77, checkpoint=tmp_path / "run", **settings)
    extended = interval("percentile", "double", nb=300, checkpoint=tmp_path / "run", **settings)
    assert extended.limit == pytest.approx(
        interval("percentile", "double", nb=300, **settings).limit
    )


def test_r_seed_gives_scaleboots_replicates():
    expected = sb.scaleboot(X, 99, 1, mean, count=False, onlyboot=True, rng=sb.RSeed(3))
    found = interval("efron", nb=99, rng=sb.RSeed(3))
    np.testing.assert_allclose(found.replicates, expected.values[0])


def test_saving_and_describing(tmp_path):
    result = interval("percentile-t", "warp-speed")
    sb.save(result, tmp_path / "interval.sb")
    pd.testing.assert_frame_equal(sb.load(tmp_path / "interval.sb").to_frame(), result.to_frame())
    assert "no better than the single" in result._describe().warnings[0]
    assert interval("percentile", "double", nb=200, probs=0.5).nb_inner == 141


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": "basic"}, "method must"),
        ({"probs": 95}, "fractions"),
        ({"bootstrap": "double"}, "needs method='percentile'"),
        ({"nb_inner": 5}, "nb_inner goes with"),
        ({"method": "percentile-t"}, "stderr must"),
        ({"stderr": mean_error}, "stderr goes with"),
        ({"method": "bc", "acceleration": 0.1}, "acceleration goes with"),
        ({"sampler": print}, "no jackknife"),
        ({"fun": lambda x, w, p: [1, 2]}, "one number"),
        ({"method": "percentile-t", "stderr": lambda x, w, p: 0}, "positive on the data"),
        ({"method": "percentile-t", "stderr": lambda x, w, p: w[0] - 0.5}, "negative"),
        ({"method": "percentile-t", "stderr": lambda x, w, p: w[0] or np.nan}, "stderr returned"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(sb.InputError, match=message):
        bootstrap_interval(**{"data": X, "nb": 50, "fun": mean, "rng": 1} | change)

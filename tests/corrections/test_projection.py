"""The two-level, double and iterated bootstrap. Figures are those of Shimodaira (2004)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

import pyscaleboot as sb
from pyscaleboot.corrections import (
    abc_pvalue,
    iterated_bootstrap,
    multistep_bootstrap,
    multistep_scales,
    two_level_bootstrap,
)
from pyscaleboot.theory import Cone, ExponentialMean, Sphere

NORMAL = Sphere(np.sqrt(10)), np.array([np.sqrt(26.80), 0, 0, 0])
EXPONENTIAL = ExponentialMean(10), stats.gamma.isf(0.05, 10) / 10
INSIDE = ExponentialMean(10), stats.gamma.isf(0.95, 10) / 10
ACCELERATION = 1 / (3 * np.sqrt(10))  # a sixth of the skewness of a gamma with shape 10
SKEWED = stats.expon.ppf((np.arange(30) + 0.5) / 30) * 1.35


def run(method, region, y, nb, **options):
    defaults = {"project": region.project, "sampler": region.sample, "vectorized": True, "rng": 1}
    return method(y, nb, region.contains, **defaults | options)


def mean_at_most(x, w, bound):
    return w @ x <= bound * w.sum(axis=-1)


def tilted(x, w, bound):
    slope = optimize.brentq(lambda t: (w * np.exp(t * x)) @ (x - bound), -9, 9)
    return w * np.exp(slope * x)


def by_rows(method, x, bound, nb, **options):
    options = {"project": tilted, "vectorized": True, "rng": 1, **options}
    return method(x, nb, mean_at_most, bound, **options)


@pytest.mark.parametrize("given", [True, False])
@pytest.mark.parametrize(
    ("example", "acceleration", "expected"),
    [(NORMAL, 0, 0.0775), (EXPONENTIAL, ACCELERATION, 0.05), (INSIDE, ACCELERATION, 0.95)],
)
def test_two_level_worked_examples(example, acceleration, expected, given):
    test = run(two_level_bootstrap, *example, 200_000, acceleration=acceleration if given else None)
    assert abs(test.pvalue - expected) < 3 * test.se < 0.006
    assert abs(test.acceleration - acceleration) <= 3 * test.acceleration_se < 0.005
    assert (test.status, test.estimated) == ("ok", not given)


def test_acceleration_is_taken_along_the_normal_in_the_metric_of_the_model():
    # Two exponential means, mixed linearly. The boundary constrains only the first.
    mixing = np.array([[1.0, 0], [50, 100]])
    unmixing = np.linalg.inv(mixing)

    def sampler(y, s, rng, size):
        return rng.gamma([10, 3], unmixing @ y / [10, 3], (size, 2)) @ mixing.T

    test = two_level_bootstrap(
        mixing @ [1.5, 2],
        50_000,
        lambda y, _: y[:, 0] <= 1,
        project=lambda y, _: mixing @ [1, 2],
        sampler=sampler,
        vectorized=True,
        rng=1,
    )
    assert abs(test.acceleration - ACCELERATION) < 3 * test.acceleration_se


@pytest.mark.parametrize("bound", [1.0, 1.7])
def test_acceleration_of_rows_is_the_skewness_under_the_tilted_weights(bound):
    weights = tilted(SKEWED, np.ones(30), bound)
    skewness = stats.rv_discrete(values=(SKEWED, weights / weights.sum())).stats(moments="s")
    test = by_rows(two_level_bootstrap, SKEWED, bound, 50_000)
    assert_allclose(test.acceleration, skewness / 6 / np.sqrt(30))
    # The ABC formula approximates the tail of the mean under the projection.
    means = np.random.default_rng(0).choice(SKEWED, (10**5, 30), p=weights / weights.sum()).mean(1)
    assert abs(test.pvalue - np.mean(means >= SKEWED.mean())) < 3 * test.se + 0.002


def test_acceleration_adds_cumulants_over_strata():
    options = {"data": np.tile(SKEWED, 2), "nb": 100, "fun": mean_at_most, "parm": 1.0, "rng": 1}
    pooled = two_level_bootstrap(**options, project=tilted)
    apart = two_level_bootstrap(**options, project=tilted, strata=np.repeat([0, 1], 30))
    assert_allclose(apart.acceleration, pooled.acceleration)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (two_level_bootstrap, {"nb": 2500}),
        (iterated_bootstrap, {"nb": 150, "nb_inner": 40}),
    ],
)
def test_standard_errors_match_the_spread_over_seeds(method, options):
    tests = [run(method, ExponentialMean(10), 1.3, rng=seed, **options) for seed in range(150)]
    spread = np.std([test.pvalue for test in tests], ddof=1)
    assert_allclose(np.mean([test.se for test in tests]), spread, rtol=0.18)  # 3/√(2·150)


@pytest.mark.parametrize(
    ("example", "exact"), [(NORMAL, 0.05), (EXPONENTIAL, 0.05), (INSIDE, 0.95)]
)
def test_double_bootstrap_gives_the_exact_pvalue(example, exact):
    region, y = example
    test = run(iterated_bootstrap, region, y, 5000)
    assert (abs(test.pvalues - [region.bp(y), exact]) < 3 * test.ses).all()
    assert test.se < 0.004
    assert test.to_frame().loc[2, "pvalue"] == test.pvalue


def test_few_inner_replicates_leave_a_flat_boundary_unbiased():
    test = run(iterated_bootstrap, Cone(0), [0, 0.5], 10_000, nb_inner=10)
    assert abs(test.pvalue - stats.norm.sf(0.5)) < 3 * test.se


@pytest.mark.slow
def test_third_level_projects_each_replicate_and_keeps_an_exact_pvalue():
    sphere, y, projected = Sphere(2), np.array([3.2, 0, 0, 0]), []

    def project(point, parm):
        projected.append(point)
        return sphere.project(point)

    test = run(iterated_bootstrap, sphere, y, 600, k=3, nb_inner=80, project=project)
    assert len(projected) == 601
    assert (abs(test.pvalues - [sphere.bp(y), *[sphere.pvalue(y)] * 2]) < 3 * test.ses).all()
    assert test.pvalue > test.pvalues[0] + 5 * test.se


def test_double_bootstrap_of_rows_against_binomial_sums():
    coins, heads, inner = np.repeat([1.0, 0.0], [13, 7]), np.arange(21), np.arange(101)
    bp = special.bdtr(10, 20, heads / 20)
    shares = stats.binom.pmf(inner, 100, bp[:, None]) @ np.clip(101 * bp[13] - inner, 0, 1)
    test = by_rows(iterated_bootstrap, coins, 0.5, 5000, nb_inner=100)
    assert abs(test.pvalue - stats.binom.pmf(heads, 20, 0.5) @ shares) < 3 * test.se


@pytest.mark.filterwarnings("ignore:A p-value that is being calibrated")
def test_three_levels_of_rows_one_call_at_a_time():
    test = by_rows(iterated_bootstrap, SKEWED, 1.2, 100, k=3, nb_inner=15, vectorized=False)
    assert abs(test.pvalues[2] - test.pvalues[1]) < 3 * test.se


@pytest.mark.parametrize("method", [two_level_bootstrap, iterated_bootstrap])
def test_workers_precision_and_checkpoint(method, tmp_path):
    one = run(method, *EXPONENTIAL, 500, precision=0.008, checkpoint=tmp_path / "run")
    assert one.se <= 0.008
    assert one.runs[0].stopped == "precision"
    assert run(method, *EXPONENTIAL, 500, precision=0.008, n_jobs=2).pvalue == one.pvalue


@pytest.mark.parametrize("method", [two_level_bootstrap, iterated_bootstrap])
@pytest.mark.parametrize(("y", "expected"), [(50.0, 0), (0.01, 1)])
def test_far_from_the_boundary(method, y, expected):
    test = run(method, ExponentialMean(10), y, 200)
    assert (test.pvalue, test.se, test.status) == (expected, 0, "degenerate")


def test_too_few_inner_replicates_are_flagged():
    with pytest.warns(sb.PyscalebootWarning, match="nb_inner"):
        assert run(iterated_bootstrap, *NORMAL, 1000, nb_inner=50).status == "unreliable"


def test_beyond_the_pole_of_the_abc_formula():
    assert_array_equal(abc_pvalue([0, 1e-9, 0.5, 1], 0.5, 0.2), [0, 0, 0.5, 1])
    with pytest.warns(sb.PyscalebootWarning, match="too large"):
        test = run(two_level_bootstrap, *NORMAL, 5000, acceleration=1)
    assert (test.pvalue, test.status) == (0, "unstable")


def test_acceleration_is_not_guessed_from_raw_data_sets():
    options = {
        "fun": lambda x, _: x.mean() <= 1,
        "project": lambda x, _: x / x.mean(),
        "sampler": lambda x, s, rng: rng.exponential(x.mean(), len(x)),
        "rng": 1,
    }
    with pytest.raises(sb.InputError, match="Give acceleration"):
        two_level_bootstrap(SKEWED, 1000, **options)
    test = two_level_bootstrap(SKEWED, 5000, acceleration=1 / (3 * np.sqrt(30)), **options)
    assert abs(test.pvalue - ExponentialMean(30).pvalue(SKEWED.mean())) < 3 * test.se


@pytest.mark.parametrize("method", [two_level_bootstrap, iterated_bootstrap])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"project": None}, "project must be a function"),
        ({"project": lambda x, w, parm: x[:3]}, "30 weights"),
        ({"project": lambda x, w, parm: -w}, "none negative"),
        ({"project": lambda x, w, parm: w * np.nan}, "finite"),
        ({"project": lambda x, w, parm: x > 2}, "on the boundary"),
        ({"fun": lambda x, w, parm: w > 0}, "one region"),
    ],
)
def test_bad_input(method, change, message):
    arguments = {"fun": mean_at_most, "parm": 1.0, "project": tilted, "vectorized": True, **change}
    with pytest.raises(sb.InputError, match=message):
        method(SKEWED, 20, **arguments, rng=1)


def test_hopeless_depth_is_refused_at_once():
    with pytest.raises(sb.InputError, match="1e30 replicates"):
        run(iterated_bootstrap, *NORMAL, 1000, k=10)


def test_results_are_saved_and_reported(tmp_path):
    region, y = EXPONENTIAL
    options = {"sampler": region.sample, "vectorized": True, "rng": 77}
    for result in (
        run(two_level_bootstrap, region, y, 500, rng=77),
        run(iterated_bootstrap, region, y, 100, rng=77),
        multistep_bootstrap(y, 500, multistep_scales(), region.contains, **options),
    ):
        sb.save(result, tmp_path / "result")
        assert sb.load(tmp_path / "result").to_frame().equals(result.to_frame())
        sb.report(result, tmp_path / "report.html")
        assert "seed 77" in (tmp_path / "report.html").read_text(encoding="utf-8")

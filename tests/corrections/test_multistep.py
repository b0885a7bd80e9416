"""Multistep resampling, against exact probabilities and Shimodaira's (2004) worked examples."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pyscaleboot as sb
from pyscaleboot.corrections import multistep_bootstrap, multistep_scales, two_step_counts
from pyscaleboot.theory import Cone, ExponentialMean, Sphere

NORMAL = Sphere(np.sqrt(10)), np.array([np.sqrt(26.80), 0, 0, 0])
EXPONENTIAL = ExponentialMean(10), stats.gamma.isf(0.05, 10) / 10
COINS = np.repeat([1.0, 0.0], [14, 6])
# A mean of coins is discrete, so the smooth model does not fit it well.
rough = pytest.mark.filterwarnings("ignore::pyscaleboot.PyscalebootWarning")


def parametric(region, y, nb=1000, sa=None, **options):
    options = {"sampler": region.sample, "vectorized": True, "rng": 1, **options}
    sa = multistep_scales() if sa is None else sa
    return multistep_bootstrap(y, nb, sa, region.contains, **options)


def assert_binomial(bp, nb, exact):
    misfit = nb * (bp - exact) ** 2 / (exact * (1 - exact))
    assert stats.chi2.sf(misfit.sum(), misfit.size) > 1e-3


def few_heads(x, w, parm):
    return 2 * w @ x <= w.sum(axis=-1)


def exact_few_heads(sizes):
    share, mass = np.array([COINS.mean()]), np.ones(1)
    for size in sizes:
        heads = np.arange(size + 1)
        share, mass = heads / size, stats.binom.pmf(heads[:, None], size, share) @ mass
    return mass[share <= 0.5].sum()


def test_default_scales_are_the_papers():
    sa = multistep_scales(3)
    assert np.bincount(np.count_nonzero(sa, axis=1)).tolist() == [0, 5, 10, 20]
    assert_allclose(10 / sa[:5, 0], [3, 6, 10, 15, 21])
    assert_allclose(np.unique(10 / sa[15:, 1:]), [6, 15])
    assert multistep_scales(2, first=[1, 2], later=3).tolist() == [[1, 0], [2, 0], [1, 3], [2, 3]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "percentages"),
    [(NORMAL, [5.29, 5.85, 7.03, 5.67, 6.04]), (EXPONENTIAL, [7.53, 5.28, 5.09, 5.77, 5.13])],
    ids=["normal", "exponential"],
)
def test_worked_examples(example, percentages):
    region, y = example
    run = parametric(region, y, 200_000, multistep_scales(3))
    assert_binomial(run.bp, run.nb, region.bp(y, run.sa))
    columns = [(1, 0), (2, 0), (3, 0), (2, 0.01), (3, 0.01)]
    for (steps, ridge), percentage in zip(columns, percentages, strict=True):
        fit = sb.fit_multistep(run, steps=steps, ridge=ridge)
        assert abs(fit.pvalue - percentage / 100) < 3 * fit.se
        assert fit.runs == run.runs


def test_sampler_of_whole_data_sets():
    def sampler(x, s, rng):
        return rng.exponential(x.mean(), round(10 / s))

    region, y = EXPONENTIAL
    fit = multistep_bootstrap(
        np.full(10, y), 1000, multistep_scales(), lambda x, _: x.mean() <= 1, sampler=sampler, rng=2
    )
    assert_binomial(fit.bp, fit.nb, region.bp(y, fit.sa))


@rough
def test_rows_follow_the_exact_chain_of_binomials():
    fit = multistep_bootstrap(COINS, 20_000, multistep_scales(3), few_heads, vectorized=True, rng=1)
    sizes = [np.rint(20 / row[row > 0]).astype(int) for row in fit.sa]
    assert_binomial(fit.bp, fit.nb, np.array([exact_few_heads(row) for row in sizes]))


@rough
def test_weights_indices_and_single_calls_see_the_same_replicates():
    def by_index(x, rows, parm):
        answer = x[rows].mean(axis=-1) <= 0.5
        rows[:] = 0
        return answer

    runs = [
        two_step_counts(COINS, 50, [1, 2, 4], 1, fun, weight=weight, vectorized=vectorized, rng=4)
        for fun, weight in [(few_heads, True), (by_index, False)]
        for vectorized in (True, False)
    ]
    for run in runs[1:]:
        assert_array_equal(run.hits, runs[0].hits)
        assert_array_equal(run.two_step.both, runs[0].two_step.both)


def test_strata_keep_their_sizes_and_a_step_draws_only_from_the_one_before():
    frame = pd.DataFrame({"group": [*"ab" * 4, *"a" * 6]})
    seen = []

    def record(data, w, parm):
        seen.append(w)
        return {"a": w[:, 0] > 0, "b": w[:, 1] > 0}

    counts = two_step_counts(frame, 200, [2], 0.3, record, vectorized=True, strata="group", rng=1)
    first, second = seen
    for w, sizes in [(first, [5, 2]), (second, [33, 13])]:
        for group, size in zip("ab", sizes, strict=True):
            assert (w[:, frame.group == group].sum(axis=1) == size).all()
    assert not second[first == 0].any()
    assert counts.names == ("a", "b")
    assert_allclose([counts.sa, counts.two_step.sam], [[2], [14 / 46]])


def test_two_step_counts_have_the_bivariate_normal_law():
    flat, sa, sam = Cone(0), np.array([0.5, 1, 2, 4]), 1.5
    counts = two_step_counts(
        [0, 1.0], 20_000, sa, sam, flat.contains, sampler=flat.sample, vectorized=True, rng=1
    )
    both = [stats.multivariate_normal([1, 1], [[s, s], [s, s + sam]]).cdf([0, 0]) for s in sa]
    assert_binomial(counts.bp, counts.nb, stats.norm.sf(1 / np.sqrt(sa)))
    assert_binomial(
        counts.two_step.second / counts.nb, counts.nb, stats.norm.sf((sa + sam) ** -0.5)
    )
    assert_binomial(counts.two_step.both / counts.nb, counts.nb, np.array(both))


@pytest.mark.parametrize("model", ["pom.3", "sim.4"])
def test_two_step_counts_feed_the_two_step_models(model):
    sphere, y = Sphere(10), [np.sqrt(stats.ncx2.isf(0.05, 4, 100)), 0, 0, 0]
    options = {"sampler": sphere.sample, "vectorized": True, "rng": 1}
    counts = two_step_counts(y, 20_000, np.geomspace(0.5, 2, 5), 1, sphere.contains, **options)
    row = sb.sbfit(counts, models=[model]).summary(k=2).to_frame().iloc[0]
    assert abs(row["k.2"] - 0.05) < 3 * row["se.k.2"] < 0.01


@pytest.mark.slow
def test_workers_and_checkpoints_change_nothing(tmp_path):
    whole = parametric(*EXPONENTIAL, 5000)
    assert_array_equal(parametric(*EXPONENTIAL, 5000, n_jobs=2).bp, whole.bp)
    parametric(*EXPONENTIAL, 2500, checkpoint=tmp_path / "run")
    assert_array_equal(parametric(*EXPONENTIAL, 5000, checkpoint=tmp_path / "run").bp, whole.bp)


def test_precision():
    fit = parametric(*EXPONENTIAL, precision=0.005)
    assert fit.se <= 0.005
    assert fit.nb.min() > 1000
    assert "precision" in repr(fit)


def test_a_sampler_that_pools_its_batch_is_refused():
    def sampler(x, s, rng, size):
        return rng.gamma(10 / s, np.mean(x) * s / 10, size)

    with pytest.raises(sb.InputError, match="pools"):
        parametric(*EXPONENTIAL, sampler=sampler)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fun": lambda x, w, parm: w @ x}, "True or False"),
        ({"fun": lambda x, w, parm: np.nan}, "True or False"),
        ({"fun": lambda x, w, parm: w[w > 0] > 1}, "one shape"),
        ({"fun": lambda x, w, parm: True, "vectorized": True}, "for 20 replicates"),
        ({"sampler": lambda x, s, rng, size: 1.0, "vectorized": True}, "first axis"),
        ({"sa": [[100, 1], [1, 1], [1, 0]]}, "rows in a replicate"),
        ({"sa": [[1, 1]] * 4}, "cannot determine"),
        ({"nb": [10, 10]}, "15 scales"),
        ({"names": ["a", "b"]}, "names"),
        ({"rng": sb.RSeed(1)}, "RSeed"),
    ],
)
def test_bad_input(change, message):
    arguments = {"nb": 20, "sa": multistep_scales(), "fun": few_heads, **change}
    with pytest.raises(sb.InputError, match=message):
        multistep_bootstrap(COINS, **arguments)


def test_a_failing_function_is_placed():
    with pytest.raises(sb.PyscalebootError, match=r"scale number 1.*ZeroDivisionError"):
        multistep_bootstrap(COINS, 20, multistep_scales(), lambda x, w, parm: 1 / 0)

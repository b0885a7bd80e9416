import joblib
import numpy as np
import pandas as pd
import pytest

import pyscaleboot as sb
from benchmarks import chang_hall
from pyscaleboot.corrections import bias_correct
from pyscaleboot.resampling.job import ReplicateError

X = np.random.default_rng(1).exponential(2, 12)
Y = np.random.default_rng(2).exponential(1, 7)
pytestmark = pytest.mark.filterwarnings("error")


def cube(x, w, parm):
    return (w @ x / len(x)) ** 3


def assert_within_error(result, single, double):
    assert (abs(result.single - single) < 3.5 * result.single_se).all()
    assert (abs(result.double - double) < 3.5 * result.double_se).all()


@pytest.mark.parametrize("nb_inner", [1, 7])
def test_the_cube_of_a_mean_has_its_closed_form(nb_inner):
    moments = np.array([X.mean() ** 3, X.mean() * np.mean(X**2), np.mean(X**3)])
    step = chang_hall.moment_step(len(X))
    plain, once, twice = moments[0], (step @ moments)[0], (step @ step @ moments)[0]
    result = bias_correct(X, 400_000, cube, nb_inner=nb_inner, vectorized=True, rng=1)
    assert result.estimate == pytest.approx(plain)
    assert_within_error(result, 2 * plain - once, 3 * plain - 3 * once + twice)
    assert result.bias == pytest.approx(plain - result.double)


def test_the_variance_gains_an_order_with_each_level():
    def variance(x, rows, parm):
        return x[rows].var(axis=-1)

    result = bias_correct(Y, 400_000, variance, weight=False, vectorized=True, rng=1)
    assert_within_error(result, Y.var() * (1 + 1 / 7), Y.var() * (1 + 1 / 7 + 1 / 49))
    assert abs(result.double - result.single) > 3.5 * result.se


@pytest.mark.parametrize("nb_inner", [1, 4])
def test_errors_follow_theorem_1(nb_inner):
    """For a mean, the variances are τ²/(nB) and (4 + 1/C) times that, as n grows."""
    x = np.random.default_rng(3).normal(size=200)
    result = bias_correct(
        x, 20_000, lambda x, w, parm: w @ x / 200, nb_inner=nb_inner, vectorized=True, rng=1
    )
    unit = x.var() / (200 * 20_000)
    assert result.single_se**2 == pytest.approx(unit, rel=0.04)
    assert result.double_se**2 == pytest.approx((4 + 1 / nb_inner) * unit, rel=0.04)


def test_rows_together_keep_the_covariance_and_independent_samples_lose_it():
    def together(x, w, parm):
        return (w @ x / len(x)).prod(axis=-1)

    def apart(samples, w, parm):
        return (w[0] @ samples[0]) * (w[1] @ samples[1]) / 144

    plain, bias = X.mean() ** 2, X.var() / 12
    result = bias_correct(np.c_[X, X], 100_000, together, vectorized=True, rng=1)
    assert_within_error(result, plain - bias, plain - bias * (1 + 1 / 12))
    result = bias_correct((X, X), 100_000, apart, paired=False, vectorized=True, rng=1)
    assert_within_error(result, plain, plain)
    assert bias > 10 * result.se


def test_all_ways_of_calling_see_the_same_resamples():
    frame = pd.DataFrame({"v": np.r_[X, Y], "group": ["x"] * 12 + ["y"] * 7})

    def by_weights(samples, w, parm):
        return (w[0] @ samples[0] / 12) / (w[1] @ samples[1] / 7)

    def by_rows(samples, rows, parm):
        return samples[0][rows[0]].mean(axis=-1) / samples[1][rows[1]].mean(axis=-1)

    def by_frame(frame, rows, parm):
        means = frame.iloc[rows].groupby("group")["v"].mean()
        return {"ratio": means["x"] / means["y"]}

    shared = {"nb_inner": 3, "rng": 5}
    expected = bias_correct(frame, 40, by_frame, weight=False, strata="group", **shared)
    assert expected.names == ("ratio",)
    for fun, weight in ((by_weights, True), (by_rows, False)):
        for vectorized in (False, True):
            flags = {"weight": weight, "vectorized": vectorized, "paired": False}
            found = bias_correct((X, Y), 40, fun, **flags, **shared)
            np.testing.assert_allclose(found.to_frame(), expected.to_frame(), rtol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("rng", [1, sb.RSeed(1)], ids=["native", "R"])
def test_inner_resamples_come_from_their_own_outer_one_and_stratum(rng):
    strata, seen = np.arange(30) % 3, []

    def record(x, w, parm):
        seen.append(w)
        return w[:, 0]

    bias_correct(np.zeros(30), 20, record, nb_inner=5, vectorized=True, strata=strata, rng=rng)
    _, outer, inner = seen
    assert not inner[np.repeat(outer, 5, axis=0) == 0].any()
    assert (inner @ np.eye(3)[strata] == 10).all()
    assert len(np.unique(inner, axis=0)) == 100


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_parametric_sampler(vectorized):
    def sampler(mean, s, rng, size=None):
        return rng.gamma(5 / s, mean * s / 5, size)

    result = bias_correct(
        2.0, 4000, lambda m, parm: m**2, sampler=sampler, vectorized=vectorized, rng=1
    )
    assert_within_error(result, 4 * (2 - 1.2), 4 * (3 - 3 * 1.2 + 1.2**2))


def test_workers_and_checkpoints_change_nothing(tmp_path):
    expected = bias_correct(X, 130, cube, rng=4).to_frame()
    with joblib.parallel_config("threading", n_jobs=2):
        pd.testing.assert_frame_equal(bias_correct(X, 130, cube, rng=4).to_frame(), expected)
    bias_correct(X, 37, cube, rng=4, checkpoint=tmp_path / "run")
    extended = bias_correct(X, 130, cube, checkpoint=tmp_path / "run")
    pd.testing.assert_frame_equal(extended.to_frame(), expected)


def test_precision_is_relative_to_the_spread():
    result = bias_correct(1000 * X, 100, cube, nb_inner=0, vectorized=True, precision=0.02, rng=1)
    assert 2500 <= result.nb < 5000
    assert result.run.stopped == "precision"
    assert list(result.to_frame()) == ["estimate", "single", "se.single"]


def test_a_saved_result_comes_back_and_makes_a_report(tmp_path):
    result = bias_correct(X, 50, cube, names=["<b>"], rng=1)
    sb.save(result, tmp_path / "bias.sb")
    pd.testing.assert_frame_equal(sb.load(tmp_path / "bias.sb").to_frame(), result.to_frame())
    assert "50 resamples of 12 rows" in result._describe().methods


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nb": 1}, "nb must"),
        ({"nb_inner": -1}, "nb_inner"),
        ({"data": [X, Y]}, "paired=False"),
        ({"paired": False}, "tuple of samples"),
        ({"paired": False, "strata": X}, "no strata"),
        ({"names": ["a", "b"]}, "names"),
        ({"fun": lambda x, w, p: np.nan}, "not finite on the data"),
        ({"fun": lambda x, w, p: 1 if w[0] else np.nan}, r"replicate \d+: fun returned a missing"),
        ({"fun": lambda x, w, p: 1 if w[0] else np.inf}, "infinite"),
        ({"fun": lambda x, w, p: x[w > 0]}, "one shape"),
        ({"fun": lambda x, w, p: 1.0, "vectorized": True}, "for each replicate"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(sb.InputError, match=message):
        bias_correct(**{"data": X, "nb": 50, "fun": cube, "rng": 1} | change)


def test_an_error_in_the_function_names_its_place():
    with pytest.raises(ReplicateError, match=r"replicate.*ZeroDivisionError"):
        bias_correct(X, 50, lambda x, w, parm: 1 / int(w[0]), rng=1)

"""scaleboot as a user calls it."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pyscaleboot as sb

X = np.random.default_rng(0).normal(0.2, 1, 30)
SA = [0.5, 1, 2]
WIDE = 9 ** np.linspace(-1, 1, 13)


def positive(x, w, parm):
    return w @ x > 0


def mean(x, w, parm):
    return w @ x / w.sum(axis=-1)


def boot(fun=positive, data=X, nb=120, sa=SA, **options):
    return sb.scaleboot(data, nb, sa, fun, **{"onlyboot": True, "rng": 1} | options)


def assert_binomial(counts, probabilities):
    z = (counts.bp - probabilities) / np.sqrt(probabilities * (1 - probabilities) / counts.nb)
    assert np.abs(z).max() < 4


def test_probabilities_are_those_of_a_closed_form():
    counts = boot(lambda x, w, _: w[:, 0] == 0, nb=20_000, sa=[0.31, 1, 4], vectorized=True)
    sizes = np.array([97, 30, 8])
    assert_array_equal(counts.sa, 30 / sizes)
    assert_binomial(counts, (29 / 30) ** sizes)


def test_every_way_of_writing_a_region_gives_the_same_counts():
    frame = pd.DataFrame({"x": X}, index=range(100, 130))
    ways = [
        boot(vectorized=True),
        boot(lambda x, i, _: x[i].sum() > 0, weight=False),
        boot(lambda x, i, _: x[i].sum(axis=1) > 0, weight=False, vectorized=True),
        boot(lambda x, i, _: x.iloc[i]["x"].sum() > 0, frame, weight=False),
        boot(lambda x, w, _: int(np.repeat(x, w).sum() > 0), X.tolist()),
        boot(lambda x, w, limit: w @ x > limit, parm=0),
    ]
    for counts in ways:
        assert_array_equal(counts.hits, boot().hits)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("form", ["dict", "pandas"])
def test_names_come_from_the_function(form, vectorized):
    def signs(x, w, parm):
        values = {"up": w @ x > 0, "下": w @ x <= 0}
        return values if form == "dict" else (pd.DataFrame if vectorized else pd.Series)(values)

    counts = boot(signs, vectorized=vectorized)
    assert counts.names == ("up", "下")
    assert_array_equal(counts.hits, [boot().hits[0], 120 - boot().hits[0]])
    assert boot(signs, vectorized=vectorized, names=["a", "b"]).names == ("a", "b")


def test_a_function_may_reuse_its_output():
    buffer = np.zeros(1)
    kept = boot(lambda x, w, _: np.add(w @ x, 0, out=buffer), count=False)
    assert len(np.unique(kept.values[0])) == 120


def test_the_default_result_is_a_fit_with_the_run_on_record():
    fit = boot(nb=[500] * 12 + [900], sa=WIDE, onlyboot=False, models=["poly.2"], vectorized=True)
    assert list(fit.models) == ["poly.2"]
    assert fit.counts.nb.tolist() == [500] * 12 + [900]
    assert "seed 1 " in fit.counts.runs[0].sentence()


def test_a_statistic_gives_limits():
    conf = boot(mean, nb=4000, sa=WIDE, count=False, onlyboot=False, vectorized=True)
    normal = X.mean() + stats.norm.ppf([0.05, 0.95]) * X.std() / np.sqrt(len(X))
    assert_allclose(conf.to_frame()["limit"], normal, atol=0.04)


def test_an_unseeded_run_records_a_seed_that_repeats_it():
    first, second = boot(mean, count=False, rng=None), boot(mean, count=False, rng=None)
    assert first.runs[0].seed != second.runs[0].seed
    assert_array_equal(boot(mean, count=False, rng=first.runs[0].seed).values, first.values)


def test_a_generator_moves_on_and_its_runs_can_be_repeated():
    rng = np.random.default_rng(7)
    first, second = boot(rng=rng), boot(rng=rng)
    assert first.runs != second.runs
    assert_array_equal(boot(rng=np.random.default_rng(7)).hits, first.hits)
    assert_array_equal(boot(rng=second.runs[0].seed).hits, second.hits)


def test_strata_keep_their_shares():
    frame = pd.DataFrame({"group": ["b", "a", "a"] * 10})

    def sizes(x, w, parm):
        return np.bincount(x["group"] == "a", w)

    kept = boot(sizes, frame, nb=20, count=False, strata="group")
    assert [np.unique(v, axis=0).tolist() for v in kept.values] == [
        [[20, 40]],
        [[10, 20]],
        [[5, 10]],
    ]


@pytest.mark.parametrize("vectorized", [False, True])
def test_parametric_sampling_gives_the_exact_probabilities(vectorized):
    def normal(y, s, rng, size=None):
        return rng.normal(y, np.sqrt(s), size)

    options = {"sampler": normal, "vectorized": vectorized, "parm": 0}
    counts = boot(lambda y, limit: y <= limit, 1.0, 5000, [0.31, 1, 4], **options)
    assert counts.sa.tolist() == [0.31, 1, 4]
    assert_binomial(counts, stats.norm.cdf(-1 / np.sqrt(counts.sa)))


@pytest.mark.parametrize("vectorized", [False, True])
def test_parametric_replicates_never_repeat(vectorized):
    options = {"sampler": lambda y, s, rng, size=None: rng.random(size), "vectorized": vectorized}
    kept = boot(lambda y, _: y, None, 1200, [1, 1], count=False, **options)
    assert len(np.unique(kept.values)) == 2400


def test_an_error_names_its_scale_and_replicate():
    calls = iter(range(120 + 72))
    with pytest.raises(sb.PyscalebootError) as caught:
        boot(lambda x, w, _: next(calls) > 0)
    assert "scale number 2 (σ² = 1), replicate 73: StopIteration" in str(caught.value)
    assert isinstance(caught.value.__cause__, StopIteration)
    with pytest.raises(sb.PyscalebootError, match="replicates 1 to 120: ZeroDivisionError"):
        boot(lambda x, w, _: 1 / 0, vectorized=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fun": mean}, "replicate 1: fun must return True or False.*count=False"),
        ({"fun": lambda *_: np.nan}, "missing value"),
        ({"fun": lambda *_: np.nan, "count": False}, "missing value"),
        ({"fun": lambda *_: np.ma.masked}, "missing value"),
        ({"fun": lambda *_: None}, "truth values or numbers; got None"),
        ({"fun": lambda *_: pd.NA}, "truth values or numbers"),
        ({"fun": lambda *_: "1"}, "truth values or numbers"),
        ({"fun": lambda *_: [[True]]}, "a value or a vector"),
        ({"fun": lambda *_: []}, "a value or a vector"),
        ({"fun": lambda x, w, _: w[w > 0] > 1}, "one shape"),
        ({"fun": lambda x, i, _: i > 1, "weight": False}, "scale number 2.*the same values"),
        ({"fun": lambda x, w, _: {int(w[0]): True}}, "same names"),
        ({"fun": lambda x, w, _: {int(w.sum()): True}}, "got '30' after '60'"),
        ({"fun": lambda *_: True, "vectorized": True}, "each of the 120 replicates"),
        ({"fun": lambda *_: [1, 2], "count": False, "onlyboot": False}, "one statistic"),
        ({"fun": "mean"}, "fun must be a function"),
        ({"names": ["a", "b"]}, "name all 1 values of fun"),
        ({"data": 3}, "data must be an array"),
        ({"data": []}, "one row or more"),
        ({"nb": 10**14, "count": False}, "keeping every replicate needs about"),
        ({"nb": 0}, "nb must be positive"),
        ({"nb": [5, 5]}, "each of the 3 scales"),
        ({"sa": [1, -1]}, "positive scales"),
        ({"strata": [1, 2]}, "each of the 30 rows"),
        ({"strata": "group"}, "name of a column"),
        ({"strata": [None] + [1] * 29}, "position 0 is missing"),
        ({"sampler": print, "strata": [1] * 30}, "a sampler replaces"),
        ({"sampler": print, "rng": sb.RSeed(1)}, "RSeed repeats R's draws of rows"),
        ({"fun": sb.countw_assmax, "weight": False}, "take weights"),
        ({"fun": lambda *_: 1 / 0, "models": ["nonsense"]}, "nonsense"),
        ({"rng": -1}, "rng must be"),
        ({"rng": "7"}, "rng must be"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"precision": 5}, "as a fraction"),
        ({"max_nb": 1000}, "give precision or settle too"),
        ({"precision": 0.01, "max_nb": 50}, "at least nb"),
        ({"checkpoint": True}, "checkpoint must be a path"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(sb.InputError, match=message):
        boot(**options)


@pytest.mark.parametrize("arguments", [(1.5,), (2**31,), (None,), (np.nan,), (True,), (1, "old")])
def test_rseed_takes_only_what_r_takes(arguments):
    with pytest.raises(sb.InputError):
        sb.RSeed(*arguments)


@pytest.mark.slow
def test_importing_the_engine_loads_no_compiler():
    code = "import sys, pyscaleboot.resampling; assert not {'numba', 'joblib'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_what_lies_beneath_a_mask_never_reaches_a_function():
    data = np.ma.masked_equal([2, -999, 2, 2], -999)
    options = {"count": False, "onlyboot": True, "weight": False, "rng": 1}
    kept = sb.scaleboot(data, 20, [0.1], lambda x, rows, _: x[rows].mean(), **options)
    assert set(kept.values[0]) == {2}
    with pytest.raises(sb.InputError, match="missing value"):
        sb.scaleboot(data, 20, [0.1], lambda x, rows, _: np.asarray(x)[rows].mean(), **options)


@pytest.mark.parametrize(
    ("keyword", "advice"),
    [("seed", r"rng=sb.RSeed\(3\)"), ("cluster", "workers=m"), ("nofit", "onlyboot=True")],
)
def test_rs_keywords_are_answered_with_ours(keyword, advice):
    with pytest.raises(sb.InputError, match=advice):
        sb.scaleboot(np.eye(3), 5, [1], sb.countw_assmax, **{keyword: 3})

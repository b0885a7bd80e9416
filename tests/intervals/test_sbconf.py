import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import ncx2, norm

import pyscaleboot as sb
from pyscaleboot.replicates import Replicates

SA = 9.0 ** np.linspace(-1, 1, 13)
pytestmark = pytest.mark.filterwarnings("error")


def sphere(distance, nb=10_000, seed=1, dimension=4):
    rng = np.random.default_rng(seed)
    return [np.sqrt(s * rng.noncentral_chisquare(dimension, distance**2 / s, nb)) for s in SA]


def normal(nb=10_000, seed=1):
    rng = np.random.default_rng(seed)
    return [rng.normal(0, s**0.5, nb) for s in SA]


@pytest.mark.parametrize(("model", "k"), [("poly.2", 2), ("poly.3", 3), ("average", 3)])
@pytest.mark.parametrize("distance", [6, 12])
def test_exact_limits_for_the_distance_of_a_normal_mean(distance, model, k):
    probs = (0.025, 0.05, 0.5, 0.95, 0.975)
    exact = [brentq(lambda t, q=q: ncx2.sf(distance**2, 4, t**2) - q, 0, 30) for q in probs]
    conf = sb.sbconf(sphere(distance), SA, probs=probs, model=model, k=k)
    assert conf.status == ("ok",) * 5
    assert (abs(conf.limit - exact) < 3.5 * conf.se).all()
    assert (conf.se < 0.1).all()


def test_k_1_gives_the_quantiles_at_scale_1():
    conf = sb.sbconf(sphere(6), SA, model="poly.3", k=1)
    assert (abs(conf.limit - np.sqrt(ncx2.ppf([0.05, 0.95], 4, 36))) < 3 * conf.se).all()


def test_large_scales_reach_beyond_one_in_nb():
    probs = [1e-6, 1 - 1e-6]
    conf = sb.sbconf(normal(), SA, probs=probs, model="poly.1")
    assert (abs(conf.limit - norm.ppf(probs)) < 3 * conf.se).all()


@pytest.mark.parametrize("model", ["poly.2", "sing.3", "average", "best"])
def test_sbfit_at_the_limit_gives_the_probability(model):
    values = sphere(6)
    conf = sb.sbconf(values, SA, model=model, k=3, s=0.8, sp=-0.9)
    hits = [[(x <= limit).sum() for x in values] for limit in conf.limit]
    summary = sb.sbfit(sb.Counts(hits, 10_000, SA)).summary(k=3, s=0.8, sp=-0.9)
    table = summary.to_frame(select=model)
    assert (abs(table["k.3"] - conf.probs) < 0.15 * table["se.k.3"]).all()


@pytest.mark.slow
def test_standard_errors_match_the_spread_between_runs():
    runs = [sb.sbconf(sphere(6, 1000, seed), SA, models="poly.2") for seed in range(120)]
    ratio = np.mean([run.se for run in runs], axis=0) / np.std([r.limit for r in runs], axis=0)
    np.testing.assert_allclose(ratio, 1, atol=0.2)


def test_limits_follow_an_increasing_map():
    values = sphere(6, 2000)
    mapped = sb.sbconf([np.exp(x) for x in values], SA)
    np.testing.assert_allclose(np.log(mapped.limit), sb.sbconf(values, SA).limit, rtol=1e-14)


def test_a_limit_does_not_depend_on_the_others():
    values = sphere(6, 2000)
    together = sb.sbconf(values, SA, probs=[0.95, 0.3, 0.05])
    assert together.limit[2] == sb.sbconf(values, SA, probs=0.05).limit[0]
    assert list(together.to_frame().index) == [0.95, 0.3, 0.05]
    assert list(together.to_frame()) == ["limit", "se", "status"]


def test_every_form_of_replicates_gives_the_same_limits():
    values = sphere(6, 500)
    expected = sb.sbconf(values, SA).limit
    for given_as in (
        (Replicates(values, SA),),
        (np.array(values), list(SA)),
        ([x[:, None] for x in values], SA),
        (pd.DataFrame(np.transpose(values)), SA),
        (values[::-1], SA[::-1]),
    ):
        np.testing.assert_allclose(sb.sbconf(*given_as).limit, expected, rtol=1e-12)


def test_an_earlier_result_lends_its_settings():
    values = sphere(6, 2000)
    again = sb.sbconf(sb.sbconf(values, SA, probs=0.9, model="poly.4"), k=3)
    assert (again.model, again.k) == ("poly.4", 3)
    assert again.limit == sb.sbconf(values, SA, probs=0.9, model="poly.4", k=3).limit


def test_infinite_replicates_count_as_large():
    values = normal(2000)
    conf = sb.sbconf([np.where(abs(x) > 4, x * np.inf, x) for x in values], SA)
    assert (abs(conf.limit - sb.sbconf(values, SA).limit) < 0.3 * conf.se).all()


def two_humps():
    rng = np.random.default_rng(2)
    return [x + 8 * (rng.random(len(x)) < 0.5 / (1 + s)) for x, s in zip(normal(), SA, strict=True)]


@pytest.mark.parametrize(
    ("values", "prob", "status", "words"),
    [
        (sphere(2), 0.05, "tail", "too few replicates"),
        (normal(200), 1e-14, "tail", "too few replicates"),
        (normal(8), 0.5, "tail", "no threshold has 5"),
        (two_humps(), 0.3, "not monotone", "more than once"),
        ([x > 0.3 for x in normal()], 0.95, "discrete", "tie near"),
        ([np.maximum(x, -1) for x in normal()], 0.05, "discrete", "tie near -1"),
        ([np.full(100, 0.1)] * 13, 0.05, "constant", "does not vary"),
        ([0.1 + 1e-17 * x for x in normal(100)], 0.05, "constant", "does not vary"),
    ],
)
def test_undetermined_limits_have_a_status_and_a_reason(values, prob, status, words):
    with pytest.warns(sb.PyscalebootWarning, match=words) as caught:
        conf = sb.sbconf(values, SA, probs=prob)
    assert len(caught) == 1
    assert conf.status == (status,)
    assert np.isnan([conf.limit, conf.se]).all()
    assert words in conf.reason[0]
    assert words in " ".join(repr(conf).split())
    for picture in conf._describe().pictures:
        picture.draw(None)


def test_a_discrete_limit_is_the_value_at_the_jump():
    with pytest.warns(sb.PyscalebootWarning, match="jumps"):
        conf = sb.sbconf([np.round(x) for x in normal()], SA)
    assert conf.status == ("discrete", "discrete")
    assert list(conf.limit) == [-2, 2]  # P(X < 1.5) < 0.95 < P(X < 2.5)
    assert np.isnan(conf.se).all()


def test_fine_rounding_is_not_discrete():
    assert sb.sbconf([np.round(x, 2) for x in normal()], SA).status == ("ok", "ok")


def test_a_poor_fit_is_noted():
    conf = sb.sbconf(sphere(6), SA, model="poly.1")
    assert "poly.1 fits poorly" in conf._describe().warnings[0]
    assert not sb.sbconf(normal(), SA)._describe().warnings


@given(
    st.lists(st.sampled_from([0, 0.5, 1, 2, 1e9, -1e-9, np.inf]), min_size=1, max_size=4),
    st.integers(1, 300),
    st.sampled_from([0, 1e-3, 1]),
    st.sampled_from(["poly.2", "average", "best"]),
)
def test_a_limit_is_ok_or_explained(atoms, nb, noise, model):
    rng = np.random.default_rng(nb)
    values = [rng.choice([0, *atoms], nb) + noise * rng.normal(0, s, nb) for s in SA[::3]]
    with warnings.catch_warnings(action="ignore", category=sb.PyscalebootWarning):
        conf = sb.sbconf(values, SA[::3], probs=[0.01, 0.5, 0.9], model=model)
    for limit, se, status, reason in zip(
        conf.limit, conf.se, conf.status, conf.reason, strict=True
    ):
        assert (np.isfinite(limit) and 0 < se < np.inf) == (status == "ok") == (not reason)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sa": None}, "together with sa"),
        ({"sa": SA[:5]}, "5 arrays"),
        ({"probs": [5, 95]}, "fractions"),
        ({"probs": []}, "probs"),
        ({"k": 0}, "k must"),
        ({"s": 0}, "s must"),
        ({"model": "cubic"}, "unknown model"),
        ({"model": ["poly.2"]}, "model must"),
        ({"model": "poly.14"}, "poly.14 cannot be fitted"),
        ({"replicates": [[1, np.nan]] * 13}, "missing"),
        ({"replicates": [[np.inf]] * 13}, "infinite"),
        ({"replicates": np.ones((13, 5, 2))}, "one statistic"),
        ({"replicates": Replicates(normal(5), SA)}, "own scales"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(sb.InputError, match=message):
        sb.sbconf(**{"replicates": normal(50), "sa": SA} | change)


def test_the_three_plots():
    conf = sb.sbconf(normal(), SA)
    ax = conf.plot()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == list(conf.fit.models)
    for yval, truth in (("pvalue", norm.cdf), ("zvalue", np.negative)):
        curve, *marks = conf.plot(yval=yval).lines
        t, y = curve.get_data()
        np.testing.assert_allclose(y[abs(t) < 2], truth(t[abs(t) < 2]), atol=0.05)
        assert [mark.get_xdata()[0] for mark in marks[2:]] == list(conf.limit)
    with pytest.raises(sb.InputError, match="yval"):
        conf.plot(yval="psi")


def test_saved_limits_come_back(tmp_path):
    conf = sb.sbconf(sphere(6, 500), SA, model="average")
    sb.save(conf, tmp_path / "conf.sb")
    loaded = sb.load(tmp_path / "conf.sb")
    pd.testing.assert_frame_equal(loaded.to_frame(), conf.to_frame())
    pd.testing.assert_frame_equal(sb.sbconf(loaded).to_frame(), conf.to_frame())


@pytest.mark.parametrize(
    ("probs", "limits", "expected"),
    [
        (
            [0.025, 0.975],
            [0.41, 0.78],
            ["With 95% confidence, the value lies between 0.41 and 0.78."],
        ),
        ([0.05, 0.95], [np.nan, 3], ["With 95% confidence, the value is at most 3."]),
        ([0.1], [0.0], ["With 90% confidence, the value is at least 0."]),
        (
            [0.05, 0.95],
            [1e5 + 0.1, 1e5 + 0.3],
            ["With 90% confidence, the value lies between 100000.1 and 100000.3."],
        ),
        ([0.05, 0.95], [np.nan, np.inf], []),
    ],
)
def test_limits_in_words(probs, limits, expected):
    from pyscaleboot.intervals.result import limit_sentences

    assert list(limit_sentences(np.array(probs), np.array(limits))) == expected

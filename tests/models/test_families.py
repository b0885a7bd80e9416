import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import binom, ndtr

import pyscaleboot as sb
from pyscaleboot.models.jet import Jet
from pyscaleboot.models.links import bivariate_probit
from pyscaleboot.models.names import model_named

SA = 9 ** np.linspace(-1, 1, 13)


@pytest.mark.parametrize("k", [1, 3, 12, 25])
def test_a_cone_extrapolates_as_the_series_of_a_square_root(k):
    order = np.arange(k)
    assert sb.sbpsi("sing", [0, 1, 1], k=k) == pytest.approx(binom(0.5, order) @ (-2.0) ** order)


def test_sbpsi_gives_the_curve_for_one_term():
    assert_allclose(sb.sbpsi("poly.3", [1, 2, 3], SA), 1 + 2 * SA + 3 * SA**2)
    with pytest.raises(sb.InputError, match="3 coefficients"):
        sb.sbpsi("poly.3", [1, 2])


@pytest.mark.parametrize("outside", [False, True])
def test_a_ball_is_recovered_with_its_exact_pvalue(outside):
    bp, exact = stats.ncx2.cdf(9 / SA, 4, 16 / SA), stats.ncx2.sf(16, 4, 9)
    if outside:
        bp, exact = 1 - bp, 1 - exact
    fit = sb.sbfit(bp, 1e6, SA, models="sphe.3", penalty=False)
    sign = -1 if outside else 1
    assert_allclose(sb.coef(fit).iloc[0], [sign, sign * np.log(4 / 3), np.log(4)], atol=1e-4)
    assert fit.summary().to_frame("sphe.3")["chisq"].iloc[0] == pytest.approx(exact, abs=1e-5)


def test_the_outside_of_a_distant_ball_mirrors_its_inside():
    inside, outside = (sb.sbpsi("sphe", [sign * 6, sign * 0.3, 1]) for sign in (1, -1))
    assert inside > 5 and outside == pytest.approx(-inside)


def test_a_slab_has_the_two_sided_and_the_posterior_pvalue():
    bp = ndtr(-0.5 / np.sqrt(SA)) - ndtr(-2 / np.sqrt(SA))
    fit = sb.sbfit(bp, 1e6, SA, models="poa1.2", penalty=False)
    for kind, sign in (("frequentist", 1), ("Bayesian", -1), (0.5, 0)):
        p = fit.summary(type=kind).to_frame()["k.3"].iloc[0]
        assert p == pytest.approx(ndtr(-0.5) + sign * ndtr(-2), abs=1e-7)


@pytest.mark.parametrize("name", sb.sbmodelnames(5, False, True, True))
def test_surfaces_trade_places_without_changing_the_curve(name):
    model = model_named(name)
    beta = np.array([[-2.0 * model.side, 0.05, 0.01, 0.002, 0]])
    beta[0, model.surface.size :] = [2.5, -0.02][: model.gaps]
    traded = model.canonical(beta)
    assert traded[0, 0] == pytest.approx(-0.5 * model.side)
    assert_allclose(model.curve(traded, SA[:9]), model.curve(beta, SA[:9]))


def test_two_step_cells_are_bivariate_normal():
    z1, z2, rho = np.array([[0.3, -1, 0, 2, -0.4], [1, 0.5, 0, -1, -2], [0.5, 0.9, 0.3, -0.2, 0.7]])
    outcomes = bivariate_probit(Jet(z1), Jet(z2), Jet(rho)).outcomes
    both = np.array(
        [
            stats.multivariate_normal.cdf([-a, -b], cov=[[1, r], [r, 1]], abseps=1e-9)
            for a, b, r in zip(z1, z2, rho, strict=True)
        ]
    )
    cells = [both, ndtr(-z1) - both, ndtr(-z2) - both, ndtr(z1) - ndtr(-z2) + both]
    assert_allclose([np.exp(outcome.log_p) for outcome in outcomes], cells, atol=1e-8)


def test_two_step_models_need_two_step_counts():
    bp = ndtr(-1 / np.sqrt(SA))
    with pytest.warns(sb.PyscalebootWarning, match="pom.3 is left out: it needs two-step"):
        sb.sbfit(bp, 1000, SA, models=["poly.2", "pom.3"])
    with pytest.raises(sb.InputError, match="other order"):
        sb.sbfit(bp, 1000, SA, bpm=[bp / 2, bp], sam=1)


@pytest.mark.parametrize("root", [np.sqrt, math.sqrt], ids=["arrays", "scalars"])
def test_a_users_model_matches_its_built_in_twin(root):
    def psi(beta, s):
        return beta[0] + beta[1] * s / (1 + beta[2] * (root(s) - 1))

    own = sb.Model(
        "mine", psi, [0, 0.1, 0.5], lower=[-10, -10, 0], upper=[10, 10, 1], penalty=[0.1, 1, 1]
    )
    bp = ndtr(-sb.sbpsi("sing", [1, 0.4, 0.5], SA) / np.sqrt(SA))
    summary = sb.sbfit(sb.sbfit(bp, 1e5, SA, models=[own, "sing.3"])).summary(k=range(1, 6))
    assert_allclose(
        sb.sbpval(summary, "mine", sd=True), sb.sbpval(summary, "sing.3", sd=True), atol=1e-5
    )


def test_a_users_model_is_saved_without_its_function(tmp_path):
    line = sb.Model("line", lambda beta, s: beta[0] + beta[1] * s, [0, 0])
    fit = sb.sbfit(ndtr(-1 / np.sqrt(SA)), 1000, SA, models=line)
    sb.save(fit.summary(), tmp_path / "summary")
    loaded = sb.load(tmp_path / "summary")
    assert loaded.to_frame()["k.3"].iloc[0] == pytest.approx(ndtr(-1))
    with pytest.raises(sb.InputError, match="own model"):
        loaded.fit.summary()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"name": "poly.2"}, "name"),
        ({"psi": 3}, "function"),
        ({"psi": lambda beta, s: np.nan}, "finite"),
        ({"lower": [0, 0, 0]}, "1 or 2 numbers"),
        ({"lower": 1, "upper": 0}, "below"),
    ],
)
def test_a_bad_model_is_refused(change, message):
    with pytest.raises(sb.InputError, match=message):
        sb.Model(**{"name": "m", "psi": lambda beta, s: beta[0], "start": [0, 0]} | change)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pyscaleboot.PyscalebootWarning")
def test_every_family_gives_pvalues_for_counts_of_any_shape():
    nearly_all = [
        10_000,
        10_000,
        10_000,
        9996,
        9992,
        9974,
        9919,
        9852,
        9766,
        9687,
        9647,
        9659,
        9713,
    ]
    noise = np.random.default_rng(1).integers(0, 10_000, 13)
    hits = np.array([nearly_all, noise, np.arange(13) == 6])
    counts = sb.Counts(np.vstack([hits, 10_000 - hits]), 10_000, SA)
    fit = sb.sbfit(counts, models=sb.sbmodelnames(range(1, 6), True, True, True, sphe=3))
    pvalues = sb.sbpval(fit.summary(), "all").to_numpy()
    assert ((pvalues >= 0) & (pvalues <= 1)).all()

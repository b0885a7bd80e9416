import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.polynomial import polyval
from numpy.testing import assert_allclose
from scipy.special import log_ndtr, ndtr, ndtri

import pyscaleboot as sb
from pyscaleboot.fitting.example import tree_seven
from pyscaleboot.fitting.sbfit import fit_counts

SA = 9 ** np.linspace(-1, 1, 13)
PAPER_MODELS = ["poly.1", "poly.2", "poly.3", "poly.4", "sing.3"]
WIDE_SIZES = [873984, 346840, 137643, 54624, 21677, 8602, 3414, 1354, 537, 213, 84, 33, 13]
WIDE_HITS = [0, 0, 0, 0, 1, 146, 1499, 4017, 5942, 6703, 6794, 5827, 5395]
WIDE = sb.Counts(WIDE_HITS, 100_000, 3414 / np.array(WIDE_SIZES))


def exact_bp(beta0, beta1, sa=SA):
    return ndtr(-(beta0 + beta1 * sa) / np.sqrt(sa))


@pytest.mark.parametrize(
    ("counts", "aic", "pvalues"),
    [
        (
            tree_seven(),
            [12708.7, 72.1499, -5.88955, -7.11184, -10.2022],
            {
                "poly.1": [0.00634867],
                "poly.2": [0.0152759, 0.0832069],
                "poly.3": [0.0150787, 0.101705, 0.123043],
                "poly.4": [0.0148836, 0.103404, 0.141349, 0.15179],
                "sing.3": [0.0148513, 0.101876, 0.142387, 0.171631],
            },
        ),
        (
            WIDE,
            [175038.83957, 16987.97544, 3969.34131, 1140.10521, 6.02543],
            {
                "poly.1": [0.00001075086],
                "poly.2": [0.00262378, 0.00530890],
                "poly.4": [0.0109968, 0.0387904, 0.0393685, 0.0393712],
                "sing.3": [0.01478993, 0.09675557, 0.13249179, 0.15748680],
            },
        ),
    ],
    ids=["narrow", "wide"],
)
def test_tree_seven_of_report_b431(counts, aic, pvalues):
    fit = sb.sbfit(counts, models=PAPER_MODELS, penalty=False)
    assert_allclose(sb.sbaic(fit).iloc[0], aic, rtol=1e-5)
    for model, expected in pvalues.items():
        summary = fit.summary(k=range(1, len(expected) + 1), sk=())
        assert_allclose(sb.sbpval(summary, model).iloc[0], expected, rtol=5e-5)


def test_the_report_stopped_short_of_the_optimum_of_poly_3_in_its_wide_case():
    fit = fit_counts(WIDE, "poly.3", penalty=False)
    assert fit.fits[0].aic[0] < 3969.3413 - 0.01

    # The report's p-values give its coefficients, and those its AIC. The third is rounded too
    # coarsely for that, so take the best value that rounds to it.
    def aic_at(third):
        q = -ndtri([0.00713357, 0.0196665, 0.0197451 + 1e-7 * third])
        beta = np.linalg.solve([[1, 1, 1], [1, -1, -3], [1, -1, 1]], q)
        z = polyval(WIDE.sa, beta) / np.sqrt(WIDE.sa)
        theirs = -(WIDE.hits @ log_ndtr(-z) + (WIDE.nb - WIDE.hits) @ log_ndtr(z))
        return (fit.fits[0].aic + 2 * (theirs - fit.fits[0].objective))[0]

    assert min(map(aic_at, np.linspace(-1, 1, 101))) == pytest.approx(3969.3413, abs=0.002)


@pytest.mark.parametrize(("counts", "size"), [*((tree_seven(), m) for m in range(1, 6)), (WIDE, 3)])
def test_poly_is_a_probit_glm(counts, size):
    import statsmodels.api as sm

    design = -(counts.sa[:, None] ** (np.arange(size) - 0.5))
    outcomes = np.column_stack([counts.hits[0], counts.nb - counts.hits[0]])
    family = sm.families.Binomial(sm.families.links.Probit())
    model = sm.GLM(outcomes, design, family=family)
    glm = model.fit(tol=1e-13)
    fit = fit_counts(counts, f"poly.{size}", penalty=False)
    assert_allclose(sb.coef(fit).iloc[0], glm.params, atol=1e-7)
    assert_allclose(fit.to_frame()["rss"], glm.deviance, rtol=1e-8)
    observed = np.linalg.inv(-model.hessian(glm.params, observed=True))
    assert_allclose(fit.cov(f"poly.{size}"), observed, rtol=1e-4)


def test_plain_likelihood_is_free_of_the_bounds():
    sa = np.geomspace(20, 200, 7)
    bp = exact_bp(12, 0.01, sa)
    free, bounded = (
        fit_counts(sb.Counts(bp * 1e4, 1e4, sa), "poly.2", penalty).to_frame().iloc[0]
        for penalty in (False, True)
    )
    assert_allclose([free.beta0, free.beta1], [12, 0.01], atol=1e-6)
    assert (bounded.beta0, bounded["se.beta0"], bounded.df) == (10, 0, 5)
    assert "bound" in bounded.status


@pytest.mark.parametrize("penalty", [True, False])
def test_empty_full_and_single_hit_counts(penalty):
    hits = np.vstack([np.zeros(13), np.full(13, 1000), np.eye(13), 1000 - np.eye(13)])
    frame = fit_counts(sb.Counts(hits, 1000, SA), penalty=penalty).summary(k=[1, 2, 3]).to_frame()
    pvalues = frame.filter(regex=r"^s?k\.")
    assert (pvalues.iloc[0] == 0).all() and (pvalues.iloc[1] == 1).all()
    assert list(frame.status[:2]) == ["degenerate"] * 2
    assert frame.status[2:].str.contains("unreliable").all()
    assert not frame.isna().any(axis=None)
    assert ((pvalues >= 0) & (pvalues <= 1)).all(axis=None)


@pytest.mark.parametrize(
    ("x", "sa", "message"),
    [
        (100 * exact_bp(1, 0.2), SA, "percentages"),
        (np.rint(1e4 * exact_bp(1, 0.2)), SA, r"look like counts"),
        (exact_bp(1.7, 0.3), 1 / SA, "look like r"),
        (exact_bp(1, 0.2), pd.Series(1 / SA, name="r"), "named r"),
        (np.tile(exact_bp(1, 0.2), (2, 1)).T, SA, "transposed"),
        (np.r_[np.nan, exact_bp(1, 0.2)[1:]], SA, "missing"),
        (-exact_bp(1, 0.2), SA, "from 0 to 1"),
        (exact_bp(1, 0.2), -SA, "positive scales"),
        (exact_bp(1, 0.2), None, "without sa"),
        (tree_seven(), SA, "has its own"),
    ],
)
def test_mix_ups_are_named(x, sa, message):
    with pytest.raises(sb.InputError, match=message):
        sb.sbfit(x, 10_000, sa)


def test_a_strongly_curved_region_can_be_insisted_on():
    fit = sb.sbfit(exact_bp(0.2, 1.3), 1e6, SA, models="poly.2", penalty=False)
    assert_allclose(sb.coef(fit).iloc[0], [0.2, 1.3], atol=1e-6)


def test_models_larger_than_the_scales_are_left_out():
    sa = np.array([0.5, 2, 2])
    with pytest.warns(sb.PyscalebootWarning, match="poly.3 is left out.*only 2 distinct"):
        fit = sb.sbfit(exact_bp(1, 0.2, sa), 1000, sa)
    assert (fit.models, list(fit.omitted)) == (("poly.1", "poly.2"), ["poly.3", "sing.3"])
    assert "sing.3 is left out" in repr(fit.summary())
    with pytest.raises(sb.InputError, match="left out"):
        fit.summary().to_frame("poly.3")
    with pytest.raises(sb.InputError, match="no model can be fitted"):
        sb.sbfit(fit, models="poly.3")


def test_poor_fits_give_numbers_a_status_and_one_warning():
    zigzag = 0.3 + 0.1 * (-1) ** np.arange(13)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        frame = sb.sbfit([zigzag, 1 - zigzag], 10_000, SA).summary().to_frame()
    assert [(w.category, w.filename) for w in caught] == [(sb.PyscalebootWarning, __file__)]
    assert frame.status.str.contains("poor").all() and frame["k.3"].between(0, 1).all()


@pytest.mark.parametrize(
    "models", ["poly.0", "sing.2", "sphe.4", "poly", "cubic.3", [], [None], ["poly.2"] * 2]
)
def test_bad_models_are_refused(models):
    with pytest.raises(sb.InputError, match="model"):
        sb.sbfit(tree_seven(), models=models)


@pytest.mark.slow
@given(st.integers(0, 2**32), st.sampled_from([10, 100, 10_000, 10**7]))
def test_fits_are_symmetric_and_independent_of_their_batch(seed, nb):
    rng = np.random.default_rng(seed)
    hits = rng.binomial(nb, exact_bp(rng.uniform(-5, 5, (4, 1)), rng.uniform(-0.5, 0.5, (4, 1))))
    fit = fit_counts(sb.Counts(np.vstack([hits, nb - hits]), nb, SA))
    p = sb.sbpval(fit.summary(k=[1, 2, 3])).to_numpy()
    assert_allclose(p[:4], 1 - p[4:], atol=1e-6)
    assert_allclose(sb.sbpval(fit_counts(fit.counts[2]).summary(k=[1, 2, 3])), p[2:3], atol=1e-9)
    assert not fit.to_frame().status.str.contains("unconverged").any()


def test_batches_are_put_back_in_order():
    beta0 = np.linspace(-2, 2, 3000)
    counts = sb.Counts(1e4 * exact_bp(beta0[:, None], 0.1), 1e4, SA)
    fit = sb.sbfit(counts, models="poly.2", penalty=False)
    assert_allclose(fit.summary(k=2).to_frame()["k.2"], ndtr(0.1 - beta0), atol=1e-6)


@pytest.mark.slow
def test_a_plain_fit_loads_nothing_heavy():
    code = (
        "import sys, pyscaleboot as sb;"
        "print(sb.sbfit([.1, .2, .25, .3], 100, [.5, 1, 2, 4]).summary());"
        "heavy = 'numba matplotlib statsmodels rdata rpy2 joblib scipy.stats scipy.optimize';"
        "sys.exit(' '.join(set(heavy.split()) & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")

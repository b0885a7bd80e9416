"""Every further family against scaleboot 1.0-1, on counts from a region of its own shape."""

from copy import copy
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyscaleboot as sb
from pyscaleboot.models import sphere
from pyscaleboot.models.family import for_every_row
from pyscaleboot.models.names import FAMILIES
from pyscaleboot.models.two_step import TwoStep
from r_compat.comparison import counts_of, objective_at, recorded

pytestmark = pytest.mark.filterwarnings("ignore::pyscaleboot.PyscalebootWarning")
R = recorded("families")
TOLERANCE = 1e-4


def pvalues(fit, expected):
    options = {"type": expected["type"], "hypothesis": expected["hypothesis"]}
    found = fit.summary(k=[1, 2, 3], **options).by_model[0]
    return np.r_[found.pv[0], found.spv[0]], np.r_[found.pe[0], found.spe[0]]


def meets_the_sign_error(case):
    """The outside of a ball, at a scale where the normal approximation takes over."""
    if case["model"] != "sphe.3" or case["beta"][1] > 0:
        return False
    return not sphere._is_exact(case["beta"], np.array(R["sa"])).all()


def with_beta2_for_u(monkeypatch):
    right = TwoStep.correlation
    monkeypatch.setattr(
        TwoStep, "correlation", lambda self, beta, s, t: right(self, [*beta[:3], beta[-1]], s, t)
    )


def test_every_family_is_recorded():
    assert {case["model"].partition(".")[0] for case in R["cases"]} == set(FAMILIES)


@pytest.mark.parametrize("case", R["cases"], ids=lambda case: case["model"])
def test_we_agree_or_find_the_better_optimum(case):
    fit = sb.sbfit(counts_of(case, R), models=case["model"])
    gain = objective_at(fit, 0, case["beta"]) - fit.fits[0].objective[0]
    assert gain > -1e-8 and fit.fits[0].df == case["df"] and fit.fits[0].converged[0]
    if gain < 1e-3:  # the same optimum
        assert fit.fits[0].aic[0] == pytest.approx(case["aic"], abs=2e-3)
        for expected in case["summaries"]:
            p, se = pvalues(fit, expected)
            assert_allclose(p, expected["p"], atol=TOLERANCE, rtol=0)
            assert_allclose(se, expected["se"], atol=TOLERANCE, rtol=0)
        if case["model"] == "sphe.3":
            chisq = fit.summary().to_frame("sphe.3")[["chisq", "se.chisq"]].iloc[0]
            assert_allclose(chisq, case["summaries"][0]["chisq"], atol=TOLERANCE, rtol=0)


@pytest.mark.parametrize("case", R["cases"], ids=lambda case: case["model"])
def test_rs_coefficients_give_rs_pvalues_and_objective(case, monkeypatch):
    """So a lower objective is a better optimum of the very same model."""
    fit = sb.sbfit(counts_of(case, R), models=case["model"])
    theirs = replace(fit, fits=(replace(fit.fits[0], beta=np.array([case["beta"]], float)),))
    for expected in case["summaries"]:
        assert_allclose(pvalues(theirs, expected)[0], expected["p"], atol=TOLERANCE, rtol=0)
    # R's two slips, which docs/migration.md lists.
    if case["model"] == "sim.5":
        with_beta2_for_u(monkeypatch)
    if meets_the_sign_error(case):
        assert objective_at(fit, 0, case["beta"]) < case["objective"]
    else:
        assert objective_at(fit, 0, case["beta"]) == pytest.approx(case["objective"], abs=1e-6)


@pytest.mark.parametrize("name", ["poa1.3", "pod1.3"])
def test_random_starts_find_no_better_optimum_for_regions_of_other_shapes(name):
    hits = [case["hits"] for case in R["cases"] if case["model"].startswith("si")]
    counts = sb.Counts(hits, R["nb"], R["sa"])
    fit = sb.sbfit(counts, models=name).fits[0]
    model, rng = copy(fit.model), np.random.default_rng(1)
    starts = rng.uniform([-2, -0.4, 0.1], [2, 0.4, 6], (20, len(hits), 3))
    model.starts = lambda _: for_every_row(starts)
    assert (fit.objective < sb.sbfit(counts, models=model).fits[0].objective + 1e-6).all()

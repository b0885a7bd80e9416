"""sbfit and summary against scaleboot 1.0-1: recorded simulations, and its own saved objects."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyscaleboot as sb
from r_compat.comparison import objective_at, recorded

pytestmark = pytest.mark.filterwarnings("ignore::pyscaleboot.PyscalebootWarning")
R = recorded("fit")
P_TOLERANCE, SE_TOLERANCE = 1e-5, 1e-4


def assert_matches(summary, expected):
    average = summary.average
    assert_allclose(np.r_[average.pv[0], average.spv[0]], expected["p"], atol=P_TOLERANCE, rtol=0)
    assert_allclose(np.r_[average.pe[0], average.spe[0]], expected["se"], atol=SE_TOLERANCE, rtol=0)
    assert summary.to_frame()["model"].iloc[0] == expected["best"]


@pytest.mark.parametrize("nb", [100, 1_000, 10_000, 100_000])
@pytest.mark.parametrize("grid", R["grids"])
def test_simulated_tables(grid, nb):
    cases = [case for case in R["cases"] if (case["grid"], case["nb"]) == (grid, nb)]
    assert len(cases) == 12
    fit = sb.sbfit(np.array([case["hits"] for case in cases]) / nb, nb, R["grids"][grid])
    summary = fit.summary(k=[1, 2, 3])
    for row, case in enumerate(cases):
        assert_matches(summary[row], case)
        assert summary.to_frame()["hypothesis"].iloc[row] == case["hypothesis"]
        assert_allclose(summary.average.tangent[row], case["tangent"], atol=1e-4)
        for j, model in enumerate(fit.fits):
            assert model.objective[row] <= objective_at(fit[row], j, case["beta"][j]) + 1e-8


@pytest.fixture(scope="module")
def large():
    counts = sb.Counts(R["options"]["hits"], 1e5, R["grids"]["nine"])
    return sb.sbfit(counts, models=R["options"]["models"])


def test_r_stops_short_of_the_optimum_of_a_large_singular_model(large):
    fit, theirs = sb.sbfit(large, models="sing.5"), R["options"]["sing5"]
    assert objective_at(fit, 0, theirs["beta"]) == pytest.approx(theirs["objective"], abs=1e-8)
    assert fit.fits[0].objective[0] < theirs["objective"] - 1e-4


def test_larger_models(large):
    expected, frame = R["options"], large.to_frame()
    assert_allclose(frame["aic"], expected["aic"], atol=1e-4)
    assert_allclose(frame["pfit"], expected["pfit"], atol=1e-5)
    both = sb.coef(large, sd=True).to_numpy()
    assert_allclose(sb.coef(large), np.array(expected["beta"], float), atol=1e-5)
    assert_allclose(both[:, 5:], np.array(expected["beta_se"], float), atol=SE_TOLERANCE)


@pytest.mark.parametrize("case", R["options"]["summaries"], ids=lambda case: str(case["arguments"]))
def test_options_of_summary(large, case):
    assert_matches(large.summary(**case["arguments"]), case)


def test_selection_by_bic(large):
    bic = sb.sbaic(large, k=np.log(large.counts.nb.sum()))
    assert_allclose(bic.iloc[0], R["options"]["bic"], atol=1e-4)
    assert_matches(large.with_aic(bic).summary(k=[2, 3]), R["options"]["by_bic"])


@pytest.mark.parametrize("case", R["psi"])
def test_sbpsi(case):
    ours = [sb.sbpsi(case["family"], case["beta"], 1.5, k, -0.7) for k in range(1, 9)]
    assert_allclose(ours, case["q"], rtol=1e-10)


@pytest.mark.parametrize("case", R["model_names"])
def test_sbmodelnames(case):
    arguments = {name.replace(".", "_"): value for name, value in case["arguments"].items()}
    assert sb.sbmodelnames(**arguments) == case["names"]


@pytest.mark.shared
@pytest.mark.parametrize("workspace", ["lung73.RData", "mam15.RData"])
def test_refitting_the_objects_of_the_r_package(shared_data, workspace):
    objects = sb.read_r(shared_data / "scaleboot-1.0-1" / workspace).values()
    stored_fits = [f for x in objects if isinstance(f := getattr(x, "fit", x), sb.Fit)]
    assert len(stored_fits) == 2
    for stored in stored_fits:
        refit = sb.sbfit(stored)
        # The tests above hold our summary to R's, so R's coefficients give R's p-values.
        theirs, ours = (fit.summary(k=[1, 2, 3]).to_frame() for fit in (stored, refit))
        gap = (ours.filter(regex=r"k\.") - theirs.filter(regex=r"k\.")).abs()
        agrees = (
            (gap.filter(regex="^s?k").max(axis=1, skipna=False) <= P_TOLERANCE)
            & (gap.filter(regex="^se").max(axis=1, skipna=False) <= SE_TOLERANCE)
            & (ours["model"] == theirs["model"])
        )
        for row in np.flatnonzero(~agrees):
            gains = [
                objective_at(refit[row], j, model.beta[row]) - refit.fits[j].objective[row]
                for j, model in enumerate(stored.fits)
            ]
            assert min(gains) > -1e-8 and max(gains) > 1e-8, stored.names[row]
        assert agrees.mean() > 0.95

"""Quick versions of the studies in benchmarks/calibration.py and tree_calibration.py."""

import numpy as np
import pytest
from scipy.special import ndtr

import pyscaleboot as sb
from benchmarks import calibration, tree_calibration
from pyscaleboot.phylo.conditional import cc_pvalue


@pytest.mark.slow
def test_rates_at_the_convex_vertex_are_those_of_shimodaira_2008():
    rate, se = calibration.rejection_rates("scaleboot: convex vertex", 600)
    assert (abs(rate[:3] - [0.134, 0.0766, 0.0661]) < 3 * se[:3]).all()
    assert rate[0] > rate[1] + 0.03


# A rate from few data sets proves little. On a flat boundary the exact p-value of each data set
# is known, and a test that matches it everywhere has the right rate.


@pytest.mark.slow
def test_between_two_tied_trees_each_pvalue_is_the_normal_tests():
    rng = np.random.default_rng(1)
    errors = []
    for _ in range(40):
        sitelh = tree_calibration.simulated(2, rng)[:, :2]
        gain = sitelh[:, 0] - sitelh[:, 1]
        exact = ndtr(-abs(gain.sum()) / np.sqrt(len(gain) * gain.var()))
        frame = sb.relltest(sitelh, 2000, rng=rng).to_frame()
        errors.append(frame[tree_calibration.TESTS[:-1]].min() - exact)
    assert np.abs(errors).max() < 0.045  # four standard errors of a proportion near 1/2
    assert np.abs(np.mean(errors, axis=0)).max() < 0.005


@pytest.mark.slow
def test_between_two_tied_pairs_au_is_the_normal_tests():
    rng = np.random.default_rng(1)
    errors = []
    for _ in range(30):
        data = rng.multivariate_normal(np.zeros(4), calibration.CHAIN, 400)
        z = (data - data.mean(axis=0)) / data.std(axis=0)
        r = np.corrcoef(data.T)[0]
        one, other = (z[:, 0] * z[:, j] - r[j] * (z[:, 0] ** 2 + z[:, j] ** 2) / 2 for j in (1, 2))
        exact = ndtr(abs(r[1] - r[2]) / np.sqrt((one - other).var() / len(data)))  # delta method
        errors.append(sb.pvclust(data, nboot=2000, rng=rng).edges["au"].iloc[0] - exact)
    assert np.abs(errors).max() < 0.06
    assert abs(np.mean(errors)) < 0.012


@pytest.mark.slow
def test_with_ten_tied_trees_cc_keeps_its_level_and_au_does_not():
    (rate, se), _ = tree_calibration.level_and_power("Simulated, 10 of 11 tied", 30)
    assert rate[0] - 2 * se[0] > 0.1
    rng = np.random.default_rng(1)
    rejected = []
    for _ in range(1500):  # cc needs no resampling, so it can have enough data sets
        sitelh = tree_calibration.simulated(10, rng)
        gains = sitelh[:, 1:] - sitelh[:, :1]
        rejected.append(cc_pvalue(gains.sum(axis=0), (gains - gains.mean(axis=0)).T) < 0.05)
    assert 0.035 < np.mean(rejected) < 0.075


@pytest.mark.filterwarnings("ignore::pyscaleboot.PyscalebootWarning")
def test_limits_for_a_correlation_agree_between_methods():
    draw, statistic, _ = calibration.PARAMETERS["correlation"]
    rng = np.random.default_rng(1)
    data = draw(rng)
    fisher = np.tanh(np.arctanh(statistic(data.mean(axis=0))) + np.array([-1.645, 1.645]) / 37**0.5)
    assert abs(np.array(calibration.limits_of(data, statistic, rng)) - fisher).max() < 0.1

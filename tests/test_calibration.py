"""Quick versions of the study in benchmarks/calibration.py."""

import numpy as np

from benchmarks import calibration


def test_rates_at_the_convex_vertex_are_those_of_shimodaira_2008():
    rate, se = calibration.rejection_rates("scaleboot: convex vertex", 600)
    assert (abs(rate[:3] - [0.134, 0.0766, 0.0661]) < 3 * se[:3]).all()
    assert rate[0] > rate[1] + 0.03


def test_a_smooth_boundary_between_trees_or_clusters_is_calibrated():
    for name in ("relltest: 2 tied trees", "pvclust: 2 tied pairs"):
        rate, _ = calibration.rejection_rates(name, 40)
        assert (rate < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 40)).all()


def test_limits_for_a_correlation_agree_between_methods():
    draw, statistic, _ = calibration.PARAMETERS["correlation"]
    rng = np.random.default_rng(1)
    data = draw(rng)
    fisher = np.tanh(np.arctanh(statistic(data.mean(axis=0))) + np.array([-1.645, 1.645]) / 37**0.5)
    assert abs(np.array(calibration.limits_of(data, statistic, rng)) - fisher).max() < 0.1

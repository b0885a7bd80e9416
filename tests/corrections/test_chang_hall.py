"""Quick versions of the simulations in benchmarks/chang_hall.py."""

import itertools

import numpy as np
import pytest

from benchmarks import chang_hall


def test_the_moment_map_against_every_resample():
    x = np.array([1.0, 2, 4, 9])
    samples = np.array(list(itertools.product(x, repeat=4)))

    def moments(y):
        return np.array([y.mean(-1) ** 3, y.mean(-1) * (y**2).mean(-1), (y**3).mean(-1)])

    np.testing.assert_allclose(chang_hall.moment_step(4) @ moments(x), moments(samples).mean(1))
    assert chang_hall.exact_cube_bias("exponential", 20)[0] == pytest.approx(1.24)


@pytest.mark.slow
@pytest.mark.parametrize("distribution", chang_hall.DISTRIBUTIONS)
def test_the_estimator_rows_of_tables_1_and_2(distribution):
    mean, _, z = chang_hall.bias_column(distribution, 20, 300)
    assert abs(z[:, 1]).max() < 3.5
    # The cube of a log-normal mean is too heavy-tailed for 300 trials to show their own error.
    assert distribution == "log-normal" or abs(z[:, 0]).max() < 3.5
    single, double = mean[:2, 1]
    assert double < 1.15 * single < 0  # for sin μ the paper's ratios are 1.25 and 1.32


@pytest.mark.slow
def test_only_the_conventional_double_bootstrap_gains_coverage():
    def upper_limit(bootstrap, **more):
        return chang_hall.coverage("exponential", "percentile", bootstrap, 500, nb=100, **more)[1]

    single, warp_speed = upper_limit("single"), upper_limit("warp-speed")
    assert max(single, warp_speed) < 0.85
    assert abs(warp_speed - single) < 0.025
    assert upper_limit("double", nb_inner=50) > max(single, warp_speed) + 0.025

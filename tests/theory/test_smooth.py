"""The sphere and the exponential mean. Figures are those of Shimodaira (2004)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import pyscaleboot as sb
from pyscaleboot.theory import ExponentialMean, Sphere

SCALES = 10 / np.array([3, 6, 10, 15, 21])
TWO_STEPS = [[10 / 6, 10 / 6], [1, 10 / 15]]


def test_normal_example():
    sphere, y = Sphere(np.sqrt(10)), [np.sqrt(26.80), 0, 0, 0]
    assert_allclose(sphere.pvalue(y), 0.05, atol=1e-4)
    assert_allclose(sphere.bp(y, SCALES), [0.0359, 0.0205, 0.0085, 0.0028, 0.0008], atol=1e-4)
    assert_allclose(sphere.bp(y, TWO_STEPS), [0.0359, 0.0205], atol=1e-4)
    assert_allclose(sphere.bp(sphere.project(y)), 0.315, atol=5e-4)


def test_exponential_example():
    region, y = ExponentialMean(10), stats.gamma.isf(0.05, 10) / 10
    assert_allclose(region.pvalue(y), 0.05)
    assert_allclose(region.bp(y, SCALES), [0.2990, 0.1875, 0.1115, 0.0622, 0.0322], atol=1e-4)
    assert_allclose(region.bp(y, TWO_STEPS), [0.3063, 0.1866], atol=1e-4)


@pytest.mark.parametrize(("n", "first", "second"), [(10, 3, 0.5), (2, 4, 2), (1000, 1, 1)])
def test_two_exponential_steps_against_adaptive_quadrature(n, first, second):
    def inside(level):
        factor = special.gammaincinv(n / first, level) * first / n
        return special.gammainc(n / second, n / second / (1.02 * factor))

    expected = integrate.quad(inside, 0, 1, epsabs=1e-9)[0]
    assert_allclose(ExponentialMean(n).bp(1.02, [[first, second]]), expected, atol=1e-6)


def test_shapes_follow_points_then_scales():
    assert Sphere(1).bp(np.ones((7, 3)), SCALES).shape == (7, 5)
    assert ExponentialMean(5).bp([1, 2, 3], TWO_STEPS).shape == (3, 2)
    assert np.shape(ExponentialMean(5).bp(1.2)) == np.shape(Sphere(1).bp([1, 1])) == ()


def test_centre_projects_onto_the_sphere():
    assert np.linalg.norm(Sphere(2).project([0, 0, 0])) == 2


@pytest.mark.parametrize(
    "call",
    [
        lambda: Sphere(0),
        lambda: Sphere(1).bp(2.0),
        lambda: Sphere(1).bp([1, 1], [1, -1]),
        lambda: ExponentialMean(10).pvalue(-1),
    ],
)
def test_bad_input(call):
    with pytest.raises(sb.InputError):
        call()

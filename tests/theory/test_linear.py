"""Filters and surfaces of revolution, against the identities of Shimodaira (2006)."""

from math import factorial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from pyscaleboot.theory import Cone, SurfaceOfRevolution, bias_filter

U = np.array([0, 0.5, 1.5, 3])
OMEGA = np.linspace(0, 4, 9)


@pytest.mark.parametrize("k", [1, 2, 5])
def test_multiscale_filter_is_the_truncated_series(k):
    s = 0.25
    series = sum(((1 + s) * OMEGA**2 / 2) ** j / factorial(j) for j in range(k))
    rejection = np.exp(OMEGA**2 / 2) * (1 - bias_filter(OMEGA, k=k, s=s))
    assert_allclose(rejection, series * np.exp(-s * OMEGA**2 / 2), rtol=1e-9)


def test_iterated_filter_follows_its_recursion():
    blur = rejection = np.exp(-(OMEGA**2) / 2)
    for k in range(1, 7):
        assert_allclose(bias_filter(OMEGA, "iterated", k=k), 1 - blur * rejection, atol=1e-14)
        rejection = (1 - blur) * rejection + 1


@pytest.mark.parametrize("test", ["au", "iterated"])
@pytest.mark.parametrize("k", [2, 3, 4])
def test_polynomials_below_degree_2k_leave_no_bias(test, k):
    power = 2 * k - 2
    surface = SurfaceOfRevolution(power, dim=3)
    assert_allclose(surface.unbiased_surface(U, test, k=k), U**power, atol=1e-8)
    assert abs(surface.unbiased_surface(0, test, k=k - 1)) > 1


@pytest.mark.parametrize("test", ["au", "iterated"])
@pytest.mark.parametrize("k", [1, 3])
def test_bias_of_a_cone_is_its_filtered_spectrum(test, k):
    # |u| = (2/π) ∫ (1 − cos ωu)/ω² dω, so the vertex is off by (2/π) ∫ J/ω² dω.
    gap = integrate.quad(lambda w: bias_filter(w, test, k=k) / w**2, 0, np.inf)[0] * 2 / np.pi
    assert_allclose(SurfaceOfRevolution().unbiased_surface(0, test, k=k), gap, rtol=1e-7)


@pytest.mark.parametrize("k", [1, 2, 4])
def test_linear_theory_is_the_limit_of_a_flat_cone(k):
    slope = 1e-5
    drop = stats.norm.isf(0.05) - Cone(slope).rejection_boundary(U, k=k, s=0.8)
    linear = SurfaceOfRevolution().rejection_surface(U, k=k, s=0.8)
    assert_allclose(drop / slope, linear, atol=2e-4)


def test_classical_surfaces():
    cone, folded_mean = SurfaceOfRevolution(), stats.foldnorm.mean(U)
    assert_allclose(cone.rejection_surface(-U, "normal"), U)
    assert_allclose(cone.unbiased_surface(U, "normal"), folded_mean)
    assert_allclose(cone.rejection_surface(U, "multiple_comparisons"), U - np.sqrt(2 / np.pi))
    centred = cone.unbiased_surface(U, "multiple_comparisons")
    assert_allclose(centred, folded_mean - np.sqrt(2 / np.pi), atol=1e-12)

"""The three-population example. Figures are those of Shimodaira (2006), report B-431."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import pyscaleboot as sb
from pyscaleboot.theory import Cone, multiple_comparisons, three_populations

SLOPE = 3**-0.5
CLASSICAL = ["normal", "multiple_comparisons", "multiple_range"]
TESTS = [{"test": test} for test in CLASSICAL] + [{"k": k} for k in (1, 2, 3, 4)]
# fmt: off
SAMPLE_POINTS = [
    ((-2.5, -1, 0), "largest",
     [0.0385499, 0.0686348, 0.0790933, 0.0196601, 0.0459926, 0.0624965, 0.0796764]),
    ((-2.5, -4.5, 0), "largest",
     [0.0385499, 0.0686348, 0.0385499, 0.0384623, 0.0393149, 0.0367451, 0.0383303]),
    ((2, -1, 0), "not_largest",
     [0.0786496, 0.0230664, 0.0225127, 0.0884579, 0.0553918, 0.0625131, 0.0906105]),
    ((2, -4.5, 0), "not_largest",
     [0.0786496, 0.0230664, 0.0786496, 0.0786499, 0.0786436, 0.0787025, 0.0784167]),
]
# fmt: on
# The report prints six columns in full, and the last three only to three digits.
CONVEX = """
    0.0878106 0.0559223 0.0505433 0.0500283 0.0500008 0.05      0.0500 0.0500 0.0500
    0.05      0.0306891 0.027902  0.0276723 0.0276617 0.0276614 0.0277 0.0277 0.0277
    0.05      0.0359879 0.0413653 0.0471165 0.0494521 0.0499423 0.0500 0.0500 0.0500
    0.133921  0.0777059 0.0579416 0.0519658 0.0504033 0.0500655 0.0500 0.0500 0.0500
    0.0765524 0.0473841 0.0442656 0.0467426 0.0488128 0.0497    0.0499 0.0500 0.0500
    0.0660885 0.0451039 0.0469624 0.0501802 0.0508711 0.0504612 0.0501 0.0500 0.0500
    0.0621694 0.0460812 0.0499031 0.0517078 0.050772  0.0500083 0.0499 0.0500 0.0500"""
CONCAVE = """
    0.0121894 0.0270621 0.04085   0.0478027 0.0496991 0.0499772 0.0500 0.0500 0.0500
    0.05      0.0917547 0.12144   0.132966  0.135392  0.135667  0.136  0.136  0.136
    0.05      0.0857258 0.0949549 0.0775088 0.0592358 0.0517185 0.0502 0.0500 0.0500
    0.00844598 0.020419 0.0343131 0.0441504 0.0484996 0.0497347 0.0500 0.0500 0.0500
    0.0195445 0.039935  0.0544011 0.0566495 0.053375  0.0509713 0.0502 0.0500 0.0500
    0.0237285 0.0448911 0.0551778 0.0529767 0.0496021 0.0492008 0.0497 0.0499 0.0500
    0.0266674 0.0470522 0.053737  0.0503377 0.048924  0.0497796 0.0501 0.0501 0.0500"""


@pytest.mark.parametrize(("x", "null", "expected"), SAMPLE_POINTS)
def test_sample_points(x, null, expected):
    pvalues = three_populations(x, null=null)
    assert list(pvalues.index) == [*CLASSICAL, "k.1", "k.2", "k.3", "k.4"]
    assert_allclose(pvalues, expected, rtol=0, atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(("slope", "text"), [(SLOPE, CONVEX), (-SLOPE, CONCAVE)], ids=["+", "-"])
def test_rejection_tables(slope, text):
    printed = np.array(text.split()).reshape(7, 9)
    u = np.arange(9) / np.sqrt(2)
    mu = np.column_stack([u, -slope * u])
    table = np.array([Cone(slope).rejection_probability(mu, **test) for test in TESTS])
    assert_allclose(table[:, :6], printed[:, :6].astype(float), rtol=0, atol=1e-5)
    rounded = [[float(f"{cell:.3g}") for cell in row] for row in table[:, 6:]]
    assert_allclose(rounded, printed[:, 6:].astype(float))


def test_rates_at_the_convex_vertex():
    rates = [100 * Cone().rejection_probability([0, 0], k=k) for k in (1, 2, 3, 4)]
    assert [f"{rate:.3g}" for rate in rates] == ["13.4", "7.66", "6.61", "6.22"]


@pytest.mark.parametrize(
    ("slope", "expected"),
    [(SLOPE, [1.89931, 2.21279, 2.2733]), (-SLOPE, [1.89931, 1.27007, 1.22596])],
)
def test_critical_constants(slope, expected):
    heights = [Cone(slope).rejection_boundary(0, test) for test in CLASSICAL]
    assert_allclose(heights, expected, rtol=0, atol=1e-5)


@pytest.mark.parametrize("slope", [SLOPE, -SLOPE])
@pytest.mark.parametrize("test", TESTS, ids=str)
def test_pvalue_is_alpha_on_the_rejection_boundary(slope, test):
    cone, u = Cone(slope), np.array([-0.4, 0, 0.9, 4])
    points = np.column_stack([u, cone.rejection_boundary(u, alpha=0.01, **test)])
    assert_allclose(cone.pvalue(points, **test), 0.01, rtol=1e-6)


def test_k_populations():
    pvalues = [multiple_comparisons(2.5, k) for k in (3, 10, 100, 1000, 10000)]
    assert_allclose(pvalues, [0.0686348, 0.190831, 0.498864, 0.757308, 0.90251], atol=1e-6)
    gaps = np.array([-3, 0, 2, 30])
    assert_allclose(multiple_comparisons(gaps, 2), stats.norm.sf(gaps / np.sqrt(2)), rtol=1e-10)


@pytest.mark.parametrize("slope", [-3, -1, 0.2, SLOPE, 3])
def test_bp_against_adaptive_quadrature(slope):
    for u, v in [(0, 0), (1.5, -2), (-4, 1), (0.3, 6)]:
        for s in (0.3, 4):
            sd = np.sqrt(s)

            def density(x, u=u, v=v, sd=sd):
                folded = np.exp(-(((x - u) / sd) ** 2) / 2) + np.exp(-(((x + u) / sd) ** 2) / 2)
                return folded * special.ndtr(-(v + slope * x) / sd) / sd / np.sqrt(2 * np.pi)

            expected = integrate.quad(density, 0, 25, epsabs=0, points=[1, 2, 4])[0]
            assert_allclose(Cone(slope).bp([u, v], s), expected, rtol=1e-7)


def test_right_angle_has_a_closed_form_far_into_the_tail():
    u, v = np.array([0.0, 3, 12]), np.array([20.0, 25, 5])
    expected = stats.norm.sf((v + u) / np.sqrt(2)) * stats.norm.sf((v - u) / np.sqrt(2))
    assert_allclose(Cone(1).bp(np.column_stack([u, v])), expected, rtol=1e-9)


def test_flat_boundary_needs_no_correction():
    for k in (1, 2, 5):
        assert_allclose(Cone(0).pvalue([0.7, 2], k=k, s=0.5), stats.norm.sf(2), rtol=1e-9)


def test_vertex_follows_the_square_root_law_at_any_scale():
    # There ψ = c·√s, whose tangent at s reaches c·(s − 1)/(2√s) at −1.
    c = stats.norm.isf(1 / 3)
    assert_allclose(Cone().pvalue([0, 0], k=2, s=4), stats.norm.sf(c * 3 / 4))


@pytest.mark.parametrize("slope", [SLOPE, -SLOPE])
def test_projection_is_the_nearest_boundary_point(slope):
    points = np.random.default_rng(0).normal(scale=2, size=(50, 2))
    u = np.linspace(-10, 10, 4001)
    nearest = np.hypot(points[:, :1] - u, points[:, 1:] + slope * abs(u)).min(axis=1)
    projected = Cone(slope).project(points)
    assert_allclose(projected[:, 1], -slope * abs(projected[:, 0]))
    assert_allclose(np.linalg.norm(points - projected, axis=1), nearest, atol=3e-3)


def test_multiple_range_never_rejects_deep_inside():
    assert Cone(-SLOPE).pvalue([0, -3], "multiple_range") == 1
    assert Cone().pvalue([0, -3], "multiple_range") == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Cone(50), "slope"),
        (lambda: Cone().pvalue([1, 2, 3]), "point"),
        (lambda: Cone().pvalue([1, 2], "t"), "one of"),
        (lambda: Cone().pvalue([1, 2], k=10**6), "at most"),
        (lambda: Cone(1).pvalue([1, 2], "multiple_range"), "1/√3"),
        (lambda: Cone().rejection_boundary(0, alpha=5), "fraction"),
        (lambda: Cone().rejection_probability([0, 0], k=9), "oscillates"),
        (lambda: Cone(-SLOPE).rejection_boundary(0, "multiple_range", alpha=0.3), "not exist"),
        (lambda: three_populations([1, 2]), "three"),
        (lambda: multiple_comparisons(1, 1), "at least 2"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sb.InputError, match=message):
        call()

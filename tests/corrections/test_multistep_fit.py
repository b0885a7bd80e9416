"""`fit_multistep` on exact probabilities. Figures are those of Shimodaira (2004)."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import pyscaleboot as sb
from pyscaleboot.corrections.two_level import abc_pvalue
from pyscaleboot.theory import ExponentialMean, Sphere

FIRST, LATER = 10 / np.array([3, 6, 10, 15, 21]), [0, 10 / 6, 10 / 15]
SA = np.array([row for row in itertools.product(FIRST, LATER, LATER) if row[1] or not row[2]])
COLUMNS = [(1, 0), (2, 0), (3, 0), (2, 0.01), (3, 0.01)]  # steps and ridge
# The model, the exact p-value, n, BP and ABC; then each of COLUMNS with its standard error.
TABLE_2 = """\
normal       5   10  0.85  7.75  5.29 0.61  5.85 1.81  7.03 8.04  5.67 1.03  6.04 1.13
normal       5  100  2.73  5.25  5.01 0.37  5.05 1.16  5.08 2.93  5.04 0.78  5.06 0.97
normal       5 1000  4.12  5.03  5.00 0.32  5.00 1.05  5.00 2.22  5.00 0.72  5.00 0.89
exponential  5   10 11.15  5.00  7.53 0.31  5.28 0.77  5.09 0.95  5.77 0.60  5.13 0.68
exponential  5  100  6.73  5.00  5.90 0.30  5.03 0.94  5.01 1.50  5.25 0.67  5.04 0.81
exponential  5 1000  5.52  5.00  5.29 0.30  5.00 0.98  5.00 1.82  5.08 0.69  5.01 0.80
normal      95   10 67.84 92.33 95.26 0.18 95.20 0.41 95.02 0.51 95.21 0.34 95.07 0.37
normal      95  100 90.65 94.74 95.02 0.24 95.07 0.84 95.09 1.28 95.06 0.60 95.07 0.70
normal      95 1000 93.91 94.97 95.00 0.28 95.00 0.95 95.00 1.72 95.00 0.67 95.00 0.81
exponential 95   10 98.78 95.00 97.99 0.24 94.48 1.31 96.12 7.39 95.60 0.81 96.48 0.56
exponential 95  100 96.49 95.00 95.95 0.28 94.97 1.06 95.01 2.71 95.24 0.72 95.14 0.82
exponential 95 1000 95.50 95.00 95.30 0.29 95.00 1.02 95.00 2.19 95.08 0.70 95.02 0.81"""


def example(model="exponential", exact=0.05, n=10):
    """The region, the observation with that exact p-value, and the acceleration."""
    if model == "normal":
        return Sphere(np.sqrt(n)), [np.sqrt(stats.ncx2.isf(exact, 4, n)), 0, 0, 0], 0
    return ExponentialMean(n), stats.gamma.isf(exact, n) / n, 1 / (3 * np.sqrt(n))


@pytest.fixture(scope="module")
def bp():
    region, y, _ = example()
    return region.bp(y, SA)


@pytest.mark.parametrize("line", TABLE_2.splitlines(), ids=lambda line: "-".join(line.split()[:3]))
def test_table_2(line):
    model, *cells = line.split()
    exact, n, raw, abc, *cells = map(float, cells)
    region, y, acceleration = example(model, exact / 100, n)
    bp = region.bp(y, SA)
    fits = [sb.fit_multistep(bp, 10_000, SA, steps=k, ridge=ridge) for k, ridge in COLUMNS]
    assert_allclose([100 * fit.pvalue for fit in fits], cells[::2], rtol=0, atol=0.02)
    assert_allclose([100 * fit.se for fit in fits], cells[1::2], rtol=0, atol=0.06)
    assert {fit.status for fit in fits} == {"ok"}
    two_level = abc_pvalue(region.bp(y), region.bp(region.project(y)), acceleration)
    assert_allclose([100 * region.bp(y), 100 * two_level], [raw, abc], rtol=0, atol=0.02)


def test_coefficients_of_the_worked_example(bp):
    one, two, three = (sb.fit_multistep(bp, 10_000, SA, steps=k).gamma for k in (1, 2, 3))
    assert_allclose([one[0], -one[1] / one[0]], [1.328, -0.110], atol=1e-3)
    assert_allclose(two, [1.328, 0.144, 0.137], atol=1e-3)
    assert_allclose(three, [1.328, 0.145, 0.127, -0.018, -0.0004, -0.036], atol=1e-3)


def plain_zeta(sa, g1, g2, g3, g4, g5, g6):
    """Equation 5.5 as it is printed."""
    a, b, c = sa.T
    s1 = (a + b + c) ** -0.5
    s2 = (a * b + b * c + c * a) * s1**4
    s3 = (a * b * c + b * b * c + a * a * (b + c)) * s1**6
    s4 = a * b * c * s1**6
    first = 1 + g3 * s2 + 4 * g3**2 * s2**2 + g5 * s3 + g6 * s4
    second = g2 + g3 * s2 + 7 * g3**2 * s2**2 + g4 * s2 + 3 * g5 * s3 + 3 * g6 * s4
    return g1 * s1 * first - second / (g1 * s1)


def test_noisy_counts_with_unequal_replicates_against_curve_fit(bp):
    rng = np.random.default_rng(3)
    nb = rng.integers(5_000, 50_000, len(SA))
    noisy = rng.binomial(nb, bp) / nb
    z = stats.norm.isf(noisy)
    error = np.sqrt(noisy * (1 - noisy) / nb) / stats.norm.pdf(z)
    gamma, cov = optimize.curve_fit(plain_zeta, SA, z, [1.3, *[0.1] * 5], error, True)
    fit = sb.fit_multistep(noisy, nb, SA)
    assert_allclose(fit.gamma, gamma, atol=1e-5)
    assert_allclose(fit.gamma_se, np.sqrt(np.diag(cov)), rtol=1e-3)
    assert_allclose(fit.rss, (((plain_zeta(SA, *gamma) - z) / error) ** 2).sum())


def test_steps_come_from_sa_whatever_its_padding(bp):
    one, two = SA[:, 1] == 0, SA[:, 2] == 0
    assert_allclose(sb.fit_multistep(bp[one], 10_000, FIRST).pvalue, 0.0753, atol=1e-4)
    for sa in (SA[two], SA[two, :2], SA[two][:, [2, 0, 1]]):
        assert_allclose(sb.fit_multistep(bp[two], 10_000, sa).pvalue, 0.0528, atol=1e-4)


def test_a_result_is_refitted(bp):
    fit = sb.fit_multistep(sb.fit_multistep(bp, 10_000, SA, steps=1), steps=2, ridge=0.01)
    assert_allclose(fit.pvalue, 0.0577, atol=1e-4)


@pytest.mark.parametrize("steps", [2, 3])
@pytest.mark.parametrize("bp", [ExponentialMean(10).bp(1.01, SA), np.full(len(SA), 0.5)])
def test_gamma1_near_zero_is_flagged(bp, steps):
    with pytest.warns(sb.PyscalebootWarning, match="unstable"):
        fit = sb.fit_multistep(bp, 10_000, SA, steps=steps)
    assert fit.status == "unstable"
    assert np.isfinite([fit.pvalue, fit.se]).all()
    assert sb.fit_multistep(fit, steps=1).status == "ok"


@pytest.mark.slow
def test_many_hypotheses_with_degenerate_ones(bp):
    one_hit, rough = np.eye(len(SA))[0] / 10_000, bp + 0.02 * (-1) ** np.arange(len(SA))
    rows = [bp, 1 - bp, 0 * bp, 0 * bp + 1, one_hit, rough]
    with pytest.warns(sb.PyscalebootWarning) as caught:
        fit = sb.fit_multistep(pd.DataFrame(rows, index=[*"abcde", "$f_$"]), 10_000, SA)
    assert len(caught) == 1
    assert fit.status == ("ok", "ok", "degenerate", "degenerate", "unreliable", "poor")
    assert_allclose(fit.pvalue[:5], [0.0509, 0.9491, 0, 1, 0], atol=2e-4)
    assert fit.to_frame().loc["a", "gamma1"] == fit.gamma[0, 0]
    assert "unreliable" in repr(fit)
    for name in fit.names:
        fit.plot(name=name).figure.canvas.draw()


def test_wild_pvalues_from_few_replicates_are_flagged():
    region, y, _ = example("normal")
    noisy = np.random.default_rng(0).binomial(200, region.bp(y, SA), (20, len(SA))) / 200
    with pytest.warns(sb.PyscalebootWarning, match="more replicates"):
        frame = sb.fit_multistep(noisy, 200, SA).to_frame()
    assert frame.pvalue.max() > 0.9
    assert frame.status[frame.pvalue > 0.9].str.contains("imprecise").all()


def test_empty_rows_are_left_out(bp):
    fit = sb.fit_multistep(np.where(bp < 0.04, 0, bp), 10_000, SA)
    assert fit.df == len(SA) - 1 - 6
    assert_allclose(fit.pvalue, 0.0509, atol=5e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bp": np.full(35, 12.0)}, "percentages"),
        ({"bp": np.full(34, 0.1)}, "35 columns"),
        ({"bp": np.full(35, np.nan)}, "finite"),
        ({"sa": SA.T}, "transposed"),
        ({"sa": -SA}, "positive"),
        ({"sa": np.ones((35, 2))}, "cannot determine"),
        ({"sa": None}, "sa"),
        ({"nb": 0}, "nb"),
        ({"ridge": -1}, "ridge"),
        ({"steps": 4}, "at most 3"),
    ],
)
def test_bad_input(bp, change, message):
    with pytest.raises(sb.InputError, match=message):
        sb.fit_multistep(**{"bp": bp, "nb": 1000, "sa": SA, **change})


@pytest.mark.filterwarnings("ignore::pyscaleboot.PyscalebootWarning", "error::RuntimeWarning")
@given(st.floats(0.2, 6), st.sampled_from([2, 10, 300]), st.integers(1, 3), st.integers(0, 99))
def test_any_counts_give_a_pvalue(y, nb, steps, seed):
    rng = np.random.default_rng(seed)
    exact = stats.norm.sf((y - 2) / np.sqrt(SA.sum(axis=1)))
    fit = sb.fit_multistep(rng.binomial(nb, exact) / nb, nb, SA, steps=steps)
    assert 0 <= fit.pvalue <= 1
    assert 0 <= fit.se < np.inf

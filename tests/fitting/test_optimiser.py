"""The batched likelihood and optimiser, held to plain twins that take one row at a time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import pyscaleboot as sb
from pyscaleboot.fitting.likelihood import Objective
from pyscaleboot.fitting.optimiser import minimise
from pyscaleboot.fitting.sbfit import fit_counts
from pyscaleboot.models.names import model_named
from pyscaleboot.models.observations import Observations

SA = 4 ** np.linspace(-1, 1, 7)
BETAS = {
    "poly.3": [0.5, 0.2, -0.01],
    "sing.4": [0.5, 0.2, 0.02, 0.4],
    "sphe.3": [0.4, 0.3, 1.2],
    "poa1.3": [0.3, 0.1, 2.0],
    "pod2.4": [-0.3, -0.1, 2.0, -0.1],
    "sib1.4": [-0.3, -0.1, 0.6, 2.0],
    "sic2.5": [0.3, 0.1, 0.6, 2.0, -0.2],
    "pom.3": [0.5, 0.2, 0.7],
    "sim.4": [0.5, 0.3, 0.4, 0.7],
}


def plain_objective(beta, hits, nb):
    psi = beta[0] + beta[1] * SA / (1 + beta[2] * (np.sqrt(SA) - 1))
    z = psi / np.sqrt(SA)
    likelihood = hits @ stats.norm.logsf(z) + (nb - hits) @ stats.norm.logcdf(z)
    return np.dot([0.1, 1, 1], np.square(beta)) - likelihood


def test_the_optimum_is_that_of_a_plain_search():
    rng = np.random.default_rng(3)
    beta = rng.uniform([-2, -0.5, 0], [2, 0.5, 1], (8, 3))
    hits = rng.binomial(5000, stats.norm.sf(model_named("sing.3").curve(beta, SA) / np.sqrt(SA)))
    fit = fit_counts(sb.Counts(hits, 5000, SA), "sing.3").fits[0]
    for row, start in enumerate(beta):
        u = (0, 1) if fit.free[row, 2] else (fit.beta[row, 2],) * 2
        plain = optimize.minimize(
            plain_objective, start, (hits[row], 5000), bounds=[(-10, 10), (-10, 10), u], tol=1e-14
        )
        assert fit.objective[row] == pytest.approx(plain.fun, abs=1e-5)
        assert fit.objective[row] == pytest.approx(plain_objective(fit.beta[row], hits[row], 5000))


@pytest.mark.parametrize("steps", [1, 2])
@pytest.mark.parametrize("name", BETAS)
def test_derivatives_are_those_of_the_value(name, steps):
    outcomes = np.random.default_rng(1).integers(1, 100, (2 * steps, 1, len(SA))).astype(float)
    data = Observations(outcomes, SA, np.full(len(SA), 0.7) if steps == 2 else None)
    objective, beta = Objective(model_named(name), data, penalty=True), np.array(BETAS[name])
    moves, rows = 1e-4 * np.eye(len(beta)), np.zeros(len(beta), dtype=int)
    up, down = objective(beta + moves, rows), objective(beta - moves, rows)
    _, gradient, hessian = objective(beta[None], rows[:1])
    assert_allclose(gradient[0], (up[0] - down[0]) / 2e-4, atol=1e-5 * np.abs(gradient).max())
    assert_allclose(hessian[0], (up[1] - down[1]) / 2e-4, atol=1e-3 * np.abs(hessian).max())


def rosenbrock(x, rows):
    parts = (optimize.rosen, optimize.rosen_der, optimize.rosen_hess)
    return tuple(np.array([part(point) for point in x]) for part in parts)


@pytest.mark.parametrize(("upper", "expected"), [(np.inf, [1, 1]), (0.5, [0.5, 0.25])])
def test_negative_curvature_and_bounds(upper, expected):
    starts = np.array([[-1.2, 1], [0, 3], [0.4, -2]])
    found = minimise(rosenbrock, np.arange(3), starts, (np.full(2, -5), np.array([upper, 5])))
    assert found.converged.all()
    assert_allclose(found.x, np.tile(expected, (3, 1)), atol=1e-5)


def test_running_out_of_steps_is_reported():
    bounds = (np.full(2, -5), np.full(2, 5))
    found = minimise(rosenbrock, np.arange(1), np.array([[-1.2, 1]]), bounds, most_steps=3)
    assert not found.converged[0]

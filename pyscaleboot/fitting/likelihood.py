"""The objective: negative log-likelihood plus R's penalty, with its derivatives."""

import numpy as np
from scipy.special import xlogy

from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.models.family import Family
from pyscaleboot.models.jet import chain, variables
from pyscaleboot.models.observations import Observations


class Objective:
    def __init__(self, model: Family, data: Observations, penalty: bool) -> None:
        self.model, self.data = model, data
        coefficients = model.coefficients
        self.weight = np.array([c.weight if penalty else 0.0 for c in coefficients])
        self.target = np.array([c.target for c in coefficients])
        limits = np.array([c.bounds if penalty else c.domain for c in coefficients])
        self.lower, self.upper = limits.T

    def __call__(self, beta: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
        """Value, gradient and Hessian of each row of `beta`, on its row of the data."""
        link = self.model.link(variables(beta), self.data)
        terms = list(zip(self.data.outcomes[:, rows], link.outcomes, strict=True))
        log_likelihood = chain(
            _total([n * outcome.log_p for n, outcome in terms]),
            link.arguments,
            [_total([n * o.slopes[a] for n, o in terms]) for a in range(len(link.arguments))],
            {pair: _total([n * o.bends[pair] for n, o in terms]) for pair in terms[0][1].bends},
        )
        offset = beta - self.target
        value = (self.weight * offset**2).sum(axis=1) - _over_scales(log_likelihood.value)
        gradient = 2 * self.weight * offset
        hessian = np.tile(np.diag(2 * self.weight), (len(beta), 1, 1))
        for i, slope in log_likelihood.first.items():
            gradient[:, i] -= _over_scales(slope)
        for (i, j), bend in log_likelihood.second.items():
            hessian[:, i, j] -= _over_scales(bend)
            hessian[:, j, i] = hessian[:, i, j]
        return value, gradient, hessian


def saturated_objective(data: Observations) -> Floats:
    """The negative log-likelihood when every proportion is its own estimate."""
    return -xlogy(data.outcomes, data.outcomes / data.outcomes.sum(axis=0)).sum(axis=(0, 2))


def _total(arrays: list[Floats]) -> Floats:
    return sum(arrays[1:], arrays[0])


def _over_scales(terms: Floats) -> Floats:
    return np.einsum("ij->i", terms)  # twice as fast as sum on short rows

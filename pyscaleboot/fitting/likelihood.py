"""The likelihood with R's penalty, and its best optimum under R's rule at the bounds."""

import numpy as np
from scipy.special import xlogy

from pyscaleboot.core.arguments import Bools, Floats, Ints
from pyscaleboot.core.errors import InputError
from pyscaleboot.fitting.optimiser import Points, minimise
from pyscaleboot.models.family import Family
from pyscaleboot.models.jet import chain, variables
from pyscaleboot.models.observations import Observations

_NEAR_BOUND = 0.01  # R sets a coefficient this close to a bound on it
_ON_BOUND = 1e-6  # without that rule: where the likelihood is too flat to take the last step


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


def best_optimum(model: Family, data: Observations, penalty: bool) -> Points:
    """One point per row of `data`, in order. Coefficients on a bound are `pinned`."""
    objective = Objective(model, data, penalty)
    bounds = (objective.lower, objective.upper)

    def descend_again(points: Points, which: Bools, start: Floats, pinned: Bools) -> None:
        if which.any():
            rows = points.rows[which]
            points[which] = minimise(objective, rows, start[which], bounds, pinned[which])

    # Trial points may overflow. The optimiser sees that, and takes a shorter step.
    with np.errstate(all="ignore"):
        points = minimise(objective, *model.starts(data), bounds)
        reported = model.canonical(points.x)
        descend_again(points, (reported != points.x).any(axis=1), reported, points.pinned)
        margin = _NEAR_BOUND if penalty else _ON_BOUND
        while True:
            low, high = points.x <= bounds[0] + margin, points.x >= bounds[1] - margin
            snapped = np.where(low, bounds[0], np.where(high, bounds[1], points.x))
            points.pinned = low | high
            if not (shifted := (snapped != points.x).any(axis=1) & (points.value < np.inf)).any():
                break
            descend_again(points, shifted, snapped, points.pinned)
    order = np.lexsort((points.value, points.rows))
    best = points[order[np.unique(points.rows[order], return_index=True)[1]]]
    if not (np.isfinite(best.value).all() and np.isfinite(best.hessian).all()):
        raise InputError(
            f"{model.name} has no finite likelihood at its starting values, on scales from "
            f"{data.sa.min():g} to {data.sa.max():g}"
        )
    return best

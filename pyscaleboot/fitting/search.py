"""The best optimum of one model for each hypothesis, under R's rule at the bounds."""

import numpy as np

from pyscaleboot.core.arguments import Bools, Floats
from pyscaleboot.core.errors import InputError
from pyscaleboot.fitting.likelihood import Objective
from pyscaleboot.fitting.optimiser import Points, minimise
from pyscaleboot.models.family import Family
from pyscaleboot.models.observations import Observations

_NEAR_BOUND = 0.01  # R sets a coefficient this close to a bound on it
_ON_BOUND = 1e-6  # without that rule: where the likelihood is too flat to take the last step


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

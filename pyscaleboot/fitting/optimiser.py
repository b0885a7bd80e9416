"""Newton's method within bounds, on many small problems at once.

Each row has its own step length and stops on its own, so no answer depends on its batch.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from pyscaleboot.core.arguments import Bools, Floats, Ints

Derivatives = Callable[[Floats, Ints], tuple[Floats, Floats, Floats]]

# The Newton decrement is the squared distance to the optimum, in standard errors.
_CLOSE = 1e-12
_CLOSE_ENOUGH = 1e-4  # when rounding or a kink allows no further step
_ROUNDING = 2e-15
_SHORTEST_STEP = 1e-7
_FLATTEST = 1e-15  # eigenvalue of a Hessian scaled to unit diagonal


@dataclass
class Points:
    """Candidates, each for one row of the data."""

    rows: Ints
    x: Floats
    pinned: Bools
    value: Floats
    hessian: Floats
    converged: Bools

    def __getitem__(self, which: Any) -> "Points":
        return Points(*(getattr(self, field.name)[which] for field in fields(self)))

    def __setitem__(self, which: Any, other: "Points") -> None:
        for field in fields(self):
            getattr(self, field.name)[which] = getattr(other, field.name)


def minimise(
    objective: Derivatives,
    rows: Ints,
    start: Floats,
    bounds: tuple[Floats, Floats],
    pinned: Bools | None = None,
    *,
    most_steps: int = 300,
) -> Points:
    """Descend from each start, leaving `pinned` coordinates where they are."""
    x = np.clip(start, *bounds)
    pinned = np.zeros(x.shape, dtype=bool) if pinned is None else pinned
    value, gradient, hessian = objective(x, rows)
    active = np.flatnonzero(_finite(value, gradient, hessian))
    value[np.isnan(value)] = np.inf
    step, decrement, length = np.zeros_like(x), np.full(len(x), np.inf), np.ones(len(x))
    moved = active
    for _ in range(most_steps):
        if moved.size:
            here = x[moved]
            step[moved] = newton = _step(
                here, gradient[moved], hessian[moved], pinned[moved], bounds
            )
            decrement[moved] = -(newton * gradient[moved]).sum(axis=1)
            room = np.where(newton > 0, bounds[1], bounds[0]) - here
            reach = np.divide(room, newton, out=np.ones_like(room), where=newton != 0).min(axis=1)
            # A hair beyond the first bound in the way, so that clipping lands on it.
            length[moved] = np.minimum(np.minimum(1, 4 * length[moved]), reach * (1 + 1e-9) + 1e-12)
        active = active[decrement[active] > _CLOSE]
        if not active.size:
            break
        trial = np.clip(x[active] + length[active, None] * step[active], *bounds)
        found = objective(trial, rows[active])
        better = _finite(*found) & (found[0] <= value[active] + _ROUNDING * np.abs(value[active]))
        stalled = better & (found[0] >= value[active]) & (decrement[active] < 1e-9)
        moved = active[better]
        x[moved], value[moved], gradient[moved], hessian[moved] = (
            array[better] for array in (trial, *found)
        )
        length[active[~better]] /= 4
        length[moved[((trial == bounds[0]) | (trial == bounds[1]))[better].any(axis=1)]] = 1
        active = active[~stalled & (better | (length[active] > _SHORTEST_STEP))]
    return Points(rows, x, pinned, value, hessian, decrement < _CLOSE_ENOUGH)


def covariance(hessian: Floats, free: Bools) -> tuple[Floats, Bools]:
    """The inverse Hessian of the free coordinates, and whether it is positive definite."""
    identity = np.broadcast_to(np.eye(free.shape[1]), hessian.shape)
    return _solve(hessian, identity, free)


def _finite(value: Floats, gradient: Floats, hessian: Floats) -> Bools:
    return np.isfinite(value + np.einsum("ij->i", gradient) + np.einsum("ijk->i", hessian))


def _step(
    x: Floats, gradient: Floats, hessian: Floats, pinned: Bools, bounds: tuple[Floats, Floats]
) -> Floats:
    """Newton's step, holding each coordinate that is on a bound and would cross it."""
    low, high = x <= bounds[0], x >= bounds[1]
    free = ~(pinned | (low & (gradient > 0)) | (high & (gradient < 0)))
    step = _solve(hessian, -gradient[..., None], free)[0][..., 0]
    while (crossing := (low & (step < 0)) | (high & (step > 0))).any():
        free &= ~crossing
        redo = crossing.any(axis=1)
        step[redo] = _solve(hessian[redo], -gradient[redo, :, None], free[redo])[0][..., 0]
    return step


def _solve(hessian: Floats, right: Floats, free: Bools) -> tuple[Floats, Bools]:
    """H⁻¹·right on the free coordinates. Negative curvature counts as positive."""
    size = free.shape[1]
    diagonal = np.arange(size)
    scale = free / np.sqrt(np.maximum(np.abs(hessian[:, diagonal, diagonal]), 1e-100))
    matrix = hessian * scale[:, :, None] * scale[:, None, :]
    matrix[:, diagonal, diagonal] += ~free
    right = right * scale[:, :, None]
    # Gauss-Jordan across the batch: the pivots tell which rows are positive definite,
    # where LAPACK's Cholesky would refuse the whole batch.
    tableau = np.concatenate([matrix, right], axis=2).transpose(1, 2, 0).copy()
    definite = np.ones(len(free), dtype=bool)
    for j in range(size):
        definite &= tableau[j, j] > _FLATTEST
        pivot_row = tableau[j] / np.where(definite, tableau[j, j], np.inf)
        tableau -= tableau[:, j, None] * pivot_row
        tableau[j] = pivot_row
    solution = tableau[:, size:].transpose(2, 0, 1)
    if not definite.all():
        values, vectors = np.linalg.eigh(matrix[~definite])
        inverse = vectors / np.maximum(np.abs(values), _FLATTEST)[:, None, :]
        solution[~definite] = inverse @ (vectors.transpose(0, 2, 1) @ right[~definite])
    return solution * scale[:, :, None], definite

"""A user's own model, from a function."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyscaleboot.core.arguments import Floats, Ints, finite_array, unexpected
from pyscaleboot.core.errors import InputError
from pyscaleboot.models.family import Coefficient, Family, for_every_row
from pyscaleboot.models.jet import Jet, by_differences, columns, taylor_by_interpolation
from pyscaleboot.models.names import is_builtin
from pyscaleboot.models.observations import Observations


class Model(Family):
    """A model of your own, for `sbfit(..., models=[...])`.

    Parameters
    ----------
    name : str
        What tables call it. It must not begin with the name of a built-in family.
    psi : callable
        `psi(beta, s)` gives ψ at the scale s = σ², for coefficients `beta[0]`, `beta[1]`, ….
        It is far faster if it also works when these and `s` are arrays that broadcast.
        It must be smooth, also a little beyond the bounds.
    start : array
        Starting coefficients. With several rows, the best optimum found from any is kept.
    lower, upper : float or list of float
        Bounds on the coefficients.
    penalty : float or list of float
        Weights ω of a penalty Σ ω·β², which `sbfit(penalty=False)` leaves out.

    Notes
    -----
    A saved result keeps the model's numbers, but not its function. To compute anything new from
    such a file, fit the counts again with the model.

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> cone = sb.Model("cone", lambda beta, s: beta[0] + beta[1] * s**0.5, start=[0, 0])
    >>> hits, sa = [20, 140, 582, 1510, 2713], [0.25, 0.4, 0.63, 1, 1.59]
    >>> counts = sb.Counts(hits, 100_000, sa, names=["tree"])
    >>> sb.sbfit(counts, models=["poly.3", cone]).models
    ('poly.3', 'cone')
    """

    def __init__(
        self,
        name: str,
        psi: Callable[[Any, Any], Any],
        start: ArrayLike,
        *,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        penalty: ArrayLike = 0.0,
    ) -> None:
        if not isinstance(name, str) or is_builtin(name) or name in _RESERVED:
            raise unexpected("name", "text that names no built-in family or selection", name)
        if not callable(psi):
            raise unexpected("psi", "a function of beta and s", psi)
        self.name, self._function = name, psi
        self._starts = np.atleast_2d(finite_array("start", start))
        if self._starts.ndim != 2 or not self._starts.size:
            raise unexpected("start", "coefficients, or rows of them", start)
        size = self._starts.shape[1]
        try:
            settings = [
                np.broadcast_to(np.asarray(x, float), size) for x in (lower, upper, penalty)
            ]
        except ValueError:
            raise InputError(f"lower, upper and penalty must each be 1 or {size} numbers") from None
        if not ((settings[0] < settings[1]) & (settings[2] >= 0)).all():
            raise InputError("lower must be below upper, and penalty must not be negative")
        self.coefficients = tuple(
            Coefficient(weight, bounds=(low, high), domain=(low, high))
            for low, high, weight in zip(*settings, strict=True)
        )
        self._broadcasts = self._works_on_arrays()

    def __repr__(self) -> str:
        return f"Model({self.name!r}, {self.size} coefficients)"

    def psi(self, beta: Sequence[Any], s: Floats) -> Any:
        evaluate = self._on_arrays if self._broadcasts else self._point_by_point
        if isinstance(beta[0], Jet):
            return by_differences(lambda points: evaluate(points, s), beta)
        return evaluate(np.stack(beta), s)

    def taylor(self, beta: Floats, s: float, terms: int) -> Floats:
        return taylor_by_interpolation(self.name, lambda x: self.curve(beta, x), s, terms)

    def starts(self, data: Observations) -> tuple[Ints, Floats]:
        return for_every_row(np.repeat(self._starts[:, None], len(data), axis=1))

    def _on_arrays(self, beta: Floats, s: Floats) -> Floats:
        return self._function(beta, s) + np.zeros((*beta.shape[1:-1], len(s)))

    def _point_by_point(self, beta: Floats, s: Floats) -> Floats:
        values = [self._at(b, scale) for b in beta.reshape(self.size, -1).T for scale in s]
        return np.reshape(values, (*beta.shape[1:-1], len(s)))

    def _at(self, beta: Floats, s: float) -> float:
        try:
            return float(self._function(beta, s))
        except (ArithmeticError, ValueError):  # outside its domain: the optimiser steps back
            return np.nan

    def _works_on_arrays(self) -> bool:
        if not np.isfinite(float(self._function(self._starts[0], 1.0))):
            raise InputError(f"psi of {self.name!r} must be finite at its start, for s = 1")
        beta = np.stack(columns(self._starts[0] + np.array([[0.0], [0.01]])))
        s = np.array([0.5, 1.0, 2.0])
        with np.errstate(all="ignore"):
            expected = self._point_by_point(beta, s)
            try:
                found = self._on_arrays(beta, s)
            except (TypeError, ValueError, IndexError):
                return False
        return found.shape == expected.shape and np.allclose(found, expected, rtol=1e-12, atol=0)


_RESERVED = ("", "average", "best", "all", "raw")

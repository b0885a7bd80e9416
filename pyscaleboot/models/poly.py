"""`poly.m`: ψ(s) = β0 + β1·s + … + β(m−1)·s^(m−1), for a smooth boundary."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import binom

from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.models.family import Coefficient, Family, for_every_row
from pyscaleboot.models.observations import Observations


class Poly(Family):
    def __init__(self, size: int) -> None:
        self.name = f"poly.{size}"
        self.coefficients = (Coefficient(weight=0.1), *[Coefficient()] * (size - 1))

    def psi(self, beta: Sequence[Any], s: Floats) -> Any:
        return sum((b * s**j for j, b in enumerate(beta[1:], 1)), beta[0] * np.ones_like(s))

    def taylor(self, beta: Floats, s: float, terms: int) -> Floats:
        return beta @ power_series(np.arange(self.size), s, terms)

    def starts(self, data: Observations) -> tuple[Ints, Floats]:
        design = data.sa[None, :, None] ** np.arange(self.size)
        ridge = np.array([c.weight for c in self.coefficients])
        return for_every_row(data.least_squares(design, ridge)[0])


def power_series(powers: Any, s: float, terms: int) -> Floats:
    """Taylor coefficients of x^power about `s`, one row per power."""
    power, order = np.asarray(powers, dtype=float)[:, None], np.arange(terms)
    return binom(power, order) * s ** (power - order)

"""`sing.m`: ψ(s) = β0 + Σ βj·s^j / (1 + u(√s − 1)), for a boundary with a vertex.

j runs from 1 to m − 2, and u in [0, 1] is the last coefficient (Shimodaira 2008).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.models.family import Coefficient, Family
from pyscaleboot.models.observations import Observations
from pyscaleboot.models.poly import Poly, power_series

# Denser near the ends, where wide scale ranges make the curve change fastest.
_U_GRID = np.array([0.0, 0.04, 0.12, 0.25, 0.4, 0.55, 0.7, 0.85, 0.95, 1.0])


class Sing(Family):
    def __init__(self, size: int) -> None:
        self.name = f"sing.{size}"
        u = Coefficient(bounds=(0.0, 1.0), domain=(0.0, 1.0))
        self.coefficients = (*Poly(size - 1).coefficients, u)

    def psi(self, beta: Sequence[Any], s: Floats) -> Any:
        numerator = sum((b * s**j for j, b in enumerate(beta[2:-1], 2)), beta[1] * s)
        return beta[0] + numerator / (1 + beta[-1] * (np.sqrt(s) - 1))

    def taylor(self, beta: Floats, s: float, terms: int) -> Floats:
        u = beta[:, -1:]
        denominator = u * power_series([0.5], s, terms)
        denominator[:, :1] += 1 - u
        series = beta[:, 1:-1] @ power_series(np.arange(1, self.size - 1), s, terms)
        for j in range(terms):  # long division
            series[:, j] /= denominator[:, 0]
            series[:, j + 1 :] -= series[:, j, None] * denominator[:, 1 : terms - j]
        series[:, 0] += beta[:, 0]
        return series

    def starts(self, data: Observations) -> tuple[Ints, Floats]:
        """ψ is linear for a fixed u, so start at each dip of the profile over a grid of u."""
        design = np.repeat(data.sa[None, :, None] ** np.arange(self.size - 1), len(_U_GRID), 0)
        design[..., 1:] /= 1 + _U_GRID[:, None, None] * (np.sqrt(data.sa)[:, None] - 1)
        ridge = np.array([c.weight for c in self.coefficients[:-1]])
        linear, profile = data.least_squares(design, ridge)
        profile += 2 * _U_GRID[:, None] ** 2
        dip = np.ones(profile.shape, dtype=bool)
        dip[1:] &= profile[1:] < profile[:-1]
        dip[:-1] &= profile[:-1] <= profile[1:]
        grid, rows = np.nonzero(dip)
        return rows, np.column_stack([linear[grid, rows], _U_GRID[grid]])

"""`pom.m` and `sim.m`: poly and sing, with a last coefficient g for two-step data.

A curved boundary lowers the correlation between a replicate and its own replicate. g
measures by how much, relative to the squared mean curvature.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.models.family import UNBOUNDED, Coefficient, Family
from pyscaleboot.models.jet import Jet, chain
from pyscaleboot.models.observations import Observations
from pyscaleboot.models.poly import Poly
from pyscaleboot.models.sing import Sing

_LARGEST_CORRELATION = 0.9999


class TwoStep(Family):
    def __init__(self, family: str, size: int) -> None:
        self.name = f"{family}.{size}"
        self.surface = (Poly if family == "pom" else Sing)(size - 1)
        self.coefficients = (*self.surface.coefficients, Coefficient(bounds=UNBOUNDED))

    def psi(self, beta: Sequence[Any], s: Floats) -> Any:
        return self.surface.psi(beta[:-1], s)

    def taylor(self, beta: Floats, s: float, terms: int) -> Floats:
        return self.surface.taylor(beta[:, :-1], s, terms)

    def correlation(self, beta: Sequence[Jet], s: Floats, t: Floats) -> Jet:
        flat = super().correlation(beta, s, t).value
        shape: Any = 2 * flat * t
        if isinstance(self.surface, Sing):
            u = beta[-2]
            vertex, smooth = u * (3 - 2 * u), (1 - u) * (1 - u)
            shape = (
                vertex * vertex * (flat * (1 - flat))
                + smooth * smooth * shape
                + vertex * smooth * (2 * np.sqrt(s) * (1 - flat**2))
            )
        rho = flat - beta[-1] * beta[1] * beta[1] * shape / 2
        clipped = rho.value.clip(-_LARGEST_CORRELATION, _LARGEST_CORRELATION)
        return chain(clipped, [rho], [clipped == rho.value], {})

    def starts(self, data: Observations) -> tuple[Ints, Floats]:
        rows, beta = self.surface.starts(data)
        beta = np.column_stack([beta, np.zeros(len(beta))])
        if isinstance(self.surface, Sing):  # the second step says much about u: try both ends
            ends = np.repeat(beta, 2, axis=0)
            ends[:, -2:] = np.tile([[0.0, 0.5], [1.0, 0.5]], (len(beta), 1))
            rows, beta = np.append(rows, np.repeat(rows, 2)), np.vstack([beta, ends])
        return rows, beta

    def unsuited(self, data: Observations) -> str | None:
        if data.sam is None:
            return "it needs two-step counts"
        return self.surface.unsuited(data)

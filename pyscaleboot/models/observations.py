"""Counts as the likelihood and the starting values see them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from pyscaleboot.core.arguments import Floats
from pyscaleboot.counts import Counts
from pyscaleboot.models.links import log_density

_LOOSE_WEIGHT = 0.02


@dataclass(frozen=True)
class Observations:
    """`outcomes` is outcomes × rows × scales: hit and miss or, for two steps, the four
    pairs (hit, hit), (hit, miss), (miss, hit) and (miss, miss)."""

    outcomes: Floats
    sa: Floats
    sam: Floats | None = None

    @classmethod
    def of(cls, counts: Counts, rows: Any = slice(None)) -> "Observations":
        hits, step = counts.hits[rows].astype(float), counts.two_step
        if step is None:
            return cls(np.stack([hits, counts.nb - hits]), counts.sa)
        both, second = step.both[rows], step.second[rows]
        pairs = np.stack([both, hits - both, second - both, counts.nb - hits - second + both])
        return cls(np.maximum(pairs, 0), counts.sa, step.sam)

    def __len__(self) -> int:
        return self.outcomes.shape[1]

    def __getitem__(self, rows: Any) -> "Observations":
        return Observations(self.outcomes[:, rows], self.sa, self.sam)

    @cached_property
    def rough_psi(self) -> tuple[Floats, Floats]:
        """Observed ψ and its inverse variance, both finite at empty and full counts."""
        nb = self.outcomes.sum(axis=0)
        hits = self.outcomes[: len(self.outcomes) // 2].sum(axis=0)
        p = (hits + 0.25) / (nb + 0.5)
        z = -ndtri(p)
        weight = nb * np.exp(2 * log_density(z)) / (p * (1 - p) * self.sa)
        psi, informative = z * np.sqrt(self.sa), (hits > 0) & (hits < nb)
        # An empty or full count only bounds ψ. Hold the curve loosely on the far side of that
        # bound, since Newton's method is slow to climb out of the near side.
        typical = (psi * informative).sum(axis=1) / np.maximum(informative.sum(axis=1), 1)
        beyond = np.where(
            psi > 0, np.maximum(psi, typical[:, None]), np.minimum(psi, typical[:, None])
        )
        return np.where(informative, psi, beyond), np.where(informative, weight, _LOOSE_WEIGHT)

    def least_squares(self, design: Floats, ridge: Floats) -> tuple[Floats, Floats]:
        """Coefficients and residual sum of the weighted regression of ψ on each design.

        `design` is candidates × scales × terms. Results are candidates × rows (× terms).
        """
        psi, weight = self.rough_psi
        candidates, scales, terms = design.shape
        products = (design[..., :, None] * design[..., None, :]).reshape(candidates, scales, -1)
        normal = (weight @ products).reshape(candidates, -1, terms, terms)
        diagonal = np.arange(terms)
        normal[..., diagonal, diagonal] *= 1 + 1e-12
        normal[..., diagonal, diagonal] += 2 * ridge
        moments = (weight * psi) @ design
        beta: Any = np.linalg.solve(normal, moments[..., None])[..., 0]
        return beta, (weight * psi * psi).sum(axis=1) - (beta * moments).sum(axis=2)

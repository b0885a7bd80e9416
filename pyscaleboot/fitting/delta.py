"""The delta method, for any function of fitted coefficients."""

from collections.abc import Callable, Sized
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pyscaleboot.core.arguments import Floats
from pyscaleboot.models.links import log_density

_ROWS_PER_BATCH = 4096


@dataclass(frozen=True)
class Linearised:
    value: Floats  # rows × quantities
    gradient: Floats  # rows × quantities × coefficients
    cov: Floats

    @property
    def se(self) -> Floats:
        return np.sqrt(np.abs(((self.gradient @ self.cov) * self.gradient).sum(axis=2)))

    def upper_tail(self) -> tuple[Floats, Floats]:
        """Φ(−value) and its standard error."""
        return ndtr(-self.value), np.exp(log_density(self.value)) * self.se

    def split(self, *groups: Sized) -> list["Linearised"]:
        """Consecutive quantities, as many as each group has items, and then the rest."""
        cuts = np.cumsum([len(group) for group in groups])
        parts = zip(np.split(self.value, cuts, 1), np.split(self.gradient, cuts, 1), strict=True)
        return [Linearised(value, gradient, self.cov) for value, gradient in parts]


def linearise(function: Callable[[Floats], Floats], beta: Floats, cov: Floats) -> Linearised:
    """`function` maps rows × coefficients to rows × quantities."""
    size = beta.shape[1]
    se = np.sqrt(np.abs(np.diagonal(cov, axis1=1, axis2=2)))
    step = np.fmin(0.01 * se, 1e-4)  # high-order coefficients can be tiny
    moves = np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])[:, None, :]
    batches = []
    for first in range(0, max(len(beta), 1), _ROWS_PER_BATCH):
        rows = slice(first, first + _ROWS_PER_BATCH)
        points = beta[rows] + moves * step[rows]
        found = function(points.reshape(-1, size))
        batches.append(found.reshape(*points.shape[:2], found.shape[1]))
    values = np.concatenate(batches, axis=1)
    rise = (values[1 : size + 1] - values[size + 1 :]).transpose(1, 2, 0)
    return Linearised(values[0], rise / np.where(step > 0, 2 * step, 1)[:, None, :], cov)

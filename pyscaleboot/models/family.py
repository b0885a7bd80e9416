"""What a model must offer for the optimiser and the summary to work with it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.models.jet import Jet, columns
from pyscaleboot.models.links import Link, bivariate_probit, probit
from pyscaleboot.models.observations import Observations

UNBOUNDED = (-np.inf, np.inf)


@dataclass(frozen=True)
class Coefficient:
    """R keeps a coefficient within `bounds` and adds weight·(β − target)² to the objective.
    Without the penalty it is kept only within `domain`, where the model has a meaning."""

    weight: float = 1.0
    target: float = 0.0
    bounds: tuple[float, float] = (-10.0, 10.0)
    domain: tuple[float, float] = UNBOUNDED


class Family(ABC):
    """One model of the bootstrap probability P(s) = Φ(−ψ(s)/√s), at scale s = σ².

    A `beta` array is rows × coefficients; a `beta` sequence holds its columns.
    """

    name: str
    coefficients: tuple[Coefficient, ...]

    @property
    def size(self) -> int:
        return len(self.coefficients)

    @abstractmethod
    def psi(self, beta: Sequence[Any], s: Floats) -> Any:
        """ψ as rows × scales, for columns that are arrays or jets."""

    @abstractmethod
    def starts(self, data: Observations) -> tuple[Ints, Floats]:
        """Starting coefficients, and the row of `data` that each belongs to."""

    def taylor(self, beta: Floats, s: float, terms: int) -> Floats:
        """The first Taylor coefficients of ψ about `s`, as rows × terms."""
        raise NotImplementedError

    def z(self, beta: Sequence[Jet], s: Floats) -> Jet:
        return self.psi(beta, s) / np.sqrt(s)

    def link(self, beta: Sequence[Jet], data: Observations) -> Link:
        if data.sam is None:
            return probit(self.z(beta, data.sa))
        steps = self.z(beta, data.sa), self.z(beta, data.sa + data.sam)
        return bivariate_probit(*steps, self.correlation(beta, data.sa, data.sam))

    def correlation(self, beta: Sequence[Jet], s: Floats, t: Floats) -> Jet:
        """Between a replicate at scale s and its own replicate with variance t."""
        return Jet(np.sqrt(s / (s + t)))

    def curve(self, beta: Floats, s: Floats) -> Floats:
        return self.psi(columns(beta), s)

    def extrapolate(self, beta: Floats, k: Ints, s: float, x: Floats, lambda_: float) -> Floats:
        """ψ's Taylor polynomial about `s` with k[i] terms at x[i], as rows × len(k)."""
        order = np.arange(k.max())[:, None]
        return self.taylor(beta, s, len(order)) @ np.where(order < k, (x - s) ** order, 0.0)

    def canonical(self, beta: Floats) -> Floats:
        """The coefficients to report, where several give one curve."""
        return beta

    def unsuited(self, data: Observations) -> str | None:
        """Why this model cannot be fitted to data of this design, if it cannot."""
        scales = len(np.unique(data.sa if data.sam is None else [data.sa, data.sa + data.sam]))
        if self.size > scales:
            return f"it has {self.size} parameters and the counts only {scales} distinct scales"
        return None


def for_every_row(starts: Floats) -> tuple[Ints, Floats]:
    """Flatten candidates × rows × coefficients into what `Family.starts` returns."""
    candidates, rows, size = starts.shape
    return np.tile(np.arange(rows), candidates), starts.reshape(-1, size)


def most_promising(
    model: Family, data: Observations, starts: Floats, keep: int
) -> tuple[Ints, Floats]:
    """As `for_every_row`, for the `keep` candidates whose curves pass nearest each row's ψ."""
    psi, weight = data.rough_psi
    curves = model.curve(starts.reshape(-1, model.size), data.sa).reshape(-1, *psi.shape)
    order = np.argsort((weight * (curves - psi) ** 2).sum(axis=2), axis=0, kind="stable")
    return for_every_row(np.take_along_axis(starts, order[:keep, :, None], axis=0))

"""`poa` to `pod` and `sia` to `sid`: a region between two surfaces (Shimodaira 2010).

The coefficients are those of a poly or sing surface, then the gap d0 and perhaps its slope
d1. Types a and c are the region between the surfaces, and b and d its complement. In a and
b the surfaces bend the same way, and in c and d opposite ways.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.models.family import Coefficient, Family, for_every_row, most_promising
from pyscaleboot.models.jet import Jet, columns
from pyscaleboot.models.links import Link, LogProbability, bivariate_slab, log_density
from pyscaleboot.models.observations import Observations
from pyscaleboot.models.poly import Poly
from pyscaleboot.models.sing import Sing

_GAP = Coefficient(weight=0.1, target=12.0, bounds=(0.01, 10.0), domain=(1e-6, np.inf))
_GAP_SLOPE = Coefficient(bounds=(-3.0, 3.0))
_START_GAPS = (0.05, 0.2, 0.5, 1.0, 1.7, 2.8, 4.5, 7.0, 10.0)
_NARROWEST = 1e-12
_LARGEST_Z = 37.0  # Φ underflows beyond it


class ThreeRegions(Family):
    def __init__(self, family: str, size: int) -> None:
        self.name = f"{family}.{size}"
        self.gaps = int(family[3])
        self.surface = (Poly if family.startswith("po") else Sing)(size - self.gaps)
        self.coefficients = (*self.surface.coefficients, *(_GAP, _GAP_SLOPE)[: self.gaps])
        self.side = 1.0 if family[2] in "ac" else -1.0
        self.far_bend = 1.0 if family[2] in "ab" else -1.0
        self.linear = self.surface.size - isinstance(self.surface, Sing)  # coefficients but u

    def surfaces(self, beta: Sequence[Any]) -> tuple[list[Any], list[Any]]:
        """The coefficients of the near surface and of the far one."""
        linear, u = beta[: self.linear], beta[self.linear : self.surface.size]
        near = [self.side * b for b in linear]
        far = list(near)
        for j, gap in enumerate(beta[self.surface.size :]):
            far[j] = far[j] + gap
        return [*near, *u], [far[0], *(self.far_bend * b for b in far[1:]), *u]

    def link(self, beta: Sequence[Jet], data: Observations) -> Link:
        surfaces = self.surfaces(beta)
        z = [self.surface.z(part, data.sa) for part in surfaces]
        if data.sam is None:
            inside = Link(z, _between(z[0].value, z[1].value))
        else:
            later = [self.surface.z(part, data.sa + data.sam) for part in surfaces]
            inside = bivariate_slab(z, later, self.correlation(beta, data.sa, data.sam))
        return Link(inside.arguments, inside.outcomes[:: int(self.side)])

    def psi(self, beta: Sequence[Any], s: Floats) -> Any:
        sigma: Any = np.sqrt(s)
        near, far = (self.surface.psi(part, s) / sigma for part in self.surfaces(beta))
        return self.side * sigma * _z_of(*_log_probabilities(near, far))

    def extrapolate(self, beta: Floats, k: Ints, s: float, x: Floats, lambda_: float) -> Floats:
        """−Φ⁻¹ of the p-value Φ(−z1) + (2λ − 1)·Φ(−z2), reflected at 1 and cut at 0."""
        z1, z2 = (
            self.surface.extrapolate(np.hstack(part), k, s, x, lambda_)
            for part in self.surfaces(columns(beta))
        )
        w = 2 * lambda_ - 1
        p = ndtr(-z1) + w * ndtr(-z2)
        rest = ndtr(z1) - w * ndtr(-z2)  # 1 − p, which is negative where p is reflected
        p = np.where(rest < 0, ndtr(z1) + ndtr(z2) + (1 - w) * ndtr(-z2), np.maximum(p, 0))
        z = np.where(p < 0.5, -ndtri(p), ndtri(np.abs(rest)))
        return self.side * np.clip(z, -_LARGEST_Z, _LARGEST_Z)

    def canonical(self, beta: Floats) -> Floats:
        """The surfaces can trade places. Like R, put first the one nearer the observation."""
        near, far = (np.hstack(part[: self.linear]) for part in self.surfaces(columns(beta)))
        traded = beta.copy()
        traded[:, : self.linear] = -self.side * far
        traded[:, self.surface.size + 1 :] *= self.far_bend
        nearer = np.abs(far[:, :2].sum(axis=1)) < np.abs(near[:, :2].sum(axis=1))
        return np.where(nearer[:, None], traded, beta)

    def starts(self, data: Observations) -> tuple[Ints, Floats]:
        """For each gap on a grid, the near surface that is left once the far one is removed."""
        psi, weight = data.rough_psi
        sigma = np.sqrt(data.sa)
        inside = ndtr(-self.side * psi / sigma)
        singular = self.linear < self.surface.size
        candidates = []
        for u, gap in product((0.0, 0.5, 0.95) if singular else (0.0,), _START_GAPS):
            design = data.sa[:, None] ** np.arange(self.linear)
            design[:, 1:] /= (1 + u * (sigma - 1))[:, None]
            normal = np.einsum("rs,si,sj->rij", weight, design, design) + np.eye(self.linear)
            projection = np.linalg.solve(normal, design.T * weight[:, None, :])
            near = np.zeros((len(data), self.linear))
            near[:, 0] = (self.side * psi)[:, data.sa.argmin()].clip(-gap / 2, None)
            for _ in range(6):
                far = near[:, :1] + gap + self.far_bend * near[:, 1:] @ design.T[1:]
                beyond_near = np.minimum(inside + ndtr(-far / sigma), (1 + inside) / 2)
                z = -ndtri(beyond_near.clip(1e-300, 1 - 1e-15))
                near = (projection @ (sigma * z)[..., None])[..., 0]
            gaps = [gap, 0.0][: self.gaps]
            rest = [u, *gaps] if singular else gaps
            candidates.append(np.hstack([self.side * near, np.tile(rest, (len(data), 1))]))
        rows, beta = most_promising(self, data, np.stack(candidates), keep=10 if singular else 6)
        more_rows, more = for_every_row(self._bent(candidates[-1]))
        return np.append(rows, more_rows), np.vstack([beta, more])

    def _bent(self, widest: Floats) -> Floats:
        """Starts for the optima that the grid misses, where the surfaces bend the other way or
        part. The first is flat and never crosses, so that one start is always finite."""
        shapes = [(0.0, _START_GAPS[-1], 0.0)]
        if self.linear > 1:
            shapes += product((-0.4, 0.4), (0.3, 2.0), (0.0, 0.8)[: self.gaps])
        starts = np.zeros((len(shapes), *widest.shape))
        starts[..., 0] = widest[:, 0]
        for start, (slope, *gaps) in zip(starts, shapes, strict=True):
            start[:, 1 : min(2, self.linear)] = slope
            start[:, self.surface.size :] = gaps[: self.gaps]
        return starts


def _log_probabilities(near: Floats, far: Floats) -> tuple[Floats, Floats]:
    """log(Φ(far) − Φ(near)) and the logarithm of the rest, each from its smaller tail."""
    flip = near + far > 0
    low, high = np.where(flip, -far, near), np.where(flip, -near, far)
    log_low, log_high = log_ndtr(low), log_ndtr(high)
    log_inside = log_high + np.log(-np.expm1(np.minimum(log_low - log_high, -_NARROWEST)))
    return log_inside, np.minimum(np.logaddexp(log_low, log_ndtr(-high)), 0)


def _z_of(log_inside: Floats, log_outside: Floats) -> Floats:
    return np.sign(log_outside - log_inside) * -ndtri_exp(np.minimum(log_inside, log_outside))


def _between(near: Floats, far: Floats) -> list[LogProbability]:
    """Inside and outside. Where the surfaces have crossed, nothing is inside."""
    open_ = far - near > _NARROWEST
    log_inside, log_outside = _log_probabilities(near, far)
    log_near, log_far = (np.where(open_, log_density(z), -np.inf) for z in (near, far))
    outcomes = []
    for sign, log_p in ((1.0, np.where(open_, log_inside, -1e100)), (-1.0, log_outside)):
        a, b = -sign * np.exp(log_near - log_p), sign * np.exp(log_far - log_p)
        bends = {(0, 0): -a * (near + a), (0, 1): -a * b, (1, 1): -b * (far + b)}
        outcomes.append(LogProbability(log_p, [a, b], bends))
    return outcomes

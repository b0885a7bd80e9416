"""`sphe.3`: a ball of radius a in ν dimensions, seen from signed distance v.

The coefficients are v, sign(a)·log(1 + 1/|a|) and log ν. A negative a means the outside
of the ball (Shimodaira 2004).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from pyscaleboot.core.arguments import Bools, Floats, Ints
from pyscaleboot.models.family import UNBOUNDED, Coefficient, Family, most_promising
from pyscaleboot.models.jet import Jet, by_differences, columns, taylor_by_interpolation
from pyscaleboot.models.observations import Observations
from pyscaleboot.models.poly import Poly

# Beyond these R uses the normal approximation, and so do we.
_LARGEST_Z = 5.0
_LARGEST_NONCENTRALITY = 1e5
_RADII = np.array([0.4, 0.8, 1.5, 3.0, 6.0, 15.0])


class Sphe(Family):
    name = "sphe.3"
    coefficients = (
        Coefficient(weight=0.1, bounds=UNBOUNDED),
        Coefficient(bounds=UNBOUNDED),
        Coefficient(bounds=(0.0, np.inf), domain=(0.0, np.inf)),
    )

    def psi(self, beta: Sequence[Any], s: Floats) -> Any:
        if not isinstance(beta[0], Jet):
            return _psi(beta, s, _is_exact(beta, s))
        # One formula for a whole stencil, or differences would straddle the switch.
        return by_differences(lambda points: _psi(points, s, _is_exact(points[:, 0], s)), beta)

    def taylor(self, beta: Floats, s: float, terms: int) -> Floats:
        b = columns(beta)
        exact = _is_exact(b, s)
        return taylor_by_interpolation(self.name, lambda nodes: _psi(b, nodes, exact), s, terms)

    def chisq_z(self, beta: Floats) -> Floats:
        """The z-value of the exact test for a ball, as rows × 1."""
        v, a, nu = _geometry(columns(beta))
        rough = v - (nu - 1) / (2 * a + v)
        exact = (np.abs(rough) < _LARGEST_Z) & (a * a < _LARGEST_NONCENTRALITY)
        return _overlay(rough, exact, np.sign(a), (a + v) ** 2, nu, a * a)

    def starts(self, data: Observations) -> tuple[Ints, Floats]:
        """Balls of several radii that share the distance and curvature of a straight line."""
        v, curvature = Poly(2).starts(data)[1].T
        radius = _RADII[:, None] + np.maximum(-v * np.sign(curvature), 0)
        span = np.abs(2 * radius * np.sign(curvature) + v)
        bend = np.sign(curvature) * np.log1p(1 / radius)
        log_nu = np.log1p(np.abs(curvature) * span)
        candidates = np.stack(np.broadcast_arrays(v, bend, log_nu), axis=2)
        return most_promising(self, data, candidates, keep=2)


def _geometry(beta: Any) -> tuple[Floats, Floats, Floats]:
    bend = np.maximum(np.abs(beta[1]), 1e-10)
    return beta[0], np.copysign(1 / np.expm1(bend), beta[1]), np.exp(beta[2])


def _normal_z(beta: Any, s: Any) -> Floats:
    v, a, nu = _geometry(beta)
    return v / np.sqrt(s) + np.sqrt(s) * (nu - 1) / (2 * a + v)


def _is_exact(beta: Any, s: Any) -> Bools:
    v, a, _ = _geometry(beta)
    return (np.abs(_normal_z(beta, s)) < _LARGEST_Z) & ((a + v) ** 2 / s < _LARGEST_NONCENTRALITY)


def _psi(beta: Any, s: Floats, exact: Bools) -> Floats:
    v, a, nu = _geometry(beta)
    return np.sqrt(s) * _overlay(
        _normal_z(beta, s), exact, -np.sign(a), a * a / s, nu, (a + v) ** 2 / s
    )


def _overlay(z: Floats, exact: Bools, *chi_square: Floats) -> Floats:
    """Where `exact`, replace z by sign·Φ⁻¹(F(x)) for the noncentral χ² distribution F."""
    from scipy.stats import ncx2  # slow to import, and no other family needs it

    exact = np.broadcast_to(exact, z.shape)
    sign, x, nu, noncentrality = (np.broadcast_to(part, z.shape)[exact] for part in chi_square)
    upper = x > nu + noncentrality
    tail = np.empty_like(x)
    for side, probability in ((upper, ncx2.sf), (~upper, ncx2.cdf)):
        tail[side] = probability(x[side], nu[side], noncentrality[side])
    z[exact] = np.where(upper, -sign, sign) * ndtri(np.clip(tail, 1e-300, 1 - 1e-16))
    return z

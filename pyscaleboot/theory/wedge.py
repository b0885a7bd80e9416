"""Normal probabilities of the wedge {v + slope·|u| ≤ 0}, and their Taylor series in the scale.

Everything is kept in logarithms, so that both tails stay accurate.
"""

from typing import Any

import numpy as np
from scipy.special import binom, log_ndtr, logsumexp, ndtri_exp

from pyscaleboot.core.arguments import Floats

REACH = 8.5  # standard deviations beyond which a normal density is lost in rounding
_LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(40)


def quadrature(low: Any, middle: Any, high: Any) -> tuple[Floats, Floats]:
    """Gauss–Legendre nodes and weights for two adjoining intervals, along a new last axis."""
    ends = np.stack(np.broadcast_arrays(low, middle, high), axis=-1)[..., None]
    start, half = ends[..., :2, :], np.diff(ends, axis=-2) / 2
    shape = (*ends.shape[:-2], 2 * len(_NODES))
    return (start + half * (_NODES + 1)).reshape(shape), (half * _WEIGHTS).reshape(shape)


def log_inside(u: Any, v: Any, slope: float, low: float = 0, high: float = np.inf) -> Floats:
    """log P(V + slope·|U| ≤ 0 and low < |U| < high), where (U, V) ~ N((u, v), I).

    Negating `v` and `slope` gives the other side of the boundary.
    """
    u, v = np.broadcast_arrays(u, v)
    sides = np.stack([u, -u], axis=-1)
    v = v[..., None]
    # The integrand is log-concave, and peaks near the wedge's nearest point.
    peak = np.where(slope * sides + v > 0, (sides - slope * v) / (1 + slope**2), sides)
    peak = peak.clip(low, high)
    x, weights = quadrature(np.maximum(peak - REACH, low), peak, np.minimum(peak + REACH, high))
    terms = log_ndtr(-slope * x - v[..., None]) - (x - sides[..., None]) ** 2 / 2
    return logsumexp(terms, b=weights, axis=(-2, -1)) - _LOG_ROOT_2PI


def z_inside(u: Any, v: Any, slope: float) -> Floats:
    """−Φ⁻¹ of the wedge's probability, from the smaller tail."""
    inside, outside = log_inside(u, v, slope), log_inside(u, -v, -slope)
    return np.sign(outside - inside) * -ndtri_exp(np.minimum(inside, outside))


def extrapolated_z(u: Any, v: Any, slope: float, k: int, s: float) -> Floats:
    """The k-term Taylor polynomial of ψ about the scale `s`, at the scale −1.

    With t = 1/σ, the probability has the derivative −Σ d·φ(t·d)·Φ(t·w) over the two faces,
    where d is the distance from a face and w the position along it. So z solves a differential
    equation, and each round of Picard's iteration makes one more Taylor coefficient exact.
    """
    u, v = (np.asarray(part, dtype=float)[..., None] for part in np.broadcast_arrays(u, v))
    powers = np.arange(k)
    sigma, t = (binom(p, powers) * s ** (p - powers) for p in (0.5, -0.5))
    faces = []
    for side in (u, -u):
        distance = (slope * side + v) / np.hypot(1, slope)
        along = (side - slope * v) / np.hypot(1, slope)
        faces.append((distance, _log_ndtr(along * t) - distance**2 * _times(t, t) / 2))
    start = z_inside(u * t[0], v * t[0], slope)
    z = start * (powers == 0)
    for _ in range(k - 1):
        rate = sum(d * _exp(exponent + _times(z, z) / 2) for d, exponent in faces)
        z = _integral(start, rate, t)
    return _times(sigma, z) @ (-1.0 - s) ** powers


# Truncated power series, with their coefficients along the last axis.


def _times(f: Any, g: Any) -> Floats:
    terms = [(f[..., : j + 1] * g[..., j::-1]).sum(axis=-1) for j in range(f.shape[-1])]
    return np.stack(terms, axis=-1)


def _integral(start: Floats, f: Any, g: Floats) -> Floats:
    """start + ∫ f dg."""
    powers = np.arange(g.shape[-1])
    return np.concatenate([start, _times(f, g * powers)[..., 1:] / powers[1:]], axis=-1)


def _exp(f: Floats) -> Floats:
    start = np.exp(f[..., :1])
    result = start * np.ones_like(f)
    for _ in range(f.shape[-1] - 1):
        result = _integral(start, result, f)
    return result


def _log_ndtr(f: Floats) -> Floats:
    start = log_ndtr(f[..., :1])
    result = start * (np.arange(f.shape[-1]) == 0)
    for _ in range(f.shape[-1] - 1):
        result = _integral(start, _exp(-_times(f, f) / 2 - result) / np.sqrt(2 * np.pi), f)
    return result

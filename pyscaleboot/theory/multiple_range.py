"""Somerville's multiple-range test for three populations, in the cone's coordinates.

It rejects when v + slope·|u| exceeds an inner constant within |u| < inner/(2·|slope|), and the
normal test's constant elsewhere. The inner constant makes the size exact at the vertex.
"""

import functools

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import log_ndtr, ndtr

from pyscaleboot.core.errors import InputError
from pyscaleboot.theory.wedge import log_inside

_LARGEST_Z = 30.0


def inner_constant(z: float, slope: float) -> float:
    """The inner constant at the level Φ(−z)."""
    least, least_z = _least_constant(slope)
    if z < least_z:
        raise InputError(
            f"alpha must be below {ndtr(-least_z):.3f}: above it, this multiple-range test "
            f"does not exist; got {ndtr(-z):.3g}"
        )
    return brentq(_log_size_ratio, least, 2 * abs(z) + 3, args=(z, slope))


def z_value(u: float, v: float, slope: float) -> float:
    """The largest z at whose level the test rejects, or −∞ if it never does."""
    statistic, switch = v + slope * abs(u), 2 * abs(slope * u)
    least, least_z = _least_constant(slope)
    if max(statistic, switch) <= least:
        return -np.inf
    z = _level(max(statistic, switch), slope)
    if statistic <= switch:
        z = min(z, statistic / np.hypot(1, slope))
    return z if z >= least_z else -np.inf


def _log_size_ratio(inner: float, z: float, slope: float) -> float:
    edge = inner / (2 * abs(slope))
    near = log_inside(0.0, inner, -slope, high=edge)
    far = log_inside(0.0, z * np.hypot(1, slope), -slope, low=edge)
    return float(np.logaddexp(near, far) - log_ndtr(-z))


def _level(inner: float, slope: float) -> float:
    """The z for which `inner` is the inner constant."""
    if _log_size_ratio(inner, _LARGEST_Z, slope) <= 0:
        return np.inf
    return brentq(lambda z: _log_size_ratio(inner, z, slope), -7, _LARGEST_Z)


@functools.cache
def _least_constant(slope: float) -> tuple[float, float]:
    """The inner constant from which its level's z only rises, and that z."""
    turn = minimize_scalar(_level, bounds=(1e-3, 2), args=(slope,))
    return turn.x, turn.fun

"""Which quantile of the replicates each kind of bootstrap interval takes, and its error.

Every method moves a nominal probability to a level, then reads the replicates' quantile at
that level. The level is itself estimated from the replicates, so it comes with each
replicate's influence on it, from which the Monte Carlo error of the quantile follows.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from pyscaleboot.core.arguments import Floats

_HUGE = 1e300
_LARGEST_ACCELERATION = 1 / 6  # of any jackknife estimate


@dataclass(frozen=True)
class Level:
    value: float
    influence: Floats | float = 0.0


def finite(values: Floats) -> Floats:
    """Infinite values as huge ones, between which quantiles can interpolate."""
    return np.clip(values, -_HUGE, _HUGE)


def quantile(values: Floats, level: float, rule: Any = "weibull") -> float:
    """The (B + 1)·level-th of B values by default. An infinite neighbour makes it infinite."""
    found = float(np.quantile(finite(values), level, method=rule))
    return found if abs(found) < _HUGE**0.5 else math.copysign(math.inf, found)


def share_below(values: Floats, points: Floats | float) -> Floats:
    """The share of `values` below each point, with ties counting half."""
    ordered = np.sort(values)
    places = ordered.searchsorted(points, "left") + ordered.searchsorted(points, "right")
    return np.asarray(places / (2 * len(ordered)))


def double_level(shares: Floats, prob: float) -> Level:
    """The level at which the inner intervals cover the estimate with probability `prob`.

    `shares` holds, for each resample, the share of its own inner roots below its root.
    """
    level = quantile(shares, prob)
    step = min(prob, 1 - prob) / 2
    slope = (quantile(shares, prob + step) - quantile(shares, prob - step)) / (2 * step)
    # Shares tie, so the ranks say which lie below the quantile.
    below = shares.argsort(kind="stable").argsort() < prob * len(shares)
    return Level(level, np.where(below, -slope, 0.0))


def warp_speed_level(roots: Floats, inner_roots: Floats, prob: float) -> Level:
    """As `double_level`, with one inner root each, pooled (Chang and Hall 2015, 8 to 11)."""
    level = double_level(share_below(inner_roots, roots), prob)
    return Level(level.value, np.add(level.influence, inner_roots <= quantile(roots, prob)))


def bca_level(values: Floats, estimate: float, prob: float, acceleration: float) -> Level:
    """Efron (1987), equations 3.8 and 3.9. NaN where they break down."""
    z0 = ndtri(share_below(values, estimate))
    shifted = z0 + ndtri(prob)
    if not np.isfinite(z0) or (shrink := 1 - acceleration * shifted) <= 0:
        return Level(np.nan)
    z = z0 + shifted / shrink
    slope = (1 + shrink**-2) * np.exp((z0**2 - z**2) / 2)
    return Level(float(ndtr(z)), slope * ((values < estimate) + (values == estimate) / 2))


def level_of_bca_limit(values: Floats, estimate: float, prob: float, limit: float) -> Level:
    """The level behind a BCa limit from SciPy, which does not report its acceleration."""
    z0 = ndtri(share_below(values, estimate))
    if np.isnan(limit) or not np.isfinite(z0):
        return Level(np.nan)
    ordered = np.sort(finite(values))
    level = float(np.interp(limit, ordered, np.linspace(0, 1, len(values))))
    if (tied := np.flatnonzero(ordered == limit)).size:
        level = float(tied.mean() / (len(values) - 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        implied = np.nan_to_num(1 / (z0 + ndtri(prob)) - 1 / (ndtri(level) - z0))
    acceleration = np.clip(implied, -_LARGEST_ACCELERATION, _LARGEST_ACCELERATION)
    return Level(level, bca_level(values, estimate, prob, acceleration).influence)


def quantile_error(values: Floats, level: Level) -> float:
    """The Monte Carlo standard error of the quantile of `values` at an estimated level."""
    ranks = values.argsort(kind="stable").argsort()
    below = ranks < np.clip(level.value * len(values), 1, len(values) - 1)
    level_se = np.std(level.influence - below) / np.sqrt(len(values))
    low, high = np.clip(level.value + np.array([-2, 2]) * level_se, 0, 1)
    if low == high:
        return 0.0
    return float(level_se * (quantile(values, high) - quantile(values, low)) / (high - low))

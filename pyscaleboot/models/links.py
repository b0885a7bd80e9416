"""From a model's z-values to the log-probability of each outcome of a replicate."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr, owens_t

from pyscaleboot.core.arguments import Floats
from pyscaleboot.models.jet import Jet, Pair, chain

LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
_SMALLEST_CELL = 1e-10
_SIDES = ((-1, -1), (-1, 1), (1, -1), (1, 1))


@dataclass(slots=True)
class LogProbability:
    """A log-probability, and its partial derivatives in the arguments of a `Link`."""

    log_p: Floats
    slopes: list[Any]
    bends: dict[Pair, Any]


@dataclass(slots=True)
class Link:
    arguments: list[Jet]
    outcomes: list[LogProbability]  # in the order of Observations.outcomes


def log_density(z: Floats) -> Floats:
    return -0.5 * z * z - LOG_ROOT_TWO_PI


def normal_density(z: Floats) -> Floats:
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def probit(z: Jet) -> Link:
    """A hit has probability Φ(−z)."""
    log_phi = log_density(z.value)
    outcomes = []
    for sign in (-1.0, 1.0):
        log_p = log_ndtr(sign * z.value)
        slope = sign * np.exp(log_phi - log_p)
        outcomes.append(LogProbability(log_p, [slope], {(0, 0): -slope * (slope + z.value)}))
    return Link([z], outcomes)


def bivariate_probit(first: Jet, second: Jet, correlation: Jet) -> Link:
    """Two steps hit with probabilities Φ(−first) and Φ(−second), joined by a normal copula."""
    cells = _quadrants(first.value, second.value, correlation.value)
    return Link([first, second, correlation], [_logarithm(*cell) for cell in cells])


def bivariate_slab(first: Sequence[Jet], second: Sequence[Jet], correlation: Jet) -> Link:
    """Each of two correlated normal steps hits when it falls between its two z-values."""

    def below(z: Jet) -> Jet:
        phi = np.exp(log_density(z.value))
        return chain(ndtr(z.value), [z], [phi], {(0, 0): -z.value * phi})

    def both_below(z1: Jet, z2: Jet) -> Jet:
        p, slopes, bends = next(_quadrants(z1.value, z2.value, correlation.value, [(1, 1)]))
        return chain(p, [z1, z2, correlation], slopes, bends)

    (low1, high1), (low2, high2) = first, second
    both = both_below(high1, high2) - both_below(low1, high2)
    both -= both_below(high1, low2) - both_below(low1, low2)
    parts = [both, below(high1) - below(low1), below(high2) - below(low2)]
    flat = dict.fromkeys(combinations_with_replacement(range(len(parts)), 2), 0.0)
    outcomes = []
    for constant, *signs in ((0, 1, 0, 0), (0, -1, 1, 0), (0, -1, 0, 1), (1, 1, -1, -1)):
        p: Any = constant + sum(x * part.value for x, part in zip(signs, parts, strict=True))
        outcomes.append(_logarithm(p, signs, flat))
    return Link(parts, outcomes)


def _quadrants(
    z1: Floats, z2: Floats, rho: Floats, sides: Sequence[Pair] = _SIDES
) -> Iterator[tuple[Floats, list[Floats], dict[Pair, Floats]]]:
    """The probability of lying above (−1) or below (1) each z, with its derivatives."""
    side1, side2 = np.where(z1 > 0, -1.0, 1.0), np.where(z2 > 0, -1.0, 1.0)  # the rarer outcomes
    tail1, tail2 = ndtr(side1 * z1), ndtr(side2 * z2)
    corner = _lower_orthant(side1 * z1, side2 * z2, side1 * side2 * rho, tail1, tail2)
    spread = 1 - rho * rho
    root = np.sqrt(spread)
    given1, given2 = (z2 - rho * z1) / root, (z1 - rho * z2) / root
    phi1, phi2 = np.exp(log_density(z1)), np.exp(log_density(z2))
    joint = phi1 * np.exp(log_density(given1)) / root
    for a, b in sides:
        with1 = np.where(side2 == b, corner, tail1 - corner)
        p = np.where(side1 == a, with1, np.where(side2 == b, tail2, 1 - tail2) - with1)
        d1, d2, d3 = a * phi1 * ndtr(b * given1), b * phi2 * ndtr(a * given2), a * b * joint
        bends = {
            (0, 0): -z1 * d1 - rho * d3,
            (0, 1): d3,
            (1, 1): -z2 * d2 - rho * d3,
            (0, 2): -d3 * given2 / root,
            (1, 2): -d3 * given1 / root,
            (2, 2): d3 * (rho + given1 * given2) / spread,
        }
        yield p, [d1, d2, d3], bends


def _lower_orthant(h: Floats, k: Floats, rho: Floats, cdf_h: Floats, cdf_k: Floats) -> Floats:
    """P(X < h, Y < k) for h, k ≤ 0, by Owen's (1956) T function."""
    h, k, root = np.minimum(h, -1e-100), np.minimum(k, -1e-100), np.sqrt(1 - rho * rho)
    return (cdf_h + cdf_k) / 2 - owens_t(h, (k / h - rho) / root) - owens_t(k, (h / k - rho) / root)


def _logarithm(p: Floats, slopes: list[Any], bends: Mapping[Pair, Any]) -> LogProbability:
    """As in R, continued as a straight line where a difference of Φs has few digits left."""
    floor = np.maximum(p, _SMALLEST_CELL)
    slopes = [slope / floor for slope in slopes]
    curved = p > _SMALLEST_CELL
    bends = {(a, b): x / floor - curved * slopes[a] * slopes[b] for (a, b), x in bends.items()}
    return LogProbability(np.log(floor) + (p - floor) / floor, slopes, bends)

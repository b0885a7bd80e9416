"""Arrays that carry their first and second derivatives in a model's coefficients.

A family writes its formula once, and evaluates it on ordinary arrays or on jets. Derivatives
that are identically zero are never stored, so a linear model costs no more than by hand.
The sphere and users' own models have no usable closed form, and take numerical derivatives.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from pyscaleboot.core.arguments import Floats
from pyscaleboot.core.errors import InputError

Pair = tuple[int, int]
_STEP = 5e-5
_NODES = 11
_REACH = 0.25  # of the nodes on either side of s, as a fraction of s
_MOST_TERMS = 6  # beyond this, rounding in ψ reaches the fourth digit of a p-value


@dataclass(slots=True)
class Jet:
    value: Any
    first: dict[int, Any] = field(default_factory=dict)
    second: dict[Pair, Any] = field(default_factory=dict)  # keys (i, j) with i ≤ j

    __array_ufunc__ = None  # makes `array * jet` come here

    def __add__(self, other: Any) -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.first, self.second)
        first, second = dict(self.first), dict(self.second)
        for i, slope in other.first.items():
            _accumulate(first, i, slope)
        for pair, bend in other.second.items():
            _accumulate(second, pair, bend)
        return Jet(self.value + other.value, first, second)

    def __mul__(self, other: Any) -> "Jet":
        if not isinstance(other, Jet):
            return chain(self.value * other, [self], [other], {})
        return chain(
            self.value * other.value, [self, other], [other.value, self.value], {(0, 1): 1.0}
        )

    def __truediv__(self, other: Any) -> "Jet":
        return self * (1 / other)

    def __rtruediv__(self, other: Any) -> "Jet":
        inverse = 1 / self.value
        value = other * inverse
        slope = -value * inverse
        return chain(value, [self], [slope], {(0, 0): -2 * slope * inverse})

    def __neg__(self) -> "Jet":
        return self * -1.0

    def __sub__(self, other: Any) -> "Jet":
        return self + -other

    def __rsub__(self, other: Any) -> "Jet":
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__


def variables(beta: Floats) -> list[Jet]:
    """One jet per coefficient, shaped rows × 1 to broadcast against the scales."""
    return [Jet(column, {j: 1.0}) for j, column in enumerate(columns(beta))]


def columns(beta: Floats) -> list[Floats]:
    """As `variables`, without derivatives."""
    return [beta[:, j, None] for j in range(beta.shape[1])]


def chain(
    value: Any, inner: Sequence[Jet], slopes: Sequence[Any], bends: Mapping[Pair, Any]
) -> Jet:
    """f(*inner), from f's value and its first and second (a ≤ b) partial derivatives."""
    result = Jet(value)
    for jet, slope in zip(inner, slopes, strict=True):
        for i, derivative in jet.first.items():
            _accumulate(result.first, i, slope * derivative)
        for pair, derivative in jet.second.items():
            _accumulate(result.second, pair, slope * derivative)
    for (a, b), bend in bends.items():
        for i, left in inner[a].first.items():
            weighted = bend * left
            for j, right in inner[b].first.items():
                if a != b or i <= j:
                    term = weighted * right
                    pair = (i, j) if i <= j else (j, i)
                    _accumulate(result.second, pair, 2 * term if a != b and i == j else term)
    return result


def _accumulate(terms: dict[Any, Any], key: object, term: Any) -> None:
    terms[key] = terms[key] + term if key in terms else term


def by_differences(function: Callable[[Floats], Floats], beta: Sequence[Jet]) -> Jet:
    """`function` of the variables `beta` as a jet, by central differences.

    It maps coefficients × points × rows × 1 to points × rows × scales. Point 0 is `beta`.
    """
    size = len(beta)
    pairs = list(combinations(range(size), 2))
    single = _STEP * np.eye(size)
    moves = np.vstack([np.zeros(size), single, -single, *(single[i] + single[j] for i, j in pairs)])
    values = function(np.stack([b.value for b in beta])[:, None] + moves.T[..., None, None])
    centre, (up, down, across) = values[0], np.split(values[1:], [size, 2 * size])
    jet = Jet(centre)
    for i in range(size):
        jet.first[i] = (up[i] - down[i]) / (2 * _STEP)
        jet.second[i, i] = (up[i] - 2 * centre + down[i]) / _STEP**2
    for (i, j), corner in zip(pairs, across, strict=True):
        jet.second[i, j] = (corner - up[i] - up[j] + centre) / _STEP**2
    return jet


def taylor_by_interpolation(
    name: str, psi: Callable[[Floats], Floats], s: float, terms: int
) -> Floats:
    """Taylor coefficients of the polynomial through `psi` at Chebyshev nodes around `s`."""
    if terms > _MOST_TERMS:
        raise InputError(
            f"k must be at most {_MOST_TERMS} for {name}, whose derivatives are numerical; "
            f"got {terms}"
        )
    nodes, to_coefficients = _interpolation()
    reach = _REACH * s
    return psi(s + reach * nodes) @ to_coefficients[:terms].T / reach ** np.arange(terms)


@cache
def _interpolation() -> tuple[Floats, Any]:
    nodes = chebyshev.chebpts1(_NODES)
    return nodes, np.linalg.inv(np.vander(nodes, increasing=True))

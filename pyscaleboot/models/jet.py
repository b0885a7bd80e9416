"""Arrays that carry their exact first and second derivatives in a model's coefficients.

A family writes its formula once, and evaluates it on plain arrays or on jets. Derivatives
that are identically zero are never stored, so a linear model costs no more than by hand.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pyscaleboot.core.arguments import Floats

Pair = tuple[int, int]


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

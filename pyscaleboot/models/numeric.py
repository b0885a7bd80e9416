"""Derivatives of models that have no usable closed form: the sphere, and users' own."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from pyscaleboot.core.arguments import Floats
from pyscaleboot.core.errors import InputError
from pyscaleboot.models.jet import Jet

_STEP = 5e-5
_NODES = 11
_REACH = 0.25  # of the nodes on either side of s, as a fraction of s
_MOST_TERMS = 6  # beyond this, rounding in ψ reaches the fourth digit of a p-value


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

"""The twin of `linkage` in NumPy, with all the replicates in step. Its work is cubic."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.cluster.distances.base import pairs
from pyscaleboot.cluster.methods import (
    AVERAGE,
    COMPLETE,
    MCQUITTY,
    MEDIAN,
    NEAR,
    SINGLE,
    WARD,
    WARD2,
)
from pyscaleboot.core.arguments import Bools, Floats, Ints

LINKED, UNDEFINED, DOUBTFUL = range(3)


def joined(method: int, a: Any, b: Any, between: Any, n_a: Any, n_b: Any, n_other: Any) -> Any:
    """Lance and Williams' update. The order of operations decides ties, so it must stay."""
    if method == AVERAGE:
        return (n_a * a + n_b * b) / (n_a + n_b)
    if method in (WARD, WARD2):
        total = (n_a + n_other) * a + (n_b + n_other) * b - n_other * between
        return total / (n_a + n_b + n_other)
    if method == SINGLE:
        return np.minimum(a, b)
    if method == COMPLETE:
        return np.maximum(a, b)
    if method == MCQUITTY:
        return (a + b) / 2
    if method == MEDIAN:
        return ((a + b) - between / 2) / 2
    return (n_a * a + n_b * b - n_a * n_b * between / (n_a + n_b)) / (n_a + n_b)


@np.errstate(all="ignore")
def link(
    distances: Floats,
    chosen: Ints,
    method: int,
    floor: float,
    ordered: bool,
    exact: Bools,
    merge: NDArray[Any],
    height: Floats,
    status: Ints,
) -> None:
    """As `linkage.link`, but a doubt about any merge marks all of a replicate's leaves."""
    given = distances[chosen] ** 2 if method == WARD2 else distances[chosen]
    count, p = len(chosen), exact.shape[1]
    b, leaves = np.arange(count), np.arange(p)
    d = np.full((count, p, p), np.inf)  # only the part above the diagonal is used
    d[:, *pairs(p)] = given
    node, size = np.tile(-leaves - 1, (count, 1)), np.ones((count, p))
    neighbour, nearest = d.argmin(axis=2), d.min(axis=2)
    undefined, doubted = np.isinf(given).any(axis=1), np.zeros(count, bool)
    unknown, overflowed, scale = np.isnan(given).any(axis=1), doubted.copy(), np.full(count, floor)

    for step in range(p - 1):
        i = nearest.argmin(axis=1)
        j, least = neighbour[b, i], nearest[b, i]
        overflowed |= ~np.isfinite(least)
        scale = np.maximum(scale, np.abs(least))
        d[b, i, j] = nearest[b, i] = np.inf
        to_i, to_j = (np.minimum(d[b, k], d[b, :, k]) for k in (i, j))
        rivals = [to_i, to_j, nearest] if ordered or method >= MEDIAN else [to_i, to_j]
        doubted |= (np.hstack(rivals) <= (least + NEAR * scale)[:, None]).any(axis=1)

        new = joined(method, to_i, to_j, least[:, None], size[b, i, None], size[b, j, None], size)
        before = leaves < i[:, None]
        d[b, :, i], d[b, i] = np.where(before, new, np.inf), np.where(before, np.inf, new)
        d[b, :, j] = d[b, j] = nearest[b, j] = np.inf
        closer = before & (new < nearest)
        stale = ~closer & ((neighbour == i[:, None]) | (neighbour == j[:, None]))
        neighbour, nearest = np.where(closer, i[:, None], neighbour), np.where(closer, new, nearest)
        neighbour[stale] = d[stale].argmin(axis=1)
        nearest[stale] = d[stale, neighbour[stale]]

        first, second = node[b, i], node[b, j]
        swap = (first > 0) & (second < first)
        merge[chosen, step] = np.where(swap, [second, first], [first, second]).T
        height[chosen, step] = np.sqrt(least) if method == WARD2 else least
        node[b, i] = step + 1
        size[b, i] += size[b, j]

    again = ~undefined & (unknown | doubted) & ~exact[chosen].all(axis=1)
    undefined |= unknown | overflowed
    status[chosen] = np.where(again, DOUBTFUL, np.where(undefined, UNDEFINED, LINKED))
    exact[chosen[again]] = True

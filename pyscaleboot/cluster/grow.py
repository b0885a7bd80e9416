"""From draws to trees: fast distances first, and R's arithmetic wherever rounding could matter."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.cluster.distances.base import Distance, pairs_among
from pyscaleboot.cluster.linkage import LINKED, UNSETTLED, link
from pyscaleboot.cluster.methods import LINKAGES
from pyscaleboot.cluster.tree import StoredTrees
from pyscaleboot.core.arguments import Floats, Ints

Refine = Callable[[int, Ints], Floats]


def grow(
    distances: Floats,
    n_leaves: int,
    method: str,
    *,
    ordered: bool = True,
    floor: float = 0.0,
    refine: Refine | None = None,
) -> StoredTrees:
    """One tree for each row of condensed `distances`.

    `refine(row, leaves)` gives the exact distances among some leaves. Without it, the distances
    are exact as they stand.
    """
    count = len(distances)
    merge, height = np.zeros((count, n_leaves - 1, 2), np.int32), np.zeros((count, n_leaves - 1))
    settled, status = np.zeros((count, n_leaves), bool), np.zeros(count, np.int64)
    pending, code = np.arange(count), LINKAGES.index(method)
    work = np.empty(distances.shape[1])  # NumPy asks for huge pages, and Numba would not
    while len(pending):
        link(distances, pending, code, floor, ordered, settled, merge, height, status, work)
        pending = np.flatnonzero(status == UNSETTLED)
        if refine is None:
            settled[pending] = True
            continue
        for row in pending.tolist():
            leaves = np.flatnonzero(settled[row])
            pairs = slice(None) if len(leaves) == n_leaves else pairs_among(leaves, n_leaves)
            distances[row, pairs] = refine(row, leaves)
    merge[status != LINKED], height[status != LINKED] = 0, 0
    return StoredTrees(merge, height)


def grow_from_draws(
    distance: Distance,
    n_leaves: int,
    method: str,
    weights: Floats,
    rows: Callable[[int], NDArray[Any]],
    *,
    ordered: bool = True,
) -> StoredTrees:
    """One tree for each row of `weights`. `rows(i)` lists the draws of replicate i in order."""

    def refine(replicate: int, leaves: Ints) -> Floats:
        return distance.plain(rows(replicate), leaves)

    return grow(
        distance.weighted(weights),
        n_leaves,
        method,
        ordered=ordered,
        floor=distance.floor,
        refine=None if distance.exact else refine,
    )

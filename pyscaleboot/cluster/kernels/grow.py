"""From draws to trees: fast distances first, and R's arithmetic wherever rounding could matter."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.cluster.distances.base import Distance, Rough, Weights, pairs_among
from pyscaleboot.cluster.kernels.chain import chain
from pyscaleboot.cluster.kernels.plain_linkage import DOUBTFUL, LINKED
from pyscaleboot.cluster.methods import LINKAGES, MEDIAN
from pyscaleboot.cluster.tree import StoredTrees
from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.core.compiling import avoided

Refine = Callable[[int, Ints], Floats]
FEWEST_CHAINED = 40  # leaves, below which chains are no quicker than linking in order
MOST_LINKED_ONCE = 300  # leaves that NumPy links in a small part of any run's time


def grow(
    distances: Floats,
    n_leaves: int,
    method: str,
    *,
    ordered: bool = True,
    floor: float = 0.0,
    refine: Refine | None = None,
    once: bool = False,
) -> StoredTrees:
    """One tree for each row of condensed `distances`.

    `refine(row, leaves)` gives the exact distances among some leaves. Without it, the distances
    are exact as they stand. `once` says that no more trees may be needed, so that compiling for
    these could cost more than it saves.
    """
    if avoided() or (once and FEWEST_CHAINED <= n_leaves <= MOST_LINKED_ONCE):
        from pyscaleboot.cluster.kernels.plain_linkage import link
    else:
        from pyscaleboot.cluster.kernels.linkage import link  # type: ignore[assignment]

    count = len(distances)
    merge, height = np.zeros((count, n_leaves - 1, 2), np.int32), np.zeros((count, n_leaves - 1))
    exact, status = np.zeros((count, n_leaves), bool), np.zeros(count, np.int64)
    pending, code = np.arange(count), LINKAGES.index(method)
    while len(pending):
        link(distances, pending, code, floor, ordered, exact, merge, height, status)
        pending = np.flatnonzero(status == DOUBTFUL)
        if refine is None:
            exact[pending] = True
            continue
        for row in pending.tolist():
            leaves = np.flatnonzero(exact[row])
            pairs = slice(None) if len(leaves) == n_leaves else pairs_among(leaves, n_leaves)
            distances[row, pairs] = refine(row, leaves)
    merge[status != LINKED], height[status != LINKED] = 0, 0
    return StoredTrees(merge, height)


def grow_from_draws(
    distance: Distance,
    n_leaves: int,
    method: str,
    weights: Weights,
    rows: Callable[[int], NDArray[Any]],
    *,
    ordered: bool = True,
    distances: Floats | None = None,
    once: bool = False,
) -> StoredTrees:
    """One tree for each row of `weights`. `rows(i)` lists the draws of replicate i in order."""

    def refine(replicate: int, leaves: Ints) -> Floats:
        return distance.plain(rows(replicate), leaves)

    return grow(
        distance.weighted(weights) if distances is None else distances,
        n_leaves,
        method,
        ordered=ordered,
        floor=distance.floor,
        refine=None if distance.exact else refine,
        once=once,
    )


def is_chained(distance: Distance, n_leaves: int, method: str) -> bool:
    """Whether chains of nearest neighbours are the way to count a replicate's clusters."""
    reducible = LINKAGES.index(method) < MEDIAN
    return reducible and not avoided() and (distance.has_rough or n_leaves >= FEWEST_CHAINED)


def merges_from_draws(
    distance: Distance,
    method: str,
    weights: Weights,
    rows: Callable[[int], NDArray[Any]],
    observed: Ints,
    *,
    whole: bool,
) -> NDArray[Any]:
    """Merges that make the same `observed` clusters as each replicate's tree; all if `whole`."""
    n_leaves = (observed.shape[1] + 1) // 2
    if not is_chained(distance, n_leaves, method):
        return grow_from_draws(distance, n_leaves, method, weights, rows, ordered=False).merge
    given = distance.rough(weights) or distance.weighted(weights)
    merge, tied = chain(given, method, distance.floor, observed, whole=whole)
    if len(tied):
        merge[tied] = grow_from_draws(
            distance,
            n_leaves,
            method,
            weights[tied],
            lambda replicate: rows(int(tied[replicate])),
            ordered=False,
            distances=None if isinstance(given, Rough) else given[tied],
        ).merge
    return merge

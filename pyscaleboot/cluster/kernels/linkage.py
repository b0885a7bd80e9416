"""Agglomerative clustering with R's update formulas and R's order among ties.

Each row of the condensed distance matrix remembers its nearest neighbour to the right
(Murtagh 1985). Fast distances carry rounding error, so the kernel also reports the leaves whose
merges that error could decide. The caller recomputes their distances and links again.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.cluster.kernels.intrinsics import prefetch
from pyscaleboot.cluster.kernels.plain_linkage import DOUBTFUL, LINKED, UNDEFINED, joined
from pyscaleboot.cluster.methods import MEDIAN, NEAR, WARD2
from pyscaleboot.core.arguments import Bools, Floats, Ints
from pyscaleboot.core.compiling import kernel

STALE = -1  # the row's neighbour is unknown, and its distance only a lower bound
# A column of a large matrix has a cache line for each entry, so those are fetched early.
CACHED_LEAVES, LOOK_AHEAD = 256, 16
MOST_RIVALS = 8  # that are worth following one by one

Clusters = NDArray[Any]
CLUSTER = np.dtype(
    [
        ("row", np.int64),  # d[row + k] is its distance to a later cluster k
        ("neighbour", np.int64),  # the nearest of those. `nearest` has the distance
        ("node", np.int64),  # what `merge` calls it
        ("next_leaf", np.int64),  # in the list of a cluster's leaves, or -1
        ("last_leaf", np.int64),
        ("n", np.float64),  # its number of leaves
    ]
)

_joined = kernel(inner=True, forceinline=True)(joined)


@kernel(inner=True)
def _smallest(values: Floats, start: int, stop: int) -> tuple[int, float]:
    """The first position of the least value in a range, and that value."""
    where, least = np.uint64(start), np.inf
    for position in range(np.uint64(start), np.uint64(stop)):
        if values[position] < least:
            where, least = np.uint64(position), values[position]
    return np.int64(where), least  # type: ignore[return-value]


@kernel(inner=True)
def _find_neighbour(k: int, d: Floats, clusters: Clusters, nearest: Floats) -> None:
    row = clusters[k].row
    where, nearest[k] = _smallest(d, row + k + 1, row + len(clusters))
    clusters[k].neighbour = where - row


@kernel(inner=True)
def _closest_pair(d: Floats, clusters: Clusters, nearest: Floats) -> tuple[int, float]:
    """The left one of the closest pair, and their distance."""
    while True:
        i, least = _smallest(nearest, 0, len(clusters) - 1)
        if clusters[i].neighbour != STALE or not least < np.inf:
            return i, least
        _find_neighbour(i, d, clusters, nearest)


@kernel(inner=True)
def _mark(leaf: int, clusters: Clusters, exact: Bools) -> int:
    """Mark the leaves of the cluster that starts at `leaf`, and count those newly marked."""
    new = 0
    while leaf >= 0:
        new += not exact[leaf]
        exact[leaf] = True
        leaf = clusters[leaf].next_leaf
    return new


@kernel(inner=True)
def _mark_other_pairs(
    i: int, limit: float, d: Floats, clusters: Clusters, nearest: Floats, exact: Bools
) -> tuple[int, int]:
    """Mark the pairs within `limit`, but for those in row i. Count them, and the new marks."""
    p, rivals, marks = len(clusters), 0, 0
    for k in range(p - 1):
        if nearest[k] > limit or k == i:
            continue
        for other in range(k + 1, p):
            if d[clusters[k].row + other] <= limit:
                rivals += 1
                marks += _mark(k, clusters, exact) + _mark(other, clusters, exact)
        if rivals > MOST_RIVALS:
            return rivals, p
    return rivals, marks


@kernel(inner=True)
def _update(
    i: int,
    j: int,
    limit: float,
    method: int,
    eager: bool,
    d: Floats,
    clusters: Clusters,
    nearest: Floats,
    active: Ints,
    exact: Bools,
) -> tuple[int, int]:
    """Give i the distances of the union of i and j, and take j out of the `active` clusters.

    Clusters within `limit` of either are marked. Count them, and the new marks.
    """
    left, right = clusters[i], clusters[j]
    between, rivals, marks, kept = d[left.row + j], 0, 0, 0
    d[left.row + j] = nearest[i] = nearest[j] = np.inf
    for position in range(len(active)):
        if len(clusters) > CACHED_LEAVES and position + LOOK_AHEAD < len(active):
            _fetch_early(active[position + LOOK_AHEAD], i, j, d, clusters)
        k = active[kept] = active[position]
        kept += k != j
        if k == i or k == j:  # noqa: SIM109
            continue
        other = clusters[np.uint64(k)]
        to_i = np.uint64(other.row + i if k < i else left.row + k)
        to_j = np.uint64(other.row + j if k < j else right.row + k)
        if d[to_i] <= limit or d[to_j] <= limit:
            rivals += 1
            marks += _mark(k, clusters, exact)
        new = d[to_i] = _joined(method, d[to_i], d[to_j], between, left.n, right.n, other.n)
        d[to_j] = np.inf
        if k > i and new < nearest[i]:
            left.neighbour, nearest[i] = k, new
        if k < i and new < nearest[k]:
            other.neighbour, nearest[k] = i, new
        elif other.neighbour == i or other.neighbour == j:
            other.neighbour = STALE
            if eager:
                _find_neighbour(k, d, clusters, nearest)
    return rivals, marks


@kernel(inner=True, forceinline=True)
def _fetch_early(k: int, i: int, j: int, d: Floats, clusters: Clusters) -> None:
    if k < j:
        prefetch(d, clusters[k].row + j)
    if k < i:
        prefetch(d, clusters[k].row + i)


@kernel(inner=True)
def _agglomerate(
    d: Floats,
    method: int,
    floor: float,
    ordered: bool,
    exact: Bools,
    merge: NDArray[Any],
    height: Floats,
    clusters: Clusters,
    nearest: Floats,
    active: Ints,
) -> int:
    """Link one tree, overwriting `d`. A cluster lives in the place of its first leaf."""
    p, n_exact = len(exact), 0
    for k in range(p):
        leaf = clusters[k]
        leaf.row, leaf.node, leaf.n = k * (2 * p - k - 3) // 2 - 1, -k - 1, 1.0
        leaf.next_leaf, leaf.last_leaf, active[k] = -1, k, k
        _find_neighbour(k, d, clusters, nearest)
        n_exact += exact[k]
    # Among ties, the choice depends on when each neighbour was found. Without ties the search
    # can wait until the row is a candidate, which keeps the work quadratic.
    eager, watching = n_exact > 0, n_exact < p
    most_marks = 0 if eager else p // 2  # beyond which all the leaves may as well be marked
    marks, scale = 0, floor

    for step in range(p - 1):
        i, least = _closest_pair(d, clusters, nearest)
        if not abs(least) < np.inf:
            return UNDEFINED
        j = clusters[i].neighbour
        scale = max(scale, abs(least))
        limit = least + NEAR * scale if watching else -np.inf

        elsewhere = 0, 0
        if ordered and watching:  # a tie between disjoint pairs matters too
            elsewhere = _mark_other_pairs(i, limit, d, clusters, nearest, exact)
        beside = _update(
            i, j, limit, method, eager, d, clusters, nearest, active[: p - step], exact
        )
        left, right = clusters[i], clusters[j]
        clusters[left.last_leaf].next_leaf, left.last_leaf = j, right.last_leaf
        if elsewhere[0] or beside[0]:
            marks += elsewhere[1] + beside[1] + _mark(i, clusters, exact)
            if marks > most_marks:
                for k in range(p):
                    exact[k] = True
                return DOUBTFUL

        # R lists leaves before clusters, and each kind in rising order.
        swap = left.node > 0 and right.node < left.node
        merge[step, int(swap)], merge[step, 1 - int(swap)] = left.node, right.node
        height[step] = np.sqrt(least) if method == WARD2 else least
        left.node, left.n = step + 1, left.n + right.n
    return DOUBTFUL if marks else LINKED


def link(distances: Floats, *arguments: Any) -> None:
    """Fill in `merge`, `height` and `status` for the `chosen` rows of condensed `distances`.

    The arguments are those of `_link_all`, up to `status`. `exact` marks, for each row, the leaves
    among which distances are exact. The status DOUBTFUL means that more have been marked, whose
    distances must now be made exact. An infinite distance is undefined, and NaN is one that may
    be. Rounding error is relative to the larger of a distance and `floor`. Without `ordered`, only
    the set of clusters is sure to be right, not their order.
    """
    p = math.isqrt(2 * distances.shape[1]) + 1
    room = np.empty(distances.shape[1]), np.empty(p, CLUSTER), np.empty(p), np.empty(p, np.int64)
    _link_all(distances, *arguments, *room)


@kernel()
def _link_all(
    distances: Floats,
    chosen: Ints,
    method: int,
    floor: float,
    ordered: bool,
    exact: Bools,
    merge: NDArray[Any],
    height: Floats,
    status: Ints,
    work: Floats,
    clusters: Clusters,
    nearest: Floats,
    active: Ints,
) -> None:
    p, n_pairs = exact.shape[1], distances.shape[1]
    ordered = ordered or method >= MEDIAN  # these two are not reducible: order shapes the tree
    for b in chosen:
        given = distances[b]
        n_infinite = n_unknown = 0
        for pair in range(n_pairs):
            value = work[pair] = given[pair] * given[pair] if method == WARD2 else given[pair]
            n_infinite += abs(value) == np.inf
            n_unknown += value != value
        if n_infinite or n_unknown:
            status[b] = UNDEFINED
            for k in range(p):
                if not n_infinite and not exact[b, k]:
                    exact[b, k], status[b] = True, DOUBTFUL
        else:
            status[b] = _agglomerate(
                work,
                method,
                floor,
                ordered,
                exact[b],
                merge[b],
                height[b],
                clusters,
                nearest,
                active,
            )

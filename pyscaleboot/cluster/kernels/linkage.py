"""Agglomerative clustering with R's update formulas and R's order among ties.

Each row of the condensed distance matrix remembers its nearest neighbour to the right
(Murtagh 1985). Fast distances carry rounding error, so the kernel also reports the leaves whose
merges that error could decide. The caller recomputes their distances and links again.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.cluster.kernels.intrinsics import prefetch
from pyscaleboot.cluster.kernels.plain_linkage import LINKED, UNDEFINED, UNSETTLED, joined
from pyscaleboot.cluster.methods import MEDIAN, NEAR, WARD2
from pyscaleboot.core.arguments import Bools, Floats, Ints
from pyscaleboot.core.compiling import kernel

STALE = -1  # the row's neighbour is unknown, and its distance only a lower bound
# A column of a large matrix has a cache line for each entry, so those are fetched early.
CACHED_LEAVES, LOOK_AHEAD = 256, 16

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
def _settle(leaf: int, following: Ints, settled: Bools) -> int:
    """Mark the leaves of the cluster that starts at `leaf`, and count those newly marked."""
    new = 0
    while leaf >= 0:
        new += not settled[leaf]
        settled[leaf] = True
        leaf = following[leaf]
    return new


@kernel(inner=True)
def _agglomerate(
    d: Floats,
    method: int,
    floor: float,
    ordered: bool,
    settled: Bools,
    merge: NDArray[Any],
    height: Floats,
    whole: Ints,
    real: Floats,
) -> int:
    """Link one tree, overwriting `d`. A cluster lives in the slot of its first leaf."""
    p = len(settled)
    row, neighbour, active, node = whole[0], whole[1], whole[2], whole[3]
    following, last, nearest, size = whole[4], whole[5], real[0], real[1]
    n_settled = 0
    for k in range(p):
        row[k] = k * (2 * p - k - 3) // 2 - 1  # d[row[k] + l] is the distance of k < l
        active[k], node[k], following[k], last[k], size[k] = k, -k - 1, -1, k, 1.0
        where, nearest[k] = _smallest(d, row[k] + k + 1, row[k] + p)
        neighbour[k] = where - row[k]
        n_settled += settled[k]
    # Among ties, the choice depends on when each neighbour was found. Without ties the search
    # can wait until the row is a candidate, which keeps the work quadratic.
    eager, watching = n_settled > 0, n_settled < p
    allowance = 0 if eager else p // 2
    doubts, scale = 0, floor

    for step in range(p - 1):
        i, least = _smallest(nearest, 0, p - 1)
        while neighbour[i] == STALE and least < np.inf:
            where, nearest[i] = _smallest(d, row[i] + i + 1, row[i] + p)
            neighbour[i] = where - row[i]
            i, least = _smallest(nearest, 0, p - 1)
        if not abs(least) < np.inf:
            return UNDEFINED
        j = neighbour[i]
        scale = max(scale, abs(least))
        limit = least + NEAR * scale if watching else -np.inf
        rivals = 0

        if ordered and watching:  # a tie between disjoint pairs matters too
            for k in range(p - 1):
                if nearest[k] <= limit and k != i:
                    for other in range(k + 1, p):
                        if d[row[k] + other] <= limit:
                            rivals += 1
                            doubts += _settle(k, following, settled)
                            doubts += _settle(other, following, settled)
                    if rivals > 8:  # too many to follow one by one
                        doubts = p
                        break

        kept = 0
        d[row[i] + j] = nearest[i] = nearest[j] = np.inf
        for position in range(p - step):
            k = active[position]
            if p > CACHED_LEAVES and position + LOOK_AHEAD < p - step:
                ahead = active[position + LOOK_AHEAD]
                if ahead < j:
                    prefetch(d, row[ahead] + j)
                    if ahead < i:
                        prefetch(d, row[ahead] + i)
            if k == j:
                continue
            active[kept] = k
            kept += 1
            if k == i:
                continue
            to_i = np.uint64(row[k] + i if k < i else row[i] + k)
            to_j = np.uint64(row[k] + j if k < j else row[j] + k)
            if min(d[to_i], d[to_j]) <= limit:
                rivals += 1
                doubts += _settle(k, following, settled)
            new = d[to_i] = _joined(method, d[to_i], d[to_j], least, size[i], size[j], size[k])
            d[to_j] = np.inf
            if k > i and new < nearest[i]:
                neighbour[i], nearest[i] = k, new
            if k < i and new < nearest[k]:
                neighbour[k], nearest[k] = i, new
            elif neighbour[k] == i or neighbour[k] == j:
                neighbour[k] = STALE
                if eager:
                    where, nearest[k] = _smallest(d, row[k] + k + 1, row[k] + p)
                    neighbour[k] = where - row[k]

        following[last[i]], last[i] = j, last[j]
        if rivals:
            doubts += _settle(i, following, settled)
            if doubts > allowance:
                for k in range(p):
                    settled[k] = True
                return UNSETTLED
        # R lists leaves before clusters, and each kind in rising order.
        swap = node[i] > 0 and node[j] < node[i]
        merge[step, int(swap)], merge[step, 1 - int(swap)] = node[i], node[j]
        height[step] = np.sqrt(least) if method == WARD2 else least
        node[i] = step + 1
        size[i] += size[j]
    return UNSETTLED if doubts else LINKED


@kernel()
def link(
    distances: Floats,
    chosen: Ints,
    method: int,
    floor: float,
    ordered: bool,
    settled: Bools,
    merge: NDArray[Any],
    height: Floats,
    status: Ints,
    work: Floats,
    whole: Ints,
    real: Floats,
) -> None:
    """Fill in `merge`, `height` and `status` for the `chosen` rows of condensed `distances`.

    `settled` marks, for each row, the leaves among which distances are exact. The status
    UNSETTLED means that more have been marked, whose distances must now be made exact. An
    infinite distance is undefined, and NaN is one that may be. Rounding error is relative to the
    larger of a distance and `floor`. Without `ordered`, only the set of clusters is sure to be
    right, not their order. The last three are room: for one row of distances, 6 × leaves
    whole numbers and 2 × leaves floats.
    """
    p, n_pairs = settled.shape[1], distances.shape[1]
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
                if not n_infinite and not settled[b, k]:
                    settled[b, k], status[b] = True, UNSETTLED
        else:
            status[b] = _agglomerate(
                work, method, floor, ordered, settled[b], merge[b], height[b], whole, real
            )

"""Which observed clusters a replicate's tree holds, by chains of nearest neighbours.

In all linkages but median and centroid, two clusters that are each other's nearest neighbour
will be joined, whatever happens first. So the merges may come in any order, and
can stop once each observed cluster has been made or broken. A merge counts only if every rival
is further off than rounding error could bring it. Replicates with ties are left to `linkage`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.cluster.distances.base import SINGLE_ERROR, Rough
from pyscaleboot.cluster.methods import (
    AVERAGE,
    COMPLETE,
    LINKAGES,
    MCQUITTY,
    NEAR,
    SINGLE,
    WARD,
    WARD2,
)
from pyscaleboot.cluster.tree import Hclust
from pyscaleboot.core.arguments import Bools, Floats, Ints
from pyscaleboot.core.compiling import kernel

Rule = tuple[int, bool, float, float]  # the linkage, `whole`, the floor, and the rough error
Scales = tuple[float, float]  # a replicate's largest distance, and the floor of its rough error
LINKED, TIED, DOUBTFUL = range(3)
LANES = 16  # rows are padded to a multiple of this, so that their loops need no remainder
# Floats that are not negative are in the order of their bits. The last bits are given over to
# the position, so that one minimum of integers finds the nearest neighbour.
PLACE_BITS, SIZE_BITS = 2**20 - 1, 2**63 - 1
LARGEST_BITS = int(np.float64(1e75).view(np.int64))  # nothing made from smaller values overflows


def ancestry(tree: Hclust) -> Ints:
    """For each leaf and then each merge: its parent, its number of leaves, and one of them."""
    spans = tree.spans
    parents = np.full(len(spans), len(spans) - 1)
    parents[tree.children] = np.arange(len(tree.merge) + 1, len(spans))[:, None]
    return np.array([parents, spans[:, 1] - spans[:, 0], tree.order[spans[:, 0]]])


def chain(
    given: Floats | Rough, method: str, floor: float, observed: Ints, *, whole: bool = False
) -> tuple[NDArray[np.int32], Ints]:
    """Each replicate's merges, and the replicates that ties or undefined distances left unlinked.

    `observed` is the `ancestry` of a tree. Unless `whole`, the merges are right only in which of
    that tree's clusters they make.
    """
    rough = given if isinstance(given, Rough) else None
    distances = given.distances if isinstance(given, Rough) else given
    count, p = len(distances), (observed.shape[1] + 1) // 2
    width = -(-p // LANES) * LANES
    merge, status = np.zeros((count, p - 1, 2), np.int32), np.zeros(count, np.int64)
    settled = np.full((count, p), rough is None)
    error, floors = (SINGLE_ERROR, rough.floors) if rough else (0.0, np.zeros(count))
    rule = LINKAGES.index(method), whole, floor, error
    rows = np.empty((p, width))  # only a few of them are ever touched
    room = rows, rows.view(np.int64), np.empty((3, width)), np.empty((16, 2 * p), np.int64)
    pending, bits = np.arange(count), distances.view(np.int64)
    while len(pending):
        _link_all(distances, bits, pending, rule, floors, observed, settled, merge, status, *room)
        pending = np.flatnonzero(status == DOUBTFUL)
        if rough and len(pending):
            rough.mend(pending, settled[pending])
    return merge, np.flatnonzero(status == TIED)


@kernel(inner=True)
def _settle(leaf: int, following: Ints, settled: Bools) -> None:
    while leaf >= 0:
        settled[leaf] = True
        leaf = following[leaf]


@kernel(inner=True, fastmath={"contract"})
def _join(method: int, a: Floats, b: Floats, between: float, sizes: Floats, i: int, j: int) -> None:
    """Lance and Williams' update of row `a`. Infinity, for a cluster that is gone, stays so."""
    n_a, n_b = (1.0, 1.0) if method == MCQUITTY else (sizes[i], sizes[j])
    if method == SINGLE:
        for k in range(len(a)):
            a[k] = b[k] if b[k] < a[k] else a[k]
    elif method == COMPLETE:
        for k in range(len(a)):
            a[k] = b[k] if b[k] > a[k] else a[k]
    elif method in (AVERAGE, MCQUITTY):
        share_a, share_b = n_a / (n_a + n_b), n_b / (n_a + n_b)
        for k in range(len(a)):
            a[k] = share_a * a[k] + share_b * b[k]
    else:
        for k in range(len(a)):
            n = sizes[k]
            a[k] = ((n_a + n) * a[k] + (n_b + n) * b[k] - n * between) / (n_a + n_b + n)


@kernel(inner=True)
def _read_row(d: Floats, p: int, i: int, lone: Ints, gone: Floats, row: Floats) -> None:
    """The given distances of leaf i to the `lone` leaves, with infinity elsewhere."""
    start = i * (2 * p - i - 3) // 2 - 1
    for k in range(len(row)):
        row[k] = np.inf
    right, out, mask = d[start + i + 1 : start + p], row[i + 1 :], gone[i + 1 :]
    for k in range(len(right)):
        out[k] = right[k] if right[k] > mask[k] else mask[k]
    for k in lone:
        if k >= i:
            break
        row[np.uint64(k)] = d[np.uint64(k * (2 * p - k - 3) // 2 - 1 + i)]


@kernel(inner=True)
def _nearest(bits: Ints) -> int:
    best = SIZE_BITS
    for k in range(len(bits)):
        key = (bits[k] & ~PLACE_BITS) | k
        best = key if key < best else best
    return best & PLACE_BITS


@kernel(inner=True)
def _remove(names: Ints, count: int, i: int, j: int) -> int:
    """Take i and j out of the first `count` names, and say how many are left."""
    kept = np.uint64(0)
    for position in range(count):
        k = names[kept] = names[position]
        kept += np.uint64((k != i) & (k != j))
    return np.int64(kept)  # type: ignore[return-value]


@kernel(inner=True)
def _margins(
    rule: Rule, scales: Scales, between: float, n_a: float, n_b: float, widest: float
) -> tuple[float, float]:
    """How far beyond a merge a rival could be tied with it, and how far it is in doubt.

    An average, minimum or maximum keeps the relative error of the distances in it. Ward's
    distance is 2h·(the mean between two clusters − half the mean within each), where
    h = n_a·n_b/(n_a + n_b). So it errs by error × (itself + 4h·(widest + floor)) at most, with
    `widest` the largest mean within a cluster. A rival's h is below the size of either cluster.
    """
    (method, _, floor, error), (largest, rough_floor) = rule, scales
    close = NEAR * (abs(between) + floor)
    if method in (WARD, WARD2):
        if method == WARD2:  # of squares
            error, rough_floor = 2 * error, largest * rough_floor + error * rough_floor**2
            largest, floor = largest * largest, largest * floor
        size = max(n_a, n_b)
        close = NEAR * 8 * size * (largest + floor)
        within = widest + 1e-3 * largest  # allowing for its own error
        rough_floor = 2 * (size + n_a * n_b / (n_a + n_b)) * (within + rough_floor)
    close += 1e-13 * largest
    return close, close + 2.01 * error * (abs(between) + rough_floor)  # the merge and its rival


@kernel(inner=True)
def _decide(x: int, y: int, parents: Ints, decided: Ints) -> int:
    """The least observed cluster that holds both. Those on the way are now made or broken."""
    while x != y:
        x, y = (x, y) if x < y else (y, x)
        decided[x], x = 1, parents[x]
    return x


@kernel()
def _link_all(
    distances: Floats,
    bits: Ints,
    chosen: Ints,
    rule: Rule,
    floors: Floats,
    observed: Ints,
    settled: Bools,
    merge: NDArray[Any],
    status: Ints,
    *room: Any,
) -> None:
    for b in chosen:
        top = 0
        for pair in range(bits.shape[1]):
            size = bits[b, pair] & SIZE_BITS
            top = size if size > top else top
        status[b] = TIED
        if top < LARGEST_BITS and floors[b] < np.inf:
            scales = np.int64(top).view(np.float64), floors[b]
            status[b] = _link(distances[b], rule, scales, observed, settled[b], merge[b], room)


@kernel(inner=True)
def _link(
    d: Floats,
    rule: Rule,
    scales: Scales,
    observed: Ints,
    settled: Bools,
    merge: NDArray[Any],
    room: Any,
) -> int:
    """Link one tree. A cluster goes by the name of one of its leaves.

    Only clusters on the chain or already merged have a row of distances. A row is brought up to
    date when it is needed, from the rows of the clusters made since, so no column is ever written.
    """
    p, method, whole = len(settled), rule[0], rule[1]
    rows, row_bits, real, work = room
    gone, sizes = real[0], real[1]  # `gone` is infinite for what is no longer a lone leaf
    heights, widest = real[2], 0.0  # a cluster's Ward heights add up to its size × mean within
    # For each cluster: its place in `rows`, the merges that its row knows of, its number in
    # `merge`, what it was merged into, whether all its leaves are settled, and the least
    # observed cluster that holds it.
    slot, seen, node, into, sure, above = work[0], work[1], work[2], work[3], work[4], work[5]
    following, last, links, on_chain = work[6], work[7], work[8], work[9]  # its leaves; the chain
    made, ended, decided = work[10], work[11], work[12]  # by each merge; of observed clusters
    free, lone, clusters = work[13], work[14], work[15]  # lists of slots, leaves and clusters
    for k in range(len(gone)):
        gone[k], sizes[k], heights[k] = -np.inf if k < p else np.inf, 1.0, 0.0
    for k in range(p):
        slot[k], node[k], into[k], following[k], last[k], lone[k] = -1, -k - 1, k, -1, k, k
        on_chain[k], sure[k], above[k], decided[p + k], free[k] = 0, settled[k], k, 0, p - 1 - k
    n_free, n_lone, n_clusters, depth, step = p, p, 0, 0, 0
    sought, root, outcome = p, 2 * p - 2, LINKED

    while step < p - 1:
        if not whole:
            while sought < root and decided[sought]:
                sought += 1
            if sought == root:
                break
        if depth == 0:
            i = observed[2, sought]
            while into[i] != i:
                into[i] = into[into[i]]
                i = into[i]
            links[0], on_chain[i], depth = i, 1, 1

        for turn in range(2):  # the end of the chain, and then the link before it if they merge
            i = links[depth - 1 - turn]
            if slot[i] < 0:
                n_free -= 1
                slot[i], seen[i] = free[n_free], step
                row = rows[slot[i]]
                _read_row(d, p, i, lone[:n_lone], gone, row)
                for k in range(len(row) if method == WARD2 else 0):
                    row[k] *= row[k]
                for position in range(n_clusters):
                    other = np.uint64(clusters[position])
                    row[other] = rows[np.uint64(slot[other]), i]
            row = rows[slot[i]]
            for earlier in range(seen[i], step):  # a stale entry is overwritten further on
                other = np.uint64(made[earlier])
                row[other], row[np.uint64(ended[earlier])] = rows[np.uint64(slot[other]), i], np.inf
            seen[i] = step
            if turn == 0:
                nearest = _nearest(row_bits[slot[i]])
                mutual = depth > 1 and row[links[depth - 2]] <= row[nearest]
                if not mutual:
                    break
        if not mutual:
            if on_chain[nearest]:
                return TIED
            links[depth], on_chain[nearest] = nearest, 1
            depth += 1
            continue

        depth -= 2
        i, j = links[depth], links[depth + 1]
        a, b = rows[slot[i]], rows[slot[j]]
        between = a[j]
        a[j] = b[i] = np.inf
        close, loose = _margins(rule, scales, between, sizes[i], sizes[j], widest)
        tie, doubt, rivals = between + close, between + loose, 0
        for k in range(len(a)):
            rivals += (a[k] <= doubt) | (b[k] <= doubt)
        for k in range(p if rivals else 0):
            if sure[i] and sure[j] and sure[k]:
                if a[k] <= tie or b[k] <= tie:
                    return TIED if outcome == LINKED else outcome
            elif a[k] <= doubt or b[k] <= doubt:
                outcome = DOUBTFUL
                for name in (i, j, k):
                    _settle(name, following, settled)

        _join(method, a, b, between, sizes, i, j)
        n_lone, n_clusters = _remove(lone, n_lone, i, j), _remove(clusters, n_clusters, i, j) + 1
        clusters[n_clusters - 1], free[n_free], made[step], ended[step] = i, slot[j], i, j
        merge[step, 0], merge[step, 1] = node[i], node[j]
        n_free, step = n_free + 1, step + 1
        node[i], seen[i], into[j], on_chain[i], on_chain[j] = step, step, i, 0, 0
        following[last[i]], last[i], gone[i], gone[j] = j, last[j], np.inf, np.inf
        sure[i] &= sure[j]
        sizes[i], heights[i] = sizes[i] + sizes[j], heights[i] + heights[j] + between
        widest = max(widest, heights[i] / sizes[i])
        above[i] = _decide(above[i], above[j], observed[0], decided)
        decided[above[i]] |= observed[1, above[i]] == sizes[i]

    previous = 0
    for k in range(p):  # what is left may be joined in any way
        if into[k] == k and previous:
            merge[step, 0], merge[step, 1] = previous, node[k]
            previous = step = step + 1
        elif into[k] == k:
            previous = node[k]
    return outcome

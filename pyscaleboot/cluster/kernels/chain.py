"""Which observed clusters a replicate's tree holds, by chains of nearest neighbours.

In all linkages but median and centroid, two clusters that are each other's nearest neighbour
will be joined, whatever happens first. So the merges may come in any order, and can stop once each
observed cluster has been made or broken. A merge counts only if every rival is further off than
rounding error could bring it, as `_margins` derives. Replicates with ties are left to `linkage`.

A cluster goes by the name of one of its leaves. Only clusters on the chain or already merged have a
row of distances. A row is brought up to date when it is needed, from the rows of the clusters made
since, so that no column is ever written.
"""

from typing import Any, NamedTuple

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
from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.core.compiling import kernel

LINKED, TIED, DOUBTFUL = range(3)  # a replicate
ROUGH, WANTED, ACCURATE = range(3)  # a distance between two leaves
PARENT, SIZE, A_LEAF = range(3)  # the rows of `matching.ancestry`
LANES = 16  # rows are padded to a multiple of this, so that their loops need no remainder
# Floats that are not negative are in the order of their bits. The last bits are given over to
# the position, so that one minimum of integers finds the nearest neighbour.
PLACE_BITS, SIZE_BITS = 2**20 - 1, 2**63 - 1
LARGEST_BITS = int(np.float64(1e75).view(np.int64))  # nothing made from smaller values overflows

Clusters = NDArray[Any]
CLUSTER = np.dtype(
    [
        ("slot", np.int64),  # where its row of distances is, or -1
        ("seen", np.int64),  # the number of merges that its row knows of
        ("node", np.int64),  # what `merge` calls it
        ("into", np.int64),  # the cluster that it was merged into, or itself
        ("above", np.int64),  # the least observed cluster that holds it
        ("on_chain", np.int64),
        ("next_leaf", np.int64),  # in the list of a cluster's leaves, or -1
        ("last_leaf", np.int64),
        ("heights", np.float64),  # the sum over its merges
    ]
)


class _Rule(NamedTuple):
    method: int
    whole: bool  # make all the merges, and not only those that decide the observed clusters
    floor: float  # as `Distance.floor`
    error: float  # the relative error of rough distances


class _Room(NamedTuple):
    """The arrays that one replicate after another works in."""

    clusters: Clusters
    rows: Floats
    row_bits: Ints  # the same memory
    sizes: Floats  # of each cluster
    gone: Floats  # infinite for what is no longer a lone leaf, and else minus infinity
    chain: Ints  # each cluster is the nearest neighbour of the one before
    lone: Ints  # the leaves that are not yet merged, in rising order
    merged: Ints  # the other clusters
    free_slots: Ints
    log: Ints  # for each merge, the cluster that goes on and the one that ends
    decided: Ints  # for each observed cluster, whether it has been made or broken

    @classmethod
    def for_leaves(cls, p: int) -> "_Room":
        width = -(-p // LANES) * LANES
        rows = np.empty((p, width))  # only a few of them are ever touched
        sizes, gone = np.empty((2, width))
        chain, lone, merged, free_slots, decided = np.empty((5, 2 * p), np.int64)
        clusters, log = np.empty(p, CLUSTER), np.empty((p, 2), np.int64)
        lists = chain, lone, merged, free_slots, log, decided
        return cls(clusters, rows, rows.view(np.int64), sizes, gone, *lists)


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
    merge, status = np.zeros((count, p - 1, 2), np.int32), np.zeros(count, np.int64)
    quality = np.zeros(distances.shape if rough else (count, 0), np.int8)
    floors = rough.floors if rough else np.zeros(count)
    rule = _Rule(LINKAGES.index(method), whole, floor, SINGLE_ERROR if rough else 0.0)
    pending, bits, room = np.arange(count), distances.view(np.int64), _Room.for_leaves(p)
    while len(pending):
        _link_all(distances, bits, pending, rule, floors, observed, quality, merge, status, room)
        pending = np.flatnonzero(status == DOUBTFUL)
        if rough and len(pending):
            among_pending, pairs = np.nonzero(quality[pending] == WANTED)
            rough.mend(pending[among_pending], pairs)
            quality[pending[among_pending], pairs] = ACCURATE
    return merge, np.flatnonzero(status == TIED)


def compile_ahead() -> None:
    """This is the slowest kernel to compile, and the last that a run needs."""
    _link_all.compile_ahead(_rehearse)


def _rehearse() -> None:
    of_two_leaves = np.array([[2, 2, 2], [1, 1, 2], [0, 1, 0]])
    chain(np.ones((1, 1)), "average", 0.0, of_two_leaves)


@kernel()
def _link_all(
    distances: Floats,
    bits: Ints,
    chosen: Ints,
    rule: _Rule,
    floors: Floats,
    observed: Ints,
    quality: NDArray[np.int8],
    merge: NDArray[Any],
    status: Ints,
    room: _Room,
) -> None:
    for b in chosen:
        top = 0
        for pair in range(bits.shape[1]):
            size = bits[b, pair] & SIZE_BITS
            top = size if size > top else top
        status[b] = TIED
        if top < LARGEST_BITS and floors[b] < np.inf:
            largest = np.int64(top).view(np.float64)
            status[b] = _link(
                distances[b], rule, largest, floors[b], observed, quality[b], merge[b], room
            )


@kernel(inner=True)
def _link(
    d: Floats,
    rule: _Rule,
    largest: float,
    rough_floor: float,
    observed: Ints,
    quality: NDArray[np.int8],
    merge: NDArray[Any],
    room: _Room,
) -> int:
    """Link one tree, from its condensed distances `d`."""
    clusters, rows, row_bits, sizes, gone, chain, lone, merged, free_slots, log, decided = room
    p = len(clusters)
    _reset(clusters, sizes, gone, lone, free_slots, decided)
    n_free = n_lone = p
    zero: Any = np.int64(0)  # with a literal 0, Numba would compile each step twice
    n_merged = depth = step = zero
    sought, root = p, 2 * p - 2  # among the observed clusters
    outcome, widest, is_ward = LINKED, 0.0, rule.method in (WARD, WARD2)

    while step < p - 1:
        while sought < root and decided[sought] and not rule.whole:
            sought += 1
        if sought == root and not rule.whole:
            break
        if depth == 0:
            chain[0], depth = _holder(observed[A_LEAF, sought], clusters), 1

        j = chain[depth - 1]
        end = clusters[j]
        end.on_chain = 1
        if end.slot < 0:
            n_free -= 1
            end.slot, end.seen = free_slots[n_free], step
            _read_row(d, j, rule.method, clusters, rows, gone, lone[:n_lone], merged[:n_merged])
        _catch_up(j, clusters, rows, log, step)
        to_j, nearest = rows[end.slot], _nearest(row_bits[end.slot])
        if depth == 1 or to_j[chain[depth - 2]] > to_j[nearest]:
            if clusters[nearest].on_chain:
                return TIED
            chain[depth] = nearest
            depth += 1
            continue

        depth -= 2  # the last two are each other's nearest
        i = chain[depth]
        kept = clusters[i]
        _catch_up(i, clusters, rows, log, step)
        to_i = rows[kept.slot]
        between = to_i[j]
        to_i[j] = to_j[i] = np.inf
        tie, doubt = _margins(rule, largest, rough_floor, between, sizes[i], sizes[j], widest)
        verdict = _judge(i, j, to_i, to_j, tie, doubt, is_ward, clusters, quality)
        if verdict == TIED:
            return TIED if outcome == LINKED else outcome
        outcome = outcome if verdict == LINKED else verdict

        _join(rule.method, to_i, to_j, between, sizes, i, j)
        n_lone, n_merged = _remove(lone, n_lone, i, j), _remove(merged, n_merged, i, j)
        merged[n_merged], free_slots[n_free], log[step, 0], log[step, 1] = i, end.slot, i, j
        merge[step, 0], merge[step, 1] = kept.node, end.node
        n_merged, n_free, step = n_merged + 1, n_free + 1, step + 1

        kept.node, kept.seen, kept.on_chain, end.into = step, step, 0, i
        clusters[kept.last_leaf].next_leaf, kept.last_leaf = j, end.last_leaf
        gone[i] = gone[j] = np.inf
        sizes[i] += sizes[j]
        kept.heights += end.heights + between  # for Ward, its size × the mean distance within
        widest = kept.heights / sizes[i] if kept.heights > widest * sizes[i] else widest
        kept.above = _decide(kept.above, end.above, sizes[i], observed, decided)

    _join_the_rest(clusters, merge, step)
    return outcome


@kernel(inner=True)
def _reset(
    clusters: Clusters, sizes: Floats, gone: Floats, lone: Ints, free_slots: Ints, decided: Ints
) -> None:
    p = len(clusters)
    for k in range(len(gone)):
        sizes[k], gone[k] = 1.0, -np.inf if k < p else np.inf
    for k in range(p):
        leaf = clusters[k]
        leaf.into = leaf.above = leaf.last_leaf = lone[k] = k
        leaf.slot = leaf.next_leaf = -1
        leaf.node, leaf.on_chain, leaf.heights = -k - 1, 0, 0.0
        free_slots[k], decided[p + k] = p - 1 - k, 0


@kernel(inner=True)
def _holder(leaf: int, clusters: Clusters) -> int:
    """The cluster that now holds a leaf. The way to it is halved for the next search."""
    while clusters[leaf].into != leaf:
        clusters[leaf].into = clusters[clusters[leaf].into].into
        leaf = clusters[leaf].into
    return leaf


@kernel(inner=True)
def _read_row(
    d: Floats,
    i: int,
    method: int,
    clusters: Clusters,
    rows: Floats,
    gone: Floats,
    lone: Ints,
    merged: Ints,
) -> None:
    """Fill the row of the leaf i. Where there is no cluster, it is infinite."""
    p, row = len(clusters), rows[clusters[i].slot]
    for k in range(len(row)):
        row[k] = np.inf
    start = i * (2 * p - i - 3) // 2 - 1
    right, out, mask = d[start + i + 1 : start + p], row[i + 1 :], gone[i + 1 :]
    for k in range(len(right)):
        out[k] = right[k] if right[k] > mask[k] else mask[k]
    for k in lone:
        if k >= i:
            break
        row[np.uint64(k)] = d[np.uint64(k * (2 * p - k - 3) // 2 - 1 + i)]
    if method == WARD2:
        for k in range(len(row)):
            row[k] *= row[k]
    for k in merged:
        row[np.uint64(k)] = rows[np.uint64(clusters[np.uint64(k)].slot), i]


@kernel(inner=True)
def _catch_up(i: int, clusters: Clusters, rows: Floats, log: Ints, step: int) -> None:
    """Enter the merges that the row of i has not seen. A stale entry is overwritten further on."""
    row = rows[clusters[i].slot]
    for earlier in range(clusters[i].seen, step):
        kept, ended = np.uint64(log[earlier, 0]), np.uint64(log[earlier, 1])
        row[kept], row[ended] = rows[np.uint64(clusters[kept].slot), i], np.inf
    clusters[i].seen = step


@kernel(inner=True)
def _nearest(bits: Ints) -> int:
    best = SIZE_BITS
    for k in range(len(bits)):
        key = (bits[k] & ~PLACE_BITS) | k
        best = key if key < best else best
    return best & PLACE_BITS


@kernel(inner=True)
def _margins(
    rule: _Rule,
    largest: float,
    rough_floor: float,
    between: float,
    n_a: float,
    n_b: float,
    widest: float,
) -> tuple[float, float]:
    """The distances up to which a rival may be tied with a merge, and may be in doubt.

    Write e for `rule.error` and f for `rough_floor`. A rough distance d between two leaves is off
    by e·(d + f) at most, and no distance exceeds `largest`.

    1. Single, complete, average and McQuitty linkage give a least, a greatest or a weighted mean
       of such distances. So a distance D between clusters is also off by e·(D + f) at most.
    2. Ward's is D = 2h·(B − W_a/2 − W_b/2), where h = n_a·n_b/(n_a + n_b), B is the mean distance
       between the two clusters and W the mean within one. Each mean is off as in 1, so D is off by
       2h·e·(B + W_a/2 + W_b/2 + 2f) ≤ e·(D + 4h·(W + f)), with W the `widest` so far. A rival's h
       is below the size of the cluster that it competes for, which gives the mean of the two h.
    3. ward.D2 squares first. That doubles e, and turns f into largest·f + e·f².
    4. A rival at D' is surely further off than the merge at D if D' − D exceeds both errors. They
       add up to 2e·(D + f) + e·(D' − D), so a gap of 2.01·e·(D + f) is enough.

    Accurate distances are tied within NEAR·(D + `rule.floor`), which Ward's sums magnify as in 2.
    The last 1e-13 of the largest distance is for the rounding of the updates themselves.
    """
    error, floor = rule.error, rule.floor
    tie = NEAR * (abs(between) + floor)
    if rule.method == WARD2:
        error, rough_floor = 2 * error, largest * rough_floor + error * rough_floor * rough_floor
        largest, floor = largest * largest, largest * floor
    if rule.method in (WARD, WARD2):
        rivals_h = n_a if n_a > n_b else n_b
        within = widest + 1e-3 * largest  # allowing for its own error
        rough_floor = 2 * (rivals_h + n_a * n_b / (n_a + n_b)) * (within + rough_floor)
        tie = NEAR * 8 * rivals_h * (largest + floor)
    tie += between + 1e-13 * largest
    return tie, tie + 2.01 * error * (abs(between) + rough_floor)


@kernel(inner=True)
def _judge(
    i: int,
    j: int,
    to_i: Floats,
    to_j: Floats,
    tie: float,
    doubt: float,
    is_ward: bool,
    clusters: Clusters,
    quality: NDArray[np.int8],
) -> int:
    """Whether the merge of i and j is sure, is tied with a rival, or waits for better distances."""
    rivals = 0
    for k in range(len(to_i)):
        rivals += (to_i[k] <= doubt) | (to_j[k] <= doubt)
    verdict = LINKED
    for k in range(len(clusters) if rivals else 0):
        lacking = 0
        if len(quality) and to_i[k] <= doubt:
            lacking += _ask_for(i, j, clusters, quality) + _ask_for(i, k, clusters, quality)
        if len(quality) and to_j[k] <= doubt:
            lacking += _ask_for(i, j, clusters, quality) + _ask_for(j, k, clusters, quality)
        if len(quality) and is_ward and (to_i[k] <= doubt or to_j[k] <= doubt):
            for one in (i, j, k):  # Ward's distance also depends on those within a cluster
                lacking += _ask_for(one, one, clusters, quality)
        if lacking:
            verdict = DOUBTFUL
        elif verdict == LINKED and (to_i[k] <= tie or to_j[k] <= tie):
            return TIED
    return verdict


@kernel(inner=True)
def _ask_for(first: int, second: int, clusters: Clusters, quality: NDArray[np.int8]) -> int:
    """Mark and count the distances between the leaves of two clusters that are not accurate."""
    p, lacking, a = len(clusters), 0, first
    while a >= 0:
        b = second
        while b >= 0:
            low, high = (a, b) if a < b else (b, a)
            pair = low * (2 * p - low - 3) // 2 - 1 + high
            if a != b and quality[pair] != ACCURATE:
                quality[pair] = WANTED
                lacking += 1
            b = clusters[b].next_leaf
        a = clusters[a].next_leaf
    return lacking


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
def _remove(names: Ints, count: int, i: int, j: int) -> int:
    """Take i and j out of the first `count` names, and say how many are left."""
    kept = np.uint64(0)
    for position in range(count):
        k = names[kept] = names[position]
        kept += np.uint64((k != i) & (k != j))
    return np.int64(kept)  # type: ignore[return-value]


@kernel(inner=True)
def _decide(x: int, y: int, size: float, observed: Ints, decided: Ints) -> int:
    """The least observed cluster that holds x and y. Those on the way are now made or broken."""
    while x != y:
        x, y = (x, y) if x < y else (y, x)
        decided[x], x = 1, observed[PARENT, x]
    decided[x] |= observed[SIZE, x] == size
    return x


@kernel(inner=True)
def _join_the_rest(clusters: Clusters, merge: NDArray[Any], step: int) -> None:
    """No observed cluster depends on how, so they are joined one after another."""
    previous = 0
    for k in range(len(clusters)):
        if clusters[k].into != k:
            continue
        if previous:
            merge[step, 0], merge[step, 1] = previous, clusters[k].node
            previous = step = step + 1
        else:
            previous = clusters[k].node

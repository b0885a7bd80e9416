"""Count the trees that contain given clusters, in time linear in the leaves (Day 1985)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.cluster.tree import Hclust
from pyscaleboot.core.arguments import Ints
from pyscaleboot.core.compiling import kernel


def ancestry(tree: Hclust) -> Ints:
    """For each leaf and then each merge: its parent, its number of leaves, and one of them."""
    spans = tree.spans
    parents = np.full(len(spans), len(spans) - 1)
    parents[tree.children] = np.arange(len(tree.merge) + 1, len(spans))[:, None]
    return np.array([parents, spans[:, 1] - spans[:, 0], tree.order[spans[:, 0]]])


class Clusters:
    """Nested or disjoint clusters, each an interval once the leaves are put in their places."""

    def __init__(self, places: Ints, spans: Ints) -> None:
        self.places, self.sizes = np.array(places), spans[:, 1] - spans[:, 0]
        # In a hierarchy, every cluster is the largest to start, or the largest to end, where
        # it does. Two look-ups therefore find it.
        self.largest = np.zeros((2, len(places)), np.int64)
        self.starts = spans[:, 0].copy()
        for cluster in np.argsort(self.sizes):
            self.largest[0, spans[cluster, 0]] = self.largest[1, spans[cluster, 1] - 1] = cluster

    @classmethod
    def of_tree(cls, tree: Hclust) -> "Clusters":
        spans, n_leaves = tree.spans, len(tree.merge) + 1
        return cls(spans[:n_leaves, 0], spans[n_leaves:])

    @classmethod
    def of_set(cls, leaves: tuple[int, ...], n_leaves: int) -> "Clusters":
        members_first = np.argsort(~np.isin(np.arange(n_leaves), leaves))
        return cls(np.argsort(members_first), np.array([[0, len(leaves)]]))

    def count(self, merges: NDArray[Any]) -> Ints:
        """How many of the trees (trees × merges × 2, as in `Hclust`) hold each cluster."""
        hits = np.zeros(len(self.sizes), np.int64)
        trees = np.require(merges, np.int32, ["C", "W"])
        room = np.empty((len(self.places), 3), np.int64)
        _count(trees, self.places, self.largest, self.starts, self.sizes, hits, room)
        return hits


def _plain_count(
    merges: NDArray[Any], places: Ints, _: Ints, starts: Ints, sizes: Ints, hits: Ints, made: Ints
) -> None:
    merges, p = merges[merges[:, 0, 0] != 0], len(places)
    # Whether each merge holds the leaf in each place. The leaves are numbered from the end.
    holds, trees = np.zeros((len(merges), 2 * p, p), bool), np.arange(len(merges))[:, None]
    holds[:, -1 - np.arange(p), places] = True
    for step in range(p - 1):
        children = holds[trees, merges[:, step]]
        holds[:, step + 1] = children[:, 0] | children[:, 1]
    sought = (np.arange(p) >= starts[:, None]) & (np.arange(p) < (starts + sizes)[:, None])
    agreed = (2.0 * holds[:, 1:p] - 1).reshape(-1, p) @ (2.0 * sought.T - 1)
    hits += (agreed == p).sum(axis=0)


@kernel(twin=_plain_count, boundscheck=True)  # stored trees may come from a file
def _count(
    merges: NDArray[Any],
    places: Ints,
    largest: Ints,
    starts: Ints,
    sizes: Ints,
    hits: Ints,
    made: Ints,
) -> None:
    p = len(places)
    for tree in range(len(merges)):
        if merges[tree, 0, 0] == 0:  # a skipped replicate
            continue
        for step in range(p - 1):
            low, high, size = p, 0, 0
            for side in range(2):
                item = merges[tree, step, side]
                if item < 0:
                    first = last = places[-item - 1]
                    size += 1
                else:
                    first, last = made[item, 0], made[item, 1]
                    size += made[item, 2]
                low, high = first if first < low else low, last if last > high else high
            made[step + 1, 0], made[step + 1, 1], made[step + 1, 2] = low, high, size
            if high - low + 1 == size:
                for cluster in (largest[0, low], largest[1, high]):
                    if starts[cluster] == low and sizes[cluster] == size:
                        hits[cluster] += 1
                        break

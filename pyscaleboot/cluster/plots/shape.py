"""Where each branch of a dendrogram lies, as a height and a place along the row of leaves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyscaleboot.cluster.tree import Hclust
from pyscaleboot.core.arguments import Bools, Floats


class Shape:
    """A node is a leaf, from 0, or a merge, after the leaves. A tip is a leaf or a folded cluster.

    Lying on its side, a merge has its stem in the gap where its two parts meet. No other merge
    uses that gap, so its numbers can touch nothing. Upright, the stem is halfway, as in R.
    """

    def __init__(
        self, hclust: Hclust, upright: bool, hang: float = -1.0, folded: Sequence[int] = ()
    ) -> None:
        self.upright, self.children, self.spans = upright, hclust.children, hclust.spans
        self.stems_in_gaps = not upright
        self.n_leaves = n = len(hclust.merge) + 1
        self.base = min(0.0, float(hclust.height.min()))
        self.top = float(hclust.height.max())
        self.top = self.top if self.top > self.base else self.base + 1
        self.height = np.concatenate([np.full(n, self.base), hclust.height])
        self.folded = [n + edge - 1 for edge in folded]

        shown = np.ones(2 * n - 1, bool)
        for node in self.folded:
            shown &= ~self.within(node)
            shown[node] = True
        self.edges = np.flatnonzero(shown[n:-1]) + 1  # every tree has the root, so it says nothing
        self.forked = shown[n:] & ~np.isin(np.arange(n, 2 * n - 1), self.folded)
        tips = np.concatenate([np.flatnonzero(shown[:n]), self.folded]).astype(int)
        self.tips = tips[np.argsort(self.spans[tips, 0])]
        self.slots = np.searchsorted(self.spans[self.tips, 0], self.spans)  # as spans, in tips
        self.members = np.split(hclust.order, self.spans[self.tips[1:], 0])  # leaves of each tip

        self.place = self.slots[:, 0].astype(float)
        for row in np.flatnonzero(self.forked).tolist():
            pair = self.children[row]
            self.place[n + row] = self.place[pair].mean() if upright else self._gap(row)

        self.ends = np.full(len(self.tips), self.base)  # the height at which each tip stops
        self.hanging = hang >= 0
        if self.hanging:
            drop = hang * (np.ptp(hclust.height) or self.top - self.base)
            rows, sides = np.nonzero(self.children < n)
            self.height[self.children[rows, sides]] = hclust.height[rows] - drop
            self.ends = self.height[self.tips]
            for slot in np.flatnonzero(self.tips >= n):
                self.ends[slot] = self.height[self.within(self.tips[slot])].min()

    def _gap(self, row: int) -> float:
        return float(self.slots[self.children[row, 1], 0] - 0.5)

    def within(self, node: int) -> Bools:
        """The node and all below it."""
        start, stop = self.spans[node]
        return (self.spans[:, 0] >= start) & (self.spans[:, 1] <= stop)

    def xy(self, height: Any, place: Any) -> Floats:
        """Data coordinates, along a last axis of two."""
        pair = np.broadcast_arrays(height, place)
        return np.stack(pair[::-1] if self.upright else pair, axis=-1).astype(float)

    def forks(self, below: int | None = None) -> Floats:
        """Merges × four corners × (x, y), for the whole tree or one node."""
        rows = self.forked if below is None else self.forked & self.within(below)[self.n_leaves :]
        first, second = self.children[rows].T
        own = self.n_leaves + np.flatnonzero(rows)
        heights = self.height[np.column_stack([first, own, own, second])]
        return self.xy(heights, self.place[np.column_stack([first, first, second, second])])

"""A dendrogram in the form of R's `hclust`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.core.errors import InputError
from pyscaleboot.display.result import Frozen


@dataclass(frozen=True, eq=False, repr=False)
class Hclust(Frozen):
    """Row i of `merge` joins two earlier items: −j is leaf j, and j is merge j, both from 1."""

    merge: Ints
    height: Floats

    def __post_init__(self) -> None:
        merge = np.asarray(self.merge)
        n_merges = len(merge)
        items = np.r_[-n_merges - 1 : 0, 1:n_merges]
        if (
            merge.shape != (n_merges, 2)
            or not np.array_equal(np.sort(merge, axis=None), items)
            or (merge > np.arange(n_merges)[:, None]).any()
            or np.shape(self.height) != (n_merges,)
        ):
            raise InputError("merge and height do not describe a tree")
        object.__setattr__(self, "merge", merge.astype(np.int64))
        object.__setattr__(self, "height", np.asarray(self.height, dtype=np.float64))
        super().__post_init__()

    @property
    def children(self) -> Ints:
        """`merge` in SciPy's numbering: leaves from 0, then the merges."""
        return np.where(self.merge < 0, -self.merge - 1, self.merge + len(self.merge))

    @property
    def spans(self) -> Ints:
        """For each leaf, then each merge: its first place in `order`, and one past its last."""
        children = self.children.tolist()
        n_leaves = len(children) + 1
        size = [1] * n_leaves
        for left, right in children:
            size.append(size[left] + size[right])
        start = [0] * len(size)
        for node, (left, right) in reversed(list(enumerate(children, n_leaves))):
            start[left], start[right] = start[node], start[node] + size[left]
        return np.column_stack([start, np.add(start, size)]).astype(np.int64)

    @property
    def order(self) -> Ints:
        """The leaves from left to right, counted from 0."""
        return np.argsort(self.spans[: len(self.merge) + 1, 0])

    def leaves(self) -> list[tuple[int, ...]]:
        """The leaves of each merge, in rising order."""
        groups: list[tuple[int, ...]] = [(leaf,) for leaf in range(len(self.merge) + 1)]
        for left, right in self.children.tolist():
            groups.append(tuple(sorted(groups[left] + groups[right])))
        return groups[len(self.merge) + 1 :]

    def groups_at(self, height: float) -> int:
        """How many groups a cut at this height leaves."""
        joined = self.height <= height
        if (joined[1:] & ~joined[:-1]).any():
            raise InputError(
                f"the tree cannot be cut at height {height:g}, as a later merge lies below it and "
                "an earlier one above, which centroid and median linkage allow. Cut it into k"
            )
        return len(joined) + 1 - int(joined.sum())

    def cut(self, k: int) -> list[tuple[int, ...]]:
        """The k groups left by undoing the last merges, in the order of R's `cutree`."""
        n_leaves = len(self.merge) + 1
        groups = [*((leaf,) for leaf in range(n_leaves)), *self.leaves()][: 2 * n_leaves - k]
        joined = set(self.children[: n_leaves - k].ravel().tolist())
        return sorted(group for node, group in enumerate(groups) if node not in joined)


@dataclass(frozen=True, eq=False, repr=False)
class StoredTrees(Frozen):
    """The replicates' trees at one scale. Indexing gives an `Hclust`, or None if skipped."""

    merge: NDArray[Any]  # replicates × merges × 2; zeros where a replicate was skipped
    height: Floats  # replicates × merges

    def __len__(self) -> int:
        return len(self.merge)

    def __getitem__(self, replicate: int) -> Hclust | None:
        merge = self.merge[replicate]
        return Hclust(merge, self.height[replicate]) if merge.any() else None

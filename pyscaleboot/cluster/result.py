"""The result of `pvclust`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyscaleboot.cluster.curves import PVALUES, MsFit
from pyscaleboot.cluster.inputs import distinct_labels
from pyscaleboot.cluster.newick import to_newick
from pyscaleboot.cluster.tree import Hclust, StoredTrees
from pyscaleboot.core.arguments import Floats, Ints, choice, unexpected
from pyscaleboot.core.errors import InputError
from pyscaleboot.counts import Counts, positions
from pyscaleboot.display.result import Result, linked
from pyscaleboot.fitting.fit import Fit
from pyscaleboot.fitting.summary import Summary


class _ByEdge(tuple[MsFit, ...]):
    """Takes a position from 0 as any tuple does, or the name of an edge, such as "1"."""

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            key = positions(tuple(map(str, range(1, len(self) + 1))), key)[0]
        return super().__getitem__(key)


@dataclass(frozen=True, eq=False, repr=False)
class PvClust(Result):
    """A dendrogram with p-values, from `pvclust`, `sbpvclust` or `read_r`.

    An edge is a cluster of the tree. Edge i is the cluster made by merge i, counted from 1 as in R,
    and its name is that number as text. So edge 2 is `edges.loc[2]`, `counts["2"]` and
    `msfit["2"]`, while `counts[2]` and `msfit[2]` count from 0 and give edge 3.

    Attributes
    ----------
    edges : DataFrame
        R's table, with a row per edge. It has the p-values `si`, `au` and `bp`, their standard
        errors `se.si`, `se.au` and `se.bp`, and the fitted curve's `v`, `c` and `pchi`. It is a
        copy.
    labels : tuple of str
        The names of the leaves, in the order of the table.
    hclust
        The tree, with R's `merge` and `height`, and its `order` of leaves counted from 0.
    counts : Counts
        How many replicates held each edge at each scale, with σ² = 1/r.
    r : ndarray
        The relative sample size of each scale.
    msfit : tuple of MsFit
        The fitted curve of each edge.
    skipped : ndarray
        For each scale, the replicates that were skipped because a distance was undefined.
    store : tuple or None
        With `store=True`, `store[scale][replicate]` is like `hclust`, or None if it was skipped.
    method_hclust, method_dist : str
        The linkage and the distance.
    source : str or None
        What `read_table` said that it read, if the table came from there.

    Examples
    --------
    >>> import numpy as np
    >>> import pyscaleboot as sb
    >>> rng = np.random.default_rng(0)
    >>> genes = np.repeat(rng.normal(size=(60, 2)), 2, axis=1) + rng.normal(0, 0.7, (60, 4))
    >>> tree = sb.pvclust(genes, nboot=200, rng=1)
    >>> tree.counts["2"].hits.shape
    (1, 10)
    """

    hclust: Hclust
    labels: tuple[str, ...]
    edges: pd.DataFrame
    counts: Counts
    r: Floats
    msfit: tuple[MsFit, ...]
    method_hclust: str
    method_dist: str | None
    store: tuple[StoredTrees, ...] | None = None
    sb_k: int | None = None  # set when `sbpvclust` wrote `edges`
    # R's objects hold none of the next group.
    sb_select: str | None = None
    sb_summary: Summary | None = None
    use_cor: str | None = None
    cluster: str = "columns"
    standardize: str | None = None
    n_observations: int | None = None
    skipped: Ints | None = None
    sets: Mapping[str, tuple[int, ...]] | None = None  # name: leaves, from 0
    set_counts: Counts | None = None
    r_extras: Mapping[str, Any] | None = None
    source: str | None = None

    to_frame = linked("cluster.support.edge_frame")
    cut = linked("cluster.support.cut_frame")
    support = linked("cluster.support.set_frame")
    unsettled = linked("cluster.support.unsettled_edges")
    plot = linked("cluster.plots.dendrogram.plot_dendrogram")
    _table = linked("cluster.text.main_table")
    _findings = linked("cluster.findings.of_tree")
    _describe = linked("cluster.description.describe")

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "msfit", _ByEdge(self.msfit))
        lengths = len(self.labels) - 1, len(self.edges), len(self.counts), len(self.msfit)
        if set(lengths) != {len(self.hclust.merge)} or len(self.r) != len(self.counts.sa):
            raise InputError("the tree, labels, edges and counts of a pvclust differ in size")

    @property
    def fit(self) -> Fit | None:
        """The models that `sbpvclust` used."""
        return None if self.sb_summary is None else self.sb_summary.fit

    @property
    def linkage(self) -> Floats:
        """The tree as SciPy's linkage matrix, which allows no negative height."""
        tree = self.hclust
        sizes = np.diff(tree.spans[len(self.labels) :])
        return np.column_stack([tree.children, np.maximum(tree.height, 0), sizes])

    def rename(
        self, labels: Mapping[str, object] | Callable[[str], object] | Iterable[object]
    ) -> PvClust:
        """The same result with other labels. Nothing is resampled.

        Parameters
        ----------
        labels : list, mapping or callable
            One label for each leaf, a mapping from old labels to new ones, or a function of the
            old.

        Returns
        -------
        PvClust

        Examples
        --------
        >>> import numpy as np
        >>> import pyscaleboot as sb
        >>> rng = np.random.default_rng(0)
        >>> genes = np.repeat(rng.normal(size=(60, 2)), 2, axis=1) + rng.normal(0, 0.7, (60, 4))
        >>> tree = sb.pvclust(genes, nboot=200, rng=1)
        >>> tree.rename({"1": "liver"}).labels
        ('liver', '2', '3', '4')
        """
        if isinstance(labels, Mapping | pd.Series):
            mapping = {str(old): new for old, new in labels.items()}
            if not mapping.keys() & set(self.labels):
                raise unexpected("labels", "a mapping from present labels to new ones", labels)
            labels = [mapping.get(label, label) for label in self.labels]
        elif callable(labels):
            labels = [labels(label) for label in self.labels]
        listed = list(labels) if isinstance(labels, Iterable) else []
        if isinstance(labels, str) or len(listed) != len(self.labels):
            raise unexpected("labels", f"one for each of the {len(self.labels):,} leaves", labels)
        return replace(self, labels=distinct_labels(listed, "labels"))

    def to_newick(self, pv: str | Sequence[str] = "au") -> str:
        """The tree as Newick text, with support values as the names of its inner nodes.

        Nodes stand at their heights, so branches are twice as long as those of ape's `as.phylo`.

        Parameters
        ----------
        pv : str or list of str
            "au", "bp" or "si". Several are joined by "/", in the order given.

        Returns
        -------
        str

        Examples
        --------
        >>> import numpy as np
        >>> import pyscaleboot as sb
        >>> rng = np.random.default_rng(0)
        >>> genes = np.repeat(rng.normal(size=(60, 2)), 2, axis=1) + rng.normal(0, 0.7, (60, 4))
        >>> tree = sb.pvclust(genes, nboot=200, rng=1)
        >>> text = tree.to_newick(["au", "bp"])
        """
        columns = [self._pvalue(name) for name in ([pv] if isinstance(pv, str) else pv)]
        values = pd.concat(columns, axis=1) if columns else self.edges[[]]
        return to_newick(self.hclust, self.labels, values)

    def _pvalue(self, pv: object) -> pd.Series:
        name = choice("pv", pv, PVALUES)
        if name not in self.edges:
            raise InputError(
                f"this tree comes from an old pvclust, which had no {name!r}; sbpvclust adds it"
            )
        return self.edges[name]

    def _n_skipped(self) -> int:
        """R does not record them, but every replicate that it keeps holds the root."""
        return int((self.counts.nb - self.counts.hits[-1]).sum())


def checked_tree(x: object) -> PvClust:
    if not isinstance(x, PvClust):
        raise unexpected("x", "a result of pvclust", type(x).__name__)
    return x

"""The result of `pvclust`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyscaleboot.cluster.curves import PVALUES, MsFit
from pyscaleboot.cluster.inputs import distinct_labels
from pyscaleboot.cluster.preparation import Preparation, replayed
from pyscaleboot.cluster.tree import Hclust, StoredTrees
from pyscaleboot.core.arguments import Floats, Ints, choice, unexpected
from pyscaleboot.core.errors import InputError, listing
from pyscaleboot.counts import Counts, positions
from pyscaleboot.display.result import Description, Result
from pyscaleboot.display.table import Table
from pyscaleboot.fitting.fit import Fit
from pyscaleboot.fitting.summary import Summary
from pyscaleboot.roles.frames import likely_groups

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    preparation
        The `transform`, `samples`, `top`, `drop_constant` and `standardize` of the run, and the
        positions of the objects that were `dropped`. It is None for a tree from R.
    sample_sheet : DataFrame or None
        The `obs` of a clustered AnnData, with a row for each leaf.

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
    preparation: Preparation | None = None
    deciding_observations: int | None = None  # about how many, if a few decided the tree
    # These two come from the user, so they may hold objects that can be saved only as text.
    table_labels: pd.Index | None = field(default=None, metadata={"or_text": True})
    sample_sheet: pd.DataFrame | None = field(default=None, metadata={"or_text": True})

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

    def to_frame(self, adjust: str | None = None) -> pd.DataFrame:
        """All clusters: `edges`, with each one's `status`, `height`, `size` and `members`.

        Parameters
        ----------
        adjust : str, optional
            A method of statsmodels' `multipletests`, such as "fdr_bh", to correct for testing every
            edge. It adds the columns `si.adj` and `au.adj`. It treats 1 − AU as the p-value of a
            cluster's absence, over all edges but the last, and reports one minus the adjusted
            value.

        Returns
        -------
        DataFrame
            One row per edge, numbered from 1.

        Examples
        --------
        >>> import numpy as np
        >>> import pyscaleboot as sb
        >>> rng = np.random.default_rng(0)
        >>> genes = np.repeat(rng.normal(size=(60, 2)), 2, axis=1) + rng.normal(0, 0.7, (60, 4))
        >>> tree = sb.pvclust(genes, nboot=200, rng=1)
        >>> sorted(tree.to_frame()["members"])
        [('1', '2'), ('1', '2', '3', '4'), ('3', '4')]
        """
        from pyscaleboot.cluster.support import edge_frame

        return edge_frame(self, adjust)

    def cut(self, k: int | None = None, *, h: float | None = None) -> pd.DataFrame:
        """The support for each cluster of a cut through the tree, as R's `cutree` makes it.

        Parameters
        ----------
        k : int, optional
            Cut into this many clusters.
        h : float, optional
            Or cut at this height, keeping the merges that are no higher.

        Returns
        -------
        DataFrame
            One row per cluster, numbered as by `cutree`, with its `edge` and the columns of
            `to_frame`. A single leaf has no p-values.

        Examples
        --------
        >>> import numpy as np
        >>> import pyscaleboot as sb
        >>> rng = np.random.default_rng(0)
        >>> genes = np.repeat(rng.normal(size=(60, 2)), 2, axis=1) + rng.normal(0, 0.7, (60, 4))
        >>> tree = sb.pvclust(genes, nboot=200, rng=1)
        >>> list(tree.cut(2)["members"])
        [('1', '2'), ('3', '4')]
        >>> len(tree.cut(h=0.7))
        2
        """
        from pyscaleboot.cluster.support import cut_frame

        return cut_frame(self, k, h)

    def support(
        self, sets: Mapping[str, Iterable[object]] | Iterable[object] | None = None
    ) -> pd.DataFrame:
        """The support for any set of leaves, whether or not it is a cluster of the tree.

        A set that is not a cluster must have been named in the `sets` of the run, unless the run
        had `store=True`.

        Parameters
        ----------
        sets : list or mapping, optional
            The labels of one set, or a mapping from names to such lists. The default is the run's
            `sets`.

        Returns
        -------
        DataFrame
            One row per set, with its `edge`, if it has one, and the columns of `to_frame`.

        Examples
        --------
        >>> import numpy as np
        >>> import pyscaleboot as sb
        >>> rng = np.random.default_rng(0)
        >>> genes = np.repeat(rng.normal(size=(60, 2)), 2, axis=1) + rng.normal(0, 0.7, (60, 4))
        >>> tree = sb.pvclust(genes, nboot=200, rng=1)
        >>> list(tree.support({"first": ["1", "2"]})["size"])
        [2]
        """
        from pyscaleboot.cluster.support import set_frame

        return set_frame(self, sets)

    def unsettled(self, alpha: float = 0.95, pv: str = "au") -> tuple[int, ...]:
        """The edges whose verdict another seed could overturn.

        These are the edges whose p-value lies within two standard errors of `alpha`. After a run
        with `settle=alpha` the margin is three, which allows for its repeated looks at the
        p-values. A vague curve that contradicts the bootstrap probability also leaves an edge
        unsettled.

        Parameters
        ----------
        alpha : float
            The threshold that a supported cluster must reach.
        pv : {"au", "si", "bp"}
            The p-value to judge.

        Returns
        -------
        tuple of int
            The numbers of the edges. `pvclust(..., settle=alpha)` draws on until there are none.

        Examples
        --------
        >>> import numpy as np
        >>> import pyscaleboot as sb
        >>> rng = np.random.default_rng(0)
        >>> genes = np.repeat(rng.normal(size=(60, 2)), 2, axis=1) + rng.normal(0, 0.7, (60, 4))
        >>> tree = sb.pvclust(genes, nboot=200, rng=1)
        >>> tree.unsettled(alpha=0.95)
        ()
        """
        from pyscaleboot.cluster.support import unsettled_edges

        return unsettled_edges(self, alpha, pv)

    def membership(
        self,
        k: int | None = None,
        *,
        h: float | None = None,
        alpha: float = 0.95,
        pv: str = "au",
        adjust: str | None = None,
    ) -> pd.Series:
        """The cluster of each object: the largest supported one that holds it, or that of a cut.

        Parameters
        ----------
        k : int, optional
            Cut the tree into this many clusters, whatever their support.
        h : float, optional
            Or cut it at this height.
        alpha, pv, adjust
            Without a cut: what counts as supported, as for `pvpick`.

        Returns
        -------
        Series
            Whole numbers: the edges of the supported clusters, or the rows of `cut`. An object in
            no supported cluster, or one that `drop_constant` left out, has a missing value. The
            index holds the labels of the clustered table as they were, even after `rename`, so
            the Series selects from that table and can be added to its sample sheet.

        Examples
        --------
        >>> import numpy as np
        >>> import pyscaleboot as sb
        >>> rng = np.random.default_rng(0)
        >>> genes = np.repeat(rng.normal(size=(60, 2)), 2, axis=1) + rng.normal(0, 0.7, (60, 4))
        >>> tree = sb.pvclust(genes, nboot=200, rng=1)
        >>> tree.membership(k=2).tolist()
        [1, 1, 2, 2]
        """
        from pyscaleboot.cluster import support
        from pyscaleboot.cluster.picks import pvpick

        if k is None and h is None:
            return pvpick(self, alpha, pv, adjust=adjust).membership()
        return support.membership(self, dict(enumerate(support.cut_leaves(self, k, h), 1)))

    def prepare(self, data: Any) -> pd.DataFrame:
        """The numbers that were clustered: `data` after the steps of `preparation`.

        Parameters
        ----------
        data : DataFrame, array or AnnData
            The table as `pvclust` got it.

        Returns
        -------
        DataFrame
            It lies the same way round as `data`, and has its labels. With `linkage`, it is what
            seaborn's `clustermap` needs.

        Examples
        --------
        >>> import numpy as np
        >>> import pyscaleboot as sb
        >>> rng = np.random.default_rng(0)
        >>> counts = rng.poisson(rng.lognormal(3, 1, (200, 2)).repeat(2, axis=1))
        >>> tree = sb.pvclust(counts, transform="log-cpm", top=50, nboot=200, rng=1)
        >>> tree.prepare(counts).shape
        (50, 4)
        """
        frame = replayed(self, data).to_frame()
        return frame if self.cluster == "columns" else frame.T

    def plot(
        self,
        ax: Axes | None = None,
        *,
        print_pv: bool | str | Sequence[str] = True,
        print_num: bool = False,
        alpha: float | None = 0.95,
        pv: str = "au",
        adjust: str | None = None,
        heatmap: Any = None,
        orientation: str = "left",
        figsize: tuple[float, float] | None = None,
        hang: float | None = None,
        cex: float | None = None,
        cex_pv: float | None = None,
        col_pv: Any = None,
        main: str | None = None,
        sub: str | None = None,
        xlab: str | None = None,
        ylab: str = "Height",
        labels: Any = None,
        groups: Any = None,
        col_groups: Any = None,
        color_branches: bool = False,
        collapse: bool = False,
    ) -> Axes:
        """Draw the dendrogram, with p-values in percent and boxes around the supported clusters.

        A question mark follows a p-value that is too close to `alpha` to call: see `unsettled`.
        A crowded figure first shrinks its text, then leaves out the weakest p-values and says so
        above the tree. Names go last, with a warning.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default a new figure, large enough for every name.
        print_pv : bool, str or list of str
            Which of "au", "bp" and "si" to print. True prints all three, or AU and BP on an upright
            tree, as R does. False prints none.
        print_num : bool
            Print the edge numbers, which are the rows of `edges`.
        alpha : float or None
            Box the largest clusters whose p-value is at least this. None draws no boxes.
        pv : {"au", "si", "bp"}
            The p-value that is compared with `alpha`.
        adjust : str, optional
            A correction for multiple tests, such as "fdr_bh", to apply before the boxes are chosen,
            as in `pvpick`. The printed p-values are not adjusted.
        heatmap : DataFrame or array, optional
            The table as `pvclust` got it. It is prepared in the same way, and drawn beside the
            tree.
        orientation : {"left", "top"}
            Where the root is. "top" gives the upright picture of R's pvclust.
        figsize : (float, float), optional
            The width and height of a new figure, in inches.
        hang : float, optional
            How far a leaf hangs below its merge, as a fraction of the range of the heights. A
            negative value lines the names up at height zero. The default is R's 0.1 for an upright
            tree, and lined up for one that is on its side, is crowded, or has groups, a heat map or
            collapsed clusters.
        cex, cex_pv : float, optional
            The size of the names and of the p-values, where 1 is 9 points. By default they are 1
            and 0.8, and shrink to fit. A size that you give is kept.
        col_pv : dict or list, optional
            The colours of the numbers, such as ``{"au": 2, "bp": "darkgreen"}``, with the keys
            "si", "au", "bp" and "edge". A list gives AU, BP and edge, or all four. A colour is one
            of R's numbers or names, or any colour of Matplotlib's.
        main : str, optional
            The title. An upright tree has R's by default, and "" removes it.
        xlab, sub : str, optional
            The two lines under the tree. By default they name the distance and the linkage.
        ylab : str
            The label of the axis of heights.
        labels : list, dict, Series, function or False, optional
            Other names for the leaves in this figure: one for each, in the order of the data, or a
            mapping or function from the present names. They may repeat. False draws no names.
        groups : list, dict, Series, DataFrame or function, optional
            The group of each leaf, such as its tissue, given like `labels` or as ``{group:
            leaves}``. A DataFrame with a row for each leaf gives a grouping for each column. Each
            gets a strip of colour and a legend, and the first colours the names. A column of more
            than 12 different numbers is cut into five ranges. The tree of an AnnData also takes the
            names of columns of its `obs`. By default it shows those that look like groups, and
            False shows none.
        col_groups : dict, optional
            The colours of some or all groups, such as ``{"tumour": "red3"}``.
        color_branches : bool
            Give the branches of each picked cluster a colour, in place of a box.
        collapse : bool
            Draw each picked cluster as one wedge, named after its first leaf.

        Returns
        -------
        Axes
            ``ax.figure.savefig("tree.pdf")`` saves it. Text in PDF and SVG stays editable, unless
            the figure is one that you made yourself.

        See Also
        --------
        pvrect : Mark clusters by another rule or in another colour.

        Examples
        --------
        >>> import numpy as np
        >>> import pyscaleboot as sb
        >>> rng = np.random.default_rng(1)
        >>> table = rng.normal(size=(50, 2)).repeat(3, axis=1) + rng.normal(size=(50, 6))
        >>> tree = sb.pvclust(table, nboot=100, rng=1)
        >>> tissue = ["liver"] * 3 + ["brain"] * 3
        >>> ax = tree.plot(orientation="top", figsize=(3.4, 3), groups=tissue)
        >>> ax.figure.savefig("tree.pdf")
        """
        from pyscaleboot.cluster.plots.dendrogram import plot_dendrogram

        return plot_dendrogram(
            self,
            ax,
            print_pv=print_pv,
            print_num=print_num,
            alpha=alpha,
            pv=pv,
            adjust=adjust,
            heatmap=heatmap,
            orientation=orientation,
            figsize=figsize,
            hang=hang,
            cex=cex,
            cex_pv=cex_pv,
            col_pv=col_pv,
            main=main,
            sub=sub,
            xlab=xlab,
            ylab=ylab,
            labels=labels,
            groups=self._groups(groups),
            col_groups=col_groups,
            color_branches=color_branches,
            collapse=collapse,
        )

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

    def to_newick(
        self,
        pv: str | Sequence[str] = "au",
        *,
        digits: int | None = None,
        percent: bool = False,
        names: str = "exact",
        comments: bool = False,
    ) -> str:
        """The tree as Newick text, with support values as the names of its inner nodes.

        Nodes stand at their heights, so branches are twice as long as those of ape's `as.phylo`.

        Parameters
        ----------
        pv : str or list of str
            "au", "bp" or "si". Several are joined by "/", in the order given.
        digits : int, optional
            The decimals of each value. The default is 4, or 0 in percent.
        percent : bool
            Write the values from 0 to 100.
        names : {"exact", "ape"}
            "exact" keeps every name, in quotes where Newick needs them, as for an underscore.
            ape, ete3 and toytree keep such quotes, so "ape" writes names bare, as ape does.
        comments : bool
            Write the values as comments such as ``[&au=0.97,bp=0.85]``, which FigTree reads.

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
        >>> text = tree.to_newick(["au", "bp"], percent=True, names="ape")
        """
        from pyscaleboot.phylo.newick import Style, dendrogram_text

        columns = [self._pvalue(name) for name in ([pv] if isinstance(pv, str) else pv)]
        support = {str(column.name): column.to_numpy() for column in columns}
        tree, style = self.hclust, Style(digits, percent, names, comments)
        return dendrogram_text(tree.children, tree.height, self.labels, support, style)

    def _table(self) -> Table:
        from pyscaleboot.cluster import text

        return text.main_table(self, text.Rule())

    def _findings(self) -> tuple[str, ...]:
        from pyscaleboot.cluster import text

        return text.tree_findings(self, text.Rule())

    def _describe(self) -> Description:
        from pyscaleboot.cluster import text

        return text.describe(self, text.Rule())

    def _groups(self, groups: Any) -> Any:
        """The groups of a figure, where `groups` may name columns of the sample sheet."""
        if groups is False:
            return None
        if (sheet := self.sample_sheet) is None:
            return groups
        if isinstance(groups, str) and groups not in sheet:
            raise unexpected("groups", f"a column of obs ({listing(sheet, 12)})", groups)
        if groups is None:
            columns = likely_groups(sheet)
        elif isinstance(groups, str):
            columns = [groups]
        elif isinstance(groups, list | tuple) and all(str(name) in sheet for name in groups):
            columns = list(groups)
        else:
            return groups
        return sheet[columns].set_axis(list(self.labels)) if columns else None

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

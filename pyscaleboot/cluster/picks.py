"""`pvpick`: the clusters whose p-values pass a threshold."""

from __future__ import annotations

import operator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pyscaleboot.cluster import support
from pyscaleboot.cluster.curves import PVALUES
from pyscaleboot.cluster.result import PvClust, checked_tree
from pyscaleboot.core.arguments import choice
from pyscaleboot.display.result import Description, Result
from pyscaleboot.display.table import Table

COMPARISONS = {
    "geq": (operator.ge, "≥"),
    "leq": (operator.le, "≤"),
    "gt": (operator.gt, ">"),
    "lt": (operator.lt, "<"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Picks(Result):
    """Clusters chosen by `pvpick`.

    Attributes
    ----------
    edges : tuple of int
        The numbers of their edges.
    tree : PvClust
        The tree that they belong to.
    rule : str
        The rule that chose them, such as "AU ≥ 0.95".
    alpha, pv, adjust
        The arguments of `pvpick` behind that rule.

    Examples
    --------
    >>> import numpy as np
    >>> import pyscaleboot as sb
    >>> rng = np.random.default_rng(0)
    >>> genes = np.repeat(rng.normal(size=(60, 2)), 2, axis=1) + rng.normal(0, 0.7, (60, 4))
    >>> tree = sb.pvclust(genes, nboot=200, rng=1)
    >>> sb.pvpick(tree).edges
    (1, 2)
    """

    tree: PvClust
    edges: tuple[int, ...]
    rule: str
    adjust: str | None = None
    alpha: float = 0.95
    pv: str = "au"

    @property
    def clusters(self) -> list[list[str]]:
        """The labels in each cluster."""
        leaves, labels = self.tree.hclust.leaves(), self.tree.labels
        return [[labels[leaf] for leaf in leaves[edge - 1]] for edge in self.edges]

    def __len__(self) -> int:
        return len(self.edges)

    def to_frame(self) -> pd.DataFrame:
        """The tree's rows for these edges.

        Returns
        -------
        DataFrame
            The columns of the tree's `to_frame`. Where the status "unreliable" means only that a
            cluster was found in nearly every replicate, a line below the displayed table says so.
        """
        from pyscaleboot.cluster.text import explained

        return explained(self.tree, self.tree.to_frame(self.adjust).loc[list(self.edges)])

    def membership(self) -> pd.Series:
        """The edge of the largest picked cluster that holds each object.

        Returns
        -------
        Series
            As from the tree's `membership`. An object in no picked cluster has a missing value.
        """
        leaves = self.tree.hclust.leaves()
        return support.membership(self.tree, {edge: leaves[edge - 1] for edge in self.edges})

    def _table(self) -> Table:
        from pyscaleboot.cluster.text import picks_table

        return picks_table(self)

    def _findings(self) -> tuple[str, ...]:
        from pyscaleboot.cluster.text import picks_findings

        return picks_findings(self)

    def _describe(self) -> Description:
        from pyscaleboot.cluster.text import Rule, describe

        further = self.tree._describe().tables
        return replace(describe(self.tree, Rule.of(self)), tables=further, shown=(self._table(),))


def caption(alpha: float, pv: str, adjust: str | None, comparison: str = "geq") -> str:
    """Such as "AU ≥ 0.95 after holm". The threshold keeps all its digits."""
    rule = f"{pv.upper()} {COMPARISONS[comparison][1]} {threshold_text(alpha)}"
    return f"{rule} after {adjust}" if adjust else rule


def threshold_text(alpha: float) -> str:
    return f"{alpha:.15g}"


def check_rule(alpha: object, adjust: object) -> None:
    support.check_alpha(alpha)
    if adjust is not None:
        choice("adjust", adjust, support.ADJUSTMENTS)


def pvpick(
    x: PvClust,
    alpha: float = 0.95,
    pv: str = "au",
    type: str = "geq",
    max_only: bool = True,
    *,
    adjust: str | None = None,
) -> Picks:
    """List the clusters whose p-value passes a threshold, but for that of all leaves.

    Parameters
    ----------
    x : PvClust
        The tree.
    alpha : float
        The threshold, from 0 to 1.
    pv : {"au", "si", "bp"}
        The p-value to judge.
    type : {"geq", "gt", "leq", "lt"}
        How the p-value must compare with `alpha`: at least, above, at most or below.
    max_only : bool
        Leave out a cluster that lies within another that is picked.
    adjust : str, optional
        A method of statsmodels' `multipletests`, such as "fdr_bh", to correct for testing every
        edge.

    Returns
    -------
    Picks
        Its `clusters` are lists of labels, and its `edges` their numbers.

    References
    ----------
    Suzuki and Shimodaira (2006).

    Examples
    --------
    >>> import numpy as np
    >>> import pyscaleboot as sb
    >>> rng = np.random.default_rng(0)
    >>> genes = np.repeat(rng.normal(size=(60, 2)), 2, axis=1) + rng.normal(0, 0.7, (60, 4))
    >>> tree = sb.pvclust(genes, nboot=200, rng=1)
    >>> sorted(sb.pvpick(tree, alpha=0.95).clusters)
    [['1', '2'], ['3', '4']]
    """
    x, pv = checked_tree(x), choice("pv", pv, PVALUES)
    comparison = choice("type", type, COMPARISONS)
    check_rule(alpha, adjust)
    values = x._pvalue(pv) if adjust is None else support.adjusted(x, pv, adjust)
    picked = np.array(COMPARISONS[comparison][0](values.to_numpy(), alpha))
    picked[-1] = False
    if max_only:
        covered = np.zeros(len(picked), bool)
        for row, pair in reversed(list(enumerate(x.hclust.merge))):
            covered[pair[pair > 0] - 1] = covered[row] or picked[row]
        picked &= ~covered
    edges = tuple((np.flatnonzero(picked) + 1).tolist())
    return Picks(x, edges, caption(float(alpha), pv, adjust, comparison), adjust, float(alpha), pv)

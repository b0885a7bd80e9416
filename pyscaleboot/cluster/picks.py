"""`pvpick`: the clusters whose p-values pass a threshold."""

from __future__ import annotations

import operator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyscaleboot.cluster import support
from pyscaleboot.cluster.curves import PVALUES
from pyscaleboot.cluster.result import PvClust, checked_tree
from pyscaleboot.core.arguments import choice
from pyscaleboot.display.result import Description, Result, linked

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

    _table = linked("cluster.text.picks_table")
    _findings = linked("cluster.findings.of_picks")

    @property
    def clusters(self) -> list[list[str]]:
        """The labels in each cluster."""
        return [list(members) for members in self.to_frame()["members"]]

    def __len__(self) -> int:
        return len(self.edges)

    def to_frame(self) -> pd.DataFrame:
        """The tree's rows for these edges."""
        return self.tree.to_frame(self.adjust).loc[list(self.edges)]

    def _describe(self) -> Description:
        return self.tree._describe()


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
    compare, sign = COMPARISONS[choice("type", type, COMPARISONS)]
    check_rule(alpha, adjust)
    values = x._pvalue(pv) if adjust is None else support.adjusted(x, pv, adjust)
    picked = np.array(compare(values.to_numpy(), alpha))
    picked[-1] = False
    if max_only:
        covered = np.zeros(len(picked), bool)
        for row, pair in reversed(list(enumerate(x.hclust.merge))):
            covered[pair[pair > 0] - 1] = covered[row] or picked[row]
        picked &= ~covered
    rule = f"{pv.upper()} {sign} {alpha:g}" + (f" after {adjust}" if adjust else "")
    return Picks(x, tuple((np.flatnonzero(picked) + 1).tolist()), rule, adjust)

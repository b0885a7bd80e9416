"""Tables of p-values for edges, for the clusters of a cut, and for any set of leaves."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyscaleboot.cluster.curves import MsFit, edge_table, fit_edges
from pyscaleboot.core.arguments import Bools, choice
from pyscaleboot.core.errors import InputError
from pyscaleboot.counts import Counts
from pyscaleboot.fitting import status

if TYPE_CHECKING:
    from pyscaleboot.cluster.result import PvClust
    from pyscaleboot.fitting.fit import Fit
    from pyscaleboot.fitting.summary import Summary

ADJUSTMENTS = (
    *("fdr_bh", "fdr_by", "fdr_tsbh", "fdr_tsbky"),
    *("bonferroni", "sidak", "holm", "holm-sidak", "simes-hochberg", "hommel"),
)


def scaleboot_summary(fit: "Fit", k: int) -> "Summary":
    """A cluster is tested because it was seen, which makes its region the alternative."""
    return fit.summary(k=sorted({1, k}), sk=k, hypothesis="alternative")


def scaleboot_edges(summary: "Summary", select: str | None) -> tuple[pd.DataFrame, pd.Series]:
    """The columns that R's `sbpvclust` writes, but for `pchi`, and each row's status."""
    frame, k = summary.to_frame(select or "average"), summary.sk[0]
    sources = {"si": f"sk.{k}", "au": f"k.{k}", "bp": "k.1"}
    sources |= {f"se.{name}": f"se.{source}" for name, source in sources.items()}
    sources |= {"v": "beta0", "c": "beta1"}
    edges = edge_table(pd.DataFrame({name: frame[source] for name, source in sources.items()}))
    edges.loc[status.degenerate(summary.counts), ["v", "c"]] = np.nan
    return edges, frame["status"]


def curve_flags(counts: Counts, fits: tuple[MsFit, ...]) -> dict[str, Bools]:
    unfitted, degenerate = np.array([fit.df == 0 for fit in fits]), status.degenerate(counts)
    return {
        "degenerate": degenerate,
        "unreliable": unfitted & ~degenerate,
        "poor": ~unfitted & (np.array([fit.pchi for fit in fits]) < status.POOR_PFIT),
    }


def edge_status(tree: "PvClust") -> list[str]:
    if tree.sb_summary is not None:
        words = scaleboot_edges(tree.sb_summary, tree.sb_select)[1]
    elif tree.sb_k is not None:  # R kept the p-values, but not the fit behind them
        words = status.words({"degenerate": status.degenerate(tree.counts)})
    else:
        words = status.words(curve_flags(tree.counts, tree.msfit))
    return _with_skipped(tree, words)


def estimates(tree: "PvClust", counts: Counts) -> pd.DataFrame:
    """P-values and status for further counts, found in the same way as those of the edges."""
    if tree.sb_k is None:
        table, fits = fit_edges(counts, tree.r)
        words = status.words(curve_flags(counts, fits))
    else:
        from pyscaleboot.fitting.sbfit import fit_counts

        like = () if tree.fit is None else ([one.model for one in tree.fit.fits], tree.fit.penalty)
        summary = scaleboot_summary(fit_counts(counts, *like), tree.sb_k)
        table, words = scaleboot_edges(summary, tree.sb_select)
    return table.assign(status=_with_skipped(tree, words))


def of_sets(tree: "PvClust", sets: dict[str, tuple[int, ...]]) -> pd.DataFrame:
    """One row per set of leaves, with its edge where the tree holds it."""
    frame = tree.to_frame().drop(columns="members")
    edge_of = {leaves: edge for edge, leaves in enumerate(tree.hclust.leaves(), 1)}
    rows = []
    for leaves in sets.values():
        if leaves in edge_of:
            row = frame.loc[edge_of[leaves]].to_dict()
        elif len(leaves) == 1:
            row = {"status": "leaf"}
        else:
            row = estimates(tree, _counts_of(tree, leaves)).iloc[0].to_dict()
        members = tuple(tree.labels[leaf] for leaf in leaves)
        rows.append(row | {"edge": edge_of.get(leaves), "size": len(leaves), "members": members})
    index = pd.Index(list(sets), name="set")
    table = pd.DataFrame(rows, index, ["edge", *frame.columns, "members"])
    return table.astype({"edge": "Int64"})


def adjusted(tree: "PvClust", pv: str, method: str) -> pd.Series:
    """Support corrected for testing every edge but the root, which no tree can lack.

    1 − AU is the p-value of the hypothesis that the cluster does not exist, so the result is
    one minus its adjusted p-value.
    """
    from statsmodels.stats.multitest import multipletests

    method, support = choice("adjust", method, ADJUSTMENTS), tree._pvalue(pv).copy()
    if len(support) > 1:
        with np.errstate(divide="ignore"):
            support.iloc[:-1] = 1 - multipletests(1 - support.iloc[:-1], method=method)[1]
    return support


def _counts_of(tree: "PvClust", leaves: tuple[int, ...]) -> Counts:
    for name, counted in (tree.sets or {}).items():
        if tuple(counted) == leaves and tree.set_counts is not None:
            return tree.set_counts[name]
    if tree.store is None:
        raise InputError(
            "this set is not a cluster of the tree, so it was not counted. Name it in the "
            "`sets` of pvclust, or run with store=True to ask about any set afterwards"
        )
    from pyscaleboot.cluster.matching import Clusters

    sought = Clusters.of_set(leaves, len(tree.labels))
    hits = [sought.count(stored.merge)[0] for stored in tree.store]
    return Counts(hits, tree.counts.nb, tree.counts.sa)


def _with_skipped(tree: "PvClust", words: Any) -> list[str]:
    if not tree._n_skipped():
        return list(words)
    return ["skipped" if word == "ok" else f"{word},skipped" for word in words]

"""P-values of edges, of the clusters of a cut and of any set of leaves, and `sbpvclust`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyscaleboot.cluster.curves import MsFit, edge_table, fit_edges
from pyscaleboot.cluster.inputs import leaves_named
from pyscaleboot.cluster.result import PvClust, checked_tree
from pyscaleboot.core.arguments import Bools, choice, number, unexpected, whole_number
from pyscaleboot.core.errors import InputError
from pyscaleboot.counts import Counts
from pyscaleboot.fitting import pvalues, status
from pyscaleboot.fitting.fit import Fit
from pyscaleboot.fitting.sbfit import fit_counts, sbfit
from pyscaleboot.fitting.summary import Summary
from pyscaleboot.resampling.verdicts import guarded_errors, unsettled

ADJUSTMENTS = (
    *("fdr_bh", "fdr_by", "fdr_tsbh", "fdr_tsbky"),
    *("bonferroni", "sidak", "holm", "holm-sidak", "simes-hochberg", "hommel"),
)


def edge_frame(tree: PvClust, adjust: str | None) -> pd.DataFrame:
    frame = tree.edges.drop(columns=[] if tree.sb_k is None else "pchi", errors="ignore")
    for pv in ("si", "au") if adjust is not None else ():
        if pv in frame:
            frame[f"{pv}.adj"] = adjusted(tree, pv, str(adjust))
    labels = np.array(tree.labels, dtype=object)
    members = [tuple(labels[list(leaves)]) for leaves in tree.hclust.leaves()]
    return frame.assign(
        status=edge_status(tree),
        height=tree.hclust.height,
        size=[len(names) for names in members],
        members=pd.Series(members, frame.index),
    )


def cut_leaves(tree: PvClust, k: int | None, h: float | None) -> list[tuple[int, ...]]:
    if (k is None) == (h is None):
        raise InputError("a cut needs either k, a number of clusters, or h, a height")
    k = tree.hclust.groups_at(number("h", h)) if k is None else whole_number("k", k)
    if k > len(tree.labels):
        raise unexpected("k", f"at most the number of leaves, {len(tree.labels):,}", k)
    return tree.hclust.cut(k)


def cut_frame(tree: PvClust, k: int | None, h: float | None) -> pd.DataFrame:
    groups = {str(i): leaves for i, leaves in enumerate(cut_leaves(tree, k, h))}
    return of_sets(tree, groups).set_axis(pd.RangeIndex(1, len(groups) + 1, name="cluster"))


def membership(tree: PvClust, clusters: Mapping[int, tuple[int, ...]]) -> pd.Series:
    """The number of each object's cluster. Where clusters are nested, the last one counts."""
    index, dropped = pd.Index(tree.labels), []
    if isinstance(tree.table_labels, pd.Index):  # a tree from R knows only its leaves
        index = tree.table_labels.copy()
        dropped = list(tree.preparation.dropped) if tree.preparation else []
    place_of_leaf = np.delete(np.arange(len(index)), dropped)
    numbers = pd.Series(pd.NA, index, "Int64", "cluster")
    for cluster, leaves in clusters.items():
        numbers.iloc[place_of_leaf[list(leaves)]] = cluster
    return numbers


def set_frame(
    tree: PvClust, sets: Mapping[str, Iterable[object]] | Iterable[object] | None
) -> pd.DataFrame:
    if sets is None:
        if not tree.sets:
            raise InputError("give the labels of a set, since the run named no sets")
        return of_sets(tree, {name: tuple(x) for name, x in tree.sets.items()})
    named = sets if isinstance(sets, Mapping) else {"1": sets}
    return of_sets(tree, {str(name): leaves_named(tree.labels, x) for name, x in named.items()})


def unsettled_edges(tree: PvClust, alpha: float, pv: str) -> tuple[int, ...]:
    check_alpha(alpha)
    name, edges = tree._pvalue(pv).name, tree.edges.iloc[:-1]  # no tree can lack its root
    se = guarded_errors(edges[name], edges[f"se.{name}"], edges["bp"], alpha)
    return tuple(edges.index[unsettled(edges[name], se, alpha, tree.counts.runs)].tolist())


def check_alpha(alpha: object) -> None:
    if not 0 <= number("alpha", alpha) <= 1:
        raise unexpected("alpha", "a fraction from 0 to 1, not a percentage", alpha)


def sbpvclust(
    x: PvClust,
    mbs: Fit | None = None,
    k: int = 3,
    select: str = "average",
    *,
    models: str | Iterable[str] | None = None,
) -> PvClust:
    """Recompute a dendrogram's p-values with scaleboot's models, weighed by AIC.

    `pvclust` fits one curve to each cluster's counts. This fits several, and extrapolates with
    more terms, which lessens the bias that remains in AU. It draws no new replicates.

    Parameters
    ----------
    x : PvClust
        A result of `pvclust`. Scales as wide as r = 1/9 to 9 tell the models apart best.
    mbs : Fit, optional
        A result of ``sbfit(x)``. By default that fit is made.
    k : int
        The number of terms of the extrapolation, at most 200. k = 2 is pvclust's own order.
    select : str
        "average" weighs the models by AIC, "best" takes the one with the lowest AIC, and a
        model's name takes that model.
    models : str or list of str, optional
        Use only these models, such as "poly.2". With `mbs`, they must be among its models.

    Returns
    -------
    PvClust
        The same tree and counts. In its `edges`, ``bp`` is the p-value with one term, ``au``
        that with `k` terms, and ``si`` the selective one with `k` terms. ``v`` and ``c`` are the
        distance and the curvature, and ``pchi`` is 0, as in R. Its `fit` holds the models.

    References
    ----------
    Shimodaira (2008); Terada and Shimodaira (2017).

    Examples
    --------
    >>> import numpy as np
    >>> import pyscaleboot as sb
    >>> rng = np.random.default_rng(1)
    >>> table = rng.normal(size=(40, 5)) + rng.normal(size=(40, 1)) * [1, 1, 0, 0, 0]
    >>> tree = sb.pvclust(table, nboot=200, rng=1)
    >>> corrected = sb.sbpvclust(tree, models=["poly.1", "poly.2"])
    >>> corrected.sb_k, corrected.fit.models
    (3, ('poly.1', 'poly.2'))
    """
    x, k, names = checked_tree(x), checked_terms(k), _model_names(models)
    if select == "all":
        raise unexpected("select", "'average', 'best' or a model's name", select)
    if mbs is None:
        mbs = sbfit(x.counts, models=names)
    elif not isinstance(mbs, Fit):
        raise unexpected("mbs", "a result of sbfit", type(mbs).__name__)
    elif mbs.counts.bp.shape != x.counts.bp.shape or not np.allclose(mbs.counts.bp, x.counts.bp):
        raise InputError("mbs must be a fit of this tree's counts, as sbfit(x) gives")
    else:
        mbs = mbs._only(names)
    summary = scaleboot_summary(mbs, k)
    edges = scaleboot_edges(summary, select)[0].assign(pchi=0.0)  # R's filler
    return replace(x, edges=edges, sb_k=k, sb_select=select, sb_summary=summary)


def checked_terms(k: object, argument: str = "k") -> int:
    """The `k` of `sbpvclust`, which a command can check before it resamples."""
    return pvalues.checked_terms(argument, whole_number(argument, k))[0]


def _model_names(models: object) -> list[str] | None:
    """Names only, since a number is a position in R's `sbpvclust` and a size in `sbfit`."""
    if models is None:
        return None
    names = (
        list(models) if isinstance(models, Iterable) and not isinstance(models, str) else [models]
    )
    if not all(isinstance(name, str) for name in names):
        raise unexpected("models", "names of models, such as 'poly.2'", models)
    return list(map(str, names))


def scaleboot_summary(fit: Fit, k: int) -> Summary:
    """A cluster is tested because it was seen, which makes its region the alternative."""
    return fit.summary(k=sorted({1, k}), sk=k, hypothesis="alternative")


def scaleboot_edges(summary: Summary, select: str | None) -> tuple[pd.DataFrame, pd.Series]:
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


def edge_status(tree: PvClust) -> list[str]:
    if tree.sb_summary is not None:
        words = scaleboot_edges(tree.sb_summary, tree.sb_select)[1]
    elif tree.sb_k is not None:  # R kept the p-values, but not the fit behind them
        words = status.words({"degenerate": status.degenerate(tree.counts)})
    else:
        words = status.words(curve_flags(tree.counts, tree.msfit))
    return _with_skipped(tree, words)


def estimates(tree: PvClust, counts: Counts) -> pd.DataFrame:
    """P-values and status for further counts, found in the same way as those of the edges."""
    if tree.sb_k is None:
        table, fits = fit_edges(counts, tree.r)
        words = status.words(curve_flags(counts, fits))
    else:
        like = () if tree.fit is None else ([one.model for one in tree.fit.fits], tree.fit.penalty)
        summary = scaleboot_summary(fit_counts(counts, *like), tree.sb_k)
        table, words = scaleboot_edges(summary, tree.sb_select)
    return table.assign(status=_with_skipped(tree, words))


def of_sets(tree: PvClust, sets: dict[str, tuple[int, ...]]) -> pd.DataFrame:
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


def adjusted(tree: PvClust, pv: str, method: str) -> pd.Series:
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


def _counts_of(tree: PvClust, leaves: tuple[int, ...]) -> Counts:
    for name, counted in (tree.sets or {}).items():
        if tuple(counted) == leaves and tree.set_counts is not None:
            return tree.set_counts[name]
    if tree.store is None:
        raise InputError(
            "this set is not a cluster of the tree, so it was not counted. Name it in the "
            "`sets` of pvclust, or run with store=True to ask about any set afterwards"
        )
    from pyscaleboot.cluster.kernels.matching import Clusters

    sought = Clusters.of_set(leaves, len(tree.labels))
    hits = [sought.count(stored.merge)[0] for stored in tree.store]
    return Counts(hits, tree.counts.nb, tree.counts.sa)


def _with_skipped(tree: PvClust, words: Any) -> list[str]:
    if not tree._n_skipped():
        return list(words)
    return ["skipped" if word == "ok" else f"{word},skipped" for word in words]

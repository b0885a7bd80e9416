"""A tree's tables as people read them."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from pyscaleboot.cluster.curves import FEWEST_SCALES
from pyscaleboot.cluster.result import PvClust
from pyscaleboot.display.table import Table
from pyscaleboot.fitting import status
from pyscaleboot.resampling.verdicts import guarded_errors, unsettled

if TYPE_CHECKING:
    from pyscaleboot.cluster.picks import Picks

SETS_TITLE = "Support for the named sets"
_PVALUES = ("si", "au", "bp", "si.adj", "au.adj", "pchi")
_LEADING = ("edge", "au", "au.adj", "bp", "si", "si.adj")
_SPARE = ("c", "v", "pchi", "se.bp", "se.si", "si.adj", "size")
_MEANINGS = {
    "edge": "the number of a cluster, counted from the first merge",
    "cluster": "the number of a group in the cut",
    "set": "the name that you gave to a set",
    "si": "selective p-value: stricter than au, because the data suggested the cluster",
    "au": "approximately unbiased p-value: the support for the cluster, from 0 to 1",
    "bp": "bootstrap probability: how often resampled data give the cluster, which is biased",
    "si.adj": "si, corrected for testing every edge",
    "au.adj": "au, corrected for testing every edge",
    "v": "distance of the data from where the cluster would break up; negative is inside",
    "c": "curvature of that boundary, which is what biases bp",
    "pchi": "how well the curve behind the p-values fits; near 0 is badly",
    "status": "how to read the row",
    "size": "how many members the cluster has",
    "joins": "the two parts of the cluster, where #5 stands for the cluster of edge 5",
    "members": "what is in the cluster",
    "ok": "the p-values come from a curve that fits the replicates",
    **status.SURE_MEANINGS,
    "root": "the whole tree, which needs no support",
    "leaf": "a single member, which needs no support",
    "skipped": "some replicates could not be clustered, and count against the cluster",
}
CURVE_CAUTIONS = {
    "unreliable": "the replicates are too few to fit a curve, so the p-values are set to 0 or 1",
    "poor": f"the curve fits poorly (pchi < {status.POOR_PFIT}); sbpvclust tries others",
}


class Rule(NamedTuple):
    """What counts as a supported cluster."""

    alpha: float = 0.95
    pv: str = "au"
    adjust: str | None = None

    def __str__(self) -> str:
        return f"{self.pv.upper()} ≥ {self.alpha:g}" + f" after {self.adjust}" * bool(self.adjust)

    @property
    def title(self) -> str:
        return f"Clusters with {self}"

    def unsettled(self, tree: PvClust) -> tuple[int, ...]:
        """None after an adjustment, since adjusted p-values have no standard errors."""
        return () if self.adjust else tree.unsettled(self.alpha, self.pv)

    def doubts(self, tree: PvClust, frame: pd.DataFrame) -> list[bool]:
        """Whether each row is unsettled, be it an edge or a set that is not in the tree."""
        p, runs = frame[self.pv], tree.counts.runs
        se = guarded_errors(p, frame[f"se.{self.pv}"], frame["bp"], self.alpha)
        rows = zip(edges_of(frame), unsettled(p, se, self.alpha, runs).tolist(), strict=True)
        edges = set(self.unsettled(tree))
        return [near and not self.adjust if edge is None else edge in edges for edge, near in rows]

    @classmethod
    def of(cls, picks: Picks) -> Rule:
        pv, _, alpha, *_ = picks.rule.split()
        return cls(float(alpha), pv.lower(), picks.adjust)


def main_title(linkage: str, distance: str | None) -> str:
    measure = f"{distance} distance" if distance else "a distance function"
    return f"P-values of the edges ({linkage} linkage, {measure})"


def main_table(tree: PvClust, rule: Rule | None = None) -> Table:
    rule = rule or Rule()
    frame = tree.to_frame(rule.adjust)
    shown = frame.drop(columns=["height", "members"])
    # Naming the two parts gives the whole tree in a few words per row.
    parts = [
        [tree.labels[-item - 1] if item < 0 else f"#{item}" for item in pair]
        for pair in tree.hclust.merge.tolist()
    ]
    shown["joins"] = [" + ".join(pair) for pair in parts]
    if tree.sb_k is None:  # R's zeros there would read as a fit, and a very poor one
        shown.loc[[fit.df == 0 for fit in tree.msfit], ["v", "c", "pchi"]] = float("nan")
    return _table(tree, main_title(tree.method_hclust, tree.method_dist), shown, rule)


def picks_table(picks: Picks) -> Table:
    return cluster_table(
        picks.tree, f"Clusters with {picks.rule}", picks.to_frame(), Rule.of(picks)
    )


def cluster_table(
    tree: PvClust, title: str, frame: pd.DataFrame, rule: Rule | None = None
) -> Table:
    """Some clusters, each with its members."""
    shown = frame.drop(columns=["v", "c", "pchi", "height"], errors="ignore")
    shown["members"] = [", ".join(members) for members in frame["members"]]
    return _table(tree, title, shown, rule or Rule())


def _table(tree: PvClust, title: str, shown: pd.DataFrame, rule: Rule) -> Table:
    notes = [note for run in tree.counts.runs for note in run.notes()]
    if (tree.sb_k is not None or rule.adjust) and any(run.settle for run in tree.counts.runs):
        step = "adjusted" if tree.sb_k is None else "refitted by sbpvclust"
        notes.append(f"Settling judged the AU p-values as they were before they were {step}.")
    if tree.sb_k is not None:
        notes.append(f"From scaleboot's models, with k = {tree.sb_k}.")
    if skipped := tree._n_skipped():
        notes.append(f"Skipped replicates: {skipped:,} of {tree.counts.nb.sum():,}.")
    meanings = _MEANINGS | (CURVE_CAUTIONS if tree.sb_k is None else status.MEANINGS)
    meanings["unsettled"] = f"another seed could put {rule.pv} on the other side of {rule.alpha:g}"
    pvalues = tuple(name for name in _PVALUES if name in shown)
    plain = shown.assign(status=plain_status(tree, shown, rule))[sorted(shown, key=_place)]
    if skipped == tree.counts.nb.sum():
        plain = plain.assign(**dict.fromkeys(pvalues, np.nan), status="skipped")
    return Table(
        title,
        plain,
        pvalues,
        min(1e-3, max(1e-4, 1 / int(tree.counts.nb.max()))),
        tuple(notes),
        {name: ".3f" for name in ("v", "c") if name in shown},
        meanings=meanings,
        spare=tuple(
            name for name in _SPARE if name != f"{rule.pv}.adj" and name != f"se.{rule.pv}"
        ),
        for_programs=shown,
    )


def _place(column: str) -> int:
    """For people AU, the main result, comes first."""
    return _LEADING.index(column) if column in _LEADING else len(_LEADING)


def plain_status(tree: PvClust, frame: pd.DataFrame, rule: Rule) -> list[str]:
    """Each row's `status` for people: a cluster too sure to be fitted is not a fault."""
    share = tree.counts.hits.sum(axis=1) / tree.counts.nb.sum()
    rows = edges_of(frame), frame["status"], frame["bp"], rule.doubts(tree, frame)
    texts = []
    for edge, text, bp, in_doubt in zip(*rows, strict=True):
        words = text.split(",")
        if edge == len(share) and share[-1] == 1:
            words = ["root"]
        elif "degenerate" in words or len(tree.r) >= FEWEST_SCALES:
            words = status.for_people(text, bp if edge is None else share[edge - 1])
        if in_doubt:
            words = [*(word for word in words if word != "ok"), "unsettled"]
        texts.append(", ".join(words))
    return texts


def edges_of(frame: pd.DataFrame) -> list[int | None]:
    """The edge of each row, where it has one."""
    edges = frame.get("edge", frame.index)
    return [None if pd.isna(edge) else int(edge) for edge in edges]


def full_table(title: str, frame: pd.DataFrame) -> Table:
    """Every column as it stands, for programs to read."""
    return Table(title, frame.assign(members=[", ".join(names) for names in frame["members"]]))


def skipped_sentences(tree: PvClust) -> list[str]:
    skipped, drawn = tree._n_skipped(), int(np.sum(tree.counts.nb))
    if not skipped:
        return []
    effect = "As in R they count against every cluster, which distorts the p-values."
    if skipped == drawn:
        effect = "No replicate is left, so the p-values mean nothing."
    return [
        f"{skipped:,} of {drawn:,} replicates were skipped, because a distance was undefined in "
        f"them, as when a column is constant on the rows drawn. {effect}"
    ]

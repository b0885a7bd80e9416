"""A tree's tables as people read them."""

from typing import TYPE_CHECKING

import pandas as pd

from pyscaleboot.core.table import Table

if TYPE_CHECKING:
    from pyscaleboot.cluster.result import PvClust

SETS_TITLE = "Support for the named sets"
_PVALUES = ("si", "au", "bp", "si.adj", "au.adj", "pchi")


def main_table(tree: "PvClust", adjust: str | None = None) -> Table:
    distance = f"{tree.method_dist} distance" if tree.method_dist else "a distance function"
    title = f"P-values of the edges ({tree.method_hclust} linkage, {distance})"
    frame = tree.to_frame(adjust).drop(columns=["height", "members"])
    if tree.sb_k is None:  # R's zeros there would read as a fit, and a very poor one
        frame.loc[[fit.df == 0 for fit in tree.msfit], ["v", "c", "pchi"]] = float("nan")
    # Naming the two parts gives the whole tree in a few words per row.
    parts = [
        [tree.labels[-item - 1] if item < 0 else f"#{item}" for item in pair]
        for pair in tree.hclust.merge.tolist()
    ]
    frame["joins"] = [" + ".join(pair) for pair in parts]
    return cluster_table(tree, title, frame)


def cluster_table(tree: "PvClust", title: str, frame: pd.DataFrame) -> Table:
    if "members" in frame:
        frame = frame.drop(columns=["v", "c", "pchi", "height"], errors="ignore")
        frame["members"] = [", ".join(members) for members in frame["members"]]
    notes = [note for run in tree.counts.runs for note in run.notes()]
    if tree.sb_k is not None:
        notes.append(f"From scaleboot's models, with k = {tree.sb_k}.")
    if skipped := tree._n_skipped():
        notes.append(f"Skipped replicates: {skipped:,} of {tree.counts.nb.sum():,}.")
    pvalues = tuple(name for name in _PVALUES if name in frame)
    resolution = min(1e-3, max(1e-4, 1 / int(tree.counts.nb.max())))
    formats = {name: ".3f" for name in ("v", "c") if name in frame}
    return Table(title, frame, pvalues, resolution, tuple(notes), formats)


def full_table(title: str, frame: pd.DataFrame) -> Table:
    """Every column as it stands, for programs to read."""
    return Table(title, frame.assign(members=[", ".join(names) for names in frame["members"]]))


def skipped_sentences(tree: "PvClust") -> list[str]:
    if not (skipped := tree._n_skipped()):
        return []
    return [
        f"{skipped:,} of {tree.counts.nb.sum():,} replicates were skipped, because a distance was "
        "undefined in them, as when a column is constant on the rows drawn. As in R they count "
        "against every cluster, which distorts the p-values."
    ]

"""The tables of a tree test as people read them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyscaleboot.core.errors import listing
from pyscaleboot.display.table import Table
from pyscaleboot.fitting import status
from pyscaleboot.phylo.result import PROBABILITIES, RellTest, kept
from pyscaleboot.phylo.tables import PhyloTables

TreeResult = RellTest | PhyloTables

_PRINTED = ("name", "logL", "stat", *PROBABILITIES, "se.au", "se.si", "in_set", "clade", "status")
_SHARED = ("np", "se.np", "au", "se.au", "si", "se.si", "cc", "beta0", "beta1")
_TREE_COLUMNS = ("name", "stat", "sh", *_SHARED, "tree", "edges")
_EDGE_COLUMNS = ("name", *_SHARED, "clade", "trees")
_SPARE = ("np", "pp", "wkh", "se.np", "se.si", "elw", "logL", "wsh", "se.au", "kh", "sh")
_MOST_TIES = 10
_MEANINGS = {
    "rank": "T1, T2, … are trees and E1, E2, … are edges (branches)",
    "logL": "the log-likelihood",
    "stat": "how far its log-likelihood is behind the best rival's; negative if it is ahead",
    "bp": "the bootstrap probability: the share of replicates in which it is the best",
    "kh": "the p-value of the Kishino-Hasegawa test, against the best rival alone",
    "sh": "the p-value of the Shimodaira-Hasegawa test against all rivals, which is cautious",
    "wkh": "kh, with the difference divided by its standard deviation",
    "wsh": "sh, with each difference divided by its standard deviation",
    "elw": "the expected likelihood weight",
    "pp": "the approximate posterior probability",
    "np": "the bootstrap probability, from the curve fitted to all scales",
    "cc": "the p-value of the conditional chi-squared test, made for many close rivals",
    "beta0": "the signed distance from the data to the boundary of the hypothesis",
    "beta1": "the curvature of that boundary",
    "clade": "the taxa on the smaller side of the edge",
    "ok": "the fit behind au shows no problem",
    "tied": "the data cannot tell it from a rival, so the two share their p-values",
    "always": "it was the best in every replicate",
    "nearly always": "it was the best in nearly every replicate",
    "nearly never": "it was the best in hardly any replicate",
    "never": "it was the best in no replicate",
    "unsettled": "another seed could change its verdict",
}


def parts(result: TreeResult) -> tuple[RellTest, ...]:
    return (result,) if isinstance(result, RellTest) else (result.trees, result.edges)


def main_table(result: TreeResult) -> Table:
    title = "Tests of trees" if isinstance(result, RellTest) else "Tests in order of likelihood"
    frame = result.to_frame()
    return _tabulate(result, title, frame, [name for name in frame if name in _PRINTED])


def full_table(result: TreeResult) -> Table:
    frame = result.to_frame()
    return _tabulate(result, "Full results", frame, list(frame))


def tables_of_r(tables: PhyloTables) -> tuple[Table, Table]:
    """The trees and the edges, with the columns that R's `sbphylo` has."""
    taxa = [f"Taxa: {', '.join(tables.taxaname)}."] if tables.taxaname else []
    return (
        _tabulate(tables, "Trees", tables.tree_frame(), _TREE_COLUMNS),
        _tabulate(tables, "Edges", tables.edge_frame(), _EDGE_COLUMNS, *taxa),
    )


def _tabulate(
    result: TreeResult, title: str, frame: pd.DataFrame, columns: Sequence[str], *notes: str
) -> Table:
    """Some `columns` of `frame`, with the lines that explain them."""
    test = parts(result)[0]
    chosen = shown = frame[[name for name in columns if name in frame]]
    if "status" in chosen:
        shown = chosen.assign(status=plain_status(test, frame, result.unsettled()))
    if "clade" in chosen:
        shown = shown.assign(clade=chosen["clade"].str.replace(",", ", "))
    runs = (note for run in test.counts.runs for note in run.notes())
    return Table(
        title,
        shown,
        tuple(name for name in PROBABILITIES if name in shown),
        max(1e-4, 1 / test.nb_sh),
        (*notes, *tie_notes(test), *cc_notes(test), *runs),
        formats={name: ".2f" for name in ("logL", "stat", "beta0", "beta1") if name in shown},
        resolutions={"cc": 1e-4},
        meanings=meanings(test.level, test.k),
        spare=_SPARE,
        for_programs=chosen,
    )


def meanings(level: float, k: int) -> dict[str, str]:
    """A phrase for each column and status."""
    return {
        **_MEANINGS,
        **status.MEANINGS,
        "poor": "the curve behind au fits badly, which matters if au is near a threshold",
        "au": f"the approximately unbiased p-value (k = {k}); below {1 - level:.3g} rejects",
        "si": "the selective p-value, which allows for picking the row after seeing the data",
        "in_set": f"whether au keeps it in the {100 * level:g}% confidence set",
    }


def plain_status(test: RellTest, frame: pd.DataFrame, unsettled: Sequence[str]) -> list[str]:
    """Each row's `status` for people: a verdict too clear to be fitted is not a fault."""
    texts = []
    rows = zip(frame.index, frame["status"], frame["bp"], test._sure(frame), strict=True)
    for label, text, bp, sure in rows:
        words = text.split(",")
        if sure and "tied" in words and bp > 0.5:
            words = ["tied"]  # its wins are its rival's too
        elif sure and set(words) - {"ok", "tied"}:
            word = "nearly " * ("degenerate" not in words) + ("always" if bp > 0.5 else "never")
            words = ["tied"] * ("tied" in words) + [word]
        if label in unsettled:
            words = [*(word for word in words if word != "ok"), "unsettled"]
        texts.append(", ".join(words))
    return texts


def tie_notes(test: RellTest) -> list[str]:
    if not test.ties or test.tree_names is None:
        return []
    groups = [listing(test.tree_names[tree] for tree in tie) for tie in test.ties[:_MOST_TIES]]
    more = len(test.ties) - len(groups)
    return [
        f"Tied, and tested as one: {'; '.join(groups)}{f'; and {more:,} more groups' * (more > 0)}."
    ]


def cc_notes(test: RellTest) -> list[str]:
    """Where AU rejects a tree that cc keeps, and the user has not asked for cc."""
    if not test.cc_nearby or test.ass is None or test.tree_names is None:
        return []
    trees = [test.tree_names[members[0]] for members in test.ass.values()]
    cc = [test.cc_nearby.get(tree, 0) for tree in trees]
    is_tree = [not test._is_edge(name) for name in test.names]
    disputed = kept(cc, test.level) & is_tree & ~test.to_frame()["in_set"].to_numpy()
    if not disputed.any():
        return []
    names = listing(test.names[row] for row in np.flatnonzero(disputed))
    return [
        "Several trees are close to the best, and AU then rejects too often. The conditional "
        f"chi-squared test would keep {names}, which AU rejects. To see its p-values, add --cc "
        "(cc=True in Python)."
    ]

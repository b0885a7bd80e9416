"""Which trees are kept and rejected, in the few plain lines that go above the table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyscaleboot.core.errors import counted, some
from pyscaleboot.display.cells import brief_pvalue
from pyscaleboot.display.table import ITEM
from pyscaleboot.phylo.result import RellTest, kept
from pyscaleboot.phylo.text import TreeResult, parts

_MOST_NAMES, _MOST_EDGES = 12, 15


def findings(result: TreeResult) -> tuple[str, ...]:
    test, frame = parts(result)[0], result.to_frame()
    if test.tree_names and [len(tie) for tie in test.ties] == [len(test.tree_names)]:
        return ("All the trees are tied: the data cannot tell them apart, and support nothing.",)
    is_edge = np.array([part._is_edge(name) for part in parts(result) for name in part.names])
    frame = frame.assign(label=frame.get("name", frame.index), is_edge=is_edge)
    frame.loc[is_edge, "label"] = frame.index[is_edge]
    frame = frame.sort_values("stat", kind="stable")
    trees, edges = frame[~frame["is_edge"]], frame[frame["is_edge"]]
    lines = []
    if len(trees):
        known = test.ass is not None or not isinstance(result, RellTest)
        lines += _of_trees(
            trees, test.level, ("tree", "trees") if known else ("hypothesis", "hypotheses")
        )
    if len(edges):
        lines += _of_edges(edges, test.level)
    if doubtful := list(frame.loc[list(result.unsettled()), "label"]):
        remedy = (
            f"--settle (settle={test.level:g} in Python) draws more replicates until it is clear"
        )
        if any(run.stopped == "max_nb" for run in test.counts.runs):
            remedy = "A higher --max-nb (max_nb in Python) allows more replicates"
        lines.append(
            f"Unsettled: another seed could change the verdict on {_some(doubtful)}. {remedy}."
        )
    return tuple(lines)


def _of_trees(trees: pd.DataFrame, level: float, nouns: tuple[str, str]) -> list[str]:
    inside, outside = trees[trees["in_set"]], trees[~trees["in_set"]]
    opening = (
        f"At the {100 * level:g}% level, the AU test keeps {len(inside):,} of {len(trees):,} "
        f"{nouns[len(trees) > 1]} and rejects {f'{len(outside):,}' if len(outside) else 'none'}."
    )
    if nouns[0] == "tree" and len(best := list(trees.loc[trees["stat"] < 0, "label"])):
        tied = f"trees are {_some(best)}, which are tied"
        opening = f"The most likely {tied if best[1:] else f'tree is {best[0]}'}. {opening}"
    lines = [opening]
    if len(inside):
        pairs = zip(inside["label"], inside["au"], strict=True)
        named = [f"{label} ({brief_pvalue('AU', au)})" for label, au in pairs]
        lines.append(f"{ITEM}Kept: {_some(named)}")
    if len(outside):
        lines.append(f"{ITEM}Rejected: {_some(list(outside['label']))}")
    if "cc" in trees:
        by_cc = list(trees.loc[kept(trees["cc"], level), "label"])
        verdict = f"{len(by_cc):,}: {_some(by_cc)}" if by_cc else "none"
        lines.append(
            f"The cc test keeps {'the same' if by_cc == list(inside['label']) else verdict}."
        )
    return lines


def _of_edges(edges: pd.DataFrame, level: float) -> list[str]:
    # An edge that a tied tree lacks cannot be rejected, but nothing speaks for it either.
    supported = edges[(edges["au"] >= level) & ~edges["status"].str.startswith("tied")]
    rejected = (~edges["in_set"]).sum()
    lines = [
        f"Of {counted(len(edges), 'edge')} tested, the data reject "
        f"{f'{rejected:,}' if rejected else 'none'} and support "
        f"{f'{len(supported):,}' if len(supported) else 'none'} (AU ≥ {level:g})."
    ]
    for _, edge in supported.head(_MOST_EDGES).iterrows():
        taxa = f": {_some(edge['clade'].split(','))}" if edge.get("clade") else ""
        lines.append(f"{ITEM}{edge['label']} ({brief_pvalue('AU', edge['au'])}){taxa}")
    if len(supported) > _MOST_EDGES:
        lines.append(f"{ITEM}and {len(supported) - _MOST_EDGES:,} more")
    return lines


def _some(items: Sequence[str]) -> str:
    return some(items, _MOST_NAMES)

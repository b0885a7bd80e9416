"""The genes' differences in log-likelihood, marked by verdict."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from pyscaleboot.display.drawing.colours import group_colours
from pyscaleboot.display.drawing.figures import axes
from pyscaleboot.genes.result import GeneTests, tree_rows
from pyscaleboot.phylo.gene_leads import MOST_RIVALS, SIZE, checked_rival, draw_leads

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_genes(
    tests: GeneTests,
    ax: Axes | None,
    tree: str | None,
    against: str | None,
    figsize: tuple[float, float] | None,
) -> Axes:
    rows = tests.rows.set_index("gene")
    trees = tree_rows(rows)
    if tree is None:
        wins = (trees["place"] == "best").groupby(trees["tree"].to_numpy(), sort=False).sum()
        tree = str(wins.drop([against], errors="ignore").idxmax())
    against = checked_rival(list(rows["tree"].unique()), tree, against)
    own = rows[rows["tree"] == tree]
    lead = -own["stat"].mask(own["place"] == "shared", 0)  # stat passes over tied trees
    if against is not None:
        lead = (own["logL"] - rows.loc[rows["tree"] == against, "logL"]).reindex(own.index).dropna()
    return draw_leads(axes(ax, SIZE, figsize), lead, _verdicts(tree, own, trees), tree, against)


def _verdicts(tree: str, own: pd.DataFrame, trees: pd.DataFrame) -> dict[str, tuple[str, pd.Index]]:
    """The colour and the genes of each entry of the legend."""
    genes = {word: own.index[own["verdict"] == word] for word in ("alone", "kept", "rejected")}
    *colours, undecided = group_colours(MOST_RIVALS + 2)
    entries = {
        f"Only {tree} kept": (colours[0], genes["alone"]),
        f"{tree} kept with others": ("0.72", genes["kept"]),
    }
    rest = genes["rejected"]
    winners = trees.loc[(trees["verdict"] == "alone") & trees.index.isin(rest), "tree"]
    frequent = winners.value_counts().index[:MOST_RIVALS]
    for rival, colour in zip(frequent, colours[1:], strict=False):
        entries[f"Only {rival} kept"] = colour, winners.index[winners == rival]
        rest = rest.difference(winners.index[winners == rival])
    return entries | {f"{tree} rejected, others kept": (undecided, rest)}

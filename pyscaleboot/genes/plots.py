"""The genes' differences in log-likelihood, sorted and marked by verdict."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import Floats, unexpected
from pyscaleboot.core.errors import listing
from pyscaleboot.display.cells import printable
from pyscaleboot.display.drawing.colours import group_colours
from pyscaleboot.display.drawing.figures import axes, legend, literal
from pyscaleboot.display.drawing.spacing import points, settle
from pyscaleboot.genes.result import GeneTests

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = (6.5, 4.0)
_SMALLEST_TEXT = 6  # points; where the genes' names need smaller, only the extremes are named
_EXTREMES = 3
_NAME_SIZE = 7  # points
_INSET = 0.06  # of the extremes' names from the sides, as a share of the width
_MOST_RIVALS = 3  # that get a colour of their own


def plot_genes(
    tests: GeneTests,
    ax: Axes | None = None,
    *,
    tree: str | None = None,
    against: str | None = None,
    figsize: tuple[float, float] | None = None,
) -> Axes:
    """Draw each gene's support for a tree, from the most favourable gene to the least.

    A bar is the gene's log-likelihood for `tree` minus that for its rival. The colour gives the
    gene's verdict. A few tall bars mean that a few genes decide the concatenated test.

    Parameters
    ----------
    ax : Axes, optional
        Where to draw. The default is a new figure.
    tree : str, optional
        The name of a tree or an edge. The default is the tree that is best in the most genes.
    against : str, optional
        The rival. By default it is the best other tree of each gene.
    figsize : (float, float), optional
        The width and height of a new figure, in inches.

    Returns
    -------
    Axes
        ``ax.figure.savefig("genes.pdf")`` saves it.

    Examples
    --------
    >>> import numpy as np
    >>> import pyscaleboot as sb
    >>> noise = np.random.default_rng(1).normal(0, 0.1, (5, 100, 2))
    >>> genes = dict(zip("abcde", noise - np.linspace(2, 9, 100)[:, None]))
    >>> sb.relltest_each(genes, 500, rng=1).plot(tree="t1").get_ylabel().splitlines()
    ['Log-likelihood of', 't1 − t2']
    """
    from matplotlib.collections import PolyCollection

    rows = tests.rows.set_index("gene")
    trees = rows if rows["edge"].all() else rows[~rows["edge"]]
    names = list(rows["tree"].unique())
    if tree is None:
        wins = (trees["place"] == "best").groupby(trees["tree"].to_numpy(), sort=False).sum()
        tree = str(wins.drop([against], errors="ignore").idxmax())
    if against is None and len(names) == 2:
        against = next(name for name in names if name != tree)
    for argument, name in (("tree", tree), ("against", against)):
        if name is not None and name not in names:
            raise unexpected(argument, f"one of {listing(names, 10)}", name)
    own = rows[rows["tree"] == tree]
    lead = -own["stat"].mask(own["place"] == "shared", 0)  # stat passes over tied trees
    if against is not None:
        lead = (own["logL"] - rows.loc[rows["tree"] == against, "logL"]).reindex(own.index).dropna()
    lead = lead.sort_values(ascending=False, kind="stable")

    ax = axes(ax, SIZE, figsize)
    half = 0.4 if len(lead) <= 150 else 0.5
    for label, (colour, genes) in _verdicts(tree, own, trees).items():
        if len(at := np.flatnonzero(lead.index.isin(genes))):
            x = at[:, None] + 1 + half * np.array([-1, -1, 1, 1])
            y = lead.to_numpy()[at, None] * np.array([0, 1, 1, 0])
            bars = PolyCollection(list(np.dstack([x, y])), color=colour, linewidth=0.25)
            ax.add_collection(bars).set_label(printable(f"{label} ({len(at):,})"))
    ax.axhline(0, color="0.2", lw=0.7)
    ax.autoscale_view()
    ax.set_xlim(0.5 - 0.01 * len(lead), 0.5 + 1.01 * len(lead))
    ax.set_xlabel("Genes, in order of their support")
    about = "Log-likelihood of\n" + printable(f"{tree} − {against or 'its best rival'}")
    ax.set_ylabel(about, **literal(about))
    ax.spines[["top", "right"]].set_visible(False)
    longest = max(map(len, ax.get_legend_handles_labels()[1]), default=1)
    inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    columns = int(np.clip(inches / (0.06 * longest + 0.3), 1, 3))
    above: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": columns}
    legend(ax, fontsize="small", frameon=False, handlelength=1, columnspacing=1, **above)
    _name_genes(ax, lead)
    return ax


def _verdicts(tree: str, own: pd.DataFrame, trees: pd.DataFrame) -> dict[str, tuple[str, pd.Index]]:
    """The colour and the genes of each entry of the legend."""
    genes = {word: own.index[own["verdict"] == word] for word in ("alone", "kept", "rejected")}
    *colours, undecided = group_colours(_MOST_RIVALS + 2)
    entries = {
        f"Only {tree} kept": (colours[0], genes["alone"]),
        f"{tree} kept with others": ("0.72", genes["kept"]),
    }
    rest = genes["rejected"]
    winners = trees.loc[(trees["verdict"] == "alone") & trees.index.isin(rest), "tree"]
    frequent = winners.value_counts().index[:_MOST_RIVALS]
    for rival, colour in zip(frequent, colours[1:], strict=False):
        entries[f"Only {rival} kept"] = colour, winners.index[winners == rival]
        rest = rest.difference(winners.index[winners == rival])
    return entries | {f"{tree} rejected, others kept": (undecided, rest)}


def _name_genes(ax: Axes, lead: pd.Series) -> None:
    names = [
        name if len(name) <= 24 else f"{name[:11]}…{name[-12:]}"
        for name in map(printable, lead.index)
    ]
    settle(ax)
    if (size := min(8.3, points(ax)[0] / len(names) / 1.25)) >= _SMALLEST_TEXT:
        ax.set_xticks(range(1, len(names) + 1), names, rotation=90, size=size, **literal(*names))
        return
    _make_room(ax, lead.to_numpy())
    ends = ((0, 1, "left", "top"), (len(names) - 1, -1, "right", "bottom"))
    for end, step, side, level in ends:
        extreme = range(end, end + step * _EXTREMES, step)
        lines = [f"{names[i]} ({lead.iloc[i]:+.1f})" for i in extreme if step * lead.iloc[i] > 0]
        ax.annotate(
            "\n".join(lines[::step]).replace("(-", "(−"),
            (0.5 - (0.5 - _INSET) * step, 0.5 + 0.48 * step),
            xycoords="axes fraction",
            ha=side,
            va=level,
            size=_NAME_SIZE,
            color="0.3",
            **literal(*lines),
        )


def _make_room(ax: Axes, lead: Floats) -> None:
    """Stretch the axis until the names in its corners are clear of the bars under them."""
    share = min(0.4, 0.03 + _EXTREMES * 1.3 * _NAME_SIZE / points(ax)[1])
    passed = int((_INSET - 0.02) * len(lead))
    above, below = max(lead[passed], 0), min(lead[-1 - passed], 0)
    low, high = ax.get_ylim()
    for _ in range(20):  # each end's room takes from the other's
        high = max(high, above + share * (high - low) * (lead[0] > 0))
        low = min(low, below - share * (high - low) * (lead[-1] < 0))
    ax.set_ylim(low, high)

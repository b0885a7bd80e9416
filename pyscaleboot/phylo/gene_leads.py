"""How far each gene puts one tree ahead of another, and which genes decide the total.

`totals` are log-likelihoods, as genes × trees.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import Floats, Ints, unexpected
from pyscaleboot.core.errors import InputError, listing, some
from pyscaleboot.display.cells import printable
from pyscaleboot.display.drawing.colours import group_colours
from pyscaleboot.display.drawing.figures import axes, legend, literal
from pyscaleboot.display.drawing.spacing import lay_out, points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = (6.5, 4.0)
MOST_RIVALS = 3  # that get a colour of their own
_LEVEL = 0.005  # totals this close are tied, as by default in `relltest`
_SMALLEST_TEXT = 6  # points; where the genes' names need smaller, only the extremes are named
_EXTREMES = 3
_NAME_SIZE = 7  # points
_INSET = 0.06  # of the extremes' names from the sides, as a share of the width


def deciding_genes_line(totals: pd.DataFrame) -> str:
    """Which tree has the best total, and the fewest genes without which another would."""
    values, sums = totals.to_numpy(), totals.sum()
    noun = totals.index.name or "gene"
    best, *others = tied = list(sums.index[sums >= sums.max() - _LEVEL])
    if others:
        return f"Added up over the {noun}s, {some(tied, 5)} are tied for the best log-likelihood."
    opening = (
        f"Added up over the {noun}s, {best} has the best log-likelihood, by "
        f"{sums.max() - sums.drop(best).max():,.1f}."
    )
    removed = _fewest_to_overturn(values)
    if removed is None:
        return f"{opening} No {noun} prefers another tree."
    successor = totals.columns[np.delete(values, removed, axis=0).sum(axis=0).argmax()]
    names = listing(totals.index[removed])
    if len(removed) == 1:
        return f"{opening} Without the one {noun} {names}, {successor} would be the best."
    return (
        f"{opening} At least {len(removed):,} of the {len(totals):,} {noun}s must be removed to "
        f"change that: without {names}, {successor} would be the best."
    )


def _fewest_to_overturn(totals: Floats) -> Ints | None:
    """The genes to remove, from the most telling down, or None if no removal is enough.

    Against any one rival, the quickest way is to remove the genes that most favour the best tree.
    """
    leads = totals[:, [totals.sum(axis=0).argmax()]] - totals
    order = np.argsort(-leads, axis=0, kind="stable")
    lead_left = leads.sum(axis=0) - np.take_along_axis(leads, order, axis=0).cumsum(axis=0)
    enough = np.flatnonzero((lead_left < -_LEVEL).any(axis=1))
    if not len(enough):
        return None
    return order[: enough[0] + 1, lead_left[enough[0]].argmin()]


def plot_gene_leads(
    totals: pd.DataFrame,
    ax: Axes | None = None,
    *,
    tree: str | None = None,
    against: str | None = None,
    figsize: tuple[float, float] | None = None,
) -> Axes:
    """Each gene's lead for `tree`, which defaults to the best, coloured by the tree it prefers."""
    if tree is None:
        tree = str(totals.sum().drop([against], errors="ignore").idxmax())
    against = checked_rival(list(totals.columns), tree, against)
    totals = totals.set_axis(totals.index.astype(str))
    rivals = totals.drop(columns=tree) if against is None else totals[[against]]
    lead = totals[tree] - rivals.max(axis=1)
    winners = rivals.idxmax(axis=1)[lead < -_LEVEL]
    frequent = winners.value_counts().index[:MOST_RIVALS]
    own, *colours, other = group_colours(MOST_RIVALS + 2)
    entries = {f"Prefers {tree}": (own, lead.index[lead > _LEVEL])}
    for rival, colour in zip(frequent, colours, strict=False):
        entries[f"Prefers {rival}"] = colour, winners.index[winners == rival]
    entries["Prefers another"] = other, winners.index[~winners.isin(frequent)]
    entries["Tied"] = "0.72", lead.index[lead.abs() <= _LEVEL]
    return draw_leads(axes(ax, SIZE, figsize), lead, entries, tree, against)


def checked_rival(names: Sequence[str], tree: str, against: str | None) -> str | None:
    """What `tree` is compared with, or None for each gene's best other tree."""
    for argument, name in (("tree", tree), ("against", against)):
        if name is not None and name not in names:
            raise unexpected(argument, f"one of {listing(names, 10)}", name)
    if against == tree:
        raise InputError(f"tree and against must differ; both are {tree!r}")
    if against is None and len(names) == 2:
        return next(name for name in names if name != tree)
    return against


def draw_leads(
    ax: Axes,
    lead: pd.Series,
    entries: Mapping[str, tuple[str, pd.Index]],
    tree: str,
    against: str | None,
) -> Axes:
    """A bar for each gene, in order. `entries` has the colour and the genes of each legend text."""
    from matplotlib.collections import PolyCollection

    lead = lead.sort_values(ascending=False, kind="stable")
    half = 0.4 if len(lead) <= 150 else 0.5
    for label, (colour, genes) in entries.items():
        if len(at := np.flatnonzero(lead.index.isin(genes))):
            x = at[:, None] + 1 + half * np.array([-1, -1, 1, 1])
            y = lead.to_numpy()[at, None] * np.array([0, 1, 1, 0])
            bars = PolyCollection(list(np.dstack([x, y])), color=colour, linewidth=0.25)
            ax.add_collection(bars).set_label(printable(f"{label} ({len(at):,})"))
    ax.axhline(0, color="0.2", lw=0.7)
    ax.autoscale_view()
    ax.set_xlim(0.5 - 0.01 * len(lead), 0.5 + 1.01 * len(lead))
    about = printable(f"{str(lead.index.name or 'gene').capitalize()}s, in order of their support")
    ax.set_xlabel(about, **literal(about))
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


def _name_genes(ax: Axes, lead: pd.Series) -> None:
    names = [
        name if len(name) <= 24 else f"{name[:11]}…{name[-12:]}"
        for name in map(printable, lead.index)
    ]
    lay_out(ax)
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

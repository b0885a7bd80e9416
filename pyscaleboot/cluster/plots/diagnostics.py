"""`msplot` and `seplot`: how far a tree's p-values can be trusted."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from pyscaleboot.cluster.result import PvClust, checked_tree
from pyscaleboot.core.arguments import number, unexpected, whole_number
from pyscaleboot.core.errors import InputError
from pyscaleboot.display.drawing.figures import PVALUE_COLOURS, axes, panels
from pyscaleboot.display.drawing.spacing import label_points, legend_above, margin_font, points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PANELS = 100
_LARGEST_NUMBERED = 5
_LEVEL = 0.95


def msplot(x: PvClust, edges: int | Iterable[int] | None = None, *, ax: Any = None) -> Any:
    """Draw the curve that was fitted to each edge's support across the scales.

    Points that stray from their curve mean that the edge's p-values cannot be trusted. After
    `sbpvclust` the curves are those of scaleboot's models.

    Parameters
    ----------
    x : PvClust
        The tree.
    edges : int or list of int, optional
        Up to 100 edge numbers, from 1. The default is all.
    ax : Axes or array of Axes, optional
        One for each edge. The default is a new figure.

    Returns
    -------
    array of Axes
        One for each edge.

    Examples
    --------
    >>> import numpy as np
    >>> import pyscaleboot as sb
    >>> tree = sb.pvclust(np.random.default_rng(1).normal(size=(50, 6)), nboot=100, rng=1)
    >>> sb.msplot(tree, edges=[1, 2])[0].figure.savefig("curves.pdf")
    """
    x = checked_tree(x)
    last = len(x.labels) - 1
    if edges is None:
        edges = range(1, last + 1)
    chosen = [whole_number("edges", e) for e in (edges if isinstance(edges, Iterable) else [edges])]
    if not 1 <= len(chosen) <= MOST_PANELS or max(chosen) > last:
        raise unexpected("edges", f"at most {MOST_PANELS} edge numbers from 1 to {last}", edges)
    places = panels(len(chosen), (4, 3)) if ax is None else np.ravel(ax)
    if len(places) != len(chosen):
        raise InputError(f"ax must hold one Axes for each of the {len(chosen)} edges")
    for edge, panel in zip(chosen, places, strict=True):
        if x.fit is None:
            x.msfit[edge - 1].plot(panel)
            panel.set_title(f"Edge {edge}: {panel.get_title()}", size="small")
        else:
            x.fit.plot(panel, name=edge - 1)
            panel.set_title(f"Edge {edge}", size="medium")
    return places


def seplot(
    x: PvClust, type: str = "au", identify: bool | float = False, *, ax: Axes | None = None
) -> Axes:
    """Draw each edge's p-value against its standard error, and ring the unsettled edges.

    A large error means that another seed would give a clearly different p-value. An edge is
    unsettled if that could take it across 0.95. More replicates make the errors smaller.

    Parameters
    ----------
    x : PvClust
        The tree.
    type : {"au", "si", "bp"}
        The p-value.
    identify : bool or float
        True numbers the five edges with the largest errors. A number does so for every edge
        whose error exceeds it, as far as there is room.
    ax : Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import numpy as np
    >>> import pyscaleboot as sb
    >>> tree = sb.pvclust(np.random.default_rng(1).normal(size=(50, 6)), nboot=100, rng=1)
    >>> sb.seplot(tree, identify=True).figure.savefig("errors.pdf")
    """
    p = checked_tree(x)._pvalue(type)
    pv, se = str(p.name), x.edges[f"se.{p.name}"]
    if isinstance(identify, bool):
        numbered = se[se > 0].nlargest(_LARGEST_NUMBERED * identify)
    else:
        numbered = se[se > number("identify", identify)]
    ax = axes(ax)
    font = margin_font(ax)
    ax.plot(p, se, "o", color=PVALUE_COLOURS[pv], markersize=4, alpha=0.8, clip_on=False)
    if doubtful := list(x.unsettled(_LEVEL, pv)):
        ring: dict[str, Any] = {"color": "0.15", "mfc": "none", "mew": 0.6, "clip_on": False}
        (rings,) = ax.plot(p[doubtful], se[doubtful], "o", markersize=7, **ring)
        ax.axvline(_LEVEL, color="0.6", lw=0.8, ls="--", zorder=0)
        legend_above(ax, {f"unsettled: too close to {_LEVEL} to call": rings}, font, points(ax)[0])
    ax.set(xlabel=f"{pv.upper()} p-value", ylabel="Standard error", xlim=(-0.02, 1.04))
    ax.set_ylim(0, 1.1 * se.max() or 0.01)
    label_points(
        ax, [(str(edge), p[edge], error, "black") for edge, error in numbered.items()], font
    )
    return ax

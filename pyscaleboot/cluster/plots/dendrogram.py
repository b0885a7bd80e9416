"""`PvClust.plot` and `pvrect`."""

from __future__ import annotations

import sys
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from pyscaleboot.cluster.picks import pvpick
from pyscaleboot.cluster.plots import foreign, marks, numbers
from pyscaleboot.cluster.plots.compose import Content, compose, natural_size
from pyscaleboot.cluster.plots.groups import leaf_groups
from pyscaleboot.cluster.plots.heatmap import heatmap_values
from pyscaleboot.cluster.plots.names import leaf_names, tip_names
from pyscaleboot.cluster.plots.shape import Shape
from pyscaleboot.cluster.result import PvClust
from pyscaleboot.core.arguments import choice, number
from pyscaleboot.core.errors import InputError
from pyscaleboot.display.drawing.colours import colour
from pyscaleboot.display.drawing.figures import PVALUE_COLOURS, UNSETTLED, axes
from pyscaleboot.display.drawing.spacing import base_font
from pyscaleboot.display.result import Picture
from pyscaleboot.runs import resampled_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pyscaleboot.cluster.text import Rule

ORIENTATIONS = ("left", "top")
_R_TITLE = "Cluster dendrogram with p-values (%)"
_KEPT_AS = "_pyscaleboot_drawing"


def plot_dendrogram(
    tree: PvClust,
    ax: Axes | None,
    *,
    print_pv: bool | str | Sequence[str],
    print_num: bool,
    alpha: float | None,
    pv: str,
    adjust: str | None,
    heatmap: Any,
    orientation: str,
    figsize: tuple[float, float] | None,
    hang: float | None,
    cex: float | None,
    cex_pv: float | None,
    col_pv: Any,
    main: str | None,
    sub: str | None,
    xlab: str | None,
    ylab: str,
    labels: Any,
    groups: Any,
    col_groups: Any,
    color_branches: bool,
    collapse: bool,
) -> Axes:
    """The body of `PvClust.plot`, which explains the arguments."""
    upright = choice("orientation", orientation, ORIENTATIONS) == "top"
    pv = choice("pv", pv, PVALUE_COLOURS)
    picks = None if alpha is None else pvpick(tree, alpha, pv, adjust=adjust)
    if picks is None and (collapse or color_branches):
        raise InputError("collapse and color_branches show the picked clusters, so they need alpha")
    boxed = picks.edges if picks else ()
    columns = numbers.printed(tree, print_pv, print_num, pv, upright)
    shown = _numbers(tree, columns, pv, alpha, adjust, boxed, col_pv)
    distance, linkage = _method_lines(tree)
    content = Content(
        partial(Shape, tree.hclust, upright, folded=boxed if collapse else ()),
        None if hang is None else number("hang", hang),
        leaf_names(tree, labels),
        shown,
        picks,
        bool(color_branches),
        leaf_groups(tree, groups, col_groups),
        None if heatmap is None else heatmap_values(tree, heatmap),
        None if cex is None else base_font() * number("cex", cex, positive=True),
        None if cex_pv is None else base_font() * number("cex_pv", cex_pv, positive=True),
        _text(main, _R_TITLE if upright and set(shown.columns) - {"edge"} else ""),
        _text(xlab, distance),
        _text(sub, linkage),
        _text(ylab, "Height"),
    )
    shape = content.shape_for(-1)
    texts, font = tip_names(shape, content.names), content.name_font
    size = natural_size(texts, len(shape.tips), upright, heatmap is not None, font)
    more = 0.45 * len(content.groupings) + 0.3 * bool(main)  # inches for legends and a title
    ax = axes(ax, (size[0], size[1] + more), figsize)
    ax.set_gid(_identity(tree))
    setattr(ax, _KEPT_AS, compose(ax, content))
    return ax


def pvrect(
    x: PvClust,
    alpha: float = 0.95,
    pv: str = "au",
    type: str = "geq",
    max_only: bool = True,
    border: Any = None,
    *,
    adjust: str | None = None,
    style: str = "box",
    ax: Any = None,
    print_pv: bool | str | Sequence[str] | None = None,
) -> Axes:
    """Mark the clusters that `pvpick` picks, in place of the boxes that ``x.plot()`` drew.

    A second call adds its marks to those of the first. The tree may also be one that SciPy's
    `dendrogram` or seaborn's `clustermap` drew from ``x.linkage``, in any orientation and any
    order of its leaves.

    Parameters
    ----------
    x : PvClust
        The tree.
    alpha, pv, type, max_only, adjust
        Which clusters to mark, as for `pvpick`.
    border : int or str, optional
        The colour: one of R's numbers (2 is red, 3 green and 4 blue), one of R's names such as
        "red3", or any colour of Matplotlib's. By default, the colour of `pv`.
    style : {"box", "lines"}
        "lines" colours the branches, as R's ``lines`` does.
    ax : Axes or seaborn's ClusterGrid, optional
        Where to draw. By default the current figure, if it shows this tree. The tree is drawn
        first wherever there is none.
    print_pv : bool, str or list of str, optional
        Which of "au", "bp" and "si" to add to a tree of SciPy's or seaborn's, in percent. True
        adds AU and BP. Where room is short, the weakest are left out, and the key says so.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import numpy as np
    >>> import pyscaleboot as sb
    >>> rng = np.random.default_rng(1)
    >>> table = rng.normal(size=(50, 2)).repeat(3, axis=1) + rng.normal(size=(50, 6))
    >>> tree = sb.pvclust(table, nboot=100, rng=1)
    >>> ax = tree.plot(orientation="top")
    >>> sb.pvrect(tree, alpha=0.9, border=4) is ax
    True

    On a tree that SciPy drew:

    >>> import matplotlib.pyplot as plt
    >>> from scipy.cluster.hierarchy import dendrogram
    >>> figure, ax = plt.subplots()
    >>> drawn = dendrogram(tree.linkage, labels=tree.labels, ax=ax)
    >>> sb.pvrect(tree, ax=ax, print_pv="au") is ax
    True
    """
    picks = pvpick(x, alpha, pv, type, max_only, adjust=adjust)
    pv, style = pv.lower(), choice("style", style, ("box", "lines"))
    ink = None if border is None else colour("border", border)
    drawing = _drawing_of(x, ax)
    if drawing is None:
        wanted = True if print_pv is None else print_pv
        ax = x.plot(ax, print_pv=wanted, alpha=alpha, pv=pv, adjust=adjust)
        drawing = getattr(ax, _KEPT_AS)
    elif print_pv is not None:
        if not isinstance(drawing, foreign.Overlay):
            raise InputError("this figure has its p-values already; give print_pv to plot()")
        columns = numbers.printed(x, print_pv, False, pv, upright=True)
        drawing.print_numbers(_numbers(x, columns, pv, alpha, adjust, picks.edges))
    marks.remove_own_boxes(drawing)
    marks.highlight(drawing, picks, style, ink or drawing.inks[pv])
    if isinstance(drawing, foreign.Overlay):
        drawing.draw_key()
    else:
        marks.draw_heading(drawing)
    return drawing.ax


def _numbers(
    tree: PvClust,
    columns: dict[str, list[str]],
    pv: str,
    alpha: float | None,
    adjust: str | None,
    boxed: Sequence[int],
    col_pv: Any = None,
) -> numbers.Numbers:
    level, inks = 0.95 if alpha is None else alpha, numbers.chosen_inks(col_pv)
    if adjust is None and pv in columns:
        for edge in tree.unsettled(level, pv):
            columns[pv][edge - 1] += UNSETTLED
    strength = tree._pvalue(pv).to_numpy()
    return numbers.Numbers(columns, inks | {"box": inks[pv]}, pv, strength, level, boxed)


def _drawing_of(tree: PvClust, ax: Any) -> marks.Drawing | None:
    """The tree where it is already drawn: on `ax`, on a clustermap or in the current figure."""
    if hasattr(ax, "ax_col_dendrogram"):
        panels = [ax.ax_col_dendrogram, ax.ax_row_dendrogram]
        panels = panels if tree.cluster == "columns" else panels[::-1]
    elif ax is not None:
        panels = [ax]
    elif (pyplot := sys.modules.get("matplotlib.pyplot")) and pyplot.get_fignums():
        panels = [pyplot.gca(), *pyplot.gcf().axes] if pyplot.gcf().axes else []
    else:
        panels = []
    for panel in panels:
        kept = getattr(panel, _KEPT_AS, None)
        if _shows(panel, tree):
            return kept
        if (found := foreign.overlay(panel, tree)) is not None:
            if isinstance(kept, foreign.Overlay) and any(text.axes for text in kept.texts):
                return kept
            setattr(panel, _KEPT_AS, found)
            return found
    if ax is not None and (len(panels) > 1 or foreign.has_dendrogram(ax)):
        raise InputError(
            "the dendrogram on ax does not have the clusters of this tree. Draw it whole from "
            "tree.linkage, as in dendrogram(tree.linkage) or clustermap(table, "
            "col_linkage=tree.linkage)"
        )
    return None


@dataclass(frozen=True, kw_only=True)
class Dendrogram(Picture):
    """The picture that opens a tree's report. The page draws it anew, for readers to explore."""

    tree: PvClust
    rule: Rule
    groups: Any


def dendrogram_picture(tree: PvClust, rule: Rule, groups: Any = None) -> Dendrogram:
    distance = f"the {tree.method_dist} distance" if tree.method_dist else "a distance function"
    caption = f"The dendrogram, by {tree.method_hclust} linkage on {distance}"
    if steps := tree.preparation and tree.preparation.phrase():
        caption += f" ({steps})"
    if unit := resampled_unit(tree.counts.runs):
        caption += f", with p-values from resampling {unit}"
    return Dendrogram(
        f"{caption}.",
        partial(tree.plot, alpha=rule.alpha, pv=rule.pv, adjust=rule.adjust, groups=groups),
        tree=tree,
        rule=rule,
        groups=groups,
    )


def _method_lines(tree: PvClust) -> tuple[str, str]:
    """The two lines under the tree: R's, with the preparation and the unit where there are any."""
    distance = f"Distance: {tree.method_dist}" if tree.method_dist else ""
    if steps := tree.preparation and tree.preparation.phrase():
        distance = f"{distance}, on {steps}" if distance else f"Data: {steps}"
    linkage = f"Cluster method: {tree.method_hclust}"
    if unit := resampled_unit(tree.counts.runs):
        linkage += f". Resampled: {unit}"
    return distance, linkage


def _text(given: object, default: str) -> str:
    return default if given is None else str(given)


def _identity(tree: PvClust) -> str:
    return f"dendrogram-{zlib.crc32(tree.hclust.merge.tobytes() + tree.hclust.height.tobytes())}"


def _shows(ax: Axes, tree: PvClust) -> bool:
    drawn = any(lines.get_gid() == "tree" for lines in ax.collections)  # not since cleared
    return drawn and ax.get_gid() == _identity(tree)

"""Pictures of a test of trees: support, the best phylogeny, the β map and the fitted curves."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import choice, whole_number
from pyscaleboot.core.errors import InputError
from pyscaleboot.display.drawing.figures import COLOURS, PVALUE_COLOURS, UNSETTLED, axes, literal
from pyscaleboot.display.drawing.spacing import (
    base_font,
    legend_above,
    margin_font,
    one_line,
    points,
    settle,
    shortened,
    widths,
    wrapped,
)
from pyscaleboot.display.result import Picture
from pyscaleboot.fitting.plots import beta_map, plot_curves
from pyscaleboot.phylo import phylogram
from pyscaleboot.phylo.clades import find_edges
from pyscaleboot.phylo.result import RellTest
from pyscaleboot.phylo.tables import PhyloTables
from pyscaleboot.phylo.text import parts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KINDS = ("support", "beta", "tree", "curves")
_MOST_ROWS = 30
_MARKS = {"au": ("o", 0.0), "si": ("D", 0.2), "bp": ("s", -0.2), "sh": ("^", 0.0)}
_INKS = {**PVALUE_COLOURS, "sh": COLOURS[3]}


def plot_test(
    result: RellTest | PhyloTables,
    ax: Axes | None = None,
    *,
    kind: str | None = None,
    most: int = _MOST_ROWS,
    figsize: tuple[float, float] | None = None,
    print_pv: str | Sequence[str] = ("au", "bp"),
    outgroup: str | Iterable[str] | None = None,
    xval: str | None = None,
    yval: str | None = None,
) -> Axes:
    """Draw the support of each tree and edge, or the best tree with the support of its edges.

    A question mark means that another seed could overturn a verdict: see `unsettled`.

    Parameters
    ----------
    ax : Axes, optional
        Where to draw. The default is a new figure. "curves" takes an Axes for each hypothesis.
    kind : {"support", "tree", "beta", "curves"}, optional
        "support" shows AU, SI, BP and SH from the likeliest hypothesis down, with bars of two
        standard errors. "tree" is the best phylogeny, and needs the `trees` of `relltest`. "beta"
        is the map of `sbplotbeta`. "curves" shows the models that were fitted across the scales.
        The default is "support", but "curves" for a single hypothesis or with `xval` or `yval`,
        and "tree" with `outgroup`.
    most : int
        For "support": the most trees, and the most edges, to show.
    figsize : (float, float), optional
        The width and height of a new figure, in inches.
    print_pv : str or list of str
        For "tree": which of "au", "bp", "si" and "sh" to print, in percent. An edge that every
        tree has was not tested, and gets no number.
    outgroup : str or list of str, optional
        For "tree": the taxa on whose branch the root is put. The tests ignore the root, and by
        default it stays where the Newick text has it.
    xval : {"square", "sigma", "inverse"}, optional
        For "curves": the horizontal axis, σ², σ or 1/σ.
    yval : {"psi", "zvalue", "pvalue"}, optional
        For "curves": the vertical axis.

    Returns
    -------
    Axes
        ``ax.figure.savefig("trees.pdf")`` saves it. Of several panels, it is the first.

    Examples
    --------
    >>> import numpy as np
    >>> import pyscaleboot as sb
    >>> sites = np.random.default_rng(1).normal([-3, -3.02, -3.03], 0.2, size=(200, 3))
    >>> trees = ["((a,b),c,d);", "((a,c),b,d);", "((a,d),b,c);"]
    >>> test = sb.relltest(sites, 1000, trees=trees, rng=1)
    >>> test.plot().figure.savefig("support.pdf")
    >>> test.plot(kind="tree", outgroup="d").figure.savefig("best.pdf")
    """
    tests = parts(result)
    if kind is None:
        curves = xval or yval or sum(map(len, tests)) == 1
        kind = "tree" if outgroup else "curves" if curves else "support"
    kind = choice("kind", kind, KINDS)
    if outgroup and kind != "tree":
        raise InputError(f"outgroup roots the picture of kind 'tree'; got kind {kind!r}")
    if (xval or yval) and kind != "curves":
        raise InputError(f"xval and yval are the axes of kind 'curves'; got kind {kind!r}")
    if kind == "tree":
        return _plot_tree(result, ax, figsize, print_pv, outgroup)
    if kind == "curves":
        summaries = [test.summary(k=test.k) for test in tests]
        return plot_curves(summaries, ax, xval or "square", yval or "psi", None, figsize)
    frames, level = _frames(result), tests[0].level
    if kind == "beta":
        both = pd.concat(frames)
        kinds = {"trees": both[~both["is_edge"]], "edges": both[both["is_edge"]]}
        return beta_map(kinds, axes(ax, figsize=figsize), min(1 - level, level, 0.499))
    most = whole_number("most", most)
    return _plot_support(frames, axes(ax, _support_size(result, most), figsize), level, most)


def pictures(result: RellTest | PhyloTables) -> tuple[Picture, ...]:
    """The figures of a report."""
    draw, test = partial(plot_test, result), parts(result)[-1]
    support = "The support of each hypothesis, with bars of two standard errors"
    found = [
        Picture(support, partial(draw, kind="support"), _support_size(result, _MOST_ROWS)),
        Picture("Distance and curvature", partial(draw, kind="beta")),
    ]
    if test.newick and test.taxa and test.clades:
        caption = "The best tree, with the support of its tested edges in percent"
        found.insert(0, Picture(caption, partial(draw, kind="tree"), _tree_size(test.taxa)))
    return tuple(found)


def _frames(result: RellTest | PhyloTables) -> list[pd.DataFrame]:
    """The table of each of `parts`, with the columns `is_edge` and `unsettled`."""
    if isinstance(result, PhyloTables):
        frames = [
            result.tree_frame().assign(is_edge=False),
            result.edge_frame().assign(is_edge=True),
        ]
    else:
        frames = [result.to_frame().assign(is_edge=[result._is_edge(n) for n in result.names])]
    doubtful = result.unsettled()
    return [frame.assign(unsettled=frame.index.isin(doubtful)) for frame in frames]


def _support_size(result: RellTest | PhyloTables, most: int) -> tuple[float, float]:
    return 6.5, min(1.4 + 0.24 * sum(min(len(test), most) for test in parts(result)), 200)


def _tree_size(taxa: Sequence[str]) -> tuple[float, float]:
    names = widths([one_line(taxon) for taxon in taxa]).max() * base_font() / 72
    pitch = float(np.interp(len(taxa), [10, 60], [0.3, 0.17]))
    return 4.5 + min(names, 4.0), min(1.2 + pitch * len(taxa), 100)


def _plot_support(frames: Sequence[pd.DataFrame], ax: Axes, level: float, most: int) -> Axes:
    heads = [frame.sort_values("stat", kind="stable").head(most) for frame in frames]
    shown = pd.concat(heads)
    rows, font = np.arange(len(shown)), margin_font(ax)
    entries: dict[str, Any] = {}
    (width, height), doubtful = points(ax), shown["unsettled"].to_numpy()
    size = min(font + 1, 0.75 * height / len(rows))
    for name, (marker, shift) in _MARKS.items():
        entries[name.upper()] = ax.errorbar(
            shown[name],
            rows + shift,
            xerr=2 * shown[f"se.{name}"] if name in ("au", "si") else None,
            fmt=marker,
            color=_INKS[name],
            markersize=size * (0.67 if name == "au" else 0.45),
            elinewidth=1,
            label=name.upper(),
            zorder=4 if name == "au" else 3,
        ).lines[0]
    line: dict[str, Any] = {"color": "0.3", "lw": 0.8}
    entries[f"rejected below {1 - level:.3g}"] = ax.axvline(1 - level, ls="--", **line)
    if (edges := rows[shown["is_edge"]]).size:
        supported = ax.vlines([level] * len(edges), edges - 0.5, edges + 0.5, ls=":", **line)
        entries[f"supported from {level:.3g}"] = supported
    for end in np.cumsum([len(part) for part in heads[:-1]]):
        ax.axhline(end - 0.5, **line)
    labels = shortened([_label(str(i), row) for i, row in shown.iterrows()], 0.45 * width / size)
    labels = [text + f" {UNSETTLED}" * bool(d) for text, d in zip(labels, doubtful, strict=True)]
    ax.set_yticks(rows, labels, size=size, **literal(*labels))
    ax.tick_params(axis="x", labelsize=font)
    ax.set(xlim=(-0.02, 1.02), ylim=(len(shown) - 0.4, -0.6))
    ax.grid(axis="y", color="0.92")
    ax.set_axisbelow(True)
    settle(ax)
    total, width = sum(map(len, frames)), points(ax)[0]
    part = f" (the likeliest {len(shown):,} of {total:,})" if len(shown) < total else ""
    ax.set_xlabel(wrapped(f"Support{part}", width / font / 1.1), size=1.1 * font)
    note = f"{UNSETTLED} = unsettled: too close to call" if doubtful.any() else None
    legend_above(ax, entries, font, width, title=note)
    settle(ax)
    return ax


def _label(index: str, row: pd.Series) -> str:
    about = [row.get(name) for name in ("clade", "name")]
    described = (f"{index}  {word}" for word in about if isinstance(word, str) and word)
    return one_line(next(described, index))


def _plot_tree(
    result: RellTest | PhyloTables, ax: Axes | None, figsize: Any, print_pv: Any, outgroup: Any
) -> Axes:
    from matplotlib.lines import Line2D

    test, frame = parts(result)[-1], _frames(result)[-1]
    if test.newick is None or test.taxa is None or test.best_tree is None:
        raise InputError("a picture of the best tree needs the Newick trees: give relltest trees=")
    wanted = print_pv if pd.api.types.is_list_like(print_pv) else [print_pv]
    columns = [choice("print_pv", name, _INKS) for name in wanted]
    root = phylogram.parsed(test.newick[test.best_tree], test.taxa)
    if outgroup:
        root = phylogram.rooted(root, [outgroup] if isinstance(outgroup, str) else list(outgroup))
    rows, doubtful = {}, False
    for position, clade in test._best_clades().items():
        row = frame.iloc[position]
        mark = {"au": UNSETTLED} if row["unsettled"] and "au" in columns else {}
        texts = [(f"{100 * row[pv]:.0f}{mark.get(pv, '')}", _INKS[pv]) for pv in columns]
        rows[clade] = [*texts, (str(row.name), "0.45")]
        doubtful |= bool(mark)

    ax = axes(ax, _tree_size(test.taxa), figsize)
    font = margin_font(ax)
    inks = {f"{pv.upper()} %": _INKS[pv] for pv in columns} | {"edge": "0.45"}
    key = {k: Line2D([], [], color=c, marker="s", ms=0.55 * font, ls="") for k, c in inks.items()}
    name = one_line(test.tree_names[test.best_tree]) if test.tree_names else ""
    notes = [f"The best tree, {name}." if name else "The best tree."]
    if len(rows) < len(find_edges([test.newick[test.best_tree]]).of_tree[0]):
        notes.append("Edges with no number were not tested.")
    notes += [f"{UNSETTLED} = unsettled: too close to call."] * doubtful
    text = wrapped(" ".join(notes), 0.6 * points(ax)[0] / font)
    ax.set_xlabel(text, size=font, loc="left", **literal(text))
    box, _ = legend_above(ax, key, font, points(ax)[0])
    for heading in box.get_texts():
        heading.set_color(inks.get(heading.get_text(), "0.15"))
    if not phylogram.draw(ax, root, rows):
        box.remove()
        ax.xaxis.label.set_text(notes[0])
    return ax

"""Pictures of a test of trees: support, the best tree and its rivals, the β map and the curves."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import choice, whole_number
from pyscaleboot.core.errors import InputError
from pyscaleboot.display.cells import brief_pvalue
from pyscaleboot.display.drawing.figures import COLOURS, PVALUE_COLOURS, UNSETTLED, axes, literal
from pyscaleboot.display.drawing.spacing import (
    base_font,
    lay_out,
    legend_above,
    margin_font,
    one_line,
    points,
    shortened,
    widths,
    wrapped,
)
from pyscaleboot.display.result import Description, Picture
from pyscaleboot.fitting.plots import beta_map, plot_curves
from pyscaleboot.phylo import gene_leads, phylogram
from pyscaleboot.phylo.clades import find_edges
from pyscaleboot.phylo.result import PLOT_KINDS, RellTest, TreeResult, judged_rows
from pyscaleboot.phylo.text import all_rows, gene_totals, rows_are_genes
from pyscaleboot.runs import resampled_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Size = tuple[float, float]

_MOST_ROWS, _MOST_RIVALS = 30, 6
_RIVALS_IN_A_ROW = 3
_KINDS_THAT_TAKE = {
    "outgroup": ("tree", "rivals"),
    "xval": ("curves",),
    "yval": ("curves",),
    "tree": ("genes",),
    "against": ("genes",),
}
_MARKS = {"au": ("o", 0.0), "si": ("D", 0.2), "bp": ("s", -0.2), "sh": ("^", 0.0)}
_INKS = {**PVALUE_COLOURS, "sh": COLOURS[3]}


def plot_test(
    result: TreeResult,
    ax: Axes | None,
    kind: str | None,
    most: int | None,
    figsize: Size | None,
    print_pv: str | Sequence[str],
    outgroup: str | Iterable[str] | None,
    xval: str | None,
    yval: str | None,
    tree: str | None,
    against: str | None,
) -> Axes:
    """The picture that `TreeResult.plot` describes."""
    tests = result._tests()
    outgroup = [outgroup] if isinstance(outgroup, str) else list(outgroup or ())
    given = {"outgroup": outgroup, "xval": xval, "yval": yval, "tree": tree, "against": against}
    kind = _chosen_kind(tests, kind, [name for name, value in given.items() if value])
    most = None if most is None else whole_number("most", most)
    if kind == "tree":
        return _plot_tree(result, ax, figsize, print_pv, outgroup)
    if kind == "rivals":
        return _plot_rivals(result, ax, figsize, most or _MOST_RIVALS, outgroup)
    if kind == "genes":
        if (totals := tests[0].gene_totals) is None:
            raise InputError(
                "a picture of the genes needs to know them: give relltest partitions= or "
                "resample_by=, or the command --partitions or --concatenate"
            )
        return gene_leads.plot_gene_leads(totals, ax, tree=tree, against=against, figsize=figsize)
    if kind == "curves":
        summaries = [test.summary(k=test.k) for test in tests]
        return plot_curves(summaries, ax, xval or "square", yval or "psi", None, figsize)
    kinds, level = _trees_and_edges(result), tests[0].level
    if kind == "beta":
        return beta_map(kinds, axes(ax, figsize=figsize), min(1 - level, level, 0.499))
    most = most or _MOST_ROWS
    frames = [frame for frame in kinds.values() if len(frame)]
    return _plot_support(frames, axes(ax, _support_size(result, most), figsize), level, most)


def _chosen_kind(tests: Sequence[RellTest], kind: str | None, given: Sequence[str]) -> str:
    """`given` names the arguments that only some kinds take."""
    if kind is None and given:
        kind = _KINDS_THAT_TAKE[given[0]][0]
    elif kind is None and sum(map(len, tests)) == 1:
        kind = "curves"
    elif kind is None:
        kind = "genes" if rows_are_genes(tests[0]) else "support"
    kind = choice("kind", kind, PLOT_KINDS)
    for argument in given:
        if kind not in (kinds := _KINDS_THAT_TAKE[argument]):
            wanted = " or ".join(map(repr, kinds))
            raise InputError(f"{argument} is for a picture of kind {wanted}; got kind {kind!r}")
    return kind


def with_pictures(about: Description, result: TreeResult) -> Description:
    """`about`, with the figures of a report."""
    test = result._tests()[-1]
    unit = resampled_unit(test.counts.runs)

    def picture(kind: str, caption: str, *size: Size) -> Picture:
        caption += f". The test resampled {unit}" if unit else ""
        return Picture(caption, partial(result.plot, kind=kind), *size)

    caption = "The support of each hypothesis, with bars of two standard errors"
    support = picture("support", caption, _support_size(result, _MOST_ROWS))
    shown, folded = [support], [picture("beta", "Distance and curvature")]
    if test.newick and test.taxa and test.clades:
        caption = "The best tree, with the support of its tested edges in percent"
        shown, folded = [picture("tree", caption, _tree_size(test.taxa))], [support, *folded]
        if len(rivals := _rivals(result, _MOST_RIVALS, ())) > 1:
            caption = "The best tree beside the rivals that were kept, with the edges that differ"
            shown.append(picture("rivals", caption, _rivals_size(rivals)))
    if (totals := gene_totals(test)) is not None:
        caption = f"How far each {totals.index.name} puts the best tree ahead"
        shown.append(picture("genes", caption, gene_leads.SIZE))
    return replace(about, pictures=(*shown, *folded), open_pictures=len(shown))


def _trees_and_edges(result: TreeResult) -> dict[str, pd.DataFrame]:
    rows = all_rows(result)
    return {"trees": rows[~rows["is_edge"]], "edges": rows[rows["is_edge"]]}


def _support_size(result: TreeResult, most: int) -> Size:
    shown = sum(min(len(rows), most) for rows in _trees_and_edges(result).values())
    return 6.5, min(1.4 + 0.24 * shown, 200)


def _tree_size(taxa: Sequence[str]) -> Size:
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
    named = (f"{name}  {row.get('clade', '')}".rstrip() for name, row in shown.iterrows())
    labels = shortened([one_line(text) for text in named], 0.45 * width / size)
    for row in np.flatnonzero(doubtful):
        labels[row] += f" {UNSETTLED}"
    ax.set_yticks(rows, labels, size=size, **literal(*labels))
    ax.tick_params(axis="x", labelsize=font)
    ax.set(xlim=(-0.02, 1.02), ylim=(len(shown) - 0.4, -0.6))
    ax.grid(axis="y", color="0.92")
    ax.set_axisbelow(True)
    lay_out(ax)
    total, width = sum(map(len, frames)), points(ax)[0]
    part = f" (the likeliest {len(shown):,} of {total:,})" if len(shown) < total else ""
    ax.set_xlabel(wrapped(f"Support{part}", width / font / 1.1), size=1.1 * font)
    note = f"{UNSETTLED} = unsettled: too close to call" if doubtful.any() else None
    legend_above(ax, entries, font, width, title=note)
    lay_out(ax)
    return ax


def _plot_tree(
    result: TreeResult,
    ax: Axes | None,
    figsize: Size | None,
    print_pv: Any,
    outgroup: Sequence[str],
) -> Axes:
    from matplotlib.lines import Line2D

    test = result._tests()[-1]
    if test.newick is None or test.taxa is None or test.best_tree is None:
        raise InputError("a picture of the best tree needs the Newick trees: give relltest trees=")
    wanted = print_pv if pd.api.types.is_list_like(print_pv) else [print_pv]
    columns = [choice("print_pv", name, _INKS) for name in wanted]
    tree = phylogram.tree_of(test.newick[test.best_tree], test.taxa)
    if outgroup:
        tree = phylogram.rooted(tree, outgroup)
    frame, rows, doubtful = judged_rows(test), {}, False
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
    if doubtful:
        notes.append(f"{UNSETTLED} = unsettled: too close to call.")
    text = wrapped(" ".join(notes), 0.6 * points(ax)[0] / font)
    ax.set_xlabel(text, size=font, loc="left", **literal(text))
    box, _ = legend_above(ax, key, font, points(ax)[0])
    for heading in box.get_texts():
        heading.set_color(inks.get(heading.get_text(), "0.15"))
    if not phylogram.draw(ax, tree, rows):
        box.remove()
        ax.xaxis.label.set_text(notes[0])
    return ax


def _kept_trees(result: TreeResult) -> pd.DataFrame:
    """The rows of the trees that were kept, from the most likely down."""
    trees = _trees_and_edges(result)["trees"]
    return trees[trees["in_set"]].sort_values("stat", kind="stable")


def _rivals(result: TreeResult, most: int, outgroup: Sequence[str]) -> list[phylogram.Sketch]:
    """The best tree, and then the other trees that were kept."""
    test, with_edges = result._tests()[0], result._tests()[-1]
    if not (test.newick and test.taxa and test.tree_names) or test.best_tree is None:
        raise InputError("a picture of the rivals needs the Newick trees: give relltest trees=")
    titles = {test.tree_names[test.best_tree]: "the best"}
    for name, row in _kept_trees(result).iterrows():
        place = "tied with the best" if row["stat"] < 0 else f"{row['stat']:.2f} behind"
        mark = UNSETTLED if row["unsettled"] else ""
        titles[str(name)] = f"{brief_pvalue('AU', row['au'])}{mark}, {titles.get(str(name), place)}"
    newick_of = dict(zip(test.tree_names, test.newick, strict=True))
    trees = {
        (name, title): phylogram.tree_of(newick_of[name], test.taxa)
        for name, title in list(titles.items())[:most]
    }
    edge_names = {frozenset(taxa): name for name, taxa in (with_edges.clades or {}).items()}
    return phylogram.sketches(trees, edge_names, outgroup)


def _rivals_size(rivals: Sequence[phylogram.Sketch]) -> Size:
    across = min(len(rivals), _RIVALS_IN_A_ROW)
    tips = [[leaf.name for leaf in rival.root.leaves()] for rival in rivals]
    width = 1.5 + min(max(widths(names).max() for names in tips) * 0.9 * base_font() / 72, 1.8)
    height = 0.6 + 0.18 * max(map(len, tips))
    return max(across * width, 4.5), min(0.5 + math.ceil(len(rivals) / across) * height, 100)


def _plot_rivals(
    result: TreeResult, ax: Axes | None, figsize: Size | None, most: int, outgroup: Sequence[str]
) -> Axes:
    rivals = _rivals(result, most, outgroup)
    ax = axes(ax, _rivals_size(rivals), figsize)
    note = (
        "Thick edges differ: blue in the best tree where a rival lacks them, and orange in a "
        "rival where the best tree lacks them. Branches are not to scale."
    )
    if (n_kept := len(_kept_trees(result))) > len(rivals):
        note += f" These are the likeliest {len(rivals):,} of the {n_kept:,} trees that were kept."
    elif len(rivals) == 1:
        note = "No rival was kept."
    font = margin_font(ax)
    ax.set_xlabel(wrapped(note, 0.95 * points(ax)[0] / font), size=font, loc="left")
    phylogram.draw_sketches(ax, rivals, min(len(rivals), _RIVALS_IN_A_ROW))
    return ax

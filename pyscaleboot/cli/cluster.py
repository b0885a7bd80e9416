"""`pyscaleboot cluster`: a dendrogram with p-values."""

from __future__ import annotations

import csv
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import click

from pyscaleboot.cli import cluster_options, options
from pyscaleboot.core.errors import InputError, listing, warn
from pyscaleboot.io.saved.archive import is_saved
from pyscaleboot.io.source import Source

if TYPE_CHECKING:
    from pyscaleboot.cluster.result import PvClust
    from pyscaleboot.cluster.text import Rule
    from pyscaleboot.display.table import Table
    from pyscaleboot.io.samples import SampleSheet

_PVALUE = click.Choice(cluster_options.PVALUES, case_sensitive=False)


@dataclass(frozen=True)
class _Rows:
    """Which clusters the table lists, if not all."""

    pick: bool
    cut: int | None
    height: float | None
    sets: dict[str, list[str]]

    @property
    def are_groups(self) -> bool:
        return self.cut is not None or self.height is not None or bool(self.sets)

    def title(self, rule: Rule) -> str | None:
        from pyscaleboot.cluster.text import SETS_TITLE

        if self.cut is not None:
            return f"Support for a cut into {self.cut} clusters"
        if self.height is not None:
            return f"Support for a cut at height {self.height:g}"
        return SETS_TITLE if self.sets else rule.title if self.pick else None


@click.command()
@options.input_path
@options.object_name
@click.option(
    "--alpha",
    type=float,
    default=0.95,
    show_default=True,
    help="The threshold for the findings, --pick and the boxes.",
)
@click.option("--pv", type=_PVALUE, default="au", show_default=True, help="What --alpha judges.")
@click.option("--adjust", metavar="METHOD", help="Correct for testing every edge, such as fdr_bh.")
@click.option("--pick", is_flag=True, help="List only the largest clusters that reach --alpha.")
@click.option("--cut", type=int, metavar="K", help="List the clusters of a cut into K.")
@click.option(
    "--cut-height", type=options.Finite(), metavar="H", help="The same for a cut at height H."
)
@click.option(
    "--set",
    "sets",
    multiple=True,
    metavar="NAME=A,B,…",
    help="List the support for this set of labels. Repeat it for several.",
)
@click.option("--sbpvclust", is_flag=True, help="Take p-values from models weighed by AIC.")
@click.option("--k", "-k", type=int, help="With --sbpvclust: terms of AU and SI, 3 unless given.")
@click.option(
    "--labels",
    type=options.INPUT,
    metavar="FILE",
    help="A sample sheet: a row for each sample, with its new name or its groups.",
)
@click.option("--groups", metavar="NAMES", help="The columns of --labels to colour by.")
@click.option("--newick", type=options.OUTPUT, help="Write the tree with its support.")
@click.option(
    "--support",
    type=_PVALUE,
    multiple=True,
    help="The column that labels --newick: au unless given. Repeat it for several.",
)
@cluster_options.design
@options.resampling
@options.table_reading
@options.output
@cluster_options.style
def command(
    path: Source,
    object_name: str | None,
    alpha: float,
    pv: str,
    adjust: str | None,
    pick: bool,
    cut: int | None,
    cut_height: float | None,
    sets: tuple[str, ...],
    sbpvclust: bool,
    k: int | None,
    labels: Source | None,
    groups: str | None,
    newick: str | None,
    support: tuple[str, ...],
    design: dict[str, Any],
    resampling: dict[str, Any],
    reading: dict[str, Any],
    output: options.Output,
    style: dict[str, Any],
) -> None:
    """Cluster the columns of a table, with AU, BP and SI p-values for each cluster.

    PATH is a table of numbers, whose rows are resampled. It may also be a finished analysis, saved
    by --save or by R's pvclust, which is then shown with no new run.
    """
    from pyscaleboot import cluster
    from pyscaleboot.cluster.picks import check_rule
    from pyscaleboot.cluster.refit import checked_terms
    from pyscaleboot.cluster.small import quick_start
    from pyscaleboot.cluster.text import Rule, skipped_sentences
    from pyscaleboot.core.arguments import whole_number

    # All that can be checked is checked before a run that may be long.
    rows = _Rows(
        pick, None if cut is None else whole_number("--cut", cut), cut_height, _named(sets)
    )
    choices = pick + (cut is not None) + (cut_height is not None) + bool(sets)
    styled = options.flag_of(next(iter(style), ""))
    for fault, message in (
        (choices > 1, "give only one of --pick, --cut, --cut-height and --set"),
        (adjust and rows.are_groups, "--adjust applies to the edges and to --pick"),
        (k is not None and not sbpvclust, "--k needs --sbpvclust"),
        (support and newick is None, "--support chooses the labels of --newick; give that too"),
        (style and output.plot is None, f"{styled} is part of --plot; give that too"),
        (groups and labels is None, "--groups chooses columns of --labels; give that too"),
        ("settle" in resampling and pv != "au", "--settle judges AU, so it needs --pv au"),
    ):
        if fault:
            raise InputError(message)
    alpha = options.threshold("alpha", resampling)
    check_rule(alpha, adjust)
    rule, k = Rule(alpha, pv, adjust), checked_terms(3 if k is None else k, "--k")

    needs_table = bool(design or resampling or style.get("heatmap"))
    axis = design.get("cluster", "columns")
    data, tree, read = _opened(path, object_name, reading, axis, needs_table)
    if tree is not None and needs_table:
        raise InputError(f"{path} is a finished analysis. A new run and --heatmap need the table")
    leaves = tree.labels if data is None else data.axes[axis == "columns"]
    if cut is not None and cut > len(leaves):
        raise InputError(f"--cut must be at most the number of leaves, {len(leaves):,}; got {cut}")
    output.check_table(_titles(tree, design, rows, rule, sbpvclust))
    options.say(read)
    sheet = _sample_sheet(labels, leaves, groups)
    if tree is None:
        with quick_start(data.shape, design | resampling):
            tree = cluster.pvclust(data, sets=rows.sets, **design, **resampling)
        tree = replace(tree, source=read)
    elif is_saved(path):  # R's objects are warned of as they are read
        for sentence in skipped_sentences(tree):
            warn(sentence)

    failure = None
    try:
        tree = cluster.sbpvclust(tree, k=k) if sbpvclust else tree
        tree, rows = _renamed(tree, rows, sheet)
        table, findings = _shown(tree, rows, rule, output.for_programs)
    except InputError as error:
        if data is None:
            raise
        failure = InputError(f"{error}. The run is kept, with the table of all its edges")
        rows = _Rows(False, None, None, {})
        table, findings = _shown(tree, rows, rule, output.for_programs)

    colours = None if sheet is None else sheet.groups
    style |= {"heatmap": data if style.get("heatmap") else None, "groups": colours}

    def section() -> Any:
        from pyscaleboot.reporting.sections import tree_section

        chosen = _shown(tree, rows, rule, False) if rows.are_groups else None
        return tree_section(tree, [read, sheet.read if sheet else None], rule, colours, chosen)

    options.emit(
        tree,
        output,
        table=table,
        findings=findings,
        draw=lambda _: tree.plot(**rule._asdict(), **style),
        size=None,
        files={newick: lambda: tree.to_newick(support or "au")},
        section=section,
    )
    if failure is not None:
        raise failure


def _opened(
    path: Source, object_name: str | None, reading: dict[str, Any], axis: str, needs_table: bool
) -> tuple[Any, Any, str]:
    """The table or the finished tree, None for the other, and a line on what was read."""
    import numpy as np
    import pandas as pd

    from pyscaleboot.cluster import inputs
    from pyscaleboot.cluster.result import PvClust
    from pyscaleboot.io.tables.read import read_table
    from pyscaleboot.io.tables.selection import chosen

    found, read = options.opened(path, object_name, ("table" if needs_table else "pvclust",))
    if found is None:
        data = read_table(path, numeric=True, **reading)
        return data, None, str(inputs.source_line(data, axis))
    if isinstance(found, PvClust):
        options.refuse_selection(reading, path)
        return None, found, read
    if not isinstance(found, pd.DataFrame | np.ndarray):
        raise InputError(f"{path} gives a {type(found).__name__}, not a table or a pvclust result")
    data = inputs.as_frame(found)
    names = [str(name) for name in data.columns]
    kept = chosen(names, reading.get("columns"), reading.get("drop"), str(path))
    if left_out := [names[i] for i in sorted(set(range(len(names))).difference(kept))]:
        data, read = data.iloc[:, kept], f"{read} Left out: {listing(left_out)}."
    return data, None, f"{read} The {axis} are clustered."


def _named(texts: tuple[str, ...]) -> dict[str, list[str]]:
    sets = {}
    for text in texts:
        name, equals, members = text.partition("=")
        if not (name and equals) or name in sets or "\n" in members or "\r" in members:
            raise InputError(f"--set must be a new name and its labels, as in a=x,y; got {text!r}")
        sets[name] = _items(members)
    return sets


def _items(text: str) -> list[str]:
    return [item.strip() for item in next(csv.reader([text], skipinitialspace=True))]


def _sample_sheet(path: Source | None, leaves: Any, groups: str | None) -> SampleSheet | None:
    if path is None:
        return None
    from pyscaleboot.io.samples import read_sample_sheet

    sheet = read_sample_sheet(path, leaves, _items(groups) if groups else None)
    options.say(sheet.read)
    return sheet


def _renamed(tree: PvClust, rows: _Rows, sheet: SampleSheet | None) -> tuple[PvClust, _Rows]:
    if sheet is None:
        return tree, rows
    sets = {name: [sheet.names.get(x, x) for x in members] for name, members in rows.sets.items()}
    return tree.rename(sheet.names), replace(rows, sets=sets)


def _titles(
    tree: PvClust | None, design: dict[str, Any], rows: _Rows, rule: Rule, refitted: bool
) -> list[str]:
    """The titles of the tables that the result can have."""
    from pyscaleboot.cluster import text

    methods = design.get("method_hclust", "average"), design.get("method_dist", "correlation")
    if tree is not None:
        methods = tree.method_hclust, tree.method_dist
    return [
        rows.title(rule) or text.main_title(*methods),
        text.Rule().title,
        *[text.SETS_TITLE] * bool(rows.sets if tree is None else tree.sets),
        *["Models and their AIC"] * (refitted or (tree is not None and tree.fit is not None)),
        "Multiscale bootstrap counts",
    ]


def _shown(
    tree: PvClust, rows: _Rows, rule: Rule, for_programs: bool
) -> tuple[Table, tuple[str, ...]]:
    """The table that was asked for, and the findings above it."""
    from pyscaleboot.cluster import findings, pvpick, text

    title = rows.title(rule) or text.main_title(tree.method_hclust, tree.method_dist)
    if rows.are_groups:
        frame = tree.support(rows.sets) if rows.sets else tree.cut(rows.cut, h=rows.height)
        found = findings.of_groups(tree, frame, rule)
    elif rows.pick:
        picks = pvpick(tree, rule.alpha, rule.pv, adjust=rule.adjust)
        frame, found = picks.to_frame(), findings.of_picks(picks)
    elif for_programs:
        frame, found = tree.to_frame(rule.adjust), ()
    else:
        return text.main_table(tree, rule), findings.of_tree(tree, rule)
    if for_programs:
        return text.full_table(title, frame), ()
    return text.cluster_table(tree, title, frame, rule), found

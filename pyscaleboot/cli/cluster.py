"""`pyscaleboot cluster`: a dendrogram with p-values."""

from __future__ import annotations

import csv
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from pyscaleboot.cli import newick as newick_file
from pyscaleboot.cli import options
from pyscaleboot.cluster.methods import distance_help
from pyscaleboot.core.arguments import whole_number
from pyscaleboot.core.errors import InputError, listing, warn
from pyscaleboot.io.saved.archive import is_saved
from pyscaleboot.io.source import Source

if TYPE_CHECKING:
    from pyscaleboot.io.samples import SampleSheet

PVALUES = ("au", "si", "bp")
_PVALUE = click.Choice(PVALUES, case_sensitive=False)
_AXIS = click.Choice(("columns", "rows"))


def _design(standardize_rows: bool = False, **design: Any) -> dict[str, Any]:
    """Arguments of `pvclust`."""
    if "samples" in design and "transform" not in design:
        raise InputError("--samples needs --transform")
    if standardize_rows:
        if design.get("standardize"):
            raise InputError("standardise columns or rows, not both")
        design["standardize"] = "rows"
    return {name: value for name, value in design.items() if value is not False}


_design_options = options.group(
    "design",
    _design,
    heading="Clustering",
    method_hclust=click.option(
        "--method-hclust",
        metavar="NAME",
        help="Linkage: average (default), ward.D, ward.D2, single, complete, mcquitty, median or "
        "centroid.",
    ),
    method_dist=click.option(
        "--method-dist",
        metavar="NAME",
        help="Distance: correlation unless given. The list is below.",
    ),
    use_cor=click.option(
        "--use-cor",
        metavar="RULE",
        help="Missing values in correlations: pairwise (default), complete or all.",
    ),
    cluster=click.option(
        "--cluster",
        type=_AXIS,
        help="What to cluster; the other is resampled. The default is columns.",
    ),
    transform=click.option(
        "--transform",
        metavar="NAME",
        help="First convert counts: log2, log-cpm, proportions, hellinger or clr.",
    ),
    samples=click.option(
        "--samples", type=_AXIS, help="With --transform and --cluster rows: where the samples are."
    ),
    top=click.option(
        "--top", type=int, metavar="N", help="Then keep the N observations that vary most."
    ),
    drop_constant=click.option(
        "--drop-constant", is_flag=True, help="Then leave out what is constant or empty."
    ),
    standardize=click.option(
        "--standardize", is_flag=True, help="Then give each column mean 0 and variance 1."
    ),
    standardize_rows=click.option(
        "--standardize-rows", is_flag=True, help="The same for each row."
    ),
    resample_by=click.option(
        "--resample-by",
        metavar="COLUMN|FILE",
        help="Draw whole groups, such as subjects. Their labels are in this column of the table, "
        "or in this file of names and labels.",
    ),
    block_length=click.option(
        "--block-length", type=int, metavar="N", help="Draw blocks of N consecutive observations."
    ),
    strata=click.option(
        "--strata",
        metavar="COLUMN|FILE",
        help="Resample within each stratum, such as a site. Give it like --resample-by.",
    ),
    nboot=click.option(
        "--nboot", "--nb", type=options.NUMBERS, help="Replicates per scale. The default is 1000."
    ),
    r=click.option(
        "--r",
        type=options.NUMBERS,
        help="Sample sizes n′/n, as a list or as FROM:TO:STEP. The default is 0.5:1.4:0.1.",
    ),
    store=click.option("--store", is_flag=True, help="With --save: keep every replicate's tree."),
    weight=click.option(
        "--weight", is_flag=True, help="With --r-seed: draw as R's weight=TRUE does."
    ),
)


def _style(print_pv: str | None = None, **style: Any) -> dict[str, Any]:
    """Arguments of `PvClust.plot`."""
    if print_pv is not None:
        names = options.words(print_pv.lower())
        if names != ["none"] and not (names and set(names) <= set(PVALUES)):
            raise InputError(
                f"--print-pv must list some of au, bp and si, or be none; got {print_pv!r}"
            )
        style["print_pv"] = False if names == ["none"] else names
    return style


def _switch(*names: str, help: str) -> Any:
    return click.option(*names, is_flag=True, default=None, help=help)


_style_options = options.group(
    "style",
    _style,
    heading="The figure of --plot",
    orientation=click.option(
        "--orientation",
        type=click.Choice(("left", "top"), case_sensitive=False),
        help="Where the root is. top gives the upright tree of R's pvclust.",
    ),
    figsize=options.figure_size,
    print_pv=click.option(
        "--print-pv", metavar="NAMES", help="The p-values to print, such as au,bp, or none."
    ),
    print_num=_switch("--print-num", help="Print the edge numbers."),
    main=click.option("--main", metavar="TEXT", help="The figure's title, if not that of --title."),
    sub=click.option("--sub", metavar="TEXT", help="The line that names the linkage."),
    xlab=click.option("--xlab", metavar="TEXT", help="The line that names the distance."),
    hang=click.option(
        "--hang",
        type=options.Finite(),
        help="How far leaves hang, as a share of the height. -1 lines them up.",
    ),
    cex=click.option("--cex", type=options.Finite(0), help="The size of the names; 1 is usual."),
    cex_pv=click.option("--cex-pv", type=options.Finite(0), help="The size of the p-values."),
    color_branches=_switch(
        "--color-branches", "--colour-branches", help="Give each picked cluster a colour."
    ),
    collapse=_switch("--collapse", help="Draw each picked cluster as one wedge."),
    heatmap=_switch("--heatmap", help="Draw the table beside the tree."),
)


def _listing(
    pick: bool = False,
    cut: int | None = None,
    cut_height: float | None = None,
    sets: tuple[str, ...] = (),
) -> dict[str, Any]:
    """Arguments of `Listing`, of which one at most may be given."""
    cut = None if cut is None else whole_number("--cut", cut)
    choices = {"pick": pick or None, "cut": cut, "height": cut_height, "sets": _named(sets) or None}
    given = {name: value for name, value in choices.items() if value is not None}
    if len(given) > 1:
        raise InputError("give only one of --pick, --cut, --cut-height and --set")
    return given


_listing_options = options.group(
    "choice",
    _listing,
    heading="Listing only some clusters",
    pick=click.option("--pick", is_flag=True, help="The largest clusters that reach --alpha."),
    cut=click.option("--cut", type=int, metavar="K", help="The clusters of a cut into K."),
    cut_height=click.option(
        "--cut-height", type=options.Finite(), metavar="H", help="Those of a cut at height H."
    ),
    sets=click.option(
        "--set",
        "sets",
        multiple=True,
        metavar="NAME=A,B,…",
        help="This set of labels, whether or not the tree holds it. Repeat it for several.",
    ),
)


def _list_of_distances() -> str:
    lines = (f"  {names}: {words}" for names, words in distance_help())
    return "\n".join(["\b", "Distances of --method-dist:", *lines])  # \b stops Click's wrapping


@click.command(epilog=_list_of_distances())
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
@click.option("--sbpvclust", is_flag=True, help="Take p-values from models weighed by AIC.")
@click.option("--k", "-k", type=int, help="With --sbpvclust: terms of AU and SI, 3 unless given.")
@click.option(
    "--labels",
    type=options.INPUT,
    metavar="FILE",
    help="A sample sheet: a row for each sample, with its new name or its groups.",
)
@click.option("--groups", metavar="NAMES", help="The columns of --labels to colour by.")
@click.option(
    "--membership",
    type=options.OUTPUT,
    help="Write each sample's supported cluster, or its cluster in the cut, as CSV.",
)
@_listing_options
@newick_file.flags(
    PVALUES, "The column that labels --newick: au unless given. Repeat it for several."
)
@_design_options
@options.resampling
@options.table_reading
@options.output
@_style_options
def command(
    path: Source,
    object_name: str | None,
    alpha: float,
    pv: str,
    adjust: str | None,
    choice: dict[str, Any],
    sbpvclust: bool,
    k: int | None,
    labels: Source | None,
    groups: str | None,
    membership: str | None,
    newick: newick_file.NewickFile,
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
    from pyscaleboot.cluster.picks import check_rule
    from pyscaleboot.cluster.run import pvclust
    from pyscaleboot.cluster.small import quick_start
    from pyscaleboot.cluster.support import checked_terms
    from pyscaleboot.cluster.support import sbpvclust as refitted
    from pyscaleboot.cluster.text import Listing, Rule, skipped_sentences
    from pyscaleboot.io.samples import holds_sample_sheet
    from pyscaleboot.reporting import formats

    # All that can be checked is checked before a run that may be long.
    if labels is None and holds_sample_sheet(path):
        labels = path
    _check_flags(click.get_current_context().params | {"labels": labels}, choice, style)
    alpha = options.threshold("alpha", resampling)
    check_rule(alpha, adjust)
    rule, k = Rule(alpha, pv, adjust), checked_terms(3 if k is None else k, "--k")
    listed = Listing(rule, **choice)
    membership_format = formats.format_of(membership, "csv")

    needs_table = bool(design or resampling or style.get("heatmap"))
    axis = design.get("cluster", "columns")
    data, tree, units, read = _opened(path, object_name, reading, design, needs_table)
    if tree is not None and needs_table:
        raise InputError(f"{path} is a finished analysis. A new run and --heatmap need the table")
    leaves = tree.labels if data is None else data.axes[axis == "columns"]
    if (cut := choice.get("cut", 1)) > len(leaves):
        raise InputError(f"--cut must be at most the number of leaves, {len(leaves):,}; got {cut}")
    output.check_table(listed.titles(tree, design, sbpvclust))
    options.say(read)
    sheet = _sample_sheet(labels, leaves, groups)
    if tree is None:
        with quick_start(data.shape, design | resampling):
            tree = pvclust(data, sets=listed.sets, **design | units, **resampling)
        tree = replace(tree, source=read)
    elif is_saved(path):  # R's objects are warned of as they are read
        for sentence in skipped_sentences(tree):
            warn(sentence)

    failure = colours = None
    if sheet is not None:
        tree, listed, colours = tree.rename(sheet.names), listed.renamed(sheet.names), sheet.groups
    try:
        tree = refitted(tree, k=k) if sbpvclust else tree
        view = listed.view(tree, colours)
    except InputError as error:
        if data is None:
            raise
        failure = InputError(f"{error}. The run is kept, with the table of all its edges")
        view, membership = Listing(rule).view(tree, colours), None

    style |= {"heatmap": data if style.get("heatmap") else None, "groups": colours}
    style.setdefault("main", output.title)
    options.emit(
        view,
        output,
        read=[read, sheet.read if sheet else None],
        draw=lambda _: tree.plot(**rule._asdict(), **style),
        size=None,
        draws_title=True,
        files={
            newick.path: lambda: newick.text(tree),
            membership: lambda: formats.render([listed.membership(tree)], membership_format),
        },
    )
    if failure is not None:
        raise failure


def _check_flags(given: dict[str, Any], choice: dict[str, Any], style: dict[str, Any]) -> None:
    """Refuse a flag that would have no effect beside the others."""
    styled = options.flag_of(next(iter(style), ""))
    for fault, message in (
        (
            given["adjust"] and choice.keys() - {"pick"},
            "--adjust applies to the edges and to --pick",
        ),
        (
            given["membership"] and "sets" in choice,
            "--membership gives the supported clusters or a cut, not --set",
        ),
        (given["k"] is not None and not given["sbpvclust"], "--k needs --sbpvclust"),
        (
            given["support"] and given["newick"] is None,
            "--support chooses the labels of --newick; give that too",
        ),
        (style and given["plot"] is None, f"{styled} is part of --plot; give that too"),
        (
            given["groups"] and given["labels"] is None,
            "--groups chooses columns of --labels; give that too",
        ),
        (
            given["settle"] is not None and given["pv"] != "au",
            "--settle judges AU, so it needs --pv au",
        ),
    ):
        if fault:
            raise InputError(message)


def _opened(
    path: Source,
    object_name: str | None,
    reading: dict[str, Any],
    design: dict[str, Any],
    needs_table: bool,
) -> tuple[Any, Any, dict[str, Any], str]:
    """The table or the finished tree, with None for the other.

    Then come the labels that --resample-by and --strata name, and a line on what was read.
    """
    import numpy as np
    import pandas as pd

    from pyscaleboot.cluster import inputs
    from pyscaleboot.cluster.result import PvClust
    from pyscaleboot.io.samples import read_table_with_labels, split_labels
    from pyscaleboot.io.tables.selection import chosen
    from pyscaleboot.roles.frames import as_frame

    axis = design.get("cluster", "columns")
    wanted = {name: value for name, value in design.items() if name in ("resample_by", "strata")}
    found, read = options.opened(path, object_name, ("table" if needs_table else "pvclust",))
    if found is None:
        data, units = read_table_with_labels(path, wanted, axis, **reading)
        whole = not design.keys() & {"top", "drop_constant"}
        return data, None, units, str(inputs.source_line(data, axis, whole))
    if isinstance(found, PvClust):
        options.refuse_selection(reading, path)
        return None, found, {}, read
    if not isinstance(found, pd.DataFrame | np.ndarray):
        raise InputError(f"{path} gives a {type(found).__name__}, not a table or a pvclust result")
    data, units = split_labels(as_frame(found), wanted, axis, str(path))
    names = [str(name) for name in data.columns]
    kept = chosen(names, reading.get("columns"), reading.get("drop"), str(path))
    if left_out := [names[i] for i in sorted(set(range(len(names))).difference(kept))]:
        data, read = data.iloc[:, kept], f"{read} Left out: {listing(left_out)}."
    return data, None, units, f"{read} The {axis} are clustered."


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

"""`pyscaleboot trees`: from site log-likelihoods to AU."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import click

from pyscaleboot.cli import newick as newick_file
from pyscaleboot.cli import options
from pyscaleboot.cli.output import SOME_FILES_FAILED
from pyscaleboot.cli.tree_inputs import Inputs
from pyscaleboot.core.errors import InputError, MissingDependencyError
from pyscaleboot.genes import catpv, relltest_each
from pyscaleboot.genes.text import TITLES
from pyscaleboot.phylo import relltest
from pyscaleboot.phylo.clades import find_edges, require_taxa
from pyscaleboot.phylo.result import PLOT_KINDS
from pyscaleboot.phylo.tables import ranked
from pyscaleboot.phylo.text import table_titles

_DRAWN = ("au", "si", "bp", "sh")
_SUPPORT = (*_DRAWN, "np", "kh", "wkh", "wsh", "elw", "pp", "cc")
_FOR_ONE_TEST = (
    "concatenate",
    "weights",
    "resample_by",
    "block_length",
    "newick",
    "support",
    "plot_kind",
    "outgroup",
)
_CLASHES = (
    ("trees", "ass"),
    ("each", "each_partition"),
    ("within_files", "partitions"),
    ("resample_by", "block_length"),
    ("concatenate", "object_name"),
    ("each", "object_name"),
    ("outgroup", "compare"),
    *((each, name) for each in ("each", "each_partition") for name in _FOR_ONE_TEST),
)


@dataclass(frozen=True)
class _Drawing:
    """What the figure is to show."""

    plot_kind: str | None = None
    outgroup: tuple[str, ...] = ()
    compare: str | None = None
    figsize: tuple[float, float] | None = None


_inputs = options.group(
    "given",
    dict,
    heading="What is tested",
    trees=click.option(
        "--trees", type=options.INPUT, help="The trees, as Newick or NEXUS: test their edges too."
    ),
    ass=click.option("--ass", type=options.INPUT, help="Test the edges in CONSEL's .ass file."),
    partitions=click.option(
        "--partitions",
        type=options.INPUT_NAME,
        metavar="FILE|SIZES",
        help="Resample within the partitions of a RAxML, NEXUS or .iqtree file, or of sizes such "
        "as 900,600.",
    ),
    weights=click.option(
        "--weights", type=options.INPUT, help="A file of how many times each site counts."
    ),
    object_name=options.object_name,
)
_genes = options.group(
    "genes",
    dict,
    heading="Many genes (PATHS may then be a folder, or a file that lists the files)",
    each=click.option(
        "--each",
        is_flag=True,
        help="Test each gene on its own. A gene is a file, or a folder with a file for each tree.",
    ),
    each_partition=click.option(
        "--each-partition", is_flag=True, help="Test each partition of --partitions as a gene."
    ),
    concatenate=click.option(
        "--concatenate", is_flag=True, help="Join the files' sites, and test them as one."
    ),
    within_files=click.option(
        "--within-files", is_flag=True, help="With --concatenate: resample within each file."
    ),
    resample_by=click.option(
        "--resample-by",
        type=click.Choice(("partition", "file"), case_sensitive=False),
        help="Draw whole genes and not sites: the partitions of --partitions, or the files of "
        "--concatenate.",
    ),
    dask=click.option("--dask", metavar="ADDRESS", help="Work on this Dask scheduler's cluster."),
)
_design = options.group(
    "design",
    dict,
    heading="The test",
    nb=click.option(
        "--nb", type=options.NUMBERS, help="Replicates per scale. The default is 10000."
    ),
    sa=click.option(
        "--sa", type=options.NUMBERS, help="Scales σ². The default is 13 from 1/9 to 9."
    ),
    block_length=click.option(
        "--block-length", type=int, metavar="N", help="Draw blocks of N consecutive sites."
    ),
    models=click.option("--models", metavar="NAMES", help="Models, such as poly.2,poly.3."),
    consel=click.option("--consel", is_flag=True, help="Use CONSEL's scales and model."),
    cc=click.option(
        "--cc",
        is_flag=True,
        help="Add the conditional chi-squared test, which suits many nearly equal trees.",
    ),
    k=click.option("--k", "-k", type=int, default=2, show_default=True, help="Terms of AU and SI."),
    level=click.option(
        "--level", type=float, default=0.95, show_default=True, help="Level of the confidence set."
    ),
    tie_tolerance=click.option(
        "--tie-tolerance",
        type=float,
        metavar="LNL",
        help="Test trees this close in log-likelihood as one. The default is 0.005.",
    ),
)
_drawing = options.group(
    "drawing",
    _Drawing,
    heading="The figure",
    plot_kind=click.option(
        "--plot-kind",
        type=click.Choice(PLOT_KINDS),
        help="What --plot draws: each tree's support (the default), the best tree of --trees, that "
        "tree beside its rivals, each gene's lead, the map of β0 and β1, or the fitted curves.",
    ),
    outgroup=click.option(
        "--outgroup", multiple=True, metavar="TAXON", help="Root the drawn tree here. Repeatable."
    ),
    compare=click.option(
        "--compare",
        metavar="TREE[,RIVAL]",
        help="In a plot of genes: the tree whose lead is drawn, and perhaps its rival.",
    ),
    figsize=options.figure_size,
)


@click.command()
@click.argument("paths", nargs=-1, required=True, type=options.INPUT_NAME)
@_inputs
@_genes
@_design
@options.resampling
@options.output_in(*catpv.FORMATS)
@_drawing
@newick_file.flags(
    _SUPPORT, "The column that labels the best tree of --trees, written or drawn. Repeatable."
)
@options.table_reading
def command(
    paths: tuple[str, ...],
    given: dict[str, Any],
    genes: dict[str, Any],
    design: dict[str, Any],
    resampling: dict[str, Any],
    output: options.Output,
    drawing: _Drawing,
    newick: newick_file.NewickFile,
    reading: dict[str, Any],
) -> None:
    """Test phylogenetic trees, and their edges, from site log-likelihoods.

    PATHS is the output of IQ-TREE, RAxML, RAxML-NG, TREE-PUZZLE, PAML, PhyML, PAUP* or GARLI, a
    CONSEL .mt file, a table of sites by trees, or such a matrix saved from R. Several files give
    further trees for the same sites. If they are different genes, add --each or --concatenate.

    \b
    Examples:
      pyscaleboot trees run.sitelh --trees run.trees --partitions run.iqtree
      pyscaleboot trees genes/ --each -o genes.csv --plot genes.pdf
      pyscaleboot trees all.sitelh --partitions genes.nex --resample-by partition
    """
    values = genes | design | vars(drawing) | {"newick": newick.path, "support": newick.support}
    used = {*given, *(name for name, value in values.items() if value)}
    _check_genes(used, genes.get("resample_by"))
    _check_outputs(used, drawing.plot_kind, newick.support, output)
    if "models" in design:
        design["models"] = options.words(design["models"])
    design["level"] = options.threshold("level", resampling)
    inputs = Inputs(paths, reading, **given)
    with _cluster(genes.get("dask")):
        if genes["each"] or genes["each_partition"]:
            _test_each(inputs, genes["each_partition"], design | resampling, drawing, output)
        else:
            _test_once(inputs, genes, design | resampling, drawing, newick, output)


def _check_genes(used: set[str], resample_by: str | None) -> None:
    for one, other in _CLASHES:
        if {one, other} <= used:
            flags = " and ".join(map(options.flag_of, (one, other)))
            raise InputError(f"{flags} do not go together; use one of them")
    if "within_files" in used and "concatenate" not in used:
        raise InputError("--within-files needs --concatenate")
    if resample_by == "file" and "concatenate" not in used:
        raise InputError("--resample-by file needs --concatenate, which makes each file a gene")
    if resample_by and "within_files" in used:
        raise InputError(
            "--resample-by draws whole genes and --within-files draws sites; use one of them"
        )


def _check_outputs(
    used: set[str], plot_kind: str | None, support: tuple[str, ...], output: options.Output
) -> None:
    kind = plot_kind or ("tree" if "outgroup" in used else None)
    draws_trees = kind in ("tree", "rivals")
    faults = {
        "--newick needs the Newick trees of --trees": "newick" in used and "trees" not in used,
        "--outgroup is for --plot-kind tree or rivals": "outgroup" in used and not draws_trees,
        "drawing the tree needs the Newick trees of --trees": draws_trees and "trees" not in used,
        "--compare is for --plot-kind genes": "compare" in used and kind not in (None, "genes"),
        "--support cc needs --cc": "cc" in support and "cc" not in used,
    }
    if support and "newick" not in used:
        faults |= {
            "--support chooses the labels of --newick or of --plot-kind tree; give one too": (
                kind != "tree"
            ),
            f"the drawn tree takes --support {', '.join(_DRAWN)}; the others are for --newick": (
                not set(support) <= set(_DRAWN)
            ),
        }
    if output.format in catpv.FORMATS:
        faults |= {
            f"in CONSEL's layout, --table must be trees or edges; got {output.table!r}": (
                output.table not in (None, "all", "trees", "edges")
            ),
            "--table edges needs the edges of --trees or --ass": (
                output.table == "edges" and not used & {"trees", "ass"}
            ),
        }
    for message, is_at_fault in faults.items():
        if is_at_fault:
            raise InputError(message)


@contextmanager
def _cluster(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    import joblib

    try:
        from distributed import Client
    except ImportError:
        raise MissingDependencyError("--dask needs Dask: pip install 'pyscaleboot[dask]'") from None
    try:
        client = Client(address)  # type: ignore[no-untyped-call, unused-ignore]
    except (OSError, ValueError) as error:
        raise InputError(f"--dask: cannot reach a scheduler at {address}: {error}") from None
    with client, joblib.parallel_config(backend="dask"):
        yield


def _test_once(
    inputs: Inputs,
    genes: dict[str, Any],
    settings: dict[str, Any],
    drawing: _Drawing,
    newick: newick_file.NewickFile,
    output: options.Output,
) -> None:
    sitelh = inputs.concatenated() if genes["concatenate"] else inputs.joined()
    shown = inputs.compared(drawing.compare, list(sitelh.columns), with_edges=False)
    knows_genes = inputs.partitions is not None or "gene" in sitelh.index.names
    if (shown or drawing.plot_kind == "genes") and not knows_genes:
        raise InputError(
            "--compare and --plot-kind genes draw genes. Say what they are with --partitions, "
            "--concatenate or --each"
        )
    data = inputs.for_sites(sitelh, genes["within_files"], genes.get("resample_by"))
    _check_against_trees(data, drawing, output)
    test = relltest(sitelh, **data, **settings)
    result = ranked(test)
    chosen: dict[str, Any] = {"kind": drawing.plot_kind, "outgroup": drawing.outgroup}
    chosen["figsize"] = drawing.figsize
    chosen["print_pv"] = tuple(column for column in newick.support if column in _DRAWN)
    name = "concatenated" if genes["concatenate"] else inputs.paths[0]
    options.emit(
        result,
        output,
        text=_consels_layout(test, output, name),
        draw=partial(result.plot, **shown, **{key: one for key, one in chosen.items() if one}),
        size=None,
        files={newick.path: partial(newick.text, test)},
    )


def _check_against_trees(data: dict[str, Any], drawing: _Drawing, output: options.Output) -> None:
    if output.table is None and not drawing.outgroup:
        return
    edges = find_edges(data["trees"]) if "trees" in data else None
    if output.format not in catpv.FORMATS:
        output.check_table(table_titles("ass" in data or bool(edges and edges.disputed())))
    if edges is not None:
        require_taxa("--outgroup", drawing.outgroup, edges.taxa)


def _test_each(
    inputs: Inputs,
    by_partition: bool,
    settings: dict[str, Any],
    drawing: _Drawing,
    output: options.Output,
) -> None:
    if output.format not in catpv.FORMATS:
        output.check_table(TITLES)
    genes, data = inputs.each_partition() if by_partition else inputs.each_file()
    names = inputs.first_trees(genes) if drawing.compare else []
    compared = inputs.compared(drawing.compare, names, with_edges=True)
    tests = relltest_each(genes, reading=inputs.reading, **data, **settings)
    options.say(tests.source)
    options.emit(
        tests,
        output,
        text=_consels_layout(tests, output),
        draw=partial(tests.plot, figsize=drawing.figsize, **compared),
        size=None,
    )
    if tests.failed:
        raise SystemExit(SOME_FILES_FAILED)


def _consels_layout(
    result: object, output: options.Output, file: str = ""
) -> Callable[[], str] | None:
    if output.format not in catpv.FORMATS:
        return None
    return partial(catpv.catpv_text, result, file, output.table, output.format)

"""P-values in the layout of CONSEL's `catpv`, which many scripts parse."""

import os

import pandas as pd

from pyscaleboot.core.arguments import choice
from pyscaleboot.core.errors import InputError
from pyscaleboot.display.cells import printable
from pyscaleboot.genes.result import GeneTests, edge_rows
from pyscaleboot.io.phylo.formats import short_name
from pyscaleboot.phylo.result import RellTest
from pyscaleboot.phylo.tables import PhyloTables

FORMATS = ("catpv", "catpv-input")
_SORT_KEYS = "#   0    1+     2      9     10  |     3      4      5      6      7      8 "
_HEADING = "# rank item    obs     au     np |     bp     pp     kh     sh    wkh    wsh |"
_GROUPS = (("au", "np"), ("bp", "pp", "kh", "sh", "wkh", "wsh"))


def catpv_text(
    result: object, file: str = "trees", table: str | int | None = None, format: str = "catpv"
) -> str:
    """A block for each file, and another for its edges, unless `table` names one kind.

    A gene that was not tested has a block without rows, so that blocks and files stay in step.
    "catpv-input" is the layout of `catpv -s 1`, which has one more line above the rows.
    """
    input_order = format == "catpv-input"
    if isinstance(result, GeneTests):
        rows, genes = result.rows, result.genes
        stems = [_stem(f) or g for g, f in zip(genes["gene"], genes["file"], strict=True)]
        if len(set(stems)) < len(stems):  # the endings tell the genes apart
            stems = [f or g for g, f in zip(genes["gene"], genes["file"], strict=True)]
        stem_of = dict(zip(genes["gene"], stems, strict=True))
    else:
        rows, stem_of = _rows_as_given(result).assign(gene=""), {"": _stem(file)}
    rows = rows.reindex(columns=["gene", "edge", "stat", *_GROUPS[0], *_GROUPS[1]])
    lines = _lines(rows, input_order)
    headings = [_SORT_KEYS, _HEADING] if input_order else [_HEADING]
    kinds = {("trees", "edges")[edge]: edge for edge in sorted(set(rows["edge"]))}
    if table not in (None, "all"):
        kinds = {"": kinds[choice("table", table, kinds)]}
    blocks = (
        [
            "",
            f"# reading {printable(stem)}{'.edges' if edge else ''}.pv",
            *headings,
            *lines.get((gene, edge), ()),
        ]
        for gene, stem in stem_of.items()
        for edge in kinds.values()
    )
    return "".join(f"{line}\n" for block in blocks for line in block) + "\n"


def _rows_as_given(result: object) -> pd.DataFrame:
    if isinstance(result, RellTest):
        return result.to_frame().assign(edge=edge_rows(result) or False)
    if not isinstance(result, PhyloTables):
        raise InputError("the format catpv is for tests of trees, and this result is not one")
    parts = (result.trees, result.order_tree), (result.edges, result.order_edge)
    return pd.concat(
        test.to_frame().iloc[order.argsort()].assign(edge=test is result.edges)
        for test, order in parts
    )


def _stem(file: str) -> str:
    """The path without its ending, unless that is the gene's name, as after RAxML_perSiteLLs."""
    file = file.removesuffix(".gz")
    name, gene = os.path.basename(file), short_name(file)
    return file if name != gene and name.endswith(gene) else os.path.splitext(file)[0]


def _lines(rows: pd.DataFrame, input_order: bool) -> dict[tuple[str, bool], list[str]]:
    """The rows of each block. An item is a tree's number in its file."""
    rows = rows.assign(item=rows.groupby(["gene", "edge"]).cumcount() + 1)
    lines: dict[tuple[str, bool], list[str]] = {}
    for row in (rows if input_order else rows.sort_values("stat", kind="stable")).itertuples():
        block = lines.setdefault((row.gene, row.edge), [])
        groups = (" ".join(_pvalue(getattr(row, name)) for name in group) for group in _GROUPS)
        block.append(f"# {len(block) + 1:4d} {row.item:4d} {row.stat:6.1f} {' | '.join(groups)} |")
    return lines


def _pvalue(p: float) -> str:
    return ("0" if p == 0 else f"{p:.0e}" if p < 0.0005 else f"{p:.3f}").rjust(6)

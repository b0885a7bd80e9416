"""Trees and edges in order of likelihood, as R's `sbphylo` gives them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pyscaleboot.core.arguments import Ints
from pyscaleboot.core.result import Result
from pyscaleboot.phylo.result import RellTest


@dataclass(frozen=True, eq=False, repr=False)
class PhyloTables(Result):
    """The tree table and the edge table, whose rows are labelled T1, T2, … and E1, E2, …."""

    trees: RellTest  # in the order of the table, under the names that they came with
    edges: RellTest
    edge2tree: tuple[tuple[int, ...], ...]  # per edge: the rows of the trees that have it
    order_tree: Ints  # per row: its position in the input
    order_edge: Ints
    treename: tuple[str, ...] | None = None  # descriptions, in the order of the table
    edgename: tuple[str, ...] | None = None
    taxaname: tuple[str, ...] | None = None
    r_extras: Mapping[str, Any] | None = None

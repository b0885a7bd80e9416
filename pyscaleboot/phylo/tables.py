"""Trees and edges in order of likelihood, as R's `sbphylo` gives them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import Ints, choice, unexpected
from pyscaleboot.core.errors import InputError, listing
from pyscaleboot.core.result import Description, Picture, Result
from pyscaleboot.core.table import Table
from pyscaleboot.phylo.hypotheses import checked_associations
from pyscaleboot.phylo.plots import KINDS, MOST_ROWS, plot_beta, plot_size, plot_support
from pyscaleboot.phylo.result import RellTest, printed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHARED = ("np", "se.np", "au", "se.au", "si", "se.si", "beta0", "beta1")
_TREE_COLUMNS = ("name", "stat", "sh", *_SHARED, "tree", "edges")
_EDGE_COLUMNS = ("name", *_SHARED, "clade", "trees")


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

    @property
    def tree2edge(self) -> tuple[tuple[int, ...], ...]:
        """Per tree: the rows of its edges."""
        edges: list[list[int]] = [[] for _ in range(len(self.trees))]
        for edge, trees in enumerate(self.edge2tree):
            for tree in trees:
                edges[tree].append(edge)
        return tuple(map(tuple, edges))

    def tree_frame(self, k: int | None = None, level: float | None = None) -> pd.DataFrame:
        """The columns of `RellTest.to_frame`, with each tree's name, description and edges."""
        extra = {"tree": self.treename, "edges": _row_lists("E", self.tree2edge)}
        return _labelled("T", self.trees.to_frame(k, level), extra)

    def edge_frame(self, k: int | None = None, level: float | None = None) -> pd.DataFrame:
        """The same for edges, with each one's clade and trees."""
        extra = {"clade": self.edgename, "trees": _row_lists("T", self.edge2tree)}
        return _labelled("E", self.edges.to_frame(k, level), extra)

    def to_frame(self, k: int | None = None, level: float | None = None) -> pd.DataFrame:
        """The trees, then the edges."""
        frame = pd.concat([self.tree_frame(k, level), self.edge_frame(k, level)])
        return frame.fillna(dict.fromkeys(("tree", "edges", "clade", "trees"), ""))

    def plot(
        self, ax: "Axes | None" = None, *, kind: str = "support", most: int = MOST_ROWS
    ) -> "Axes":
        """The "support" of the `most` likeliest trees and edges, or their "beta" map."""
        trees, edges = self.tree_frame(), self.edge_frame()
        if choice("kind", kind, KINDS) == "support":
            return plot_support([trees, edges], ax, self.trees.level, most)
        return plot_beta(trees, edges, ax, self.trees.level)

    def _table(self) -> Table:
        return self.trees._tabulate("Tests in order of likelihood", printed(self.to_frame()))

    def _full_table(self) -> Table:
        return self.trees._tabulate("Full results", self.to_frame())

    def _describe(self) -> Description:
        about, of_edges = self.trees._describe(), self.edges._describe()
        taxa = [f"Taxa: {', '.join(self.taxaname)}."] if self.taxaname else []
        tables = (
            self.trees._tabulate("Trees", _only(self.tree_frame(), _TREE_COLUMNS)),
            self.edges._tabulate("Edges", _only(self.edge_frame(), _EDGE_COLUMNS), *taxa),
            self._full_table(),
        )
        return replace(
            about,
            methods=f"{about.methods} An edge was tested as the set of the trees that have it.",
            warnings=tuple(dict.fromkeys([*about.warnings, *of_edges.warnings])),
            tables=tables,
            pictures=(
                Picture(
                    "Support", self.plot, plot_size("support", len(self.trees), len(self.edges))
                ),
                Picture("Distance and curvature", partial(self.plot, kind="beta")),
            ),
        )


def sbphylo(
    relltest: RellTest | None = None,
    ass: Any = None,
    *,
    trees: RellTest | None = None,
    edges: RellTest | None = None,
    edge2tree: Any = None,
    treename: Any = None,
    edgename: Any = None,
    taxaname: Sequence[str] | None = None,
    sort: bool = True,
) -> PhyloTables:
    """Tables of trees and edges, each in order of likelihood.

    Parameters
    ----------
    relltest, ass
        A test of the trees and then their edges. `ass` is needed only for a result from R.
    trees, edges, edge2tree
        In place of those: the two tests, and the trees of each edge.
    treename, edgename, taxaname
        Descriptions, in input order or by name. They default to those of the Newick trees.
    sort
        False keeps the input order.
    """
    if relltest is not None:
        if any(part is not None for part in (trees, edges, edge2tree)):
            raise InputError("give either relltest, or trees, edges and edge2tree, but not both")
        trees, edges, edge2tree = _split(_checked_test("relltest", relltest), ass)
    trees, edges = _checked_test("trees", trees), _checked_test("edges", edges)
    if edge2tree is None and edges.ass and edges.tree_names:
        edge2tree = {e: [edges.tree_names[t] for t in members] for e, members in edges.ass.items()}
    if isinstance(edge2tree, list | tuple) and len(edge2tree) == len(edges):
        edge2tree = dict(zip(edges.names, edge2tree, strict=True))
    members = checked_associations("edge2tree", edge2tree, trees.names)
    if missing := [name for name in edges.names if name not in members]:
        raise InputError(
            f"edge2tree must give the trees of every edge; it lacks {listing(missing)}"
        )

    if treename is None and trees.newick and trees.tree_names:
        treename = dict(zip(trees.tree_names, trees.newick, strict=True))
    if edgename is None and edges.clades:
        edgename = {name: ",".join(taxa) for name, taxa in edges.clades.items()}
    order_tree, order_edge = (
        np.argsort(test.stat, kind="stable") if sort else np.arange(len(test))
        for test in (trees, edges)
    )
    row_of = np.argsort(order_tree)
    return PhyloTables(
        trees[order_tree],
        edges[order_edge],
        tuple(tuple(sorted(row_of[list(members[edges.names[e]])].tolist())) for e in order_edge),
        order_tree,
        order_edge,
        _descriptions("treename", treename, trees.names, order_tree),
        _descriptions("edgename", edgename, edges.names, order_edge),
        None if taxaname is None else tuple(map(str, taxaname)),
    )


def _checked_test(argument: str, test: object) -> RellTest:
    if not isinstance(test, RellTest):
        raise unexpected(argument, "a result of relltest", type(test).__name__)
    return test


def _split(test: RellTest, ass: Any) -> tuple[RellTest, RellTest, dict[str, tuple[int, ...]]]:
    """The leading hypotheses that are the single trees in turn, and the rest."""
    if ass is None and test.ass is None:
        raise InputError("a result from R does not hold its associations; give them as ass")
    sets = checked_associations(
        "ass", test.ass if ass is None else ass, test.tree_names or test.names
    )
    names, n_trees = list(sets), 1 + max(map(max, sets.values()))
    if list(sets.values())[:n_trees] != [(tree,) for tree in range(n_trees)]:
        raise InputError(
            "the associations must list each tree by itself, in order, before the edges"
        )
    if len(names) == n_trees:
        raise InputError("no edges were tested: run relltest with ass= or with trees= that differ")
    return test[names[:n_trees]], test[names[n_trees:]], sets


def _descriptions(
    argument: str, texts: Any, names: tuple[str, ...], order: Ints
) -> tuple[str, ...] | None:
    if texts is None:
        return None
    if isinstance(texts, Mapping | pd.Series) and all(name in texts for name in names):
        texts = [texts[name] for name in names]
    if isinstance(texts, str | Mapping) or np.shape(texts) != (len(names),):
        raise unexpected(argument, f"one description for each of {listing(names)}", texts)
    return tuple(map(str, np.asarray(texts, dtype=object)[order]))


def _row_lists(letter: str, rows: Sequence[Sequence[int]]) -> list[str]:
    return [",".join(f"{letter}{row + 1}" for row in sorted(some)) for some in rows]


def _labelled(letter: str, frame: pd.DataFrame, extra: Mapping[str, Any]) -> pd.DataFrame:
    frame = frame.reset_index().drop(columns="clade", errors="ignore")
    frame.index = pd.Index([f"{letter}{row + 1}" for row in range(len(frame))], name="rank")
    return frame.assign(**{name: list(texts) for name, texts in extra.items() if texts})


def _only(frame: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    return frame[[name for name in columns if name in frame]]

"""Trees and edges in order of likelihood, as R's `sbphylo` gives them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import Ints, r_spellings, unexpected
from pyscaleboot.core.errors import InputError, listing
from pyscaleboot.phylo.hypotheses import checked_associations
from pyscaleboot.phylo.result import RellTest, TreeResult


@dataclass(frozen=True, eq=False, repr=False)
class PhyloTables(TreeResult):
    """Trees ranked as T1, T2, … and edges ranked as E1, E2, …. `sbphylo` makes one.

    The ranks label the rows of DataFrames, CSV and JSON, as in R. Printed tables, plots and
    reports use each row's own name.

    `tables["T1"]` and `tables[["E1", "E2"]]` give the `RellTest` of those rows.
    `export(tables, table="trees")` and `table="edges"` give the two shorter tables that R prints.

    Attributes
    ----------
    trees, edges : RellTest
        The two tests in order of rank, under the names that they came with. They can be indexed
        by rank as well.
    edge2tree : tuple of tuples
        For each edge, the rows of the trees that have it, from 0. `tree2edge` is the reverse.
    order_tree, order_edge : array
        For each row, its position in the input.
    treename, edgename : tuple of str
        A description of each row, such as its Newick text or its clade.
    taxaname : tuple of str
        The taxa that are listed under the edge table.

    Examples
    --------
    >>> import numpy as np, pyscaleboot as sb
    >>> rng = np.random.default_rng(1)
    >>> sitelh = -2 - rng.gamma(3, size=(500, 1)) + rng.normal([-0.1, 0, -0.05], 0.2, (500, 3))
    >>> trees = "((a,b),c,d); ((a,c),b,d); ((a,d),b,c);"
    >>> tables = sb.sbphylo(sb.relltest(sitelh, nb=1000, trees=trees, rng=1))
    >>> tables["T1"].names
    ('t2',)
    >>> tables.trees.confidence_set()
    ('t2',)
    """

    trees: RellTest
    edges: RellTest
    edge2tree: tuple[tuple[int, ...], ...]
    order_tree: Ints
    order_edge: Ints
    treename: tuple[str, ...] | None = None
    edgename: tuple[str, ...] | None = None
    taxaname: tuple[str, ...] | None = None
    r_extras: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for part, letter in (("trees", "T"), ("edges", "E")):
            test = vars(self)[part] = replace(getattr(self, part))
            vars(test)["_rank_letter"] = letter

    def __getitem__(self, key: str | Sequence[str]) -> RellTest:
        """The trees, or the edges, that have these ranks or names."""
        asked = list(key) if isinstance(key, list | tuple | np.ndarray | pd.Index) else [key]
        parts = (self.trees, self.edges)
        for test, labels in [*((t, t._ranks()) for t in parts), *((t, t.names) for t in parts)]:
            if all(isinstance(label, str) and label in labels for label in asked):
                return test[[labels.index(label) for label in asked]]
        trees, edges = f"trees (T1 to T{len(self.trees)})", f"edges (E1 to E{len(self.edges)})"
        raise unexpected("the index", f"ranks or names of {trees} or of {edges}", key)

    @property
    def source(self) -> str | None:
        """What was read, if the log-likelihoods came from `read_sitelh`."""
        return self.trees.source

    @property
    def tree2edge(self) -> tuple[tuple[int, ...], ...]:
        """For each tree, the rows of its edges, from 0."""
        edges: list[list[int]] = [[] for _ in range(len(self.trees))]
        for edge, trees in enumerate(self.edge2tree):
            for tree in trees:
                edges[tree].append(edge)
        return tuple(map(tuple, edges))

    def tree_frame(
        self, k: int | Iterable[int] | None = None, level: float | None = None
    ) -> pd.DataFrame:
        """The trees by rank, each with its `name`, its description (`tree`) and its `edges`.

        The arguments and the other columns are those of `RellTest.to_frame`. R's
        `summary(tables, k = 2:3)` is `tree_frame(k=[2, 3])` and `edge_frame(k=[2, 3])`.
        """
        extra = {"tree": self.treename, "edges": _row_lists("E", self.tree2edge)}
        return _labelled(self.trees, k, level, extra)

    def edge_frame(
        self, k: int | Iterable[int] | None = None, level: float | None = None
    ) -> pd.DataFrame:
        """The edges by rank, each with its `name`, its `clade` and the `trees` that have it.

        The arguments and the other columns are those of `RellTest.to_frame`.
        """
        extra = {"clade": self.edgename, "trees": _row_lists("T", self.edge2tree)}
        return _labelled(self.edges, k, level, extra)

    def to_frame(
        self, k: int | Iterable[int] | None = None, level: float | None = None
    ) -> pd.DataFrame:
        """The rows of `tree_frame`, and then those of `edge_frame`, in one DataFrame."""
        frame = pd.concat([self.tree_frame(k, level), self.edge_frame(k, level)])
        return frame.fillna(dict.fromkeys(("tree", "edges", "clade", "trees"), ""))

    def unsettled(self, level: float | None = None) -> tuple[str, ...]:
        """The ranks, such as "T4", whose verdict another seed could overturn.

        See `RellTest.unsettled`. `tables.trees.unsettled()` gives the trees' own names.
        """
        parts = ((test, set(test.unsettled(level))) for test in (self.trees, self.edges))
        return tuple(
            rank
            for test, names in parts
            for rank, name in zip(test._ranks(), test.names, strict=True)
            if name in names
        )

    def _tests(self) -> tuple[RellTest, ...]:
        return self.trees, self.edges


@r_spellings(mt="leave it out: the tables do not need the site log-likelihoods")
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
    """Rank the trees and the edges of a tree test by likelihood, as R's `sbphylo` does.

    Parameters
    ----------
    relltest : RellTest
        A test of each tree in turn and then of the edges, as `relltest` gives with `trees=`
        or with `ass=read_ass(...)`.
    ass : mapping, optional
        Its associations. They are needed only for a result read from R.
    trees, edges : RellTest, optional
        In place of `relltest`: a test of the trees, and one of the edges.
    edge2tree : mapping, optional
        With those two: the trees of each edge, by name or by position from 0.
    treename, edgename : sequence or mapping of str, optional
        Descriptions, in input order or by name. The defaults are the Newick text and the clades.
    taxaname : sequence of str, optional
        Taxa to list under the edge table.
    sort : bool
        False keeps the input order.

    Returns
    -------
    PhyloTables
        The trees as T1, T2, … and the edges as E1, E2, …, in order of `stat`.

    References
    ----------
    Shimodaira and Terada (2019), Selective inference for testing trees and edges in phylogenetics.

    Examples
    --------
    >>> import numpy as np, pyscaleboot as sb
    >>> rng = np.random.default_rng(1)
    >>> sitelh = -2 - rng.gamma(3, size=(500, 1)) + rng.normal([-0.1, 0, -0.05], 0.2, (500, 3))
    >>> trees = "((a,b),c,d); ((a,c),b,d); ((a,d),b,c);"
    >>> tables = sb.sbphylo(sb.relltest(sitelh, nb=1000, trees=trees, rng=1))
    >>> tables.tree_frame()["name"].to_dict()
    {'T1': 't2', 'T2': 't3', 'T3': 't1'}
    >>> tables.edge_frame().loc["E1", "clade"]
    'a,c'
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


def ranked(test: RellTest) -> RellTest | PhyloTables:
    """`sbphylo` of a test that has edges as well as trees. Any other test stays as it is."""
    return sbphylo(test) if test.tree_names and len(test) > len(test.tree_names) else test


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


def _labelled(test: RellTest, k: Any, level: Any, extra: Mapping[str, Any]) -> pd.DataFrame:
    frame = test.to_frame(k, level).reset_index().drop(columns="clade", errors="ignore")
    frame.index = pd.Index(list(test._ranks()), name="rank")
    return frame.assign(**{name: list(texts) for name, texts in extra.items() if texts})

"""`RellTest` and `PhyloTables`, and R's classes `relltest` and `sbphylo`."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyscaleboot.core.errors import InputError
from pyscaleboot.counts import Counts
from pyscaleboot.phylo.result import RellTest
from pyscaleboot.phylo.tables import PhyloTables
from pyscaleboot.r.format.node import NULL, Node, doubles, integers, record, strings
from pyscaleboot.r.objects.counts import distinct, read_proportions
from pyscaleboot.r.objects.fits import read_fit, standard_error, write_fit
from pyscaleboot.r.objects.frames import read_labels
from pyscaleboot.r.objects.originals import keep
from pyscaleboot.r.objects.values import carried, carrying, unmapped

_OF_THE_FIT = ("runs", "omitted", "models", "penalty")


def read_relltest(node: Node) -> RellTest | Counts:
    if not len(node):  # made with nofit = TRUE
        return read_proportions(node.attributes)
    return replace(_read_test(node), r_extras=keep(node))


def _read_test(node: Node) -> RellTest:
    fit, shtest = read_fit(node), node.attribute("shtest")
    stat, sh = node.attribute("stat").floats(), shtest["pv"].floats()
    if not len(stat) == len(sh) == len(fit):
        raise InputError(f"its stat and shtest do not cover its {len(fit)} hypotheses")
    more = {name: value for name, value in carried(node).items() if name not in _OF_THE_FIT}
    return RellTest(fit, stat, sh, int(shtest["nb"].number()), **more)


def write_relltest(test: RellTest, original: Node) -> Node:
    fit = test.fit
    node = write_fit(fit, original, ["relltest", "scalebootv"])
    shtest = {
        "pv": doubles(test.sh, fit.names),
        "pe": doubles(standard_error(test.sh, test.nb_sh), fit.names),
        "nb": doubles(test.nb_sh),
    }
    node = node.with_attributes({"stat": doubles(test.stat, fit.names), "shtest": record(shtest)})
    return carrying(node, carried(node) | unmapped(test, "fit stat sh nb_sh"), not original)


def read_sbphylo(node: Node) -> PhyloTables:
    trees, edges = (_read_test(_under_first_names(node[key])) for key in ("trees", "edges"))
    edge2tree = tuple(tuple(_from_zero(rows).tolist()) for rows in node["edge2tree"].elements())
    rows = {row for members in edge2tree for row in members}
    if len(edge2tree) != len(edges.fit) or not rows <= set(range(len(trees.fit))):
        raise InputError("its edge2tree does not fit its trees and edges")
    texts = (
        tuple(read_labels(node.get(key))) or None for key in ("treename", "edgename", "taxaname")
    )
    orders = (_from_zero(node[key]) for key in ("order.tree", "order.edge"))
    return PhyloTables(trees, edges, edge2tree, *orders, *texts, r_extras=keep(node))  # type: ignore[arg-type, misc]


def _under_first_names(test: Node) -> Node:
    """R renames the elements T1, T2, …, and leaves their earlier names on `stat`."""
    names = distinct(test.attribute("stat").names)
    return test.with_attributes({"names": strings(names)}) if len(names) == len(test) else test


def _from_zero(positions: Node) -> Any:
    return positions.floats().astype(np.int64) - 1


def write_sbphylo(tables: PhyloTables, original: Node) -> Node:
    tree_names, edge_names = tables.trees.fit.names, tables.edges.fit.names
    trees, edges = tables.trees._ranks(), tables.edges._ranks()
    if original and original["trees"].names == list(tree_names):  # R's sort = FALSE
        trees, edges = tree_names, edge_names
    tree2edge: list[list[int]] = [[] for _ in trees]
    for edge in np.argsort(tables.order_edge):  # R lists a tree's edges in their first order
        for tree in tables.edge2tree[edge]:
            tree2edge[tree].append(edge + 1)
    parts = {
        key: write_relltest(test, original.get(key)).with_attributes({"names": strings(labels)})
        for key, test, labels in [("trees", tables.trees, trees), ("edges", tables.edges, edges)]
    }
    members = (integers(np.add(rows, 1)) for rows in tables.edge2tree)
    parts |= {
        "edge2tree": record(dict(zip(edges, members, strict=True))),
        "tree2edge": record(dict(zip(tree_names, map(integers, tree2edge), strict=True))),
        "order.tree": integers(tables.order_tree + 1, trees),
        "order.edge": integers(tables.order_edge + 1, edges),
        "invorder.tree": _inverse(tables.order_tree, tree_names),
        "invorder.edge": _inverse(tables.order_edge, edge_names),
        "treename": strings(tables.treename, trees) if tables.treename else NULL,
        "edgename": strings(tables.edgename, edges) if tables.edgename else NULL,
        "taxaname": strings(tables.taxaname) if tables.taxaname else NULL,
        "mt": NULL,
    }
    return record(parts, "sbphylo")


def _inverse(order: Any, names: tuple[str, ...]) -> Node:
    rows = np.argsort(order)
    return integers(rows + 1, [names[row] for row in rows])

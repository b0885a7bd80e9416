"""`PvClust` and `MsFit`, and R's classes `pvclust`, `sbclust` and `msfit`."""

import re

import numpy as np
import pandas as pd

from pyscaleboot.cluster.curves import MsFit
from pyscaleboot.cluster.result import PvClust
from pyscaleboot.cluster.tree import Hclust, StoredTrees
from pyscaleboot.core.errors import InputError
from pyscaleboot.core.limits import require_memory
from pyscaleboot.counts import Counts
from pyscaleboot.r.format.node import (
    NULL,
    Node,
    doubles,
    integers,
    logicals,
    record,
    sequence,
    strings,
)
from pyscaleboot.r.objects.frames import read_frame, read_labels, write_frame
from pyscaleboot.r.objects.originals import keep
from pyscaleboot.r.objects.values import carried, carrying, unmapped

_MAPPED = "hclust labels edges counts r msfit method_hclust method_dist store sb_k skipped"
_LEFT_BEHIND = "table_labels sample_sheet"  # which may hold any object of Python's
_EDGE_COLUMNS = {"au", "bp", "se.au", "se.bp", "v", "c", "pchi"}
_LAYOUT = [2, 2, 0]  # the release of pvclust whose objects ours follow; its print method asks


def read_pvclust(node: Node) -> PvClust:
    stored, more = node["hclust"], carried(node)
    hclust = _read_hclust(stored)
    n_edges = len(hclust.merge)
    labels = _labels_of(stored)
    edges = read_frame(node["edges"]).select_dtypes(["number", "bool"]).astype(float)
    r = node["r"].floats()
    hits = read_frame(node["count"]).to_numpy(float)
    msfit = tuple(map(read_msfit, node["msfit"].elements()))
    if {len(labels) - 1, len(edges), len(hits), len(msfit)} != {n_edges}:
        raise InputError(f"its labels, edges, count and msfit do not all fit {n_edges} merges")
    if missing := _EDGE_COLUMNS - set(edges):
        raise InputError(f"its edges have no column {min(missing)!r}")
    sb_k = None
    if "sbclust" in node.classes:
        order = re.search(r"k=(\d+)", " ".join(node.get("method").labels()))
        sb_k = int(order[1]) if order else 3
    if not np.array_equal(more.pop("au", ()), edges["au"], equal_nan=True):
        # R's sbpvclust may have written the edges since.
        more |= {"sb_summary": None, "sb_select": None}
    counts = Counts(hits, node["nboot"].floats(), 1 / r, runs=more.pop("runs", ()))
    # R does not count the replicates that it skips, but each of the others holds the root.
    more["skipped"] = (counts.nb - counts.hits[-1]).astype(np.int64)
    return PvClust(
        hclust=hclust,
        labels=labels,
        edges=edges.set_axis(pd.RangeIndex(1, n_edges + 1, name="edge")),
        counts=counts,
        r=r,
        msfit=msfit,
        method_hclust=stored["method"].text(),
        method_dist=next(iter(stored.get("dist.method").labels()), None),
        store=_read_store(node, n_edges),
        sb_k=sb_k,
        r_extras=keep(node),
        **more,
    )


def _labels_of(hclust: Node) -> tuple[str, ...]:
    numbers = map(str, range(1, len(hclust["height"]) + 2))
    return tuple(read_labels(hclust.get("labels")) or numbers)


def _read_hclust(node: Node) -> Hclust:
    return Hclust(node["merge"].floats().astype(np.int64), node["height"].floats())


def _read_store(node: Node, n_edges: int) -> tuple[StoredTrees, ...] | None:
    scales = node.get("store").elements()
    if not any(map(len, scales)):
        return None
    stores = []
    for trees, nboot in zip(scales, np.resize(node["nboot"].floats(), len(scales)), strict=True):
        size = max(int(nboot), len(trees))  # R leaves out skipped replicates at the end
        require_memory("its stored trees", 16 * size * n_edges)
        merge, height = np.zeros((size, n_edges, 2), np.int32), np.zeros((size, n_edges))
        for replicate, tree in enumerate(trees.elements()):
            if tree:
                merge[replicate], height[replicate] = (
                    tree["merge"].floats(),
                    tree["height"].floats(),
                )
        stores.append(StoredTrees(merge, height))
    return tuple(stores)


def write_pvclust(tree: PvClust, original: Node) -> Node:
    counts = tree.counts
    as_read = bool(original) and tree.labels == _labels_of(original["hclust"])
    shared = {
        "labels": NULL if as_read else strings(tree.labels),
        "method": strings(tree.method_hclust),
        "call": NULL if original else _call("pyscaleboot"),
        "dist.method": strings(tree.method_dist) if tree.method_dist else NULL,
    }
    columns = [f"r{scale + 1}" for scale in range(len(tree.r))]
    parts = {
        "hclust": _write_hclust(tree.hclust, shared),
        "edges": write_frame(tree.edges.reset_index(drop=True)),
        "count": write_frame(pd.DataFrame(counts.hits, columns=columns)),
        "msfit": sequence((write_msfit(fit, NULL) for fit in tree.msfit), "mslist"),
        "nboot": doubles(counts.nb),
        "r": doubles(tree.r),
        "store": sequence(
            _write_store(trees, shared) for trees in tree.store or [()] * len(tree.r)
        ),
    }
    if not original:
        parts["version"] = sequence([integers(_LAYOUT)], "package_version", "numeric_version")
    if tree.sb_k is None:
        node = record(parts, "pvclust")
    else:
        method = strings(["scaleboot", f"k={tree.sb_k}"])
        node = record(parts | {"method": method}, "sbclust", "pvclust")
    more = {"runs": counts.runs, **unmapped(tree, f"{_MAPPED} {_LEFT_BEHIND}")}
    if tree.sb_summary is not None:
        more["au"] = tree.edges["au"].to_numpy()
    return carrying(node, more, is_ours=not original)


def _call(function: str) -> Node:
    return Node("language", [("", Node("symbol", function))])


def _write_hclust(hclust: Hclust, shared: dict[str, Node]) -> Node:
    parts = {
        "merge": integers(hclust.merge),
        "height": doubles(hclust.height),
        "order": integers(hclust.order + 1),
    }
    return record(parts | shared, "hclust")


def _write_store(stored: StoredTrees | tuple[()], shared: dict[str, Node]) -> Node:
    trees = [stored[replicate] for replicate in range(len(stored))]
    while trees and trees[-1] is None:
        trees.pop()
    return sequence(NULL if tree is None else _write_hclust(tree, shared) for tree in trees)


def read_msfit(node: Node) -> MsFit:
    p, se, coef = (
        dict(zip(node[key].names, node[key].floats().tolist(), strict=True))
        for key in ("p", "se", "coef")
    )
    fit = (p, se, coef, int(node["df"].number()), node["rss"].number(), node["pchi"].number())
    if not node.get("use"):
        return MsFit(*fit)
    return MsFit(*fit, node["use"].floats() != 0, node["r"].floats(), node["zz"].floats())


def write_msfit(fit: MsFit, original: Node) -> Node:
    named = {"p": fit.p, "se": fit.se, "coef": fit.coef}
    parts = {key: doubles(list(values.values()), values) for key, values in named.items()}
    parts |= {"df": doubles(fit.df), "rss": doubles(fit.rss), "pchi": doubles(fit.pchi)}
    if fit.use is not None:
        parts |= {"use": logicals(fit.use), "r": doubles(fit.r), "zz": doubles(fit.zz)}
    return record(parts, "msfit")

"""The geometry and numbers of the page's dendrogram, which explorer.html draws as SVG."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pyscaleboot.cluster import support, text
from pyscaleboot.cluster.picks import pvpick
from pyscaleboot.cluster.plots.dendrogram import Dendrogram
from pyscaleboot.cluster.plots.groups import Grouping, leaf_groups
from pyscaleboot.cluster.result import PvClust
from pyscaleboot.core.errors import some
from pyscaleboot.display.cells import display_width, printable
from pyscaleboot.display.drawing.figures import PVALUE_COLOURS

# In pixels.
_ROW, _TOP, _LEFT, _TREE, _STRIP, _LETTER = 17, 40, 30, 560, 12, 7.4
_NUMBER = 40  # room at the right for the number of a boxed edge
_BOX_MARGIN = 28  # room in a box for the p-value, to the left of the fork
_SHEET_SHAPE = 1.45  # the most height per width of a part of the tree on paper
_MOST_UNSCROLLED_LEAVES = 100
_MOST_MEMBERS_IN_A_TIP = 8
_STOPS = np.arange(1, 100) / 100  # of the slider


class Leaf(NamedTuple):
    label: str
    y: float
    groups: list[tuple[str, str]]  # per grouping: its level and colour, or two empty strings


class Branch(NamedTuple):
    edge: int
    path: str
    x: float
    y: float
    box: tuple[float, float, float] | None  # left, top and height, if it is picked
    percent: str
    tip: str


@dataclass(frozen=True)
class Explorer:
    """Leaves are in the order drawn. `data` is what page.js reads."""

    rule: text.Rule
    caption: str
    leaves: list[Leaf]
    branches: list[Branch]
    groupings: list[Grouping]
    ticks: list[tuple[float, str]]
    label_x: float
    width: float
    height: float
    data: dict[str, Any]

    row, top, strip = _ROW, _TOP, _STRIP

    @property
    def sheets(self) -> list[tuple[float, float]]:
        """The top and height of each page of a long tree, which on a screen scrolls instead."""
        if len(self.leaves) <= _MOST_UNSCROLLED_LEAVES:
            return []
        step = int(_SHEET_SHAPE * self.width / _ROW)
        cuts = [_TOP + _ROW * first for first in range(step, len(self.leaves), step)]
        return [(top, end - top) for top, end in pairwise([0, *cuts, self.height])]


def explorer_of(picture: Dendrogram) -> Explorer:
    tree, rule, tips_x = picture.tree, picture.rule, _LEFT + _TREE
    shape, n_leaves, edges = tree.hclust, len(tree.labels), tree.edges
    labels = [printable(tree.labels[leaf]) for leaf in shape.order]
    spans, children = shape.spans.tolist(), shape.children.tolist()
    x, ticks = _depths(shape.height)
    x = [float(tips_x)] * n_leaves + x
    y = [_TOP + _ROW * (first + 0.5) for first, _ in spans[:n_leaves]]
    parents = [len(x) - 1] * len(x)
    for node, (left, right) in enumerate(children, n_leaves):
        y.append(round((y[left] + y[right]) / 2, 1))
        parents[left] = parents[right] = node

    values = {
        pv: (edges[pv] if rule.adjust is None else support.adjusted(tree, pv, rule.adjust)).tolist()
        for pv in PVALUE_COLOURS
        if pv in edges
    }
    picked = set(pvpick(tree, rule.alpha, rule.pv, adjust=rule.adjust).edges)
    unsettled = set(rule.unsettled(tree))
    branches, records = [], []
    for row, details in enumerate(_details(tree, rule)):
        node, edge, (left, right) = n_leaves + row, row + 1, children[row]
        (first, end), is_root = spans[node], edge == len(children)
        stem = x[node] - 12 if is_root else x[parents[node]]
        # Each branch is the line that leads to its cluster, the fork, and the lines to its leaves.
        path = f"M{stem} {y[node]}H{x[node]}M{x[node]} {y[left]}V{y[right]}"
        path += "".join(f"M{x[node]} {y[c]}H{x[c]}" for c in (left, right) if c < n_leaves)
        box = (
            round(max(x[node] - _BOX_MARGIN, 1), 1),
            _TOP + _ROW * first + 1,
            _ROW * (end - first) - 2,
        )
        value = values[rule.pv][row]
        percent = "" if is_root else _percent(value) + ("?" if edge in unsettled else "")
        members = some(labels[first:end], _MOST_MEMBERS_IN_A_TIP)
        tip = f"Edge {edge}. {'. '.join(details)}. Members: {members}"
        branches.append(
            Branch(edge, path, x[node], y[node], box if edge in picked else None, percent, tip)
        )
        records.append(
            {
                "span": spans[node],
                "parent": parents[node] - n_leaves,
                "box": box,
                "details": details,
            }
        )

    groupings = leaf_groups(tree, picture.groups)
    label_x = tips_x + 5 + _STRIP * len(groupings)
    leaves = [
        Leaf(label, y[leaf], [_group_of(grouping, leaf) for grouping in groupings])
        for leaf, label in zip(shape.order.tolist(), labels, strict=True)
    ]
    data = {
        "edges": records,
        "values": {
            pv: [None if np.isnan(p) else p for p in column] for pv, column in values.items()
        },
        "colours": {pv: PVALUE_COLOURS[pv] for pv in values},
        "unsettled": {
            pv: {
                f"{stop:.10g}": text.Rule(stop, pv, rule.adjust).unsettled(tree)
                for stop in (*_STOPS.tolist(), rule.alpha)
            }
            for pv in values
        },
        "adjusted": f" after {rule.adjust}" if rule.adjust else "",
        "root_x": _LEFT,
        "tips_x": tips_x,
        "box_margin": _BOX_MARGIN,
    }
    width = round(label_x + _LETTER * max(map(display_width, labels)) + _NUMBER)
    height = _TOP + _ROW * n_leaves + 6
    caption = printable(picture.caption)
    return Explorer(rule, caption, leaves, branches, groupings, ticks, label_x, width, height, data)


def _depths(heights: Any) -> tuple[list[float], list[tuple[float, str]]]:
    """Where each merge lies, with the root at the left, and the ticks of an axis that passes it."""
    from matplotlib.ticker import MaxNLocator

    heights = np.nan_to_num(heights, posinf=0.0, neginf=0.0)
    low, high = min(0.0, heights.min()), heights.max()
    ticks = np.array(MaxNLocator(7).tick_values(low, high if high > low else low + 1))
    ticks = ticks[ticks >= low]
    high = max(high, ticks[-1])

    def place(values: Any) -> list[float]:
        return list((_LEFT + _TREE * (high - values) / (high - low)).round(1).tolist())

    return place(heights), list(zip(place(ticks), (f"{tick:.4g}" for tick in ticks), strict=True))


def _details(tree: PvClust, rule: text.Rule) -> list[list[str]]:
    """For each edge, the lines that tell of it."""
    table = text.main_table(tree, rule)
    cells = {column.heading: column.texts() for column in table.columns()}
    cells = {
        name: [t.replace(" (", " (standard error ") for t in texts] for name, texts in cells.items()
    }
    names = [name for name in ("au", "bp", "si", "au.adj", "si.adj") if name in cells]
    lines = []
    for row, status in enumerate(cells["status"]):
        # Whether an edge is unsettled changes with the threshold, so the script says that.
        words = [word for word in status.split(", ") if word not in ("ok", "unsettled")]
        meanings = [table.meanings.get(word, word) for word in words]
        lines.append(
            [
                f"{name[:2].upper()}{' adjusted' if '.' in name else ''} {cells[name][row]}"
                for name in names
            ]
            + [meaning[0].upper() + meaning[1:] for meaning in meanings]
        )
    return lines


def _percent(value: float) -> str:
    return "" if np.isnan(value) else str(int(100 * value + 0.5))


def _group_of(grouping: Grouping, leaf: int) -> tuple[str, str]:
    code = grouping.codes[leaf]
    return (printable(grouping.levels[code]), grouping.colours[code]) if code >= 0 else ("", "")

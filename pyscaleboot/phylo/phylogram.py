"""Drawing a Newick tree with texts on its edges. There is no recursion, since trees can be deep."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from newick import TokenType

from pyscaleboot.core.errors import InputError, listing, warn
from pyscaleboot.display.drawing.figures import literal
from pyscaleboot.display.drawing.spacing import (
    DIGIT,
    base_font,
    one_line,
    points,
    settle,
    shortened,
    widths,
)
from pyscaleboot.phylo.clades import LABELS, spelled_as, tokens, unquoted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Row = Sequence[tuple[str, str]]  # the texts of one edge, each with its colour
_SMALLEST_FONT = 2.5


@dataclass(eq=False)
class Node:
    parent: Node | None = None
    children: list[Node] = field(default_factory=list)
    taxon: str = ""
    length: float = math.nan  # of the branch above
    x: float = 0.0
    y: float = 0.0


def parsed(newick: str, taxa: Sequence[str]) -> Node:
    """The root of a tree that `find_edges` has accepted."""
    root = node = Node()
    previous, known = None, set(taxa)
    for token in tokens(newick):
        kind = token.type
        if kind in (TokenType.OBRACE, TokenType.COMMA):
            node = Node(node if kind is TokenType.OBRACE else node.parent)
            node.parent.children.append(node)  # type: ignore[union-attr]
        elif kind is TokenType.CBRACE:
            node = node.parent or root
        elif kind in LABELS and previous is TokenType.COLON:
            node.length = _length(token.char)
        elif kind in LABELS and previous in (TokenType.OBRACE, TokenType.COMMA):
            node.taxon = spelled_as(unquoted(token), known)
        previous = previous if kind is TokenType.COMMENT else kind
    return root


def rooted(root: Node, outgroup: Sequence[str]) -> Node:
    """The same tree, with its root halfway along the branch that leads to `outgroup`."""
    clades = _clades(root)
    taxa = clades[root]
    wanted = frozenset(spelled_as(name, taxa) for name in outgroup)
    if unknown := wanted - taxa:
        raise InputError(
            f"outgroup must be among the taxa, {listing(sorted(taxa), 10)}; "
            f"got {listing(sorted(unknown))}"
        )
    below = next((n for n in clades if n.parent and clades[n] in (wanted, taxa - wanted)), None)
    if below is None:
        raise InputError(f"the outgroup {listing(sorted(wanted))} is not a clade of the best tree")
    top, node, length = Node(children=[below]), below.parent, below.length / 2
    above, came_from = top, below
    below.parent, below.length = top, length
    while node is not None:  # turn round each branch on the way to the old root
        node.children.remove(came_from)
        above.children.append(node)
        onward, node.parent = node.parent, above
        length, node.length = node.length, length
        above, came_from, node = node, node, onward
    if len(root.children) == 1 and root.parent:  # the old root was a mere bend
        (only,) = root.children
        only.parent, only.length = root.parent, only.length + root.length
        root.parent.children[root.parent.children.index(root)] = only
    if clades[below] == wanted:
        top.children.reverse()  # the outgroup goes at the bottom
    return top


def draw(ax: Axes, root: Node, rows: Mapping[frozenset[str], Row]) -> bool:
    """`rows` is keyed by the taxa on either side of an edge, and is written after its node.

    Gives whether there was room for any text.
    """
    from matplotlib.collections import LineCollection

    nodes, clades = _downward(root), _clades(root)
    leaves = [node for node in nodes if not node.children]
    to_scale = _lay_out(nodes, leaves)
    depth = max(leaf.x for leaf in leaves)
    ax.spines[:].set_visible(False)
    ax.grid(False)
    ax.yaxis.tick_right()
    ax.tick_params(length=0)
    ax.set(
        xticks=[], yticks=[], ylim=(len(leaves) - 0.4 + to_scale * (0.5 + len(leaves) / 40), -0.6)
    )
    settle(ax)
    width, height = points(ax)
    pitch = 0.9 * height / abs(np.diff(ax.get_ylim())[0])
    font = min(base_font(), pitch / 1.1)
    if not (labelled := font >= _SMALLEST_FONT):
        warn(f"{len(leaves):,} taxa are too many to label here; use taller axes or figsize")
        rows = {}
    else:
        names = [one_line(leaf.taxon) for leaf in leaves]
        font = min(font, max(0.45 * width / widths(names).max(), 6))
        names = shortened(names, 0.46 * width / font)
        ax.set_yticks(range(len(names)), names, size=font, **literal(*names))
    settle(ax)

    font, width = min(0.8 * base_font(), 0.75 * pitch), points(ax)[0]
    left, written = dict(rows), {}
    for node in nodes[1:]:  # the two branches at a root are one edge, which is labelled once
        sides = clades[node], clades[root] - clades[node]
        if node.children and (side := next((s for s in sides if s in left), None)):
            written[node] = left.pop(side)
    lengths = {node: sum(_slot(text) for text, _ in row) + 0.8 for node, row in written.items()}
    font = min(font, 0.6 * width / max(lengths.values(), default=1))
    end = max([depth, *(node.x / (1 - font * n / width) for node, n in lengths.items())])
    ax.set_xlim(-0.01 * end, 1.01 * end)

    lines = [[(n.parent.x, n.parent.y), (n.parent.x, n.y), (n.x, n.y)] for n in nodes if n.parent]
    leaders = [[(leaf.x, leaf.y), (1.01 * end, leaf.y)] for leaf in leaves if labelled]
    thickness = float(np.interp(pitch, [1, 12], [0.3, 1]))
    ax.add_collection(LineCollection(leaders, colors="0.7", linewidths=0.6, linestyles=":"), False)
    ax.add_collection(LineCollection(lines, colors="0.15", linewidths=thickness, gid="tree"), False)
    for node, row in written.items():
        offset = 0.5
        for text, ink in row:
            style: dict[str, Any] = {
                "size": font,
                "color": ink,
                "in_layout": False,
                **literal(text),
            }
            style |= {"textcoords": "offset points", "va": "center_baseline"}
            ax.annotate(text, (node.x, node.y), (font * offset, 0), **style)
            offset += _slot(text)
    if to_scale:
        bar = 10.0 ** math.floor(math.log10(depth / 2))
        y = ax.get_ylim()[0] - 0.3
        ax.plot([0, bar], [y, y], color="0.15", lw=1, gid="scale")
        style = {"textcoords": "offset points", "va": "center", "size": 0.8 * base_font()}
        ax.annotate(f"{bar:g}", (bar, y), (3, 0), **style)
    return labelled


def _slot(text: str) -> float:
    return max(DIGIT * len(text), widths([text])[0]) + 0.4


def _length(text: str) -> float:
    try:
        return max(float(text), 0.0)
    except ValueError:
        return math.nan


def _downward(root: Node) -> list[Node]:
    """Parents before children, and leaves from top to bottom."""
    found, waiting = [], [root]
    while waiting:
        found.append(node := waiting.pop())
        waiting.extend(reversed(node.children))
    return found


def _clades(root: Node) -> dict[Node, frozenset[str]]:
    clades: dict[Node, frozenset[str]] = {}
    for node in reversed(_downward(root)):
        below = [clades[child] for child in node.children] or [frozenset([node.taxon])]
        clades[node] = frozenset().union(*below)
    return clades


def _lay_out(nodes: list[Node], leaves: list[Node]) -> bool:
    """Whether branch lengths are to scale.

    A node stands in a gap between two of its children, which no other node uses.
    """
    total = sum(node.length for node in nodes[1:])
    to_scale = math.isfinite(total) and total > 0
    first, levels = {leaf: row for row, leaf in enumerate(leaves)}, dict.fromkeys(leaves, 0)
    for node in reversed(nodes):
        if not (children := node.children):
            node.y = first[node]
            continue
        first[node], levels[node] = first[children[0]], 1 + max(levels[c] for c in children)
        node.y = first[children[len(children) // 2]] - 0.5 if children[1:] else children[0].y
    for node in nodes:
        if node.parent:
            node.x = node.parent.x + node.length if to_scale else levels[nodes[0]] - levels[node]
    return to_scale

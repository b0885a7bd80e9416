"""Drawing Newick trees: one with texts on its edges, or several with the edges that differ."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pyscaleboot.core.errors import InputError, listing, warn
from pyscaleboot.display.drawing.figures import COLOURS, literal
from pyscaleboot.display.drawing.spacing import (
    DIGIT,
    base_font,
    lay_out,
    one_line,
    points,
    shortened,
    widths,
)
from pyscaleboot.phylo.clades import require_taxa, spelled_as
from pyscaleboot.phylo.newick import Node, parsed, quoted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Taxa = frozenset[str]
Row = Sequence[tuple[str, str]]  # the texts of one edge, each with its colour
Point = tuple[float, float]

_SMALLEST_FONT = 2.5
_MOST_UNFOLDED = 12  # taxa; in larger trees, a clade on which all rivals agree becomes one tip
_TITLE_ROWS = 2.2  # the room above a sketch, counted in tips


@dataclass(frozen=True)
class Sketch:
    """One of several rival trees."""

    name: str
    subtitle: str
    root: Node
    marked: Mapping[Node, str]  # the nodes below the edges that differ, with those edges' names


def tree_of(newick: str, taxa: Collection[str]) -> Node:
    """The root of a tree that `find_edges` has accepted, with its leaves spelled as in `taxa`."""
    root, known = parsed(newick), set(taxa)
    for leaf in root.leaves():
        leaf.label = quoted(spelled_as(leaf.name, known))
    return root


def clades_of(root: Node) -> dict[Node, Taxa]:
    clades: dict[Node, Taxa] = {}
    for node in root.upward():
        below = [clades[child] for child in node.children] or [frozenset([node.name])]
        clades[node] = frozenset().union(*below)
    return clades


def rooted(root: Node, outgroup: Iterable[str]) -> Node:
    """The same nodes, with their root halfway along the branch that leads to `outgroup`."""
    clades = clades_of(root)
    wanted = require_taxa("outgroup", outgroup, clades[root])
    parents = {child: node for node in clades for child in node.children}
    sides = wanted, clades[root] - wanted
    below = next((node for node in parents if clades[node] in sides), None)
    if below is None:
        raise InputError(f"the outgroup {listing(sorted(wanted))} is not a clade of the best tree")
    below.length = length = below.length / 2
    top = above = Node([below])
    came_from = below
    while (node := parents.get(came_from)) is not None:  # turn round each branch up to the old root
        node.children.remove(came_from)
        above.children.append(node)
        length, node.length = node.length, length
        if node is root and len(root.children) == 1:  # which was a mere bend
            above.children[-1] = root.children[0]
            root.children[0].length += root.length
        above = came_from = node
    if clades[below] == wanted:
        top.children.reverse()  # the outgroup goes at the bottom
    return top


def draw(ax: Axes, root: Node, rows: Mapping[Taxa, Row]) -> bool:
    """`rows` is keyed by the taxa on either side of an edge, and is written after its node.

    Gives whether there was room for any text.
    """
    from matplotlib.collections import LineCollection

    total_length = sum(node.length for node in root.downward()[1:])
    to_scale = math.isfinite(total_length) and total_length > 0
    leaves, place = root.leaves(), _places(root, to_scale)
    depth = max(x for x, _ in place.values())
    _bare(ax)
    ax.yaxis.tick_right()
    room_for_bar = 0.5 + len(leaves) / 40 if to_scale else 0
    ax.set_ylim(len(leaves) - 0.4 + room_for_bar, -0.6)
    lay_out(ax)
    pitch = 0.9 * points(ax)[1] / abs(np.diff(ax.get_ylim())[0])
    labelled = _name_leaves(ax, leaves, pitch)
    lay_out(ax)

    font, width = min(0.8 * base_font(), 0.75 * pitch), points(ax)[0]
    written = _rows_of_nodes(root, rows) if labelled else {}
    lengths = {node: sum(_slot(text) for text, _ in row) + 0.8 for node, row in written.items()}
    font = min(font, 0.6 * width / max(lengths.values(), default=1))
    end = max([depth, *(place[node][0] / (1 - font * n / width) for node, n in lengths.items())])
    ax.set_xlim(-0.01 * end, 1.01 * end)

    lines = list(_branches(root, place).values())
    leaders = [[place[leaf], (1.01 * end, place[leaf][1])] for leaf in leaves if labelled]
    thickness = float(np.interp(pitch, [1, 12], [0.3, 1]))
    ax.add_collection(LineCollection(leaders, colors="0.7", linewidths=0.6, linestyles=":"), False)
    ax.add_collection(LineCollection(lines, colors="0.15", linewidths=thickness, gid="tree"), False)
    for node, row in written.items():
        _write_row(ax, row, place[node], font)
    if to_scale:
        _scale_bar(ax, depth)
    return labelled


def _name_leaves(ax: Axes, leaves: Sequence[Node], pitch: float) -> bool:
    """Gives whether there was room."""
    font, width = min(base_font(), pitch / 1.1), points(ax)[0]
    if font < _SMALLEST_FONT:
        warn(f"{len(leaves):,} taxa are too many to label here; use taller axes or figsize")
        return False
    names = [one_line(leaf.name) for leaf in leaves]
    font = min(font, max(0.45 * width / widths(names).max(), 6))
    names = shortened(names, 0.46 * width / font)
    ax.set_yticks(range(len(names)), names, size=font, **literal(*names))
    return True


def _rows_of_nodes(root: Node, rows: Mapping[Taxa, Row]) -> dict[Node, Row]:
    """The two branches at a root are one edge, which is labelled once."""
    clades, left, written = clades_of(root), dict(rows), {}
    for node in root.downward()[1:]:
        sides = clades[node], clades[root] - clades[node]
        if node.children and (side := next((s for s in sides if s in left), None)):
            written[node] = left.pop(side)
    return written


def _write_row(ax: Axes, row: Row, point: Point, font: float) -> None:
    style: dict[str, Any] = {"textcoords": "offset points", "va": "center_baseline", "size": font}
    offset = 0.5
    for text, ink in row:
        ax.annotate(
            text, point, (font * offset, 0), color=ink, in_layout=False, **style, **literal(text)
        )
        offset += _slot(text)


def _scale_bar(ax: Axes, depth: float) -> None:
    bar, y = 10.0 ** math.floor(math.log10(depth / 2)), ax.get_ylim()[0] - 0.3
    ax.plot([0, bar], [y, y], color="0.15", lw=1, gid="scale")
    size = 0.8 * base_font()
    ax.annotate(f"{bar:g}", (bar, y), (3, 0), textcoords="offset points", va="center", size=size)


def _slot(text: str) -> float:
    return max(DIGIT * len(text), widths([text])[0]) + 0.4


def _branches(root: Node, place: Mapping[Node, Point]) -> dict[Node, list[Point]]:
    """The line from each node's parent to the node."""
    return {
        child: [place[node], (place[node][0], place[child][1]), place[child]]
        for node in root.downward()
        for child in node.children
    }


def _places(root: Node, to_scale: bool) -> dict[Node, Point]:
    """Leaves take the rows 0, 1, …. A node stands in a gap between two of its children.

    No other node uses that gap, so there is room in it for the node's texts.
    """
    first = {leaf: row for row, leaf in enumerate(root.leaves())}
    y, levels = {leaf: float(row) for leaf, row in first.items()}, dict.fromkeys(first, 0)
    for node in root.upward():
        if children := node.children:
            first[node], levels[node] = first[children[0]], 1 + max(levels[c] for c in children)
            y[node] = first[children[len(children) // 2]] - 0.5 if children[1:] else y[children[0]]
    x = {root: 0.0}
    for node in root.downward():
        for child in node.children:
            x[child] = x[node] + (child.length if to_scale else levels[node] - levels[child])
    return {node: (x[node], y[node]) for node in x}


def sketches(
    trees: Mapping[tuple[str, str], Node], edge_names: Mapping[Taxa, str], outgroup: Sequence[str]
) -> list[Sketch]:
    """Trees by their names and subtitles, the best first, all rooted and ordered like the best."""
    best = next(iter(trees.values()))
    taxa = clades_of(best)[best]
    sides = [_sides(root) for root in trees.values()]
    shared = set.intersection(*sides)
    disputed = set.union(*sides) - shared
    # Such a clade is the same in every tree, down to its tips.
    agreed = {clade for clade in shared if not any(side < clade for side in disputed)}
    if not disputed:
        agreed = {clade for clade in agreed if 2 * len(clade) <= len(taxa)}
    if outgroup:
        base = require_taxa("outgroup", outgroup, taxa)
    else:
        last = best.leaves()[-1].name
        base = max((clade for clade in agreed if last in clade), key=len)

    found: list[Sketch] = []
    for ((name, subtitle), tree), own in zip(trees.items(), sides, strict=True):
        root = rooted(tree, base if base in own or not found else [min(base)])
        if not found:
            row_of = {leaf.name: row for row, leaf in enumerate(root.leaves())}
        differing, marked = own - (sides[0] if found else shared), {}
        for node, clade in (clades := clades_of(root)).items():
            node.children.sort(key=lambda child: min(row_of[taxon] for taxon in clades[child]))
            if clade in differing:
                marked[node] = edge_names.get(clade) or edge_names.get(taxa - clade, "")
            elif disputed and len(taxa) > _MOST_UNFOLDED and node.children and clade in agreed:
                first = min(clade, key=row_of.__getitem__)
                node.children, node.label = [], quoted(f"{first} + {len(clade) - 1:,} more")
        found.append(Sketch(name, subtitle, root, marked))
    return found


def _sides(root: Node) -> set[Taxa]:
    """The taxa on each side of each branch."""
    clades = clades_of(root)
    below = {clade for clade in clades.values() if clade != clades[root]}
    return below | {clades[root] - clade for clade in below}


def draw_sketches(ax: Axes, rivals: Sequence[Sketch], across: int) -> None:
    """In a grid on one Axes. Each cell is 1 wide, and each tip takes a row."""
    from matplotlib.collections import LineCollection

    cell_height = _TITLE_ROWS + 1 + max(len(rival.root.leaves()) for rival in rivals)
    height = math.ceil(len(rivals) / across) * cell_height
    _bare(ax)
    ax.set(xlim=(0, across), ylim=(height - 0.5, -0.8))
    lay_out(ax)
    cell_width, pitch = points(ax) / (across, height)
    font = min(0.9 * base_font(), pitch / 1.15, cell_width / 15)
    longest = max(widths([leaf.name for leaf in rival.root.leaves()]).max() for rival in rivals)
    tree_width = max(0.9 - (longest + 0.4) * font / cell_width, 0.35)

    def write(text: str, x: float, y: float, room: float, size: float = font, **style: Any) -> None:
        (text,) = shortened([one_line(text)], room * cell_width / size)
        style |= literal(text)
        ax.text(x, y, text, size=size, va="center_baseline", in_layout=False, **style)

    for position, rival in enumerate(rivals):
        left, top = position % across + 0.01, position // across * cell_height
        write(rival.name, left, top, 0.95, weight="bold")
        write(rival.subtitle, left, top + 1, 0.95)
        place = _places(rival.root, to_scale=False)
        step = tree_width / max(x for x, _ in place.values())
        place = {n: (left + step * x, top + _TITLE_ROWS + y) for n, (x, y) in place.items()}
        branches = _branches(rival.root, place)
        ax.add_collection(LineCollection([*branches.values()], colors="0.15", linewidths=0.8))
        ink = COLOURS[1] if position else COLOURS[0]
        thick = [branches[node][1:] for node in rival.marked]
        ax.add_collection(LineCollection(thick, colors=ink, linewidths=3, gid=f"differs{position}"))
        for node, name in rival.marked.items():
            x, y = place[node]
            write(name, x + 0.012, y, 1, 0.85 * font, color=ink)
        for leaf in rival.root.leaves():
            write(leaf.name, place[leaf][0] + 0.02, place[leaf][1], 0.95 - tree_width)


def _bare(ax: Axes) -> None:
    ax.spines[:].set_visible(False)
    ax.grid(False)
    ax.tick_params(length=0)
    ax.set(xticks=[], yticks=[])

"""What marks the picked clusters of a drawn tree, and the legends above it."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from pyscaleboot.cluster.picks import Picks
from pyscaleboot.cluster.plots.groups import Grouping
from pyscaleboot.cluster.plots.shape import Shape
from pyscaleboot.display.drawing.colours import tint
from pyscaleboot.display.drawing.figures import literal
from pyscaleboot.display.drawing.spacing import legend_above, points, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Neighbours differ clearly, and none looks like a p-value's colour.
_CLUSTER_COLOURS = ("#7570B3", "#E6AB02", "#E7298A", "#17BECF", "#A6761D")


@dataclass
class Drawing:
    """A dendrogram on its axes, which keep it so that `pvrect` can add to it."""

    ax: Axes
    shape: Shape
    inks: dict[str, str]
    groupings: list[Grouping]
    title: str
    font: float  # of the legends
    width: float = 0.0  # points that the legends may take
    overhang: float = 0.0  # points of names, over which the legends may run
    least_rise: float = 0.0  # points that the title must clear
    floor: float = 0.0  # the height at which boxes end
    clearance: float = 0.0  # the height that numbers take above a merge
    pitch: float = 10.0  # points from one tip to the next
    columns: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)
    rules: dict[str, Any] = field(default_factory=dict)  # label: an artist that stands for it
    own_boxes: list[Any] = field(default_factory=list)
    legends: list[Any] = field(default_factory=list)

    @property
    def line_width(self) -> float:
        return float(np.interp(self.pitch, [0.5, 3, 9, 20], [0.25, 0.45, 0.8, 1.1]))


def draw_branches(drawing: Drawing, picks: Picks | None, coloured: bool) -> None:
    """The tree, its folded clusters and, if `coloured`, a colour for each picked cluster."""
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D
    from matplotlib.patches import Polygon

    ax, shape, width = drawing.ax, drawing.shape, drawing.line_width
    nodes = [shape.n_leaves + edge - 1 for edge in (picks.edges if picks else ())]
    nodes.sort(key=lambda node: shape.spans[node, 0])
    palette = _CLUSTER_COLOURS if coloured else [drawing.inks["box"]]
    inks = dict(zip(nodes, cycle(palette)))
    colours, widths = np.full(len(shape.height), "0.15", object), np.full(len(shape.height), width)
    for node in nodes if coloured else ():
        colours[shape.within(node)], widths[shape.within(node)] = inks[node], 1.6 * width
    rows = shape.n_leaves + np.flatnonzero(shape.forked)
    style: dict[str, Any] = {"colors": list(colours[rows]), "linewidths": widths[rows]}
    style |= {"capstyle": "projecting"}
    lines = LineCollection(list(shape.forks()), gid="tree", clip_on=False, in_layout=False, **style)
    ax.add_collection(lines, autolim=False)
    for node in shape.folded:
        place = shape.place[node]
        heights = [shape.height[node], *[shape.ends[int(place)]] * 2]
        corners = shape.xy(heights, [place, place - 0.45, place + 0.45])
        wedge = Polygon(corners, color=tint(inks[node], 0.25), linewidth=width, gid="collapsed")
        drawing.rules[picks.rule if picks else ""] = ax.add_patch(wedge)
    if picks and coloured and not shape.folded:
        drawing.rules[f"coloured: {picks.rule}"] = Line2D([], [], color=_CLUSTER_COLOURS[0], lw=1.6)


def draw_leaders(drawing: Drawing) -> None:
    """Dotted lines from height zero to the names."""
    from matplotlib.collections import LineCollection

    shape = drawing.shape
    leaders = shape.xy([shape.base, drawing.floor], np.arange(len(shape.tips))[:, None])
    style: dict[str, Any] = {"colors": "0.6", "linewidths": drawing.line_width, "linestyles": ":"}
    drawing.ax.add_collection(LineCollection(list(leaders), gid="leaders", **style), autolim=False)


def highlight(drawing: Drawing, picks: Picks, style: str, ink: str) -> list[Any]:
    """A "box" around each picked cluster, or "lines" over its branches."""
    from matplotlib.collections import LineCollection
    from matplotlib.patches import Rectangle

    ax, shape = drawing.ax, drawing.shape
    marks: list[Any] = []
    for edge in picks.edges:
        node = shape.n_leaves + edge - 1
        if edge not in shape.edges:  # it lies inside a folded cluster
            continue
        if style == "lines":
            forks, width = list(shape.forks(node)), 2 * drawing.line_width
            lines = LineCollection(forks, colors=ink, linewidths=width, label=picks.rule)
            lines.set_gid("picked")
            marks.append(ax.add_collection(lines, autolim=False))
        else:
            start, stop = shape.slots[node]
            top = shape.height[shape.within(node)].max()
            parent = shape.height[shape.n_leaves + (shape.children == node).any(axis=1).argmax()]
            over_numbers = 0 < drawing.clearance < parent - top
            top += drawing.clearance if over_numbers else 0.004 * (shape.top - shape.base)
            # On its side, the gap next to a box holds another edge's numbers.
            margin = 0.44 if shape.upright or shape.hanging or node in shape.folded else 0.17
            near, far = shape.xy([drawing.floor, top], [start - margin, stop - 1 + margin])
            box = Rectangle(tuple(near), *(far - near), label=picks.rule)
            box.set_zorder(0.5 + 0.4 / (stop - start))  # a box within a box lies on top
            box.set(facecolor=tint(ink, 0.1), edgecolor=ink)
            box.set(linewidth=min(0.6, drawing.line_width), clip_on=False, in_layout=False)
            marks.append(ax.add_patch(box))
    if marks:
        drawing.rules[picks.rule] = marks[0]
    return marks


def remove_own_boxes(drawing: Drawing) -> None:
    drawing.rules = {k: mark for k, mark in drawing.rules.items() if mark not in drawing.own_boxes}
    while drawing.own_boxes:
        drawing.own_boxes.pop().remove()


def draw_heading(drawing: Drawing) -> None:
    """From the tree upwards: the legends, and the title."""
    ax, rise = drawing.ax, draw_legends(drawing)
    if title := ax.get_title() or drawing.title:
        size = 1.3 * drawing.font
        lines, pad = wrapped(title, points(ax)[0] / size), max(rise, drawing.least_rise) + 4
        ax.set_title(lines, size=size, y=1, pad=pad, **literal(lines))


def draw_legends(drawing: Drawing) -> float:
    """The key to numbers and marks, and above it each grouping. Gives their height in points."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    ax, font = drawing.ax, drawing.font
    while drawing.legends:
        drawing.legends.pop().remove()
    inks = {_heading(name): drawing.inks[name] for name in drawing.columns}
    key = {k: Line2D([], [], color=c, marker="s", ms=0.55 * font, ls="") for k, c in inks.items()}
    key |= drawing.rules
    stack: list[tuple[str | None, dict[str, Any]]] = [("; ".join(drawing.notes) or None, key)]
    for grouping in reversed(drawing.groupings):
        pairs = zip(grouping.levels, grouping.colours, strict=True)
        stack.append((grouping.name, {level: Patch(color=ink) for level, ink in pairs}))
    rise = 1.0
    for title, entries in stack:
        if entries:
            box, height = legend_above(ax, entries, font, drawing.width, rise=rise, title=title)
            rise += height + 1
            drawing.legends.append(box)
            if entries is key:
                box.get_title().set(color="0.35", text=wrapped(title or "", drawing.width / font))
                rise += 1.2 * font * box.get_title().get_text().count("\n")
                for text in box.get_texts():
                    text.set_color(inks.get(text.get_text(), "0.15"))
    for box in drawing.legends[1:]:  # axes hold one legend, and any number of other artists
        ax.add_artist(box).set_clip_on(False)
    ax.legend_ = next(iter(drawing.legends), None)
    return rise


def _heading(name: str) -> str:
    return name if name == "edge" else f"{name.upper()} %"

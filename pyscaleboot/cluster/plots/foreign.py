"""Marking a dendrogram that SciPy or seaborn drew, whose shape is read back from its lines."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from pyscaleboot.cluster.plots import marks, numbers
from pyscaleboot.cluster.plots.shape import Shape
from pyscaleboot.cluster.result import PvClust
from pyscaleboot.cluster.tree import Hclust
from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.display.drawing.spacing import base_font, lay_out, points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIRST, _STEP = 5.0, 10.0  # SciPy puts its leaves at 5, 15, 25 and so on
_SAME_HEIGHT = 1e-7  # as a share of the tree's height; programs round their distances differently


class _ScipyShape(Shape):
    def __init__(self, hclust: Hclust, upright: bool) -> None:
        super().__init__(hclust, upright=True)  # so that every stem stands halfway
        self.upright, self.stems_in_gaps = upright, False

    def xy(self, height: Any, place: Any) -> Floats:
        return super().xy(height, _FIRST + _STEP * np.asarray(place))


@dataclass
class Overlay(marks.Drawing):
    """Our marks on another program's tree, which keeps its own title and legend."""

    texts: list[Any] = field(default_factory=list)

    def print_numbers(self, shown: numbers.Numbers) -> None:
        """In place of any that were printed before."""
        while self.texts:
            self.texts.pop().remove()
        fonts = numbers.fonts_for(self.pitch, self.shape.upright)
        layout = numbers.arrange(self.ax, self.shape, shown, None, fonts)
        self.texts = numbers.draw_numbers(self.ax, self.shape, shown, layout)
        self.columns, self.notes = layout.columns, numbers.notes(shown, layout)
        if self.shape.upright and not self.ax.yaxis_inverted():
            self.clearance = 1.3 * layout.font * np.ptp(self.ax.get_ylim()) / points(self.ax)[1]

    def draw_key(self) -> None:
        """Numbers need a key. Boxes alone get none, as in R."""
        if not self.columns:
            return
        ax, theirs = self.ax, self.ax.get_legend()
        rise = marks.draw_legends(self)
        (key,) = self.legends
        ax.add_artist(key).set_clip_on(False)
        ax.legend_ = theirs
        if ax.yaxis_inverted():  # above it are the leaves' names, or a clustermap's colour bar
            key.set_loc("upper left")
            key.set_bbox_to_anchor((0, 0), ax.transAxes)
        elif title := ax.get_title():
            ax.set_title(title, fontproperties=ax.title.get_fontproperties(), pad=rise + 4)


def has_dendrogram(ax: Axes) -> bool:
    return len(_forks(ax)[0]) > 0


def overlay(ax: Axes, tree: PvClust) -> Overlay | None:
    """None unless `ax` shows the clusters of `tree`, in any order and orientation."""
    forks, upright = _forks(ax)
    if len(forks) != len(tree.hclust.merge) or (drawn := _tree_of(forks)) is None:
        return None
    # Ticks may name the leaves, number them from 0 as SciPy does, or be of the user's own wording.
    ticks = _tick_labels(ax, upright, len(tree.labels))
    for names in (tree.labels, [str(leaf) for leaf in range(len(tree.labels))], ()):
        leaf_of = {name: leaf for leaf, name in enumerate(names)}
        if not names or (ticks and set(ticks.values()) <= leaf_of.keys()):
            known = {slot: leaf_of[text] for slot, text in ticks.items() if names}
            if (arranged := _arranged(tree.hclust, *drawn, known)) is not None:
                return _overlay(ax, _ScipyShape(arranged, upright))
            if names is tree.labels and not all(text.isdigit() for text in ticks.values()):
                return None  # its heights may agree, but its names say that it is another tree
    return None


def _overlay(ax: Axes, shape: Shape) -> Overlay:
    if ax.figure.figure.get_layout_engine() is not None and ax.axison:
        lay_out(ax)
    ends = ax.transData.transform(shape.xy(0.0, [0, 1]))
    pitch = float(np.hypot(*(ends[1] - ends[0]))) * 72 / ax.figure.dpi
    font = 0.75 * base_font()
    return Overlay(ax, shape, dict(numbers.INKS), [], "", font, points(ax)[0], pitch=pitch)


def _forks(ax: Axes) -> tuple[Floats, bool]:
    """Merges × four corners × (place, height), and whether the leaves lie side by side."""
    from matplotlib.collections import LineCollection

    lines = [
        line
        for group in ax.collections
        if isinstance(group, LineCollection) and group.get_gid() not in ("tree", "picked")
        for line in group.get_segments()
    ]
    corners = np.reshape([line for line in lines if len(line) == 4], (-1, 4, 2))
    for upright, forks in ((True, corners), (False, corners[..., ::-1])):
        place, height = forks[..., 0], forks[..., 1]
        legs = (place[:, 0] == place[:, 1]) & (place[:, 2] == place[:, 3])
        is_fork = legs & (height[:, 1] == height[:, 2]) & (place[:, 1] != place[:, 2])
        if is_fork.any():
            return forks[is_fork], upright
    return corners[:0], True


def _tree_of(forks: Floats) -> tuple[Ints, Floats] | None:
    """The children and height of each merge, with leaves numbered as they stand."""
    n_leaves = len(forks) + 1
    feet = {
        ((left[0] + right[0]) / 2, top[1]): sorted([tuple(left), tuple(right)])
        for left, top, _, right in forks.tolist()
    }
    heads = list(feet.keys() - {foot for pair in feet.values() for foot in pair})[:1]
    children = []
    for head in heads:  # the list grows from the root down, and the nodes are numbered backwards
        for foot in feet[head]:
            if foot in feet and foot not in heads:
                heads.append(foot)
                children.append(2 * n_leaves - 1 - len(heads))
            else:
                children.append((foot[0] - _FIRST) / _STEP)
    if sorted(children) != list(range(2 * n_leaves - 2)):
        return None
    return np.reshape(children, (-1, 2))[::-1].astype(np.int64), np.array(heads)[::-1, 1]


def _tick_labels(ax: Axes, upright: bool, n_leaves: int) -> dict[int, str]:
    """The texts at the leaves, by place. A clustermap has them on its heat map."""
    heatmaps = [
        panel
        for panel in ax.figure.axes
        if np.allclose(_extent(panel, upright), _extent(ax, upright))
        and sorted(panel.get_xlim() if upright else panel.get_ylim()) == [0, n_leaves]
    ]
    for panel, step in [(ax, _STEP), *((panel, 1.0) for panel in heatmaps)]:
        axis = panel.xaxis if upright else panel.yaxis
        slots = np.asarray(axis.get_ticklocs()) / step - 0.5
        texts = [label.get_text() for label in axis.get_ticklabels()]
        if texts and len(texts) == len(slots) and np.isin(slots, np.arange(n_leaves)).all():
            return dict(zip(slots.astype(int).tolist(), texts, strict=True))
    return {}


def _extent(ax: Axes, upright: bool) -> Any:
    return ax.get_position().intervalx if upright else ax.get_position().intervaly


def _arranged(
    ours: Hclust, children: Ints, heights: Floats, known: dict[int, int]
) -> Hclust | None:
    """Our tree with the drawn order and heights, or None if the two trees differ.

    `known` has the leaf at some places. Unless it has all, the heights must tell the merges apart.
    """
    n_leaves, own_heights = len(children) + 1, np.maximum(ours.height, 0)
    rising, slack = np.sort(own_heights), _SAME_HEIGHT * own_heights.max()
    steps = (rising[1:] + rising[:-1])[np.diff(rising) > slack] / 2
    if len(known) == n_leaves:
        steps = steps[:0]
    elif not np.allclose(np.sort(heights), rising, rtol=0, atol=slack):
        return None

    kinds: dict[Any, int] = {}

    def kinds_of(leaves: list[int], pairs: Ints, levels: Floats) -> list[int]:
        """A number for each node, the same for subtrees that cannot be told apart."""
        found = [kinds.setdefault(leaf, len(kinds)) for leaf in leaves]
        for pair, level in zip(pairs.tolist(), steps.searchsorted(levels).tolist(), strict=True):
            found.append(kinds.setdefault((level, *sorted(found[i] for i in pair)), len(kinds)))
        return found

    named, own_children = set(known.values()), ours.children
    drawn = kinds_of([known.get(slot, -1) for slot in range(n_leaves)], children, heights)
    own = kinds_of([i if i in named else -1 for i in range(n_leaves)], own_children, own_heights)
    if drawn[-1] != own[-1]:
        return None
    merge, height = np.array(ours.merge), np.empty(n_leaves - 1)
    twins = [(n_leaves - 2, n_leaves - 2)]  # rows of our merges and of the drawn ones
    for row, drawn_row in twins:
        pair, height[row] = own_children[row], heights[drawn_row]
        if own[pair[0]] != drawn[children[drawn_row, 0]]:
            pair, merge[row] = pair[::-1], ours.merge[row, ::-1]
        below = zip(pair - n_leaves, children[drawn_row] - n_leaves, strict=True)
        twins += [rows for rows in below if rows[0] >= 0]
    return Hclust(merge, height)

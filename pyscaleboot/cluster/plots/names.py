"""The names of the leaves: how large they can be, and where they stand."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from pyscaleboot.cluster.plots.groups import Grouping, as_list, indexed_by_leaf
from pyscaleboot.cluster.plots.shape import Shape
from pyscaleboot.cluster.result import PvClust
from pyscaleboot.core.arguments import Floats, unexpected
from pyscaleboot.core.errors import some
from pyscaleboot.display.drawing.colours import legible
from pyscaleboot.display.drawing.figures import literal
from pyscaleboot.display.drawing.spacing import base_font, one_line, shortened, widths

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LINE = 1.15  # the room that a name needs from its neighbour, in font sizes
SMALLEST = 2.5  # points; it can still be read in a PDF
PAD = 3.0  # points between a leaf and its name
_SMALL = 4.0  # below this, names go into two rows
_SHRUNK_FOR_LENGTH = 6.0  # a long name shrinks so far before it loses its middle
_SHARE, _ENOUGH_FOR_TREE = 0.38, 380  # names get this share, or all but so many points


@dataclass(frozen=True)
class Names:
    """No `texts` means that none are drawn."""

    texts: list[str]
    font: float
    staggered: bool = False

    @property
    def lengths(self) -> Floats:
        return self.font * widths(self.texts)


def leaf_names(tree: PvClust, labels: Any) -> list[str] | None:
    """The `labels` of `PvClust.plot`, in the order of the data."""
    leaves = list(tree.labels)
    if labels is False:
        return None
    if labels is None or labels is True:
        labels = leaves
    elif isinstance(labels, Mapping | pd.Series):
        table = indexed_by_leaf("labels", pd.Series(labels, dtype=object).to_frame(), leaves)
        new = table.iloc[:, 0].dropna()
        labels = [new.get(leaf, leaf) for leaf in leaves]
    elif callable(labels):
        labels = [labels(leaf) for leaf in leaves]
    listed = as_list(labels)
    if len(listed) != len(leaves) or isinstance(labels, pd.DataFrame):
        expected = f"a name for each of the {len(leaves):,} leaves, a mapping, a function or False"
        raise unexpected("labels", expected, labels)
    return [one_line(label) for label in listed]


def tip_names(shape: Shape, names: list[str] | None) -> list[str]:
    if names is None:
        return []
    return [some([names[leaf] for leaf in leaves], 1) for leaves in shape.members]


def fitted(
    texts: list[str], pitch: float, length: float, asked: float | None, may_stagger: bool
) -> Names:
    """The names for leaves `pitch` apart, where tree and names share `length`."""
    room = max(_SHARE * length, length - _ENOUGH_FOR_TREE)
    longest = widths(texts).max(initial=1)
    if asked:
        font, staggered = asked, may_stagger and asked * LINE > 1.05 * pitch
    else:
        font = min(base_font(), pitch / LINE, max(room / longest, _SHRUNK_FOR_LENGTH))
        # The line to a name of the far row runs between two of the near row.
        in_two_rows = min(1.55 * pitch, _SHRUNK_FOR_LENGTH, max(room / 2 / longest, _SMALL))
        staggered = may_stagger and font < _SMALL and in_two_rows > 1.15 * font
        font = in_two_rows if staggered else font
    if not texts or (font < SMALLEST and not asked):
        return Names([], font)
    return Names(shortened(texts, room / (1 + staggered) / font + 1e-6), font, staggered)


def inks(shape: Shape, groupings: list[Grouping]) -> list[str]:
    """Each tip has the colour of its group in the first grouping."""
    found = []
    for leaves in shape.members:
        code, *others = set(groupings[0].codes[leaves]) if groupings else {-1}
        found.append("black" if others or code < 0 else legible(groupings[0].colours[code]))
    return found


def draw_aligned(ax: Axes, shape: Shape, names: Names, colours: list[str]) -> None:
    """As tick labels, so that the figure's layout makes room for them."""
    axis = ax.xaxis if shape.upright else ax.yaxis
    style = {"size": names.font, "rotation": 90 * shape.upright, **literal(*names.texts)}
    axis.set_tick_params(length=0, pad=PAD)
    axis.set_ticks(range(len(names.texts)), names.texts, **style)
    ticks = axis.get_major_ticks() if names.texts else []
    for tick, ink in zip(ticks, colours, strict=False):
        label = tick.label1 if shape.upright else tick.label2
        label.set_color(ink)
        if shape.upright:
            label.set(rotation_mode="anchor", ha="right", va="center_baseline")
    if names.staggered:
        reach = names.lengths[::2].max() + 2 * PAD
        for tick in ticks[1::2]:
            line, label = (
                (tick.tick1line, tick.label1) if shape.upright else (tick.tick2line, tick.label2)
            )
            line.set(markersize=reach - 1, markeredgewidth=0.25, markeredgecolor="0.6")
            label.set_transform(label.get_transform() + _away(ax, shape, reach - PAD))


def draw_hanging(ax: Axes, shape: Shape, names: Names, colours: list[str]) -> None:
    style: dict[str, Any] = {"size": names.font, "in_layout": False, **literal(*names.texts)}
    style |= {"transform": ax.transData + _away(ax, shape, PAD), "gid": "leaf"}
    style |= {"rotation": 90, "ha": "right"} if shape.upright else {"ha": "left"}
    for place, (text, ink) in enumerate(zip(names.texts, colours, strict=False)):
        x, y = shape.xy(shape.ends[place], place)
        ax.text(x, y, text, color=ink, va="center_baseline", rotation_mode="anchor", **style)


def _away(ax: Axes, shape: Shape, distance: float) -> Any:
    """A shift by so many points away from the root."""
    from matplotlib.transforms import ScaledTranslation

    x, y = (0, -distance / 72) if shape.upright else (distance / 72, 0)
    return ScaledTranslation(x, y, ax.figure.dpi_scale_trans)

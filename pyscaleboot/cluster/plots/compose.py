"""Sharing the axes among the tree, its numbers, the strips, the heat map and the names."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyscaleboot.cluster.picks import Picks
from pyscaleboot.cluster.plots import heatmap, marks, names, numbers
from pyscaleboot.cluster.plots.groups import Grouping
from pyscaleboot.cluster.plots.shape import Shape
from pyscaleboot.core.errors import warn
from pyscaleboot.display.drawing.figures import literal
from pyscaleboot.display.drawing.spacing import (
    base_font,
    lay_out,
    margin_font,
    points,
    widths,
    wrapped,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LONGEST = 60.0  # inches
_SMALLEST_NAMED_BAND = 4.0  # points


@dataclass(frozen=True)
class Content:
    """The checked arguments of `PvClust.plot`."""

    shape_for: Callable[[float], Shape]  # takes hang
    hang: float | None
    names: list[str] | None
    numbers: numbers.Numbers
    picks: Picks | None
    color_branches: bool
    groupings: list[Grouping]
    heatmap: pd.DataFrame | None
    name_font: float | None
    number_font: float | None
    main: str
    xlab: str
    sub: str
    ylab: str


def natural_size(
    texts: list[str], count: int, upright: bool, has_heatmap: bool, font: float | None = None
) -> tuple[float, float]:
    """Inches that keep the type legible, for `count` tips."""
    pitches = [0.5, 0.2, 0.125] if upright else [0.28, 0.17, 0.125]
    pitch = max(np.interp(count, [10, 40, 200], pitches), names.LINE * (font or 0) / 70)
    labels = min(widths(texts).max(initial=0) * (font or base_font()) / 72, 5.0)
    along = float(min(count * pitch + 1.2 + 0.6 * has_heatmap, LONGEST))
    if upright:
        return max(along, 4.5), 3.8 + min(count / 40, 3.0) + labels + 2.5 * has_heatmap
    return 5.5 + min(count / 100, 2.0) + labels + 3.0 * has_heatmap, along


def compose(ax: Axes, content: Content) -> marks.Drawing:
    shape = content.shape_for(-1)
    upright, count = shape.upright, len(shape.tips)
    texts = names.tip_names(shape, content.names)
    font = margin_font(ax)
    drawing = marks.Drawing(ax, shape, content.numbers.inks, content.groupings, content.main, font)
    caption = _frame(drawing, content)

    # Names and legends take room from the tree, whose size in turn decides theirs.
    drawing.columns, drawing.notes = tuple(content.numbers.columns), numbers.notes(content.numbers)
    if content.picks:
        drawing.rules = {content.picks.rule: _blank()}
    _fit_margins(drawing, content, caption, 0.75)
    drawing.pitch, length = _measure(ax, shape)
    hang = content.hang
    if hang is None:
        bare = not content.groupings and content.heatmap is None and not shape.folded
        hang = 0.1 if upright and bare and drawing.pitch >= 4 * names.LINE else -1
    shape = drawing.shape = content.shape_for(hang)
    inks = names.inks(shape, content.groupings)
    label = names.fitted(texts, 0.97 * drawing.pitch, length, content.name_font, hang < 0)
    if hang < 0:
        names.draw_aligned(ax, shape, label, inks)
        drawing.overhang = 0.0 if upright else 0.9 * label.lengths.max(initial=0)
    _fit_margins(drawing, content, caption)

    drawing.pitch, length = _measure(ax, shape)
    fonts = numbers.fonts_for(drawing.pitch, upright, content.number_font)
    hanging = label if hang >= 0 else None
    _divide(drawing, content, hanging, fonts[0], length)
    for _ in range(3):  # a note on what is left out may itself take a line
        _fit_margins(drawing, content, caption)
        layout = numbers.arrange(ax, shape, content.numbers, hanging, fonts)
        wanted = layout.columns, numbers.notes(content.numbers, layout)
        if wanted == (drawing.columns, drawing.notes):
            break
        drawing.columns, drawing.notes = wanted

    drawing.rules = {}
    marks.draw_branches(drawing, content.picks, content.color_branches)
    if hanging:
        names.draw_hanging(ax, shape, hanging, inks)
    elif drawing.floor < shape.base:
        marks.draw_leaders(drawing)
    numbers.draw_numbers(ax, shape, content.numbers, layout)
    if content.picks and not (content.color_branches or shape.folded):
        drawing.own_boxes = marks.highlight(drawing, content.picks, "box", drawing.inks["box"])
    marks.draw_heading(drawing)
    _warn_about_names(texts, label, count, drawing.pitch, upright)
    return drawing


def _blank() -> Any:
    from matplotlib.patches import Patch

    return Patch()


def _measure(ax: Axes, shape: Shape) -> tuple[float, float]:
    """Points from one tip to the next, and points from the root to the far end."""
    along, across = points(ax) if shape.upright else points(ax)[::-1]
    return float(along / (len(shape.tips) + 0.4)), float(across)


def _frame(drawing: marks.Drawing, content: Content) -> Any:
    """The axes with no tree. Gives the text that stands under their label."""
    ax, shape, font = drawing.ax, drawing.shape, drawing.font
    places, heights = (-0.7, len(shape.tips) - 0.3), (shape.base, shape.top)
    ax.grid(False)
    ax.minorticks_off()
    ax.spines[["top", "right", "bottom" if shape.upright else "left"]].set_visible(False)
    if shape.upright:
        ax.set(xticks=[], xlim=places, ylim=heights)
    else:
        ax.yaxis.tick_right()
        ax.set(yticks=[], ylim=places[::-1], xlim=heights[::-1])
    axis = ax.yaxis if shape.upright else ax.xaxis
    axis.set_tick_params(labelsize=font, length=0.4 * font, pad=0.3 * font)
    axis.set_label_text(content.ylab, size=1.1 * font, **literal(content.ylab))
    ax.xaxis.labelpad = 0.4 * font
    style: dict[str, Any] = {"xycoords": (ax.transAxes, ax.xaxis.label), "ha": "center"}
    style |= {"textcoords": "offset points", "va": "top", "size": font, "gid": "caption"}
    return ax.annotate(
        "", (0.5, 0), (0, -0.2 * font), **style, **literal(content.xlab, content.sub)
    )


def _fit_margins(
    drawing: marks.Drawing, content: Content, caption: Any, share: float = 1.0
) -> None:
    """Break the texts around the axes to their width, and lay the figure out."""
    ax, font, upright = drawing.ax, drawing.font, drawing.shape.upright
    lay_out(ax)
    width = points(ax)[0] * (1.0 if upright else share)
    if upright:
        ax.set_xlabel(wrapped(content.xlab, width / font), size=font, **literal(content.xlab))
        lines = [content.sub]
    else:
        lines = [line for line in (content.xlab, content.sub) if line]
        lines = ["    ".join(lines)] if widths(lines).sum() + 2 < width / font else lines
    caption.set_text(wrapped("\n".join(lines), width / font))
    drawing.width = width + drawing.overhang
    if content.heatmap is not None and not upright:
        drawing.width, drawing.least_rise = width * (1 - heatmap.SHARE), heatmap.BAR_HEIGHT
    marks.draw_heading(drawing)
    lay_out(ax)


def _divide(
    drawing: marks.Drawing,
    content: Content,
    hanging: names.Names | None,
    font: float,
    length: float,
) -> None:
    """Set the scale of heights, and draw what lies beyond the tips."""
    from matplotlib.ticker import MaxNLocator

    ax, shape = drawing.ax, drawing.shape
    strip = min(heatmap.STRIP, 0.25 * length / (len(content.groupings) or 1))
    beyond = strip * len(content.groupings) + heatmap.SHARE * length * (content.heatmap is not None)
    headroom = 1.4 * font if shape.upright else 0.02 * length
    room = length - beyond - headroom - 2 * bool(beyond)

    # Each thing that hangs from a height needs so many points beyond it.
    heights, needs = shape.ends, np.zeros(len(shape.ends))
    if hanging and hanging.texts:
        needs = hanging.lengths + 2 * names.PAD
    if len(content.groupings) > 1 or content.heatmap is not None:
        needs = np.maximum(needs, 0.8 * drawing.font)  # keeps the last tick clear of bands' names
    if not shape.upright and len(shape.edges) and drawing.pitch > font:
        heights = np.append(heights, shape.height[shape.n_leaves + shape.edges - 1].min())
        needs = np.append(needs, min(content.numbers.room(font), 0.4 * room))
    with np.errstate(divide="ignore"):
        scale = ((room - np.minimum(needs, 0.85 * room)) / (shape.top - heights)).min()
    scale = scale if np.isfinite(scale) else 0.15 * room / (shape.top - shape.base)  # points a unit
    top, drawing.floor = shape.top + headroom / scale, shape.top - room / scale
    end = top - length / scale
    drawing.clearance = 1.3 * font / scale if shape.upright and content.numbers.columns else 0.0

    low = max(shape.base, shape.ends.min())
    bins = int(np.clip((top - low) * scale / (drawing.font * (2.5 if shape.upright else 5)), 2, 6))
    ticks = np.array(MaxNLocator(bins, steps=[1, 2, 2.5, 5, 10]).tick_values(low, top))
    ticks = ticks[(low - 1e-9 * (top - low) <= ticks) & (ticks <= top)]
    middle = ((low + top) / 2 - end) / (top - end)
    if shape.upright:
        ax.set(yticks=ticks, ylim=(end, top))
        ax.yaxis.label.set_y(middle)
    else:
        ax.set(xticks=ticks, xlim=(top, end))
        ax.xaxis.label.set_x(1 - middle)
    ax.spines["left" if shape.upright else "bottom"].set_bounds(low, top)

    near, bands, size = drawing.floor - 2 / scale, [], min(drawing.font - 1, 0.85 * strip)
    for grouping in content.groupings:
        heatmap.draw_strip(ax, shape, grouping, near, near - (strip - 1) / scale)
        if len(content.groupings) > 1 and size >= _SMALLEST_NAMED_BAND:
            bands.append((near - (strip - 1) / 2 / scale, grouping.name))
        near -= strip / scale
    if (values := content.heatmap) is not None:
        image = heatmap.draw_heatmap(ax, shape, values, near, end)
        heatmap.add_colour_bar(ax, shape, image, str(values.index.name), drawing.font)
        step = (near - end) / values.shape[1]
        if (fitting := step * scale / names.LINE) >= _SMALLEST_NAMED_BAND:
            bands += [(near - (i + 0.5) * step, name) for i, name in enumerate(values)]
            size = min(size, fitting)
    if bands:
        heatmap.name_bands(ax, shape, bands, size)


def _warn_about_names(
    texts: list[str], label: names.Names, count: int, pitch: float, upright: bool
) -> None:
    larger = f"{'wider' if upright else 'taller'} axes or figsize"
    if texts and not label.texts:
        warn(f"{count:,} leaves are too many to name here; use {larger}, or collapse=True")
    elif label.texts and label.font > 1.05 * pitch * (1 + label.staggered):
        warn(f"the names overlap at this cex; leave it out, or use {larger}")
    elif len(set(label.texts)) < len(set(texts)):
        warn("some long names look alike once shortened; use a larger figsize, or shorter labels")

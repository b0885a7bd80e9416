"""Measuring text and axes, so that what is drawn fits the page. Lengths are in points."""

from __future__ import annotations

import functools
import itertools
import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pyscaleboot.core.arguments import Floats
from pyscaleboot.display.drawing.figures import font_family, legend, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend

DIGIT = 0.66  # the width of a digit, in font sizes
_MEASURED_AT = 10.0
_SLACK = 1.04  # screens round each letter to whole pixels


def base_font() -> float:
    """The size of names where there is room: 9 points, unless the user's style says otherwise."""
    from matplotlib import rcParams

    return 0.9 * float(rcParams["font.size"])


def margin_font(ax: Axes) -> float:
    """The size of legends and ticks, which shrink a little on small axes."""
    return float(np.clip(min(points(ax) / (36, 16)), 0.65 * base_font(), 0.89 * base_font()))


def points(ax: Axes) -> Floats:
    """The width and height of the axes."""
    return np.array(ax.get_window_extent().size) * 72 / ax.figure.dpi


def lay_out(ax: Axes) -> None:
    """Run the figure's layout now. Without one, make room on the page for the labels of `ax`."""
    from matplotlib.transforms import Bbox

    figure: Any = ax.figure.figure
    if (engine := figure.get_layout_engine()) is not None and not _is_placeholder(engine):
        engine.execute(figure)
        return
    margin = 1.2 * base_font() * figure.dpi / 72  # as tight_layout leaves
    page, inner = figure.bbox.padded(-margin), ax.get_window_extent()
    outer: Any = ax.get_tightbbox(for_layout_only=True)
    low = inner.min + np.maximum(page.min - outer.min, 0)
    high = inner.max - np.maximum(outer.max - page.max, 0)
    size = np.array(inner.size)
    if (high - low <= 0.2 * size).any() or (high - low > size - 0.5).all():
        return
    if ax.get_subplotspec() is not None and ax.figure is figure:
        # Margins keep the panels in line, and are what a later tight_layout starts from.
        (left, bottom), (right, top) = (
            np.array([low - inner.min, inner.max - high]) / figure.bbox.size
        )
        old = figure.subplotpars
        if old.left + left < old.right - right and old.bottom + bottom < old.top - top:
            figure.subplots_adjust(
                old.left + left, old.bottom + bottom, old.right - right, old.top - top
            )
    else:
        ax.set_position(Bbox([low, high]).transformed(ax.figure.transSubfigure.inverted()))


def one_line(label: object) -> str:
    return re.sub(r"[\x00-\x1f\x7f]+", " ", str(label))


def widths(texts: Sequence[str]) -> Floats:
    """In font sizes."""
    from matplotlib import rcParams

    settings: Any = rcParams
    family = tuple(font_family(*texts)[0])
    face = tuple(settings.get(f"font.{family[0]}", ()))
    return np.array([sum(_advance(letter, family, face) for letter in text) for text in texts])


def shortened(texts: Sequence[str], most: float) -> list[str]:
    """Texts of at most `most` font sizes. The middle goes, since the ends tell samples apart."""
    short = list(texts)
    for row in np.flatnonzero(widths(texts) > most).tolist():
        text = texts[row]
        for keep in range(min(len(text) - 1, int(4 * most)), 1, -1):
            short[row] = text[: (keep + 1) // 2] + "…" + text[-(keep // 2) :]
            if widths([short[row]])[0] <= most:
                break
    return short


def wrapped(text: str, most: float) -> str:
    """`text` broken between words into lines of at most `most` font sizes."""
    lines = []
    for paragraph in text.split("\n"):
        first, *rest = shortened(paragraph.split(" "), most)
        lines.append(first)
        for word in rest:
            if widths([f"{lines[-1]} {word}"])[0] <= most:
                lines[-1] += f" {word}"
            else:
                lines.append(word)
    return "\n".join(lines)


def legend_above(
    ax: Axes,
    entries: dict[str, Any],
    font: float,
    width: float,
    *,
    rise: float = 0.0,
    title: str | None = None,
) -> tuple[Legend, float]:
    """A legend of label: handle, `rise` above the axes and in as many rows as `width` needs.

    Gives its height too.
    """
    from matplotlib.transforms import offset_copy

    labels = shortened([one_line(label) for label in entries], width / font - 2)
    handles, count = list(entries.values()), len(entries)
    needs = font * (widths(labels) + 2.3)
    columns = next(
        n
        for n in range(count, 0, -1)
        if n == 1 or sum(needs[i::n].max() for i in range(n)) <= width + 0.9 * font
    )
    order = [i for column in range(columns) for i in range(column, count, columns)]  # by rows
    figure: Any = ax.figure.figure
    box = legend(
        ax,
        [handles[i] for i in order],
        [labels[i] for i in order],
        title=title and shortened([one_line(title)], width / font)[0],
        title_fontproperties={"size": font},
        alignment="left",
        loc="lower left",
        bbox_to_anchor=(0, 1),
        bbox_transform=offset_copy(ax.transAxes, figure, 0, rise, "points"),
        ncols=columns,
        fontsize=font,
        frameon=False,
        borderaxespad=0,
        borderpad=0.2,
        labelspacing=0.25,
        handlelength=1.0,
        handletextpad=0.4,
        columnspacing=0.9,
    )
    rows = math.ceil(count / columns) + bool(title)
    return box, max(box.get_window_extent().height * 72 / figure.dpi, rows * font)


class Occupied:
    """Rectangles (left, bottom, right, top) that further text must keep clear of."""

    def __init__(self, boxes: Any = ()) -> None:
        self.boxes = np.reshape(np.array(boxes, dtype=float), (-1, 4))

    def hit(self, boxes: Any) -> bool:
        return any(
            ((self.boxes[:, :2] < box[2:]) & (self.boxes[:, 2:] > box[:2])).all(axis=1).any()
            for box in np.reshape(boxes, (-1, 4))
        )

    def add(self, boxes: Any) -> None:
        self.boxes = np.vstack([self.boxes, np.reshape(boxes, (-1, 4))])


def label_points(ax: Axes, labels: Sequence[tuple[str, float, float, str]], font: float) -> None:
    """Write each (text, x, y, colour) near its point, first come first served, if there is room."""
    lay_out(ax)
    scale = 72 / ax.figure.dpi
    spots = ax.transData.transform(np.reshape([label[1:3] for label in labels], (-1, 2))) * scale
    taken, bounds = Occupied(np.hstack([spots - 2, spots + 2])), np.array(ax.bbox.extents) * scale
    ways = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)])
    for (text, x, y, ink), spot in zip(labels, spots, strict=True):
        half = font * np.array([widths([text])[0] + 0.2, 1.1]) / 2
        for reach, way in itertools.product((2.1, 9, 17, 26), ways):
            shift = way * (half + reach)
            box = np.concatenate([spot + shift - half, spot + shift + half])
            if (box[:2] > bounds[:2]).all() and (box[2:] < bounds[2:]).all() and not taken.hit(box):
                line = {"arrowstyle": "-", "lw": 0.4, "color": "0.5", "shrinkA": 0, "shrinkB": 2}
                style = {
                    "size": font,
                    "color": ink,
                    "ha": "center",
                    "va": "center",
                    **literal(text),
                }
                style |= {"arrowprops": line if reach > 3 else None, "in_layout": False}
                ax.annotate(text, (x, y), tuple(shift), textcoords="offset points", **style)
                taken.add(box)
                break


def _is_placeholder(engine: object) -> bool:
    """`tight_layout()` leaves an engine that does nothing."""
    from matplotlib.layout_engine import PlaceHolderLayoutEngine

    return isinstance(engine, PlaceHolderLayoutEngine)


@functools.lru_cache(maxsize=8192)
def _advance(letter: str, family: tuple[str, ...], face: tuple[str, ...]) -> float:
    """`face` is what a generic family such as "serif" now means, and only keys the cache."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(family=list(family), size=_MEASURED_AT)
    with_it, without = (
        text_to_path.get_text_width_height_descent(text, font, False)[0]
        for text in (f"|{letter}|", "||")
    )
    return float(_SLACK * (with_it - without) / _MEASURED_AT)

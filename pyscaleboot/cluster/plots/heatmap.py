"""What lies between the tips and their names: strips of group colours, and the heat map."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyscaleboot.cluster.methods import DISTANCES
from pyscaleboot.cluster.plots.groups import Grouping
from pyscaleboot.cluster.plots.shape import Shape
from pyscaleboot.cluster.preparation import replayed
from pyscaleboot.cluster.result import PvClust
from pyscaleboot.core.errors import InputError
from pyscaleboot.display.drawing.figures import literal
from pyscaleboot.display.drawing.spacing import one_line, points, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage

SHARE = 0.4  # of the length of the axes
STRIP = 8.0  # points
BAR_HEIGHT = 34.0  # points, with its ticks and label
_LONGEST_NAME = 10  # font sizes
_MISSING = "0.7"


def heatmap_values(tree: PvClust, data: Any) -> pd.DataFrame:
    """Leaves × observations, on the scale that the distance saw."""
    objects = replayed(tree, data, "heatmap")
    values = pd.DataFrame(objects.values.T, objects.labels, objects.observations)
    if set(tree.labels) <= set(objects.labels):
        values = values.loc[list(tree.labels)]
    elif len(values) != len(tree.labels):  # renamed leaves are matched by position
        raise InputError(
            f"heatmap must be the clustered table, with {len(tree.labels):,} {tree.cluster}; "
            f"got {len(values):,}"
        )
    metric = DISTANCES.get(tree.method_dist or "")
    if correlated := metric is not None and metric.is_correlation:
        values = values.sub(values.mean(axis=1), axis=0).div(values.std(axis=1), axis=0)
    scale = tree.preparation.scale if tree.preparation else None
    if correlated or tree.standardize:
        scale = f"Standard score of {scale}" if scale else "Standard score"
    return values.rename_axis(scale or "Value")


def draw_strip(ax: Axes, shape: Shape, grouping: Grouping, near: float, far: float) -> None:
    """A folded cluster shares its cell among its leaves."""
    from matplotlib.collections import PolyCollection

    cells, inks = [], []
    for place, leaves in enumerate(shape.members):
        codes, counts = np.unique(grouping.codes[leaves], return_counts=True)
        stops = place - 0.5 + np.cumsum(counts) / len(leaves)
        for code, start, stop in zip(codes, stops - counts / len(leaves), stops, strict=True):
            if code >= 0:
                cells.append(shape.xy([near, far, far, near], [start, start, stop, stop]))
                inks.append(grouping.colours[code])
    strip = PolyCollection(cells, facecolors=inks, edgecolors="face", linewidths=0.2, gid="strip")
    ax.add_collection(strip, autolim=False)


def draw_heatmap(
    ax: Axes, shape: Shape, values: pd.DataFrame, near: float, far: float
) -> AxesImage:
    """A folded cluster shows the mean of its leaves."""
    from matplotlib import colormaps

    low, high = np.nanpercentile(values, [1, 99])  # so that an outlier does not wash out the rest
    if low == high:
        low, high = np.nanmin(values), np.nanmax(values)
    if signed := low < 0 < high:
        high = max(-low, high)
        low = -high
    tips = np.repeat(np.arange(len(shape.tips)), [len(leaves) for leaves in shape.members])
    cells = values.iloc[np.concatenate(shape.members)].groupby(tips).mean().to_numpy()
    last = len(cells) - 0.5
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    image = ax.imshow(
        cells.T if shape.upright else cells,
        colormaps["RdBu_r" if signed else "viridis"].with_extremes(bad=_MISSING),
        vmin=low,
        vmax=high,
        extent=(-0.5, last, far, near) if shape.upright else (near, far, last, -0.5),
        origin="upper",
        aspect="auto",
        interpolation="nearest",
    )
    ax.set(**limits)
    return image


def name_bands(ax: Axes, shape: Shape, names: list[tuple[float, str]], font: float) -> None:
    """Label strips and observations at their heights."""
    texts = shortened([one_line(name) for _, name in names], _LONGEST_NAME)
    axis = ax.yaxis if shape.upright else ax.xaxis
    style = {"size": font, "rotation": 0 if shape.upright else 90, **literal(*texts)}
    axis.set_ticks([height for height, _ in names], texts, minor=True, **style)
    axis.set_tick_params(which="minor", length=0)


def add_colour_bar(ax: Axes, shape: Shape, image: AxesImage, label: str, font: float) -> None:
    """Beside the heat map, on the side where the names are not."""
    width, height = points(ax)
    if shape.upright:
        slot = ax.inset_axes((1 + 3 / width, 0.1 * SHARE, 6 / width, 0.8 * SHARE))
    else:
        slot = ax.inset_axes((1 - 0.85 * SHARE, 1 + 3 / height, 0.7 * SHARE, 6 / height))
    location = "right" if shape.upright else "top"
    ax.figure.colorbar(image, slot, location=location, extend="both").set_label(label, size=font)
    slot.tick_params(labelsize=font - 1, length=2, pad=1)

"""Support per tree, and the map of trees and edges by distance and curvature."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import whole_number
from pyscaleboot.core.figures import COLOURS, axes, literal
from pyscaleboot.fitting.plots import draw_beta_contours, draw_beta_map

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KINDS = ("support", "beta")
# The three colours that the β map gives BP, AU and SI come first.
_MARKS = {"au": ("o", 1, 0.0), "si": ("D", 2, 0.2), "bp": ("s", 0, -0.2), "sh": ("^", 3, 0.0)}
MOST_ROWS = 30
_LONGEST_LABEL = 40


def plot_size(kind: str, *rows: int, most: int = MOST_ROWS) -> tuple[float, float]:
    """In inches, for tables of so many `rows`."""
    if kind == "beta":
        return 6.5, 4.2
    return 6.5, 1.4 + 0.24 * sum(min(count, most) for count in rows)


def plot_support(
    frames: Sequence[pd.DataFrame], ax: "Axes | None", level: float, most: int
) -> "Axes":
    """A line for each of the `most` likeliest rows of each frame. Bars are 2 standard errors."""
    most = whole_number("most", most)
    parts = [frame.sort_values("stat", kind="stable").head(most) for frame in frames]
    shown = pd.concat(parts)
    ax = axes(ax, plot_size("support", *map(len, parts), most=most))
    rows = np.arange(len(shown))
    for name, (marker, colour, shift) in _MARKS.items():
        ax.errorbar(
            shown[name],
            rows + shift,
            xerr=2 * shown[f"se.{name}"] if name in ("au", "si") else None,
            fmt=marker,
            color=COLOURS[colour],
            markersize=6 if name == "au" else 4,
            elinewidth=1,
            label=name.upper(),
            zorder=4 if name == "au" else 3,
        )
    ax.axvline(1 - level, color="0.3", lw=0.8, ls="--", label=f"{1 - level:.3g}")
    for end in np.cumsum([len(part) for part in parts[:-1]]):
        ax.axhline(end - 0.5, color="0.3", lw=0.8)
    labels = [_label(str(index), row) for index, row in shown.iterrows()]
    ax.set_yticks(rows, labels, **literal(*labels))
    total = sum(map(len, frames))
    part = f" (the likeliest {len(shown):,} of {total:,})" if len(shown) < total else ""
    ax.set(xlim=(-0.02, 1.02), ylim=(len(shown) - 0.4, -0.6), xlabel=f"Support{part}")
    ax.grid(axis="y", color="0.92")
    ax.set_axisbelow(True)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False, columnspacing=1)
    return ax


def plot_beta(trees: pd.DataFrame, edges: pd.DataFrame, ax: "Axes | None", level: float) -> "Axes":
    ax = axes(ax)
    kinds = ((trees, "black", "o", "trees"), (edges, COLOURS[3], "^", "edges"))
    for frame, colour, marker, label in kinds:
        if len(frame):
            # Tied trees share a point, and so they share its label.
            names = frame.index.to_series().groupby([frame["beta0"], frame["beta1"]], sort=False)
            points = names.agg(lambda tied: _shortened(", ".join(tied)))
            beta0, beta1 = (
                points.index.get_level_values(name).to_numpy() for name in ("beta0", "beta1")
            )
            draw_beta_map(ax, list(points), beta0, beta1, colour=colour, marker=marker, label=label)
    draw_beta_contours(ax, min(1 - level, level, 0.499))
    ax.legend(loc="upper left", fontsize="small")  # likely and sharply curved: seldom occupied
    return ax


def _label(index: str, row: pd.Series) -> str:
    about = [row.get(name) for name in ("clade", "name")]
    described = (f"{index}  {word}" for word in about if isinstance(word, str) and word)
    return _shortened(next(described, index))


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"

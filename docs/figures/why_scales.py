"""Draws why-scales.png: what the ordinary bootstrap gets wrong, and how scales correct it.

The data are a point in a plane, and a "cluster" appears wherever a replicate falls above a
parabola. Run it with `python docs/figures/why_scales.py`.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import ndtr, ndtri

import pyscaleboot as sb
from pyscaleboot.display.drawing.figures import PVALUE_COLOURS

DATA, BEND = np.array([0, 1.6]), 0.3
GENES, REPLICATES = 1000, 100_000
SIZES = np.arange(500, 1401, 100)
AU, BP, GREY = PVALUE_COLOURS["au"], PVALUE_COLOURS["bp"], "0.35"


def appears(points):
    return points[:, 1] > BEND * points[:, 0] ** 2


def point_out(ax, text, point, place, colour, **style):
    line = {"arrowstyle": "-", "color": colour, "lw": 0.8, "shrinkB": 5}
    ax.annotate(text, point, place, color=colour, arrowprops=line, **style)


def draw_replicates(ax, points):
    x, inside = np.linspace(-4, 4, 200), appears(points)
    ax.fill_between(x, BEND * x**2, 6, color=BP, alpha=0.1, linewidth=0)
    ax.plot(x, BEND * x**2, color=GREY, lw=1)
    ax.plot([-4, 4], [0, 0], color=GREY, lw=0.8, ls=":")
    ax.plot(*points[inside].T, ".", color=BP, ms=3)
    ax.plot(*points[~inside].T, "x", color="0.2", ms=3, mew=0.7)
    ax.plot(*DATA, "*", color="black", mec="white", ms=16)
    point_out(ax, "your data", DATA, (1.0, 4.1), "black")
    ax.text(0, 5.2, "The cluster appears", ha="center", color=BP, weight="bold")
    ax.text(-3.8, -2.1, "It breaks up", color=GREY, weight="bold")
    ax.set(xlim=(-4, 4), ylim=(-2.4, 6), xticks=[], yticks=[])
    ax.set_xlabel(
        "Each mark is a replicate. The border bends\naround the cluster, so more are lost\n"
        "than a straight one (dotted) would lose."
    )


def draw_support(ax, support):
    usual = support[SIZES == GENES][0]
    ax.plot(SIZES, 100 * support, "o", color=GREY, mfc="white")
    ax.plot(GENES, 100 * usual, "o", color=BP, ms=9)
    text = f"The ordinary bootstrap\nsees only this point:\nBP = {usual:.0%}"
    point_out(ax, text, (GENES, 100 * usual), (860, 72), BP)
    ax.set(ylim=(65, 100), xticks=[500, 1000, 1400], ylabel="Replicates with the cluster (%)")
    ax.set_xlabel("Genes drawn for each replicate\n(the data have 1,000)")


def draw_line(ax, support):
    fit = sb.msfit(support, SIZES / GENES, REPLICATES)
    noise = GENES / SIZES

    def line(at):
        return -(fit.coef["v"] + fit.coef["c"] * np.asarray(at))

    ax.plot([2.1, 0.7], line([2.1, 0.7]), color=GREY, lw=1.2)
    ax.plot([0.7, -1], line([0.7, -1]), color=GREY, lw=1.2, ls="--")
    ax.plot(noise, ndtri(support) * np.sqrt(noise), "o", color=GREY, mfc="white")
    for name, at, colour, place in (("BP", 1, BP, (0.6, 0.95)), ("AU", -1, AU, (0.75, 1.85))):
        ax.plot(at, line(at), "o", color=colour, ms=9)
        text = f"{name} = {ndtr(line(at)):.0%}"
        point_out(ax, text, (at, line(at)), place, colour, weight="bold")
    ax.axhline(ndtri(0.95), color="0.8", lw=0.8, zorder=0)
    percents = np.array([80, 85, 90, 95, 97])
    ax.set_yticks(ndtri(percents / 100), percents)
    ax.set_xticks(
        [2, 1, 0, -1], ["2\n500\ngenes", "1\n1,000\ngenes", "0\nno\nnoise", "−1\nbias\ncancels"]
    )
    ax.set(xlim=(2.25, -1.35), ylim=(0.7, 2), ylabel="Support, rescaled for the noise (%)")
    ax.set_xlabel("Noise in a replicate")


def main():
    rng = np.random.default_rng(1)
    clouds = [rng.normal(DATA, np.sqrt(GENES / size), (REPLICATES, 2)) for size in SIZES]
    support = np.array([appears(cloud).mean() for cloud in clouds])
    figure, panels = plt.subplots(1, 3, figsize=(10.5, 4), layout="constrained")
    draw_replicates(panels[0], rng.normal(DATA, 1, (400, 2)))
    draw_support(panels[1], support)
    draw_line(panels[2], support)
    titles = ("A  BP comes out too low", "B  Support depends on size", "C  The trend leads to AU")
    for ax, title in zip(panels, titles, strict=True):
        ax.set_title(title, loc="left", weight="bold")
    for ax in panels[1:]:
        ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(Path(__file__).with_name("why-scales.png"), dpi=110)


if __name__ == "__main__":
    main()

"""The three diagnostic plots of confidence limits."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtr, ndtri

from pyscaleboot.core.arguments import number, unexpected
from pyscaleboot.display.drawing.colours import group_colours
from pyscaleboot.display.drawing.figures import PVALUE_COLOURS, abbreviated, axes, legend, literal
from pyscaleboot.intervals.curve import Correction

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pyscaleboot.intervals.result import ConfidenceLimits

_MARK = {"color": "0.35", "linewidth": 0.8, "linestyle": "--"}


def plot_limits(
    conf: ConfidenceLimits, ax: Axes | None = None, yval: str = "aic", sd: float = 2
) -> Axes:
    """Draw a diagnostic curve against the threshold, and mark the limits.

    Parameters
    ----------
    ax : Axes, optional
        Where to draw. The default is a new figure.
    yval : {"aic", "zvalue", "pvalue"}
        Each model's AIC, or the corrected p-value or its z-value. As in R, z = −Φ⁻¹(p).
    sd : float
        The half-width of the band around a z-value or p-value, in standard errors.

    Returns
    -------
    Axes
        Its ``figure.savefig(path)`` writes the picture.

    Examples
    --------
    >>> import numpy as np
    >>> import pyscaleboot as sb
    >>> rng = np.random.default_rng(1)
    >>> sa = 9 ** np.linspace(-1, 1, 7)
    >>> replicates = sb.Replicates([rng.normal(0, s**0.5, 2000) for s in sa], sa)
    >>> sb.sbconf(replicates, probs=0.95).plot(yval="pvalue").figure.savefig("limit.pdf")
    """
    yval = abbreviated("yval", yval, ("aic", "zvalue", "pvalue"))
    if number("sd", sd) < 0:
        raise unexpected("sd", "zero or more standard errors", sd)
    ax = axes(ax)
    if yval == "aic":
        _draw_aic(conf, ax)
    else:
        _draw_curve(conf, ax, yval, sd)
    for limit in conf.limit[np.isfinite(conf.limit)]:
        ax.axvline(limit, **_MARK)  # type: ignore[arg-type]
    names = conf.replicates.names
    label = "Threshold of " + ("the statistic" if names == ("1",) else names[0])
    ax.set_xlabel(label, **literal(label))  # type: ignore[arg-type]
    return ax


def _draw_aic(conf: ConfidenceLimits, ax: Axes) -> None:
    order = np.argsort(conf.thresholds)
    lines = []
    colours = group_colours(len(conf.fit.fits))
    for one, colour, marker in zip(conf.fit.fits, colours, cycle("os^v")):
        points = conf.thresholds[order], one.aic[order]
        lines += ax.plot(*points, color=colour, marker=marker, markersize=3, linewidth=1)
    # One hopeless model would otherwise flatten the differences between the rest.
    ax.set_yscale("symlog", linthresh=30, linscale=2)
    ticks = np.array([-100, -20, -10, 0, 10, 20, *10 ** np.arange(2, 10)])
    low, high = ax.get_ylim()
    ticks = ticks[(low <= ticks) & (ticks <= high)]
    ax.set_yticks(ticks, [f"{tick:,}".replace("-", "−") for tick in ticks])
    ax.set_ylabel("AIC (logarithmic above 30)")
    legend(ax, lines, list(conf.fit.models), frameon=False)


def _draw_curve(conf: ConfidenceLimits, ax: Axes, yval: str, sd: float) -> None:
    curve = Correction(conf.model, conf.k, conf.s, conf.sp).curve(conf.thresholds, conf.fit)
    curve = curve[np.argsort(curve.thresholds)]
    to_axis = ndtr if yval == "pvalue" else np.negative  # R's z-value is −Φ⁻¹(p)
    ink = PVALUE_COLOURS["bp" if conf.k == 1 else "au"]
    ax.plot(curve.thresholds, to_axis(curve.z), "o-", color=ink, markersize=3)
    for prob in conf.probs:
        ax.axhline(to_axis(ndtri(prob)), **_MARK)  # type: ignore[arg-type]
    ax.set_ylim(ax.get_ylim())  # the band is wide in the far tails
    if sd:
        low, high = to_axis(curve.z - sd * curve.se), to_axis(curve.z + sd * curve.se)
        ax.fill_between(curve.thresholds, low, high, color=ink, alpha=0.25, linewidth=0)
    label = f"Corrected {yval[0]}-value ({conf.model}, k = {conf.k})"
    ax.set_ylabel(label, **literal(label))  # type: ignore[arg-type]

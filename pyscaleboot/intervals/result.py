"""Confidence limits from the multiscale bootstrap, with their texts and diagnostic plots."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from pyscaleboot.core.arguments import Floats, number, unexpected
from pyscaleboot.counts import design_text
from pyscaleboot.display.drawing.colours import group_colours
from pyscaleboot.display.drawing.figures import PVALUE_COLOURS, abbreviated, axes, legend, literal
from pyscaleboot.display.result import Description, Picture, Result
from pyscaleboot.display.table import Table
from pyscaleboot.fitting.fit import Fit
from pyscaleboot.fitting.status import POOR_PFIT
from pyscaleboot.intervals.search import SELECTIONS, Correction
from pyscaleboot.replicates import Replicates
from pyscaleboot.runs import notes_of, unit_findings, warnings_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MEANINGS = {
    "prob": "how often a limit made in this way lies above the true value",
    "limit": "the confidence limit",
    "status": "ok, or what is wrong with the limit",
}
_CAPTIONS = {
    "pvalue": "The corrected p-value of {statistic ≤ threshold}, with a band of two standard "
    "errors. Each limit is where it meets its probability.",
    "zvalue": "The same curve as a z-value, which is straight for a normal statistic.",
    "aic": "AIC of each model at each threshold. Lower is better.",
}
_MARK = {"color": "0.35", "linewidth": 0.8, "linestyle": "--"}


def limit_sentences(probs: Floats, limits: Floats) -> tuple[str, ...]:
    """Each pair of limits with equal tails as an interval, and any other limit by itself."""
    found = {round(q, 12): x for q, x in zip(probs, limits, strict=True) if math.isfinite(x)}
    # Enough digits to tell the limits apart, even far from zero.
    texts = ({q: f"{x:.{digits}g}" for q, x in found.items()} for digits in range(4, 18))
    gap = max(found.values(), default=0) - min(found.values(), default=0)
    shown = next(
        t
        for t in texts
        if all(abs(float(t[q]) - x) <= (gap or abs(x)) / 50 for q, x in found.items())
    )
    sentences = []
    for q, text in shown.items():
        if (other := round(1 - q, 12)) not in shown or other == q:
            side, level = ("least", other) if q < other else ("most", q)
            sentences.append(f"With {100 * level:g}% confidence, the value is at {side} {text}.")
        elif q < other:
            between = f"between {text} and {shown[other]}"
            sentences.append(f"With {100 * (other - q):g}% confidence, the value lies {between}.")
    return tuple(sentences)


@dataclass(frozen=True, eq=False, repr=False)
class ConfidenceLimits(Result):
    """Confidence limits from the multiscale bootstrap, as `sbconf` returns them.

    Attributes
    ----------
    probs : ndarray
        The probability of each limit.
    limit, se : ndarray
        The limits, which R calls `cv`, and their Monte Carlo standard errors.
    status, reason : tuple of str
        For each limit, "ok" or what is wrong with it, and that as a sentence.
    pfit : ndarray
        The goodness of fit at each limit.
    model, k, s, sp, replicates
        What was asked.
    thresholds : ndarray
        A grid over the range in which the replicates are informative.
    fit : Fit
        The fit of {statistic ≤ threshold}, with a row for each point of that grid.

    Examples
    --------
    >>> import numpy as np
    >>> import pyscaleboot as sb
    >>> rng, sa = np.random.default_rng(1), [0.25, 0.5, 1, 2, 4]
    >>> conf = sb.sbconf([rng.normal(10, s**0.5, 20_000) for s in sa], sa)
    >>> conf.status
    ('ok', 'ok')
    """

    replicates: Replicates
    probs: Floats
    limit: Floats
    se: Floats
    status: tuple[str, ...]
    reason: tuple[str, ...]  # empty where the status is "ok"
    pfit: Floats  # goodness of fit at the limit
    model: str  # a model's name, "average" or "best"
    k: int
    s: float
    sp: float
    thresholds: Floats
    fit: Fit  # of the regions {statistic ≤ threshold}, one row per threshold
    r_extras: Mapping[str, Any] | None = None

    def to_frame(self) -> pd.DataFrame:
        """One row per probability, with columns `limit`, `se` and `status`."""
        columns = {"limit": self.limit, "se": self.se, "status": self.status}
        return pd.DataFrame(columns, index=pd.Index(self.probs, name="prob"))

    def plot(self, ax: Axes | None = None, yval: str = "aic", sd: float = 2) -> Axes:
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
            _draw_aic(self, ax)
        else:
            _draw_curve(self, ax, yval, sd)
        for limit in self.limit[np.isfinite(self.limit)]:
            ax.axvline(limit, **_MARK)  # type: ignore[arg-type]
        names = self.replicates.names
        label = "Threshold of " + ("the statistic" if names == ("1",) else names[0])
        ax.set_xlabel(label, **literal(label))  # type: ignore[arg-type]
        return ax

    def _reasons(self) -> tuple[str, ...]:
        pairs = zip(self.probs, self.reason, strict=True)
        return tuple(f"Limit {prob:.15g}: {reason}." for prob, reason in pairs if reason)

    def _cautions(self) -> tuple[str, ...]:
        misfits = ", ".join(f"{prob:.15g}" for prob in self.probs[self.pfit < POOR_PFIT])
        if not misfits:
            return self._reasons()
        subject, advice = self.model, "Compare the model 'average'"
        if self.model in SELECTIONS:
            subject, advice = "Even the best model", "Try other models, or scales nearer 1"
        return (
            *self._reasons(),
            f"{subject} fits poorly at limit {misfits} (pfit < {POOR_PFIT:g}), an error that the "
            f"standard error leaves out. {advice}.",
        )

    def _table(self) -> Table:
        stops = notes_of(self.replicates.runs)
        title = f"Multiscale bootstrap confidence limits ({self.model}, k = {self.k})"
        return Table(title, self.to_frame(), notes=(*self._cautions(), *stops), meanings=MEANINGS)

    def _findings(self) -> tuple[str, ...]:
        return (*limit_sentences(self.probs, self.limit), *unit_findings(self.replicates.runs))

    def _describe(self) -> Description:
        runs = self.replicates.runs
        model = f"the model {self.model}"
        if self.model in SELECTIONS:
            model = SELECTIONS[self.model].format(", ".join(self.fit.models))
        methods = (
            f"{design_text(self.replicates.sa, self.replicates.nb, runs)} The confidence limit "
            "for probability q is the threshold at which the corrected p-value of the region "
            f"{{statistic ≤ threshold}} equals q. P-values came from {model}, extrapolated from "
            f"σ² = {self.s:g} to σ² = {self.sp:g} with k = {self.k} terms. A limit's standard "
            "error is its Monte Carlo error, by the delta method."
        )
        return Description(
            methods,
            ("shimodaira2002", "shimodaira2008"),
            warnings=(*self._cautions(), *warnings_of(runs)),
            pictures=tuple(
                Picture(caption, partial(self.plot, yval=yval))
                for yval, caption in _CAPTIONS.items()
            ),
        )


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

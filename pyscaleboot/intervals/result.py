"""Confidence limits from the multiscale bootstrap."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from pyscaleboot.core.arguments import Floats
from pyscaleboot.counts import design_text
from pyscaleboot.display.result import Description, Picture, Result, linked
from pyscaleboot.display.table import Table
from pyscaleboot.fitting.fit import Fit
from pyscaleboot.fitting.status import POOR_PFIT
from pyscaleboot.intervals.curve import SELECTIONS
from pyscaleboot.replicates import Replicates
from pyscaleboot.runs import unit_findings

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

    plot = linked("intervals.plots.plot_limits")

    def to_frame(self) -> pd.DataFrame:
        """One row per probability, with columns `limit`, `se` and `status`."""
        columns = {"limit": self.limit, "se": self.se, "status": self.status}
        return pd.DataFrame(columns, index=pd.Index(self.probs, name="prob"))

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
        stops = (note for run in self.replicates.runs for note in run.notes())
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
            warnings=(*self._cautions(), *(text for run in runs for text in run.warnings())),
            pictures=tuple(
                Picture(caption, partial(self.plot, yval=yval))
                for yval, caption in _CAPTIONS.items()
            ),
        )

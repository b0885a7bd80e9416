"""Confidence limits from the ordinary and the double bootstrap."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import Floats
from pyscaleboot.corrections.resamples import precision_notes, run_text
from pyscaleboot.display.drawing.figures import axes
from pyscaleboot.display.result import Description, Picture, Result
from pyscaleboot.display.table import Table
from pyscaleboot.intervals.result import MEANINGS, limit_sentences
from pyscaleboot.runs import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Method: its name in prose, what it inverts, and the key of its source.
METHODS = {
    "percentile": ("percentile", "the root θ̂ − θ, also called the basic interval", "changhall2015"),
    "percentile-t": ("percentile-t", "the studentised root (θ̂ − θ)/se", "changhall2015"),
    "efron": ("Efron's percentile", "uncorrected quantiles of the replicates", "efron1987"),
    "bc": ("BC", "quantiles corrected for median bias", "efron1987"),
    "bca": ("BCa", "quantiles corrected for median bias and acceleration", "efron1987"),
}
REASONS = {
    "constant": "the statistic does not vary between replicates",
    "undefined": "the correction breaks down, because the estimate lies beyond every replicate, "
    "no jackknife value differs from the rest, or the acceleration is too large",
    "extreme": "it lies beyond the replicates, so the most extreme one stands in and the interval "
    "is too short. Use more resamples, or more inner resamples",
    "unbounded": "too many resamples have an infinite value or a standard error of zero",
}


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapInterval(Result):
    """Confidence limits, as `bootstrap_interval` returns them.

    Attributes
    ----------
    estimate : float
        The statistic on the data.
    replicates : ndarray
        The statistic on the outer resamples.
    probs, limit, se : ndarray
        Each limit's probability, its value and its Monte Carlo standard error.
    level : ndarray
        What the correction or the calibration made of each probability.
    status : tuple of str
        For each limit, "ok" or one of four words. "extreme": the level lies beyond the replicates,
        so the most extreme one stands in and the interval is too short. "unbounded": too many
        resamples have an infinite value or a standard error of 0, and the limit is infinite.
        "undefined": BC or BCa breaks down, as when the estimate lies beyond every replicate.
        "constant": the statistic never varies. With the last two, the limit is missing.
    method, bootstrap, nb, nb_inner, run
        What was done, and the record of the run, with its `seed`.

    Examples
    --------
    >>> import numpy as np
    >>> import pyscaleboot as sb
    >>> x = np.random.default_rng(1).exponential(1.3, size=40)
    >>> def mean(x, w, parm):
    ...     return w @ x / w.sum(axis=-1)
    >>> interval = sb.corrections.bootstrap_interval(x, 2000, mean, vectorized=True, rng=1)
    >>> interval.status
    ('ok', 'ok')
    """

    estimate: float
    probs: Floats
    limit: Floats
    se: Floats
    level: Floats  # the nominal probability after its correction
    status: tuple[str, ...]
    method: str
    bootstrap: str
    replicates: Floats
    nb_inner: int
    scheme: str
    run: Run

    @property
    def nb(self) -> int:
        return len(self.replicates)

    def to_frame(self) -> pd.DataFrame:
        """One row per probability, with columns `limit`, `se`, `level` and `status`."""
        columns = {"limit": self.limit, "se": self.se, "level": self.level, "status": self.status}
        return pd.DataFrame(columns, index=pd.Index(self.probs, name="prob"))

    def plot(self, ax: Axes | None = None) -> Axes:
        """A histogram of the replicates, with the estimate and the limits."""
        ax = axes(ax)
        finite = self.replicates[np.isfinite(self.replicates)]
        bins = 1 if "constant" in self.status else min(60, int(np.sqrt(self.nb)))
        ax.hist(finite, bins=bins, color="0.75")
        ax.axvline(self.estimate, color="black", label="Estimate")
        for number, limit in enumerate(self.limit[np.isfinite(self.limit)]):
            ax.axvline(limit, color="black", linestyle="--", label=None if number else "Limits")
        ax.set(xlabel="Statistic", ylabel="Replicates")
        ax.legend()
        return ax

    def _reasons(self) -> tuple[str, ...]:
        pairs = zip(self.probs, self.status, strict=True)
        return tuple(f"Limit {q:.15g}: {REASONS[word]}." for q, word in pairs if word != "ok")

    def _table(self) -> Table:
        title = f"Confidence limits ({METHODS[self.method][0]}, {self.bootstrap} bootstrap)"
        notes = f"The estimate is {self.estimate:.6g}.", *self._reasons()
        meanings = MEANINGS | {"level": "what the correction made of that probability"}
        notes += precision_notes(self.run)
        return Table(title, self.to_frame(), notes=notes, meanings=meanings)

    def _findings(self) -> tuple[str, ...]:
        return limit_sentences(self.probs, self.limit)

    def _describe(self) -> Description:
        name, basis, source = METHODS[self.method]
        methods = (
            f"Confidence limits came from the {name} method, which uses {basis}, with "
            f"{self.nb:,} resamples {self.scheme}."
        )
        cautions = (*self._reasons(), *self.run.warnings())
        if self.nb_inner:
            methods += (
                f" The levels were calibrated by the {self.bootstrap} bootstrap, with "
                f"{self.nb_inner:,} more from each resample."
            )
        if self.bootstrap == "warp-speed":
            cautions += ("The warp-speed bootstrap covers no better than the single bootstrap.",)
        methods += f" {run_text(self.run)}"
        picture = Picture("The replicates, the estimate and the limits.", self.plot)
        return Description(methods, (source,), cautions, pictures=(picture,))

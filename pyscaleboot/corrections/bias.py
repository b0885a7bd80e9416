"""Bias correction by the single and the double bootstrap (Chang and Hall 2015)."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyscaleboot.core.arguments import Floats, shared_options, whole_number
from pyscaleboot.core.errors import InputError
from pyscaleboot.core.files import PathLike
from pyscaleboot.corrections.resamples import (
    NestedJob,
    Statistic,
    precision_notes,
    relative_errors,
    run_text,
)
from pyscaleboot.counts import checked_names
from pyscaleboot.display.result import Description, Result
from pyscaleboot.display.table import Table
from pyscaleboot.resampling.engine import resample
from pyscaleboot.resampling.job import Block, Outcome, Outputs
from pyscaleboot.resampling.settings import Seed, Settings
from pyscaleboot.runs import Run


@dataclass(frozen=True, eq=False, repr=False)
class BiasCorrection(Result):
    """Bias-corrected estimates, from `bias_correct`. Arrays have one value per statistic.

    Attributes
    ----------
    names : tuple of str
        The statistics.
    estimate : ndarray
        Their uncorrected values.
    single, single_se : ndarray
        The values corrected by the single bootstrap, and their Monte Carlo errors.
    double, double_se : ndarray or None
        The same for the double bootstrap, or None without inner resamples.
    nb, nb_inner : int
        The resamples drawn.
    run
        The record of the run, with its `seed`.

    Examples
    --------
    >>> import numpy as np
    >>> import pyscaleboot as sb
    >>> def square(x, w, parm):
    ...     return (w @ x / w.sum(axis=-1)) ** 2
    >>> x = np.random.default_rng(1).exponential(1.3, size=40)
    >>> result = sb.corrections.bias_correct(x, 20_000, square, vectorized=True, rng=1)
    >>> list(result.to_frame())
    ['estimate', 'single', 'se.single', 'double', 'se.double']
    """

    names: tuple[str, ...]
    estimate: Floats  # uncorrected
    single: Floats
    single_se: Floats
    double: Floats | None  # None without inner resamples
    double_se: Floats | None
    nb: int
    nb_inner: int
    scheme: str
    run: Run

    @property
    def corrected(self) -> Floats:
        """The estimate with the highest correction made."""
        return self.single if self.double is None else self.double

    @property
    def bias(self) -> Floats:
        """The estimate less its corrected value."""
        return self.estimate - self.corrected

    @property
    def se(self) -> Floats:
        """The Monte Carlo standard error of `corrected`, and so of `bias`."""
        return self.single_se if self.double_se is None else self.double_se

    def to_frame(self) -> pd.DataFrame:
        """One row per statistic: `estimate single se.single`, then `double se.double`."""
        columns = {"estimate": self.estimate, "single": self.single, "se.single": self.single_se}
        if self.double is not None:
            columns |= {"double": self.double, "se.double": self.se}
        return pd.DataFrame(columns, index=pd.Index(self.names, name="name"))

    def _table(self) -> Table:
        notes = precision_notes(self.run)
        return Table("Bootstrap bias-corrected estimates", self.to_frame(), notes=notes)

    def _describe(self) -> Description:
        methods = f"Bias was corrected by the bootstrap, with {self.nb:,} resamples {self.scheme}"
        if self.nb_inner:
            methods += f", and by the double bootstrap, with {self.nb_inner:,} more from each"
        methods += f". {run_text(self.run)}"
        return Description(methods, ("changhall2015",), self.run.warnings())


@dataclass(frozen=True, eq=False)
class BiasJob(NestedJob):
    def __call__(self, block: Block) -> Outputs:
        outer, inner = self.values(block)
        totals = inner[:, :, 0].sum(axis=1)
        for offset in np.argwhere(~np.isfinite(outer[:, 0]) | ~np.isfinite(totals))[:1, 0]:
            error = InputError("fun returned an infinite value, so its bias is not defined")
            raise block.failure(error, int(offset))
        return {"outer": outer[:, 0], "inner": totals / max(1, self.nb_inner)}


@shared_options
def bias_correct(
    data: Any,
    nb: int,
    fun: Callable[..., Any],
    parm: Any = None,
    *,
    nb_inner: int = 1,
    weight: bool = True,
    vectorized: bool = False,
    paired: bool = True,
    strata: ArrayLike | None = None,
    sampler: Callable[..., Any] | None = None,
    names: Iterable[object] | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    checkpoint: PathLike | None = None,
    precision: float | None = None,
    max_nb: int | None = None,
    progress: bool | None = None,
) -> BiasCorrection:
    """Remove the bias of an estimate by the single and the double bootstrap.

    The single bootstrap gives 2θ̂ − mean θ̂*, with bias of order n⁻², and the double bootstrap
    3θ̂ − 3 mean θ̂* + mean θ̂**, with bias of order n⁻³.

    Parameters
    ----------
    {data}
    nb : int
        The number of resamples of the data.
    fun : callable
        `fun(data, w, parm)` gives one estimate or several from the rows as `w` weighs them.
    {parm}
    nb_inner : int
        Resamples of each of the `nb` resamples. One is enough, and 0 is the single bootstrap.
    {weight, vectorized, paired, strata, sampler, names}
    {engine_options}

    Returns
    -------
    BiasCorrection

    Notes
    -----
    `precision` is here a fraction of the replicates' standard deviation, and a `sampler` is called
    with s = 1.

    References
    ----------
    Chang and Hall (2015), equation 4.

    Examples
    --------
    >>> import numpy as np
    >>> import pyscaleboot as sb
    >>> def square(x, w, parm):
    ...     return (w @ x / w.sum(axis=-1)) ** 2
    >>> x = np.random.default_rng(1).exponential(1.3, size=40)
    >>> result = sb.corrections.bias_correct(x, 20_000, square, vectorized=True, rng=1)
    >>> bool(result.corrected[0] < result.estimate[0])  # a squared mean is too large
    True
    """
    settings = Settings(rng, n_jobs, checkpoint, precision, max_nb, progress)
    nb, nb_inner = whole_number("nb", nb, least=2), whole_number("nb_inner", nb_inner, least=0)
    statistic = Statistic.checked(
        data, {"fun": fun}, parm, weight, vectorized, paired, strata, sampler
    )
    observed, labels = statistic.observed()
    estimate = observed[0]
    named = checked_names((labels or None) if names is None else names, len(estimate), "estimates")

    def result_of(outcome: Outcome) -> BiasCorrection:
        outer, inner = outcome["outer"][0] - estimate, outcome["inner"][0] - estimate
        single, single_se = _mean_and_error(estimate, -outer)
        double, se = _mean_and_error(estimate, inner - 3 * outer) if nb_inner else (None, None)
        design = len(outer), nb_inner, statistic.scheme, outcome.run
        return BiasCorrection(named, estimate, single, single_se, double, se, *design)

    def errors(outcome: Outcome) -> Floats:
        return relative_errors(result_of(outcome).se, outcome["outer"][0])

    return result_of(resample(BiasJob(statistic, nb_inner, observed), nb, settings, errors))


def _mean_and_error(estimate: Floats, shifts: Floats) -> tuple[Floats, Floats]:
    return estimate + shifts.mean(axis=0), shifts.std(axis=0, ddof=1) / np.sqrt(len(shifts))

"""Resampling the resamples: the multistep-multiscale bootstrap of Shimodaira (2004)."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyscaleboot.core.arguments import (
    Floats,
    finite_array,
    shared_options,
    unexpected,
    whole_number,
)
from pyscaleboot.core.files import PathLike
from pyscaleboot.corrections.multistep_fit import (
    MultistepFit,
    checked_design,
    fit_quietly,
    with_warning,
)
from pyscaleboot.corrections.schemes import Scheme, scheme_for
from pyscaleboot.counts import (
    MOST_STEPS,
    Counts,
    SecondStep,
    checked_names,
    checked_replicates,
    checked_scales,
    checked_steps,
)
from pyscaleboot.resampling.countw import hypothesis_names
from pyscaleboot.resampling.engine import resample
from pyscaleboot.resampling.function_job import names_given
from pyscaleboot.resampling.job import Block, Job, Outcome
from pyscaleboot.resampling.settings import Seed, Settings, pvalue_errors


@dataclass(frozen=True, eq=False)
class StepsJob(Job):
    """Counts the hits after each row's last step and, if `joint`, after its first step too."""

    scheme: Scheme
    sa: Floats
    names: tuple[str, ...] | None
    joint: bool = False

    def block_size(self, scale: int) -> int:
        return self.scheme.batch_size(min(self._steps(scale)))

    def __call__(self, block: Block) -> dict[str, ArrayLike]:
        scheme, rng = self.scheme, block.generator
        first, *later = self._steps(block.scale)
        with block.blame():
            batch = scheme.draw(scheme.observed, first, rng, block.count)
            before = scheme.holds(batch)[0] if self.joint else None
            if later and not block.start:
                scheme.check_redraw(batch, later[0])
            for scale in later:
                batch = scheme.redraw(batch, scale, rng)
            after, labels = scheme.holds(batch)
            hits = {"last": after}
            if before is not None:
                hits |= {"first": before, "both": before & after}
        names = checked_names(self.names or labels or None, after.shape[1], "values of fun")
        return {"names": np.array(names)} | {key: held.sum(axis=0) for key, held in hits.items()}

    def _steps(self, row: int) -> list[float]:
        return [float(scale) for scale in self.sa[row] if scale]


def multistep_scales(
    steps: int = 2,
    *,
    first: ArrayLike = (10 / 3, 10 / 6, 1, 10 / 15, 10 / 21),
    later: ArrayLike = (10 / 6, 10 / 15),
) -> Floats:
    """The scales of a multistep design, for `multistep_bootstrap`.

    Parameters
    ----------
    steps : {1, 2, 3}
        The most steps in a row. The defaults give the 5, 15 and 35 rows of Shimodaira (2004).
    first : list of float
        The scales σ² of the first step.
    later : list of float
        The scales of each later step.

    Returns
    -------
    ndarray
        Rows × steps: each scale in `first`, followed by up to `steps` − 1 scales from `later`.
        An unused step is 0.

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> sb.corrections.multistep_scales(2).shape
    (15, 2)
    """
    if (steps := whole_number("steps", steps)) > MOST_STEPS:
        raise unexpected("steps", "1, 2 or 3", steps)
    choices = [checked_scales(first), *[checked_scales(later)] * (steps - 1)]
    return np.array(
        [
            [*row, *[0.0] * (steps - used)]
            for used in range(1, steps + 1)
            for row in itertools.product(*choices[:used])
        ]
    )


@shared_options
def multistep_bootstrap(
    data: Any,
    nb: ArrayLike,
    sa: ArrayLike,
    fun: Callable[..., Any],
    parm: Any = None,
    *,
    ridge: float = 0.0,
    weight: bool = True,
    vectorized: bool = False,
    strata: ArrayLike | None = None,
    sampler: Callable[..., Any] | None = None,
    names: Iterable[object] | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    checkpoint: PathLike | None = None,
    precision: float | None = None,
    max_nb: int | None = None,
    progress: bool | None = None,
) -> MultistepFit:
    """Resample the resamples, in up to three steps, for p-values that also allow for skewness.

    Parameters
    ----------
    {data}
    nb : int or list of int
        Replicates for each row of `sa`.
    sa : array
        Rows × steps, as from `multistep_scales`. A step at σ² draws round(n/σ²) rows from the step
        before, and the result's `sa` holds the scales that this gives.
    fun : callable
        `fun(data, w, parm)` says whether each hypothesis holds for the rows as `w` weighs them.
    {parm}
    ridge : float
        As in `fit_multistep`.
    {weight, vectorized, strata, sampler, names}
    {engine_options}

    Returns
    -------
    MultistepFit

    Notes
    -----
    `RSeed` does not apply, because R does not have this method.

    In the later steps, a vectorised sampler gets a batch of `size` replicates and must draw one
    around each.

    References
    ----------
    Shimodaira (2004).

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> ball, y = sb.theory.Sphere(3), [4, 2, 1]
    >>> options = dict(sampler=ball.sample, vectorized=True, rng=1)
    >>> sa = sb.corrections.multistep_scales(2)
    >>> fit = sb.corrections.multistep_bootstrap(y, 20_000, sa, ball.contains, **options)
    >>> bool(abs(fit.pvalue - ball.pvalue(y)) < 0.05)
    True
    """
    settings = Settings(rng, n_jobs, checkpoint, precision, max_nb, progress)
    scheme = scheme_for(data, fun, parm, weight, vectorized, strata, sampler)
    asked = checked_steps(sa)
    scales = scheme.realised(asked)
    checked_design(scales, ridge)
    given = names_given(hypothesis_names(fun, data, parm) if names is None else names)

    def fit(outcome: Outcome) -> MultistepFit:
        bp = outcome.stacked("last") / outcome.nb
        bp, labels = bp[0] if len(bp) == 1 else bp, outcome["names"][0].tolist()
        return fit_quietly(bp, outcome.nb, scales, ridge, names=labels, runs=(outcome.run,))

    job, replicates = StepsJob(scheme, asked, given), checked_replicates(nb, len(scales))
    return with_warning(fit(resample(job, replicates, settings, lambda sofar: fit(sofar).se)))


@shared_options
def two_step_counts(
    data: Any,
    nb: ArrayLike,
    sa: ArrayLike,
    sam: ArrayLike,
    fun: Callable[..., Any],
    parm: Any = None,
    *,
    weight: bool = True,
    vectorized: bool = False,
    strata: ArrayLike | None = None,
    sampler: Callable[..., Any] | None = None,
    names: Iterable[object] | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    checkpoint: PathLike | None = None,
    precision: float | None = None,
    max_nb: int | None = None,
    progress: bool | None = None,
) -> Counts:
    """Resample each replicate once more, and count both, for the `pom` and `sim` models of `sbfit`.

    Parameters
    ----------
    {data}
    nb : int or list of int
        Replicates at each scale.
    sa : list of float
        The scales σ² of the first step.
    sam : float or list of float
        The scale of the second step: one number, or one per scale.
    fun : callable
        `fun(data, w, parm)` says whether each hypothesis holds for the rows as `w` weighs them.
    {parm, weight, vectorized, strata, sampler, names}
    {engine_options}

    Returns
    -------
    Counts
        With the second step in `two_step`.

    Notes
    -----
    `RSeed` does not apply, because R does not have this method.

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> ball, y = sb.theory.Sphere(3), [4, 2, 1]
    >>> options = dict(sampler=ball.sample, vectorized=True, rng=1)
    >>> counts = sb.corrections.two_step_counts(y, 2000, [0.5, 1, 2], 1, ball.contains, **options)
    >>> sb.sbfit(counts, models="pom.3").models
    ('pom.3',)
    """
    settings = Settings(rng, n_jobs, checkpoint, precision, max_nb, progress)
    scheme = scheme_for(data, fun, parm, weight, vectorized, strata, sampler)
    first, second = checked_scales(sa), finite_array("sam", sam)
    if second.shape not in ((), (1,), first.shape) or (second <= 0).any():
        raise unexpected("sam", f"a positive scale, or one for each of the {len(first)} in sa", sam)
    asked = np.column_stack(np.broadcast_arrays(first, second))
    scales = scheme.realised(asked)
    given = names_given(hypothesis_names(fun, data, parm) if names is None else names)

    def counts(outcome: Outcome) -> Counts:
        step = SecondStep(scales[:, 1], outcome.stacked("last"), outcome.stacked("both"))
        hits, labels = outcome.stacked("first"), outcome["names"][0].tolist()
        return Counts(hits, outcome.nb, scales[:, 0], labels, two_step=step, runs=[outcome.run])

    job = StepsJob(scheme, asked, given, joint=True)
    replicates = checked_replicates(nb, len(scales))
    return counts(resample(job, replicates, settings, lambda sofar: pvalue_errors(counts(sofar))))

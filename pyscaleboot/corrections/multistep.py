"""Resampling the resamples: the multistep-multiscale bootstrap of Shimodaira (2004)."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyscaleboot.core.arguments import Floats, finite_array, unexpected, whole_number
from pyscaleboot.core.files import PathLike
from pyscaleboot.core.steps import MOST_STEPS, checked_steps
from pyscaleboot.corrections.multistep_fit import (
    MultistepFit,
    checked_design,
    fit_quietly,
    with_warning,
)
from pyscaleboot.corrections.schemes import Scheme, scheme_for
from pyscaleboot.counts import Counts, SecondStep, checked_names, checked_replicates, checked_scales
from pyscaleboot.resampling.arguments import names_given
from pyscaleboot.resampling.countw import hypothesis_names
from pyscaleboot.resampling.engine import resample
from pyscaleboot.resampling.job import Block, Job, Outcome
from pyscaleboot.resampling.precision import pvalue_errors
from pyscaleboot.resampling.settings import Seed, Settings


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
    """Rows × steps: each scale in `first`, followed by up to `steps` − 1 scales from `later`.

    The defaults are those of Shimodaira (2004): 5, 15 and 35 rows for 1, 2 and 3 steps.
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
    """Resample in up to three steps, count the hits, and fit them with `fit_multistep`.

    Parameters
    ----------
    sa
        Rows × steps, as from `multistep_scales`. Each row gets `nb` replicates.
    sampler
        `sampler(point, s, rng)` draws around `point`, which is the data or an earlier replicate.
        If `vectorized`, `sampler(point, s, rng, size)` draws `size` replicates: around the
        data in the first step, and one around each of a batch of `size` in the later steps.

    The other arguments are those of `scaleboot`.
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
    """Counts for the `pom` and `sim` models of `sbfit`.

    Each replicate at a scale in `sa` is resampled once more at the scale `sam` (one number, or
    one per scale), and `fun` sees both. The other arguments are those of `multistep_bootstrap`.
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

    job, replicates = (
        StepsJob(scheme, asked, given, joint=True),
        checked_replicates(nb, len(scales)),
    )
    return counts(resample(job, replicates, settings, lambda sofar: pvalue_errors(counts(sofar))))

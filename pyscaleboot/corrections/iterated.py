"""The double and the iterated bootstrap of a region's p-value (Shimodaira 2004, section 7.6).

Level 1 is the bootstrap probability. Each further level calibrates the one before,
p′(y) = P(p(Y*) ≤ p(y)), with Y* drawn around the projection of y onto the boundary.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyscaleboot.core.arguments import Floats, shared_options, whole_number
from pyscaleboot.core.errors import InputError, warn
from pyscaleboot.core.files import PathLike
from pyscaleboot.corrections.schemes import (
    ALL_AGREE,
    Scheme,
    boundary_point,
    check_boundary,
    scheme_for,
)
from pyscaleboot.display.result import Description, Result
from pyscaleboot.display.table import Table
from pyscaleboot.resampling.engine import resample
from pyscaleboot.resampling.job import Block, Job, Outcome
from pyscaleboot.resampling.settings import Seed, Settings
from pyscaleboot.runs import Run, notes_of, warnings_of, with_runs

MOST_DIGITS = 12  # 1e12 replicates take hours even with the fastest sampler
FEWEST_INNER_HITS = 3
_REPLICATES_PER_BLOCK = 50_000
_CONCERNS = {
    "degenerate": ALL_AGREE,
    "unreliable": f"A p-value that is being calibrated amounts to fewer than {FEWEST_INNER_HITS} "
    "inner replicates, which biases the result; raise nb_inner.",
}


@dataclass(frozen=True, eq=False, repr=False)
class IteratedTest(Result):
    """The p-values of levels 1 to k, as `iterated_bootstrap` returns them.

    Attributes
    ----------
    pvalue, se : float
        Those of the last level. The standard error includes what it inherits from those before.
    pvalues, ses : ndarray
        Those of every level.
    status : str
        "ok"; "degenerate" if level 1 is 0 or 1; or "unreliable" if a level before the last is
        within 3/nb_inner of 0 or 1.
    nb, nb_inner, runs
        The replicates, and how they were drawn.

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> ball, y = sb.theory.Sphere(3), [4, 2, 1]
    >>> options = dict(sampler=ball.sample, vectorized=True, rng=1)
    >>> test = sb.corrections.iterated_bootstrap(
    ...     y, 500, ball.contains, project=ball.project, nb_inner=300, **options
    ... )
    >>> len(test.pvalues)
    2
    """

    pvalues: Floats
    ses: Floats
    nb: int
    nb_inner: int
    status: str
    runs: tuple[Run, ...] = ()

    @property
    def pvalue(self) -> float:
        return float(self.pvalues[-1])

    @property
    def se(self) -> float:
        return float(self.ses[-1])

    def to_frame(self) -> pd.DataFrame:
        """One row per level k, with `pvalue` and `se.pvalue`."""
        levels = pd.Index(np.arange(len(self.pvalues)) + 1, name="k")
        return pd.DataFrame({"pvalue": self.pvalues, "se.pvalue": self.ses}, index=levels)

    def _concerns(self) -> list[str]:
        return [] if self.status == "ok" else [_CONCERNS[self.status]]

    def _table(self) -> Table:
        title = "Double bootstrap" if len(self.pvalues) == 2 else "Iterated bootstrap"
        notes = (*self._concerns(), *notes_of(self.runs))
        return Table(title, self.to_frame(), ("pvalue",), max(1e-4, 1 / self.nb), notes)

    def _describe(self) -> Description:
        methods = (
            f"The bootstrap probability was calibrated by the iterated bootstrap with "
            f"{len(self.pvalues)} levels, drawing {self.nb:,} replicates around the projection of "
            f"the data onto the boundary and {self.nb_inner:,} at each inner level."
        )
        return Description(
            with_runs(methods, self.runs),
            ("efron1998", "shimodaira2004"),
            (*self._concerns(), *warnings_of(self.runs)),
        )


@dataclass(frozen=True, eq=False)
class IteratedJob(Job):
    scheme: Scheme
    boundary: Any
    k: int
    nb_inner: int
    derived = ("boundary",)
    kept = ("bp", "inside", "hits")

    def block_size(self, scale: int) -> int:
        affordable = _REPLICATES_PER_BLOCK // self.nb_inner ** (self.k - 1)
        return max(1, min(affordable, self.scheme.batch_size(1.0)))

    def __call__(self, block: Block) -> dict[str, ArrayLike]:
        scheme, rng = self.scheme, block.generator
        # An error in the data's own bootstrap probability is magnified at every level, so it
        # gets a tenth as many replicates as the inner level, where they cost little.
        each = -(-self.nb_inner // 10)
        with block.blame():
            around_data = scheme.trials(scheme.observed, rng, block.count * each)
            batch = scheme.draw(self.boundary, 1.0, rng, block.count)
            return {
                "bp": around_data.reshape(block.count, each).mean(axis=1),
                "inside": scheme.inside(batch),
                "hits": [self._hits(point, self.k - 1, rng) for point in scheme.points(batch)],
            }

    def _hits(self, point: Any, levels: int, rng: np.random.Generator) -> Floats:
        """The point's p-value at each level, as a count out of `nb_inner`."""
        scheme = self.scheme
        hits = [float(scheme.trials(point, rng, self.nb_inner).sum())]
        if levels > 1:
            batches = scheme.batches(scheme.nearest(point), rng, self.nb_inner)
            children = (child for batch in batches for child in scheme.points(batch))
            for theirs in np.transpose([self._hits(child, levels - 1, rng) for child in children]):
                hits.append(_below(theirs, hits[-1] + 0.5).sum())
        return np.array(hits)


@shared_options
def iterated_bootstrap(
    data: Any,
    nb: int,
    fun: Callable[..., Any],
    parm: Any = None,
    *,
    project: Callable[..., Any],
    k: int = 2,
    nb_inner: int = 1000,
    weight: bool = True,
    vectorized: bool = False,
    strata: ArrayLike | None = None,
    sampler: Callable[..., Any] | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    checkpoint: PathLike | None = None,
    precision: float | None = None,
    max_nb: int | None = None,
    progress: bool | None = None,
) -> IteratedTest:
    """Calibrate the bootstrap probability of one region. With k = 2 this is the double bootstrap.

    Level 1 is the bootstrap probability. Each further level is p′(y) = P(p(Y*) ≤ p(y)), with Y*
    drawn around the projection of y onto the boundary. More than 10¹² replicates are refused.

    Parameters
    ----------
    {data}
    nb : int
        Replicates at the outer level. Level 1 gets nb × nb_inner / 10.
    fun : callable
        `fun(data, w, parm)` says whether the hypothesis holds for the rows as `w` weighs them.
    {parm}
    project : callable
        The nearest point of the boundary. `project(data, weights, parm)` returns new weights for
        the rows. With a sampler, `project(point, parm)` returns a point that the sampler takes.
        With k > 2 it is applied to replicates too.
    k : int
        The number of levels.
    nb_inner : int
        Replicates at each inner level, which makes about nb·nb_inner^(k−1) in all.
    {weight, vectorized, strata, sampler}
    {engine_options}

    Returns
    -------
    IteratedTest

    Notes
    -----
    `RSeed` does not apply, because R does not have this method.

    References
    ----------
    Efron and Tibshirani (1998); Shimodaira (2004), section 7.6.

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> ball, y = sb.theory.Sphere(3), [4, 2, 1]
    >>> options = dict(sampler=ball.sample, vectorized=True, rng=1)
    >>> test = sb.corrections.iterated_bootstrap(
    ...     y, 500, ball.contains, project=ball.project, nb_inner=300, **options
    ... )
    >>> bool(abs(test.pvalue - ball.pvalue(y)) < 0.05)
    True
    """
    settings = Settings(rng, n_jobs, checkpoint, precision, max_nb, progress)
    nb, k = whole_number("nb", nb, least=2), whole_number("k", k, least=2)
    nb_inner = whole_number("nb_inner", nb_inner, least=2)
    if (digits := np.log10(float(nb)) + (k - 1) * np.log10(float(nb_inner))) > MOST_DIGITS:
        raise InputError(
            f"k = {k} needs about 1e{digits:.0f} replicates, and the limit is 1e{MOST_DIGITS}; "
            "lower k or nb_inner, or use the multiscale bootstrap, whose cost does not grow with k"
        )
    scheme = scheme_for(data, fun, parm, weight, vectorized, strata, sampler, project)
    job = IteratedJob(scheme, boundary_point(scheme), k, nb_inner)
    test = _test(resample(job, nb, settings, lambda sofar: _test(sofar, nb_inner).ses), nb_inner)
    if test.status == "unreliable":
        warn(_CONCERNS[test.status])
    return test


def _below(hits: Floats, threshold: float) -> Floats:
    """How much of each count's unit interval lies below `threshold`.

    On a flat boundary the counts are uniform on 0…B, so with the threshold p·(B + 1) this
    averages exactly p, however few the B inner replicates.
    """
    return np.clip(threshold - hits, 0, 1)


def _test(outcome: Outcome, nb_inner: int) -> IteratedTest:
    (around_data,), (inside,), (hits,) = outcome["bp"], outcome["inside"], outcome["hits"]
    check_boundary(inside)
    nb, cells = len(hits), nb_inner + 1
    influence = around_data - around_data.mean()
    pvalues, ses = [around_data.mean()], [influence.std() / np.sqrt(nb)]
    for counts in hits.T:
        threshold, width = pvalues[-1] * cells, max(2 * ses[-1] * cells, 0.5)
        low, high = max(threshold - width, 0), min(threshold + width, cells)
        slope = cells * (_below(counts, high) - _below(counts, low)).mean() / (high - low)
        share = _below(counts, threshold)
        influence = share + slope * influence  # this level's own error, and what it inherits
        pvalues.append(share.mean())
        ses.append(influence.std() / np.sqrt(nb))
    fewest = cells * min(min(p, 1 - p) for p in pvalues[:-1])
    status = "ok" if fewest >= FEWEST_INNER_HITS else "unreliable"
    status = "degenerate" if pvalues[0] in (0, 1) else status
    return IteratedTest(np.array(pvalues), np.array(ses), nb, nb_inner, status, (outcome.run,))

"""The two-level bootstrap of Efron, Halloran and Holmes (1996), as in Shimodaira (2004)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from pyscaleboot.core.arguments import (
    Floats,
    Ints,
    finite_array,
    number,
    shared_options,
    unexpected,
)
from pyscaleboot.core.errors import InputError, counted, warn
from pyscaleboot.core.files import PathLike
from pyscaleboot.corrections.schemes import (
    ALL_AGREE,
    RowScheme,
    Scheme,
    boundary_point,
    check_boundary,
    scheme_for,
)
from pyscaleboot.counts import checked_replicates
from pyscaleboot.display.result import Description, Result
from pyscaleboot.display.table import Table
from pyscaleboot.models.links import normal_density
from pyscaleboot.resampling.engine import resample
from pyscaleboot.resampling.job import Block, Job, Outcome
from pyscaleboot.resampling.settings import Seed, Settings
from pyscaleboot.runs import Run, notes_of, warnings_of, with_runs

_CONCERNS = {
    "degenerate": ALL_AGREE,
    "unstable": "The acceleration is too large for the ABC formula this far from the boundary, "
    "so the p-value is its limit, 0 or 1.",
}
_REPLICATES_PER_COORDINATE = 20
_NOT_ESTIMABLE = (
    "the acceleration can be estimated only if the data and each replicate are a short vector "
    "of means, such as the sufficient statistic, and the sampler is unbiased; {reason}. "
    "Give acceleration as a number, which is 0 for a normal model of fixed covariance"
)


@dataclass(frozen=True, eq=False, repr=False)
class TwoLevelTest(Result):
    """A two-level p-value and its ingredients, as `two_level_bootstrap` returns them.

    Attributes
    ----------
    pvalue, se : float
        The p-value, and its standard error, which includes that of an estimated acceleration.
    bp, bp_boundary : float
        The bootstrap probabilities around the data and around its projection.
    acceleration, acceleration_se, estimated
        The acceleration used, its standard error, and whether it was estimated.
    status : str
        "ok"; "degenerate" if `bp` is 0 or 1; or "unstable" beyond the pole of the formula. With
        the last two, the p-value is 0 or 1.
    nb, runs
        The replicates at both levels, and how they were drawn.

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> ball, y = sb.theory.Sphere(3), [4, 2, 1]
    >>> options = dict(sampler=ball.sample, vectorized=True, rng=1)
    >>> test = sb.corrections.two_level_bootstrap(
    ...     y, 20_000, ball.contains, project=ball.project, **options
    ... )
    >>> test.status
    'ok'
    """

    pvalue: float
    se: float
    bp: float
    bp_boundary: float
    acceleration: float
    acceleration_se: float
    estimated: bool
    nb: Ints
    status: str
    runs: tuple[Run, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """One row: the p-value, its three ingredients, and their standard errors."""
        row: dict[str, object] = {"pvalue": self.pvalue, "se.pvalue": self.se}
        for name, nb in zip(("bp", "bp_boundary"), self.nb, strict=True):
            bp = getattr(self, name)
            row |= {name: bp, f"se.{name}": np.sqrt(bp * (1 - bp) / nb)}
        row |= {"acceleration": self.acceleration, "se.acceleration": self.acceleration_se}
        return pd.DataFrame([row | {"status": self.status}])

    def _table(self) -> Table:
        return Table(
            "Two-level bootstrap",
            self.to_frame(),
            ("pvalue", "bp", "bp_boundary"),
            resolution=max(1e-4, 1 / self.nb.min()),
            notes=notes_of(self.runs),
        )

    def _describe(self) -> Description:
        methods = (
            f"The p-value was computed by the two-level bootstrap, with {self.nb[0]:,} replicates "
            f"around the data and {self.nb[1]:,} around its projection onto the boundary. The "
            f"ABC formula used {'an estimated' if self.estimated else 'a given'} acceleration of "
            f"{self.acceleration:.3g}, and the standard error comes from the delta method."
        )
        concerns = [] if self.status == "ok" else [_CONCERNS[self.status]]
        return Description(
            with_runs(methods, self.runs),
            ("efron1996", "shimodaira2004"),
            (*concerns, *warnings_of(self.runs)),
        )


@dataclass(frozen=True, eq=False)
class TwoLevelJob(Job):
    """The first "scale" draws around the data, and the second around `boundary`."""

    scheme: Scheme
    boundary: Any
    keeps_points: bool
    derived = ("boundary",)
    kept = ("inside", "points")

    def block_size(self, scale: int) -> int:
        return self.scheme.batch_size(1.0)

    def __call__(self, block: Block) -> dict[str, ArrayLike]:
        centre = self.boundary if block.scale else self.scheme.observed
        with block.blame():
            batch = self.scheme.draw(centre, 1.0, block.generator, block.count)
            outputs: dict[str, ArrayLike] = {"inside": self.scheme.inside(batch)}
            if block.scale and self.keeps_points:
                outputs["points"] = _vectors(batch, np.size(centre), "a replicate")
        return outputs


def abc_pvalue(bp: ArrayLike, bp_boundary: ArrayLike, acceleration: float = 0.0) -> Floats:
    """The formula of the two-level bootstrap, for probabilities that you counted yourself.

    With z0 = −Φ⁻¹(bp_boundary) and w = −Φ⁻¹(bp) − z0, it is Φ(z0 − w/(1 − a·w)).

    Parameters
    ----------
    bp : float or array
        The bootstrap probability of the region around the data.
    bp_boundary : float or array
        The same around the data's projection onto the boundary.
    acceleration : float
        The acceleration a. With 0 the result is the BC p-value.

    Returns
    -------
    float or ndarray

    References
    ----------
    Shimodaira (2004), equation 2.3.

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> round(float(sb.corrections.abc_pvalue(0.05, 0.5)), 6)  # a flat boundary needs no correction
    0.05
    """
    around_data, around_boundary = finite_array("bp", bp), finite_array("bp_boundary", bp_boundary)
    if ((around_data < 0) | (around_data > 1)).any():
        raise unexpected("bp", "a proportion from 0 to 1", bp)
    if ((around_boundary <= 0) | (around_boundary >= 1)).any():
        raise unexpected("bp_boundary", "a proportion strictly between 0 and 1", bp_boundary)
    bias = -ndtri(around_boundary)
    distance = -ndtri(around_data) - bias
    with np.errstate(invalid="ignore", divide="ignore"):
        shrink = 1 - number("acceleration", acceleration) * distance
        defined = np.isfinite(distance) & (shrink > 0)
        return ndtr(bias - np.where(defined, distance / shrink, distance * np.inf))


@shared_options
def two_level_bootstrap(
    data: Any,
    nb: ArrayLike,
    fun: Callable[..., Any],
    parm: Any = None,
    *,
    project: Callable[..., Any],
    acceleration: float | None = None,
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
) -> TwoLevelTest:
    """Correct the bootstrap probability of one region by resampling around its boundary too.

    Parameters
    ----------
    {data}
    nb : int or pair of int
        Replicates at each level: one number, or those around the data and around the boundary.
    fun : callable
        `fun(data, w, parm)` says whether the hypothesis holds for the rows as `w` weighs them.
    {parm}
    project : callable
        The nearest point of the boundary. `project(data, weights, parm)` returns new weights for
        the rows. With a sampler, `project(point, parm)` returns a point that the sampler takes.
    acceleration : float, optional
        The acceleration, along the outward normal. By default it is estimated, for which a
        sampler's data and replicates must be a vector of means.
    {weight, vectorized, strata, sampler}
    {engine_options}

    Returns
    -------
    TwoLevelTest

    Notes
    -----
    `RSeed` does not apply, because R does not have this method.

    References
    ----------
    Efron, Halloran and Holmes (1996); Shimodaira (2004).

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> ball, y = sb.theory.Sphere(3), [4, 2, 1]
    >>> options = dict(sampler=ball.sample, vectorized=True, rng=1)
    >>> test = sb.corrections.two_level_bootstrap(
    ...     y, 20_000, ball.contains, project=ball.project, **options
    ... )
    >>> bool(abs(test.pvalue - ball.pvalue(y)) < 0.05)
    True
    """
    settings = Settings(rng, n_jobs, checkpoint, precision, max_nb, progress)
    scheme = scheme_for(data, fun, parm, weight, vectorized, strata, sampler, project)
    replicates = checked_replicates(nb, 2)
    boundary = boundary_point(scheme)
    if acceleration is not None:
        known = number("acceleration", acceleration)
    elif isinstance(scheme, RowScheme):
        known = _outward(scheme) * _acceleration_from_weights(boundary, scheme.rows.by_stratum)
    else:
        known, size = None, np.size(data)
        if size * _REPLICATES_PER_COORDINATE > replicates[1]:
            reason = f"{replicates[1]:,} replicates are too few for {size:,} numbers"
            raise InputError(_NOT_ESTIMABLE.format(reason=reason))
        ends = [_vectors([data], size, "the data"), _vectors([boundary], size, "the projection")]
        outward = _outward(scheme)

    def result(outcome: Outcome) -> TwoLevelTest:
        if known is not None:
            return _test(outcome, known, np.zeros(outcome.nb[1]), acceleration is None)
        value, influence = _acceleration_from_replicates(
            ends[0][0], ends[1][0], outcome["points"][0]
        )
        return _test(outcome, outward * value, outward * influence, True)

    job = TwoLevelJob(scheme, boundary, keeps_points=known is None)
    test = result(resample(job, replicates, settings, lambda sofar: result(sofar).se))
    if test.status == "unstable":
        warn(_CONCERNS[test.status])
    return test


def _test(outcome: Outcome, a: float, influence: Floats, estimated: bool) -> TwoLevelTest:
    first, second = outcome["inside"]
    bp, bp_boundary = float(first.mean()), float(second.mean())
    check_boundary(second)
    pvalue = float(abc_pvalue(bp, bp_boundary, a))
    z, bias = -ndtri([bp, bp_boundary])
    se, status = 0.0, "degenerate"
    if np.isfinite(z):
        shrink = 1 - a * (z - bias)
        status = "ok" if shrink > 0 else "unstable"
    if status == "ok":
        # Each replicate's influence on the corrected z. The second level gives two estimates.
        of_first = first / -normal_density(z) / shrink**2
        of_second = second / normal_density(bias) * (1 + shrink**-2)
        of_second = of_second + influence * ((z - bias) / shrink) ** 2
        variance = of_first.var() / len(first) + of_second.var() / len(second)
        se = float(normal_density((z - bias) / shrink - bias) * np.sqrt(variance))
    a_se = float(influence.std() / np.sqrt(len(influence)))
    ingredients = bp, bp_boundary, float(a), a_se, estimated
    return TwoLevelTest(pvalue, se, *ingredients, outcome.nb, status, (outcome.run,))


def _outward(scheme: Scheme) -> int:
    """The sign that turns the direction from the boundary to the data away from the region."""
    return -1 if scheme.inside(scheme.observed_batch())[0] else 1


def _vectors(points: Any, size: int, what: str) -> Floats:
    try:
        return finite_array(what, points).reshape(len(points), size)
    except ValueError:
        reason = f"{what} is not {counted(size, 'finite number')}"
        raise InputError(_NOT_ESTIMABLE.format(reason=reason)) from None


# The acceleration is a sixth of the skewness along the normal to the boundary. In an exponential
# family that normal is the difference between the natural parameters at the data and at its
# projection (Efron, Halloran and Holmes 1996). Both estimates below take the direction from the
# projection to the data, and `_outward` turns it.


def _acceleration_from_weights(boundary: Floats, strata: Sequence[Ints]) -> float:
    """In closed form, when rows are drawn with probabilities `boundary` within each stratum."""
    variance = third = 0.0
    for rows in strata:
        p = boundary[rows][boundary[rows] > 0]
        p = p / p.sum()
        normal = p @ np.log(p) - np.log(p)
        variance += len(rows) * p @ normal**2
        third += len(rows) * p @ normal**3
    return third / variance**1.5 / 6 if variance > 1e-20 else 0.0


def _acceleration_from_replicates(
    data: Floats, boundary: Floats, replicates: Floats
) -> tuple[float, Floats]:
    """From replicates drawn around `boundary`, with each one's influence on the estimate."""
    mean, spread = replicates.mean(axis=0), replicates.std(axis=0)
    if not (abs(mean - boundary) <= 6 * spread / len(replicates) ** 0.5 + 1e-9 * abs(mean)).all():
        reason = "the replicates do not average to the projection"
        raise InputError(_NOT_ESTIMABLE.format(reason=reason))
    spread[spread == 0] = 1
    scores = (replicates - mean) / spread
    correlation = scores.T @ scores / len(scores)
    along = scores @ np.linalg.lstsq(correlation, (data - boundary) / spread, rcond=1e-10)[0]
    if along.std() < 1e-10:  # the data lie on the boundary, where the acceleration has no effect
        return 0.0, np.zeros(len(along))
    along /= along.std()
    skewness = np.mean(along**3)
    influence = along**3 - 3 * along - skewness * (3 * along**2 - 1) / 2
    return skewness / 6, influence / 6

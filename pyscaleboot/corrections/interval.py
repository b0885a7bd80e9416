"""Confidence limits by the single, the double and the warp-speed bootstrap.

Every method moves a nominal probability to a level, then reads the replicates' quantile at
that level. The level is itself estimated from the replicates, so it comes with each
replicate's influence on it, from which the Monte Carlo error of the quantile follows.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from pyscaleboot.core.arguments import (
    Floats,
    choice,
    number,
    shared_options,
    unexpected,
    whole_number,
)
from pyscaleboot.core.errors import InputError, warn
from pyscaleboot.core.files import PathLike
from pyscaleboot.corrections.interval_result import METHODS, BootstrapInterval
from pyscaleboot.corrections.resamples import NestedJob, Statistic, relative_errors
from pyscaleboot.intervals.sbconf import DEFAULT_PROBS, checked_probs
from pyscaleboot.intervals.search import ROUNDING
from pyscaleboot.resampling.engine import resample
from pyscaleboot.resampling.job import Block, Outcome, Outputs, replicates_within
from pyscaleboot.resampling.settings import Seed, Settings

_ROOT_METHODS = ("percentile", "percentile-t")
Found = tuple[float, float, float, str]  # a limit, its standard error, its level and its status
_HUGE = 1e300
_LARGEST_ACCELERATION = 1 / 6  # of any jackknife estimate


@dataclass(frozen=True)
class Level:
    value: float
    influence: Floats | float = 0.0


@dataclass(frozen=True, eq=False)
class IntervalJob(NestedJob):
    """Keeps one inner root if there is only one, or else their share below the outer root."""

    def __call__(self, block: Block) -> Outputs:
        outer, inner = (values[..., 0] for values in self.values(block))
        if (outer[:, 1:] < 0).any() or (inner[..., 1:] < 0).any():
            raise block.failure(InputError("stderr returned a negative standard error"))
        if not self.nb_inner:
            return {"outer": outer}
        inner_roots = _roots(inner, outer[:, :1])
        if self.nb_inner == 1:
            return {"outer": outer, "inner": inner_roots[:, 0]}
        roots = _roots(outer, self.observed[0, 0])[:, None]
        shares = ((inner_roots < roots).mean(axis=1) + (inner_roots <= roots).mean(axis=1)) / 2
        return {"outer": outer, "inner": shares}


@shared_options
def bootstrap_interval(
    data: Any,
    nb: int,
    fun: Callable[..., Any],
    parm: Any = None,
    *,
    probs: ArrayLike = DEFAULT_PROBS,
    method: str = "bca",
    bootstrap: str = "single",
    stderr: Callable[..., Any] | None = None,
    nb_inner: int | None = None,
    acceleration: float | None = None,
    weight: bool = True,
    vectorized: bool = False,
    paired: bool = True,
    strata: ArrayLike | None = None,
    sampler: Callable[..., Any] | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    checkpoint: PathLike | None = None,
    precision: float | None = None,
    max_nb: int | None = None,
    progress: bool | None = None,
) -> BootstrapInterval:
    """Confidence limits by the ordinary or the double bootstrap, which suit skewed data.

    Parameters
    ----------
    {data}
    nb : int
        The number of resamples of the data.
    fun : callable
        `fun(data, w, parm)` gives one estimate from the rows as `w` weighs them.
    {parm}
    probs : list of float
        Each limit lies above the true value with this probability. The default is a 90% interval.
    method : {"bca", "bc", "efron", "percentile", "percentile-t"}
        "percentile" inverts the root θ̂ − θ (SciPy's "basic") and "percentile-t" the root
        (θ̂ − θ)/se. "efron" (SciPy's "percentile"), "bc" and "bca" are quantiles of θ̂*.
    bootstrap : {"single", "double", "warp-speed"}
        The last two go with the two roots. The double bootstrap improves coverage. The
        warp-speed bootstrap, with one inner resample, does not.
    stderr : callable, optional
        For "percentile-t": the standard error of `fun`, as a function of the same arguments.
    nb_inner : int, optional
        For "double": resamples of each resample. The default is ⌊10·√nb⌋, so give it if you may
        extend a checkpoint.
    acceleration : float, optional
        For "bca". Without it the jackknife estimates it, so it is required with a `sampler`.
    {weight, vectorized, paired, strata, sampler}
    {engine_options}

    Returns
    -------
    BootstrapInterval

    Notes
    -----
    `precision` is here a fraction of the replicates' standard deviation, and a `sampler` is called
    with s = 1.

    References
    ----------
    Efron (1987); Chang and Hall (2015), section 3.

    Examples
    --------
    >>> import numpy as np
    >>> import pyscaleboot as sb
    >>> x = np.random.default_rng(1).exponential(1.3, size=40)
    >>> def mean(x, w, parm):
    ...     return w @ x / w.sum(axis=-1)
    >>> interval = sb.corrections.bootstrap_interval(x, 2000, mean, vectorized=True, rng=1)
    >>> bool(interval.limit[0] < x.mean() < interval.limit[1])
    True
    """
    settings = Settings(rng, n_jobs, checkpoint, precision, max_nb, progress)
    nb, nominal = whole_number("nb", nb, least=2), checked_probs(probs)
    method = choice("method", method, METHODS)
    bootstrap = choice("bootstrap", bootstrap, ("single", "double", "warp-speed"))
    nb_inner = _inner_count(method, bootstrap, nb, nb_inner)
    acceleration = _acceleration(method, acceleration, sampler)
    functions = {"fun": fun, **_stderr(method, stderr)}
    statistic = Statistic.checked(
        data, functions, parm, weight, vectorized, paired, strata, sampler
    )
    observed = statistic.observed()[0]
    if observed.shape[1] > 1:
        raise InputError(f"fun must return one number; got {observed.shape[1]}")
    if (observed[1:] <= 0).any():
        raise InputError(f"stderr must be positive on the data; got {observed[1, 0]:g}")
    estimate = float(observed[0, 0])

    def limit_for(prob: float, outcome: Outcome) -> Found:
        outer = outcome["outer"][0]
        values = outer[:, 0]
        if np.isclose(values.min(), values.max(), rtol=ROUNDING, atol=0):
            return np.nan, np.nan, np.nan, "constant"
        if method in _ROOT_METHODS:
            return _root_limit(observed[:, 0], outer, outcome["inner"], bootstrap, prob)
        if method == "efron":
            return _read_off(values, Level(prob), "linear")
        if acceleration is None:
            return _scipy_bca(statistic, values, estimate, prob)
        return _read_off(values, bca_level(values, estimate, prob, acceleration), "linear")

    def result_of(outcome: Outcome) -> BootstrapInterval:
        limit, se, level, status = zip(*(limit_for(q, outcome) for q in nominal), strict=True)
        found = np.array(limit), np.array(se), np.array(level), status
        design = outcome["outer"][0][:, 0], nb_inner, statistic.scheme, outcome.run
        return BootstrapInterval(estimate, nominal, *found, method, bootstrap, *design)

    def errors(outcome: Outcome) -> Floats:
        result = result_of(outcome)
        relative = relative_errors(result.se, result.replicates[np.isfinite(result.replicates)])
        # More resamples bring an extreme level within reach, unless the inner ones set it.
        unreached = np.equal(result.status, "extreme") & (bootstrap != "double")
        return np.where(unreached, 1.0, relative)

    result = result_of(resample(IntervalJob(statistic, nb_inner, observed), nb, settings, errors))
    if reasons := result._reasons():
        warn(" ".join(reasons))
    return result


def _roots(values: Floats, centre: Floats | float) -> Floats:
    """θ̂ − θ, divided by the standard error if the last axis holds one. 0/0 counts as 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        roots = values[..., 0] - centre
        if values.shape[-1] > 1:
            roots = roots / values[..., 1]
    return np.where(np.isnan(roots), 0, roots)


def _root_limit(
    observed: Floats, outer: Floats, inner: list[Floats], bootstrap: str, prob: float
) -> Found:
    """Equation 10 of Chang and Hall (2015): the root's upper quantile gives the lower limit."""
    roots, level = _roots(outer, observed[0]), Level(1 - prob)
    if bootstrap == "double":
        level = double_level(inner[0], 1 - prob)
    elif bootstrap == "warp-speed":
        level = warp_speed_level(roots, inner[0], 1 - prob)
    root, se, used, status = _read_off(roots, level, "weibull")
    scale = observed[1] if len(observed) > 1 else 1.0
    return observed[0] - scale * root, scale * se, 1 - used, status


def _read_off(values: Floats, level: Level, rule: str) -> Found:
    if np.isnan(level.value):
        return np.nan, np.nan, np.nan, "undefined"
    value = quantile(values, level.value, rule)
    if np.isinf(value):
        return value, np.nan, level.value, "unbounded"
    if min(level.value, 1 - level.value) * (len(values) + 1) < 1 - ROUNDING:
        return value, np.nan, level.value, "extreme"
    return value, quantile_error(values, level), level.value, "ok"


def _scipy_bca(statistic: Statistic, values: Floats, estimate: float, prob: float) -> Found:
    """SciPy's limit from our replicates. Its samples are the row numbers of the strata."""
    from scipy import stats

    rows = statistic.rows
    assert rows is not None
    strata = rows.by_stratum

    def on_rows(*samples: Any, axis: int) -> Floats:
        rest, lead = iter(samples), samples[0].shape[:-1]
        parts = [next(rest) if len(one) > 1 else np.broadcast_to(one, (*lead, 1)) for one in strata]
        indices = np.atleast_2d(np.concatenate(parts, axis=axis)).astype(np.int32)
        found = statistic.on_rows(indices, [part.shape[axis] for part in parts])
        return found[:, 0, 0].reshape(lead)

    with warnings.catch_warnings(action="ignore"):  # the status says what went wrong
        limit = stats.bootstrap(
            [one.astype(float) for one in strata if len(one) > 1],
            on_rows,
            n_resamples=0,
            batch=replicates_within(32 * rows.n, most=1000),
            vectorized=True,
            confidence_level=prob,
            alternative="less",
            method="BCa",
            bootstrap_result=SimpleNamespace(bootstrap_distribution=finite(values)),
        ).confidence_interval.high
    level = level_of_bca_limit(values, estimate, prob, float(limit))
    value, se, used, status = _read_off(values, level, "linear")
    return value if np.isinf(value) else float(limit), se, used, status


def _inner_count(method: str, bootstrap: str, nb: int, nb_inner: int | None) -> int:
    if bootstrap != "single" and method not in _ROOT_METHODS:
        raise InputError(
            f"the {bootstrap} bootstrap needs method='percentile' or 'percentile-t'; got {method!r}"
        )
    if bootstrap == "double":
        default = nb_inner is None
        return math.isqrt(100 * nb) if default else whole_number("nb_inner", nb_inner, least=2)
    if nb_inner is not None:
        raise InputError(f"nb_inner goes with bootstrap='double'; got {bootstrap!r}")
    return int(bootstrap == "warp-speed")


def _acceleration(method: str, acceleration: float | None, sampler: object) -> float | None:
    if acceleration is not None:
        if method != "bca":
            raise InputError(f"acceleration goes with method='bca'; got {method!r}")
        return number("acceleration", acceleration)
    if method == "bca" and sampler is not None:
        raise InputError(
            "with a sampler there is no jackknife, so method='bca' needs the acceleration. "
            "Give it, or choose another method"
        )
    return None if method == "bca" else 0.0


def _stderr(method: str, stderr: Callable[..., Any] | None) -> dict[str, Callable[..., Any]]:
    if method != "percentile-t":
        if stderr is not None:
            raise InputError(f"stderr goes with method='percentile-t'; got {method!r}")
        return {}
    if not callable(stderr):
        raise unexpected("stderr", "a function like fun that gives its standard error", stderr)
    return {"stderr": stderr}


def finite(values: Floats) -> Floats:
    """Infinite values as huge ones, between which quantiles can interpolate."""
    return np.clip(values, -_HUGE, _HUGE)


def quantile(values: Floats, level: float, rule: Any = "weibull") -> float:
    """The (B + 1)·level-th of B values by default. An infinite neighbour makes it infinite."""
    found = float(np.quantile(finite(values), level, method=rule))
    return found if abs(found) < _HUGE**0.5 else math.copysign(math.inf, found)


def share_below(values: Floats, points: Floats | float) -> Floats:
    """The share of `values` below each point, with ties counting half."""
    ordered = np.sort(values)
    places = ordered.searchsorted(points, "left") + ordered.searchsorted(points, "right")
    return np.asarray(places / (2 * len(ordered)))


def double_level(shares: Floats, prob: float) -> Level:
    """The level at which the inner intervals cover the estimate with probability `prob`.

    `shares` holds, for each resample, the share of its own inner roots below its root.
    """
    level = quantile(shares, prob)
    step = min(prob, 1 - prob) / 2
    slope = (quantile(shares, prob + step) - quantile(shares, prob - step)) / (2 * step)
    # Shares tie, so the ranks say which lie below the quantile.
    below = shares.argsort(kind="stable").argsort() < prob * len(shares)
    return Level(level, np.where(below, -slope, 0.0))


def warp_speed_level(roots: Floats, inner_roots: Floats, prob: float) -> Level:
    """As `double_level`, with one inner root each, pooled (Chang and Hall 2015, 8 to 11)."""
    level = double_level(share_below(inner_roots, roots), prob)
    return Level(level.value, np.add(level.influence, inner_roots <= quantile(roots, prob)))


def bca_level(values: Floats, estimate: float, prob: float, acceleration: float) -> Level:
    """Efron (1987), equations 3.8 and 3.9. NaN where they break down."""
    z0 = ndtri(share_below(values, estimate))
    shifted = z0 + ndtri(prob)
    if not np.isfinite(z0) or (shrink := 1 - acceleration * shifted) <= 0:
        return Level(np.nan)
    z = z0 + shifted / shrink
    slope = (1 + shrink**-2) * np.exp((z0**2 - z**2) / 2)
    return Level(float(ndtr(z)), slope * ((values < estimate) + (values == estimate) / 2))


def level_of_bca_limit(values: Floats, estimate: float, prob: float, limit: float) -> Level:
    """The level behind a BCa limit from SciPy, which does not report its acceleration."""
    z0 = ndtri(share_below(values, estimate))
    if np.isnan(limit) or not np.isfinite(z0):
        return Level(np.nan)
    ordered = np.sort(finite(values))
    level = float(np.interp(limit, ordered, np.linspace(0, 1, len(values))))
    if (tied := np.flatnonzero(ordered == limit)).size:
        level = float(tied.mean() / (len(values) - 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        implied = np.nan_to_num(1 / (z0 + ndtri(prob)) - 1 / (ndtri(level) - z0))
    acceleration = np.clip(implied, -_LARGEST_ACCELERATION, _LARGEST_ACCELERATION)
    return Level(level, bca_level(values, estimate, prob, acceleration).influence)


def quantile_error(values: Floats, level: Level) -> float:
    """The Monte Carlo standard error of the quantile of `values` at an estimated level."""
    ranks = values.argsort(kind="stable").argsort()
    below = ranks < np.clip(level.value * len(values), 1, len(values) - 1)
    level_se = np.std(level.influence - below) / np.sqrt(len(values))
    low, high = np.clip(level.value + np.array([-2, 2]) * level_se, 0, 1)
    if low == high:
        return 0.0
    return float(level_se * (quantile(values, high) - quantile(values, low)) / (high - low))

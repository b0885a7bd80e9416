"""Confidence limits by inverting the corrected p-value."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from pyscaleboot.core.arguments import Floats, finite_array, number, unexpected, whole_number
from pyscaleboot.core.errors import InputError, listing, warn
from pyscaleboot.fitting.fit import Fit
from pyscaleboot.fitting.sbfit import fit_counts
from pyscaleboot.intervals.result import ConfidenceLimits
from pyscaleboot.intervals.search import SELECTIONS, Correction, Curve, SortedReplicates, search
from pyscaleboot.models.family import Family
from pyscaleboot.models.links import normal_density
from pyscaleboot.models.names import ModelsLike, resolve_models
from pyscaleboot.replicates import Replicates
from pyscaleboot.roles.frames import labelled

DEFAULT_PROBS = (0.05, 0.95)
_DEFAULTS = {"probs": DEFAULT_PROBS, "model": "poly.2", "k": 2, "s": 1, "sp": -1}


def sbconf(
    replicates: Replicates | ConfidenceLimits | Iterable[ArrayLike],
    sa: ArrayLike | None = None,
    *,
    probs: ArrayLike | None = None,
    model: str | Family | None = None,
    k: int | None = None,
    s: float | None = None,
    sp: float | None = None,
    models: ModelsLike = None,
) -> ConfidenceLimits:
    """Confidence limits from a statistic's replicates at several scales.

    The limit for a probability q is the threshold t at which the corrected p-value of
    {statistic ≤ t} equals q.

    Parameters
    ----------
    replicates : Replicates, ConfidenceLimits or list of arrays
        What `scaleboot` returns with `count=False, onlyboot=True`, one array per scale, or a
        DataFrame with a column per scale. You may also give an earlier result of `sbconf`. Its
        replicates are then used again, and each option that you leave out keeps the value that it
        had in that result.
    sa : list of float, optional
        With arrays: the scale σ² = n/n′ of each.
    probs : list of float, optional
        Each limit lies above the true value with this probability. The default, 0.05 and 0.95,
        gives a 90% interval.
    model : str or Model, optional
        A name (by default "poly.2"), a `Model`, or the "average" or "best" of `models` by AIC.
    k, s, sp : optional
        As in `Fit.summary`. The defaults are 2, 1 and −1.
    models : list, optional
        As in `sbfit`: the models to choose from, and to show in the AIC plot.

    Returns
    -------
    ConfidenceLimits

    References
    ----------
    Shimodaira (2002, 2008).

    Examples
    --------
    >>> import numpy as np
    >>> import pyscaleboot as sb
    >>> rng, sa = np.random.default_rng(1), [0.25, 0.5, 1, 2, 4]
    >>> conf = sb.sbconf([rng.normal(10, s**0.5, 20_000) for s in sa], sa)
    >>> conf.limit.round(0).tolist()  # 10 ± 1.64
    [8.0, 12.0]
    """
    settings: dict[str, Any] = dict(_DEFAULTS)
    if isinstance(replicates, ConfidenceLimits):
        settings = {name: getattr(replicates, name) for name in _DEFAULTS}
        if models is None:
            models = [fit.model for fit in replicates.fit.fits] or None
        replicates = replicates.replicates
    given = {"probs": probs, "model": model, "k": k, "s": s, "sp": sp}
    settings |= {name: value for name, value in given.items() if value is not None}
    conf = find_limits(_one_statistic(replicates, sa), models=models, **settings)
    if reasons := conf._reasons():
        warn(" ".join(reasons))
    return conf


def find_limits(
    replicates: Replicates,
    probs: ArrayLike,
    model: str | Family,
    k: int,
    s: float,
    sp: float,
    models: ModelsLike = None,
) -> ConfidenceLimits:
    """`sbconf` without its defaults and its warning."""
    levels = checked_probs(probs)
    name, shown = _chosen_models(model, models)
    correction = Correction(
        name, whole_number("k", k), number("s", s, positive=True), number("sp", sp)
    )
    ordered = SortedReplicates(replicates)
    thresholds = ordered.grid()
    fit = fit_counts(ordered.counts(thresholds), shown)
    if name in fit.omitted:
        raise InputError(f"{name} cannot be fitted: {fit.omitted[name]}")
    needed = [one.model for one in fit.fits if name in (*SELECTIONS, one.name)]

    def evaluate(trials: Floats) -> Curve:
        return correction.curve(trials, fit_counts(ordered.counts(trials), needed))

    limits = search(ordered, correction.curve(thresholds, fit), levels, evaluate)
    return ConfidenceLimits(
        replicates,
        levels,
        limit=np.array([one.value for one in limits]),
        se=np.array([one.se for one in limits]),
        status=tuple(one.status for one in limits),
        reason=tuple(one.reason for one in limits),
        pfit=np.array([one.pfit for one in limits]),
        thresholds=thresholds,
        fit=fit,
        **vars(correction),
    )


def pvalue_errors_at_limits(replicates: Replicates) -> Floats:
    """The standard errors of the p-values at the default limits, for a run to a precision."""
    conf = find_limits(replicates, models="poly.2", **_DEFAULTS)  # type: ignore[arg-type]
    found = np.isfinite(conf.limit)
    if not found.any():
        return np.full(len(found), np.nan)
    limits = conf.limit[found]
    fit = fit_counts(SortedReplicates(replicates).counts(limits), conf.model)
    curve = Correction(conf.model, conf.k, conf.s, conf.sp).curve(limits, fit)
    return curve.se * normal_density(ndtri(conf.probs[found]))


def with_stored_limits(
    replicates: Replicates,
    *,
    limit: Floats,
    thresholds: Floats,
    fit: Fit,
    r_extras: Mapping[str, Any] | None = None,
    **settings: Any,
) -> ConfidenceLimits:
    """Limits that R found, with the standard errors and statuses that R does not keep."""
    conf = find_limits(replicates, **settings)
    missed = np.isnan(limit) & np.isfinite(conf.limit)
    reason = "R's search did not find it. Passing this result to sbconf does"
    return replace(
        conf,
        limit=np.array(limit, dtype=float),
        se=np.where(missed, np.nan, conf.se),
        status=tuple(np.where(missed, "not found", conf.status).tolist()),
        reason=tuple(np.where(missed, reason, conf.reason).tolist()),
        thresholds=np.array(thresholds, dtype=float),
        fit=fit,
        r_extras=r_extras,
    )


def chosen_statistic(saved: object, name: str | None, place: str) -> Replicates | ConfidenceLimits:
    """What `sbconf` takes for one statistic of the result that the file `place` holds."""
    if not isinstance(saved, Replicates | ConfidenceLimits):
        raise InputError(
            f"{place} holds a {type(saved).__name__}, not a statistic's replicates. Those come "
            "from scaleboot with count=False"
        )
    replicates = saved if isinstance(saved, Replicates) else saved.replicates
    if len(replicates.names) == 1 and name in (None, *replicates.names):
        return saved
    if name not in replicates.names:
        raise InputError(f"--statistic must name one of {listing(replicates.names)} in {place}")
    return replicates[name]


def checked_probs(probs: ArrayLike) -> Floats:
    levels = np.atleast_1d(finite_array("probs", probs))
    if levels.ndim != 1 or not levels.size or ((levels <= 0) | (levels >= 1)).any():
        raise unexpected("probs", "fractions between 0 and 1, such as (0.025, 0.975)", probs)
    return levels


def _one_statistic(replicates: Any, sa: ArrayLike | None) -> Replicates:
    if isinstance(replicates, Replicates):
        if sa is not None:
            raise InputError("sa goes with arrays; these replicates have their own scales")
    elif sa is None:
        raise InputError(
            "sbconf needs one array of replicates per scale together with sa, or the result of "
            f"scaleboot(..., count=False, onlyboot=True); got {type(replicates).__name__} and no sa"
        )
    else:
        if hasattr(replicates, "columns"):  # iterating would give a frame's labels
            replicates = [column for _, column in labelled(replicates).items()]
        replicates = Replicates(replicates, sa)
    if len(replicates.names) > 1:
        raise InputError(
            f"sbconf takes one statistic, and these replicates hold {listing(replicates.names)}. "
            f"Choose one, as in replicates[{replicates.names[0]!r}]"
        )
    if not any(np.isfinite(values).any() for values in replicates.values):
        raise InputError("every replicate is infinite")
    return replicates


def _chosen_models(model: str | Family, models: ModelsLike) -> tuple[str, list[Family]]:
    """The name of `model`, and the models to fit."""
    families = resolve_models(models)
    if isinstance(model, str) and model.lower() in SELECTIONS:
        return model.lower(), families
    if not isinstance(model, str | Family):
        raise unexpected("model", "a model's name, a Model, 'average' or 'best'", model)
    by_name = {family.name: family for family in families}
    if isinstance(model, str) and model in by_name:
        return model, families
    (chosen,) = resolve_models(model)
    return chosen.name, list((by_name | {chosen.name: chosen}).values())

"""Fit models to multiscale bootstrap counts."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from pyscaleboot.core.errors import InputError, warn
from pyscaleboot.counts import Counts
from pyscaleboot.fitting import status
from pyscaleboot.fitting.fit import Fit, ModelFit, cautions, unfitted_arrays
from pyscaleboot.fitting.likelihood import best_optimum, saturated_objective
from pyscaleboot.fitting.optimiser import covariance
from pyscaleboot.fitting.proportions import counts_from_proportions, refuse_inverted_scales
from pyscaleboot.models.family import Family
from pyscaleboot.models.names import ModelsLike, is_builtin, resolve_models
from pyscaleboot.models.observations import Observations

_CELLS_PER_BATCH = 16_384  # keeps the working arrays in cache, and memory flat


def sbfit(
    x: Any,
    nb: ArrayLike | None = None,
    sa: ArrayLike | None = None,
    *,
    models: ModelsLike = None,
    penalty: bool = True,
    bpm: ArrayLike | None = None,
    sam: ArrayLike | None = None,
    names: Iterable[object] | None = None,
) -> Fit:
    """Fit curves to how the support for each hypothesis changes with the scale.

    The fit's `summary()` extrapolates the curves to approximately unbiased (AU) p-values.

    Parameters
    ----------
    x : Counts, a result or array
        `Counts`, any result that has counts, or proportions (one per scale, or hypotheses ×
        scales). A result that holds a fit is fitted again, by default with the same models.
    nb : int or list of int, optional
        With proportions: the number of replicates at each scale.
    sa : list of float, optional
        With proportions: the scale σ² = n/n′ of each column.
    models : list, optional
        Names such as "poly.2", `Model` objects, or numbers of parameters as in `sbmodelnames`.
        The default is poly.1, poly.2, poly.3 and sing.3.
    penalty : bool
        True applies R's small ridge penalty and its bounds. False is maximum likelihood alone.
    bpm, sam : array, optional
        Two-step data. `bpm` is 2 × scales for each hypothesis: the proportion of second
        replicates in the region, then of pairs with both in it. `sam` is the second variance.
    names : list of str, optional
        With proportions: the hypotheses' names. A DataFrame's index is the default.

    Returns
    -------
    Fit

    Notes
    -----
    The penalty adds ω·(β − target)² for each coefficient β to the negative log-likelihood.

    ======================  =========  ======  ==========  ==========================
    Coefficient             ω          Target  Bounds      Bounds without the penalty
    ======================  =========  ======  ==========  ==========================
    β0                      0.1        0       ±10         none
    Other βj                1          0       ±10         none
    u                       1          0       0 to 1      0 to 1
    d0                      0.1        12      0.01 to 10  positive
    d1                      1          0       ±3          none
    The three of sphe.3     0.1, 1, 1  0       ν ≥ 1       ν ≥ 1
    The last of pom or sim  1          0       none        none
    ======================  =========  ======  ==========  ==========================

    A coefficient that ends within 0.01 of a bound is set on it, and the others are fitted again.
    It then has variance 0. `penalty=False` is the fit of Shimodaira (2006), without that rule.
    With very few hits it has no finite optimum, so keep the penalty for those.

    Percentages and counts that are given as proportions are refused. So are relative sample sizes
    r = n′/n that are given as σ², where that can be told. The swap exchanges distance and
    curvature and fits just as well. It shows only when the curvature comes out above 1 (0.5 with
    five hypotheses or more) and over twice the distance. If your region really is that curved,
    name the models or pass `Counts`.

    References
    ----------
    Shimodaira (2002, 2008).

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> hits, sa = [20, 140, 582, 1510, 2713], [0.25, 0.4, 0.63, 1, 1.59]
    >>> counts = sb.Counts(hits, 100_000, sa, names=["tree"])
    >>> fit = sb.sbfit(counts)
    >>> table = fit.summary(k=2).to_frame()
    >>> bool(table.loc["tree", "raw"] < 0.05 < table.loc["tree", "k.2"])
    True
    """
    counts = x if isinstance(x, Counts) else getattr(x, "counts", None)
    if isinstance(counts, Counts):
        given = {"nb": nb, "sa": sa, "bpm": bpm, "sam": sam, "names": names}
        if surplus := [name for name, value in given.items() if value is not None]:
            raise InputError(f"{surplus[0]} goes with proportions; {type(x).__name__} has its own")
        earlier = x if isinstance(x, Fit) else getattr(x, "fit", None)
        if models is None and isinstance(earlier, Fit):
            models = [fit.model for fit in earlier.fits] or None
    else:
        counts = counts_from_proportions(x, nb, sa, bpm, sam, names)
        if models is None:
            refuse_inverted_scales(counts)
    fit = fit_counts(counts, models, penalty)
    if sentences := cautions(fit, "unconverged", "poor"):
        warn(" ".join(sentences))
    return fit


def fit_counts(counts: Counts, models: ModelsLike = None, penalty: bool = True) -> Fit:
    """`sbfit` without its warning."""
    rows = np.flatnonzero(~status.degenerate(counts))
    data = Observations.of(counts, rows)
    families = resolve_models(models)
    omitted = {model.name: why for model in families if (why := model.unsuited(data))}
    if len(omitted) == len(families):
        reasons = "; ".join(f"{name}: {why}" for name, why in omitted.items())
        raise InputError(f"no model can be fitted ({reasons})")
    families = [model for model in families if model.name not in omitted]
    proportions = len(counts.sa) * (len(data.outcomes) - 1)
    arrays = [unfitted_arrays(counts, m.size, proportions - m.size) for m in families]
    batch_size = max(1, _CELLS_PER_BATCH // len(counts.sa))
    for first in range(0, len(rows), batch_size):
        batch = slice(first, first + batch_size)
        part = data[batch]
        saturated = saturated_objective(part)
        for model, filled in zip(families, arrays, strict=True):
            for name, values in _fit_batch(model, part, saturated, proportions, penalty).items():
                filled[name][rows[batch]] = values
    fits = (
        ModelFit(m.name, df=proportions - m.size, own_model=None if is_builtin(m.name) else m, **a)
        for m, a in zip(families, arrays, strict=True)
    )
    return Fit(counts, tuple(fits), bool(penalty), omitted)


def _fit_batch(
    model: Family, data: Observations, saturated: Any, proportions: int, penalty: bool
) -> dict[str, Any]:
    best = best_optimum(model, data, penalty)
    cov, definite = covariance(best.hessian, ~best.pinned)
    rss, df = np.maximum(2 * (best.value - saturated), 0), proportions - model.size
    return {
        "beta": best.x,
        "cov": cov,
        "free": ~best.pinned,
        "objective": best.value,
        "rss": rss,
        "pfit": chdtrc(df, rss) if df > 0 else 1.0,
        "aic": rss - 2 * df,
        "converged": best.converged & definite,
    }

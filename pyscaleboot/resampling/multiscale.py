"""`scaleboot`: the multiscale bootstrap of a user's own region or statistic."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from pyscaleboot.core.arguments import Floats, r_spellings, shared_options, unmasked
from pyscaleboot.core.errors import InputError
from pyscaleboot.core.files import PathLike
from pyscaleboot.counts import Counts, checked_replicates, checked_scales
from pyscaleboot.replicates import Replicates
from pyscaleboot.resampling.countw import hypothesis_names, scores_for
from pyscaleboot.resampling.engine import resample
from pyscaleboot.resampling.function_job import FunctionJob, check_functions, names_given, units_of
from pyscaleboot.resampling.job import Outcome
from pyscaleboot.resampling.rows import Labels, Rows
from pyscaleboot.resampling.settings import Seed, Settings, pvalue_errors

if TYPE_CHECKING:
    from pyscaleboot.fitting.fit import Fit
    from pyscaleboot.intervals.result import ConfidenceLimits


class _Options(TypedDict, total=False):
    """The keywords that leave the type of the result alone."""

    weight: bool
    vectorized: bool
    strata: ArrayLike | None
    resample_by: Labels | None
    block_length: int | None
    sampler: Callable[..., Any] | None
    names: Iterable[object] | None
    models: Any
    rng: Seed
    n_jobs: int | None
    checkpoint: PathLike | None
    precision: float | None
    max_nb: int | None
    progress: bool | None


# fmt: off
@overload
def scaleboot(
    data: Any, nb: ArrayLike, sa: ArrayLike, fun: Callable[..., Any], parm: Any = None, *,
    count: Literal[True] = True, onlyboot: Literal[False] = False, **options: Unpack[_Options],
) -> Fit: ...
@overload
def scaleboot(
    data: Any, nb: ArrayLike, sa: ArrayLike, fun: Callable[..., Any], parm: Any = None, *,
    count: Literal[True] = True, onlyboot: Literal[True], **options: Unpack[_Options],
) -> Counts: ...
@overload
def scaleboot(
    data: Any, nb: ArrayLike, sa: ArrayLike, fun: Callable[..., Any], parm: Any = None, *,
    count: Literal[False], onlyboot: Literal[False] = False, **options: Unpack[_Options],
) -> ConfidenceLimits: ...
@overload
def scaleboot(
    data: Any, nb: ArrayLike, sa: ArrayLike, fun: Callable[..., Any], parm: Any = None, *,
    count: Literal[False], onlyboot: Literal[True], **options: Unpack[_Options],
) -> Replicates: ...
@overload
def scaleboot(
    data: Any, nb: ArrayLike, sa: ArrayLike, fun: Callable[..., Any], parm: Any = None, *,
    count: bool = True, onlyboot: bool = False, **options: Unpack[_Options],
) -> Fit | Counts | ConfidenceLimits | Replicates: ...
# fmt: on


@r_spellings(
    dat="give the data first, or as data=",
    seed="write rng=sb.RSeed({value})",
    cluster="write n_jobs=-1 for speed, and rng=sb.RSeed(seed, workers=m) to repeat R's run on "
    "m workers",
    nofit="write onlyboot=True",
    names_hp="write names=",
)
@shared_options
def scaleboot(
    data: Any,
    nb: ArrayLike,
    sa: ArrayLike,
    fun: Callable[..., Any],
    parm: Any = None,
    *,
    count: bool = True,
    weight: bool = True,
    onlyboot: bool = False,
    vectorized: bool = False,
    strata: ArrayLike | None = None,
    resample_by: Labels | None = None,
    block_length: int | None = None,
    sampler: Callable[..., Any] | None = None,
    names: Iterable[object] | None = None,
    models: Any = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    checkpoint: PathLike | None = None,
    precision: float | None = None,
    max_nb: int | None = None,
    progress: bool | None = None,
) -> Fit | Counts | ConfidenceLimits | Replicates:
    """Test a hypothesis of your own, or find limits for a statistic, by the multiscale bootstrap.

    The rows of `data` are drawn with replacement, in samples both smaller and larger than the
    original. `fun` says whether the hypothesis holds in each sample, which is called a replicate.
    How that changes with the size shows the bias of the ordinary bootstrap, which is then removed.

    Parameters
    ----------
    {data}
    nb : int or list of int
        The number of replicates: one number, or one for each scale.
    sa : list of float
        The scales σ² = n/n′, where a replicate has n′ of the n rows. `9 ** np.linspace(-1, 1, 13)`
        is usual. n′ is rounded, halves to even, and σ² is then recomputed.
    fun : callable
        `fun(data, w, parm)` judges the replicate that `w` describes. It returns a value, or a
        vector, dict or Series with a value for each hypothesis.
    {parm}
    count : bool
        Whether the values are True or False, and are counted. With False they are the values
        of a statistic, and are kept.
    onlyboot : bool
        Return the counts or the replicates as they are, without a fit.
    {weight, vectorized, strata}
    resample_by : list, Series or str, optional
        Draw whole groups of rows, such as all the visits of a patient. Give a label for each row,
        a Series that is matched to the rows by its index, or the name of a column or of a level of
        the index. The scales then count groups, and each group must lie within one stratum.
    block_length : int, optional
        Draw whole blocks of this many consecutive rows, as for a time series.
    {sampler, names}
    models : str or list of str, optional
        As in `sbfit`, or with `count=False` as in `sbconf`.
    {engine_options}

    Returns
    -------
    Fit
        Its `summary()` has the p-values. With `count=False` it is `ConfidenceLimits` instead.
        With `onlyboot=True` these are `Counts` and `Replicates`.

    Raises
    ------
    ReplicateError
        If `fun` or `sampler` fails. The message gives the scale and the replicate.

    Notes
    -----
    `fun` must return as many values every time. The keys of a dict, the index of a Series or,
    with `vectorized`, the columns of a DataFrame name them. A vectorised `fun` gets up to 1,000
    replicates at once. A missing value from `fun` is an error.

    `fun` gets `data` as it is, and a list as an array. Masked cells are missing values, so a
    masked array arrives with NaN beneath its mask. The `countw` functions do not get a column that
    `resample_by` or `strata` names.

    With groups or blocks, `w` still describes rows. If the groups are unequal, the number of rows
    in a replicate varies, so `fun` should take it from `w`.

    A stratum of m rows gives round(m/σ²) of its own, and at least one. That rounding distorts the
    shares of very small strata. A `sampler` gets the scales just as they are given.

    With `precision`, the run watches the raw, corrected and selective p-values for k = 1, 2 and 3,
    averaged over models. With `count=False` it watches the p-values at the default limits.

    References
    ----------
    Shimodaira (2002, 2004, 2008).

    Examples
    --------
    Do all three columns have a positive mean?

    >>> import numpy as np
    >>> import pyscaleboot as sb
    >>> x = np.random.default_rng(0).normal(0.2, size=(100, 3))
    >>> def all_positive(x, w, parm):
    ...     return (w @ x > 0).all()
    >>> fit = sb.scaleboot(x, 1000, 9 ** np.linspace(-1, 1, 13), all_positive, rng=1)
    >>> table = fit.summary(k=(1, 2, 3)).to_frame()
    >>> bool(table["k.3"].iloc[0] > table["k.1"].iloc[0])  # BP understates the support
    True
    """
    settings = Settings(rng, n_jobs, checkpoint, precision, max_nb, progress)
    check_functions(
        fun, sampler, weight, strata=strata, resample_by=resample_by, block_length=block_length
    )
    if np.ma.is_masked(data):  # many of NumPy's functions would use what lies beneath the mask
        data = np.ma.MaskedArray(unmasked(data), np.ma.getmaskarray(data))
    if sampler is None:
        data = np.asarray(unmasked(data)) if isinstance(data, list | tuple | range) else data
        r_call = "rmultinom" if weight else "sample"
        units = units_of(data, strata, resample_by, block_length)
        data = scores_for(fun, data, resample_by, strata)
        rows = Rows.at_scales(units, sa, r_call=r_call)
        scales = rows.sa
        if vectorized and not weight and np.ptp(units.sizes):
            raise InputError(
                f"the {units.phrase} differ in size, so the rows of many replicates do not make "
                "one array. Use weight=True, or vectorized=False"
            )
    else:
        rows, scales = None, checked_scales(sa)
    replicates = checked_replicates(nb, len(scales))
    names = names_given(hypothesis_names(fun, data, parm) if names is None else names)
    if models is not None or (count and not onlyboot):
        _check_models(models, Counts(np.zeros(len(scales)), replicates, scales))
    flags = bool(count), bool(weight), bool(vectorized)
    for_sbconf = not count and (not onlyboot or precision is not None)
    job = FunctionJob(data, fun, parm, *flags, scales, rows, sampler, names, for_sbconf)

    def result_of(outcome: Outcome) -> Any:
        labels = outcome["names"][0].tolist()
        if not count:
            return Replicates(outcome["values"], scales, labels, [outcome.run])
        return Counts(outcome.stacked("hits"), outcome.nb, scales, labels, runs=[outcome.run])

    outcome = resample(job, replicates, settings, lambda done: _errors(result_of(done), models))
    return result_of(outcome) if onlyboot else _fitted(result_of(outcome), models)


def _errors(result: Counts | Replicates, models: Any) -> Floats:
    from pyscaleboot.intervals.sbconf import pvalue_errors_at_limits

    if isinstance(result, Counts):
        return pvalue_errors(result, models)
    errors = pvalue_errors_at_limits(result)
    return np.where(np.isnan(errors), 0.5, errors)  # a limit not yet found is as vague as can be


def _fitted(result: Counts | Replicates, models: Any) -> Any:
    from pyscaleboot.fitting.sbfit import sbfit
    from pyscaleboot.intervals.sbconf import sbconf

    if isinstance(result, Counts):
        return sbfit(result, models=models)
    return sbconf(result, models=models)


def _check_models(models: Any, empty: Counts) -> None:
    """Fail before the drawing, not after it."""
    from pyscaleboot.fitting.sbfit import fit_counts

    fit_counts(empty, models)

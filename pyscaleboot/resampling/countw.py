"""Ready-made regions for `scaleboot`, about which column of a table has the largest sum."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyscaleboot.core.arguments import Bools, Floats, Ints, finite_array, unexpected, unmasked
from pyscaleboot.core.errors import InputError, listing
from pyscaleboot.counts import with_names


def countw_assmax(x: ArrayLike, w: ArrayLike, ass: Any = None) -> Bools:
    """Whether each column has the largest weighted sum, or each association holds one that has.

    Pass it to `scaleboot` as `fun`, with `ass` as `parm`. It is R's `countw.assmax`.

    Parameters
    ----------
    x : array or DataFrame
        Scores, observations × candidates. None may be missing or masked.
    w : array
        How often each row was drawn. A matrix has a row for each of many replicates.
    ass : list or dict, optional
        The associations. Each is a set of columns, given by name or by position from 0.
        The keys of a dict name the hypotheses.

    Returns
    -------
    numpy.ndarray
        A truth value for each column or association, in a row for each row of `w`.
        Columns that tie for the largest sum all count.

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> x = [[1, 0, 0], [0, 2, 1]]
    >>> sb.countw_assmax(x, [2, 0]).tolist()
    [True, False, False]
    >>> sb.countw_assmax(x, [1, 1], ass=[[0], [1, 2]]).tolist()
    [False, True]
    """
    x = with_names(x, "x")
    sums = _weighted_sums(x, w)
    best = sums >= sums.max(axis=-1, keepdims=True)
    if ass is None:
        return best
    groups = _associations(ass, x, sums.shape[-1])
    starts = np.cumsum([0, *map(len, groups[:-1])])
    return np.logical_or.reduceat(best[..., np.concatenate(groups)], starts, axis=-1)


def countw_shtest(x: ArrayLike, w: ArrayLike, obs: ArrayLike) -> Bools:
    """Whether each column trails the best other column by at least `obs`.

    With centred columns and the scale 1, the share of replicates in which it does is the p-value
    of the Shimodaira–Hasegawa test. It is R's `countw.shtest`.

    Parameters
    ----------
    x, w
        As in `countw_assmax`. Sums are rescaled to the number of rows of `x`.
    obs : float or array
        For each column, the observed sum of the best other column minus its own.

    Returns
    -------
    numpy.ndarray
        A truth value for each column, in a row for each row of `w`.

    References
    ----------
    Shimodaira and Hasegawa (1999).

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> sb.countw_shtest([[1, 0, 0], [0, 3, 1]], [1, 1], obs=[1, 0, 3]).tolist()
    [True, False, False]
    """
    sums = _weighted_sums(with_names(x, "x"), w)
    top = np.partition(sums, -2, axis=-1)
    second, first = top[..., -2:-1], top[..., -1:]
    return _at_least(np.where(sums == first, second, first) - sums, obs)


def countw_shtestass(x: ArrayLike, w: ArrayLike, assobs: Any) -> Bools:
    """Whether each member of each association trails the best column outside by at least `obs`.

    This is `countw_shtest` for sets of columns, and R's `countw.shtestass`.

    Parameters
    ----------
    x, w
        As in `countw_assmax`.
    assobs : dict or tuple
        `{"ass": ass, "obs": obs}` or the pair `(ass, obs)`. `ass` is as in `countw_assmax`, and
        `obs` has an observed value for each member of each association in turn.

    Returns
    -------
    numpy.ndarray
        A truth value for each value of `obs`, in a row for each row of `w`.

    References
    ----------
    Shimodaira and Hasegawa (1999).

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> sb.countw_shtestass([[1, 0, 0], [0, 3, 2]], [1, 1], ([[0, 2]], [2, 2])).tolist()
    [True, False]
    """
    try:
        ass, obs = (assobs["ass"], assobs["obs"]) if isinstance(assobs, Mapping) else assobs
    except (KeyError, TypeError, ValueError):
        raise unexpected("assobs", "a mapping with 'ass' and 'obs', or that pair", assobs) from None
    x = with_names(x, "x")
    sums = _weighted_sums(x, w)
    gaps = [
        np.delete(sums, group, axis=-1).max(axis=-1, keepdims=True, initial=-np.inf)
        - sums[..., group]
        for group in _associations(ass, x, sums.shape[-1])
    ]
    return _at_least(np.concatenate(gaps, axis=-1), obs)


def is_helper(fun: object) -> bool:
    return fun is countw_assmax or fun is countw_shtest or fun is countw_shtestass


def scores_for(fun: object, data: Any, *labels: object) -> Any:
    """The data as a helper takes them: named, and without the columns that hold `labels`.

    A user's own function gets the data as they are.
    """
    if not is_helper(fun):
        return data
    columns = [name for name in labels if isinstance(name, str)]
    table = with_names(data, "data")
    if columns and isinstance(table, pd.DataFrame):
        return table.drop(columns=columns, errors="ignore")
    return table


def hypothesis_names(fun: object, x: object, parm: object) -> Iterable[object] | None:
    """The names of what a helper tests, where the columns or associations have names."""
    if fun is countw_assmax and parm is not None:
        return list(parm) if isinstance(parm, Mapping) else None
    x = with_names(x, "data") if is_helper(fun) else x
    if (fun is countw_assmax or fun is countw_shtest) and isinstance(x, pd.DataFrame):
        return None if isinstance(x.columns, pd.RangeIndex) else x.columns
    return None


def _weighted_sums(x: Any, w: ArrayLike) -> Floats:
    """Column sums, rescaled to the original number of rows."""
    try:
        table = (
            x.to_numpy(np.float64)
            if isinstance(x, pd.DataFrame)
            else np.asarray(unmasked(x), np.float64)
        )
    except (TypeError, ValueError):
        raise unexpected("x", "a table of numbers", x) from None
    weights = np.asarray(unmasked(w), dtype=np.float64)
    if table.ndim != 2 or table.shape[1] < 2:
        raise InputError(f"x must be a table with two columns or more; got shape {table.shape}")
    if weights.shape[-1:] != (len(table),):
        raise InputError(f"w must weigh the {len(table)} rows of x; got shape {weights.shape}")
    with np.errstate(invalid="ignore", divide="ignore"):
        sums = weights @ table * len(table) / weights.sum(axis=-1, keepdims=True)
    if not np.isfinite(sums).all():
        finite_array("x", table)
        raise unexpected("w", "finite weights that are not all 0", w)
    return sums


def _associations(ass: Any, x: object, n_columns: int) -> list[Ints]:
    if not isinstance(ass, Iterable) or isinstance(ass, str):
        raise unexpected("ass", "a sequence or mapping of sets of columns", ass)
    groups = []
    for members in ass.values() if isinstance(ass, Mapping) else ass:
        group = np.atleast_1d(sorted(members) if isinstance(members, set | frozenset) else members)
        if group.dtype.kind in "UO" and isinstance(x, pd.DataFrame):
            names, group = group, x.columns.get_indexer_for(group)
            if (group < 0).any():
                raise InputError(f"ass names columns that x lacks: {listing(names[group < 0])}")
        whole = group.dtype.kind in "iu" and group.ndim == 1 and group.size
        if not whole or group.min() < 0 or group.max() >= n_columns:
            raise unexpected("each of ass", f"positions from 0 to {n_columns - 1}", members)
        groups.append(group.astype(np.int64))
    if not groups:
        raise unexpected("ass", "one association or more", ass)
    return groups


def _at_least(gaps: Floats, obs: ArrayLike) -> Bools:
    observed = finite_array("obs", obs)
    if observed.shape not in ((), gaps.shape[-1:]):
        raise unexpected("obs", f"{gaps.shape[-1]} observed statistics", obs)
    return gaps >= observed

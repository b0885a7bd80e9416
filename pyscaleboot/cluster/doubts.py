"""Warnings about a table that can be clustered, but probably should not be as it is."""

import numpy as np

from pyscaleboot.cluster import methods
from pyscaleboot.cluster.inputs import Objects, numbers_in
from pyscaleboot.core.arguments import Floats
from pyscaleboot.core.errors import listing, warn
from pyscaleboot.roles.columns import Role, judge_columns
from pyscaleboot.roles.frames import attrs_of
from pyscaleboot.roles.totals import summary_rows

FEW_OBSERVATIONS = 20
# Raw counts of real studies were decided by 14 to 34 rows, and their logarithms by thousands.
FEW_DECIDE, LONG_TABLE = 50, 500


def warn_if_transposed(objects: Objects) -> None:
    n, p = objects.values.shape
    if n < min(p, FEW_OBSERVATIONS):
        warn(
            f"the {objects.other_noun} are what is resampled, and there are only {n} of them for "
            f"{p:,} clustered {objects.noun}, so the p-values are rough. The table may be "
            f"transposed: cluster={objects.other_noun!r} clusters its {objects.other_noun}"
        )


def shares_of_rows(values: Floats, metric: methods.Metric) -> Floats:
    """Each row's share of all the distances, from its deviations from its own mean.

    For sums of squares that is exact. For a correlation the columns are first scaled as that
    distance scales them.
    """
    present = ~np.isnan(values)
    cells = np.where(present, values, 0)
    with np.errstate(all="ignore"):
        if metric.is_correlation:
            cells -= cells.sum(axis=0) / present.sum(axis=0)
            cells *= present
        if metric.family != "sum":
            cells /= np.sqrt(np.einsum("ij,ij->j", cells, cells))
        cells -= (cells.sum(axis=1) / np.maximum(present.sum(axis=1), 1))[:, None]
        cells *= present
        say = np.einsum("ij,ij->i", cells, cells) if metric.row_power == 2 else abs(cells).sum(1)
        return say / say.sum()


def warn_if_few_decide(objects: Objects, metric: methods.Metric | None, use_cor: str) -> int | None:
    """Warn if a few observations of a long table decide the tree, and say about how many do.

    Rows with the shares w weigh as much as 1/Σw² rows of equal say would.
    """
    n = len(objects.values)
    if metric is None or metric.row_power is None or n < LONG_TABLE:
        return None
    if metric.drops_rows(use_cor):
        objects = objects.only_observations(np.flatnonzero(~np.isnan(objects.values).any(axis=1)))
    shares = shares_of_rows(objects.values, metric)
    count = 1 / np.sum(shares**2)
    if not count < min(FEW_DECIDE, len(shares) / 10):
        return None
    heaviest = objects.observations[np.argsort(-shares)[: min(3, round(count))]]
    remedy = "Check their values, or use ranks, with method_dist='spearman'"
    if not (objects.values < 0).any():
        remedy = (
            "If the values are counts or amounts, convert them with transform='log-cpm' for "
            "expression, or transform='hellinger' for abundances"
        )
    warn(
        f"the tree is decided by about {count:.0f} of the {n:,} {objects.other_noun}, led by "
        f"{listing(heaviest)}, which vary far more than the rest. {remedy}"
    )
    return round(count)


def warn_about_values(objects: Objects) -> None:
    """Warn of a table, or of columns in it, that cannot be the measurements."""
    frame = objects.table
    values, names = numbers_in(frame), list(map(str, frame.columns))
    rows = list(map(str, frame.index.tolist()))
    paired = len(rows) == len(names) and set(rows) == set(names) and not "".join(rows).isdecimal()
    square = values[np.argsort(rows)][:, np.argsort(names)] if paired and rows != names else values
    if kind := _pairwise_kind(square) or _triangles(square, paired):
        warn(
            f"the table is symmetric or triangular, and looks like a matrix of {kind}. The "
            f"bootstrap resamples observations, so these p-values mean nothing: give the table "
            f"from which the {kind} were computed"
        )
    elif not attrs_of(frame).get("checked"):  # or else the reader has judged them
        for j, verdict in judge_columns(names, values, list(range(len(names)))).items():
            remedy = "make it the index" if verdict.role is Role.IDENTIFIER else "drop it"
            warn(
                f"the column {names[j]!r} is used as data, but seems to hold {verdict.reason}. "
                f"If so, {remedy}, or read the file with read_table(..., numeric=True)"
            )
        for i, reason in summary_rows(values, rows).items():
            warn(f"the row {rows[i]!r} is used as data, but holds {reason}. Drop it")


def _pairwise_kind(values: Floats) -> str | None:
    """What a square table holds if it, or its one filled triangle, compares objects in pairs."""
    n = len(values)
    if values.shape == (n, n + 1):  # the first column may number the objects
        values = values[:, 1:]
    if values.shape != (n, n) or n < 3:
        return None
    corner = values[:300, :300]
    rows, columns = np.triu_indices(len(corner), 1)
    upper, lower, diagonal = corner[rows, columns], corner[columns, rows], np.diag(corner)
    lower, upper = sorted((lower, upper), key=lambda half: -np.count_nonzero(np.nan_to_num(half)))
    one_half = not np.nan_to_num(upper).any() and bool(np.nan_to_num(lower).all())
    if not (one_half or np.allclose(upper, lower, rtol=1e-4, atol=0, equal_nan=True)):
        return None
    # Small counts may be symmetric by chance.
    if len(np.unique(lower[~np.isnan(lower)])) < (3 if n < 6 else 2):
        return None
    if not np.nan_to_num(diagonal).any() and not (lower < 0).any():
        return "distances"
    if np.allclose(diagonal, 1) and not (np.abs(lower) > 1 + 1e-9).any():
        return "correlations"
    return "similarities" if n > 3 and (not one_half or np.ptp(diagonal) == 0) else None


def _triangles(values: Floats, paired: bool) -> str | None:
    """One triangle without its diagonal, or two measures in the two triangles, as is usual for Fst.

    `paired` says that the rows and the columns have the same names.
    """
    n, p = values.shape
    if min(n, p) < 4 or abs(n - p) > 1:
        return None
    filled = ~np.isnan(values[:300, :300])
    halves = (np.tri(len(filled), filled.shape[1], k, dtype=bool) for k in (-1, 0, 1))
    one_half = any((filled == half).all() or (filled != half).all() for half in halves)
    hollow = paired and not np.nan_to_num(np.diag(values)).any() and (values > 0).mean() > 0.5
    return "distances" if one_half or hollow else None

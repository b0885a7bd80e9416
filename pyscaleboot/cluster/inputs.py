"""Checks of the table to be clustered, with errors that name the columns at fault."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from pyscaleboot.cluster import methods
from pyscaleboot.core.arguments import (
    Bools,
    Floats,
    Ints,
    choice,
    finite_array,
    unexpected,
    unmasked,
)
from pyscaleboot.core.errors import InputError, listing, warn
from pyscaleboot.resampling.rows import MOST_DRAWS
from pyscaleboot.roles.columns import Role, judge_columns, shape_phrase
from pyscaleboot.roles.headers import made_distinct
from pyscaleboot.roles.totals import summary_rows

AXES = ("columns", "rows")
FEW_OBSERVATIONS = 20
_NUMBERS = {"floating", "integer", "mixed-integer-float", "decimal", "boolean", "empty"}


@dataclass(frozen=True)
class Objects:
    """Observations × objects, whichever way round the user's table was."""

    values: Floats
    labels: tuple[str, ...]
    observations: pd.Index
    noun: str  # what the objects were in the user's table: "columns" or "rows"
    table: pd.DataFrame | None = None  # as it was given

    @property
    def other_noun(self) -> str:
        return AXES[1 - AXES.index(self.noun)]

    def refuse(self, which: Any, fault: str) -> None:
        if which.any():
            names = listing(self.labels[j] for j in np.flatnonzero(which))
            raise InputError(f"these {self.noun} {fault}: {names}")


def as_frame(data: Any) -> pd.DataFrame:
    """`data` with labels, counted from 1 where it has none. Nothing is copied."""
    if isinstance(data, pd.DataFrame):
        return data
    try:
        dense = data.toarray() if hasattr(data, "toarray") else unmasked(data)
        frame = pd.DataFrame(dense, copy=False)
    except (TypeError, ValueError):
        raise unexpected("data", "a two-dimensional table of numbers", data) from None
    if isinstance(frame.columns, pd.RangeIndex):
        frame.columns += 1
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    return frame


def standardized_axis(standardize: object) -> str | None:
    if standardize in (None, False, True):
        return "columns" if standardize else None
    return choice("standardize", standardize, AXES)


def objects_of(frame: pd.DataFrame, cluster: str, standardize: str | None) -> Objects:
    """The numbers of `frame`, standardised, with the objects as columns."""
    values = _numbers(frame)
    views = {
        "columns": Objects(values, tuple(map(str, frame.columns)), frame.index, "columns"),
        "rows": Objects(values.T, tuple(map(str, frame.index.tolist())), frame.columns, "rows"),
    }
    objects = replace(views[cluster], table=frame)
    if frame.attrs.get("checked"):  # a file's labels, which the user cannot easily change
        objects = replace(objects, labels=tuple(made_distinct(list(objects.labels), cluster)))
    distinct_labels(objects.labels, f"the names of the {cluster}")
    views["columns"].refuse(np.isinf(values).any(axis=0), "hold infinite values")
    objects.refuse(np.isnan(objects.values).all(axis=0), "hold only missing values")
    if standardize:
        _standardize(views[standardize])
    return objects


def distinct_labels(labels: Iterable[object], what: str) -> tuple[str, ...]:
    names = tuple(map(str, labels))
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(f"{what} must be distinct; repeated: {listing(repeated)}")
    return names


def check_for_distance(objects: Objects, name: str, use_cor: str) -> None:
    """Refuse a table on which the named distance is bound to be undefined."""
    values, missing = objects.values, np.isnan(objects.values)
    if name in methods.SCIPY_ONLY:
        objects.refuse(missing.any(axis=0), f"have missing values, which {name!r} does not allow")
    elif methods.drops_rows(name, use_cor):
        values = values[~missing.any(axis=1)]
        if len(values) < 2:
            objects.refuse(
                missing.any(axis=0),
                f"have missing values that leave fewer than 2 complete {objects.other_noun}",
            )
        if name not in methods.CORRELATIONS and (lost := len(missing) - len(values)):
            warn(f"{name!r} leaves out the {lost:,} {objects.other_noun} with a missing value")
    elif name in methods.CORRELATIONS and use_cor != methods.PAIRWISE:
        fault = f"have missing values, which use_cor={use_cor!r} does not allow"
        objects.refuse(missing.any(axis=0), fault)
    if name in methods.CORRELATIONS:
        objects.refuse(_constant(values), "are constant, so they have no correlation")
    elif methods.SAME_AS.get(name, name) == "uncentered":
        objects.refuse(~values.any(axis=0), "are all zero, so they have no correlation")


def undefined_distances(objects: Objects, distances: Floats) -> InputError:
    """The error for a table whose own tree cannot be built."""
    p = len(objects.labels)
    bad = np.flatnonzero(~np.isfinite(distances))
    if not len(bad):
        return InputError("the distances are too large to link; rescale the data")
    ends = np.cumsum(np.arange(p - 1, 0, -1))
    first = np.searchsorted(ends, bad[:3], side="right")
    pairs = list(zip(first, bad[:3] - ends[first] + p, strict=True))
    names = "; ".join(f"{objects.labels[i]!r} and {objects.labels[j]!r}" for i, j in pairs)
    more = f"; and {len(bad) - 3:,} more pairs" if len(bad) > 3 else ""
    shared = objects.values[:, pairs[0]]
    shared = shared[~np.isnan(shared).any(axis=1)]
    cause = ""
    if len(shared) < 2:
        cause = f". They share {'only one of the' if len(shared) else 'no'} complete "
        cause += objects.other_noun
    elif not shared.any():
        cause = f". Both are zero on all the {objects.other_noun} that they share"
    elif _constant(shared).any():
        cause = f". One is constant on the {objects.other_noun} that they share"
    elif np.abs(shared).max() > 1e150:
        cause = ". Their values are too large; rescale the data"
    return InputError(f"the distance is undefined between the {objects.noun} {names}{more}{cause}")


def warn_if_transposed(objects: Objects) -> None:
    n, p = objects.values.shape
    if n < min(p, FEW_OBSERVATIONS):
        warn(
            f"the {objects.other_noun} are what is resampled, and there are only {n} of them for "
            f"{p:,} clustered {objects.noun}, so the p-values are rough. The table may be "
            f"transposed: cluster={objects.other_noun!r} clusters its {objects.other_noun}"
        )


def warn_about_values(objects: Objects) -> None:
    """Warn of a table, or of columns in it, that cannot be the measurements."""
    if (frame := objects.table) is None:
        return
    values, names = _numbers(frame), list(map(str, frame.columns))
    rows = list(map(str, frame.index.tolist()))
    paired = len(rows) == len(names) and set(rows) == set(names) and not "".join(rows).isdecimal()
    square = values[np.argsort(rows)][:, np.argsort(names)] if paired and rows != names else values
    if kind := _pairwise_kind(square) or _triangles(square, paired):
        warn(
            f"the table is symmetric or triangular, and looks like a matrix of {kind}. The "
            f"bootstrap resamples observations, so these p-values mean nothing: give the table "
            f"from which the {kind} were computed"
        )
    elif not frame.attrs.get("checked"):  # or else the reader has judged them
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


def source_line(frame: pd.DataFrame, cluster: str) -> str | None:
    """The reader's line about the file behind `frame`, with what is clustered and resampled."""
    if not isinstance(line := frame.attrs.get("read"), str):
        return None
    if f" {shape_phrase(*frame.shape)};" not in line:
        line += f" It was then changed, to {shape_phrase(*frame.shape)}."
    sizes = dict(zip(AXES, frame.shape[::-1], strict=True))
    other = AXES[1 - AXES.index(cluster)]
    return (
        f"{line} The {sizes[cluster]:,} {cluster} are clustered, and the {sizes[other]:,} {other} "
        "are resampled."
    )


def sample_sizes(r: object, n: int) -> Ints:
    """The distinct values of ⌊n·r⌋, in the order given. A single one becomes n, as in R."""
    ratios = np.atleast_1d(finite_array("r", r))
    sizes = np.floor(n * ratios)
    if ratios.ndim != 1 or not ratios.size or sizes.min() < 1 or sizes.max() > MOST_DRAWS:
        expected = f"relative sample sizes that draw 1 to {MOST_DRAWS:,} of the {n:,} observations"
        raise unexpected("r", expected, r)
    sizes = pd.unique(sizes.astype(np.int64))
    return np.array([n]) if len(sizes) == 1 else sizes


def leaves_named(labels: tuple[str, ...], members: object) -> tuple[int, ...]:
    """The positions of a set of at least two labels."""
    if isinstance(members, str) or not isinstance(members, Iterable):
        raise unexpected("a set", "a collection of labels", members)
    names, position = {str(member) for member in members}, {x: j for j, x in enumerate(labels)}
    if unknown := sorted(names - position.keys()):
        raise InputError(f"no leaf is named {listing(unknown)}; there are {listing(labels)}")
    if len(names) < 2:
        raise unexpected("a set", "at least two labels", members)
    return tuple(sorted(position[name] for name in names))


def _numbers(frame: pd.DataFrame) -> Floats:
    text = [
        str(frame.columns[j])
        for j, dtype in enumerate(frame.dtypes)
        if dtype.kind not in "biuf" and infer_dtype(frame.iloc[:, j]) not in _NUMBERS
    ]
    if text:
        raise InputError(
            f"these columns are not numeric: {listing(text)}. Drop them, or make one the index. "
            "read_table(..., numeric=True) leaves such columns out"
        )
    if any(dtype.kind == "O" for dtype in frame.dtypes):
        frame = frame.where(frame.notna(), np.nan)
    return frame.to_numpy(np.float64, copy=True, na_value=np.nan)


def _constant(values: Floats) -> Bools:
    return np.fmax.reduce(values, axis=0) == np.fmin.reduce(values, axis=0)


def _standardize(view: Objects) -> None:
    """In place, summing in extended precision as R's `scale` does."""
    values = view.values
    view.refuse(_constant(values), "are constant, so they cannot be standardised")
    present = (~np.isnan(values)).sum(axis=0)
    with np.errstate(invalid="ignore"):  # a line with no values stays missing
        values -= (np.nansum(values, axis=0, dtype=np.longdouble) / present).astype(np.float64)
        squares = np.nansum(values**2, axis=0, dtype=np.longdouble).astype(np.float64)
        values /= np.sqrt(squares / (present - 1))

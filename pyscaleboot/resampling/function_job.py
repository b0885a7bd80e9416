"""The job that calls a user's function, with the checks of its arguments and of what it returns."""

import reprlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyscaleboot.core.arguments import Floats, finite_array, unexpected
from pyscaleboot.core.errors import InputError, counted, listing, warn
from pyscaleboot.counts import checked_names
from pyscaleboot.resampling.countw import countw_assmax, is_helper
from pyscaleboot.resampling.job import Block, Job, Outputs, replicates_within
from pyscaleboot.resampling.rows import Labels, Rows, Units
from pyscaleboot.roles.frames import labelled

Labelled = tuple[NDArray[Any], tuple[object, ...]]
CALLS_PER_BLOCK = 50  # few, since a slow function's checkpoint is written between blocks
VECTORISED_BLOCK = 1000  # a vectorised sampler's replicates depend on this
CACHE_BYTES = 4 * 2**20


@dataclass(frozen=True, eq=False)
class FunctionJob(Job):
    """Sums the "hits" of `fun`, or keeps its "values". It draws `rows`, or calls `sampler`."""

    data: Any
    fun: Callable[..., Any]
    parm: Any
    count: bool
    weight: bool
    vectorized: bool
    sa: Floats
    rows: Rows | None
    sampler: Callable[..., Any] | None
    names: tuple[str, ...] | None
    for_sbconf: bool = field(compare=False)

    @property
    def compiled(self) -> bool:
        releases_lock = getattr(self.fun, "targetoptions", {}).get("nogil", False)
        return (
            self.vectorized
            and self.sampler is None
            and (is_helper(self.fun) or releases_lock is True)
        )

    @property
    def runs_users_code(self) -> bool:
        return not is_helper(self.fun)

    @property
    def kept(self) -> tuple[str, ...]:
        return ("values",)

    def block_size(self, scale: int) -> int:
        most = VECTORISED_BLOCK if self.vectorized else CALLS_PER_BLOCK
        if self.rows is None:  # a guess: a replicate is like the data, with n′ rows
            numbers = np.prod(getattr(self.data, "shape", ())) / min(1, self.sa[scale])
            return replicates_within(8 * int(numbers), most)
        rows = self.rows
        size = 8 * int(rows.n_rows if self.weight else rows.totals[scale] * rows.n_rows // rows.n)
        return replicates_within(size, min(most, max(CALLS_PER_BLOCK, CACHE_BYTES // size)))

    def __call__(self, block: Block) -> Outputs:
        values, labels = self._all_at_once(block) if self.vectorized else self._one_by_one(block)
        self._check(values, block)
        width = values[0].size
        if self.for_sbconf and width > 1:
            raise InputError(
                f"limits are found for one statistic, and fun returns {width}. Pass onlyboot=True, "
                "and then call sbconf(replicates[name]) for each"
            )
        names = np.array(checked_names(self.names or labels or None, width, "values of fun"))
        if self.count:
            hits = np.count_nonzero(values.reshape(block.count, -1), axis=0)
            return {"hits": hits, "names": names}
        return {"values": values.astype(np.float64), "names": names}

    @cached_property
    def _group_sums(self) -> pd.DataFrame | None:
        """The data summed over each group, where `fun` needs no more than that."""
        if self.fun is not countw_assmax or self.rows is None or self.rows.groups is None:
            return None
        sums = self.rows.units.sums(finite_array("x", self.data))
        return pd.DataFrame(
            sums, columns=self.data.columns if isinstance(self.data, pd.DataFrame) else None
        )

    def _draws(self, block: Block) -> tuple[Any, Any]:
        """The data for `fun`, and the weights or the rows of each replicate."""
        assert self.rows is not None
        if self._group_sums is not None:
            return self._group_sums, block.unit_weights()
        if self.weight:
            return self.data, block.weights(np.float64 if is_helper(self.fun) else np.int64)
        drawn = block.indices().astype(np.int64)
        if self.rows.groups is None:
            return self.data, drawn
        if self.vectorized:
            return self.data, self.rows.units.rows_in(drawn.ravel()).reshape(block.count, -1)
        return self.data, map(self.rows.units.rows_in, drawn)

    def _all_at_once(self, block: Block) -> Labelled:
        try:
            if self.sampler is None:
                value = self.fun(*self._draws(block), self.parm)
            else:
                s = float(self.sa[block.scale])
                value = self.fun(
                    self.sampler(self.data, s, block.generator, block.count), self.parm
                )
            values, labels = labelled_values(value, vectorized=True)
            if values.ndim not in (1, 2) or len(values) != block.count or not values.size:
                raise InputError(
                    f"a vectorized fun must return a value or a row for each of the {block.count} "
                    f"replicates; got shape {values.shape}"
                )
        except Exception as error:
            raise block.failure(error, sa=self.sa) from error
        return values, labels

    def _one_by_one(self, block: Block) -> Labelled:
        fun, parm, sampler = self.fun, self.parm, self.sampler
        s = float(self.sa[block.scale])
        data, draws = self._draws(block) if sampler is None else (self.data, block.generators())
        values: list[NDArray[Any]] = []
        try:
            for draw in draws:
                given = (
                    fun(data, draw, parm) if sampler is None else fun(sampler(data, s, draw), parm)
                )
                value, labels = labelled_values(given, vectorized=False)
                if not values:
                    shape, first_labels = value.shape, labels
                    if value.ndim > 1 or not value.size:
                        raise InputError(f"fun must return a value or a vector; got shape {shape}")
                elif value.shape != shape:
                    raise InputError(f"fun must keep to one shape; got {value.shape} after {shape}")
                elif labels != first_labels:
                    raise InputError(
                        "fun must keep to the same names in the same order; "
                        f"got {listing(labels)} after {listing(first_labels)}"
                    )
                values.append(value)
        except Exception as error:
            raise block.failure(error, len(values), self.sa) from error
        return np.array(values), first_labels

    def _check(self, values: NDArray[Any], block: Block) -> None:
        wrong = (values != 0) & (values != 1) if self.count else np.isnan(values)
        if wrong.any():
            place = tuple(np.argwhere(wrong)[0])
            message = "fun returned a missing value (NaN)"
            if not np.isnan(values[place]):
                message = (
                    f"fun must return True or False; got {values[place]:g}. "
                    "For the replicates of a statistic, pass count=False"
                )
            raise block.failure(InputError(message), int(place[0]), self.sa)


def labelled_values(value: Any, vectorized: bool) -> Labelled:
    """A copy of what `fun` returned, and its names if it has any."""
    numbers, labels = value, ()
    if isinstance(value, np.ma.MaskedArray):
        numbers = np.ma.filled(value.astype(np.float64), np.nan)
    elif isinstance(value, np.ndarray | np.generic | bool | float):
        pass  # the usual case, spared the slower checks
    elif isinstance(table := labelled(value), pd.DataFrame if vectorized else pd.Series):
        index = table.axes[-1]
        numbers = table.to_numpy()
        labels = () if isinstance(index, pd.RangeIndex) else tuple(index.tolist())
    elif isinstance(value, Mapping):
        numbers, labels = list(value.values()), tuple(value)
    try:
        array = np.array(numbers)
        if array.dtype.kind == "O" and not any(isinstance(x, str | None) for x in array.flat):
            array = array.astype(np.float64)
    except (TypeError, ValueError):
        array = np.array(None)
    if array.dtype.kind not in "biuf":
        raise InputError(f"fun must return truth values or numbers; got {reprlib.repr(value)}")
    return (array.T if vectorized and isinstance(value, Mapping) else array), labels


def values_by_replicate(
    answers: Iterable[Any], count: int, vectorized: bool, name: str = "fun"
) -> Labelled:
    """Replicates × values, from one answer per replicate or one vectorised answer for all."""
    results = [labelled_values(answer, vectorized) for answer in answers]
    first, labels = results[0]
    if any(other.shape != first.shape or own != labels for other, own in results):
        raise InputError(f"{name} must keep to one shape, and to the same names in one order")
    values = first if vectorized else np.array([one for one, _ in results])
    if values.ndim not in (1, 2) or len(values) != count or not values.size:
        raise InputError(
            f"{name} must return a value or a vector for each replicate; got shape "
            f"{values.shape} for {counted(count, 'replicate')}"
        )
    return values.reshape(count, -1), labels


def check_functions(fun: object, sampler: object, weight: bool, **of_rows: object) -> None:
    """`of_rows` are the options that apply only where rows are drawn."""
    if not callable(fun):
        raise unexpected("fun", "a function of (data, w, parm)", fun)
    if sampler is not None and not callable(sampler):
        raise unexpected("sampler", "a function of (data, s, rng)", sampler)
    for name, value in of_rows.items():
        if sampler is not None and value is not None:
            applies = "apply" if name == "strata" else "applies"
            raise InputError(f"{name} {applies} to resampled rows, and a sampler replaces those")
    if is_helper(fun) and (sampler is not None or not weight):
        raise InputError("the countw functions take weights: use weight=True and no sampler")


def row_count(data: Any) -> int:
    shape = getattr(data, "shape", ())
    if not shape or shape[0] < 1:
        raise unexpected("data", "an array, DataFrame or Series with one row or more", data)
    return int(shape[0])


def units_of(
    data: Any, strata: Any, resample_by: Labels | None = None, block_length: int | None = None
) -> Units:
    """What is drawn from a user's data, in which a string may name a column of labels."""
    n = row_count(data)
    by_name = isinstance(strata, str) or isinstance(resample_by, str | pd.Series | Mapping)
    table = labelled(data) if by_name else data
    index = table.index if isinstance(table, pd.DataFrame | pd.Series) else None
    if isinstance(strata, pd.Series) and resample_by is None and block_length is None:
        if index is not None and not strata.index.equals(index) and index.isin(strata.index).all():
            warn(
                "strata go by position, and their index has the rows in another order than the "
                "data. To match them by name, pass strata.loc[data.index]"
            )
        strata = pd.Index(strata)
    return Units.of(
        n,
        index,
        resample_by=_column(table, "resample_by", resample_by),
        block_length=block_length,
        strata=_column(table, "strata", strata),
    )


def _column(table: Any, argument: str, labels: Any) -> Any:
    if not isinstance(labels, str):
        return labels
    if labels in getattr(table, "columns", ()):
        return table[labels]
    if isinstance(table, pd.DataFrame | pd.Series) and labels in table.index.names:
        return labels
    expected = "a label for each row, or the name of a column or of a level of the index"
    raise unexpected(argument, expected, labels)


def names_given(names: Iterable[object] | None) -> tuple[str, ...] | None:
    if names is None:
        return None
    if not isinstance(names, Iterable):
        raise unexpected("names", "a sequence of names", names)
    labels = [names] if isinstance(names, str) else list(labelled(names))
    return checked_names(labels, len(labels))

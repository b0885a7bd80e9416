"""The labelled DataFrame that every table becomes, and what the readers note on it.

Objects of other libraries are known by their class's module, so none of those is imported here.
"""

import os
from itertools import combinations
from typing import Any, TypedDict, cast

import numpy as np
import pandas as pd

from pyscaleboot.core import limits
from pyscaleboot.core.arguments import Floats, unexpected, unmasked
from pyscaleboot.core.errors import InputError

_NUMBERS = {"floating", "integer", "mixed-integer-float", "decimal", "boolean", "empty"}
_MOST_GUESSED_GROUPS, _MOST_GUESSED_COLUMNS = 12, 4


class Attrs(TypedDict, total=False):
    """Every key that a reader may put in `DataFrame.attrs`. Users see them, so none is renamed."""

    read: str  # one line on what was read and what was left out
    checked: bool | str  # the reader has warned of the values; for sites, a mark of those values
    # From read_table:
    left_out: tuple[str, ...]  # the file's columns that were not returned
    rows_left_out: tuple[str, ...]
    percent: dict[str, str]  # what the columns hold that a workbook shows with a percent sign
    # From read_sitelh:
    format: str
    file: str  # the first, if several were joined
    trees: tuple[str, ...]  # all those of the file, if only some were chosen
    sorted: bool  # the sites were put in the order of their numbers


def attrs_of(table: object) -> Attrs:
    """The `attrs` of a DataFrame or Series, to read or to change. Anything else has none."""
    return cast(Attrs, table.attrs if isinstance(table, pd.DataFrame | pd.Series) else {})


def _is_from(library: str, data: object) -> bool:
    return any(kind.__module__.partition(".")[0] == library for kind in type(data).__mro__)


def is_anndata(data: object) -> bool:
    return _is_from("anndata", data) and hasattr(data, "obs")


def samples_axis(data: object) -> str:
    """Where the samples are unless the user says: an AnnData's rows, and else the columns."""
    return "rows" if is_anndata(data) else "columns"


def labelled(data: Any, argument: str = "data") -> Any:
    """An object of polars, Arrow, xarray or AnnData as a DataFrame or Series, the same way round.

    Anything else is returned as it is.
    """
    if is_anndata(data):
        return _from_anndata(data, argument)
    if _is_from("xarray", data):
        return _from_xarray(data, argument)
    if any(_is_from(library, data) for library in ("polars", "pyarrow", "narwhals")):
        return _through_narwhals(data)
    return data


def as_frame(data: Any, argument: str = "data", clustered: str | None = None) -> pd.DataFrame:
    """A table of measurements with labels, which are counted from 1 where it has none.

    `clustered` is the axis that is about to be clustered, if one is.
    """
    if isinstance(data, str | os.PathLike):
        raise InputError(
            f"{argument} must be a table, and not a file's path. Read the file first, with "
            f"read_table({os.fspath(data)[:200]!r}, numeric=True)"
        )
    if is_anndata(data) and clustered == "rows":
        refuse_single_cells(data.n_obs, argument, "give adata.to_df() and cluster='rows'")
    table = labelled(data, argument)
    frame = table if isinstance(table, pd.DataFrame) else _from_array(table, argument)
    if keys := long_table_keys(frame):
        rows, columns, values = keys
        raise InputError(
            f"{argument} is a long table, with one value in each row. Give each sample a column "
            f"first, as with {argument}.pivot(index={rows!r}, "
            f"{'on' if _is_from('polars', data) else 'columns'}={columns!r}, values={values!r})"
        )
    if frame is table and table is not data:
        return _counted_from_one(_with_row_names(frame))
    return frame


def refuse_single_cells(n_samples: int, name: str, otherwise: str) -> None:
    if n_samples > limits.ANNDATA_SAMPLES:
        raise InputError(
            f"{name} has {n_samples:,} observations, too many to cluster one by one. If they are "
            "cells, first sum those of each sample or cell type (pseudobulk), as "
            f"scanpy.get.aggregate does. To cluster them all the same, {otherwise}"
        )


def sample_sheet(data: Any, argument: str = "groups") -> Any:
    """What `data` says of each sample, indexed by the samples: of an AnnData, its `obs`.

    Objects of pandas, lists and the like are returned as they are.
    """
    if is_anndata(data):
        return data.obs
    sheet = labelled(data, argument)
    if sheet is data:
        return data
    if isinstance(sheet, pd.DataFrame):
        return _with_row_names(sheet)
    return sheet.tolist() if isinstance(sheet.index, pd.RangeIndex) else sheet


def likely_groups(sheet: pd.DataFrame) -> list[Any]:
    """The first columns of a sample sheet that have a few values, which most samples share."""
    found = [
        column
        for column, values in sheet.items()
        if 1 <= values.nunique() <= min(_MOST_GUESSED_GROUPS, 0.7 * values.count())
        if values.nunique(dropna=False) > 1
    ]
    return found[:_MOST_GUESSED_COLUMNS]


def long_table_keys(frame: pd.DataFrame) -> tuple[Any, Any, Any] | None:
    """For a table like gene, sample, count: the columns to pivot to rows, columns and values."""
    if not 3 <= frame.shape[1] <= 12 or not frame.columns.is_unique:
        return None
    text = [name for name, column in frame.items() if _holds_text(column)]
    numbers = [name for name, column in frame.items() if column.dtype.kind in "iuf"]
    if not text or not 1 <= len(numbers) <= 2:
        return None
    sizes = {name: frame[name].nunique() for name in text + numbers[:-1]}
    keys = [name for name, size in sizes.items() if 2 <= size <= len(frame) / 2]
    for pair in combinations(keys, 2):
        if not frame.duplicated(list(pair)).any():
            rows, columns = sorted(pair, key=sizes.__getitem__, reverse=True)
            return rows, columns, numbers[-1]
    return None


def holds_numbers(frame: pd.DataFrame, j: int, dtype: Any) -> bool:
    """Whether column `j`, which has this `dtype`, holds numbers, if only as Python objects."""
    return dtype.kind in "biuf" or pd.api.types.infer_dtype(frame.iloc[:, j]) in _NUMBERS


def as_floats(frame: pd.DataFrame) -> Floats:
    """A copy of columns that hold numbers, with NaN for every kind of missing value."""
    if any(dtype.kind == "O" for dtype in frame.dtypes):
        frame = frame.where(frame.notna(), np.nan)
    return frame.to_numpy(np.float64, copy=True, na_value=np.nan)


def _holds_text(column: pd.Series) -> bool:
    return pd.api.types.infer_dtype(column) in ("string", "categorical")


def _with_row_names(frame: pd.DataFrame) -> pd.DataFrame:
    """polars and Arrow have no index, so a column of text names the rows."""
    if not isinstance(frame.index, pd.RangeIndex):
        return frame
    text = [name for name, column in frame.items() if _holds_text(column)]
    distinct = [name for name in text if frame[name].is_unique]
    only = text if len(text) == 1 and frame.shape[1] > 1 else []
    return frame.set_index(names[0]) if (names := distinct or only) else frame


def _counted_from_one(frame: pd.DataFrame) -> pd.DataFrame:
    if isinstance(frame.columns, pd.RangeIndex):
        frame.columns = pd.RangeIndex(1, frame.shape[1] + 1)
    if isinstance(frame.index, pd.RangeIndex):
        frame.index = pd.RangeIndex(1, len(frame) + 1)
    return frame


def _from_array(data: Any, argument: str) -> pd.DataFrame:
    """Nothing is copied, unless the array is sparse or masked."""
    if _is_linkage(data):
        raise InputError(
            f"{argument} is a linkage matrix, which has nothing to resample. Give the table from "
            "which it was computed, and name the linkage with method_hclust"
        )
    try:
        dense = data.toarray() if hasattr(data, "toarray") else unmasked(data)
        frame = pd.DataFrame(dense, copy=False)
    except (TypeError, ValueError):
        raise unexpected(argument, "a two-dimensional table of numbers", data) from None
    frame.index = pd.RangeIndex(len(frame))
    return _counted_from_one(frame)


def _is_linkage(data: object) -> bool:
    """In SciPy's matrix, each leaf and each cluster but the root is merged exactly once."""
    if not isinstance(data, np.ndarray) or data.shape[1:] != (4,) or data.dtype.kind != "f":
        return False
    merges = len(data)
    if merges < 2 or data[-1, 3] != merges + 1:
        return False
    return np.array_equal(np.sort(data[:, :2], axis=None), np.arange(2 * merges))


def _from_anndata(data: Any, argument: str) -> pd.DataFrame:
    if data.X is None:
        raise InputError(f"{argument} has no X. Give one of its layers, as in adata.X = layer")
    limits.require_memory(f"{argument} as a dense table", 8 * data.n_obs * data.n_vars)
    values = data.X[:] if data.isbacked else data.X
    values = values.toarray() if hasattr(values, "toarray") else np.asarray(values)
    return pd.DataFrame(values, data.obs_names, data.var_names, copy=False)


def _from_xarray(data: Any, argument: str) -> Any:
    if hasattr(data, "data_vars") and len(data.sizes) > 1:
        if len(names := list(data.data_vars)) != 1:
            raise InputError(f"{argument} is a Dataset. Give one of its variables, {names}")
        data = data[names[0]]
    if len(data.sizes) not in (1, 2):
        raise InputError(
            f"{argument} must have two dimensions; got {tuple(data.sizes)}. Choose with .sel(), "
            "or join some with .stack()"
        )
    for dimension in data.sizes:
        along = [name for name, labels in data.coords.items() if labels.dims == (dimension,)]
        if along and dimension not in along:
            distinct = [name for name in along if pd.Index(data[name].values).is_unique]
            data = data.swap_dims({dimension: distinct[0]}) if distinct else data
    table = data.reset_coords(drop=True).to_pandas()
    table.attrs = {}
    return table


def _through_narwhals(data: Any) -> Any:
    import narwhals

    table = narwhals.from_native(data, allow_series=True, pass_through=True)
    if isinstance(table, narwhals.LazyFrame):
        table = table.collect()
    if _is_from("pyarrow", data):  # which restores the index of a table that came from pandas
        return table.to_pandas() if hasattr(table, "to_pandas") else data
    # Column by column, since polars itself would need pyarrow.
    if isinstance(table, narwhals.Series):
        return pd.Series(table.to_numpy(), name=table.name or None)
    if isinstance(table, narwhals.DataFrame):
        return pd.DataFrame({name: table[name].to_numpy() for name in table.columns})
    return data

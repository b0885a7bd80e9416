"""Parquet and .h5ad files, whose libraries are optional. They are known by their first bytes."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import pandas as pd

from pyscaleboot.core import limits
from pyscaleboot.core.errors import InputError, MissingDependencyError
from pyscaleboot.io.source import Source
from pyscaleboot.io.tables.signatures import BIOM_ADVICE
from pyscaleboot.roles.frames import labelled, refuse_single_cells

_PARQUET, _HDF5 = b"PAR1\x15", b"\x89HDF\r\n\x1a\n"


def _start(source: Source, size: int) -> bytes:
    with open(source, "rb") as file:
        return file.read(size)


def is_parquet(source: Source) -> bool:
    return _start(source, len(_PARQUET)) == _PARQUET


def is_hdf5(source: Source) -> bool:
    return _start(source, len(_HDF5)) == _HDF5


def read_parquet(source: Source) -> pd.DataFrame:
    parquet = _library("pyarrow.parquet", "parquet", f"{source} is a Parquet file, which")
    with _reporting_damage(source, "Parquet"), parquet.ParquetFile(os.fspath(source)) as file:
        n_rows, n_columns = file.metadata.num_rows, file.metadata.num_columns
        limits.require_at_most(
            f"the number of columns in {source}", n_columns, limits.TABLE_COLUMNS
        )
        limits.require_memory(f"the table in {source}", 24 * n_rows * n_columns)
        table: pd.DataFrame = file.read().to_pandas()
    return table


def read_h5ad(source: Source, any_size: bool) -> pd.DataFrame:
    """X with a column for each observation, as other files of expression have it."""
    n_samples = _number_of_observations(source)
    if not any_size:
        refuse_single_cells(n_samples, str(source), "choose them with --columns")
    with _opened_anndata(source) as data:
        table: pd.DataFrame = labelled(data, str(source))
    return table.T


def read_h5ad_notes(source: Source, axis: str) -> pd.DataFrame:
    """What the file says of the "columns" of `read_h5ad`, its obs, or of the "rows", its var."""
    _number_of_observations(source)
    with _opened_anndata(source) as data:
        notes: pd.DataFrame = data.obs if axis == "columns" else data.var
    return notes


def _number_of_observations(source: Source) -> int:
    """Found without loading anything, so that a file of single cells is refused at once."""
    if b"biom-format" in _start(source, 2**16):
        raise InputError(f"{source} is a BIOM file in HDF5. {BIOM_ADVICE}")
    h5py = _library("h5py", "anndata", f"{source} is an HDF5 file. If it is an .h5ad file, it")
    with _reporting_damage(source, "HDF5"), h5py.File(os.fspath(source), "r") as file:
        if not {"obs", "var", "X"} <= set(file):
            raise InputError(
                f"{source} is an HDF5 file, but not an AnnData with X, obs and var. Save the "
                "table as .h5ad, Parquet or CSV"
            )
        matrix = file["X"]
        if isinstance(matrix, h5py.Dataset):
            return int(matrix.shape[0])
        key = "shape" if "shape" in matrix.attrs else "h5sparse_shape"  # as older files have it
        return int(matrix.attrs[key][0])


@contextmanager
def _opened_anndata(source: Source) -> Iterator[Any]:
    anndata = _library("anndata", "anndata", f"{source} is an .h5ad file, which")
    with _reporting_damage(source, ".h5ad"):
        with warnings.catch_warnings(action="ignore"):  # of older layouts and repeated names
            data = anndata.read_h5ad(os.fspath(source), backed="r")
        try:
            yield data
        finally:
            data.file.close()


def _library(module: str, extra: str, subject: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise MissingDependencyError(
            f"{subject} needs a further package: pip install 'pyscaleboot[{extra}]'"
        ) from None


@contextmanager
def _reporting_damage(source: Source, kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # these libraries have no one class for a bad file
        raise InputError(f"{source} is a damaged or truncated {kind} file: {error}") from None

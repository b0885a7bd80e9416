"""What Python users hold becomes a DataFrame that keeps its names."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.cluster.hierarchy import linkage

import pyscaleboot as sb
from pyscaleboot.roles.frames import Attrs, as_frame, labelled, sample_sheet, samples_axis

SAMPLES = ["1", "10", "11", "12", "2", "3"]  # whose positions would pass for their names
WIDE = pd.DataFrame(
    np.random.default_rng(0).poisson(3, (8, 6)).astype(float),
    pd.Index([f"g{i}" for i in range(8)], name="gene"),
    SAMPLES,
)
LONG = WIDE.reset_index().melt("gene", var_name="sample", value_name="count")


@pytest.fixture
def pl():
    return pytest.importorskip("polars")


@pytest.fixture
def pa():
    return pytest.importorskip("pyarrow")


@pytest.fixture
def xr():
    return pytest.importorskip("xarray")


@pytest.fixture
def anndata():
    return pytest.importorskip("anndata")


def assert_same(frame, expected=WIDE):
    pd.testing.assert_frame_equal(frame, expected, check_names=False, check_dtype=False)


def test_polars_keeps_its_names_and_a_column_of_text_names_the_rows(pl):
    table = pl.DataFrame(WIDE.reset_index().to_dict("list"))
    assert_same(as_frame(table))
    assert_same(as_frame(table.lazy()))
    assert_same(as_frame(table.drop("gene")), WIDE.set_axis(pd.RangeIndex(1, 9)))
    assert_same(labelled(table), WIDE.reset_index())


def test_nulls_of_polars_are_missing(pl):
    frame = as_frame(pl.DataFrame({"a": [1, None, 3], "b": [None, 2.5, 1.0]}))
    np.testing.assert_array_equal(frame, [[1, np.nan], [np.nan, 2.5], [3, 1]])


def test_arrow_keeps_its_names(pa):
    assert_same(as_frame(pa.table(WIDE.reset_index().to_dict("list"))))
    assert_same(as_frame(pa.Table.from_pandas(WIDE)))
    assert_same(as_frame(pa.RecordBatch.from_pandas(WIDE)))
    assert labelled(pa.chunked_array([["a"], ["b"]])).tolist() == ["a", "b"]


def test_xarray_keeps_its_coordinates(xr):
    array = xr.DataArray(WIDE.to_numpy(), {"gene": WIDE.index, "sample": SAMPLES})
    assert_same(as_frame(array))
    assert_same(as_frame(array.to_dataset(name="counts")))
    assert_same(as_frame(array.to_dataset("sample")))
    aside = xr.DataArray(WIDE.to_numpy(), {"name": ("y", SAMPLES)}, ("x", "y"))
    assert_same(as_frame(aside), WIDE.set_axis(pd.RangeIndex(1, 9)))
    with pytest.raises(sb.InputError, match=r"two dimensions.*'time'"):
        as_frame(array.expand_dims(time=2))


def test_coordinates_that_count_from_zero_stay(xr):
    array = xr.DataArray(np.ones((2, 3)), {"x": range(2), "y": range(3)})
    assert list(as_frame(array).columns) == [0, 1, 2]


@pytest.mark.parametrize("store", [np.array, sparse.csr_matrix, sparse.csc_array])
def test_anndata_keeps_its_shape_and_its_samples_are_the_rows(anndata, store):
    obs = pd.DataFrame({"dose": [0, 0, 0, 5, 5, 5]}, SAMPLES)
    data = anndata.AnnData(store(WIDE.T.to_numpy()), obs, pd.DataFrame(index=WIDE.index))
    assert samples_axis(data) == "rows"
    assert_same(as_frame(data), WIDE.T)
    assert_same(as_frame(data[1:4, :5]), WIDE.T.iloc[1:4, :5])
    assert_same(sample_sheet(data), obs)


def test_single_cells_are_refused_before_they_are_made_dense(anndata):
    cells = anndata.AnnData(sparse.csr_matrix((40_000, 30_000)))
    with pytest.raises(sb.InputError, match=r"40,000 observations.*pseudobulk"):
        as_frame(cells, clustered="rows")
    assert as_frame(cells[:, :3], clustered="columns").shape == (40_000, 3)


def test_a_sample_sheet_of_polars_is_indexed_by_its_samples(pl):
    sheet = pl.DataFrame({"tissue": ["a", "a", "b"], "sample": ["x", "y", "z"]})
    assert sample_sheet(sheet)["tissue"].to_dict() == {"x": "a", "y": "a", "z": "b"}
    assert sample_sheet(sheet["tissue"]) == ["a", "a", "b"]


@pytest.mark.parametrize("long", [LONG, LONG.astype({"sample": int}), LONG.assign(batch="x")])
def test_the_advice_for_a_long_table_gives_the_wide_one(long):
    with pytest.raises(sb.InputError, match="long table") as refusal:
        as_frame(long)
    wide = eval(str(refusal.value).partition("as with ")[2], {"data": long})
    assert_same(wide.rename(columns=str)[SAMPLES])


def test_the_advice_for_a_long_table_of_polars_works_in_polars(pl):
    long = pl.DataFrame(LONG.to_dict("list"))
    with pytest.raises(sb.InputError, match="long table") as refusal:
        as_frame(long)
    assert_same(as_frame(eval(str(refusal.value).partition("as with ")[2], {"data": long})))


@pytest.mark.parametrize("path", ["counts.csv", Path("counts.csv")])
def test_a_path_is_sent_to_the_reader(path):
    with pytest.raises(sb.InputError, match=r"read_table\('counts.csv', numeric=True\)"):
        as_frame(path)


def test_a_linkage_matrix_is_refused_and_other_tables_of_four_columns_are_not():
    with pytest.raises(sb.InputError, match="linkage matrix"):
        as_frame(linkage(WIDE.T))
    assert as_frame(WIDE.to_numpy()[:, :4]).shape == (8, 4)


@pytest.mark.slow
def test_no_other_library_of_tables_is_imported():
    script = (
        "import sys; from pyscaleboot.roles.frames import as_frame; as_frame([[1, 2], [3, 4]]);"
        "assert not {'narwhals', 'polars', 'xarray', 'anndata', 'h5py'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_every_key_of_attrs_is_declared():
    use = re.compile(r"""\battrs(?:_of\(\w+\))?(?:\[|\.get\()["'](\w+)""")
    package = Path(sb.__file__).parent
    files = (path for path in package.rglob("*.py") if path.relative_to(package).parts[0] != "r")
    used = {key for path in files for key in use.findall(path.read_text(encoding="utf-8"))}
    assert "read" in used
    assert used <= set(Attrs.__annotations__)

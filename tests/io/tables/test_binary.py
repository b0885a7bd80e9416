"""Parquet and .h5ad files give what the same table gives as text."""

import io
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import pyscaleboot as sb
from pyscaleboot.io.samples import holds_sample_sheet, read_sample_sheet, read_table_with_labels

pytestmark = pytest.mark.filterwarnings("error::pyscaleboot.PyscalebootWarning")
SAMPLES = ["1", "10", "id", "total", "2", "3"]
COUNTS = pd.DataFrame(
    np.random.default_rng(0).poisson(9, (8, 6)).astype(float),
    pd.Index([f"g{i}" for i in range(8)], name="gene"),
    SAMPLES,
)
TABLE = COUNTS.set_axis(list("abcdef"), axis=1)


@pytest.fixture
def parquet(tmp_path):
    pytest.importorskip("pyarrow")

    def write(table, **options):
        table.to_parquet(tmp_path / "table", **options)
        return tmp_path / "table"

    return write


@pytest.fixture
def h5ad(tmp_path):
    anndata = pytest.importorskip("anndata")

    def write(values=None, **notes):
        if values is None:
            values = sparse.csr_matrix(COUNTS.T.to_numpy(np.float32))
        anndata.AnnData(values, **notes).write_h5ad(tmp_path / "table.h5ad")
        return tmp_path / "table.h5ad"

    return write


OBS = pd.DataFrame({"dose": [0, 0, 0, 5, 5, 5], "name": list("uvwxyz")}, SAMPLES)
VAR = pd.DataFrame({"operon": list("ppqqrrss")}, COUNTS.index)


@pytest.mark.parametrize("numeric", [False, True])
def test_parquet_with_an_index_or_a_column_of_names(parquet, numeric):
    for stored in (TABLE, TABLE.reset_index(), TABLE.astype("Int32")):
        pd.testing.assert_frame_equal(sb.read_table(parquet(stored), numeric=numeric), TABLE)
    numbered = TABLE.set_axis(np.arange(8) * 3 + 2**60)
    assert sb.read_table(parquet(numbered), numeric=numeric).index[1] == str(2**60 + 3)
    piped = io.BytesIO(parquet(TABLE).read_bytes())
    assert "(Parquet): 6 columns by 8 rows" in sb.read_table(piped, numeric=numeric).attrs["read"]


def test_parquet_is_judged_and_chosen_from_like_text(parquet):
    path = parquet(TABLE.assign(Total=TABLE.sum(axis=1), who=[1, 2] * 4))
    with pytest.warns(sb.PyscalebootWarning, match="'Total'.*sum"):
        table, labels = read_table_with_labels(path, {"strata": "who"})
    assert (list(table), "".join(labels["strata"])) == (list(TABLE), "12" * 4)
    assert list(sb.read_table(path, columns="b:d")) == ["b", "c", "d"]
    with pytest.raises(sb.InputError, match="--sep is for text"):
        sb.read_table(path, sep=",")


def test_nulls_in_parquet_are_missing_or_zero(parquet):
    path = parquet(pd.DataFrame({"a": [0.5, None, 0], "b": pd.array([None, 2, 7], "Int64")}))
    np.testing.assert_array_equal(sb.read_table(path), [[0.5, np.nan], [np.nan, 2], [0, 7]])
    assert sb.read_table(path, empty_as_zero=True)["b"].tolist() == [0, 2, 7]


def test_counts_and_a_sample_sheet_in_parquet(parquet):
    path = parquet(pd.DataFrame({"sa": [0.5, 1, 2], "nb": 100, "hits.A": [4, 9, 15]}))
    assert sb.read_counts(path).hits.tolist() == [[4, 9, 15]]
    assert read_sample_sheet(parquet(OBS), SAMPLES).groups["dose"].tolist() == list("000555")


@pytest.mark.parametrize("dense", [False, True])
def test_h5ad_has_a_column_for_each_observation_whatever_its_name(h5ad, dense):
    path = h5ad(COUNTS.T.to_numpy() if dense else None, obs=OBS, var=VAR)
    pd.testing.assert_frame_equal(sb.read_table(path, numeric=True), COUNTS)
    assert list(sb.read_table(path, numeric=True, drop="id,4")) == ["1", "10", "2", "3"]


def test_obs_is_the_sample_sheet_and_var_labels_the_variables(h5ad):
    path = h5ad(obs=OBS, var=VAR)
    sheet = read_sample_sheet(path, SAMPLES)
    assert holds_sample_sheet(path)
    assert (list(sheet.names.values()), "".join(sheet.groups["dose"])) == (SAMPLES, "000555")
    labels = read_table_with_labels(path, {"resample_by": "operon"})[1]
    assert "".join(labels["resample_by"]) == "ppqqrrss"
    labels = read_table_with_labels(path, {"strata": "dose"}, "rows", drop="id")[1]
    assert "".join(labels["strata"]) == "00555"
    assert read_sample_sheet(h5ad(), map(str, range(6))).groups is None


def test_single_cells_are_refused(h5ad):
    with pytest.raises(sb.InputError, match=r"30,000 observations.*pseudobulk"):
        sb.read_table(h5ad(sparse.csr_matrix((30_000, 20_000))), numeric=True)


def test_files_that_are_cut_short(parquet, h5ad):
    for path in (parquet(TABLE), h5ad()):
        path.write_bytes(path.read_bytes()[:-300])
        with pytest.raises(sb.InputError, match="damaged or truncated"):
            sb.read_table(path)


def test_other_hdf5_files(tmp_path):
    h5py = pytest.importorskip("h5py")
    for url, message in (("", "not an AnnData"), ("http://biom-format.org", "biom convert")):
        with h5py.File(tmp_path / "x.h5", "w") as file:
            file.attrs["format-url"] = url
        with pytest.raises(sb.InputError, match=message):
            sb.read_table(tmp_path / "x.h5")


@pytest.mark.parametrize(
    ("start", "module", "extra"),
    [(b"PAR1\x15", "pyarrow.parquet", "parquet"), (b"\x89HDF\r\n\x1a\n", "h5py", "anndata")],
)
def test_a_missing_library_names_its_extra(write, monkeypatch, start, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(sb.MissingDependencyError, match=rf"pyscaleboot\[{extra}\]"):
        sb.read_table(write(start + bytes(50)))

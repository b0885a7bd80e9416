"""pvclust's arguments, its engine options and the inputs that trip up other tools."""

import tracemalloc

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist

import pyscaleboot as sb
from pyscaleboot.cluster.example import example_table
from pyscaleboot.cluster.job import ClusterJob


def quick(data, *arguments, **options):
    return sb.pvclust(data, *arguments, **{"nboot": 20, "rng": 1} | options)


def assert_same(one, other):
    np.testing.assert_array_equal(one.hclust.merge, other.hclust.merge)
    np.testing.assert_array_equal(one.counts.hits, other.counts.hits)


@pytest.mark.parametrize("rng", [5, sb.RSeed(5)])
def test_workers_change_nothing(table, rng):
    runs = [quick(table, nboot=600, store=True, rng=rng, n_jobs=n_jobs) for n_jobs in (1, 3)]
    assert_same(*runs)
    np.testing.assert_array_equal(runs[0].store[9].merge, runs[1].store[9].merge)


@pytest.mark.dask
def test_dask_changes_nothing(table):
    from distributed import Client

    with (
        Client(processes=False, n_workers=2, threads_per_worker=1, dashboard_address=None),
        joblib.parallel_config("dask"),
    ):
        remote = quick(table, n_jobs=2)
    assert_same(remote, quick(table))


def test_an_interrupted_run_resumes(table, tmp_path, monkeypatch):
    work, scales = ClusterJob.__call__, []

    def interrupted(job, block):
        scales.append(block.scale)
        if len(scales) == 7:
            raise KeyboardInterrupt
        return work(job, block)

    options = {"checkpoint": tmp_path / "run", "store": True, "n_jobs": 1}
    monkeypatch.setattr(ClusterJob, "__call__", interrupted)
    with pytest.raises(KeyboardInterrupt):
        quick(table, **options)
    resumed = quick(table, **options)
    assert scales[7:] == [6, 7, 8, 9]
    assert_same(resumed, quick(table))
    assert [len(stored) for stored in resumed.store] == [20] * 10
    with pytest.raises(sb.InputError):
        quick(table, "single", **options)


def test_precision_draws_until_the_errors_are_small(table):
    tree = quick(table, nboot=100, precision=0.03)
    assert tree.counts.nb.min() > 100
    assert tree.edges.filter(like="se.").max().max() <= 0.03


@pytest.mark.parametrize("rng", [5, sb.RSeed(5)])
@pytest.mark.parametrize(
    "function", [lambda x: 1 - x.corr(), lambda x: pdist(x.to_numpy().T, "correlation")]
)
def test_a_function_gives_the_counts_of_the_same_named_distance(table, function, rng):
    assert_same(quick(table, "average", function, nboot=5, rng=rng), quick(table, nboot=5, rng=rng))


def test_a_function_that_fails_is_explained(table):
    with pytest.raises(sb.InputError, match=r"28 condensed distances.*needs the transpose"):
        quick(table, "average", pdist)
    with pytest.raises(sb.PyscalebootError, match=r"scale number 1.*ZeroDivisionError"):
        quick(table, "average", lambda x: pdist(x.T) * (1 / (len(x) - 40)))


def test_rows_can_be_clustered_and_either_way_standardised(table):
    assert_same(quick(table.T, cluster="rows"), quick(table))
    uneven = table * np.arange(1, 9) ** 3 + np.arange(8)
    expected = quick((uneven - uneven.mean()) / uneven.std(), "ward.D2", "euclidean")
    assert_same(quick(uneven, "ward.D2", "euclidean", standardize=True), expected)
    turned = quick(uneven.T, "ward.D2", "euclidean", cluster="rows", standardize="rows")
    assert_same(turned, expected)
    assert turned.labels == tuple(table)


def test_every_kind_of_table_is_read_and_left_alone(table):
    whole = (table * 10).round()
    holed = whole.mask(np.eye(80, 8, dtype=bool))
    before, expected = holed.copy(), quick(holed, standardize=True)
    pd.testing.assert_frame_equal(holed, before)
    masked = np.ma.masked_array(whole.to_numpy(), holed.isna().to_numpy())
    for data in (holed.astype("Int64"), holed.astype("Int64").astype(object), masked):
        assert_same(quick(data, standardize=True), expected)
    for data in (
        whole.to_numpy().tolist(),
        sparse.csr_array(whole.to_numpy()),
        dict(whole.items()),
    ):
        assert_same(quick(data), quick(whole))
    assert quick(whole.to_numpy()).labels == tuple("12345678")


@pytest.mark.parametrize("name", ["correlation", "euclidean"])
def test_columns_with_a_mean_of_1e8_give_the_right_tree(table, name):
    shifted = table + 1e8
    tree = quick(shifted, "average", name)
    assert_same(tree, quick(shifted - 1e8, "average", name))
    expected = hierarchy.linkage(table.T, "average", name)
    np.testing.assert_allclose(tree.linkage, expected, rtol=1e-7)


def test_a_wide_table_gives_scipys_tree():
    wide = np.random.default_rng(0).normal(size=(30, 300)) + 1e8
    for name in ("correlation", "euclidean"):
        tree = quick(wide, "complete", name, nboot=2)
        expected = hierarchy.linkage((wide - 1e8).T, "complete", name)
        np.testing.assert_allclose(tree.linkage, expected, rtol=1e-9)


def test_25_columns_and_3_rows_give_the_plain_tree_and_a_warning():
    data = np.random.default_rng(0).normal(size=(3, 25))
    with pytest.warns(sb.PyscalebootWarning) as caught:
        tree = quick(data)
    assert "rows are what is resampled" in str(caught[0].message)
    assert "may be transposed" in str(caught[0].message)
    expected = hierarchy.linkage(data.T, "average", "correlation")
    np.testing.assert_allclose(tree.linkage, expected, atol=1e-12)


def apart(table):
    upper = np.arange(len(table)) < 40
    return table.assign(b1=table["b1"].where(upper), c2=table["c2"].mask(upper))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.assign(b2=0.1, c1=4), {}, "constant.*'c1', 'b2'"),
        (lambda t: t.assign(b2=0.1), {"method_dist": "eu", "standardize": True}, "constant.*'b2'"),
        (lambda t: t.assign(b2=0), {"method_dist": "uncentered"}, "all zero.*'b2'"),
        (lambda t: t.assign(kind="x"), {}, "not numeric: 'kind'"),
        (lambda t: t.assign(day=pd.Timestamp(0), z=1j), {}, "not numeric: 'day', 'z'"),
        (lambda t: t.rename(columns={"a2": "a1"}), {}, "repeated: 'a1'"),
        (apart, {}, "'b1' and 'c2'. They share no complete rows"),
        (apart, {"method_dist": "manhattan"}, "'b1' and 'c2'. They share no complete rows"),
        (apart, {"method_dist": "spearman"}, "'b1' and 'c2'. They share no complete rows"),
        (apart, {"use_cor": "complete"}, "fewer than 2 complete rows: 'b1', 'c2'"),
        (apart, {"use_cor": "all.obs"}, "does not allow: 'b1', 'c2'"),
        (apart, {"method_dist": "dice"}, "does not allow: 'b1', 'c2'"),
        (lambda t: apart(t).assign(c2=t.index >= 40), {}, "'b1' and 'c2'. One is constant"),
        (lambda t: t.assign(a3=np.nan), {}, "only missing values: 'a3'"),
        (lambda t: t.assign(a3=t["a3"].where(t.index > 0, np.inf)), {}, "infinite values: 'a3'"),
        (lambda t: t * 1e200, {"method_dist": "euclidean"}, "too large"),
        (lambda t: t[["a1"]], {}, "at least 2 rows and 2 columns"),
        (lambda t: np.zeros((3, 3, 3)), {}, "two-dimensional"),
        (lambda t: "table.csv", {}, "not a file.s path"),
    ],
)
def test_a_bad_table_gets_an_error_that_names_the_columns(table, change, options, message):
    with pytest.raises(sb.InputError, match=message):
        quick(change(table), **options)


@pytest.mark.parametrize(
    "options",
    [
        {"method_hclust": "m"},
        {"method_dist": "pearsons"},
        {"use_cor": "some"},
        {"nboot": 0},
        {"nboot": [10, 20]},
        {"r": [0.001, 1]},
        {"r": [1e300, 1]},
        {"r": []},
        {"cluster": "both"},
        {"standardize": "all"},
        {"sets": ["a1", "a2"]},
    ],
    ids=str,
)
def test_a_bad_argument_is_named(table, options):
    with pytest.raises(sb.InputError, match=f"^{next(iter(options))} must be"):
        quick(table, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"r": 0.7}, "only r = 1"),
        ({"r": [0.7, 1]}, "there are two"),
        ({"method_hclust": "ward"}, "D2"),
    ],
)
def test_what_r_does_silently_or_oddly_is_pointed_out(table, options, message):
    with pytest.warns(sb.PyscalebootWarning, match=message):
        quick(table, **options)


def test_a_clustering_too_large_is_refused_before_allocating(table):
    huge = np.broadcast_to(np.arange(50.0)[:, None], (50, 5_000_000))
    quick(table)
    tracemalloc.start()
    with pytest.raises(sb.InputError, match=r"5,000,000 columns needs about .* cluster='rows'"):
        quick(huge)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**7
    with pytest.raises(sb.InputError, match="store=False"):
        quick(table, nboot=10**12, store=True)


def test_the_example_finds_that_party_and_vote_go_together():
    example = example_table()
    tree = quick(example.data, **example.settings)
    assert tree.support(["Republican identity", "vote for Dole"])["au"].item() == 1

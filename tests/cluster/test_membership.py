"""Tables that users hold, and the clusters that go back into them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.cluster.hierarchy import cut_tree

import pyscaleboot as sb

RNG = np.random.default_rng(0)
KINDS = RNG.normal(size=(200, 2))
# Two pairs, and a last column that is equally far from both.
VALUES = np.column_stack([KINDS.repeat(2, axis=1), KINDS.sum(axis=1) * 0.05])
VALUES += RNG.normal(0, 0.3, VALUES.shape)
NAMES = ["1", "10", "11", "2", "3"]


def run(data, **options):
    return sb.pvclust(data, nboot=200, rng=1, **options)


def test_membership_gives_the_edge_of_the_supported_cluster_or_nothing():
    tree = run(pd.DataFrame(VALUES, columns=NAMES))
    found, picks = tree.membership(), sb.pvpick(tree)
    assert len(picks) == 2
    for edge, members in zip(picks.edges, picks.clusters, strict=True):
        assert sorted(found.index[found.eq(edge).fillna(False)]) == sorted(members)
    assert found.isna().tolist() == [False] * 4 + [True]


def test_a_cut_is_scipys(tree):
    expected = cut_tree(tree.linkage, 3).ravel() + 1
    assert tree.membership(k=3).tolist() == expected.tolist()
    assert tree.membership(h=tree.hclust.height[-3]).tolist() == expected.tolist()


@pytest.mark.parametrize(
    "labels",
    [
        pd.Index([1, 10, 11, 2, 3]),
        pd.MultiIndex.from_arrays([list("aabbc"), [1, 2, 1, 2, 1]], names=["kind", "copy"]),
        pd.date_range("2020-01-01", periods=5),
    ],
    ids=lambda labels: type(labels).__name__,
)
def test_the_index_selects_from_the_users_frame_even_after_saving(labels, tmp_path):
    frame = pd.DataFrame(VALUES, columns=labels)
    sb.save(run(frame).rename(list("vwxyz")), tmp_path / "tree.psb")
    found = sb.load(tmp_path / "tree.psb").membership(k=3)
    assert_array_equal(frame[found.index[found == 2]], VALUES[:, 2:4])
    sb.write_r(run(frame), tmp_path / "tree.rds")
    assert sb.read_r(tmp_path / "tree.rds").membership(k=3).tolist() == found.tolist()


def test_a_dropped_object_keeps_its_place():
    frame = pd.DataFrame(VALUES, columns=NAMES)
    frame.insert(1, "flat", 1.0)
    found = run(frame, drop_constant=True).membership(k=3)
    assert found.fillna(0).to_dict() == {"1": 1, "flat": 0, "10": 1, "11": 2, "2": 2, "3": 3}


@pytest.mark.slow
def test_a_tree_of_r_has_its_labels_as_the_index(tree, tmp_path):
    sb.write_r(tree, tmp_path / "tree.rds")
    assert sb.read_r(tmp_path / "tree.rds").membership().to_dict() == tree.membership().to_dict()


@pytest.mark.parametrize("matrix", [np.asarray, sparse.csr_matrix], ids=["dense", "sparse"])
@pytest.mark.slow
def test_an_anndata_has_its_samples_clustered_and_gets_them_back(matrix):
    import anndata

    counts = np.rint(np.exp(VALUES + 3))
    obs = pd.DataFrame({"kind": list("aabbc")}, NAMES)
    var = pd.DataFrame({"module": np.arange(200) // 4}, [f"g{i}" for i in range(200)])
    data = anndata.AnnData(matrix(counts.T), obs, var)
    tree = run(data, transform="log-cpm", resample_by="module")
    expected = run(counts, transform="log-cpm", block_length=4)
    assert tree.labels == tuple(NAMES)
    assert_array_equal(tree.counts.hits, expected.counts.hits)
    assert tree.sample_sheet["kind"].tolist() == list("aabbc")
    data.obs["cluster"] = tree.membership(k=3)
    assert data.obs["cluster"].tolist() == [1, 1, 2, 2, 3]

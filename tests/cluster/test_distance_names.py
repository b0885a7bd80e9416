"""What each name of a distance means, and the warnings about one that may be the wrong one."""

import io
import subprocess
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform

import pyscaleboot as sb

random = np.random.default_rng(3)
AMOUNTS = random.gamma(2, size=(30, 3)).repeat(2, axis=1) + random.gamma(1, size=(30, 6))
SPARSE = random.poisson(2, size=(14, 6))
SPARSE[:, :2] = np.eye(14, 2) * [3, 1] + np.eye(14, 2, -2) * 2
QUICK = {"nboot": 40, "r": [0.5, 1, 1.4], "rng": 1}


def run(table, distance, **options):
    """The result, and the text of its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        tree = sb.pvclust(table, method_dist=distance, **QUICK | options)
    return tree, "\n".join(str(warning.message) for warning in caught)


@pytest.mark.vegan
@pytest.mark.parametrize(("ours", "theirs"), [("bray", "bray"), ("ruzicka", "jaccard")])
def test_vegans_counts_from_the_same_seed(tmp_path, ours, theirs):
    holed = np.where(np.arange(180).reshape(30, 6) % 23, AMOUNTS.round(1), np.nan)
    tables = [AMOUNTS, SPARSE, SPARSE / 10, holed, AMOUNTS - 2.5]
    for number, table in enumerate(tables):
        np.asarray(table, float).T.tofile(tmp_path / f"{number}.bin")
    code = f"""
    distance <- function(x) vegan::vegdist(t(x), "{theirs}", na.rm = TRUE)
    for (file in list.files()) {{
      x <- matrix(readBin(file, "double", 1000), ncol = 6)
      tree <- pvclust::pvclust(x, method.dist = distance, nboot = 40, r = c(0.5, 1, 1.4),
                               iseed = 1, quiet = TRUE)
      write.table(cbind(tree$hclust$height, tree$count), row.names = FALSE, col.names = FALSE)
    }}"""
    done = subprocess.run(["Rscript", "-e", code], cwd=tmp_path, capture_output=True, check=True)
    answers = np.loadtxt(io.BytesIO(done.stdout)).reshape(len(tables), 5, 4)
    for table, answer in zip(tables, answers, strict=True):
        tree = run(table, ours, rng=sb.RSeed(1))[0]
        np.testing.assert_allclose(tree.hclust.height, answer[:, 0], rtol=1e-12)
        np.testing.assert_array_equal(tree.counts.hits, answer[:, 1:])


@pytest.mark.parametrize("missing", [False, True])
def test_braycurtis_says_how_often_it_joined_what_bray_skips(missing):
    table = SPARSE.astype(float)
    if missing:  # the first two columns are then empty on the rows that they share more often
        table[np.flatnonzero(table[:, 0])[0], 1] = np.nan
    skipped = run(table, "bray")[0].skipped.sum()
    tree, said = run(table, "braycurtis")
    assert skipped > 0 and not tree.skipped.any()
    assert f"in {skipped} of 120 replicates two objects were both all zero" in said


@pytest.mark.parametrize("name", ["bray", "ruzicka", "braycurtis", "binary"])
def test_amounts_need_no_warning(name):
    assert not run(AMOUNTS, name)[1]


def test_negative_amounts_get_one():
    assert "negative values" in run(-AMOUNTS, "bray")[1]


@pytest.mark.parametrize("name", ["jaccard", "dice"])
def test_reducing_amounts_to_presence_is_said(name):
    table = AMOUNTS * (AMOUNTS > 2)
    reduced, said = run(table, name)
    present, quiet = run(table > 0, name)
    assert "presence and absence" in said and "'ruzicka'" in said and not quiet
    np.testing.assert_array_equal(reduced.counts.hits, present.counts.hits)


@pytest.mark.parametrize(
    ("spelt", "name"), [("euclidian", "euclidean"), ("Pearson", "correlation")]
)
def test_other_spellings(spelt, name):
    tree = run(AMOUNTS, spelt)[0]
    assert tree.method_dist == name
    np.testing.assert_array_equal(tree.counts.hits, run(AMOUNTS, name)[0].counts.hits)


@pytest.mark.parametrize(
    ("argument", "typed", "meant"),
    [
        ("method_dist", "manhatan", "manhattan"),
        ("method_dist", "Bray-Curtis", "braycurtis"),
        ("method_hclust", "ward2", "ward.D2"),
    ],
)
def test_the_nearest_name_is_suggested(argument, typed, meant):
    with pytest.raises(sb.InputError, match=f"got '{typed}'. Did you mean '{meant}'"):
        sb.pvclust(AMOUNTS, **{argument: typed})


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (lambda x: x.corr(), "similarities"),
        (lambda x: 1 - pdist(x.T, "braycurtis"), "similarities"),
        (lambda x: -pdist(x.T), "similarities"),
        (lambda x: pdist(AMOUNTS.T), "whichever rows"),
        (lambda x: 1 - x.corr(), None),
        (lambda x: -x.corr(), None),
        (lambda x: np.log(pdist(x.T)), None),
        (lambda x: pdist(AMOUNTS[x.index].T), None),
    ],
)
def test_a_function_that_is_no_distance_of_its_argument(function, fault):
    said = run(pd.DataFrame(AMOUNTS), function, nboot=5)[1]
    assert fault in said if fault else not said


@pytest.mark.parametrize("named", [False, True])
def test_a_function_may_return_a_distance_matrix_of_scikit_bio(named):
    skbio = pytest.importorskip("skbio")
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 5)), columns=list("dbeac"))

    def distances(x):
        x = x.sort_index(axis=1) if named else x  # the names must put that right
        return skbio.DistanceMatrix(squareform(pdist(x.T)), ids=x.columns if named else None)

    ours = sb.pvclust(table, method_dist=distances, nboot=20, rng=1)
    expected = sb.pvclust(table, method_dist="euclidean", nboot=20, rng=1)
    np.testing.assert_array_equal(ours.hclust.merge, expected.hclust.merge)
    np.testing.assert_array_equal(ours.counts.hits, expected.counts.hits)

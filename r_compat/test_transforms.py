"""`transform` against edgeR and vegan, and the order of the steps against a script in R."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyscaleboot as sb
from pyscaleboot.cluster.preparation import TRANSFORMS
from r_compat.comparison import recorded

RECORDED = recorded("transforms")
COUNTS = np.array(RECORDED["counts"])


@pytest.mark.parametrize("name", TRANSFORMS)
@pytest.mark.parametrize("samples", ["columns", "rows"])
@pytest.mark.parametrize("cluster", ["columns", "rows"])
@pytest.mark.filterwarnings("ignore::pyscaleboot.PyscalebootWarning")
def test_the_values_are_rs_wherever_the_samples_lie(name, samples, cluster):
    table, expected = COUNTS, np.array(RECORDED["transformed"][name])
    if samples == "rows":
        table, expected = table.T, expected.T
    options = {"transform": name, "samples": samples, "cluster": cluster}
    tree = sb.pvclust(table, method_dist="euclidean", nboot=1, rng=1, **options)
    assert_allclose(tree.prepare(table), expected, rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize("name", TRANSFORMS)
def test_transform_top_and_standardize_give_the_counts_of_rs_script(name):
    theirs = RECORDED["runs"][name]
    steps = {"transform": name, "top": 25, "standardize": True}
    tree = sb.pvclust(COUNTS, method_dist="euclidean", nboot=100, rng=sb.RSeed(1), **steps)
    assert [int(row) for row in tree.prepare(COUNTS).index] == theirs["kept"]
    assert_array_equal(tree.hclust.merge, theirs["merge"])
    assert_array_equal(tree.counts.hits, theirs["count"])

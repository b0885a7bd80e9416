"""The compiled linkage and matching against plain ones."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist

from pyscaleboot.cluster.distances import prepare
from pyscaleboot.cluster.distances.base import SINGLE_ERROR, Rough
from pyscaleboot.cluster.kernels.chain import chain
from pyscaleboot.cluster.kernels.grow import grow, grow_from_draws
from pyscaleboot.cluster.kernels.matching import Clusters, ancestry
from pyscaleboot.cluster.methods import LINKAGES
from pyscaleboot.cluster.tree import Hclust
from pyscaleboot.core.compiling import avoiding
from pyscaleboot.core.errors import InputError
from r_compat.pvclust_peer import tied_tables

seeds, sizes = st.integers(0, 10**6), st.integers(2, 25)
SQUARED_IN_SCIPY = {"ward.D": "ward", "centroid": "centroid", "median": "median"}


@pytest.mark.parametrize("method", LINKAGES)
@given(seeds, sizes)
@example(1, 300)  # large enough for the kernel to prefetch
def test_without_ties_the_tree_is_scipys(method, seed, p):
    distances = pdist(np.random.default_rng(seed).normal(size=(p, 3)))
    power = 2 if method in SQUARED_IN_SCIPY else 1
    name = (SQUARED_IN_SCIPY | {"ward.D2": "ward", "mcquitty": "weighted"}).get(method, method)
    expected = hierarchy.linkage(distances, name)
    tree = grow(distances[None] ** power, p, method)[0]
    np.testing.assert_array_equal(tree.children, expected[:, :2])
    np.testing.assert_allclose(tree.height, expected[:, 2] ** power, rtol=1e-10)
    np.testing.assert_array_equal(tree.order, hierarchy.leaves_list(expected))


def test_equal_distances_join_from_the_left():
    tree = grow(np.ones((1, 6)), 4, "complete")[0]
    assert tree.merge.tolist() == [[-1, -2], [-3, 1], [-4, 2]]


@pytest.mark.parametrize("method", LINKAGES)
@pytest.mark.parametrize("name", ["correlation", "manhattan", "canberra"])
def test_fast_distances_give_the_trees_of_plain_ones_among_ties(name, method):
    rng = np.random.default_rng(1)
    for table in tied_tables(1).values():
        n, p = table.shape
        distance, draws = prepare(name, table), rng.integers(n, size=(8, n))
        weights = np.array([np.bincount(rows, minlength=n) for rows in draws], np.int32)
        expected = grow(np.array([distance.plain(rows, np.arange(p)) for rows in draws]), p, method)
        in_order = grow_from_draws(distance, p, method, weights, draws.__getitem__)
        np.testing.assert_array_equal(in_order.merge, expected.merge)
        loose = grow_from_draws(distance, p, method, weights, draws.__getitem__, ordered=False)
        for ours, plain in zip(loose, expected, strict=True):
            assert (ours and set(ours.leaves())) == (plain and set(plain.leaves()))


def test_only_the_tied_leaves_are_computed_again():
    table = np.random.default_rng(0).normal(size=(30, 20))
    table[:, [7, 11]] = table[:, [2]]
    distance, asked = prepare("correlation", table), []

    def refine(_, leaves):
        asked.append(leaves.tolist())
        return distance.plain(np.arange(30), leaves)

    grow(distance.weighted(np.ones((1, 30), np.int32)), 20, "average", floor=1.0, refine=refine)
    assert asked == [[2, 7, 11]]


@pytest.mark.parametrize("method", LINKAGES)
@given(seeds, st.integers(2, 12))
def test_the_twin_in_numpy_has_the_kernels_bits_and_order_among_ties(method, seed, p):
    distances = np.random.default_rng(seed).integers(1, 6, (20, p * (p - 1) // 2)) / 10
    distances[3, 0], distances[4, -1], distances[5] = np.nan, np.inf, 1e308
    compiled = grow(distances, p, method)
    with avoiding():
        plain = grow(distances, p, method)
    np.testing.assert_array_equal(plain.merge, compiled.merge)
    np.testing.assert_array_equal(plain.height, compiled.height)


def clusters_of(merge):
    return set(Hclust(merge, np.zeros(len(merge))).leaves())


def noisy_copies(seed, p):
    rng = np.random.default_rng(seed)
    return np.array([pdist(x) for x in rng.normal(size=(p, 3)) + rng.normal(size=(9, p, 3)) / 4])


@pytest.mark.slow
@pytest.mark.parametrize("method", LINKAGES[:6])
@given(seeds, st.integers(2, 40))
def test_chains_make_the_clusters_of_linking_in_order(method, seed, p):
    distances = noisy_copies(seed, p)
    trees = grow(distances, p, method)
    observed = set(trees[0].leaves())
    for whole in (False, True):
        merges, tied = chain(distances, method, 0.0, ancestry(trees[0]), whole=whole)
        assert len(tied) < 2
        for replicate in set(range(9)) - set(tied):
            ours, expected = clusters_of(merges[replicate]), set(trees[replicate].leaves())
            assert ours == expected if whole else ours & observed == expected & observed


@pytest.mark.parametrize("method", LINKAGES[:6])
@given(seeds, st.integers(3, 20), st.sampled_from([0.0, 2.0]))
def test_no_error_within_the_bound_alters_a_chain(method, seed, p, floor):
    rng = np.random.default_rng(seed)
    exact = noisy_copies(seed, p).round(1) + 0.1  # ties, which less than the error then breaks
    exact *= 1 + SINGLE_ERROR * rng.random(exact.shape)
    rough = exact + SINGLE_ERROR * (exact + floor) * rng.choice([-1, 1], exact.shape)

    trees = grow(exact, p, method)
    given = Rough(rough, np.full(9, floor), lambda replicates, pairs: exact[replicates, pairs])
    merges, tied = chain(given, method, 0.0, ancestry(trees[0]), whole=True)
    assert len(tied) < 9
    for replicate in set(range(9)) - set(tied):
        assert clusters_of(merges[replicate]) == set(trees[replicate].leaves())


def test_only_the_distances_between_rivals_are_made_accurate():
    places = np.array([[0], [0.1], [0.25], [5.0], [-4.7666667]])  # the last two tie for the first 3
    distances, asked = pdist(places)[None], []

    def redo(replicates, pairs):
        asked.extend(np.transpose(np.triu_indices(5, 1))[pairs].tolist())
        return pdist(places)[pairs]

    observed = ancestry(grow(distances, 5, "average")[0])
    chain(Rough(distances, np.zeros(1), redo), "average", 0.0, observed, whole=True)
    assert sorted(asked) == [[near, far] for near in (0, 1, 2) for far in (3, 4)]


def test_chains_leave_ties_and_undefined_distances_alone():
    distances = np.array([[1, 2, 3], [1, 1, 3], [1, np.nan, 3], [1, 2, np.inf], [1, 2, 1e200]])
    observed = ancestry(grow(distances[:1], 3, "average")[0])
    assert chain(distances, "average", 0.0, observed)[1].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e200])
def test_an_undefined_distance_gives_no_tree(bad):
    trees = grow(np.array([[1, bad, 2], [1, 3, 2]]), 3, "ward.D2")
    assert [tree is None for tree in trees] == [True, False]


@pytest.mark.parametrize("in_numpy", [False, True])
@given(seeds, st.integers(3, 8))
def test_matching_agrees_with_sets(in_numpy, seed, p):
    rng = np.random.default_rng(seed)
    distances = rng.random((30, p * (p - 1) // 2))
    distances[5] = np.inf
    trees = grow(distances, p, "average")
    held = [set(tree.leaves()) for tree in trees if tree]
    expected = [sum(leaves in clusters for clusters in held) for leaves in trees[0].leaves()]
    leaves = tuple(sorted(rng.choice(p, rng.integers(2, p + 1), replace=False).tolist()))
    with avoiding(in_numpy):
        assert Clusters.of_tree(trees[0]).count(trees.merge).tolist() == expected
        assert Clusters.of_set(leaves, p).count(trees.merge) == sum(leaves in c for c in held)


@pytest.mark.parametrize(
    "merge", [[[-1, -1], [-3, 1]], [[-1, 1], [-2, -3]], [[-1, -2], [-4, 1]], []]
)
def test_a_broken_merge_is_refused(merge):
    with pytest.raises(InputError, match="do not describe a tree"):
        Hclust(np.array(merge), np.zeros(len(merge)))

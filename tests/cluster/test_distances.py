"""Every weighted distance against the same distance on a copy of the resampled table."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform

from pyscaleboot.cluster import methods
from pyscaleboot.cluster.distances import prepare, sums

IN_SCIPY = {
    "uncentered": "cosine",
    "manhattan": "cityblock",
    "maximum": "chebyshev",
    "binary": "jaccard",
}
SCALED_UP = {"euclidean": 0.5, "minkowski": 0.5, "sqeuclidean": 1, "cityblock": 1, "canberra": 1}
WITH_HOLES = [name for name in methods.DISTANCES if name not in methods.SCIPY_ONLY]


def on_a_copy(name, table):
    if name in methods.CORRELATIONS:
        r = pd.DataFrame(table).corr("spearman" if name == "spearman" else "pearson").to_numpy()
        return squareform(1 - (np.abs(r) if name == "abscor" else r), checks=False)
    metric = IN_SCIPY.get(name, name)
    if metric == "cosine":
        table = table[~np.isnan(table).any(axis=1)]

    def between(pair):
        pair = pair[~np.isnan(pair).any(axis=1)]
        if metric == "canberra":
            pair = pair[pair.any(axis=1)]
        share = (len(table) / len(pair)) ** SCALED_UP.get(metric, 0)
        return share * pdist(pair.T != 0 if metric == "jaccard" else pair.T, metric)[0]

    if name in methods.SCIPY_ONLY:
        return pdist(table.T != 0 if name in methods.SCIPY_BINARY else table.T, name)
    return np.array(
        [between(table[:, ij]) for ij in np.transpose(np.triu_indices(table.shape[1], 1))]
    )


def sample(holes, shape=(41, 7)):
    rng = np.random.default_rng(0)
    table = rng.gamma(2, size=shape).round(1) * (rng.random(shape) < 0.8)
    table[rng.random(shape) < 0.06 * holes] = np.nan
    draws = [rng.integers(shape[0], size=size) for size in (25, 41, 60)]
    return table, draws, np.array([np.bincount(d, minlength=shape[0]) for d in draws], float)


@pytest.fixture(params=["tabulated", "replicate by replicate"])
def route(request, monkeypatch):
    if request.param != "tabulated":
        monkeypatch.setattr(sums, "MOST_TERMS", 0)
        monkeypatch.setattr(sums, "STRIP", 3)


@pytest.mark.parametrize("holes", [False, True])
@pytest.mark.parametrize("name", WITH_HOLES)
def test_weighted_and_plain(route, name, holes):
    table, draws, weights = sample(holes)
    distance, some = prepare(name, table), np.array([1, 2, 5])
    for rows, weighted in zip(draws, distance.weighted(weights), strict=True):
        expected = on_a_copy(name, table[rows])
        np.testing.assert_allclose(weighted, expected, rtol=1e-11)
        if not distance.exact:
            plain = distance.plain(rows, np.arange(7))
            np.testing.assert_allclose(plain, expected, rtol=1e-11)
            among = squareform(squareform(plain)[np.ix_(some, some)])
            np.testing.assert_array_equal(distance.plain(rows, some), among)


@pytest.mark.parametrize("name", [*methods.SCIPY_BINARY, "jensenshannon", "seuclidean"])
def test_scipys_metrics(name):
    table, draws, weights = sample(False)
    expected = [on_a_copy(name, table[rows]) for rows in draws]
    np.testing.assert_allclose(prepare(name, table).weighted(weights), expected, rtol=1e-11)


def test_mahalanobis_ignores_repeats_of_a_row():
    table = np.random.default_rng(0).normal(size=(4, 12))
    got = prepare("mahalanobis", table).weighted(np.array([[2.0, 0, 1, 1]]))[0]
    np.testing.assert_allclose(got, pdist(table[[0, 2, 3]].T, "mahalanobis"))


@pytest.mark.parametrize("name", ["euclidean", "manhattan", "maximum", "binary", "braycurtis"])
def test_a_distance_called_exact_has_the_plain_bits(route, name):
    table, draws, weights = sample(True)
    distance = prepare(name, np.round(table * 10))
    assert distance.exact
    expected = [distance.plain(rows, np.arange(7)) for rows in draws]
    np.testing.assert_array_equal(distance.weighted(weights), expected)


@pytest.mark.parametrize("holes", [False, True])
@pytest.mark.parametrize("name", ["correlation", "euclidean"])
def test_a_mean_of_1e8_costs_no_accuracy(route, name, holes):
    table, _, weights = sample(holes)
    shifted = table + 1e8
    np.testing.assert_allclose(
        prepare(name, shifted).weighted(weights),
        prepare(name, shifted - 1e8).weighted(weights),
        rtol=1e-11,
    )


@pytest.mark.parametrize("holes", [False, True])
def test_cancellation_is_marked_and_never_passed_on(route, holes):
    table, _, _ = sample(holes)
    table[:15, 0] += 1e9  # far from the column's median, so a replicate of these rows cancels
    table[:, 2] = table[:, 1] + 1e-9
    weights = (np.arange(41) < 15)[None] * 1.0
    for name in ("correlation", "euclidean"):
        got, expected = prepare(name, table).weighted(weights)[0], on_a_copy(name, table[:15])
        sure = ~np.isnan(got)
        np.testing.assert_allclose(got[sure], expected[sure], rtol=1e-6, atol=1e-12)
        assert name == "euclidean" or not sure[:6].any()


@pytest.mark.parametrize("name", ["correlation", "uncentered", "spearman"])
@pytest.mark.parametrize("unit", [2.0**-900, 2.0**900])
def test_correlations_are_free_of_the_unit(name, unit):
    table, _, weights = sample(False)
    expected = prepare(name, table).weighted(weights)
    np.testing.assert_array_equal(prepare(name, table * unit).weighted(weights), expected)

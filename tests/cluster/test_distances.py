"""Every weighted distance against the same distance on a copy of the resampled table."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform

from pyscaleboot.cluster import methods
from pyscaleboot.cluster.distances import prepare, spearman, sums
from pyscaleboot.cluster.distances.base import SINGLE_ERROR
from pyscaleboot.core.compiling import avoiding

IN_SCIPY = {
    "uncentered": "cosine",
    "manhattan": "cityblock",
    "maximum": "chebyshev",
    "binary": "jaccard",
    "bray": "braycurtis",
}
SCALED_UP = {"euclidean": 0.5, "minkowski": 0.5, "sqeuclidean": 1, "cityblock": 1, "canberra": 1}
SCIPY_ONLY = [metric.name for metric in methods.METRICS if metric.family == "scipy"]
WITH_HOLES = [name for name in methods.DISTANCES if name not in SCIPY_ONLY]


def on_a_copy(name, table):
    if methods.DISTANCES[name].is_correlation:
        r = pd.DataFrame(table).corr("spearman" if name == "spearman" else "pearson").to_numpy()
        return squareform(1 - (np.abs(r) if name == "abscor" else r), checks=False)
    if name == "ruzicka":
        return 2 / (1 + 1 / on_a_copy("bray", table))
    metric = IN_SCIPY.get(name, name)
    if metric == "cosine":
        table = table[~np.isnan(table).any(axis=1)]

    def between(pair):
        pair = pair[~np.isnan(pair).any(axis=1)]
        if metric == "canberra":
            pair = pair[pair.any(axis=1)]
        share = (len(table) / len(pair)) ** SCALED_UP.get(metric, 0)
        return share * pdist(pair.T != 0 if metric == "jaccard" else pair.T, metric)[0]

    if name in SCIPY_ONLY:
        return pdist(table.T != 0 if methods.DISTANCES[name].takes == "presence" else table.T, name)
    return np.array(
        [between(table[:, ij]) for ij in np.transpose(np.triu_indices(table.shape[1], 1))]
    )


def sample(holes, shape=(41, 7)):
    rng = np.random.default_rng(0)
    table = rng.gamma(2, size=shape).round(1) * (rng.random(shape) < 0.8)
    table[rng.random(shape) < 0.06 * holes] = np.nan
    draws = [rng.integers(shape[0], size=size) for size in (25, 41, 60)]
    return table, draws, np.array([np.bincount(d, minlength=shape[0]) for d in draws], np.int32)


@pytest.fixture(params=["NumPy alone", "tabulated", "tiled", "one by one"])
def route(request, monkeypatch):
    if request.param in ("tiled", "one by one"):
        monkeypatch.setattr(sums, "MOST_TABULATED", 0)
    if request.param == "tiled":
        monkeypatch.setattr(spearman, "FEWEST_FOR_DOTS", 0)
    if request.param == "one by one":
        monkeypatch.setattr(sums, "TILED_COLUMNS", 0)
        monkeypatch.setattr(sums, "STRIP", 3)
    with avoiding(request.param == "NumPy alone"):
        yield


@pytest.mark.slow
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


@pytest.mark.parametrize("name", sorted(set(SCIPY_ONLY) - {"mahalanobis"}))
def test_scipys_metrics(name):
    table, draws, weights = sample(False)
    expected = [on_a_copy(name, table[rows]) for rows in draws]
    np.testing.assert_allclose(prepare(name, table).weighted(weights), expected, rtol=1e-11)


def test_mahalanobis_ignores_repeats_of_a_row():
    table = np.random.default_rng(0).normal(size=(4, 12))
    got = prepare("mahalanobis", table).weighted(np.array([[2, 0, 1, 1]], np.int32))[0]
    np.testing.assert_allclose(got, pdist(table[[0, 2, 3]].T, "mahalanobis"))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["euclidean", "manhattan", "maximum", "binary", "ruzicka"])
def test_a_distance_called_exact_has_the_plain_bits(route, name):
    table, draws, weights = sample(True)
    distance = prepare(name, np.round(table * 10))
    assert distance.exact
    expected = [distance.plain(rows, np.arange(7)) for rows in draws]
    np.testing.assert_array_equal(distance.weighted(weights), expected)


@pytest.mark.slow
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
    weights = np.array([np.arange(41) < 15] * 2, np.int32)
    for name in ("correlation", "euclidean"):
        got, expected = prepare(name, table).weighted(weights)[0], on_a_copy(name, table[:15])
        sure = ~np.isnan(got)
        np.testing.assert_allclose(got[sure], expected[sure], rtol=1e-6, atol=1e-12)
        assert name == "euclidean" or not sure[:6].any()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["correlation", "uncentered", "spearman"])
@pytest.mark.parametrize("unit", [2.0**-900, 2.0**900])
def test_correlations_are_free_of_the_unit(name, unit):
    table, _, weights = sample(False)
    expected = prepare(name, table).weighted(weights)
    np.testing.assert_array_equal(prepare(name, table * unit).weighted(weights), expected)


@pytest.mark.slow
@pytest.mark.parametrize("p", [2, 12, 14, 15, 16, 31])  # each width of tile, and ragged ends
def test_tiles_and_dots_over_several_bands(monkeypatch, p):
    monkeypatch.setattr(sums, "MOST_TABULATED", 0)
    table = sample(False, (3200, p))[0]
    weights = np.random.default_rng(p).poisson(1, (3, 3200)).astype(np.int32)
    copies = [np.repeat(table, times, axis=0) for times in weights]
    for name in ("correlation", "spearman", "manhattan"):
        expected = [on_a_copy(name, copy) for copy in copies]
        np.testing.assert_allclose(prepare(name, table).weighted(weights), expected, rtol=1e-11)


def awkward(kind):
    rng = np.random.default_rng(1)
    noise = rng.normal(size=(1700, 12))
    return {
        "alike": 20 + 3 * rng.normal(size=(1700, 1)) + noise / 100,
        "heavy tails": np.exp(3 * noise) * 10.0 ** np.arange(12),
        "missing": np.where(rng.random(noise.shape) < np.arange(12) / 20, np.nan, noise + 6),
        "rounded one way": np.arange(1, 13) * (1 + 2.0**-24 * rng.random(noise.shape) ** 9) * 0.7,
        "a few tiny cells": np.where(noise > 1, np.exp(noise), np.exp(noise) * 1e-30 * (noise > 0)),
        "tiny": np.abs(noise) * 1e-42,
        "huge": np.abs(noise) * 1e38,
    }[kind]


def in_long_double(name, table, weights):
    """The definitions, for a table with no missing cell."""
    x, (i, j) = table.astype(np.longdouble), np.triu_indices(table.shape[1], 1)
    rows = []
    for w in weights.astype(np.longdouble):
        if name == "euclidean":
            rows.append(np.sqrt(w @ (x[:, i] - x[:, j]) ** 2))
        elif name == "ruzicka":
            rows.append(w @ np.abs(x[:, i] - x[:, j]) / (w @ np.maximum(x[:, i], x[:, j])))
        else:
            y = x if name == "uncentered" else x - w @ x / w.sum()
            products = (y * w[:, None]).T @ y
            r = products[i, j] / np.sqrt(products[i, i] * products[j, j])
            rows.append(1 - (np.abs(r) if name == "abscor" else r))
    return np.array(rows)


KINDS = ["alike", "heavy tails", "missing", "rounded one way", "a few tiny cells", "tiny", "huge"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["correlation", "abscor", "uncentered", "euclidean", "ruzicka"])
def test_both_precisions_keep_their_bounds(name, kind):
    table = np.abs(awkward(kind))
    distance = prepare(name, table)
    weights = np.random.default_rng(0).poisson(1.4, (6, 1700)).astype(np.uint8)
    weights[0] = 1
    accurate, rough = distance.weighted(weights), distance.rough(weights)
    true = accurate if kind == "missing" else in_long_double(name, table, weights)
    near = methods.NEAR / 100 * (true + distance.floor)
    assert not (np.abs(accurate - true) > near).any()
    if rough is None:
        assert (name, kind) == ("uncentered", "missing")  # few rows are complete
        return
    known = np.isfinite(rough.distances) & np.isfinite(accurate)
    assert known.all() or kind in ("tiny", "huge", "heavy tails")
    bound = SINGLE_ERROR * (true + rough.floors[:, None]) + near
    assert (np.abs(rough.distances - true) <= bound)[known].all()
    assert np.median(rough.floors) < 10

    replicates, pairs = np.repeat([1, 4], 22), np.tile(np.arange(0, 66, 3), 2)
    rough.mend(replicates, pairs)
    assert not (np.abs(rough.distances - true) > near)[replicates, pairs].any()


def test_chosen_sums_have_a_twin_in_numpy(monkeypatch):
    table, _, weights = sample(True)
    chosen = weights, np.array([0, 2, 2]), np.array([20, 0, 7])
    pair_sums = sums.PairSums(methods.absolute_difference, table)
    in_numpy = pair_sums.some(*chosen)
    monkeypatch.setattr(sums, "FEW_TERMS", 0)
    np.testing.assert_allclose(pair_sums.some(*chosen), in_numpy, rtol=1e-14)
    np.testing.assert_allclose(in_numpy, pair_sums(weights)[0][chosen[1:]], rtol=1e-14)


@pytest.mark.slow
@pytest.mark.parametrize("holes", [False, True])
@pytest.mark.parametrize("name", ["correlation", "uncentered", "maximum", "canberra", "bray"])
def test_sums_per_group_give_the_distances_of_their_rows(name, holes):
    table, rng = sample(holes, (4000, 9))[0], np.random.default_rng(1)
    groups = rng.integers(300, size=4000)
    weights = rng.poisson(1, (3, 300)).astype(np.uint8)[:, groups]
    distance = prepare(name, table)
    distance.sum_by(groups)
    expected = [on_a_copy(name, np.repeat(table, times, axis=0)) for times in weights]
    np.testing.assert_allclose(distance.weighted(weights), expected, rtol=1e-11)


def trial_term(a, b):
    return np.minimum(abs(a - b) ** 1.5, 3) + np.sqrt(a * a) * (a >= 2 * b) / 2**4


# A record that uses every kind of operation stands for those that are yet to be written.
TRIAL = methods.Metric("trial", "a trial", term=trial_term)


@pytest.mark.parametrize(
    "metric", [*(m for m in methods.METRICS if m.family == "sum"), TRIAL], ids=lambda m: m.name
)
def test_every_record_runs_down_every_path(route, metric, monkeypatch):
    monkeypatch.setitem(methods.DISTANCES, metric.name, metric)
    monkeypatch.setattr(methods, metric.term.__name__, metric.term, raising=False)
    monkeypatch.setattr(sums, "FEW_TERMS", 0)
    table, draws, weights = sample(True, (41, 11))
    distance = prepare(metric.name, table)
    with avoiding():
        expected = np.array([distance.plain(rows, np.arange(11)) for rows in draws])
    np.testing.assert_allclose(distance.weighted(weights), expected, rtol=1e-11)
    if rough := distance.rough(weights):
        np.testing.assert_allclose(rough.distances, expected, rtol=SINGLE_ERROR)
        np.testing.assert_allclose(rough.redo(np.array([2]), np.array([9])), expected[2, 9])


@pytest.mark.parametrize("size", [2**15 - 1, 2**15, 100_000])
def test_ranks_do_not_overflow_into_the_next_replicate(size):
    table, rng = sample(False, (300, 4))[0], np.random.default_rng(0)
    weights = rng.multinomial(size, np.full(300, 1 / 300), 5).astype(np.int32)
    expected = [on_a_copy("spearman", np.repeat(table, times, axis=0)) for times in weights]
    np.testing.assert_allclose(prepare("spearman", table).weighted(weights), expected, rtol=1e-11)

"""Each fast step against a plain twin or a closed form."""

from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats

import pyscaleboot as sb
from pyscaleboot.phylo import job, sites
from pyscaleboot.phylo.classical import ClassicalTests
from pyscaleboot.phylo.hypotheses import TreeSets
from pyscaleboot.phylo.sampler import draw_totals, draw_weights, make_urn, site_patterns

SETS = [[0], [1], [2], [3], [4], [0, 2], [1, 3, 4], [2, 4]]


def tree_sets(sets=SETS):
    return TreeSets.distinct(map(np.array, sets))[0]


def urn_of(multiplicities, starts, draws):
    patterns = sites.Patterns(np.zeros((starts[-1], 1)), np.array(multiplicities), np.array(starts))
    return make_urn(patterns, site_patterns(patterns), np.array(draws))


def weights_of(multiplicities, starts, draws, count):
    return draw_weights(urn_of(multiplicities, starts, draws), np.uint64(1), 0, count).astype(int)


def splitmix(state):
    while True:
        word = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
        yield word ^ word >> 31
        state = (state + 0x9E3779B97F4A7C15) % 2**64


def plain_weights(urn, words):
    """One replicate of a single partition."""

    def poisson(first, mask, least):
        word = next(words)
        threshold, alias = divmod(int(urn.cells[first + (word & mask)]), 2**20)
        return least + (word & mask if word >> 20 < threshold else alias)

    counts = [poisson(*row) if urn.poisson[0] else 0 for row in urn.tables.T.tolist()]
    if sum(counts) > urn.draws[0]:
        return plain_weights(urn, words)
    while sum(counts) < urn.draws[0]:
        counts[urn.site_patterns[next(words) * len(urn.site_patterns) >> 64]] += 1
    return counts


@pytest.mark.parametrize("draws", [3, 150])
def test_weights_equal_their_plain_twin_from_any_replicate_on(draws):
    urn = urn_of([1, 1, 2, 7, 40], [0, 5], [draws])
    plain = [plain_weights(urn, splitmix(s)) for s in islice(splitmix(99), 30, 130)]
    assert_array_equal(draw_weights(urn, np.uint64(99), 30, 100), plain)
    columns = np.random.default_rng(1).normal(size=(3, 5))
    totals = draw_totals(urn, np.uint64(99), 30, 100, columns)
    assert_allclose(totals, columns @ np.transpose(plain), atol=1e-12)


@pytest.mark.parametrize("discrete", [False, True])
def test_few_trees_get_the_counts_of_the_matrix_product(monkeypatch, sitelh, discrete):
    values = np.rint(2 * sitelh[:30]) if discrete else sitelh  # whole numbers share their wins
    fused = sb.relltest(values, 600, ass=SETS, rng=1)
    monkeypatch.setattr(job, "_FEW_TREES", 0)
    plain = sb.relltest(values, 600, ass=SETS, rng=1)
    assert_array_equal(fused.counts.hits, plain.counts.hits)
    assert_frame_equal(fused.to_frame(), plain.to_frame(), rtol=1e-9)


@pytest.mark.parametrize("draws", [3, 12, 150, 200_000])
def test_weights_have_binomial_margins_and_multinomial_covariance(draws):
    multiplicities, count = np.array([1, 1, 2, 7, 40]), 40_000
    weights = weights_of(multiplicities, [0, 5], [draws], count)
    shares = multiplicities / multiplicities.sum()
    assert (weights.sum(axis=1) == draws).all()
    jitter = np.random.default_rng(2).random(weights.shape)
    binomial = stats.binom(draws, shares)
    uniform = binomial.cdf(weights) - jitter * binomial.pmf(weights)
    assert stats.kstest(uniform, "uniform", axis=0).pvalue.min() > 1e-3
    covariance = draws * (np.diag(shares) - np.outer(shares, shares))
    scale = np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    assert_allclose(np.cov(weights.T) / scale, covariance / scale, atol=0.04)
    assert abs(np.corrcoef(weights[1:, 4], weights[:-1, 4])[0, 1]) < 0.02


def test_weights_follow_the_joint_distribution():
    weights = weights_of([1, 2, 3], [0, 3], [10], 200_000)
    outcomes, seen = np.unique(weights, axis=0, return_counts=True)
    expected = 200_000 * stats.multinomial(10, [1 / 6, 2 / 6, 3 / 6]).pmf(outcomes)
    common = expected > 10
    statistic = ((seen - expected) ** 2 / expected)[common].sum()
    assert stats.chi2(common.sum()).sf(statistic) > 1e-3


def test_each_partition_gets_its_own_draws():
    weights = weights_of([5, 1, 1, 1, 30, 10], [0, 1, 4, 6], [9, 2, 400], 2000)
    assert (np.add.reduceat(weights, [0, 1, 4], axis=1) == [9, 2, 400]).all()
    assert_allclose(weights.mean(axis=0), [9, 2 / 3, 2 / 3, 2 / 3, 300, 100], rtol=0.08)


def test_patterns_hold_every_site_once_and_keep_partitions_apart(sitelh):
    partition, trees = np.arange(300) % 2, np.array([1, 3, 0])
    patterns, pattern_of_site = sites.merge_sites(sitelh, trees, partition)
    assert_array_equal(patterns.differences[pattern_of_site], sitelh[:, trees] - sitelh[:, [1]])
    assert len(patterns.sites) == len(np.unique(np.column_stack([sitelh, partition]), axis=0))
    assert_array_equal(pattern_of_site >= patterns.starts[1], partition)


@pytest.mark.parametrize("most_in_single", [0, 10_000])
@pytest.mark.parametrize("closeness", [1, 1e-5, 1e-8])
def test_single_precision_counts_are_those_of_double(monkeypatch, most_in_single, closeness):
    monkeypatch.setattr(job, "_MOST_PATTERNS_IN_SINGLE", most_in_single)
    rng = np.random.default_rng(3)
    differences = rng.normal(size=(1200, 1)) + closeness * rng.normal(size=(1200, 5))
    weights = rng.poisson(2, (1000, 1200)).astype(np.float32)
    best = (weights.astype(float) @ differences).argmax(axis=1)
    plain = [np.isin(best, trees).sum() for trees in SETS]
    assert job.Winners(differences, tree_sets()).count(weights).tolist() == plain


def plain_classical_tests(values, weights, inside, partition):
    outside = [tree for tree in range(values.shape[1]) if tree not in inside]
    totals, replicates = values.sum(axis=0), weights @ values
    centred = replicates - totals

    def sd(i, j):
        parts = [(values[:, j] - values[:, i])[partition == p] for p in set(partition)]
        return np.sqrt(sum(len(part) * part.var() for part in parts))

    def reaching(i, rivals, scale):
        observed = max((totals[j] - totals[i]) / scale(i, j) for j in rivals)
        drawn = np.max([(centred[:, j] - centred[:, i]) / scale(i, j) for j in rivals], axis=0)
        return (drawn >= observed).sum()

    def one(i, j):
        return 1

    def closest_pair(scale):
        gaps = {i: max(((totals[j] - totals[i]) / scale(i, j), j) for j in outside) for i in inside}
        i = min(gaps, key=gaps.get)
        return reaching(i, [gaps[i][1]], scale)

    likelihoods = np.exp(replicates - replicates.max(axis=1, keepdims=True))
    return {
        "kh": closest_pair(one),
        "wkh": closest_pair(sd),
        "sh": max(reaching(i, outside, one) for i in inside),
        "wsh": max(reaching(i, outside, sd) for i in inside),
        "elw": (likelihoods[:, inside].sum(axis=1) / likelihoods.sum(axis=1)).sum(),
    }


@pytest.mark.parametrize("n_partitions", [1, 3])
def test_classical_tests_equal_their_definitions(sitelh, n_partitions):
    values = sitelh + (sitelh - sitelh.mean(axis=0)) * [0, 2, 5, -0.8, 0]  # unequal variances
    partition = np.arange(300) % n_partitions
    patterns, pattern_of_site = sites.merge_sites(values, np.arange(5), partition)
    weights = np.random.default_rng(4).multinomial(300, np.full(300, 1 / 300), 700)
    tests = ClassicalTests.observe(patterns, sets := tree_sets())
    tally = tests.tally(weights @ patterns.differences[pattern_of_site])
    tally |= {name: sets.largest(tally[name]) for name in ("sh", "wsh")}
    for row, inside in enumerate(SETS):
        plain = plain_classical_tests(values, weights, inside, partition)
        assert {name: tally[name][row] for name in plain} == pytest.approx(plain, abs=1e-8)

"""The compiled draws against plain twins, and against the multinomial law."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import stats

from pyscaleboot import InputError, RSeed
from pyscaleboot.core.compiling import kernel
from pyscaleboot.resampling.job import Block
from pyscaleboot.resampling.rows import Rows
from pyscaleboot.resampling.streams.r_stream import RStream, conditional_chances
from pyscaleboot.resampling.streams.seeds import ROW_STREAM, RStart, stream_key

WORD = 2**64


def block(rows, count, scale=0, start=0, seed=1):
    return Block(scale, start, count, seed, stream_key(seed, ROW_STREAM, scale, 4), rows=rows)


def splitmix(key, number):
    z = (int(key) + number * 0x9E3779B97F4A7C15) % WORD
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % WORD
    z = (z ^ z >> 27) * 0x94D049BB133111EB % WORD
    return z ^ z >> 31


def xoshiro(s):
    def rotated(x, bits):
        return (x << bits | x >> 64 - bits) % WORD

    while True:
        yield (rotated((s[0] + s[3]) % WORD, 23) + s[0]) % WORD
        a, b, c, d = s
        s = [a ^ d ^ b, b ^ c ^ a, c ^ a ^ (b << 17) % WORD, rotated(d ^ b, 45)]


def plain_indices(block, replicate):
    """Lemire's draw of one number below n^k, read as k digits in base n."""
    words = xoshiro([splitmix(key, block.start + replicate) for key in block.key])
    rows, drawn = block.rows, []
    for stratum, size in enumerate(rows.sizes[block.scale]):
        members = np.flatnonzero(rows.strata == stratum)
        n, digits = len(members), []
        k = max(k for k in range(1, 9) if n**k <= 2**60)
        while len(digits) < size:
            number, leftover = divmod(next(words) * n**k, WORD)
            if leftover >= WORD % n**k:
                digits += [number // n**place % n for place in reversed(range(k))]
        drawn += members[digits[:size]].tolist()
    return drawn


def seeded_states(seed):
    return RStart.of(RSeed(seed), "scaleboot", 1).states


def r_stream(seed, rows):
    return RStream(RSeed(seed), rows, seeded_states(seed))


def r_words(seed):
    bits = np.random.MT19937()
    bits.state = {
        "bit_generator": "MT19937",
        "state": {"key": seeded_states(seed)[0, :-1], "pos": 624},
    }
    while True:
        yield int(bits.random_raw())


def test_the_twins_give_the_generators_reference_outputs():
    assert splitmix(0, 1) == 0xE220A8397B1DCDAF
    assert list(itertools.islice(xoshiro([1, 2, 3, 4]), 3)) == [
        41943041,
        58720359,
        3588806011781223,
    ]


@given(
    sizes=st.lists(st.sampled_from([1, 2, 3, 181, 1000, 4000, 40000]), min_size=1, max_size=3),
    start=st.integers(0, 2**40),
    seed=st.integers(0, 2**70),
)
def test_kernels_equal_their_twin(sizes, start, seed):
    strata = np.random.default_rng(0).permutation(np.repeat(range(len(sizes)), sizes))
    n, cells = len(strata), np.arange(len(strata)) % 7
    drawn = block(Rows(n, [[101] * len(sizes)], cells=cells, strata=strata), 3, 0, start, seed)
    expected = [plain_indices(drawn, replicate) for replicate in range(3)]
    assert_array_equal(drawn.indices(), expected)
    counted = [np.bincount(cells[rows], minlength=min(n, 7)) for rows in expected]
    assert_array_equal(drawn.weights(), counted)


@pytest.mark.parametrize("n", [1, 2, 5, 32768, 32769, 70000])
def test_rs_sample_equals_its_twin(n):
    words, bits, expected = r_words(4), (n - 1).bit_length(), []
    while len(expected) < 1500:
        joined = sum(next(words) >> 16 << 16 * place for place in range(bits // 16, -1, -1))
        expected += [joined % 2**bits] * (joined % 2**bits < n)
    assert r_stream(4, Rows(n, [500])).draw(0, 0, 3).ravel().tolist() == expected


def test_rs_multinomial_equals_its_twin():
    words, expected = r_words(4), np.zeros((30, 9), int)
    for weights in expected:
        for cell, p in enumerate(conditional_chances(9)[:-1]):
            if left := 20 - weights.sum():
                taken = stats.binom.ppf(next(words) / 2**32, left, min(p, 1 - p))
                weights[cell] = left - taken if p > 0.5 else taken
        weights[-1] = 20 - weights.sum()
    assert_array_equal(r_stream(4, Rows(9, [20], "rmultinom")).draw(0, 0, 30), expected)


@pytest.mark.parametrize("size", [70, 400, 100_000])
def test_btpe_is_binomial(size):
    first = r_stream(1, Rows(2, [size], "rmultinom")).draw(0, 0, 200_000)[:, 0]
    law = stats.binom(size, 0.5)
    edges = np.unique([-1, *law.ppf([1e-4, 1e-3, *np.linspace(0.01, 0.99, 40), 0.999]), size])
    observed = np.histogram(first, edges + 0.5)[0]
    assert stats.chisquare(observed, len(first) * np.diff(law.cdf(edges))).pvalue > 1e-3


def test_weights_are_multinomial():
    weights = block(Rows(4, [5]), 200_000).weights(np.int64)
    outcomes, observed = np.unique(weights, axis=0, return_counts=True)
    assert len(outcomes) == 56
    expected = len(weights) * stats.multinomial.pmf(outcomes, 5, [0.25] * 4)
    assert stats.chisquare(observed, expected).pvalue > 1e-3


def test_neighbouring_draws_replicates_scales_and_seeds_are_independent():
    rows = Rows(10, [9, 9])
    first = block(rows, 100_000).indices()
    pairs = [
        (first[:, 0], first[:, 1]),
        (first[:, 7], first[:, 8]),
        (first[::2, 0], first[1::2, 0]),
        (first[:, 0], block(rows, 100_000, scale=1).indices()[:, 0]),
        (first[:, 0], block(rows, 100_000, seed=2).indices()[:, 0]),
    ]
    for a, b in pairs:
        assert stats.chisquare(np.bincount(10 * a + b)).pvalue > 1e-3


@pytest.mark.parametrize("from_r", [False, True])
def test_weights_count_the_indices_into_cells(from_r):
    rows = Rows(11, [8], cells=np.arange(11) // 2)
    whole = block(rows, 10)
    if from_r:
        whole = replace(whole, drawn=r_stream(1, rows).draw(0, 0, 10))
    counted = [np.bincount(drawn // 2, minlength=6) for drawn in whole.indices()]
    assert_array_equal(whole.weights(), counted)


def test_a_kernel_with_no_place_for_its_cache_still_compiles():
    assert kernel()(eval("lambda x: x + 1"))(1) == 2  # it has no file


def test_each_scale_may_have_its_own_r_call():
    stream = r_stream(1, Rows(5, [3, 60], ("sample", "rmultinom")))
    assert stream.draw(0, 0, 2).shape == (2, 3)
    assert stream.draw(1, 0, 2).sum(axis=1).tolist() == [60, 60]


def test_sizes_round_halves_to_even_and_keep_a_row_of_each_stratum():
    assert Rows.at_scales(5, [2, 2 / 3, 1]).totals.tolist() == [2, 8, 5]
    rows = Rows.at_scales(21, [4], strata=["rare", *["common"] * 20])
    assert rows.sizes.tolist() == [[1, 5]]
    assert rows.sa.tolist() == [3.5]


@pytest.mark.parametrize("scale", [20, 1e-9, 1e-320])
def test_impossible_sizes_are_refused(scale):
    with pytest.raises(InputError, match="with 10 rows asks for"):
        Rows.at_scales(10, [1, scale])

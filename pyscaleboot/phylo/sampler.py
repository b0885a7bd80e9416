"""Multinomial weights of site patterns, at a cost that does not grow with the number of draws.

Independent Poisson counts that add up to N are a multinomial sample of size N. So each pattern
gets one Poisson count, with means chosen to fall a little short of n′, and single draws make up
the rest. An overshoot starts again. The result is exactly multinomial.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.core.compiling import aligned_zeros, kernel
from pyscaleboot.phylo.sites import Patterns
from pyscaleboot.resampling.streams.draws import GOLDEN, splitmix, wide_product

GENERATOR = "SplitMix64"

_SHORTFALL = 1.7  # in standard deviations: about one replicate in 22 overshoots
_ALIAS_BITS = np.uint64(20)
_ALIAS_MASK = np.uint64(2**20 - 1)


class Urn(NamedTuple):
    """What the kernel draws from at one scale."""

    draws: Ints  # per partition: n′
    poisson: NDArray[np.bool_]  # per partition: whether Poisson counts come first
    pattern_starts: Ints
    site_starts: Ints
    site_patterns: NDArray[np.uint32]  # the pattern of each site, partition by partition
    tables: NDArray[np.uint32]  # 3 × patterns: its first cell, its cells less one, its least count
    cells: NDArray[np.uint64]  # a 44-bit threshold above a 20-bit alias


def site_patterns(patterns: Patterns) -> NDArray[np.uint32]:
    return np.repeat(np.arange(len(patterns.sites), dtype=np.uint32), patterns.sites)


def make_urn(patterns: Patterns, of_sites: NDArray[np.uint32], draws: Ints) -> Urn:
    starts, n_patterns = patterns.starts, np.diff(patterns.starts)
    site_starts = np.concatenate([[0], np.cumsum(patterns.sites)])[starts]
    expected = draws - _SHORTFALL * np.sqrt(draws)
    poisson = expected > 1.2 * n_patterns  # otherwise single draws are the quicker way
    per_site = np.where(poisson, expected / np.diff(site_starts), 0)
    means, table = np.unique(np.repeat(per_site, n_patterns) * patterns.sites, return_inverse=True)
    reach = 8 * np.sqrt(means) + 10  # the tails beyond hold less than 1e-14
    lowest = np.maximum(means - reach, 0).astype(np.int64)
    widths = 2 ** np.ceil(np.log2(means + reach - lowest)).astype(np.int64)
    offsets = np.cumsum(widths) - widths
    cells = _alias_tables(means, lowest, widths, offsets)
    tables = np.array([offsets, widths - 1, lowest], np.uint32).take(table, axis=1)
    return Urn(draws, poisson, starts, site_starts, of_sites, tables, cells)


def draw_weights(urn: Urn, key: np.uint64, first: int, count: int) -> NDArray[np.float32]:
    """Replicates × patterns, from replicate number `first` on. Each has a stream of its own."""
    weights = np.empty((count, urn.tables.shape[1]), np.float32)
    _fill(weights, np.empty((0, 0)), np.empty((0, 0)), key, first, count, _room(urn), *urn)
    return weights


def draw_totals(urn: Urn, key: np.uint64, first: int, count: int, columns: Floats) -> Floats:
    """`columns` (some × patterns) times the transpose of `draw_weights`, which is never stored."""
    totals = np.empty((len(columns), count))
    _fill(np.empty((0, 0), np.float32), totals, columns, key, first, count, _room(urn), *urn)
    return totals


def _room(urn: Urn) -> tuple[NDArray[Any], ...]:
    """For each pattern: its count, its random word, the place of its cell, and that cell."""
    kinds = np.int32, np.uint64, np.uint32, np.uint64
    return tuple(aligned_zeros(urn.tables.shape[1], kind) for kind in kinds)


@kernel(allocates=True)
def _alias_tables(means: Any, lowest: Any, widths: Any, offsets: Any) -> Any:
    """Walker's alias table of each Poisson distribution, built as in Vose (1991)."""
    cells = np.empty(offsets[-1] + widths[-1], np.uint64)
    for table in range(len(means)):
        width = widths[table]
        mass = np.empty(width)
        mass[0] = total = 1.0
        for k in range(1, width):
            mass[k] = mass[k - 1] * means[table] / (lowest[table] + k)
            total += mass[k]
        stack = np.empty(width, np.int64)  # light cells from the bottom, heavy from the top
        light, heavy = 0, width
        for k in range(width):
            mass[k] *= width / total
            cells[offsets[table] + k] = k  # its own alias, until it gets another
            if mass[k] < 1:
                stack[light] = k
                light += 1
            else:
                heavy -= 1
                stack[heavy] = k
        while light and heavy < width:
            light -= 1
            taker, giver = stack[light], stack[heavy]
            threshold = np.uint64(mass[taker] * 2.0**44) << _ALIAS_BITS
            cells[offsets[table] + taker] = threshold | np.uint64(giver)
            mass[giver] -= 1 - mass[taker]
            if mass[giver] < 1:
                heavy += 1
                stack[light] = giver
                light += 1
    return cells


@kernel(inner=True)
def _poisson(
    counts: Any, state: Any, tables: Any, cells: Any, words: Any, places: Any, found: Any
) -> Any:
    """Draw the counts, and give their total. The look-up is apart, so that the rest vectorises."""
    firsts, masks, lowest = tables
    for pattern in range(len(counts)):
        word = words[pattern] = splitmix(state, pattern)
        places[pattern] = firsts[pattern] + (np.uint32(word) & masks[pattern])
    for pattern in range(len(counts)):
        found[pattern] = cells[places[pattern]]
    total = np.int64(0)
    for pattern in range(len(counts)):
        word, cell = words[pattern], found[pattern]
        stays = word | _ALIAS_MASK < cell  # its upper bits are below the threshold
        column = word & masks[pattern] if stays else cell & _ALIAS_MASK
        count = counts[pattern] = np.int32(lowest[pattern] + column)
        total += count
    return total


@kernel(inner=True, fastmath={"reassoc", "contract"})
def _dot(counts: Any, column: Any) -> float:
    total = 0.0
    for pattern in range(len(counts)):
        total += counts[pattern] * column[pattern]
    return total


@kernel()
def _fill(
    weights: Any,
    totals: Any,
    columns: Any,
    key: Any,
    first_replicate: int,
    count: int,
    room: Any,
    draws: Any,
    poisson: Any,
    pattern_starts: Any,
    site_starts: Any,
    site_patterns: Any,
    tables: Any,
    cells: Any,
) -> None:
    counts, words, places, found = room
    for replicate in range(count):
        state = splitmix(key, first_replicate + replicate)
        for part in range(len(draws)):
            a, b = pattern_starts[part], pattern_starts[part + 1]
            missing = -1
            if not poisson[part]:
                for pattern in range(np.uint64(a), np.uint64(b)):  # far quicker than a slice
                    counts[pattern] = 0
                missing = draws[part]
            while missing < 0:
                own = tables[0, a:b], tables[1, a:b], tables[2, a:b]
                total = _poisson(counts[a:b], state, own, cells, words, places, found)
                missing, state = draws[part] - total, state + np.uint64(b - a) * GOLDEN
            first = np.uint64(site_starts[part])
            n_sites = np.uint64(site_starts[part + 1] - site_starts[part])
            for draw in range(missing):
                site, _ = wide_product(splitmix(state, draw), n_sites)
                counts[site_patterns[first + site]] += 1
            state += np.uint64(missing) * GOLDEN
        for pattern in range(weights.shape[1]):
            weights[replicate, pattern] = counts[pattern]
        for column in range(len(columns)):
            totals[column, replicate] = _dot(counts, columns[column])

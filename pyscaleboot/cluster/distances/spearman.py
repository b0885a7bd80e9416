"""One minus Spearman's correlation, with ranks taken afresh in each replicate.

Each column is sorted once, and a replicate's ranks are running totals of its weights. Ranks are
centred and doubled, so all sums are whole numbers and tied distances stay tied. Several replicates
share each 64-bit word, so that one addition serves them all.
"""

from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.cluster.distances.base import Distance, Weights, n_pairs, pairs
from pyscaleboot.cluster.distances.sums import gram
from pyscaleboot.core.arguments import Bools, Floats, Ints
from pyscaleboot.core.compiling import aligned_zeros, avoided, kernel

Places = NDArray[Any]  # unsigned, and as narrow as the table allows, to spare the cache
Words = NDArray[np.uint64]
FEWEST_FOR_DOTS = 96  # drawn rows, below which a matrix product is quicker than dot products
DOT_LENGTH = 512  # rows at a time, which keeps the columns in use in the nearest cache


class Spearman(Distance):
    exact = True

    def __init__(self, table: Floats) -> None:
        self.present = np.ascontiguousarray(~np.isnan(table).T)
        filled = np.nan_to_num(table, nan=np.inf).T
        kind: Any = np.uint16 if len(table) < 2**16 else np.uint32
        self.order = np.ascontiguousarray(filled.argsort(axis=1), kind)
        # Where each cell's run of equal values starts in that order, and where it ends.
        self.runs = np.empty((*filled.shape, 2), kind)
        for column, order, runs in zip(filled, self.order, self.runs, strict=True):
            rising = column[order]
            runs[order, 0] = rising.searchsorted(rising)
            runs[order, 1] = rising.searchsorted(rising, "right")

    def weighted(self, weights: Weights) -> Floats:
        (p, n), weights = self.order.shape, np.ascontiguousarray(weights)
        if self.present.all() and avoided():
            return self.all_at_once(weights)
        distances = np.empty((len(weights), n_pairs(p)))
        totals, rows = np.empty(n + 1, np.uint64), np.empty(2 * n + 1, np.uint32)
        sorting = self.order, self.runs, totals
        if not self.present.all():
            room = rows, *np.empty((2, n), np.uint64), np.empty((2, n))
            _pair_by_pair(weights, self.present, *sorting, *room, distances)
            return distances
        sizes, ends = weights.sum(axis=1, dtype=np.int64), np.empty((p, n), np.uint64)
        lanes = ends.view(np.uint16 if sizes.max() < 2**15 else np.uint32).reshape(p, n, -1)
        per_word = lanes.shape[2]
        # Spare columns fill the last block of dots, and hold the weights and a block times them.
        ranks = aligned_zeros((p + 6) * (n + -n % 8), np.float64).reshape(p + 6, -1)
        squares, by_dots = np.empty(p), np.count_nonzero(weights[0]) >= FEWEST_FOR_DOTS
        for first, words in zip(count(0, per_word), _packed(weights, lanes.dtype), strict=False):
            _add_up(words, *sorting, ends)
            few = slice(first, first + per_word)
            if by_dots:
                _by_dots(weights[few], sizes[few], lanes, rows, ranks, squares, distances[few])
                continue
            for lane, b in enumerate(range(len(weights))[few]):
                m = _all_ranks(weights[b], sizes[b], lanes, lane, rows, ranks, squares)
                gram((ranks[:p, :m] * ranks[-1, :m]).T, ranks[:p, :m].T, distances[b])
                _from_products(distances[b], squares, sizes[b])
        return distances

    def all_at_once(self, weights: Weights) -> Floats:
        """The twin in NumPy, for a table with no missing cell."""
        p, weights = len(self.order), weights.astype(np.int64)
        size = weights.sum(axis=1, keepdims=True)
        totals = np.pad(weights[:, self.order].cumsum(axis=2), [(0, 0), (0, 0), (1, 0)])
        at_both_ends = totals[:, np.arange(p)[:, None, None], self.runs]
        ranks = (at_both_ends.sum(axis=3) - size[..., None]).astype(np.float64)
        products, (i, j) = (ranks * weights[:, None]) @ ranks.transpose(0, 2, 1), pairs(p)
        with np.errstate(all="ignore"):
            deviations = np.sqrt(products.diagonal(axis1=1, axis2=2) / (size - 1))
            rho = products[:, i, j] / (size - 1) / (deviations[:, i] * deviations[:, j])
        return np.ascontiguousarray(np.nan_to_num(1 - rho.clip(-1, 1), nan=np.inf))


def _packed(weights: Weights, lane: np.dtype[Any]) -> Words:
    """A word for each row and each few replicates, which holds their weights side by side."""
    per_word = 8 // lane.itemsize
    filled = np.pad(weights, [(0, -len(weights) % per_word), (0, 0)])
    side_by_side = np.stack([filled[k::per_word] for k in range(per_word)], axis=2)
    return side_by_side.astype(lane).view(np.uint64)[..., 0]


@kernel(inner=True)
def _drawn_rows(weights: Weights, rows: Places) -> int:
    m = 0
    for row in range(len(weights)):
        rows[np.uint64(m)] = row
        m += weights[row] > 0
    return m


@kernel(inner=True)
def _both_ends(weights: Words, order: Places, runs: Places, totals: Words, out: Words) -> None:
    """For each row, the weight below its value plus that up to its value.

    Less all the weight, that is its rank, centred and doubled.
    """
    total = totals[0] = np.uint64(0)
    for place in range(len(order)):
        total += weights[order[place]]
        totals[place + 1] = total
    for row in range(len(out)):
        out[row] = totals[runs[row, 0]] + totals[runs[row, 1]]


@kernel()
def _add_up(weights: Words, order: Places, runs: Places, totals: Words, out: Words) -> None:
    for column in range(len(order)):
        _both_ends(weights, order[column], runs[column], totals, out[column])


@kernel(inner=True)
def _distance(xy: float, x_deviation: float, y_deviation: float, size: float) -> float:
    """Rounded as R's `cor` rounds it."""
    rho = xy / (size - 1) / (x_deviation * y_deviation)
    return 1 - max(-1.0, min(1.0, rho)) if rho == rho else np.inf


@kernel(fastmath={"reassoc", "contract"})
def _all_ranks(
    weights: Weights,
    size: int,
    ends: NDArray[Any],
    lane: int,
    rows: Places,
    ranks: Floats,
    squares: Floats,
) -> int:
    """Each column's ranks in the drawn rows, and their sum of squares. Last come the weights."""
    m, times = _drawn_rows(weights, rows), ranks[-1]
    whole = rows[len(weights) + 1 :]  # the second half is spare
    for k in range(m):
        times[k] = weights[rows[k]]
    for column in range(len(squares)):
        own, x, total = ends[column, :, lane], ranks[column], 0.0
        for k in range(m):  # the look-up is apart, so that the rest is vectorised
            whole[k] = own[rows[k]]
        for k in range(m):
            x[k] = np.int64(whole[k]) - size
            total += times[k] * x[k] * x[k]
        squares[column] = total
    return m


@kernel()
def _by_dots(
    weights: Weights,
    sizes: Ints,
    ends: NDArray[Any],
    rows: Places,
    ranks: Floats,
    squares: Floats,
    out: Floats,
) -> None:
    for lane in range(len(weights)):
        m = _all_ranks(weights[lane], sizes[lane], ends, lane, rows, ranks, squares)
        _dots(ranks, m, out[lane])
        _from_products(out[lane], squares, sizes[lane])


@kernel(inner=True, fastmath={"reassoc", "contract"})
def _dots(ranks: Floats, m: int, out: Floats) -> None:
    """The weighted dot product of every pair, nine at a time, so that each load serves three."""
    p = len(ranks) - 6
    a, b, c = ranks[-4], ranks[-3], ranks[-2]
    for pair in range(len(out)):
        out[pair] = 0.0
    for top in range(0, m, DOT_LENGTH):
        times = ranks[-1, top : min(top + DOT_LENGTH, m)]
        for i in range(0, p - 1, 3):
            for side in range(3):
                source, target = ranks[i + side, top:], ranks[p + 2 + side]
                for k in range(len(times)):
                    target[k] = times[k] * source[k]
            for j in range(i + 1, p, 3):
                x, y, z = ranks[j, top:], ranks[j + 1, top:], ranks[j + 2, top:]
                ax = ay = az = bx = by = bz = cx = cy = cz = 0.0
                for k in range(len(times)):
                    ax, ay, az = ax + a[k] * x[k], ay + a[k] * y[k], az + a[k] * z[k]
                    bx, by, bz = bx + b[k] * x[k], by + b[k] * y[k], bz + b[k] * z[k]
                    cx, cy, cz = cx + c[k] * x[k], cy + c[k] * y[k], cz + c[k] * z[k]
                block: Any = ax, ay, az, bx, by, bz, cx, cy, cz
                for place in range(9):
                    first, second = i + place // 3, j + place % 3
                    if first < second < p:
                        out[first * (2 * p - first - 3) // 2 - 1 + second] += block[place]


@kernel()
def _from_products(products: Floats, squares: Floats, size: int) -> None:
    for i in range(len(squares)):
        squares[i] = np.sqrt(squares[i] / (size - 1))
    start = 0
    for i in range(len(squares) - 1):
        out, own, others = products[start:], squares[i], squares[i + 1 :]
        for j in range(len(others)):
            out[j] = _distance(out[j], own, others[j], size)
        start += len(others)


@kernel()
def _pair_by_pair(
    weights: Weights,
    present: Bools,
    order: Places,
    runs: Places,
    totals: Words,
    rows: Places,
    shared: Words,
    ends: Words,
    ranks: Floats,
    out: Floats,
) -> None:
    """With missing cells, each pair is ranked on the rows that it shares."""
    (p, n), x, y = order.shape, ranks[0], ranks[1]
    for b in range(len(weights)):
        pair, drawn = 0, rows[: _drawn_rows(weights[b], rows)]
        for i in range(p - 1):
            for j in range(i + 1, p):
                for k in range(n):
                    shared[k] = weights[b, k] * (present[i, k] & present[j, k])
                for side, column in enumerate((i, j)):
                    _both_ends(shared, order[column], runs[column], totals, ends)
                    size = np.int64(totals[n])
                    for k in range(len(drawn)):
                        ranks[side, k] = np.int64(ends[drawn[k]]) - size
                xy = xx = yy = 0.0
                for k in range(len(drawn)):
                    times = shared[drawn[k]]
                    xy += times * x[k] * y[k]
                    xx += times * x[k] * x[k]
                    yy += times * y[k] * y[k]
                deviations = np.sqrt(xx / (size - 1)), np.sqrt(yy / (size - 1))
                out[b, pair] = _distance(xy, *deviations, size)
                pair += 1

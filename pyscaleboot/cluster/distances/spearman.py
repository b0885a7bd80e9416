"""One minus Spearman's correlation, with ranks taken afresh in each replicate.

Each column is sorted once, and a replicate's ranks are running totals of its weights. Ranks are
centred and doubled, so all sums are whole numbers and tied distances stay tied.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.cluster.distances.base import Distance, Weights, n_pairs, pairs
from pyscaleboot.cluster.distances.sums import gram
from pyscaleboot.core.arguments import Bools, Floats
from pyscaleboot.core.compiling import aligned_zeros, avoided, kernel

Places = NDArray[Any]  # unsigned, and as narrow as the table allows, to spare the cache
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
        totals, rows, sums = np.empty((3, n + 1), np.uint32)
        ranking = self.order, self.runs, totals, rows, sums
        if not self.present.all():
            room = np.empty(n, weights.dtype), np.empty((2, n))
            _pair_by_pair(weights, self.present, *ranking, *room, distances)
            return distances
        # Spare columns fill the last block of dots, and hold the weights and a block times them.
        ranks = aligned_zeros((p + 6) * (n + -n % 8), np.float64).reshape(p + 6, -1)
        squares = np.empty(p)
        if np.count_nonzero(weights[0]) >= FEWEST_FOR_DOTS:
            _by_dots(weights, *ranking, ranks, squares, distances)
            return distances
        for replicate, out in zip(weights, distances, strict=True):
            m, size = _all_ranks(replicate, *ranking, ranks, squares)
            gram((ranks[:p, :m] * ranks[-1, :m]).T, ranks[:p, :m].T, out)
            _from_products(out, squares, size)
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


@kernel(inner=True)
def _drawn_rows(weights: Weights, rows: Places) -> int:
    m = 0
    for row in range(len(weights)):
        rows[np.uint64(m)] = row
        m += weights[row] > 0
    return m


@kernel(inner=True)
def _rank(
    weights: Weights,
    order: Places,
    runs: Places,
    totals: Places,
    rows: Places,
    sums: Places,
    out: Floats,
) -> int:
    """For each of `rows`, the weight below its value less the weight above. Return all weight."""
    size: Any = 0
    totals[0] = 0
    for place in range(len(order)):
        size += np.int64(weights[order[place]])
        totals[place + 1] = size
    for k in range(len(rows)):
        row = rows[k]
        sums[k] = totals[runs[row, 0]] + totals[runs[row, 1]]
    for k in range(len(rows)):  # apart from the look-ups, so that it is vectorised
        out[k] = np.int64(sums[k]) - size
    return size


@kernel(inner=True)
def _distance(xy: float, x_deviation: float, y_deviation: float, size: float) -> float:
    """Rounded as R's `cor` rounds it."""
    rho = xy / (size - 1) / (x_deviation * y_deviation)
    return 1 - max(-1.0, min(1.0, rho)) if rho == rho else np.inf


@kernel(fastmath={"reassoc", "contract"})
def _all_ranks(
    weights: Weights,
    order: Places,
    runs: Places,
    totals: Places,
    rows: Places,
    sums: Places,
    ranks: Floats,
    squares: Floats,
) -> tuple[int, int]:
    """Each column's ranks in the drawn rows, and their sum of squares. Last come the weights."""
    m, size, times = _drawn_rows(weights, rows), 0, ranks[-1]
    for k in range(m):
        times[k] = weights[rows[k]]
    for column in range(len(order)):
        x, total = ranks[column], 0.0
        size = _rank(weights, order[column], runs[column], totals, rows[:m], sums, x)
        for k in range(m):
            total += times[k] * x[k] * x[k]
        squares[column] = total
    return m, size


@kernel()
def _by_dots(
    weights: Weights,
    order: Places,
    runs: Places,
    totals: Places,
    rows: Places,
    sums: Places,
    ranks: Floats,
    squares: Floats,
    out: Floats,
) -> None:
    for b in range(len(weights)):
        m, size = _all_ranks(weights[b], order, runs, totals, rows, sums, ranks, squares)
        _dots(ranks, m, out[b])
        _from_products(out[b], squares, size)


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
    totals: Places,
    rows: Places,
    sums: Places,
    shared: Weights,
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
                _rank(shared, order[i], runs[i], totals, drawn, sums, x)
                size = _rank(shared, order[j], runs[j], totals, drawn, sums, y)
                xy = xx = yy = 0.0
                for k in range(len(drawn)):
                    times = shared[drawn[k]]
                    xy += times * x[k] * y[k]
                    xx += times * x[k] * x[k]
                    yy += times * y[k] * y[k]
                deviations = np.sqrt(xx / (size - 1)), np.sqrt(yy / (size - 1))
                out[b, pair] = _distance(xy, *deviations, size)
                pair += 1

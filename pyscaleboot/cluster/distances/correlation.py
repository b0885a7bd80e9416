"""One minus a correlation: Pearson's, its absolute value, or the uncentred one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.cluster.distances.base import (
    CANCELLED,
    Distance,
    Rough,
    Weights,
    pairs,
)
from pyscaleboot.cluster.distances.holes import Holes, lost_moments
from pyscaleboot.cluster.distances.sums import PairSums, least_trusted, over_rows, redoing
from pyscaleboot.cluster.methods import product, squared_difference
from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.core.compiling import kernel

DOMINANT_SHARE = 0.25  # of a typical column's sum of squares, in a single row


class _FromProducts(Distance):
    """A distance made of Σxy and each column's moments, on `values` that have zeros for holes.

    Each column of `values` has the length 1. Write s² for its sum of squares about its mean in a
    replicate. Rough sums are of (x − y)², so the error of a distance is relative to
    Σ(x − y)²/(2·sx·sy). That shrinks with the distance, and exceeds it only as far as the columns
    differ in mean, spread or missing rows. The excess is the replicate's floor.

    Where single rows dominate their columns, as in raw counts, spreads differ widely in most
    replicates. Rough sums are then of xy. Σ|xy|/(sx·sy) is at most the largest Σx²/s² of any
    column, by the Cauchy-Schwarz inequality, and that is the floor.
    """

    # A replicate in which s² falls below CANCELLED/floor of Σx² is left to `plain`.
    floor = 0.01

    holes: Holes | None = None

    def __init__(self, values: Floats, powers: Floats) -> None:
        self.products = self.for_rough = PairSums(product, values, powers)
        if self.holes or np.median(np.abs(values).max(axis=0)) ** 2 < DOMINANT_SHARE:
            self.for_rough = PairSums(squared_difference, values, powers)

    def sum_by(self, groups: Ints) -> None:
        self.products.sum_by(groups)

    @property
    def has_rough(self) -> bool:
        return self.products.has_rough

    def weighted(self, weights: Weights) -> Floats:
        out, powers = self.products(weights)
        self._finish(out, weights, self._moments(powers))
        return out

    def rough(self, weights: Weights) -> Rough | None:
        if not self.has_rough:
            return None
        sums, powers = self.for_rough.rough(weights)
        moments = self._moments(powers)
        if self.for_rough is not self.products:
            _products_from_differences(sums, moments)
        floors = self._finish(sums, weights, moments)
        # Terms too small for single precision matter only if a column is all but empty.
        least_spread = CANCELLED * moments[:, 2].min(axis=1)
        with np.errstate(all="ignore"):
            floors += least_trusted(weights) / least_spread

        def finish(sums: Floats, chosen: Ints) -> Floats:
            self._finish(sums, weights[chosen], moments[chosen])
            return sums

        return Rough(sums, floors, redoing(self.products, weights, finish))

    def _moments(self, powers: Floats) -> Floats:
        """Replicates × 3 × columns: the number of rows, Σx and Σx², from the sums of `powers`."""
        raise NotImplementedError

    def _finish(self, out: Floats, weights: Weights, moments: Floats) -> Floats:
        """Turn sums of products into distances. Return each replicate's floor of rough error."""
        with np.errstate(all="ignore"):
            counts, sums, squares = moments.transpose(1, 0, 2)
            shifts = sums / np.sqrt(counts)
            spreads = squares - shifts**2
            sizes = np.sqrt(np.where(spreads > CANCELLED / self.floor * squares, spreads, np.nan))
            _from_complete(out, 1 / sizes, shifts / sizes)
            out[(counts[:, 0] < 2) | (squares == 0).any(axis=1), 0] = np.inf
            if not self.has_rough:
                return np.zeros(len(out))
            if self.for_rough is self.products:
                return np.asarray((squares / sizes**2).max(axis=1))
            apart = np.ptp(sizes, axis=1) ** 2 + np.ptp(shifts, axis=1) ** 2
            return apart / (2 * sizes.min(axis=1) ** 2)


class Correlation(_FromProducts):
    """`pairwise` selects R's arithmetic for pairwise-complete rows, even if none is missing."""

    def __init__(self, table: Floats, *, absolute: bool, pairwise: bool) -> None:
        self.table, self.absolute, self.pairwise = table, absolute, pairwise
        missing = np.isnan(table)
        # About its median, a column that is mostly one value has exact zeros there.
        middle = np.sort(table.T)[np.arange(table.shape[1]), (~missing).sum(axis=0) // 2]
        values = _alike_in_size(_near_unit(np.where(missing, 0.0, table - middle)))
        present = ~missing[:, :1]  # which counts the rows of every column
        if missing.any():
            self.holes, present = Holes(np.where(missing, np.nan, values)), ~missing
            self.floor = 1.0  # a hole may take most of another column's spread, so more cancels
        super().__init__(values, np.hstack([values, values**2, present]))

    def _moments(self, powers: Floats) -> Floats:
        p = self.table.shape[1]
        moments = np.empty((len(powers), 3, p))
        moments[:, 1], moments[:, 2], moments[:, 0] = np.hsplit(powers, [p, 2 * p])
        return moments

    def _finish(self, out: Floats, weights: Weights, moments: Floats) -> Floats:
        if self.holes:
            floors = np.empty(len(out))
            _from_pairwise(out, weights, moments, floors, *self.holes.arguments())
        else:
            floors = super()._finish(out, weights, moments)
        if self.absolute:  # 1 − |r| from 1 − r. Infinity stays infinite
            np.minimum(out, 2 - out, out=out)
            floors += 2
        return floors

    def plain(self, rows: NDArray[Any], columns: Ints) -> Floats:
        drawn = self.table[np.ix_(rows, columns)].astype(np.longdouble)
        with np.errstate(all="ignore"):
            if np.isnan(drawn).any():
                parts = [_with_holes(drawn[:, i:]) for i in range(len(columns) - 1)]
            else:
                parts = _without_holes(drawn, self.pairwise)
        correlations = np.clip(np.concatenate(parts), -1, 1)
        return 1 - (np.abs(correlations) if self.absolute else correlations)


class Uncentered(_FromProducts):
    def __init__(self, table: Floats) -> None:
        self.table = _near_unit(table)
        values = _alike_in_size(self.table)
        super().__init__(values, values**2)

    def _moments(self, powers: Floats) -> Floats:
        """The cosine is Pearson's correlation about 0. A sum of 0 over endless rows gives that."""
        moments = np.zeros((len(powers), 3, self.table.shape[1]))
        moments[:, 0], moments[:, 2] = np.inf, powers
        return moments

    def plain(self, rows: NDArray[Any], columns: Ints) -> Floats:
        table = self.table.take(columns, axis=1)
        squares, (first, second) = (table[rows] ** 2).sum(axis=0), pairs(len(columns))
        with np.errstate(all="ignore"):
            sizes = np.sqrt(squares[first] * squares[second])
            return 1 - over_rows(product, table, rows) / sizes


def _near_unit(table: Floats) -> Floats:
    """Columns scaled by powers of two, which is exact, so that no square overflows."""
    return np.ldexp(table, -np.frexp(np.abs(table).max(axis=0))[1])


def _alike_in_size(table: Floats) -> Floats:
    sizes = np.sqrt(np.einsum("ij,ij->j", table, table))
    return table / np.where(sizes > 0, sizes, 1)


def _without_holes(drawn: NDArray[Any], pairwise: bool) -> list[Floats]:
    """Two passes in extended precision, rounded to doubles at the points where R's are."""
    n, p = drawn.shape
    kept = np.longdouble if pairwise else np.float64
    centred = np.asfortranarray(drawn - (drawn.sum(axis=0) / n).astype(kept))
    deviations = np.sqrt((np.cumsum(centred**2, axis=0)[-1:].sum(axis=0) / (n - 1)).astype(kept))
    parts = []
    for first in range(0, p, 32):
        block = slice(first, first + 32)
        covariances = (np.dot(centred[:, block].T, centred[:, first:]) / (n - 1)).astype(kept)
        strip = covariances / np.outer(deviations[block], deviations[first:])
        parts.append(strip[np.tri(*strip.shape) == 0].astype(np.float64))
    return parts


def _with_holes(drawn: NDArray[Any]) -> Floats:
    """The correlations of the first column with the others, each on its own rows."""
    shared = ~np.isnan(drawn[:, :1]) & ~np.isnan(drawn[:, 1:])
    n = shared.sum(axis=0)
    # Side by side in C order, so that NumPy adds row after row and not pairwise.
    both = np.where(
        shared[:, None], np.stack(np.broadcast_arrays(drawn[:, :1], drawn[:, 1:]), 1), 0
    )
    both = np.ascontiguousarray(both)
    both -= both.sum(axis=0) / n
    both[~np.broadcast_to(shared[:, None], both.shape)] = 0
    deviations = np.sqrt((both**2).sum(axis=0) / (n - 1))
    covariances = (both * both[:, ::-1]).sum(axis=0)[0] / (n - 1)
    return (covariances / (deviations[0] * deviations[1])).astype(np.float64)


@kernel()
def _products_from_differences(sums: Floats, moments: Floats) -> None:
    for b in range(len(sums)):
        start = 0
        for i in range(moments.shape[2] - 1):
            out, own, others = sums[b, start:], moments[b, 2, i], moments[b, 2, i + 1 :]
            for j in range(len(others)):
                out[j] = (own + others[j] - out[j]) / 2
            start += len(others)


def _plain_from_complete(out: Floats, inverses: Floats, shifts: Floats) -> None:
    i, j = pairs(inverses.shape[1])
    out[:] = 1 - out * inverses[:, i] * inverses[:, j] + shifts[:, i] * shifts[:, j]


@kernel(twin=_plain_from_complete)
def _from_complete(out: Floats, inverses: Floats, shifts: Floats) -> None:
    for b in range(len(out)):
        start = 0
        for i in range(inverses.shape[1] - 1):
            row, own, shift = out[b, start:], inverses[b, i], shifts[b, i]
            others, other_shifts = inverses[b, i + 1 :], shifts[b, i + 1 :]
            for j in range(len(others)):
                row[j] = 1 - row[j] * own * others[j] + shift * other_shifts[j]
            start += len(others)


def _plain_from_pairwise(
    out: Floats,
    weights: Weights,
    moments: Floats,
    floors: Floats,
    table: Floats,
    *_: object,
) -> None:
    i, j = pairs(moments.shape[2])
    shared, times = ~np.isnan(table[:, i] + table[:, j]), weights.astype(np.float64)
    x, y, n = np.where(shared, table[:, i], 0), np.where(shared, table[:, j], 0), times @ shared
    sum_x, sum_y, all_x, all_y = times @ x, times @ y, moments[:, 2, i], moments[:, 2, j]
    spread_x, spread_y = n * (times @ x**2) - sum_x**2, n * (times @ y**2) - sum_y**2
    sure = (spread_x > CANCELLED * n * all_x) & (spread_y > CANCELLED * n * all_y)
    with np.errstate(all="ignore"):
        inverses = np.where(sure, 1 / np.sqrt(spread_x * spread_y), np.nan)
        distances = 1 - (n * out - sum_x * sum_y) * inverses
        floors[:] = (n * ((all_x + all_y) / 2 - out) * inverses - distances).max(axis=1)
    out[:] = distances
    out[((n < 2) | (all_x == 0) | (all_y == 0)).any(axis=1), 0] = np.inf


@kernel(twin=_plain_from_pairwise)
def _from_pairwise(
    out: Floats,
    weights: Weights,
    moments: Floats,
    floors: Floats,
    table: Floats,
    starts: Ints,
    rows: Ints,
    drawn: Ints,
    lost: Floats,
) -> None:
    """Each pair's moments are its columns', less what the other column's missing rows hold."""
    p = moments.shape[2]
    for b in range(len(out)):
        lost_moments(weights[b], table, starts, rows, drawn, lost)
        total, row, undefined = moments[b], out[b], False
        for j in range(p):  # in place: the count, Σx and 1/√spread on the rows that j has
            for i in range(p):
                n, sum_x = total[0, i] - lost[0, j, i], total[1, i] - lost[1, j, i]
                spread = n * (total[2, i] - lost[2, j, i]) - sum_x * sum_x
                inverse = 1 / np.sqrt(spread) if spread > CANCELLED * n * total[2, i] else np.nan
                lost[0, j, i], lost[1, j, i], lost[2, j, i] = n, sum_x, inverse
                undefined |= (n < 2) | (total[2, i] == 0)
        pair, excess = np.uint64(0), 0.0
        for i in range(np.uint64(p - 1)):
            for j in range(i + np.uint64(1), np.uint64(p)):
                n, xy, inverse = lost[0, i, j], row[pair], lost[2, i, j] * lost[2, j, i]
                distance = row[pair] = 1 - (n * xy - lost[1, i, j] * lost[1, j, i]) * inverse
                over = n * ((total[2, i] + total[2, j]) / 2 - xy) * inverse - distance
                excess = over if over > excess else excess
                pair += np.uint64(1)
        floors[b] = excess
        if undefined:
            row[0] = np.inf

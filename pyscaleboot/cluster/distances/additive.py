"""The distances of R's `dist`, and others that sum a term over the rows."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.cluster import methods
from pyscaleboot.cluster.distances.base import CANCELLED, Distance, Rough, Weights, n_pairs, pairs
from pyscaleboot.cluster.distances.holes import Holes
from pyscaleboot.cluster.distances.sums import (
    ONE_BY_ONE,
    PairSums,
    least_trusted,
    over_rows,
    redoing,
    route,
)
from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.core.compiling import kernel

LARGEST_EXACT_TERM = 2**32  # of which two million add up without rounding


class Additive(Distance):
    def __init__(self, metric: methods.Metric, table: Floats) -> None:
        if metric.takes == "presence":
            table = np.abs(np.sign(table))
        self.metric, self.table = metric, table
        term, divisor, largest = metric.term, metric.divisor, _largest_whole(table)
        bound, divisor_bound = (_whole_bound(t, largest) for t in (term, divisor or term))
        self.exact = max(bound, divisor_bound) <= LARGEST_EXACT_TERM
        self.exact |= term is methods.largest_difference
        missing = np.isnan(table)
        self.holes = Holes(table) if missing.any() else None
        self.cancels = divisor is methods.total and bool((table < 0).any())
        # The totals of complete amounts give those of every pair.
        self.of_totals = divisor in (methods.total, methods.absolute_total) and (table >= 0).all()
        beside = table if self.of_totals else table[:, :0]
        if self.holes:
            beside = (~missing).astype(np.float64)
        self.sums: PairSums | GramSquares
        is_wide = route(*table.shape) == ONE_BY_ONE
        if term is methods.squared_difference and is_wide and not self.exact:
            self.sums = GramSquares(table, beside)
        else:
            self.sums = PairSums(term, table, beside, bound)
        self.divisors = None
        if divisor and not self.of_totals:
            self.divisors = PairSums(divisor, table, whole=divisor_bound)

    def sum_by(self, groups: Ints) -> None:
        for sums in (self.sums, self.divisors):
            if isinstance(sums, PairSums):
                sums.sum_by(groups)

    @property
    def has_rough(self) -> bool:
        return isinstance(self.sums, PairSums) and self.sums.has_rough and not self.cancels

    def weighted(self, weights: Weights) -> Floats:
        if self.cancels and not self.exact:
            return np.full((len(weights), n_pairs(self.table.shape[1])), np.nan)
        sums, beside = self.sums(weights)
        return self._finish(sums, *self._scaling(weights, beside))

    def rough(self, weights: Weights) -> Rough | None:
        if not self.has_rough:
            return None
        assert isinstance(self.sums, PairSums)
        if self.sums.fits_single(weights):
            return None
        sums, beside = self.sums.rough(weights)
        if sums.min() < (least := least_trusted(weights)):
            sums[(sums > 0) & (sums < least)] = np.inf
        scaling = self._scaling(weights, beside)

        def finish(sums: Floats, chosen: Ints) -> Floats:
            return self._finish(sums, *(part[chosen] for part in scaling))

        redo = redoing(self.sums, weights, finish)
        return Rough(self._finish(sums, *scaling), np.zeros(len(weights)), redo)

    def plain(self, rows: NDArray[Any], columns: Ints) -> Floats:
        table, divisor = self.table.take(columns, axis=1), self.metric.divisor
        drawn = len(rows)
        shared = over_rows(methods.either_nonzero, table * 0 + 1, rows) if self.holes else drawn
        below = over_rows(divisor, table, rows) if divisor else shared
        return self._finish(over_rows(self.metric.term, table, rows), below, shared, drawn)

    def with_empty_pairs(self, weights: Weights) -> int:
        if (self.metric.finish, self.metric.takes) != (methods.share_or_zero, "amounts"):
            return 0
        rows, filled = self._some_complete_rows
        if ((weights[:, rows].astype(np.float64) @ filled == 0).sum(axis=1) < 2).all():
            return 0
        below, shared, _ = self._scaling(weights, self.sums(weights)[1])
        return int(((below == 0) & (shared > 0)).any(axis=1).sum())

    @cached_property
    def _some_complete_rows(self) -> tuple[Ints, Floats]:
        """They soon show that no two columns are empty."""
        rows = np.flatnonzero(~np.isnan(self.table).any(axis=1))[:200]
        return rows, (self.table[rows] != 0) * 1.0

    def _scaling(self, weights: Weights, beside: Floats) -> tuple[Floats, Floats, Floats]:
        """What each sum is divided by, the rows that its pair shares, and all the rows drawn."""
        size = weights.sum(axis=1, keepdims=True, dtype=np.int32).astype(np.float64)
        below = shared = self.holes.shared_rows(weights, beside) if self.holes else size
        if self.divisors:
            below = self.divisors(weights)[0]
        elif self.of_totals:
            first, second = pairs(beside.shape[1])
            below = beside.take(first, axis=1) + beside.take(second, axis=1)
        return below, shared, size

    def _finish(self, sums: Floats, below: Any, shared: Any, size: Any) -> Floats:
        with np.errstate(all="ignore"):
            sums = self.metric.finish(sums, below, size)
        if self.holes:
            sums[shared == 0] = np.inf
        return sums


def _largest_whole(table: Floats) -> float:
    """The largest size of a cell if all are whole numbers, and else infinity."""
    values = np.nan_to_num(table)
    return float(np.abs(values).max()) if (np.rint(values) == values).all() else np.inf


def _whole_bound(term: methods.Term, largest: float) -> float:
    """A bound on the terms if all are known to be whole numbers, and else infinity."""
    if term in (methods.unequal, methods.either_nonzero):
        return 1
    if largest > 2**24:
        return np.inf
    if term is methods.squared_difference:
        return 4 * largest**2
    linear = methods.absolute_difference, methods.total, methods.absolute_total
    return 2 * largest if term in linear else np.inf


class GramSquares:
    """Sums of squared differences as Σx² + Σy² − 2Σxy, for tables too wide for tiles."""

    def __init__(self, table: Floats, beside: Floats) -> None:
        # Shifting a row changes no difference, and keeps a large mean from swamping them.
        present = ~np.isnan(table)
        means = np.nansum(table, axis=1) / np.maximum(present.sum(axis=1), 1)
        centred = np.where(present, table - means[:, None], 0.0)
        self.products, self.squares = PairSums(methods.product, centred, beside), centred**2
        self.present = present.astype(np.float64) if not present.all() else None

    def __call__(self, weights: Weights) -> tuple[Floats, Floats]:
        sums, beside = self.products(weights)
        for replicate, out in zip(weights.astype(np.float64), sums, strict=True):
            if self.present is None:
                totals = replicate @ self.squares
                own = np.broadcast_to(totals[:, None], (len(totals), len(totals)))
            else:
                own = self.squares.T @ (self.present * replicate[:, None])
                own.flags.writeable = False  # one type for both cases, so one compilation
            _squares_from_products(out, own)
        return sums, beside


@kernel()
def _squares_from_products(products: Floats, own: Floats) -> None:
    """own[i, j] is the sum of squares of column i over the rows that it shares with j."""
    pair = 0
    for i in range(len(own) - 1):
        for j in range(i + 1, len(own)):
            both = own[i, j] + own[j, i]
            squares = both - 2 * products[pair]
            products[pair] = squares if squares > CANCELLED * both else np.nan
            pair += 1

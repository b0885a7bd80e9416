"""Sums over the drawn rows, for every column or pair of columns, by the quickest route."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.cluster.distances.base import BAND_ROWS, SMALLEST_SINGLE, Weights, n_pairs, pairs
from pyscaleboot.cluster.methods import Term, largest_difference, product
from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.core.compiling import Kernel, avoided, kernel

if TYPE_CHECKING:
    from pyscaleboot.cluster.distances.tiles import Tiling

MOST_TABULATED = 2**16  # terms, which then stay in the processor's cache
MOST_OF_GROUPS = 2**23  # terms that are kept as sums per group
FEW_TERMS = 2**14  # which are not worth compiling a kernel for
FEW_COLUMNS = 9  # whose sums fit a tile in double precision, so that single would save nothing
# Tiles pay when a block holds many replicates, and the rows outweigh the cost of filling it.
TILED_COLUMNS, TILED_COLUMNS_OF_MANY_ROWS, MANY_ROWS = 128, 400, 64
STRIP = 128  # columns of a Gram matrix computed at a time
CHUNK_CELLS = 2**15  # the rows in use at one time stay in the processor's cache
TABULATED, TILED, ONE_BY_ONE = "tabulated", "tiled", "one by one"


def route(n: int, p: int) -> str:
    """How a block of replicates is summed: as a product with all terms, in tiles, or singly."""
    if n * n_pairs(p) <= MOST_TABULATED:
        return TABULATED
    most = TILED_COLUMNS_OF_MANY_ROWS if n >= MANY_ROWS else TILED_COLUMNS
    return TILED if p <= most else ONE_BY_ONE


class PairSums:
    """Weighted sums of one term for each pair of columns, and of each column of `beside`.

    `whole` bounds the terms, if all are whole numbers. `beside` has no missing cell.
    """

    def __init__(
        self, term: Term, table: Floats, beside: Floats | None = None, whole: float = np.inf
    ) -> None:
        self.term, self.table, self.whole = term, table, whole
        self.beside = np.empty((len(table), 0)) if beside is None else beside
        self.route = route(*table.shape)
        if term is largest_difference and not (avoided() and self.route == TABULATED):
            self.route = ONE_BY_ONE
        self._tabulated_rows: Ints | slice = slice(None)

    def __call__(self, weights: Weights) -> tuple[Floats, Floats]:
        """Replicates × pairs, and replicates × columns beside, in double precision or exactly."""
        if self.route == TILED and len(weights) > 1:
            return self._in_tiles(weights, single=self.fits_single(weights))
        times = weights[:, self._tabulated_rows].astype(np.float64)
        with np.errstate(all="ignore"):
            sums = self._at_once(times) if self.route == TABULATED else self._one_by_one(times)
            return sums, times @ self.beside

    def sum_by(self, groups: Ints) -> None:
        """Tabulate the terms of each group, if the rows of a group always have one weight."""
        _, firsts, groups = np.unique(groups, return_index=True, return_inverse=True)
        n_terms = len(firsts) * n_pairs(self.table.shape[1])
        if 3 * len(firsts) > len(groups) or n_terms > MOST_OF_GROUPS:
            return
        some_groups = np.array_split(np.arange(len(firsts)), -(-len(firsts) // 250))
        parts = [self((groups == some[:, None]).astype(np.uint8)) for some in some_groups]
        self._terms, self.beside = (np.vstack(part) for part in zip(*parts, strict=True))
        self.route, self._tabulated_rows = TABULATED, firsts

    @property
    def has_rough(self) -> bool:
        return self.route == TILED and self.table.shape[1] > FEW_COLUMNS

    def rough(self, weights: Weights) -> tuple[Floats, Floats]:
        """The same sums, each off by SINGLE_ERROR × the sum of its terms' sizes, or else infinite.

        That holds if those sizes add up to 0, or to `least_trusted` or more.
        """
        return self._in_tiles(weights, single=True)

    def fits_single(self, weights: Weights) -> bool:
        """Whether single precision holds every partial sum exactly."""
        rows = min(len(self.table), BAND_ROWS)
        return bool(self.whole < np.inf and self.whole * rows * int(weights.max()) < 2**24)

    def some(self, weights: Weights, replicates: Ints, chosen_pairs: Ints) -> Floats:
        """In double precision, the sum for each of `replicates` and its pair."""
        first, second = (side[chosen_pairs] for side in pairs(self.table.shape[1]))
        sums = np.empty(len(replicates))
        if len(sums) * len(self.table) > FEW_TERMS:
            _chosen_sums(self.term)(self._columns, weights, replicates, first, second, sums)
            return sums
        with np.errstate(all="ignore"):
            terms = self.term(self._columns[first], self._columns[second])
            return np.asarray(np.nansum(weights[replicates] * terms, axis=1))

    def _at_once(self, weights: Floats) -> Floats:
        if self.term is largest_difference:
            return np.array([self._terms[drawn > 0].max(axis=0, initial=0) for drawn in weights])
        return weights @ self._terms

    def _one_by_one(self, weights: Floats) -> Floats:
        sums = np.zeros((len(weights), n_pairs(self.table.shape[1])))
        for replicate, out in zip(weights, sums, strict=True):
            rows = np.flatnonzero(replicate)
            if self.term is product:
                scaled = self.table[rows]
                scaled *= np.sqrt(replicate[rows, None])
                gram(scaled, scaled, out)
            else:
                _sweep(self.term)(self.table, rows, replicate[rows], out)
        return sums

    def _in_tiles(self, weights: Weights, single: bool) -> tuple[Floats, Floats]:
        from pyscaleboot.cluster.distances.tiles import tiled_sums

        if single:
            sums, beside = tiled_sums(weights, *self._single_tilings)
            return sums, beside
        (both,) = tiled_sums(weights, self._double_tiling)
        sums, beside = np.hsplit(both, [n_pairs(self.table.shape[1])])
        return np.ascontiguousarray(sums), beside

    @cached_property
    def _single_tilings(self) -> tuple["Tiling", "Tiling"]:
        from pyscaleboot.cluster.distances.tiles import Tiling

        columns = np.arange(self.beside.shape[1])
        return (
            Tiling(self.term, self.table, *pairs(self.table.shape[1]), np.float32),
            Tiling(product, self.beside, np.full_like(columns, -1), columns, np.float64),
        )

    @cached_property
    def _double_tiling(self) -> "Tiling":
        from pyscaleboot.cluster.distances.tiles import Tiling

        p, columns = self.table.shape[1], np.arange(self.beside.shape[1])
        first, second = np.hstack([pairs(p), (np.full_like(columns, -1), p + columns)])
        return Tiling(self.term, np.hstack([self.table, self.beside]), first, second, np.float64)

    @cached_property
    def _terms(self) -> Floats:
        return _all_terms(self.term, self.table)

    @cached_property
    def _columns(self) -> Floats:
        return np.ascontiguousarray(self.table.T)


def least_trusted(weights: Weights) -> float:
    """The least rough sum in which terms below SMALLEST_SINGLE cost no more than one rounding."""
    most_drawn = weights.shape[1] * float(np.iinfo(weights.dtype).max)
    return most_drawn * 2 * SMALLEST_SINGLE * 2.0**24


def over_rows(term: Term, table: Floats, rows: NDArray[Any]) -> Floats:
    """The sums over `rows`, added in their order, and so rounded as R rounds them."""
    out = np.zeros(n_pairs(table.shape[1]))
    if not avoided():
        _sweep(term)(table, rows.astype(np.int64), np.ones(len(rows)), out)
    elif len(rows):
        fold = np.maximum if term is largest_difference else np.add
        out[:] = fold.accumulate(_all_terms(term, table[rows]))[-1]
    return out


def _all_terms(term: Term, table: Floats) -> Floats:
    first, second = pairs(table.shape[1])
    with np.errstate(all="ignore"):
        values = term(table[:, first], table[:, second])
    return np.ascontiguousarray(np.where(np.isnan(values), 0.0, values))


def gram(left: Floats, right: Floats, out: Floats) -> None:
    """The part of leftᵀ·right above the diagonal, without forming the rest."""
    p, filled = left.shape[1], 0
    width = p if p <= 2 * STRIP else STRIP
    for first in range(0, p, width):
        filled = _condense(left[:, first : first + width].T @ right[:, first:], out, filled)


@kernel()
def _condense(strip: Floats, out: Floats, filled: int) -> int:
    for i in range(len(strip)):
        width = strip.shape[1] - i - 1
        for j in range(width):
            out[np.uint64(filled + j)] = strip[i, np.uint64(i + 1 + j)]
        filled += width
    return filled


def _for_each_term(**options: Any) -> Callable[[Callable[[Term], Any]], Callable[[Term], Kernel]]:
    """Turn a function that writes a loop around a term into one that gives its kernel."""

    def decorate(write: Callable[[Term], Any]) -> Callable[[Term], Kernel]:
        @cache
        def specialised(term: Term) -> Kernel:
            loop = write(_callable_in_kernels(term))
            loop.__qualname__ = f"{write.__name__}_{term.__name__}"  # names its cache and symbol
            return kernel(**options)(loop)

        return specialised

    return decorate


@cache
def _callable_in_kernels(term: Term) -> Any:
    from numba.extending import register_jitable

    return register_jitable(error_model="numpy")(term)


@_for_each_term()
def _sweep(term: Term) -> Any:
    largest = term is largest_difference

    def sweep(table: Floats, rows: Ints, weights: Floats, out: Floats) -> None:
        """Add one replicate's terms to `out`, in the order of `rows`."""
        p = table.shape[1]
        chunk = max(CHUNK_CELLS // p, 64)
        for first in range(0, len(rows), chunk):
            stop, start = min(first + chunk, len(rows)), 0
            for i in range(p - 1):
                sums = out[start : start + p - i - 1]
                start += len(sums)
                for k in range(first, stop, 2):  # two rows for each pass over the sums
                    paired = k + 1 < stop
                    x, y = table[rows[k], i:], table[rows[k + paired], i:]
                    x0, y0, u, v = x[0], y[0] if paired else np.nan, weights[k], weights[k + paired]
                    for j in range(len(sums)):
                        a, b = term(x0, x[j + 1]), term(y0, y[j + 1])
                        a, b = a if a == a else 0.0, b if b == b else 0.0
                        sums[j] = max(sums[j], a, b) if largest else sums[j] + u * a + v * b

    return sweep


@_for_each_term(fastmath={"reassoc", "contract"})
def _chosen_sums(term: Term) -> Any:
    def chosen_sums(
        columns: Floats, weights: Weights, replicates: Ints, first: Ints, second: Ints, out: Floats
    ) -> None:
        for entry in range(len(out)):
            times = weights[replicates[entry]]
            x, y, total = columns[first[entry]], columns[second[entry]], 0.0
            for k in range(len(times)):
                value = times[k] * term(x[k], y[k])
                total += value if value == value else 0.0
            out[entry] = total

    return chosen_sums


def redoing(
    sums: PairSums, weights: Weights, finish: Callable[[Floats, Ints], Floats]
) -> Callable[[Ints, Ints], Floats]:
    """A `Rough.redo`. `finish(sums, chosen)` gives the distances of the chosen replicates."""

    def redo(replicates: Ints, chosen_pairs: Ints) -> Floats:
        chosen, rows = np.unique(replicates, return_inverse=True)
        partial = np.zeros((len(chosen), n_pairs(sums.table.shape[1])))
        partial[rows, chosen_pairs] = sums.some(weights, replicates, chosen_pairs)
        return np.asarray(finish(partial, chosen)[rows, chosen_pairs])

    return redo

"""What a distance offers. All are between columns, and condensed in SciPy's and R's order."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.core.arguments import Bools, Floats, Ints

Weights = NDArray[Any]  # whole numbers, as replicates × rows: how often each row was drawn
CANCELLED = 1e-4  # a difference this small beside its terms has lost too many digits
TILE_ROWS = 64  # one for each bit of a word
BAND_TILES = 24  # in single precision, rows add up to tiles, and those to bands
BAND_ROWS = BAND_TILES * TILE_ROWS
# A term is rounded, multiplied by its rounded weight, and then passes through the additions of
# its tile and of its band, each within a relative 2^-24. Bands are added in double precision. One
# more unit is for terms below SMALLEST_SINGLE.
SINGLE_ERROR = (TILE_ROWS + BAND_TILES + 4) * 2.0**-24
SMALLEST_SINGLE = 2.0**-126  # below it, rounding error is no longer relative


@dataclass
class Rough:
    """Distances from sums in single precision, off by SINGLE_ERROR × (distance + floor) at most.

    `redo(replicates, pairs)` gives those entries as accurately as `Distance.weighted` does. A rough
    one that is not finite may be anything.
    """

    distances: Floats
    floors: Floats  # one for each replicate
    redo: Callable[[Ints, Ints], Floats]

    def mend(self, replicates: Ints, pairs: Ints) -> None:
        self.distances[replicates, pairs] = self.redo(replicates, pairs)


class Distance:
    """A distance between the columns of `table`, for any resample of its rows."""

    exact = False  # `weighted` gives the very bits of `plain`
    floor = 0.0  # the error of `weighted` is relative to the larger of the distance and this

    @property
    def has_rough(self) -> bool:
        """Whether `rough` may give anything."""
        return False

    def weighted(self, weights: Weights) -> Floats:
        """Replicates × pairs, from how often each row was drawn.

        Infinity is an undefined distance. NaN is one that only `plain` can be trusted with.
        """
        raise NotImplementedError

    def rough(self, weights: Weights) -> Rough | None:
        """Quicker distances than `weighted`, if there are any."""
        return None

    def sum_by(self, groups: Ints) -> None:
        """Take note that rows with one number in `groups` will always have one weight."""

    def with_empty_pairs(self, weights: Weights) -> int:
        """The number of replicates in which two empty columns were given the distance 0."""
        return 0

    def plain(self, rows: NDArray[Any], columns: Ints) -> Floats:
        """Distances among `columns` on the drawn `rows`, rounded step by step as R rounds them."""
        raise NotImplementedError


class OnCompleteRows(Distance):
    """A distance that ignores the rows with a missing value. They are still drawn, as in R."""

    def __init__(self, inner: Distance, complete: Bools) -> None:
        self.inner, self.complete = inner, complete
        self.exact, self.floor = inner.exact, inner.floor
        self.renumbered = np.cumsum(complete) - 1

    @property
    def has_rough(self) -> bool:
        return self.inner.has_rough

    def weighted(self, weights: Weights) -> Floats:
        return self.inner.weighted(np.compress(self.complete, weights, axis=1))

    def rough(self, weights: Weights) -> Rough | None:
        return self.inner.rough(np.compress(self.complete, weights, axis=1))

    def sum_by(self, groups: Ints) -> None:
        self.inner.sum_by(groups[self.complete])

    def plain(self, rows: NDArray[Any], columns: Ints) -> Floats:
        return self.inner.plain(self.renumbered[rows[self.complete[rows]]], columns)


def n_pairs(n_columns: int) -> int:
    return n_columns * (n_columns - 1) // 2


def pairs(n_columns: int) -> tuple[Ints, Ints]:
    """The first and the second column of every pair."""
    first, second = np.nonzero(~np.tri(n_columns, dtype=bool))
    return first, second


def pairs_among(columns: Ints, n_columns: int) -> Ints:
    """Where the pairs of the rising `columns` stand among all pairs."""
    first, second = (columns[side] for side in pairs(len(columns)))
    return first * (2 * n_columns - first - 3) // 2 - 1 + second

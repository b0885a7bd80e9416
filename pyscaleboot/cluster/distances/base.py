"""What a distance offers. All are between columns, and condensed in SciPy's and R's order."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.core.arguments import Bools, Floats, Ints


class Distance:
    """A distance between the columns of `table`, for any resample of its rows."""

    exact = False  # `weighted` gives the very bits of `plain`
    floor = 0.0  # the error of `weighted` is relative to the larger of the distance and this

    def weighted(self, weights: Floats) -> Floats:
        """Replicates × pairs, from how often each row was drawn.

        Infinity is an undefined distance. NaN is one that only `plain` can be trusted with.
        """
        raise NotImplementedError

    def plain(self, rows: NDArray[Any], columns: Ints) -> Floats:
        """Distances among `columns` on the drawn `rows`, rounded step by step as R rounds them."""
        raise NotImplementedError


class OnCompleteRows(Distance):
    """A distance that ignores the rows with a missing value. They are still drawn, as in R."""

    def __init__(self, inner: Distance, complete: Bools) -> None:
        self.inner, self.complete = inner, complete
        self.exact, self.floor = inner.exact, inner.floor
        self.renumbered = np.cumsum(complete) - 1

    def weighted(self, weights: Floats) -> Floats:
        return self.inner.weighted(np.compress(self.complete, weights, axis=1))

    def plain(self, rows: NDArray[Any], columns: Ints) -> Floats:
        return self.inner.plain(self.renumbered[rows[self.complete[rows]]], columns)


def n_pairs(n_columns: int) -> int:
    return n_columns * (n_columns - 1) // 2


def pairs_among(columns: Ints, n_columns: int) -> Ints:
    """Where the pairs of the rising `columns` stand among all pairs."""
    first, second = (columns[side] for side in np.triu_indices(len(columns), 1))
    return first * (2 * n_columns - first - 3) // 2 - 1 + second

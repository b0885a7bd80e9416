"""One block of RELL replicates: draw weights, multiply, and count the winners."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.phylo.classical import ClassicalTests
from pyscaleboot.phylo.hypotheses import TreeSets
from pyscaleboot.phylo.sampler import Urn, draw_totals, draw_weights, make_urn, site_patterns
from pyscaleboot.phylo.sites import Patterns, row_chunks
from pyscaleboot.resampling.job import Block, Job
from pyscaleboot.resampling.rows import Rows

Singles = NDArray[np.float32]

_BLOCK_BYTES = 192 << 20  # a product with few replicates waits for memory, not for arithmetic
_PATTERNS_PER_PRODUCT = 512  # the bound on rounding grows with the length of a sum
_MOST_PATTERNS_IN_SINGLE = 65_536  # beyond this the bound would decide too few replicates
_DRAWS_PER_BLOCK = 5_000_000
_FEW_TREES = 8  # up to here, adding up while drawing beats a matrix product


class Winners:
    """Counts how often a tree of each set has the largest total.

    Totals are first formed in single precision, which is twice as fast. A replicate whose two
    best trees lie within the bound on its rounding error is redone in double precision, so the
    counts are always those of double precision.
    """

    def __init__(self, differences: Floats, sets: TreeSets) -> None:
        self.differences, self.sets = differences, sets
        chunks = row_chunks(*differences.shape)
        self.largest = np.concatenate([np.abs(differences[rows]).max(axis=1) for rows in chunks])
        self.singles: Singles | None = None
        if len(differences) <= _MOST_PATTERNS_IN_SINGLE:
            # With the rows' magnitudes as a last column, the same product gives the bound.
            self.singles = np.hstack([differences, self.largest[:, None]], dtype=np.float32)

    def count(self, weights: Singles) -> Ints:
        if self.singles is None:
            return self.count_exactly(weights)[0]
        totals = _product(weights, self.singles)
        additions = _PATTERNS_PER_PRODUCT + len(self.singles) // _PATTERNS_PER_PRODUCT + 4
        bound = additions * 2.0**-23 * totals[:, -1] + 1e-25
        totals[:, -1] = -np.inf
        replicates, best = np.arange(len(totals)), totals.argmax(axis=1)
        top = totals[replicates, best]
        totals[replicates, best] = -np.inf
        clear = top - totals[replicates, totals.argmax(axis=1)] > bound
        hits = self.sets.sums(np.bincount(best[clear], minlength=self.differences.shape[1]))
        return hits if clear.all() else hits + self.count_exactly(weights[~clear])[0]

    def count_exactly(self, weights: Singles) -> tuple[Ints, Floats]:
        """The counts, and the totals as replicates × trees."""
        totals = _product(weights, self.differences)
        return self.among(totals, _product(weights, self.largest)), totals

    def among(self, totals: Floats, magnitudes: Floats) -> Ints:
        """Trees that are level but for rounding all score, as in R."""
        scoring = totals >= (totals.max(axis=1) - 2.0**-46 * magnitudes)[:, None]
        if np.count_nonzero(scoring) == len(scoring):
            return self.sets.sums(scoring.sum(axis=0))
        shared = scoring.sum(axis=1) > 1
        hits = self.sets.sums(scoring[~shared].sum(axis=0))
        return hits + np.count_nonzero(self.sets.sums(scoring[shared]), axis=0)


def _product(weights: Singles, matrix: NDArray[Any]) -> NDArray[Any]:
    """In the precision of `matrix`, piece by piece, so that no wide copy of `weights` is made."""
    step = _PATTERNS_PER_PRODUCT
    total = np.zeros((len(weights), *matrix.shape[1:]), matrix.dtype)
    for start in range(0, len(matrix), step):
        piece = weights[:, start : start + step].astype(matrix.dtype, copy=False)
        total += piece @ matrix[start : start + step]
    return total


@dataclass(frozen=True, eq=False)
class RellJob(Job):
    """The multiscale bootstrap, and on a last scale of 1 the classical tests."""

    rows: Rows
    patterns: Patterns
    classical: ClassicalTests
    r_stream: bool
    sets: TreeSets
    compiled = True
    r_last_scale_apart = True  # R's SH test is a call of its own
    derived = ("classical",)  # its last bits vary with the processor

    def __post_init__(self) -> None:
        _ = self.winners  # built once here, and not by every thread at the same time

    def block_size(self, scale: int) -> int:
        n_patterns, n_trees = self.patterns.differences.shape
        if self._columns is not None and scale < len(self.rows.sa) - 1:
            return int(np.clip(_DRAWS_PER_BLOCK // n_patterns, 1, 10_000))
        per_replicate = 4 * n_patterns + 40 * n_trees + 16 * len(self.sets.members)
        return int(np.clip(_BLOCK_BYTES // per_replicate, 1, 500))

    def __call__(self, block: Block) -> dict[str, Any]:
        multiscale = block.scale < len(self.rows.sa) - 1
        if self._columns is not None:
            drawn = self._urn(block.scale), block.key[0], block.start, block.count
            sums = draw_totals(*drawn, self._columns)
            magnitudes, sums[0] = sums[0].copy(), 0
            wins, totals = self.winners.among(sums.T, magnitudes), sums.T
        elif multiscale:
            return {"hits": self.winners.count(self._weights(block))}
        else:
            wins, totals = self.winners.count_exactly(self._weights(block))
        return {"hits": wins} if multiscale else {"bp": wins, **self.classical.tally(totals)}

    @cached_property
    def _columns(self) -> Floats | None:
        """Few trees × patterns. The magnitudes take the place of the best tree's zeros."""
        differences = self.patterns.differences
        if self.r_stream or self.rows.strata is not None or differences.shape[1] > _FEW_TREES:
            return None
        return np.ascontiguousarray(np.vstack([self.winners.largest, differences.T[1:]]))

    @cached_property
    def winners(self) -> Winners:
        return Winners(self.patterns.differences, self.sets)

    def _weights(self, block: Block) -> Singles:
        if self.r_stream:
            weights = block.weights(np.float32)
        else:
            weights = draw_weights(self._urn(block.scale), block.key[0], block.start, block.count)
        if len(draws := self.rows.sizes[block.scale]) > 1:
            # Rounding n′ favours some partitions a little, and this gives each its share back.
            shares = (self.rows.stratum_sizes / self.rows.n) / (draws / draws.sum())
            weights *= np.repeat(shares.astype(np.float32), np.diff(self.patterns.starts))
        return weights

    def _urn(self, scale: int) -> Urn:
        urn = self._urns.get(scale)
        if urn is None:
            draws = np.array(self.rows.sizes[scale], np.int64)
            urn = self._urns[scale] = make_urn(self.patterns, self._site_patterns, draws)
            self._urns.pop(scale - 2, None)  # blocks come scale by scale
        return urn

    @cached_property
    def _urns(self) -> dict[int, Urn]:
        return {}

    @cached_property
    def _site_patterns(self) -> NDArray[np.uint32]:
        return site_patterns(self.patterns)

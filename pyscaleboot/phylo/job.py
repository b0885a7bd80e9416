"""One block of RELL replicates: draw weights, multiply, and count the winners."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.phylo.classical import ClassicalTests
from pyscaleboot.phylo.hypotheses import TreeSets
from pyscaleboot.phylo.sampler import Plan, draw_weights, make_plan, site_patterns
from pyscaleboot.phylo.sites import Patterns, row_chunks
from pyscaleboot.resampling.job import Block, Job
from pyscaleboot.resampling.rows import Rows

Singles = NDArray[np.float32]

_BLOCK_BYTES = 96 << 20
_PATTERNS_PER_PRODUCT = 2048  # the rounding bound grows with the length of a sum


class Winners:
    """Counts how often a tree of each set has the largest total.

    Totals are formed in single precision, which is twice as fast. A replicate whose two best
    trees lie within the bound on its rounding error is redone in double precision, so the
    counts are those of double precision.
    """

    def __init__(self, differences: Floats, sets: TreeSets) -> None:
        self.differences, self.sets = differences, sets
        # A last column of each row's largest magnitude lets the same product give the bound.
        self.singles = np.empty((len(differences), differences.shape[1] + 1), np.float32)
        self.singles[:, :-1] = differences
        for rows in row_chunks(*differences.shape):
            self.singles[rows, -1] = np.abs(differences[rows]).max(axis=1)

    def count(self, weights: Singles) -> Ints:
        step = _PATTERNS_PER_PRODUCT
        product = weights[:, :step] @ self.singles[:step]
        if len(self.singles) > step:
            product = product.astype(np.float64)
            for start in range(step, len(self.singles), step):
                product += weights[:, start : start + step] @ self.singles[start : start + step]
        magnitude = product[:, -1].astype(np.float64)
        product[:, -1] = -np.inf
        replicates, best = np.arange(len(product)), product.argmax(axis=1)
        top = product[replicates, best]
        product[replicates, best] = -np.inf
        second = product[replicates, product.argmax(axis=1)]
        bound = (min(len(self.singles), step) + 4) * 2.0**-23 * magnitude + 1e-25
        clear = top - second > bound
        hits = self.sets.sums(np.bincount(best[clear], minlength=self.differences.shape[1]))
        if not clear.all():
            totals = weights[~clear].astype(np.float64) @ self.differences
            hits += self.count_exactly(totals, 2.0**-46 * magnitude[~clear])
        return hits

    def count_exactly(self, totals: Floats, rounding: Floats | float) -> Ints:
        """Trees whose totals are equal but for rounding all score, as in R."""
        scoring = totals >= (totals.max(axis=1) - rounding)[:, None]
        shared = scoring.sum(axis=1) > 1
        hits = self.sets.sums(scoring[~shared].sum(axis=0))
        return hits + np.count_nonzero(self.sets.sums(scoring[shared]), axis=0)


@dataclass(frozen=True, eq=False)
class RellJob(Job):
    """The multiscale bootstrap, and on a last scale of 1 the classical tests."""

    rows: Rows
    patterns: Patterns
    classical: ClassicalTests
    r_stream: bool
    compiled = True

    def __post_init__(self) -> None:
        _ = self.winners  # built once here, and not by every thread at the same time

    def block_size(self, scale: int) -> int:
        n_patterns, n_trees = self.patterns.differences.shape
        per_replicate = 12 * n_patterns + 40 * n_trees + 16 * len(self.classical.sets.members)
        return int(np.clip(_BLOCK_BYTES // per_replicate, 1, 500))

    def __call__(self, block: Block) -> dict[str, Any]:
        weights = self._weights(block)
        if block.scale < len(self.rows.sa) - 1:
            return {"hits": self.winners.count(weights)}
        totals = weights.astype(np.float64) @ self.patterns.differences
        wins = self.winners.count_exactly(totals, self.classical.rounding)
        return {"bp": wins, **self.classical.tally(totals)}

    @cached_property
    def winners(self) -> Winners:
        return Winners(self.patterns.differences, self.classical.sets)

    def _weights(self, block: Block) -> Singles:
        if self.r_stream:
            weights = block.weights(np.float32)
        else:
            weights = draw_weights(self._plan(block.scale), block.generator, block.count)
        if len(draws := self.rows.sizes[block.scale]) > 1:
            # Rounding n′ favours some partitions a little, and this gives each its share back.
            shares = (self.rows.stratum_sizes / self.rows.n) / (draws / draws.sum())
            weights *= np.repeat(shares.astype(np.float32), np.diff(self.patterns.starts))
        return weights

    def _plan(self, scale: int) -> Plan:
        plan = self._plans.get(scale)
        if plan is None:
            draws = np.array(self.rows.sizes[scale], np.int64)
            plan = self._plans[scale] = make_plan(self.patterns, self._site_patterns, draws)
            self._plans.pop(scale - 2, None)  # blocks come scale by scale
        return plan

    @cached_property
    def _plans(self) -> dict[int, Plan]:
        return {}

    @cached_property
    def _site_patterns(self) -> NDArray[np.uint32]:
        return site_patterns(self.patterns)

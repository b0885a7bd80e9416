"""The tests that need one scale only: KH, SH, their weighted forms, and likelihood weights.

Each compares a set of trees with the trees outside it. Replicates are centred on the observed
totals, which gives the least favourable null hypothesis (Shimodaira and Hasegawa 1999).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.core.compiling import kernel

if TYPE_CHECKING:
    from pyscaleboot.phylo.hypotheses import TreeSets
    from pyscaleboot.phylo.sites import Patterns

_TILE = 128  # replicates whose totals stay in the cache while every pair of trees is compared


@dataclass(frozen=True, eq=False)
class ClassicalTests:
    """What was observed, against which replicates are counted."""

    sets: TreeSets
    totals: Floats  # per tree
    spread: Floats  # trees × trees: the standard deviation of the difference of their totals
    gaps: Floats  # per member of a set: how far the best tree outside is ahead of it
    scores: Floats  # per member: the largest such gap in standard deviations
    kh_pairs: Ints  # per set: the tree inside and the tree outside that are compared
    wkh_pairs: Ints
    rounding: float  # a replicate within this of the observed value reaches it

    @classmethod
    def observe(cls, patterns: Patterns, sets: TreeSets) -> ClassicalTests:
        totals, spread = patterns.totals, pairwise_spread(patterns)
        gaps, scores = np.full((2, len(sets.members)), -np.inf)
        kh_pairs, wkh_pairs = np.zeros((2, len(sets), 2), np.int64)
        for row, span in enumerate(sets.spans()):
            inside = sets.members[span]
            outside = np.delete(np.arange(len(totals)), inside)
            if not len(outside):
                continue  # a tree compared with itself reaches its own gap of 0, so p is 1
            kh_pairs[row] = inside[totals[inside].argmax()], outside[totals[outside].argmax()]
            gaps[span] = totals[outside].max() - totals[inside]
            pairs = (totals[outside] - totals[inside, None]) / spread[np.ix_(inside, outside)]
            scores[span] = pairs.max(axis=1)
            closest = scores[span].argmin()
            wkh_pairs[row] = inside[closest], outside[pairs[closest].argmax()]
        rounding = 1e-11 * float(np.abs(totals).max() + spread.max())
        return cls(sets, totals, spread, gaps, scores, kh_pairs, wkh_pairs, rounding)

    @property
    def stat(self) -> Floats:
        return -self.sets.largest(-self.gaps)

    def tally(self, replicates: Floats) -> dict[str, NDArray[Any]]:
        """Sums over `replicates` × trees, which add up from block to block."""
        centred = replicates - self.totals
        sh, wsh = np.zeros((2, len(self.gaps)), np.int64)
        observed = (self.sets.members, self.sets.starts, self.gaps, self.scores, self.spread)
        for start in range(0, len(centred), _TILE):
            tile = np.ascontiguousarray(centred[start : start + _TILE].T)
            _count_sh(sh, wsh, tile, *observed, self.rounding)
        likelihoods = np.exp(replicates - replicates.max(axis=1, keepdims=True))
        weights = self.sets.sums(likelihoods / likelihoods.sum(axis=1, keepdims=True))
        return {
            "kh": self._count_kh(centred, self.kh_pairs),
            "wkh": self._count_kh(centred, self.wkh_pairs),
            "sh": sh,
            "wsh": wsh,
            "elw": weights.sum(axis=0),
            "elw_squares": np.square(weights).sum(axis=0),
        }

    def _count_kh(self, centred: Floats, pairs: Ints) -> Ints:
        inside, outside = pairs.T
        gap = self.totals[outside] - self.totals[inside]
        return (centred[:, outside] - centred[:, inside] >= gap - self.rounding).sum(axis=0)


def pairwise_spread(patterns: Patterns) -> Floats:
    """Standard deviations of differences of totals, when sites are drawn within partitions."""
    n_trees = patterns.differences.shape[1]
    spread = np.zeros((n_trees, n_trees))
    for centred in patterns.deviations():
        spread += centred.T @ centred
    variances = spread.diagonal().copy()
    for tree, row in enumerate(spread):  # in place, since this may be the largest array of all
        both = variances[tree] + variances
        # Below the floor a variance is rounding error, and zero cannot be divided by.
        row[:] = np.sqrt(np.maximum(both - 2 * row, 1e-15 * both + 1e-200))
    return spread


@kernel(allocates=True, fastmath={"nnan", "nsz"})
def _count_sh(
    sh: Any,
    wsh: Any,
    centred: Any,
    members: Any,
    starts: Any,
    gaps: Any,
    scores: Any,
    spread: Any,
    rounding: float,
) -> None:
    """Add, for each member of each set, the replicates that reach its gap and its score."""
    n_trees, count = centred.shape
    set_of = np.full(n_trees, -1)
    outside = np.empty(n_trees, np.int64)
    top = np.empty(count)
    for row in range(len(starts) - 1):
        for member in range(starts[row], starts[row + 1]):
            set_of[members[member]] = row
        n_outside = 0
        for tree in range(n_trees):
            outside[n_outside] = tree
            n_outside += set_of[tree] != row

        top[:] = -np.inf
        for rival in outside[:n_outside]:
            _raise(top, centred[rival], 0.0)
        for member in range(starts[row], starts[row + 1]):
            sh[member] += _reached(top, centred[members[member]], gaps[member] - rounding)

        for member in range(starts[row], starts[row + 1]):
            tree = members[member]
            top[:] = -np.inf
            for rival in outside[:n_outside]:
                _raise(top, centred[rival], scores[member] * spread[tree, rival])
            wsh[member] += _reached(top, centred[tree], -rounding) if n_outside else count


@kernel(inner=True, forceinline=True, fastmath={"nnan", "nsz"})
def _raise(top: Any, values: Any, handicap: float) -> None:
    for replicate in range(len(top)):
        value = values[replicate] - handicap
        top[replicate] = value if value > top[replicate] else top[replicate]


@kernel(inner=True, forceinline=True, fastmath={"nnan", "nsz"})
def _reached(top: Any, own: Any, gap: float) -> int:
    total = 0
    for replicate in range(len(top)):
        total += top[replicate] - own[replicate] >= gap
    return total

"""The work on one block of replicates, for the resampling engine."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pyscaleboot.cluster.distances import cautions, prepare
from pyscaleboot.cluster.distances.base import Distance, Weights, n_pairs
from pyscaleboot.cluster.distances.external import by_function
from pyscaleboot.cluster.distances.sums import TILED, route
from pyscaleboot.cluster.kernels import chain
from pyscaleboot.cluster.kernels.grow import grow, grow_from_draws, is_chained, merges_from_draws
from pyscaleboot.cluster.kernels.matching import Clusters, ancestry
from pyscaleboot.cluster.methods import DISTANCES
from pyscaleboot.cluster.tree import Hclust
from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.resampling.job import Block, Job, Outcome, replicates_within
from pyscaleboot.resampling.rows import Rows

TILED_BLOCK_BYTES = 2**25, 2**26  # the least and the most, between which the table's size decides


@dataclass(frozen=True, eq=False)
class Recipe:
    """How a tree is made from a resample. Only a user's function sees a DataFrame."""

    table: Floats | pd.DataFrame
    method_hclust: str
    method_dist: str | Callable[[Any], Any]
    use_cor: str

    @cached_property
    def distance(self) -> Distance:
        return prepare(str(self.method_dist), np.asarray(self.table), self.use_cor)

    def __getstate__(self) -> dict[str, Any]:
        """The prepared terms are quicker to make again than to send."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def compile_ahead(self) -> None:
        """Put another core to work on a kernel that the replicates will need."""
        p, is_named = self.table.shape[1], not callable(self.method_dist)
        if is_named and is_chained(self.distance, p, self.method_hclust):
            chain.compile_ahead()

    def own_tree(self) -> Hclust | None:
        """The tree of the table itself, unless a distance is undefined."""
        n, p = self.table.shape
        if callable(self.method_dist):
            return grow(self.own_distances()[None], p, self.method_hclust)[0]
        weights, rows = np.ones((1, n), np.uint8), np.arange(n)
        return grow_from_draws(
            self.distance, p, self.method_hclust, weights, lambda _: rows, once=True
        )[0]

    def warn_before(self, labels: Sequence[str] = (), noun: str = "columns") -> None:
        """Warn if a named distance does not suit the table, whose objects are its `noun`."""
        if not callable(self.method_dist):
            cautions.warn_about_table(self.method_dist, np.asarray(self.table), labels, noun)

    def warn_after(self, outcome: Outcome) -> None:
        """Warn of what the run showed about the distance."""
        if callable(self.method_dist):
            hits = outcome.stacked("hits")[: self.table.shape[1] - 1]
            unvarying = bool((hits == outcome.nb).all())
            cautions.warn_about_function(self.method_dist, self.table, unvarying)
        cautions.warn_about_empty_pairs(int(sum(outcome["empty_pairs"])), int(outcome.nb.sum()))

    def own_distances(self) -> Floats:
        n, p = self.table.shape
        if callable(self.method_dist):
            return np.array(by_function(self.method_dist, self.table, np.arange(n)))
        if self.distance.exact:
            return self.distance.weighted(np.ones((1, n), np.uint8))[0]
        return self.distance.plain(np.arange(n), np.arange(p))


@dataclass(frozen=True, eq=False)
class ClusterJob(Job):
    rows: Rows
    recipe: Recipe
    tree: Hclust
    sets: tuple[tuple[int, ...], ...]
    store: bool

    derived = ("tree",)  # its heights vary in their last bits with the processor
    r_package = "pvclust"

    @property
    def compiled(self) -> bool:
        return not callable(self.recipe.method_dist)

    @property
    def kept(self) -> tuple[str, ...]:
        return ("merge", "height") if self.store else ()

    def block_size(self, scale: int) -> int:
        n, p = self.recipe.table.shape
        drawn, summed = 4 * int(self.rows.totals[scale]), 4 * n + 8 * n_pairs(p)
        family = DISTANCES[str(self.recipe.method_dist)].family if self.compiled else None
        if family in (None, "scipy"):
            return replicates_within(drawn + summed, 50)
        if family == "ranks":  # slow where cells are missing
            return replicates_within(drawn + summed + 8 * n * p, 250)
        most = 500 if p < 32 else 250
        if route(n, p) != TILED:
            return replicates_within(drawn + summed, most)
        # The more replicates share a tile of terms, the less it costs each.
        room = int(np.clip(16 * n * p, *TILED_BLOCK_BYTES))
        fitting = max(1, min(most, room // max(drawn, summed)))
        return math.ceil(1000 / math.ceil(1000 / fitting))  # even parts of the usual number

    def __call__(self, block: Block) -> dict[str, ArrayLike]:
        weights = block.weights(self.rows.narrowest_weights)
        outputs = self._trees(block, weights)
        merge = outputs["merge"]
        counted: dict[str, ArrayLike] = {
            "hits": np.concatenate([clusters.count(merge) for clusters in self._sought]),
            "skipped": np.count_nonzero(merge[:, 0, 0] == 0),
        }
        if self.compiled and (affected := self._distance.with_empty_pairs(weights)):
            counted["empty_pairs"] = affected
        return counted | {name: outputs[name] for name in self.kept}

    @cached_property
    def _sought(self) -> list[Clusters]:
        p = self.recipe.table.shape[1]
        return [Clusters.of_tree(self.tree), *(Clusters.of_set(leaves, p) for leaves in self.sets)]

    @cached_property
    def _ancestry(self) -> Ints:
        return ancestry(self.tree)

    @cached_property
    def _distance(self) -> Distance:
        if self.rows.groups is None:
            return self.recipe.distance
        distance = replace(self.recipe).distance  # a new one, since other threads may be at work
        distance.sum_by(self.rows.groups)
        return distance

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def _trees(self, block: Block, weights: Weights) -> dict[str, NDArray[Any]]:
        """The merges, and with `store` their heights. Without it, only the hits are sure."""
        recipe, (n, p) = self.recipe, self.recipe.table.shape
        method = recipe.method_hclust

        def rows(offset: int) -> NDArray[Any]:
            if block.drawn is not None and self.rows.r_calls[block.scale] == "sample":
                return self.rows.units.rows_in(block.drawn[offset])
            return np.repeat(np.arange(n), weights[offset])

        if callable(recipe.method_dist):
            distances = np.empty((block.count, n_pairs(p)))
            for offset in range(block.count):
                with block.blame(offset):
                    distances[offset] = by_function(recipe.method_dist, recipe.table, rows(offset))
            trees = grow(distances, p, method)
        elif self.store:
            trees = grow_from_draws(self._distance, p, method, weights, rows)
        else:
            given = self._distance, method, weights, rows, self._ancestry
            return {"merge": merges_from_draws(*given, whole=bool(self.sets))}
        return {"merge": trees.merge, "height": trees.height}

"""The result of `pvclust`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pyscaleboot.cluster.curves import MsFit
from pyscaleboot.cluster.tree import Hclust, StoredTrees
from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.core.result import Result
from pyscaleboot.counts import Counts
from pyscaleboot.fitting.summary import Summary


@dataclass(frozen=True, eq=False, repr=False)
class PvClust(Result):
    hclust: Hclust
    labels: tuple[str, ...]
    edges: pd.DataFrame  # R's table, with index "edge" from 1
    counts: Counts  # named "1", "2", … by edge, with sa = 1/r
    r: Floats
    msfit: tuple[MsFit, ...]
    method_hclust: str
    method_dist: str | None
    store: tuple[StoredTrees, ...] | None = None  # one per scale
    sb_k: int | None = None  # set when `sbpvclust` wrote `edges`
    # R's objects hold none of the next group.
    sb_select: str | None = None
    sb_summary: Summary | None = None
    use_cor: str | None = None
    standardize: bool = False
    n_observations: int | None = None
    skipped: Ints | None = None  # per scale: replicates with an undefined distance
    sets: Mapping[str, tuple[int, ...]] | None = None  # name: leaves, from 0
    set_counts: Counts | None = None
    r_extras: Mapping[str, Any] | None = None

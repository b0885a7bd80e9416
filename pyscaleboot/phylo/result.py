"""The result of testing trees, or sets of trees."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pyscaleboot.core.arguments import Floats
from pyscaleboot.core.result import Result
from pyscaleboot.fitting.fit import Fit


@dataclass(frozen=True, eq=False, repr=False)
class RellTest(Result):
    """P-values of trees, or of sets of trees. Arrays have one value per hypothesis.

    An object from R has only the first four fields.
    """

    fit: Fit
    stat: Floats  # the best log-likelihood outside the hypothesis, minus the best inside
    sh: Floats
    nb_sh: int  # replicates behind sh and the other single-scale tests
    further: Mapping[str, Floats] | None = None  # logL, bp, kh, wkh, wsh, elw and pp
    ass: Mapping[str, tuple[int, ...]] | None = None  # hypothesis: positions in tree_names
    tree_names: tuple[str, ...] | None = None
    ties: tuple[tuple[int, ...], ...] = ()  # trees that were tested as one
    newick: tuple[str, ...] | None = None  # one per tree
    partition_sizes: tuple[int, ...] | None = None  # sites; one number if unpartitioned
    k: int = 2
    level: float = 0.95
    r_extras: Mapping[str, Any] | None = None

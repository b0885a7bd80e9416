"""The fitted models of a set of hypotheses."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pyscaleboot.core.arguments import Bools, Floats
from pyscaleboot.core.result import Frozen, Result
from pyscaleboot.counts import Counts


@dataclass(frozen=True, eq=False, repr=False)
class ModelFit(Frozen):
    """One model, fitted to every hypothesis. Arrays have one row per hypothesis.

    Where nothing was fitted (all counts zero or all full) the row is a placeholder:
    `ModelFit.unfitted` makes one to fill in.
    """

    name: str
    beta: Floats
    cov: Floats
    free: Bools  # per coefficient: not held at a bound
    objective: Floats  # the minimised negative log-likelihood, with the penalty
    rss: Floats
    df: int
    pfit: Floats
    aic: Floats
    converged: Bools
    own_model: Any = field(default=None, metadata={"save": False})  # a user's function


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    counts: Counts
    fits: tuple[ModelFit, ...]
    penalty: bool = True
    omitted: Mapping[str, str] = field(default_factory=dict)  # model: why it was left out
    r_extras: Mapping[str, Any] | None = None  # what an R object held beyond these fields

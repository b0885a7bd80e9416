"""Corrected p-values of a fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pyscaleboot.core.arguments import Bools, Floats
from pyscaleboot.core.result import Frozen, Result
from pyscaleboot.fitting.fit import Fit


@dataclass(frozen=True, eq=False, repr=False)
class Estimates(Frozen):
    """What one model, or the average of all, says. Arrays have one row per hypothesis."""

    pv: Floats  # one column per k
    pe: Floats  # standard errors of pv
    spv: Floats  # selective, one column per sk
    spe: Floats
    tangent: Floats  # beta0 and beta1
    tangent_se: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Summary(Result):
    fit: Fit
    k: tuple[int, ...]
    sk: tuple[int, ...]
    s: float
    sp: float
    lambda_: float  # 1 is frequentist and 0 Bayesian
    null: Bools  # per hypothesis: selective p-values treat the region as the null
    by_model: tuple[Estimates, ...]  # in the order of fit.models
    average: Estimates
    weights: Floats  # hypotheses × models
    r_extras: Mapping[str, Any] | None = None

"""Whether chance in the resampling could put a p-value on the other side of a threshold."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from pyscaleboot.core.arguments import Bools, Floats
from pyscaleboot.runs import Run

ONE_LOOK = 2.0  # standard errors that a p-value must lie from the threshold
# `settle` judges after every round, and could stop on a fluke each time. A fluke of 3 standard
# errors has the chance 0.00135, so 16 rounds together stay below the 0.0228 of one fluke of 2.
MANY_LOOKS = 3.0
GROWTH_BETWEEN_LOOKS = 2.0
_VAGUE_Z = 0.5  # beyond this error in z, a p-value is far from linear in it


class Verdicts(NamedTuple):
    """P-values that are compared with a threshold. A NaN among them is no verdict."""

    p: ArrayLike
    se: ArrayLike
    threshold: float
    names: Sequence[str] | None = None  # such as "edge 16"; by default, numbers from 1

    def still_open(self) -> tuple[str, ...]:
        """The names of those that `settle` would draw on for."""
        near = np.flatnonzero(clearance(self.p, self.se, self.threshold) < MANY_LOOKS).tolist()
        return tuple(f"number {i + 1}" if self.names is None else str(self.names[i]) for i in near)


def unsettled(p: ArrayLike, se: ArrayLike, threshold: float, runs: Sequence[Run] = ()) -> Bools:
    """Whether Monte Carlo error could overturn each verdict. `runs` are those behind `p`."""
    settled_here = any(np.isclose(run.threshold or np.nan, threshold) for run in runs)
    return clearance(p, se, threshold) < (MANY_LOOKS if settled_here else ONE_LOOK)


def clearance(p: ArrayLike, se: ArrayLike, threshold: float) -> Floats:
    """How many standard errors each p-value lies from the threshold."""
    errors = np.asarray(se, np.float64)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(errors > 0, np.abs(np.subtract(p, threshold)) / errors, np.inf)


def guarded_errors(p: ArrayLike, se: ArrayLike, bp: ArrayLike, threshold: float) -> Floats:
    """`se`, widened for a verdict that only a vague fit sets against the raw proportion `bp`.

    A fit estimates the normal quantile z of a p-value. With few usable scales z is very
    uncertain, and one that strays far gives a p-value near 0 or 1, with a tiny standard error
    that it does not deserve. The distance from the threshold is then measured in z.
    """
    p, se = np.asarray(p, np.float64), np.asarray(se, np.float64)
    z = ndtri(np.clip(p, 1e-300, 1 - 1e-16))
    with np.errstate(invalid="ignore", over="ignore"):
        se_z = se * np.sqrt(2 * np.pi) * np.exp(z**2 / 2)
        widened = se_z * (p - threshold) / (z - ndtri(threshold))
    against = (p >= threshold) != (np.asarray(bp) >= threshold)
    return np.where(against & (se_z > _VAGUE_Z), np.fmax(se, widened), se)

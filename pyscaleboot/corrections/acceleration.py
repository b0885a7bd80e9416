"""The acceleration: a sixth of the skewness along the normal to the boundary.

In an exponential family the normal is the difference between the natural parameters at the
data and at its projection (Efron, Halloran and Holmes 1996). Both estimates here take the
direction from the projection to the data; the caller turns it outward.
"""

from collections.abc import Sequence

import numpy as np

from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.core.errors import InputError

REPLICATES_PER_COORDINATE = 20
NOT_ESTIMABLE = (
    "the acceleration can be estimated only if the data and each replicate are a short vector "
    "of means, such as the sufficient statistic, and the sampler is unbiased; {reason}. "
    "Give acceleration as a number, which is 0 for a normal model of fixed covariance"
)


def from_weights(boundary: Floats, strata: Sequence[Ints]) -> float:
    """In closed form, when rows are drawn with probabilities `boundary` within each stratum."""
    variance = third = 0.0
    for rows in strata:
        p = boundary[rows][boundary[rows] > 0]
        p = p / p.sum()
        normal = p @ np.log(p) - np.log(p)
        variance += len(rows) * p @ normal**2
        third += len(rows) * p @ normal**3
    return third / variance**1.5 / 6 if variance > 1e-20 else 0.0


def from_replicates(data: Floats, boundary: Floats, replicates: Floats) -> tuple[float, Floats]:
    """From replicates drawn around `boundary`, with each one's influence on the estimate."""
    mean, spread = replicates.mean(axis=0), replicates.std(axis=0)
    if not (abs(mean - boundary) <= 6 * spread / len(replicates) ** 0.5 + 1e-9 * abs(mean)).all():
        reason = "the replicates do not average to the projection"
        raise InputError(NOT_ESTIMABLE.format(reason=reason))
    spread[spread == 0] = 1
    scores = (replicates - mean) / spread
    correlation = scores.T @ scores / len(scores)
    along = scores @ np.linalg.lstsq(correlation, (data - boundary) / spread, rcond=1e-10)[0]
    if along.std() < 1e-10:  # the data lie on the boundary, where the acceleration has no effect
        return 0.0, np.zeros(len(along))
    along /= along.std()
    skewness = np.mean(along**3)
    influence = along**3 - 3 * along - skewness * (3 * along**2 - 1) / 2
    return skewness / 6, influence / 6

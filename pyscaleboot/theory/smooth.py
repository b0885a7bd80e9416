"""The two examples of Shimodaira (2004): a sphere, and the mean of an exponential sample.

A region's `contains`, `project` and `sample` have the signatures that the resampling functions
expect of `fun`, `project` and `sampler`, whether vectorised or not.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaincc, gammainccinv, gammaincinv, ndtr
from scipy.stats import ncx2

from pyscaleboot.core.arguments import Floats, finite_array, number, unexpected
from pyscaleboot.counts import checked_steps


def total_scales(sa: ArrayLike) -> Floats:
    """Under normality the steps of a multistep replicate just add their variances."""
    return checked_steps(sa).sum(axis=1).reshape(np.shape(sa)[:1])


class NormalRegion:
    """A region for the mean of an observation y ~ N(μ, I)."""

    def sample(
        self, y: ArrayLike, s: float, rng: np.random.Generator, size: int | None = None
    ) -> Floats:
        """Replicates of `y` at the scale `s`: one, or `size` of them."""
        shape = np.shape(y) if size is None else (size, np.shape(y)[-1])
        return np.asarray(y) + np.sqrt(s) * rng.standard_normal(shape)


@dataclass(frozen=True)
class Sphere(NormalRegion):
    """The region ‖μ‖ ≤ radius, for an observation y ~ N(μ, I).

    Points hold their coordinates along the last axis, whose length is the dimension.
    `contains`, `sample` and `project` serve as the `fun`, `sampler` and `project` of the resampling
    functions.

    Parameters
    ----------
    radius : float

    References
    ----------
    Shimodaira (2004).

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> ball, y = sb.theory.Sphere(3), [4, 2, 1]
    >>> options = dict(sampler=ball.sample, vectorized=True, rng=1)
    >>> counts = sb.scaleboot(y, 10_000, [0.5, 1, 2], ball.contains, onlyboot=True, **options)
    >>> bool(abs(counts.bp - ball.bp(y, [0.5, 1, 2])).max() < 0.01)
    True
    """

    radius: float

    def __post_init__(self) -> None:
        number("radius", self.radius, positive=True)

    def contains(self, y: ArrayLike, parm: object = None) -> Any:
        """Whether each point is in the region."""
        return np.square(y).sum(axis=-1) <= self.radius**2

    def project(self, y: ArrayLike, parm: object = None) -> Floats:
        """The nearest point of the boundary."""
        points = _points(y)
        points[..., 0] += ~points.any(axis=-1)  # from the centre, any direction will do
        return self.radius * points / np.linalg.norm(points, axis=-1, keepdims=True)

    def bp(self, y: ArrayLike, sa: ArrayLike = 1.0) -> Floats:
        """The exact bootstrap probability at each scale, or at each row of scales × steps."""
        points, precision = _points(y), 1 / total_scales(sa)
        shift = np.multiply.outer((points**2).sum(axis=-1), precision)
        return ncx2.cdf(self.radius**2 * precision, points.shape[-1], shift)

    def pvalue(self, y: ArrayLike) -> Floats:
        """The exact p-value."""
        points = _points(y)
        return ncx2.sf((points**2).sum(axis=-1), points.shape[-1], self.radius**2)


@dataclass(frozen=True)
class ExponentialMean:
    """The region μ ≤ 1, for the mean y of exponential observations with mean μ.

    `contains`, `sample` and `project` serve as the `fun`, `sampler` and `project` of the resampling
    functions.

    Parameters
    ----------
    n : float
        The number of observations.

    References
    ----------
    Shimodaira (2004).

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> region = sb.theory.ExponentialMean(10)
    >>> round(float(region.pvalue(1.571)), 2), round(float(region.bp(1.571)), 2)
    (0.05, 0.11)
    """

    n: float

    def __post_init__(self) -> None:
        number("n", self.n, positive=True)

    def sample(
        self, y: ArrayLike, s: float, rng: np.random.Generator, size: int | None = None
    ) -> Any:
        """Replicates of `y` at the scale `s`: one, or `size` of them."""
        return rng.gamma(self.n / s, np.asarray(y) * s / self.n, size)

    def contains(self, y: ArrayLike, parm: object = None) -> Any:
        """Whether each mean is in the region."""
        return np.less_equal(y, 1)

    def project(self, y: ArrayLike, parm: object = None) -> Floats:
        """The nearest point of the boundary, which is 1."""
        return np.ones_like(_means(y))

    def bp(self, y: ArrayLike, sa: ArrayLike = 1.0) -> Floats:
        """The exact bootstrap probability at each scale, or at each row of scales × steps."""
        means = _means(y)
        rows = [_product_below(1 / means, self.n / row[row > 0]) for row in checked_steps(sa)]
        return np.stack(rows, axis=-1).reshape(means.shape + np.shape(sa)[:1])[()]

    def pvalue(self, y: ArrayLike) -> Floats:
        """The exact p-value."""
        return gammaincc(self.n, self.n * _means(y))


def _product_below(bound: Floats, shapes: Floats) -> Floats:
    """The distribution function of a product of gamma variables of mean 1.

    The widest factor is integrated in closed form, which leaves a smooth integrand for
    Gauss–Hermite quadrature over the normal scores of the others.
    """
    widest, *others = np.sort(shapes)
    scores, weights = np.polynomial.hermite_e.hermegauss(48)
    tail = ndtr(-abs(scores))
    factors, mass = np.ones(1), np.ones(1)
    for shape in others:
        quantiles = np.where(scores < 0, gammaincinv(shape, tail), gammainccinv(shape, tail))
        factors = np.outer(factors, quantiles / shape).ravel()
        mass = np.outer(mass, weights / weights.sum()).ravel()
    with np.errstate(divide="ignore", over="ignore"):  # a factor may underflow to 0
        return np.minimum(gammainc(widest, widest * bound[..., None] / factors) @ mass, 1)


def _points(y: ArrayLike) -> Floats:
    points = finite_array("y", y)
    if not points.ndim or not points.shape[-1]:
        raise unexpected("y", "a point, or an array with one in each row", y)
    return points


def _means(y: ArrayLike) -> Floats:
    means = finite_array("y", y)
    if (means <= 0).any():
        raise unexpected("y", "a positive sample mean", y)
    return means

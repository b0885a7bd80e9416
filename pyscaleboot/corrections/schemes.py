"""Drawing around any point, not only around the data: by rows, or by a user's sampler.

A *point* is what replicates are drawn around, and a *batch* holds several replicates. For rows,
a point is a weight per row and a batch has a row of indices per replicate.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from pyscaleboot.core.arguments import Bools, Floats, Ints, finite_array, unexpected
from pyscaleboot.core.errors import InputError
from pyscaleboot.resampling.function_job import (
    CALLS_PER_BLOCK,
    check_functions,
    units_of,
    values_by_replicate,
)
from pyscaleboot.resampling.job import replicates_within
from pyscaleboot.resampling.rows import Rows

ALL_AGREE = (
    "Every replicate around the data gave the same answer, so the p-value is the raw 0 or 1."
)
_VECTORISED_BATCH = 2500


@dataclass(frozen=True, eq=False)
class Scheme(ABC):
    data: Any
    fun: Callable[..., Any]
    parm: Any
    vectorized: bool
    project: Any

    @property
    @abstractmethod
    def observed(self) -> Any:
        """The data, as a point."""

    @abstractmethod
    def observed_batch(self) -> Any:
        """The data, as a batch of one."""

    @abstractmethod
    def draw(self, point: Any, s: float, rng: Generator, count: int) -> Any:
        """A batch around `point` at the scale `s`."""

    @abstractmethod
    def redraw(self, batch: Any, s: float, rng: Generator) -> Any:
        """One replicate around each of `batch`."""

    @abstractmethod
    def points(self, batch: Any) -> Iterable[Any]: ...

    @abstractmethod
    def nearest(self, point: Any) -> Any:
        """The projection of `point` onto the boundary."""

    @abstractmethod
    def _answers(self, batch: Any) -> list[Any]:
        """What `fun` returns: once per replicate, or once in all if it is vectorised."""

    def realised(self, sa: Floats) -> Floats:
        """The scales that are really drawn when `sa` is asked for."""
        return sa

    def check_redraw(self, batch: Any, s: float) -> None:  # noqa: B027
        """Fail if `redraw` would give wrong replicates without any error."""

    def batch_size(self, s: float) -> int:
        numbers = np.prod(getattr(self.observed, "shape", ())) / min(1, s)
        most = _VECTORISED_BATCH if self.vectorized else CALLS_PER_BLOCK
        return replicates_within(24 * int(numbers), most)  # a batch, its offspring and weights

    def batches(self, point: Any, rng: Generator, count: int) -> Iterator[Any]:
        """`count` replicates around `point` at the scale 1, in batches that fit in memory."""
        size = self._unit_batch_size
        for start in range(0, count, size):
            yield self.draw(point, 1.0, rng, min(size, count - start))

    def trials(self, point: Any, rng: Generator, count: int) -> Bools:
        """Whether each of `count` replicates around `point` is in the one region."""
        return np.concatenate([self.inside(batch) for batch in self.batches(point, rng, count)])

    def inside(self, batch: Any) -> Bools:
        """Whether each replicate is in the one region."""
        held = self.holds(batch)[0]
        if held.shape[1] != 1:
            raise InputError(
                "a projection belongs to one region, so fun must return one truth value per "
                f"replicate; got {held.shape[1]}"
            )
        return held[:, 0]

    def holds(self, batch: Any) -> tuple[Bools, tuple[object, ...]]:
        """Replicates × hypotheses, and the names that `fun` gives the hypotheses."""
        values, labels = values_by_replicate(self._answers(batch), len(batch), self.vectorized)
        if values.dtype != bool and (wrong := (values != 0) & (values != 1)).any():
            raise InputError(f"fun must return True or False; got {values[wrong][0]:g}")
        return values.astype(bool, copy=False), labels

    @cached_property
    def _unit_batch_size(self) -> int:
        return self.batch_size(1.0)


@dataclass(frozen=True, eq=False)
class SamplerScheme(Scheme):
    sampler: Callable[..., Any]

    @property
    def observed(self) -> Any:
        return self.data

    def observed_batch(self) -> Any:
        return np.asarray(self.data)[None] if self.vectorized else [self.data]

    def draw(self, point: Any, s: float, rng: Generator, count: int) -> Any:
        if not self.vectorized:
            return [self.sampler(point, s, rng) for _ in range(count)]
        batch = self.sampler(point, s, rng, count)
        if np.shape(batch)[:1] != (count,):
            raise InputError(
                f"a vectorized sampler must return its {count} replicates along the first axis; "
                f"got shape {np.shape(batch)}"
            )
        return batch

    def redraw(self, batch: Any, s: float, rng: Generator) -> Any:
        if self.vectorized:
            return self.draw(batch, s, rng, len(batch))
        return [self.sampler(point, s, rng) for point in batch]

    def check_redraw(self, batch: Any, s: float) -> None:
        # A sampler written for one step may average over the batch, which hides its order.
        numeric = isinstance(batch, np.ndarray) and batch.dtype.kind in "iuf"
        if not (self.vectorized and numeric) or np.count_nonzero(batch != batch[::-1]) < 50:
            return
        forward, backward = (
            self.redraw(order.copy(), s, np.random.default_rng(0)) for order in (batch, batch[::-1])
        )
        if abs(np.subtract(forward, backward)).max() <= 1e-9 * np.ptp(batch, axis=0).max():
            raise InputError(
                "after the first step a vectorized sampler is given a batch of replicates, and "
                "must draw one around each; this one pools or ignores them"
            )

    def points(self, batch: Any) -> Iterable[Any]:
        return np.asarray(batch) if self.vectorized else batch

    def nearest(self, point: Any) -> Any:
        if (boundary := self.project(point, self.parm)) is None:
            raise InputError("project must return a point on the boundary; got None")
        return boundary

    def _answers(self, batch: Any) -> list[Any]:
        return [self.fun(item, self.parm) for item in ([batch] if self.vectorized else batch)]


@dataclass(frozen=True, eq=False)
class RowScheme(Scheme):
    """In a batch, the strata lie side by side."""

    weight: bool
    rows: Rows

    @cached_property
    def observed(self) -> Floats:
        return np.ones(self.rows.n)

    def observed_batch(self) -> Ints:
        return np.concatenate(self.rows.by_stratum)[None]

    def realised(self, sa: Floats) -> Floats:
        scales = sa.copy()
        scales[sa > 0] = Rows.at_scales(self.rows.units, sa[sa > 0]).sa
        return scales

    def draw(self, point: Floats, s: float, rng: Generator, count: int) -> Ints:
        parts = []
        for rows in self.rows.by_stratum:
            weights, shape = point[rows], (count, self._size(rows, s))
            if weights.dtype.kind == "i":  # a replicate, whose rows can be listed
                parts.append(rng.choice(np.repeat(rows, weights.astype(np.intp)), shape))
            else:
                even = (weights == weights[0]).all()
                parts.append(rng.choice(rows, shape, p=None if even else weights / weights.sum()))
        return np.hstack(parts)

    def redraw(self, batch: Ints, s: float, rng: Generator) -> Ints:
        parts, start, strata = [], 0, self.rows.strata
        widths = np.bincount(strata[batch[0]]) if strata is not None else batch.shape[1:]
        for rows, width in zip(self.rows.by_stratum, widths, strict=True):
            columns = rng.integers(start, start + width, (len(batch), self._size(rows, s)))
            parts.append(np.take_along_axis(batch, columns, axis=1))
            start += width
        return np.hstack(parts)

    def points(self, batch: Ints) -> Ints:
        count, n = len(batch), self.rows.n
        cells = batch + n * np.arange(count)[:, None]
        return np.bincount(cells.ravel(), minlength=count * n).reshape(count, n)

    def nearest(self, point: Floats) -> Floats:
        given = self.project(self.data, point.astype(np.float64), self.parm)
        weights = finite_array("the weights that project returns", given)
        if (
            weights.shape != (self.rows.n,)
            or weights.min() < 0
            or not all(weights[rows].any() for rows in self.rows.by_stratum)
        ):
            expected = f"{self.rows.n:,} weights, none negative and not all zero in any stratum"
            raise unexpected("the result of project", expected, given)
        return weights

    def _answers(self, batch: Ints) -> list[Any]:
        # A copy, since fun may write to what it is given and the batch may be drawn from again.
        draws = self.points(batch) if self.weight else batch.copy()
        return [self.fun(self.data, w, self.parm) for w in ([draws] if self.vectorized else draws)]

    @staticmethod
    def _size(rows: Ints, s: float) -> int:
        return max(1, round(len(rows) / s))


def scheme_for(
    data: Any,
    fun: Callable[..., Any],
    parm: Any,
    weight: bool,
    vectorized: bool,
    strata: Any,
    sampler: Callable[..., Any] | None,
    project: Callable[..., Any] | None = None,
) -> Scheme:
    check_functions(fun, sampler, weight, strata=strata)
    if sampler is not None:
        return SamplerScheme(data, fun, parm, bool(vectorized), project, sampler)
    data = np.asarray(data) if isinstance(data, list | tuple | range) else data
    rows = Rows.at_scales(units_of(data, strata), 1)
    return RowScheme(data, fun, parm, bool(vectorized), project, bool(weight), rows)


def boundary_point(scheme: Scheme) -> Any:
    """The projection of the data."""
    if not callable(scheme.project):
        raise unexpected("project", "a function that finds the boundary", scheme.project)
    return scheme.nearest(scheme.observed)


def check_boundary(inside: Bools) -> None:
    """Replicates around a point of the boundary fall on both sides of it."""
    if inside.all() or not inside.any():
        raise InputError(
            f"project must return a point on the boundary, but {'all' if inside[0] else 'none'} "
            f"of the {len(inside):,} replicates around it fell in the region"
        )

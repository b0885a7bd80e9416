"""Multiscale bootstrap counts: what every source produces and the fitter consumes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pyscaleboot.core.arguments import Floats, Ints, finite_array, unexpected
from pyscaleboot.core.errors import InputError, listing
from pyscaleboot.display.drawing.colours import group_colours
from pyscaleboot.display.drawing.figures import axes, legend
from pyscaleboot.display.result import Description, Frozen, Picture, Result
from pyscaleboot.display.table import Table
from pyscaleboot.roles.frames import as_frame, labelled
from pyscaleboot.runs import Run, independent_runs, notes_of, warnings_of, with_runs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_STEPS = 3  # of a multistep design
_MOST_IN_LEGEND = 7


@dataclass(frozen=True, eq=False, repr=False)
class SecondStep(Frozen):
    """Counts after each replicate is resampled once more, with variance `sam`."""

    sam: Floats
    second: NDArray[Any]  # hypotheses × scales: the second replicate is in the region
    both: NDArray[Any]  # both replicates are


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Counts(Result):
    """How often each hypothesis held at each scale. `sbfit` turns this into p-values.

    `counts[key]` takes hypotheses by name, position, slice or mask, and `a + b` or `sum` pools
    independent runs.

    Parameters
    ----------
    hits : array or DataFrame
        Hypotheses × scales, or one value per scale. A DataFrame's index gives the names.
    nb : int or list of int
        The number of replicates: one number, or one per scale.
    sa : list of float
        The scales σ² = n/n′, for n observations resampled n′ at a time.
    names : list of str, optional
        One distinct name per hypothesis. The default is "1", "2", ….

    Attributes
    ----------
    hits, nb, sa, names
        As above, with `hits` always hypotheses × scales.
    two_step
        None, or a second step's variances `sam` and its counts `second` and `both`.
    runs : tuple
        A record of each run behind the counts, and empty for counts from elsewhere. Each has its
        `seed` and `generator`, and `stopped` says why it ended: "nb" for a fixed number of
        replicates, or "precision", "settled" or "max_nb". A run to a precision also has
        `precision`, `max_nb` and the `largest_se` that it reached.

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> hits, sa = [20, 140, 582, 1510, 2713], [0.25, 0.4, 0.63, 1, 1.59]
    >>> counts = sb.Counts(hits, 100_000, sa, names=["tree"])
    >>> float(counts.bp[0, 3])
    0.0151
    """

    hits: NDArray[Any]  # whole numbers, unless they come from rounded proportions
    nb: Ints
    sa: Floats
    names: tuple[str, ...]
    two_step: SecondStep | None
    runs: tuple[Run, ...]

    def __init__(
        self,
        hits: ArrayLike,
        nb: ArrayLike,
        sa: ArrayLike,
        names: Iterable[object] | None = None,
        *,
        two_step: SecondStep | None = None,
        runs: Iterable[Run] = (),
        _fractional: bool = False,
    ) -> None:
        hits = with_names(hits, "hits")
        if names is None:
            names = row_names(hits)
        scales = checked_scales(sa)
        replicates = checked_replicates(nb, len(scales))
        table = hypotheses_by_scales("hits", hits, len(scales))
        labels = checked_names(names, len(table))
        _check_hits(table, replicates, labels)
        if not _fractional:  # else the caller has made hits from proportions
            _refuse_proportions(tidy_hits(table), replicates)
        values = (tidy_hits(table), replicates, scales, labels, two_step, tuple(runs))
        for name, value in zip(self.__dataclass_fields__, values, strict=True):
            object.__setattr__(self, name, value)
        self.__post_init__()

    @property
    def bp(self) -> Floats:
        """Bootstrap probabilities, hypotheses × scales."""
        return self.hits / self.nb

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, key: Any) -> Counts:
        """The hypotheses chosen by name, position, slice or mask."""
        rows = positions(self.names, key)
        step = self.two_step
        if step is not None:
            step = SecondStep(step.sam, step.second[rows], step.both[rows])
        names = [self.names[row] for row in rows]
        hits, runs = self.hits[rows], self.runs
        return Counts(hits, self.nb, self.sa, names, two_step=step, runs=runs, _fractional=True)

    def __add__(self, other: Counts) -> Counts:
        """Pool two independent runs. Hypotheses match by name, and new scales are appended."""
        if not isinstance(other, Counts):
            return NotImplemented
        runs = independent_runs(self.runs, other.runs)
        check_same_names(self.names, other.names)
        other = other[list(self.names)]
        steps = self.two_step, other.two_step
        if (steps[0] is None) != (steps[1] is None):
            raise InputError("two-step counts can be added only to two-step counts")
        places = scale_places(self._design(), other._design())

        def pooled(mine: NDArray[Any], theirs: NDArray[Any], add: bool = True) -> NDArray[Any]:
            shape = (*mine.shape[:-1], max(len(self.sa), places.max() + 1))
            total = np.zeros(shape, np.result_type(mine, theirs))
            total[..., places] = theirs
            shared = total[..., : len(self.sa)]
            total[..., : len(self.sa)] = shared + mine if add else mine
            return total

        step = None
        if steps[0] is not None and steps[1] is not None:
            step = SecondStep(
                pooled(steps[0].sam, steps[1].sam, add=False),
                pooled(steps[0].second, steps[1].second),
                pooled(steps[0].both, steps[1].both),
            )
        hits, nb = pooled(self.hits, other.hits), pooled(self.nb, other.nb)
        sa = pooled(self.sa, other.sa, add=False)
        return Counts(hits, nb, sa, self.names, two_step=step, runs=runs, _fractional=True)

    def __radd__(self, other: object) -> Counts:
        """Let `sum` start from 0."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def _design(self) -> Floats:
        step = self.two_step
        return self.sa if step is None else np.column_stack([self.sa, step.sam])

    def to_frame(self) -> pd.DataFrame:
        """One row per hypothesis and scale, with columns `sa`, `nb` and `hits`."""
        columns = {
            "sa": np.tile(self.sa, len(self)),
            "nb": np.tile(self.nb, len(self)),
            "hits": self.hits.ravel(),
        }
        return pd.DataFrame(columns, index=pd.Index(self.names, name="name").repeat(len(self.sa)))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Each hypothesis's bootstrap probability against the scale."""
        from matplotlib.ticker import LogLocator

        ax = axes(ax)
        order = np.argsort(self.sa)
        ax.set_prop_cycle(color=group_colours(len(self)))
        lines = ax.plot(self.sa[order], self.bp[:, order].T, "o-", markersize=4)
        ax.set(xscale="log", xlabel="σ²", ylabel="Bootstrap probability", ylim=(-0.02, 1.02))
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.minorticks_off()
        name_lines(ax, lines, self.names)
        return ax

    def _table(self) -> Table:
        notes = notes_of(self.runs)
        return Table("Multiscale bootstrap counts", self.to_frame(), notes=notes)

    def _describe(self) -> Description:
        warnings = warnings_of(self.runs)
        picture = Picture("The bootstrap probabilities at each scale.", self.plot)
        methods = design_text(self.sa, self.nb, self.runs)
        return Description(methods, ("shimodaira2002",), warnings, pictures=(picture,))


def name_lines(ax: Axes, lines: list[Any], names: tuple[str, ...]) -> None:
    """Add a legend, if there are several lines, and few enough to tell apart."""
    if 1 < len(names) <= _MOST_IN_LEGEND:
        legend(ax, lines, names, frameon=False)


def design_text(sa: Floats, nb: Ints, runs: Sequence[Run]) -> str:
    """The scales, replicates and seeds in words."""
    low, high = nb.min(), nb.max()
    replicates = f"{low:,}" if low == high else f"{low:,} to {high:,}"
    design = (
        f"The multiscale bootstrap used {len(sa)} scales from σ² = {sa.min():.3g} "
        f"to {sa.max():.3g}, with {replicates} replicates each."
    )
    return with_runs(design, runs)


def check_same_names(first: tuple[str, ...], second: tuple[str, ...]) -> None:
    if unmatched := sorted(set(first) ^ set(second)):
        raise InputError(
            f"runs can be added only if they have the same names; one lacks {listing(unmatched)}"
        )


def scale_places(first: Floats, second: Floats) -> Ints:
    """Where each scale of `second` goes: onto an equal one of `first`, or after them all."""
    free = np.ones(len(first), dtype=bool)
    places, end = [], len(first)
    for scale in second:
        equal = np.isclose(first, scale, rtol=1e-12, atol=0).reshape(len(first), -1).all(axis=1)
        if (matches := np.flatnonzero(equal & free)).size:
            places.append(int(matches[0]))
            free[matches[0]] = False
        else:
            places.append(end)
            end += 1
    return np.array(places, dtype=np.int64)


def checked_scales(sa: object) -> Floats:
    scales = np.atleast_1d(finite_array("sa", sa))
    if scales.ndim != 1 or not scales.size or (scales <= 0).any():
        raise unexpected("sa", "a sequence of positive scales σ² = n/n′", sa)
    return scales


def checked_steps(sa: object) -> Floats:
    """`sa` as rows × steps, with each row's unused steps (0) last. A flat `sa` has one step."""
    scales = finite_array("sa", sa)
    if scales.ndim < 2:
        scales = scales.reshape(-1, 1)
    if scales.ndim != 2 or not scales.size or scales.shape[1] > MOST_STEPS:
        raise unexpected(
            "sa", f"rows × steps, with 1 to {MOST_STEPS} steps (is it transposed?)", sa
        )
    if (scales < 0).any() or not scales.any(axis=1).all():
        raise unexpected("sa", "positive scales σ² = n/n′ in each row, and 0 for unused steps", sa)
    scales = np.take_along_axis(scales, np.argsort(scales == 0, axis=1, kind="stable"), axis=1)
    return scales[:, scales.any(axis=0)]


def checked_replicates(nb: object, n_scales: int) -> Ints:
    replicates = np.atleast_1d(finite_array("nb", nb))
    if replicates.shape not in ((1,), (n_scales,)):
        raise unexpected("nb", f"one number, or one for each of the {n_scales} scales", nb)
    if ((replicates < 1) | (replicates > 2**53) | (replicates % 1 != 0)).any():
        raise unexpected("nb", "positive whole numbers of replicates", nb)
    return np.broadcast_to(replicates, n_scales).astype(np.int64)


def hypotheses_by_scales(argument: str, values: object, n_scales: int) -> Floats:
    table = np.atleast_2d(finite_array(argument, values))
    if table.ndim != 2 or table.shape[1] != n_scales or not len(table):
        transposed = table.ndim == 2 and len(table) == n_scales
        raise InputError(
            f"{argument} must be hypotheses × scales, with {n_scales} columns to match sa; "
            f"got shape {table.shape}" + (". It may be transposed" if transposed else "")
        )
    return table


def with_names(values: Any, argument: str) -> Any:
    """A table or a vector of polars, Arrow or xarray as pandas. Anything else stays as it is."""
    if isinstance(values, np.ndarray | pd.DataFrame):  # the usual case, once per replicate
        return values
    converted = labelled(values, argument)
    return as_frame(values, argument) if isinstance(converted, pd.DataFrame) else converted


def row_names(values: object) -> Iterable[object] | None:
    if isinstance(values, pd.DataFrame) and not isinstance(values.index, pd.RangeIndex):
        return values.index
    if isinstance(values, pd.Series) and isinstance(values.name, str):
        return [values.name]
    return None


def tidy_hits(hits: Floats) -> NDArray[Any]:
    """Whole numbers where `hits` differ from them by rounding error only."""
    whole = np.rint(hits)
    return whole.astype(np.int64) if np.allclose(hits, whole, rtol=1e-12, atol=0) else hits


def positions(names: tuple[str, ...], key: Any) -> Ints:
    """Rows for a name, a position, a slice, a mask or a sequence of names or positions."""
    rows = np.arange(len(names))
    if not isinstance(key, slice):
        key = np.atleast_1d(np.asarray(key))
        if key.dtype.kind in "UO":
            found = pd.Index(names).get_indexer(key)
            if (found < 0).any():
                raise InputError(
                    f"no hypothesis is named {listing(key[found < 0])}; there are {listing(names)}"
                )
            key = found
        elif not key.size:
            key = rows[:0]
    if not len(rows := rows[key]):
        raise InputError("the selection holds no hypothesis")
    return rows


def checked_names(
    names: Iterable[object] | None, n_rows: int, what: str = "hypotheses"
) -> tuple[str, ...]:
    if names is None:
        names = range(1, n_rows + 1)
    labels = (names,) if isinstance(names, str) else tuple(map(str, labelled(names)))
    if len(labels) != n_rows:
        raise InputError(f"names must name all {n_rows} {what}; got {len(labels)} names")
    if len(set(labels)) != n_rows:
        repeated = [name for name, times in Counter(labels).items() if times > 1]
        raise InputError(f"names must be distinct; repeated: {listing(repeated)}")
    return labels


def _refuse_proportions(hits: NDArray[Any], nb: Ints) -> None:
    if hits.dtype.kind == "f" and hits.max() <= 1 < nb.max():
        raise InputError(
            "hits must be counts, and these look like proportions: none is above 1. "
            "For proportions use sbfit(bp, nb, sa)"
        )


def _check_hits(hits: Floats, nb: Ints, names: tuple[str, ...]) -> None:
    outside = (hits < 0) | (hits > nb)
    if outside.any():
        row, scale = np.argwhere(outside)[0]
        raise InputError(
            f"hits must lie between 0 and nb; {names[row]!r} has {hits[row, scale]:g} "
            f"of {nb[scale]} at scale number {scale + 1}"
        )

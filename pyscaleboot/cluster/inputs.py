"""Checks of the table to be clustered, with errors that name the columns at fault."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from pyscaleboot.cluster import methods
from pyscaleboot.core.arguments import Bools, Floats, Ints, finite_array, unexpected
from pyscaleboot.core.errors import InputError, listing, warn
from pyscaleboot.resampling.rows import MOST_DRAWS
from pyscaleboot.roles.columns import shape_phrase
from pyscaleboot.roles.frames import as_frame as as_frame
from pyscaleboot.roles.frames import attrs_of
from pyscaleboot.roles.headers import made_distinct

AXES = ("columns", "rows")
DROP_THEM = "drop_constant=True leaves them out"
_NUMBERS = {"floating", "integer", "mixed-integer-float", "decimal", "boolean", "empty"}


def other_axis(axis: str) -> str:
    return AXES[1 - AXES.index(axis)]


@dataclass(frozen=True)
class Objects:
    """Observations × objects, whichever way round the user's table was."""

    values: Floats
    noun: str  # what the objects were in the user's table: "columns" or "rows"
    table: pd.DataFrame  # as it was given
    places: Ints  # the positions of the objects in that table
    observation_places: Ints
    names: tuple[str, ...] | None = None  # of all objects of that table, if not its own labels

    @property
    def other_noun(self) -> str:
        return other_axis(self.noun)

    @property
    def given_shape(self) -> tuple[int, int]:
        """The numbers of observations and of objects in the table as it was given."""
        return len(self.given_axis(self.other_noun)), len(self.given_axis(self.noun))

    @cached_property
    def labels(self) -> tuple[str, ...]:
        if self.names is None:
            return tuple(map(str, self.given_axis(self.noun)[self.places].tolist()))
        return tuple(self.names[place] for place in self.places)

    @property
    def observations(self) -> pd.Index:
        return self.given_axis(self.other_noun)[self.observation_places]

    def given_axis(self, axis: str) -> pd.Index:
        return self.table.columns if axis == "columns" else self.table.index

    def to_frame(self) -> pd.DataFrame:
        """Observations × objects, with the table's own labels."""
        return pd.DataFrame(self.values, self.observations, self.given_axis(self.noun)[self.places])

    def along(self, axis: str) -> Objects:
        """A view of the same numbers in which the table's `axis` makes the columns."""
        if axis == self.noun:
            return self
        return Objects(self.values.T, axis, self.table, self.observation_places, self.places)

    def only(self, kept: Ints) -> Objects:
        return replace(self, values=self.values[:, kept], places=self.places[kept])

    def only_observations(self, kept: Ints) -> Objects:
        places = self.observation_places[kept]
        return replace(self, values=self.values[kept], observation_places=places)

    def with_distinct_labels(self) -> Objects:
        if not attrs_of(self.table).get("checked"):
            distinct_labels(self.labels, f"the names of the {self.noun}")
            return self
        # These are a file's labels, which the user cannot easily change.
        given = list(map(str, self.given_axis(self.noun).tolist()))
        return replace(self, names=tuple(made_distinct(given, self.noun)))

    def refuse(self, which: Bools | np.bool_, fault: str, remedy: str = "") -> None:
        if which.any():
            names = listing(self.labels[j] for j in np.flatnonzero(which))
            ending = f". {remedy}" if remedy else ""
            raise InputError(f"these {self.noun} {fault}: {names}{ending}")


def objects_in(frame: pd.DataFrame, cluster: str) -> Objects:
    """A copy of the numbers of `frame`, with the objects as columns."""
    n_rows, n_columns = frame.shape
    columns = Objects(numbers_in(frame), "columns", frame, np.arange(n_columns), np.arange(n_rows))
    columns.refuse(np.isinf(columns.values).any(axis=0), "hold infinite values")
    return columns.along(cluster)


def distinct_labels(labels: Iterable[object], what: str) -> tuple[str, ...]:
    names = tuple(map(str, labels))
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(f"{what} must be distinct; repeated: {listing(repeated)}")
    return names


def check_for_distance(objects: Objects, name: str, use_cor: str) -> None:
    """Refuse a table on which the named distance is bound to be undefined."""
    metric, values, missing = methods.DISTANCES[name], objects.values, np.isnan(objects.values)
    if metric.missing == "refused":
        objects.refuse(missing.any(axis=0), f"have missing values, which {name!r} does not allow")
    elif metric.drops_rows(use_cor):
        values = values[~missing.any(axis=1)]
        if len(values) < 2:
            objects.refuse(
                missing.any(axis=0),
                f"have missing values that leave fewer than 2 complete {objects.other_noun}",
            )
        if metric.missing == "all" and (lost := len(missing) - len(values)):
            warn(f"{name!r} leaves out the {lost:,} {objects.other_noun} with a missing value")
    elif metric.missing == "use_cor" and use_cor != methods.PAIRWISE:
        fault = f"have missing values, which use_cor={use_cor!r} does not allow"
        objects.refuse(missing.any(axis=0), fault)
    if metric.undefined_for == "constant":
        remedy = DROP_THEM if is_constant(objects.values).any() else ""
        objects.refuse(is_constant(values), "are constant, so they have no correlation", remedy)
    elif metric.undefined_for == "zero":
        objects.refuse(~values.any(axis=0), "are all zero, so they have no correlation", DROP_THEM)


def undefined_distances(objects: Objects, distances: Floats) -> InputError:
    """The error for a table whose own tree cannot be built."""
    p = len(objects.labels)
    bad = np.flatnonzero(~np.isfinite(distances))
    if not len(bad):
        return InputError("the distances are too large to link; rescale the data")
    ends = np.cumsum(np.arange(p - 1, 0, -1))
    first = np.searchsorted(ends, bad[:3], side="right")
    pairs = list(zip(first, bad[:3] - ends[first] + p, strict=True))
    names = "; ".join(f"{objects.labels[i]!r} and {objects.labels[j]!r}" for i, j in pairs)
    more = f"; and {len(bad) - 3:,} more pairs" if len(bad) > 3 else ""
    shared = objects.values[:, pairs[0]]
    shared = shared[~np.isnan(shared).any(axis=1)]
    cause = ""
    if len(shared) < 2:
        cause = f". They share {'only one of the' if len(shared) else 'no'} complete "
        cause += objects.other_noun
    elif not shared.any():
        cause = f". Both are zero on all the {objects.other_noun} that they share"
    elif is_constant(shared).any():
        cause = f". One is constant on the {objects.other_noun} that they share"
    elif np.abs(shared).max() > 1e150:
        cause = ". Their values are too large; rescale the data"
    return InputError(f"the distance is undefined between the {objects.noun} {names}{more}{cause}")


def source_line(frame: pd.DataFrame, cluster: str, whole: bool = True) -> str | None:
    """The reader's line about the file behind `frame`, with what is clustered and resampled.

    `whole` says that preparing the table will leave nothing out.
    """
    if not isinstance(line := attrs_of(frame).get("read"), str):
        return None
    if f" {shape_phrase(*frame.shape)};" not in line:
        line += f" It was then changed, to {shape_phrase(*frame.shape)}."
    sizes = dict(zip(AXES, frame.shape[::-1], strict=True))
    other = other_axis(cluster)
    if not whole:
        return f"{line} The {cluster} are clustered, and the {other} are resampled."
    return (
        f"{line} The {sizes[cluster]:,} {cluster} are clustered, and the {sizes[other]:,} {other} "
        "are resampled."
    )


def sample_sizes(r: object, n: int, noun: str = "observations") -> Ints:
    """The distinct values of ⌊n·r⌋, in the order given. A single one becomes n, as in R."""
    ratios = np.atleast_1d(finite_array("r", r))
    sizes = np.floor(n * ratios)
    if ratios.ndim != 1 or not ratios.size or sizes.min() < 1 or sizes.max() > MOST_DRAWS:
        expected = f"relative sample sizes that draw 1 to {MOST_DRAWS:,} of the {n:,} {noun}"
        raise unexpected("r", expected, r)
    sizes = pd.unique(sizes.astype(np.int64))
    return np.array([n]) if len(sizes) == 1 else sizes


def leaves_named(labels: tuple[str, ...], members: object) -> tuple[int, ...]:
    """The positions of a set of at least two labels."""
    if isinstance(members, str) or not isinstance(members, Iterable):
        raise unexpected("a set", "a collection of labels", members)
    names, position = {str(member) for member in members}, {x: j for j, x in enumerate(labels)}
    if unknown := sorted(names - position.keys()):
        raise InputError(f"no leaf is named {listing(unknown)}; there are {listing(labels)}")
    if len(names) < 2:
        raise unexpected("a set", "at least two labels", members)
    return tuple(sorted(position[name] for name in names))


def numbers_in(frame: pd.DataFrame) -> Floats:
    text = [
        str(frame.columns[j])
        for j, dtype in enumerate(frame.dtypes)
        if dtype.kind not in "biuf" and infer_dtype(frame.iloc[:, j]) not in _NUMBERS
    ]
    if text:
        raise InputError(
            f"these columns are not numeric: {listing(text)}. Drop them, or make one the index. "
            "read_table(..., numeric=True) leaves such columns out"
        )
    if any(dtype.kind == "O" for dtype in frame.dtypes):
        frame = frame.where(frame.notna(), np.nan)
    return frame.to_numpy(np.float64, copy=True, na_value=np.nan)


def is_constant(values: Floats) -> Bools:
    """For each column, whether it has no two different values."""
    return ~(np.fmax.reduce(values, axis=0) > np.fmin.reduce(values, axis=0))

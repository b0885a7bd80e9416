"""What a replicate draws: rows, groups of rows or blocks, how many, and from which strata."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pyscaleboot.core.arguments import Floats, Ints, unexpected, whole_number
from pyscaleboot.core.errors import InputError, listing, warn
from pyscaleboot.counts import checked_scales
from pyscaleboot.roles.frames import labelled
from pyscaleboot.runs import Run

MOST_DRAWS = 2**31 - 1  # indices and weights are 32-bit, as in R
Labels = ArrayLike | Mapping[Any, Any] | str


@dataclass(frozen=True, eq=False)
class Units:
    """The independent parts of a table, which are drawn whole: its rows, or groups of them.

    A block of consecutive rows is one kind of group.

    Attributes
    ----------
    count
        The number of units.
    groups
        For each row, the number of its group, from 0. None if each row is a unit.
    strata
        For each unit, the number of its stratum, from 0. None if all are drawn from together.
    phrase
        The units in words. It is empty for rows without strata.
    grouped
        Whether a unit stands for several observations, even if the table holds only their sum.
    block_length
        The number of rows in a block, if the groups are blocks.
    labels
        For each unit, its label in `resample_by`, if that was given.
    """

    count: int
    groups: Ints | None = None
    strata: Ints | None = None
    phrase: str = ""
    grouped: bool = False
    block_length: int | None = None
    labels: pd.Index | None = None

    @classmethod
    def of(
        cls,
        n: int,
        index: pd.Index | None = None,
        *,
        resample_by: Labels | None = None,
        block_length: int | None = None,
        strata: Labels | None = None,
        kept: ArrayLike | None = None,
        noun: str = "rows",
        group_noun: str | None = None,
    ) -> "Units":
        """The units that a user's arguments ask for, in a table of `n` rows named by `index`.

        `kept` has the positions of the rows that the analysis goes on with. `noun` is the word
        for rows, and `group_noun` that for groups, such as "genes".
        """
        if resample_by is not None and block_length is not None:
            raise InputError(
                "give resample_by or block_length, not both. For blocks within each of several "
                "series, give block_length and label the series with strata"
            )
        table = _Table(n, index, np.arange(n) if kept is None else np.asarray(kept), noun)
        stratum_labels = None if strata is None else table.labels("strata", strata)
        row_strata = None if stratum_labels is None else _codes(stratum_labels)

        groups, words = np.arange(len(table.kept)), noun
        if resample_by is not None:
            labels = table.labels("resample_by", resample_by)
            groups, words = _codes(labels), f"groups of {noun}{_by(labels)}"
            if not groups.any():
                raise InputError(
                    f"resample_by must make two groups or more; all {noun} have the label "
                    f"{labels.tolist()[0]!r}, so every replicate would be the same"
                )
            if stratum_labels is not None:
                _require_nesting(labels, stratum_labels)
        elif block_length is not None:
            block_length = whole_number("block_length", block_length)
            groups = _blocks(len(groups), block_length, row_strata, noun)
            words = f"blocks of {block_length:,} consecutive {noun}"

        first_rows = np.unique(groups, return_index=True)[1]
        count = len(first_rows)
        if count < len(groups):
            units = cls(count, groups, None, f"{count:,} {group_noun or words}", True, block_length)
        elif group_noun is not None:
            units = cls(count, phrase=f"{count:,} {group_noun}", grouped=True)
        else:
            units = cls(count)
        if resample_by is not None:
            units = replace(units, labels=pd.Index(labels.iloc[first_rows]))
        if row_strata is not None:
            units = units._within(row_strata[first_rows], _by(stratum_labels), noun)
        for message in units.recorded_in(Run(0, "")).warnings():
            warn(message)
        return units

    def _within(self, strata: Ints, named: str, noun: str) -> "Units":
        n_strata = int(strata.max()) + 1
        if n_strata == 1:
            return replace(self, strata=strata)
        phrase = f"{self.phrase or f'{self.count:,} {noun}'} within {n_strata:,} strata{named}"
        if self.grouped and n_strata == self.count:
            raise InputError(
                f"with {phrase}, each stratum has a single group, so every replicate would be "
                "the same. Leave out strata, or give wider ones"
            )
        return replace(self, strata=strata, phrase=phrase)

    @cached_property
    def sizes(self) -> Ints:
        """The number of rows in each unit."""
        return np.ones(self.count, np.int64) if self.groups is None else np.bincount(self.groups)

    @cached_property
    def _rows_by_group(self) -> tuple[Ints, Ints]:
        """The rows, group after group, and the place at which each group begins."""
        assert self.groups is not None
        starts = np.cumsum(self.sizes) - self.sizes
        return np.argsort(self.groups, kind="stable"), starts

    def sums(self, values: NDArray[Any]) -> NDArray[Any]:
        """The sums of `values` over the rows of each unit."""
        if self.groups is None:
            return values
        order, starts = self._rows_by_group
        in_order = bool((np.diff(self.groups) >= 0).all())  # which spares a copy
        return np.add.reduceat(values if in_order else values[order], starts, axis=0)

    def rows_in(self, drawn: NDArray[Any]) -> NDArray[Any]:
        """The rows of the units that one replicate drew, unit after unit."""
        if self.groups is None:
            return drawn
        order, starts = self._rows_by_group
        sizes = self.sizes[drawn]
        shifts = starts[drawn] - (np.cumsum(sizes) - sizes)
        return order[np.repeat(shifts, sizes) + np.arange(sizes.sum())]

    def recorded_in(self, run: Run) -> Run:
        """The run, with a record of these units."""
        if not self.phrase:
            return run
        shares = self.sizes / self.sizes.sum()
        return replace(
            run,
            unit=self.phrase,
            effective_groups=round(1 / float(shares @ shares), 1) if self.grouped else None,
            groups=self.count if self.grouped else None,
            block_length=self.block_length,
            strata=None if self.strata is None else int(self.strata.max()) + 1,
        )


class Rows:
    """Resampling with replacement from `n` units, which are rows unless there are `groups`.

    Sizes, scales, strata and cells all count units.

    Parameters
    ----------
    units
        The units, or a number of rows.
    sizes
        n′ per scale, which any strata share in proportion, or scales × strata.
    r_call
        The R function whose draws an `RSeed` repeats: "sample" or "rmultinom". There may
        be one per scale.
    cells
        For each unit, the column of the weights that counts its draws.
    strata
        For each unit, the number of its stratum, from 0, where `units` is a number.
    """

    def __init__(
        self,
        units: Units | int,
        sizes: ArrayLike,
        r_call: str | Sequence[str] = "sample",
        cells: ArrayLike | None = None,
        strata: Ints | None = None,
    ) -> None:
        self.units = units if isinstance(units, Units) else Units(int(units), strata=strata)
        self.n, self.groups, self.strata = self.units.count, self.units.groups, self.units.strata
        self.n_rows = self.n if self.groups is None else len(self.groups)
        self.stratum_sizes: Ints = (
            np.array([self.n]) if self.strata is None else np.bincount(self.strata)
        )
        self.sizes: Ints = np.array(sizes, dtype=np.int64).reshape(len(np.asarray(sizes)), -1)
        if np.ndim(sizes) == 1 and self.strata is not None:
            shares = np.rint(self.sizes * self.stratum_sizes / self.n)
            self.sizes = np.maximum(1, shares).astype(np.int64)
        self.r_calls = (r_call,) * len(self.sizes) if isinstance(r_call, str) else tuple(r_call)
        self.cells = None if cells is None else np.asarray(cells, dtype=np.int32)
        self.totals: Ints = self.sizes.sum(axis=1)
        self.width = self.n if self.cells is None else int(self.cells.max()) + 1
        # The kernels check no bounds.
        if not 1 <= self.n <= MOST_DRAWS or self.sizes.min() < 1 or self.totals.max() > MOST_DRAWS:
            raise InputError(f"a replicate must draw 1 to {MOST_DRAWS:,} rows from as many at most")
        if self.sizes.shape[1] != len(self.stratum_sizes) or self.stratum_sizes.min() < 1:
            raise ValueError("sizes must have a column for each stratum, and none may be empty")
        if self.cells is not None and (self.cells.shape != (self.n,) or self.cells.min() < 0):
            raise ValueError("cells must give each row a column")

    @classmethod
    def at_scales(
        cls,
        units: Units | int,
        sa: ArrayLike,
        strata: ArrayLike | None = None,
        r_call: str = "rmultinom",
        cells: ArrayLike | None = None,
    ) -> "Rows":
        """n′ = round(n/σ²), with halves to even. Each stratum keeps at least one unit.

        `strata` has a label for each row, where `units` is a number of rows. Runs do not name
        such strata.
        """
        scales = checked_scales(sa)
        if not isinstance(units, Units):
            units = replace(Units.of(units, strata=strata), phrase="")
        n, noun = units.count, "groups" if units.grouped else "rows"
        for scale in scales:
            if not 0.5 < n / float(scale) <= MOST_DRAWS:
                raise InputError(
                    f"sa must leave from 1 to {MOST_DRAWS:,} {noun} in a replicate; "
                    f"σ² = {scale:g} with {n:,} {noun} asks for {n / float(scale):.3g}"
                )
        sizes = np.array([n]) if units.strata is None else np.bincount(units.strata)
        return cls(units, np.maximum(1, np.rint(sizes / scales[:, None])), r_call, cells)

    @property
    def sa(self) -> Floats:
        """The scales that the whole-number sizes really give."""
        return self.n / self.totals

    @property
    def is_simple(self) -> bool:
        """Whether all units are drawn from together, and each is counted in its own column."""
        return self.strata is None and self.cells is None

    @property
    def narrowest_weights(self) -> type:
        """A type that holds any weight. At 16 draws per unit, 256 have a chance below 1e-200."""
        is_sparse = self.cells is None and (self.sizes <= 16 * self.stratum_sizes).all()
        return np.uint8 if is_sparse else np.int32

    @cached_property
    def members(self) -> NDArray[np.int32]:
        """The units, stratum after stratum."""
        order = np.arange(self.n) if self.strata is None else np.argsort(self.strata, kind="stable")
        return order.astype(np.int32)

    @cached_property
    def by_stratum(self) -> list[Ints]:
        """The units of each stratum."""
        return np.split(self.members.astype(np.int64), self.stratum_sizes.cumsum()[:-1])

    @cached_property
    def columns(self) -> NDArray[np.int32]:
        """The column of the weights for each of `members`."""
        return self.members if self.cells is None else self.cells[self.members]

    def definition(self) -> tuple[object, ...]:
        """What a checkpoint compares. Without groups it is what the first release recorded."""
        drawn = self.n, self.sizes, self.r_calls, self.cells, self.strata
        return drawn if self.groups is None else (*drawn, self.groups)


@dataclass(frozen=True, eq=False)
class _Table:
    """The rows that labels are given for."""

    n: int
    index: pd.Index | None
    kept: Ints
    noun: str

    def labels(self, argument: str, given: Any) -> pd.Series:
        """A label for each kept row."""
        if isinstance(given, Mapping):
            given = pd.Series(given)
        elif (converted := labelled(given, argument)) is not given:
            given = converted
            if isinstance(given, pd.Series) and isinstance(given.index, pd.RangeIndex):
                given = pd.Index(given)  # it had no index of its own, so it goes by position
        if isinstance(given, str):
            given = self._level(argument, given)
        elif isinstance(given, pd.Series) and self._goes_by_name(given):
            given = self._matched(argument, given)
        expected = f"one label for each of the {self.n:,} {self.noun}"
        try:
            labels = pd.Series(given) if np.ndim(given) == 1 else None
        except ValueError:  # lists of unequal lengths
            labels = None
        if labels is None or len(labels) != self.n:
            raise unexpected(argument, expected, given)
        labels = labels.iloc[self.kept]
        missing = labels.isna().to_numpy()
        if argument == "resample_by" and labels.dtype.kind == "O":
            missing = missing | (labels.astype(str).str.strip() == "").to_numpy()
        if missing.any():
            first = int(self.kept[missing.argmax()])
            place = f"position {first}"
            if self.index is not None and not isinstance(self.index, pd.RangeIndex):
                place = f"the label of {self.index[first : first + 1].tolist()[0]!r}"
            others = f", and {missing.sum() - 1:,} more" if missing.sum() > 1 else ""
            every = self.noun.removesuffix("s")
            raise InputError(f"{argument} must label every {every}; {place} is missing{others}")
        return labels

    def _level(self, argument: str, name: str) -> pd.Index:
        levels = [] if self.index is None else [x for x in self.index.names if x is not None]
        if self.index is None or name not in levels:
            expected = f"one label for each of the {self.n:,} {self.noun}"
            if levels:
                expected += f", or the name of a level of the index ({listing(levels)})"
            raise unexpected(argument, expected, name)
        return self.index.get_level_values(name)

    def _goes_by_name(self, labels: pd.Series) -> bool:
        """A Series goes by position only if it, or the table, has no names to match."""
        if self.index is None or labels.index.equals(self.index):
            return False
        if labels.index.name is not None and labels.index.name in self.index.names:
            return True
        unnamed = isinstance(labels.index, pd.RangeIndex) or isinstance(self.index, pd.RangeIndex)
        return not unnamed or bool(self.index.to_flat_index().isin(labels.index).any())

    def _matched(self, argument: str, labels: pd.Series) -> pd.Series:
        assert self.index is not None
        if labels.index.has_duplicates:
            twice = labels.index[labels.index.duplicated()].unique()
            raise InputError(
                f"{argument} is matched to the {self.noun} by its index, which repeats "
                f"{listing(twice)}. To match by position, pass its .to_numpy()"
            )
        names = self.index
        if labels.index.name is not None and labels.index.name in names.names:
            names = names.get_level_values(labels.index.name)
        places = labels.index.to_flat_index().get_indexer(names.to_flat_index())
        if (absent := places[self.kept] < 0).any():
            raise InputError(
                f"{argument} is matched to the {self.noun} by its index, which lacks "
                f"{listing(names[self.kept][absent].unique())}. Add their labels or, to match by "
                "position, pass its .to_numpy()"
            )
        return labels.iloc[places]


def _codes(labels: pd.Series) -> Ints:
    """Numbers from 0, in the order in which the labels first appear."""
    return pd.factorize(labels)[0].astype(np.int64)


def _by(labels: pd.Series | None) -> str:
    return f" (by {labels.name})" if labels is not None and isinstance(labels.name, str) else ""


def _require_nesting(groups: pd.Series, strata: pd.Series) -> None:
    pairs = pd.DataFrame({"group": groups.to_numpy(), "stratum": strata.to_numpy()})
    pairs = pairs.drop_duplicates()
    if len(split := pairs["group"][pairs["group"].duplicated()]):
        group = split.tolist()[0]
        raise InputError(
            f"each group must lie within one stratum, and the group {group!r} lies in "
            f"{listing(pairs['stratum'][pairs['group'] == group])}. If it is one group, leave out "
            "strata. If these are different groups, give them different labels"
        )


def _blocks(n: int, length: int, strata: Ints | None, noun: str) -> Ints:
    """Each row's block. Blocks do not overlap, and the last of a stratum may be short."""
    if length >= n:
        raise InputError(
            f"block_length must be less than the {n:,} {noun}, to make two blocks or more; "
            f"got {length:,}"
        )
    if strata is None:
        return np.arange(n) // length
    place_in_stratum = pd.Series(strata).groupby(strata).cumcount().to_numpy()
    return _codes(pd.Series(strata * n + place_in_stratum // length))

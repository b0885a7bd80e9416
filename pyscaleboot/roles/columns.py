"""Which columns of numbers are not measurements.

A column is left out only on strong evidence: a telling name with values that agree, an exact sum
or count of the rows, or distinct whole numbers in a first column when nothing else labels the rows.
A name alone decides nothing, since a table of word counts may have a column called "total". Values
that merely look unusual earn a warning at most.
"""

import re
from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import Bools, Floats
from pyscaleboot.core.errors import counted
from pyscaleboot.roles import headers
from pyscaleboot.roles.totals import summaries, tallies


class Role(Enum):
    DATA = auto()
    LABEL = auto()
    IDENTIFIER = auto()
    ANNOTATION = auto()
    TOTAL = auto()
    UNWANTED = auto()


class Verdict(NamedTuple):
    """What a row or column is. A verdict that is not `sure` deserves a warning."""

    role: Role
    reason: str = ""  # completes "it holds …"
    sure: bool = False
    by_name: bool = True  # False if the values alone gave it away


MAYBE_TOTAL = Verdict(Role.DATA, "what may be a total of more columns than these")
_MAYBE_IDENTIFIERS = Verdict(Role.DATA, "what may be identifiers")
_MAYBE_GROUPS = Verdict(Role.DATA, "what may be the numbers of groups")
_GROUPS = Verdict(Role.ANNOTATION, "the numbers of groups")
_PROPERTY = Verdict(Role.ANNOTATION, "a property of each row, unlike the samples")
_SAMPLE_ROWS, _SAMPLE_CELLS, _NEIGHBOURS = 1000, 2_000_000, 40


def judge_columns(
    names: Sequence[str], values: Floats, among: list[int], labelled: bool = False
) -> dict[int, Verdict]:
    """A verdict on each of the columns `among` that is not clearly data.

    `names` has every header of the table. `values` has a column for each of `among`. `labelled`
    says that something else names the rows.
    """
    table = _Table([names[j] for j in among], values, starts_table=among[:1] == [0])
    verdicts = _annotations(table, any(name in headers.CHROMOSOME for name in names))
    verdicts |= {j: Verdict(Role.TOTAL, phrase) for j, phrase in tallies(table.names).items()}
    for j in table.telling:
        if j not in verdicts and (verdict := _by_its_name(_Column(table, j))):
            verdicts[j] = verdict

    def rest() -> list[int]:
        return [j for j in range(len(among)) if j not in verdicts]

    verdicts |= _totals(table, rest())
    if unnamed := _by_their_values(table, rest(), labelled):
        verdicts |= unnamed
        verdicts |= _totals(table, rest())  # which those had hidden
    data = rest()
    for j in data:
        if table.names[j] in headers.SUM and _bounds_the_rest(table.sample, j, data):
            verdicts[j] = MAYBE_TOTAL
    return {among[j]: verdict for j, verdict in sorted(verdicts.items())}


class _Table:
    """Evidence about all the columns at once, from rows spread over the whole table."""

    def __init__(self, names: list[str], values: Floats, starts_table: bool) -> None:
        self.names, self.values, self.starts_table = names, values, starts_table
        wanted = np.clip(_SAMPLE_CELLS // max(1, len(names)), 30, _SAMPLE_ROWS)
        sample = values[:: -(-len(values) // wanted)]
        self.sample = np.where(np.abs(sample) < 1e100, sample, np.nan)
        present = ~np.isnan(self.sample)
        self.whole: Bools = np.asarray(present.any(axis=0) & ~(self.sample % 1 > 0).any(axis=0))
        self.natural: Bools = self.whole & ~(self.sample < 0).any(axis=0)
        sizes = pd.DataFrame(np.abs(self.sample))
        self.size = sizes.where(sizes > 0).median().fillna(0).to_numpy()
        self.telling = [j for j, name in enumerate(names) if name in headers.TELLING]
        self.ordinary = sorted(set(range(len(names))) - set(self.telling))

    def named(self, kind: headers.Headers) -> list[int]:
        return [j for j in self.telling if self.names[j] in kind]

    def has_siblings(self, j: int) -> bool:
        """Whether other headers differ from this one only by a number, as those of samples do."""
        from_r = j == 0 and self.starts_table and self.names[j] == "X"  # for an empty header
        return self._stems[_stem(self.names[j])] > 1 and not from_r

    @cached_property
    def _stems(self) -> Counter[str]:
        """Headers that only give a position, such as V3 for the third column, say nothing."""
        return Counter(
            _stem(name)
            for j, name in enumerate(self.names)
            if name.removeprefix("V") not in ("", str(j), str(j + 1))
        )


def _stem(name: str) -> str:
    """A header without its numbers, and without a last letter that stands alone."""
    return re.sub(r"\d+|(?<![^_])[a-z]$", "", "_".join(headers.words_of(name)))


class _Column:
    """Evidence about one column: what its values are like, and how it compares with `others`.

    Those are the columns that are taken for measurements: by default, all with ordinary names.
    """

    def __init__(self, table: _Table, j: int, others: list[int] | None = None) -> None:
        self._table, self._j = table, j
        others = others or table.ordinary or [k for k in range(len(table.names)) if k != j]
        self._others = others[:: max(1, len(others) // _NEIGHBOURS)]
        self.name, self.is_first = table.names[j], j == 0 and table.starts_table
        self.values = table.values[~np.isnan(table.values[:, j]), j]
        self.is_natural = bool(table.natural[j])  # whole numbers from 0 up

    @cached_property
    def distinct_share(self) -> float:
        return len(pd.unique(self.values)) / max(1, len(self.values))

    def ascends(self, least_rows: int = 6) -> bool:
        return len(self.values) >= least_rows and bool((self.values[1:] > self.values[:-1]).all())

    def counts_rows(self, least_rows: int) -> bool:
        """Whether it counts up by one, from 0 or 1."""
        values = self.values
        rises = self.is_natural and self.ascends(least_rows)
        return rises and bool(values[0] < 2 and values[-1] - values[0] == len(values) - 1)

    @property
    def is_consecutive(self) -> bool:
        """Whether it has each number of a range once, in any order."""
        n = len(self.values)
        enough = n >= 8 or self.ascends(5)
        return enough and self.distinct_share == 1 and bool(np.ptp(self.values) == n - 1)

    @property
    def repeats_in_order(self) -> bool:
        """Whether a few numbers each fill one run of rows, or take turns."""
        values = self.values
        levels, sizes = np.unique(values, return_counts=True)
        k = len(levels)
        if not self.is_natural or len(values) < 6 or not 2 <= k <= len(values) / 2:
            return False
        in_runs = np.count_nonzero(np.diff(values)) == k - 1
        in_turn = len(values) >= 3 * k and (values[k:] == values[:-k]).all()
        no_chance = k > 5 or sizes.min() >= (2 if self.numbers_levels else 3)
        return bool((in_runs and no_chance) or in_turn)

    @property
    def numbers_levels(self) -> bool:
        """Whether its values are 1, 2, …, k or 0, 1, …, k, and repeat."""
        if not self.is_natural or len(self.values) < 6 or self.distinct_share > 0.5:
            return False
        levels = np.unique(self.values)
        return bool(levels[0] <= 1 and np.ptp(levels) == len(levels) - 1 > 0)

    @property
    def has_siblings(self) -> bool:
        return self._table.has_siblings(self._j)

    @property
    def times_larger(self) -> float:
        """Its typical size, over that of the largest of the others."""
        sizes = self._table.size
        return float(sizes[self._j] / sizes[self._others].max(initial=1e-100))

    @property
    def is_alone_whole(self) -> bool:
        whole, comparable = self._table.whole, self._others and len(self._table.sample) > 1
        return bool(comparable and whole[self._j] and whole[self._others].mean() < 0.25)

    @property
    def is_among_numbered(self) -> bool:
        """Whether the others have headers like S1, S2, S3."""
        siblings = list(map(self._table.has_siblings, self._others))
        return sum(siblings) > max(2, 0.6 * len(siblings)) or siblings == [True, True]

    @property
    def is_among_like_sizes(self) -> bool:
        """Whether the others are of one size, as samples are and variables seldom are."""
        low, high = np.quantile(self._table.size[self._others], [0.1, 0.9])
        return len(self._others) > 2 and bool(high <= 10 * low)

    @cached_property
    def _correlations(self) -> tuple[float, float]:
        """Of ranks: of this column with the others' sum, and the same for a typical other."""
        sample = self._table.sample
        if not self._others or len(sample) < 5:
            return 0.0, 0.0
        ranks = pd.DataFrame(sample[:, [self._j, *self._others]]).rank(pct=True)
        centred = (ranks - ranks.mean()).fillna(0).to_numpy()
        own, theirs = centred[:, :1], centred[:, 1:]
        consensus = theirs.sum(axis=1, keepdims=True)
        agreement = np.median(_cosines(theirs, consensus - theirs)) if len(sample) >= 8 else 0
        return float(_cosines(own, consensus)[0]), float(agreement)

    @property
    def follows(self) -> bool:
        """Whether it rises and falls with the others, as one sample does with the next."""
        beyond_chance = np.clip(2.6 / np.sqrt(len(self._table.sample)), 0.7, 0.92)
        return bool(self._correlations[0] > beyond_chance)

    @property
    def stands_apart(self) -> bool:
        """Whether the others rise and fall together, and it does not."""
        own, agreement = self._correlations
        least, gap = (0.6, 0.35) if len(self._table.sample) >= 12 else (0.8, 0.55)
        return agreement > max(least, own + gap)

    @property
    def is_beside_samples(self) -> bool:
        """Whether the others are like samples, by their headers or values, and it is not."""
        return self.stands_apart or (self.is_among_numbered and not self.follows)

    @property
    def is_unlike(self) -> bool:
        return self.is_alone_whole or self.stands_apart or self.times_larger > 20


def _cosines(a: Floats, b: Floats) -> Floats:
    return (a * b).sum(axis=0) / np.sqrt((a * a).sum(axis=0) * (b * b).sum(axis=0) + 1e-100)


def _identifiers(sure: bool) -> Verdict:
    return Verdict(Role.IDENTIFIER, "identifiers", sure)


def _by_its_name(column: _Column) -> Verdict | None:
    if column.name in headers.IDENTIFIER:
        return _under_a_name_like_id(column)
    if column.name in headers.TIME:
        labels = column.is_first and column.ascends() and not column.has_siblings
        return Verdict(Role.IDENTIFIER, "times", sure=True, by_name=False) if labels else None
    if column.name in headers.MAYBE_IDENTIFIER:
        if verdict := _under_a_name_like_plot(column):
            return verdict
        if column.repeats_in_order and len(np.unique(column.values)) > 2:  # two are yes and no
            return _GROUPS
    if column.name in headers.GROUP:
        if column.repeats_in_order:
            return _GROUPS
        if column.numbers_levels and column.is_alone_whole:
            return _MAYBE_GROUPS
    return None


def _under_a_name_like_id(column: _Column) -> Verdict | None:
    """Whole numbers are identifiers, unless they behave like the counts beside them."""
    if column.is_first and (column.ascends() or (column.is_natural and column.ascends(2))):
        return _identifiers(sure=True)
    if not column.is_natural:
        return None
    if column.counts_rows(2) or column.is_consecutive:
        return _identifiers(sure=True)
    in_order = column.repeats_in_order or column.ascends()
    if in_order or column.is_unlike:
        return _identifiers(sure=not column.follows or column.is_first or column.is_unlike)
    if column.distinct_share < 0.5 and np.mean(column.values == 0) > 0.2:
        return None  # sparse counts
    if column.follows and not column.is_first:
        return _MAYBE_IDENTIFIERS
    return _identifiers(sure=column.distinct_share > 0.9 and not column.follows)


def _under_a_name_like_plot(column: _Column) -> Verdict | None:
    """Such a thing may also be counted, so the numbers must be distinct, and in order or first."""
    if column.counts_rows(1 if column.is_first else 2):
        return _identifiers(sure=True)
    if not column.is_natural or column.distinct_share < 0.9:
        return None
    if column.is_consecutive or (column.ascends() and (column.is_unlike or not column.follows)):
        return _identifiers(sure=column.is_first or column.is_consecutive)
    if not column.is_first:
        return None
    if column.follows:  # as a sample does, but also a subject's number when the subjects grow
        return _identifiers(sure=False) if column.ascends(5) else None
    if column.is_unlike:
        return _identifiers(sure=column.is_beside_samples)
    return _identifiers(sure=False) if column.distinct_share == 1 else None


def _annotations(table: _Table, has_chromosome: bool) -> dict[int, Verdict]:
    """Where a gene lies, how long it is, and the statistics of an earlier analysis."""
    verdicts = {}
    positions = [j for j in table.named(headers.POSITION) if table.natural[j] and has_chromosome]
    for j in positions + table.named(headers.CHROMOSOME):
        if positions or (table.whole[j] and _Column(table, j).is_beside_samples):
            verdicts[j] = Verdict(Role.ANNOTATION, "gene coordinates", sure=bool(positions))
    for j in table.named(headers.ANNOTATION):
        column = _Column(table, j)
        if column.is_among_numbered or column.is_unlike or positions:
            verdicts[j] = _PROPERTY
    for j in table.named(headers.LENGTH):
        # An animal has a length too, but seldom one in whole hundreds beside numbered samples.
        if table.natural[j] and table.size[j] >= 200 and _Column(table, j).is_beside_samples:
            verdicts[j] = _PROPERTY
    for j in table.named(headers.MAYBE_ANNOTATION) if verdicts else ():
        if positions or _Column(table, j).is_beside_samples:
            verdicts[j] = _PROPERTY
    for j, verdict in verdicts.items():
        if verdict == _PROPERTY and positions and table.natural[j]:
            verdicts[j] = Verdict(Role.ANNOTATION, "gene lengths", sure=True)
    return verdicts


def _totals(table: _Table, rest: list[int]) -> dict[int, Verdict]:
    found = summaries(table.names, table.sample, rest)
    return {j: Verdict(Role.TOTAL, phrase) for j, phrase in found.items()}


def _by_their_values(table: _Table, rest: list[int], labelled: bool) -> dict[int, Verdict]:
    """Columns whose names say nothing: those at either end, and a few that are far the largest."""
    if len(table.sample) < 5 or len(rest) < 2:
        return {}
    typical = np.median(table.size[rest])
    large = [j for j in rest if table.size[j] > 20 * typical]
    large = large if len(large) <= min(5, len(rest) - 3) else []
    verdicts = {}
    for j in dict.fromkeys([rest[0], rest[-1], *large]):
        if not table.natural[j]:
            continue
        others = [k for k in rest if k != j and k not in large]
        column = _Column(table, j, others)
        if column.counts_rows(6):
            verdicts[j] = Verdict(Role.IDENTIFIER, "numbers that count the rows", by_name=False)
        elif len(others) < 2 or column.has_siblings:
            continue
        elif verdict := _unnamed_identifiers(column, may_label=column.is_first and not labelled):
            verdicts[j] = verdict
        elif _may_number_groups(column, _Column(table, rest[1])):
            verdicts[j] = _MAYBE_GROUPS
    return verdicts


def _unnamed_identifiers(column: _Column, may_label: bool) -> Verdict | None:
    """Distinct whole numbers that have nothing to do with the other columns."""
    if column.distinct_share < 0.95 or column.values.min() == 0:
        return None
    if headers.MEASURE.has_word_of(column.name):
        return None
    if column.follows and not (column.ascends() and column.is_alone_whole):
        return None
    numbering = column.ascends() and np.ptp(column.values) < 3 * len(column.values)  # with gaps
    looks_other = column.is_alone_whole or column.times_larger > 5
    odd_one_out = looks_other and column.is_beside_samples and column.is_among_like_sizes
    if may_label and (numbering or odd_one_out or (looks_other and column.ascends())):
        reason = "distinct whole numbers, unlike the other columns, as identifiers do"
        return Verdict(Role.IDENTIFIER, reason, by_name=False)
    if numbering or (odd_one_out and column.times_larger > 20):
        return _MAYBE_IDENTIFIERS
    return None


def _may_number_groups(column: _Column, measurement: _Column) -> bool:
    """Under an unknown name, 1, 1, 1, 2, 2, 2 may as well be a dose, so it is only questioned."""
    repeats_more = measurement.distinct_share > 2 * column.distinct_share
    return repeats_more and column.repeats_in_order and column.values.min() == 1


def _bounds_the_rest(sample: Floats, j: int, rest: list[int]) -> bool:
    parts = sample[:, [k for k in rest if k != j]]
    enough = len(sample) >= 5 and parts.shape[1] >= 2 and not (parts < 0).any()
    return enough and bool((sample[:, j] >= 0.999 * np.nansum(parts, axis=1)).all())


def shape_phrase(n_rows: int, n_columns: int) -> str:
    return f"{counted(n_columns, 'column')} by {counted(n_rows, 'row')}"

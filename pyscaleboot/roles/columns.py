"""Which columns of numbers are not measurements, judged by their values as well as their names.

A name alone decides nothing: a table of word counts may have columns called "id" and "total".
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
_PROPERTY = Verdict(Role.ANNOTATION, "a property of each row, unlike the samples")
_SAMPLE_ROWS, _SAMPLE_CELLS, _NEIGHBOURS = 1000, 2_000_000, 40


def judge_columns(names: Sequence[str], values: Floats, among: list[int]) -> dict[int, Verdict]:
    """A verdict on each of the columns `among` that is not plainly data.

    `names` has every header of the table. `values` has a column for each of `among`.
    """
    table = _Table([names[j] for j in among], values, starts_table=among[:1] == [0])
    has_chromosome = any(map(headers.names_a_chromosome, names))
    verdicts = _annotations(table, has_chromosome)
    verdicts |= {j: Verdict(Role.TOTAL, phrase) for j, phrase in tallies(table.names).items()}
    for j in table.suspects:
        if j not in verdicts and (verdict := _identifier(table, j) or _group(table, j)):
            verdicts[j] = verdict

    def rest() -> list[int]:
        return [j for j in range(len(among)) if j not in verdicts]

    verdicts |= _totals(table, rest())
    if unnamed := _unnamed_identifiers(table, rest()) | _unnamed_groups(table, rest()):
        verdicts |= unnamed
        verdicts |= _totals(table, rest())  # which the identifiers had hidden
    data = rest()
    for j in data:
        if headers.names_a_sum(table.names[j]) and _bounds_the_rest(table.sample, j, data):
            verdicts[j] = MAYBE_TOTAL
    return {among[j]: verdict for j, verdict in sorted(verdicts.items())}


class _Table:
    """Evidence about the columns, from rows spread over the whole table."""

    def __init__(self, names: list[str], values: Floats, starts_table: bool) -> None:
        self.names, self.keys, self.values = names, list(map(headers.key_of, names)), values
        self.first = 0 if starts_table else None
        wanted = np.clip(_SAMPLE_CELLS // max(1, len(names)), 30, _SAMPLE_ROWS)
        sample = values[:: -(-len(values) // wanted)]
        self.sample = np.where(np.abs(sample) < 1e100, sample, np.nan)
        self.n = len(sample)
        present = ~np.isnan(self.sample)
        self.whole: Bools = np.asarray(present.any(axis=0) & ~(self.sample % 1 > 0).any(axis=0))
        self.natural: Bools = self.whole & ~(self.sample < 0).any(axis=0)
        sizes = pd.DataFrame(np.abs(self.sample))
        self.size = sizes.where(sizes > 0).median().fillna(0).to_numpy()
        self.suspects = [j for j, key in enumerate(self.keys) if headers.SUSPECT.fullmatch(key)]
        self._plain = sorted(set(range(len(names))) - set(self.suspects))

    def named(self, pattern: re.Pattern[str]) -> list[int]:
        return [j for j in self.suspects if pattern.fullmatch(self.keys[j])]

    def column(self, j: int) -> Floats:
        return self.values[~np.isnan(self.values[:, j]), j]

    def distinct_share(self, j: int) -> float:
        column = self.column(j)
        return len(pd.unique(column)) / max(1, len(column))

    def ascends(self, j: int, least: int) -> bool:
        column = self.column(j)
        return len(column) >= least and bool((column[1:] > column[:-1]).all())

    def is_serial(self, j: int, least: int = 1) -> bool:
        """Whether it counts up by one: from 0 or 1, or from anywhere if for long enough."""
        column = self.column(j)
        if not self.natural[j] or not self.ascends(j, least):
            return False
        return bool(column[-1] - column[0] == len(column) - 1 and (column[0] < 2 or self.n > 4))

    @cached_property
    def stems(self) -> Counter[str]:
        """The headers without their numbers, but for those that only give a position."""
        named = (k for j, k in enumerate(self.keys) if k.removeprefix("v_") not in _unnamed(j))
        return Counter(map(_stem, named))

    def has_siblings(self, j: int) -> bool:
        """Whether other headers differ from this one only by a number, as those of samples do."""
        from_r = j == self.first and self.keys[j] == "x"  # read.csv's name for an empty header
        return self.stems[_stem(self.keys[j])] > 1 and not from_r

    def neighbours(self, j: int) -> "_Neighbours":
        others = self._plain or [k for k in range(len(self.names)) if k != j]
        return _Neighbours(self, j, others)


def _unnamed(j: int) -> tuple[str, ...]:
    return "", str(j), str(j + 1)


def _stem(key: str) -> str:
    return re.sub(r"\d+|(?<![^_])[a-z]$", "", key)


class _Neighbours:
    """How one column compares with those that are surely measurements."""

    def __init__(self, table: _Table, j: int, others: list[int]) -> None:
        others = others[:: max(1, len(others) // _NEIGHBOURS)]
        self.ratio = table.size[j] / max(table.size[others].max(initial=0), 1e-100)
        self.alone_whole = bool(
            others and table.whole[j] and table.n > 1 and table.whole[others].mean() < 0.25
        )
        self.are_samples = bool(
            len(others) > 1 and np.mean([table.has_siblings(k) for k in others]) > 0.6
        )
        self.correlation = self.agreement = 0.0
        if others and table.n >= 5:
            ranks = pd.DataFrame(table.sample[:, [j, *others]]).rank(pct=True)
            centred = (ranks - ranks.mean()).fillna(0).to_numpy()
            own, theirs = centred[:, :1], centred[:, 1:]
            consensus = theirs.sum(axis=1, keepdims=True)
            self.correlation = float(_correlations(own, consensus)[0])
            self.agreement = float(np.median(_correlations(theirs, consensus - theirs)))
        self.followed = self.correlation > np.clip(2.6 / np.sqrt(table.n), 0.7, 0.92)  # no chance
        self.agreement *= table.n >= 8
        floor, gap = (0.6, 0.35) if table.n >= 12 else (0.8, 0.55)
        self.apart = self.agreement > max(floor, self.correlation + gap)
        self.unlike = bool(self.alone_whole or self.apart or self.ratio > 20)


def _correlations(a: Floats, b: Floats) -> Floats:
    return (a * b).sum(axis=0) / np.sqrt((a * a).sum(axis=0) * (b * b).sum(axis=0) + 1e-100)


def _identifier(table: _Table, j: int) -> Verdict | None:
    key, first = table.keys[j], j == table.first
    telling = bool(headers.IDENTIFIER.fullmatch(key)) or (first and key in ("id", "ids"))
    if headers.TIME.fullmatch(key) and not telling:
        labels = first and table.ascends(j, 6) and not table.has_siblings(j)
        return Verdict(Role.IDENTIFIER, "times", sure=True, by_name=False) if labels else None
    if not telling and not headers.MAYBE_IDENTIFIER.fullmatch(key):
        return None
    rises = first and telling and table.ascends(j, 2 if table.natural[j] else 6)
    if rises or table.is_serial(j, 1 if first else 2):
        return Verdict(Role.IDENTIFIER, "identifiers", sure=True)
    if not table.natural[j]:
        return None
    beside, distinct = table.neighbours(j), table.distinct_share(j)
    column = table.column(j)
    shuffled = distinct == 1 and len(column) >= 8 and np.ptp(column) == len(column) - 1
    stands_out = shuffled or beside.unlike or (table.ascends(j, 6) and not beside.followed)
    if distinct < 0.5 and not stands_out and np.mean(column == 0) > 0.2:
        return None  # sparse counts
    if telling and (stands_out or first or not beside.followed):
        in_order = first and bool((np.diff(column) >= 0).all())
        sure = stands_out or in_order or (distinct > 0.9 and not beside.followed)
        return Verdict(Role.IDENTIFIER, "identifiers", sure)
    leads = first or key == "id"
    if beside.followed:  # as samples are, but also a subject's number when the subjects grow
        in_order = table.ascends(j, 5)
        if distinct == 1 and (stands_out or (leads and in_order)):
            return Verdict(Role.IDENTIFIER, "identifiers", leads and in_order and stands_out)
    elif (stands_out or leads) and distinct >= (0.9 if stands_out else 1):
        return Verdict(Role.IDENTIFIER, "identifiers", stands_out and leads)
    return None


def _group(table: _Table, j: int) -> Verdict | None:
    named = headers.GROUP.fullmatch(table.keys[j])
    if named and _numbers_groups(table, j, in_any_order=table.neighbours(j).alone_whole):
        return Verdict(Role.ANNOTATION, "the numbers of groups")
    return None


def _unnamed_groups(table: _Table, rest: list[int]) -> dict[int, Verdict]:
    """Under an unknown name, 1, 1, 1, 2, 2, 2 may as well be a dose, so it is only questioned."""
    if len(rest) < 3:
        return {}
    return {
        j: Verdict(Role.DATA, "what may be the numbers of groups")
        for j in (rest[0], rest[-1])
        if _numbers_groups(table, j, in_any_order=False)
        and not table.has_siblings(j)
        and table.column(j).min() == 1
        and table.distinct_share(rest[1]) > 2 * table.distinct_share(j)
    }


def _numbers_groups(table: _Table, j: int, in_any_order: bool) -> bool:
    if not table.natural[j] or len(column := table.column(j)) < 6:
        return False
    levels, sizes = np.unique(column, return_counts=True)
    if 2 * (k := len(levels)) > len(column):
        return False
    numbered = levels[0] <= 1 and levels[-1] - levels[0] == k - 1
    in_runs = sizes.min() > 2 - numbered and np.count_nonzero(np.diff(column)) == k - 1
    in_turn = len(column) >= 3 * k and (column[k:] == column[:-k]).all()
    return bool((k > 1 and (in_runs or in_turn)) or (numbered and in_any_order))


def _annotations(table: _Table, has_chromosome: bool) -> dict[int, Verdict]:
    """Where a gene lies, how long it is, and the statistics of an earlier analysis."""
    starts, ends, positions = (
        [j for j in table.named(pattern) if table.natural[j]]
        for pattern in (headers.START, headers.END, headers.POSITION)
    )
    places = starts + ends
    if has_chromosome and places + positions:
        places += positions + table.named(headers.CHROMOSOME)
    elif not (starts and ends and all(table.neighbours(j).ratio > 20 for j in places)):
        places = []
    verdicts = {j: Verdict(Role.ANNOTATION, "gene coordinates", has_chromosome) for j in places}
    for j in table.named(headers.CHROMOSOME):
        if not places and table.whole[j] and table.size[j] < 100:
            beside = table.neighbours(j)
            if beside.unlike or beside.are_samples:
                verdicts[j] = Verdict(Role.ANNOTATION, "gene coordinates")
    for j in table.named(headers.PROPERTY) + table.named(headers.ANNOTATION):
        beside, telling = table.neighbours(j), headers.ANNOTATION.fullmatch(table.keys[j])
        if places and table.natural[j]:
            verdicts[j] = Verdict(Role.ANNOTATION, "gene lengths", has_chromosome)
        elif beside.apart or (
            beside.are_samples or beside.agreement > 0.6 or beside.unlike
            if telling
            else beside.are_samples and not beside.followed
        ):
            verdicts[j] = _PROPERTY
    return verdicts


def _totals(table: _Table, rest: list[int]) -> dict[int, Verdict]:
    found = summaries(table.names, table.sample, rest)
    return {j: Verdict(Role.TOTAL, phrase) for j, phrase in found.items()}


def _unnamed_identifiers(table: _Table, rest: list[int]) -> dict[int, Verdict]:
    """Whole, distinct numbers that have nothing to do with a table of like measurements."""
    if table.n < 5 or len(rest) < 2:
        return {}
    verdicts = {
        j: Verdict(Role.IDENTIFIER, "numbers that count the rows", by_name=False)
        for j in dict.fromkeys((rest[0], rest[-1]))
        if table.is_serial(j, 6) and (table.column(j)[0] < 2 or not _is_measure(table, j))
    }
    typical = np.median(table.size[rest])
    odd = table.size > 5 * typical
    if table.whole[rest].mean() < 0.4:
        odd = odd | table.whole
    odd[rest[0]] |= table.ascends(rest[0], 6)
    suspects = [j for j in rest if odd[j] and table.natural[j] and j not in verdicts]
    others = sorted(set(rest) - set(suspects) - set(verdicts))
    if len(others) < max(3, len(suspects)) or len(suspects) > 5:
        return verdicts
    low, high = np.quantile(table.size[others], [0.1, 0.9])
    for j in suspects if high <= 10 * low else ():
        if verdict := _odd_one_out(table, j, others):
            verdicts[j] = verdict
    return verdicts


def _odd_one_out(table: _Table, j: int, others: list[int]) -> Verdict | None:
    """Three signs leave a column of whole numbers out. With two, it is kept and questioned."""
    is_length = j in table.named(headers.PROPERTY) and not any(
        _is_measure(table, k) for k in others
    )
    if table.has_siblings(j) or (_is_measure(table, j) and not is_length):
        return None
    beside, distinct = _Neighbours(table, j, others), table.distinct_share(j)
    in_order = table.ascends(j, 6)
    if table.column(j).min() == 0 or distinct < 0.3:
        return None
    if beside.followed and not (in_order and beside.alone_whole):
        return None
    of_role = beside.apart + beside.are_samples + in_order + is_length
    signs = of_role + beside.alone_whole + sum(int(beside.ratio > times) for times in (5, 30, 200))
    if signs >= 3 and is_length:
        return _PROPERTY
    if signs >= 3 and distinct >= 0.95 and (beside.correlation < 0.55 or table.n < 12):
        reason = "distinct whole numbers, unlike the other columns, as identifiers do"
        return Verdict(Role.IDENTIFIER, reason, by_name=False)
    numbering = in_order and np.ptp(table.column(j)) < 3 * len(table.values)  # with some gaps
    if numbering or (signs >= 2 and of_role):
        return Verdict(
            Role.DATA, "whole numbers unlike the other columns, such as an id or a length"
        )
    return None


def _is_measure(table: _Table, j: int) -> bool:
    return any(map(headers.MEASURE.fullmatch, table.keys[j].split("_")))


def _bounds_the_rest(sample: Floats, j: int, rest: list[int]) -> bool:
    parts = sample[:, [k for k in rest if k != j]]
    enough = len(sample) >= 5 and parts.shape[1] >= 2 and not (parts < 0).any()
    return enough and bool((sample[:, j] >= 0.999 * np.nansum(parts, axis=1)).all())


def shape_phrase(n_rows: int, n_columns: int) -> str:
    return f"{n_columns:,} column{'s' * (n_columns != 1)} by {n_rows:,} row{'s' * (n_rows != 1)}"

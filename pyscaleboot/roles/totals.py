"""Whether a row or column only sums up the others: their total, their mean or the like."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from pyscaleboot.core.arguments import Floats
from pyscaleboot.roles import headers

_STATISTICS: dict[str, Callable[..., Any]] = {
    "sum": np.nansum,
    "mean": np.nanmean,
    "median": np.nanmedian,
    "standard deviation": lambda parts, axis: np.nanstd(parts, axis=axis, ddof=1),
    "variance": lambda parts, axis: np.nanvar(parts, axis=axis, ddof=1),
    "minimum": np.nanmin,
    "maximum": np.nanmax,
}
# The rows in which a program tallies the reads that it could not give to a gene.
_TALLIES = (
    ("HTSeq", "__no_feature __ambiguous __too_low_aQual __not_aligned __alignment_not_unique"),
    ("HTSeq", "no_feature ambiguous too_low_aQual not_aligned alignment_not_unique"),
    ("STAR", "N_unmapped N_multimapping N_noFeature N_ambiguous"),
    ("HUMAnN", "UNMAPPED UNINTEGRATED UNGROUPED"),
    ("Cluster 3.0", "EWEIGHT EORDER"),
)
_NARROW = 40  # in a wider table, only the columns at the edges are tried without a telling name
# How unlikely a match must be by chance, as −log₁₀, under a name like "Max", like "Glycine max",
# and under any other.
_DIGITS_IF_NAMED, _DIGITS_IF_MENTIONED, _DIGITS_IF_UNNAMED = 0.3, 2, 6


def tallies(labels: Sequence[str]) -> dict[int, str]:
    """The positions of the labels that are a program's own summary, each with a phrase."""
    found: dict[int, str] = {}
    present = set(labels)
    for program, words in _TALLIES:
        names = set(words.split())
        names |= {f"X{name}" for name in names if name.startswith("__")}  # as R has them
        if (names & present) - {"ambiguous"}:  # alone, that may be an ordinary label
            phrase = f"{program}'s own summary, not measurements"
            found |= {i: phrase for i, label in enumerate(labels) if label in names}
    return found


def higher_ranks(labels: Sequence[str], values: Floats) -> list[int]:
    """The rows like "k__Bacteria" that include a row like "k__Bacteria|p__Firmicutes"."""
    lineages = [(i, x) for i, x in enumerate(labels) if "|" in x or ";" in x]
    places = {label: i for i, label in enumerate(labels)} if lineages else {}
    above = ((i, places.get(x[: max(x.rfind("|"), x.rfind(";"))])) for i, x in lineages)
    pairs = [(child, parent) for child, parent in above if parent is not None]
    if not pairs:
        return []
    children, parents = map(list, zip(*pairs, strict=True))
    # Otherwise a short lineage is a taxon of its own, which could be classified no further.
    included = ~(values[children] > 1.001 * values[parents]).any(axis=1)
    return sorted(set(parents)) if included.mean() > 0.9 else []


def summaries(names: Sequence[str], values: Floats, among: list[int]) -> dict[int, str]:
    """Which of the columns `among` sum up the rest, each with a phrase that says how."""
    edges = among if len(among) <= _NARROW else among[:3] + among[-3:]
    named = [j for j in among if headers.SUMMARY.has_word_of(names[j])][-_NARROW:]
    found: dict[int, str] = {}
    if not named and not _may_hold_a_total(values[:64, among]):
        return found
    for j in named + [j for j in edges if j not in named]:
        others = [k for k in among if k != j and k not in found]
        for parts in _part_sets(j, others, named, values):
            if statistic := summary_of(values[:, j], values[:, parts], names[j]):
                span = f"the columns {names[parts[0]]!r} to {names[parts[-1]]!r}"
                whole = len(parts) >= len(set(others) - set(named))
                found[j] = f"the {statistic} of {'the other columns' if whole else span}"
                break
    for j in (j for j in edges if j not in found):
        says_so = "%" in names[j] or headers.SHARE.has_word_of(names[j])
        if says_so and any(_is_share(values[:, j], values[:, total]) for total in found):
            found[j] = "each row's share of the total"
    return found


def _is_share(column: Floats, total: Floats) -> bool:
    with np.errstate(all="ignore"):
        expected = total * (np.nansum(column) / np.nansum(total))
    return np.allclose(column, expected, rtol=0.02, atol=_last_digit(column), equal_nan=True)


@np.errstate(all="ignore")
def _may_hold_a_total(rows: Floats) -> bool:
    """A quick look at some rows, which spares most tables the trial of each column.

    It asks whether any column is near the sum or mean of those before it, after it, or both.
    """
    present, k = np.isfinite(rows), rows.shape[1]
    cells = np.where(present, rows, 0)
    rounded = (np.abs(cells - cells.round(d)) <= 1e-13 * np.abs(cells) for d in range(9))
    unit = next((10.0**-d for d, same in enumerate(rounded) if same.all(axis=0).any()), 0.0)
    both = np.array([cells, present])
    before, others = both.cumsum(axis=2) - both, both.sum(axis=2, keepdims=True) - both
    for sums, counts in (before, others - before, others):
        for statistic, rounding in ((sums, unit * (1 + k**0.5 * 2.5)), (sums / counts, 2 * unit)):
            far = np.abs(statistic - cells) > rounding / 2 + 1e-4 * np.abs(cells)
            misses = (far & present & (counts > 0)).sum(axis=0)
            if ((misses <= 3) & (counts > 0).any(axis=0)).any():
                return True
    return False


def summary_rows(
    values: Floats, labels: list[str] | None, only_sums: bool = False
) -> dict[int, str]:
    """The tallies, and those first and last rows that sum up the rest, each with a phrase.

    With `only_sums`, none of the latter counts but a last row with a name like Total.
    """
    n, values, tallied = len(values), values[:, :200], tallies(labels or [])
    edges = [i for i in dict.fromkeys([*range(max(0, n - 10), n), 0]) if i not in tallied]
    named = [i for i in edges if labels and headers.SUMMARY.has_word_of(labels[i])]
    sums = [i for i in named if labels and labels[i] in headers.SUM]
    candidates = named + [i for i in edges if i in (0, n - 1) and i not in named]
    found: dict[int, str] = {}
    for i in [i for i in sums if i == n - 1] if only_sums else candidates:
        for also in dict.fromkeys((tuple(tallied), ())):
            parts = np.delete(values, [i, *named, *found, *also], axis=0)
            statistic = summary_of(values[i], parts.T, labels[i] if labels else "")
            if statistic or (i in sums and _has_a_sum(values[i], parts)):
                found[i] = f"the {statistic or 'sum'} of the other rows"
                break
    return dict(sorted((found | tallied).items()))


def _has_a_sum(row: Floats, parts: Floats) -> bool:
    """A row called Total may sum some columns and average others."""
    with np.errstate(all="ignore"):
        return len(parts) > 1 and bool((np.abs(row / np.nansum(parts, axis=0) - 1) < 0.005).any())


def _part_sets(j: int, others: list[int], named: list[int], values: Floats) -> Iterator[list[int]]:
    """The sets of columns that column `j` may sum up, the likeliest first."""
    data = [k for k in others if k not in named]
    sets = [data, others, [k for k in data if k < j], [k for k in data if k > j]]
    yield from map(list, dict.fromkeys(map(tuple, sets)))
    if j in named and 2 < len(data) <= 10 * _NARROW:
        yield from (data[a:b] for a, b in _likely_runs(values[:, j], values[:, data]))


def _likely_runs(column: Floats, parts: Floats) -> list[tuple[int, int]]:
    """The runs of neighbours whose sum and whose mean come nearest: a group's replicates."""
    rows = np.argsort(-np.nan_to_num(np.abs(column)))[:12]
    running = np.pad(np.nancumsum(parts[rows], axis=1), ((0, 0), (1, 0)))
    starts, ends = np.triu_indices(running.shape[1], 2)
    sums = running[:, ends] - running[:, starts]
    misses = [np.nansum(np.abs(x - column[rows, None]), 0) for x in (sums, sums / (ends - starts))]
    return [(starts[best], ends[best]) for best in map(np.argmin, misses)]


def summary_of(column: Floats, parts: Floats, name: str) -> str | None:
    """The statistic of each row of `parts` that `column` holds, up to rounding, if there is one.

    It must be the one that `name` says. Under any other name only a sum or a mean counts, and only
    if chance cannot explain it.
    """
    known = np.isfinite(column) & np.isfinite(parts).any(axis=1)
    column, parts = column[known], parts[known]
    if parts.shape[1] < 2 or not column.any():
        return None
    for statistic, kind in headers.STATISTICS.items():
        named = kind.has_word_of(name)
        if statistic in ("sum", "mean") or (named and parts.shape[1] > 2):
            enough = _DIGITS_IF_NAMED if name in kind else _DIGITS_IF_MENTIONED
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                digits = _digits_matched(statistic, column, parts, named)
            if digits >= (enough if named else _DIGITS_IF_UNNAMED):
                same = np.abs(parts - column[:, None]) <= _last_digit(column) / 4
                return None if same.all(axis=0).any() else statistic  # a copy is no summary
    return None


def _digits_matched(statistic: str, column: Floats, parts: Floats, named: bool) -> float:
    """About −log₁₀ of the chance that a true measurement would be so near the `statistic`."""
    k, expected = parts.shape[1], _STATISTICS[statistic](parts, axis=1)
    if statistic == "sum" and k == 2 and np.nanmin(parts) < 0:
        return 0.0  # of a, b and their difference, it is not the sum that is derived
    tolerances = [_last_digit(column) / 2 + (5e-3 if named else 2e-5) * np.abs(column)]
    # The parts may have been rounded afterwards, but whole numbers are mostly exact counts.
    if (unit := _last_digit(parts)) < 1 or named:
        rounding = unit / 2 * (min(k, 2.5 * np.sqrt(k)) if statistic == "sum" else 1)
        tolerances.append(tolerances[0] + rounding)
    for tolerance in tolerances:
        fits = np.abs(expected - column) <= tolerance
        # A few rows may be summaries themselves.
        if (~fits).sum() <= min(3, np.count_nonzero(column) // 10):
            room = np.nanstd(parts, axis=1)  # in which a measurement might have lain
            if statistic == "sum":
                room = np.abs(expected) - np.nanmax(np.abs(parts), axis=1)
            odds = np.clip(np.minimum(np.abs(room), column.std()) / tolerance / 2, 1, 100)
            if statistic == "sum" and (expected == column)[fits].all():
                # However small the counts, one is seldom the exact sum of several others.
                terms = (parts > 0).sum(axis=1)
                odds = np.maximum(odds, np.where(terms > 1, np.minimum(8 * terms, 100), 1))
            return float(np.log10(odds[fits]).sum())
    return 0.0


def _last_digit(values: Floats) -> float:
    """The unit to which the values were rounded."""
    some = values.ravel()[:: max(1, values.size // 2000)]
    some = some[np.abs(some) < 1e15]
    for digits in range(9):
        if (np.abs(some - some.round(digits)) <= 1e-13 * np.abs(some)).all():
            return 10.0**-digits
    return 1e-300

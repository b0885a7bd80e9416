"""The one step that gives each row and column of a table its role, with the reason.

Guesses come first, from the format, the names and the values. The user's options overrule them.
"""

import re
from dataclasses import dataclass

import numpy as np

from pyscaleboot.core.arguments import Floats
from pyscaleboot.io.tables.grid import Grid
from pyscaleboot.io.tables.outline import Outline
from pyscaleboot.io.tables.signatures import Format
from pyscaleboot.io.tables.values import MISSING, reads_as_number
from pyscaleboot.roles.columns import MAYBE_TOTAL, Role, Verdict, judge_columns
from pyscaleboot.roles.headers import CHROMOSOME, MAYBE_IDENTIFIER, PLACE, REMARK, ROW_NAMES
from pyscaleboot.roles.totals import higher_ranks, summary_rows

DATA = Verdict(Role.DATA, sure=True)
FOOTNOTE = "a note below the table, with no values"
_IDENTIFIERS = Verdict(Role.IDENTIFIER, "identifiers", sure=True)
_HIGHER_RANK = Verdict(Role.TOTAL, "a higher taxonomic rank", sure=True)
_WITH_UNIT = re.compile(r"[<>~]\s*[\d.,]+|-?[\d.,]+\s*%|-?\d+[.,]\d+\s*[^\W\d_]{1,3}")
_PADDED = re.compile(r"0\d+")


@dataclass(frozen=True)
class Wishes:
    """The options of `read_table`, with columns as positions."""

    numeric: bool
    row_names: bool | None
    label_column: int | None
    columns: set[int]  # empty if there is no such option
    drop: set[int]
    keep_totals: bool | None
    aside: dict[str, int]  # the columns that are wanted as labels of groups, and are no data

    def refuses(self, j: int) -> bool:
        return j in self.drop or (bool(self.columns) and j not in self.columns)


@dataclass(frozen=True)
class Layout:
    columns: list[Verdict]
    rows: dict[int, Verdict]  # only those that are left out
    label_column: int | None
    labels: list[str] | None
    kept: list[int]  # the columns of the result
    as_text: set[int]  # those of them that are not given as numbers
    higher_ranks: list[str]  # rows or columns that were kept, though they include others

    def in_kept_rows(self, cells: list[str]) -> list[str]:
        return [cell for i, cell in enumerate(cells) if i not in self.rows]


def doubtful_columns(outline: Outline, known: Format, wishes: Wishes) -> set[int]:
    """The columns that may prove not to be numbers, so that their text must be kept."""
    names = outline.names
    doubtful = {*known.annotations(names), *outline.empty, *wishes.aside.values()}
    doubtful |= {j for j, x in enumerate(names) if x in MAYBE_IDENTIFIER or x in PLACE}
    doubtful |= {j for j in (wishes.label_column, known.label_column(names)) if j is not None}
    if (outline.header_line and not names[0]) or _are_padded([r.cells[0] for r in outline.body]):
        doubtful.add(0)
    return doubtful


def assign_roles(grid: Grid, known: Format, wishes: Wishes) -> Layout:
    guesses = _guesses(grid, known, wishes)
    position = _label_column(grid, known, guesses, wishes)
    labels = None if position is None else grid.texts_of(position)
    columns = [_overruled(grid, j, guess, wishes) for j, guess in enumerate(guesses)]
    if position is not None:
        guess = guesses[position]
        doubted = guess.role is Role.IDENTIFIER or _has_units(grid.texts.get(position, []))
        columns[position] = Verdict(Role.LABEL, guess.reason, guess.sure or not doubted)
    if len(grid.values) < 6:  # so few counts may pass for identifiers by chance
        columns = [x._replace(sure=False) if x.role is Role.IDENTIFIER else x for x in columns]
    measured = [j for j in grid.numeric if columns[j].role is Role.DATA]
    values = grid.numbers(measured)
    rows, mixed = _summary_rows(values, labels, wishes), []
    if wishes.numeric and not wishes.keep_totals:
        high_rows = higher_ranks(labels or [], values)
        high_columns = [
            measured[k] for k in higher_ranks([grid.names[j] for j in measured], values.T)
        ]
        if wishes.keep_totals is False:
            rows |= dict.fromkeys(high_rows, _HIGHER_RANK)
            for j in set(high_columns) - wishes.columns:
                columns[j] = _HIGHER_RANK
        else:
            mixed = [labels[i] for i in high_rows if labels] + [grid.names[j] for j in high_columns]
    roles = {Role.DATA} if wishes.numeric else set(Role) - {Role.LABEL, Role.UNWANTED}
    kept = [j for j, verdict in enumerate(columns) if verdict.role in roles]
    as_text = {j for j in grid.texts.keys() & kept if _stays_text(grid, j, columns[j])}
    return Layout(columns, rows, position, labels, kept, as_text, mixed)


def _stays_text(grid: Grid, j: int, verdict: Verdict) -> bool:
    names_rows = grid.names[j] in ROW_NAMES and verdict.role is not Role.DATA
    return j not in grid.numeric or j in grid.strays or names_rows


def _are_padded(cells: list[str]) -> bool:
    """Whether these are numbers like 007, which no measurement is."""
    return any(map(_PADDED.fullmatch, cells)) and not any("," in c or "." in c for c in cells)


def _has_units(texts: list[str]) -> bool:
    """Whether these are measurements written as text, such as 12% or <0.1."""
    return 2 * sum(bool(_WITH_UNIT.fullmatch(text)) for text in texts[:100]) > len(texts[:100])


def _guesses(grid: Grid, known: Format, wishes: Wishes) -> list[Verdict]:
    annotation = Verdict(Role.ANNOTATION, "annotation", sure=True)
    verdicts = dict.fromkeys(known.samples(grid.names) & grid.numeric.keys(), DATA)
    verdicts |= dict.fromkeys([*known.annotations(grid.names), *wishes.aside.values()], annotation)
    stated = {known.label_column(grid.names), wishes.label_column}
    verdicts |= {j: _IDENTIFIERS for j in stated if j is not None}
    empty = np.asarray(np.isnan(grid.values).all(axis=0))
    blank = {j for j, k in grid.numeric.items() if empty[k]}
    for j in grid.texts.keys() - verdicts.keys():
        if verdict := (_of_blank(grid, j, len(blank)) if j in blank else _of_text(grid, j)):
            verdicts[j] = verdict
    undecided = [j for j in grid.numeric if j not in verdicts and j not in blank]
    labelled = any(
        j in stated or (j not in grid.numeric and len(set(texts)) > 0.9 * len(texts))
        for j, texts in grid.texts.items()
    )
    verdicts |= judge_columns(grid.names, grid.numbers(undecided), undecided, labelled)
    return [verdicts.get(j, DATA) for j in range(len(grid.names))]


def _places_a_gene(grid: Grid, j: int) -> bool:
    """Whether column `j` is a chromosome beside a start or an end, or the other way round."""
    places = [name for name in grid.names if name in PLACE] if grid.names[j] in PLACE else []
    return len(places) > 1 and any(name in CHROMOSOME for name in places)


def _of_blank(grid: Grid, j: int, n_blank: int) -> Verdict | None:
    """The verdict on a column with no values."""
    if grid.names[j]:
        return Verdict(Role.ANNOTATION, "nothing", _places_a_gene(grid, j))
    if any(grid.texts[j]):
        return _of_text(grid, j)
    is_margin = grid.header or len(grid.texts) > n_blank
    return Verdict(Role.UNWANTED, sure=True) if is_margin else None


def _of_text(grid: Grid, j: int) -> Verdict | None:
    """What the spelling of a column's cells gives away."""
    name, texts = grid.names[j], grid.texts[j]
    if j not in grid.numeric or (j in grid.strays and name in CHROMOSOME):
        words = (text for text in texts if text.casefold() not in MISSING)
        example = next((text for text in words if not reads_as_number(text)), "")
        return Verdict(Role.ANNOTATION, f"text, such as {example[:30]!r}", _places_a_gene(grid, j))
    if j == 0 and grid.header and not name:
        return _IDENTIFIERS
    named = name in MAYBE_IDENTIFIER
    if _are_padded(texts) or (named and any(map(_PADDED.fullmatch, texts))):
        return Verdict(Role.IDENTIFIER, "identifiers", named, named)
    return None


def _label_column(grid: Grid, known: Format, verdicts: list[Verdict], wishes: Wishes) -> int | None:
    if wishes.label_column is not None or wishes.row_names is False or len(grid.names) < 2:
        return wishes.label_column
    candidates = [j for j, guess in enumerate(verdicts) if _may_label(grid, j, guess, wishes)][:20]
    # The share of each candidate's entries that are distinct.
    shares = {j: len(set(texts := grid.texts_of(j))) / len(texts) for j in candidates}
    named = [j for j in candidates if shares[j] == 1 and grid.names[j] in MAYBE_IDENTIFIER]
    if wishes.numeric:
        return _label_beside_numbers(grid, known.label_column(grid.names), shares, named)
    says_so = 0 not in grid.numeric or not grid.names[0] or grid.names[0] in ROW_NAMES
    return 0 if 0 in shares and (shares[0] == 1 or says_so) else next(iter(named), None)


def _label_beside_numbers(
    grid: Grid, stated: int | None, shares: dict[int, float], named: list[int]
) -> int | None:
    """Where only measurements are returned, any column of distinct names is better than none."""
    if stated in shares:
        return stated
    distinct = [
        j
        for j, share in shares.items()
        if share > 0.9 and not _is_prose(grid, j) and grid.names[j] not in PLACE
    ]
    if 0 in shares and (shares[0] > 0.5 or not distinct):
        return 0
    return next(iter(named + distinct), None)


def _may_label(grid: Grid, j: int, guess: Verdict, wishes: Wishes) -> bool:
    if j in wishes.drop or guess.role in (Role.DATA, Role.TOTAL, Role.UNWANTED):
        return False
    if j not in grid.numeric:
        return True
    if j in wishes.columns and not (j == 0 and guess == _IDENTIFIERS):
        return False
    # Where every column is returned, only a name makes one of numbers the index.
    if not (wishes.numeric or guess.by_name):
        return False
    named = grid.names[j] in MAYBE_IDENTIFIER and (guess.sure or not wishes.numeric)
    return guess.role is Role.IDENTIFIER or named


def _is_prose(grid: Grid, j: int) -> bool:
    """Whether a column describes its rows, rather than names them."""
    texts, name = grid.texts.get(j, [""])[:100], grid.names[j]
    is_long = np.median([text.count(" ") for text in texts]) > 2
    return bool(is_long or _has_units(texts) or name in REMARK)


def _overruled(grid: Grid, j: int, guess: Verdict, wishes: Wishes) -> Verdict:
    if j in wishes.aside.values():
        return guess
    if wishes.refuses(j):
        return guess if guess.role is Role.UNWANTED else Verdict(Role.UNWANTED, "as asked", True)
    if j in grid.numeric and guess.role is not Role.UNWANTED:
        if j in wishes.columns or (j == 0 and wishes.row_names is False and j not in grid.strays):
            return DATA
    elif j in wishes.columns and wishes.numeric and guess.role is not Role.UNWANTED:
        return guess._replace(sure=False)
    if wishes.keep_totals is not None and (guess.role is Role.TOTAL or guess == MAYBE_TOTAL):
        if wishes.keep_totals:
            return DATA
        return Verdict(Role.TOTAL if wishes.numeric else Role.UNWANTED, guess.reason, sure=True)
    return guess


def _summary_rows(values: Floats, labels: list[str] | None, wishes: Wishes) -> dict[int, Verdict]:
    if wishes.keep_totals:
        return {}
    reasons = summary_rows(values, labels, only_sums=not wishes.numeric)
    for i in reversed(range(len(values))) if labels and wishes.numeric else ():
        if not (labels and labels[i].count(" ") > 1 and np.isnan(values[i]).all()):
            break
        reasons[i] = FOOTNOTE
    if len(reasons) == len(values):
        return {}
    sure = wishes.keep_totals is False
    return {i: Verdict(Role.TOTAL, reason, sure) for i, reason in sorted(reasons.items())}

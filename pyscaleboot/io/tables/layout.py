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
from pyscaleboot.io.tables.values import MISSING, header_key, reads_as_number
from pyscaleboot.roles.columns import MAYBE_TOTAL, Role, Verdict, judge_columns
from pyscaleboot.roles.headers import names_a_chromosome, names_a_place, names_an_identifier
from pyscaleboot.roles.totals import summary_rows

DATA = Verdict(Role.DATA, sure=True)
FOOTNOTE = "a note below the table, with no values"
_IDENTIFIERS = Verdict(Role.IDENTIFIER, "identifiers", sure=True)
_NAME_HEADERS = {"", "unnamed0", "rowname", "rownames", "rowid"}
_NAME_HEADERS |= {"name", "names", "hypothesis", "label", "id"}
_REMARKS = re.compile(r"note|remark|comment|descr|annot|taxonomy|lineage|function|product")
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

    def in_kept_rows(self, cells: list[str]) -> list[str]:
        return [cell for i, cell in enumerate(cells) if i not in self.rows]


def doubtful_columns(outline: Outline, known: Format, wishes: Wishes) -> set[int]:
    """The columns that may prove not to be numbers, so that their text must be kept."""
    names = outline.names
    doubtful = {*known.annotations(names), *outline.empty, *wishes.aside.values()}
    doubtful |= {j for j, x in enumerate(names) if names_an_identifier(x) or names_a_place(x)}
    doubtful |= {j for j in (wishes.label_column, known.label_column(names)) if j is not None}
    if (outline.header_line and not names[0]) or _are_padded([r.cells[0] for r in outline.body]):
        doubtful.add(0)
    return doubtful


def assign_roles(grid: Grid, known: Format, wishes: Wishes) -> Layout:
    verdicts = _guesses(grid, known, wishes)
    position = _label_column(grid, known, verdicts, wishes)
    labels = None if position is None else grid.texts_of(position)
    if len(grid.values) < 6:  # so few counts may pass for identifiers by chance
        for j, guess in enumerate(verdicts):
            if guess.role is Role.IDENTIFIER and j != position:
                verdicts[j] = guess._replace(sure=False)
    columns = [_overruled(grid, j, verdict, wishes) for j, verdict in enumerate(verdicts)]
    if position is not None:
        guess = verdicts[position]
        doubted = guess.role is Role.IDENTIFIER or _has_units(grid.texts.get(position, []))
        columns[position] = Verdict(Role.LABEL, guess.reason, guess.sure or not doubted)
    roles = {Role.DATA} if wishes.numeric else set(Role) - {Role.LABEL, Role.UNWANTED}
    kept = [j for j, verdict in enumerate(columns) if verdict.role in roles]
    measured = [j for j in grid.numeric if columns[j].role is Role.DATA]
    rows = _summary_rows(grid.numbers(measured), labels, wishes)
    as_text = {
        j
        for j in grid.texts.keys() & kept
        if j not in grid.numeric
        or j in grid.strays
        or (header_key(grid.names[j]) in _NAME_HEADERS - {""} and columns[j].role is not Role.DATA)
    }
    return Layout(columns, rows, position, labels, kept, as_text)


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
    for j, texts in grid.texts.items():
        if j in verdicts:
            continue
        named = names_an_identifier(grid.names[j])
        placed = names_a_place(grid.names[j]) and sum(map(names_a_place, grid.names)) > 1
        if j in blank and grid.names[j]:
            verdicts[j] = Verdict(Role.ANNOTATION, "nothing", placed)
        elif j in blank and not any(texts):
            if grid.header or len(grid.texts) > len(blank):
                verdicts[j] = Verdict(Role.UNWANTED, sure=True)  # a margin
        elif j not in grid.numeric or (j in grid.strays and names_a_chromosome(grid.names[j])):
            words = (text for text in texts if text.casefold() not in MISSING)
            example = next((text for text in words if not reads_as_number(text)), "")
            verdicts[j] = Verdict(Role.ANNOTATION, f"text, such as {example[:30]!r}", placed)
        elif j == 0 and grid.header and not grid.names[0]:
            verdicts[j] = _IDENTIFIERS
        elif _are_padded(texts) or (named and any(map(_PADDED.fullmatch, texts))):
            verdicts[j] = Verdict(Role.IDENTIFIER, "identifiers", named, named)
    undecided = [j for j in grid.numeric if j not in verdicts and j not in blank]
    verdicts |= judge_columns(grid.names, grid.numbers(undecided), undecided)
    return [verdicts.get(j, DATA) for j in range(len(grid.names))]


def _label_column(grid: Grid, known: Format, verdicts: list[Verdict], wishes: Wishes) -> int | None:
    if wishes.label_column is not None or wishes.row_names is False or len(grid.names) < 2:
        return wishes.label_column
    candidates = [j for j, guess in enumerate(verdicts) if _may_label(grid, j, guess, wishes)][:20]
    shares = {j: len(set(texts := grid.texts_of(j))) / len(texts) for j in candidates}
    named = [j for j in candidates if shares[j] == 1 and names_an_identifier(grid.names[j])]
    if not wishes.numeric:
        plain = 0 not in grid.numeric or header_key(grid.names[0]) in _NAME_HEADERS
        first = 0 in shares and (shares[0] == 1 or plain)
        return next(iter([0] * first + named), None)
    distinct = [j for j in candidates if shares[j] > 0.9 and not _is_prose(grid, j)]
    distinct = [j for j in distinct if not names_a_place(grid.names[j])]
    first = 0 in shares and (shares[0] > 0.5 or not distinct)
    stated = [j for j in candidates if j == known.label_column(grid.names)]
    return next(iter(stated + [0] * first + named + distinct), None)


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
    named = names_an_identifier(grid.names[j]) and (guess.sure or not wishes.numeric)
    return guess.role is Role.IDENTIFIER or named


def _is_prose(grid: Grid, j: int) -> bool:
    """Whether a column describes its rows, rather than names them."""
    texts, name = grid.texts.get(j, [""])[:100], grid.names[j]
    is_long = np.median([text.count(" ") for text in texts]) > 2
    return bool(is_long or _has_units(texts) or _REMARKS.search(header_key(name)))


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

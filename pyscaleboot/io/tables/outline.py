"""Where a table starts among a file's first rows, and which of them is its header."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from pyscaleboot.core.errors import InputError, warn
from pyscaleboot.io.tables.delimited import Row
from pyscaleboot.io.tables.values import NumberReader, label
from pyscaleboot.roles.headers import CORNER

_YEARS = range(1800, 2101)
_WHOLE_PART = re.compile(r"\s*(\d{1,18})")
_AMOUNT = re.compile(r" *\d{1,19}([.,]\d+)? *")
_NUMBERED = re.compile(r".*\d")
_EVIDENCE_FOR_DOUBT, _EVIDENCE_FOR_HEADER = 4.5, 5.5  # as in `_FirstRow.evidence`
_UNITS = ("()", "[]", "--")  # a unit's first and last character; a dash stands for none


@dataclass(frozen=True)
class Outline:
    names: list[str]  # one per cell of a row; "" where the header has none
    numeric: list[bool]
    empty: list[int]  # the columns with no value in the sampled rows
    header_line: int | None
    body: list[Row]  # the sampled rows below the header
    least_width: int  # a row may lack the remarks at its end


def filled_length(cells: list[str]) -> int:
    length = len(cells)
    while length and not cells[length - 1].strip():
        length -= 1
    return length


def is_comment(row: Row) -> bool:
    return row.cells[0].lstrip().startswith("#")


class _Survey:
    """The kinds of the cells in a file's first rows."""

    def __init__(self, rows: list[Row], name: str, numbers: NumberReader) -> None:
        self.rows, self.name, self.numbers = rows, name, numbers
        self.kinds = [[numbers.kind(cell) for cell in row.cells] for row in rows]
        proper = [i for i, row in enumerate(rows) if not is_comment(row)] or range(len(rows))
        with_numbers = [i for i in proper if "number" in self.kinds[i]] or proper
        lengths = Counter(len(rows[i].cells) for i in reversed(with_numbers))
        self.length = lengths.most_common(1)[0][0]
        usual = [i for i in with_numbers if len(rows[i].cells) == self.length]
        self.width = max(filled_length(rows[i].cells) for i in usual)
        # The later rows are surely data.
        self.later = usual[len(usual) // 2 :]
        columns = zip(*(self.kinds[i] for i in self.later), strict=True)
        self.number_columns = [
            j for j, kinds in enumerate(columns) if kinds.count("number") > kinds.count("text")
        ]

    def tally(self, i: int) -> Counter[str]:
        """The kinds of row `i` in the columns that hold numbers."""
        kinds = self.kinds[i]
        return Counter(kinds[j] for j in self.number_columns if j < len(kinds))

    def first_with_numbers(self) -> int:
        for i, row in enumerate(self.rows):
            tally = self.tally(i)
            fits = len(row.cells) >= max(1, self.width - 1)
            remark = is_comment(row) and (
                len(row.cells) < self.width or row.cells[0].strip() == "#"
            )
            enough = tally["number"] > tally["text"] and not self._is_detail(i)
            if fits and enough and not remark:
                return i
        return 0

    def _is_detail(self, i: int) -> bool:
        """Whether row `i` is like "Year:,2024,,," above a header."""
        filled = filled_length(self.rows[i].cells)
        return (
            filled <= 2
            and self.kinds[i][0] == "text"
            and any(
                filled_length(self.rows[below].cells) >= max(3, self.width)
                and set(self.kinds[below][1 : self.width]) == {"text"}
                for below in range(i + 1, min(i + 10, len(self.rows)))
            )
        )

    def names_in(self, i: int) -> list[str]:
        cells = [label(cell) for cell in self.rows[i].cells]
        if cells[0] == "#" and len(cells) > self.length:  # as numpy.savetxt writes a header
            return cells[1:]
        return [cells[0].removeprefix("# "), *cells[1:]]

    def header_above(self, start: int) -> int | None:
        """The row of names among those above the first numbers."""
        filled = {
            i: sum(map(bool, names[1:]))
            + (bool(names[0]) or len(names) > 1)
            + (len(names) == self.length - 1)
            for i in range(start)
            if len(names := self.names_in(i)) >= self.length - 1 or len(names) == self.width
            if self.tally(i)["text"] or len(names) < self.length
        }
        filled = {
            i: min(count, self.width) for i, count in filled.items() if 2 * count > self.width
        }
        most = max(filled.values(), default=0)
        best = [i for i, count in filled.items() if count == most]
        for preferred in (
            lambda i: not is_comment(self.rows[i]),
            lambda i: len(self.names_in(i)) == self.length,
            lambda i: not self.is_units(i),
            lambda i: self.rows[start].line - self.rows[i].line == start - i,  # no gap below it
        ):
            best = list(filter(preferred, best)) or best
        if len(best) > 1 and len(naming := list(filter(self._names_each_column, best))) == 1:
            best = naming
        if len(best) > 1:
            first, last = self.rows[best[-2]].line, self.rows[best[-1]].line
            raise InputError(
                f"{self.name} is ambiguous: line {first} or line {last} may be its header. "
                f"Give --skip {last - 1} if it is line {last}; if not, remove or correct it"
            )
        if best and is_comment(self.rows[best[0]]) and len(self.names_in(best[0])) != self.length:
            return None
        return best[0] if best else None

    def _names_each_column(self, i: int) -> bool:
        """Not so for a row of groups, such as ctl, ctl, trt, trt."""
        return len(set(names := self.names_in(i)[1 : self.width])) == len(names)

    def is_groups(self, i: int, top: int) -> bool:
        """Whether row `i`, below the header `top`, has words where the numbers should be."""
        tally = self.tally(i)
        words = tally["text"] == len(self.number_columns) > 1 and not is_comment(self.rows[i])
        return words and self._names_each_column(top) and not self._names_each_column(i)

    def is_remark(self, i: int) -> bool:
        """Whether row `i` is like "#SampleID", with a word for each column of numbers."""
        return is_comment(self.rows[i]) and self.tally(i)["text"] == len(self.number_columns) > 0

    def is_units(self, i: int) -> bool:
        cells = [cell for cell in self.names_in(i) if cell]
        return bool(cells) and all(cell[0] + cell[-1] in _UNITS for cell in cells)

    def is_header_of_numbers(self, i: int) -> bool:
        """Whether row `i`, which is mostly numbers, names the columns all the same."""
        names = self.names_in(i)
        if not self.number_columns or self.tally(i)["text"] or self.rows[i].is_quoted:
            return True
        if not (later := [self.rows[k].cells[0].strip() for k in self.later if k > i]):
            return False
        first_cells = [row.cells[0] for row in self.rows[i + 1 :]]
        counted = all(cell == str(n) for n, cell in enumerate(first_cells, 1))
        labelled = 0 not in self.number_columns or counted or _is_ordered(first_cells)
        if len(names) == self.length - 1:  # write.table's header, or else a row that lacks a cell
            return labelled or "text" in self.kinds[i] or _is_ordered(names)
        if names[0] in CORNER:
            return True
        has_empty_corner = not names[0] and all(later)
        if has_empty_corner and (labelled or _are_whole(later) or _is_ordered(names[1:])):
            return True
        if self._are_numbered_columns(i):
            return True
        if has_empty_corner and len(first_cells) > 4 and all(first_cells):
            warn(
                f"line {self.rows[i].line} of {self.name} starts with an empty cell, as a header "
                "may, and was read as data. --header or --no-header says which is right"
            )
        return False

    def _are_numbered_columns(self, i: int) -> bool:
        """Whether row `i` holds years, doses or sample numbers, unlike the rows below."""
        names, line = self.names_in(i), self.rows[i].line
        columns = [j for j in self.number_columns if j < len(names)][:20]
        below = [row.cells for row in self.rows[i + 1 : i + 301] if len(row.cells) == self.length]
        row = _FirstRow(names, below, columns, self.numbers)
        if not row.could_be_names():
            return False
        if row.is_surely_years() or row.is_surely_numbers():
            return True
        if row.steps == {1} and 0 < row.rarity_of_form < 3 and not row.rarity_of_order:
            raise InputError(
                f"{self.name} is ambiguous: the whole numbers on line {line} may be "
                "column names or data. Give --header or --no-header"
            )
        is_header = (evidence := row.evidence()) >= _EVIDENCE_FOR_HEADER
        if evidence >= _EVIDENCE_FOR_DOUBT or row.dwarfs_the_rest:
            warn(
                f"the numbers on line {line} of {self.name} are unlike those below, and were read "
                f"as {'the names of the columns' if is_header else 'data'}. --header or "
                "--no-header says which is right"
            )
        return is_header


class _FirstRow:
    """How the numbers of a table's first row differ from those below them.

    A rarity is about −log₁₀ of the chance that a row of data would differ so much.
    """

    def __init__(
        self, cells: list[str], below: list[list[str]], columns: list[int], numbers: NumberReader
    ) -> None:
        self._corner, self._below = cells[0], below
        self._texts = [cells[j] for j in columns]
        self._values = _amounts(self._texts)
        self._columns_below = [
            [row[j] for row in below if numbers.kind(row[j]) == "number"] for j in columns
        ]
        self.steps = {b - a for a, b in pairwise(self._values)}
        self._in_order = all(x > 0 for x in self.steps) or all(x < 0 for x in self.steps)
        self._order_is_usual = any(_is_ordered([row[j] for j in columns]) for row in below[:30])
        self._are_years = self._in_order and all(value in _YEARS for value in self._values)

    def could_be_names(self) -> bool:
        """Names are distinct, and are whole numbers or else rising doses."""
        values = self._values
        if len(values) < 2 or len(set(values)) < 0.9 * len(values) or max(values) < 2:
            return False
        are_doses = len(values) > 3 and values == sorted(values) and not self._order_is_usual
        return are_doses or _are_whole(self._texts)

    @cached_property
    def rarity_of_form(self) -> float:
        """Of being whole numbers above fractions, or fractions above whole numbers."""
        return sum(
            _rarity([_are_whole([cell]) == _are_whole([text]) for cell in column])
            for text, column in zip(self._texts, self._columns_below, strict=True)
        )

    @cached_property
    def rarity_of_size(self) -> float:
        """Of having few numbers of about the same size below them."""
        return sum(
            _rarity([abs(_whole_part(cell) - value) <= 0.1 * value + 1 for cell in column])
            for value, column in zip(self._values, self._columns_below, strict=True)
        )

    @property
    def rarity_of_order(self) -> float:
        """Of rising or falling throughout, which counts twice if the steps are even."""
        if not self._in_order or self._order_is_usual or len(self._below) < 8:
            return 0.0
        rarity = math.log10(math.factorial(min(len(self._values), 8)) / 2)
        return 2 * rarity if len(self.steps) == 1 else rarity

    @property
    def dwarfs_the_rest(self) -> bool:
        largest = max((_whole_part(x) for column in self._columns_below for x in column), default=0)
        return len(self._below) >= 5 and min(self._values) > 10 * (largest + 1)

    def is_surely_years(self) -> bool:
        n, even = len(self._values), len(self.steps) == 1
        regular = n > 4 or self.steps == {1} or (even and n > 2)
        return self._are_years and ((even and n > 3) or (regular and self.rarity_of_size >= 1.2))

    def is_surely_numbers(self) -> bool:
        return self.rarity_of_form >= 6 and (self._in_order or self.rarity_of_size >= 4)

    def evidence(self) -> float:
        """The rarities together. Size counts for little, since one row may well be the largest."""
        evidence = self.rarity_of_form + self.rarity_of_order
        if self.rarity_of_form or self.rarity_of_order >= 1 or self._are_years:
            evidence += min(self.rarity_of_size, 3)
        if self.dwarfs_the_rest or (self._are_years and self.rarity_of_size >= 2):
            evidence += 3
        labels_have_digits = all(_NUMBERED.match(row[0]) for row in self._below)
        if labels_have_digits and not _NUMBERED.match(self._corner):  # "clone" above c1, c2, c3
            evidence += 3
        return evidence


def _rarity(seen: list[bool]) -> float:
    return -math.log10((sum(seen) + 1) / (len(seen) + 1))


def _whole_part(cell: str) -> int:
    return int(found[1]) if (found := _WHOLE_PART.match(cell)) else 0


def _amounts(cells: list[str]) -> list[float]:
    """The cells as numbers, or nothing unless all are written like 12 or 0.5."""
    simple = all(map(_AMOUNT.fullmatch, cells))
    return [float(cell.replace(",", ".")) for cell in cells] if simple else []


def _is_ordered(cells: list[str]) -> bool:
    numbers = _amounts(cells)
    return len(set(numbers)) > 3 and sorted(set(numbers)) in (numbers, numbers[::-1])


def find_outline(
    rows: list[Row], name: str, numbers: NumberReader, header: bool | None, starts_here: bool
) -> Outline:
    """`starts_here` says that what lies above the table has been skipped."""
    survey = _Survey(rows, name, numbers)
    start = survey.first_with_numbers()
    if header is False:
        top = None
    elif header and starts_here:
        top = 0
    elif (top := survey.header_above(start)) is None and (
        header or survey.is_header_of_numbers(start)
    ):
        top = start
    if top is None:
        body = rows[_first_of_bare_table(survey, start, header) :]
        names = [""] * survey.width
    else:
        body = rows[_first_below_header(survey, top) :]
        names = survey.names_in(top)
        if len(names) == survey.length - 1 and filled_length(names) < survey.width:
            names = ["", *names]  # R's write.table has no name over its row names
        width = max(survey.width, filled_length(names))
        names = (names + [""] * width)[:width]
    if not body:
        raise InputError(f"{name} has no rows of data below line {rows[top or 0].line}")
    # A column of numbers with a stray word counts as numbers, so that the word gets reported.
    full = [kinds for kinds in survey.kinds[len(rows) - len(body) :] if len(kinds) >= len(names)]
    columns = (list(zip(*full, strict=False)) or [("number",)] * len(names))[: len(names)]
    numeric = [kinds.count("number") >= kinds.count("text") for kinds in columns]
    empty = [j for j, kinds in enumerate(columns) if set(kinds) == {"missing"}]
    if top is None and header is None and not numeric[0]:
        warn(
            f"{name} seems to have no header, so line {body[0].line} was read as data. "
            "--header or --no-header says which is right"
        )
    remarks = len(names) > 2 and top is not None and not numeric[-1] and numeric[-2]
    line = None if top is None else rows[top].line
    return Outline(names, numeric, empty, line, body, len(names) - remarks)


def _first_below_header(survey: _Survey, top: int) -> int:
    for i in range(top + 1, len(survey.rows)):
        if (i == top + 1 and survey.is_units(i)) or survey.is_remark(i):
            continue
        if not survey.is_groups(i, top) or i + 1 == len(survey.rows):
            return i
        row = survey.rows[i]
        warn(
            f"line {row.line} of {survey.name} was left out: it holds text below the header, such "
            f"as {row.cells[survey.number_columns[-1]][:30]!r}. If it is the header, give "
            f"--skip {row.line - 1}"
        )
    return len(survey.rows)


def _first_of_bare_table(survey: _Survey, start: int, header: bool | None) -> int:
    """Without a header, only rows that are clearly a title may be passed over."""
    for i, row in enumerate(survey.rows[:start]):
        kinds = Counter(survey.kinds[i])
        is_title = kinds["text"] > kinds["number"] and (
            len(row.cells) != survey.length or (filled_length(row.cells) == 1 and header is None)
        )
        if is_title and filled_length(row.cells) > 1 and i == start - 1 and not is_comment(row):
            raise InputError(
                f"{survey.name}, line {row.line}: it has {filled_length(row.cells)} names, and the "
                f"rows below have {survey.width} cells. Check --sep and --decimal, or give "
                f"--skip {row.line} if it is a title"
            )
        if not is_title and not is_comment(row):
            return i
    return start


def _are_whole(cells: list[str]) -> bool:
    return all(cell.strip().isdecimal() and len(cell) < 20 for cell in cells)

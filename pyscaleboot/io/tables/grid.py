"""The cells below a table's header, as arrays of numbers and lists of text."""

import itertools
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyscaleboot.core import limits
from pyscaleboot.core.arguments import Bools, Floats
from pyscaleboot.core.errors import InputError
from pyscaleboot.io.tables.delimited import Row
from pyscaleboot.io.tables.outline import Outline, filled_length, is_comment
from pyscaleboot.io.tables.values import NumberReader, label
from pyscaleboot.io.tables.workbook import Percent
from pyscaleboot.roles.frames import as_floats, holds_numbers


@dataclass(frozen=True)
class Grid:
    """Columns are known by their position in the file. One may be both numbers and text."""

    names: list[str]  # "" where the header has none
    header: str  # where the names came from, in words; "" if there are none
    values: Floats
    numeric: dict[int, int]  # where each column of numbers is in `values`
    texts: dict[int, list[str]]
    strays: dict[int, InputError]  # the first word among a column's numbers, should it be data
    percent: dict[int, str]  # what the columns hold that a workbook shows with a percent sign
    has_empty_cells: bool = False  # among the numbers
    zeros: Bools | None = None  # the cells of `values` that are empty, if they stand for zero

    def numbers(self, columns: list[int]) -> Floats:
        if len(columns) == len(self.numeric):
            return self.values
        return self.values[:, [self.numeric[j] for j in columns]]

    def texts_of(self, j: int) -> list[str]:
        if j in self.texts:
            return self.texts[j]
        return [f"{value:.15g}" for value in self.values[:, self.numeric[j]].tolist()]

    def fill_zeros(self) -> None:
        """Done once the roles are known, since a margin or a footnote is known by being empty."""
        if self.zeros is not None:
            self.values[self.zeros] = 0


def grid_of(table: pd.DataFrame, header: str, as_text: Collection[int | None], zeros: bool) -> Grid:
    """The grid of a table that was not text. With `zeros`, its missing numbers stand for zero."""
    numeric = [j for j, kind in enumerate(table.dtypes) if holds_numbers(table, j, kind)]
    values = as_floats(table.iloc[:, numeric])
    places, names = {j: k for k, j in enumerate(numeric)}, list(map(str, table.columns))
    others = [j for j in range(len(names)) if j not in places or j in as_text]
    texts = {j: cell_texts(table.iloc[:, j]) for j in others}
    missing = np.isnan(values)
    empty = missing if zeros else None
    return Grid(names, header, values, places, texts, {}, {}, bool(missing.any()), empty)


def cell_texts(column: pd.Series) -> list[str]:
    """The values as a text file would have them."""
    return [
        "" if missing else f"{value:.15g}" if isinstance(value, float) else str(value)
        for value, missing in zip(column, column.isna(), strict=True)
    ]


def read_grid(
    outline: Outline,
    blocks: Iterable[list[Row]],
    name: str,
    numbers: NumberReader,
    doubtful: Collection[int],
    unwanted: Collection[int],
) -> Grid:
    """Gather the rows block by block, so that a large file never exists as Python strings.

    The `doubtful` columns are kept as text too. A word among their numbers, or among those of
    the `unwanted` columns, is no error yet.
    """
    builder = _Builder(outline, name, numbers, doubtful, unwanted)
    for block in itertools.chain([outline.body], blocks):
        builder.add(block)
    return builder.grid()


class _Builder:
    def __init__(
        self,
        outline: Outline,
        name: str,
        numbers: NumberReader,
        doubtful: Collection[int],
        unwanted: Collection[int],
    ) -> None:
        self._outline, self._name, self._numbers = outline, name, numbers
        self._width, self._unwanted = len(outline.names), unwanted
        self._is_numeric = [
            numeric and j not in doubtful for j, numeric in enumerate(outline.numeric)
        ]
        self._numeric = [j for j, numeric in enumerate(self._is_numeric) if numeric]
        self._doubtful = [j for j in sorted(doubtful) if outline.numeric[j]]
        self._texts: dict[int, list[str]] = {
            j: [] for j, numeric in enumerate(self._is_numeric) if not numeric
        }
        self._blocks: list[Floats] = []
        self._lines: list[int] = []  # kept only for the doubtful columns
        self._n_rows, self._n_checked = 0, 0
        self._has_empty_cells = False
        self._zeros: list[Bools] = []  # one for each block, if empty cells stand for zero

    def add(self, block: list[Row]) -> None:
        rows = [row for row in block if self._is_data(row)]
        cells: list[str] = []
        for row in rows:
            cells += itertools.compress(row.cells, self._is_numeric) if self._texts else row.cells
        if self._unwanted:
            is_wanted = itertools.cycle([j not in self._unwanted for j in self._numeric])
            self._numbers.find_decimal_mark(list(itertools.compress(cells, is_wanted)))
        else:
            self._numbers.find_decimal_mark(cells)
        values = self._numbers.at_once(cells)
        if values is None:
            values = np.array([self._number(row, j) for row in rows for j in self._numeric])
        if not self._blocks:
            self._numbers.question_points([row.cells[j] for row in rows] for j in self._numeric)
        self._blocks.append(values.reshape(len(rows), len(self._numeric)))
        if self._numbers.empty_as_zero:
            empty = np.array([not cell.strip() for cell in cells], bool)
            self._zeros.append(empty.reshape(self._blocks[-1].shape))
        elif not self._has_empty_cells and np.isnan(values).any():
            self._has_empty_cells = "" in cells
        for j, texts in self._texts.items():
            texts += (label(row.cells[j]) for row in rows)
        if self._doubtful:
            self._lines += (row.line for row in rows)
        self._n_rows += len(rows)
        if self._n_rows > 1.2 * self._n_checked:
            self._n_checked = self._n_rows
            row_bytes = 16 * self._width + 80 * len(self._texts)
            limits.require_memory(f"the table in {self._name}", self._n_rows * row_bytes)

    def grid(self) -> Grid:
        if not self._n_rows:
            raise InputError(f"{self._name} has no rows of data")
        late, strays = {}, {}
        for j in self._doubtful:
            column, words = self._parsed(j)
            if 2 * len(words) <= len(words) + np.count_nonzero(~np.isnan(column)):
                late[j] = column
            if words:
                strays[j] = self._not_a_number(self._texts[j][words[0]], self._lines[words[0]], j)
        numeric = {j: k for k, j in enumerate(sorted([*self._numeric, *late]))}
        values = np.empty((self._n_rows, len(numeric)))
        places, end = [numeric[j] for j in self._numeric], self._n_rows
        while self._blocks:
            block = self._blocks.pop()
            values[end - len(block) : end, places], end = block, end - len(block)
        for j, column in late.items():
            values[:, numeric[j]] = column
        zeros = None
        if self._zeros:
            zeros = np.empty(values.shape, bool)
            zeros[:, places] = np.concatenate(self._zeros)
            for j in late:
                zeros[:, numeric[j]] = [not text for text in self._texts[j]]
        names, line = self._outline.names, self._outline.header_line
        header = f"columns named on line {line}" if line else ""
        percent = {
            j: cell.holds
            for row in self._outline.body
            for j, cell in enumerate(row.cells[: self._width])
            if isinstance(cell, Percent)
        }
        has_empty = self._has_empty_cells
        return Grid(names, header, values, numeric, self._texts, strays, percent, has_empty, zeros)

    def _parsed(self, j: int) -> tuple[Floats, list[int]]:
        """A doubtful column as numbers, and the rows in which it has none."""
        cells = self._texts[j]
        if (column := self._numbers.at_once(cells)) is not None:
            return column, []
        if j not in self._unwanted:
            self._numbers.find_decimal_mark(cells)
        found = list(map(self._numbers.number, cells))
        return np.array(found, float), [i for i, value in enumerate(found) if value is None]

    def _is_data(self, row: Row) -> bool:
        cells = row.cells
        if len(cells) > self._width and filled_length(cells) <= self._width:
            del cells[self._width :]
        fits = len(cells) == self._width
        if "#" in cells[0] and is_comment(row) and self._numbers.kind(cells[0]) == "text":
            # In a full row, "#1" is a label and "#DIV/0!" a spreadsheet's error.
            alone = filled_length(cells) == 1 and self._width > 1
            if not fits or alone or (cells[0].split()[0] == "#" and 0 not in self._texts):
                return False
        if not fits and len(cells) >= self._outline.least_width:
            cells += [""] * (self._width - len(cells))
            fits = len(cells) == self._width
        if not fits:
            raise InputError(
                f"{self._name}, line {row.line}: expected {self._width} cells and found "
                f"{len(cells)}, in {' '.join(cells)[:40]!r}. The file may be truncated, or "
                "need --sep, --decimal or --skip"
            )
        return True

    def _number(self, row: Row, j: int) -> float:
        value = self._numbers.number(cell := row.cells[j])
        if value is None and j not in self._unwanted:
            raise self._not_a_number(cell, row.line, j)
        return np.nan if value is None else value

    def _not_a_number(self, cell: str, line: int, j: int) -> InputError:
        column, advice = self._outline.names[j] or str(j + 1), self._numbers.advice(cell)
        advice += ". --drop leaves the column out, and --columns lists those to use"
        if j == 0:
            advice += ". If the first column names the rows, give --row-names"
        return InputError(
            f"{self._name}, line {line}, column {column!r}: {cell.strip()[:40]!r} is not a number. "
            + advice
        )

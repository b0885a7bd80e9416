"""The one reader of users' tables: cells, then roles, then a line that says what was read."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import choice, unexpected, whole_number
from pyscaleboot.core.errors import InputError, listing, warn
from pyscaleboot.io.source import Readable, Source, open_text, peek_text
from pyscaleboot.io.tables import account, binary, signatures
from pyscaleboot.io.tables.delimited import Row, checked_separator, delimited_rows
from pyscaleboot.io.tables.grid import Grid, grid_of, read_grid
from pyscaleboot.io.tables.layout import Layout, Wishes, assign_roles, doubtful_columns
from pyscaleboot.io.tables.outline import find_outline
from pyscaleboot.io.tables.selection import Selection, column_called, selected
from pyscaleboot.io.tables.signatures import Format
from pyscaleboot.io.tables.values import NumberReader
from pyscaleboot.io.tables.workbook import is_archive, workbook_rows
from pyscaleboot.roles.columns import Role
from pyscaleboot.roles.frames import attrs_of, long_table_keys
from pyscaleboot.roles.headers import header_key, made_distinct

_BLOCK_CELLS = 20_000  # the first block also shows where the header is
_FIRST_ROWS = 30


def read_table(
    path: Readable,
    *,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    row_names: bool | str | None = None,
    skip: int | None = None,
    sheet: str | int | None = None,
    na: str | Iterable[str] = (),
    numeric: bool = False,
    columns: Selection | None = None,
    drop: Selection | None = None,
    keep_totals: bool | None = None,
    empty_as_zero: bool = False,
) -> pd.DataFrame:
    """Read a table from a text, .xlsx, Parquet or .h5ad file.

    What is left as None is worked out from the file. Parquet and .h5ad need the extras `parquet`
    and `anndata`. An .h5ad file gives X with a column for each observation, ready for `pvclust`.

    Files of featureCounts, HTSeq, STAR, GEO, GCT, BIOM, cBioPortal and their like are read as
    they are saved. Give `numeric=True` for a table that is ready for `pvclust`. A guess that may
    be wrong comes with a warning, which names the command's option that decides it: `--drop` is
    `drop=` here, `--no-header` is `header=False`, and `--label-column` is `row_names=`.

    Parameters
    ----------
    path
        A file, which may be compressed; "-" for standard input; or an open file.
    sep
        The character between cells, or "tab", or "space" for any run of blanks.
    decimal
        The decimal mark: "." or ",".
    encoding
        Such as "cp1252". A byte-order mark overrides it.
    header
        Whether the first row names the columns.
    row_names
        Whether the first column names the rows, or the name of the column that does.
    skip
        The number of lines above the table.
    sheet
        The name of a workbook's sheet, or its number from 1.
    na
        Further spellings of a missing value.
    numeric
        Keep only the measurements. Columns of text, identifiers, gene coordinates and totals are
        left out, and a repeated header becomes "ctl", "ctl.1" and so on.
    columns, drop
        The columns to keep, whatever they look like, and those to leave out. Each is a list, or
        one string with commas, of names ("S1"), positions in the file counted from 1 (3), ranges
        of either ("S1:S6", "2-7", "3-") or patterns (``"*.bam"``). The order stays that of the
        file, and the names of the rows need not be listed.
    keep_totals
        True keeps rows and columns that total the others, and the summary rows of HTSeq and
        STAR. False leaves them out without a warning.
    empty_as_zero
        Read an empty cell among numbers as 0, as tables of species often mean it. A cell that
        says NA stays missing.

    Returns
    -------
    DataFrame
        Columns of floats, with NaN where a value is missing, and columns of text. Its
        ``attrs["read"]`` says in one line what was read and what was left out.

    Examples
    --------
    >>> from pathlib import Path
    >>> import pyscaleboot as sb
    >>> _ = Path("genes.csv").write_text("gene;A;B;note\\nTP53;1,5;2;ok\\nMYC;3;NA;redo\\n")
    >>> table = sb.read_table("genes.csv", drop="note")
    >>> table.loc["TP53"].tolist()
    [1.5, 2.0]
    >>> print(table.attrs["read"])  # doctest: +ELLIPSIS
    Read genes.csv: 2 columns by 2 rows; ... named by 'gene'; left out the column 'note'.
    """
    form = Form(sep, decimal, encoding, header, skip, sheet, na)
    choices = Choices(numeric, row_names, columns, drop, keep_totals, empty_as_zero)
    return read_setting_aside(Source.of(path), form, choices)[0]


@dataclass(frozen=True)
class Form:
    """The options of `read_table` that say how a text or a workbook is written."""

    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip: int | None = None
    sheet: str | int | None = None
    na: str | Iterable[str] = ()


@dataclass(frozen=True)
class Choices:
    """The options of `read_table` that say what is wanted from any file."""

    numeric: bool = False
    row_names: bool | str | None = None
    columns: Selection | None = None
    drop: Selection | None = None
    keep_totals: bool | None = None
    empty_as_zero: bool = False
    aside: Collection[str] = ()  # names that may be those of columns of labels

    def wishes(self, names: list[str], file: str) -> Wishes:
        if self.keep_totals not in (None, True, False):
            raise unexpected("keep_totals", "True, False or None", self.keep_totals)
        return Wishes(
            bool(self.numeric),
            None if self.row_names is None else bool(self.row_names),
            self._label_column(names, file),
            selected("columns", self.columns, names, file),
            selected("drop", self.drop, names, file),
            None if self.keep_totals is None else bool(self.keep_totals),
            {x: j for x in self.aside if (j := column_called(x, names, file)) is not None},
        )

    def _label_column(self, names: list[str], file: str) -> int | None:
        if not isinstance(self.row_names, str):
            return 0 if self.row_names else None
        if len(found := selected("label-column", self.row_names, names, file)) != 1:
            raise unexpected("row_names", "True, False or the name of one column", self.row_names)
        return found.pop()


def read_setting_aside(
    source: Source, form: Form, choices: Choices
) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """The table, and the cells of each column that `choices` sets aside."""
    file = str(source)
    if binary.is_parquet(source) or binary.is_hdf5(source):
        grid, known, wishes = _grid_of_binary(source, form, choices)
    else:
        grid, known, wishes = _grid_of_cells(source, form, choices)
    layout = assign_roles(grid, known, wishes)
    names = [x or str(max(1, j + (layout.label_column != 0))) for j, x in enumerate(grid.names)]
    _refuse_faults(file, grid, layout, names, wishes)
    aside = {x: layout.in_kept_rows(grid.texts_of(j)) for x, j in wishes.aside.items()}
    grid.fill_zeros()
    frame, missing = _frame(grid, layout, names), 0.0
    account.warn_of_guesses(file, grid, layout, names, wishes.numeric)
    notes = attrs_of(frame)
    if wishes.numeric:
        _warn_if_long(file, grid, layout)
        missing = _share_missing(file, frame, grid.has_empty_cells and grid.zeros is None)
        frame.columns = pd.Index(made_distinct(list(frame.columns), f"columns of {file}"))
        notes["checked"] = True
    notes["read"] = account.one_line(file, known.signature.name, grid, layout, names, missing)
    notes["left_out"] = tuple(account.left_out(layout, names))
    notes["rows_left_out"] = tuple(account.rows_left_out(layout))
    if grid.percent:
        notes["percent"] = {names[j]: holds for j, holds in grid.percent.items()}
    return frame, aside


def _grid_of_cells(source: Source, form: Form, choices: Choices) -> tuple[Grid, Format, Wishes]:
    file, header = str(source), form.header
    decimal = None if form.decimal is None else choice("decimal", form.decimal, (".", ","))
    missing = [form.na] if isinstance(form.na, str) else map(str, form.na)
    numbers = NumberReader(file, decimal, missing, bool(choices.empty_as_zero))
    with ExitStack() as stack:
        rows, known = _rows(source, form, stack)
        if known.signature.name:
            rows = signatures.table_rows(rows, known, file)
            header = True if header is None else header
        blocks = _without_margin(_blocks(rows))
        if not (first := next(blocks, None)):
            raise InputError(f"{file} is empty" + (f" below line {form.skip}" if form.skip else ""))
        starts_here = form.skip is not None or bool(known.signature.name)
        outline = find_outline(first, file, numbers, header, starts_here)
        known = known if known.signature.name else signatures.by_header(outline.names)
        if not choices.columns:
            known.check_width(outline.names, file)
        wishes = choices.wishes(outline.names, file)
        unwanted = set(filter(wishes.refuses, range(len(outline.names))))
        doubtful = doubtful_columns(outline, known, wishes)
        return read_grid(outline, blocks, file, numbers, doubtful, unwanted), known, wishes


def _rows(source: Source, form: Form, stack: ExitStack) -> tuple[Iterable[Row], Format]:
    """The rows of a workbook or a text, and the format that its first lines show."""
    file = str(source)
    sep = None if form.sep is None else checked_separator(form.sep)
    skip = 0 if form.skip is None else whole_number("skip", form.skip, least=0)
    if is_archive(source):
        rows = workbook_rows(source, form.sheet, skip, form.decimal or ".")
        lines = {row.line: "\t".join(row.cells) for row in rows[:10]}
        opening = "".join(lines.get(n, "") + "\n" for n in range(1, 11))
        return rows, signatures.by_opening(opening, file)
    if form.sheet is not None:
        raise InputError(f"--sheet is for workbooks, and {file} is not one")
    known = signatures.by_opening(opening := peek_text(source, form.encoding), file)
    if known.signature.name and "\t" in opening:
        sep = sep or "\t"
    text = stack.enter_context(open_text(source, form.encoding))
    return delimited_rows(text, file, sep, form.decimal, skip), known


def _grid_of_binary(source: Source, form: Form, choices: Choices) -> tuple[Grid, Format, Wishes]:
    given = [option for option, value in vars(form).items() if value not in (None, (), [])]
    if form.header:
        given.remove("header")
    if given:
        raise InputError(f"--{given[0]} is for text and workbooks, and {source} is neither")
    if binary.is_parquet(source):
        table, known = binary.read_parquet(source), signatures.PARQUET
        header, place = "columns named in the file", 0
    else:
        table, known = binary.read_h5ad(source, bool(choices.columns)), signatures.ANNDATA
        header, place = "a column for each observation", table.shape[1]
        table = table.rename_axis(table.index.name or "var_names")
    if table.empty:
        raise InputError(f"{source} is empty")
    if has_index := not isinstance(table.index, pd.RangeIndex):  # as pandas and AnnData store it
        levels = [name or "" for name in table.index.names]
        index = table.index.to_frame(index=False).set_axis(levels, axis=1)
        table = table.reset_index(drop=True)
        table = pd.concat([table, index] if place else [index, table], axis=1)
    wishes = choices.wishes(list(map(str, table.columns)), str(source))
    if has_index and choices.row_names in (None, True):
        wishes = replace(wishes, label_column=place)
    as_text = {wishes.label_column, *wishes.aside.values()}
    return grid_of(table, header, as_text, bool(choices.empty_as_zero)), known, wishes


def _refuse_faults(file: str, grid: Grid, layout: Layout, names: list[str], wishes: Wishes) -> None:
    for j, error in grid.strays.items():
        if layout.columns[j].role is Role.DATA:
            raise error
    if layout.kept or not (wishes.numeric or wishes.columns or wishes.drop):
        return
    reasons = [
        f"{names[j]!r} holds {verdict.reason}"
        for j, verdict in enumerate(layout.columns)
        if verdict.role not in (Role.LABEL, Role.UNWANTED)
    ]
    if not reasons and (wishes.columns or wishes.drop):
        raise InputError(f"--columns and --drop leave no column of data in {file}")
    because = f": {'; '.join(reasons[:3])}" if reasons else ""
    raise InputError(
        f"{file} has no column of measurements{because}. "
        "Check --sep, --decimal and --skip, or name the columns with --columns"
    )


def _frame(grid: Grid, layout: Layout, names: list[str]) -> pd.DataFrame:
    numeric = [j for j in layout.kept if j not in layout.as_text]
    frame = pd.DataFrame(grid.numbers(numeric), columns=numeric, copy=False)
    for k, j in enumerate(layout.kept):
        if j in layout.as_text:
            frame.insert(k, j, grid.texts[j])
    frame.columns = pd.Index([names[j] for j in layout.kept])
    if layout.rows:
        frame = frame.drop(index=list(layout.rows)).reset_index(drop=True)
    if layout.labels is not None and layout.label_column is not None:
        labels = layout.in_kept_rows(layout.labels)
        frame.index = pd.Index(labels, name=grid.names[layout.label_column] or None)
    return frame


def _warn_if_long(file: str, grid: Grid, layout: Layout) -> None:
    if len(layout.kept) > 1 or not grid.header:
        return
    others: dict[object, object] = {
        grid.names[j]: grid.texts[j] for j in grid.texts if j not in layout.kept
    }
    if keys := long_table_keys(pd.DataFrame({**others, 0: np.zeros(len(grid.values))})):
        warn(
            f"{file} is a long table, with one value in each row. Pivot it first, to a row for "
            f"each {keys[0]!r} and a column for each {keys[1]!r}"
        )


def _share_missing(file: str, frame: pd.DataFrame, some_are_empty: bool) -> float:
    """With a warning if the empty cells may well stand for zero."""
    values = frame.to_numpy()
    share = float(np.isnan(values).mean())
    if share >= account.MANY_MISSING and some_are_empty and not (values <= 0).any():
        warn(
            f"{share:.0%} of the cells of {file} are missing, and none is zero. If an empty cell "
            "stands for zero, give --empty-as-zero"
        )
    return share


def find_column(frame: pd.DataFrame, *spellings: str) -> str | None:
    """The column with one of these headers, whatever its letter case, spaces and punctuation."""
    keys = set(map(header_key, spellings))
    found: list[str] = [name for name in frame.columns if header_key(name) in keys]
    if len(found) > 1:
        raise InputError(f"the columns {listing(found)} mean the same; keep one of them")
    return found[0] if found else None


def _blocks(rows: Iterable[Row]) -> Iterator[list[Row]]:
    """The rows that are not empty, some thousands of cells at a time."""
    block, cells = [], 0
    for row in rows:
        if any(map(str.strip, row.cells)):
            block.append(row)
            cells += len(row.cells)
            if cells >= _BLOCK_CELLS and len(block) >= _FIRST_ROWS:
                yield block
                block, cells = [], 0
    if block:
        yield block


def _without_margin(blocks: Iterator[list[Row]]) -> Iterator[list[Row]]:
    """Without the empty columns to the left of a table."""
    margin = None
    for block in blocks:
        if margin is None:
            margin = min(len(list(itertools.takewhile(_is_blank, row.cells))) for row in block)
        for row in block if margin else ():
            if all(map(_is_blank, row.cells[:margin])):  # if not, its length gets it reported
                del row.cells[:margin]
        yield block


def _is_blank(cell: str) -> bool:
    return not cell.strip()

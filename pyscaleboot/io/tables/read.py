"""The one reader of users' tables: cells, then roles, then a line that says what was read."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from contextlib import ExitStack

import pandas as pd

from pyscaleboot.core.arguments import choice, unexpected, whole_number
from pyscaleboot.core.errors import InputError, listing
from pyscaleboot.io.source import Readable, Source, open_text, peek_text
from pyscaleboot.io.tables import account, signatures
from pyscaleboot.io.tables.delimited import Row, checked_separator, delimited_rows
from pyscaleboot.io.tables.grid import Grid, not_a_number, read_grid
from pyscaleboot.io.tables.layout import Layout, Wishes, assign_roles, doubtful_columns
from pyscaleboot.io.tables.outline import Outline, find_outline
from pyscaleboot.io.tables.selection import Selection, selected
from pyscaleboot.io.tables.values import NumberReader, header_key
from pyscaleboot.io.tables.workbook import Percent, is_archive, workbook_rows
from pyscaleboot.roles.columns import Role
from pyscaleboot.roles.headers import made_distinct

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
) -> pd.DataFrame:
    """Read a text table or an .xlsx workbook. What is left as None is worked out from the file.

    Files of featureCounts, HTSeq, STAR, GEO, GCT, BIOM, cBioPortal and their like are read as
    they are saved. Give `numeric=True` for a table that is ready for `pvclust`. A guess that may
    be wrong comes with a warning, which names the command's option that settles it: `--drop` is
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
    source = Source.of(path)
    name = str(source)
    sep = None if sep is None else checked_separator(sep)
    decimal = None if decimal is None else choice("decimal", decimal, (".", ","))
    skipped = 0 if skip is None else whole_number("skip", skip, least=0)
    numbers = NumberReader(name, decimal, [na] if isinstance(na, str) else map(str, na))
    if keep_totals not in (None, True, False):
        raise unexpected("keep_totals", "True, False or None", keep_totals)
    with ExitStack() as stack:
        rows: Iterable[Row]
        if is_archive(source):
            rows = workbook_rows(source, sheet, skipped, decimal or ".")
            lines = {row.line: "\t".join(row.cells) for row in rows[:10]}
            known = signatures.by_opening("".join(lines.get(n, "") + "\n" for n in range(1, 11)))
        elif sheet is not None:
            raise InputError(f"--sheet is for workbooks, and {name} is not one")
        else:
            known = signatures.by_opening(opening := peek_text(source, encoding))
            if known.signature.name and "\t" in opening:
                sep = sep or "\t"
            text = stack.enter_context(open_text(source, encoding))
            rows = delimited_rows(text, name, sep, decimal, skipped)
        if known.signature.name:
            rows = signatures.table_rows(rows, known, name)
            header = True if header is None else header
        blocks = _without_margin(_blocks(rows))
        if not (first := next(blocks, None)):
            raise InputError(f"{name} is empty" + (f" below line {skip}" if skip else ""))
        starts_here = skip is not None or bool(known.signature.name)
        outline = find_outline(first, name, numbers, header, starts_here)
        known = known if known.signature.name else signatures.by_header(outline.names)
        wishes = Wishes(
            bool(numeric),
            None if row_names is None else bool(row_names),
            _label_column(row_names, outline, name),
            selected("columns", columns, outline.names, name),
            selected("drop", drop, outline.names, name),
            None if keep_totals is None else bool(keep_totals),
        )
        unwanted = set(filter(wishes.refuses, range(len(outline.names))))
        doubtful = doubtful_columns(outline, known, wishes)
        grid = read_grid(outline, blocks, name, numbers, doubtful, unwanted)
    layout = assign_roles(grid, known, wishes)
    names = [x or str(max(1, j + (layout.label_column != 0))) for j, x in enumerate(grid.names)]
    _refuse_faults(name, grid, layout, names, numbers, wishes)
    account.warn_of_guesses(name, grid, layout, names, wishes.numeric)
    frame = _frame(grid, layout, names)
    frame.attrs["read"] = account.one_line(name, known.signature.name, grid, layout, names)
    frame.attrs["left_out"] = tuple(account.left_out(layout, names))
    frame.attrs["rows_left_out"] = tuple(account.rows_left_out(layout))
    if numeric:
        frame.columns = pd.Index(made_distinct(list(frame.columns), f"columns of {name}"))
        frame.attrs["checked"] = True
    if percent := _percent_formats(outline, names):
        frame.attrs["percent"] = percent
    return frame


def _label_column(row_names: bool | str | None, outline: Outline, name: str) -> int | None:
    if not isinstance(row_names, str):
        return 0 if row_names else None
    if len(found := selected("label-column", row_names, outline.names, name)) != 1:
        raise unexpected("row_names", "True, False or the name of one column", row_names)
    return found.pop()


def _refuse_faults(
    file: str, grid: Grid, layout: Layout, names: list[str], numbers: NumberReader, wishes: Wishes
) -> None:
    for j, (line, cell) in grid.strays.items():
        if layout.columns[j].role is Role.DATA:
            raise not_a_number(f"{file}, line {line}", names[j], cell, numbers, j)
    if layout.kept or not (wishes.numeric or wishes.columns or wishes.drop):
        return
    reasons = [
        f"{names[j]!r} holds {verdict.reason}"
        for j, verdict in enumerate(layout.columns)
        if verdict.role not in (Role.LABEL, Role.UNWANTED)
    ]
    if not reasons and (wishes.columns or wishes.drop):
        raise InputError(f"--columns and --drop leave no column of data in {file}")
    raise InputError(
        f"{file} has no column of measurements{': ' * bool(reasons)}{'; '.join(reasons[:3])}. "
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
        labels = [text for i, text in enumerate(layout.labels) if i not in layout.rows]
        frame.index = pd.Index(labels, name=grid.names[layout.label_column] or None)
    return frame


def _percent_formats(outline: Outline, names: list[str]) -> dict[str, str]:
    """What the columns hold that a workbook shows with a percent sign."""
    return {
        name: cell.holds
        for row in outline.body
        for name, cell in zip(names, row.cells, strict=False)
        if isinstance(cell, Percent)
    }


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

"""The rows of a sheet of an .xlsx workbook."""

import itertools
import re
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO, Any, NamedTuple

from pyscaleboot.core import limits
from pyscaleboot.core.errors import InputError, listing, warn
from pyscaleboot.io.saved.archive import is_saved, require_modest_archive
from pyscaleboot.io.source import Source
from pyscaleboot.io.tables.delimited import Row
from pyscaleboot.io.tables.values import reads_as_number

_EXCEL_ROWS, _EXCEL_COLUMNS = 2**20, 2**14
_CELL_BYTES = 120
_EMPTY_CELLS = rb"(?:<(?:\w+:)?c\b[^<>]*+(?:(?<=/)>|></(?:\w+:)?c>)\s*+)++"
# The first branch keeps a run that ends no row, so that it is not searched again from each cell.
_CELLS_TO_KEEP_OR_DROP = re.compile(rb"(%b)(?!</)|%b" % (_EMPTY_CELLS, _EMPTY_CELLS))
_EMPTY_ROW = re.compile(rb"<((?:\w+:)?row)\b[^<>]*+(?:(?<=/)>|>\s*+</\1>)\s*+(?=<\1 r=)")
_CELL = re.compile(rb"<(?:\w+:)?c\b")


class Percent(str):
    """The text of a number that its sheet shows with a percent sign."""

    holds: str  # "proportions" if 0.04 is shown as 4%, and "percentages" if 4 is


class _Shown(NamedTuple):
    value: Any
    holds: str


def is_archive(source: Source) -> bool:
    with open(source, "rb") as file:
        return file.read(4) == b"PK\x03\x04"


def workbook_rows(source: Source, sheet: str | int | None, skip: int, decimal: str) -> list[Row]:
    """The rows that are not empty, all of one length, with numbers written under `decimal`."""
    if is_saved(source):
        raise InputError(f"{source} is a saved result, not a table")
    try:
        with ExitStack() as stack, warnings.catch_warnings():
            archive = stack.enter_context(zipfile.ZipFile(source))
            require_modest_archive(archive, source)
            if "[Content_Types].xml" not in (names := archive.namelist()):
                raise InputError(
                    f"{source} is a zip archive of {listing(names, 3)}, not an .xlsx workbook. "
                    "Unpack it, or save the table as .xlsx or CSV"
                )
            _copy_without_padding(archive, copy := stack.enter_context(tempfile.TemporaryFile()))
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            written = _open(copy, stack, data_only=False)
            title = _chosen_sheet(written, sheet, source)
            rows = dict(_rows(written[title]))
            if any(map(_is_formula, itertools.chain.from_iterable(rows.values()))):
                _take_results(rows, _open(copy, stack, data_only=True)[title])
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever zipfile, zlib and XML parsing raise
        raise InputError(f"{source} is damaged, or is not an .xlsx workbook: {error}") from None
    width = max(map(len, rows.values()), default=0)
    return [
        Row(line, [_text(value, decimal) for value in values] + [""] * (width - len(values)))
        for line, values in rows.items()
        if line > skip
    ]


def _copy_without_padding(archive: zipfile.ZipFile, file: IO[bytes]) -> None:
    """A format on empty cells makes Excel store them, and openpyxl would build millions."""
    with zipfile.ZipFile(file, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            with archive.open(name) as old, copy.open(name, "w", force_zip64=True) as new:
                if "worksheets/" not in name:
                    shutil.copyfileobj(old, new)
                    continue
                for rows in _whole_rows(old):
                    new.write(_EMPTY_ROW.sub(b"", _CELLS_TO_KEEP_OR_DROP.sub(rb"\1", rows)))


def _whole_rows(sheet: IO[bytes]) -> Iterator[bytes]:
    """A sheet's XML, in pieces that end with a row."""
    pieces: list[bytes] = []
    n_cells = 0
    while chunk := sheet.read(limits.MIB):
        rows, row_end, rest = chunk.rpartition(b"row>")
        if row_end:
            yield b"".join([*pieces, rows, row_end])
            pieces, n_cells = [], 0
        pieces.append(rest)
        if (n_cells := n_cells + len(_CELL.findall(rest))) > _EXCEL_COLUMNS:
            raise ValueError(f"it claims more than {_EXCEL_COLUMNS:,} cells in a row")
    yield b"".join(pieces)


def _open(file: IO[bytes], stack: ExitStack, data_only: bool) -> Any:
    from openpyxl import load_workbook

    book = load_workbook(file, read_only=True, data_only=data_only, keep_links=False)
    stack.callback(book.close)
    return book


def _chosen_sheet(book: Any, sheet: str | int | None, source: Source) -> str:
    titles: list[str] = [page.title for page in book.worksheets]
    if sheet is None:
        visible = [page for page in book.worksheets if page.sheet_state == "visible"]
        ranks = {page.title: _promise(page) for page in visible} or {titles[0]: 0}
        filled = [title for title, rank in ranks.items() if rank == max(ranks.values())]
        if len(filled) > 1:
            warn(
                f"{source} has the sheets {listing(filled)}, and the first was read. "
                "--sheet chooses one"
            )
        return str(filled[0])
    by_key = {str(number): title for number, title in enumerate(titles, 1)}
    if isinstance(sheet, str):
        by_key |= {title.strip().casefold(): title for title in titles}
    if (key := str(sheet).strip().casefold()) not in by_key:
        raise InputError(f"{source} has no sheet {sheet!r}; its sheets are {listing(titles, 20)}")
    return by_key[key]


def _promise(page: Any) -> int:
    """2 if a sheet starts with rows of numbers, 1 if with anything else, and 0 if it is empty."""
    rows = [values for _, values in itertools.islice(_rows(page), 50)]
    with_numbers = sum(
        any(reads_as_number(_text(value, ".")) for value in values) for values in rows
    )
    return 2 if with_numbers >= len(rows) / 2 > 0 else int(bool(rows))


def _rows(page: Any) -> Iterator[tuple[int, list[Any]]]:
    page.reset_dimensions()  # which some programs state wrongly
    widest = n_rows = n_filled = farthest = 0
    for line, row in enumerate(page.iter_rows(), 1):
        if line > _EXCEL_ROWS:
            raise ValueError(f"it claims more than {_EXCEL_ROWS:,} rows")
        if not row:
            continue
        if len(row) > widest:
            widest, farthest = len(row), line
        values = list(map(_value, row))
        n_rows, n_filled = n_rows + 1, n_filled + len(values) - values.count(None)
        # One far cell makes every row as long as its own.
        if widest * n_rows > max(limits.FREE_SHEET_CELLS, limits.CELLS_PER_VALUE * n_filled):
            raise InputError(
                f"the sheet {page.title!r} is nearly all empty cells, since its row {farthest:,} "
                f"reaches to column {widest:,}. Delete what lies beside the table, or save as CSV"
            )
        if n_rows % 100 == 0:
            limits.require_memory(f"the sheet {page.title!r}", _CELL_BYTES * widest * n_rows)
        while values and values[-1] is None:
            values.pop()
        if values:
            yield line, values


def _value(cell: Any) -> Any:
    value = cell.value
    if type(value) not in (int, float) or "%" not in (form := cell.number_format or ""):
        return value
    scaled = "%" in re.sub(r'"[^"]*"|\\.', "", form)  # a quoted sign is only a suffix
    return _Shown(value, "proportions" if scaled else "percentages")


def _is_formula(value: object) -> bool:
    return value.startswith("=") if isinstance(value, str) else hasattr(value, "ref")


def _take_results(rows: dict[int, list[Any]], computed: Any) -> None:
    """A formula that was never computed stays as text, rather than pass for a missing value."""
    for line, results in _rows(computed):
        for column, result in enumerate(results):
            if result is not None:
                rows[line][column] = result


def _text(value: object, decimal: str) -> str:
    if isinstance(value, _Shown):
        shown = Percent(_text(value.value, decimal))
        shown.holds = value.holds
        return shown
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text.replace(".", decimal)
    return "" if value is None else str(value)

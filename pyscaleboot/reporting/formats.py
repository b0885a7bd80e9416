"""Any table of a result, in any format."""

from __future__ import annotations

import csv
import io
import json
import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import choice, unexpected
from pyscaleboot.core.errors import InputError
from pyscaleboot.core.files import PathLike, atomic_write
from pyscaleboot.display import cells
from pyscaleboot.display.result import Result, View
from pyscaleboot.display.table import Table
from pyscaleboot.io.tables.values import guard_formula
from pyscaleboot.reporting.latex import to_latex

FORMATS = ("text", "csv", "json", "markdown", "latex", "html")
_FORMAT_OF_SUFFIX = {
    ".txt": "text",
    ".csv": "csv",
    ".json": "json",
    ".md": "markdown",
    ".markdown": "markdown",
    ".tex": "latex",
    ".html": "html",
    ".htm": "html",
}
_OTHER_SUFFIXES = ".xlsx .xls .docx .pdf .png .svg .rds .rdata .psb .gz .zip .tsv"
# The columns of a bare frame that are probabilities: raw, k.3, sk.3, au and so on.
_PVALUE_COLUMN = re.compile(r"raw|s?k\.\d+|au|si|bp|w?kh|w?sh|pfit|pchi|p|pvalue")
_MARKDOWN_SYNTAX = re.compile(r"[\\`*_\[\]|~$^@]")


class QuietText(str):
    """A long text that a notebook or Python's prompt shows as one line."""

    line = ""

    @classmethod
    def written(cls, text: str, what: str, path: PathLike | None) -> QuietText:
        """`text`, which is also written to `path` if there is one."""
        quiet = cls(text)
        quiet.line = f"<{what} of {len(text):,} characters; give path= to write it to a file>"
        if path is not None:
            with atomic_write(path) as file:
                file.write(text.encode("utf-8", "backslashreplace"))
            quiet.line = f"<{what}, written to {cells.printable(os.fspath(path))}>"
        return quiet

    def __repr__(self) -> str:
        return self.line


def export(
    result: Result | pd.DataFrame,
    format: str | None = None,
    path: PathLike | None = None,
    *,
    table: str | int | None = None,
) -> Any:
    """A table of a result, for a paper or for another program.

    CSV and JSON have every digit. The other formats are for people: they round the numbers, put
    standard errors in parentheses, and explain the columns below the table. Plain text also opens
    with the findings. A label is never read as markup, or as a spreadsheet's formula.

    Parameters
    ----------
    result : result or DataFrame
        Any result, or a DataFrame such as `to_frame()` gives.
    format : str, optional
        "text", "csv", "json", "markdown", "latex", "html" or "statsmodels". Tests of trees also
        have "catpv", CONSEL's layout, whose `table` is "trees" or "edges". The default follows the
        suffix of `path`, or is "text".
    path : path, optional
        A file to write the text to.
    table : str or int, optional
        Another table than the main one: a word of its title, its number from 1, or "all". A wrong
        choice raises an error that lists them.

    Returns
    -------
    str
        The text. If it was written to a file, a notebook shows only a line that says so. The
        format "statsmodels" gives a `statsmodels.iolib.summary.Summary` instead.

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> counts = sb.Counts([20, 140, 582, 1510, 2713], 100_000, [0.25, 0.4, 0.63, 1, 1.59])
    >>> summary = sb.sbfit(counts).summary()
    >>> latex = sb.export(summary, path="pvalues.tex")
    >>> sb.export(summary, "csv", table="counts").splitlines()[:2]
    ['name,sa,nb,hits', '1,0.25,100000,20']
    """
    format = choice("format", format or format_of(path), (*FORMATS, "catpv", "statsmodels"))
    exported: Any
    if format == "catpv":
        from pyscaleboot.genes.catpv import catpv_text

        exported = catpv_text(result, table=table)
    elif format == "statsmodels":
        from pyscaleboot.reporting.statsmodels_summary import TableSummary

        exported = TableSummary(chosen_tables(result, table), render)
    else:
        findings = (
            result._findings() if isinstance(result, Result) and table in (None, "all") else ()
        )
        exported = render(chosen_tables(result, table), format, findings)
    if path is None:
        return exported
    written = QuietText.written(str(exported), "a table", path)
    return exported if format == "statsmodels" else written


def format_of(path: PathLike | None, default: str = "text") -> str:
    suffix = "" if path is None else Path(path).suffix.lower()
    if suffix in _OTHER_SUFFIXES.split():
        raise InputError(
            f"a table cannot be written as {suffix}. Use .txt, .csv, .json, .md, .tex or .html, "
            "or name the format"
        )
    return _FORMAT_OF_SUFFIX.get(suffix, default)


def names_another_format(path: PathLike) -> bool:
    """Whether the suffix promises something other than HTML."""
    suffix = Path(path).suffix.lower()
    return suffix in _OTHER_SUFFIXES.split() or _FORMAT_OF_SUFFIX.get(suffix, "html") != "html"


def chosen_tables(result: Result | pd.DataFrame, wanted: str | int | None) -> Sequence[Table]:
    """The tables that `wanted` names, or else the main one."""
    if isinstance(result, pd.DataFrame | pd.Series):
        frame = pd.DataFrame(result)
        pvalues = tuple(name for name in map(str, frame) if _PVALUE_COLUMN.fullmatch(name))
        tables: Sequence[Table] = [Table("", frame, pvalues)]
    elif isinstance(result, Result):
        tables = [result._table()] if wanted is None else View(result).all_tables()
    else:
        raise unexpected("result", "a pyscaleboot result or a DataFrame", result)
    return tables if wanted is None else _named(tables, wanted)


def command_text(view: View, format: str, wanted: str | None = None) -> str:
    """What a command writes: the tables that `wanted` names, or else the usual ones."""
    for_programs = format in ("csv", "json")
    if wanted is None:
        tables: Sequence[Table] = view.usual_tables(for_programs)
    else:
        tables = _named(view.all_tables(for_programs), wanted)
    has_findings = format == "text" and wanted in (None, "all")
    return render(tables, format, view.findings if has_findings else ())


def _named(tables: Sequence[Table], wanted: str | int) -> list[Table]:
    return [tables[place] for place in table_places([table.title for table in tables], wanted)]


def table_places(titles: Sequence[str], wanted: str | int) -> Sequence[int]:
    """The places of the titles that `wanted` names: one, unless it is "all"."""
    word, folded = str(wanted).strip().casefold(), [title.casefold() for title in titles]
    distinct = [place for place, title in enumerate(folded) if folded.index(title) == place]
    if word == "all":
        return distinct
    for matches in (
        [place for place in range(len(titles)) if word == str(place + 1)],
        [place for place in distinct if word == folded[place]],
        [place for place in distinct if folded[place].startswith(word)],
        [place for place in distinct if word in folded[place] and not word.isdigit()],
    ):
        if len(matches) == 1:
            return matches
    listed = "; ".join(f"{number}: {title}" for number, title in enumerate(titles, 1))
    raise InputError(
        f"table must be the number of a table, or a word of just one title; got {wanted!r}. "
        f"The tables are {listed}"
    )


def require_room(n_tables: int, format: str) -> None:
    if n_tables > 1 and format == "csv":
        raise InputError("a CSV file holds one table. Choose one, or another format")


def render(tables: Sequence[Table], format: str, findings: Sequence[str] = ()) -> str:
    """The tables as one document. Plain text opens with `findings`."""
    require_room(len(tables), format)
    if format == "text":
        first, *others = tables
        return "\n\n".join([first.to_text(findings=findings), *map(Table.to_text, others)]) + "\n"
    if len(tables) > 1 and format == "json":
        members = (f"{json.dumps(t.title, ensure_ascii=False)}: {_json(t)}" for t in tables)
        return "{" + ",\n".join(members) + "}\n"
    writers = {"csv": _csv, "json": _json, "markdown": _markdown, "latex": to_latex, "html": _html}
    return "\n\n".join(writers[format](table) for table in tables) + "\n"


def _builtin(value: object) -> Any:
    """A cell as one of Python's own types, with None where it is missing."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return None if math.isnan(value) else value
    if isinstance(value, str | int):
        return value
    if isinstance(value, tuple | list):
        return [_builtin(item) for item in value]
    return None if cells.is_absent(value) else str(value)


def _csv(table: Table) -> str:
    def cell(value: object) -> object:
        item = _builtin(value)
        if isinstance(item, list):
            item = ", ".join(map(str, item))
        return guard_formula(item) if isinstance(item, str) else item

    fields = table.fields()
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(cell(name) for name, _ in fields)
    writer.writerows(zip(*(map(cell, values.tolist()) for _, values in fields), strict=True))
    return text.getvalue().removesuffix("\n")


def _json(table: Table) -> str:
    def cell(value: object) -> object:
        item = _builtin(value)  # JSON has no infinity, so it goes as a string
        return json.dumps(item) if isinstance(item, float) and math.isinf(item) else item

    columns: dict[str, list[object]] = {}
    for name, values in table.fields():
        key = name or "name"
        while key in columns:
            key += "_"
        columns[key] = [cell(value) for value in values.tolist()]
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return "[\n" + ",\n".join(json.dumps(row, ensure_ascii=False) for row in rows) + "\n]"


def _markdown(table: Table) -> str:
    def escaped(text: str) -> str:
        text = _MARKDOWN_SYNTAX.sub(r"\\\g<0>", text.replace("&", "&amp;"))
        return re.sub(r"<(?!0\.\d)", "&lt;", text)

    strips = []
    for column in table.columns():
        texts = [escaped(text) for text in (column.heading, *column.texts())]
        width = max(3, *map(cells.display_width, texts))
        heading, *body = (cells.padded(text, width, column.numeric) for text in texts)
        rule = "-" * (width - 1) + ":" if column.numeric else ":" + "-" * (width - 1)
        strips.append([heading, rule, *body])
    grid = "\n".join(f"| {' | '.join(row)} |" for row in zip(*strips, strict=True))
    title = [f"**{escaped(cells.printable(table.title).strip())}**"] if table.title else []
    notes = [re.sub(r"^[#>+-]", r"\\\g<0>", escaped(note)) for note in table.footnotes()]
    return "\n\n".join([*title, grid, *notes])


def _html(table: Table) -> str:
    """In ASCII, so that it reads right on its own and inside a page of any encoding."""
    return table.to_html().encode("ascii", "xmlcharrefreplace").decode()

"""A titled table, as text and as HTML."""

import html
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import groupby

import numpy as np
import pandas as pd
from pandas.api.types import is_float_dtype, is_integer_dtype

from pyscaleboot.core.arguments import Floats
from pyscaleboot.display import cells, layout

ITEM = "- "  # starts a finding that is an item of a list
_WORD_COLUMNS = ("status", "verdict")
_PADDING = "padding:.2em .7em"  # with no style sheet, columns would run together
_ERRORS = "Standard errors are in parentheses."
_GAP = "..."


@dataclass(frozen=True)
class Column:
    """A column as people read it. `errors` holds "(0.0012)" or "" for each value."""

    heading: str
    values: list[str]
    numeric: bool = False
    names_rows: bool = False
    errors: list[str] | None = None

    @cached_property
    def error_width(self) -> int:
        return max(map(len, self.errors or ()), default=0)

    def texts(self, aligned: bool = False) -> list[str]:
        """The cells. `aligned` pads the errors, so that the values line up at the right."""
        if self.errors is None or not any(self.errors):
            return self.values
        width = self.error_width if aligned else 0
        joined = [f"{v} {e:<{width}}" for v, e in zip(self.values, self.errors, strict=True)]
        return joined if aligned else [text.rstrip() for text in joined]


@dataclass(frozen=True, eq=False)
class Table:
    """A frame with what a reader needs to see it right.

    A column `se.x` is the standard error of column `x`. In the columns named by `pvalues`, a
    value below `resolution` prints as a bound. `resolutions` and `formats` (such as ".2f") set
    single columns. `meanings` explains headings, and the comma-separated words of a column named
    "status" or "verdict", each in a phrase with no full stop. Those that appear are listed below
    the table. Plain text leaves out the `spare` columns, in their order, until it fits a terminal;
    "se.x" there is the errors of `x`. CSV and JSON give `for_programs` in place of `frame`.

    A page marks each row by the first word of its "verdict", such as "kept" or "rejected". `parts`
    has headings within the table, such as "Edges", each by the position of its first row.
    """

    title: str
    frame: pd.DataFrame
    pvalues: tuple[str, ...] = ()
    resolution: float = 1e-4
    notes: tuple[str, ...] = ()
    formats: Mapping[str, str] = field(default_factory=dict)
    resolutions: Mapping[str, float] = field(default_factory=dict)
    meanings: Mapping[str, str] = field(default_factory=dict)
    spare: tuple[str, ...] = ()
    for_programs: pd.DataFrame | None = None
    parts: Mapping[int, str] = field(default_factory=dict)

    def fields(self) -> list[tuple[str, pd.Series]]:
        """The index's levels and then the columns, at full precision, each with its heading."""
        frame = self.frame if self.for_programs is None else self.for_programs
        return self._levels(frame) + self._data(frame)

    def columns(self, most_rows: int | None = None) -> list[Column]:
        """The columns for people. Past `most_rows`, a row of dots stands for the middle."""
        frame, gap = self.frame, None
        if most_rows is not None and len(frame) > most_rows:
            gap = max(1, most_rows // 2)
            frame = frame.iloc[np.r_[:gap, len(frame) - gap : len(frame)]]
        columns = _row_labels(self._levels(frame), gap)
        data = self._data(frame)
        numbers = {name: values for name, values in data if _is_numeric(values)}
        for name, values in data:
            if not _is_numeric(values):
                columns.append(Column(cells.printable(name), [*map(cells.label_text, values)]))
            elif not (name.startswith("se.") and name[3:] in numbers):
                columns.append(self._numbers(name, values, numbers.get(f"se.{name}")))
        if gap is not None:
            for column in columns:
                column.values.insert(gap, _GAP)
                if column.errors is not None:
                    column.errors.insert(gap, "")
        return columns

    def headings(self, most_rows: int | None = None) -> dict[int, str]:
        """The `parts`, each by the position of its first row in `columns`."""
        n_rows = len(self.frame)
        if most_rows is None or n_rows <= most_rows:
            return dict(self.parts)
        gap = max(1, most_rows // 2)
        hidden = n_rows - 2 * gap
        return {
            row if row < gap else max(row - hidden, gap) + 1: heading
            for row, heading in sorted(self.parts.items())
        }

    def legend(self) -> list[tuple[str, str]]:
        """The `meanings` of the columns. The status words in a column follow it, indented."""
        entries = {}
        for name, values in self._levels(self.frame) + self._data(self.frame):
            if name in self.meanings and len(values):
                entries[name] = self.meanings[name]
            if name in _WORD_COLUMNS:
                found = {word.strip() for cell in set(values) for word in str(cell).split(",")}
                indent = "  " if name in self.meanings else ""
                entries |= {indent + w: text for w, text in self.meanings.items() if w in found}
        return [(cells.printable(word), cells.printable(text)) for word, text in entries.items()]

    def remarks(self, most_rows: int | None = None) -> list[str]:
        """The `notes`, and what the layout itself needs to explain."""
        notes = [cells.printable(note) for note in self.notes]
        names = set(map(str, self.frame.columns))
        explained = any("standard error" in text.lower() for text in (self.title, *notes))
        if not explained and any(f"se.{name}" in names for name in names):
            notes.insert(0, _ERRORS)
        if most_rows is not None and len(self.frame) > most_rows:
            notes.append(f"The middle of the {len(self.frame):,} rows is not shown.")
        return notes

    def footnotes(self) -> list[str]:
        """The legend and the remarks, as sentences."""
        return [f"{word.strip()}: {meaning}." for word, meaning in self.legend()] + self.remarks()

    def to_text(
        self,
        most_rows: int | None = None,
        findings: Sequence[str] = (),
        spell: Callable[[str], str] = str,
    ) -> str:
        """The table for a terminal, below `findings`. `spell` rewrites texts, before layout."""
        columns = [
            replace(column, heading=spell(column.heading), values=[*map(spell, column.values)])
            for column in self.columns(most_rows)
        ]
        left_out = []
        for name in self.spare:
            if layout.fits(_strips(columns)):
                break
            if (fewer := _without(columns, name)) != columns:
                columns = fewer
                left_out.append(name)
        legend = [[*map(spell, entry)] for entry in self.legend() if entry[0] not in left_out]
        remarks = self.remarks(most_rows)
        if not any(column.error_width for column in columns):
            remarks = [remark for remark in remarks if remark != _ERRORS]
        if left_out:
            remarks.append(f"Other formats, such as CSV, also have {', '.join(left_out[::-1])}.")
        indent = max((cells.display_width(word) for word, _ in legend), default=0) + 2
        blocks = (
            [findings_text([*map(spell, findings)])],
            layout.wrapped(spell(cells.printable(self.title))),
            [layout.grid(_strips(columns, self.headings(most_rows)))],
            [layout.hanging(cells.padded(word, indent, False), text) for word, text in legend],
            [line for note in remarks for line in layout.wrapped(spell(note))],
        )
        return "\n\n".join("\n".join(block) for block in blocks if any(block))

    def to_html(
        self, most_rows: int | None = None, findings: Sequence[str] = (), folded: bool = False
    ) -> str:
        """The table with its caption and notes, for a notebook or another page."""
        legend = [
            f"<strong>{html.escape(word).replace('  ', '&emsp;')}</strong>: {html.escape(text)}"
            for word, text in self.legend()
        ]
        notes = ["<br>\n".join(legend), *map(html.escape, self.remarks(most_rows))]
        title = cells.printable(self.title)
        caption = "" if folded else title
        parts = [_html_table(self.columns(most_rows), caption, self.headings(most_rows))]
        parts += [f"<p>{note}</p>" for note in notes if note]
        if folded:
            summary = f"{html.escape(title)}: {len(self.frame):,} rows"
            parts = [f"<details><summary>{summary}</summary>", *parts, "</details>"]
        body = "\n".join(filter(None, [_findings_html(findings), *parts]))
        # The classes keep a notebook's MathJax from reading "$" in a label as mathematics.
        return f'<div class="pyscaleboot tex2jax_ignore mathjax_ignore">\n{body}\n</div>'

    def _levels(self, frame: pd.DataFrame) -> list[tuple[str, pd.Series]]:
        if isinstance(self.frame.index, pd.RangeIndex) and self.frame.index.name is None:
            return []
        return [
            ("" if name is None else str(name), pd.Series(frame.index.get_level_values(level)))
            for level, name in enumerate(frame.index.names)
        ]

    @staticmethod
    def _data(frame: pd.DataFrame) -> list[tuple[str, pd.Series]]:
        return [
            (" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name), values)
            for name, values in frame.infer_objects().items()
        ]

    def _numbers(self, name: str, column: pd.Series, error_column: pd.Series | None) -> Column:
        values = _floats(column)
        errors = None if error_column is None else _floats(error_column)
        if name in self.pvalues:
            spec = self.formats.get(name, ".4f")
            resolution = self.resolutions.get(name, self.resolution)
            texts = [cells.pvalue_text(value, resolution, spec) for value in values.tolist()]
        else:
            spec = self.formats.get(name) or cells.number_format(values, errors)
            texts = [cells.number_text(value, spec) for value in values.tolist()]
        beside = None
        if errors is not None:
            triples = zip(errors.tolist(), values.tolist(), texts, strict=True)
            beside = [cells.error_text(*triple, spec) for triple in triples]
        return Column(cells.printable(name), texts, numeric=True, errors=beside)


def _strips(columns: list[Column], headings: Mapping[int, str] | None = None) -> list[layout.Strip]:
    """Each of the `headings` gets a line in the first column, below an empty one."""
    strips: list[layout.Strip] = []
    for column in columns:
        texts = list(column.texts(aligned=True))
        for row, heading in sorted((headings or {}).items(), reverse=True):
            texts[row:row] = ["", "" if strips else heading]
        strips.append(layout.Strip([column.heading, *texts], column.numeric, column.names_rows))
    return strips


def _without(columns: list[Column], name: str) -> list[Column]:
    return [
        replace(column, errors=None) if name == f"se.{column.heading}" else column
        for column in columns
        if column.heading != name
    ]


def findings_text(findings: Sequence[str]) -> str:
    return "\n".join(
        layout.hanging(f"  {ITEM}", line.removeprefix(ITEM), names=True)
        if line.startswith(ITEM)
        else layout.hanging("", line)
        for line in map(cells.printable, findings)
    )


def _findings_html(findings: Sequence[str]) -> str:
    """Paragraphs, and a list for each run of items."""
    blocks = []
    for are_items, run in groupby(findings, lambda finding: finding.startswith(ITEM)):
        tag = "li" if are_items else "p"
        texts = (html.escape(cells.printable(finding.removeprefix(ITEM))) for finding in run)
        block = "\n".join(f"<{tag}>{text}</{tag}>" for text in texts)
        blocks.append(f"<ul>\n{block}\n</ul>" if are_items else block)
    return "\n".join(blocks)


def _html_table(columns: list[Column], caption: str, headings: Mapping[int, str]) -> str:
    head = "".join(
        f'<th scope="col" style="{_html_style(column)}">'
        f"{_beside_error(column, column.heading, '')}</th>"
        for column in columns
    )
    rows = ["".join(row) for row in zip(*map(_html_cells, columns), strict=True)]
    start = f'<th scope="rowgroup" colspan="{len(columns)}" style="text-align:left;{_PADDING}">'
    for row, heading in sorted(headings.items(), reverse=True):
        rows.insert(row, f"{start}<em>{html.escape(heading)}</em></th>")
    body = "".join(f"<tr>{row}</tr>\n" for row in rows)
    title = f"<caption>{html.escape(caption)}</caption>\n" if caption else ""
    return f"<table>\n{title}<thead><tr>{head}</tr></thead>\n<tbody>\n{body}</tbody>\n</table>"


def _html_style(column: Column) -> str:
    alignment = "right;white-space:nowrap" if column.numeric else "left"
    return f"text-align:{alignment};{_PADDING}"


def _beside_error(column: Column, value: str, error: str) -> str:
    """Errors get a box of one width, so that the values line up. Brackets are narrow."""
    if not column.error_width:
        return html.escape(value)
    box = f"display:inline-block;text-align:left;min-width:{column.error_width - 1}ch"
    return f'{html.escape(value)} <span style="{box}">{error}</span>'


def _html_cells(column: Column) -> list[str]:
    tag, scope = ("th", ' scope="row"') if column.names_rows else ("td", "")
    errors = column.errors or [""] * len(column.values)
    contents = map(partial(_beside_error, column), column.values, errors)
    return [f'<{tag}{scope} style="{_html_style(column)}">{text}</{tag}>' for text in contents]


def _row_labels(levels: list[tuple[str, pd.Series]], gap: int | None) -> list[Column]:
    """The index. An outer level names only the first row of each of its groups."""
    columns = []
    same_group = np.arange(len(levels[0][1]) if levels else 0) > 0
    if gap is not None and levels:
        same_group[gap] = False
    for position, (name, values) in enumerate(levels, 1):
        texts = np.array([cells.label_text(value) for value in values], dtype=object)
        if position < len(levels):
            same_group[1:] &= texts[1:] == texts[:-1]
            texts[same_group] = ""
        columns.append(Column(cells.printable(name), texts.tolist(), names_rows=True))
    return columns


def _is_numeric(values: pd.Series) -> bool:
    return bool(is_float_dtype(values) or is_integer_dtype(values))


def _floats(values: pd.Series) -> Floats:
    return np.asarray(values.to_numpy(dtype=np.float64, na_value=np.nan))

"""A titled table, as text and as HTML."""

import html
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from pandas.api.types import is_float_dtype, is_integer_dtype

from pyscaleboot.core import cells
from pyscaleboot.core.arguments import Floats

_GAP = "..."
_LONG_CELL = 30  # characters; a page may wrap a longer cell


@dataclass(frozen=True)
class Column:
    """A column as people read it. `errors` holds "(0.0012)" or "" for each value."""

    heading: str
    values: list[str]
    numeric: bool = False
    names_rows: bool = False
    errors: list[str] | None = None

    def texts(self, aligned: bool = False) -> list[str]:
        """The cells. `aligned` pads the errors, so that the values line up at the right."""
        if self.errors is None or not any(self.errors):
            return self.values
        width = max(map(len, self.errors)) if aligned else 0
        joined = [f"{v} {e:<{width}}" for v, e in zip(self.values, self.errors, strict=True)]
        return joined if aligned else [text.rstrip() for text in joined]


@dataclass(frozen=True, eq=False)
class Table:
    """A frame with what a reader needs to see it right.

    A column `se.x` is the standard error of column `x`. In the columns named by `pvalues`, a
    value below `resolution` prints as a bound. `resolutions` and `formats` (such as ".2f") set
    single columns.
    """

    title: str
    frame: pd.DataFrame
    pvalues: tuple[str, ...] = ()
    resolution: float = 1e-4
    notes: tuple[str, ...] = ()
    formats: Mapping[str, str] = field(default_factory=dict)
    resolutions: Mapping[str, float] = field(default_factory=dict)

    def fields(self) -> list[tuple[str, pd.Series]]:
        """The index's levels and then the columns, at full precision, each with its heading."""
        return self._levels(self.frame) + self._data(self.frame)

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

    def footnotes(self, most_rows: int | None = None) -> list[str]:
        notes = [cells.printable(note) for note in self.notes]
        names = set(map(str, self.frame.columns))
        explained = any("standard error" in text.lower() for text in (self.title, *notes))
        if not explained and any(f"se.{name}" in names for name in names):
            notes.insert(0, "Standard errors are in parentheses.")
        if most_rows is not None and len(self.frame) > most_rows:
            notes.append(f"The middle of the {len(self.frame):,} rows is not shown.")
        return notes

    def to_text(self, most_rows: int | None = None) -> str:
        strips = []
        for column in self.columns(most_rows):
            texts = [column.heading, *column.texts(aligned=True)]
            width = max(map(cells.display_width, texts))
            strips.append([cells.padded(text, width, column.numeric) for text in texts])
        lines = ["  ".join(row).rstrip() for row in zip(*strips, strict=True)]
        notes = [
            textwrap.fill(note, 100, break_long_words=False, break_on_hyphens=False)
            for note in self.footnotes(most_rows)
        ]
        parts = (cells.printable(self.title), "\n".join(lines), "\n".join(notes))
        return "\n\n".join(part for part in parts if part)

    def to_html(self, most_rows: int | None = None) -> str:
        """The table with its caption and notes, for a notebook or another page."""
        notes = "".join(f"\n<p>{html.escape(note)}</p>" for note in self.footnotes(most_rows))
        table = html_table(self.columns(most_rows), cells.printable(self.title))
        # The classes keep a notebook's MathJax from reading "$" in a label as mathematics.
        return f'<div class="pyscaleboot tex2jax_ignore mathjax_ignore">\n{table}{notes}\n</div>'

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


def html_table(columns: list[Column], caption: str = "") -> str:
    head = "".join(
        f'<th scope="col" style="{_html_style(column)}">{html.escape(column.heading)}</th>'
        for column in columns
    )
    strips = [_html_cells(column) for column in columns]
    body = "".join(f"<tr>{''.join(row)}</tr>\n" for row in zip(*strips, strict=True))
    title = f"<caption>{html.escape(caption)}</caption>\n" if caption else ""
    return f"<table>\n{title}<thead><tr>{head}</tr></thead>\n<tbody>\n{body}</tbody>\n</table>"


def _html_style(column: Column) -> str:
    return "text-align:right;white-space:nowrap" if column.numeric else "text-align:left"


def _html_cells(column: Column) -> list[str]:
    tag, scope = ("th", ' scope="row"') if column.names_rows else ("td", "")
    contents = [html.escape(value) for value in column.values]
    if column.errors is not None and any(column.errors):
        # Errors get a box of one width, so that the values line up. Brackets are narrow.
        box = f"display:inline-block;text-align:left;min-width:{max(map(len, column.errors)) - 1}ch"
        pairs = zip(contents, column.errors, strict=True)
        contents = [f'{value} <span style="{box}">{error}</span>' for value, error in pairs]
    start = f'<{tag}{scope} style="{_html_style(column)}"'
    return [
        start + ' class="long"' * (len(value) > _LONG_CELL) + f">{content}</{tag}>"
        for value, content in zip(column.values, contents, strict=True)
    ]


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

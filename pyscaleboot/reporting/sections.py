"""What a page shows of one result. It is a paper's supplement: no folders, and advice folded."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

import pandas as pd
from markupsafe import Markup, escape

from pyscaleboot.display.cells import display_width, printable
from pyscaleboot.display.result import Advice, Result, View
from pyscaleboot.display.table import ITEM, Column, Table

MOST_ROWS = 2000
_MOST_OPEN_COLUMNS = 11
_WIDEST_PANEL = 112  # characters, which fill A4 in the style sheet's type for print
_LONG_CELL = 30  # characters
_MARKS = {"best": "in", "kept": "in", "supported": "in", "rejected": "out"}

_EDGES = re.compile(r"\b[Ee]dges? \d+(?:(?:, | and )\d+\b(?! more|,\d))*")
_ORDINARY_WORD = re.compile(r"[A-Za-z][a-z]*|AU|BP|SI|[\d.,]*")
_HYPHENATED = re.compile(r"([^\s,()-]+-[^\s,()]*)")
_NAMES_A_FLAG = re.compile(r"(?<![\w'-])--[a-z]|in Python\)")
_BETWEEN_SENTENCES = re.compile(r"(?<=\.) (?=[A-Z-])")
# A folder's name may hold spaces, so a path runs on to the punctuation that follows a file's name.
_IN_A_PATH = r"(?:(?!: |(?<= )'|\)\. |\.\w+[.,] ).)"
_LAST_SLASH = r"[/\\](?=[^\s,./\\]|\.\w)"
_BEFORE_A_PATH = r"\b(?:Read|from|in|of|folder|match) "
_FOLDER = re.compile(
    rf"({_BEFORE_A_PATH})(?:(?!{_BEFORE_A_PATH})(?![/\\]){_IN_A_PATH})*"
    rf"(?:[/\\]{_IN_A_PATH}*)?{_LAST_SLASH}"
)
_ABSOLUTE_FOLDER = re.compile(rf"(?<!\S)(?:~?/(?=\S)|[A-Za-z]:\\){_IN_A_PATH}*{_LAST_SLASH}")


class Remark(NamedTuple):
    """A finding, warning or note, with the advice on flags that goes with it."""

    text: str
    advice: str = ""

    @classmethod
    def of(cls, line: str) -> Remark:
        first, *others = _BETWEEN_SENTENCES.split(line)
        has_flag = [bool(_NAMES_A_FLAG.search(sentence)) for sentence in others]
        if line.startswith(ITEM) or not any(has_flag):
            return cls(line)
        start = has_flag.index(True)
        return cls(" ".join([first, *others[:start]]), " ".join(others[start:]))


@dataclass(frozen=True)
class Sheet:
    """A table as a page lays it out. One that is too wide for paper is split into `panels`.

    On paper and on a phone, the `long` columns stand under their row and not beside it.
    """

    table: Table
    panels: list[list[Column]]
    long: list[str]
    headings: dict[int, str]
    marks: list[str]  # per row: "in", "out" or ""
    notes: list[Remark]
    whole: Table  # what the reader can save

    @classmethod
    def of(cls, table: Table, whole: Table) -> Sheet:
        columns = table.columns(MOST_ROWS)
        long = [
            column.heading
            for column in columns
            if not column.names_rows and max(map(len, column.values), default=0) > _LONG_CELL
        ]
        verdicts = next((one.values for one in columns if one.heading == "verdict"), None)
        marks = [
            _MARKS.get(verdict.replace(",", " ").partition(" ")[0], "")
            for verdict in verdicts or [""] * len(columns[0].values if columns else ())
        ]
        notes = [*map(Remark.of, table.remarks(MOST_ROWS))]
        headings = table.headings(MOST_ROWS)
        return cls(table, _panels(columns, long), long, headings, marks, notes, whole)


class Section:
    """One result's part of a page. `read` has lines on where the result came from.

    The page opens with `lead` and the first picture, and the other `findings` stand beside that.
    """

    def __init__(self, shown: Result | View, read: Iterable[str | None] = (), name: str = ""):
        view = View.of(shown)
        self.name, self.about = name, view.description
        self.title = self.about.title or view.table.title
        sources = filter(None, [getattr(view.result, "source", None), *read])
        self.read = [Remark.of(line) for line in dict.fromkeys(map(without_folders, sources))]
        findings = _with_advice(view.findings)
        self.lead = findings.pop(0) if findings else None
        self.findings = [
            (are_items, list(run))
            for are_items, run in groupby(findings, lambda one: one.text.startswith(ITEM))
        ]
        warnings = [line for line in self.about.warnings if line not in view.findings]
        self.warnings = [
            Remark.of(_ABSOLUTE_FOLDER.sub("", line)) for line in dict.fromkeys(warnings)
        ]

        shown_tables = (view.table,) if self.about.shown is None else self.about.shown
        by_title = {table.title: table for table in (*view.all_tables()[::-1], *shown_tables)}
        open_titles = [table.title for table in shown_tables]
        titles = dict.fromkeys([*open_titles, *(table.title for table in view.all_tables())])
        tables = [by_title[title] for title in titles]
        sheets = list(_sheets(tables, len(open_titles), {*view.findings, *warnings}))
        self.shown, self.folded = sheets[: len(open_titles)], sheets[len(open_titles) :]


def without_folders(line: str) -> str:
    """A line on what was read, with only the last part of each path."""
    return _FOLDER.sub(r"\1", line)


def _with_advice(findings: Sequence[str]) -> list[Remark]:
    remarks: list[Remark] = []
    for line in findings:
        if isinstance(line, Advice) and remarks and not remarks[-1].text.startswith(ITEM):
            remarks[-1] = Remark(remarks[-1].text, f"{remarks[-1].advice} {line}".strip())
        else:
            remarks.append(Remark("", line) if isinstance(line, Advice) else Remark.of(line))
    return remarks


def _sheets(tables: Sequence[Table], n_open: int, said: set[str]) -> Iterator[Sheet]:
    """The tables without the notes that were `said` before them."""
    for place, whole in enumerate(tables):
        table = replace(whole, notes=tuple(note for note in whole.notes if note not in said))
        said.update(table.notes)
        table = _narrowed(table, tables[n_open:]) if place < n_open else compact(table)
        yield Sheet.of(table, whole)


def compact(table: Table) -> Table:
    """Counts with a column for each scale, which print on a tenth of the paper. Others stay."""
    frame = table.frame
    if list(frame) != ["sa", "nb", "hits"] or (names := frame.index.unique()).size < 2:
        return table
    scales = frame.iloc[: len(frame) // len(names)]
    hits = frame["hits"].to_numpy().reshape(len(names), -1)
    wide = pd.DataFrame(hits, names, [f"σ² = {sa:.3g}" for sa in scales["sa"]])
    drawn = [f"{nb:,}" for nb in scales["nb"]]
    total = f"{drawn[0]} at each scale" if len(set(drawn)) == 1 else f"{'; '.join(drawn)} in turn"
    note = f"Each cell counts the hits among the replicates of a scale, which number {total}."
    return Table(table.title, wide, notes=(note, *table.notes))


def _narrowed(table: Table, folded: Sequence[Table]) -> Table:
    """Without the minor columns that a laptop has no room for, if a folded table has them all."""
    frame = table.frame
    extra = sum(not name.startswith("se.") for name in map(str, frame)) - _MOST_OPEN_COLUMNS
    minor = [name for name in table.spare if name in frame and not name.startswith("se.")]
    minor = minor[: max(extra, 0)]
    fuller = [
        other.title
        for other in folded
        if len(other.frame) == len(frame) and set(minor) <= set(other.frame)
    ]
    if not minor or not fuller:
        return table
    frame = frame.drop(columns=[*minor, *(f"se.{name}" for name in minor)], errors="ignore")
    note = f"“{fuller[0]}”, below, also has {', '.join(minor[::-1])}."
    return replace(table, frame=frame, notes=(*table.notes, note))


def _panels(columns: list[Column], long: Sequence[str]) -> list[list[Column]]:
    """Each panel repeats the columns that name the rows."""

    def width(column: Column) -> int:  # on paper, where a cell breaks at its spaces
        words = " ".join([column.heading, *column.texts()]).split()
        longest = min(max(map(display_width, words), default=0), _LONG_CELL)
        return 0 if column.heading in long else longest + 2

    labels = [column for column in columns if column.names_rows]
    panels, room = [list(labels)], _WIDEST_PANEL - sum(map(width, labels))
    left = room
    for column in columns[len(labels) :]:
        if (needed := width(column)) > left and len(panels[-1]) > len(labels) and needed:
            panels.append(list(labels))
            left = room
        panels[-1].append(column)
        left -= needed
    return panels


def unbroken(text: str) -> Markup:
    """`text` for a page, where a line may break after a comma, and never at a name's hyphen."""
    pieces = _HYPHENATED.split(printable(text))
    return Markup("").join(
        Markup('<span class="whole">{}</span>').format(piece)
        if place % 2 and len(piece) <= _LONG_CELL  # a longer name would not fit a phone
        else Markup(re.sub(r",(?=[^\s\d])", ",<wbr>", escape(piece)))
        for place, piece in enumerate(pieces)
    )


class Links:
    """Turns the edges of a dendrogram, or the judged rows of a table, into links to them.

    `prefix` tells the sections of a page apart.
    """

    def __init__(self, prefix: str, n_edges: int, sheets: Sequence[Sheet]) -> None:
        self.prefix, self.n_edges = prefix, n_edges
        self.sheet = next((sheet for sheet in sheets if any(sheet.marks)), None)
        names = self.sheet.panels[0][0].values if self.sheet else []
        # A tree called "1" or "best" cannot be told from the words around it.
        self.rows = {
            name: row for row, name in enumerate(names) if not _ORDINARY_WORD.fullmatch(name)
        }
        choices = "|".join(map(re.escape, sorted(self.rows, key=len, reverse=True)))
        self.names = re.compile(rf"(?<![\w.-])({choices or '(?!)'})(?![\w-]|\.\w)")

    def edge(self, number: str, text: str) -> Markup:
        if not (number.isdigit() and 1 <= int(number) <= self.n_edges):
            return escape(text)
        return Markup('<a href="#{}-edge-{}">{}</a>').format(self.prefix, number, text)

    def __call__(self, line: str) -> Markup:
        is_item, line = line.startswith(ITEM), printable(line.removeprefix(ITEM))
        pieces, end = [], 0
        for start, stop, link in self._found(line, is_item):
            pieces += [unbroken(line[end:start]), link]
            end = stop
        return Markup("").join([*pieces, unbroken(line[end:])])

    def _found(self, line: str, is_item: bool) -> Iterator[tuple[int, int, Markup]]:
        if not self.n_edges:
            link = Markup('<a href="#{}-row-{}">{}</a>')
            for name in self.names.finditer(line):
                yield *name.span(), link.format(self.prefix, self.rows[name[0]], unbroken(name[0]))
            return
        # An item goes on with its members, whose names are the user's own.
        for edges in _EDGES.finditer(line.partition(": ")[0] if is_item else line):
            for one in re.finditer(r"(?:[Ee]dge )?(\d+)", edges[0]):
                start = edges.start() + one.start()
                yield start, start + len(one[0]), self.edge(one[1], one[0])

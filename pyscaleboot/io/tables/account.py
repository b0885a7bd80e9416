"""Telling the user what was read: one line, and a warning for each guess that may be wrong."""

import shlex
from collections.abc import Iterable, Sequence

import pandas as pd

from pyscaleboot.core.errors import listing, warn
from pyscaleboot.display.cells import printable
from pyscaleboot.io.tables.grid import Grid
from pyscaleboot.io.tables.layout import FOOTNOTE, Layout
from pyscaleboot.roles.columns import MAYBE_TOTAL, Role, Verdict, shape_phrase
from pyscaleboot.roles.frames import attrs_of

MANY_MISSING = 0.1  # of the cells


def one_line(
    file: str, form: str, grid: Grid, layout: Layout, names: list[str], missing: float
) -> str:
    """`form` is the name of a known format, or "". `missing` is the share of missing cells."""
    shape = shape_phrase(len(grid.values) - len(layout.rows), len(layout.kept))
    position = layout.label_column
    columns = grid.header or "no header"
    if position is None:
        rows = "rows numbered"
    else:
        header = grid.names[position]
        rows = "rows named by " + (repr(header) if header else f"column {position + 1}")
    ending = omissions(left_out(layout, names), rows_left_out(layout))
    if missing >= MANY_MISSING:
        ending += f"; {missing:.0%} of the cells are missing"
    form = f" ({form})" if form else ""
    return printable(f"Read {file}{form}: {shape}; {columns}, {rows}; {ending}.")


def omissions(columns: Sequence[str], rows: Sequence[str]) -> str:
    parts = [
        _these(noun, names, 8) for noun, names in (("column", columns), ("row", rows)) if names
    ]
    return "left out " + " and ".join(parts) if parts else "nothing left out"


def line_for(file: str, table: pd.DataFrame, found: str, unused: Iterable[str]) -> str:
    """The line for a reader that has `found` something in `table`, and no use for some columns."""
    notes = attrs_of(table)
    ending = omissions([*notes["left_out"], *unused], notes["rows_left_out"])
    return printable(f"Read {file}: {found}; {ending}.")


def rows_left_out(layout: Layout) -> list[str]:
    return [_row_name(layout, i) for i in layout.rows]


def left_out(layout: Layout, names: list[str]) -> list[str]:
    """The columns that are neither returned nor a mere margin."""
    used = {*layout.kept, layout.label_column}
    return [names[j] for j, found in enumerate(layout.columns) if j not in used and found.reason]


def warn_of_guesses(file: str, grid: Grid, layout: Layout, names: list[str], numeric: bool) -> None:
    doubts = {j: verdict for j, verdict in enumerate(layout.columns) if not verdict.sure}
    if (position := layout.label_column) is not None and position in doubts:
        confirm = f"--label-column {position + 1}" if position else "--row-names"
        warn(
            f"the column {names[position]!r} of {file} was taken for the names of the rows, since "
            f"it seems to hold {doubts.pop(position).reason}. Give {confirm} if that is right, "
            f"or {'--columns with its name' if position else '--no-row-names'} if it is data"
        )
    if numeric:
        _warn_of_columns(file, grid, doubts, names)
    elif 0 in doubts and doubts[0].role is Role.IDENTIFIER and position is None:
        warn(
            f"the first column of {file} was read as data, but holds {doubts[0].reason}. "
            "--row-names or --no-row-names says which is right"
        )
    if layout.higher_ranks:
        warn(
            f"{file} mixes several taxonomic ranks, so the same reads count more than once: "
            f"{listing(layout.higher_ranks, 2)} include lower ones. Keep one rank, or give "
            "--drop-totals for the lowest. --keep-totals uses them all"
        )
    for verdict, group in _grouped((_row_name(layout, i), v) for i, v in layout.rows.items()):
        if not verdict.sure:
            why = "" if verdict.reason == FOOTNOTE else " as a total"
            was = "were left out: they hold" if group[1:] else f"was left out{why}: it holds"
            warn(
                f"{_these('row', group)} of {file} {was} {verdict.reason}. Give --drop-totals if "
                "that is right, or --keep-totals if not"
            )


def _warn_of_columns(file: str, grid: Grid, doubts: dict[int, Verdict], names: list[str]) -> None:
    text = next((verdict for j, verdict in doubts.items() if j not in grid.numeric), None)
    alike = ((names[j], v if j in grid.numeric else text or v) for j, v in doubts.items())
    for verdict, group in _grouped(alike):
        was, it = ("were", "they hold") if group[1:] else ("was", "it holds")
        advice = "Give --drop"
        if len(group) < 4 and grid.header:
            advice += " " + shlex.quote(",".join(group))
        fate = "read as data, but" if verdict.role is Role.DATA else "left out:"
        if verdict == MAYBE_TOTAL:
            advice = "--keep-totals or --drop-totals says which is right"
        elif verdict.role is Role.DATA:
            advice += " if it is no measurement, or else list the columns of data with --columns"
        elif verdict is text:
            advice += " if that is right, or --na if the text stands for a missing value"
        elif verdict.role is Role.TOTAL:
            advice += " if that is right, or --keep-totals if not"
        else:
            advice += " if that is right, or list the columns of data with --columns"
        warn(f"{_these('column', group)} of {file} {was} {fate} {it} {verdict.reason}. {advice}")


def _grouped(named: Iterable[tuple[str, Verdict]]) -> Iterable[tuple[Verdict, list[str]]]:
    groups: dict[Verdict, list[str]] = {}
    for name, verdict in named:
        groups.setdefault(verdict, []).append(name)
    return groups.items()


def _these(noun: str, names: Sequence[str], most: int = 5) -> str:
    return f"the {noun}{'s' if names[1:] else ''} {listing(names, most)}"


def _row_name(layout: Layout, i: int) -> str:
    return (layout.labels[i] if layout.labels else "") or str(i + 1)

"""What a page shows of one result, and in what order."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from pyscaleboot.display.result import Description, Result, View
from pyscaleboot.display.table import Table

if TYPE_CHECKING:
    from pyscaleboot.cluster.result import PvClust
    from pyscaleboot.cluster.text import Rule
    from pyscaleboot.reporting.explorer import Explorer

_MOST_OPEN_ROWS, _MOST_OPEN_COLUMNS = 30, 10


@dataclass(frozen=True)
class Section:
    """`shown` tables follow the figure, and `folded` ones wait below until they are opened."""

    title: str
    read: tuple[str, ...]
    findings: tuple[str, ...]
    about: Description
    shown: tuple[Table, ...]
    folded: tuple[Table, ...]
    explorer: Explorer | None = None  # stands first, in place of the first picture
    name: str = ""

    @classmethod
    def of(
        cls,
        result: Result | View,
        read: Iterable[str | None] = (),
        main: Table | None = None,
        findings: Sequence[str] | None = None,
    ) -> Section:
        """`read` has lines on where the result came from, and the others stand in for its own."""
        from pyscaleboot.cluster.picks import Picks
        from pyscaleboot.cluster.result import PvClust
        from pyscaleboot.cluster.text import Rule
        from pyscaleboot.genes.result import GeneTests

        if isinstance(result, View):
            from pyscaleboot.cluster.plots.dendrogram import Dendrogram

            view, result = result, result.result
            if isinstance(first := next(iter(view.description.pictures), None), Dendrogram):
                asked = (view.table, view.findings) if "members" in view.table.frame else None
                return tree_section(first.tree, read, first.rule, first.groups, asked)
            main, findings = view.table, view.findings
        if isinstance(result, PvClust):
            return tree_section(result, read, Rule())
        if isinstance(result, Picks):
            chosen = result._table(), result._findings()
            section = tree_section(result.tree, read, Rule.of(result))
            return replace(section, title=chosen[0].title, shown=chosen[:1], findings=chosen[1])
        about, main = result._describe(), main or result._table()
        tables, short = (main, *about.tables), len(main.frame) <= _MOST_OPEN_ROWS
        findings = result._findings() if findings is None else tuple(findings)
        shown: tuple[Table, ...]
        shown, folded = ((main,), about.tables) if short or not findings else ((), tables)
        if isinstance(result, GeneTests):  # its summary opens the page, however few the genes
            shown, folded = about.tables[:1], (main, *about.tables[1:])
        elif shown and any(table.title.startswith("Full results") for table in folded):
            shown = (_narrowed(main),)
        return cls(main.title, _lines(result, read), findings, about, shown, folded)


def tree_section(
    tree: PvClust,
    read: Iterable[str | None],
    rule: Rule,
    groups: Any = None,
    chosen: tuple[Table, Sequence[str]] | None = None,
) -> Section:
    """`chosen` is the table of a cut or of named sets, with its findings."""
    from pyscaleboot.cluster import text
    from pyscaleboot.reporting.explorer import explorer_of

    about, main = text.describe(tree, rule), text.main_table(tree, rule)
    first = [] if chosen is None else [chosen[0]]
    tables = [table for table in about.tables if table.title not in [one.title for one in first]]
    clusters = [table for table in tables if "members" in table.frame]
    return Section(
        f"Clusters of {len(tree.labels):,} {tree.cluster}, and their support",
        _lines(tree, read),
        text.tree_findings(tree, rule) if chosen is None else tuple(chosen[1]),
        about,
        (*first, *clusters),
        (main, *(table for table in tables if table not in clusters)),
        explorer_of(tree, rule, groups),
    )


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


def _narrowed(table: Table) -> Table:
    """Without the minor columns that would push the verdicts out of sight."""
    frame = table.frame
    extra = sum(not name.startswith("se.") for name in frame) - _MOST_OPEN_COLUMNS
    minor = [name for name in table.spare if name in frame and not name.startswith("se.")]
    if not (minor := minor[: max(extra, 0)]):
        return table
    frame = frame.drop(columns=[*minor, *(f"se.{name}" for name in minor)], errors="ignore")
    note = f"The full results below also have {', '.join(minor[::-1])}."
    return replace(table, frame=frame, notes=(*table.notes, note))


def _lines(result: Result, read: Iterable[str | None]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, [getattr(result, "source", None), *read])))

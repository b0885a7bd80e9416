"""Tables as a statsmodels `Summary`."""

from collections.abc import Callable, Sequence
from functools import partial

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from pyscaleboot.display.cells import printable
from pyscaleboot.display.table import Table

Render = Callable[[Sequence[Table], str], str]


class TableSummary(Summary):
    def __init__(self, tables: Sequence[Table], render: Render) -> None:
        super().__init__()
        self.tables = [_SimpleTable(table, render) for table in tables]
        notes = dict.fromkeys(note for table in tables for note in table.footnotes())
        self.extra_txt = "\n".join(notes) or None

    def as_text(self) -> str:
        parts = [table.as_text() for table in self.tables]
        return "\n\n".join([*parts, self.extra_txt] if self.extra_txt else parts)

    def as_html(self) -> str:
        return "\n".join(table.as_html() for table in self.tables)

    def as_latex(self) -> str:
        return "\n".join(table.as_latex_tabular() for table in self.tables)

    def as_csv(self) -> str:
        return "\n".join(table.as_csv() for table in self.tables)


class _SimpleTable(SimpleTable):
    """statsmodels' own writers leave markup in labels unescaped, and quote nothing in CSV."""

    def __init__(self, table: Table, render: Render) -> None:
        columns = table.columns()
        rows = [list(row) for row in zip(*(column.texts() for column in columns), strict=True)]
        aligns = "".join("r" if column.numeric else "l" for column in columns)
        super().__init__(
            rows or [[""] * len(columns)],
            headers=[column.heading for column in columns],
            title=printable(table.title),
            txt_fmt={"data_aligns": aligns, "colsep": "  "},
        )
        self._rendered = partial(render, [table])

    def as_html(self, **_: object) -> str:
        return self._rendered("html")

    def as_latex_tabular(self, center: bool = True, **_: object) -> str:
        return self._rendered("latex")

    def as_csv(self, **_: object) -> str:
        return self._rendered("csv")

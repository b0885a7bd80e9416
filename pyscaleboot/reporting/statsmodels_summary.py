"""Tables as a statsmodels `Summary`."""

from collections.abc import Callable, Sequence

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from pyscaleboot.core.table import Table


class TableSummary(Summary):
    """A `Summary` whose HTML, LaTeX and CSV come from `render`.

    statsmodels' own writers leave some markup in labels unescaped, and quote nothing in CSV.
    """

    def __init__(
        self, tables: Sequence[Table], render: Callable[[Sequence[Table], str], str]
    ) -> None:
        super().__init__()
        self._sources, self._render = tables, render
        self.tables = [_simple(table) for table in tables]
        notes = dict.fromkeys(note for table in tables for note in table.footnotes())
        self.extra_txt = "\n".join(notes) or None

    def as_text(self) -> str:
        parts = [table.as_text() for table in self.tables]
        return "\n\n".join([*parts, self.extra_txt] if self.extra_txt else parts)

    def as_html(self) -> str:
        return self._render(self._sources, "html")

    def as_latex(self) -> str:
        return self._render(self._sources, "latex")

    def as_csv(self) -> str:
        return "\n".join(self._render([table], "csv") for table in self._sources)


def _simple(table: Table) -> SimpleTable:
    columns = table.columns()
    rows = [list(row) for row in zip(*(column.texts() for column in columns), strict=True)]
    return SimpleTable(
        rows or [[""] * len(columns)],
        headers=[column.heading for column in columns],
        title=table.title,
        txt_fmt={
            "data_aligns": "".join("r" if c.numeric else "l" for c in columns),
            "colsep": "  ",
        },
    )

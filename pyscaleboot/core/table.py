"""A titled table, and how its cells read."""

import html
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False)
class Table:
    """A frame with what a reader needs to see it right.

    A column `se.x` is the standard error of column `x`. In the columns named by `pvalues`, a
    value below `resolution` prints as a bound.
    """

    title: str
    frame: pd.DataFrame
    pvalues: tuple[str, ...] = ()
    resolution: float = 1e-4
    notes: tuple[str, ...] = ()

    def to_text(self, most_rows: int | None = None) -> str:
        return "\n".join([self.title, self.frame.to_string(max_rows=most_rows), *self.notes])

    def to_html(self, most_rows: int | None = None) -> str:
        return f"<p>{html.escape(self.title)}</p>{self.frame.to_html(max_rows=most_rows)}"

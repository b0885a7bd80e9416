"""What every result offers: a table, a printed form and the material for a report."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyscaleboot.core.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Picture:
    """A figure of a report, drawn on demand on axes of `size` inches."""

    caption: str
    draw: Callable[["Axes"], object]
    size: tuple[float, float] = (6.5, 4.2)


@dataclass(frozen=True)
class Description:
    """What a report says beside a result's main table. All of it is plain text."""

    methods: str
    citations: tuple[str, ...] = ()  # keys of reporting.citations, such as "shimodaira2008"
    warnings: tuple[str, ...] = ()
    tables: tuple[Table, ...] = ()
    pictures: tuple[Picture, ...] = ()


class Frozen:
    """Base of frozen dataclasses whose arrays are read-only too."""

    def __post_init__(self) -> None:
        for field in fields(self):  # type: ignore[arg-type]
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                view = value.view()
                view.flags.writeable = False
                object.__setattr__(self, field.name, view)


def take_rows(record: Any, rows: Any) -> Any:
    """A copy of a dataclass with only these rows of each of its arrays."""
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    return replace(record, **{k: v[rows] for k, v in values.items() if isinstance(v, np.ndarray)})


class Result(Frozen):
    """Base of all results. Declare one with `@dataclass(frozen=True, eq=False, repr=False)`."""

    def to_frame(self) -> pd.DataFrame:
        raise NotImplementedError

    def _table(self) -> Table:
        """The main table, as printed and exported."""
        raise NotImplementedError

    def _describe(self) -> Description:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._table().to_text(most_rows=200)

    def _repr_html_(self) -> str:
        return self._table().to_html(most_rows=200)

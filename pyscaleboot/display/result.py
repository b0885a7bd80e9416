"""What every result offers: a table, a printed form and the material for a report."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import pandas as pd

from pyscaleboot.display.cells import for_print
from pyscaleboot.display.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PRINTED_ROWS, _MOST_UNFOLDED_ROWS = 200, 25


class Advice(str):
    """A line of findings that says what to run next. A report keeps it out of its opening."""


@dataclass(frozen=True)
class Picture:
    """A figure of a report, drawn on demand on axes of `size` inches."""

    caption: str
    draw: Callable[["Axes"], object]
    size: tuple[float, float] = (6.5, 4.2)


@dataclass(frozen=True)
class Description:
    """What a report says beside a result's main table. All of it is plain text.

    The first of the `pictures` opens the page. The next ones stand below it as far as
    `open_pictures` reaches, and the rest are folded away. `shown` tables stand open, and the others
    are folded. By default the main table stands open.
    """

    methods: str
    citations: tuple[str, ...] = ()  # keys of reporting.citations, such as "shimodaira2008"
    warnings: tuple[str, ...] = ()
    tables: tuple[Table, ...] = ()
    pictures: tuple[Picture, ...] = ()
    open_pictures: int = 1
    shown: tuple[Table, ...] | None = None
    title: str | None = None  # of the page, if not that of the main table
    newick: str | None = None  # for the page's button that saves the tree


class _ReadOnlyDict(dict[Any, Any]):
    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a result cannot be changed; change a copy, from dict(...)")

    __setitem__ = __delitem__ = __ior__ = _refuse  # type: ignore[assignment]
    clear = pop = popitem = setdefault = update = _refuse  # type: ignore[assignment]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


def _read_only(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        value = value.view()
        value.flags.writeable = False
    elif isinstance(value, pd.DataFrame):
        return value.copy()
    elif type(value) in (dict, _ReadOnlyDict):
        return _ReadOnlyDict({key: _read_only(item) for key, item in value.items()})
    elif type(value) is tuple and value and not isinstance(value[0], str | int | float):
        return tuple(map(_read_only, value))
    return value


class Frozen:
    """Base of frozen dataclasses that nothing they hand out can alter.

    Arrays and dictionaries are read-only. pandas has no read-only table, so a stand-in is handed
    out. Columns that a user adds to it stay, and any other change is undone at the next access.
    """

    def __post_init__(self) -> None:
        self.__setstate__(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: _read_only(value) for name, value in state.items()})

    if not TYPE_CHECKING:  # or mypy would accept any attribute

        def __getattribute__(self, name: str) -> Any:
            value = object.__getattribute__(self, name)
            if isinstance(value, pd.DataFrame) and name in (state := vars(self)):
                key = f"_stand_in_for_{name}"
                state[key] = _restored(state.get(key), value)
                return state[key]
            return value.copy() if isinstance(value, pd.DataFrame | pd.Series) else value


def _restored(stand_in: pd.DataFrame | None, own: pd.DataFrame) -> pd.DataFrame:
    """`stand_in` if it has only gained columns, or else a new copy of `own` with those columns."""
    if stand_in is None:
        return own.copy()
    is_added = ~stand_in.columns.isin([*own.columns, *own.index.names])
    rest = stand_in.loc[:, ~is_added] if is_added.any() else stand_in
    if rest.index.names == own.index.names and rest.equals(own):
        return stand_in
    added = stand_in.loc[:, is_added]
    if np.array_equal(rest.filter(own.columns).astype(str), own.astype(str)):  # only relabelled
        added = added.set_axis(own.index)
    elif added.index.names != own.index.names or not added.index.is_unique:
        return own.copy()  # there is no telling which row each value belongs to
    return own.join(added)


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

    def _full_table(self) -> Table:
        """What a command writes as CSV or JSON, unless a table is named."""
        return self._table()

    def _overview(self) -> tuple[Table, ...]:
        """What a command writes for people, unless a table is named."""
        return (self._table(),)

    def _findings(self) -> tuple[str, ...]:
        """What was found, in a few lines that go above the table. The first opens a report."""
        return ()

    def _describe(self) -> Description:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._table().to_text(_MOST_PRINTED_ROWS, self._findings(), for_print)

    def _repr_html_(self) -> str:
        table = self._table()
        is_long = len(table.frame) > _MOST_UNFOLDED_ROWS
        return table.to_html(_MOST_PRINTED_ROWS, self._findings(), folded=is_long)


class View:
    """What is shown of a result. Commands and other packages reach its tables through this.

    Each argument stands in for the result's own part, as when a user chooses another threshold.
    `for_programs` is what a command writes as CSV or JSON, if that is not `table`.
    """

    def __init__(
        self,
        result: Result,
        table: Table | None = None,
        findings: Sequence[str] | None = None,
        describe: Callable[[], Description] | None = None,
        for_programs: Callable[[], Table] | None = None,
    ) -> None:
        self.result, self._chosen, self._findings = result, table, findings
        self._describe, self._for_programs = describe or result._describe, for_programs

    @classmethod
    def of(cls, given: "Result | View") -> "View":
        return given if isinstance(given, View) else cls(given)

    @cached_property
    def table(self) -> Table:
        return self._chosen or self.result._table()

    @cached_property
    def findings(self) -> tuple[str, ...]:
        return self.result._findings() if self._findings is None else tuple(self._findings)

    @cached_property
    def description(self) -> Description:
        return self._describe()

    def usual_tables(self, for_programs: bool) -> tuple[Table, ...]:
        """What a command writes unless a table is named."""
        if for_programs and self._for_programs is not None:
            return (self._for_programs(),)
        if self._chosen is not None:
            return (self._chosen,)
        return (self.result._full_table(),) if for_programs else self.result._overview()

    def all_tables(self, for_programs: bool = False) -> tuple[Table, ...]:
        """The main table, and then the others that can be named."""
        main = self._for_programs() if for_programs and self._for_programs else self.table
        return (main, *self.description.tables)

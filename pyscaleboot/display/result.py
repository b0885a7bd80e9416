"""What every result offers: a table, a printed form and the material for a report."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import pandas as pd

from pyscaleboot.display.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COPIED = (pd.DataFrame, pd.Series)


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
    elif type(value) in (dict, _ReadOnlyDict):
        return _ReadOnlyDict({key: _read_only(item) for key, item in value.items()})
    elif type(value) is tuple and value and not isinstance(value[0], str | int | float):
        return tuple(map(_read_only, value))
    return value


class Frozen:
    """Base of frozen dataclasses that nothing they hand out can alter.

    Arrays and dictionaries are read-only. pandas has no read-only table, so each is a copy.
    """

    def __post_init__(self) -> None:
        self.__setstate__(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: _read_only(value) for name, value in state.items()})

    if not TYPE_CHECKING:  # or mypy would accept any attribute

        def __getattribute__(self, name: str) -> Any:
            value = object.__getattribute__(self, name)
            return value.copy() if isinstance(value, _COPIED) else value


class _Linked:
    def __init__(self, path: str) -> None:
        self._module, _, self._name = f"pyscaleboot.{path}".rpartition(".")

    def __get__(self, result: object, owner: type | None = None) -> Any:
        return getattr(import_module(self._module), self._name).__get__(result, owner)


def linked(path: str) -> Any:
    """The function at `path` as a method, imported on first use.

    A result holds numbers. Its tables, texts and plots import it, and this is its way to them.
    """
    return _Linked(path)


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

    def _findings(self) -> tuple[str, ...]:
        """What was found, in a few plain lines that go above the table."""
        return ()

    def _describe(self) -> Description:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._table().to_text(200, self._findings())

    def _repr_html_(self) -> str:
        return self._table().to_html(200, self._findings())

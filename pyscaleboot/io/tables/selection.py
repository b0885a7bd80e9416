"""The columns that a user means by names, positions, ranges and patterns."""

import csv
import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from numbers import Integral

from pyscaleboot.core.arguments import unexpected
from pyscaleboot.core.errors import InputError, listing
from pyscaleboot.io.tables.values import label
from pyscaleboot.roles.headers import made_distinct

Selection = str | int | Iterable[str | int]


def chosen(
    names: list[str], columns: Selection | None, drop: Selection | None, file: str
) -> list[int]:
    """The positions, from 0 and in order, that `columns` and `drop` leave."""
    kept = selected("columns", columns, names, file) or set(range(len(names)))
    return sorted(kept - selected("drop", drop, names, file))


def selected(option: str, selection: Selection | None, names: list[str], file: str) -> set[int]:
    """The positions, from 0, of what `selection` names among the headers `names` of `file`."""
    if selection is None:
        return set()
    single = isinstance(selection, str) or not isinstance(selection, Iterable)
    headers, positions = _Headers(names), set[int]()
    for item in [selection] if single else selection:  # type: ignore[union-attr]
        if isinstance(item, bool) or not isinstance(item, str | Integral):
            raise unexpected(option, "names, positions or ranges of columns", selection)
        text = " ".join(str(item).splitlines())
        pieces = [text] if headers.named(text) else next(csv.reader([text], skipinitialspace=True))
        for piece in filter(None, map(label, pieces)):
            if not (found := headers.meant_by(piece)):
                known = f"are {listing(filter(None, names), 12)}" if any(names) else "have no names"
                raise InputError(
                    f"--{option}: {file} has no column {piece!r}. Its {len(names):,} columns "
                    f"{known}. Give names, positions from 1, or ranges such as 2-{len(names)}"
                )
            positions.update(found)
    return positions


def column_called(name: str, names: list[str], file: str) -> int | None:
    """The position of the one column with this name or number, if there is one."""
    if len(found := _Headers(names).one(label(name))) > 1:
        raise InputError(f"{file} has several columns headed {name!r}")
    return found[0] if found else None


class _Headers:
    def __init__(self, names: list[str]) -> None:
        self._names = [" ".join(name.splitlines()) for name in names]
        self._distinct = made_distinct(self._names)

    def named(self, text: str) -> list[int]:
        for names, wanted in (
            (self._names, text),
            (self._distinct, text),
            (map(str.casefold, self._names), text.casefold()),
        ):
            if text and (found := [j for j, name in enumerate(names) if name == wanted]):
                return found
        return []

    def one(self, text: str) -> list[int]:
        """A name comes before a position, so that years can be named."""
        is_position = text.isdecimal() and len(text) < 10 and 1 <= int(text) <= len(self._names)
        return self.named(text) or ([int(text) - 1] if is_position else [])

    def meant_by(self, text: str) -> Iterable[int]:
        if found := self.one(text):
            return found
        for dash in re.finditer(r"[-:–]|\.\.", text):  # names may hold dashes themselves
            start, end = text[: dash.start()].strip(), text[dash.end() :].strip()
            first = self.one(start) if start else [] if dash[0] == "-" else [0]
            last = self.one(end) if end else [len(self._names) - 1]
            if first and last:
                return range(min(first + last), max(first + last) + 1)
        return [j for j, name in enumerate(self._names) if fnmatchcase(name, text)]

"""Digests by which a checkpoint knows its job in another process, on another day."""

import dis
import hashlib
import types
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyscaleboot.core.errors import InputError
from pyscaleboot.resampling.rows import Rows

SCALARS = (type(None), bool, int, float, complex, str, bytes, range)
CONTAINERS = (list, tuple, dict, set, frozenset, np.ndarray, pd.DataFrame, pd.Series, pd.Index)


class Fingerprint(NamedTuple):
    """One digest of the data in a value, and one of the functions in it."""

    data: str
    code: str
    has_users_code: bool

    @classmethod
    def of(cls, value: object) -> "Fingerprint":
        walker = _Walker()
        try:
            walker.add(value, walker.data)
        except RecursionError:
            raise InputError(
                "a checkpoint cannot identify this analysis: its data, parameters or the values "
                "that its function reads are nested too deeply"
            ) from None
        return cls(walker.data.hexdigest(), walker.code.hexdigest(), walker.has_users_code)


def digests(value: object) -> tuple[str, str]:
    return Fingerprint.of(value)[:2]


class _Walker:
    """Goes by content, since a pickle's bytes vary with memory layout and library versions."""

    def __init__(self) -> None:
        self.data, self.code = hashlib.sha256(), hashlib.sha256()
        self.has_users_code = False
        self._met: dict[tuple[int, int], object] = {}

    def add(self, value: Any, digest: Any) -> None:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, SCALARS):
            digest.update(f"{value!r};".encode(errors="backslashreplace"))
        elif isinstance(value, np.ndarray) and value.dtype.kind in "biufcmM":
            self._add_array(value, digest)
        elif (id(value), id(digest)) in self._met:  # objects may refer to each other
            digest.update(b"again;")
        else:
            self._met[id(value), id(digest)] = value  # kept alive, so that its id stays its own
            if _is_function(value):
                home = getattr(getattr(value, "func", value), "__module__", None) or ""
                self.has_users_code |= not home.startswith("pyscaleboot.")
                self._add_all(_function_parts(value), self.code)
            else:
                self._add_all(_parts(value), digest)
                if isinstance(value, CONTAINERS):  # equal lists are alike, shared or not
                    del self._met[id(value), id(digest)]

    def _add_all(self, parts: Iterable[object], digest: Any) -> None:
        digest.update(b"(")
        for part in parts:
            self.add(part, digest)
        digest.update(b")")

    def _add_array(self, array: np.ndarray, digest: Any) -> None:
        digest.update(f"{array.dtype.str}{array.shape}".encode())
        if isinstance(array, np.ma.MaskedArray):
            self._add_array(np.ma.getmaskarray(array), digest)
        array = np.atleast_1d(np.asarray(array))
        step = max(1, 2**20 * len(array) // max(1, array.size))
        for start in range(0, len(array), step):  # in pieces, to spare a copy of the whole
            digest.update(array[start : start + step].tobytes())


def _is_function(value: object) -> bool:
    return isinstance(value, types.FunctionType | types.MethodType | partial) or (
        callable(value) and hasattr(value, "py_func")  # compiled by Numba
    )


def _function_parts(function: Any) -> list[object]:
    """A function's code, and the values that it reads from around it."""
    if isinstance(function, partial):
        return [function.func, function.args, function.keywords]
    if isinstance(function, types.MethodType):
        return [function.__func__, function.__self__]
    function = getattr(function, "py_func", function)
    captured = []
    for cell in function.__closure__ or ():
        try:
            captured.append(cell.cell_contents)
        except ValueError:  # not yet assigned
            captured.append(None)
    for name in sorted(_names_read(function.__code__) & function.__globals__.keys()):
        value = function.__globals__[name]
        foreign = _is_function(value) and getattr(value, "__module__", "") != function.__module__
        captured.append(name if foreign else value)  # else this would walk whole libraries
    return [function.__code__, function.__defaults__, function.__kwdefaults__, captured]


def _names_read(code: types.CodeType) -> set[str]:
    inner = (_names_read(item) for item in code.co_consts if isinstance(item, types.CodeType))
    steps = dis.get_instructions(code)
    return {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}.union(*inner)


def _parts(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, np.ndarray):
        return [value.shape, value.tolist()]
    if isinstance(value, Mapping):
        return sorted(value.items(), key=lambda item: digests(item[0]))
    if isinstance(value, set | frozenset):
        return sorted(digests(item) for item in value)
    if isinstance(value, pd.DataFrame):
        return [value.index, value.columns, *(column.to_numpy() for _, column in value.items())]
    if isinstance(value, pd.Series):
        return [value.index, value.to_numpy()]
    if isinstance(value, pd.Index):
        return [value.to_numpy()]
    if isinstance(value, Rows):
        return value.definition()
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, type | types.ModuleType):
        return [value.__name__]
    call = type(value).__call__ if callable(value) else None
    if is_dataclass(value):
        return [type(value), call, *(getattr(value, field.name) for field in fields(value))]
    return [type(value), call, *_pickled_state(value)]


def _pickled_state(value: Any) -> list[object]:
    """What pickling would record of any other object, or nothing if it cannot be pickled."""
    try:
        recipe = value.__reduce_ex__(4)
    except Exception:  # locks, files and connections each refuse in their own way
        return [getattr(value, "__name__", None)]
    if isinstance(recipe, str):
        return [recipe]
    return [*recipe[1:3], *(list(items or ()) for items in recipe[3:5])]

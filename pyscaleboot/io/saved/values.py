"""Values of results as JSON, and back. Numeric arrays stay outside, under a name."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyscaleboot.core import limits
from pyscaleboot.core.errors import InputError
from pyscaleboot.core.files import NUMERIC_KINDS
from pyscaleboot.io.saved.types import SAVED_TYPES, migrated

_NAME_OF_CLASS = {f"pyscaleboot.{home}": name for name, home in SAVED_TYPES.items()}


class UnknownContent(Exception):
    """Something that a later release may have written."""


def _saved_fields(cls: Any) -> dict[str, Mapping[str, Any]]:
    """The name and the metadata of each."""
    found = dataclasses.fields(cls)
    return {field.name: field.metadata for field in found if field.metadata.get("save", True)}


def _can_be_saved(value: Any) -> bool:
    try:
        Encoder().encode(value, "")
    except InputError:
        return False
    return True


def _or_text(value: Any) -> Any:
    """A user's labels or sample sheet, with text in place of whatever the format cannot hold."""
    if _can_be_saved(value):
        return value
    if isinstance(value, pd.DataFrame):
        columns = [_or_text(column.reset_index(drop=True)) for _, column in value.items()]
        frame = pd.DataFrame(dict(enumerate(columns)), range(len(value)))
        return frame.set_axis(_or_text(value.index)).set_axis(_or_text(value.columns), axis=1)
    if isinstance(value, pd.Series):
        return value.astype(object).map(str, na_action="ignore").rename(None)
    return pd.Index([str(label) for label in value])


class Encoder:
    def __init__(self) -> None:
        self.arrays: dict[str, NDArray[Any]] = {}

    def encode(self, value: Any, place: str, depth: int = 0) -> Any:
        """`place` says where in the result `value` is, for a message."""
        limits.require_at_most(f"the nesting of {place[:60]}", depth, limits.NESTING)

        def inner(item: Any, key: object = None) -> Any:
            return self.encode(item, place if key is None else f"{place}.{key}", depth + 1)

        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"type": "float", "value": repr(value)}
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, tuple):
            return [inner(item) for item in value]
        if isinstance(value, list):
            return {"type": "list", "items": [inner(item) for item in value]}
        if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
            return {"type": "mapping", "items": {k: inner(item, k) for k, item in value.items()}}
        if isinstance(value, np.ndarray):
            return self._array(value, inner)
        if name := _NAME_OF_CLASS.get(f"{type(value).__module__}.{type(value).__qualname__}"):
            fields = {}
            for key, metadata in _saved_fields(value).items():
                item = getattr(value, key)
                fields[key] = inner(_or_text(item) if metadata.get("or_text") else item, key)
            return {"type": name, "fields": fields}
        if encoded := _encode_pandas(value, inner):
            return encoded
        raise InputError(f"{place} cannot be saved: it holds a {type(value).__name__}")

    def _array(self, array: NDArray[Any], inner: Callable[..., Any]) -> dict[str, Any]:
        if isinstance(array, np.ma.MaskedArray):
            return {
                "type": "masked",
                "data": inner(array.data),
                "mask": inner(np.ma.getmaskarray(array)),
            }
        if array.dtype.kind in NUMERIC_KINDS:
            name = f"arrays/{len(self.arrays)}.npy"
            self.arrays[name] = array
            return {"type": "array", "file": name}
        return {
            "type": "strings" if array.dtype.kind == "U" else "objects",
            "shape": array.shape,
            "items": [inner(item) for item in array.ravel().tolist()],
        }


def _encode_pandas(value: Any, inner: Callable[..., Any]) -> dict[str, Any] | None:
    def column(values: Any) -> Any:
        if values.dtype.kind in "mM" or isinstance(values.dtype, pd.PeriodDtype):
            times = np.array([None if pd.isna(time) else str(time) for time in values], object)
            return {"type": "nullable", "dtype": str(values.dtype), "values": inner(times)}
        if isinstance(values.dtype, np.dtype):
            return inner(values.to_numpy())
        if isinstance(values.dtype, pd.CategoricalDtype):
            parts = (values.array.codes, values.array.categories, values.array.ordered)
            return {"type": "categorical", "parts": inner(parts)}
        items = values.to_numpy(dtype=object, na_value=None)
        return {"type": "nullable", "dtype": str(values.dtype), "values": inner(items)}

    if isinstance(value, pd.DataFrame):
        data = [column(values) for _, values in value.items()]
        axes = {"index": inner(value.index), "columns": inner(value.columns)}
        return {"type": "frame", **axes, "data": data}
    if isinstance(value, pd.Series):
        labels = {"index": inner(value.index), "name": inner(value.name)}
        return {"type": "series", **labels, "data": column(value)}
    if isinstance(value, pd.RangeIndex):
        bounds = [value.start, value.stop, value.step]
        return {"type": "range", "bounds": bounds, "name": inner(value.name)}
    if isinstance(value, pd.Index):
        levels = [column(value.get_level_values(level)) for level in range(value.nlevels)]
        return {"type": "index", "levels": levels, "names": inner(tuple(value.names))}
    return None


class Decoder:
    def __init__(self, read_array: Callable[[str], NDArray[Any]]) -> None:
        self._read_array = read_array
        self._files_read: set[str] = set()

    def decode(self, value: Any, depth: int = 0) -> Any:
        limits.require_at_most("its nesting", depth, 2 * limits.NESTING)

        def inner(item: Any) -> Any:
            return self.decode(item, depth + 1)

        if isinstance(value, list):
            return tuple(inner(item) for item in value)
        if not isinstance(value, dict):
            return value
        match value["type"]:
            case "float":
                return float(value["value"])
            case "list":
                return [inner(item) for item in value["items"]]
            case "mapping":
                return {key: inner(item) for key, item in value["items"].items()}
            case "array":
                if value["file"] in self._files_read:  # which could multiply a small file's size
                    raise ValueError(f"{value['file']} is used twice")
                self._files_read.add(value["file"])
                return self._read_array(value["file"])
            case "masked":
                return np.ma.MaskedArray(inner(value["data"]), inner(value["mask"]))
            case "strings" | "objects" as kind:
                items = np.fromiter(map(inner, value["items"]), dtype=object)
                return (items.astype(str) if kind == "strings" else items).reshape(value["shape"])
            case name if name in SAVED_TYPES:
                return _build(name, {key: inner(item) for key, item in value["fields"].items()})
        return _decode_pandas(value, inner)


def _build(name: str, fields: dict[str, Any]) -> Any:
    module, _, class_name = SAVED_TYPES[name].rpartition(".")
    cls = getattr(import_module(f"pyscaleboot.{module}"), class_name)
    if unknown := fields.keys() - _saved_fields(cls):
        raise UnknownContent(f"the field {min(unknown)[:40]!r} of a {name}")
    fields = migrated(name, fields)
    # Counts of exact probabilities can all be below 1, which a user's would not be.
    return cls(**fields, _fractional=True) if name == "Counts" else cls(**fields)


def _decode_pandas(value: dict[str, Any], inner: Callable[[Any], Any]) -> Any:
    match value["type"]:
        case "categorical":
            codes, categories, ordered = inner(value["parts"])
            return pd.Categorical.from_codes(codes, categories, ordered)
        case "nullable":
            items = inner(value["values"])
            # pandas 2 has no "str" type of its own, and would turn None into "None".
            as_objects = value["dtype"] == "str" and pd.__version__.startswith("2.")
            return items if as_objects else pd.array(items, dtype=value["dtype"])
        case "range":
            index = pd.RangeIndex(*value["bounds"], name=inner(value["name"]))
            limits.require_memory("its index", 8 * len(index))
            return index
        case "index":
            levels, names = inner(value["levels"]), inner(value["names"])
            if len(levels) > 1:
                return pd.MultiIndex.from_arrays(levels, names=names)
            return pd.Index(levels[0], levels[0].dtype, name=names[0], tupleize_cols=False)
        case "series":
            data = inner(value["data"])
            return pd.Series(data, inner(value["index"]), data.dtype, inner(value["name"]))
        case "frame":
            index = inner(value["index"])
            rows = pd.RangeIndex(len(index))
            data = [pd.Series(column, rows, column.dtype) for column in inner(value["data"])]
            frame = pd.DataFrame(dict(enumerate(data)), rows)
            frame.index, frame.columns = index, inner(value["columns"])
            return frame
    raise UnknownContent(f"a value of type {str(value['type'])[:40]!r}")

"""Values with no class of scaleboot or pvclust: vectors, lists, tables, and our other results.

A tuple is an unnamed list and a mapping is a named list. One of our dataclasses is a named list
whose class says which, so that it can come back.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields
from importlib import import_module
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from pyscaleboot.core.errors import InputError
from pyscaleboot.core.version import __version__
from pyscaleboot.io.saved.types import SAVED_TYPES, migrated
from pyscaleboot.r.format.node import NULL, UNREADABLE, Node, integers, record, sequence, strings
from pyscaleboot.r.objects import frames
from pyscaleboot.r.objects.originals import MARK, keep

OUR_CLASS = "pyscaleboot."
_LARGE_INTEGER = "python_integer"  # as text, since a seed has more digits than a double
_TYPES = {OUR_CLASS + name: f"pyscaleboot.{home}" for name, home in SAVED_TYPES.items()}
_CLASSES = {home: name for name, home in _TYPES.items()}
_EMPTY_BY_DEFAULT = ("runs", "omitted", "names")
_LABEL = re.compile(r"[te]\d+")


class Associations(dict[str, tuple[int, ...]]):
    """What R's `read.ass` gives, with trees counted from 0 as `relltest` takes them."""

    r_extras: Mapping[str, Any] | None = None


def is_associations(node: Node) -> bool:
    if node.kind != "list" or not node.names or node.classes:
        return False
    labelled = "edges" in node.attributes or all(map(_LABEL.fullmatch, node.names))
    return labelled and all(map(_is_positions, node.value))


def _is_positions(node: Node) -> bool:
    if node.kind not in ("integer", "double") or node.attributes:
        return False
    values = node.floats()
    return bool(((values >= 1) & (values < 2**31) & (values == np.floor(values))).all())


def read_value(node: Node, read: Callable[[Node], Any] | None = None) -> Any:
    """`read` converts the elements of a list."""
    read, classes = read or read_value, node.classes
    if not node:
        return None
    if node.kind == UNREADABLE:
        raise InputError(node.description())
    if "data.frame" in classes:
        return frames.read_frame(node)
    if classes == [_LARGE_INTEGER]:
        return int(node.text())
    if classes and classes[0] in _TYPES:
        module, _, kind = _TYPES[classes[0]].rpartition(".")
        saved = {name: read(value) for name, value in node.items()}
        return getattr(import_module(module), kind)(**migrated(kind, saved))
    if set(classes) - {"matrix", "array", "table", "AsIs", "list"}:
        raise InputError(f"an R {node.description()} has no counterpart here")
    if is_associations(node):
        found = Associations((n, tuple(int(x) - 1 for x in t.value)) for n, t in node.items())
        found.r_extras = keep(node)
        return found
    if node.kind == "list":
        elements = [read(element) for element in node.value]
        named = "names" in node.attributes and len(set(node.names)) == len(node)
        return dict(zip(node.names, elements, strict=True)) if named else tuple(elements)
    if node.kind not in frames.ATOMIC:
        raise InputError(f"an R {node.description()} has no counterpart here")
    if not node.attributes.keys() & {"dim", "names"}:
        if len(node) == 1 and node.kind != "raw":
            return frames.read_values(node).tolist()[0]
        if node.kind == "character":
            return tuple(node.value)
    return frames.read_array(node)


def write_value(value: Any, write: Callable[[Any], Node] | None = None) -> Node:
    """`write` converts the elements of a container."""
    write = write or write_value
    if value is None:
        return NULL
    if isinstance(value, pd.DataFrame):
        return frames.write_frame(value)
    if isinstance(value, pd.Series):
        return frames.write_series(value)
    if isinstance(value, int) and abs(value) >= 2**31:
        return strings(str(value)).with_attributes({"class": strings(_LARGE_INTEGER)})
    if isinstance(value, str | int | float | complex | np.generic):
        return frames.write_values([value])
    if isinstance(value, np.ndarray | pd.Index | range):
        node = frames.write_values(value)
        is_scalar_in_r = np.shape(value) == (1,)
        return node.with_attributes({"dim": integers([1])}) if is_scalar_in_r else node
    if isinstance(value, Mapping):
        return _write_mapping(value, write)
    if isinstance(value, list | tuple):
        is_text = len(value) > 1 and all(isinstance(item, str) for item in value)
        is_numbers = isinstance(value, list) and all(isinstance(x, int | float) for x in value)
        return frames.write_values(value) if is_text or is_numbers else sequence(map(write, value))
    if r_class := _CLASSES.get(f"{type(value).__module__}.{type(value).__qualname__}"):
        names = [field.name for field in fields(value) if field.metadata.get("save", True)]
        return record({name: write(getattr(value, name)) for name in names}, r_class, "list")
    raise InputError(
        f"a {type(value).__name__} cannot go to R; results, tables, arrays, numbers, text, and "
        "mappings or tuples of them can"
    )


def _write_mapping(value: Mapping[Any, Any], write: Callable[[Any], Node]) -> Node:
    names = [str(name) for name in value]
    is_labelled = bool(names) and all(map(_LABEL.fullmatch, names))
    groups = {}
    if not isinstance(value, Associations):
        if not (is_labelled and all(map(_is_tuple_of_positions, value.values()))):
            node = record(dict(zip(names, map(write, value.values()), strict=True)))
            # A class keeps other numbers from coming back as positions.
            return (
                node.with_attributes({"class": strings("list")}) if is_associations(node) else node
            )
        for group in ("trees", "edges"):
            groups[group] = strings(name for name in names if name[0] == group[0])
    from_one = (integers(np.add(trees, 1)) for trees in value.values())
    return record(dict(zip(names, from_one, strict=True))).with_attributes(groups)


def _is_tuple_of_positions(value: Any) -> bool:
    return isinstance(value, tuple) and all(isinstance(x, Integral) and int(x) >= 0 for x in value)


def unmapped(result: Any, mapped: str) -> dict[str, Any]:
    """The fields that are set, and that R's object has no place for. `mapped` names the rest."""
    found = {}
    for field in fields(result):
        value = getattr(result, field.name)
        is_simple = value is None or isinstance(value, str | int | float | tuple)
        is_default = is_simple and field.default is not MISSING and value == field.default
        if field.name not in (*mapped.split(), "r_extras") and not is_default:
            found[field.name] = value
    return found


def carrying(node: Node, values: Mapping[str, Any], is_ours: bool) -> Node:
    """Attach values that R ignores and `carried` brings back."""
    values = {k: v for k, v in values.items() if k not in _EMPTY_BY_DEFAULT or v}
    if not values and not is_ours:
        return node
    return node.with_attributes({MARK: write_value({"version": __version__, **values})})


def carried(node: Node) -> dict[str, Any]:
    mark = node.attribute(MARK)
    return {name: read_value(value) for name, value in mark.items() if name != "version"}

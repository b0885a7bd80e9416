"""R's lists and workspaces that hold results, among things that have no counterpart here."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from pyscaleboot.core.errors import InputError, listing, warn
from pyscaleboot.r.format.node import Node
from pyscaleboot.r.format.paths import joined, steps_into
from pyscaleboot.r.objects.mapping import from_node, is_result, is_table
from pyscaleboot.r.objects.values import is_associations

MOST_LISTED = 20


class NamedList(dict[str, Any]):
    """A list of R's, by name or by position from 0. `skipped` says what each other element is."""

    _TITLE = "R list"

    def __init__(
        self, objects: Mapping[str, Any], skipped: Mapping[str, str], names: Iterable[str] = ()
    ) -> None:
        super().__init__(objects)
        self.skipped, self._names = dict(skipped), list(names)

    def __missing__(self, key: Any) -> Any:
        if hasattr(key, "__index__") and -len(self._names) <= key < len(self._names):
            return self[self._names[key]]
        if key in self.skipped:
            raise KeyError(f"{key!r} was left alone ({self.skipped[key]})")
        raise KeyError(f"no object is named {key!r}; there are {listing(self, MOST_LISTED)}")

    def __repr__(self) -> str:
        return _contents(self._TITLE, self, self.skipped)


class Workspace(NamedList):
    """The objects of an .RData file, by name. `skipped` says what each of the others is."""

    _TITLE = "R workspace"


class UnnamedList(tuple[Any, ...]):
    """A list of R's, by position from 0 or by such names as it has.

    An element that has no counterpart is None, and `skipped` says by position what it is.
    """

    skipped: dict[int, str]
    _names: list[str]

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str) and key not in self._names:
            raise KeyError(f"no object is named {key!r}; give a position below {len(self):,}")
        return super().__getitem__(self._names.index(key) if isinstance(key, str) else key)

    def __repr__(self) -> str:
        return _contents("R list", dict(enumerate(self)), self.skipped)


def found_in(
    node: Node, sought: Callable[[Node], bool], path: str = ""
) -> Iterator[tuple[str, Node]]:
    """Each such object at any depth of lists, with its path. A result is not looked into."""
    if sought(node):
        yield path, node
    elif node.kind == "list" and not is_result(node):
        for step, element in zip(steps_into(node), node.value, strict=True):
            if element.kind == "list" or element.attributes:
                yield from found_in(element, sought, joined(path, step))


def holds_ours(node: Node) -> bool:
    """Whether it is a result or the input of one, or a list with such a thing in it."""
    return is_result(node) or is_table(node) or is_associations(node) or _is_container(node)


def _is_container(node: Node) -> bool:
    """A list with a class of its own, such as a regression, counts only for its results."""
    if node.kind != "list" or is_result(node):
        return False
    if set(node.classes) - {"list", "AsIs"}:
        return any(found_in(node, is_result))
    return any(map(holds_ours, node.value))


def read_object(node: Node, path: str = "") -> Any:
    """The counterpart of any object. In a list, what has none spoils nothing else."""
    if not _is_container(node):
        value = from_node(node)
        if "pvclust" in node.classes:
            from pyscaleboot.cluster.text import skipped_sentences

            for sentence in skipped_sentences(value):
                warn(f"{path}: {sentence}" if path else sentence)
        return value
    paths, names = (joined(path, step) for step in steps_into(node)), node.names
    is_named = len(set(names)) == len(node)
    keys = names if is_named else range(len(node))
    objects, skipped = read_each(zip(keys, node.value, paths, strict=True))
    if is_named:
        return NamedList(objects, skipped, names)
    elements = UnnamedList(map(objects.get, keys))
    elements.skipped, elements._names = skipped, names
    return elements


def read_each(members: Iterable[tuple[Any, Node, str]]) -> tuple[dict[Any, Any], dict[Any, str]]:
    """From keys, nodes and paths: the counterparts, and what each of the rest is."""
    objects, skipped = {}, {}
    for key, node, path in members:
        try:
            objects[key] = read_object(node, path)
        except InputError as error:
            kind = node.description()
            skipped[key] = f"{kind}: {error}" if holds_ours(node) else kind
            if is_result(node):
                warn(f"R's object {path} could not be read: {error}")
    return objects, skipped


def _contents(title: str, objects: Mapping[Any, Any], skipped: Mapping[Any, str]) -> str:
    rows = {
        str(key): "list" if isinstance(value, NamedList | UnnamedList) else type(value).__name__
        for key, value in objects.items()
    }
    rows |= {str(key): f"left alone: {what}" for key, what in skipped.items()}
    width = max(map(len, rows), default=0)
    return "\n".join([title, *(f"  {key:{width}}  {what}" for key, what in rows.items())])

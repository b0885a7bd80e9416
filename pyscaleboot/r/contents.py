"""What an R file holds, and which of its objects a name or a path picks."""

import os
import shlex
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pyscaleboot.core.arguments import unexpected
from pyscaleboot.core.errors import InputError, some, warn
from pyscaleboot.io.source import Readable, Source, peek, read_bytes
from pyscaleboot.r.format.detect import is_r_file
from pyscaleboot.r.format.node import NUMERIC, UNREADABLE, Node, record
from pyscaleboot.r.format.paths import Step, follow, joined, steps_into, steps_of
from pyscaleboot.r.objects.lists import (
    MOST_LISTED,
    Workspace,
    found_in,
    holds_ours,
    read_each,
    read_object,
)
from pyscaleboot.r.objects.mapping import is_result, is_table

TABLE = "table"  # among the classes that a command wants: a matrix or a data frame
_OURS = "a result of scaleboot or pvclust, a matrix or a data frame"
_RANDOM_SEED_LENGTHS = 626, 7  # of the Mersenne Twister and of L'Ecuyer's generator


class RFile:
    """A parsed file. A workspace is held as a named list, so that one kind of path serves both."""

    def __init__(self, path: Readable) -> None:
        from pyscaleboot.r.format.unserialize import Stream

        self.source = source = Source.of(path)
        data = read_bytes(source) if is_r_file(source) else peek(source, 64)
        with self._reading(""):
            self._stream = Stream(data)
        self.is_workspace = self._stream.is_workspace

    def root(self) -> Node:
        if self.is_workspace:
            return record({name: self._stream.node(name) for name in self._stream.names})
        return self._stream.node()

    def read_all(self) -> Any:
        root = self.root()
        if not self.is_workspace:
            if not holds_ours(root) and not _is_random_seed(root):
                raise self._nothing_in(root)
            return self.read(root, "")
        members = dict(root.items())
        objects, skipped = read_each((key, node, joined("", key)) for key, node in members.items())
        if not any(holds_ours(members[key]) for key in objects):
            kinds = {key: members[key].description() for key in objects} | skipped
            raise InputError(f"{self.source} does not hold {_OURS}. It holds {_listed(kinds)}")
        return Workspace(objects, skipped)

    def read(self, node: Node, path: str) -> Any:
        with self._reading(path):
            return read_object(node, path)

    def at(self, path: object, argument: str) -> tuple[Node, str]:
        """The object that a user's name or path picks, and the path as we write it."""
        if not isinstance(path, str):
            raise unexpected(argument, "a name, or R's path such as 'study$fits[[2]]'", path)
        if path in self._stream.names:
            return self._stream.node(path), joined("", path)
        root = self.root()
        try:
            return self._follow(root, path)
        except InputError as error:
            if is_result(root) or (is_table(root) and not any(found_in(root, is_result))):
                raise InputError(
                    f"{self.source} is an .rds file, whose one object needs no {argument}"
                ) from None
            raise InputError(f"{argument} is {path!r}, but {error}. {self._choices()}") from None

    def _follow(self, root: Node, path: str) -> tuple[Node, str]:
        steps: list[Step] = [path] if path in root.names else steps_of(path)
        first, *rest = steps
        if self.is_workspace and first not in root.names:
            raise InputError("no object has that name")
        if self.is_workspace or isinstance(first, int) or first in root.names:
            return follow(root, steps)
        # An .rds file does not name its object, but a path copied from a script begins with one.
        if first == os.path.splitext(os.path.basename(str(self.source)))[0]:
            return follow(root, rest)
        if not rest:
            return follow(root, steps)
        found = follow(root, rest)
        warn(f"Nothing in {self.source} is named {first!r}, so that was taken for the whole file.")
        return found

    def only_one(
        self, node: Node, path: str, wanted: Collection[str], argument: str
    ) -> tuple[Node, str]:
        """The one thing in `node` that a command can use, best of the `wanted` classes."""
        if path and node.kind in NUMERIC and not node.classes:
            return node, path
        results, tables = dict(found_in(node, is_result, path)), _tables(node, path)
        preferred = {place: x for place, x in results.items() if set(x.classes) & set(wanted)}
        found = (tables if TABLE in wanted else preferred) or results or tables
        if not found and path:
            raise InputError(
                f"{argument} is {path!r}, but that is an R {node.description()}, which has no "
                f"counterpart here. {self._choices()}"
            )
        if not found:
            raise self._nothing_in(node)
        # A workspace's object with a name of its own comes before what its lists hold.
        named = found.keys() & _elements(node) if self.is_workspace and not path else ()
        if len(named) != 1 and len(found) > 1:
            example = shlex.quote(next(reversed(found)))
            raise InputError(
                f"{self.place(path)} holds {_listed(_kinds(found))}. Choose one, as in "
                f"{argument} {example}"
            )
        [place] = named or found
        return found[place], place

    def place(self, path: str) -> str:
        return f"{path!r} in {self.source}" if path else str(self.source)

    def _choices(self) -> str:
        root = self.root()
        found = _kinds(dict(found_in(root, is_result)) | _tables(root, ""))
        return f"{self.source} holds {_listed(found or _elements(root))}"

    def _nothing_in(self, root: Node) -> InputError:
        damaged = next(found_in(root, lambda x: x.kind == UNREADABLE), None)
        if damaged and not self.is_workspace:
            return InputError(f"cannot read {self.source}: {damaged[1].description()}")
        is_bare_list = root.kind == "list" and not root.classes
        kinds = _listed(_elements(root)) if is_bare_list else f"an R {root.description()}"
        return InputError(f"{self.source} does not hold {_OURS}. It holds {kinds}")

    @contextmanager
    def _reading(self, path: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"cannot read {self.place(path)}: {error}") from None


def _is_random_seed(node: Node) -> bool:
    """Whether it has the length of a state that `RSeed.from_state` takes, or is a list of such."""
    if node.kind == "list":
        return len(node) > 0 and all(map(_is_random_seed, node.value))
    return node.kind == "integer" and len(node) in _RANDOM_SEED_LENGTHS


def _tables(node: Node, path: str) -> dict[str, Node]:
    """Tables in lists with no class, and not those inside a regression or an hclust."""
    found = found_in(node, lambda x: is_table(x) or bool(x.classes), path)
    return {place: x for place, x in found if is_table(x)}


def _elements(node: Node) -> dict[str, str]:
    pairs = zip(steps_into(node), node.value, strict=True) if node.kind == "list" else ()
    return _kinds({joined("", step): element for step, element in pairs})


def _kinds(nodes: Mapping[str, Node]) -> dict[str, str]:
    return {path: node.description() for path, node in nodes.items()}


def _listed(kinds: Mapping[str, str]) -> str:
    return some([f"{path} ({kind})" for path, kind in kinds.items()], MOST_LISTED) or "nothing"

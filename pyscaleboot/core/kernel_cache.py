"""Compiled code on disk, kept so that it can never be mistaken for other code.

Numba's own cache has two faults that give wrong numbers in silence. It keeps an index beside
numbered files, and two processes that write at once can leave one signature's code under another's
number. It also watches only the kernel's own file, though a kernel holds code from other files.
Here each entry is one file, written whole, whose name and contents both say what it was made from.
Numba's files, which earlier releases left, are never read.
"""

import hashlib
import inspect
import pickle
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from pyscaleboot.core.files import atomic_write
from pyscaleboot.core.version import __version__

_IMPORT = re.compile(r"^( *)(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
_CHECKSUM_BYTES = hashlib.sha256().digest_size


@cache
def source_digest(module: str) -> str:
    """A digest of a module's file and of every file of its package that it imports, at any remove.

    Call this as the module loads, since its files may be replaced while the process runs.
    """
    package = sys.modules[module.partition(".")[0]]
    folder = Path(getattr(package, "__file__", None) or "").parent
    root = folder.parent if hasattr(package, "__path__") else folder
    digests: dict[str, str] = {}
    waiting = {module}
    while waiting:
        name = waiting.pop()
        digests[name], imported = _read_module(root, name)
        waiting |= imported - digests.keys()
    return _digest(sorted(digests.items()))


@cache
def _read_module(root: Path, module: str) -> tuple[str, frozenset[str]]:
    """The digest of one file, and the names of the modules of its package that it imports."""
    place = root.joinpath(*module.split("."))
    try:
        content = (
            place / "__init__.py" if place.is_dir() else place.with_suffix(".py")
        ).read_bytes()
    except OSError:  # there is no source, as in a frozen program
        return "", frozenset()
    text = content.decode()
    names: set[str] = set()
    for indent, origin, members, whole in _IMPORT.findall(text):
        # Compiled code cannot import, so only a function that writes such code can import for it.
        can_matter = not indent or "numba" in text or "llvmlite" in text
        if can_matter and (origin or whole).partition(".")[0] == module.partition(".")[0]:
            names |= _homes(root, origin, members) if origin else {whole}
    return hashlib.sha256(content).hexdigest(), frozenset(names)


def _homes(root: Path, origin: str, members: str) -> set[str]:
    """The modules that `from origin import members` takes from."""
    folder = root.joinpath(*origin.split("."))
    if not folder.is_dir():
        return {origin}
    modules = {path.stem for path in folder.iterdir()}
    return {f"{origin}.{m}" if m in modules else origin for m in re.findall(r"\w+", members)}


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:20]


def _identity(value: Any) -> Iterator[object]:
    """What tells a function from another that was made from the same lines: what it encloses."""
    value = getattr(value, "__wrapped__", value)
    if inspect.isfunction(value):
        code = value.__code__
        constants = [constant for constant in code.co_consts if not inspect.iscode(constant)]
        yield source_digest(value.__module__), value.__qualname__, code.co_firstlineno
        yield code.co_code, code.co_names, constants
        for cell in value.__closure__ or ():
            yield from _identity(cell.cell_contents)
    elif isinstance(value, tuple):
        yield [list(_identity(item)) for item in value]
    else:
        yield value if isinstance(value, str | int | float | None) else pickle.dumps(value)


class _Entries:
    """The files of one kernel. Numba calls `load` and `save`, as it would for its index."""

    def __init__(self, folder: str, function: Any) -> None:
        self.folder = Path(folder)
        self.kernel = re.sub(r"\W", "_", function.__qualname__)
        self.kernel += "." + function.__module__.rpartition(".")[2]
        self.edition = source_digest(function.__module__)[:8]

    def _path(self, key: object) -> Path:
        return self.folder / f"{self.kernel}.{self.edition}.{_digest(key)}.kernel"

    def __bool__(self) -> bool:
        return any(self.folder.glob(f"{self.kernel}.{self.edition}.*.kernel"))

    def load(self, key: object) -> Any:
        content = self._path(key).read_bytes()
        checksum, body = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if hashlib.sha256(body).digest() != checksum:
            return None
        saved_key, code = pickle.loads(body)
        return code if saved_key == key else None

    def save(self, key: object, code: Any) -> None:
        from numba.core.serialize import dumps

        body = dumps((key, code))
        with atomic_write(self._path(key)) as file:
            file.write(hashlib.sha256(body).digest() + body)
        for path in self.folder.glob(f"{self.kernel}.*.kernel"):
            if not path.name.startswith(f"{self.kernel}.{self.edition}."):
                path.unlink(missing_ok=True)


def cache_for(function: Any, options: dict[str, Any]) -> Any:
    """The cache of one kernel. One that cannot be read or written only costs time."""
    import llvmlite
    import numba
    import numpy as np
    from numba.core.caching import FunctionCache

    made_from = (
        (__version__, sys.version, numba.__version__, llvmlite.__version__, np.__version__),
        sorted((name, sorted(v) if isinstance(v, set) else v) for name, v in options.items()),
        list(_identity(function)),
    )

    class KernelCache(FunctionCache):
        @property
        def is_empty(self) -> bool:
            return not self._cache_file

        def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
            processor = codegen.magic_tuple()
            return signature, processor, _digest(made_from)

        def load_overload(self, signature: Any, context: Any) -> Any:
            with suppress(Exception):  # a missing or damaged file can fail in any way
                return self._load_alone(signature, context)
            return None

        def _load_alone(self, signature: Any, context: Any) -> Any:
            """Numba would first import its whole compiler, of which cached code needs nothing.

            This holds for kernels that use neither hashing, np.random nor np.dot.
            """
            try:
                from numba.core.runtime import rtsys

                rtsys.initialize(context)
                return self._load_overload(signature, context)
            except (AttributeError, ImportError):  # these names are private
                return super().load_overload(signature, context)

        def save_overload(self, signature: Any, result: Any) -> None:
            with suppress(Exception):
                super().save_overload(signature, result)

    kernel_cache = KernelCache(function)
    kernel_cache._cache_file = _Entries(kernel_cache.cache_path, function)
    return kernel_cache

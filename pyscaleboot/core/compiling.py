"""`kernel`, the one way in which a function is compiled."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pyscaleboot.core.kernel_cache import cache_for, source_digest

LINE_BYTES = 64
_HELPER_SECONDS = 60
_avoided = False


class Kernel:
    """A function that is compiled, and loads Numba, only once it is called."""

    def __init__(self, function: Any, twin: Any, options: dict[str, Any]) -> None:
        self.function = self.__wrapped__ = function
        self.twin, self.options = twin, options
        self._helper: subprocess.Popen[bytes] | None = None
        source_digest(function.__module__)  # now, while the files are those that were loaded

    @cached_property
    def compiled(self) -> Any:
        import numba

        compiled = numba.njit(**self.options)(self.function)
        if "no_cpython_wrapper" not in self.options:  # an inner kernel is kept within its callers
            with suppress(RuntimeError, OSError):  # no folder can be written, as in containers
                compiled._cache = cache_for(self.function, self.options)
        return compiled

    @property
    def _numba_type_(self) -> Any:
        """This lets another kernel call it."""
        return self.compiled._numba_type_

    def compile_ahead(self, rehearsal: Callable[[], object]) -> None:
        """On a first run, let another process fill the cache while this one compiles the rest.

        `rehearsal` is a function of some module that calls the kernel with the right types.
        Numba compiles one thing at a time in a process, so a thread would not do.
        """
        is_python = Path(sys.executable or "").name.lower().startswith("python")  # not embedded
        if self._helper or not is_python or not getattr(self.compiled._cache, "is_empty", False):
            return
        code = f"from {rehearsal.__module__} import {rehearsal.__name__} as run; run()"
        with suppress(OSError):
            self._helper = subprocess.Popen(
                [sys.executable, "-P", "-c", code],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, filter(None, sys.path)))},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )

    def __call__(self, *arguments: Any) -> Any:
        if self._helper is not None:  # if it fails, the kernel is compiled here as usual
            try:
                self._helper.wait(_HELPER_SECONDS)
            except subprocess.TimeoutExpired:
                self._helper.kill()
        return (self.twin if self.twin and _avoided else self.compiled)(*arguments)


def kernel(
    *, twin: Any = None, inner: bool = False, allocates: bool = False, **options: Any
) -> Callable[[Any], Kernel]:
    """A cached `Kernel` that frees the interpreter's lock and divides as NumPy does.

    `twin` does the same in NumPy. An `inner` kernel is called by other kernels alone. One that
    makes arrays must say that it `allocates`. Other options are those of `numba.njit`.
    """
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": allocates}
    options |= {"no_cpython_wrapper": True} if inner else {"nogil": True}
    return lambda function: Kernel(function, twin, options)


def aligned_zeros(size: int, dtype: DTypeLike) -> NDArray[Any]:
    """An array that starts on a cache line, so that no load of a vector straddles two."""
    n_bytes = size * np.dtype(dtype).itemsize
    room = np.zeros(n_bytes + LINE_BYTES, np.uint8)
    return room[-room.ctypes.data % LINE_BYTES :][:n_bytes].view(dtype)


@contextmanager
def avoiding(avoid: bool = True) -> Iterator[None]:
    """Prefer NumPy twins to kernels, in the whole process.

    This is for a command whose one small job would be over before Numba had started.
    """
    global _avoided
    before, _avoided = _avoided, avoid
    try:
        yield
    finally:
        _avoided = before


def avoided() -> bool:
    """Whether code that has a NumPy twin should use it, and leave Numba unloaded."""
    return _avoided

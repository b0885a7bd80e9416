"""`kernel`, the one way in which a function is compiled."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

from pyscaleboot.core.kernel_cache import cache_for, source_digest

_avoided = False


def njit(*, cache: bool = False, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """As `numba.njit`, but a cache that cannot be written or read only costs time."""
    import numba

    def compiled(function: Callable[..., Any]) -> Any:
        kernel = numba.njit(**options)(function)
        if cache:
            with suppress(RuntimeError, OSError):  # no folder can be written, as in containers
                kernel._cache = cache_for(function, options)
        return kernel

    return compiled


class Kernel:
    """A function that is compiled, and loads Numba, only once it is called."""

    def __init__(self, function: Any, twin: Any, options: dict[str, Any]) -> None:
        self.function = self.__wrapped__ = function
        self.twin, self.options = twin, options
        source_digest(function.__module__)  # now, while the files are those that were loaded

    @cached_property
    def compiled(self) -> Any:
        return njit(**self.options)(self.function)

    @property
    def _numba_type_(self) -> Any:
        """This lets another kernel call it."""
        return self.compiled._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        return (self.twin if self.twin and _avoided else self.compiled)(*arguments)


def kernel(
    *, twin: Any = None, inner: bool = False, allocates: bool = False, **options: Any
) -> Callable[[Any], Kernel]:
    """A cached `Kernel` that frees the interpreter's lock and divides as NumPy does.

    `twin` does the same in NumPy. An `inner` kernel is called by other kernels alone. One that
    makes arrays must say that it `allocates`. Other options are those of `numba.njit`.
    """
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": allocates}
    options |= {"no_cpython_wrapper": True} if inner else {"cache": True, "nogil": True}
    return lambda function: Kernel(function, twin, options)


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

"""The package's exceptions and its warning."""

import warnings
from collections.abc import Iterable
from inspect import currentframe


class PyscalebootError(Exception):
    """Base of every error that pyscaleboot raises on purpose."""


class InputError(PyscalebootError, ValueError):
    """An argument or a file is not what was expected."""


class MissingDependencyError(PyscalebootError, ImportError):
    """An optional package or program is absent. The message gives the command that mends it."""


class PyscalebootWarning(UserWarning):
    """The numbers are there, but something about them needs the reader's attention."""


def warn(message: str) -> None:
    """Warn at the first caller outside the package."""
    level, frame = 1, currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "pyscaleboot":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, PyscalebootWarning, stacklevel=level)


def listing(names: Iterable[object], most: int = 5) -> str:
    """Quote the first few names, for a message."""
    items = [str(name) for name in names]
    shown = ", ".join(repr(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"

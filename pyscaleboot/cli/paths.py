"""The files that a command line names, and the guard that keeps outputs off inputs."""

import glob
import os
import stat
import sys
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from typing import Any

import click

from pyscaleboot.core.errors import InputError
from pyscaleboot.core.files import PathLike, resolved
from pyscaleboot.io.source import Source

_STANDARD_INPUT = "pyscaleboot.standard_input"


class _Named(click.Path):
    """Text that may name a file to read, and that the command opens itself."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if value == "-" and ctx is not None:
            ctx.meta[_STANDARD_INPUT] = True
        return _only_match(value) if isinstance(value, str) else value


def _only_match(name: str) -> str:
    """The one file that a pattern names, since the shells of Windows expand none."""
    if not {"*", "?"} & set(name) or os.path.lexists(name):
        return name
    matches = glob.glob(os.path.expanduser(name), recursive=True)
    return matches[0] if len(matches) == 1 else name


class _Input(_Named):
    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        return Source.of(super().convert(value, param, ctx))


class _Output(click.Path):
    """A file to write, checked now so that a long run does not end with nowhere to go."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        name = os.fspath(value)
        if name == "-":
            return name
        path = resolved(name)
        folder = os.path.dirname(os.path.realpath(path))
        if os.path.isdir(path) or not os.path.basename(name):
            raise InputError(f"cannot write {name!r}: it is a folder")
        if not os.path.exists(path) and not os.path.isdir(folder):
            raise InputError(
                f"cannot write {name}: there is no folder {os.path.dirname(name) or folder}"
            )
        if not os.access(path if os.path.exists(path) else folder, os.W_OK):
            raise InputError(f"cannot write {name}: permission denied")
        return name


INPUT, INPUT_NAME, OUTPUT = _Input(), _Named(), _Output()


def protect_inputs(more: Iterable[PathLike] = ()) -> None:
    """Refuse a command line that would write over its own input, or twice to one file.

    `more` are inputs that the command found for itself, as in a folder or a list.
    """
    context = click.get_current_context()
    inputs = [_identity(path) for path in (*(path for _, path in _given(context, _Named)), *more)]
    if context.meta.get(_STANDARD_INPUT):
        with suppress(OSError, ValueError, AttributeError):  # it may be closed, or not a file
            inputs.append(_regular_file(os.fstat(sys.stdin.fileno())))
    taken = dict.fromkeys(inputs, "an input")
    for flag, path in _given(context, _Output):
        if (place := _identity(path)) is not None and place in taken:
            raise InputError(f"{flag} would overwrite {path}, {taken[place]}")
        if not resolved(path).startswith(("/dev/std", "/dev/fd/")):  # those are appended to
            taken[place] = f"the file of {flag}"


def _given(context: click.Context, kind: type) -> Iterator[tuple[str, PathLike]]:
    for option in context.command.params:
        value = context.params.get(option.name or "")
        if isinstance(option.type, kind):
            paths = value if isinstance(value, tuple) else (value,)
            yield from ((option.opts[0], path) for path in paths if path not in (None, "-"))


def _identity(path: PathLike) -> Hashable:
    """What all names of one file share, links among them. None for a device or a pipe."""
    try:
        return _regular_file(os.stat(resolved(path)))
    except OSError:
        return os.path.normcase(os.path.realpath(resolved(path)))


def _regular_file(status: os.stat_result) -> Hashable:
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None

"""Writing what a command found: its table, its figure, its page and the whole result."""

import errno
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import click

from pyscaleboot.core.errors import InputError, PyscalebootError
from pyscaleboot.core.files import atomic_write
from pyscaleboot.display.cells import printable
from pyscaleboot.display.result import Result, View
from pyscaleboot.display.table import Table
from pyscaleboot.reporting import formats

Draw = Callable[[Any], Any]

SOME_FILES_FAILED = 3  # the exit status of a batch that went on past bad files
_PLOT_SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")
_R_SUFFIXES = (".rds", ".rdata", ".rda")


@dataclass(frozen=True)
class Output:
    """What --format, --output, --table, --plot, --save, --report and --title ask for."""

    format: str = "text"
    path: str | None = None
    table: str | None = None
    plot: str | None = None
    save: str | None = None
    report: str | None = None
    title: str | None = None

    def __post_init__(self) -> None:
        if self.plot is not None and Path(self.plot).suffix.lower() not in _PLOT_SUFFIXES:
            endings = ", ".join(_PLOT_SUFFIXES)
            raise InputError(f"--plot must end in one of {endings}; got {self.plot!r}")
        if self.title is not None and self.report is None and self.plot is None:
            raise InputError("--title is part of --plot or of --report; give one too")
        for flag, path in (("--save", self.save), ("--report", self.report)):
            if path == "-":
                raise InputError(f"{flag} needs a file's name")
        if self.report is not None and formats.names_another_format(self.report):
            raise InputError(
                f"--report writes an HTML page, so end its name in .html; got {self.report!r}"
            )

    @property
    def for_programs(self) -> bool:
        return self.format in ("csv", "json")

    def check_table(self, titles: Sequence[str]) -> None:
        """Refuse, before a long run, a --table that none of the coming `titles` can satisfy."""
        if self.table is not None:
            formats.require_room(len(formats.table_places(titles, self.table)), self.format)

    def check_table_of(self, result: Result | View) -> None:
        """The same for a result that is already there."""
        if self.table is not None:
            self.check_table([table.title for table in View.of(result).all_tables()])


def say(line: str | None) -> None:
    """One line on standard error, such as what was read."""
    if line:
        with suppress(OSError):
            click.echo(printable(line), err=True)


def emit(
    shown: Result | View,
    output: Output,
    *,
    table: Table | None = None,
    text: Callable[[], str] | None = None,
    draw: Draw | None = None,
    size: tuple[float, float] | None = (6.5, 4.2),
    draws_title: bool = False,
    files: Mapping[str | None, Callable[[], str]] | None = None,
    read: str | Sequence[str | None] | None = None,
) -> None:
    """Write `result` as asked. Every output is tried, and one error names those that failed.

    Parameters
    ----------
    draw, size
        Draws the figure on axes of `size` inches. With no size, it gets None and returns its own.
    draws_title
        Whether `draw` finds a place for --title itself.
    text
        Makes all the text, for a command with a layout of its own.
    files
        Further files, each with what makes its text. A path of None is passed over.
    read
        The line on what was read, for the report. That also has the result's `source`.
    """
    view = shown if isinstance(shown, View) else View(shown, table)
    result, lines = view.result, [read] if isinstance(read, str) else list(read or ())
    failures: list[str] = []
    closed_pipe: list[BrokenPipeError] = []

    def attempt(path: str | None, write: Callable[[], object], note: str = "") -> bool:
        try:
            write()
        except BrokenPipeError as error:
            closed_pipe.append(error)
        except Exception as error:  # even a fault in a plot must not cost the other outputs
            failures.append(_failure(error, path) + note)
            return False
        return True

    def main_text(wanted: str | None) -> str:
        return formats.command_text(view, output.format, wanted) if text is None else text()

    if output.save is not None:
        attempt(output.save, partial(_save, result, output.save))
    try:
        content = main_text(output.table)
    except InputError as error:
        content = main_text(None)
        failures.append(f"{error}. The main table was written instead")
    to_file = output.path not in (None, "-")
    note = ". The table went to standard output instead" if to_file else ""
    printed = not attempt(output.path, partial(write_text, content, output.path), note)
    if printed and to_file:
        attempt(None, partial(write_text, content))
    for path, make in (files or {}).items():
        if path is not None and not attempt(path, partial(_write_made, make, path)):
            with suppress(OSError, PyscalebootError):  # beside a table it would spoil that
                click.echo(make(), err=printed or not to_file)
    if output.plot is not None:
        assert draw is not None  # a command without a figure refuses --plot before it runs
        title = None if draws_title else output.title
        attempt(output.plot, partial(_plot, output.plot, draw, size, title))
    if output.report is not None:
        page = partial(_page, view, lines, output.title)
        attempt(output.report, partial(_write_made, page, output.report))
    if failures:
        raise InputError("; ".join(failures))
    if closed_pipe:
        raise closed_pipe[0]


def _failure(error: Exception, path: str | None) -> str:
    reason = "the machine ran out of memory" if isinstance(error, MemoryError) else error
    name = "standard output" if path in (None, "-") else path
    return f"{name}: {getattr(error, 'strerror', None) or reason}"


def _write_made(make: Callable[[], str], path: str) -> None:
    write_text(make(), path)


def _page(view: View, read: Sequence[str | None], title: str | None) -> str:
    from pyscaleboot.reporting.page import page_of
    from pyscaleboot.reporting.sections import Section

    return page_of([Section(view, read)], title)


def write_text(text: str, path: str | None = None) -> None:
    """Write UTF-8 to a file, whole or not at all, or to standard output."""
    data = (text if text.endswith("\n") else text + "\n").encode("utf-8", "backslashreplace")
    if path is not None and path != "-":
        with atomic_write(path) as file:
            file.write(data)
        return
    try:
        if sys.stdout is None:
            raise OSError(errno.EBADF, "it is closed")
        sys.stdout.flush()
        rest = memoryview(data)
        while rest:  # an unbuffered stream may take only a part
            rest = rest[sys.stdout.buffer.write(rest) :]
        sys.stdout.buffer.flush()
    except OSError as error:
        error.filename = "standard output"
        raise


def _save(result: Result, path: str) -> None:
    if Path(path).suffix.lower() in _R_SUFFIXES:
        from pyscaleboot.r.files import write_r

        write_r(result, path)
    else:
        from pyscaleboot.io.saved.archive import save

        save(result, path)


def _plot(path: str, draw: Draw, size: tuple[float, float] | None, title: str | None) -> None:
    import matplotlib

    matplotlib.use("Agg")
    import matplotlib.pyplot as plt

    from pyscaleboot.display.drawing import figures

    try:
        if size is None:
            ax = draw(None)
        else:
            draw(ax := figures.axes(None, size))
        if title:
            ax.figure.suptitle(title, **figures.literal(title))
        with atomic_write(path) as file:
            figures.save(ax.figure, file, Path(path).suffix[1:].lower())
    finally:
        plt.close("all")

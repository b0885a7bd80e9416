"""The command line. Each command is `command` in the module of its name, loaded when it runs."""

import atexit
import gc
import io
import os
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from functools import partial
from importlib import import_module
from typing import Any, NoReturn

import click

from pyscaleboot.cli.spelling import error_in_flags, in_flags
from pyscaleboot.core.errors import PyscalebootError, PyscalebootWarning
from pyscaleboot.core.version import __version__

_COMMANDS = {
    "demo": "Run worked examples on built-in data.",
    "fit": "P-values from multiscale bootstrap counts.",
    "conf": "Confidence limits from multiscale bootstrap replicates.",
    "cluster": "Hierarchical clustering, with a p-value for each cluster.",
    "trees": "Tests of phylogenetic trees from site log-likelihoods.",
    "check": "Compare a result with R's.",
    "report": "One self-contained HTML page about a result.",
    "install-r": "Install the R package, which runs R scripts' resampling here.",
}
_CALLED_BY_R = "from-r"  # left out of the help
# 1 is kept for a mismatch in `check`. The last two are what a shell reports for those signals.
_FAILED, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141
_OBJECTS_BETWEEN_COLLECTIONS = 200_000
_RUNNING = "pyscaleboot.command"


class _Commands(click.Group):
    def main(self, args: Any = None, *more: Any, **options: Any) -> Any:
        if args is None:  # the process is ours alone
            # Imports make many objects and little garbage, and searching them slows a short run.
            gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
            atexit.register(gc.freeze)
        # Click would expand even a quoted `--columns "*.bam"`. Names of files expand themselves.
        options.setdefault("windows_expand_args", False)
        return super().main(args, *more, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in (*_COMMANDS, _CALLED_BY_R):
            module = import_module(f"{__name__}.{cmd_name.replace('-', '_')}")
            command: click.Command = module.command
            command.name = cmd_name
            command.format_options = partial(_options_by_heading, command)  # type: ignore[method-assign]
            return command
        if not ctx.resilient_parsing and (close := get_close_matches(cmd_name, _COMMANDS, 1)):
            ctx.fail(f"No such command {cmd_name!r}. Did you mean {close[0]!r}?")
        return None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):  # a code page may lack the help's σ²
                stream.reconfigure(errors="backslashreplace")
        with _one_line_failures(ctx):
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _one_line_failures(ctx), _one_line_warnings(ctx):
            return super().invoke(ctx)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        ctx.meta[_RUNNING] = command
        # --settle may stand alone, and must not then take the name of a file as its value.
        alone = [not _is_number(following) for following in [*rest[1:], ""]]
        pairs = zip(rest, alone, strict=False)
        return name, command, [f"{w}=" if w == "--settle" and bare else w for w, bare in pairs]


def _options_by_heading(
    command: click.Command, ctx: click.Context, formatter: click.HelpFormatter
) -> None:
    sections: dict[str, list[tuple[str, str]]] = {}
    for option in command.get_params(ctx):
        if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
            sections.setdefault(getattr(option, "heading", "Options"), []).append(record)
    for heading, records in sections.items():
        with formatter.section(heading):
            formatter.write_dl(records)


def _is_number(word: str) -> bool:
    return re.fullmatch(r"[-+]?\.?\d[\d.e%-]*", word) is not None


@contextmanager
def _one_line_failures(ctx: click.Context) -> Iterator[None]:
    try:
        yield
    except PyscalebootError as error:
        _abandon_stdout()
        _stop(f"Error: {error_in_flags(str(error), ctx.meta.get(_RUNNING))}", _FAILED)
    except KeyboardInterrupt:
        _stop("Interrupted.", _INTERRUPTED)
    except BrokenPipeError:
        _abandon_stdout()
        raise SystemExit(_PIPE_CLOSED) from None
    except OSError as error:
        _abandon_stdout()
        place = f"{error.filename}: " if error.filename else ""
        _stop(f"Error: {place}{error.strerror or error}", _FAILED)
    except MemoryError:
        _stop("Error: the machine ran out of memory", _FAILED)


@contextmanager
def _one_line_warnings(ctx: click.Context) -> Iterator[None]:
    seen = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if (text := str(message)) not in seen:
            seen.add(text)
            click.echo(f"Warning: {in_flags(text, ctx.meta.get(_RUNNING))}", err=True)

    with warnings.catch_warnings():
        warnings.simplefilter("always", PyscalebootWarning)
        warnings.showwarning = show
        yield


def _stop(message: str, status: int) -> NoReturn:
    with suppress(OSError):
        click.echo(message, err=True)
    raise SystemExit(status) from None


def _abandon_stdout() -> None:
    """Drop what cannot be written, or Python would complain of it again on exit."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group(
    "pyscaleboot",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="pyscaleboot", message="%(prog)s %(version)s")
def main() -> None:
    """Approximately unbiased p-values by the multiscale bootstrap.

    Results go to standard output, and progress and warnings to standard error. Start with
    `pyscaleboot demo`, and see `pyscaleboot COMMAND --help` for a command's options.
    """

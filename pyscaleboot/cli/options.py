"""Options that the commands share. Each group arrives in the command as one argument."""

import functools
import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import click
from click.core import ParameterSource

from pyscaleboot.cli.output import Output as Output
from pyscaleboot.cli.output import emit as emit
from pyscaleboot.cli.output import say as say
from pyscaleboot.cli.output import write_text as write_text
from pyscaleboot.cli.paths import INPUT as INPUT
from pyscaleboot.cli.paths import INPUT_NAME as INPUT_NAME
from pyscaleboot.cli.paths import OUTPUT as OUTPUT
from pyscaleboot.cli.paths import protect_inputs as protect_inputs
from pyscaleboot.cli.reading import opened as opened
from pyscaleboot.cli.reading import read_line as read_line
from pyscaleboot.core.errors import InputError
from pyscaleboot.reporting.formats import FORMATS, format_of

Command = Callable[..., Any]

_MOST_INCHES = 200


class _Numbers(click.ParamType):
    name = "numbers"

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[float, ...]:
        if not isinstance(value, str):
            return tuple(value)
        try:
            numbers = tuple(number for item in words(value) for number in _numbers_in(item))
        except InputError as error:
            self.fail(f"{value!r} is not a range FROM:TO:STEP ({error})", param, ctx)
        except (ValueError, ZeroDivisionError):
            numbers = ()
        if not numbers or not all(map(math.isfinite, numbers)):
            expected = "numbers such as 0.5,1,2 or 1/9,1,9, or a range such as 0.7:1.4:0.1"
            self.fail(f"expected {expected}; got {value!r}", param, ctx)
        return numbers


def _numbers_in(item: str) -> list[float]:
    parts = [part.partition("/") for part in item.split(":", 2)]
    start, *rest = (float(top) / float(below if bar else 1) for top, bar, below in parts)
    if not rest:
        return [start]
    from pyscaleboot.resampling.sequences import seq

    return [*map(float, seq(start, rest[0], by=rest[1] if rest[1:] else 1))]


class Finite(click.ParamType):
    """A number above `low`."""

    name = "number"

    def __init__(self, low: float = -math.inf) -> None:
        self.low = low

    def convert(self, value: Any, param: Any, ctx: Any) -> float:
        number: float = click.FLOAT.convert(value, param, ctx)
        if not self.low < number < math.inf:
            above = f" above {self.low:g}" if math.isfinite(self.low) else ""
            self.fail(f"expected a finite number{above}; got {value!r}", param, ctx)
        return number


class _Inches(click.ParamType):
    name = "inches"

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[float, float]:
        with suppress(ValueError):
            width, height = map(float, re.split("[xX×,]", value))
            if 1 <= width <= _MOST_INCHES and 1 <= height <= _MOST_INCHES:
                return width, height
        self.fail(
            f"expected inches from 1 to {_MOST_INCHES}, such as 6x4; got {value!r}", param, ctx
        )


def words(text: str) -> list[str]:
    """The items of a list that was written with commas or spaces."""
    return text.replace(",", " ").split()


NUMBERS = _Numbers()

input_path = click.argument("path", type=INPUT)
object_name = click.option(
    "--object",
    "object_name",
    metavar="PATH",
    help="The result to take from an R file: a name, or R's path such as 'study$fits[[2]]'.",
)
table_choice = click.option(
    "--table", metavar="WORD", help="Which table: a word of its title, its number, or all."
)
figure_size = click.option(
    "--figsize", type=_Inches(), metavar="WxH", help="The figure's size in inches, such as 6x4."
)


def group(
    name: str, build: Callable[..., Any], heading: str, **options: Any
) -> Callable[[Command], Command]:
    """Add `options` to a command, and pass it `build` of those that were given as `name`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def bundled(*arguments: Any, **values: Any) -> Any:
            taken = {key: values.pop(key) for key in options}
            given = {key: value for key, value in taken.items() if value not in (None, ())}
            return command(*arguments, **values, **{name: build(**given)})

        decorated: Any = bundled
        for option in reversed(options.values()):
            decorated = option(decorated)
            decorated.__click_params__[-1].heading = heading
        return bundled

    return decorate


def _reading(label_column: str | None = None, **reading: Any) -> dict[str, Any]:
    if label_column is not None:
        if reading.get("row_names") is False:
            raise InputError("give either --label-column or --no-row-names, not both")
        reading["row_names"] = label_column
    return reading


def refuse_selection(reading: dict[str, Any], path: object) -> None:
    """For a result or an R object, where a choice of columns would be passed over in silence."""
    if flags := [f"--{name}" for name in ("columns", "drop") if name in reading]:
        raise InputError(f"{flags[0]} applies to a text table or a workbook, and {path} is neither")


table_reading = group(
    "reading",
    _reading,
    heading="Reading a table",
    columns=click.option(
        "--columns",
        multiple=True,
        metavar="LIST",
        help="Use only these columns: names, numbers from 1, ranges such as 2-7 or S1:S6, or "
        "patterns such as '*.bam'.",
    ),
    drop=click.option("--drop", multiple=True, metavar="LIST", help="Leave out these columns."),
    keep_totals=click.option(
        "--keep-totals/--drop-totals",
        default=None,
        help="Whether a row or column that totals the others is data.",
    ),
    label_column=click.option(
        "--label-column", metavar="NAME", help="The column that names the rows."
    ),
    sep=click.option(
        "--sep", metavar="CHAR", help="Separator of the cells: a character, 'tab' or 'space'."
    ),
    decimal=click.option("--decimal", metavar="[.|,]", help="Decimal mark."),
    encoding=click.option("--encoding", metavar="NAME", help="Encoding, such as cp1252."),
    header=click.option(
        "--header/--no-header", default=None, help="Whether the first row names the columns."
    ),
    row_names=click.option(
        "--row-names/--no-row-names", default=None, help="Whether the first column names the rows."
    ),
    skip=click.option("--skip", type=int, metavar="N", help="Lines above the table."),
    sheet=click.option("--sheet", metavar="NAME", help="Sheet of a workbook: its name or number."),
    na=click.option(
        "--na", multiple=True, metavar="TEXT", help="A further spelling of a missing value."
    ),
    empty_as_zero=click.option(
        "--empty-as-zero", is_flag=True, default=None, help="Read empty cells as 0, not as missing."
    ),
)


def resampling_settings(
    seed: int | None = None,
    r_seed: int | None = None,
    r_rounding: bool = False,
    r_lecuyer: bool = False,
    r_workers: int | None = None,
    settle: str | None = None,
    **settings: Any,
) -> dict[str, Any]:
    if seed is not None and r_seed is not None:
        raise InputError("give either --seed or --r-seed, not both")
    if r_seed is not None:
        from pyscaleboot.resampling.streams.seeds import RSeed

        settings["rng"] = RSeed(
            r_seed,
            sample_kind="Rounding" if r_rounding else "Rejection",
            workers=r_workers,
            kind="L'Ecuyer-CMRG" if r_lecuyer else "Mersenne-Twister",
        )
    elif r_rounding or r_lecuyer or r_workers:
        flag = "--r-rounding" if r_rounding else "--r-lecuyer" if r_lecuyer else "--r-workers"
        raise InputError(f"{flag} needs --r-seed")
    elif seed is not None:
        settings["rng"] = seed
    if settle is not None:
        settings["settle"] = _level_to_settle(settle)
    return settings


def flag_of(name: str) -> str:
    """The flag that gives the running command's parameter `name`."""
    parameters = click.get_current_context().command.params
    return next((option.opts[0] for option in parameters if option.name == name), name)


def threshold(name: str, resampling: dict[str, Any]) -> float:
    """The value of --alpha or --level, which follows that of --settle unless it was given."""
    context = click.get_current_context()
    if context.get_parameter_source(name) is ParameterSource.DEFAULT:
        return float(resampling.get("settle", context.params[name]))
    return float(context.params[name])


def _level_to_settle(text: str) -> float:
    given = click.get_current_context().params
    level = text or given.get("alpha", given.get("level", 0.95))
    with suppress(ValueError):
        if 0 < float(level) < 1:
            return float(level)
    raise InputError(f"--settle needs a threshold between 0 and 1, such as 0.95; got {level!r}")


resampling = group(
    "resampling",
    resampling_settings,
    heading="Resampling",
    seed=click.option(
        "--seed", type=int, metavar="N", help="Seed. Without one, a fresh seed is recorded."
    ),
    r_seed=click.option(
        "--r-seed", type=int, metavar="N", help="Repeat the draws of R's set.seed(N)."
    ),
    r_rounding=click.option(
        "--r-rounding", is_flag=True, help="With --r-seed: the sampler of R before 3.6."
    ),
    r_lecuyer=click.option(
        "--r-lecuyer",
        is_flag=True,
        help="With --r-seed: R's generator was L'Ecuyer-CMRG, as it may be after a parallel run.",
    ),
    r_workers=click.option(
        "--r-workers",
        type=click.IntRange(1),
        metavar="M",
        help="With --r-seed: repeat R's run on M workers, as with parallel=M and iseed=N.",
    ),
    n_jobs=click.option(
        "--jobs", "n_jobs", type=int, metavar="N", help="Workers. The default is all cores."
    ),
    checkpoint=click.option(
        "--checkpoint", type=OUTPUT, help="Keep progress in this file, and resume from it."
    ),
    precision=click.option(
        "--precision",
        type=float,
        metavar="SE",
        help="Draw until every p-value's standard error is at most this.",
    ),
    settle=click.option(
        "--settle",
        metavar="[LEVEL]",
        help="Draw until another seed is unlikely to move any AU across the threshold in use, or "
        "across LEVEL, such as 0.95.",
    ),
    max_nb=click.option(
        "--max-nb",
        type=int,
        metavar="N",
        help="With --settle or --precision: most replicates per scale.",
    ),
)


def _output(format: str | None = None, output: str | None = None, **given: Any) -> Output:
    protect_inputs()
    return Output(format or format_of(output), output, **given)


def output_in(*formats: str) -> Callable[[Command], Command]:
    """The options for output, with further `formats` that the command writes itself."""
    return group(
        "output",
        _output,
        heading="Output",
        format=click.option(
            "--format",
            type=click.Choice((*FORMATS, *formats), case_sensitive=False),
            help="The default follows the suffix of --output, or is text.",
        ),
        output=click.option("--output", "-o", type=OUTPUT, help="Write the table to this file."),
        table=table_choice,
        plot=click.option(
            "--plot", type=OUTPUT, help="Draw the figure: a .png, .pdf or .svg file."
        ),
        report=click.option(
            "--report", type=OUTPUT, help="Write an .html page with findings, figures and methods."
        ),
        title=click.option(
            "--title", metavar="TEXT", help="The heading of --report, and the title of --plot."
        ),
        save=click.option(
            "--save",
            type=OUTPUT,
            help="Keep the whole result: .rds or .RData for R, else our format.",
        ),
    )


output = output_in()

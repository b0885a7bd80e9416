"""`pyscaleboot check`: compare a result with R's."""

from typing import Any

import click

from pyscaleboot.cli import options
from pyscaleboot.core.errors import InputError
from pyscaleboot.io.source import Source


def _repeating(r_state: Source | None = None, **given: Any) -> dict[str, Any]:
    if r_state is None:
        return options.resampling_settings(**given)
    from pyscaleboot.r.files import read_r
    from pyscaleboot.resampling.streams.seeds import RSeed

    if others := [name for name in given if name.startswith("r_") and given[name] is not False]:
        flag = options.flag_of(others[0])
        raise InputError(f"--r-state says where R's generator stood, so leave out {flag}")
    return {"rng": RSeed.from_state(read_r(r_state)), "method_dist": given.get("method_dist")}


repeating = options.group(
    "repeating",
    _repeating,
    heading="Repeating a run that R made",
    r_seed=click.option(
        "--r-seed",
        type=int,
        metavar="N",
        help="With --data: the iseed, seed or set.seed of R's run.",
    ),
    r_state=click.option(
        "--r-state",
        type=options.INPUT,
        help="In place of --r-seed: an R file with .Random.seed as it was just before the call.",
    ),
    r_workers=click.option(
        "--r-workers",
        type=click.IntRange(1),
        metavar="M",
        help="The number of R's workers. Without it, a serial run and up to 64 workers are tried.",
    ),
    r_rounding=click.option("--r-rounding", is_flag=True, help="The run used R before 3.6."),
    r_lecuyer=click.option(
        "--r-lecuyer",
        is_flag=True,
        help="R's generator was L'Ecuyer-CMRG. Without this flag, both generators are tried.",
    ),
    method_dist=click.option(
        "--method-dist", metavar="NAME", help="The distance, if R's run had a function for it."
    ),
)


@click.command()
@options.input_path
@options.object_name
@click.option(
    "--data",
    type=options.INPUT,
    help="The table behind a clustering or a tree test, so that the run can be repeated.",
)
@click.option(
    "--data-object", metavar="PATH", help="Which table, if --data is an R file that holds several."
)
@click.option(
    "--live/--stored",
    default=None,
    help="Insist on the installed R, or use only the numbers stored in an R file. "
    "[default: whichever there are]",
)
@repeating
@options.table_reading
@options.output
def command(
    path: Source,
    object_name: str | None,
    data: Source | None,
    data_object: str | None,
    live: bool | None,
    repeating: dict[str, Any],
    reading: dict[str, Any],
    output: options.Output,
) -> None:
    """Compare a result with R's.

    PATH is an R file, a result written by --save, or a table of counts. The exit status is 0 if
    the numbers agree, 1 on a mismatch, and 2 if there is nothing to compare against.
    CSV and JSON list every number, as --table every does in the other formats.
    """
    from pyscaleboot.io.tables.counts import read_counts
    from pyscaleboot.r.check.run import crossvalidate

    if data is None and data_object is not None:
        raise InputError("--data-object picks from the file of --data; give that too")
    if output.plot is not None:
        raise InputError("--plot: a comparison has no figure")
    result, read = options.opened(path, object_name)
    if result is None:
        result = read_counts(path, **reading)
        read = options.read_line(path, result)
    table = None
    if data is not None:
        table, of_the_data = _table(data, data_object, hasattr(result, "hclust"), reading)
        read = f"{read} {of_the_data}"
    options.say(read)
    comparison = crossvalidate(result, table, live=live, **repeating)
    options.emit(comparison, output, read=read)
    if not comparison.passed:
        raise SystemExit(1)


def _table(
    path: Source, name: str | None, is_clustered: bool, reading: dict[str, Any]
) -> tuple[Any, str]:
    """The data, and a sentence on what was read."""
    from pyscaleboot.io.sitelh import read_sitelh
    from pyscaleboot.io.tables.read import read_table
    from pyscaleboot.r.contents import TABLE
    from pyscaleboot.r.files import find_r_object
    from pyscaleboot.r.format.detect import is_r_file

    if is_r_file(path):
        options.refuse_selection(reading, path)
        table, place = find_r_object(path, name, [TABLE], "--data-object")
        return table, options.read_line(path, table, place or None)
    if name is not None:
        raise InputError(f"--data-object picks from an R file, and {path} is not one")
    table = (
        read_table(path, numeric=True, **reading) if is_clustered else read_sitelh(path, **reading)
    )
    return table, table.attrs.get("read") or options.read_line(path, table)

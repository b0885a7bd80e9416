"""`pyscaleboot conf`."""

from functools import partial
from typing import Any

import click

from pyscaleboot.cli import options
from pyscaleboot.core.errors import InputError
from pyscaleboot.io.source import Source


@click.command()
@options.input_path
@click.option("--probs", type=options.NUMBERS, help="Probabilities of the limits.  [0.05,0.95]")
@click.option("--model", metavar="NAME", help="A model, 'average' or 'best'.  [poly.2]")
@click.option("--models", metavar="NAMES", help="Models to choose from, such as poly.2,poly.3.")
@click.option("--k", "-k", type=int, metavar="N", help="Terms of the extrapolation.  [2]")
@click.option("--s", type=float, metavar="X", help="The scale σ² to extrapolate from.  [1]")
@click.option("--sp", type=float, metavar="X", help="The scale σ² to extrapolate to.  [-1]")
@click.option("--sa", type=options.NUMBERS, help="The scale σ² of each column, such as 1/9,1,9.")
@click.option("--statistic", metavar="NAME", help="The statistic to take, if there are several.")
@click.option(
    "--yval",
    type=click.Choice(["aic", "zvalue", "pvalue"], case_sensitive=False),
    default="aic",
    help="What --plot draws against the threshold.  [aic]",
)
@options.object_name
@options.table_reading
@options.output
def command(
    path: Source,
    models: str | None,
    sa: tuple[float, ...] | None,
    statistic: str | None,
    yval: str,
    object_name: str | None,
    reading: dict[str, Any],
    output: options.Output,
    **settings: Any,
) -> None:
    """Confidence limits from multiscale bootstrap replicates.

    PATH is a table with a row per replicate and the columns sa and value, or with a column per
    scale. Give the scales of such columns in headers like sa=0.25, with --sa, or as bare numbers
    together with --header. A shorter column ends in empty cells.

    PATH may also hold saved replicates or limits. From R, that is an sbconf object or the result
    of scaleboot(count=FALSE, onlyboot=TRUE).
    """
    from pyscaleboot.intervals.sbconf import sbconf

    replicates, read = _replicates(path, object_name, sa, statistic, reading)
    names = None if models is None else options.words(models)
    conf = sbconf(replicates, models=names, **settings)
    output.check_table_of(conf)
    options.say(read)
    options.emit(conf, output, draw=partial(conf.plot, yval=yval), read=read)


def _replicates(
    path: Source,
    object_name: str | None,
    sa: tuple[float, ...] | None,
    statistic: str | None,
    reading: dict[str, Any],
) -> tuple[Any, str]:
    """The replicates, or limits that hold them, and a line on what was read."""
    import numpy as np
    import pandas as pd

    from pyscaleboot.intervals.sbconf import chosen_statistic
    from pyscaleboot.io.tables.replicates import described_replicates, replicates_in

    found, read = options.opened(path, object_name)
    if found is None:
        return described_replicates(path, sa, statistic, **reading)
    options.refuse_selection(reading, path)
    if isinstance(found, pd.DataFrame | np.ndarray) and found.ndim == 2:
        found = replicates_in(pd.DataFrame(found), str(path), sa, statistic)
        return found, options.read_line(path, found, object_name)
    chosen = chosen_statistic(found, statistic, str(path))
    if sa is not None:
        raise InputError(f"{path} holds its own scales; leave out --sa")
    return chosen, read

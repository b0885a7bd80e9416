"""`pyscaleboot fit`."""

from functools import partial
from typing import Any

import click
import numpy as np
import pandas as pd

from pyscaleboot.cli import options
from pyscaleboot.core.errors import InputError
from pyscaleboot.fitting.fit import Fit, fit_or_counts
from pyscaleboot.fitting.plots import plot_overview
from pyscaleboot.fitting.proportions import refuse_inverted_scales
from pyscaleboot.fitting.sbfit import sbfit
from pyscaleboot.fitting.summary import view_of
from pyscaleboot.io.phylo.consel import is_cnt, read_cnt
from pyscaleboot.io.source import Source, peek
from pyscaleboot.io.tables.counts import CELLS, counts_in, described_counts


def _word_or_number(text: str) -> str | float:
    return float(text) if text.replace(".", "", 1).isdecimal() else text


@click.command()
@options.input_path
@click.option("--models", metavar="NAMES", help="Models to fit.  [poly.1,poly.2,poly.3,sing.3]")
@click.option("--penalty/--no-penalty", default=True, help="R's penalty, or likelihood alone.")
@click.option("--stored", is_flag=True, help="Use the fit in the file instead of fitting again.")
@click.option("--k", "-k", type=options.NUMBERS, default="3", help="Terms, such as 1,2,3.  [3]")
@click.option("--sk", type=options.NUMBERS, help="The same for selective p-values.  [as --k]")
@click.option("--s", type=float, default=1, metavar="X", help="The σ² to extrapolate from.  [1]")
@click.option("--sp", type=float, default=-1, metavar="X", help="The σ² to extrapolate to.  [-1]")
@click.option(
    "--hypothesis",
    type=click.Choice(["auto", "null", "alternative"], case_sensitive=False),
    default="auto",
    help="What a region is, for selective p-values.  [auto]",
)
@click.option(
    "--type",
    default="frequentist",
    callback=lambda _context, _option, text: _word_or_number(text),
    help="For three-region models: frequentist, bayesian or a number from 1 to 0.",
)
@click.option("--select", default="average", help="average, best, all or a model.  [average]")
@click.option("--name", "names", multiple=True, help="Take only this hypothesis. May be repeated.")
@click.option("--nb", type=options.NUMBERS, help="Replicates, if the table lacks them.")
@click.option("--sa", type=options.NUMBERS, help="Scales σ² such as 1/9,1,9, if it lacks them.")
@click.option("--cells", type=click.Choice(list(CELLS)), help="What the table's cells hold.")
@options.object_name
@options.table_reading
@options.output
def command(
    path: Source,
    models: str | None,
    penalty: bool,
    stored: bool,
    select: str,
    names: tuple[str, ...],
    object_name: str | None,
    reading: dict[str, Any],
    output: options.Output,
    **settings: Any,
) -> None:
    """Corrected p-values from multiscale bootstrap counts.

    PATH is a table of counts or proportions, such as one with the columns name, sa, nb and
    hits. It may also be a CONSEL .cnt file, or a saved result, ours or R's.
    """
    layout = {key: settings.pop(key) for key in ("nb", "sa", "cells")}
    found, read = _read(path, object_name, layout, reading)
    chosen = None if models is None else options.words(models)
    if layout["sa"] is not None and chosen is None:
        refuse_inverted_scales(found)
    if stored and not (isinstance(found, Fit) and penalty):
        raise InputError(f"--stored needs a fit in {path}, and does not go with --no-penalty")
    if names:
        found = found[list(names)]
    fit = found if stored else sbfit(found, models=chosen, penalty=penalty)
    summary = fit.summary(models=chosen if stored else None, **settings)
    view = view_of(summary, select)
    output.check_table_of(view)
    options.say(read)
    options.emit(view, output, draw=partial(plot_overview, summary), read=read)


def _read(
    path: Source, object_name: str | None, layout: dict[str, Any], reading: dict[str, Any]
) -> tuple[Any, str]:
    """The `Fit` in a file or, failing that, its `Counts`, and a line on what was read."""
    found, read = options.opened(path, object_name)
    if found is None and not is_cnt(peek(path).replace(b"\0", b"").decode("ascii", "ignore")):
        return described_counts(path, **layout, **reading)
    options.refuse_selection(reading, path)
    if isinstance(found, pd.DataFrame | np.ndarray) and found.ndim <= 2:
        found = counts_in(pd.DataFrame(found), str(path), **layout)
        return found, options.read_line(path, found, object_name)
    if found is None:
        found = read_cnt(path, encoding=reading.get("encoding"))
        read = options.read_line(path, found)
    if given := [name for name, value in layout.items() if value is not None]:
        raise InputError(f"{path} holds its own counts and scales; leave out --{given[0]}")
    if (held := fit_or_counts(found)) is None:
        raise InputError(f"{path} holds a {type(found).__name__}, which has no counts to fit")
    return held, read

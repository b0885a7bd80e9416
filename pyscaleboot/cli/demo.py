"""`pyscaleboot demo`."""

from typing import Any

import click

from pyscaleboot.cli import options
from pyscaleboot.fitting.example import tree_seven
from pyscaleboot.fitting.sbfit import sbfit
from pyscaleboot.reporting.formats import render


@click.command()
@options.resampling
@options.output
def command(resampling: dict[str, Any], output: options.Output) -> None:
    """Test a tree from published counts, and cluster a real survey.

    CSV output, --table, --plot, --report and --save concern the tree alone. The options for
    resampling concern the survey, whose seed is 1 unless you give another.
    """
    fit = sbfit(tree_seven())
    summary = fit.summary(k=(1, 2, 3), sk=3)
    output.check_table_of(summary)
    read = "Read the built-in counts of tree 7 of Shimodaira (2006)"
    if output.table is not None or output.format == "csv":
        options.say(f"{read}.")
        options.emit(summary, output, draw=fit.plot, read=f"{read}.")
        return
    from pyscaleboot.cluster.example import example_table
    from pyscaleboot.cluster.run import pvclust

    example = example_table()
    options.say(f"{read}, and {example.title}. The first run compiles for a while.")
    tree = pvclust(example.data, **{"rng": 1, **example.settings, **resampling})
    if output.format == "text":
        text = example.story(summary, tree)
    else:
        text = render(example.tables(summary, tree), output.format)
    options.emit(summary, output, text=lambda: text, draw=fit.plot, read=f"{read}.")

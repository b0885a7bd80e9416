"""`pyscaleboot demo`."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from pyscaleboot.cli import options
from pyscaleboot.display.layout import wrapped
from pyscaleboot.display.table import Table, findings_text
from pyscaleboot.fitting.example import tree_seven
from pyscaleboot.fitting.sbfit import sbfit
from pyscaleboot.reporting.formats import render

if TYPE_CHECKING:
    from pyscaleboot.cluster.result import PvClust
    from pyscaleboot.fitting.summary import Summary

_STORY = """\
1. Can this tree of mammals be ruled out?

Shimodaira (2006) compared trees of six mammals, from an alignment of 3,414 sites. One candidate, \
tree 7, does not fit the alignment best. Is it wrong, or was it unlucky in the sites that were read?

The ordinary bootstrap draws the sites again at random, many times over. Tree 7 came first in only \
{raw:.1%} of those replicates, so the usual 5% rule would reject it. But that number is biased. \
Drawing shorter and longer alignments as well measures the bias, and removing it gives the \
approximately unbiased (AU) p-value:

    ordinary bootstrap (BP)   {raw:.3f}   tree 7 would be rejected
    corrected (AU)            {au:.3f}   tree 7 cannot be ruled out

2. Which clusters are real?

A dendrogram always shows clusters, even in noise. The same method tells which of them would come \
back with new data. Your table might hold genes and samples. This one holds {survey}, and the \
answers are clustered.

{clusters}

Data: {credit}.

3. Now with your own data

    pyscaleboot cluster table.csv --report clusters.html
    pyscaleboot trees run.sitelh --report trees.html

The first answer comes from curves fitted to the counts named tree-7, of which {model} fits best. \
To see them, run `pyscaleboot demo --report demo.html` and open that page."""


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
    from pyscaleboot.cluster import pvclust
    from pyscaleboot.cluster.example import example_table

    example = example_table()
    options.say(f"{read}, and {example.title}. The first run compiles for a while.")
    tree = pvclust(example.data, **{"rng": 1, **example.settings, **resampling})
    if output.format == "text":
        text = _story(summary, tree, example.title, example.credit)
    else:
        notes = (f"{example.title}.", f"Data: {example.credit}.")
        text = render(_tables(summary, tree, notes), output.format)
    options.emit(summary, output, text=lambda: text, draw=fit.plot, read=f"{read}.")


def _story(summary: Summary, tree: PvClust, survey: str, credit: str) -> str:
    from pyscaleboot.cluster.findings import of_tree

    row = summary.to_frame().iloc[0]
    story = _STORY.format(
        raw=row["raw"],
        au=row["k.3"],
        model=row["model"],
        survey=survey,
        credit=credit,
        clusters=findings_text(of_tree(tree)),
    )
    return "\n".join(line for paragraph in story.splitlines() for line in wrapped(paragraph))


def _tables(summary: Summary, tree: PvClust, notes: tuple[str, ...]) -> list[Table]:
    from pyscaleboot.cluster import pvpick

    models = replace(
        summary.fit._table(), title="Tree 7 of Shimodaira (2006): models and their AIC"
    )
    clusters = pvpick(tree)._table()
    return [models, summary._table(), replace(clusters, notes=(*clusters.notes, *notes))]

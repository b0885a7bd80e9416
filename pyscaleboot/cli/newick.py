"""The flags that write a Newick file, which `cluster` and `trees` share."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import click

from pyscaleboot.cli import options
from pyscaleboot.core.errors import InputError
from pyscaleboot.phylo.newick import NAME_STYLES, Style


@dataclass(frozen=True)
class NewickFile:
    """Where the tree goes, the columns that label it, and how it is written."""

    path: str | None
    support: tuple[str, ...]
    style: Style

    def text(self, result: Any) -> str:
        return str(result.to_newick(self.support or "au", **asdict(self.style)))


def flags(columns: Sequence[str], support_help: str) -> Callable[[Any], Any]:
    """Gives a command the argument `newick`. Any of `columns` may label the tree."""
    return options.group(
        "newick",
        _newick_file,
        heading="The Newick file",
        newick=click.option(
            "--newick", type=options.OUTPUT, help="Write the tree with its support."
        ),
        support=click.option(
            "--support",
            type=click.Choice(columns, case_sensitive=False),
            multiple=True,
            help=support_help,
        ),
        newick_names=click.option(
            "--newick-names",
            type=click.Choice(NAME_STYLES, case_sensitive=False),
            help="exact (the default) quotes names where needed. ape writes them bare, with _ for "
            "a space, so that ape, ete3 and toytree read them without quotes.",
        ),
        newick_percent=click.option(
            "--newick-percent", is_flag=True, default=None, help="Write support in percent."
        ),
        newick_digits=click.option(
            "--newick-digits",
            type=click.IntRange(0),
            metavar="N",
            help="Decimals of support. The default is 4, or 0 in percent.",
        ),
        newick_comments=click.option(
            "--newick-comments",
            is_flag=True,
            default=None,
            help="Write support as comments such as [&au=0.97,bp=0.85], for FigTree.",
        ),
    )


def _newick_file(
    newick: str | None = None, support: Sequence[str] = (), **given: Any
) -> NewickFile:
    style = {key.removeprefix("newick_"): value for key, value in given.items()}
    if style and newick is None:
        raise InputError(f"--newick-{next(iter(style))} is for the file of --newick; give that too")
    return NewickFile(newick, tuple(support), Style(**style))

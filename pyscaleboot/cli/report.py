"""`pyscaleboot report`."""

import sys
from pathlib import Path

import click

from pyscaleboot.cli import options
from pyscaleboot.cli.reading import described
from pyscaleboot.core.errors import InputError
from pyscaleboot.io.source import Source
from pyscaleboot.reporting import formats, page


@click.command()
@options.input_path
@options.object_name
@click.option("--title", metavar="TEXT", help="The page's heading.")
@click.option(
    "--format",
    type=click.Choice((*formats.FORMATS, "catpv"), case_sensitive=False),
    help="html is the page, and the default. The others give only tables.",
)
@click.option("--output", "-o", type=options.OUTPUT, help="Write to this file.")
@options.table_choice
def command(
    path: Source,
    object_name: str | None,
    title: str | None,
    format: str | None,
    output: str | None,
    table: str | None,
) -> None:
    """One self-contained HTML page about a result.

    PATH is a file that --save wrote, or an .rds or .RData file. The page has the findings,
    figures, tables, warnings, a methods paragraph and references. Without --object, it covers every
    result of an R file.

    With --table or another format, it exports the tables of a result instead.
    """
    options.protect_inputs()
    if format is None:
        format = formats.format_of(output, default="html" if table is None else "text")
    if format == "html" and table is None:
        if output is None and sys.stdout is not None and sys.stdout.isatty():
            raise InputError(
                f"the page is not for a terminal. Give --output {Path(str(path)).stem}.html"
            )
        results, origin = page.gather(path, object_name)
        named = (", ".join(filter(None, [name, described(one)])) for name, one in results.items())
        options.say(f"Read {path}: {'; '.join(named)}.")
        options.write_text(page.page_of(page.sections_of(results, origin), title), output)
        return
    result, read = options.opened(path, object_name)
    if result is None:
        raise page.not_a_result(path)
    if table is None and format not in ("csv", "json"):
        table = "all"
    text = formats.export(result, format, table=table)
    options.say(read)
    options.write_text(text, output)

"""`pyscaleboot install-r`: install the R package."""

import click


@click.command()
@click.option(
    "--library",
    type=click.Path(file_okay=False),
    metavar="DIR",
    help="The R library to install into.  [default: R's first that can be written, or your own]",
)
def command(library: str | None) -> None:
    """Install the R package, so that R scripts run here.

    Add library(pyscaleboot) to a script, after library(pvclust) or library(scaleboot). Its calls
    of pvclust, parPvclust, relltest and sbfit are then computed by this Python, with R's results.

    The package goes to the R of the first Rscript on PATH, and needs no compiler or network.
    Run this again after you upgrade pyscaleboot or move its Python.
    """
    from pyscaleboot.r.rscript import install_package

    click.echo(install_package(library))

"""How a fit and its summary are shown: their pictures, and what a report says about them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pyscaleboot.display.result import Description, Picture
from pyscaleboot.fitting import status
from pyscaleboot.fitting.fit import Fit
from pyscaleboot.fitting.plots import plot_curves, sbplotbeta
from pyscaleboot.fitting.summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CURVE_PICTURES = 6


def plot_fit(
    fit: Fit,
    ax: Axes | None = None,
    *,
    name: str | int | None = None,
    models: str | Iterable[str] | None = None,
    xval: str = "square",
    yval: str = "psi",
    k: int | Iterable[int] | None = None,
) -> Axes:
    """The counts at each scale, with each model's curve.

    Parameters
    ----------
    ax : Axes or array of Axes, optional
        Where to draw. The default is a new figure with a panel for each hypothesis.
    name : str or int, optional
        Draw only this hypothesis.
    models : list of str, optional
        Draw only these models.
    xval : {"square", "sigma", "inverse"}
        The horizontal axis: σ², σ or 1/σ.
    yval : {"psi", "zvalue", "pvalue"}
        The vertical axis. ψ against σ² also shows the extrapolation to σ² = −1.
    k : int or list of int, optional
        The terms of the extrapolation. The default is 3.

    Returns
    -------
    Axes
        Its `figure.savefig(path)` writes the picture.

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> hits, sa = [20, 140, 582, 1510, 2713], [0.25, 0.4, 0.63, 1, 1.59]
    >>> counts = sb.Counts(hits, 100_000, sa, names=["tree"])
    >>> fit = sb.sbfit(counts)
    >>> fit.plot().figure.savefig("curves.pdf")
    """
    fit = fit if name is None else fit[fit._one_row(name)]
    return plot_curves(fit.summary(3 if k is None else k, models=models), ax, xval, yval, None)


def plot_summary(
    summary: Summary,
    ax: Axes | None = None,
    *,
    name: str | int | None = None,
    select: str = "average",
    xval: str = "square",
    yval: str = "psi",
) -> Axes:
    """The counts at each scale, with the selected curve and its extrapolation for each k.

    Parameters
    ----------
    ax : Axes or array of Axes, optional
        Where to draw. The default is a new figure with a panel for each hypothesis.
    name : str or int, optional
        Draw only this hypothesis.
    select : str
        "average", "best" or a model's name.
    xval : {"square", "sigma", "inverse"}
        The horizontal axis: σ², σ or 1/σ.
    yval : {"psi", "zvalue", "pvalue"}
        The vertical axis. ψ against σ² also shows the extrapolation to σ² = −1.

    Returns
    -------
    Axes
        Its `figure.savefig(path)` writes the picture.

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> hits, sa = [20, 140, 582, 1510, 2713], [0.25, 0.4, 0.63, 1, 1.59]
    >>> counts = sb.Counts(hits, 100_000, sa, names=["tree"])
    >>> fit = sb.sbfit(counts)
    >>> fit.summary(k=[2, 3]).plot().figure.savefig("curve.pdf")
    """
    summary = summary if name is None else summary[summary.fit._one_row(name)]
    return plot_curves(summary, ax, xval, yval, select)


def describe_fit(fit: Fit) -> Description:
    summary = fit.summary()
    about = describe_summary(summary)
    return replace(about, tables=(summary._table(), *about.tables[1:]))


def describe_summary(summary: Summary) -> Description:
    fit, design = summary.fit, summary.counts._describe()
    criterion = "penalised maximum likelihood" if fit.penalty else "maximum likelihood"
    fitting = f"The model {_and(fit.models)} was fitted to the counts by {criterion}"
    if len(fit.models) > 1:
        fitting = f"The models {_and(fit.models)} were fitted by {criterion} and weighed by AIC"
    methods = (
        f"{design.methods} {fitting}. Approximately unbiased p-values extrapolate from "
        f"σ² = {summary.s:g} to σ² = {summary.sp:g} with k = {_and(summary.k)} terms"
        + (f", and selective p-values with k = {_and(summary.sk)}" if summary.sk else "")
        + ". Standard errors are by the delta method, and describe Monte Carlo error only."
    )
    fitted = np.flatnonzero(~status.degenerate(summary.counts))
    pictures = [
        Picture(f"Fitted curves of {fit.names[row]}", partial(fit.plot, name=int(row)))
        for row in fitted[:_MOST_CURVE_PICTURES]
    ]
    if len(fitted) > 1:
        pictures.insert(0, Picture("Distance and curvature", partial(sbplotbeta, summary)))
    return Description(
        methods,
        (*design.citations, "shimodaira2008", *(["terada2017"] if summary.sk else [])),
        (*design.warnings, *fit._cautions("unconverged", "poor")),
        (fit._table(), summary.counts._table()),
        tuple(pictures),
    )


def _and(items: Iterable[object]) -> str:
    *others, last = [str(item) for item in items] or ["no"]
    return f"{', '.join(others)} and {last}" if others else last

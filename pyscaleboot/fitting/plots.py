"""Pictures of a fit: curves across scales, and the map of distance against curvature."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from pyscaleboot.core.arguments import Floats, choice, finite_array, number, unexpected
from pyscaleboot.core.errors import InputError, listing, warn
from pyscaleboot.counts import with_names
from pyscaleboot.display.drawing.colours import group_colours
from pyscaleboot.display.drawing.figures import (
    PVALUE_COLOURS,
    SIZE,
    abbreviated,
    axes,
    legend,
    literal,
    panels,
)
from pyscaleboot.display.drawing.spacing import (
    base_font,
    label_points,
    lay_out,
    legend_above,
    margin_font,
    one_line,
    points,
    shortened,
    wrapped,
)
from pyscaleboot.fitting import status
from pyscaleboot.fitting.fit import fit_of
from pyscaleboot.fitting.summary import Summary, selected

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_X_AXES = {"square": ("σ²", 1.0), "sigma": ("σ", 0.5), "inverse": ("1/σ", -0.5)}
_Y_LABELS = {"psi": "ψ = σ·z", "zvalue": "z = −Φ⁻¹(BP)", "pvalue": "bootstrap probability"}
_MARKERS = "sD^vP*"
_MOST_PANELS, _MOST_LABELS = 36, 60


def plot_curves(
    summary: Summary | Sequence[Summary],
    ax: Any,
    xval: str,
    yval: str,
    select: str | None,
    figsize: Any = None,
) -> Axes:
    """A panel for each hypothesis, with every model or the curve that `select` names.

    `ax` may be several Axes. Gives the first.
    """
    xval, yval = choice("xval", xval, _X_AXES), abbreviated("yval", yval, _Y_LABELS)
    summaries = [summary] if isinstance(summary, Summary) else summary
    if select is not None:
        selected(summaries[0], select)  # a wrong name is refused before a figure opens
    rows = [(part, row) for part in summaries for row in range(len(part))]
    names = [name for part in summaries for name in part.fit.names]
    if ax is not None and figsize is not None:
        raise InputError("figsize is for a new figure; give either ax or figsize")
    if ax is None:
        size = SIZE if len(names) == 1 else (3.3, 2.7)
        ax = panels(min(len(names), _MOST_PANELS), size, figsize)
    places = np.ravel(ax)
    if left_out := names[len(places) :]:
        warn(
            f"only {len(places)} of the {len(names):,} hypotheses fit in this figure, and "
            f"{listing(left_out, 3)} do not. Choose some by name, or give an Axes for each"
        )
    for (part, row), panel in zip(rows, places, strict=False):
        _draw_curves(panel, part[row], xval, yval, select)
    return places[0]


def _draw_curves(ax: Axes, summary: Summary, xval: str, yval: str, select: str | None) -> None:
    (x_label, power), fit, counts = _X_AXES[xval], summary.fit, summary.counts
    curves = _weighted_curves(summary, select)
    psi = -ndtri(counts.bp[0]) * np.sqrt(counts.sa)
    observed = _on_axis(yval, psi, counts.sa)
    dots: dict[str, Any] = {"color": "black", "mfc": "white", "ms": 4.5, "zorder": 3}
    ax.plot(counts.sa**power, observed, "o", label="observed", **dots)
    s = np.geomspace(counts.sa.min() * 0.9, counts.sa.max() * 1.05, 200)
    inks = group_colours(len(fit.fits))  # a model has the same in every panel
    for label, weights in curves.items():
        ink = inks[weights.argmax()] if select is None else "0.2"
        used = [(w, model) for w, model in zip(weights, fit.fits, strict=True) if w > 0]
        curve = _on_axis(yval, sum(w * m.model.curve(m.beta, s)[0] for w, m in used), s)
        ax.plot(s**power, curve, color=ink, label=label)
        if power == 1 and yval == "psi":
            _draw_extrapolations(ax, summary, used, ink, labelled=select is not None)
    if power == 1 and yval == "psi":
        ax.axvline(0, color="0.8", lw=0.8, zorder=0)
        ax.axvline(summary.sp, color="0.8", lw=0.8, ls=":", zorder=0)
    font = margin_font(ax)
    title = one_line(fit.names[0]) + ("" if curves else " (all replicates agree: nothing to fit)")
    size = 1.15 * base_font()
    ax.set_title(wrapped(title, points(ax)[0] / size), size=size, **literal(title))
    ax.set(xlabel=x_label, ylabel=_Y_LABELS[yval])
    if np.isfinite(observed).any():
        legend(ax, framealpha=0.7, edgecolor="none", fontsize=font, labelspacing=0.25)
    else:
        ax.set(xticks=[], yticks=[])


def _weighted_curves(summary: Summary, select: str | None) -> dict[str, Floats]:
    """Legend entries, each with the weight that every model has in its curve."""
    fit, alone = summary.fit, np.eye(len(summary.fit.fits))
    if status.degenerate(summary.counts)[0]:
        return {}
    if select is None:
        ranked = sorted(enumerate(fit.fits), key=lambda item: item[1].aic[0])
        return {f"{model.name} (AIC {model.aic[0]:z.1f})": alone[j] for j, model in ranked}
    if select == "average":
        return {"average": summary.weights[0]}
    position = selected(summary, select)[1][0]
    return {fit.models[position]: alone[position]}


def _draw_extrapolations(
    ax: Axes, summary: Summary, used: list[tuple[float, Any]], ink: str, labelled: bool
) -> None:
    x = np.linspace(summary.sp, summary.s, 50)
    for order, k in enumerate(summary.k):
        terms = np.full(len(x), k)
        lines = [m.model.extrapolate(m.beta, terms, summary.s, x, summary.lambda_) for _, m in used]
        weights = np.array([w for w, _ in used])
        q = np.vstack(lines)
        ax.plot(
            x,
            weights @ q,
            ls="--",
            lw=1,
            color=PVALUE_COLOURS["bp" if k == 1 else "au"] if labelled else ink,
            marker=_MARKERS[order % len(_MARKERS)],
            markevery=[0],
            label=f"k = {k}: p = {weights @ ndtr(-q[:, 0]):.3g}" if labelled else None,
        )


def _on_axis(yval: str, psi: Any, s: Floats) -> Floats:
    z = psi / np.sqrt(s)
    return {"psi": psi, "zvalue": z, "pvalue": ndtr(-z)}[yval]


def sbplotbeta(result: Any, ax: Axes | None = None, *, p: float = 0.05) -> Axes:
    """Map each hypothesis by its signed distance β0 and the mean curvature β1 of its boundary.

    Hypotheses that the data support lie to the left, and those that they reject to the right.
    The further a point lies from β1 = 0, the more BP, AU and SI differ.

    Parameters
    ----------
    result : Fit, Summary, RellTest, PhyloTables, DataFrame or array
        Any result that holds a fit, or a table of the columns `beta0` and `beta1`.
    ax : Axes, optional
        Where to draw. The default is a new figure.
    p : float
        Solid lines show where BP, AU and SI equal `p`, and dashed lines where they equal 1 − `p`.

    Returns
    -------
    Axes

    Notes
    -----
    A hypothesis that held in every replicate, or in none, lies at infinity. The legend says how
    many of those are off the map. When it is crowded, those nearest to β0 = 0 are named first.

    References
    ----------
    Terada, Y. and Shimodaira, H. (2017). Selective inference for the problem of regions via
    multiscale bootstrap. arXiv:1711.00949.

    Examples
    --------
    >>> import pandas as pd
    >>> import pyscaleboot as sb
    >>> beta = pd.DataFrame({"beta0": [-0.4, 1.5], "beta1": [0.3, 0.6]}, index=["t1", "t2"])
    >>> sb.sbplotbeta(beta).figure.savefig("map.pdf")
    """
    result = with_names(result, "result")
    if hasattr(result, "edge_frame"):
        kinds = {"trees": result.tree_frame(), "edges": result.edge_frame()}
        return beta_map({kind: frame.set_index("name") for kind, frame in kinds.items()}, ax, p)
    if isinstance(result, Summary):
        result = result.to_frame()
    elif not isinstance(result, pd.DataFrame) and hasattr(result, "counts"):
        result = fit_of(result).summary(k=2).to_frame()
    if not {"beta0", "beta1"} <= set(getattr(result, "columns", ())):
        beta = np.atleast_2d(finite_array("result", result))
        if beta.shape[1:] != (2,):
            raise unexpected("the shape of result", "(hypotheses, 2)", beta.shape)
        names = result.index if hasattr(result, "columns") else range(1, len(beta) + 1)
        result = pd.DataFrame(beta, names, ["beta0", "beta1"])
    return beta_map({"": result}, ax, p)


def plot_overview(summary: Summary, ax: Axes) -> Axes:
    """The curves of a single hypothesis, or the map of several."""
    return summary.fit.plot(ax) if len(summary) == 1 else sbplotbeta(summary, ax)


def beta_map(kinds: Mapping[str, pd.DataFrame], ax: Axes | None, p: float) -> Axes:
    """One or two kinds of hypothesis, each with the columns `beta0` and `beta1`."""
    if not 0 < number("p", p) < 0.5:
        raise unexpected("p", "between 0 and 0.5", p)
    ax, absent = axes(ax), 0
    entries: dict[str, Any] = {}
    names: dict[tuple[float, float, str], list[str]] = {}  # ties share a point, and so a label
    for (kind, frame), ink, marker in zip(kinds.items(), ("black", "#AA4499"), "o^", strict=False):
        beta = frame[["beta0", "beta1"]].astype(float)
        beta = beta[np.isfinite(beta).all(axis=1)]
        absent += len(frame) - len(beta)
        for name, beta0, beta1 in beta.itertuples():
            names.setdefault((beta0, beta1, ink), []).append(one_line(name))
        x, y = beta.drop_duplicates().to_numpy().T
        dots = ax.scatter(x, y, s=14, color=ink, marker=marker, label=kind, zorder=3)
        entries |= {kind: dots} if kind and len(beta) else {}
    ax.set(xlabel="β0: signed distance", ylabel="β1: mean curvature")
    ax.margins(0.08)
    entries = (entries if len(entries) > 1 else {}) | _contours(ax, p)
    lay_out(ax)
    font, width = margin_font(ax), points(ax)[0]
    note = f"Solid: {p:g}; dashed: {1 - p:g}"
    if absent:
        note += f"; {absent:,} off the map"
    legend_above(ax, entries, font, width, title=note)
    nearest = sorted(names, key=lambda point: abs(point[0]))[:_MOST_LABELS]
    texts = shortened([", ".join(names[point]) for point in nearest], 0.4 * width / font)
    label_points(ax, [(t, *point) for t, point in zip(texts, nearest, strict=True)], 0.85 * font)
    return ax


def _contours(ax: Axes, p: float) -> dict[str, Any]:
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    bottom, top = min(bottom, -0.05), max(top, 0.05)
    beta1 = np.linspace(bottom, top, 100)
    critical = -ndtri(p)
    # The distance at which each p-value equals p. That for 1 − p is its mirror image.
    distances = {
        "AU": lambda c: critical + c,
        "BP": lambda c: critical - c,
        "SI": lambda c: c - ndtri(p * ndtr(c)),
    }
    lines = {}
    for name, distance in distances.items():
        ink = PVALUE_COLOURS[name.lower()]
        (lines[name],) = ax.plot(distance(beta1), beta1, color=ink, lw=1, label=name)
        ax.plot(-distance(-beta1), beta1, color=ink, lw=1, ls="--")
    ax.axvline(0, color="0.8", lw=0.8, zorder=0)
    ax.axhline(0, color="0.8", lw=0.8, zorder=0)
    ax.set(xlim=(min(left, -critical - 1), max(right, critical + 1)), ylim=(bottom, top))
    return lines

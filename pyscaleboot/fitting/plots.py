"""Pictures of a fit: curves across scales, and the map of distance against curvature."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtr, ndtri

from pyscaleboot.core.arguments import Floats, choice, finite_array, number, unexpected
from pyscaleboot.core.figures import COLOURS, axes, legend, literal
from pyscaleboot.fitting import status
from pyscaleboot.fitting.fit import fit_of
from pyscaleboot.fitting.summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_X_AXES = {"square": ("σ²", 1.0), "sigma": ("σ", 0.5), "inverse": ("1/σ", -0.5)}
_Y_LABELS = {"psi": "ψ = σ·z", "zvalue": "z = −Φ⁻¹(BP)", "pvalue": "bootstrap probability"}
_MARKERS = "sD^vP*"
_MOST_LABELS = 40


def plot_curves(
    summary: Summary, ax: "Axes | None", xval: str, yval: str, select: str | None
) -> "Axes":
    """Draw the only hypothesis of `summary`: every model, or the curve that `select` names."""
    x_label, power = _X_AXES[choice("xval", xval, _X_AXES)]
    yval = choice("yval", yval, _Y_LABELS)
    fit, counts = summary.fit, summary.counts
    curves = _weighted_curves(summary, select)
    ax = axes(ax)
    psi = -ndtri(counts.bp[0]) * np.sqrt(counts.sa)
    observed = _on_axis(yval, psi, counts.sa)
    ax.plot(counts.sa**power, observed, "o", color="black", mfc="white", zorder=3, label="observed")
    s = np.geomspace(counts.sa.min() * 0.9, counts.sa.max() * 1.05, 200)
    for index, (label, weights) in enumerate(curves.items()):
        colour = COLOURS[index % len(COLOURS)]
        used = [(w, model) for w, model in zip(weights, fit.fits, strict=True) if w > 0]
        curve = _on_axis(yval, sum(w * m.model.curve(m.beta, s)[0] for w, m in used), s)
        ax.plot(s**power, curve, color=colour, label=label)
        if power == 1 and yval == "psi":
            _draw_extrapolations(ax, summary, used, index, labelled=select is not None)
    if power == 1 and yval == "psi":
        ax.axvline(0, color="0.8", lw=0.8, zorder=0)
        ax.axvline(summary.sp, color="0.8", lw=0.8, ls=":", zorder=0)
    title = fit.names[0] + ("" if curves else " (all replicates agree: nothing to fit)")
    ax.set_title(title, **literal(title))
    ax.set(xlabel=x_label, ylabel=_Y_LABELS[yval])
    legend(ax, frameon=False, fontsize="small")
    return ax


def _weighted_curves(summary: Summary, select: str | None) -> dict[str, Floats]:
    """Legend entries, each with the weight that every model has in its curve."""
    fit, alone = summary.fit, np.eye(len(summary.fit.fits))
    if status.degenerate(summary.counts)[0]:
        return {}
    if select is None:
        ranked = sorted(enumerate(fit.fits), key=lambda item: item[1].aic[0])
        return {f"{model.name} (AIC {model.aic[0]:.1f})": alone[j] for j, model in ranked}
    if select == "average":
        return {"average": summary.weights[0]}
    position = summary._selected(select)[1][0]
    return {fit.models[position]: alone[position]}


def _draw_extrapolations(
    ax: "Axes", summary: Summary, used: list[tuple[float, Any]], index: int, labelled: bool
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
            color=COLOURS[(order + 1 if labelled else index) % len(COLOURS)],
            marker=_MARKERS[order % len(_MARKERS)],
            markevery=[0],
            label=f"k = {k}: p = {weights @ ndtr(-q[:, 0]):.3g}" if labelled else None,
        )


def _on_axis(yval: str, psi: Any, s: Floats) -> Floats:
    z = psi / np.sqrt(s)
    return {"psi": psi, "zvalue": z, "pvalue": ndtr(-z)}[yval]


def sbplotbeta(result: Any, ax: "Axes | None" = None, *, p: float = 0.05) -> "Axes":
    """Map each hypothesis by its signed distance β0 and mean curvature β1.

    Lines show where BP, AU and SI equal `p` and 1 − `p`. `result` is a fit, a summary, a
    result that holds a fit, or a table of the two columns.
    """
    if isinstance(result, Summary):
        result = result.to_frame()
    elif hasattr(result, "counts"):
        result = fit_of(result).summary(k=2).to_frame()
    if {"beta0", "beta1"} <= set(getattr(result, "columns", ())):
        beta = result[["beta0", "beta1"]].to_numpy(dtype=float)
    else:
        beta = np.atleast_2d(finite_array("result", result))
        if beta.shape[1:] != (2,):
            raise unexpected("the shape of result", "(hypotheses, 2)", beta.shape)
    names = result.index if hasattr(result, "columns") else range(1, len(beta) + 1)
    ax = axes(ax)
    draw_beta_map(ax, [str(name) for name in names], beta[:, 0], beta[:, 1])
    draw_beta_contours(ax, p)
    return ax


def draw_beta_map(
    ax: "Axes",
    names: Sequence[str],
    beta0: Floats,
    beta1: Floats,
    colour: str = "black",
    marker: str = "o",
    label: str | None = None,
) -> None:
    """The points alone. Degenerate hypotheses lie at infinity and are not drawn."""
    beta0, beta1 = np.asarray(beta0), np.asarray(beta1)
    rows = np.flatnonzero(np.isfinite(beta0) & np.isfinite(beta1))
    ax.scatter(beta0[rows], beta1[rows], s=16, color=colour, marker=marker, label=label, zorder=3)
    # When crowded, name those nearest the boundary, where the tests' verdicts differ.
    for row in rows[np.argsort(np.abs(beta0[rows]))[:_MOST_LABELS]]:
        ax.annotate(
            names[row],
            (beta0[row], beta1[row]),
            xytext=(3, 3),
            textcoords="offset points",
            fontsize="x-small",
            color=colour,
            **literal(names[row]),
        )
    ax.set(xlabel="β0: signed distance", ylabel="β1: mean curvature")


def draw_beta_contours(ax: "Axes", p: float = 0.05) -> None:
    """Lines of BP, AU and SI at `p` (solid) and 1 − `p` (dashed), and a legend."""
    if not 0 < number("p", p) < 0.5:
        raise unexpected("p", "between 0 and 0.5", p)
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    bottom, top = min(bottom, -0.05), max(top, 0.05)
    beta1 = np.linspace(bottom, top, 100)
    critical = -ndtri(p)
    # The distance at which each p-value equals p. That for 1 − p is its mirror image.
    lines = {
        "BP": lambda c: critical - c,
        "AU": lambda c: critical + c,
        "SI": lambda c: c - ndtri(p * ndtr(c)),
    }
    for (name, distance), colour in zip(lines.items(), COLOURS, strict=False):
        ax.plot(distance(beta1), beta1, color=colour, lw=1, label=f"{name} = {p:g}, {1 - p:g}")
        ax.plot(-distance(-beta1), beta1, color=colour, lw=1, ls="--")
    ax.axvline(0, color="0.8", lw=0.8, zorder=0)
    ax.axhline(0, color="0.8", lw=0.8, zorder=0)
    ax.set(xlim=(min(left, -critical - 1), max(right, critical + 1)), ylim=(bottom, top))
    ax.legend(fontsize="small", framealpha=0.8)

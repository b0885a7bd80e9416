"""P-values from a regression of multistep z-values (Shimodaira 2004, equations 5.2 to 5.6).

The paper's formulas divide by γ1. They are written here in θ = (γ1, γ2/γ1, …, γ6/γ1), where
they are polynomials, so that the fit itself never breaks down near γ1 = 0.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtr, ndtri

from pyscaleboot.core.arguments import Floats, Ints, finite_array, number, unexpected, whole_number
from pyscaleboot.core.errors import InputError, listing, warn
from pyscaleboot.counts import (
    checked_names,
    checked_replicates,
    checked_steps,
    hypotheses_by_scales,
    positions,
    row_names,
    with_names,
)
from pyscaleboot.display.drawing.colours import group_colours
from pyscaleboot.display.drawing.figures import axes, literal
from pyscaleboot.display.result import Description, Picture, Result
from pyscaleboot.display.table import Table
from pyscaleboot.fitting.status import POOR_PFIT
from pyscaleboot.runs import Run, notes_of, warnings_of, with_runs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# By the number of steps. With three, the standard error of z soars below this. With two, only
# the ratios to γ1 suffer. One step is a linear fit, which is stable anywhere.
SMALL_GAMMA1 = {1: 0.0, 2: 0.2, 3: 0.5}
LARGEST_Z_ERROR = 1.0  # beyond it the delta method fails, and a wild p-value can look exact
_ORDINALS = {1: "one-step", 2: "two-step", 3: "three-step"}
_CONCERNS = {
    "unstable": "γ1 is near 0, so the observation is close to the "
    "boundary and the multistep formulas are unstable; use fewer steps",
    "imprecise": "the z-value's standard error exceeds 1, so neither the p-value nor its standard "
    "error can be trusted; use more replicates, a ridge or fewer steps",
    "unreliable": "too few proportions lie between 0 and 1 to fit, so the p-value is the raw one; "
    "use more replicates, larger scales or fewer steps",
    "poor": "the model fits the proportions badly; the boundary may not be smooth",
    "unconverged": "the fit did not converge; use a ridge or fewer steps",
}
COEFFICIENTS = {1: 2, 2: 3, 3: 6}  # by the number of steps
_COMPLEX_STEP = 1e-30


@dataclass(frozen=True, eq=False, repr=False)
class MultistepFit(Result):
    """A multistep-multiscale fit, from `fit_multistep` or `multistep_bootstrap`.

    With one row of proportions, `pvalue` is a number and `gamma` a vector. With several, every
    estimate has a first axis of hypotheses.

    Attributes
    ----------
    pvalue, se
        The corrected p-value, and its standard error by the delta method, which has the sandwich
        form under a ridge.
    gamma, gamma_se : ndarray
        γ1, γ2, …. For one step, the signed distance is γ1 and the curvature −γ2/γ1.
    rss, df
        The weighted sum of squares without the ridge, and its degrees of freedom.
    status
        "ok", or the words below, joined by commas.
    bp, nb, sa, names, steps, ridge, runs
        What was fitted, and how it was drawn.

    Notes
    -----
    - "unstable": γ1 is within 0.2 of 0 with two steps, or within 0.5 with three.
    - "imprecise": the z-value's standard error exceeds 1, so `pvalue` and `se` may be far off.
    - "poor": the fit's own p-value, `pfit`, is below 0.001.
    - "unconverged": the optimiser stopped short.
    - "unreliable": too few proportions lie between 0 and 1, and `gamma` is NaN.
      The p-value is the proportion whose scale is nearest 1.
    - "degenerate": all proportions are 0, or all are 1, and so is the p-value. `gamma` is NaN.

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> region, sa = sb.theory.ExponentialMean(10), sb.corrections.multistep_scales(2)
    >>> fit = sb.fit_multistep(region.bp(1.571, sa), 10_000, sa)
    >>> fit.status
    'ok'
    """

    names: tuple[str, ...]
    bp: Floats
    nb: Ints
    sa: Floats
    steps: int
    ridge: float
    pvalue: Any
    se: Any
    gamma: Floats
    gamma_se: Floats
    rss: Any
    df: Any
    status: Any
    runs: tuple[Run, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """One row per hypothesis: pvalue, gamma1…, their standard errors, and the fit's quality."""
        columns = {"pvalue": self.pvalue, "se.pvalue": self.se}
        for prefix, values in (("gamma", self.gamma), ("se.gamma", self.gamma_se)):
            columns |= {f"{prefix}{j}": value for j, value in enumerate(values.T, 1)}
        pfit = _pfit(self.rss, self.df)
        columns |= {"rss": self.rss, "df": self.df, "pfit": pfit, "status": self.status}
        return pd.DataFrame(columns, index=pd.Index(self.names, name="name"))

    def plot(self, ax: Axes | None = None, *, name: str | int = 0) -> Axes:
        """One hypothesis's z-values against 1/σ, with the fitted ones and the one-step curve."""
        row = positions(self.names, name)[0]
        bp, gamma = np.atleast_2d(self.bp)[row], np.atleast_2d(self.gamma)[row]
        ax, colours = axes(ax), group_colours(self.steps)
        x = self.sa.sum(axis=1) ** -0.5
        depth = np.count_nonzero(self.sa, axis=1)
        for steps in np.unique(depth[depth <= self.steps]):
            rows = (depth == steps) & informative(bp)
            z, error = z_and_error(bp[rows], self.nb[rows])
            style: dict[str, Any] = {"color": colours[steps - 1], "label": _ORDINALS[steps]}
            ax.errorbar(x[rows], z, error, fmt="os^"[steps - 1], fillstyle="none", ms=4, **style)
        if np.isfinite(gamma).all() and gamma[0] != 0:
            theta = np.append(gamma[0], gamma[1:] / gamma[0])
            rows = depth <= self.steps
            grid = np.linspace(x[rows].min(), x[rows].max(), 200)
            ax.plot(grid, zeta(theta, grid[:, None] ** -2), color=colours[0], linewidth=1)
            ax.plot(x[rows], zeta(theta, self.sa[rows]), "k.", markersize=3, label="fitted")
        ax.set(xlabel="1/σ, where σ² is the sum over the steps", ylabel="z = −Φ⁻¹(bp)")
        if len(self.names) > 1:
            ax.set_title(self.names[row], **literal(self.names[row]))
        ax.legend(frameon=False)
        return ax

    def _table(self) -> Table:
        title = f"{_ORDINALS[self.steps].capitalize()} multiscale bootstrap"
        shown = ["pvalue", "se.pvalue", "gamma1", "se.gamma1", "rss", "df", "pfit", "status"]
        notes = [f"Ridge: {self.ridge:g}"] if self.ridge and self.steps > 1 else []
        notes += notes_of(self.runs)
        return Table(title, self.to_frame()[shown], ("pvalue", "pfit"), notes=tuple(notes))

    def _concerns(self) -> tuple[str, ...]:
        words = [status.split(",") for status in np.atleast_1d(self.status)]
        concerns = []
        for word, meaning in _CONCERNS.items():
            if names := [name for name, own in zip(self.names, words, strict=True) if word in own]:
                concerns.append(f"For {listing(names)}, {meaning}.")
        return tuple(concerns)

    def _describe(self) -> Description:
        rows = np.count_nonzero(self.sa, axis=1) <= self.steps
        ridge = f", with a ridge of {self.ridge:g}" if self.ridge and self.steps > 1 else ""
        methods = (
            f"P-values were computed by the {_ORDINALS[self.steps]} multiscale bootstrap from "
            f"{self.nb[rows].sum():,} replicates at {rows.sum()} combinations of scales. The "
            f"z-values were fitted by weighted least squares{ridge}, and the standard errors "
            "come from the delta method."
        )
        return Description(
            with_runs(methods, self.runs),
            ("shimodaira2004",),
            (*self._concerns(), *warnings_of(self.runs)),
            (Table("Coefficients", self.to_frame().filter(like="gamma")),),
            tuple(
                Picture(f"Observed and fitted z-values of {name}", partial(self.plot, name=row))
                for row, name in enumerate(self.names[:6])
            ),
        )


def fit_multistep(
    bp: ArrayLike | MultistepFit,
    nb: ArrayLike | None = None,
    sa: ArrayLike | None = None,
    *,
    ridge: float = 0.0,
    steps: int | None = None,
    names: Iterable[object] | None = None,
) -> MultistepFit:
    """Fit one-, two- or three-step bootstrap probabilities, and correct the p-value.

    z = −Φ⁻¹(bp) is fitted by weighted least squares, with 2, 3 or 6 coefficients γ. Rows with a
    proportion of 0 or 1 are left out.

    Parameters
    ----------
    bp : array or MultistepFit
        One proportion per row of `sa`, or hypotheses × rows. An earlier result is fitted anew,
        without `nb` and `sa`.
    nb : int or list of int, optional
        Replicates: one number, or one per row.
    sa : array, optional
        Rows × steps: the scale σ² of each step, and 0 for an unused step. A flat list has one step.
    ridge : float
        Adds ridge × mean(nb) × (γ3² + … + γ6²) to the weighted sum of squares, so that its pull
        does not fade as `nb` grows. The paper uses 0.01.
    steps : int, optional
        Use only the rows with at most this many steps. The default is all.
    names : list of str, optional
        One distinct name per hypothesis.

    Returns
    -------
    MultistepFit

    References
    ----------
    Shimodaira (2004), equations 3.3, 5.2 and 5.5.

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> region, sa = sb.theory.ExponentialMean(10), sb.corrections.multistep_scales(2)
    >>> fit = sb.fit_multistep(region.bp(1.571, sa), 10_000, sa)
    >>> round(fit.pvalue, 2)  # the exact p-value is 0.05
    0.05
    """
    runs: tuple[Run, ...] = ()
    if isinstance(bp, MultistepFit):
        if nb is not None or sa is not None:
            raise InputError("nb and sa come with the result that is refitted; leave them out")
        names = bp.names if names is None else names
        nb, sa, runs, bp = bp.nb, bp.sa, bp.runs, bp.bp
    return with_warning(fit_quietly(bp, nb, sa, ridge, steps, names, runs))


def with_warning(result: MultistepFit) -> MultistepFit:
    if concerns := result._concerns():
        warn(" ".join(concerns))
    return result


def fit_quietly(
    bp: object,
    nb: object,
    sa: object,
    ridge: float,
    steps: int | None = None,
    names: Iterable[object] | None = None,
    runs: tuple[Run, ...] = (),
) -> MultistepFit:
    bp, scales = with_names(bp, "bp"), checked_steps(sa)
    steps, ridge = checked_design(scales, ridge, steps)
    replicates = checked_replicates(nb, len(scales))
    table = hypotheses_by_scales("bp", bp, len(scales))
    if table.min() < 0 or table.max() > 1:
        raise InputError(
            "bp must be proportions between 0 and 1, not percentages or counts; "
            f"got values from {table.min():g} to {table.max():g}"
        )
    names = row_names(bp) if names is None else names
    labels = checked_names(names, len(table))
    rows = np.count_nonzero(scales, axis=1) <= steps
    fits = [_fit_one(row[rows], replicates[rows], scales[rows], steps, ridge) for row in table]
    if finite_array("bp", bp).ndim == 1:
        return MultistepFit(
            labels, table[0], replicates, scales, steps, ridge, **fits[0], runs=runs
        )
    fields: dict[str, Any] = {key: np.array([fit[key] for fit in fits]) for key in fits[0]}
    fields["status"] = tuple(fit["status"] for fit in fits)
    return MultistepFit(labels, table, replicates, scales, steps, ridge, **fields, runs=runs)


def checked_design(sa: Floats, ridge: float, steps: int | None = None) -> tuple[int, float]:
    """The number of steps and the ridge, once the scales are known to support the model."""
    if number("ridge", ridge) < 0:
        raise unexpected("ridge", "0 or more", ridge)
    steps = sa.shape[1] if steps is None else whole_number("steps", steps)
    if steps > sa.shape[1]:
        raise unexpected("steps", f"at most {sa.shape[1]}, as in sa", steps)
    rows = np.count_nonzero(sa, axis=1) <= steps
    if not identifies(sa[rows], steps):
        raise InputError(
            f"the {rows.sum()} usable rows of sa cannot determine the {COEFFICIENTS[steps]} "
            f"coefficients of the {_ORDINALS[steps]} model; vary the scales more, and include "
            "rows with fewer steps"
        )
    return steps, float(ridge)


def _fit_one(bp: Floats, nb: Ints, sa: Floats, steps: int, ridge: float) -> dict[str, Any]:
    used = informative(bp)
    if not identifies(sa[used], steps):
        return _raw(bp, nb, sa, steps)
    fit = regress(bp, nb, sa, steps, ridge)
    df = int(used.sum()) - len(fit.gamma)
    unstable = abs(fit.gamma[0]) < SMALL_GAMMA1[steps]
    flags = {
        "unstable": unstable,
        "imprecise": fit.z_se > LARGEST_Z_ERROR and not unstable,
        "poor": _pfit(fit.rss, df) < POOR_PFIT,
        "unconverged": not fit.converged,
    }
    return {
        "pvalue": float(ndtr(-fit.z)),
        "se": float(fit.z_se * np.exp(-(fit.z**2) / 2) / np.sqrt(2 * np.pi)),
        "gamma": fit.gamma,
        "gamma_se": fit.gamma_se,
        "rss": fit.rss,
        "df": df,
        "status": ",".join(word for word, raised in flags.items() if raised) or "ok",
    }


def _raw(bp: Floats, nb: Ints, sa: Floats, steps: int) -> dict[str, Any]:
    """The proportion nearest the scale 1, where there is nothing to fit."""
    row = np.argmin(abs(sa.sum(axis=1) - 1))
    unknown = np.full(COEFFICIENTS[steps], np.nan)
    return {
        "pvalue": float(bp[row]),
        "se": float(np.sqrt(bp[row] * (1 - bp[row]) / nb[row])),
        "gamma": unknown,
        "gamma_se": unknown,
        "rss": 0.0,
        "df": 0,
        "status": "unreliable" if bp.any() and (bp < 1).any() else "degenerate",
    }


def _pfit(rss: Any, df: Any) -> Any:
    return np.where(df > 0, chdtrc(np.maximum(df, 1), rss), 1.0)


@dataclass(frozen=True)
class Regression:
    gamma: Floats
    gamma_se: Floats
    z: float
    z_se: float
    rss: float
    converged: bool


def zeta(theta: Floats, sa: Floats) -> Floats:
    """The model's z-value at each row of `sa`. The length of θ's last axis picks the model."""
    a, b, c = np.pad(sa, ((0, 0), (0, 3 - sa.shape[1]))).T
    total = a + b + c
    s2 = (a * b + b * c + c * a) / total**2
    s3 = (a * b * c + b**2 * c + a**2 * (b + c)) / total**3
    s4 = a * b * c / total**3
    g, t2, t3, t4, t5, t6 = (column[..., None] for column in _columns(theta))
    square = g * (t3 * s2) ** 2 if theta.shape[-1] == 6 else 0
    third = t5 * s3 + t6 * s4
    distance = g * (1 + g * (t3 * s2 + 4 * square + third))
    curvature = t2 + (t3 + t4) * s2 + 7 * square + 3 * third
    return distance / np.sqrt(total) - curvature * np.sqrt(total)


def corrected_z(theta: Floats) -> Floats:
    g, t2, t3, t4, t5, t6 = _columns(theta)
    square = g * t3**2 if theta.shape[-1] == 6 else 0
    return g * (1 + g * (t3 + 4 * square + t6)) + t2 + square / 2 + t4 + t5


def gammas(theta: Floats) -> Floats:
    return np.concatenate([theta[..., :1], theta[..., :1] * theta[..., 1:]], axis=-1)


def identifies(sa: Floats, steps: int) -> bool:
    """Whether the rows of `sa` can tell all the model's coefficients apart."""
    generic = np.array([1.3, 0.1, 0.11, 0.02, 0.03, 0.04])[: COEFFICIENTS[steps]]
    if len(sa) < len(generic):
        return False
    jacobian = zeta(_nudged(generic), sa).imag
    return bool(np.linalg.matrix_rank(jacobian, rtol=1e-9) == len(generic))


def informative(bp: Floats) -> np.ndarray:
    """Rows whose proportion has a finite z-value."""
    return (bp > 0) & (bp < 1)


def z_and_error(bp: Floats, nb: Ints) -> tuple[Floats, Floats]:
    """The z-values of proportions, and their binomial standard errors."""
    z = -ndtri(bp)
    return z, np.exp((np.log(2 * np.pi * bp * (1 - bp) / nb) + z**2) / 2)


def regress(bp: Floats, nb: Ints, sa: Floats, steps: int, ridge: float) -> Regression:
    """Weighted least squares, with `ridge`·(γ3² + … + γ6²) added per replicate of a row."""
    from scipy.optimize import least_squares

    used = informative(bp)
    z, error = z_and_error(bp[used], nb[used])
    penalty = np.sqrt(ridge * nb.mean())

    def residuals(theta: Floats) -> Floats:
        misfit = (zeta(theta, sa[used]) - z) / error
        return np.concatenate([misfit, penalty * gammas(theta)[..., 2:]], axis=-1)

    def jacobian(theta: Floats) -> Floats:
        return residuals(_nudged(theta)).imag.T / _COMPLEX_STEP

    # Each model starts from the one with a step fewer: the first of them is linear.
    theta = np.zeros(0)
    for size in list(COEFFICIENTS.values())[:steps]:
        start = np.pad(theta, (0, size - len(theta)))
        solution = least_squares(residuals, start, jacobian, ftol=1e-13, xtol=1e-13, gtol=1e-13)
        theta = solution.x
    # How θ moves with each standardised z-value. With a ridge this gives the sandwich variance.
    influence = np.linalg.pinv(jacobian(theta))[:, : len(z)]
    gamma_se = np.linalg.norm(gammas(_nudged(theta)).imag.T / _COMPLEX_STEP @ influence, axis=1)
    z_se = np.linalg.norm(corrected_z(_nudged(theta)).imag / _COMPLEX_STEP @ influence)
    return Regression(
        gamma=gammas(theta),
        gamma_se=gamma_se,
        z=float(corrected_z(theta)),
        z_se=float(z_se),
        rss=float((solution.fun[: len(z)] ** 2).sum()),
        converged=solution.success,
    )


def _columns(theta: Floats) -> list[Floats]:
    zero = np.zeros(theta.shape[:-1])
    return [theta[..., j] if j < theta.shape[-1] else zero for j in range(6)]


def _nudged(theta: Floats) -> np.ndarray:
    """One copy of θ per coefficient, for derivatives by the complex step, which are exact."""
    return theta + 1j * _COMPLEX_STEP * np.eye(len(theta))

"""pvclust's own curve fit: z = v·√r + c/√r by weighted least squares (Shimodaira 2002)."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, log_ndtr, ndtr, ndtri

from pyscaleboot.core.arguments import Bools, Floats, Ints, finite_array, unexpected
from pyscaleboot.counts import Counts, checked_replicates
from pyscaleboot.display.drawing.figures import axes
from pyscaleboot.display.result import Description, Picture, Result
from pyscaleboot.display.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PVALUES = ("si", "au", "bp")
EXTREME = 0.001  # proportions this close to 0 or 1 are left out of the fit
FEWEST_SCALES = 3
METHOD = (
    "The curve z = v·√r + c/√r was fitted to the normal quantiles of the bootstrap probabilities "
    "by weighted least squares, giving approximately unbiased (AU), bootstrap (BP) and selective "
    "(SI) p-values."
)


@dataclass(frozen=True, eq=False, repr=False)
class MsFit(Result):
    """The curve that pvclust fits to one cluster's bootstrap probabilities, from `msfit`.

    Attributes
    ----------
    p, se : dict
        The p-values "si", "au" and "bp", and their standard errors. An object from an old
        release of R's pvclust has no "si".
    coef : dict
        The signed distance "v" and the curvature "c".
    rss, df, pchi
        The weighted sum of squared residuals, its degrees of freedom, and the p-value of the
        test of fit. A small `pchi` means that the curve fits poorly.
    use : ndarray or None
        Whether each scale entered the fit. It is None if nothing was fitted, as are the next two.
    r, zz : ndarray or None
        The relative sample size and the observed z-value of each scale that was used.

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> curve = sb.msfit([0.72, 0.81, 0.88, 0.92], r=[0.5, 0.75, 1, 1.25], nboot=1000)
    >>> sorted(curve.coef), curve.df
    (['c', 'v'], 2)
    """

    p: dict[str, float]
    se: dict[str, float]
    coef: dict[str, float]
    df: int
    rss: float
    pchi: float
    use: Bools | None = None
    r: Floats | None = None
    zz: Floats | None = None

    def to_frame(self) -> pd.DataFrame:
        """The fit as a table.

        Returns
        -------
        DataFrame
            One row, with the columns of a tree's `edges`, and then `rss` and `df`.
        """
        return pd.DataFrame([self._row() | {"rss": self.rss, "df": self.df}])

    def plot(self, ax: Axes | None = None, *, curve: bool = True) -> Axes:
        """Draw the observed z-values against √r, with the fitted curve.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. The default is a new figure.
        curve : bool
            False draws the points alone.

        Returns
        -------
        Axes
        """
        ax = axes(ax, (4.5, 3.4))
        ax.set(xlabel="√r", ylabel="z-value")
        ax.set_title(", ".join(f"{k.upper()} {p:.3f}" for k, p in self.p.items()), size="medium")
        if self.r is None or self.zz is None:
            message = "Not fitted: fewer than three scales\nhave 0.001 < BP < 0.999"
            ax.text(0.5, 0.5, message, ha="center", va="center", transform=ax.transAxes)
            ax.set(xticks=[], yticks=[])
            return ax
        root = np.sqrt(self.r)
        ax.plot(root, self.zz, "o", color="0.2", markersize=4)
        if curve:
            x, v, c = np.linspace(root.min(), root.max(), 100), self.coef["v"], self.coef["c"]
            label = f"v = {v:.2f}, c = {c:.2f}, pchi = {self.pchi:.2f}".replace("-", "−")
            ax.plot(x, v * x + c / x, color="0.2")
            ax.set_title(f"{ax.get_title()}\n{label}", size="medium")
        return ax

    def _row(self) -> dict[str, float]:
        errors = {f"se.{name}": se for name, se in self.se.items()}
        return self.p | errors | self.coef | {"pchi": self.pchi}

    def _table(self) -> Table:
        unfitted = "Fewer than three scales are usable, so nothing was fitted."
        notes = (unfitted,) if self.r is None else ()
        return Table("Multiscale curve fit", self.to_frame(), (*self.p, "pchi"), notes=notes)

    def _describe(self) -> Description:
        picture = Picture("The fitted curve", self.plot, (4.5, 3.4))
        citations = ("shimodaira2002", "terada2017")
        return Description(METHOD, citations, self._table().notes, pictures=(picture,))


def msfit(bp: ArrayLike, r: ArrayLike, nboot: ArrayLike) -> MsFit:
    """Fit pvclust's curve to one cluster's bootstrap probabilities.

    The curve z = v·√r + c/√r is fitted by weighted least squares to the scales whose proportion
    lies between 0.001 and 0.999. With fewer than three of those, nothing is fitted. As in R, every
    p-value is then 0 if the mean proportion is below one half, and 1 otherwise.

    Parameters
    ----------
    bp : array
        The proportion of replicates that held the cluster, at each scale.
    r : array
        The relative sample sizes n′/n.
    nboot : int or array
        Replicates: one number, or one per scale.

    Returns
    -------
    MsFit
        The p-values in `p`, their standard errors in `se`, and the curve in `coef`.

    References
    ----------
    Shimodaira (2002); Suzuki and Shimodaira (2006); Terada and Shimodaira (2017).

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> curve = sb.msfit([0.72, 0.81, 0.88, 0.92], r=[0.5, 0.75, 1, 1.25], nboot=1000)
    >>> curve.p["au"] > curve.p["bp"]
    True
    """
    proportions, sizes = np.atleast_1d(finite_array("bp", bp), finite_array("r", r))
    if sizes.ndim != 1 or not sizes.size or (sizes <= 0).any():
        raise unexpected("r", "a sequence of positive relative sample sizes", r)
    if proportions.shape != sizes.shape or ((proportions < 0) | (proportions > 1)).any():
        expected = f"{len(sizes)} proportions from 0 to 1, not percentages or counts"
        raise unexpected("bp", expected, bp)
    return _fit(proportions[None], sizes, checked_replicates(nboot, len(sizes)))[0]


def fit_edges(counts: Counts, r: Floats) -> tuple[pd.DataFrame, tuple[MsFit, ...]]:
    """R's `edges` and `msfit` for these counts."""
    fits = _fit(counts.bp, r, counts.nb)
    return edge_table(fit._row() for fit in fits), fits


def edge_table(rows: Iterable[dict[str, float]] | pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    table.index = pd.RangeIndex(1, len(table) + 1, name="edge")
    return table


def _fit(bp: Floats, r: Floats, nboot: Ints) -> tuple[MsFit, ...]:
    use = (bp > EXTREME) & (bp < 1 - EXTREME)
    df = use.sum(axis=1) - 2
    varied = np.where(use, r, 0).max(axis=1) > np.where(use, r, np.inf).min(axis=1)
    fitted = (use.sum(axis=1) >= FEWEST_SCALES) & varied
    b = np.where(use, bp, 0.5)
    z = -ndtri(b)
    weights = np.where(use | ~fitted[:, None], nboot * _density(z) ** 2 / (b * (1 - b)), 0.0)

    design = np.column_stack([np.sqrt(r), 1 / np.sqrt(r)])
    information = np.einsum("hs,si,sj->hij", weights, design, design)
    information[~fitted] = np.eye(2)
    covariance = np.linalg.inv(information)
    coef = np.einsum("hij,hj->hi", covariance, (weights * z) @ design)
    rss = (weights * (z - coef @ design.T) ** 2).sum(axis=1)
    p, gradient = _pvalues(*coef.T)
    se = np.sqrt(np.einsum("kih,hij,kjh->hk", gradient, covariance, gradient))
    pchi = chdtrc(df, rss)

    def one(row: int) -> MsFit:
        if not fitted[row]:
            sure = dict.fromkeys(PVALUES, float(bp[row].mean() >= 0.5))
            return MsFit(sure, dict.fromkeys(PVALUES, 0.0), {"v": 0.0, "c": 0.0}, 0, 0.0, 0.0)
        return MsFit(
            dict(zip(PVALUES, p[:, row].tolist(), strict=True)),
            dict(zip(PVALUES, se[row].tolist(), strict=True)),
            dict(zip("vc", coef[row].tolist(), strict=True)),
            int(df[row]),
            float(rss[row]),
            float(pchi[row]),
            use[row],
            r[use[row]],
            z[row, use[row]],
        )

    return tuple(map(one, range(len(bp))))


def _pvalues(v: Floats, c: Floats) -> tuple[Floats, Floats]:
    """SI, AU and BP, and their derivatives in v and c (Terada and Shimodaira 2017)."""
    selected = log_ndtr(-c)
    inside = v < 0  # elsewhere SI is clipped to 0
    v_in = np.minimum(v, 0)
    ratio = np.exp(log_ndtr(v_in - c) - selected)
    edge = _density(v_in - c, selected)
    si_slopes = inside * np.array([-edge, edge - ratio * _density(c, selected)])
    au, bp = _density(c - v), _density(v + c)
    p = np.array([1 - ratio, ndtr(c - v), ndtr(-v - c)])
    return p, np.array([si_slopes, [-au, au], [-bp, -bp]])


def _density(z: Floats, log_divisor: Floats | float = 0.0) -> Floats:
    return np.exp(-(z**2) / 2 - log_divisor) / np.sqrt(2 * np.pi)

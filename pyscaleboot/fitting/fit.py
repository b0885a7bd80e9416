"""The fitted models of a set of hypotheses."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyscaleboot.core.arguments import Bools, Floats, Ints, finite_array, number, unexpected
from pyscaleboot.core.errors import InputError, listing
from pyscaleboot.counts import Counts, positions, with_names
from pyscaleboot.display.result import Description, Frozen, Result, take_rows
from pyscaleboot.display.table import Table
from pyscaleboot.fitting import status
from pyscaleboot.models.family import Family
from pyscaleboot.models.names import is_builtin, model_named
from pyscaleboot.runs import notes_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pyscaleboot.fitting.summary import Summary

_NEGLIGIBLE_WEIGHT = 1e-4
_MEANINGS = {
    "best": "a star marks the model with the lowest AIC",
    "rss": "how far the curve lies from the counts",
    "df": "the degrees of freedom, which rss is near if the model is right",
    "pfit": "the p-value of the fit; a very small one says that the model is wrong",
    "aic": "the misfit with a charge for each coefficient; lower is better",
    "weight": "the model's share in the averaged p-values",
    "beta0": "the first coefficient of the curve, which the others follow",
    "ok": "nothing is amiss",
}


@dataclass(frozen=True, eq=False, repr=False)
class ModelFit(Frozen):
    """One model, fitted to every hypothesis. Arrays have one row per hypothesis."""

    name: str
    beta: Floats
    cov: Floats
    free: Bools  # per coefficient: not held at a bound
    objective: Floats  # the minimised negative log-likelihood, with the penalty
    rss: Floats
    df: int
    pfit: Floats
    aic: Floats
    converged: Bools
    own_model: Any = field(default=None, metadata={"save": False})  # a user's function

    @property
    def model(self) -> Family:
        if self.own_model is None and not is_builtin(self.name):
            raise InputError(
                f"{self.name!r} is a user's own model, and files do not hold its function. "
                "Fit it again with sbfit(fit, models=[...])"
            )
        return self.own_model or model_named(self.name)

    @property
    def se(self) -> Floats:
        return np.sqrt(np.abs(np.diagonal(self.cov, axis1=1, axis2=2)))


def unfitted_arrays(counts: Counts, size: int, df: int) -> dict[str, Any]:
    """The arrays of a `ModelFit` as they stand for degenerate counts, where ψ is infinite."""
    rows = len(counts)
    beta = np.zeros((rows, size))
    beta[:, 0] = np.where(counts.hits[:, 0] == 0, np.inf, -np.inf)
    return {
        "beta": beta,
        "cov": np.zeros((rows, size, size)),
        "free": np.ones((rows, size), dtype=bool),
        "objective": np.zeros(rows),
        "rss": np.zeros(rows),
        "pfit": np.ones(rows),
        "aic": np.full(rows, -2.0 * df),
        "converged": np.ones(rows, dtype=bool),
    }


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """Models fitted to the counts of one or more hypotheses. `sbfit` makes one.

    `fit[key]` takes hypotheses by name, position, slice or mask.

    Attributes
    ----------
    counts : Counts
        What was fitted.
    names, models : tuple of str
        The names of the hypotheses, and of the fitted models.
    penalty : bool
        Whether R's penalty and bounds were used.
    omitted : dict
        Each model that was left out, with the reason.

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> hits, sa = [20, 140, 582, 1510, 2713], [0.25, 0.4, 0.63, 1, 1.59]
    >>> counts = sb.Counts(hits, 100_000, sa, names=["tree"])
    >>> fit = sb.sbfit(counts)
    >>> fit.models
    ('poly.1', 'poly.2', 'poly.3', 'sing.3')
    """

    counts: Counts
    fits: tuple[ModelFit, ...]
    penalty: bool = True
    omitted: Mapping[str, str] = field(default_factory=dict)  # model: why it was left out
    r_extras: Mapping[str, Any] | None = None  # what an R object held beyond these fields

    @property
    def names(self) -> tuple[str, ...]:
        return self.counts.names

    @property
    def models(self) -> tuple[str, ...]:
        return tuple(fit.name for fit in self.fits)

    def __len__(self) -> int:
        return len(self.counts)

    def __getitem__(self, key: Any) -> Fit:
        """The hypotheses chosen by name, position, slice or mask."""
        rows = positions(self.names, key)
        fits = tuple(take_rows(fit, rows) for fit in self.fits)
        return replace(self, counts=self.counts[rows], fits=fits)

    def summary(
        self,
        k: int | Iterable[int] = 3,
        sk: int | Iterable[int] | None = None,
        s: float = 1,
        sp: float = -1,
        hypothesis: str = "auto",
        type: str | float = "frequentist",
        *,
        models: str | Iterable[str] | None = None,
    ) -> Summary:
        """Extrapolate the fitted curves to corrected p-values.

        Each is Φ(−q_k(sp)), where q_k is the k-term Taylor polynomial of the curve ψ about `s`.

        Parameters
        ----------
        k : int or list of int
            The number of terms. 1 is the bootstrap probability, and 2 the classic AU test.
        sk : int or list of int, optional
            The same for selective p-values. The default is `k`.
        s, sp : float
            The scale σ² to extrapolate from, and the one to extrapolate to.
        hypothesis : {"auto", "null", "alternative"}
            Whether selective p-values try to reject the hypothesis ("null") or to establish it.
            "auto" means null where the data lie outside it, which a positive `beta0` shows.
        type : str or float
            For three-region models: "frequentist", "bayesian", or a mixture from 1 to 0.
        models : list of str, optional
            Use only these of the fitted models.

        Returns
        -------
        Summary

        References
        ----------
        Shimodaira (2002, 2008); Terada and Shimodaira (2017).

        Examples
        --------
        >>> import pyscaleboot as sb
        >>> hits, sa = [20, 140, 582, 1510, 2713], [0.25, 0.4, 0.63, 1, 1.59]
        >>> counts = sb.Counts(hits, 100_000, sa, names=["tree"])
        >>> fit = sb.sbfit(counts)
        >>> fit.summary(k=[1, 2, 3]).k
        (1, 2, 3)
        """
        from pyscaleboot.fitting.pvalues import summarise

        return summarise(with_models(self, models), k, sk, s, sp, hypothesis, type)

    def plot(
        self,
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
        from pyscaleboot.fitting.plots import plot_curves

        fit = self if name is None else self[self._one_row(name)]
        return plot_curves(fit.summary(3 if k is None else k, models=models), ax, xval, yval, None)

    def to_frame(self) -> pd.DataFrame:
        """The quality and the coefficients of each model.

        Returns
        -------
        DataFrame
            One row per hypothesis and model, with `rss`, `df`, `pfit`, `aic`, `weight`, `status`,
            the coefficients `beta0`, … and their standard errors. Coefficients that a model lacks
            are NaN.
        """
        size = max((fit.beta.shape[1] for fit in self.fits), default=0)
        beta, se = np.full((2, len(self), len(self.fits), size), np.nan)
        for j, fit in enumerate(self.fits):
            beta[:, j, : fit.beta.shape[1]], se[:, j, : fit.beta.shape[1]] = fit.beta, fit.se
        columns = {name: stacked(self, name) for name in ("rss", "df", "pfit", "aic")}
        columns |= {"weight": self._weights(), "status": status.words(self._flags())}
        columns |= {f"beta{j}": beta[..., j] for j in range(size)}
        columns |= {f"se.beta{j}": se[..., j] for j in range(size)}
        index = pd.MultiIndex.from_product([self.names, self.models], names=["name", "model"])
        return pd.DataFrame({name: array.ravel() for name, array in columns.items()}, index=index)

    def cov(self, model: str, name: str | int | None = None) -> pd.DataFrame:
        """The covariance of a model's coefficients for one hypothesis.

        Parameters
        ----------
        model : str
            The model's name.
        name : str or int, optional
            The hypothesis, if there are several.

        Returns
        -------
        DataFrame
        """
        matrix = self.fits[self._position(model)].cov[self._one_row(name)]
        labels = [f"beta{j}" for j in range(len(matrix))]
        return pd.DataFrame(matrix, index=labels, columns=labels)

    def with_aic(self, aic: ArrayLike) -> Fit:
        """A copy that selects and weighs the models by another criterion.

        Parameters
        ----------
        aic : DataFrame or array
            Hypotheses × models, as from `sbaic`. Lower is better.

        Returns
        -------
        Fit
        """
        aic = with_names(aic, "aic")
        if isinstance(aic, pd.DataFrame):
            aic = aic.reindex(index=self.names, columns=self.models)
        elif isinstance(aic, pd.Series | Mapping):
            aic = pd.Series(aic).reindex(self.models)
        table = np.atleast_2d(finite_array("aic", aic))
        if table.shape != (len(self), len(self.fits)):
            raise unexpected("the shape of aic", str((len(self), len(self.fits))), table.shape)
        fits = tuple(replace(fit, aic=table[:, j]) for j, fit in enumerate(self.fits))
        return replace(self, fits=fits)

    # The old names of the functions below, until their users have switched.
    def _only(self, models: str | Iterable[str] | None) -> Fit:
        return with_models(self, models)

    def _best(self) -> Ints:
        return best_models(self)

    def _cautions(self, *words: str) -> list[str]:
        return cautions(self, *words)

    def _position(self, model: str) -> int:
        if model in self.omitted:
            raise InputError(f"{model} was left out: {self.omitted[model]}")
        if model not in self.models:
            raise unexpected("the model", "one of " + listing(self.models, 20), model)
        return self.models.index(model)

    def _one_row(self, name: str | int | None) -> int:
        rows = positions(self.names, slice(None) if name is None else name)
        if len(rows) != 1:
            raise unexpected("name", "one of " + listing(self.names), name)
        return int(rows[0])

    def _weights(self) -> Floats:
        aic = stacked(self, "aic")
        weights = np.exp((aic.min(axis=1, keepdims=True, initial=np.inf) - aic) / 2)
        weights[weights <= _NEGLIGIBLE_WEIGHT * weights.sum(axis=1, keepdims=True)] = 0
        return weights / weights.sum(axis=1, keepdims=True)

    def _flags(self) -> dict[str, Bools]:
        """Each status word, as hypotheses × models."""
        unfitted = status.degenerate(self.counts)[:, None]
        on_bound = np.array([~fit.free.all(axis=1) for fit in self.fits], dtype=bool)
        flags = {
            "unreliable": status.unreliable(self.counts)[:, None],
            "unconverged": stacked(self, "converged") == 0,
            "poor": stacked(self, "pfit") < status.POOR_PFIT,
            "bound": on_bound.reshape(len(self.fits), len(self)).T,
        }
        flags = {"degenerate": unfitted} | {word: ~unfitted & f for word, f in flags.items()}
        return {word: np.broadcast_to(f, (len(self), len(self.fits))) for word, f in flags.items()}

    def _notes(self) -> tuple[str, ...]:
        return (*omissions(self), *notes_of(self.counts.runs))

    def _table(self) -> Table:
        frame = self.to_frame()
        if self.fits:
            chosen = best_models(self)[:, None] == np.arange(len(self.fits))
            chosen &= ~status.degenerate(self.counts)[:, None]
            frame.insert(0, "best", np.where(chosen.ravel(), "*", ""))
        notes, meanings = self._notes(), _MEANINGS | status.MEANINGS
        return Table("Models and their AIC", frame, ("pfit",), notes=notes, meanings=meanings)

    def _describe(self) -> Description:
        summary = self.summary()
        return replace(summary._describe(), tables=(summary._table(), self.counts._table()))


def with_models(fit: Fit, models: str | Iterable[str] | None) -> Fit:
    """The fit of these models alone. None stands for all."""
    if models is None:
        return fit
    names = [models] if isinstance(models, str) else dict.fromkeys(models)
    if not names:
        raise unexpected("models", "at least one of " + listing(fit.models), models)
    return replace(fit, fits=tuple(fit.fits[fit._position(name)] for name in names))


def stacked(fit: Fit, quantity: str) -> Any:
    """A field of `ModelFit`, as hypotheses × models."""
    values = [np.broadcast_to(getattr(one, quantity), len(fit)) for one in fit.fits]
    return np.stack(values, axis=1) if values else np.empty((len(fit), 0))


def best_models(fit: Fit) -> Ints:
    """For each hypothesis, the position of the model with the lowest AIC."""
    return stacked(fit, "aic").argmin(axis=1)


def cautions(fit: Fit, *words: str) -> list[str]:
    """Sentences on omitted models, and on the best models that carry these status words."""
    flags, best = fit._flags(), (np.arange(len(fit)), best_models(fit))
    flagged = status.sentences(fit.names, {word: flags[word][best] for word in words})
    return [*omissions(fit), *flagged]


def omissions(fit: Fit) -> list[str]:
    """A sentence for each model that was left out."""
    return [f"{model} is left out: {reason}." for model, reason in fit.omitted.items()]


def fit_or_counts(result: object) -> Fit | Counts | None:
    """The `Fit` that a result is or holds or, failing that, its `Counts`."""
    parts = result, getattr(result, "fit", None), getattr(result, "counts", None)
    return next((part for part in parts if isinstance(part, Fit | Counts)), None)


def fit_of(result: object) -> Fit:
    """A `Fit`, or the one that a summary or a test holds."""
    fit = fit_or_counts(result)
    if not isinstance(fit, Fit):
        raise unexpected("the argument", "a result of sbfit", type(result).__name__)
    return fit


def sbaic(fit: Fit, k: float | None = None) -> pd.DataFrame:
    """The criterion by which the models of a fit are weighed. Lower is better.

    Parameters
    ----------
    fit : Fit
        A fit, or a result that holds one.
    k : float, optional
        Give rss − k·df in place of the AIC in use. With k = log(Σ nb) that is the BIC.

    Returns
    -------
    DataFrame
        Hypotheses × models. `Fit.with_aic` puts such a table to use.

    Examples
    --------
    >>> import numpy as np
    >>> import pyscaleboot as sb
    >>> hits, sa = [20, 140, 582, 1510, 2713], [0.25, 0.4, 0.63, 1, 1.59]
    >>> counts = sb.Counts(hits, 100_000, sa, names=["tree"])
    >>> fit = sb.sbfit(counts)
    >>> by_bic = fit.with_aic(sb.sbaic(fit, k=np.log(counts.nb.sum())))
    >>> sb.sbaic(by_bic).shape
    (1, 4)
    """
    fit = fit_of(fit)
    if k is None:
        values = stacked(fit, "aic")
    else:
        values = stacked(fit, "rss") - number("k", k) * stacked(fit, "df")
    return pd.DataFrame(
        values, pd.Index(fit.names, name="name"), pd.Index(fit.models, name="model")
    )


def coef(fit: Fit, sd: bool = False) -> pd.DataFrame:
    """The coefficients of the fitted models.

    Parameters
    ----------
    fit : Fit
        A fit, or a result that holds one.
    sd : bool
        Add their standard errors.

    Returns
    -------
    DataFrame
        One row per hypothesis and model. Coefficients that a model lacks are NaN.

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> hits, sa = [20, 140, 582, 1510, 2713], [0.25, 0.4, 0.63, 1, 1.59]
    >>> counts = sb.Counts(hits, 100_000, sa, names=["tree"])
    >>> fit = sb.sbfit(counts)
    >>> list(sb.coef(fit))
    ['beta0', 'beta1', 'beta2']
    """
    return fit_of(fit).to_frame().filter(regex="beta" if sd else "^beta")

"""The fitted models of a set of hypotheses."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyscaleboot.core.arguments import Bools, Floats, Ints, finite_array, number, unexpected
from pyscaleboot.core.errors import InputError, listing
from pyscaleboot.counts import Counts, positions
from pyscaleboot.display.result import Frozen, Result, linked, take_rows
from pyscaleboot.display.table import Table
from pyscaleboot.fitting import status
from pyscaleboot.models.family import Family
from pyscaleboot.models.names import is_builtin, model_named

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

    summary = linked("fitting.pvalues.summarise")
    plot = linked("fitting.description.plot_fit")
    _describe = linked("fitting.description.describe_fit")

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
        columns = {name: self._stacked(name) for name in ("rss", "df", "pfit", "aic")}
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
        if isinstance(aic, pd.DataFrame):
            aic = aic.reindex(index=self.names, columns=self.models)
        elif isinstance(aic, pd.Series | Mapping):
            aic = pd.Series(aic).reindex(self.models)
        table = np.atleast_2d(finite_array("aic", aic))
        if table.shape != (len(self), len(self.fits)):
            raise unexpected("the shape of aic", str((len(self), len(self.fits))), table.shape)
        fits = tuple(replace(fit, aic=table[:, j]) for j, fit in enumerate(self.fits))
        return replace(self, fits=fits)

    def _only(self, models: str | Iterable[str] | None) -> Fit:
        if models is None:
            return self
        names = [models] if isinstance(models, str) else dict.fromkeys(models)
        if not names:
            raise unexpected("models", "at least one of " + listing(self.models), models)
        return replace(self, fits=tuple(self.fits[self._position(name)] for name in names))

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

    def _stacked(self, quantity: str) -> Any:
        """Hypotheses × models."""
        values = [np.broadcast_to(getattr(fit, quantity), len(self)) for fit in self.fits]
        return np.stack(values, axis=1) if values else np.empty((len(self), 0))

    def _best(self) -> Ints:
        return self._stacked("aic").argmin(axis=1)

    def _weights(self) -> Floats:
        aic = self._stacked("aic")
        weights = np.exp((aic.min(axis=1, keepdims=True, initial=np.inf) - aic) / 2)
        weights[weights <= _NEGLIGIBLE_WEIGHT * weights.sum(axis=1, keepdims=True)] = 0
        return weights / weights.sum(axis=1, keepdims=True)

    def _flags(self) -> dict[str, Bools]:
        """Each status word, as hypotheses × models."""
        unfitted = status.degenerate(self.counts)[:, None]
        on_bound = np.array([~fit.free.all(axis=1) for fit in self.fits], dtype=bool)
        flags = {
            "unreliable": status.unreliable(self.counts)[:, None],
            "unconverged": self._stacked("converged") == 0,
            "poor": self._stacked("pfit") < status.POOR_PFIT,
            "bound": on_bound.reshape(len(self.fits), len(self)).T,
        }
        flags = {"degenerate": unfitted} | {word: ~unfitted & f for word, f in flags.items()}
        return {word: np.broadcast_to(f, (len(self), len(self.fits))) for word, f in flags.items()}

    def _cautions(self, *words: str) -> list[str]:
        """Sentences on omitted models, and on the best models that carry these status words."""
        flags, best = self._flags(), (np.arange(len(self)), self._best())
        flagged = status.sentences(self.names, {word: flags[word][best] for word in words})
        return [*self._omissions(), *flagged]

    def _omissions(self) -> list[str]:
        return [f"{model} is left out: {reason}." for model, reason in self.omitted.items()]

    def _notes(self) -> tuple[str, ...]:
        return (*self._omissions(), *(note for run in self.counts.runs for note in run.notes()))

    def _table(self) -> Table:
        frame = self.to_frame()
        if self.fits:
            chosen = self._best()[:, None] == np.arange(len(self.fits))
            chosen &= ~status.degenerate(self.counts)[:, None]
            frame.insert(0, "best", np.where(chosen.ravel(), "*", ""))
        notes, meanings = self._notes(), _MEANINGS | status.MEANINGS
        return Table("Models and their AIC", frame, ("pfit",), notes=notes, meanings=meanings)


def fit_of(result: object) -> Fit:
    """A `Fit`, or the one that a summary or a test holds."""
    fit = result if isinstance(result, Fit) else getattr(result, "fit", None)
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
        values = fit._stacked("aic")
    else:
        values = fit._stacked("rss") - number("k", k) * fit._stacked("df")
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

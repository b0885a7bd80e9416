"""Corrected p-values of a fit."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import Bools, Floats, Ints, unexpected
from pyscaleboot.core.errors import listing
from pyscaleboot.counts import Counts, positions
from pyscaleboot.display.cells import pvalue_text
from pyscaleboot.display.result import Description, Frozen, Picture, Result, View, take_rows
from pyscaleboot.display.table import ITEM, Table
from pyscaleboot.fitting import status
from pyscaleboot.fitting.fit import Fit, best_models, cautions
from pyscaleboot.models.sphere import Sphe
from pyscaleboot.runs import unit_findings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CURVE_PICTURES = 6
_MEANINGS = {
    "raw": "the share of replicates in which the hypothesis held, at the real sample size or the "
    "nearest to it",
    "beta0": "how far the data lie outside the hypothesis, in standard deviations; negative is "
    "inside",
    "beta1": "the curvature of the hypothesis's boundary, which is what biases the bootstrap",
    "hypothesis": "whether the selective p-value tries to reject it (null) or to establish it "
    "(alternative)",
    "model": "the curve that was fitted, or in an average the one that fits best",
    "weight": "that curve's share in the average",
    "status": "how far the fit can be trusted",
    "ok": "nothing is amiss",
}


@dataclass(frozen=True, eq=False, repr=False)
class Estimates(Frozen):
    """What one model, or the average of all, says. Arrays have one row per hypothesis."""

    pv: Floats  # one column per k
    pe: Floats  # standard errors of pv
    spv: Floats  # selective, one column per sk
    spe: Floats
    tangent: Floats  # beta0 and beta1
    tangent_se: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Summary(Result):
    """P-values under each model of a fit, and their average. `Fit.summary` makes one.

    `summary[key]` takes hypotheses by name, position, slice or mask.

    Attributes
    ----------
    fit : Fit
        The models behind the p-values.
    counts : Counts
        The counts behind the models.
    k, sk : tuple of int
        The numbers of terms of the AU and of the selective p-values.
    s, sp : float
        The scales from and to which the curves were extrapolated.

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> hits, sa = [20, 140, 582, 1510, 2713], [0.25, 0.4, 0.63, 1, 1.59]
    >>> counts = sb.Counts(hits, 100_000, sa, names=["tree"])
    >>> fit = sb.sbfit(counts)
    >>> fit.summary().to_frame().loc["tree", "hypothesis"]
    'null'
    """

    fit: Fit
    k: tuple[int, ...]
    sk: tuple[int, ...]
    s: float
    sp: float
    lambda_: float  # 1 is frequentist and 0 Bayesian
    null: Bools  # per hypothesis: selective p-values treat the region as the null
    by_model: tuple[Estimates, ...]  # in the order of fit.models
    average: Estimates
    weights: Floats  # hypotheses × models
    r_extras: Mapping[str, Any] | None = None

    @property
    def counts(self) -> Counts:
        return self.fit.counts

    def __len__(self) -> int:
        return len(self.fit)

    def __getitem__(self, key: Any) -> Summary:
        """The hypotheses chosen by name, position, slice or mask."""
        rows = positions(self.fit.names, key)
        average, *by_model = (take_rows(e, rows) for e in (self.average, *self.by_model))
        parts = {"fit": self.fit[rows], "by_model": tuple(by_model), "average": average}
        return replace(take_rows(self, rows), **parts)

    def to_frame(self, select: str = "average") -> pd.DataFrame:
        """The p-values, with what they rest on.

        Parameters
        ----------
        select : str
            "average" weighs the models by AIC, and then `model`, `weight` and `status` are those of
            the best. "best" or a model's name takes that one, and "all" gives a row for each model.
            "sphe.3" adds its χ² p-value.

        Returns
        -------
        DataFrame
            One row per hypothesis. It has the `raw` proportion, the p-values `k.…` and `sk.…`,
            their standard errors `se.…`, and `beta0`, `beta1`, `hypothesis`, `model`, `weight` and
            `status`.
        """
        if select == "all":
            frames = [self.to_frame(model).assign(model=model) for model in self.fit.models]
            order = np.argsort(np.tile(np.arange(len(self)), len(frames)), kind="stable")
            return pd.concat(frames).iloc[order].set_index("model", append=True)
        e, model = selected(self, select)
        chosen = (np.arange(len(self)), model)
        flags = {word: flag[chosen] for word, flag in self.fit._flags().items()}
        nearest = np.abs(self.counts.sa - 1).argmin()
        au, selective = [f"k.{k}" for k in self.k], [f"sk.{k}" for k in self.sk]
        labels = [*au, *selective, *(f"se.{label}" for label in au + selective)]
        numbers = np.hstack([e.pv, e.spv, e.pe, e.spe, e.tangent])
        columns = {
            "raw": self.counts.hits[:, nearest] / self.counts.nb[nearest],
            **dict(zip([*labels, "beta0", "beta1"], numbers.T, strict=True)),
            "hypothesis": np.where(self.null, "null", "alternative"),
            "model": np.where(flags["degenerate"], "raw", np.array(self.fit.models)[model]),
            "weight": np.where(flags["degenerate"], 1.0, self.weights[chosen]),
            "status": status.words(flags),
        }
        if select == Sphe.name:
            from pyscaleboot.fitting.pvalues import chisq_pvalues

            columns["chisq"], columns["se.chisq"] = chisq_pvalues(self.fit)
        return pd.DataFrame(columns, index=pd.Index(self.fit.names, name="name"))

    def plot(
        self,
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
        from pyscaleboot.fitting.plots import plot_curves

        summary = self if name is None else self[self.fit._one_row(name)]
        return plot_curves(summary, ax, xval, yval, select)

    def _selected(self, select: str) -> tuple[Estimates, Ints]:
        return selected(self, select)  # the old name, until its users have switched

    def _table(self, select: str = "average") -> Table:
        frame = self.to_frame(select)
        source = {
            "average": "averaged by Akaike weights",
            "best": "of the best model",
            "all": "of each model",
        }
        title = f"Corrected p-values, {source.get(select, f'of {select}')}"
        pvalues = tuple(c for c in frame if c.startswith(("raw", "k.", "sk.", "chisq")))
        resolution = max(1e-4, 1 / int(self.counts.nb.max()))
        meanings = _MEANINGS | status.MEANINGS | status.SURE_MEANINGS | self._pvalue_meanings()
        spare = ("beta1", "beta0", "weight", "hypothesis", "model")
        notes = self.fit._notes()
        shares = (
            np.repeat(self.counts.hits.sum(axis=1), len(frame) // len(self)) / self.counts.nb.sum()
        )
        words = map(status.for_people, frame["status"], shares)
        for_people = frame.assign(status=[",".join(row) for row in words])
        return Table(
            title,
            for_people,
            pvalues,
            resolution,
            notes,
            meanings=meanings,
            spare=spare,
            for_programs=frame,
        )

    def _pvalue_meanings(self) -> dict[str, str]:
        au = {
            f"k.{k}": f"the approximately unbiased (AU) p-value with {k} terms; below 0.05 rejects "
            "the hypothesis, and above 0.95 supports it"
            for k in self.k
        }
        selective = {
            f"sk.{k}": "the selective (SI) p-value, which also allows for the hypothesis having "
            "been chosen after seeing the data"
            for k in self.sk
        }
        return au | {"k.1": "the bootstrap probability (BP), from the fitted curve"} | selective

    def _findings(self, select: str = "average") -> tuple[str, ...]:
        return (*self._verdicts(select), *unit_findings(self.counts.runs))

    def _verdicts(self, select: str) -> tuple[str, ...]:
        if not self.k:
            return ()
        frame, k = self.to_frame("average" if select == "all" else select), max(self.k)
        p, kind = frame[f"k.{k}"], "AU" if k > 1 else "BP"
        if len(self) == 1:
            verdict = f"{'' if p.iloc[0] < 0.05 else 'not '}rejected at the 5% level"
            verdict = "supported at the 95% level" if p.iloc[0] >= 0.95 else verdict
            resolution = max(1e-4, 1 / int(self.counts.nb.max()))
            corrected, raw = (pvalue_text(x.iloc[0], resolution, ".4f") for x in (p, frame["raw"]))
            return (
                f"The hypothesis {p.index[0]!r} is {verdict}. Its {kind} p-value is {corrected}, "
                f"where the ordinary bootstrap gives {raw}.",
            )
        groups = {"Supported": p.index[p >= 0.95], "Rejected": p.index[p < 0.05]}
        supported, rejected = map(len, groups.values())
        return (
            f"Of {len(self):,} hypotheses, {kind} supports {supported:,} (at least 0.95) and "
            f"rejects {rejected:,} (below 0.05).",
            *(
                f"{ITEM}{word}: {listing(names, 12)}"
                for word, names in groups.items()
                if len(names)
            ),
        )

    def _describe(self) -> Description:
        from pyscaleboot.fitting.plots import sbplotbeta

        fit, design = self.fit, self.counts._describe()
        criterion = "penalised maximum likelihood" if fit.penalty else "maximum likelihood"
        fitting = f"The model {_and(fit.models)} was fitted to the counts by {criterion}"
        if len(fit.models) > 1:
            fitting = f"The models {_and(fit.models)} were fitted by {criterion} and weighed by AIC"
        methods = (
            f"{design.methods} {fitting}. Approximately unbiased p-values extrapolate from "
            f"σ² = {self.s:g} to σ² = {self.sp:g} with k = {_and(self.k)} terms"
            + (f", and selective p-values with k = {_and(self.sk)}" if self.sk else "")
            + ". Standard errors are by the delta method, and describe Monte Carlo error only."
        )
        fitted = np.flatnonzero(~status.degenerate(self.counts))
        pictures = [
            Picture(f"Fitted curves of {fit.names[row]}", partial(fit.plot, name=int(row)))
            for row in fitted[:_MOST_CURVE_PICTURES]
        ]
        if len(fitted) > 1:
            pictures.insert(0, Picture("Distance and curvature", partial(sbplotbeta, self)))
        return Description(
            methods,
            (*design.citations, "shimodaira2008", *(["terada2017"] if self.sk else [])),
            (*design.warnings, *cautions(fit, "unconverged", "poor")),
            (fit._table(), self.counts._table()),
            tuple(pictures),
        )


def selected(summary: Summary, select: str) -> tuple[Estimates, Ints]:
    """The estimates that `select` means, and the model that each row names."""
    if select not in ("average", "best"):
        if select not in (*summary.fit.models, *summary.fit.omitted):
            options = listing(("average", "best", *summary.fit.models), 20)
            raise unexpected("select", f"one of {options}", select)
        position = summary.fit._position(select)
        return summary.by_model[position], np.full(len(summary), position)
    best = best_models(summary.fit)
    if select == "average":
        return summary.average, best
    arrays = (np.stack([getattr(e, f.name) for e in summary.by_model]) for f in fields(Estimates))
    return Estimates(*(array[best, np.arange(len(summary))] for array in arrays)), best


def view_of(summary: Summary, select: str) -> View:
    """The summary as it is shown when the user selects a model."""
    return View(summary, summary._table(select), summary._findings(select))


def sbpval(summary: Summary, select: str = "average", *, sd: bool = False) -> pd.DataFrame:
    """The p-values of a summary, and nothing else.

    Parameters
    ----------
    summary : Summary
        From `fit.summary()`.
    select : str
        "average", "best", "all" or a model's name.
    sd : bool
        Add the standard errors.

    Returns
    -------
    DataFrame
        One row per hypothesis, with the columns `k.…` and, for selective p-values, `sk.…`.

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> hits, sa = [20, 140, 582, 1510, 2713], [0.25, 0.4, 0.63, 1, 1.59]
    >>> counts = sb.Counts(hits, 100_000, sa, names=["tree"])
    >>> fit = sb.sbfit(counts)
    >>> list(sb.sbpval(fit.summary(k=[1, 2], sk=2)))
    ['k.1', 'k.2', 'sk.2']
    """
    if not isinstance(summary, Summary):
        raise unexpected("summary", "a result of fit.summary()", type(summary).__name__)
    return summary.to_frame(select).filter(regex=r"^(se\.)?s?k\." if sd else r"^s?k\.")


def _and(items: Iterable[object]) -> str:
    *others, last = [str(item) for item in items] or ["no"]
    return f"{', '.join(others)} and {last}" if others else last

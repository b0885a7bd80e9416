"""Corrected p-values of a fit."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import Bools, Floats, Ints, unexpected
from pyscaleboot.core.errors import listing
from pyscaleboot.core.result import Description, Frozen, Picture, Result, take_rows
from pyscaleboot.core.table import Table
from pyscaleboot.counts import Counts, positions
from pyscaleboot.fitting import status
from pyscaleboot.fitting.delta import linearise
from pyscaleboot.fitting.fit import Fit
from pyscaleboot.models.sphere import Sphere

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CURVE_PICTURES = 6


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
    """P-values under each model of a fit, and their average. `Fit.summary` makes one."""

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

    def __getitem__(self, key: Any) -> "Summary":
        """The hypotheses chosen by name, position, slice or mask."""
        rows = positions(self.fit.names, key)
        average, *by_model = (take_rows(e, rows) for e in (self.average, *self.by_model))
        parts = {"fit": self.fit[rows], "by_model": tuple(by_model), "average": average}
        return replace(take_rows(self, rows), **parts)

    def to_frame(self, select: str = "average") -> pd.DataFrame:
        """One row per hypothesis, for the Akaike "average", the "best" model or a named one.

        In the average, `model`, `weight` and `status` are those of the best model.
        "all" gives one row per hypothesis and model, and "sphe.3" adds its χ² p-value.
        """
        if select == "all":
            frames = [self.to_frame(model).assign(model=model) for model in self.fit.models]
            order = np.argsort(np.tile(np.arange(len(self)), len(frames)), kind="stable")
            return pd.concat(frames).iloc[order].set_index("model", append=True)
        e, model = self._selected(select)
        chosen = (np.arange(len(self)), model)
        flags = {word: flag[chosen] for word, flag in self.fit._flags().items()}
        nearest = np.abs(self.counts.sa - 1).argmin()
        plain, selective = [f"k.{k}" for k in self.k], [f"sk.{k}" for k in self.sk]
        labels = [*plain, *selective, *(f"se.{label}" for label in plain + selective)]
        numbers = np.hstack([e.pv, e.spv, e.pe, e.spe, e.tangent])
        columns = {
            "raw": self.counts.hits[:, nearest] / self.counts.nb[nearest],
            **dict(zip([*labels, "beta0", "beta1"], numbers.T, strict=True)),
            "hypothesis": np.where(self.null, "null", "alternative"),
            "model": np.where(flags["degenerate"], "raw", np.array(self.fit.models)[model]),
            "weight": np.where(flags["degenerate"], 1.0, self.weights[chosen]),
            "status": status.words(flags),
        }
        if select == Sphere.name:
            columns |= dict(zip(("chisq", "se.chisq"), self._chisq(), strict=True))
        return pd.DataFrame(columns, index=pd.Index(self.fit.names, name="name"))

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        name: str | int | None = None,
        select: str = "average",
        xval: str = "square",
        yval: str = "psi",
    ) -> "Axes":
        """As `Fit.plot`, for the selected curve and its extrapolation with each k."""
        from pyscaleboot.fitting.plots import plot_curves

        return plot_curves(
            self[0 if name is None else self.fit._one_row(name)], ax, xval, yval, select
        )

    def _chisq(self) -> tuple[Floats, Floats]:
        """The χ² p-value of the fitted ball, and its standard error."""
        sphere = self.fit.fits[self.fit._position(Sphere.name)]
        rows = ~status.degenerate(self.counts)
        z = linearise(Sphere().chisq_z, sphere.beta[rows], sphere.cov[rows])
        p, se = (self.counts.hits[:, 0] > 0).astype(float), np.zeros(len(self))
        p[rows], se[rows] = (column[:, 0] for column in z.upper_tail())
        return p, se

    def _selected(self, select: str) -> tuple[Estimates, Ints]:
        """The estimates that `select` means, and the model that each row names."""
        if select not in ("average", "best"):
            if select not in (*self.fit.models, *self.fit.omitted):
                options = listing(("average", "best", *self.fit.models), 20)
                raise unexpected("select", f"one of {options}", select)
            position = self.fit._position(select)
            return self.by_model[position], np.full(len(self), position)
        best = self.fit._best()
        if select == "average":
            return self.average, best
        arrays = (np.stack([getattr(e, f.name) for e in self.by_model]) for f in fields(Estimates))
        return Estimates(*(array[best, np.arange(len(self))] for array in arrays)), best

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
        return Table(title, frame, pvalues, resolution, self.fit._notes())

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
            (*design.warnings, *fit._cautions("degenerate", "unreliable", "unconverged", "poor")),
            (fit._table(), self.counts._table()),
            tuple(pictures),
        )


def sbpval(summary: Summary, select: str = "average", *, sd: bool = False) -> pd.DataFrame:
    """The p-values of a summary, with their standard errors if `sd`.

    `select` is "average", "best", "all" or a model's name.
    """
    if not isinstance(summary, Summary):
        raise unexpected("summary", "a result of fit.summary()", type(summary).__name__)
    return summary.to_frame(select).filter(regex=r"^(se\.)?s?k\." if sd else r"^s?k\.")


def _and(items: Iterable[object]) -> str:
    *others, last = [str(item) for item in items] or ["no"]
    return f"{', '.join(others)} and {last}" if others else last

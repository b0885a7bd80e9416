"""Checking fits, summaries and confidence limits against R, and which optimum is the better."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import Bools, Floats
from pyscaleboot.core.errors import InputError
from pyscaleboot.fitting import status
from pyscaleboot.fitting.fit import Fit, ModelFit
from pyscaleboot.fitting.likelihood import Objective, saturated_objective
from pyscaleboot.fitting.sbfit import fit_counts
from pyscaleboot.fitting.summary import Estimates, Summary
from pyscaleboot.models.jet import variables
from pyscaleboot.models.names import is_builtin
from pyscaleboot.models.observations import Observations
from pyscaleboot.r.check.comparison import Check, job_of, side_by_side
from pyscaleboot.r.format.node import Node, logicals, record, strings
from pyscaleboot.r.objects.counts import write_proportions
from pyscaleboot.r.objects.mapping import from_node

PVALUE = 1e-5
ROUGH_PVALUE = 1e-4  # where R's optimiser or its numerical derivatives are less exact
STANDARD_ERROR = 1e-4
_OBJECTIVE = 1e-3
_SAME_OPTIMUM = 1e-7  # closer objectives than this differ by rounding and stopping rules only
_R_SMALLEST = 1e-10  # below this probability, R continues the logarithm as a straight line


class FitCheck(Check):
    step, packages = "summary", ("scaleboot",)

    def __init__(self, given: Fit | Summary, stored: bool) -> None:
        fit = given if isinstance(given, Fit) else given.fit
        if own := [model for model in fit.models if not is_builtin(model)]:
            raise InputError(f"R does not have the model {own[0]!r}, so it cannot check this fit")
        self.by_model = isinstance(given, Summary)
        self.given = given if isinstance(given, Summary) else fit.summary(k=(1, 2, 3))
        self.refit = fit_counts(fit.counts, fit.models, fit.penalty)
        self.settings = _settings_of(self.given)
        self.ours = self.refit.summary(**self.settings) if stored else self.given
        if not fit.penalty:
            self.notes = ("The fit has no penalty, so both sides leave it out.",)

    def job(self) -> Node:
        return record(summary_job(self.ours.fit, **self.settings))

    def against_answer(self, answer: Node) -> pd.DataFrame:
        return compare_summaries(from_node(answer), self.ours, self.refit, self.by_model)

    def against_stored(self) -> pd.DataFrame:
        return compare_summaries(self.given, self.ours, self.refit, self.by_model)


class LimitsCheck(Check):
    """R's `sbconf` does not run in scaleboot 1.0-1, so R computes the p-value at each limit."""

    step, packages = "summary", ("scaleboot",)

    def __init__(self, given: Any, stored: bool) -> None:
        from pyscaleboot.intervals.sbconf import find_limits
        from pyscaleboot.intervals.search import SortedReplicates

        self.given = self.ours = given
        self.settings = {"k": (given.k,), "sk": (given.k,), "s": given.s, "sp": given.sp}
        if stored:
            arguments = (given.probs, given.model, given.k, given.s, given.sp, given.fit.models)
            self.ours = find_limits(given.replicates, *arguments)
        self.found = np.isfinite(self.ours.limit)
        if not self.found.any():
            raise InputError("no limit was found, so there is nothing to compare")
        models = [given.model] if given.model in given.fit.models else list(given.fit.models)
        if own := [model for model in models if not is_builtin(model)]:
            raise InputError(f"R does not have the model {own[0]!r}, so it cannot check the limits")
        counts = SortedReplicates(given.replicates).counts(self.ours.limit[self.found])
        self.at_limits = fit_counts(counts, models)
        self.names = np.array([f"{prob:g}" for prob in given.probs], dtype=object)

    def job(self) -> Node:
        return record(summary_job(self.at_limits, **self.settings, hypothesis="auto", type=1.0))

    def against_answer(self, answer: Node) -> pd.DataFrame:
        frame, column = from_node(answer).to_frame(self.given.model), f"k.{self.given.k}"
        tolerance = np.maximum(0.5 * frame[f"se.{column}"].to_numpy(), 1e-4)
        probs, names = self.ours.probs[self.found], self.names[self.found]
        return side_by_side(names, "p-value at the limit", frame[column], probs, tolerance)

    def against_stored(self) -> pd.DataFrame:
        """R stops searching within 0.01 in z or half a standard error."""
        replicates = self.given.replicates
        spread = replicates.values[np.abs(np.log(replicates.sa)).argmin()].std()
        tolerance = 0.5 * self.ours.se + 0.01 * spread
        return side_by_side(self.names, "limit", self.given.limit, self.ours.limit, tolerance)


def summary_job(fit: Fit, **settings: Any) -> dict[str, Node]:
    """The counts and models of `fit`, with the arguments of `Fit.summary`."""
    values = {name: list(x) if isinstance(x, tuple) else x for name, x in settings.items()}
    models = {"models": strings(fit.models), "penalty": logicals(fit.penalty)}
    return job_of(values) | models | write_proportions(fit.counts)


def _settings_of(summary: Summary) -> dict[str, Any]:
    """The arguments of `Fit.summary` that give `summary`."""
    if not summary.k or not summary.sk:
        raise InputError("R's summaries need at least one k and one sk")
    fitted = ~status.degenerate(summary.counts)
    null, hypothesis = summary.null[fitted], "auto"
    if (null != (summary.average.tangent[fitted, 0] > 0)).any() and len(set(null)) == 1:
        hypothesis = "null" if null[0] else "alternative"
    orders = {"k": summary.k, "sk": summary.sk, "s": summary.s, "sp": summary.sp}
    return orders | {"hypothesis": hypothesis, "type": summary.lambda_}


class Verdict(NamedTuple):
    """For one model, per hypothesis: which optimum is better, and whether that explains all."""

    note: Any
    excused: Bools


def compare_summaries(r: Summary, ours: Summary, refit: Fit, by_model: bool) -> pd.DataFrame:
    """`refit` is a fresh fit, which tells an optimum of ours from an altered number."""
    names, fitted = np.array(ours.fit.names, dtype=object), ~status.degenerate(ours.counts)
    shared = [model for model in r.fit.models if model in ours.fit.models]
    parts, decisive = [], np.full(len(names), "", dtype=object)
    for model in shared:
        i, j = r.fit.models.index(model), ours.fit.models.index(model)
        verdict = _judge(r.fit.fits[i], ours.fit.fits[j], refit)
        weighty = np.maximum(r.weights[:, i], ours.weights[:, j]) > 0
        decisive = np.where(weighty & (decisive == ""), verdict.note, decisive)
        numbers = [*_of_model(r.fit.fits[i], ours.fit.fits[j])]
        if by_model:
            numbers += _of_estimates(r.by_model[i], ours.by_model[j], ours, ROUGH_PVALUE)
        for what, theirs, mine, allowed in numbers:
            rows = side_by_side(names, f"{model} {what}", theirs, mine, allowed, *verdict)
            parts.append(rows[fitted])
    rough = [not model.startswith(("poly", "sing")) or model == "poly.1" for model in r.fit.models]
    tolerance = np.where(r.weights[:, rough].any(axis=1), ROUGH_PVALUE, PVALUE)
    averages = [*_of_estimates(r.average, ours.average, ours, tolerance)]
    averages.append(("null", r.null | ~fitted, ours.null | ~fitted, 0))
    for model in dict.fromkeys(r.fit.models + ours.fit.models):
        averages.append((f"{model} weight", _weight(r, model), _weight(ours, model), 1e-3))
    for what, theirs, mine, allowed in averages:
        parts.append(side_by_side(names, what, theirs, mine, allowed, decisive))
    return pd.concat(parts)


def _weight(summary: Summary, model: str) -> Any:
    """Nothing is weighed where nothing was fitted."""
    models, fitted = summary.fit.models, ~status.degenerate(summary.counts)
    return fitted * summary.weights[:, models.index(model)] if model in models else 0


def _of_model(r: ModelFit, ours: ModelFit) -> Iterator[tuple[Any, ...]]:
    se = np.fmax(r.se, ours.se)
    for j in range(r.beta.shape[1]):
        yield f"beta{j}", r.beta[:, j], ours.beta[:, j], 1e-4 + 1e-3 * se[:, j]
    for j in range(r.beta.shape[1]):
        yield f"se.beta{j}", r.se[:, j], ours.se[:, j], 1e-5 + 1e-2 * se[:, j]
    yield "objective", r.objective, ours.objective, _OBJECTIVE
    yield "rss", r.rss, ours.rss, 2 * _OBJECTIVE
    yield "df", r.df, ours.df, 0
    yield "pfit", r.pfit, ours.pfit, 1e-4
    yield "aic", r.aic, ours.aic, 2 * _OBJECTIVE


def _of_estimates(
    r: Estimates, ours: Estimates, summary: Summary, tolerance: Any
) -> Iterator[tuple[Any, ...]]:
    groups = [
        ("k", summary.k, "pv", tolerance),
        ("sk", summary.sk, "spv", tolerance),
        ("se.k", summary.k, "pe", STANDARD_ERROR),
        ("se.sk", summary.sk, "spe", STANDARD_ERROR),
    ]
    for prefix, orders, field, allowed in groups:
        for j, k in enumerate(orders):
            yield f"{prefix}.{k}", getattr(r, field)[:, j], getattr(ours, field)[:, j], allowed
    for j, name in enumerate(("distance", "curvature")):
        se = r.tangent_se[:, j]
        yield name, r.tangent[:, j], ours.tangent[:, j], 1e-4 + 1e-3 * se
        yield f"se.{name}", se, ours.tangent_se[:, j], 1e-4 + 1e-2 * se


def _judge(r: ModelFit, ours: ModelFit, refit: Fit) -> Verdict:
    """Put both sets of coefficients into the exact objective."""
    rows = np.flatnonzero(~status.degenerate(refit.counts))
    data = Observations.of(refit.counts, rows)
    note, excused = np.full(len(refit), "", dtype=object), np.zeros(len(refit), dtype=bool)
    if not len(rows) or r.name not in refit.models:
        return Verdict(note, excused)
    fresh = refit.fits[refit.models.index(r.name)]
    with np.errstate(all="ignore"):
        theirs, as_in_r = _objectives(r, data, rows, refit.penalty)
        mine = _objectives(ours, data, rows, refit.penalty)[0]
    gain = theirs - mine
    rss = 2 * (as_in_r - saturated_objective(data))
    as_r_left_it = _same(r.objective[rows], as_in_r) & _same(r.rss[rows], rss)
    as_r_left_it &= _same(r.aic[rows], rss - 2 * r.df)
    as_we_left_it = np.ones(len(rows), dtype=bool)
    for field in ("beta", "cov", "objective", "rss", "pfit", "aic"):
        same = _same(getattr(ours, field)[rows], getattr(fresh, field)[rows])
        as_we_left_it &= same.reshape(len(rows), -1).all(axis=1)
    is_better = (gain > _SAME_OPTIMUM) | (~_same(theirs, as_in_r) & (gain > -_SAME_OPTIMUM))
    excused[rows] = is_better & as_r_left_it & as_we_left_it
    for place in np.flatnonzero(np.abs(gain) > _SAME_OPTIMUM):
        side = "our" if gain[place] > 0 else "R's"
        note[rows[place]] = (
            f"{side} optimum of {r.name} is better: its objective is {abs(gain[place]):.2g} lower"
        )
    note[excused & (note == "")] = f"R approximates log-probabilities below {_R_SMALLEST:g}"
    return Verdict(note, excused)


def _objectives(fit: ModelFit, data: Observations, rows: Any, penalty: bool) -> tuple[Floats, ...]:
    """The objective at the coefficients of `fit`: exactly, and as R computes it."""
    beta = fit.beta[rows]
    exact = Objective(fit.model, data, penalty)(beta, np.arange(len(rows)))[0]
    log_p = np.array([outcome.log_p for outcome in fit.model.link(variables(beta), data).outcomes])
    line = np.log(_R_SMALLEST) + np.exp(log_p) / _R_SMALLEST - 1
    relief = np.where(log_p < np.log(_R_SMALLEST), line - log_p, 0)
    return exact, exact - (data.outcomes * relief).sum(axis=(0, 2))


def _same(first: Floats, second: Floats) -> Bools:
    return np.isclose(first, second, rtol=1e-9, atol=1e-5, equal_nan=True)

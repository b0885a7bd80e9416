"""`Summary` and R's classes `summary.scaleboot` and `summary.scalebootv`."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from pyscaleboot.core.arguments import Floats
from pyscaleboot.core.errors import InputError
from pyscaleboot.fitting import status
from pyscaleboot.fitting.pvalues import chisq_pvalues
from pyscaleboot.fitting.summary import Estimates, Summary
from pyscaleboot.models.sphere import Sphe
from pyscaleboot.r.format.node import NULL, Node, doubles, integers, record, sequence, strings
from pyscaleboot.r.objects.fits import collect, hypotheses_of, read_fit, write_hypotheses
from pyscaleboot.r.objects.frames import write_values
from pyscaleboot.r.objects.originals import keep

_PVALUES = ("pv", "pe", "spv", "spe")
_TANGENT = ("beta0", "beta1")
_HEADS = {"average": "Akaike Weights Averaging", "best": "the Best Model"}


def read_summary(node: Node) -> Summary:
    """R's numbers. What a release before 1.0 did not store is computed from its coefficients."""
    hypotheses, fit = hypotheses_of(node), read_fit(node)
    settings = hypotheses[0]["parex"]
    summarised = (h["pv"].attribute("dimnames").elements()[0] for h in hypotheses if h.get("pv"))
    summary = fit.summary(
        settings["k"].floats(),
        settings["sk"].floats() if "sk" in settings.names else None,
        settings["s"].number(),
        settings["sp"].number(),
        type=settings["lambda"].number() if settings.get("lambda") else 1,
        models=next(summarised, NULL).labels() or None,
    )
    models = summary.fit.models
    average, *by_model = (
        {field.name: getattr(estimates, field.name).copy() for field in fields(Estimates)}
        for estimates in (summary.average, *summary.by_model)
    )
    null, weights = summary.null.copy(), summary.weights.copy()
    for row, hypothesis in enumerate(hypotheses):
        if kind := "".join(hypothesis.get("hypothesis").labels()):
            null[row] = kind == "null"
        _read_estimates(average, row, hypothesis.get("average"))
        if not hypothesis.get("pv"):
            continue
        if stored := hypothesis.get("average").get("w"):
            by_name = dict(zip(stored.names, stored.floats(), strict=True))
            weights[row] = [by_name.get(model, 0) for model in models]
        for key in _PVALUES:
            if table := hypothesis.get(key):
                for arrays, values in zip(by_model, table.floats(), strict=True):
                    arrays[key][row] = values
        for model, arrays in zip(models, by_model, strict=True):
            _read_tangent(arrays, row, hypothesis.get("betapar").get(model))
    return replace(
        summary,
        null=null,
        weights=weights,
        average=Estimates(**average),
        by_model=tuple(Estimates(**arrays) for arrays in by_model),
        r_extras=keep(node),
    )


def _read_estimates(arrays: dict[str, Floats], row: int, stored: Node) -> None:
    for key in _PVALUES:
        if stored.get(key):
            arrays[key][row] = stored[key].floats()
    _read_tangent(arrays, row, stored.get("betapar"))


def _read_tangent(arrays: dict[str, Floats], row: int, stored: Node) -> None:
    if stored:
        arrays["tangent"][row] = stored["par"].floats()
        arrays["tangent_se"][row] = np.sqrt(np.abs(np.diag(stored["var"].floats())))


def write_summary(summary: Summary, original: Node) -> Node:
    if not summary.k or not summary.sk:
        raise InputError("R's summaries need at least one k and one sk")
    fit, writer = summary.fit, _SummaryWriter(summary)
    hypotheses = [
        record(parts | writer.components(row), "summary.scaleboot", "scaleboot")
        for row, parts in enumerate(write_hypotheses(fit, original))
    ]
    whole = len(original) == len(fit) and "scalebootv" in original.classes
    classes = original.classes if whole else ["summary.scalebootv", "scalebootv"]
    node = collect(fit, hypotheses, original, classes)
    if "scalebootv" not in node.classes:
        return node
    head = "".join(original.attribute("table").get("head").labels())
    return node.with_attributes(
        {
            "pvalues": strings(writer.unselective),
            "spvalues": strings(writer.selective),
            "lambda": doubles(summary.lambda_),
            "table": writer.table(hypotheses, "best" if _HEADS["best"] in head else "average"),
        }
    )


class _SummaryWriter:
    def __init__(self, summary: Summary) -> None:
        self.summary = summary
        self.unselective = [f"k.{k}" for k in summary.k]
        self.selective = [f"sk.{k}" for k in summary.sk]
        self.labels = dict(
            zip(_PVALUES, [self.unselective] * 2 + [self.selective] * 2, strict=True)
        )
        self.degenerate, self.best = status.degenerate(summary.counts), summary.fit._best()
        # The χ² p-value is computed on demand here, so one that R stored is left to R.
        wanted = Sphe.name in summary.fit.models and not summary.r_extras
        self.chisq = chisq_pvalues(summary.fit) if wanted else None
        self.settings = record(
            {
                "k": integers(summary.k, self.unselective),
                "sk": integers(summary.sk, self.selective),
                "s": doubles(summary.s),
                "sp": doubles(summary.sp),
                "lambda": doubles(summary.lambda_),
            }
        )

    def components(self, row: int) -> dict[str, Node]:
        """What `summary` adds to one hypothesis's `scaleboot` object."""
        summary, models = self.summary, np.array(self.summary.fit.models)
        average = self._estimates(summary.average, row)
        if self.degenerate[row]:
            raw = strings("raw")
            return {
                "parex": self.settings,
                "best": record({"model": raw, "aic": doubles(0), **average}),
                "average": record({"model": raw, "w": doubles([1], ["raw"]), **average}),
                "hypothesis": strings(""),
            }
        best, weights = self.best[row], summary.weights[row]
        chosen = {"model": strings(models[best]), "aic": doubles(summary.fit.fits[best].aic[row])}
        tangents = (_tangent(estimates, row) for estimates in summary.by_model)
        parts = {
            "parex": self.settings,
            **{
                key: doubles([getattr(e, key)[row] for e in summary.by_model], models, labels)
                for key, labels in self.labels.items()
            },
            "betapar": record(dict(zip(models, tangents, strict=True))),
            "best": record(chosen | self._estimates(summary.by_model[best], row)),
            "average": record({"w": doubles(weights[weights > 0], models[weights > 0]), **average}),
            "hypothesis": strings("null" if summary.null[row] else "alternative"),
        }
        if self.chisq is not None:
            pv, pe = (doubles(values[row]) for values in self.chisq)
            parts["chisq"] = record({"pv": pv, "pe": pe})
        return parts

    def table(self, hypotheses: list[Node], select: str) -> Node:
        """What R prints for several hypotheses, and the same as numbers."""
        names, columns = (
            self.summary.fit.names,
            ["raw", *self.unselective, *self.selective, *_TANGENT],
        )
        estimates, fitted = self.summary._selected(select)[0], ~self.degenerate[:, None]
        raw = np.array([[h["raw"][key].number() for key in ("pv", "pe")] for h in hypotheses])
        value = np.hstack([raw[:, :1], estimates.pv, estimates.spv, estimates.tangent])
        error = np.hstack([raw[:, 1:], estimates.pe, estimates.spe, estimates.tangent_se])
        value[:, -2:] = np.where(fitted, value[:, -2:], np.nan)
        percent = np.r_[[100] * (len(columns) - 2), 1, 1]
        pairs = zip((value * percent).T, (error * percent).T, strict=True)
        cells = {column: _cells(*pair) for column, pair in zip(columns, pairs, strict=True)}
        cells["hypothesis"] = [h["hypothesis"].text() for h in hypotheses]
        cells["model"] = _padded([h["best"]["model"].text() for h in hypotheses], str.ljust)
        if select == "best":
            cells["aic"] = _cells([h["best"]["aic"].number() for h in hypotheses])
        else:
            cells["weight"] = _cells([100 * h["average"]["w"].floats().max() for h in hypotheses])
        kind = {1.0: ",Frequentist", 0.0: ",Bayesian"}.get(self.summary.lambda_, "")
        dimnames = sequence([strings(names), strings(cells)])
        return record(
            {
                "character": write_values(np.array([*cells.values()]).T).with_attributes(
                    {"dimnames": dimnames}
                ),
                "head": strings(f"Corrected P-values by {_HEADS[select]} (percent{kind}):"),
                "value": doubles(value, names, columns),
            }
        )

    def _estimates(self, estimates: Estimates, row: int) -> dict[str, Node]:
        parts = {key: doubles(getattr(estimates, key)[row], self.labels[key]) for key in _PVALUES}
        return parts | {"betapar": NULL if self.degenerate[row] else _tangent(estimates, row)}


def _tangent(estimates: Estimates, row: int) -> Node:
    """A summary holds no covariance of beta0 with beta1, so that is NA."""
    variance = np.where(np.eye(2), estimates.tangent_se[row] ** 2, np.nan)
    return record({"par": doubles(estimates.tangent[row], _TANGENT), "var": doubles(variance)})


def _cells(values: Any, errors: Any = None) -> list[str]:
    cells = _padded(
        [f"{x:.2f}" if np.isfinite(x) else "" for x in np.round(values, 2) + 0.0], str.rjust
    )
    if errors is not None:
        pairs = zip(cells, np.round(errors, 2), strict=True)
        cells = [f"{cell} ({error:.2f})" if cell.strip() else "" for cell, error in pairs]
    return _padded(cells, str.ljust)


def _padded(cells: list[str], justify: Any) -> list[str]:
    width = max(map(len, cells))
    return [justify(cell, width) for cell in cells]

"""`Fit` and R's classes `scaleboot` (one hypothesis) and `scalebootv` (several)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyscaleboot.core.arguments import Floats
from pyscaleboot.core.errors import InputError
from pyscaleboot.core.version import __version__
from pyscaleboot.counts import Counts
from pyscaleboot.fitting import status
from pyscaleboot.fitting.fit import Fit, ModelFit, unfitted_arrays
from pyscaleboot.models.names import DEFAULT_MODELS, is_builtin, model_named
from pyscaleboot.r.format.node import NULL, Node, doubles, integers, logicals, record, strings
from pyscaleboot.r.objects.counts import (
    counts_of,
    is_single,
    read_proportions,
    second_step,
    write_proportions,
)
from pyscaleboot.r.objects.originals import MARK, keep
from pyscaleboot.r.objects.values import carried, carrying

_STATISTICS = {"objective": "value", "rss": "rss", "pfit": "pfit", "aic": "aic"}


def hypotheses_of(node: Node) -> list[Node]:
    return node.elements() if "scalebootv" in node.classes else [node] if node else []


def read_scaleboot(node: Node) -> Fit | Counts:
    """A fit, or the counts of an object that R made with `nofit = TRUE`."""
    if not hypotheses_of(node):
        return read_proportions(node.attributes)
    fit = read_fit(node)
    return replace(fit, r_extras=keep(node)) if fit.fits else fit.counts


def read_fit(node: Node) -> Fit:
    hypotheses, more = hypotheses_of(node), carried(node)
    if not hypotheses:
        raise InputError("it holds no fits. R made it with nofit = TRUE")
    first = hypotheses[0]
    for key in ("sa", "nb"):
        if not all(np.array_equal(h[key].floats(), first[key].floats()) for h in hypotheses):
            raise InputError(f"its hypotheses differ in {key}")
    counts = counts_of(
        np.array([h["bp"].floats().ravel() for h in hypotheses]),
        first,
        node.names if "scalebootv" in node.classes else [],
        np.array([h["bpm"].floats() for h in hypotheses]) if first.get("bpm") else None,
        more.get("runs", ()),
    )
    fitted = [dict(h.get("fi").items()) for h in hypotheses]
    models = next((list(fi) for fi in fitted if fi), None)
    if models is None and status.degenerate(counts).all():
        models = node.attribute("models").labels() or more.get("models", DEFAULT_MODELS)
    fits = tuple(_read_model(name, counts, fitted) for name in models or ())
    weights = [model.get("omg").floats() for fi in fitted for model in fi.values()]
    penalty = any(map(np.any, weights)) if weights else more.get("penalty", True)
    return Fit(counts, fits, penalty, more.get("omitted", {}))


def _read_model(name: str, counts: Counts, fitted: Sequence[dict[str, Node]]) -> ModelFit:
    rows = np.flatnonzero(~status.degenerate(counts)).tolist()
    if missing := [counts.names[row] for row in rows if name not in fitted[row]]:
        raise InputError(f"hypothesis {missing[0]!r} has no fit of {name}")
    if len(rows):
        size, df = len(fitted[rows[0]][name]["par"]), int(fitted[rows[0]][name]["df"].number())
    else:
        size = model_named(name).size
        df = len(counts.sa) * (1 if counts.two_step is None else 3) - size
    if is_builtin(name) and size != model_named(name).size:
        raise InputError(f"its {name} has {size} coefficients")
    arrays = unfitted_arrays(counts, size, df)
    for row in rows:
        model = fitted[row][name]
        mag, var, code = model["mag"].floats(), model.get("var"), model.get("convergence")
        arrays["beta"][row] = model["par"].floats() * mag
        arrays["cov"][row] = var.floats() * np.outer(mag, mag) if var else np.nan
        arrays["free"][row] = model["mask"].floats() != 0
        arrays["converged"][row] = bool(var) and not code.floats().any()
        for ours, theirs in _STATISTICS.items():
            arrays[ours][row] = model[theirs].number()
    return ModelFit(name, df=df, **arrays)


def write_fit(fit: Fit, original: Node, classes: Sequence[str] = ("scalebootv",)) -> Node:
    hypotheses = [record(parts, "scaleboot") for parts in write_hypotheses(fit, original)]
    return collect(fit, hypotheses, original, classes)


def collect(fit: Fit, hypotheses: list[Node], original: Node, classes: Sequence[str]) -> Node:
    """The object that holds these hypotheses: a list of class `classes`, or the only one."""
    more: dict[str, object] = {"runs": fit.counts.runs, "omitted": dict(fit.omitted)}
    if not original:
        more |= {"models": fit.models, "penalty": fit.penalty}  # which degenerate counts would lose
    if "scalebootv" not in original.classes and is_single(fit.counts) and "relltest" not in classes:
        return carrying(hypotheses[0], more, is_ours=not original)
    if not original:  # R's `[` drops the attributes of the whole, but not those of the parts
        mark = {MARK: record({"version": strings(__version__)})}
        hypotheses = [hypothesis.with_attributes(mark) for hypothesis in hypotheses]
    node = record(dict(zip(fit.names, hypotheses, strict=True)), *classes)
    node = node.with_attributes({"models": strings(fit.models), **write_proportions(fit.counts)})
    return carrying(node, more, is_ours=not original)


def write_hypotheses(fit: Fit, original: Node) -> list[dict[str, Node]]:
    """The components of each hypothesis's `scaleboot` object."""
    counts = fit.counts
    earlier = next((fi for h in hypotheses_of(original) if (fi := h.get("fi"))), NULL)
    settings = [_settings(model, fit.penalty, earlier.get(model.name)) for model in fit.fits]
    design = {"nb": doubles(counts.nb), "sa": doubles(counts.sa)}
    bpms, degenerate = second_step(counts), status.degenerate(counts)
    nearest = np.abs(counts.sa - 1).argmin()
    hypotheses = []
    for row, bp in enumerate(counts.bp):
        p, nb = bp[nearest], counts.nb[nearest]
        raw = {"pv": p, "pe": standard_error(p, nb), "nb": nb, "s": counts.sa[nearest]}
        parts = {"bp": doubles(bp), **design, "raw": record({k: doubles(raw[k]) for k in raw})}
        if bpms is not None and counts.two_step is not None:
            parts |= {"bpm": doubles(bpms[row]), "sam": doubles(counts.two_step.sam)}
        if not degenerate[row]:
            pairs = zip(fit.fits, settings, strict=True)
            parts["fi"] = record({m.name: _write_model(m, row, shared) for m, shared in pairs})
        hypotheses.append(parts)
    return hypotheses


def standard_error(proportion: Floats, nb: float) -> Floats:
    return np.sqrt(proportion * (1 - proportion) / nb)


def _write_model(model: ModelFit, row: int, settings: dict[str, Node]) -> Node:
    mag = settings["mag"].value
    parts = {
        "par": doubles(model.beta[row] / mag, [f"beta{j}" for j in range(len(mag))]),
        "mask": logicals(model.free[row]),
        "var": doubles(model.cov[row] / np.outer(mag, mag)),
        **settings,
        **{theirs: doubles(getattr(model, ours)[row]) for ours, theirs in _STATISTICS.items()},
    }
    if model.converged[row]:
        del parts["convergence"]
    return record(parts)


def _settings(model: ModelFit, penalty: bool, earlier: Node) -> dict[str, Node]:
    """What is the same for every hypothesis. Settings that R chose stay R's."""
    family = model.name.rpartition(".")[0] or model.name
    settings = {"model": strings(family), "df": integers(model.df)}
    if earlier:  # and so does R's own code for a failure to converge
        return {"mag": doubles(earlier["mag"].floats()), "convergence": NULL, **settings}
    size = model.beta.shape[1]
    known = is_builtin(model.name) or model.own_model is not None
    coefficients = model.model.coefficients if known else ()
    return {
        "mag": doubles(_magnifications(family, size) if is_builtin(model.name) else np.ones(size)),
        "omg": doubles([c.weight * penalty for c in coefficients]),
        "trg": doubles([c.target for c in coefficients]),
        "convergence": integers(1),
        **settings,
    }


def _magnifications(family: str, size: int) -> list[float]:
    """R's default units of `par`, on which the steps of its numerical derivatives depend."""
    if family == "sphe":
        return [1, 1, 0.01]
    last = [0.1] if family.startswith("si") else []
    last += {"1": [1.0], "2": [1.0, 0.1], "m": [0.1]}.get(family[-1], [])
    return [*([1, 0.1, 0.01] + [0.001] * size)[: size - len(last)], *last]

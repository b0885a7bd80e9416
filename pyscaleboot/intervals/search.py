"""Finding the thresholds at which the corrected p-value meets given probabilities.

A coarse curve over the whole informative range brackets each limit and shows whether it is
well defined. The brackets then shrink together, many thresholds to each call of the fitter.
Thresholds are always replicates, so limits follow any increasing map of the statistic.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.counts import Counts
from pyscaleboot.fitting.fit import Fit, stacked
from pyscaleboot.fitting.summary import selected
from pyscaleboot.models.links import normal_density
from pyscaleboot.replicates import Replicates

GRID_POINTS = 31
POINTS_PER_STEP = 31
TOLERANCE = 0.1  # standard errors of z across a finished bracket
FEW = 5  # a scale is informative with this many replicates on each side of a threshold
LEAST_SCALES = 3
SLOPE_SPAN = 0.25  # in z, to each side of a limit
FLAT = 2  # times the distance that the span takes on the other side
CLEARLY = 3  # standard errors beyond which a reversal is not noise
COARSE_STEP = 0.1  # in z: ties that make larger steps mark a discrete statistic
ROUNDING = 1e-12  # relative difference below which replicates are tied
SELECTIONS = {"average": "the AIC average of {}", "best": "the best of {} by AIC"}


@dataclass(frozen=True)
class Curve:
    """Each array has one value per threshold."""

    thresholds: Floats
    z: Floats  # Φ⁻¹ of the p-value, so it rises with the threshold
    se: Floats  # of z
    pfit: Floats

    def __getitem__(self, key: Any) -> "Curve":
        return Curve(self.thresholds[key], self.z[key], self.se[key], self.pfit[key])

    def __len__(self) -> int:
        return len(self.thresholds)

    def between(self, ends: "Curve") -> "Curve":
        """These points with the first of `ends` before them, and the second after."""
        pairs = zip(vars(self).values(), vars(ends).values(), strict=True)
        return Curve(*(np.concatenate([end[:1], inner, end[1:]]) for inner, end in pairs))


@dataclass(frozen=True)
class Correction:
    """Which corrected p-value is inverted."""

    model: str  # a model's name, "average" or "best"
    k: int
    s: float
    sp: float

    def curve(self, thresholds: Floats, fit: Fit) -> Curve:
        summary = fit.summary(k=self.k, s=self.s, sp=self.sp)
        known = self.model in ("average", *fit.models)  # R's stored fits may lack the model
        estimates, chosen = selected(summary, self.model if known else "best")
        pvalue, se = estimates.pv[:, 0], estimates.pe[:, 0]
        z = ndtri(np.clip(pvalue, 1e-16, 1 - 1e-16))
        pfit = stacked(fit, "pfit")[np.arange(len(fit)), chosen]
        return Curve(thresholds, z, se / normal_density(z), pfit)


@dataclass(frozen=True)
class Limit:
    value: float = np.nan
    se: float = np.nan
    pfit: float = np.nan
    status: str = "ok"
    reason: str = ""


class SortedReplicates:
    """One statistic's replicates, ready to be counted below any threshold."""

    def __init__(self, replicates: Replicates) -> None:
        self.by_scale = [np.sort(values, axis=None) for values in replicates.values]
        self.nb, self.sa = replicates.nb, replicates.sa
        pooled = np.sort(np.concatenate(self.by_scale))
        self.pooled = pooled[np.isfinite(pooled)]
        self.least_scales = min(LEAST_SCALES, len(self.sa))

    def hits(self, thresholds: Floats) -> Ints:
        return np.column_stack([x.searchsorted(thresholds, "right") for x in self.by_scale])

    def counts(self, thresholds: Floats) -> Counts:
        return Counts(self.hits(thresholds), self.nb, self.sa)

    def informative_scales(self, thresholds: Floats) -> Ints:
        hits = self.hits(thresholds)
        return (np.minimum(hits, self.nb - hits) >= FEW).sum(axis=1)

    def centre(self) -> float:
        values = self.by_scale[np.abs(np.log(self.sa)).argmin()]
        return float(values[len(values) // 2])

    def is_constant(self) -> bool:
        return all(np.isclose(x[0], x[-1], rtol=ROUNDING, atol=0) for x in self.by_scale)

    def grid(self) -> Floats:
        """Thresholds over the informative range, evenly spaced in pooled normal scores."""
        large = [x for x in self.by_scale if len(x) >= 2 * FEW]
        size = len(self.pooled)
        ends = np.array([0, size - 1])
        if len(large) >= self.least_scales:
            low = sorted(x[FEW - 1] for x in large)[self.least_scales - 1]
            high = sorted(x[-FEW - 1] for x in large)[-self.least_scales]
            ends = np.minimum(self.pooled.searchsorted([low, high]), size - 1)
        first, last = ndtri((ends + 0.5) / size)
        scores = np.linspace(first, last, GRID_POINTS)
        return np.unique(self.pooled[(ndtr(scores) * size).astype(int)])

    def inside(self, low: float, high: float) -> Floats:
        """Evenly spread replicates strictly between two thresholds."""
        values = self.pooled[
            self.pooled.searchsorted(low, "right") : self.pooled.searchsorted(high)
        ]
        places = np.arange(1, POINTS_PER_STEP + 1) * len(values) // (POINTS_PER_STEP + 1)
        return np.unique(values[places]) if len(values) else values

    def is_discrete_at(self, threshold: float) -> bool:
        """Whether, at most scales, ties beside the threshold make z move in coarse steps."""
        steps = []
        for x in self.by_scale:
            place = x.searchsorted(threshold, "right")
            if x[0] == x[-1]:
                continue
            neighbours = x[np.clip([place - 1, place], 0, len(x) - 1)]
            slack = ROUNDING * np.abs(np.nan_to_num(neighbours, posinf=0, neginf=0))
            first, last = (
                x.searchsorted(neighbours - slack),
                x.searchsorted(neighbours + slack, "right"),
            )
            ties = np.where(last - first >= FEW, last - first, 0) / len(x)
            step = (ties / normal_density(ndtri((first + last) / (2 * len(x))))).max()
            if step or FEW <= place <= len(x) - FEW:
                steps.append(step)
        return bool(steps) and bool(np.median(steps) > COARSE_STEP)


def search(
    replicates: SortedReplicates, coarse: Curve, probs: Floats, evaluate: Callable[[Floats], Curve]
) -> list[Limit]:
    """The limit for each probability. `evaluate` extends the `coarse` curve to any thresholds."""
    if replicates.is_constant():
        reason = "the statistic does not vary between replicates"
        return [Limit(status="constant", reason=reason)] * len(probs)
    scales = replicates.informative_scales(coarse.thresholds)
    usable = (scales >= replicates.least_scales) & np.isfinite(coarse.z + coarse.se)
    if not usable.any():
        reason = (
            f"no threshold has {FEW} replicates on each side at {replicates.least_scales} scales. "
            "Use more replicates, or scales closer together"
        )
        return [_undetermined(replicates, replicates.centre(), "tail", reason)] * len(probs)
    coarse, trusted = coarse[usable], 2 * scales[usable] > len(replicates.sa)
    targets = ndtri(probs)
    found = [_bracket(replicates, coarse, trusted, target) for target in targets]
    brackets = {row: one for row, one in enumerate(found) if isinstance(one, Curve)}
    brackets = _narrow(replicates, brackets, targets, evaluate)
    return [
        one if isinstance(one, Limit) else _finish(replicates, coarse, brackets[row], targets[row])
        for row, one in enumerate(found)
    ]


def _bracket(
    replicates: SortedReplicates, curve: Curve, trusted: np.ndarray, target: float
) -> Curve | Limit:
    """The two points around the crossing nearest the centre, or why there are none.

    Only `trusted` points, where most scales are informative, can show a reversal: further out
    the models extrapolate from a few scales, and often bend back.
    """
    start = min(int(curve.thresholds.searchsorted(replicates.centre())), len(curve) - 1)
    cell = _crossing(curve.z, target, start)
    if cell is None:
        upwards = curve.z[start] < target
        if turn := _reversal(curve[trusted]):
            reason = f"the corrected p-value never reaches this probability, and {turn}"
            return _undetermined(replicates, curve.thresholds[start], "not monotone", reason)
        end = -1 if upwards else 0
        reason = (
            f"the corrected p-value is still {_probability(curve.z[end])} at "
            f"{curve.thresholds[end]:.6g}, beyond which too few replicates lie. More replicates "
            "or larger scales reach further, unless the parameter's own range ends there"
        )
        return _undetermined(replicates, curve.thresholds[end], "tail", reason)
    side = np.where(np.arange(len(curve)) > cell, 1, -1)
    contrary = trusted & (side * (curve.z - target) < -CLEARLY * curve.se)
    if contrary.any():
        reason = (
            "the corrected p-value meets this probability more than once: it rises through it "
            f"near {curve.thresholds[cell + 1]:.6g}, but is {_probability(curve.z[contrary][0])} "
            f"at {curve.thresholds[contrary][0]:.6g}. Try another model or a smaller k"
        )
        return _undetermined(replicates, curve.thresholds[cell + 1], "not monotone", reason)
    return curve[cell : cell + 2]


def _crossing(z: Floats, target: float, start: int) -> int | None:
    """The first i with z[i] < target ≤ z[i + 1] that a walk from `start` comes to."""
    cells = np.flatnonzero((z[:-1] < target) & (target <= z[1:]))
    cells = cells[cells >= start] if z[start] < target else cells[cells < start][::-1]
    return int(cells[0]) if len(cells) else None


def _reversal(curve: Curve) -> str:
    """Words for the clearest fall of the curve, if it falls by more than noise."""
    noise = CLEARLY * np.hypot.outer(curve.se, curve.se)
    falls = np.triu(np.subtract.outer(curve.z, curve.z) - noise)
    if not (falls > 0).any():
        return ""
    first, second = (
        f"{_probability(float(curve.z[i]))} at {curve.thresholds[i]:.6g}"
        for i in np.unravel_index(falls.argmax(), falls.shape)
    )
    return f"falls from {first} to {second}. Try another model or a smaller k"


def _narrow(
    replicates: SortedReplicates,
    brackets: dict[int, Curve],
    targets: Floats,
    evaluate: Callable[[Floats], Curve],
) -> dict[int, Curve]:
    brackets = dict(brackets)
    while True:
        trials = {
            row: inner
            for row, ends in brackets.items()
            if not ends.z[1] - ends.z[0] <= TOLERANCE * ends.se.min()
            and len(inner := replicates.inside(*ends.thresholds))
        }
        if not trials:
            return brackets
        thresholds = np.unique(np.concatenate(list(trials.values())))
        fine = evaluate(thresholds)
        for row, inner in trials.items():
            curve = fine[thresholds.searchsorted(inner)].between(brackets[row])
            below = curve.z < targets[row]
            cells = np.flatnonzero(below[:-1] & ~below[1:])
            cell = cells[len(cells) // 2]  # noise can make several crossings
            brackets[row] = curve[cell : cell + 2]


def _finish(replicates: SortedReplicates, coarse: Curve, ends: Curve, target: float) -> Limit:
    limit, se_z = Limit(ends.thresholds[1], pfit=ends.pfit[1]), ends.se[1]
    if replicates.is_discrete_at(limit.value):
        reason = (
            "the statistic is discrete here, so the corrected p-value moves in jumps. The limit "
            "is where it jumps past this probability, and has no standard error"
        )
        return replace(limit, pfit=np.nan, status="discrete", reason=reason)
    start, span = int(coarse.thresholds.searchsorted(limit.value)), max(SLOPE_SPAN, 2 * se_z)
    met = np.array([_threshold_at(coarse, target + shift, start) for shift in (-span, span)])
    distances, missed = np.abs(met - limit.value), np.isnan(met)
    # The range may end before the span does. If it goes on and the curve does not, it is flat.
    room = np.abs(coarse.thresholds[[0, -1]] - limit.value)[missed]
    if not missed.all() and (room < FLAT * distances[~missed].max()).all():
        return replace(limit, se=se_z * distances[~missed].mean() / span)
    reason = (
        f"the corrected p-value meets this probability near {limit.value:.6g}, but stays close "
        "to it as far as the replicates reach. Use more replicates"
    )
    return Limit(status="tail", reason=reason)


def _threshold_at(curve: Curve, z: float, start: int) -> float:
    cell = _crossing(curve.z, z, start)
    if cell is None:
        return np.nan
    return float(np.interp(z, curve.z[cell : cell + 2], curve.thresholds[cell : cell + 2]))


def _undetermined(replicates: SortedReplicates, near: float, status: str, reason: str) -> Limit:
    """No limit, for the given cause unless ties near the trouble explain it."""
    if replicates.is_discrete_at(near):
        status = "discrete"
        reason = (
            f"the statistic is discrete: so many replicates tie near {near:.6g} that the "
            "corrected p-value does not rise steadily through this probability"
        )
    return Limit(status=status, reason=reason)


def _probability(z: float) -> str:
    return f"1 − {ndtr(-z):.2g}" if z > 3 else f"{ndtr(z):.3g}"

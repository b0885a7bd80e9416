"""From fitted coefficients to corrected and selective p-values, with delta-method errors."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sized
from dataclasses import dataclass, fields

import numpy as np
from scipy.special import log_ndtr, ndtr

from pyscaleboot.core.arguments import Bools, Floats, choice, number, unexpected, whole_number
from pyscaleboot.core.errors import InputError
from pyscaleboot.fitting import status
from pyscaleboot.fitting.fit import Fit, ModelFit
from pyscaleboot.fitting.summary import Estimates, Summary
from pyscaleboot.models.links import log_density
from pyscaleboot.models.names import lambda_of
from pyscaleboot.models.sphere import Sphe

_MOST_TERMS = 200  # the series of a singular model grows as 2^k
_ROWS_PER_BATCH = 4096


@dataclass(frozen=True)
class Linearised:
    value: Floats  # rows × quantities
    gradient: Floats  # rows × quantities × coefficients
    cov: Floats

    @property
    def se(self) -> Floats:
        return np.sqrt(np.abs(((self.gradient @ self.cov) * self.gradient).sum(axis=2)))

    def upper_tail(self) -> tuple[Floats, Floats]:
        """Φ(−value) and its standard error."""
        return ndtr(-self.value), np.exp(log_density(self.value)) * self.se

    def split(self, *groups: Sized) -> list[Linearised]:
        """Consecutive quantities, as many as each group has items, and then the rest."""
        cuts = np.cumsum([len(group) for group in groups])
        parts = zip(np.split(self.value, cuts, 1), np.split(self.gradient, cuts, 1), strict=True)
        return [Linearised(value, gradient, self.cov) for value, gradient in parts]


def linearise(function: Callable[[Floats], Floats], beta: Floats, cov: Floats) -> Linearised:
    """`function` maps rows × coefficients to rows × quantities."""
    size = beta.shape[1]
    se = np.sqrt(np.abs(np.diagonal(cov, axis1=1, axis2=2)))
    step = np.fmin(0.01 * se, 1e-4)  # high-order coefficients can be tiny
    moves = np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])[:, None, :]
    batches = []
    for first in range(0, max(len(beta), 1), _ROWS_PER_BATCH):
        rows = slice(first, first + _ROWS_PER_BATCH)
        points = beta[rows] + moves * step[rows]
        found = function(points.reshape(-1, size))
        batches.append(found.reshape(*points.shape[:2], found.shape[1]))
    values = np.concatenate(batches, axis=1)
    rise = (values[1 : size + 1] - values[size + 1 :]).transpose(1, 2, 0)
    return Linearised(values[0], rise / np.where(step > 0, 2 * step, 1)[:, None, :], cov)


def summarise(
    fit: Fit,
    k: int | Iterable[int],
    sk: int | Iterable[int] | None,
    s: float,
    sp: float,
    hypothesis: str,
    type: str | float,
) -> Summary:
    """The work of `Fit.summary`."""
    if not fit.fits:
        raise InputError("no model has been fitted to these counts; call sbfit on them first")
    k = checked_terms("k", k)
    sk = k if sk is None else checked_terms("sk", sk)
    s, sp, lambda_ = number("s", s, positive=True), number("sp", sp), lambda_of(type)
    hypothesis = choice("hypothesis", hypothesis, ("auto", "null", "alternative"))
    fitted, weights = ~status.degenerate(fit.counts), fit._weights()
    raw = (fit.counts.hits[:, 0] > 0).astype(float)
    curves = [_Extrapolation.of(model, fitted, k, sk, s, sp, lambda_) for model in fit.fits]
    null = np.full(len(fit), hypothesis == "null")
    if hypothesis == "auto":
        distances = np.stack([curve.tangent.value[:, 0] for curve in curves], axis=1)
        null = raw == 0
        null[fitted] = (weights[fitted] * distances).sum(axis=1) > 0
    by_model = [curve.estimates(null[fitted]) for curve in curves]
    average = _averaged(by_model, weights[fitted])
    average, *by_model = (_with_degenerate_rows(e, fitted, raw) for e in (average, *by_model))
    return Summary(fit, k, sk, s, sp, lambda_, null, tuple(by_model), average, weights)


@dataclass(frozen=True)
class _Extrapolation:
    au: Linearised  # q_k(sp) for each k
    far: Linearised  # q_k(sp) for each sk
    near: Linearised  # q_k(0) for each sk
    tangent: Linearised

    @classmethod
    def of(
        cls,
        fit: ModelFit,
        rows: Bools,
        k: tuple[int, ...],
        sk: tuple[int, ...],
        s: float,
        sp: float,
        lambda_: float,
    ) -> _Extrapolation:
        terms = np.array([*k, *sk, *sk, 2, 2])
        at = np.array([sp] * len(k + sk) + [0.0] * len(sk) + [0.0, 1.0])
        model = fit.model

        def extrapolate(beta: Floats) -> Floats:
            q = model.extrapolate(beta, terms, s, at, lambda_)
            q[:, -1] -= q[:, -2]  # the tangent's slope
            return q

        return cls(*linearise(extrapolate, fit.beta[rows], fit.cov[rows]).split(k, sk, sk))

    def estimates(self, null: Bools) -> Estimates:
        pv, pe = self.au.upper_tail()
        return Estimates(pv, pe, *self._selective(null), self.tangent.value, self.tangent.se)

    def _selective(self, null: Bools) -> tuple[Floats, Floats]:
        """Φ(−z1)/Φ(z0 − z1). An alternative region is one minus that of its complement."""
        sign = np.where(null, 1.0, -1.0)[:, None]
        z0, z1 = sign * self.near.value, sign * self.far.value
        log_top, log_bottom = log_ndtr(-z1), log_ndtr(z0 - z1)
        log_p = np.minimum(log_top - log_bottom, 0)
        top, bottom = _hazard(-z1, log_top), _hazard(z0 - z1, log_bottom)
        gradient = (bottom - top)[..., None] * self.far.gradient
        gradient -= bottom[..., None] * self.near.gradient
        se = np.exp(log_p) * Linearised(log_p, gradient, self.far.cov).se
        return np.where(sign > 0, np.exp(log_p), 0.0 - np.expm1(log_p)), np.where(z0 < 0, 0, se)


def _averaged(by_model: list[Estimates], weights: Floats) -> Estimates:
    """As in R: the mean of the p-values' standard errors, but of the tangent's variances."""

    def mean(quantity: str, power: int) -> Floats:
        values = np.stack([getattr(e, quantity) for e in by_model]) ** power
        shares = weights.T[..., None]
        return (shares * np.where(shares > 0, values, 0)).sum(axis=0) ** (1 / power)

    return Estimates(*(mean(f.name, 2 if f.name == "tangent_se" else 1) for f in fields(Estimates)))


def _hazard(z: Floats, log_cdf: Floats) -> Floats:
    # Far in the tail the two logarithms cancel, and φ/Φ is −z.
    return np.where(z < -1e4, -z, np.exp(np.minimum(log_density(z) - log_cdf, 20)))


def _with_degenerate_rows(fitted: Estimates, rows: Bools, raw: Floats) -> Estimates:
    tangent = np.column_stack([np.where(raw == 0, np.inf, -np.inf), np.zeros(len(raw))])
    fill = {"pv": raw[:, None], "spv": raw[:, None], "tangent": tangent}
    arrays = []
    for field in fields(Estimates):
        values = getattr(fitted, field.name)
        array = np.zeros((len(rows), values.shape[1])) + fill.get(field.name, 0)
        array[rows] = np.minimum(values, 1) if field.name in ("pv", "spv") else values
        arrays.append(array)
    return Estimates(*arrays)


def chisq_pvalues(fit: Fit) -> tuple[Floats, Floats]:
    """The χ² p-value of the fitted ball, and its standard error."""
    sphere = fit.fits[fit._position(Sphe.name)]
    rows = ~status.degenerate(fit.counts)
    z = linearise(Sphe().chisq_z, sphere.beta[rows], sphere.cov[rows])
    p, se = (fit.counts.hits[:, 0] > 0).astype(float), np.zeros(len(fit))
    p[rows], se[rows] = (column[:, 0] for column in z.upper_tail())
    return p, se


def checked_terms(argument: str, value: int | Iterable[int]) -> tuple[int, ...]:
    values = value if isinstance(value, Iterable) else [value]
    orders = tuple(dict.fromkeys(whole_number(argument, order) for order in values))
    if max(orders, default=0) > _MOST_TERMS:
        raise unexpected(argument, f"at most {_MOST_TERMS}", value)
    return orders

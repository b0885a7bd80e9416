"""The regression of multistep bootstrap z-values (Shimodaira 2004, equations 5.2 to 5.6).

The paper's formulas divide by γ1. They are written here in θ = (γ1, γ2/γ1, …, γ6/γ1), where
they are polynomials, so that the fit itself never breaks down near γ1 = 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from pyscaleboot.core.arguments import Floats, Ints

COEFFICIENTS = {1: 2, 2: 3, 3: 6}  # by the number of steps
_COMPLEX_STEP = 1e-30


@dataclass(frozen=True)
class Regression:
    gamma: Floats
    gamma_se: Floats
    z: float
    z_se: float
    rss: float
    converged: bool


def zeta(theta: Floats, sa: Floats) -> Floats:
    """The model's z-value at each row of `sa`. The length of θ's last axis picks the model."""
    a, b, c = np.pad(sa, ((0, 0), (0, 3 - sa.shape[1]))).T
    total = a + b + c
    s2 = (a * b + b * c + c * a) / total**2
    s3 = (a * b * c + b**2 * c + a**2 * (b + c)) / total**3
    s4 = a * b * c / total**3
    g, t2, t3, t4, t5, t6 = (column[..., None] for column in _columns(theta))
    square = g * (t3 * s2) ** 2 if theta.shape[-1] == 6 else 0
    third = t5 * s3 + t6 * s4
    distance = g * (1 + g * (t3 * s2 + 4 * square + third))
    curvature = t2 + (t3 + t4) * s2 + 7 * square + 3 * third
    return distance / np.sqrt(total) - curvature * np.sqrt(total)


def corrected_z(theta: Floats) -> Floats:
    g, t2, t3, t4, t5, t6 = _columns(theta)
    square = g * t3**2 if theta.shape[-1] == 6 else 0
    return g * (1 + g * (t3 + 4 * square + t6)) + t2 + square / 2 + t4 + t5


def gammas(theta: Floats) -> Floats:
    return np.concatenate([theta[..., :1], theta[..., :1] * theta[..., 1:]], axis=-1)


def identifies(sa: Floats, steps: int) -> bool:
    """Whether the rows of `sa` can tell all the model's coefficients apart."""
    generic = np.array([1.3, 0.1, 0.11, 0.02, 0.03, 0.04])[: COEFFICIENTS[steps]]
    if len(sa) < len(generic):
        return False
    jacobian = zeta(_nudged(generic), sa).imag
    return bool(np.linalg.matrix_rank(jacobian, rtol=1e-9) == len(generic))


def informative(bp: Floats) -> np.ndarray:
    """Rows whose proportion has a finite z-value."""
    return (bp > 0) & (bp < 1)


def z_and_error(bp: Floats, nb: Ints) -> tuple[Floats, Floats]:
    """The z-values of proportions, and their binomial standard errors."""
    z = -ndtri(bp)
    return z, np.exp((np.log(2 * np.pi * bp * (1 - bp) / nb) + z**2) / 2)


def regress(bp: Floats, nb: Ints, sa: Floats, steps: int, ridge: float) -> Regression:
    """Weighted least squares, with `ridge`·(γ3² + … + γ6²) added per replicate of a row."""
    from scipy.optimize import least_squares

    used = informative(bp)
    z, error = z_and_error(bp[used], nb[used])
    penalty = np.sqrt(ridge * nb.mean())

    def residuals(theta: Floats) -> Floats:
        misfit = (zeta(theta, sa[used]) - z) / error
        return np.concatenate([misfit, penalty * gammas(theta)[..., 2:]], axis=-1)

    def jacobian(theta: Floats) -> Floats:
        return residuals(_nudged(theta)).imag.T / _COMPLEX_STEP

    # Each model starts from the one with a step fewer: the first of them is linear.
    theta = np.zeros(0)
    for size in list(COEFFICIENTS.values())[:steps]:
        start = np.pad(theta, (0, size - len(theta)))
        solution = least_squares(residuals, start, jacobian, ftol=1e-13, xtol=1e-13, gtol=1e-13)
        theta = solution.x
    # How θ moves with each standardised z-value. With a ridge this gives the sandwich variance.
    influence = np.linalg.pinv(jacobian(theta))[:, : len(z)]
    gamma_se = np.linalg.norm(gammas(_nudged(theta)).imag.T / _COMPLEX_STEP @ influence, axis=1)
    z_se = np.linalg.norm(corrected_z(_nudged(theta)).imag / _COMPLEX_STEP @ influence)
    return Regression(
        gamma=gammas(theta),
        gamma_se=gamma_se,
        z=float(corrected_z(theta)),
        z_se=float(z_se),
        rss=float((solution.fun[: len(z)] ** 2).sum()),
        converged=solution.success,
    )


def _columns(theta: Floats) -> list[Floats]:
    zero = np.zeros(theta.shape[:-1])
    return [theta[..., j] if j < theta.shape[-1] else zero for j in range(6)]


def _nudged(theta: Floats) -> np.ndarray:
    """One copy of θ per coefficient, for derivatives by the complex step, which are exact."""
    return theta + 1j * _COMPLEX_STEP * np.eye(len(theta))

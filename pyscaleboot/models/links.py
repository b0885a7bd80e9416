"""From a model's z-values to the log-probability of each outcome of a replicate."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from pyscaleboot.core.arguments import Floats
from pyscaleboot.models.jet import Jet, Pair

LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


@dataclass(slots=True)
class Outcome:
    """A log-probability, and its partial derivatives in the arguments of a `Link`."""

    log_p: Floats
    slopes: list[Any]
    bends: dict[Pair, Any]


@dataclass(slots=True)
class Link:
    arguments: list[Jet]
    outcomes: list[Outcome]  # in the order of Observations.outcomes


def log_density(z: Floats) -> Floats:
    return -0.5 * z * z - LOG_ROOT_TWO_PI


def probit(z: Jet) -> Link:
    """A hit has probability Φ(−z)."""
    log_phi = log_density(z.value)
    outcomes = []
    for sign in (-1.0, 1.0):
        log_p = log_ndtr(sign * z.value)
        slope = sign * np.exp(log_phi - log_p)
        outcomes.append(Outcome(log_p, [slope], {(0, 0): -slope * (slope + z.value)}))
    return Link([z], outcomes)

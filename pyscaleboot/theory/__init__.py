"""Regions whose bootstrap probabilities are known exactly, to test and to teach."""

from pyscaleboot.theory.cone import Cone
from pyscaleboot.theory.linear import SurfaceOfRevolution, bias_filter
from pyscaleboot.theory.populations import multiple_comparisons, three_populations
from pyscaleboot.theory.smooth import ExponentialMean, Sphere

__all__ = [
    "Cone",
    "ExponentialMean",
    "Sphere",
    "SurfaceOfRevolution",
    "bias_filter",
    "multiple_comparisons",
    "three_populations",
]

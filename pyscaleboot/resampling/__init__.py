"""The engine behind every resampling job, and `scaleboot` for a user's own region or statistic."""

from pyscaleboot.resampling.job import ReplicateError
from pyscaleboot.resampling.seeds import RSeed

__all__ = ["RSeed", "ReplicateError"]

"""Distances that other code computes: SciPy's remaining metrics, and a user's function."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.cluster.distances.base import Distance, Weights, n_pairs
from pyscaleboot.cluster.methods import DISTANCES
from pyscaleboot.core.arguments import Floats
from pyscaleboot.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


class SciPyMetric(Distance):
    exact = True

    def __init__(self, name: str, table: Floats) -> None:
        self.name, self.binary = name, DISTANCES[name].takes == "presence"
        self.objects = np.ascontiguousarray(table.T != 0 if self.binary else table.T)

    def weighted(self, weights: Weights) -> Floats:
        with np.errstate(all="ignore"):
            return np.array([self._one(replicate) for replicate in weights.astype(float)])

    def _one(self, weights: Floats) -> Floats:
        from scipy.spatial.distance import pdist

        if self.binary:
            return pdist(self.objects, self.name, w=weights)
        rows = np.flatnonzero(weights)
        objects, weights = self.objects[:, rows], weights[rows]
        if self.name == "jensenshannon":  # a row drawn twice is a row of twice the mass
            return pdist(objects * weights, self.name)
        if self.name == "seuclidean":
            return pdist(objects, self.name, V=objects.var(axis=0, ddof=1) / weights)
        # Mahalanobis: a repeated row adds no dimension, and would make the covariance singular.
        inverse = np.linalg.pinv(np.atleast_2d(np.cov(objects.T)), hermitian=True)
        return pdist(objects, self.name, VI=inverse)


def by_function(
    function: Callable[[Any], Any], table: "Floats | pd.DataFrame", rows: NDArray[Any]
) -> Floats:
    """A user's distances on the drawn rows. Of a square matrix R reads the lower triangle."""
    p = table.shape[1]
    answer = function(table.take(rows, axis=0))
    if hasattr(answer, "ids") and hasattr(answer, "filter"):
        answer = _from_scikit_bio(answer, getattr(table, "columns", ()))
    expected = f"method_dist must return {n_pairs(p):,} condensed distances or a {p} × {p} matrix"
    try:
        distances = np.asarray(answer, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{expected}; got {type(answer).__name__}") from None
    if distances.shape == (p, p):
        return distances.T[~np.tri(p, dtype=bool)]
    if distances.shape != (n_pairs(p),):
        raise InputError(
            f"{expected}; got shape {distances.shape}. "
            "The objects are the columns of its argument, so pdist needs the transpose"
        )
    return distances


def _from_scikit_bio(matrix: Any, labels: Iterable[object]) -> Any:
    """The numbers of a `DistanceMatrix`, in the order of `labels` if it has the same names."""
    id_of, names = {str(name): name for name in matrix.ids}, list(map(str, labels))
    if id_of.keys() == set(names):
        matrix = matrix.filter([id_of[name] for name in names])
    return matrix.data

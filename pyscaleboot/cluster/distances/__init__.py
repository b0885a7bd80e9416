"""Distances between columns under a resampling of the rows."""

import numpy as np

from pyscaleboot.cluster import methods
from pyscaleboot.cluster.distances.additive import Additive
from pyscaleboot.cluster.distances.base import Distance, OnCompleteRows
from pyscaleboot.cluster.distances.correlation import Correlation, Uncentered
from pyscaleboot.cluster.distances.external import SciPyMetric
from pyscaleboot.cluster.distances.spearman import Spearman
from pyscaleboot.core.arguments import Floats


def prepare(name: str, table: Floats, use_cor: str = methods.PAIRWISE) -> Distance:
    """Do once all the work that the replicates of a distance have in common."""
    metric, table = methods.DISTANCES[name], np.require(table, np.float64, ["C", "W"])
    complete = np.asarray(~np.isnan(table).any(axis=1))
    if metric.drops_rows(use_cor) and not complete.all():
        return OnCompleteRows(prepare(name, table[complete], use_cor), complete)
    match metric.family:
        case "pearson" | "absolute pearson":
            absolute, pairwise = metric.family != "pearson", use_cor == methods.PAIRWISE
            return Correlation(table, absolute=absolute, pairwise=pairwise)
        case "cosine":
            return Uncentered(table)
        case "ranks":
            return Spearman(table)
        case "scipy":
            return SciPyMetric(metric.name, table)
    return Additive(metric, table)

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
    name = methods.SAME_AS.get(name, name)
    table = np.require(table, np.float64, ["C", "W"])
    complete = np.asarray(~np.isnan(table).any(axis=1))
    if methods.drops_rows(name, use_cor) and not complete.all():
        return OnCompleteRows(prepare(name, table[complete], use_cor), complete)
    if name in ("correlation", "abscor"):
        return Correlation(table, absolute=name == "abscor", pairwise=use_cor == methods.PAIRWISE)
    if name == "uncentered":
        return Uncentered(table)
    if name == "spearman":
        return Spearman(table)
    if name in methods.SCIPY_ONLY:
        return SciPyMetric(name, table)
    return Additive(name, table)

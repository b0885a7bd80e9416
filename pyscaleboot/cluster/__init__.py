"""Hierarchical clustering with multiscale bootstrap p-values, as in R's pvclust."""

from pyscaleboot.cluster.curves import msfit
from pyscaleboot.cluster.picks import pvpick
from pyscaleboot.cluster.plots.dendrogram import pvrect
from pyscaleboot.cluster.plots.diagnostics import msplot, seplot
from pyscaleboot.cluster.run import pvclust
from pyscaleboot.cluster.support import sbpvclust

__all__ = ["msfit", "msplot", "pvclust", "pvpick", "pvrect", "sbpvclust", "seplot"]

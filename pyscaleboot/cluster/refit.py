"""`sbpvclust`: a tree's p-values from scaleboot's models in place of pvclust's curve."""

from dataclasses import replace

import numpy as np

from pyscaleboot.cluster.result import PvClust, checked_tree
from pyscaleboot.cluster.support import scaleboot_edges, scaleboot_summary
from pyscaleboot.core.arguments import unexpected, whole_number
from pyscaleboot.core.errors import InputError
from pyscaleboot.fitting.fit import Fit


def sbpvclust(x: PvClust, mbs: Fit | None = None, k: int = 3, select: str = "average") -> PvClust:
    """The same tree, with AU, BP and SI from models weighed by AIC (Shimodaira 2008).

    Parameters
    ----------
    x
        A result of `pvclust`. Scales as wide as r = 1/9 to 9 tell the models apart best.
    mbs
        A result of `sbfit(x)`. By default that fit is made.
    k
        The number of terms of the extrapolation. k = 2 is pvclust's own order.
    select
        "average", "best" or a model's name.
    """
    from pyscaleboot.fitting.sbfit import sbfit

    x, k = checked_tree(x), whole_number("k", k)
    if mbs is None:
        mbs = sbfit(x.counts)
    if not isinstance(mbs, Fit):
        raise unexpected("mbs", "a result of sbfit", type(mbs).__name__)
    if select == "all":
        raise unexpected("select", "'average', 'best' or a model's name", select)
    if mbs.counts.bp.shape != x.counts.bp.shape or not np.allclose(mbs.counts.bp, x.counts.bp):
        raise InputError("mbs must be a fit of this tree's counts, as sbfit(x) gives")
    summary = scaleboot_summary(mbs, k)
    edges = scaleboot_edges(summary, select)[0].assign(pchi=0.0)  # R's filler
    return replace(x, edges=edges, sb_k=k, sb_select=select, sb_summary=summary)

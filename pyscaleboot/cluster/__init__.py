"""Hierarchical clustering with multiscale bootstrap p-values, as in R's pvclust."""

import lazy_loader

# Each loads on first use, so that a process that only compiles a kernel needs no pandas.
__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "curves": ["msfit"],
        "picks": ["pvpick"],
        "plots.dendrogram": ["pvrect"],
        "plots.diagnostics": ["msplot", "seplot"],
        "run": ["pvclust"],
        "support": ["sbpvclust"],
    },
)

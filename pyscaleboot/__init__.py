"""Approximately unbiased p-values by the multiscale bootstrap.

Everything produces `Counts`, and `sbfit` turns `Counts` into p-values. Only the names
in `__all__` are public.
"""

from importlib import import_module
from typing import Any

from pyscaleboot.core.version import __version__ as __version__

# Each module loads on first use, so that a plain fit never waits for Numba or Matplotlib.
_HOMES = {
    "core.errors": "InputError MissingDependencyError PyscalebootError PyscalebootWarning",
    "counts": "Counts",
    "replicates": "Replicates",
    "models": "Model sbmodelnames sbpsi",
    "fitting.sbfit": "sbfit",
    "fitting.fit": "Fit sbaic coef",
    "fitting.summary": "Summary sbpval",
    "fitting.plots": "sbplotbeta",
    "fitting.sbconf": "sbconf",
    "resampling": "RSeed ReplicateError scaleboot countw_assmax countw_shtest countw_shtestass",
    "corrections": "fit_multistep",
    "cluster": "pvclust pvpick pvrect msfit msplot seplot sbpvclust",
    "phylo": "relltest sbphylo",
    "io.table": "read_table",
    "io.counts": "read_counts",
    "io.sitelh": "read_sitelh",
    "io.trees": "read_trees",
    "io.partitions": "read_partitions",
    "io.consel": "read_ass read_cnt",
    "io.saved": "save load",
    "r.files": "read_r write_r",
    "r.bridge": "from_r to_r",
    "r.check": "crossvalidate",
    "reporting": "report export",
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names.split()}
_NAMESPACES = ("corrections", "theory")
__all__ = sorted([*_HOME_OF, *_NAMESPACES])


def __getattr__(name: str) -> Any:
    if name in _NAMESPACES:
        return import_module(f"{__name__}.{name}")
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(f"{__name__}.{_HOME_OF[name]}"), name)
    return value


def __dir__() -> list[str]:
    return list(__all__)

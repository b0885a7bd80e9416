"""Approximately unbiased p-values by the multiscale bootstrap.

Everything produces `Counts`, and `sbfit` turns `Counts` into p-values. Only the names
in `__all__` are public.
"""

import lazy_loader

from pyscaleboot.core.version import __version__ as __version__

# Each module loads on first use, so that a fit never waits for Numba or Matplotlib.
_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

_NAMES_IN_R = {
    "parPvclust": "pvclust(data, rng=sb.RSeed(iseed, workers=m)), for a cluster of m workers",
    "read_mt": "read_sitelh(path)",
}


def __getattr__(name: str) -> object:
    if name not in _NAMES_IN_R:
        return _load(name)

    def advise(*_: object, **__: object) -> None:
        raise _load("InputError")(f"for R's {name.replace('_', '.')}, write sb.{_NAMES_IN_R[name]}")

    return advise

"""Approximately unbiased p-values by the multiscale bootstrap.

Everything produces `Counts`, and `sbfit` turns `Counts` into p-values. Only the names
in `__all__` are public.
"""

import lazy_loader

from pyscaleboot.core.version import __version__ as __version__

# Each module loads on first use, so that a plain fit never waits for Numba or Matplotlib.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

"""Models of the bootstrap probability across scales, one module per family."""

from pyscaleboot.models.names import sbmodelnames
from pyscaleboot.models.psi import sbpsi

__all__ = ["sbmodelnames", "sbpsi"]

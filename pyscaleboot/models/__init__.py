"""Models of the bootstrap probability across scales, one module per family."""

from pyscaleboot.models.names import sbmodelnames
from pyscaleboot.models.own import Model
from pyscaleboot.models.psi import sbpsi

__all__ = ["Model", "sbmodelnames", "sbpsi"]

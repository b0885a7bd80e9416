"""Models of the bootstrap probability across scales, one module per family."""

from pyscaleboot.models.names import sbmodelnames, sbpsi
from pyscaleboot.models.own import Model

__all__ = ["Model", "sbmodelnames", "sbpsi"]

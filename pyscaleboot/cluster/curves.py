"""pvclust's own curve fit: z = v·√r + c/√r by weighted least squares (Shimodaira 2002)."""

from dataclasses import dataclass

from pyscaleboot.core.arguments import Bools, Floats
from pyscaleboot.core.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class MsFit(Result):
    """The fit for one cluster. `use`, `r` and `zz` are None when nothing was fitted."""

    p: dict[str, float]  # si, au and bp; old R objects have no si
    se: dict[str, float]
    coef: dict[str, float]  # v and c
    df: int
    rss: float
    pchi: float
    use: Bools | None = None  # per scale: it entered the fit
    r: Floats | None = None  # of the scales used
    zz: Floats | None = None

"""What all plots share. Matplotlib loads only when one is drawn."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")


def axes(ax: "Axes | None", size: tuple[float, float] = (6.5, 4.2)) -> "Axes":
    """`ax`, or the axes of a new figure of `size` inches."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=size, layout="constrained")[1]


def literal(*labels: str) -> dict[str, object]:
    """Text properties under which users' `labels` are drawn as they are written."""
    return {"parse_math": False, "usetex": False}

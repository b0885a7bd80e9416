"""A statistic's multiscale bootstrap replicates: what `sbconf` turns into limits."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyscaleboot.core.arguments import Floats, Ints, unmasked
from pyscaleboot.core.errors import InputError
from pyscaleboot.counts import (
    check_same_names,
    checked_names,
    checked_scales,
    design_text,
    name_lines,
    positions,
    scale_places,
)
from pyscaleboot.display.drawing.colours import group_colours
from pyscaleboot.display.drawing.figures import axes
from pyscaleboot.display.result import Description, Picture, Result
from pyscaleboot.display.table import Table
from pyscaleboot.runs import Run, independent_runs, notes_of, warnings_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

QUANTILES = {"q05": 0.05, "median": 0.5, "q95": 0.95}


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Replicates(Result):
    """The values that a statistic took at each scale. `sbconf` turns this into confidence limits.

    `replicates[key]` takes statistics by name or position, and `a + b` pools independent runs.

    Parameters
    ----------
    values : list of arrays
        One array per scale: a value per replicate, or replicates × statistics.
    sa : list of float
        The scales σ² = n/n′, for n observations resampled n′ at a time.
    names : list of str, optional
        One distinct name per statistic. The default is "1", "2", ….

    Attributes
    ----------
    values, sa, names
        As above.
    runs : tuple
        A record of each run behind the values, as in `Counts`.

    Examples
    --------
    >>> import numpy as np
    >>> import pyscaleboot as sb
    >>> rng, sa = np.random.default_rng(1), [0.5, 1, 2]
    >>> replicates = sb.Replicates([rng.normal(3, s**0.5, 500) for s in sa], sa)
    >>> replicates.nb.tolist()
    [500, 500, 500]
    """

    values: tuple[Floats, ...]
    sa: Floats
    names: tuple[str, ...]
    runs: tuple[Run, ...]

    def __init__(
        self,
        values: Iterable[ArrayLike],
        sa: ArrayLike,
        names: Iterable[object] | None = None,
        runs: Iterable[Run] = (),
    ) -> None:
        scales = checked_scales(sa)
        arrays = _checked_values(values, len(scales))
        labels = checked_names(names, arrays[0][0].size, "statistics")
        fields = (arrays, scales, labels, tuple(runs))
        for name, value in zip(self.__dataclass_fields__, fields, strict=True):
            object.__setattr__(self, name, value)
        self.__post_init__()

    @property
    def nb(self) -> Ints:
        """Replicates per scale."""
        return np.array([len(array) for array in self.values], dtype=np.int64)

    def __getitem__(self, key: Any) -> Replicates:
        """The statistics chosen by name, position, slice or mask."""
        columns = positions(self.names, key)
        chosen = columns[0] if len(columns) == 1 else columns
        values = [array.reshape(len(array), -1)[:, chosen] for array in self.values]
        return Replicates(values, self.sa, [self.names[column] for column in columns], self.runs)

    def __add__(self, other: Replicates) -> Replicates:
        """Pool two independent runs. Statistics match by name, and new scales are appended."""
        if not isinstance(other, Replicates):
            return NotImplemented
        runs = independent_runs(self.runs, other.runs)
        check_same_names(self.names, other.names)
        values, sa = list(self[:].values), list(self.sa)
        theirs = other[list(self.names)].values
        for place, array, s in zip(scale_places(self.sa, other.sa), theirs, other.sa, strict=True):
            if place < len(self.sa):
                values[place] = np.concatenate([values[place], array])
            else:
                values.append(array)
                sa.append(s)
        return Replicates(values, sa, self.names, runs)

    def __radd__(self, other: object) -> Replicates:
        """Let `sum` start from 0."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def to_frame(self) -> pd.DataFrame:
        """One row per statistic and scale: `sa nb mean sd q05 median q95`."""
        rows = []
        with np.errstate(invalid="ignore"):  # an infinite replicate leaves no mean
            for column in range(len(self.names)):
                for s, array in zip(self.sa, self[column].values, strict=True):
                    quantiles = np.quantile(array, list(QUANTILES.values()), method="inverted_cdf")
                    rows.append((s, len(array), array.mean(), array.std(), *quantiles))
        index = pd.Index(self.names, name="name").repeat(len(self.sa))
        return pd.DataFrame(rows, index=index, columns=["sa", "nb", "mean", "sd", *QUANTILES])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Each statistic's median and central 90% against σ."""
        ax = axes(ax)
        table = self.to_frame().sort_values("sa")
        lines = []
        for name, colour in zip(self.names, group_colours(len(self.names)), strict=True):
            part = table.loc[[name]]
            sigma = np.sqrt(part["sa"])
            ax.fill_between(sigma, part["q05"], part["q95"], color=colour, alpha=0.2, linewidth=0)
            lines += ax.plot(sigma, part["median"], "o-", color=colour, markersize=4)
        ax.set(xlabel="σ", ylabel="Replicates: median and central 90%")
        name_lines(ax, lines, self.names)
        return ax

    def _table(self) -> Table:
        return Table("Multiscale bootstrap replicates", self.to_frame(), notes=notes_of(self.runs))

    def _describe(self) -> Description:
        picture = Picture("The spread of the replicates at each scale.", self.plot)
        methods = design_text(self.sa, self.nb, self.runs)
        return Description(
            methods, ("shimodaira2002",), warnings_of(self.runs), pictures=(picture,)
        )


def _checked_values(values: Iterable[ArrayLike], n_scales: int) -> tuple[Floats, ...]:
    try:
        arrays = tuple(np.array(unmasked(array), dtype=np.float64) for array in values)
    except (TypeError, ValueError):
        raise InputError("values must hold one array of numbers per scale") from None
    if len(arrays) != n_scales:
        raise InputError(f"values must hold {n_scales} arrays, one per scale; got {len(arrays)}")
    for number, array in enumerate(arrays, 1):
        if array.ndim not in (1, 2) or not array.size or array.shape[1:] != arrays[0].shape[1:]:
            raise InputError(
                "values must hold a value or a row per replicate, alike at every scale; "
                f"scale number {number} has shape {array.shape}"
            )
        if np.isnan(array).any():
            replicate = np.argwhere(np.isnan(array))[0, 0] + 1
            raise InputError(f"replicate {replicate} at scale number {number} is missing (NaN)")
    return arrays

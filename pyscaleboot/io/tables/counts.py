"""Tables of multiscale bootstrap counts or proportions."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.types import is_numeric_dtype

from pyscaleboot.core.arguments import Floats, choice
from pyscaleboot.core.errors import InputError, warn
from pyscaleboot.counts import Counts, checked_replicates, checked_scales
from pyscaleboot.io.source import Readable, Source
from pyscaleboot.io.tables.account import line_for
from pyscaleboot.io.tables.count_layouts import CELLS, Found, interpret, origins
from pyscaleboot.io.tables.read import read_table


def read_counts(
    path: Readable,
    *,
    nb: ArrayLike | None = None,
    sa: ArrayLike | None = None,
    cells: str | None = None,
    **reading: Any,
) -> Counts:
    """Read a table of bootstrap counts or proportions, ready for `sbfit`.

    The table may have a row for each hypothesis and scale, a row for each scale, or a row for
    each hypothesis. Its header says what it holds: `hits`, `bp` or `percent` for the cells, `sa`
    (σ² = n/n′) or `r` (n′/n) for the scales, `nb` for the replicates, and `name` for the
    hypotheses. A workbook's cell that is formatted as 4% is read as 4%.

    Parameters
    ----------
    path
        A text table or an .xlsx workbook, as for `read_table`.
    nb, sa
        The numbers of replicates and the scales σ², where the table does not give them.
    cells
        "counts", "proportions" or "percentages". It overrides the header.
    **reading
        Options of `read_table`, such as `sheet` or `drop`.

    Returns
    -------
    Counts
        The hits of each hypothesis at each scale.

    Examples
    --------
    >>> from pathlib import Path
    >>> import pyscaleboot as sb
    >>> _ = Path("counts.csv").write_text("sa,nb,hits.A\\n0.5,1000,40\\n1,1000,95\\n2,1000,150\\n")
    >>> sb.read_counts("counts.csv").bp.tolist()
    [[0.04, 0.095, 0.15]]
    """
    return described_counts(path, nb=nb, sa=sa, cells=cells, **reading)[0]


def described_counts(
    path: Readable,
    *,
    nb: ArrayLike | None = None,
    sa: ArrayLike | None = None,
    cells: str | None = None,
    **reading: Any,
) -> tuple[Counts, str]:
    """`read_counts`, and the line that says what was read."""
    source = Source.of(path)
    if sa is None:
        reading.setdefault("header", True)  # nothing else could give the scales
    table = read_table(source, **reading)
    counts, found = _counts(table, str(source), nb, sa, cells)
    return counts, line_for(str(source), table, *origins(table, found))


def counts_in(
    table: pd.DataFrame | ArrayLike,
    where: str,
    *,
    nb: ArrayLike | None = None,
    sa: ArrayLike | None = None,
    cells: str | None = None,
) -> Counts:
    """The counts in a table that is already read. `where` names it in messages."""
    return _counts(table, where, nb, sa, cells)[0]


def _counts(
    table: Any, where: str, nb: ArrayLike | None, sa: ArrayLike | None, cells: str | None
) -> tuple[Counts, Found]:
    cells = None if cells is None else choice("cells", cells, CELLS)
    scales = None if sa is None else checked_scales(sa)
    try:
        found = interpret(_flat_frame(table), scales, cells)
        formats = getattr(table, "attrs", {}).get("percent", {})
        if shown := {formats[column] for column in found.columns if column in formats}:
            cells = _shown_as_percentages(shown, cells or found.cells)
        scales = checked_scales(_agreed("sa", found.sa, scales))
        given = None if nb is None else checked_replicates(nb, len(scales))
        replicates = checked_replicates(_agreed("nb", found.nb, given), len(scales))
        if found.values.shape[1] != len(scales):
            raise InputError(f"it has {found.values.shape[1]} scales, and --sa has {len(scales)}")
        hits = _hits(found, scales, replicates, cells)
        return Counts(hits, replicates, scales, found.names, _fractional=True), found
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _shown_as_percentages(shown: set[str], claimed: str | None) -> str:
    """A workbook stores 4% as 0.04, whatever the header calls it."""
    if claimed == "counts":
        raise InputError("it should hold counts, but its cells are formatted as percentages")
    if len(shown) > 1:
        raise InputError("its cells have two kinds of percent format; give them all the same")
    return shown.pop()


def _flat_frame(table: Any) -> pd.DataFrame:
    """A copy with only floats and text, as `read_table` gives them."""
    if not isinstance(table, pd.DataFrame):
        if np.ndim(table) not in (1, 2):
            raise InputError("it is not a table of counts or proportions")
        table = pd.DataFrame(table)
    if isinstance(table.columns, pd.RangeIndex):
        table = table.set_axis(table.columns + 1, axis=1)
    if table.empty:
        raise InputError("the table is empty")
    columns = [
        column.astype(float) if is_numeric_dtype(column) else column.astype(object).map(str)
        for _, column in table.items()
    ]
    return pd.concat(columns, axis=1).set_axis([str(name) for name in table.columns], axis=1)


def _agreed(option: str, in_table: Floats | None, given: Any) -> Any:
    if in_table is None and given is None:
        raise InputError("it does not give the replicates. Add a column nb, or give --nb")
    if in_table is None or given is None:
        return given if in_table is None else in_table
    if len(in_table) not in (1, len(given)) or not np.allclose(in_table, given, rtol=1e-3):
        raise InputError(f"its own {option} differs from --{option}. Leave out one of them")
    return in_table


def _hits(found: Found, sa: Floats, nb: Any, stated: str | None) -> Floats:
    values = found.values
    top, whole = values.max(), bool((values % 1 == 0).all())
    if values.min() < 0:
        row, scale = np.argwhere(values < 0)[0]
        name = found.names[row] if found.names else str(row + 1)
        raise InputError(f"{name!r} has a negative value at sa = {sa[scale]:g}")
    if top > 100 or (whole and top > 1):
        likely = "counts" if top > 100 else "counts or percentages"
    else:
        likely = "percentages" if top > 1 else "proportions"
    kind = stated or found.cells
    if kind is None and top > 0 and (1 < top <= 100 or (top == 1 and whole)):
        raise InputError(
            "its header does not say what the cells hold. Give --cells counts, proportions or "
            "percentages, or head the columns like hits.name or bp.name"
        )
    kind = kind or likely
    mixed_up = {
        "proportions": top > 1,
        "percentages": top > 100,
        # Counts made from rounded proportions are fractions too, so --cells counts insists.
        "counts": not whole and not stated and (top <= 1 or top <= 100 < nb.min()),
    }
    if mixed_up[kind]:
        raise InputError(
            f"it should hold {kind}, but its values look like {likely}: they "
            f"{'reach' if top > 1 and kind != 'counts' else 'are fractions up to'} {top:g}. "
            "Correct the header (hits, bp or percent), or say what they are with --cells"
        )
    if kind == "percentages" and not stated and 0 < top <= 1:
        warn("no percentage is above 1. If they are proportions, give --cells proportions")
    proportions = values / 100 if kind == "percentages" else values
    return values if kind == "counts" else np.multiply(proportions, nb)

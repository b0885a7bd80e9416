"""Tables of a statistic's replicates: a row per replicate, or a column per scale."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import Floats
from pyscaleboot.core.errors import InputError, listing
from pyscaleboot.core.limits import require_at_most
from pyscaleboot.counts import checked_scales
from pyscaleboot.io.source import Readable, Source
from pyscaleboot.io.tables.account import line_for
from pyscaleboot.io.tables.read import find_column, read_table
from pyscaleboot.replicates import Replicates
from pyscaleboot.roles.headers import header_key

MOST_SCALES = 1000
_SCALE_HEADERS = ("sa", "sigma2", "σ2", "σ²")
_SCALE_IN_HEADER = re.compile(r"((?:sa|sigma2|σ2|σ²)\s*=\s*)?(\d*[.,]?\d+(?:e[+-]?\d+)?)", re.I)


def described_replicates(
    path: Readable, sa: Sequence[float] | None = None, statistic: str | None = None, **reading: Any
) -> tuple[Replicates, str]:
    """One statistic's replicates, and the line that says what was read.

    `reading` goes to `read_table`.
    """
    source = Source.of(path)
    table = read_table(source, **reading)
    found = replicates_in(table, str(source), sa, statistic)
    words = f"{int(np.sum(found.nb)):,} replicates at {len(found.sa):,} scales"
    if (scales := find_column(table, *_SCALE_HEADERS)) is None:
        return found, line_for(str(source), table, f"{words}, a column for each", ())
    words += f", from {found.names[0]!r} and {scales!r}"
    unused = [column for column in table if column not in (scales, *found.names)]
    return found, line_for(str(source), table, words, unused)


def replicates_in(
    table: pd.DataFrame, name: str, sa: Sequence[float] | None, statistic: str | None
) -> Replicates:
    table = table.rename(columns=str)
    if (scale_column := find_column(table, *_SCALE_HEADERS)) is None:
        if statistic is not None:
            raise InputError(f"--statistic needs a column sa, and {name} has none")
        return _by_column(table, name, sa)
    if sa is not None:
        raise InputError(f"{name} gives its scales in the column {scale_column!r}; leave out --sa")
    if find_column(table, "nb") is not None:
        raise InputError(
            f"{name} has a column nb, so it holds counts or summaries, not single replicates. "
            "For counts, use pyscaleboot fit"
        )
    return _by_row(table, name, scale_column, statistic)


def _by_row(table: pd.DataFrame, name: str, scale_column: str, statistic: str | None) -> Replicates:
    others = [column for column in table if column != scale_column]
    chosen = [column for column in others if column == statistic] or [
        column
        for column in others
        if statistic is None or header_key(column) == header_key(statistic)
    ]
    if statistic is None:  # a column of remarks is no rival
        chosen = [column for column in chosen if table[column].dtype.kind in "iuf"] or chosen
    if len(chosen) != 1:
        raise InputError(
            f"{name} must have one column of replicates beside {scale_column!r}, or --statistic "
            f"must name one; it has {listing(others) or 'none'}"
        )
    scales, values = (_numbers(table[column], name) for column in (scale_column, chosen[0]))
    if (scales <= 0).any() or np.isinf(scales).any():
        raise InputError(f"the column {scale_column!r} of {name} must hold positive scales σ²")
    distinct = pd.unique(scales)
    require_at_most(f"the number of scales in {name}", len(distinct), MOST_SCALES)
    return Replicates([values[scales == s] for s in distinct], distinct, chosen)


def _by_column(table: pd.DataFrame, name: str, sa: Sequence[float] | None) -> Replicates:
    require_at_most(f"the number of scales in {name}", table.shape[1], MOST_SCALES)
    in_header = _header_scales(list(table))
    if sa is None and in_header is None:
        raise InputError(
            f"{name} does not give its scales. Add a column sa, head each column as in "
            "sa=0.25, or give --sa. If the first row holds the scales, give --header"
        )
    scales = checked_scales(in_header if sa is None else sa)
    if len(scales) != table.shape[1]:
        raise InputError(
            f"--sa gives {len(scales)} scales, and {name} has {table.shape[1]} columns"
            + (". It may be transposed" if len(table) == len(scales) else "")
        )
    if in_header is not None and not np.allclose(in_header, scales, rtol=0.01):
        raise InputError(f"--sa differs from the scales in the header of {name}")
    # A scale with fewer replicates leaves empty cells at the foot of its column.
    columns = [
        _numbers(column[column[::-1].notna().cummax().to_numpy()[::-1]], name)
        for _, column in table.items()
    ]
    if all(len(column) for column in columns) and np.allclose(
        [column[0] for column in columns], scales, rtol=0.01
    ):
        columns = [column[1:] for column in columns]  # a header of bare numbers reads as a row
    return Replicates(columns, scales)


def _header_scales(headers: list[str]) -> list[float] | None:
    matches = [match for header in headers if (match := _SCALE_IN_HEADER.fullmatch(header))]
    if len(matches) < len(headers):
        return None
    scales = [float(match[2].replace(",", ".")) for match in matches]
    numbered = scales[0] in (0, 1) and bool((np.diff(scales) == 1).all())
    return None if numbered and not matches[0][1] else scales


def _numbers(column: pd.Series, name: str) -> Floats:
    if not pd.api.types.is_numeric_dtype(column):
        raise InputError(f"the column {column.name!r} of {name} must hold numbers, not text")
    if column.isna().any():
        raise InputError(
            f"the column {column.name!r} of {name} has a missing value in data row "
            f"{column.isna().argmax() + 1}. Leaving replicates out would bias the limits"
        )
    return column.to_numpy(dtype=float)

"""The three layouts of a table of counts, and the headers by which each is known."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import Floats
from pyscaleboot.core.errors import InputError, counted, listing, warn
from pyscaleboot.display.cells import label_text
from pyscaleboot.io.tables.read import find_column
from pyscaleboot.io.tables.values import NumberReader
from pyscaleboot.roles.headers import header_key

CELLS = {
    "counts": ("hits", "hit", "count", "counts", "cnt", "successes"),
    "proportions": ("bp", "p", "prob", "probability", "proportion", "proportions"),
    "percentages": ("percent", "percentage", "percentages", "pct", "bppercent", "bppct"),
}
_SA = ("sa", "sigma2", "σ2", "sigmasq", "sigmasquared", "scalesa", "scaleσ2")
_R = ("r", "relativesize", "scaler")
_UNCLEAR_SCALE = ("scale", "scales", "sigma", "σ", "s", "ratio")
_NB = ("nb", "nboot", "replicates", "reps", "nrep", "trials")
_NAME = ("name", "names", "hypothesis", "label", "id", "tree", "edge", "cluster", "item")
_KIND_OF = {word: kind for kind, words in CELLS.items() for word in words}
_SCALE_IN_HEADER = re.compile(r"(.+?)\s*[=_: ]\s*(\d*[.,]?\d+(?:e[+-]?\d+)?)", re.IGNORECASE)
_KIND_BEFORE_NAME = re.compile(r"(?P<kind>[^\W_]+)[._: ]\s*(?P<name>.+)", re.DOTALL)
_KIND_AFTER_NAME = re.compile(r"(?P<name>.+?)\s?[._ (](?P<kind>[^\W_]+|%)\)?", re.DOTALL)


@dataclass(frozen=True)
class Found:
    """What a table says for itself. None is what it leaves to the options."""

    values: Floats  # hypotheses × scales
    names: list[str] | None
    sa: Floats | None
    nb: Floats | None
    cells: str | None
    columns: list[str]  # those that the values came from


def interpret(frame: pd.DataFrame, sa: Floats | None, cells: str | None) -> Found:
    scales = _take_scales(frame)
    nb = _take(frame, *_NB)
    kinds = [kind for kind, words in CELLS.items() if find_column(frame, *words)]
    if kinds:
        kind = cells if cells in kinds else kinds[0]
        if scales is None and sa is None:
            raise _no_scales(frame)
        return _long(frame, scales, _take(frame, "b") if nb is None else nb, kind)
    if scales is not None:
        return _row_per_scale(frame, scales, nb)
    found = _row_per_hypothesis(frame, nb, sa)
    if found.sa is None and sa is None:
        raise _no_scales(frame)
    if found.sa is None and sa is not None and found.values.shape[1] != len(sa) == len(frame):
        return _row_per_scale(frame, None, nb)
    if nb is not None and (nb != nb[0]).any():
        raise InputError("nb must be the same for every hypothesis")
    return found


def origins(table: pd.DataFrame, found: Found) -> tuple[str, list[str]]:
    """What was found in `table` and where, in words, and the columns that played no part."""
    (n, scales), names = found.values.shape, set(found.names or ())
    sources = [(table.index.name or "the first column", table.index), *table.items()]
    labels = next((x for x, cells in sources if names and names <= set(map(_label, cells))), None)
    named = f"named by {labels!r}" if labels else "named by the header" if names else "numbered"
    used = {*map(header_key, [*found.columns, labels]), *_SA, *_R, *_NB, "b"}
    words = (
        f"{counted(n, 'hypothesis', 'hypotheses')} by {counted(scales, 'scale')}, "
        f"from {listing(found.columns, 3)}; hypotheses {named}"
    )
    return words, [column for column in table if header_key(column) not in used]


def _long(frame: pd.DataFrame, sa: Floats | None, nb: Floats | None, kind: str) -> Found:
    """One row per hypothesis and scale."""
    header = find_column(frame, *CELLS[kind])
    values, signed = _numbers(frame[[header]], percent_signs=True)
    if signed and kind == "counts":
        raise InputError(f"column {header!r} should hold counts, but it holds percentages")
    labels = _row_labels(frame.drop(columns=header))
    if labels is None and sa is not None and len(set(sa)) <= len(sa) / 2:
        raise InputError("its scales repeat, and no column called name tells the hypotheses apart")
    codes, names = pd.factorize(np.array(labels or [""] * len(frame), dtype=object))
    sizes = np.bincount(codes)
    if (sizes != sizes.max()).any():
        raise InputError(
            f"every hypothesis needs a row for each of the {sizes.max()} scales; rows are "
            f"lacking for {listing(names[sizes != sizes.max()])}"
        )
    rows = np.argsort(codes, kind="stable").reshape(len(names), -1)
    if sa is not None:  # put each hypothesis's scales in the order of the first one's
        ascending = np.argsort(sa[rows], axis=1, kind="stable")
        rows = np.take_along_axis(rows, ascending, axis=1)[:, np.argsort(ascending[0])]
    for what, column in (("scales", sa), ("nb", nb)):
        if column is not None:
            differs = ~np.isclose(column[rows], column[rows[0]], rtol=1e-9, atol=0).all(axis=1)
            if differs.any():
                raise InputError(
                    f"all hypotheses must have the same {what}; {listing(names[differs])} "
                    f"and {names[0]!r} do not"
                )
    return Found(
        values[rows, 0],
        labels and list(names),
        None if sa is None else sa[rows[0]],
        None if nb is None else nb[rows[0]],
        "percentages" if signed else kind,
        [str(header)],
    )


def _row_per_scale(frame: pd.DataFrame, sa: Floats | None, nb: Floats | None) -> Found:
    values, signed = _numbers(frame := _without_text(frame), percent_signs=True)
    names, kind = list(frame.columns), None
    for pattern in (_KIND_BEFORE_NAME, _KIND_AFTER_NAME):
        parts = [found for name in names if (found := pattern.fullmatch(name))]
        kinds = {_KIND_OF.get(header_key(part["kind"])) for part in parts}
        if len(parts) == len(names) and None not in kinds:
            if len(kinds) > 1:
                raise InputError("its columns mix counts with proportions; keep one kind")
            names, kind = [part["name"] for part in parts], kinds.pop()
            break
    return Found(values.T, names, sa, nb, "percentages" if signed else kind, list(frame))


def _row_per_hypothesis(frame: pd.DataFrame, nb: Floats | None, sa: Floats | None) -> Found:
    if header := find_column(frame, *_NAME):
        frame = frame.set_index(frame[header].map(_label)).drop(columns=header)
    values, signed = _numbers(frame := _without_text(frame), percent_signs=True)
    corner = header_key(frame.index.name)
    by_row = pd.DataFrame(values.T, columns=frame.index.astype(str))
    scales = _take_scales(by_row)
    nb_row = _take(by_row, *_NB)
    if scales is None and sa is None:
        headers = [f"{corner}={name}" if corner in _SA + _R else name for name in frame.columns]
        scales = _scales_in_headers(headers)
    if by_row.empty:
        raise InputError("it has no row of counts or proportions")
    return Found(
        by_row.to_numpy().T,
        None if isinstance(frame.index, pd.RangeIndex) else list(by_row.columns),
        scales,
        nb_row if nb is None else nb[:1],
        "percentages" if signed else _KIND_OF.get(corner),
        list(frame),
    )


def _scales_in_headers(headers: list[str]) -> Floats | None:
    parts = [found for header in headers if (found := _SCALE_IN_HEADER.fullmatch(header))]
    words = {header_key(part[1]) for part in parts}
    if len(parts) < len(headers) or not (words <= set(_SA) or words <= set(_R)):
        return None
    numbers = np.array([float(part[2].replace(",", ".")) for part in parts])
    return numbers if words <= set(_SA) else _inverse(numbers)


def _take_scales(frame: pd.DataFrame) -> Floats | None:
    """Remove the column of σ² or of r, and give σ²."""
    sa, r = _take(frame, *_SA), _take(frame, *_R)
    if sa is not None and r is not None and not np.allclose(sa * r, 1, rtol=0.02):
        raise InputError("it has both sa and r, and they disagree: sa = σ² should be 1/r")
    return sa if sa is not None or r is None else _inverse(r)


def _inverse(r: Floats) -> Floats:
    if (r < 1e-300).any():
        raise InputError(f"r must be positive relative sample sizes n′/n; got {r.min():g}")
    return 1 / r


def _take(frame: pd.DataFrame, *spellings: str) -> Floats | None:
    if (header := find_column(frame, *spellings)) is None:
        return None
    return _numbers(frame.pop(header).to_frame())[0][:, 0]


def _numbers(frame: pd.DataFrame, percent_signs: bool = False) -> tuple[Floats, bool]:
    """The cells, none of them missing, and whether they were written with "%"."""
    signed = percent_signs and all(_has_percent_signs(column) for _, column in frame.items())
    if signed:
        texts = [text.removesuffix("%") for text in frame.to_numpy().ravel()]
        reader = NumberReader("the table", None, ())
        reader.find_decimal_mark(texts)
        values = np.array([reader.number(text) for text in texts], float).reshape(frame.shape)
    else:
        values = frame.apply(pd.to_numeric, errors="coerce").to_numpy(float)
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        cell = frame.iat[row, column]
        named = "" if isinstance(frame.index, pd.RangeIndex) else f" ({frame.index[row]!r})"
        raise InputError(
            f"column {frame.columns[column]!r} needs a finite number in data row {row + 1}{named}; "
            + ("it is missing" if pd.isna(cell) else f"got {str(cell)[:40]!r}")
        )
    return values, signed


def _has_percent_signs(column: pd.Series) -> bool:
    return column.dtype != float and all(text.endswith("%") for text in column)


def _without_text(frame: pd.DataFrame) -> pd.DataFrame:
    keep = np.array([c.dtype == float or _has_percent_signs(c) for _, c in frame.items()], bool)
    if not keep.any():
        raise InputError("it has no column of counts or proportions")
    if not keep.all():
        names = listing(frame.columns[~keep])
        warn(f"columns of text were left out: {names}. Give them to --drop if that is right")
    return frame.loc[:, keep]


def _label(value: object) -> str:
    return value if isinstance(value, str) else label_text(value)


def _row_labels(frame: pd.DataFrame) -> list[str] | None:
    """The hypothesis of each row of a long table."""
    columns = {header_key(name): column for name, column in frame.items()}
    if not isinstance(frame.index, pd.RangeIndex) and (
        len(frame) == 1 or not frame.index.is_unique  # distinct ones only number the rows
    ):
        columns = {header_key(frame.index.name): frame.index.to_series(), **columns}
    named = [columns[word] for word in _NAME if word in columns]
    texts = [c for c in columns.values() if c.dtype != float and not c.is_unique]
    if not named and len(texts) > 1:
        raise InputError("several columns hold text; call the one with the hypotheses name")
    if not (candidates := named or texts):
        return None
    labels = [_label(value) for value in candidates[0]]
    if "" in labels:
        raise InputError(f"data row {labels.index('') + 1} has no name")
    return labels


def _no_scales(frame: pd.DataFrame) -> InputError:
    unclear = [name for name in frame.columns if header_key(name) in _UNCLEAR_SCALE]
    if unclear:
        return InputError(
            f"the header {unclear[0]!r} does not say which scale the column holds. Call it sa "
            "for σ² = n/n′, or r for the relative sample size n′/n"
        )
    return InputError(
        "it does not give the scales. Name a column sa (σ² = n/n′) or r (n′/n), head the columns "
        f"like sa=0.5 or r=2, or give --sa. Its columns are {listing(frame.columns)}"
    )

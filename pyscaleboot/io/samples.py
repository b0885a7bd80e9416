"""A sample sheet: a row for each leaf of a dendrogram, with its new name and its groups."""

import difflib
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from pyscaleboot.core.errors import InputError, listing, warn
from pyscaleboot.display.drawing.colours import MOST_GROUPS
from pyscaleboot.io.source import Readable, Source, open_text
from pyscaleboot.io.tables.delimited import delimited_rows
from pyscaleboot.io.tables.values import header_key, label
from pyscaleboot.io.tables.workbook import is_archive, workbook_rows

_SURELY_NAMES = ("newname", "newnames", "newlabel", "newlabels", "displayname", "rename")
_PERHAPS_NAMES = ("label", "labels", "name", "names", "samplename", "alias", "title")
_MISSING = ("", "NA", "N/A", "#N/A", "NaN", "nan")
_MOST_GUESSED_GROUPS, _MOST_GUESSED_COLUMNS = 12, 4


@dataclass(frozen=True)
class SampleSheet:
    """What a sheet says of the leaves."""

    names: dict[str, str]  # old name: new name, for every leaf
    groups: pd.DataFrame | None  # a column for each grouping, indexed by the new names
    read: str  # one line that says how the sheet was understood


def read_sample_sheet(
    path: Readable, leaves: Iterable[object], groups: Sequence[str] | None = None
) -> SampleSheet:
    """Match a sheet to `leaves`. `groups` names the columns to colour by, and None guesses them."""
    source, samples = Source.of(path), [str(leaf) for leaf in leaves]
    sheet, key = _keyed(_cells(source), samples, str(source))
    unused_rows = int((~sheet.index.isin(samples)).sum())
    sheet = sheet.loc[samples]
    # A sample may have several rows, as for the lanes of a sequencing run, where they agree.
    disputed = sheet.groupby(level=0, sort=False).nunique(dropna=False) > 1
    sheet = sheet[~sheet.index.duplicated()]

    asked = None if groups is None else [_column(sheet, name, source) for name in groups]
    renaming = _column_of_names(sheet.drop(columns=asked or []))
    others = [column for column in sheet if column != renaming]
    chosen = _guessed(sheet[others], disputed) if asked is None else list(dict.fromkeys(asked))
    for column in [renaming] * (renaming is not None) + chosen:
        if disputed[column].any():
            raise InputError(
                f"{source} has several rows for {listing(disputed.index[disputed[column]])}, "
                f"which disagree in the column {column!r}"
            )
        if column != renaming and (count := sheet[column].nunique()) > MOST_GROUPS:
            sheet[column] = _measurements(sheet[column], count, source)
    if renaming is None and not chosen:
        raise InputError(
            f"{source} has neither new names nor groups. Head a column of new names 'label', or "
            f"name a column of groups with --groups; it has {listing([key, *sheet], 12)}"
        )

    for column in chosen:
        _warn_about_spellings(sheet[column], source)

    old = sheet.index.to_series()
    new = old if renaming is None else sheet[renaming].fillna(old)
    if repeated := [name for name, times in Counter(new).items() if times > 1]:
        raise InputError(f"{source} gives several samples the same new name: {listing(repeated)}")
    parts = [f"{len(samples):,} samples in column {key!r}"]
    parts += [f"new names in {renaming!r}"] * (renaming is not None)
    parts += [f"groups in {listing(chosen, 12)}"] * bool(chosen)
    unused = [listing(rest, 8)] if (rest := [c for c in others if c not in chosen]) else []
    if unused_rows:
        unused.append(f"{unused_rows:,} row{'s' * (unused_rows > 1)} for other samples")
    return SampleSheet(
        dict(zip(old, new, strict=True)),
        sheet[chosen].set_axis(list(new)) if chosen else None,
        f"Read {source}: {'; '.join(parts)}." + f" Not used: {'; '.join(unused)}." * bool(unused),
    )


def _cells(source: Source) -> list[list[str]]:
    """Every cell as text, so that a sample called 007 stays so."""
    if is_archive(source):
        rows = workbook_rows(source, None, 0, ".")
    else:
        with open_text(source, None) as text:
            rows = list(delimited_rows(text, str(source), None, None, 0))
    cells = [[label(cell) for cell in row.cells] for row in rows]
    if not (cells := [row for row in cells if any(row)]):
        raise InputError(f"{source} is empty")
    return cells


def _keyed(rows: list[list[str]], samples: list[str], name: str) -> tuple[pd.DataFrame, str]:
    """The sheet indexed by the column that holds the samples, and that column's heading."""
    wanted, widest = set(samples), max(map(len, rows))
    grid = pd.DataFrame([row + [""] * (widest - len(row)) for row in rows])
    key = max(grid, key=lambda column: len(wanted.intersection(grid[column])))
    listed = set(grid[key])
    if missing := [sample for sample in samples if sample not in listed]:
        raise InputError(_mismatch(name, missing, samples, rows, list(grid[key])))
    # QIIME starts its heading with "#", and follows it with a line of types.
    above = rows[: int(grid[key].isin(wanted).argmax())]
    above = [row for row in above if sum(map(bool, row)) > 1 or len(row) == grid.shape[1] - 1]
    heading = next((row for row in above if len(row) > 1 or not row[0].startswith("#")), [])
    body = grid.iloc[rows.index(heading) + 1 if heading else 0 :]
    width = Counter(len(rows[i]) for i in body.index[body[key].isin(wanted)]).most_common(1)[0][0]
    if len(heading) == width - 1:  # R writes no heading over row names
        heading = ["", *heading]
    for i in body.index[body[key].isin(wanted)]:
        if heading and any(rows[i][len(heading) :]):
            raise InputError(
                f"{name}: the row of {grid[key][i]!r} has {len(rows[i])} cells under "
                f"{len(heading)} headings. Put quotes around a cell that holds the separator"
            )
    headings = [(heading[i : i + 1] or [""])[0] or f"column {i + 1}" for i in grid]
    if repeated := [text for text, times in Counter(headings).items() if times > 1]:
        raise InputError(f"{name} has several columns headed {listing(repeated)}")
    sheet = body.set_axis(headings, axis=1).set_index(headings[key])
    sheet = sheet.mask(sheet.isin(_MISSING))
    return sheet.dropna(axis=1, how="all"), headings[key]


def _mismatch(
    name: str, missing: list[str], samples: list[str], rows: list[list[str]], found: list[str]
) -> str:
    if any(set(samples) <= set(row) for row in rows):
        return f"{name} has a column for each sample, but a sample sheet has a row for each"
    if len(missing) == len(samples):
        found = [cell for row in rows[:2000] for cell in row]
        message = f"{name} has no column with the names of the samples, {listing(samples, 3)}"
    else:
        message = f"{name} has no row for {len(missing):,} of the {len(samples):,} samples: "
        message += listing(missing)
    spare = {header_key(cell): cell for cell in found if cell not in samples}
    if near := difflib.get_close_matches(header_key(missing[0]), spare, 1, 0.8):
        message += f". It has {spare[near[0]]!r}, but the spelling must be {missing[0]!r}"
    return message


def _column(sheet: pd.DataFrame, name: str, source: Source) -> str:
    alike = [column for column in sheet if header_key(column) == header_key(name)]
    if name not in sheet and len(alike) != 1:
        raise InputError(f"{source} has no column {name!r} of groups; it has {listing(sheet, 12)}")
    return name if name in sheet else str(alike[0])


def _column_of_names(sheet: pd.DataFrame) -> str | None:
    distinct = [column for column in sheet if sheet[column].dropna().is_unique]
    found = [column for column in sheet if header_key(column) in _SURELY_NAMES]
    found += [column for column in distinct if header_key(column) in _PERHAPS_NAMES]
    if sheet.shape[1] == 1:  # old name and new name, unless it is a measurement such as age
        found += [c for c in distinct if pd.to_numeric(sheet[c], errors="coerce").isna().all()]
    return next(iter(found), None)


def _guessed(sheet: pd.DataFrame, disputed: pd.DataFrame) -> list[str]:
    """Columns with a few values, which most samples share with another."""
    fit = [
        column
        for column, values in sheet.items()
        if 1 <= values.nunique() <= min(_MOST_GUESSED_GROUPS, 0.7 * values.count())
        if values.nunique(dropna=False) > 1 and not disputed[column].any()
    ]
    return fit[:_MOST_GUESSED_COLUMNS]


def _warn_about_spellings(values: pd.Series, source: Source) -> None:
    spellings: dict[str, list[str]] = {}
    for value in map(str, values.dropna().unique()):
        plain = unicodedata.normalize("NFKC", value).casefold().rstrip(".")
        spellings.setdefault(plain, []).append(value)
    if alike := next((same for same in spellings.values() if len(same) > 1), None):
        warn(f"{source}: {listing(alike)} in the column {values.name!r} count as different groups")


def _measurements(values: pd.Series, count: int, source: Source) -> pd.Series:
    try:
        return pd.to_numeric(values)
    except ValueError:
        raise InputError(
            f"{source}: the column {values.name!r} has {count:,} different values, and colours "
            f"can tell at most {MOST_GROUPS} groups apart"
        ) from None

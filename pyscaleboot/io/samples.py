"""Labels that come beside a table: a sample sheet, and the groups in which rows are resampled."""

import difflib
import os
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import pandas as pd

from pyscaleboot.core.errors import InputError, counted, listing, warn
from pyscaleboot.core.files import resolved
from pyscaleboot.display.cells import printable
from pyscaleboot.display.drawing.colours import MOST_GROUPS
from pyscaleboot.io.source import Readable, Source, open_text
from pyscaleboot.io.tables import binary
from pyscaleboot.io.tables.delimited import delimited_rows
from pyscaleboot.io.tables.grid import cell_texts
from pyscaleboot.io.tables.read import Choices, Form, read_setting_aside
from pyscaleboot.io.tables.selection import column_called
from pyscaleboot.io.tables.values import label
from pyscaleboot.io.tables.workbook import is_archive, workbook_rows
from pyscaleboot.roles.frames import attrs_of, likely_groups
from pyscaleboot.roles.headers import MAYBE_NEW_NAMES, NEW_NAMES, header_key

_MISSING = ("", "NA", "N/A", "#N/A", "NaN", "nan")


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
    sheet, key = _keyed(_cells(source), samples, str(source), "samples")
    unused_rows = int((~sheet.index.isin(samples)).sum())
    sheet = sheet.loc[samples]
    # A sample may have several rows, as for the lanes of a sequencing run, where they agree.
    disputed = sheet.groupby(level=0, sort=False).nunique(dropna=False) > 1
    sheet = sheet[~sheet.index.duplicated()]

    asked = None if groups is None else [_column(sheet, name, source) for name in groups]
    is_obs = holds_sample_sheet(source)  # whose names are the user's own, and which may be bare
    renaming = None if is_obs else _column_of_names(sheet.drop(columns=asked or []))
    others = [column for column in sheet if column != renaming]
    if asked is None:
        asked = likely_groups(sheet[[column for column in others if not disputed[column].any()]])
    chosen = list(dict.fromkeys(asked))
    for column in chosen if renaming is None else [renaming, *chosen]:
        if disputed[column].any():
            raise InputError(
                f"{source} has several rows for {listing(disputed.index[disputed[column]])}, "
                f"which disagree in the column {column!r}"
            )
        if column != renaming and (count := sheet[column].nunique()) > MOST_GROUPS:
            sheet[column] = _measurements(sheet[column], count, source)
    if renaming is None and not chosen and not is_obs:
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
    name = f"the obs of {source}" if is_obs else str(source)
    found = f"{len(samples):,} samples in column {key!r}"
    unused = [column for column in others if column not in chosen]
    return SampleSheet(
        dict(zip(old, new, strict=True)),
        sheet[chosen].set_axis(list(new)) if chosen else None,
        _what_was_read(f"Read {name}: {found}", renaming, chosen, unused, unused_rows),
    )


def _what_was_read(
    opening: str, renaming: str | None, groups: list[str], unused: list[str], unused_rows: int
) -> str:
    used = [opening]
    if renaming is not None:
        used.append(f"new names in {renaming!r}")
    if groups:
        used.append(f"groups in {listing(groups, 12)}")
    left = [listing(unused, 8)] if unused else []
    if unused_rows:
        left.append(f"{counted(unused_rows, 'row')} for other samples")
    return f"{'; '.join(used)}. Not used: {'; '.join(left)}." if left else f"{'; '.join(used)}."


def holds_sample_sheet(path: Readable) -> bool:
    """Whether a table's file is also its sample sheet, as an .h5ad file is."""
    return binary.is_hdf5(Source.of(path))


def read_table_with_labels(
    path: Readable, wanted: Mapping[str, str], cluster: str = "columns", **reading: Any
) -> tuple[pd.DataFrame, dict[str, pd.Series]]:
    """The measurements of a table, and labels for what is resampled when `cluster` is clustered.

    `wanted` maps an argument of `pvclust`, such as "strata", to the name of a column of the table
    or to a file of two columns. `reading` has options of `read_table`.
    """
    source = Source.of(path)
    form = Form(**{f.name: reading.pop(f.name) for f in fields(Form) if f.name in reading})
    is_anndata = binary.is_hdf5(source)
    aside = list(wanted.values()) if cluster == "columns" and not is_anndata else []
    table, cells = read_setting_aside(source, form, Choices(True, aside=aside, **reading))
    columns = [table.index.name, *attrs_of(table)["left_out"], *table.columns] if aside else []
    if is_anndata and wanted:
        resampled = table.index if cluster == "columns" else table.columns
        notes = binary.read_h5ad_notes(source, "rows" if cluster == "columns" else "columns")
        notes = notes if len(notes) == len(resampled) else notes.loc[resampled]
        cells = {name: cell_texts(notes[name]) for name in wanted.values() if name in notes}
        columns = list(notes)
    return table, _labels(table, wanted, cells, cluster, str(source), list(filter(None, columns)))


def split_labels(
    table: pd.DataFrame, wanted: Mapping[str, str], cluster: str, file: str
) -> tuple[pd.DataFrame, dict[str, pd.Series]]:
    """As `read_table_with_labels`, for a table that has been read from `file`."""
    names = list(map(str, table.columns)) if cluster == "columns" else []
    places = {x: j for x in wanted.values() if (j := column_called(x, names, file)) is not None}
    cells = {name: cell_texts(table.iloc[:, j]) for name, j in places.items()}
    if places:
        table = table.iloc[:, [j for j in range(len(names)) if j not in places.values()]]
    return table, _labels(table, wanted, cells, cluster, file, names)


def _labels(
    table: pd.DataFrame,
    wanted: Mapping[str, str],
    cells: dict[str, list[str]],
    cluster: str,
    file: str,
    columns: Sequence[str],
) -> dict[str, pd.Series]:
    """`columns` are those that could have been named, and `cells` has the ones that were."""
    resampled, noun = (table.index, "rows") if cluster == "columns" else (table.columns, "columns")
    numbered = isinstance(resampled, pd.RangeIndex)
    keys = [str(key) for key in (range(1, len(resampled) + 1) if numbered else resampled)]
    found = {}
    for argument, name in wanted.items():
        flag = "--" + argument.replace("_", "-")
        if name in cells:
            labels, place = pd.Series(cells[name], name=name), f"the column {name!r}"
        elif os.path.exists(resolved(name)):
            labels, place = _labels_in_file(Source.of(name), keys, noun), name
        elif columns:
            raise InputError(
                f"{flag}: {name!r} is neither a file nor a column of {file}, which has "
                + listing(columns, 12)
            )
        else:
            raise InputError(
                f"{flag}: there is no file {name!r}. The {noun} are resampled, so it needs a "
                "file with a line for each: its name, and its label"
            )
        if (absent := labels.isna() | labels.isin(_MISSING)).any():
            lacking = [key for key, lacks in zip(keys, absent, strict=True) if lacks]
            raise InputError(f"{flag}: {place} has no label for the {noun} {listing(lacking)}")
        _warn_about_spellings(labels, file if name in cells else name)
        found[argument] = labels.set_axis(resampled)
        if "read" in (notes := attrs_of(table)):
            kinds = ("stratum", "strata") if argument == "strata" else ("group", "groups")
            line = f" The {noun} form {counted(labels.nunique(), *kinds)}, given by {place}."
            notes["read"] += printable(line)
    return found


def _labels_in_file(source: Source, keys: list[str], noun: str) -> pd.Series:
    """The label of each of `keys`, from a file with the names in one column."""
    sheet, key = _keyed(_cells(source), list(dict.fromkeys(keys)), str(source), noun)
    if sheet.shape[1] == 2 and key != "column 1":  # R and pandas may have numbered the rows
        sheet = sheet.drop(columns="column 1", errors="ignore")
    if sheet.shape[1] != 1:
        raise InputError(
            f"{source} must have two columns: the names of the {noun}, and their labels. It has "
            + listing([key, *sheet], 12)
        )
    labels = sheet.iloc[:, 0][sheet.index.isin(keys)]
    disputed = labels.groupby(level=0).nunique(dropna=False) > 1
    if disputed.any():
        raise InputError(f"{source} gives several labels to {listing(disputed.index[disputed])}")
    labels = labels[~labels.index.duplicated()].loc[keys]
    return labels.rename(None) if str(labels.name).startswith("column ") else labels


def _cells(source: Source) -> list[list[str]]:
    """Every cell as text, so that a sample called 007 stays so."""
    if binary.is_hdf5(source):
        obs = binary.read_h5ad_notes(source, "columns")
        return _cells_of(obs.reset_index(names="obs_names", allow_duplicates=True))
    if binary.is_parquet(source):
        table = binary.read_parquet(source)
        return _cells_of(table.reset_index(drop=isinstance(table.index, pd.RangeIndex)))
    if is_archive(source):
        rows = workbook_rows(source, None, 0, ".")
    else:
        with open_text(source, None) as text:
            rows = list(delimited_rows(text, str(source), None, None, 0))
    cells = [[label(cell) for cell in row.cells] for row in rows]
    if not (cells := [row for row in cells if any(row)]):
        raise InputError(f"{source} is empty")
    return cells


def _cells_of(table: pd.DataFrame) -> list[list[str]]:
    columns = ([str(name), *cell_texts(column)] for name, column in table.items())
    return list(map(list, zip(*columns, strict=True)))


def _keyed(
    rows: list[list[str]], samples: list[str], name: str, noun: str
) -> tuple[pd.DataFrame, str]:
    """The sheet indexed by the column that holds the samples, and that column's heading."""
    wanted, widest = set(samples), max(map(len, rows))
    grid = pd.DataFrame([row + [""] * (widest - len(row)) for row in rows])
    key = max(grid, key=lambda column: len(wanted.intersection(grid[column])))
    listed = set(grid[key])
    if missing := [sample for sample in samples if sample not in listed]:
        raise InputError(_mismatch(name, missing, samples, rows, list(grid[key]), noun))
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
    name: str,
    missing: list[str],
    samples: list[str],
    rows: list[list[str]],
    found: list[str],
    noun: str,
) -> str:
    if any(set(samples) <= set(row) for row in rows):
        return f"{name} has a column for each of the {noun}, but needs a row for each"
    if len(missing) == len(samples):
        found = [cell for row in rows[:2000] for cell in row]
        message = f"{name} has no column with the names of the {noun}, {listing(samples, 3)}"
    else:
        message = f"{name} has no row for {len(missing):,} of the {len(samples):,} {noun}: "
        message += listing(missing)
    spare = {header_key(cell): cell for cell in sorted(set(found).difference(samples))}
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
    found = [column for column in sheet if column in NEW_NAMES]
    found += [column for column in distinct if column in MAYBE_NEW_NAMES]
    if sheet.shape[1] == 1:  # old name and new name, unless it is a measurement such as age
        found += [c for c in distinct if pd.to_numeric(sheet[c], errors="coerce").isna().all()]
    return next(iter(found), None)


def _warn_about_spellings(values: pd.Series, source: Source | str) -> None:
    spellings: dict[str, list[str]] = {}
    for value in map(str, values.dropna().unique()):
        folded = unicodedata.normalize("NFKC", value).casefold().rstrip(".")
        spellings.setdefault(folded, []).append(value)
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

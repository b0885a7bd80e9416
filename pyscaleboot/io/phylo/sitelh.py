"""Site log-likelihoods, from whatever a tree program wrote."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.core.errors import InputError, counted, listing, some, warn
from pyscaleboot.io.phylo.formats import (
    IQTREE_ADVICE,
    TABLE,
    Format,
    Order,
    Parsed,
    Reading,
    order_of,
    recognised,
    short_name,
)
from pyscaleboot.io.phylo.partitions import report_beside
from pyscaleboot.io.source import Readable, Source
from pyscaleboot.phylo import site_checks
from pyscaleboot.phylo.clades import is_clock_run
from pyscaleboot.roles.frames import attrs_of

# Users' programs rely on the names of joined trees, so this list never grows.
_ENDINGS = re.compile(r"(\.phy)?_phyml_lk(\.txt)?$|\.(sitelh|lnf|mt|txt|csv|tsv)$", re.I)
_FOR_GENES = (
    "For different genes, use --each to test them one by one, or --concatenate to join their sites"
)


def read_sitelh(
    path: Readable | Sequence[Readable], *more_paths: Readable, **reading: Any
) -> pd.DataFrame:
    """Read the log-likelihood of each tree at each site. The format is recognised by content.

    Parameters
    ----------
    path, more_paths : path, open file, or a list of them
        The output of IQ-TREE, TREE-PUZZLE, RAxML, RAxML-NG, PAML, PhyML, PAUP*, GARLI, MOLPHY or
        CONSEL's `seqmt`, or a plain table with a row per site and a column per tree. Files may be
        compressed. Several files must be for the same sites, and their trees are joined. Rows
        that have names or numbers are matched by those. To join the sites of several genes, use
        `concatenate_sitelh`.
    **reading
        `columns` and `drop` choose trees by name, position or range, and `encoding` names the
        encoding. Of several files, they count the joined trees, and a name that the files
        themselves use chooses in each. Any other option of `read_table` makes the file a plain
        table.

    Returns
    -------
    DataFrame
        Sites × trees, for `relltest`. The trees have the names that the file gives them. Where
        those clash between files, the files' names are added, and a name that one file repeats
        gets #2, #3 and so on. `attrs["read"]` says in one line what was read and what was left out,
        and `attrs["format"]` names the format.

    Notes
    -----
    PAUP*'s −lnL and PhyML's likelihoods are converted to log-likelihoods. PAML's patterns are
    repeated by their counts. Where a file numbers its sites, they are put in that order. A column
    of a table that cannot be a tree, such as a partition's number, is left out with a warning.

    IQ-TREE's `.partlh` file has a total for each partition. Its rows get an index called "gene",
    with the names in the `.iqtree` report beside it, and `relltest` then resamples those genes.

    Examples
    --------
    >>> import io
    >>> import pyscaleboot as sb
    >>> sb.read_sitelh(io.StringIO("2 3\\nTree1 -1.5 -2.5 -3.5\\nTree2 -1.6 -2.4 -3.7\\n"))
       Tree1  Tree2
    0   -1.5   -1.6
    1   -2.5   -2.4
    2   -3.5   -3.7
    """
    paths: list[Any] = (
        [*path, *more_paths] if isinstance(path, list | tuple) else [path, *more_paths]
    )
    if not paths:
        raise InputError("path must name at least one file; got an empty list")
    sources = [Source.of(one) for one in paths]
    choice = {key: reading[key] for key in ("columns", "drop") if reading.get(key)}
    if len(sources) > 1:  # the choice is then among the joined trees
        reading = {key: value for key, value in reading.items() if key not in choice}
    files = [_File.read(source, reading, choice) for source in sources]
    files = [file.lined_up_with(files[0]) for file in files]
    first, doubts = files[0], _doubts(files)
    frame = pd.DataFrame(_joined_values(files).T, first.index(), _tree_names(files), copy=False)
    left_out = [name for file in files for name in file.parsed.left_out]
    if choice and (len(files) > 1 or first.format is not TABLE):
        frame, unchosen = _chosen(frame, files, choice)
        left_out += unchosen
    if is_clock_run(tuple(frame.columns)):
        warn(_clock_warning(first.name, frame.columns))
    for message in filter(None, [_totals_warning(files, frame), *doubts]):
        warn(message)
    if doubts:
        site_checks.mark_checked(frame)
    attrs = attrs_of(frame)
    attrs["format"], attrs["file"] = first.format.name, first.name
    if first.was_sorted:
        attrs["sorted"] = True
    if first.format.order is Order.TOTALS:
        genes = report_beside(frame)[1] or map(str, range(1, len(frame) + 1))
        frame.index = pd.Index(list(genes), name="gene")
    attrs["read"] = _line(files, frame, left_out)
    return frame


def require_rivals(sitelh: pd.DataFrame) -> None:
    """Refuse what `read_sitelh` gave if it has too little to test, naming its file."""
    attrs = attrs_of(sitelh)
    file = attrs.get("file", "each gene")
    if sitelh.shape[1] < 2:
        raise InputError(
            f"{file} holds one tree{' of those chosen' if 'trees' in attrs else ''}, and a test "
            "needs at least 2 trees. Have the program score all the candidates, as IQ-TREE does "
            "with -z TREES -n 0 -wsl, or join files that have one tree each"
        )
    if len(sitelh) < 2:
        raise InputError(f"{file} holds one {_row_noun(sitelh)}, which leaves nothing to resample")


def require_sites(sitelh: pd.DataFrame) -> None:
    """Refuse the totals of genes, where the sites of each gene are needed."""
    if order_of(sitelh) is Order.TOTALS:
        raise InputError(
            f"{attrs_of(sitelh).get('file')} holds only a total for each partition, so its genes "
            f"can be tested together, but not one by one or with other files. {IQTREE_ADVICE}"
        )


@dataclass(frozen=True)
class _File:
    """One file's trees, with its sites in the order of their numbers if it has any."""

    name: str
    format: Format
    parsed: Parsed
    was_sorted: bool = False
    was_matched: bool = False  # its rows were put in the order of another file's

    @classmethod
    def read(cls, source: Source, reading: Reading, choice: Reading) -> _File:
        format = recognised(source, reading)
        parsed = _trees_only(str(source), format.parse(source, reading), choice)
        file = cls(str(source), format, parsed)
        if parsed.sites is None or (np.diff(parsed.sites) > 0).all():
            return file
        # GARLI lists the sites of a partitioned run partition by partition, under their numbers.
        sites, order = np.unique(parsed.sites, return_index=True)
        if len(sites) < len(parsed.sites):  # each gene counts from 1
            return replace(file, parsed=replace(parsed, sites=None, labels=None))
        in_order = replace(parsed, values=parsed.values[:, order], sites=sites)
        return replace(file, parsed=in_order, was_sorted=True)

    def index(self) -> pd.Index | None:
        """The sites' numbers, if some are absent, so that partitions still meet the right rows."""
        sites = self.parsed.sites
        if sites is None or not (self.parsed.gaps or sites[-1] - sites[0] >= len(sites)):
            return None
        return pd.Index(sites.astype(np.int64), name="site")

    def row_names(self) -> pd.Index | None:
        labels = self.parsed.labels if self.parsed.sites is None else pd.Index(self.parsed.sites)
        if labels is None:
            return None
        numbers = pd.to_numeric(labels, errors="coerce")
        return labels if numbers.hasnans else numbers

    def lined_up_with(self, first: _File) -> _File:
        """With the rows of `first`. Files that cannot be joined are refused."""
        if self is first:
            return self
        if (rows := self._rows_named_as_in(first)) is not None:
            parsed = replace(self.parsed, values=self.parsed.values[:, rows])
            return replace(self, parsed=parsed, was_matched=True)
        own, wanted = self.parsed.values.shape[1], first.parsed.values.shape[1]
        if own != wanted:
            raise InputError(
                f"{self.name} has {own:,} sites and {first.name} has {wanted:,}. Joined files must "
                f"be whole, and for one alignment. {_FOR_GENES}"
            )
        sorting = [file.format for file in (self, first) if file.format.order is Order.BY_PATTERN]
        if sorting and self.format is not first.format:
            program = sorting[0].name
            raise InputError(
                f"{program} sorts the sites, so its files join only with others of {program}'s"
            )
        return self

    def _rows_named_as_in(self, first: _File) -> Ints | None:
        """The row for each name of `first`, or None where rows go by their position."""
        own, wanted = self.row_names(), first.row_names()
        if own is None or wanted is None or own.equals(wanted) or _shifted(own, wanted):
            return None
        lacking, extra = wanted.difference(own, sort=False), own.difference(wanted, sort=False)
        if not own.isin(wanted).any():
            if len(own) == len(wanted):
                warn(
                    f"no row of {self.name} has the name of a row of {first.name}, so their rows "
                    "are joined by position. Make sure that they are in the same order"
                )
            return None
        matched = f"the rows of {self.name} and {first.name} are matched by name"
        for file, names in ((self, lacking), (first, extra)):
            if len(names):
                raise InputError(
                    f"{matched}, and {file.name} lacks {listing(map(_row_name, names))}. Joined "
                    f"files must have the same rows. {_FOR_GENES}"
                )
        for file, names in ((self, own), (first, wanted)):
            if names.has_duplicates:
                twice = map(_row_name, names[names.duplicated()].unique())
                raise InputError(
                    f"{matched}, since their orders differ, but {file.name} repeats "
                    f"{listing(twice)}. Give each row a name of its own"
                )
        return np.asarray(own.get_indexer(wanted))


def _shifted(own: pd.Index, wanted: pd.Index) -> bool:
    """Whether both merely count their rows, though one may start at 0 or stop early."""
    return all(
        numbers.dtype.kind in "iuf" and (np.diff(numbers) == 1).all() for numbers in (own, wanted)
    )


def _row_name(label: object) -> str:
    return f"{label:.15g}" if isinstance(label, float) else str(label)


def _trees_only(file: str, parsed: Parsed, choice: Reading) -> Parsed:
    """Without the columns that are no trees, unless the user names them."""
    wanted, unwanted = (_named(choice.get(key), parsed.names) for key in ("columns", "drop"))
    others = [name for name in parsed.no_trees if name not in wanted]
    if not others:
        return parsed
    for name in others:
        if parsed.no_trees[name] and not wanted and name not in unwanted:
            warn(
                f"the column {name!r} of {file} is left out, since it cannot be a tree: "
                f"{parsed.no_trees[name]}. --columns says which columns are the trees"
            )
    kept = [place for place, name in enumerate(parsed.names) if name not in others]
    return replace(
        parsed,
        names=[parsed.names[place] for place in kept],
        values=parsed.values[kept],
        left_out=(*parsed.left_out, *others),
    )


def _pieces(selection: Any) -> list[str]:
    items = selection if np.iterable(selection) and not isinstance(selection, str) else [selection]
    return [piece.strip() for item in items if item is not None for piece in str(item).split(",")]


def _named(selection: Any, names: Sequence[str]) -> list[str]:
    """Those of `names` that `selection` spells out or has a pattern for. Numbers are positions."""
    pieces = [piece.casefold() for piece in _pieces(selection) if not piece.isdecimal()]
    return [name for name in names if any(fnmatchcase(name.casefold(), one) for one in pieces)]


def _chosen(
    frame: pd.DataFrame, files: list[_File], choice: Reading
) -> tuple[pd.DataFrame, list[str]]:
    """The trees that `columns` and `drop` leave, and the names of the others."""
    from pyscaleboot.io.tables.selection import chosen

    joined = list(frame.columns)
    own = [name for file in files for name in file.parsed.names]
    in_files = [*own, *(name for file in files for name in file.parsed.left_out)]
    selections, within_files = dict(choice), False
    for key, selection in choice.items():
        pieces = _pieces(selection)
        if not _named(pieces, joined) and all(_named(piece, in_files) for piece in pieces):
            meant = _named(pieces, own)
            selections[key] = [name for name, was in zip(joined, own, strict=True) if was in meant]
            within_files = True
    if selections.get("columns") == []:  # they are all columns that the reader cannot give
        selections = dict(choice)
    kept = chosen(joined, selections.get("columns"), selections.get("drop"), files[0].name)
    frame = frame.iloc[:, kept].copy()
    unchosen = [name for place, name in enumerate(joined) if place not in kept]
    file_of = np.repeat(np.arange(len(files)), [len(file.parsed.names) for file in files])
    if within_files and len(files) > 1 and file_of[kept].tolist() == list(range(len(files))):
        if len({own[place] for place in kept}) < len(kept):
            frame.columns = pd.Index(_without_shared_ending(_stems(files)))  # one tree a file
    else:
        attrs_of(frame)["trees"] = tuple(joined)
    return frame, unchosen


def _joined_values(files: list[_File]) -> Floats:
    blocks = [file.parsed.values for file in files]
    # Contiguous, so that equal numbers are summed in the same order.
    return np.ascontiguousarray(blocks[0] if len(blocks) == 1 else np.concatenate(blocks))


def _doubts(files: list[_File]) -> list[str]:
    """The warnings that `relltest` would give too."""
    signs = [(file.name, site_checks.sign_warning(file.parsed.values)) for file in files]
    doubts = [f"in {name}, {message}" for name, message in signs if message]
    named = [(file.name, file.parsed.values.T) for file in files]
    if len(files) > 1 and (message := site_checks.line_up_warning(named)):
        doubts.append(message)
    return doubts


def _totals_warning(files: list[_File], frame: pd.DataFrame) -> str | None:
    """For values that are far too low for single sites."""
    values, first = frame.to_numpy(), files[0]
    largest = values.max(initial=-np.inf)
    too_low = largest < -50 or (largest < -10 and np.median(values) < -1000)
    if not values.size or not too_low or first.format.order is Order.TOTALS:
        return None
    where = first.name if len(files) == 1 else f"the {len(files):,} files"
    advice = f". {IQTREE_ADVICE}" if first.format.order is Order.BY_PARTITION else ""
    return (
        f"every value in {where} is below −{int(-largest):,}, like the total of a gene or a "
        f"partition. If they are totals, {len(frame):,} genes are resampled and not sites, which "
        f"is a rough test unless genes are many{advice}"
    )


def _clock_warning(file: str, names: pd.Index) -> str:
    free, clock = names[: len(names) // 2], names[len(names) // 2 :]
    return (
        f"{file} has each tree twice, without a clock ({free[0]}) and with one ({clock[0]}), "
        "and all are tested as rivals. To compare the trees under one model, as TREE-PUZZLE does, "
        f"give --columns {free[0]}:{free[-1]} or --columns {clock[0]}:{clock[-1]}"
    )


def _row_noun(sitelh: pd.DataFrame) -> str:
    return "gene" if order_of(sitelh) is Order.TOTALS else "site"


def _line(files: list[_File], frame: pd.DataFrame, left_out: list[str]) -> str:
    first = files[0]
    origin = first.name if len(files) == 1 else f"{len(files):,} files, joined"
    line = (
        f"Read {counted(frame.shape[1], 'tree')} by {counted(len(frame), _row_noun(frame))} from "
        f"{origin} ({first.format.title})"
    )
    if first.was_sorted:
        line += ", and put the sites in the order of their numbers"
    if any(file.was_matched for file in files):
        line += ", and matched their rows by name"
    line += f". Trees: {listing(frame.columns, 4)}."
    if left_out:
        line += f" Left out: {listing(dict.fromkeys(left_out))}."
    if gaps := first.parsed.gaps:
        line += (
            f" Left out {counted(len(gaps), 'site')} without a value, as for a column of gaps: "
            f"{some(sorted(gaps), 5)}."
        )
    return line


def _stems(files: list[_File]) -> list[str]:
    """What stands for each file in the names of its trees."""
    stems = [
        _ENDINGS.sub("", PurePath(file.name).name.removesuffix(".gz"))
        if file.format.names_trees
        else short_name(file.name)
        for file in files
    ]
    return stems if len(set(stems)) == len(stems) else [file.name for file in files]


def _without_shared_ending(names: list[str]) -> list[str]:
    stems, endings = zip(*map(os.path.splitext, names), strict=True)
    return list(stems) if len(set(endings)) == 1 else names


def _tree_names(files: list[_File]) -> list[str]:
    """The files' own names for their trees, with the file's name wherever those are not enough."""
    own = [name for file in files for name in file.parsed.names]
    clash = len(files) > 1 and len(set(own)) < len(own)
    names = []
    for stem, file in zip(_stems(files), files, strict=True):
        given = file.parsed.names
        if clash or not file.format.names_trees:
            given = [stem] if len(given) == 1 else [f"{stem}:{name}" for name in given]
        names += given
    seen: Counter[str] = Counter()
    for position, name in enumerate(names):
        seen[name] += 1
        if seen[name] > 1:
            names[position] = f"{name}#{seen[name]}"
    return names

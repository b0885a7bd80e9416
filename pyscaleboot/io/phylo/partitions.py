"""The partition of each site, in the order in which the tree program wrote the sites."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import Ints, unexpected
from pyscaleboot.core.errors import InputError, listing, warn
from pyscaleboot.core.files import resolved
from pyscaleboot.io.phylo.formats import Order, order_of
from pyscaleboot.io.phylo.partition_files import RANGE, WHOLE, Part, parts_of, reported_sizes
from pyscaleboot.io.phylo.words import MOST_SITES
from pyscaleboot.io.source import Readable, Source, peek_text, read_text
from pyscaleboot.roles.frames import attrs_of

_REPORT_HEAD = 2**23  # characters; the table of partitions comes early, and has a line for each
_OTHERWISE = "--partitions also takes their sizes, or IQ-TREE's .iqtree report"


def read_partitions(
    path: Readable, sitelh: pd.DataFrame, *, encoding: str | None = None
) -> pd.Series:
    """Read which partition each site belongs to.

    Parameters
    ----------
    path : path or open file
        A RAxML-style partition file; a NEXUS file with `charset` lines, and perhaps a
        `charpartition` or MrBayes's `partition`; or the `.iqtree` report of the run.
    sitelh : DataFrame
        What `read_sitelh` gave for the same run. It tells the order of the sites.
    encoding : str, optional
        Such as "cp1252". It is worked out from the file by default.

    Returns
    -------
    Series
        The name of the partition of each row of `sitelh`, for `relltest(..., partitions=)`.
        `attrs["read"]` says in one line what was read.

    Notes
    -----
    A partitioned IQ-TREE run writes its sites partition by partition, in the order of the
    `charset` lines, and drops sites that are in no partition. Other programs write them in the
    order of the alignment. Where partitions are whole alignments, their sizes come from the
    `.iqtree` report beside the `.sitelh` file.

    Examples
    --------
    >>> import io
    >>> import pyscaleboot as sb
    >>> sitelh = sb.read_sitelh(io.StringIO("2 4\\ntr1 -1 -2 -3 -4\\ntr2 -1.1 -2 -3 -4.2\\n"))
    >>> file = io.StringIO("DNA, odd = 1-4/2\\nDNA, even = 2-4/2\\n")
    >>> sb.read_partitions(file, sitelh).tolist()
    ['odd', 'even', 'odd', 'even']
    """
    if not isinstance(sitelh, pd.DataFrame):
        raise unexpected("sitelh", "the result of read_sitelh", type(sitelh).__name__)
    order = order_of(sitelh)
    if order is Order.BY_PATTERN:
        raise InputError(
            f"{attrs_of(sitelh)['format']} sorts the sites, so their positions are lost. If the "
            "run had several genes, as with PAML's option G, give their sizes as the partitions"
        )
    if isinstance(path, str | os.PathLike) and os.path.isdir(resolved(path)):  # iqtree2 -p FOLDER
        report, sizes = report_beside(sitelh)
        if not sizes:
            raise InputError(
                f"{path} is a folder, which does not give the partitions. {_OTHERWISE}"
            )
        return _in_blocks(report, sizes, sitelh)
    source = Source.of(path)
    text = read_text(source, encoding)
    if (reported := reported_sizes(text)) is not None:
        return _in_blocks(str(source), reported, sitelh)
    parts = parts_of(str(source), text)
    if order is Order.TOTALS:
        return _in_blocks(str(source), dict.fromkeys(parts, 1), sitelh)
    if order is Order.BY_PARTITION:
        return _as_iqtree_wrote(str(source), parts, sitelh)
    return _labels(str(source), list(parts), _codes(str(source), parts, sitelh), sitelh)


def _as_iqtree_wrote(file: str, parts: dict[str, Part], sitelh: pd.DataFrame) -> pd.Series:
    report, reported = report_beside(sitelh)
    if WHOLE in reported:
        return _labels(file, list(parts), _codes(file, parts, sitelh), sitelh)
    if any(part.alignment and part.words in ([], ["*"]) for part in parts.values()) and reported:
        return _in_blocks(report, reported, sitelh)
    n_sites = len(sitelh)
    sizes = {
        name: sum(map(len, _spans(file, name, part, n_sites, MOST_SITES))) // (1 + 2 * part.codons)
        for name, part in parts.items()
    }
    if sum(sizes.values()) == 3 * n_sites and not any(size % 3 for size in sizes.values()):
        sizes = {name: size // 3 for name, size in sizes.items()}  # -st CODON
    if reported and list(reported.values()) != list(sizes.values()):
        warn(
            f"{report} says that the run had other partitions than those of {file}, as after "
            f"merging them. IQ-TREE wrote the sites in the order of its own, so give "
            f"--partitions {report}"
        )
    try:
        by_position = _codes(file, parts, sitelh)
    except InputError:
        if sum(sizes.values()) != n_sites:
            raise
        return _in_blocks(file, sizes, sitelh)
    blocks = np.sort(by_position)
    if reported or (blocks == by_position).all() or _keeps_equal_sites_together(sitelh, blocks):
        return _in_blocks(file, sizes, sitelh)
    warn(
        f"IQ-TREE does not seem to have used the partitions of {file}, so its sites are taken to "
        f"be in the order of the alignment. If it did, give its .iqtree report as --partitions"
    )
    return _labels(file, list(parts), by_position, sitelh)


def report_beside(sitelh: pd.DataFrame) -> tuple[str, dict[str, int]]:
    """The report of the run that wrote `sitelh`, and its partitions, if it can be found."""
    report, found = re.subn(
        r"\.(sitelh|partlh)(\.gz)?$", ".iqtree", attrs_of(sitelh).get("file", "")
    )
    if not found or not os.path.isfile(resolved(report)):
        return report, {}
    try:
        sizes = reported_sizes(peek_text(report, "latin-1", _REPORT_HEAD)) or {}
    except InputError:
        return report, {}
    return report, sizes if sum(_rows_of(sizes, sitelh)) == len(sitelh) else {}


def _rows_of(sizes: dict[str, int], sitelh: pd.DataFrame) -> list[int]:
    """How many rows of `sitelh` each partition has."""
    return [1] * len(sizes) if order_of(sitelh) is Order.TOTALS else list(sizes.values())


def _in_blocks(file: str, sizes: dict[str, int], sitelh: pd.DataFrame) -> pd.Series:
    if not sizes or WHOLE in sizes:
        raise InputError(f"{file} is IQ-TREE's report, but it lists no partitions")
    if order_of(sitelh) is Order.TOTALS and len(sizes) != len(sitelh):
        raise InputError(
            f"{file} has {len(sizes):,} partitions, but there are totals of {len(sitelh):,}. If "
            "the run merged some, give its .iqtree report as --partitions"
        )
    if (total := sum(rows := _rows_of(sizes, sitelh))) != len(sitelh):
        raise InputError(
            f"the partitions of {file} have {total:,} sites, but there are {len(sitelh):,} sites"
        )
    codes = np.repeat(np.arange(len(sizes)), rows)
    return _labels(file, list(sizes), codes, sitelh)


def _labels(file: str, names: list[str], codes: Ints, sitelh: pd.DataFrame) -> pd.Series:
    labels = pd.Series(pd.Categorical.from_codes(codes, names), sitelh.index, name="partition")
    sizes = np.bincount(codes, minlength=len(names))
    shown = ", ".join(f"{name!r} ({size:,})" for name, size in zip(names[:3], sizes, strict=False))
    more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
    order = "in the order of the alignment" if (np.diff(codes) < 0).any() else "one after another"
    attrs_of(labels)["read"] = f"Partitions from {file}, with their sites {order}: {shown}{more}."
    return labels


def _spans(file: str, name: str, part: Part, end: int, most: int) -> Iterator[range]:
    """Positions from 0. `end` is the site that "." stands for."""
    for word in part.words or [""]:
        if not (match := RANGE.fullmatch(word)):
            raise InputError(
                f"partition {name!r} of {file} has {word[:40]!r} where sites such as 1-300 or "
                f"1-300\\3 belong. {_OTHERWISE}"
            )
        first, last = int(match[1]), end if match[2] == "." else int(match[2] or match[1])
        if not 1 <= first <= last <= most:
            raise InputError(
                f"partition {name!r} of {file} has sites {word}, but there are {end:,} sites"
            )
        yield range(first - 1, last, int(match[3] or 1))


def _codes(file: str, parts: dict[str, Part], sitelh: pd.DataFrame) -> Ints:
    """The partition of each row, where rows are sites of one alignment."""
    if len(files := {part.alignment for part in parts.values()}) > 1:
        raise InputError(f"{file} takes its partitions from {listing(sorted(files))}. {_OTHERWISE}")
    numbered = sitelh.index.name == "site" and sitelh.index.dtype.kind == "i"
    numbered = numbered and 1 <= sitelh.index.min() <= sitelh.index.max() <= MOST_SITES
    places = sitelh.index.to_numpy() - 1 if numbered else np.arange(len(sitelh))
    end = int(places.max()) + 1
    codes = np.full(end, -1)
    for code, (name, part) in enumerate(parts.items()):
        for sites in _spans(file, name, part, end, MOST_SITES if numbered else end):
            span = codes[sites.start : sites.stop : sites.step]
            if (span >= 0).any():
                site = sites[int((span >= 0).argmax())]
                raise InputError(
                    f"partition {name!r} of {file} overlaps {list(parts)[codes[site]]!r} at site "
                    f"{site + 1:,}. A site can be in one partition only"
                )
            span[:] = code
    if (missing := places[codes[places] < 0]).size:
        raise InputError(
            f"{file} leaves {len(missing):,} of the {len(places):,} sites in no partition, "
            f"the first being site {missing[0] + 1:,}"
        )
    return codes[places]


def _keeps_equal_sites_together(sitelh: pd.DataFrame, codes: Ints) -> bool:
    """Partitions have their own parameters, so sites with equal values share a partition."""
    values = pd.util.hash_pandas_object(sitelh.iloc[:, :4], index=False).to_numpy()
    partitions_per_value = pd.Series(codes).groupby(values).agg(["size", "nunique"])
    repeated = partitions_per_value[partitions_per_value["size"] > 1]
    return bool((repeated["nunique"] > 1).sum() <= 0.2 * len(repeated))

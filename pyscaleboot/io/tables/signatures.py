"""The known formats of tables, each as one row of facts. The reader has no branch for any.

The summary rows of HTSeq and STAR are in `roles.totals`, since a DataFrame may have them too.
"""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pyscaleboot.core.errors import InputError, warn
from pyscaleboot.io.tables.delimited import Row
from pyscaleboot.io.tables.values import header_key


class Signature(NamedTuple):
    """A format is known by its opening lines or by its header. Headers are spelled as keys.

    The groups of `opening` may give the number of `rows` of data, and the numbers of
    `extra_columns` after the first and `extra_rows` below the header that hold annotations.
    """

    name: str
    opening: str = ""
    header: str = ""  # all of these must be there, and the first one names the rows
    annotations: str = ""  # columns that are no measurements
    opening_lines: int = 0
    remarks: tuple[str, ...] = ()  # how the lines around the table start
    closing: str = ""  # the line without which the file is cut short
    if_empty: str = ""


_TITLE_LINES = 8
_GAP = r"[\t,; ]"
SIGNATURES = (
    Signature(
        "GCT",
        opening=rf"#1\.[23]{_GAP}*\n(?P<rows>\d+){_GAP}+\d+"
        rf"({_GAP}+(?P<extra_columns>\d+){_GAP}+(?P<extra_rows>\d+))?{_GAP}*\n",
        annotations="description",
        opening_lines=2,
    ),
    Signature(
        "GEO series matrix",
        opening=r'"?!(?i:series|sample)_',
        remarks=("!",),
        closing="!series_matrix_table_end",
        if_empty="GEO keeps the counts of a sequencing study in its supplementary files",
    ),
    Signature("GEO", opening=rf'"?ID_REF"?{_GAP}"?GSM', remarks=("!",)),
    Signature(
        "GEO data set",
        opening=r"\^(DATABASE|DATASET) = ",
        annotations="identifier",
        remarks=("!", "^", "#"),
        closing="!dataset_table_end",
    ),
    Signature(
        "featureCounts",
        header="geneid chr start end strand length",
        annotations="chr start end strand length",
    ),
    Signature("BIOM", header="otuid", annotations="taxonomy consensuslineage confidence"),
    Signature("cBioPortal", header="hugosymbol", annotations="entrezgeneid cytoband locusid"),
    Signature("GISTIC", header="genesymbol cytoband", annotations="geneid locusid cytoband"),
    Signature("MetaPhlAn", header="cladename", annotations="ncbitaxid cladetaxid"),
    Signature("mothur", header="group label numotus", annotations="label numotus"),
    Signature("named genes", header="geneid genename", annotations="genename"),
    Signature("RSEM", header="geneid transcriptids", annotations="transcriptids"),
    *(
        Signature("Cluster 3.0", header=f"{labels} gweight", annotations="gid name gweight gorder")
        for labels in ("uid", "uniqid", "yorf")
    ),
)


class Format(NamedTuple):
    """What the opening lines of one file say."""

    signature: Signature
    lines_above: int = 0
    rows: int | None = None
    extra_columns: int = 0
    extra_rows: int = 0

    def label_column(self, names: list[str]) -> int | None:
        if self.signature.header:
            return list(map(header_key, names)).index(self.signature.header.split()[0])
        return 0 if self.signature.opening else None

    def annotations(self, names: list[str]) -> list[int]:
        keys, extra = self.signature.annotations.split(), self.extra_columns
        return [j for j, name in enumerate(names) if header_key(name) in keys or 0 < j <= extra]


PLAIN = Format(Signature(""))


def by_opening(text: str) -> Format:
    """A title may have been typed above the format's own first line."""
    lines = text.split("\n", _TITLE_LINES)
    for above, signature in itertools.product(range(len(lines)), SIGNATURES):
        if signature.opening and (found := re.match(signature.opening, "\n".join(lines[above:]))):
            sizes = {key: int(size[:18]) for key, size in found.groupdict().items() if size}
            return Format(signature, above + signature.opening_lines, **sizes)
    return PLAIN


def by_header(names: list[str]) -> Format:
    keys = set(map(header_key, names))
    known = (s for s in SIGNATURES if s.header and keys.issuperset(s.header.split()))
    return Format(next(known, PLAIN.signature))


def table_rows(rows: Iterable[Row], known: Format, name: str) -> Iterator[Row]:
    """`rows` without the lines that the format puts around its table."""
    signature, closed, n_rows = known.signature, False, 0
    for row in itertools.dropwhile(lambda row: row.line <= known.lines_above, rows):
        start = row.cells[0].strip() if row.cells else ""
        if start.startswith(signature.remarks):
            closed |= start == signature.closing
        elif any(row.cells):
            n_rows += 1
            if not 1 < n_rows <= 1 + known.extra_rows:
                yield row
    if signature.if_empty and n_rows < 2:
        raise InputError(f"{name} is a {signature.name} with no values. {signature.if_empty}")
    if signature.closing and not closed:
        warn(f"{name} lacks its last line, {signature.closing}, so it may be truncated")
    if known.rows not in (None, found := n_rows - 1 - known.extra_rows):
        warn(f"{name} announces {known.rows:,} rows and has {found:,}, so it may be truncated")

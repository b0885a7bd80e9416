"""The known formats of tables, each as one row of facts. The reader has no branch for any.

The summary rows of HTSeq and STAR are in `roles.totals`, since a DataFrame may have them too.
"""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pyscaleboot.core.errors import InputError, warn
from pyscaleboot.io.tables.delimited import Row
from pyscaleboot.roles.headers import header_key


class Signature(NamedTuple):
    """A format is known by its opening lines or by its header. Headers are spelled as keys.

    The groups of `opening` may give the numbers of `rows` and `columns` of data, and those of
    `extra_columns` after the first and `extra_rows` below the header that hold annotations.
    """

    name: str
    opening: str = ""
    header: str = ""  # all of these must be there, and the first one names the rows
    annotations: str = ""  # columns that are no measurements
    samples: tuple[str, ...] = ()  # patterns: the first that fits any header gives all the data
    opening_lines: int = 0
    remarks: tuple[str, ...] = ()  # how the lines around the table start
    closing: str = ""  # the line without which the file is cut short
    if_empty: str = ""
    refusal: str = ""  # what to do with a format that is not read


_TITLE_LINES = 8
_GAP = r"[\t,; ]"
_GSM = (r"gsm\d+.*",)
BIOM_ADVICE = "Make a table of it first: biom convert -i FILE -o table.tsv --to-tsv"
SIGNATURES = (
    Signature(
        "GCT",
        opening=rf"#1\.[23]{_GAP}*\n(?P<rows>\d+){_GAP}+(?P<columns>\d+)"
        rf"({_GAP}+(?P<extra_columns>\d+){_GAP}+(?P<extra_rows>\d+))?{_GAP}*\n",
        annotations="description",
        opening_lines=2,
    ),
    Signature(
        "GEO series matrix",
        opening=r'"?!(?i:series|sample)_',
        samples=_GSM,
        remarks=("!",),
        closing="!series_matrix_table_end",
        if_empty="GEO keeps the counts of a sequencing study in its supplementary files",
    ),
    Signature("GEO", opening=rf'"?ID_REF"?{_GAP}"?GSM', samples=_GSM, remarks=("!",)),
    Signature(
        "GEO data set",
        opening=r"\^(DATABASE|DATASET) = ",
        annotations="identifier",
        samples=_GSM,
        remarks=("!", "^", "#"),
        closing="!dataset_table_end",
    ),
    Signature(
        "a sparse matrix in the Matrix Market format, which has no names",
        opening=r"(?i:%%MatrixMarket)",
        refusal="Join it with its files of names, as scanpy.read_10x_mtx does, and save that as "
        ".h5ad or CSV. In Python, pvclust also takes the result of scipy.io.mmread",
    ),
    Signature(
        "a BIOM file in JSON",
        opening=r'\s*\{\s*"(?s:.*?)(Biological Observation Matrix|biom-format|"matrix_type")',
        refusal=BIOM_ADVICE,
    ),
    Signature(
        "JSON, and not a table",
        opening=r'\s*(\[\s*)?\{\s*"[^"]*"\s*:',
        refusal=f"Save the table as CSV. Is it a BIOM file? {BIOM_ADVICE}",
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
    Signature(
        "MaxQuant",
        header="proteinids",
        samples=("lfqintensity.+", r"reporterintensitycorrected\d.*", "intensity.+"),
    ),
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
    columns: int | None = None
    extra_columns: int = 0
    extra_rows: int = 0

    def label_column(self, names: list[str]) -> int | None:
        if self.signature.header:
            return list(map(header_key, names)).index(self.signature.header.split()[0])
        return 0 if self.signature.opening else None

    def samples(self, names: list[str]) -> set[int]:
        """The columns that the format says are its measurements, if it does."""
        for pattern in self.signature.samples:
            if found := {j for j, x in enumerate(names) if re.fullmatch(pattern, header_key(x))}:
                return found
        return set()

    def annotations(self, names: list[str]) -> list[int]:
        if samples := self.samples(names):
            return [j for j in range(len(names)) if j not in samples]
        keys, extra = self.signature.annotations.split(), self.extra_columns
        if self.columns == len(names) - 2:  # GCT's description, under whatever header
            extra = 1
        return [j for j, name in enumerate(names) if header_key(name) in keys or 0 < j <= extra]

    def check_width(self, names: list[str], file: str) -> None:
        found = len(names) - len({0, *self.annotations(names)})
        if self.columns not in (None, found):
            warn(
                f"{file} announces {self.columns:,} samples and has {found:,} columns for them, "
                "so some were lost or added. --columns says which are the samples"
            )


UNKNOWN = Format(Signature(""))
PARQUET = Format(Signature("Parquet"))
ANNDATA = Format(Signature("AnnData", samples=(".*",)))


def by_opening(text: str, file: str) -> Format:
    """A title may have been typed above the format's own first line."""
    lines = text.split("\n", _TITLE_LINES)
    for above, signature in itertools.product(range(len(lines)), SIGNATURES):
        if signature.opening and (found := re.match(signature.opening, "\n".join(lines[above:]))):
            if signature.refusal:
                raise InputError(f"{file} is {signature.name}. {signature.refusal}")
            sizes = {key: int(size[:18]) for key, size in found.groupdict().items() if size}
            return Format(signature, above + signature.opening_lines, **sizes)
    return UNKNOWN


def by_header(names: list[str]) -> Format:
    keys = set(map(header_key, names))
    known = (s for s in SIGNATURES if s.header and keys.issuperset(s.header.split()))
    return Format(next(known, UNKNOWN.signature))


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

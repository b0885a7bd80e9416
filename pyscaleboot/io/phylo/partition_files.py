"""The partitions that a RAxML-style or NEXUS file, or IQ-TREE's report, defines."""

import re
from typing import NamedTuple

from pyscaleboot.core.errors import InputError, listing, warn
from pyscaleboot.io.phylo.trees import first_word
from pyscaleboot.phylo.newick import flat_comments, statements

WHOLE = ""
RANGE = re.compile(r"(\d{1,12})(?:-(\d{1,12}|\.))?(?:[\\/]([1-9]\d{0,11}))?")
_COMMENT = re.compile(r"\[[^\]]*\]?")
_WORD = re.compile(r"'[^']*'|[^\s,]+")
_CODON = re.compile(r"\s*(CODON\d*|GY\w*|MG\w*|ECM\w*|KOSI07|SCHN05)\b", re.IGNORECASE)
_SEQUENCE_TYPE = re.compile(r"^\s*(DNA|AA|BIN|MORPH|CODON\d*|NT2AA\d*)\s*,", re.IGNORECASE)
_REPORT_ROW = re.compile(r"\s*\d+\s+(?:(\S.*?)\s+)??[A-Z]+\d*\s+\d+\s+(\d{1,12})(\s+\d+){3,4}\s*")
_MOST_WORDS = 1_000_000


class Part(NamedTuple):
    """A partition. Its `words` are ranges such as 1-300\\3, unless the file is at fault."""

    words: list[str]
    alignment: str = ""  # where the partition names a file of its own
    codons: bool = False


def parts_of(name: str, text: str) -> dict[str, Part]:
    """The partitions, in the order in which IQ-TREE would write their sites."""
    nexus = re.search(r"(?i)\A\s*#nexus|\b(charset|charpartition)\s", text)
    parts = _nexus(name, text) if nexus else _raxml(name, text)
    if not parts:
        raise InputError(f"{name} holds no partitions")
    return parts


def reported_sizes(text: str) -> dict[str, int] | None:
    """The sites of each partition, if `text` is IQ-TREE's report.

    The sites of a run without partitions are under the name `WHOLE`.
    """
    if not re.match(r"\s*IQ-TREE\b", text):
        return None
    if whole := re.search(r"(?m)^Input data: \d+ sequences with (\d{1,12}) ", text):
        return {WHOLE: int(whole[1])}
    table = re.search(r"(?m)^ *ID\s+(Name\s+)?Type\s+Seqs?\s+Sites?\s.*\n((?:.+(?:\n|$))++)", text)
    rows = map(_REPORT_ROW.fullmatch, table[2].splitlines() if table else ())
    return {row[1] or str(number): int(row[2]) for number, row in enumerate(rows, 1) if row}


def _words(sites: str) -> list[str]:
    tight = re.sub(r"(?<=[\d.]) ?([-\\/]) ?(?=[\d.])", r"\1", " ".join(sites.split()))
    return [word.strip("'") for word in _WORD.findall(tight)]


def _raxml(file: str, text: str) -> dict[str, Part]:
    """Lines such as "DNA, first = 1-300\\3"."""
    parts: dict[str, Part] = {}
    for number, line in enumerate(text.replace('"', "").splitlines(), 1):  # a spreadsheet's quotes
        if line.strip(" \t,;")[:1] in ("", "#"):
            continue
        model_and_name, equals, sites = line.partition(" #")[0].rpartition("=")
        model, _, name = (piece.strip() for piece in model_and_name.rpartition(","))
        if not equals or not name or name in parts:
            raise InputError(
                f"{file}, line {number:,}: expected a new partition such as "
                f"'DNA, gene1 = 1-300', not {line.strip()[:40]!r}"
            )
        parts[name] = Part(_words(sites.strip().rstrip(";")), codons=bool(_CODON.match(model)))
    return parts


def _nexus(file: str, text: str) -> dict[str, Part]:
    """The scheme that MrBayes's `set` chooses, or the last one, or else every charset."""
    charsets: dict[str, Part] = {}
    schemes: dict[str, str] = {}
    wanted = None
    for statement in statements(_COMMENT.sub(" ", flat_comments(text))):
        command = first_word(statement)
        if command == "set" and (found := re.search(r"(?i)\bpartition\s*=\s*([^\s;]+)", statement)):
            wanted = found[1].strip("'").casefold()
        elif command in ("charset", "charpartition", "partition"):
            definition = re.split(f"(?i){command}", statement.rstrip(";"), maxsplit=1)[1]
            heading, _, body = re.sub(r"\s\([^)]*\)(?=\s*=)", "", definition).partition("=")
            name = heading.strip().lstrip("* ").strip("'")
            if command == "charset":
                charsets[name] = _charset(file, body, charsets)
            else:
                counted = command == "partition"  # MrBayes writes "2: odd, even"
                schemes[name.casefold()] = body.partition(":")[2] if counted else body
    if not schemes:
        return charsets
    if wanted is not None and wanted.isdecimal():  # 1 is MrBayes's own default
        wanted = dict(enumerate(schemes, 2)).get(int(wanted[:9]), wanted)
    if wanted is None:
        wanted = list(schemes)[-1]
        if len(schemes) > 1:
            warn(
                f"{file} has the partition schemes {listing(schemes)}, and the last is used. To "
                "use another, add a line such as 'set partition = NAME;'"
            )
    if wanted not in schemes:
        raise InputError(f"{file} sets the partition {wanted!r}, but defines {listing(schemes)}")
    return _scheme(file, schemes[wanted], charsets)


def _charset(file: str, body: str, charsets: dict[str, Part]) -> Part:
    """Ranges and earlier charsets. IQ-TREE allows "gene.phy: CODON," before them."""
    alignment, _, sites = body.rpartition(":")
    words = _words(_SEQUENCE_TYPE.sub("", sites))
    if not all(map(RANGE.fullmatch, words)):
        known = {name.casefold(): part.words for name, part in charsets.items()}
        expanded: list[str] = []
        for word in words:
            expanded += known.get(word.casefold(), [word])
            if len(expanded) > _MOST_WORDS:
                raise InputError(f"a charset of {file} has over {_MOST_WORDS:,} ranges")
        words = expanded
    return Part(words, alignment.strip(), bool(_CODON.match(sites)))


def _scheme(file: str, body: str, charsets: dict[str, Part]) -> dict[str, Part]:
    """Subsets such as "GTR+G: gene1" or "first: 1-12, 30-40" or "gene1 gene2"."""
    subsets: list[tuple[str, str]] = []
    for entry in re.sub(r"\{[^}]*\}?", "", body).split(","):  # braces hold models' parameters
        label, colon, sites = entry.rpartition(":")
        if subsets and subsets[-1][0] and not colon:
            subsets[-1] = subsets[-1][0], f"{subsets[-1][1]} {sites}"
        elif entry.strip():
            subsets.append((label.strip().strip("'"), sites))
    named = {name.casefold(): name for name in charsets}
    parts: dict[str, Part] = {}
    for number, (label, sites) in enumerate(subsets, 1):
        if (name := named.get(sites.strip().strip("'").casefold())) and name not in parts:
            parts[name] = charsets[name]
            continue
        part = _charset(file, sites, charsets)
        if unknown := [word for word in part.words if not RANGE.fullmatch(word)]:
            raise InputError(f"the charpartition of {file} names {listing(unknown)}, not a charset")
        parts[label if label and label not in parts else f"{label}#{number}"] = part
    if parts.keys() <= charsets.keys():  # IQ-TREE keeps to the order of the charset lines
        return {name: parts[name] for name in charsets if name in parts}
    return parts

"""The formats of site log-likelihoods. `FORMATS`, at the end, has one record for each."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from fnmatch import fnmatchcase
from functools import cached_property
from os.path import basename
from typing import Any

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import Floats
from pyscaleboot.core.errors import InputError, collected_warnings, counted, warn
from pyscaleboot.io.phylo.words import (
    MOST_SITES,
    MOST_TREES,
    Words,
    empty_matrix,
    is_number,
    open_words,
    shown,
)
from pyscaleboot.io.source import Source, peek, peek_text
from pyscaleboot.phylo.site_checks import foreign_columns
from pyscaleboot.roles.frames import attrs_of
from pyscaleboot.roles.headers import SITE

Reading = Mapping[str, Any]  # the options of read_sitelh

IQTREE_ADVICE = "For site log-likelihoods, run IQ-TREE with -z TREES -wsl, which writes .sitelh"
_OPTIONS_OF_ANY_FORMAT = {"encoding", "columns", "drop"}
_BINARY_TABLES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1")
_PACKED = re.compile(r"\.(gz|bz2|xz|zst)$", re.IGNORECASE)
_IQTREE_NAME = re.compile(r"Tree\d+|Site_Lh|Part_Lh")
# seqmt writes "# row: 0" above a row, and MOLPHY the tree's number and perhaps the tree.
_NO_NAME = re.compile(r"(row:\s*)?\d+(\s.*)?|.*\(.*,.*|!.*|")
_NOT_SITES = {
    r"^(Part\s+)?Site\s+(LnL\s+LnLW_1|logP\(D\|M\))": (
        f"is IQ-TREE's table by rate category, for one tree. {IQTREE_ADVICE}"
    ),
    r"\A\s*#\s*(ITEM:|EDGE->TREE)": (
        "is one of CONSEL's later files, not site log-likelihoods. "
        "Counts (.cnt) go to `pyscaleboot fit`, and associations (.ass) to --ass"
    ),
    r"\A\s*(\[[^\]]*\]\s*)?(\(.*,|>|#NEXUS)": (
        f"holds trees or sequences, not site log-likelihoods. {IQTREE_ADVICE}"
    ),
    r"\AIQ-TREE .*\bbuilt\b": f"is IQ-TREE's report or log, not its sites. {IQTREE_ADVICE}",
}


class Order(Enum):
    """What the rows of a file are. Where the file numbers its sites, those numbers prevail."""

    ALIGNMENT = auto()  # sites, in the order of the alignment
    BY_PARTITION = auto()  # sites, partition after partition if the run had partitions
    BY_PATTERN = auto()  # sites, with equal ones together, so that their positions are lost
    TOTALS = auto()  # no sites, but the sum over each partition


@dataclass(frozen=True)
class Parsed:
    """What a parser found in one file."""

    names: list[str]
    values: Floats  # trees × sites
    sites: Floats | None = None  # their numbers, where the file gives them
    labels: pd.Index | None = None  # any other names of the rows
    gaps: tuple[int, ...] = ()  # the numbers of sites that have no value, and so no row
    left_out: tuple[str, ...] = ()
    # Among `names`, those that are trees only if the user asks for them, with any reason to give.
    no_trees: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Head:
    """The name and the first characters of a file, by which its format is recognised."""

    file: str
    text: str

    @cached_property
    def lines(self) -> list[list[str]]:
        """The words of each line that is no comment."""
        lines = (line.split() for line in self.text.splitlines())
        return [words for words in lines if words and not words[0].startswith("#")]

    @property
    def second(self) -> list[str]:
        return self.lines[1] if len(self.lines) > 1 else []

    @cached_property
    def starts_with_counts(self) -> bool:
        first_two = self.lines[0][:2]
        return len(first_two) == 2 and all(re.fullmatch(r"-1|\d+", word) for word in first_two)

    @cached_property
    def announces_matrix(self) -> bool:
        """Whether the first line is "trees sites", and not a table's numbered columns."""
        header = self.lines[0]
        if not self.starts_with_counts or (len(header) > 2 and is_number(header[2])):
            return False
        is_row = len(self.second) == len(header) and all(map(is_number, self.second))
        return not is_row or (len(header) > 2 and bool(re.search(r"\n\s*#", self.text)))

    def has(self, pattern: str) -> bool:
        """A search that is skipped after counts, since it costs more than reading a small gene."""
        return not self.starts_with_counts and bool(re.search(pattern, self.text, re.I | re.M))


@dataclass(frozen=True)
class Format:
    """All that is known of one format."""

    name: str  # in attrs["format"]
    title: str  # in the line on what was read
    recognises: Callable[[Head], bool]
    parse: Callable[[Source, Reading], Parsed]
    file_names: tuple[str, ...]  # those that a folder is searched for; * is the gene's name
    order: Order = Order.ALIGNMENT
    names_trees: bool = True  # if not, a tree is called after its file
    copies: tuple[str, ...] = ()  # names that, beside another file of their gene, are its copy


def recognised(source: Source, reading: Reading) -> Format:
    """The first format that claims the file."""
    if set(reading) - _OPTIONS_OF_ANY_FORMAT or peek(source, 4) in _BINARY_TABLES:
        return TABLE
    head = Head(str(source), peek_text(source, reading.get("encoding")))
    if not head.lines:
        raise InputError(f"{source} holds no site log-likelihoods")
    for pattern, what in _NOT_SITES.items():
        if head.has(pattern):
            raise InputError(f"{source} {what}")
    return next(format for format in FORMATS if format.recognises(head))


def without_choice(reading: Reading) -> dict[str, Any]:
    """The options that say how to read a file, without those that choose among its columns."""
    return {key: value for key, value in reading.items() if key not in ("columns", "drop")}


def order_of(sitelh: object) -> Order:
    """That of the file which `read_sitelh` read."""
    name = attrs_of(sitelh).get("format")
    return next((format for format in FORMATS if format.name == name), TABLE).order


def is_named(path: str, patterns: Iterable[str]) -> bool:
    """Whether a file, which may be compressed, has one of these names, in any case."""
    name = _PACKED.sub("", basename(path)).lower()
    return any(fnmatchcase(name, pattern.lower()) for pattern in patterns)


def short_name(path: str) -> str:
    """A file's name without its folder, and without what the tree program added."""
    name = _PACKED.sub("", basename(path))
    patterns = [pattern for format in FORMATS for pattern in format.file_names]
    starts = [len(one) - 1 for one in patterns if one[-1] == "*" and is_named(name, [one])]
    endings = [len(one) - 1 for one in patterns if one[0] == "*" and is_named(name, [one])]
    return name[max(starts, default=0) : len(name) - max(endings, default=0)] or basename(path)


def _by_words(parser: Callable[[Words], Parsed]) -> Callable[[Source, Reading], Parsed]:
    def parse(source: Source, reading: Reading) -> Parsed:
        with open_words(source, reading.get("encoding")) as words:
            return parser(words)

    return parse


def _is_mt(head: Head) -> bool:
    first_word = "".join(head.second[:1])
    is_unnamed = is_number(first_word) and not first_word.isdigit()
    return head.text.lstrip().startswith("#!MAT") or (head.announces_matrix and is_unnamed)


def _is_iqtree(head: Head) -> bool:
    """TREE-PUZZLE's layout, with IQ-TREE's names for the trees."""
    if not head.announces_matrix or not head.second:
        return False
    lines = head.lines[1:]
    if len(lines) > 1 and len(lines[-1]) == 1:  # the head may end within a name
        lines = lines[:-1]
    starts = [line[:2] for line in lines if line[0].isdigit() or not is_number(line[0])]
    return all(_IQTREE_NAME.fullmatch(name) and all(map(is_number, rest)) for name, *rest in starts)


def _is_partlh(head: Head) -> bool:
    """IQ-TREE's -wpl has the layout of its -wsl, so for several trees only the name tells."""
    named_so = is_named(head.file, ["*.partlh"]) or head.second[:1] == ["Part_Lh"]
    return named_so and head.announces_matrix


def _is_paml(head: Head) -> bool:
    header = head.lines[0]
    has_three_counts = head.starts_with_counts and len(header) == 3 and header[2].isdigit()
    return has_three_counts and len(head.second) < 2


def _read_puzzle(words: Words) -> Parsed:
    """A header "trees sites", then each tree's name and its values."""
    values = _announced(words)
    names: list[str] = []
    for number, row in enumerate(values, 1):
        after = f", after tree {names[-1]!r}" if names else ""
        line = words.require_line(f"tree {number:,} of {len(values):,}{after}")
        length = _name_length(line, len(row))
        name = " ".join(line[:length])
        words.put_back(line[length:])
        words.fill(row, f"tree {name!r}")
        if not words.at_line_end():
            raise words.error(f"tree {name!r} does not have the {len(row):,} values of the header")
        names.append(name)
    _require_end(words, len(values))
    return Parsed(names, values)


def _read_mt(words: Words) -> Parsed:
    """The same header, then the values alone. Trees are named by comments, or else as in R."""
    values = _announced(words)
    names = [f"t{number}" for number in range(1, len(values) + 1)]
    comments = []
    for name, row in zip(names, values, strict=True):
        words.comment = ""
        words.put_back(words.next_line())
        comments.append(words.comment)
        words.fill(row, f"tree {name!r}")
    _require_end(words, len(values))
    named = len(set(comments)) == len(names) and not any(map(_NO_NAME.fullmatch, comments))
    return Parsed(comments if named else names, values)


def _announced(words: Words) -> Floats:
    n_trees = words.whole_number("the number of trees", MOST_TREES)
    values = empty_matrix(words, n_trees, words.whole_number("the number of sites", MOST_SITES))
    if not words.at_line_end() and is_number((rest := words.next_line())[0]):
        words.put_back(rest)  # anything else is a title, as MOLPHY writes
    return values


def _require_end(words: Words, n_trees: int) -> None:
    try:
        words.require_end(f"the {counted(n_trees, 'tree')} of the header")
    except InputError as error:
        raise InputError(
            f"{error}. If several files were joined by hand, give them separately instead, as in "
            "`pyscaleboot trees first.sitelh second.sitelh`"
        ) from None


def _name_length(line: list[str], n_sites: int) -> int:
    """How many words name the tree, as the two of "item 1" do. A log-likelihood is negative."""
    whole_row = len(line) > n_sites
    length = 1
    while length < (len(line) - n_sites if whole_row else len(line)):
        word, following = line[length], line[length + 1 : length + 2]
        is_label = word.isdigit() and (whole_row or word != "0")
        if is_number(word) and not (is_label and not "".join(following).isdigit()):
            break
        length += 1
    return length


def _read_paml(words: Words) -> Parsed:
    """A header "trees sites patterns", then each tree's number and a line per pattern.

    PAML writes −1 trees when its tree file did not count them.
    """
    n_trees = words.whole_number("the number of trees", MOST_TREES, least=-1)
    n_sites = words.whole_number("the number of sites", MOST_SITES)
    n_patterns = words.whole_number("the number of patterns", n_sites)
    names: list[str] = []
    rows, counts = [], None
    while len(names) != n_trees and (line := words.next_line()):
        if len(line) != 1 or not line[0].isdigit():
            raise words.error(f"expected the number of a tree, not {shown(line)}")
        names.append(line[0])
        own_counts, row = _paml_patterns(words, f"tree {line[0]!r}", n_patterns)
        if counts not in (None, own_counts) or sum(own_counts) != n_sites:
            raise words.error(
                f"the pattern counts of tree {line[0]!r} must add up to the {n_sites:,} sites of "
                "the header, and be the same for every tree"
            )
        rows.append(row)
        counts = own_counts
    if counts is None or len(names) < n_trees:
        after = f"after tree {names[-1]!r}, with {len(names):,} of {n_trees:,}" if names else ""
        raise words.truncated(after or "before the first tree")
    _require_end(words, len(names))
    values = empty_matrix(words, len(names), n_sites)
    for expanded, row in zip(values, rows, strict=True):
        expanded[:] = np.repeat(row, counts)
    return Parsed(names, values)


def _paml_patterns(words: Words, tree: str, n_patterns: int) -> tuple[list[int], Floats]:
    counts, values = [], array("d")
    for pattern in range(1, n_patterns + 1):
        line = words.next_line()
        # A fourth word shows that the third is whole. The pattern itself may have spaces.
        if len(line) < 4 or line[0] != str(pattern):
            problem = f"expected pattern {pattern:,} of {tree}, not {shown(line)}"
            where = f"in {tree}, after {pattern - 1:,} of {n_patterns:,} patterns"
            raise words.error_or_truncated(problem, where)
        counts.append(_count(words, line[1], tree))
        values.append(words.as_number(line[2], tree))
    return counts, np.frombuffer(values)


def _count(words: Words, word: str, tree: str) -> int:
    if word.isdecimal() and len(word) < 10:
        return int(word)
    return words.as_whole_number(word, f"a pattern count of {tree}", MOST_SITES, least=0)


@dataclass
class _Block:
    """The site lines of one tree."""

    name: str | None = None
    total: float | None = None
    sites: array[float] = field(default_factory=lambda: array("d"))
    values: array[float] = field(default_factory=lambda: array("d"))
    gaps: list[int] = field(default_factory=list)
    last_line: int = 0

    def add(self, words: Words, line: list[str], value: float) -> None:
        self.sites.append(words.as_number(line[0], "the number of a site"))
        self.values.append(value)
        self.last_line = words.line


def _read_paup(words: Words) -> Parsed:
    """PAUP*'s or GARLI's score file. A tree's line comes before or after its indented sites."""
    blocks = _paup_blocks(words)
    if not any(block.sites for block in blocks):
        raise InputError(
            f"{words.name} has PAUP*'s heading but no indented site lines. "
            "Write it with lscores / sitelikes=yes scorefile=FILE"
        )
    values = _same_sites(words, blocks)
    for block, row in zip(blocks, values, strict=True):
        total = abs(row.sum())
        if block.total is not None and abs(total - abs(block.total)) > 0.01 + 1e-4 * len(row):
            warn(
                f"in {words.name} the sites of tree {block.name!r} add up to {total:.3f}, not to "
                f"its {abs(block.total):.3f}. The file may be damaged, or its sites weighted"
            )
            break
    names, first = [str(block.name) for block in blocks], blocks[0]
    values = -values if values.min() >= 0 else values
    return Parsed(names, values, np.frombuffer(first.sites), gaps=tuple(first.gaps))


def _paup_blocks(words: Words) -> list[_Block]:
    """Old versions do not indent, but head the sites "Single-site ln likelihoods for tree 1"."""
    blocks: list[_Block] = []
    block, is_old, started = _Block(), False, False
    while line := words.next_line():
        label = f"tree {block.name or str(len(blocks) + 1)!r}"
        if line[0].lower() == "single-site":
            if is_old and block.sites and f"{block.sites[-1]:.0f}" == line[-1]:
                block.sites.pop()  # that was the line of the tree that starts here
                block.values.pop()
            if is_old and block.sites:
                blocks.append(block)
            block, is_old, started = _Block(line[-1]), True, True
        elif line[0].lower() == "tree" or not started:
            started |= line[0].lower() == "tree"
        elif len(line) < 2:
            problem = f"expected a number and its −lnL in {label}, not {shown(line)}"
            raise words.error_or_truncated(problem, f"in {label}")
        elif words.indented and line[-1] == "-":  # GARLI's mark for a column of gaps
            block.gaps.append(words.as_whole_number(line[0], "the number of a site", MOST_SITES))
        elif words.indented or is_old:
            block.add(words, line, words.as_number(line[-1 if words.indented else 1], label))
        else:
            block = _at_line_of_tree(blocks, block, line[0], words.as_number(line[1], label))
    if block.name is None and block.sites:
        raise words.truncated(f"in tree number {len(blocks) + 1:,}, before its total")
    return [*blocks, block] if block.name else blocks


def _at_line_of_tree(blocks: list[_Block], block: _Block, name: str, total: float) -> _Block:
    """Add the finished `block` to `blocks`, and give the one that the next sites belong to."""
    if block.name is None and block.sites:  # the line follows its sites
        block.name, block.total = name, total
        blocks.append(block)
        return _Block()
    if block.name:
        blocks.append(block)
    return _Block(name, total)


def _read_phyml(words: Words) -> Parsed:
    """PhyML's table of site likelihoods, or several of them end to end."""
    blocks: list[_Block] = []
    in_table, width = False, 0
    while line := words.next_line():
        if line[0].lower() == "site" and len(line) > 1 and line[1].upper() == "P(D|M)":
            blocks.append(_Block(str(len(blocks) + 1), last_line=words.line))
            in_table, width = True, 0
        elif line[0].lower().startswith("note"):
            in_table = False
        elif in_table:
            block, width = blocks[-1], width or len(line)
            if len(line) < max(width, 2) or line[0] != str(len(block.sites) + 1):
                site = f"site {len(block.sites) + 1:,} of tree {block.name!r}"
                raise words.error_or_truncated(f"expected {site}, not {shown(line)}", f"at {site}")
            block.add(words, line, _logarithm(words, line[1]))
    if not in_table or not blocks[0].sites:
        raise words.truncated(f"before the sites of tree {str(len(blocks) + (not in_table))!r}")
    return Parsed([str(block.name) for block in blocks], _same_sites(words, blocks))


def _logarithm(words: Words, word: str) -> float:
    """Of a likelihood that may be too small for a float, such as 1.5e-400."""
    digits, _, exponent = word.lower().partition("e")
    mantissa = words.as_number(digits, "a likelihood")
    if mantissa <= 0:
        raise words.error(
            f"the likelihood {word} has no logarithm. With many taxa PhyML's values underflow; "
            "have a program that writes logarithms score the trees"
        )
    return math.log(mantissa) + words.as_number(exponent or "0", "a likelihood") * math.log(10)


def _same_sites(words: Words, blocks: list[_Block]) -> Floats:
    first = blocks[0]
    for block in blocks:
        if block is blocks[-1] and len(block.sites) < len(first.sites):
            raise words.truncated(
                f"in tree {block.name!r}, after {len(block.sites):,} of {len(first.sites):,} sites"
            )
        if block.sites != first.sites:
            words.line = block.last_line or words.line
            raise words.error(f"trees {first.name!r} and {block.name!r} have different sites")
    return np.array([np.frombuffer(block.values) for block in blocks])


def _read_table(source: Source, reading: Reading) -> Parsed:
    """A row per site and a column per tree, and perhaps other columns."""
    from pyscaleboot.io.tables.read import read_table

    table = read_table(source, **{**reading, "numeric": True})
    if not table.size:
        raise InputError(f"{source} holds no site log-likelihoods")
    guessing = not reading.get("columns")
    left_out = attrs_of(table).get("left_out", ())
    labels = None if isinstance(table.index, pd.RangeIndex) else table.index
    may_be_transposed = labels is not None
    sites = _site_numbers(source, labels)
    if guessing and table.shape[1] > 1 and len(table) > 2 and _numbers_the_rows(table.iloc[:, 0]):
        numbers, table = pd.Index(table.iloc[:, 0]), table.iloc[:, 1:]
        sites = _site_numbers(source, numbers)
    values, names = table.to_numpy(np.float64).T, [str(name) for name in table.columns]
    if not np.isfinite(values).all():
        site, tree = np.argwhere(~np.isfinite(values.T))[0]
        raise InputError(
            f"{source} has no finite value for tree {names[tree]!r} at site {site + 1:,}. "
            + ("It may be truncated" if site == len(table) - 1 else "If it is no tree, --drop it")
        )
    foreign: dict[int, str] = {}
    if len(table) < len(names) and may_be_transposed:
        warn(
            f"{source} is read as {len(table):,} sites (rows) of {len(names):,} trees (columns). "
            "If its rows are trees, transpose it"
        )
    elif guessing:
        foreign = foreign_columns(values.T)
    no_trees = {names[column]: reason for column, reason in foreign.items()}
    if sites is None and left_out and (labels is None or _are_numbers(labels)):
        names_of_rows = _column_of_names(source, reading, len(table))
        labels = labels if names_of_rows is None else names_of_rows
    if labels is None and 0 in foreign and _are_whole(values[0]) and table.iloc[:, 0].is_unique:
        labels = pd.Index(table.iloc[:, 0])  # such as the numbers of gene families
    return Parsed(names, values, sites, labels, left_out=left_out, no_trees=no_trees)


def _column_of_names(source: Source, reading: Reading, n_rows: int) -> pd.Index | None:
    """The first column of distinct texts, as after the row numbers that R and pandas write."""
    from pyscaleboot.io.tables.read import read_table

    form = without_choice(reading)
    with collected_warnings():
        texts = read_table(source, **{**form, "numeric": False}).select_dtypes(exclude="number")
    distinct = (column for _, column in texts.items() if column.nunique() == len(texts) == n_rows)
    return next(map(pd.Index, distinct), None)


def _are_numbers(labels: pd.Index) -> bool:
    return not pd.to_numeric(labels, errors="coerce").hasnans


def _numbers_the_rows(column: pd.Series) -> bool:
    values = column.to_numpy(np.float64)
    counts_up = values[0] >= 0 and (np.diff(values) == 1).all()
    return bool(counts_up or (str(column.name) in SITE and _are_whole(values)))


def _are_whole(numbers: Floats) -> bool:
    return bool(np.isfinite(numbers).all() and (numbers == abs(numbers) // 1).all())


def _site_numbers(source: Source, labels: pd.Index | None) -> Floats | None:
    """The rows' labels, if their heading says that they are the numbers of sites."""
    if labels is None:
        return None
    numbers = np.asarray(pd.to_numeric(labels, errors="coerce"), np.float64)
    if str(labels.name) in SITE and _are_whole(numbers):
        return numbers
    if (np.diff(numbers) < 0).any() and (np.diff(np.sort(numbers)) == 1).all():
        warn(
            f"the rows of {source} are numbered out of order, and were left in the order of the "
            "file. If those are the sites' numbers, head their column 'site', so that "
            "--partitions and --weights meet the right sites"
        )
    return None


TABLE = Format(
    "table", "a table", lambda head: True, _read_table, ("*.csv", "*.tsv", "*.txt", "*.xlsx")
)
# A file has the first format that recognises it.
FORMATS = (
    Format(
        "CONSEL",
        "CONSEL's format",
        _is_mt,
        _by_words(_read_mt),
        ("*.mt", "*.lls"),
        copies=("*.mt",),  # made by CONSEL's seqmt
    ),
    Format(
        "IQ-TREE -wpl",
        "IQ-TREE's totals of partitions",
        _is_partlh,
        _by_words(_read_puzzle),
        (),  # a gene's own test needs its sites
        Order.TOTALS,
    ),
    Format(
        "IQ-TREE",
        "IQ-TREE's format",
        _is_iqtree,
        _by_words(_read_puzzle),
        ("*.sitelh",),
        Order.BY_PARTITION,
    ),
    Format(
        "TREE-PUZZLE",
        "RAxML's or TREE-PUZZLE's format",
        lambda head: head.announces_matrix,
        _by_words(_read_puzzle),
        ("*.sitelh", "*.raxml.siteLH", "RAxML_perSiteLLs.*"),
    ),
    Format(
        "PAML", "PAML's format", _is_paml, _by_words(_read_paml), ("*.lnf", "lnf"), Order.BY_PATTERN
    ),
    Format(
        "PhyML",
        "PhyML's format",
        lambda head: head.has(r"^\s*(Note\s*:|Site\s)\s*P\(D\|M\)"),
        _by_words(_read_phyml),
        ("*_phyml_lk.txt", "*_phyml_lk", "*.phy_phyml_lk.txt", "*.phy_phyml_lk"),
        names_trees=False,
    ),
    Format(
        "PAUP*",
        "PAUP*'s or GARLI's format",
        lambda head: head.has(r"^\s*Tree\s+-lnL(\s*$|\s.*\bSite\b)|^Single-site ln"),
        _by_words(_read_paup),
        ("*.sitelikes.log",),
    ),
    TABLE,
)

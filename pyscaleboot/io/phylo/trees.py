"""Candidate trees, from a Newick or NEXUS file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice

from pyscaleboot.core.errors import InputError, warn
from pyscaleboot.io.source import Readable, Source, read_text
from pyscaleboot.phylo.newick import flat_comments, statements, translated, words

# What comes before a tree: a count (PAML, CONSEL), the last tree's label, "tree one =", comments.
_PREAMBLE = re.compile(r"(?:'[^']*'?|\[[^\]]*\]?|[^('\[]+)*+")
_KEYWORD = re.compile(r"(?:\s+|\[[^\]]*\]?|#NEXUS)*+(\w*)", re.IGNORECASE)
_HEADER = re.compile(r"\s*(?:(\d{1,9})[ \t]+)?([1-9]\d{0,8})[ \t]*\n")
_REMARK = re.compile(r"^[ \t]*(//|#(?!\d)).*", re.MULTILINE)  # "#1" marks a branch for PAML
_NO_SEMICOLON = re.compile(r"(\)[^(),;'\[\]\n]*)(?=\n\s*\()")
_NOT_STRUCTURE = re.compile(r"'[^']*'|\[[^\]]*\]")
_PROSE = re.compile(r"[^\W\d_]+\s+[^\W\d_]+")


def first_word(statement: str) -> str:
    """The command of a NEXUS statement, in lower case."""
    match = _KEYWORD.match(statement)
    return match[1].lower() if match else ""


def read_trees(path: Readable, *, encoding: str | None = None) -> list[str]:
    """Read the candidate trees from a Newick or NEXUS file.

    Parameters
    ----------
    path : path or open file
        Newick trees one after another, the tree file of PAML or CONSEL with its count on the
        first line, or a NEXUS file, whose translate table is applied. It may be compressed.
    encoding : str, optional
        Such as "cp1252". It is worked out from the file by default.

    Returns
    -------
    list of str
        One Newick string per tree, for `relltest(..., trees=)`. Where the first line counts the
        trees, only so many are read, as by PAML.

    Examples
    --------
    >>> import io
    >>> import pyscaleboot as sb
    >>> sb.read_trees(io.StringIO("2\\n((a,b),c,d);\\n((a,c),b,d);\\nChosen by eye."))
    ['((a,b),c,d);', '((a,c),b,d);']
    """
    source = Source.of(path)
    text = flat_comments(read_text(source, encoding))
    nexus = text.lstrip()[:6].upper() == "#NEXUS"
    trees = list(_nexus(source, text)) if nexus else _newick(source, text)
    if not trees:
        raise InputError(f"{source} holds no Newick tree")
    if not trees[-1].endswith((";", ")")):
        line = text.rstrip().count("\n") + 1
        raise InputError(f"{source} is truncated: it ends on line {line:,}, in tree {len(trees):,}")
    return trees


def _newick(source: Source, text: str) -> list[str]:
    text = _NO_SEMICOLON.sub(r"\1;", _REMARK.sub("", text))
    found = (
        tree for piece in statements(text) if (tree := _tree_of(piece)) and not _is_note(piece)
    )
    trees = list(islice(found, 1))
    header = _HEADER.match(text)
    if not trees or not header or (header[1] and int(header[1]) != _commas(trees[0]) + 1):
        return [*trees, *found]
    trees += islice(found, int(header[2]) - 1)
    if spare := sum(_commas(tree) == _commas(trees[0]) for tree in found):
        warn(
            f"the first line of {source} counts {len(trees):,} trees, so only those are read, as "
            f"by PAML and CONSEL. To use all {len(trees) + spare:,}, correct that line"
        )
    return trees


def _is_note(statement: str) -> bool:
    """A sentence that has brackets, such as "Chosen by hand (see the lab book)"."""
    bare = _NOT_STRUCTURE.sub("", statement)
    before, _, within = bare.partition("(")
    return bool(_PROSE.search(before)) and ("," not in within or bool(_PROSE.search(within)))


def _commas(tree: str) -> int:
    return _NOT_STRUCTURE.sub("", tree).count(",")


def _tree_of(statement: str) -> str:
    return _PREAMBLE.sub("", statement, count=1).strip()


def _nexus(source: Source, text: str) -> Iterator[str]:
    translation: dict[str, str] = {}
    number = 0
    for statement in statements(text):
        keyword = first_word(statement)
        try:
            if keyword == "translate":
                labels = words(statement)[1:]
                translation = dict(zip(labels[::2], labels[1::2], strict=True))
            elif keyword in ("tree", "utree") and (tree := _tree_of(statement)):
                number += 1
                yield translated(tree, translation) if translation else tree
        except ValueError:
            what = "the translate table" if keyword == "translate" else f"tree {number:,}"
            raise InputError(f"{source}: {what} is incomplete or unbalanced") from None

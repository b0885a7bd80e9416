"""Reading and writing Newick text. Nothing here recurses, since trees can be very deep."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from pyscaleboot.core.arguments import Floats, Ints, choice, unexpected, whole_number
from pyscaleboot.core.errors import InputError, listing

NAME_STYLES = ("exact", "ape")

_WORD = r"[^ \t\r\n(),:;'\[\]]+"
# A quoted label, a comment, a bare word, or one mark.
_TOKEN = re.compile(rf"'(?:[^']|'')*+'|\[[^\]]*\]|{_WORD}|[^ \t\r\n]")
_UNBALANCED = {
    "'": "a quote is not closed",
    "[": "a comment is not closed",
    "]": "a comment is closed that was not opened",
}
_MARKS = "(),:;"
_LABEL, _COMMENT = "label", "comment"
_PAML_MARK = re.compile(r"[#$]\d+")
_NESTED = re.compile(r"\[[^\[\]]*\[")
_QUOTE_OR_BRACKET = re.compile(r"['\[\]]")
_STATEMENT = re.compile(r"(?:'[^']*'?|\[[^\]]*\]?|[^;'\[]+)*+;?")
# Readers turn a bare underscore into a space, so it needs quotes too.
_NEEDS_NO_QUOTES = re.compile(r"[A-Za-z0-9.+-]+")


@dataclass(eq=False, slots=True)
class Node:
    """A node and the branch above it. Its texts are as they stand in the file."""

    children: list[Node] = field(default_factory=list)
    label: str = ""
    before: str = ""  # the comments in front of the node
    after: str = ""  # all that follows the label: comments, and the length after a colon
    length: float = math.nan

    @property
    def name(self) -> str:
        """The label without its quotes."""
        return self.label[1:-1].replace("''", "'") if self.label.startswith("'") else self.label

    def downward(self) -> list[Node]:
        """This node and all below it: parents before children, and leaves in written order."""
        found, waiting = [], [self]
        while waiting:
            found.append(node := waiting.pop())
            waiting.extend(reversed(node.children))
        return found

    def upward(self) -> list[Node]:
        """The same nodes in the order in which they end in the text: children before parents."""
        found, waiting = [], [self]
        while waiting:
            found.append(node := waiting.pop())
            waiting.extend(node.children)
        return found[::-1]

    def leaves(self) -> list[Node]:
        return [node for node in self.downward() if not node.children]


@dataclass(frozen=True)
class Style:
    """How names and support are written. The fields are the options of `to_newick`."""

    digits: int | None = None
    percent: bool = False
    names: str = "exact"
    comments: bool = False

    def __post_init__(self) -> None:
        for option in ("percent", "comments"):
            if getattr(self, option) not in (True, False):
                raise unexpected(option, "True or False", getattr(self, option))
        if self.digits is None:
            digits = 0 if self.percent else 4
        else:
            digits = whole_number("digits", self.digits, least=0)
        if digits == 0 and not self.percent:
            raise InputError("with 0 digits all support would read 0 or 1; ask for percent too")
        vars(self).update(digits=digits, names=choice("names", self.names, NAME_STYLES))

    def support(self, values: Mapping[str, float]) -> str:
        """What follows the closing bracket of a clade that has these values."""
        scale = 100 if self.percent else 1
        texts = {name: f"{scale * value:.{self.digits}f}" for name, value in values.items()}
        if self.comments and texts:
            return f"[&{','.join(f'{name}={text}' for name, text in texts.items())}]"
        return "/".join(texts.values())

    def text(self, root: Node) -> str:
        """The tree as Newick text, with the names of its leaves in this style."""
        if self.names == "ape":
            _rename_as_ape(root.leaves())
        return written(root)


def parsed(text: str) -> Node:
    """The root of one tree. Raises ValueError, which says what is wrong."""
    tokens = _tokens(text)
    root = node = Node()
    ancestors: list[Node] = []
    previous = None
    for position, (kind, token) in enumerate(tokens):
        if kind == _COMMENT:
            if previous in (None, "(", ","):
                node.before += token
            elif previous != ";":
                node.after += token
            continue
        if previous == kind == _LABEL and _PAML_MARK.fullmatch(token):
            continue
        if not _may_follow(previous, kind, bool(ancestors)):
            raise ValueError(_out_of_place(tokens, position, previous == kind == _LABEL))
        if kind == "(":
            ancestors.append(node)
        if kind in ("(", ","):
            ancestors[-1].children.append(node := Node())
        elif kind == ")":
            node = ancestors.pop()
        elif kind == ":":
            node.after += token
        elif kind == _LABEL and previous == ":":
            node.after += token
            node.length = _length(token)
        elif kind == _LABEL:
            node.label = token
        previous = kind
    if ancestors or not root.children:
        raise ValueError("it ends before its last closing bracket")
    return root


def written(root: Node) -> str:
    """The tree as Newick text, with no white space outside quotes and comments."""
    pieces = []
    waiting: list[Node | str] = [";", root]
    while waiting:
        item = waiting.pop()
        if isinstance(item, str):
            pieces.append(item)
        elif not item.children:
            pieces.append(item.before + item.label + item.after)
        else:
            pieces.append(item.before + "(")
            waiting.append(")" + item.label + item.after)
            for child in reversed(item.children[1:]):
                waiting += [child, ","]
            waiting.append(item.children[0])
    return "".join(pieces)


def translated(tree: str, translation: Mapping[str, str]) -> str:
    """`tree` with the labels of its leaves replaced, as by the translate table of NEXUS."""
    root = parsed(tree)
    for leaf in root.leaves():
        leaf.label = translation.get(leaf.label, leaf.label)
    return written(root)


def dendrogram_text(
    children: Ints,
    heights: Floats,
    labels: Sequence[str],
    support: Mapping[str, Floats],
    style: Style,
) -> str:
    """A tree of merges as Newick text. Leaves are numbered from 0, and the merges after them.

    A branch's length is the difference between the heights at its ends, so a leaf is as far from
    a node as that node is high. ape's `as.phylo` halves heights.
    """
    nodes = [Node(label=quoted(label)) for label in labels]
    height_of = [0.0] * len(labels) + heights.tolist()
    for merge, pair in enumerate(children.tolist()):
        for child in pair:
            nodes[child].after = f":{heights[merge] - height_of[child]:.12g}"
        label = style.support({name: values[merge] for name, values in support.items()})
        nodes.append(Node([nodes[child] for child in pair], label))
    nodes[-1].label = ""  # every tree holds the root
    return style.text(nodes[-1])


def words(text: str) -> list[str]:
    """The labels in `text`, with their quotes. Raises ValueError for an unclosed quote."""
    return [token for kind, token in _tokens(text) if kind == _LABEL]


def statements(text: str) -> Iterator[str]:
    """Pieces of `text` up to each semicolon that is outside quotes and comments."""
    return (match[0] for match in _STATEMENT.finditer(flat_comments(text)) if match[0].strip())


def flat_comments(text: str) -> str:
    """`text` with braces for the brackets of each comment that lies within another."""
    if not _NESTED.search(text):
        return text
    letters, depth, in_quotes = list(text), 0, False
    inner: list[int] = []
    for match in _QUOTE_OR_BRACKET.finditer(text):
        if match[0] == "'":
            in_quotes ^= not depth  # in a comment it is an apostrophe
        elif not in_quotes and (depth or match[0] == "["):
            inner.append(match.start())
            depth += 1 if match[0] == "[" else -1
            if not depth:
                for position in inner[1:-1]:
                    letters[position] = "{" if text[position] == "[" else "}"
                inner.clear()
    return "".join(letters)


def _tokens(text: str) -> list[tuple[str, str]]:
    """Each token after its kind, which for a mark is the mark itself."""
    tokens = []
    for token in _TOKEN.findall(flat_comments(text)):
        if token in _UNBALANCED:
            raise ValueError(_UNBALANCED[token])
        kind = token if token[0] in _MARKS else _COMMENT if token[0] == "[" else _LABEL
        tokens.append((kind, token))
    return tokens


def _may_follow(previous: str | None, kind: str, within_brackets: bool) -> bool:
    if previous is None:
        return kind == "("
    if previous in ("(", ","):
        return kind in ("(", _LABEL)
    if previous == ";" or kind == "(":
        return False
    if kind == _LABEL:
        return previous in (")", ":")
    return kind == ":" or within_brackets != (kind == ";")


def _out_of_place(tokens: list[tuple[str, str]], position: int, second_word: bool) -> str:
    before = "".join(token for _, token in tokens[max(position - 8, 0) : position])
    place = f"after {before[-40:]!r}" if before else "at the start"
    hint = ". Names with spaces need quotes" if second_word else ""
    return f"{tokens[position][1][:40]!r} is out of place {place}{hint}"


def _length(text: str) -> float:
    try:
        return max(float(text), 0.0)
    except ValueError:
        return math.nan


def quoted(name: str) -> str:
    return name if _NEEDS_NO_QUOTES.fullmatch(name) else "'" + name.replace("'", "''") + "'"


def _rename_as_ape(leaves: Sequence[Node]) -> None:
    """As `write.tree` does. It leaves quotes and square brackets in, which no reader then takes."""
    names = [leaf.name for leaf in leaves]
    for leaf in leaves:
        bare = leaf.name.strip().lstrip("(").rstrip(")")
        leaf.label = re.sub(r"[(),:;'\[\]]", "-", re.sub(r"\s", "_", bare)) or "_"
    uses = Counter(leaf.label for leaf in leaves)
    if alike := [name for name, leaf in zip(names, leaves, strict=True) if uses[leaf.label] > 1]:
        raise InputError(
            f"as ape writes names, {listing(alike)} could not be told apart. Rename them, or "
            "write exact names"
        )

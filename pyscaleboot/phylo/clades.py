"""The candidate trees of a test: which belongs to which column, and their edges."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pyscaleboot.core.arguments import unexpected
from pyscaleboot.core.errors import InputError, listing
from pyscaleboot.phylo.newick import Node, Style, parsed, statements
from pyscaleboot.roles.frames import attrs_of

_ONLY_COMMENTS = re.compile(r"(?:\s|\[[^\]]*\])*+")


@dataclass(frozen=True)
class Edges:
    """The internal edges of unrooted trees. An edge is the bit mask of the taxa on one side."""

    taxa: tuple[str, ...]
    of_tree: tuple[tuple[int, ...], ...]
    roots: tuple[int | None, ...]  # per tree: the edge that a root with two children lies on

    def disputed(self) -> dict[int, tuple[int, ...]]:
        """The trees of each edge that some tree lacks, in order of first appearance."""
        trees_of: dict[int, list[int]] = {}
        for tree, edges in enumerate(self.of_tree):
            for edge in edges:
                trees_of.setdefault(edge, []).append(tree)
        return {e: tuple(trees) for e, trees in trees_of.items() if len(trees) < len(self.of_tree)}

    def clade(self, edge: int) -> tuple[str, ...]:
        """The taxa on the smaller side."""
        side = int(2 * edge.bit_count() <= len(self.taxa))
        return tuple(taxon for bit, taxon in enumerate(self.taxa) if edge >> bit & 1 == side)


def spelled_as(taxon: str, taxa: Collection[str]) -> str:
    """The one of `taxa` that `taxon` means, if any. In Newick an underscore stands for a space."""
    if taxon in taxa:
        return taxon
    spaced = taxon.replace("_", " ")
    return next((known for known in taxa if known.replace("_", " ") == spaced), taxon)


def listed_newick(trees: Any) -> list[str]:
    expected = "Newick text, or one Newick string per tree (read_trees reads them from a file)"
    if isinstance(trees, str) and "(" in trees:
        trees = [piece for piece in statements(trees) if not _ONLY_COMMENTS.fullmatch(piece)]
    elif isinstance(trees, Mapping):
        trees = list(trees.values())
    if isinstance(trees, str) or not hasattr(trees, "__len__"):
        raise unexpected("trees", expected, trees)
    if not all(isinstance(tree, str) for tree in trees):
        raise unexpected("trees", expected, trees)
    return list(trees)


def checked_newick(trees: Sequence[str], n_trees: int) -> tuple[str, ...]:
    if len(trees) != n_trees:
        raise InputError(
            f"there are {len(trees):,} Newick trees, but site log-likelihoods for {n_trees:,}. "
            "They must be the same trees in the same order"
        )
    return tuple(tree.strip() for tree in trees)


def is_clock_run(names: Sequence[str]) -> bool:
    """TREE-PUZZLE's clock option gives the trees as tr1, tr2, … and again as ctr1, ctr2, …."""
    half = len(names) // 2
    free, clock = list(names[:half]), list(names[half:])
    return bool(free) and free[0] == "tr1" and clock == [f"c{name}" for name in free]


def trees_of_columns(trees: Sequence[str], sitelh: object) -> Sequence[str]:
    """A tree for each column of `sitelh`, or `trees` unchanged if their number does not tell."""
    names = [str(name) for name in getattr(sitelh, "columns", ())]
    in_file = attrs_of(sitelh).get("trees", names)  # before some were chosen
    if is_clock_run(in_file):
        if 2 * len(trees) == len(in_file):
            trees = [*trees, *trees]
        elif len(trees) == len(in_file) and _come_in_pairs(trees):
            trees = [*trees[::2], *trees[1::2]]
    if len(trees) != len(in_file) or not set(names) <= set(in_file):
        return trees
    tree_of = dict(zip(in_file, trees, strict=True))
    return [tree_of[name] for name in names]


def _come_in_pairs(trees: Sequence[str]) -> bool:
    """In TREE-PUZZLE's own tree file, each tree's clock form follows it at once."""
    topologies = [set(edges) for edges in find_edges(trees).of_tree]
    return topologies[::2] == topologies[1::2]


def require_taxa(argument: str, names: Iterable[str], taxa: Collection[str]) -> frozenset[str]:
    """`names` as the trees spell them."""
    wanted = frozenset(spelled_as(name, taxa) for name in names)
    if unknown := wanted.difference(taxa):
        raise InputError(
            f"{argument} must be among the taxa, {listing(sorted(taxa), 10)}; "
            f"got {listing(sorted(unknown))}"
        )
    return wanted


def find_edges(trees: Sequence[str]) -> Edges:
    """The edges of trees that must all have the same taxa."""
    bit_of: dict[str, int] = {}
    of_tree, roots = [], []
    for number, tree in enumerate(trees, 1):
        try:
            root = parsed(tree)
            if not bit_of:
                taxa = dict.fromkeys(leaf.name for leaf in root.leaves())
                bit_of = {taxon: 1 << bit for bit, taxon in enumerate(taxa)}
            clades = _clades(root, bit_of)
        except ValueError as error:
            raise InputError(f"Newick tree {number}: {error}") from None
        n_taxa = len(bit_of)
        inner = (clade for clade in clades.values() if 1 < clade.bit_count() < n_taxa - 1)
        of_tree.append(tuple(dict.fromkeys(_edge(clade, n_taxa) for clade in inner)))
        roots.append(_edge(clades[root.children[0]], n_taxa) if len(root.children) == 2 else None)
    return Edges(tuple(bit_of), tuple(of_tree), tuple(roots))


def with_support(
    tree: str,
    taxa: Sequence[str],
    support: Mapping[frozenset[str], Mapping[str, float]],
    style: Style,
) -> str:
    """`tree` with `support`, which is keyed by clade, in place of all its internal labels."""
    bit_of = {taxon: 1 << bit for bit, taxon in enumerate(taxa)}
    labels = {
        _edge(sum(bit_of[taxon] for taxon in clade), len(taxa)): style.support(values)
        for clade, values in support.items()
    }
    root = parsed(tree)
    for node, clade in _clades(root, bit_of).items():
        if node.children:
            node.label = labels.get(_edge(clade, len(taxa)), "")
    return style.text(root)


def _edge(clade: int, n_taxa: int) -> int:
    """The side without the last taxon, so that both sides of an edge give one number."""
    return clade ^ ((1 << n_taxa) - 1) if clade >> (n_taxa - 1) else clade


def _clades(root: Node, bit_of: Mapping[str, int]) -> dict[Node, int]:
    """The taxa below each node, in the order in which the nodes end in the text.

    Raises ValueError unless the tree has each taxon of `bit_of` once.
    """
    clades: dict[Node, int] = {}
    seen = 0
    for node in root.upward():
        if node.children:
            clades[node] = sum(clades[child] for child in node.children)
            continue
        if (taxon := spelled_as(node.name, bit_of)) not in bit_of:
            raise ValueError(f"it has taxon {taxon!r}, which the first tree lacks")
        if seen & bit_of[taxon]:
            raise ValueError(f"it has taxon {taxon!r} twice")
        clades[node] = bit_of[taxon]
        seen |= clades[node]
    if missing := [taxon for taxon, bit in bit_of.items() if not seen & bit]:
        raise ValueError(f"it lacks taxon {listing(missing)}, which the first tree has")
    return clades

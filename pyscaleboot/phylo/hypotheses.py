"""Hypotheses as sets of trees: "the true tree is one of these".

Trees that the data cannot tell apart are tied, and are tested as one.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.core.arguments import Bools, Floats, Ints, unexpected
from pyscaleboot.core.errors import InputError, listing
from pyscaleboot.phylo.clades import Edges, is_clock_run

Associations = dict[str, tuple[int, ...]]

_SAME_TOPOLOGY = 100  # times the tolerance for ties
_LARGE_GAP = 0.5  # in log-likelihood: more than two fits of one tree and one model differ by

NO_SIGNAL = (
    "the data cannot tell any tree apart from the others: all have the same site "
    "log-likelihoods. No tree is rejected and nothing is supported, although the p-values are 1"
)


@dataclass(frozen=True, eq=False)
class TreeSets:
    """Sets of trees, end to end. Each is in ascending order."""

    members: Ints
    starts: Ints  # where each set begins, and where the last one ends

    @classmethod
    def distinct(cls, sets: Iterable[Ints]) -> tuple["TreeSets", Ints]:
        """The distinct sets, and the position among them of each one given."""
        rows: dict[tuple[int, ...], int] = {}
        row_of = [rows.setdefault(tuple(sorted(set(s.tolist()))), len(rows)) for s in sets]
        members = np.fromiter((tree for trees in rows for tree in trees), np.int64)
        return cls(members, np.cumsum([0, *map(len, rows)], dtype=np.int64)), np.array(row_of)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def spans(self) -> Iterator[slice]:
        return map(slice, self.starts[:-1], self.starts[1:])

    def sums(self, per_tree: NDArray[Any]) -> NDArray[Any]:
        """Sums over each set, along the last axis."""
        return np.add.reduceat(per_tree[..., self.members], self.starts[:-1], axis=-1)

    def largest(self, per_member: NDArray[Any]) -> NDArray[Any]:
        return np.maximum.reduceat(per_member, self.starts[:-1])


def sets_to_test(
    names: tuple[str, ...], ass: Any, edges: Edges | None
) -> tuple[Associations, dict[str, tuple[str, ...]] | None]:
    """The sets of trees to test, and the taxa of those that are edges."""
    if ass is not None:
        if edges is not None:
            raise InputError("ass and trees both say which sets of trees to test; give one of them")
        return checked_associations("ass", ass, names), None
    hypotheses: Associations = {name: (position,) for position, name in enumerate(names)}
    if edges is None:
        return hypotheses, None
    clades = {}
    for count, (edge, trees) in enumerate(edges.disputed().items(), 1):
        name = f"e{count}"
        while name in hypotheses:
            name += "'"
        hypotheses[name], clades[name] = trees, edges.clade(edge)
    return hypotheses, clades


def is_edge(
    name: str, ass: Mapping[str, tuple[int, ...]] | None, tree_names: Sequence[str] | None
) -> bool:
    """Whether a hypothesis has several trees, or one that is also tested under its own name."""
    if ass is None or tree_names is None:
        return False
    tree, *more = ass[name]
    own_names = (tree_names[tree], f"t{tree + 1}")  # the second is from `read_ass`
    return bool(more) or (name not in own_names and any(ass.get(n) == (tree,) for n in own_names))


def checked_associations(argument: str, ass: Any, tree_names: Sequence[str]) -> Associations:
    """Sorted positions, from a mapping or a sequence of sets of trees' names or positions."""
    if isinstance(ass, list | tuple):
        ass = {f"e{number}": trees for number, trees in enumerate(ass, 1)}
    if not hasattr(ass, "items") or not len(ass):
        expected = "a mapping from each hypothesis to its trees (read_ass reads one from a file)"
        raise unexpected(argument, expected, ass)
    position_of = {name: position for position, name in enumerate(tree_names)}
    checked: Associations = {}
    for name, trees in ass.items():
        where = f"{argument}[{name!r}]"
        if isinstance(trees, str) or not np.iterable(trees):
            trees = [trees]
        positions = {_position(where, tree, position_of) for tree in trees}
        if not positions:
            raise InputError(f"{where} must hold at least one tree")
        if str(name) in checked:
            raise InputError(f"{argument} must have distinct names; repeated: {name!r}")
        checked[str(name)] = tuple(sorted(positions))
    return checked


def _position(where: str, tree: Any, position_of: Mapping[str, int]) -> int:
    if isinstance(tree, str):
        if tree not in position_of:
            raise InputError(f"{where} names tree {tree!r}; the trees are {listing(position_of)}")
        return position_of[tree]
    if isinstance(tree, bool) or not isinstance(tree, Real) or not float(tree).is_integer():
        raise unexpected(where, "names of trees, or their positions from 0", tree)
    if not 0 <= (position := int(float(tree))) < len(position_of):
        raise InputError(
            f"{where} holds position {position}, but the {len(position_of):,} trees are at "
            f"0 to {len(position_of) - 1}. Positions count from 0 here, and from 1 in R"
        )
    return position


def find_ties(
    values: Floats, totals: Floats, tolerance: float, names: Sequence[str], edges: Edges | None
) -> tuple[Ints, Ints, list[str]]:
    """What `tie_groups` gives, and warnings where the ties and the topologies disagree."""
    topologies = None if edges is None else [frozenset(tree) for tree in edges.of_tree]
    leaders, group = tie_groups(values, totals, tolerance, topologies)
    cautions = []
    if edges is not None:
        cautions = _topology_warnings(values, totals, tolerance, names, edges, leaders[group])
    if len(leaders) == 1 and not cautions:
        cautions.append(NO_SIGNAL)
    return leaders, group, cautions


def _topology_warnings(
    values: Floats,
    totals: Floats,
    tolerance: float,
    names: Sequence[str],
    edges: Edges,
    leader_of: Ints,
) -> list[str]:
    """On trees of one topology that are far apart, and on trees tied despite their roots."""

    def differ(tree: int, likelier: int, limit: float) -> bool:
        behind = totals[likelier] - totals[tree]
        return behind > limit or not _within(values, tree, [likelier], 2 * limit)

    unlike, rerooted = [], []
    likeliest: dict[frozenset[int], int] = {}
    for tree in np.argsort(-totals, kind="stable").tolist():
        twin, leader = likeliest.setdefault(frozenset(edges.of_tree[tree]), tree), leader_of[tree]
        if _rooted_apart(edges, tree, leader):
            if differ(tree, leader, tolerance):
                rerooted.append((names[leader], names[tree]))
        elif (
            leader_of[twin] != leader
            and not _rooted_apart(edges, tree, twin)
            and differ(tree, twin, _LARGE_GAP)
        ):
            unlike.append((names[twin], names[tree], totals[twin] - totals[tree]))
    cautions = []
    if unlike and not is_clock_run(names):
        cautions.append(
            f"{_pairs(unlike)} have one topology, but other site log-likelihoods: their totals "
            f"differ by {unlike[0][2]:.3g}. The Newick trees may not be the ones that were "
            "scored, in the same order, or the trees were fitted with different models"
        )
    if rerooted:
        cautions.append(
            f"{_pairs(rerooted)} differ only in their roots, which were ignored, so they are "
            "tested as one tree. If the root matters, as with a clock or a non-reversible "
            "model, test them apart with --tie-tolerance 0"
        )
    return cautions


def splits_a_tie(ties: Iterable[Sequence[int]], sets: Iterable[Sequence[int]]) -> Bools:
    """Whether each set has a tree that is tied with one outside it."""
    tie_of = {tree: tie for tie in map(frozenset, ties) for tree in tie}
    return np.array([any(not tie_of[t] <= s for t in s if t in tie_of) for s in map(set, sets)])


def _rooted_apart(edges: Edges, one: int, other: int) -> bool:
    roots = {edges.roots[one], edges.roots[other]}
    return len(roots - {None}) == 2


def _pairs(pairs: Sequence[Iterable[object]]) -> str:
    one, other, *_ = pairs[0]
    more = f" (like {len(pairs) - 1:,} more pairs)" if len(pairs) > 1 else ""
    return f"{one!r} and {other!r}{more}"


def tie_groups(
    values: Floats, totals: Floats, tolerance: float, topologies: Sequence[object] | None = None
) -> tuple[Ints, Ints]:
    """The most likely tree of each group that cannot be told apart, and each tree's group.

    Groups are numbered from the best down.

    Two fits of one tree whose totals differ by ε have squared site differences that sum to
    about 2ε, so both are held to the tolerance. It is wider for trees of one topology, but not
    endless, since they may have been fitted with different roots or models.
    """
    # The first site decides between equal totals, so that the order of the columns does not.
    ranking = np.lexsort((values[0], -totals))
    leader_of = np.arange(len(totals))
    near: list[int] = []
    by_topology: dict[object, list[int]] = defaultdict(list)

    def matches(tree: int, leaders: list[int], limit: float) -> list[int]:
        leaders[:] = [leader for leader in leaders if totals[leader] - totals[tree] <= limit]
        return _within(values, tree, leaders, 2 * limit)

    for tree in ranking.tolist():
        twins = [] if topologies is None else by_topology[topologies[tree]]
        alike = matches(tree, twins, _SAME_TOPOLOGY * tolerance) or matches(tree, near, tolerance)
        if alike:
            leader_of[tree] = alike[0]
        else:
            near.append(tree)
        twins.append(int(leader_of[tree]))
    leaders = ranking[leader_of[ranking] == ranking]
    group_of_leader = np.empty_like(leader_of)
    group_of_leader[leaders] = np.arange(len(leaders))
    return leaders, group_of_leader[leader_of]


def _within(values: Floats, tree: int, others: list[int], squared_distance: float) -> list[int]:
    left, sums = np.array(others, np.int64), np.zeros(len(others))
    start, step = 0, 64
    while len(left) and start < len(values):  # most trees drop out within the first few sites
        rows = values[start : start + step]
        sums += np.square(rows[:, left] - rows[:, [tree]]).sum(axis=0)
        left, sums = left[sums <= squared_distance], sums[sums <= squared_distance]
        start, step = start + step, min(2 * step, 4096)
    return left.tolist()

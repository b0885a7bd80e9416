"""Groupings of the leaves, such as tissue or batch, and their colours."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pyscaleboot.cluster.result import PvClust
from pyscaleboot.core.arguments import Ints, unexpected
from pyscaleboot.core.errors import InputError, listing, warn
from pyscaleboot.display.drawing.colours import MOST_GROUPS, colour, group_colours

_MOST_NUMBERED_GROUPS = 12  # more distinct numbers than this are a measurement
_RANGES = ("#FDE725", "#5EC962", "#21918C", "#3B528B", "#440154")


@dataclass(frozen=True)
class Grouping:
    """One way of dividing the leaves."""

    name: str
    levels: tuple[str, ...]
    colours: tuple[str, ...]  # per level
    codes: Ints  # per leaf: its level, or −1


def leaf_groups(tree: PvClust, groups: Any, col_groups: Any = None) -> list[Grouping]:
    """The `groups` and `col_groups` of `PvClust.plot`, checked and matched to the leaves."""
    if groups is None:
        if col_groups is not None:
            raise InputError("col_groups gives the colours of groups; give groups too")
        return []
    groupings: list[Grouping] = []
    taken = 0
    for name, values in _by_leaf(tree, groups):
        numeric = pd.api.types.is_numeric_dtype(values)
        if numeric and values.nunique() > _MOST_NUMBERED_GROUPS:
            codes, bounds = pd.qcut(values, len(_RANGES), False, True, duplicates="drop")
            codes = codes.fillna(-1)
            levels = [f"{a:.4g} to {b:.4g}" for a, b in pairwise(bounds)]
            colours = list(_RANGES[: len(levels)])
        else:
            ordered = numeric or isinstance(values.dtype, pd.CategoricalDtype)
            # Sorted, so that a group keeps its colour whatever the order of the samples.
            values = values if ordered else values.map(_text, na_action="ignore")
            codes, found = pd.factorize(values, sort=True)
            if len(found) > MOST_GROUPS:
                raise InputError(
                    f"groups has {len(found):,} different values{f' of {name!r}' if name else ''}, "
                    f"and colours can tell at most {MOST_GROUPS} groups apart"
                )
            levels = [_text(level) for level in found]
            colours, taken = group_colours(len(levels), taken), taken + len(levels)
        groupings.append(Grouping(name, tuple(levels), tuple(colours), np.array(codes, np.int64)))
    return groupings if col_groups is None else _recoloured(groupings, col_groups)


def _by_leaf(tree: PvClust, groups: Any) -> list[tuple[str, pd.Series]]:
    leaves = list(tree.labels)
    if isinstance(groups, Mapping):
        if groups and all(pd.api.types.is_list_like(value) for value in groups.values()):
            groups = _from_members(groups, leaves)
        else:
            groups = pd.Series(dict(groups), dtype=None if groups else object)
        partial = True
    else:
        partial = False
        if callable(groups):
            groups = [groups(leaf) for leaf in leaves]
        if not isinstance(groups, pd.Series | pd.DataFrame):
            listed = groups if isinstance(groups, pd.Categorical) else as_list(groups)
            if len(listed) != len(leaves) or any(map(pd.api.types.is_list_like, listed)):
                expected = f"a group for each of the {len(leaves):,} leaves, a mapping or a table"
                raise unexpected("groups", expected, groups)
            groups = pd.Series(listed, leaves)
    frame = groups.to_frame(groups.name or "") if isinstance(groups, pd.Series) else groups
    frame = indexed_by_leaf("groups", frame, leaves)
    absent = [leaf for leaf in leaves if leaf not in frame.index]
    if absent and (not partial or len(frame) + len(absent) > len(leaves)):
        warn(f"groups does not list {listing(absent)}, so those leaves have no colour")
    return [(str(name), values) for name, values in frame.reindex(leaves).items()]


def indexed_by_leaf(argument: str, frame: pd.DataFrame, leaves: list[str]) -> pd.DataFrame:
    """Rows are matched by the index, or a column of leaves. Only unnamed rows go by position."""
    wanted, index = set(leaves), [str(name) for name in frame.index]
    keys = [name for name, column in frame.items() if wanted <= set(map(str, column))]
    unnamed = frame.index.equals(pd.RangeIndex(len(frame)))
    if keys and frame.shape[1] > 1 and (unnamed or not wanted <= set(index)):
        frame, index = frame.drop(columns=keys[0]), [str(name) for name in frame[keys[0]]]
    elif unnamed and len(frame) == len(leaves) and not wanted <= set(index):
        index = leaves
    if not wanted.intersection(index):
        raise InputError(
            f"{argument} must be indexed by the leaves, such as {listing(leaves, 3)}; "
            f"got {listing(index, 3) or 'nothing'}"
        )
    frame = frame.set_axis(index)
    if repeated := wanted.intersection(frame.index[frame.index.duplicated()]):
        raise InputError(f"{argument} lists {listing(sorted(repeated))} more than once")
    return frame[~frame.index.duplicated()]


def as_list(values: Any) -> list[Any]:
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []


def _from_members(groups: Mapping[Any, Any], leaves: list[str]) -> pd.Series:
    """Group: its leaves, as the `sets` of pvclust are written."""
    pairs = [(str(leaf), name) for name, members in groups.items() for leaf in members]
    if unknown := [leaf for leaf, _ in pairs if leaf not in leaves]:
        raise InputError(
            f"groups lists {listing(unknown)}, which are not leaves. For several groupings, "
            "give a DataFrame with a column for each"
        )
    return pd.Series([name for _, name in pairs], [leaf for leaf, _ in pairs])


def _text(level: object) -> str:
    return f"{level:g}" if isinstance(level, float) else str(level)


def _recoloured(groupings: list[Grouping], col_groups: Any) -> list[Grouping]:
    levels = [level for grouping in groupings for level in grouping.levels]
    given = col_groups.items() if isinstance(col_groups, Mapping | pd.Series) else ()
    inks = {_text(level): colour("col_groups", ink) for level, ink in given}
    if not inks.keys() & set(levels):
        raise unexpected("col_groups", f"a mapping from {listing(levels)} to colours", col_groups)
    return [
        Grouping(g.name, g.levels, tuple(map(inks.get, g.levels, g.colours)), g.codes)  # type: ignore[arg-type]
        for g in groupings
    ]

"""Warnings about a distance that may not be the one that the user meant."""

import shlex
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pyscaleboot.cluster import methods
from pyscaleboot.cluster.distances.external import by_function
from pyscaleboot.core.arguments import Floats
from pyscaleboot.core.errors import listing, warn

Function = Callable[[Any], Any]


def warn_about_table(name: str, table: Floats, labels: Sequence[str], noun: str) -> None:
    """Warn if the named distance is not meant for such values. `noun` is "columns" or "rows"."""
    metric = methods.DISTANCES[name]
    if metric.takes == "presence" and name not in methods.R_DISTANCES:
        _warn_about_amounts(name, table)
    if metric.divisor is methods.total and (table < 0).any():
        warn(
            f"{name!r} is meant for amounts, and the table has negative values, so the distances "
            "may be meaningless. Do not centre or standardise the table for this distance"
        )
    if metric.takes != "numbers" and labels:
        _warn_about_empty_objects(name, table, labels, noun)


def _warn_about_amounts(name: str, table: Floats) -> None:
    amounts = table[np.abs(table) > 0]
    if amounts.size and amounts.min() < amounts.max():
        other = (
            ". vegan's 'jaccard' uses the amounts, and is 'ruzicka' here. To use presence "
            "without this warning, choose 'binary'"
            if name == "jaccard"
            else ". 'bray' and 'ruzicka' use the amounts"
        )
        warn(f"{name!r} reduces the table's amounts to presence and absence{other}")


def _warn_about_empty_objects(name: str, table: Floats, labels: Sequence[str], noun: str) -> None:
    empty = [labels[j] for j in np.flatnonzero(~(np.abs(table) > 0).any(axis=0)).tolist()]
    if not empty:
        return
    remedy = "Leave them out"
    if noun == "columns":
        remedy += f", as with --drop {shlex.quote(empty[0])} on the command line"
    warn(
        f"these {noun} hold nothing but zeros: {listing(empty)}. Under {name!r} an empty sample "
        f"shares nothing with any other, so all the rest can seem to be a supported cluster. "
        f"{remedy}"
    )


def warn_about_empty_pairs(affected: int, replicates: int) -> None:
    if affected:
        warn(
            f"in {affected:,} of {replicates:,} replicates two objects were both all zero, and "
            "'braycurtis' gave them the distance 0, which favours joining them. vegan leaves that "
            "distance undefined, so R skips those replicates: 'bray' does the same"
        )


def warn_about_function(function: Function, table: Floats | pd.DataFrame, unvarying: bool) -> None:
    """Try the function on altered tables. `unvarying` says that all replicates gave one tree.

    This comes after the run, so that a function with a state of its own gives the same counts.
    """
    # The function need not accept these tables, and what it says of them is not for the user.
    fault = None
    with suppress(Exception), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        own = by_function(function, table, np.arange(len(table))).copy()
        if unvarying and _ignores_rows(function, table, own):
            fault = (
                "gives the same distances whichever rows it gets, so every cluster has full "
                "support and the p-values mean nothing. It must compute them from its argument, "
                "which is the resampled table"
            )
        elif _rewards_likeness(function, table, own):
            fault = (
                "seems to return similarities: it gives two identical objects a larger value than "
                "unlike ones, so the least alike are joined first. Return distances, such as "
                "1 minus the similarity"
            )
    if fault:
        warn(f"the function given as method_dist {fault}")


def _ignores_rows(function: Function, table: Floats | pd.DataFrame, own: Floats) -> bool:
    n = len(table)
    samples = np.arange(n) // 2, n - 1 - np.arange(n) // 3
    return all(np.array_equal(by_function(function, table, rows), own) for rows in samples)


def _rewards_likeness(function: Function, table: Floats | pd.DataFrame, own: Floats) -> bool:
    """Whether the pair with the least value gets a high one once its columns are made equal."""
    pair = int(own.argmin())
    first, second = (side[pair] for side in np.triu_indices(table.shape[1], 1))
    values = np.array(table)
    values[:, second] = values[:, first]
    twins = values
    if isinstance(table, pd.DataFrame):
        twins = pd.DataFrame(values, table.index, table.columns)
    alike = by_function(function, twins, np.arange(len(table)))[pair]
    return bool(alike > np.median(own) and not np.isclose(alike, own[pair]))

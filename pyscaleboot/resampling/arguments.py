"""Checks of the arguments that every resampling of a user's own function shares."""

from collections.abc import Iterable
from typing import Any

from pyscaleboot.core.arguments import unexpected
from pyscaleboot.core.errors import InputError
from pyscaleboot.counts import checked_names
from pyscaleboot.resampling.countw import is_helper


def check_functions(fun: object, sampler: object, weight: bool, strata: object) -> None:
    if not callable(fun):
        raise unexpected("fun", "a function of (data, w, parm)", fun)
    if sampler is not None and not callable(sampler):
        raise unexpected("sampler", "a function of (data, s, rng)", sampler)
    if sampler is not None and strata is not None:
        raise InputError("strata apply to resampled rows, and a sampler replaces those")
    if is_helper(fun) and (sampler is not None or not weight):
        raise InputError("the countw functions take weights: use weight=True and no sampler")


def row_count(data: Any) -> int:
    shape = getattr(data, "shape", ())
    if not shape or shape[0] < 1:
        raise unexpected("data", "an array, DataFrame or Series with one row or more", data)
    return int(shape[0])


def strata_labels(data: Any, strata: Any) -> Any:
    if not isinstance(strata, str):
        return strata
    if strata not in getattr(data, "columns", ()):
        raise unexpected("strata", "a label for each row, or the name of a column", strata)
    return data[strata]


def names_given(names: Iterable[object] | None) -> tuple[str, ...] | None:
    if names is None:
        return None
    if not isinstance(names, Iterable):
        raise unexpected("names", "a sequence of names", names)
    labels = [names] if isinstance(names, str) else list(names)
    return checked_names(labels, len(labels))

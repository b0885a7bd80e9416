"""Checks of single arguments. Each error names the argument, what was expected and what came."""

import math
import reprlib
from collections.abc import Collection
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.core.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def unexpected(argument: str, expected: str, value: object) -> InputError:
    return InputError(f"{argument} must be {expected}; got {reprlib.repr(value)}")


def choice(argument: str, value: object, options: Collection[str]) -> str:
    """The option that `value` spells, in any letter case."""
    for option in options:
        if isinstance(value, str) and value.lower() == option.lower():
            return option
    raise unexpected(argument, "one of " + ", ".join(map(repr, options)), value)


def number(argument: str, value: object, *, positive: bool = False) -> float:
    if isinstance(value, Real) and not isinstance(value, bool):
        result = float(value)
        if math.isfinite(result) and (result > 0 or not positive):
            return result
    raise unexpected(argument, "a positive number" if positive else "a finite number", value)


def whole_number(argument: str, value: object, *, least: int = 1) -> int:
    if isinstance(value, Real) and not isinstance(value, bool):
        result = float(value)
        if result.is_integer() and result >= least:
            return int(result)
    raise unexpected(argument, f"a whole number of at least {least}", value)


def finite_array(argument: str, value: object) -> Floats:
    """A float copy of `value`, of any shape."""
    if value is None:
        raise unexpected(argument, "numbers", value)
    try:
        array = np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise unexpected(argument, "a rectangular array of numbers", value) from None
    if not np.isfinite(array).all():
        position = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        raise InputError(f"{argument} must be finite; position {position} is missing or infinite")
    return array

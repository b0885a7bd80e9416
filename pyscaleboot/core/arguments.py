"""Arguments that many functions share: their types, their checks and their documentation.

Each error names the argument, what was expected and what came.
"""

import functools
import inspect
import math
import re
import reprlib
import textwrap
from collections.abc import Callable, Collection
from numbers import Real
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.core.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., Any])


class _KeywordOfR(InputError, TypeError):
    """A TypeError too, as for any keyword that a function does not take."""


def r_spellings(**hints: str) -> Callable[[Function], Function]:
    """Answer R's keywords in one line with our spelling. A hint may quote the `{value}` given."""

    def decorate(function: Function) -> Function:
        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            if advice := [
                f"for R's {name}=, {hints[name].format(value=reprlib.repr(value))}"
                for name, value in keywords.items()
                if name in hints
            ]:
                raise _KeywordOfR(f"{function.__name__}: {'; '.join(advice)}")
            return function(*arguments, **keywords)

        return cast(Function, checked)

    return decorate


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


def unmasked(value: Any) -> Any:
    """`value` with NaN for the masked cells of a masked array, or of a list of such arrays."""
    if isinstance(value, np.ma.MaskedArray):
        if not np.ma.is_masked(value):
            return value.data
        kind = np.float64 if value.dtype.kind in "biuf" else object
        return np.where(value.mask, np.nan, value.data.astype(kind))
    nested = (list, tuple, np.ma.MaskedArray)
    if type(value) in (list, tuple) and any(isinstance(item, nested) for item in value):
        return type(value)(map(unmasked, value))
    return value


def finite_array(argument: str, value: object) -> Floats:
    """A float copy of `value`, of any shape."""
    if value is None:
        raise unexpected(argument, "numbers", value)
    try:
        array = np.array(unmasked(value), dtype=np.float64)
    except (TypeError, ValueError):
        raise unexpected(argument, "a rectangular array of numbers", value) from None
    if not np.isfinite(array).all():
        position = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        raise InputError(f"{argument} must be finite; position {position} is missing or infinite")
    return array


_ENGINE_OPTIONS = {
    "rng": """\
rng : int, numpy.random.Generator or RSeed, optional
    The seed. The same seed gives the same result on any number of workers. `RSeed(1)` repeats
    the draws of R's `set.seed(1)`. Without a seed, a fresh one is recorded in the result.""",
    "n_jobs": """\
n_jobs : int, optional
    The number of workers, or -1 for all cores. By default the built-in analyses use all cores,
    and a function of your own runs on one.""",
    "checkpoint": """\
checkpoint : path, optional
    A file in which progress is kept. The same call resumes an interrupted run from it, and
    a call that asks for more replicates extends a finished one.""",
    "precision": """\
precision : float, optional
    Draw more replicates until every standard error is at most this, such as 0.005.""",
    "max_nb": """\
max_nb : int, optional
    The most replicates per scale that a run may grow to. The default is 100 times the number
    that it starts with.""",
    "progress": """\
progress : bool, optional
    Whether to show a progress bar. By default a long run shows one in a terminal or notebook.""",
}
# For the analyses that resample a user's own function.
_FUNCTION_OPTIONS = {
    "data": """\
data : array, DataFrame or Series
    Its rows are independent observations. With a `sampler`, it is whatever that takes.""",
    "parm": """\
parm : object, optional
    Anything that your functions need, which they get as their last argument.""",
    "weight": """\
weight : bool
    Whether `w` says how often each row was drawn. Otherwise it lists the drawn rows, from 0.""",
    "vectorized": """\
vectorized : bool
    Whether `fun` takes many replicates at once, which is much faster. Then `w` has a row for
    each, and so has the result.""",
    "paired": """\
paired : bool
    False takes `data` as a tuple of independent samples, and gives `fun` a tuple `w`.""",
    "strata": """\
strata : list or str, optional
    A label for each row, or the name of a column of labels. Rows are drawn within these groups.""",
    "sampler": """\
sampler : callable, optional
    Draw from a model instead of from the rows. `sampler(point, s, rng)` draws a replicate for
    `fun(replicate, parm)` at the scale σ² = s, around the data or around an earlier replicate.
    With `vectorized`, `sampler(point, s, rng, size)` draws many.""",
    "names": """\
names : list of str, optional
    Names for the values of `fun`, if it gives none.""",
}


def shared_options(function: Function) -> Function:
    """Fill in the lines of a docstring that name shared options, as in `{weight, strata}`.

    `{engine_options}` stands for those of the engine that `function` takes.
    """
    taken, entries = inspect.signature(function).parameters, _ENGINE_OPTIONS | _FUNCTION_OPTIONS

    def described(line: re.Match[str]) -> str:
        names = _ENGINE_OPTIONS if line[2] == "engine_options" else line[2].split(", ")
        return textwrap.indent("\n".join(entries[name] for name in names if name in taken), line[1])

    if function.__doc__:  # which python -OO drops
        function.__doc__ = re.sub(r"(?m)^( *)\{([\w, ]+)\}$", described, function.__doc__)
    return function

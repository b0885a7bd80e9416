"""Compiled draws of rows, exactly uniform, with a stream for each replicate.

The generator is xoshiro256++ (Blackman and Vigna 2021). One 64-bit output gives several
row numbers, by the batched rejection method of Brackett-Rozinsky and Lemire (2025).
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types, uint64
from numba.extending import intrinsic
from numpy.typing import NDArray

from pyscaleboot.core.arguments import Ints
from pyscaleboot.core.compiling import kernel
from pyscaleboot.resampling.streams.plain_draws import MOST_PER_WORD, batch_of

State = tuple[Any, Any, Any, Any]
Int32s = NDArray[np.int32]
Words = NDArray[np.uint64]
GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # SplitMix64's step from one state to the next


def _lower_wide_product(typing_context: Any, a: Any, b: Any) -> Any:
    """The high and low words of a 128-bit product."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, wide = ir.IntType(64), ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        halves = builder.lshr(product, wide(64)), product
        words = [builder.trunc(half, word) for half in halves]
        return context.make_tuple(builder, signature.return_type, words)

    return types.UniTuple(uint64, 2)(uint64, uint64), generate


wide_product: Any = intrinsic(_lower_wide_product)


@kernel(inner=True, forceinline=True)
def splitmix(state: Any, steps: Any) -> Any:
    """The output of SplitMix64 (Steele, Lea and Flood 2014) that comes `steps` after `state`."""
    z = state + uint64(steps) * GOLDEN
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return z ^ (z >> uint64(31))


@kernel(inner=True, forceinline=True)
def _stream(key: Words, number: int) -> State:
    return (
        splitmix(key[0], number),
        splitmix(key[1], number),
        splitmix(key[2], number),
        splitmix(key[3], number),
    )


@kernel(inner=True, forceinline=True)
def _next_word(state: State) -> tuple[State, Any]:
    a, b, c, d = state
    total = a + d
    word = ((total << uint64(23)) | (total >> uint64(41))) + a
    c, d = c ^ a, d ^ b
    return (a ^ d, b ^ c, c ^ (b << uint64(17)), (d << uint64(45)) | (d >> uint64(19))), word


def _strata(sizes: Ints, draws: Ints) -> Words:
    """A row for each stratum: its size, its number of draws, and the three of `batch_of`."""
    distinct, which = np.unique(sizes, return_inverse=True)
    batches = np.array([batch_of(n) for n in distinct.tolist()], np.uint64)
    return np.column_stack([sizes.astype(np.uint64), draws.astype(np.uint64), batches[which]])


def fill_indices(
    out: Int32s, key: Words, first: int, stratum_sizes: Ints, draws: Ints, members: Int32s
) -> None:
    """Give each row of `out` the rows drawn by one replicate, from number `first` on."""
    _draw(None, out, key, first, len(out), _strata(stratum_sizes, draws), members)


def add_weights(
    out: NDArray[Any],
    key: Words,
    first: int,
    stratum_sizes: Ints,
    draws: Ints,
    columns: Int32s | None,
) -> None:
    """Count the draws of `fill_indices` into the `columns` of `out`, or else each into its own."""
    _draw(out, None, key, first, len(out), _strata(stratum_sizes, draws), columns)


@kernel()
def _draw(
    weights: NDArray[Any] | None,
    indices: Int32s | None,
    key: Words,
    first: int,
    count: int,
    strata: Words,
    names: Int32s | None,
) -> None:
    """Numba compiles away each test for None."""
    for replicate in range(count):
        state = _stream(key, first + replicate)
        offset = position = uint64(0)
        for stratum in range(len(strata)):
            n, end, batch = strata[stratum, 0], position + strata[stratum, 1], strata[stratum, 2]
            outcomes, threshold = strata[stratum, 3], strata[stratum, 4]
            while position < end:
                state, word = _next_word(state)
                if word * outcomes < threshold:  # it would not fall evenly on the outcomes
                    continue
                taken = batch if position + batch < end else end - position
                for place in range(MOST_PER_WORD):  # a fixed number, so that it is unrolled
                    row, word = wide_product(word, n)
                    row += offset
                    if names is not None:
                        row = uint64(names[row])
                    if weights is not None:
                        weights[replicate, row] += 1
                    if indices is not None:
                        indices[replicate, position + uint64(place)] = row
                    if uint64(place + 1) == taken:
                        break
                position += taken
            offset += n


@kernel()
def add_indices(out: NDArray[Any], indices: Int32s) -> None:
    """Count each row of `indices` into the same row of `out`."""
    for replicate in range(len(out)):
        for position in range(indices.shape[1]):
            out[replicate, np.uint32(indices[replicate, position])] += 1

"""Compiled draws that equal those of R's `sample` and `rmultinom`.

A state of 32-bit words is a Mersenne Twister's (Matsumoto and Nishimura 1998), and one of 64-bit
words is MRG32k3a's (L'Ecuyer 1999). Each kernel is compiled for the generator that a run needs.
"""

import math
from typing import Any

import numpy as np
from numba import types, uint64
from numba.extending import overload
from numpy.typing import NDArray

from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.core.compiling import kernel
from pyscaleboot.resampling.streams.binomial_table import (
    LARGEST_CHANCE,
    ROWS,
    STEPS_PER_UNIT_MEAN,
    UNIFORM_STEPS,
    UNKNOWN,
)
from pyscaleboot.resampling.streams.seeds import MODULI, MULTIPLIERS, WORDS

State = NDArray[Any]
Int32s = NDArray[np.int32]
Halves = NDArray[np.uint32]
# Without _nrt=False, Numba would count references to the state at every draw.
_INLINED: Any = {"forceinline": True, "_nrt": False}
_LAST_MEMBERS = round(1 / LARGEST_CHANCE)  # of a stratum, whose chances are too large for the table
_TRIES = 2048  # at a time, which stay in the processor's nearest cache
_POINT = 46  # binary places, which leave room for means up to 4,096


@kernel(inner=True, forceinline=True)
def _twisted(word: Any, after: Any, far: Any) -> Any:
    y = (word & 0x80000000) | (after & 0x7FFFFFFF)
    return far ^ (y >> 1) ^ (-(y & 1) & 0x9908B0DF)


@kernel(inner=True)
def _twist(state: State) -> None:
    """In stretches that do not wrap around, which the compiler can vectorise."""
    for i in range(WORDS - 397):
        state[i] = _twisted(state[i], state[i + 1], state[i + 397])
    for i in range(396):
        state[i + WORDS - 397] = _twisted(state[i + WORDS - 397], state[i + WORDS - 396], state[i])
    state[WORDS - 1] = _twisted(state[WORDS - 1], state[0], state[396])


@kernel(inner=True, forceinline=True)
def _tempered(word: Any) -> Any:
    """Each step is cut back to 32 bits, so that a vector holds twice as many."""
    y = np.uint32(word ^ (word >> 11))
    y = np.uint32(y ^ ((y << 7) & 0x9D2C5680))
    y = np.uint32(y ^ ((y << 15) & 0xEFC60000))
    return np.uint32(y ^ (y >> 18))


def _twister_uniform(state: State) -> float:
    position = state[WORDS]
    if position == WORDS:
        _twist(state)
        position = np.uint32(0)
    state[WORDS] = position + 1
    return max(float(_tempered(state[position])), 0.5) * 2.0**-32  # R never gives 0


def _mrg_uniform(state: State) -> float:
    x = (MULTIPLIERS[0][0] * state[0] + MULTIPLIERS[0][1] * state[1]) % MODULI[0]
    y = (MULTIPLIERS[1][0] * state[3] + MULTIPLIERS[1][2] * state[5]) % MODULI[1]
    state[0], state[1], state[2] = state[1], state[2], x
    state[3], state[4], state[5] = state[4], state[5], y
    return float(x - y + MODULI[0] * (x <= y)) * (1 / (MODULI[0] + 1))


def _uniform(state: State) -> float:
    raise NotImplementedError("for compiled code only")


@overload(_uniform, jit_options=_INLINED)
def _uniform_of_state(state: State) -> Any:
    return _twister_uniform if state.dtype == types.uint32 else _mrg_uniform


def _twister_halves(state: State, out: Halves, count: int) -> None:
    filled = 0
    while filled < count:
        if state[WORDS] == WORDS:
            _twist(state)
            state[WORDS] = 0
        position: Any = np.int64(state[WORDS])
        stretch = count - filled if count - filled < WORDS - position else WORDS - position
        for k in range(stretch):
            out[uint64(filled + k)] = _tempered(state[uint64(position + k)]) >> 16
        state[WORDS] = position + stretch
        filled += stretch


def _mrg_halves(state: State, out: Halves, count: int) -> None:
    for k in range(count):
        out[k] = int(65536 * _uniform(state))


def _next_halves(state: State, out: Halves, count: int) -> None:
    """Put the leading 16 bits of the next `count` uniform numbers in `out`."""
    raise NotImplementedError("for compiled code only")


@overload(_next_halves, jit_options=_INLINED)
def _halves_of_state(state: State, out: Halves, count: int) -> Any:
    return _twister_halves if state.dtype == types.uint32 else _mrg_halves


def fill_sample(
    out: Int32s, state: State, stratum_sizes: Ints, draws: Ints, members: Int32s, rounding: bool
) -> None:
    """One `sample(n, size, replace=TRUE)` for each row of `out` and each stratum."""
    if rounding:
        _sample_by_rounding(out, state, stratum_sizes, draws)
    else:
        _sample_by_rejection(out, state, stratum_sizes, draws, np.empty(2 * _TRIES, np.uint32))
    if len(stratum_sizes) > 1:
        out[:] = members[out]


@kernel()
def _sample_by_rounding(out: Int32s, state: State, stratum_sizes: Ints, draws: Ints) -> None:
    for replicate in range(len(out)):
        offset = start = 0
        for stratum in range(len(draws)):
            n = stratum_sizes[stratum]
            for position in range(start, start + draws[stratum]):
                out[replicate, position] = offset + int(n * _uniform(state))
            offset, start = offset + n, start + draws[stratum]


@kernel()
def _sample_by_rejection(
    out: Int32s, state: State, stratum_sizes: Ints, draws: Ints, tries: Halves
) -> None:
    """Tries are made many at a time, but never more than R is sure to make."""
    for replicate in range(len(out)):
        offset = position = uint64(0)
        for stratum in range(len(draws)):
            n, end, mask = uint64(stratum_sizes[stratum]), position + uint64(draws[stratum]), 0
            while mask + 1 < stratum_sizes[stratum]:
                mask = 2 * mask + 1
            halves_per_try = 1 if mask < 2**15 else 2
            while position < end:
                left: Any = np.int64(end - position)
                count = left if left < _TRIES else _TRIES
                _next_halves(state, tries, halves_per_try * count)
                if halves_per_try == 2:
                    for k in range(count):
                        tries[k] = (tries[uint64(2 * k)] << 16) | tries[uint64(2 * k + 1)]
                for k in range(count):
                    row = uint64(tries[k] & mask)
                    # A rejected row is written over by the next, which spares a hard branch.
                    out[replicate, position] = offset + row
                    position += uint64(row < n)
            offset += n


@kernel(allocates=True)
def add_multinomial(
    out: Int32s,
    state: State,
    stratum_sizes: Ints,
    draws: Ints,
    columns: Int32s,
    chances: Floats,
    table: NDArray[np.uint8],
) -> None:
    """One `rmultinom` for each row of `out` and each stratum: a binomial draw for each member.

    `chances` holds each row's probability given that no earlier row of its stratum was drawn.
    `table` is `binomial_table()`.
    """
    # In fixed point, since each draw waits for this product of the one before.
    steps = np.empty(len(chances), np.uint64)
    for i in range(len(chances)):
        steps[i] = chances[i] * (STEPS_PER_UNIT_MEAN * 2.0**_POINT)
    for replicate in range(len(out)):
        weights, member = out[replicate], uint64(0)
        for stratum in range(len(draws)):
            size, left = stratum_sizes[stratum], draws[stratum]
            last = member + uint64(size - 1)
            tabled = member + uint64(max(size - _LAST_MEMBERS, 0) * (left < 30 * size))
            while member < tabled and left:
                row = (uint64(left) * steps[member]) >> uint64(_POINT)
                if row >= uint64(ROWS):
                    taken = _binomial(state, left, chances[member])
                else:
                    u = _uniform(state)
                    taken = table[row, uint64(np.int64(u * UNIFORM_STEPS))]
                    if taken == UNKNOWN:
                        taken = _inverted_binomial(state, u, left, chances[member])
                weights[uint64(columns[member])] += taken
                left -= taken
                member += uint64(1)
            while member < last and left:
                taken = _binomial(state, left, chances[member])
                weights[uint64(columns[member])] += taken
                left -= taken
                member += uint64(1)
            weights[columns[last]] += left
            member = last + uint64(1)


@kernel(inner=True)
def _binomial(state: State, n: int, chance: float) -> int:
    p = min(chance, 1 - chance)
    taken = _inverted_binomial(state, _uniform(state), n, p) if n * p < 30 else _btpe(state, n, p)
    return int(n - taken if chance > 0.5 else taken)


@kernel(inner=True)
def _inverted_binomial(state: State, u: float, n: int, p: float) -> int:
    at_zero, odds = math.exp(n * math.log(1 - p)), p / (1 - p)
    growth = odds * (n + 1)
    while True:
        mass = at_zero
        for x in range(112):  # beyond this only rounding error is left, so start again
            if u < mass:
                return x
            u -= mass
            mass *= growth / (x + 1) - odds
        u = _uniform(state)


@kernel(inner=True)
def _btpe(state: State, n: int, p: float) -> int:
    """A binomial draw for p ≤ 1/2, in the notation of Kachitvichyanukul and Schmeiser (1988).

    The envelope is a triangle, two parallelograms and two exponential tails, with
    cumulative areas p1 to p4.
    """
    q = 1 - p
    f_m = n * p + p
    mode = int(f_m)
    p1 = int(2.195 * math.sqrt(n * p * q) - 4.6 * q) + 0.5
    x_m = mode + 0.5
    x_l, x_r = x_m - p1, x_m + p1
    c = 0.134 + 20.5 / (15.3 + mode)
    a_l, a_r = (f_m - x_l) / (f_m - x_l * p), (x_r - f_m) / (x_r * q)
    lambda_l, lambda_r = a_l * (1 + a_l / 2), a_r * (1 + a_r / 2)
    p2 = p1 * (1 + 2 * c)
    p3 = p2 + c / lambda_l
    p4 = p3 + c / lambda_r
    while True:
        u = _uniform(state) * p4
        v = _uniform(state)
        if u <= p1:
            return int(x_m - p1 * v + u)
        if u <= p2:
            x = x_l + (u - p1) / c
            y, v = int(x), v * c + 1 - abs(x_m - x) / p1
        elif u <= p3:
            y, v = int(x_l + math.log(v) / lambda_l), v * (u - p2) * lambda_l
        else:
            y, v = int(x_r - math.log(v) / lambda_r), v * (u - p3) * lambda_r
        if 0 <= y <= n and 0 < v <= 1 and _under_mass(v, y, mode, n, p):
            return y


@kernel(inner=True)
def _under_mass(v: float, y: int, mode: int, n: int, p: float) -> bool:
    """Step 5 of BTPE: whether v is at most the binomial mass at y over that at the mode."""
    q = 1 - p
    variance, k = n * p * q, abs(y - mode)
    if k <= 20 or k >= variance / 2 - 1:
        odds, ratio = p / q, 1.0
        for i in range(mode + 1, y + 1):
            ratio *= odds * (n + 1) / i - odds
        for i in range(y + 1, mode + 1):
            ratio /= odds * (n + 1) / i - odds
        return v <= ratio
    margin = (k / variance) * ((k * (k / 3 + 0.625) + 1 / 6) / variance + 0.5)
    normal, log_v = -k * k / (2 * variance), math.log(v)
    if abs(log_v - normal) > margin:
        return log_v < normal
    x1, f1, z, w = y + 1.0, mode + 1.0, n + 1.0 - mode, n + 1.0 - y
    bound = (
        (mode + 0.5) * math.log(f1 / x1)
        + (n - mode + 0.5) * math.log(z / w)
        + (y - mode) * math.log(w * p / (x1 * q))
    )
    for term in (f1, z, x1, w):  # Stirling's series, with the signs that the paper prints
        square = term * term
        bound += (13860 - (462 - (132 - (99 - 140 / square) / square) / square) / square) / (
            term * 166320
        )
    return log_v <= bound

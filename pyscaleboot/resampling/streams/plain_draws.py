"""The draws of `draws` and `r_draws` in NumPy alone, for one stratum of rows.

They are slower, but need no compiler, so a small job is over sooner.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint64]
Int32s = NDArray[np.int32]
MOST_PER_WORD = 8


def batch_of(n: int) -> tuple[int, int, int]:
    """The number k of draws from n rows that one word gives, then n^k, and 2^64 mod n^k."""
    k = max(k for k in range(1, MOST_PER_WORD + 1) if n**k <= 2**60)  # rejects 1 in 16 at most
    return k, n**k, 2**64 % n**k


def indices(key: Words, first: int, count: int, n: int, size: int) -> Int32s:
    """As `draws.fill_indices`, with all the replicates' streams in step."""
    batch, outcomes, threshold = batch_of(n)
    needed = -(-size // batch)
    words, taken = np.empty((needed + 1, count), np.uint64), np.zeros(count, np.int64)
    replicates = np.arange(count)
    for word in _outputs(key, first, count):
        words[taken, replicates] = word  # a rejected word is written over by the next
        taken += (word * np.uint64(outcomes) >= threshold) & (taken < needed)
        if taken.min() == needed:
            break
    words, rows = words[:needed].T, np.empty((count, needed, batch), np.int32)
    for place in range(batch):  # the high and low words of a product of 128 bits
        rows[..., place] = ((words >> 32) * n + ((words & 0xFFFFFFFF) * n >> 32)) >> 32
        words = words * n
    return rows.reshape(count, -1)[:, :size]


def _outputs(key: Words, first: int, count: int) -> Iterator[Words]:
    """xoshiro256++ for each replicate, started from SplitMix64."""
    z = key[:, None] + np.arange(first, first + count, dtype=np.uint64) * 0x9E3779B97F4A7C15
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9
    z = (z ^ (z >> 27)) * 0x94D049BB133111EB
    a, b, c, d = z ^ (z >> 31)
    while True:
        total = a + d
        yield ((total << 23) | (total >> 41)) + a
        c, d = c ^ a, d ^ b
        a, b, c, d = a ^ d, b ^ c, c ^ (b << 17), (d << 45) | (d >> 19)


def r_indices(state: NDArray[Any], count: int, n: int, size: int, rounding: bool) -> Int32s:
    """As `r_draws.fill_sample`, for a Mersenne Twister and up to 2^15 rows. `state` moves on."""
    twister: Any = np.random.MT19937()
    position = {"key": state[:-1], "pos": int(state[-1])}
    twister.state = {"bit_generator": "MT19937", "state": position}
    parts, left = [], count * size
    while left:
        words = twister.random_raw(left)
        rows = words * n >> 32 if rounding else (words >> 16) & (2 ** (n - 1).bit_length() - 1)
        parts.append(rows[rows < n])
        left -= len(parts[-1])
    position = twister.state["state"]
    state[:-1], state[-1] = position["key"], position["pos"]
    return np.concatenate(parts).astype(np.int32).reshape(count, size)


def counted(drawn: Int32s, n: int) -> NDArray[np.int64]:
    """As `draws.add_indices`: how often each replicate drew each row."""
    cells = drawn + n * np.arange(len(drawn))[:, None]
    return np.bincount(cells.ravel(), minlength=len(drawn) * n).reshape(-1, n)

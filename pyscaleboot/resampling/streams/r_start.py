"""Where R's generators stand when a run begins.

A serial run has one generator: a Mersenne Twister, or MRG32k3a (L'Ecuyer 1999). On a cluster,
scaleboot gives each worker a seed of its own, and pvclust gives each a stretch of MRG32k3a.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice
from typing import Any

import numpy as np

from pyscaleboot.core.errors import InputError
from pyscaleboot.resampling.streams.seeds import LECUYER, TWISTER, RSeed, RSeedStream, RStates
from pyscaleboot.runs import Run

WORDS = 624  # in a Twister's state, which ends with the position of the next
MODULI = 4294967087, 4294944443
# Each half of MRG32k3a is a sum of multiples of its last three values, the oldest first.
MULTIPLIERS = (-810728, 1403580, 0), (-1370589, 0, 527612)
_DOUBLINGS_BETWEEN_WORKERS = 127


@dataclass(frozen=True, eq=False)
class RStart:
    """`call` counts the calls on a stream from 1, and is 0 for a plain RSeed."""

    states: RStates
    call: int = 0

    @classmethod
    def of(cls, rng: RSeed, package: str, nb: int) -> "RStart":
        """The start of a run of `nb` replicates per scale in that package of R's."""
        serial = rng.workers is None or (package == "pvclust" and not 1 < rng.workers <= nb)
        if isinstance(rng, RSeedStream):
            if serial and (rng.workers or 1) > 1:
                raise InputError(
                    f"R does not use a cluster of {rng.workers} workers for {nb} replicates, so "
                    "this call is not on their stream. Raise nboot, or give it a seed of its own"
                )
            if rng.states is not None:
                return cls(rng.states, rng.calls + 1)
        call = int(isinstance(rng, RSeedStream))
        if serial or rng.workers is None:
            return cls(_seeded([rng.seed], rng.kind), call)
        if package == "pvclust":
            return cls(_stretches(rng.seed, rng.workers), call)
        return cls(_seeded(range(rng.seed + 1, rng.seed + rng.workers + 1), rng.kind), call)

    def record(self, seed: RSeed, package: str) -> Run:
        twister = is_twister(self.states)
        name = TWISTER if twister else LECUYER
        serial = package == "pvclust" and len(self.states) == 1
        generator = f"R's {name}, sample.kind {seed.sample_kind}"
        run = Run(seed.seed, generator, workers=None if serial else seed.workers, call=self.call)
        if self.call < 2:
            return run
        # R codes the generator, the method for normal values and the sample.kind in one number.
        code = (3 if twister else 7) + 400 + 10_000 * (seed.sample_kind == "Rejection")
        words = self.states.astype(np.uint32).view(np.int32)
        words = np.roll(words, 1, axis=1) if twister else words
        return replace(run, random_seeds=tuple((code, *row) for row in words.tolist()))


def is_twister(states: RStates) -> bool:
    return states.dtype == np.uint32


def checked_states(array: RStates) -> RStates:
    """States from a file. The kernels check no bounds, and would never leave a state of zeros."""
    states = np.atleast_2d(array)
    if states.ndim == 2 and len(states):
        if is_twister(states) and states.shape[1] == WORDS + 1:
            if (states[:, -1] <= WORDS).all() and states[:, 1:-1].any(axis=1).all():
                return states
        elif states.dtype == np.int64 and states.shape[1] == 6:
            halves = states.reshape(-1, 2, 3)
            within = (halves >= 0) & (halves < np.array(MODULI)[:, None])
            if within.all() and halves.any(axis=2).all():
                return states
    raise ValueError("not a state of R's generator")


def _scrambled(seed: int) -> Iterator[int]:
    """The words from which `set.seed` fills a state."""
    for step in range(2**32):
        seed = (69069 * seed + 1) % 2**32
        if step >= 50:
            yield seed


def _seeded(seeds: Iterable[int], kind: str) -> RStates:
    if kind == LECUYER:
        return np.vstack([_stretches(seed, 1) for seed in seeds])
    return np.array([[*islice(_scrambled(seed), 1, WORDS + 1), WORDS] for seed in seeds], np.uint32)


def _stretches(seed: int, workers: int) -> RStates:
    first = list(islice((word for word in _scrambled(seed) if word < MODULI[1]), 6))
    states = [np.array(first, dtype=object).reshape(2, 3)]  # Python's integers do not overflow
    for _ in range(workers - 1):
        states.append(np.array([_jump(h) @ states[-1][h] % MODULI[h] for h in (0, 1)]))
    return np.array(states, np.int64).reshape(workers, 6)


@cache
def _jump(half: int) -> Any:
    """The matrix that takes one half of a worker's state to that of the next worker."""
    matrix = np.array([(0, 1, 0), (0, 0, 1), MULTIPLIERS[half]], dtype=object)
    for _ in range(_DOUBLINGS_BETWEEN_WORKERS):
        matrix = matrix @ matrix % MODULI[half]
    return matrix

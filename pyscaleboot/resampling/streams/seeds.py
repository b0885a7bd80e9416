"""What `rng` may be, and where each generator stands when a run begins.

A serial run in R has one generator: a Mersenne Twister, or MRG32k3a (L'Ecuyer 1999). On a cluster,
scaleboot gives each worker a seed of its own, and pvclust gives each a stretch of MRG32k3a.
"""

from __future__ import annotations

import os
import secrets
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import astuple, dataclass, field, replace
from functools import cache
from itertools import islice, product
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.core.arguments import choice, unexpected, whole_number
from pyscaleboot.core.errors import InputError, counted
from pyscaleboot.runs import Run

SEED_LIMIT = 2**53  # a seed that we choose survives JSON and R, which hold it in a double
R_INTEGER_MAX = 2**31 - 1
MOST_WORKERS = 10_000
TWISTER, LECUYER = "Mersenne-Twister", "L'Ecuyer-CMRG"
ROW_STREAM, BLOCK_STREAM, REPLICATE_STREAM = range(3)
RStates = NDArray[Any]  # the state of a generator of R's, in a row for each worker
RandomSeeds = tuple[tuple[int, ...], ...]  # the same as R holds it: each worker's .Random.seed

WORDS = 624  # in a Twister's state, which ends with the position of the next
MODULI = 4294967087, 4294944443
# Each half of MRG32k3a is a sum of multiples of its last three values, the oldest first.
MULTIPLIERS = (-810728, 1403580, 0), (-1370589, 0, 527612)
_DOUBLINGS_BETWEEN_WORKERS = 127
_SCRAMBLER, _WORDS_DROPPED = 69069, 50  # set.seed's multiplier, and how long it runs idle
# A .Random.seed begins with a code: the generator, plus 100 times the method for normal values,
# plus 10,000 if sample.kind is "Rejection".
_GENERATOR_CODES = {TWISTER: 3, LECUYER: 7}
_USUAL_NORMALS, _REJECTION = 400, 10_000
_NA_INTEGER = -(2**31)


@dataclass(frozen=True)
class RSeed:
    """Draw the very replicates that R draws from a seed, so that every count equals R's.

    Pass it as `rng`. Each call that receives it starts afresh, like a call in R that is given
    its own seed. For several calls after one `set.seed`, use `stream`. For a script that drew
    other random numbers first, use `from_state`.

    Parameters
    ----------
    seed
        The argument of `set.seed`, or pvclust's `iseed`, or scaleboot's `seed`.
    sample_kind
        "Rejection" is `sample` since R 3.6.0, and "Rounding" is `sample` before it.
    workers
        How many workers R used: `parallel=4` in pvclust, or the size of the `cluster` given to
        `parPvclust`, `scaleboot` or `relltest`. R's counts depend on it. `parallel=TRUE` means
        one fewer than the cores of the machine that ran R. It is unrelated to `n_jobs`, which
        says how many cores are used here and never changes a result.
    kind
        R's generator, as `RNGkind()` names it: "Mersenne-Twister" or "L'Ecuyer-CMRG". R changes
        to the second by itself if a session's first random draws are those of a parallel
        pvclust, so the serial calls that follow one may need it. pvclust's workers always use it.
    random_seeds
        Set by `from_state`, and not by hand.

    Notes
    -----
    Like R's pvclust, ours draws as a serial run does if there is one worker, or if `nboot` is
    less than `workers`. A parallel run that R was given no seed for cannot be repeated.

    References
    ----------
    Matsumoto and Nishimura (1998); L'Ecuyer (1999); Kachitvichyanukul and Schmeiser (1988).

    Examples
    --------
    R's `pvclust(x, nboot=100, iseed=1, parallel=4)`:

    >>> import numpy as np
    >>> import pyscaleboot as sb
    >>> x = np.random.default_rng(0).normal(size=(40, 5))
    >>> tree = sb.pvclust(x, nboot=100, rng=sb.RSeed(1, workers=4))
    >>> tree.counts.runs[0].workers
    4
    """

    seed: int
    sample_kind: str = "Rejection"
    workers: int | None = None
    kind: str = TWISTER
    random_seeds: RandomSeeds = field(default=(), compare=False)  # `seed` stands for them

    def __post_init__(self) -> None:
        seed: object = self.seed
        is_number = isinstance(seed, Real) and not isinstance(seed, bool)
        if not is_number or not abs(self.seed) <= R_INTEGER_MAX or self.seed % 1:
            raise unexpected("RSeed's seed", f"a whole number within ±{R_INTEGER_MAX}", seed)
        kind = choice("sample_kind", self.sample_kind, ("Rejection", "Rounding"))
        object.__setattr__(self, "seed", int(self.seed))
        object.__setattr__(self, "sample_kind", kind)
        generator = LECUYER if self.kind == "L'Ecuyer" else self.kind
        object.__setattr__(self, "kind", choice("kind", generator, (TWISTER, LECUYER)))
        if self.workers is True:
            raise InputError(
                "workers must be a number: R's parallel=TRUE used one worker fewer than the "
                "cores of the machine that it ran on"
            )
        if self.workers is not None:
            object.__setattr__(self, "workers", whole_number("workers", self.workers))
            if self.workers > MOST_WORKERS:
                raise unexpected("workers", f"at most {MOST_WORKERS:,}", self.workers)
        object.__setattr__(self, "random_seeds", tuple(map(tuple, self.random_seeds)))
        if self.random_seeds and len(self.random_seeds) != (self.workers or 1):
            raise InputError("a saved state holds its own workers; give one state for each")

    @staticmethod
    def from_state(random_seed: Any) -> RSeed:
        """Start from R's `.Random.seed`, for a script that drew numbers before it resampled.

        In R, put `saveRDS(.Random.seed, "state.rds")` just before the call that is to be repeated.
        The state names its generator and its `sample.kind`.

        Parameters
        ----------
        random_seed : array, list of arrays, or workspace
            The whole numbers of `.Random.seed`, as from `read_r("state.rds")`, or a workspace
            that holds them. For a cluster, give a list with the state of each worker, as from
            `clusterEvalQ(cl, .Random.seed)`.

        Returns
        -------
        RSeed
            Pass it as `rng`, or take its `stream`. If nothing was drawn after `set.seed`, its
            `seed` is that seed. Otherwise `seed` is a checksum, which only tells states apart.

        Examples
        --------
        >>> import numpy as np
        >>> import pyscaleboot as sb
        >>> state = [10407, 11, 12, 13, 14, 15, 16]  # or sb.read_r("state.rds")
        >>> x = np.random.default_rng(0).normal(size=(40, 5))
        >>> tree = sb.pvclust(x, nboot=100, rng=sb.RSeed.from_state(state))
        >>> tree.counts.runs[0].generator
        "R's L'Ecuyer-CMRG, sample.kind Rejection"
        """
        numbers = _whole_numbers(random_seed)
        workers = len(numbers) if numbers.ndim == 2 else None
        random_seeds = tuple(map(tuple, np.atleast_2d(numbers).tolist()))
        states = _states_of(random_seeds)
        kind = TWISTER if is_twister(states) else LECUYER
        sample_kind = "Rejection" if random_seeds[0][0] >= _REJECTION else "Rounding"
        return RSeed(_seed_behind(states, workers), sample_kind, workers, kind, random_seeds)

    def __repr__(self) -> str:
        if self.random_seeds:
            return f"RSeed.from_state(<{self.kind}, number {self.seed}>)"
        kind = "" if self.sample_kind == "Rejection" else f", sample_kind={self.sample_kind!r}"
        workers = "" if self.workers is None else f", workers={self.workers}"
        generator = "" if self.kind == TWISTER else f", kind={self.kind!r}"
        return f"RSeed({self.seed}{kind}{workers}{generator})"

    def stream(self) -> RSeedStream:
        """One stream that successive calls go on drawing from, as after one `set.seed`.

        With `workers`, it is a cluster that is seeded once and then used for several calls.
        A call that fails or is interrupted leaves the stream where it was.

        Returns
        -------
        RSeedStream
            An `RSeed` that remembers where the last call stopped. Pass it as `rng`.

        Examples
        --------
        R's `set.seed(1); a <- pvclust(x); b <- pvclust(x, "complete")`:

        >>> import numpy as np
        >>> import pyscaleboot as sb
        >>> x = np.random.default_rng(0).normal(size=(40, 5))
        >>> stream = sb.RSeed(1).stream()
        >>> a = sb.pvclust(x, rng=stream)
        >>> b = sb.pvclust(x, "complete", rng=stream)
        >>> stream
        RSeed(1).stream() after 2 calls
        """
        return RSeedStream(*astuple(self))


class RSeedStream(RSeed):
    """What `RSeed.stream` returns."""

    calls = 0
    states: RStates | None = None  # where the last call stopped

    def __repr__(self) -> str:
        return f"{super().__repr__()}.stream() after {counted(self.calls, 'call')}"

    def __eq__(self, other: object) -> bool:
        return self is other

    __hash__ = object.__hash__


Seed = int | np.integer | np.random.Generator | np.random.SeedSequence | RSeed | None


def recorded_seed(rng: object) -> int | RSeed:
    """A seed that can be recorded. A NumPy generator gives one, and so moves on."""
    if rng is None:
        return secrets.randbelow(SEED_LIMIT)
    if isinstance(rng, RSeed):  # a stream's place is kept apart
        return RSeed(*astuple(rng))
    if isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(SEED_LIMIT))
    if isinstance(rng, Integral) and not isinstance(rng, bool) and int(rng) >= 0:
        return int(rng)
    raise unexpected("rng", "None, a whole number from 0 up, a NumPy Generator or an RSeed", rng)


def stream_key(seed: int, purpose: int, scale: int, words: int) -> NDArray[np.uint64]:
    """Random words that belong to one use at one scale."""
    sequence = np.random.SeedSequence(seed, spawn_key=(purpose, scale))
    return np.asarray(sequence.generate_state(words, np.uint64), np.uint64)


@dataclass(frozen=True, eq=False)
class RStart:
    """`call` counts the calls on a stream from 1, and is 0 for an RSeed that is no stream."""

    states: RStates
    call: int = 0

    @classmethod
    def of(cls, rng: RSeed, package: str, nb: int) -> RStart:
        """The start of a run of `nb` replicates per scale in that package of R's."""
        serial = rng.workers is None or (package == "pvclust" and not 1 < rng.workers <= nb)
        is_placed = isinstance(rng, RSeedStream) or rng.random_seeds
        if is_placed and serial and (rng.workers or 1) > 1:
            raise InputError(
                f"R does not use a cluster of {rng.workers} workers for {nb} replicates, so "
                "this call is not on their stream. Raise nboot, or give it a seed of its own"
            )
        if isinstance(rng, RSeedStream) and rng.states is not None:
            return cls(rng.states, rng.calls + 1)
        call = int(isinstance(rng, RSeedStream))
        if rng.random_seeds:
            return cls(_states_of(rng.random_seeds), call)
        return cls(
            _after_seeding(rng.seed, rng.kind, package, None if serial else rng.workers), call
        )

    def record(self, seed: RSeed, package: str) -> Run:
        serial = package == "pvclust" and len(self.states) == 1
        workers = None if serial else seed.workers
        name = TWISTER if is_twister(self.states) else LECUYER
        generator = f"R's {name}, sample.kind {seed.sample_kind}"
        run = Run(seed.seed, generator, workers=workers, call=self.call)
        if np.array_equal(self.states, _after_seeding(seed.seed, seed.kind, package, workers)):
            return run
        return replace(run, random_seeds=random_seeds_of(self.states, seed.sample_kind))


def random_seeds_of(states: RStates, sample_kind: str) -> RandomSeeds:
    """R's `.Random.seed` for each of `states`."""
    twister = is_twister(states)
    code = _GENERATOR_CODES[TWISTER if twister else LECUYER] + _USUAL_NORMALS
    if sample_kind == "Rejection":
        code += _REJECTION
    words = states.astype(np.uint32).view(np.int32)
    if twister:  # R has the position first
        words = np.roll(words, 1, axis=1)
    return tuple((code, *row) for row in words.tolist())


def _whole_numbers(random_seed: Any) -> NDArray[np.int64]:
    """What the user gave as `.Random.seed`, with a row for each worker if it is a list."""
    if isinstance(random_seed, Mapping):
        if ".Random.seed" not in random_seed:
            raise InputError("the workspace holds no .Random.seed")
        random_seed = random_seed[".Random.seed"]
    expected = "the whole numbers of R's .Random.seed, or a list with those of each worker"
    if isinstance(random_seed, str | os.PathLike):
        raise unexpected("random_seed", f"{expected}. Read a file with read_r first", random_seed)
    try:
        # One word in four billion has the bits of R's NA.
        numbers = np.ma.asarray(random_seed, dtype=np.float64).filled(np.nan)
    except (TypeError, ValueError):
        raise unexpected("random_seed", expected, random_seed) from None
    numbers = np.where(np.isnan(numbers), _NA_INTEGER, numbers)
    if numbers.ndim not in (1, 2) or not numbers.size or (np.abs(numbers) > 2**31).any():
        raise unexpected("random_seed", expected, random_seed)
    if (numbers % 1).any():
        raise unexpected("random_seed", expected, random_seed)
    return numbers.astype(np.int64)


def _states_of(random_seeds: RandomSeeds) -> RStates:
    numbers = np.array(random_seeds, np.int64)
    code, words = int(numbers[0, 0]), numbers[:, 1:].astype(np.uint32)
    if not 0 < code < 2 * _REJECTION or code % 100 not in _GENERATOR_CODES.values():
        raise InputError(
            f"this .Random.seed begins with {code}, so it is not a state of {TWISTER} or "
            f"{LECUYER}. R's other generators cannot be repeated"
        )
    if len({(c % 100, c // _REJECTION) for c in numbers[:, 0].tolist()}) > 1:
        raise InputError("R's workers must all have the same generator and sample.kind")
    twister = code % 100 == _GENERATOR_CODES[TWISTER]
    try:
        return checked_states(np.roll(words, -1, axis=1) if twister else words.astype(np.int64))
    except ValueError:
        name, length = (TWISTER, WORDS + 2) if twister else (LECUYER, 7)
        raise InputError(
            f"this .Random.seed is cut short or damaged. One of {name} has {length} numbers, "
            f"and this has {numbers.shape[1]:,}"
        ) from None


def _seed_behind(states: RStates, workers: int | None) -> int:
    """The seed that gives `states` before any draw or, if there is none, their checksum."""
    kind = TWISTER if is_twister(states) else LECUYER
    steps = _WORDS_DROPPED + (2 if kind == TWISTER else 1)
    word, inverse = int(states[0, 0]), pow(_SCRAMBLER, -1, 2**32)
    for _ in range(steps):
        word = (word - 1) * inverse % 2**32
    first = word if word <= R_INTEGER_MAX else word - 2**32  # the seed of the first worker
    for seed, package in product((first, first - 1), ("pvclust", "scaleboot")):
        seeded = _after_seeding(seed, kind, package, workers)
        if abs(seed) <= R_INTEGER_MAX and np.array_equal(states, seeded):
            return seed
    return zlib.crc32(states.astype("<u4").tobytes()) >> 1


def _after_seeding(seed: int, kind: str, package: str, workers: int | None) -> RStates:
    if workers is None:
        return _seeded([seed], kind)
    if package == "pvclust":
        return _stretches(seed, workers)
    return _seeded(range(seed + 1, seed + workers + 1), kind)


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
        seed = (_SCRAMBLER * seed + 1) % 2**32
        if step >= _WORDS_DROPPED:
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

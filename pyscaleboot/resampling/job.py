"""What a resampling job receives, and what it gives back."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.core.compiling import avoided
from pyscaleboot.core.errors import InputError, PyscalebootError
from pyscaleboot.resampling.rows import Rows
from pyscaleboot.resampling.streams import plain_draws
from pyscaleboot.resampling.streams.seeds import BLOCK_STREAM, REPLICATE_STREAM, stream_key
from pyscaleboot.runs import Run

BLOCK_BYTES = 16 * 2**20
Outputs = dict[str, NDArray[Any]]


class ReplicateError(PyscalebootError):
    """A function of yours failed during resampling.

    The message gives the scale and the replicate, and `__cause__` is the error that it raised.
    A checkpoint keeps the work done until then, and goes on once the function is mended.

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> try:
    ...     sb.scaleboot([1, 2, 3], 10, [1], lambda x, w, parm: x[3], onlyboot=True)
    ... except sb.ReplicateError as error:
    ...     print(type(error.__cause__).__name__)
    IndexError
    """


def replicates_within(bytes_each: int, most: int = 250) -> int:
    """A block size that keeps a block's memory small."""
    return int(max(1, min(most, BLOCK_BYTES // max(1, bytes_each))))


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive replicates at one scale. `scale` and `start` count from 0."""

    scale: int
    start: int
    count: int
    seed: int
    key: NDArray[np.uint64]  # of this scale's row draws
    drawn: NDArray[np.int32] | None = None  # R's draws, under an RSeed
    rows: Rows | None = None  # attached by the worker, so that it travels with the job alone

    @property
    def size(self) -> int:
        """n′, the number of units in a replicate."""
        return int(self._rows.totals[self.scale])

    def indices(self) -> NDArray[np.int32]:
        """Replicates × n′: the units in the order drawn. `Units.rows_in` gives their rows."""
        from pyscaleboot.resampling.streams.draws import fill_indices

        if self.drawn is not None:
            if self._rows.r_calls[self.scale] != "sample":
                raise ValueError("R's rmultinom gives weights, not indices")
            return self.drawn.copy()
        out = np.empty((self.count, self.size), np.int32)
        fill_indices(out, *self._design(), self._rows.members)
        return out

    def weights(self, dtype: DTypeLike = np.float64) -> NDArray[Any]:
        """Replicates × rows (or cells): how often each was drawn, alone or with its group."""
        rows, weights = self._rows, self.unit_weights(dtype)
        if rows.groups is None or rows.cells is not None:
            return weights
        return weights.take(rows.groups, axis=1)

    def unit_weights(self, dtype: DTypeLike = np.float64) -> NDArray[Any]:
        """Replicates × units (or cells): how often each was drawn."""
        rows, drawn = self._rows, self.drawn
        if drawn is not None and rows.r_calls[self.scale] != "sample":
            return drawn.astype(dtype)
        if avoided() and rows.is_simple:
            if drawn is None:
                drawn = plain_draws.indices(self.key, self.start, self.count, rows.n, self.size)
            return plain_draws.counted(drawn, rows.n).astype(dtype)

        from pyscaleboot.resampling.streams.draws import add_indices, add_weights

        out = np.zeros((self.count, rows.width), dtype)
        if drawn is None:
            add_weights(out, *self._design(), None if rows.is_simple else rows.columns)
        else:
            add_indices(out, drawn if rows.cells is None else rows.cells[drawn])
        return out

    @cached_property
    def generator(self) -> np.random.Generator:
        """A generator for this block alone."""
        place = BLOCK_STREAM, self.scale, self.start
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=place))

    def generators(self) -> Iterator[np.random.Generator]:
        """A generator for each replicate, good until the next is taken."""
        key = stream_key(self.seed, REPLICATE_STREAM, self.scale, 2)
        bits = np.random.Philox(key=key)
        generator, state = np.random.Generator(bits), bits.state
        for replicate in range(self.start, self.start + self.count):
            state["state"]["counter"][2] = replicate  # 2^128 outputs apart
            bits.state = state
            yield generator

    @contextmanager
    def blame(self, offset: int | None = None) -> Iterator[None]:
        """Say where an error arose: in one replicate, or in the whole block."""
        try:
            yield
        except Exception as error:
            raise self.failure(error, offset) from error

    def failure(
        self, error: Exception, offset: int | None = None, sa: Floats | None = None
    ) -> PyscalebootError:
        place = f"scale number {self.scale + 1}"
        if sa is None and self.rows is not None:
            sa = self.rows.sa
        if sa is not None:
            place += f" (σ² = {sa[self.scale]:.4g})"
        if offset is None and self.count > 1:
            place += f", replicates {self.start + 1} to {self.start + self.count}"
        else:
            place += f", replicate {self.start + (offset or 0) + 1}"
        if isinstance(error, InputError):
            return InputError(f"at {place}: {error}")
        return ReplicateError(f"your function failed at {place}: {type(error).__name__}: {error}")

    @property
    def _rows(self) -> Rows:
        if self.rows is None:
            raise ValueError("this job has no rows to draw")
        return self.rows

    def _design(self) -> tuple[NDArray[np.uint64], int, Ints, Ints]:
        return self.key, self.start, self._rows.stratum_sizes, self._rows.sizes[self.scale]


class Job:
    """The work on one block. Subclasses are frozen dataclasses.

    A field `rows` says which rows to draw. The fields identify the job to a checkpoint, but for
    those declared with `compare=False` and those named in `derived`.
    """

    # Fields computed from the inputs, whose last bits may vary with the processor.
    derived: ClassVar[tuple[str, ...]] = ()
    r_package: ClassVar[str] = "scaleboot"  # whose way of seeding workers an RSeed follows
    r_last_scale_apart: ClassVar[bool] = False  # R draws it in a call of its own

    @property
    def compiled(self) -> bool:
        """Whether the work releases the interpreter's lock, so that threads will do."""
        return False

    @property
    def runs_users_code(self) -> bool:
        return not self.compiled

    @property
    def kept(self) -> tuple[str, ...]:
        """The outputs that have a row per replicate and are joined.

        Other numbers are summed. An output of text is labels, which every block must repeat.
        """
        return ()

    def block_size(self, scale: int) -> int:
        """Replicates per block. It must not depend on the workers."""
        rows = rows_of(self)
        if rows is None:
            return 100
        return replicates_within(8 * max(rows.n_rows, rows.totals[scale]))

    def __call__(self, block: Block) -> Mapping[str, ArrayLike]:
        raise NotImplementedError


def rows_of(job: Job) -> Rows | None:
    rows = getattr(job, "rows", None)
    return rows if isinstance(rows, Rows) else None


def r_turns(job: Job, nb: Sequence[int]) -> list[int]:
    """Per scale, a number that is R's worker for its first replicate, modulo their count.

    pvclust deals each scale's replicates from the first worker on. scaleboot deals them all in
    one go, so that a scale begins where the last one ended.
    """
    if job.r_package == "pvclust":
        return [0] * len(nb)
    turns = [0, *accumulate(nb[:-1])]
    return [*turns[:-1], 0] if job.r_last_scale_apart else turns


def run_block(job: Job, block: Block) -> Outputs:
    outputs = job(replace(block, rows=rows_of(job)))
    return {name: np.asarray(value) for name, value in outputs.items()}


@dataclass(frozen=True, eq=False)
class Outcome:
    """A job's outputs at each scale, summed or joined over `nb` replicates."""

    nb: Ints
    outputs: tuple[Outputs, ...]
    run: Run

    def __getitem__(self, name: str) -> list[NDArray[Any]]:
        """An output, from each scale that has it."""
        return [outputs[name] for outputs in self.outputs if name in outputs]

    def stacked(self, name: str) -> NDArray[Any]:
        """An output with the scales as its last axis."""
        return np.stack(self[name], axis=-1)

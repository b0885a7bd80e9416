"""The state of a run: which blocks are still to come, and what the finished ones came to."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.core.errors import InputError, listing
from pyscaleboot.resampling.job import Block, Job, Outputs, rows_of
from pyscaleboot.resampling.streams.seeds import ROW_STREAM, RSeed, RStart, RStates, stream_key


class BlockSource:
    """Makes blocks. Under an RSeed they must be made in order, since they carry their draws."""

    def __init__(self, job: Job, seed: int | RSeed, r_states: RStates | None) -> None:
        self._job, self._r_stream = job, None
        self._keys: dict[int, np.ndarray] = {}
        self._seed = seed.seed % 2**32 if isinstance(seed, RSeed) else seed
        if isinstance(seed, RSeed) and r_states is not None and (rows := rows_of(job)):
            from pyscaleboot.resampling.streams.r_stream import RStream

            self._r_stream = RStream(seed, rows, r_states)

    def block(self, scale: int, start: int, count: int, turn: int = 0) -> Block:
        if scale not in self._keys:
            self._keys[scale] = stream_key(self._seed, ROW_STREAM, scale, 4)
        drawn = self._r_stream.draw(scale, turn + start, count) if self._r_stream else None
        return Block(scale, start, count, self._seed, self._keys[scale], drawn)

    def blocks(self, scale: int, start: int, end: int, turn: int = 0) -> Iterator[Block]:
        size = int(self._job.block_size(scale))
        while start < end:
            count = min(size - start % size, end - start)
            yield self.block(scale, start, count, turn)
            start += count

    def r_states(self) -> RStates | None:
        return self._r_stream.states.copy() if self._r_stream else None


@dataclass
class Ledger:
    """Blocks enter in a fixed order, so that even sums of floats do not depend on the workers."""

    seed: int | RSeed
    target: list[int]  # replicates per scale that the present round ends with
    done: list[int]
    sums: list[Outputs]
    kept: list[dict[str, list[NDArray[Any]]]]
    r_start: RStart | None = None
    r_states: RStates | None = None  # R's stream after the last block entered
    in_rounds: bool | None = False  # R's stream went back to an earlier scale; None if not known
    # Per scale, the size of its first block and a digest of that block's outputs.
    witnesses: dict[int, tuple[int, str]] = field(default_factory=dict)
    # R's states before that block, beginning with the worker whose turn it was.
    witness_states: dict[int, RStates] = field(default_factory=dict)

    @classmethod
    def empty(cls, seed: int | RSeed, target: list[int], r_start: RStart | None) -> "Ledger":
        ledger = cls(seed, target, [0] * len(target), [{} for _ in target], [{} for _ in target])
        if r_start is not None:
            ledger.r_start, ledger.r_states = r_start, r_start.states
        return ledger

    def aim_at(self, target: list[int]) -> bool:
        """Begin another round. True if R's stream has to go back to an earlier scale for it."""
        before, self.target = self.target, target
        last = max((scale for scale, done in enumerate(self.done) if done), default=0)
        goes_back = self.r_start is not None and before[:last] != target[:last]
        self.in_rounds = goes_back or self.in_rounds
        return goes_back

    def enter(
        self, block: Block, outputs: Outputs, kept: tuple[str, ...], r_states: RStates | None
    ) -> None:
        sums = dict(self.sums[block.scale])
        for name, value in outputs.items():
            if name in kept:
                continue
            if value.dtype.kind == "U":
                sums[name] = self._same_labels(name, value, block)
                continue
            if name in sums and sums[name].shape != value.shape:
                raise block.failure(_changed_shape(sums[name].shape, value.shape))
            wide = np.float64 if value.dtype.kind == "f" else np.int64
            sums[name] = np.asarray(np.add(sums.get(name, 0), value, dtype=wide))
        pieces = self.kept[block.scale]
        for name in outputs.keys() & pieces.keys():
            if pieces[name][0].shape[1:] != outputs[name].shape[1:]:
                shapes = pieces[name][0].shape[1:], outputs[name].shape[1:]
                raise block.failure(_changed_shape(*shapes))
        for name in outputs.keys() & set(kept):
            pieces.setdefault(name, []).append(outputs[name])
        self.sums[block.scale], self.r_states = sums, r_states
        self.done[block.scale] += block.count

    def _same_labels(self, name: str, labels: NDArray[Any], block: Block) -> NDArray[Any]:
        first = self.sums[0].get(name, labels)
        if first.tolist() != labels.tolist():
            message = (
                "every replicate must give the same values in the same order; "
                f"got {listing(labels)} after {listing(first)}"
            )
            raise block.failure(InputError(message))
        return first

    def outputs(self, scale: int) -> Outputs:
        pieces = self.kept[scale]
        for name in pieces:
            if len(pieces[name]) > 1:
                pieces[name] = [np.concatenate(pieces[name])]
        return self.sums[scale] | {name: joined[0] for name, joined in pieces.items()}

    def finished_outputs(self, scale: int, turn: int) -> Outputs:
        """The outputs, with kept replicates worker after worker, as R has them."""
        outputs = self.outputs(scale)
        if self.r_states is None or len(self.r_states) == 1:
            return outputs
        workers = (turn + np.arange(self.done[scale])) % len(self.r_states)
        order = np.argsort(workers, kind="stable")
        return outputs | {name: outputs[name][order] for name in self.kept[scale]}


def _changed_shape(before: tuple[int, ...], now: tuple[int, ...]) -> InputError:
    return InputError(f"every replicate must give one shape of value; got {now} after {before}")

"""Running a job block by block: to a number of replicates, a precision, or settled verdicts."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyscaleboot.core.errors import InputError, warn
from pyscaleboot.core.limits import require_memory
from pyscaleboot.counts import checked_replicates
from pyscaleboot.resampling.checkpoint import Checkpoint, opening_ledger
from pyscaleboot.resampling.fingerprint import digests
from pyscaleboot.resampling.job import Block, Job, Outcome, Outputs, r_turns, rows_of
from pyscaleboot.resampling.ledger import BlockSource, Ledger
from pyscaleboot.resampling.settings import (
    CAP_FACTOR,
    Progress,
    Settings,
    growth_to_precision,
    next_target,
)
from pyscaleboot.resampling.streams.seeds import RSeed, RSeedStream, RStates
from pyscaleboot.resampling.verdicts import GROWTH_BETWEEN_LOOKS, Verdicts
from pyscaleboot.runs import Run

Errors = Callable[[Outcome], ArrayLike]
Judge = Callable[[Outcome], tuple[Any, ...]]


def resample(
    job: Job,
    nb: ArrayLike,
    settings: Settings,
    errors: Errors | None = None,
    verdicts: Judge | None = None,
) -> Outcome:
    """Run `job` on `nb` replicates per scale, or on more if `settings` have an aim.

    `errors` gives the standard errors that `precision` bounds, and `verdicts` gives the fields
    of the `Verdicts` that `settle` looks at.
    """
    from pyscaleboot.resampling.workers import workers

    rows = rows_of(job)
    target = checked_replicates(nb, np.size(nb) if rows is None else len(rows.totals)).tolist()
    cap = settings.max_nb or CAP_FACTOR * max(target)
    if cap < max(target):
        raise InputError(f"max_nb must be at least nb, {max(target):,}; got {cap:,}")
    if settings.precision is not None and errors is None:
        raise InputError("precision applies to p-values, and this analysis gives none")
    if settings.settle is not None and verdicts is None:
        raise InputError("settle applies to verdicts, and this analysis gives none")
    if isinstance(settings.rng, RSeed) and rows is None:
        raise InputError("RSeed repeats R's draws of rows, and this analysis draws otherwise")
    checkpoint = None if settings.checkpoint is None else Checkpoint(settings.checkpoint, job)
    with workers(job, settings.n_jobs) as runner, closing(Progress(settings.progress)) as progress:
        ledger = opening_ledger(job, target, cap, settings, checkpoint)
        while True:
            _finish_round(job, ledger, runner, progress, checkpoint)
            outcome = _outcome(job, ledger)
            run, growth = _judged(outcome, settings, cap, errors, verdicts)
            if growth == 1 or min(ledger.done) >= cap:
                break
            ledger.aim_at(next_target(ledger.done, growth, cap))
    for message in run.shortfalls():
        warn(message)
    if isinstance(stream := settings.rng, RSeedStream):
        stream.calls, stream.states = stream.calls + 1, ledger.r_states
    return replace(outcome, run=run)


def _outcome(job: Job, ledger: Ledger) -> Outcome:
    if isinstance(ledger.seed, RSeed):
        assert ledger.r_start is not None
        run = ledger.r_start.record(ledger.seed, job.r_package)
        run = replace(run, in_rounds=bool(ledger.in_rounds))
    else:
        run = Run(ledger.seed, "xoshiro256++" if rows_of(job) else "NumPy generators")
    if rows := rows_of(job):
        run = rows.units.recorded_in(run)
    outputs = tuple(
        map(ledger.finished_outputs, range(len(ledger.done)), r_turns(job, ledger.done))
    )
    return Outcome(np.array(ledger.done, dtype=np.int64), outputs, run)


def _judged(
    outcome: Outcome, settings: Settings, cap: int, errors: Errors | None, verdicts: Judge | None
) -> tuple[Run, float]:
    """The record of a run that ends here, and the factor by which it should grow if it may."""
    run, growth = outcome.run, 1.0
    if settings.precision is not None and errors is not None:
        largest = float(np.nanmax(np.append(errors(outcome), 0.0)))
        run = replace(run, stopped="precision", precision=settings.precision, largest_se=largest)
        growth = growth_to_precision(largest, settings.precision)
    if settings.settle is not None and verdicts is not None:
        judged = Verdicts(*verdicts(outcome))
        run = replace(run, settle=settings.settle, threshold=float(judged.threshold))
        run = replace(run, stopped="settled", unsettled=judged.still_open())
        growth = max(growth, GROWTH_BETWEEN_LOOKS if run.unsettled else 1)
    if settings.draws_on:
        run = replace(run, max_nb=cap, stopped=run.stopped if growth == 1 else "max_nb")
    return run, growth


def _require_room(outputs: Outputs, kept: tuple[str, ...], blocks: float) -> None:
    if size := sum(outputs[name].nbytes for name in kept if name in outputs):
        require_memory("keeping every replicate", 2 * size * blocks, "Ask for fewer replicates")


def _finish_round(
    job: Job,
    ledger: Ledger,
    runner: Callable,
    progress: Progress,
    checkpoint: Checkpoint | None,
) -> None:
    source = BlockSource(job, ledger.seed, ledger.r_states)
    under_way: deque[tuple[Block, RStates | None]] = deque()
    spans = list(enumerate(zip(ledger.done, ledger.target, strict=True)))
    turns = r_turns(job, ledger.target)

    def blocks() -> Iterator[Block]:
        for scale, (start, end) in spans:
            for block in source.blocks(scale, start, end, turns[scale]):
                under_way.append((replace(block, drawn=None), source.r_states()))
                yield block

    if ledger.done == ledger.target:
        return
    whole = True  # Ctrl-C can come while a block is half entered
    try:
        with closing(runner(blocks())) as results:
            for outputs in results:
                block, r_states = under_way.popleft()
                if checkpoint is not None and not block.start:
                    ledger.witnesses[block.scale] = block.count, digests(outputs)[0]
                    if ledger.r_states is not None:
                        in_turn = np.roll(ledger.r_states, -turns[block.scale], axis=0)
                        ledger.witness_states[block.scale] = in_turn
                if not block.start and not block.scale:
                    _require_room(outputs, job.kept, sum(ledger.target) / block.count)
                whole = False
                ledger.enter(block, outputs, job.kept, r_states)
                whole = True
                progress.update(sum(ledger.done), sum(ledger.target))
                if checkpoint is not None:
                    checkpoint.write_if_due(ledger)
    except BaseException:
        if checkpoint is not None and whole:
            with suppress(OSError):  # the first error is the one to report
                checkpoint.write(ledger)
        raise
    if checkpoint is not None:
        checkpoint.write(ledger)

"""Beginning a run, or taking it up from a checkpoint that proves to be its own."""

import numpy as np

from pyscaleboot.core.errors import warn
from pyscaleboot.resampling.checkpoint import Checkpoint
from pyscaleboot.resampling.fingerprint import digests
from pyscaleboot.resampling.job import Job, Outputs, run_block
from pyscaleboot.resampling.ledger import Ledger
from pyscaleboot.resampling.settings import Settings
from pyscaleboot.resampling.source import BlockSource
from pyscaleboot.resampling.streams.seeds import RSeed, RStart, recorded_seed

_ROUNDING = 1e-9  # relative to an output's largest value; processors differ by far less


def opening_ledger(
    job: Job, target: list[int], cap: int, settings: Settings, checkpoint: Checkpoint | None
) -> Ledger:
    rng = settings.rng
    start = RStart.of(rng, job.r_package, max(target)) if isinstance(rng, RSeed) else None
    fresh = Ledger.empty(recorded_seed(rng), target, start)
    if checkpoint is None:
        return fresh
    if (ledger := checkpoint.read()) is None:
        ledger = fresh
    else:
        if rng is not None:
            _check_seed(ledger, fresh, checkpoint)
            ledger.r_start = start
        if len(ledger.done) != len(target):
            raise checkpoint.refusal(f"has {len(ledger.done)} scales, not {len(target)}")
        if checkpoint.doubts:
            _confirm(job, ledger, checkpoint)
        if settings.draws_on:  # an interrupted round goes on to the end that it had
            target = np.maximum(target, np.minimum(ledger.target, cap)).tolist()
        _retarget(ledger, target, checkpoint)
    checkpoint.write(ledger)  # a path that cannot be written fails now, not after the work
    return ledger


def _check_seed(saved: Ledger, fresh: Ledger, checkpoint: Checkpoint) -> None:
    if saved.seed != fresh.seed:
        raise checkpoint.refusal(f"was drawn with seed {saved.seed}, not {fresh.seed}")
    then, now = saved.r_start, fresh.r_start
    if then and now and not np.array_equal(then.states, now.states):
        if max(then.call, now.call) > 1:
            raise checkpoint.refusal(
                f"began at another place in R's stream (in call {max(then.call, 1)} after the "
                "seed). Each call on a stream needs a checkpoint of its own, and the calls "
                "before it must stay the same"
            )
        raise checkpoint.refusal("was drawn with nboot on the other side of the number of workers")


def _retarget(ledger: Ledger, target: list[int], checkpoint: Checkpoint) -> None:
    for done, nb in zip(ledger.done, target, strict=True):
        if done > nb:
            raise checkpoint.refusal(
                f"already holds {done:,} replicates at a scale, more than the {nb:,} asked for"
            )
    if ledger.aim_at(target):
        warn(
            "R draws one scale after another, so this extended run goes on along R's stream but "
            "does not equal a single run of the larger size in R"
        )


def _confirm(job: Job, ledger: Ledger, checkpoint: Checkpoint) -> None:
    """Accept an edited function, or another processor, if it repeats earlier results."""
    doubts = checkpoint.doubts
    for scale, (count, seen) in ledger.witnesses.items():
        source = BlockSource(job, ledger.seed, ledger.witness_states.get(scale))
        outputs = run_block(job, source.block(scale, 0, count))
        saved = ledger.outputs(scale)
        # A job may have gained outputs since the checkpoint was written.
        outputs = {name: value for name, value in outputs.items() if name in saved}
        for name in outputs.keys() & saved.keys() & set(job.kept):
            if _alike(outputs[name], saved[name][:count]):
                outputs[name] = saved[name][:count]
        if digests(outputs)[0] == seen:
            continue
        # A digest of sums of floats changes with their last bit, so it proves nothing.
        sums = [value for name, value in outputs.items() if name not in job.kept]
        has_floats = any(value.dtype.kind == "f" for value in sums)
        if has_floats and (doubts == {"derived"} or _repeats_sums(job, ledger, scale, doubts)):
            continue
        if "function" in doubts:
            raise checkpoint.refusal("comes from another function, which gave other results")
        raise checkpoint.refusal("comes from other data or settings, which gave other results")
    repeated = sum(count for count, _ in ledger.witnesses.values())
    if repeated and "function" in doubts:
        warn(
            f"a function, or a value that it reads, has changed since {checkpoint.name} was "
            f"written. It gives the same results on {repeated:,} replicates drawn again, so the "
            "run goes on. Delete the checkpoint if the change could alter any other replicate"
        )


def _repeats_sums(job: Job, ledger: Ledger, scale: int, doubts: set[str]) -> bool:
    """Whether all the replicates of one scale add up to what was saved, but for rounding."""
    source = BlockSource(job, ledger.seed, ledger.witness_states.get(scale))
    sums: Outputs = {}
    for block in source.blocks(scale, 0, ledger.done[scale]):
        for name, value in run_block(job, block).items():
            if name not in job.kept and value.dtype.kind != "U":
                sums[name] = np.add(sums.get(name, np.int64(0)), value)
    saved = ledger.sums[scale]
    if not all(name in saved and saved[name].shape == sums[name].shape for name in sums):
        return False
    ours, theirs = source.r_states(), ledger.r_states
    elsewhere = ours is not None and theirs is not None and not np.array_equal(ours, theirs)
    if elsewhere and ledger.in_rounds is not False and "function" not in doubts:
        return True  # its draws lie in several places along R's stream, which were not recorded
    return all(_alike(sums[name], saved[name]) for name in sums)


def _alike(now: np.ndarray, saved: np.ndarray) -> bool:
    if now.shape != saved.shape or now.dtype.kind != "f":
        return np.array_equal(now, saved)
    largest = np.abs(saved[np.isfinite(saved)]).max(initial=0)
    return np.allclose(now, saved, rtol=0, atol=_ROUNDING * largest, equal_nan=True)

"""Keeping a run's ledger on disk, and taking the run up again once the file proves to be its own.

The file is a NumPy archive with a JSON header, and no pickle.
"""

import json
import os
import time
import zipfile
from collections.abc import Container
from dataclasses import fields
from typing import Any

import numpy as np

from pyscaleboot.core.errors import InputError, listing, warn
from pyscaleboot.core.files import NUMERIC_KINDS, PathLike, atomic_write, read_npy, resolved
from pyscaleboot.resampling.fingerprint import Fingerprint, digests
from pyscaleboot.resampling.job import Job, Outputs, run_block
from pyscaleboot.resampling.ledger import BlockSource, Ledger
from pyscaleboot.resampling.settings import Settings
from pyscaleboot.resampling.streams.seeds import (
    TWISTER,
    RSeed,
    RStart,
    checked_states,
    recorded_seed,
)

FORMAT, VERSION = "pyscaleboot checkpoint", 2
USUAL_SECONDS = 5.0  # between writes, or a tenth of the time so far if that is less
WORK_PER_WRITE = 20  # so that writing takes at most a twentieth of the time
FIELD_WORDS = {
    "rows": "scales, groups, strata or number of rows",
    "recipe": "table, distance or linkage",
    "patterns": "site values",
    "r_stream": "kind of seed",
}
_ROUNDING = 1e-9  # relative to an output's largest value; processors differ by far less


def refusal_of(name: str, reason: str) -> InputError:
    return InputError(
        f"the checkpoint {name} {reason}. It is unchanged: use another path, or delete it to "
        "start again"
    )


class Checkpoint:
    """The file at `path`, which belongs to one job.

    A file from other inputs is refused. `read` leaves in `doubts` what else differs, which only
    drawing again can judge: the user's "function", this "release" (its own functions, or an input
    that the file does not record), or the values "derived" from the inputs.
    """

    def __init__(self, path: PathLike, job: Job) -> None:
        self.name, self.path = os.fspath(path), resolved(path)
        self.doubts: set[str] = set()
        names = [field.name for field in fields(job) if field.compare]  # type: ignore[arg-type]
        self._prints = {name: Fingerprint.of(getattr(job, name)) for name in names}
        self._identity = {"analysis": type(job).__name__}
        self._identity |= {name: each.data for name, each in self._prints.items()}
        self._derived = job.derived
        self._opened = self._due = time.monotonic()

    def _code(self, names: Container[str]) -> str:
        return digests([each.code for name, each in self._prints.items() if name in names])[0]

    def refusal(self, reason: str) -> InputError:
        return refusal_of(self.name, reason)

    def read(self) -> Ledger | None:
        """The saved ledger, or None if there is none yet."""
        if not os.path.exists(self.path):
            return None
        if not os.path.isfile(self.path):
            raise InputError(f"checkpoint must be a file; {self.name} is not one")
        if not os.path.getsize(self.path):  # as from a function that makes temporary files
            return None
        with open(self.path, "rb") as file:
            try:
                header, arrays = _read_archive(file)
                self._check_header(header)
                return _ledger(header, arrays)
            except InputError:
                raise
            except Exception as error:  # zipfile and NumPy fail in many ways on damaged bytes
                raise self.refusal("is damaged, or is not a checkpoint") from error

    def _check_header(self, header: dict[str, Any]) -> None:
        if header["format"] != FORMAT:
            raise ValueError("another format")
        if header["version"] not in range(1, VERSION + 1):
            raise self.refusal(
                f"has format {header['version']}, and this release reads up to {VERSION}"
            )
        saved = header["identity"]
        if saved["analysis"] != self._identity["analysis"]:
            raise self.refusal("belongs to another kind of analysis")
        changed = [name for name, now in self._identity.items() if saved.get(name, now) != now]
        if inputs := [name for name in changed if name not in self._derived]:
            words = listing(FIELD_WORDS.get(name, name) for name in inputs)
            raise self.refusal(f"comes from other data or settings (it differs in {words})")
        if changed:
            self.doubts.add("derived")
        if saved.keys() != self._identity.keys():
            self.doubts.add("release")
        if header["code"] != self._code(saved):
            users = any(each.has_users_code for each in self._prints.values())
            self.doubts.add("function" if users else "release")

    def write_if_due(self, ledger: Ledger) -> None:
        if time.monotonic() >= self._due:
            self.write(ledger)

    def write(self, ledger: Ledger) -> None:
        start = time.monotonic()
        arrays = {f"witness/{scale}/": state for scale, state in ledger.witness_states.items()}
        if ledger.r_start is not None and ledger.r_states is not None:
            arrays |= {"start/0/": ledger.r_start.states, "stream/0/": ledger.r_states}
        for scale, sums in enumerate(ledger.sums):
            for name, value in ledger.outputs(scale).items():
                arrays[f"{'sum' if name in sums else 'kept'}/{scale}/{name}"] = value
        seed = ledger.seed
        header = {
            "format": FORMAT,
            "version": VERSION,
            "identity": self._identity,
            "code": self._code(self._identity),
            "seed": seed.seed if isinstance(seed, RSeed) else seed,
            "sample_kind": seed.sample_kind if isinstance(seed, RSeed) else None,
            "workers": seed.workers if isinstance(seed, RSeed) else None,
            "kind": seed.kind if isinstance(seed, RSeed) else None,
            "call": ledger.r_start.call if ledger.r_start else 0,
            "in_rounds": ledger.in_rounds,
            "target": ledger.target,
            "done": ledger.done,
            "witnesses": [[scale, *witness] for scale, witness in ledger.witnesses.items()],
            "arrays": list(arrays),
        }
        with atomic_write(self.path) as file:
            np.savez(file, np.frombuffer(json.dumps(header).encode(), np.uint8), *arrays.values())
        end = time.monotonic()
        if any(ledger.done):
            usual = min(USUAL_SECONDS, (end - self._opened) / 10)
            self._due = end + max(usual, WORK_PER_WRITE * (end - start))


def _read_archive(file: Any) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    with zipfile.ZipFile(file) as archive:
        header = json.loads(_read_array(archive, 0).tobytes())
        names = enumerate(header["arrays"], 1)
        return header, {name: _read_array(archive, number) for number, name in names}


def _read_array(archive: zipfile.ZipFile, number: int) -> np.ndarray:
    member = archive.getinfo(f"arr_{number}.npy")
    if member.compress_type != zipfile.ZIP_STORED:  # which could unpack to any size
        raise ValueError("a compressed member")
    return read_npy(archive.read(member), NUMERIC_KINDS + "U").copy()


def _ledger(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Ledger:
    seed: int | RSeed = int(header["seed"])
    start = None
    if (kind := header["sample_kind"]) is not None:
        seed = RSeed(header["seed"], kind, header.get("workers"), header.get("kind", TWISTER))
        start = RStart.of(seed, "scaleboot", 1)  # format 1 has serial runs only
        if header["version"] > 1:
            start = RStart(checked_states(arrays.pop("start/0/")), int(header["call"]))
    ledger = Ledger.empty(seed, [int(nb) for nb in header["target"]], start)
    ledger.in_rounds = header.get("in_rounds")
    ledger.done = [int(nb) for nb in header["done"]]
    if not all(0 <= done <= nb for done, nb in zip(ledger.done, ledger.target, strict=True)):
        raise ValueError("more done than asked for")
    ledger.witnesses = {int(s): (int(count), str(seen)) for s, count, seen in header["witnesses"]}
    for label, array in arrays.items():
        role, scale, name = label.split("/", 2)
        if role == "sum":
            ledger.sums[int(scale)][name] = array
        elif role == "kept":
            ledger.kept[int(scale)][name] = [array]
        elif role == "stream":
            ledger.r_states = checked_states(array)
        else:
            ledger.witness_states[int(scale)] = checked_states(array)
    if start is not None and ledger.witnesses:
        ledger.witness_states.setdefault(0, start.states)
    return ledger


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

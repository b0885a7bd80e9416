"""The record of one resampling run, which travels with its counts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product

from pyscaleboot.core.errors import InputError, counted

_MOST_NAMED = 12
_ENOUGH_GROUPS = 30
_ENOUGH_EFFECTIVE = 24  # lower, so that 30 groups may still differ in size as genes usually do
_ENOUGH_PER_STRATUM = 5  # strata of m groups keep only (m − 1)/m of the variance


@dataclass(frozen=True)
class Run:
    """How replicates were drawn, and why the drawing stopped. See `counts.runs` of a result.

    Attributes
    ----------
    seed : int
        Pass it as `rng`, or to `RSeed` if the generator is R's, to repeat the run.
    generator : str
        The name of the random number generator.
    stopped : str
        "nb" when the number of replicates was fixed. Otherwise "precision" or "settled" if the
        run reached its aim, and "max_nb" if that cap came first.
    precision, settle, max_nb
        The options of those names, where the run had them.
    largest_se : float or None
        The largest standard error at the end of a run that aimed at a precision.
    threshold : float or None
        What `settle` compared the p-values with.
    unsettled : tuple of str
        The verdicts that `settle` had to leave open.
    workers : int or None
        The number of R's workers whose draws were repeated. None stands for a serial run.
    call : int
        Which call on an `RSeed.stream()` this was, from 1. It is 0 for any other seed.
    random_seeds : tuple of tuple of int
        R's `.Random.seed` as the call began, for each worker, where the seed alone does not give
        it. `RSeed.from_state` takes it.
    in_rounds : bool
        Whether R's stream was drawn from in several rounds, which no single call in R does.
    unit : str
        What was resampled, in words, such as "40 groups of rows (by subject)". It is empty if
        single rows were drawn from the whole table.
    groups : int or None
        The number of groups or blocks, if these were drawn whole. The scales count them.
    effective_groups : float or None
        How many equal groups these are worth: (Σn)²/Σn², for groups of n rows.
    block_length : int or None
        The number of consecutive rows in a block, if blocks were drawn.
    strata : int or None
        The number of strata that `unit` names.
    """

    seed: int
    generator: str
    stopped: str = "nb"
    precision: float | None = None
    max_nb: int | None = None
    largest_se: float | None = None
    settle: float | None = None
    threshold: float | None = None
    unsettled: tuple[str, ...] = ()
    workers: int | None = None
    call: int = 0
    random_seeds: tuple[tuple[int, ...], ...] = field(default=(), repr=False)
    in_rounds: bool = False
    unit: str = field(default="", repr=False)
    groups: int | None = field(default=None, repr=False)
    block_length: int | None = field(default=None, repr=False)
    strata: int | None = field(default=None, repr=False)
    effective_groups: float | None = field(default=None, repr=False)

    def sentence(self) -> str:
        """The unit, seed, generator and stopping rule in words, for a methods paragraph."""
        start = f"with seed {self.seed}"
        if self.random_seeds and self.call < 2:
            start = "from a saved state of R's generator"
        drawn = f"Replicates were drawn {start} ({self.generator})"
        if self.workers is not None:
            drawn += f", as R draws them on {counted(self.workers, 'worker')}"
        if self.call > 1:
            drawn += f", in call {self.call} after the seed was set"
        if self.unit:
            drawn += f". They resampled {self.unit}"
        return " ".join([drawn + ".", *self.notes()])

    def notes(self) -> tuple[str, ...]:
        """Any warnings, and what ended a run that drew until it was precise or settled."""
        reached = []
        if self.precision is not None and not self._imprecise:
            reached.append(
                f"Drawing stopped on reaching the precision of {self.precision:g}: the largest "
                f"standard error was {self.largest_se:.3g}."
            )
        if self.settle is not None and not self.unsettled:
            reached.append(
                f"Drawing went on until every verdict at the level {self.settle:g} was settled: "
                "more replicates would be unlikely to change any."
            )
        return self.warnings() if self.shortfalls() else (*self.warnings(), *reached)

    def warnings(self) -> tuple[str, ...]:
        """Reasons for caution: too few groups, or a run that reached `max_nb` short of its aim."""
        cautions = []
        if self.groups is not None and self.groups < _ENOUGH_GROUPS:
            cautions.append(
                f"There are only {self.unit} to resample. With fewer than {_ENOUGH_GROUPS}, "
                "p-values overstate the evidence, so trust only verdicts far from the threshold."
            )
        elif self.effective_groups is not None and self.effective_groups < _ENOUGH_EFFECTIVE:
            cautions.append(
                f"The {self.unit} differ so much in size that they count as about "
                f"{self.effective_groups:.0f} equal ones. P-values then overstate the evidence, "
                "so trust only verdicts far from the threshold."
            )
        if self.groups is not None and self.groups < _ENOUGH_PER_STRATUM * (self.strata or 0):
            cautions.append(
                f"With {self.unit}, the strata are so small that replicates vary too little, and "
                "p-values overstate the evidence. Leave out the strata, or give wider ones."
            )
        return (*cautions, *self.shortfalls())

    def shortfalls(self) -> tuple[str, ...]:
        """What a run fell short of when it reached `max_nb`."""
        if self.stopped != "max_nb":
            return ()
        capped = f"Drawing stopped at the cap of {self.max_nb:,} replicates per scale (max_nb)"
        shortfalls = []
        if self._imprecise:
            shortfalls.append(
                f"{capped}, short of the precision of {self.precision:g}: the largest standard "
                f"error was {self.largest_se:.3g}."
            )
        if self.unsettled:
            names = ", ".join(self.unsettled[:_MOST_NAMED])
            if len(self.unsettled) > _MOST_NAMED:
                names += f" and {len(self.unsettled) - _MOST_NAMED:,} more"
            shortfalls.append(f"{capped}. Still too close to call at {self.settle:g}: {names}.")
        return tuple(shortfalls)

    @property
    def _imprecise(self) -> bool:
        return self.precision is not None and (self.largest_se or 0) > self.precision

    @property
    def _seeds(self) -> set[int]:
        """R's scaleboot seeds its workers with the numbers that follow the seed."""
        if self.workers is not None and "Twister" in self.generator:
            return set(range(self.seed + 1, self.seed + self.workers + 1))
        return {self.seed}


def resampled_unit(runs: Sequence[Run]) -> str:
    """What the runs behind a result resampled, in words. It is empty for single rows."""
    return runs[0].unit if runs else ""


def unit_findings(runs: Sequence[Run]) -> tuple[str, ...]:
    """A sentence on what was resampled, unless that was single rows."""
    return (f"The bootstrap resampled {runs[0].unit}.",) if resampled_unit(runs) else ()


def notes_of(runs: Sequence[Run]) -> tuple[str, ...]:
    """What stands below a result's table."""
    return tuple(dict.fromkeys(note for run in runs for note in run.notes()))


def warnings_of(runs: Sequence[Run]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(warning for run in runs for warning in run.warnings()))


def with_runs(methods: str, runs: Sequence[Run]) -> str:
    """A methods paragraph, followed by how each run was drawn."""
    return " ".join([methods, *(run.sentence() for run in runs)])


def independent_runs(first: Sequence[Run], second: Sequence[Run]) -> tuple[Run, ...]:
    """The runs behind a sum of two results, which must not share any replicates."""
    for one, other in product(first, second):
        if (one.groups, one.block_length) != (other.groups, other.block_length):
            units = " and ".join(run.unit or "single rows" for run in (one, other))
            raise InputError(f"the runs resampled different units, {units}, and cannot be added")
        in_turn = one.seed == other.seed and 0 != one.call != other.call != 0
        if not in_turn and (shared := one._seeds & other._seeds):
            seed = one.seed if one.seed == other.seed else f"{min(shared)} on one of R's workers"
            raise InputError(
                f"both runs used seed {seed}, so adding them would count the same replicates "
                "twice. Use another seed, or extend one run through its checkpoint"
            )
    return (*first, *second)

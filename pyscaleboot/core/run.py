"""The record of one resampling run, which travels with its counts."""

from collections.abc import Sequence
from dataclasses import dataclass

from pyscaleboot.core.errors import InputError


@dataclass(frozen=True)
class Run:
    """How replicates were drawn, and why the drawing stopped.

    `stopped` is "nb" when the number of replicates was fixed. Otherwise it is "precision" if
    `largest_se` came down to `precision`, and "max_nb" if that cap came first.
    """

    seed: int
    generator: str
    stopped: str = "nb"
    precision: float | None = None
    max_nb: int | None = None
    largest_se: float | None = None

    def sentence(self) -> str:
        """The seed, generator and stopping rule in words, for a methods paragraph."""
        drawn = f"Replicates were drawn with seed {self.seed} ({self.generator})."
        return " ".join([drawn, *self.notes()])

    def notes(self) -> tuple[str, ...]:
        """What ended a run that aimed at a precision."""
        if self.stopped == "precision":
            return (
                f"Drawing stopped on reaching the precision of {self.precision:g}: the largest "
                f"standard error was {self.largest_se:.3g}.",
            )
        return self.warnings()

    def warnings(self) -> tuple[str, ...]:
        if self.stopped != "max_nb":
            return ()
        return (
            f"Drawing stopped at the cap of {self.max_nb:,} replicates per scale (max_nb), short "
            f"of the precision of {self.precision:g}: the largest standard error was "
            f"{self.largest_se:.3g}.",
        )


def independent_runs(first: Sequence[Run], second: Sequence[Run]) -> tuple[Run, ...]:
    """The runs behind a sum of two results, which must not share a seed."""
    if shared := {run.seed for run in first} & {run.seed for run in second}:
        raise InputError(
            f"both runs used seed {min(shared)}, so adding them would count the same replicates "
            "twice. Use another seed, or extend one run through its checkpoint"
        )
    return (*first, *second)

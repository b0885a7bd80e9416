"""The options that every resampling function takes, and what each asks of the engine."""

import math
import os
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from pyscaleboot.core.arguments import Floats, number, unexpected, whole_number
from pyscaleboot.core.errors import InputError
from pyscaleboot.core.files import PathLike
from pyscaleboot.counts import Counts
from pyscaleboot.resampling.streams.seeds import Seed

Listener = Callable[[int, int], object]  # is told the replicates done, and their total


@dataclass(frozen=True)
class Settings:
    """How a job is run. `docs/resampling.md` explains each option."""

    rng: Seed = None
    n_jobs: int | None = None
    checkpoint: PathLike | None = None
    precision: float | None = None
    max_nb: int | None = None
    progress: bool | Listener | None = None
    settle: float | None = None

    @property
    def draws_on(self) -> bool:
        """Whether the run may go beyond `nb` replicates."""
        return self.precision is not None or self.settle is not None

    def __post_init__(self) -> None:
        n_jobs: object = self.n_jobs
        if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
            raise unexpected("n_jobs", "a number of workers, or -1 for all cores", n_jobs)
        if self.checkpoint is not None and not isinstance(self.checkpoint, str | os.PathLike):
            raise unexpected("checkpoint", "a path", self.checkpoint)
        if self.precision is not None:
            precision = number("precision", self.precision, positive=True)
            if precision >= 0.5:
                expected = "a standard error as a fraction, such as 0.005"
                raise unexpected("precision", expected, self.precision)
            object.__setattr__(self, "precision", precision)
        if self.settle is not None:
            if not 0 < number("settle", self.settle) < 1:
                raise unexpected("settle", "a level between 0 and 1, such as 0.95", self.settle)
            object.__setattr__(self, "settle", float(self.settle))
        if self.max_nb is not None:
            if not self.draws_on:
                raise InputError("max_nb caps a run that draws on; give precision or settle too")
            object.__setattr__(self, "max_nb", whole_number("max_nb", self.max_nb))
        if self.progress not in (None, True, False) and not callable(self.progress):
            raise unexpected("progress", "True, False or None", self.progress)


CAP_FACTOR = 100  # the default max_nb, as a multiple of nb
MARGIN = 1.1  # so that the next round is likely to be the last
# Early standard errors are rough, and they jump when the chosen model changes.
LEAST_GROWTH, MOST_GROWTH = 1.25, 8.0


def pvalue_errors(counts: Counts, models: Any = None, k: Sequence[int] = (1, 2, 3)) -> Floats:
    """The standard errors of the raw, corrected and selective p-values, averaged over models."""
    from pyscaleboot.fitting.sbfit import fit_counts

    table = fit_counts(counts, models).summary(k=k, sk=k).to_frame()
    errors = table.filter(regex=r"^se\.s?k\.").to_numpy(np.float64)
    unit = np.abs(counts.sa - 1).argmin()
    raw = counts.bp[:, unit]
    return np.column_stack([np.sqrt(raw * (1 - raw) / counts.nb[unit]), errors])


def growth_to_precision(largest_se: float, precision: float) -> float:
    """The factor by which the replicates should grow, given that errors fall as 1/√nb."""
    if largest_se <= precision:
        return 1.0
    return min(max(MARGIN * min(largest_se / precision, 1e3) ** 2, LEAST_GROWTH), MOST_GROWTH)


def next_target(done: Sequence[int], growth: float, cap: int) -> list[int]:
    """Replicates per scale after the next round."""
    return [max(nb, min(cap, _rounded_up(nb * growth))) for nb in done]


def _rounded_up(replicates: float) -> int:
    """To two significant digits, which read well in a paper."""
    step = int(10 ** max(0, math.floor(math.log10(replicates)) - 1))
    return math.ceil(replicates / step) * step


QUIET_SECONDS = 2.0


class Progress:
    """With `show=None` the bar appears after a while, and only where someone is watching."""

    def __init__(
        self, show: bool | Listener | None, what: str = "Resampling", unit: str = " replicates"
    ) -> None:
        self._words = {"desc": what, "unit": unit}
        self._listener = show if callable(show) else None
        self._wanted = _watched() if show is None else show
        self._due = time.monotonic() + (0 if show else QUIET_SECONDS)
        self._bar: Any = None

    def update(self, done: int, total: int) -> None:
        if self._listener is not None:
            self._listener(done, total)
        elif self._bar is not None:
            self._bar.total = total
            self._bar.update(done - self._bar.n)
        elif self._wanted and time.monotonic() >= self._due:
            with warnings.catch_warnings(action="ignore"):  # without widgets, text will do
                from tqdm.auto import tqdm
            self._bar = tqdm(total=total, initial=done, leave=False, **self._words)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _watched() -> bool:
    """Whether standard error is a terminal, or this is a notebook's kernel."""
    ipython = sys.modules.get("IPython")
    if ipython is not None and hasattr(ipython.get_ipython(), "kernel"):
        return True
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # absent or closed
        return False

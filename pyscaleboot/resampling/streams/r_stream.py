"""R's random streams, which hand each block its draws in turn."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pyscaleboot.core.arguments import Floats
from pyscaleboot.core.compiling import avoided
from pyscaleboot.resampling.rows import Rows
from pyscaleboot.resampling.streams import plain_draws
from pyscaleboot.resampling.streams.binomial_table import binomial_table
from pyscaleboot.resampling.streams.seeds import RSeed, RStates, is_twister


class RStream:
    """The draws that follow from `states`.

    Workers draw replicates in turn. That gives each the share that it has in R, however the
    replicates are divided into blocks.
    """

    def __init__(self, seed: RSeed, rows: Rows, states: RStates) -> None:
        self.rounding = seed.sample_kind == "Rounding"
        self.rows = rows
        self.states = states.copy()

    def draw(self, scale: int, turn: int, count: int) -> NDArray[np.int32]:
        """A row per replicate: indices from `sample`, or weights from `rmultinom`."""
        workers = len(self.states)
        first = self._draw(scale, turn % workers, len(range(0, count, workers)))
        if workers == 1:
            return first
        out = np.empty((count, first.shape[1]), np.int32)
        out[::workers] = first
        for offset in range(1, min(workers, count)):
            share = out[offset::workers]
            share[:] = self._draw(scale, (turn + offset) % workers, len(share))
        return out

    def _draw(self, scale: int, worker: int, count: int) -> NDArray[np.int32]:
        rows, state = self.rows, self.states[worker]
        has_twin = is_twister(state) and rows.is_simple and rows.n <= 2**15
        if avoided() and has_twin and rows.r_calls[scale] == "sample":
            size = int(rows.totals[scale])
            return plain_draws.r_indices(state, count, rows.n, size, self.rounding)

        from pyscaleboot.resampling.streams import r_draws

        design = state, rows.stratum_sizes, rows.sizes[scale]
        if rows.r_calls[scale] == "sample":
            out = np.empty((count, rows.totals[scale]), np.int32)
            r_draws.fill_sample(out, *design, rows.members, self.rounding)
        else:
            out = np.zeros((count, rows.width), np.int32)
            r_draws.add_multinomial(out, *design, rows.columns, self._chances, binomial_table())
        return out

    @cached_property
    def _chances(self) -> Floats:
        return np.concatenate([conditional_chances(n) for n in self.rows.stratum_sizes])


def conditional_chances(n: int) -> Floats:
    """1/n, 1/(n − 1), …, 1, with R's rounding errors.

    They matter, because R mirrors a binomial draw when its chance exceeds 1/2, and the last
    chance but one is 1/2 give or take those errors. R keeps the running total in a long double.
    """
    equal = np.full(n, 1 / n, dtype=np.longdouble)
    remaining = np.subtract.accumulate(np.concatenate([np.cumsum(equal)[-1:], equal[:-1]]))
    return np.minimum(equal / remaining, 1).astype(np.float64)

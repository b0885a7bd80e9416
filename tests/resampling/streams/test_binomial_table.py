import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

from pyscaleboot.resampling.rows import Rows
from pyscaleboot.resampling.streams import binomial_table as tables
from pyscaleboot.resampling.streams import r_stream
from pyscaleboot.resampling.streams.seeds import RSeed, RStart

TABLE = tables.binomial_table()


@pytest.mark.parametrize("members", [64, 65, 90, 128, 129, 1000, 3414, 10**8])
def test_every_entry_holds_throughout_its_step_of_the_uniform(members):
    """With this many members left, for the fewest and the most trials of each row."""
    edges = np.arange(tables.ROWS + 1) * members / tables.STEPS_PER_UNIT_MEAN
    rows, steps = np.nonzero(TABLE != tables.UNKNOWN)
    results = TABLE[rows, steps].astype(int)
    assert len(results) > 0.9 * TABLE.size
    for trials in (np.ceil(edges[:-1]), np.floor(edges[1:])):
        below = stats.binom.cdf(np.arange(-1, 60), trials[:, None], 1 / members)
        assert (below[rows, results] <= steps / tables.UNIFORM_STEPS).all()
        assert (below[rows, results + 1] >= (steps + 1) / tables.UNIFORM_STEPS).all()


@pytest.mark.parametrize("n", [65, 66, 200, 5000])
def test_draws_are_the_same_with_an_empty_table(n, monkeypatch):
    strata = np.repeat([0, 1, 2], [n, 3, n])
    rows = Rows.at_scales(len(strata), [50, 9, 1, 1 / 9, 1 / 29.9, 1 / 31], strata)

    def draws():
        stream = r_stream.RStream(RSeed(n), rows, RStart.of(RSeed(n), "scaleboot", 1).states)
        return [stream.draw(scale, 0, 100_000 // n) for scale in range(len(rows.sa))]

    looked_up = draws()
    monkeypatch.setattr(r_stream, "binomial_table", lambda: np.full_like(TABLE, tables.UNKNOWN))
    assert_array_equal(looked_up, draws())

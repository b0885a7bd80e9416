import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pyscaleboot as sb

X = np.random.default_rng(0).normal(size=(60, 3))
SA = 9 ** np.linspace(-1, 1, 13)


def boot(nb=200, **options):
    return sb.scaleboot(X, nb, SA, sb.countw_assmax, vectorized=True, **{"rng": 1} | options)


def largest_error(fit):
    return fit.summary(k=[1, 2, 3], sk=[1, 2, 3]).to_frame().filter(like="se.").max(axis=None)


@pytest.mark.parametrize("rng", [1, sb.RSeed(1)])
def test_drawing_goes_on_until_every_error_is_small(rng):
    fit = boot(precision=0.01, rng=rng)
    (run,) = fit.counts.runs
    assert run.stopped == "precision"
    assert 0.003 < largest_error(fit) <= run.largest_se <= 0.01
    assert "reaching the precision of 0.01" in repr(fit.counts)


def test_the_counts_are_those_of_a_plain_run_of_that_size():
    counts = boot(precision=0.01, onlyboot=True, n_jobs=2)
    assert counts.nb.min() > 200
    assert_array_equal(counts.hits, boot(counts.nb, onlyboot=True, n_jobs=1).hits)


def test_a_run_that_is_precise_already_draws_no_more():
    assert set(boot(precision=0.4, onlyboot=True).nb) == {200}


@pytest.mark.parametrize(("max_nb", "cap"), [(777, 777), (None, 2000)])
def test_the_cap_ends_a_run_and_says_so(max_nb, cap):
    with pytest.warns(sb.PyscalebootWarning, match=f"cap of {cap:,} replicates"):
        counts = boot(20, precision=1e-200, max_nb=max_nb, onlyboot=True)
    assert set(counts.nb) == {cap}
    assert counts.runs[0].stopped == "max_nb"
    assert "cap" in counts._describe().warnings[0]


def test_limits_aim_at_the_errors_of_their_pvalues():
    def mean(x, w, parm):
        return w @ x[:, 0] / w.sum(axis=1)

    options = {"count": False, "onlyboot": True, "vectorized": True, "rng": 1}
    replicates = sb.scaleboot(X, 200, SA, mean, precision=0.003, **options)
    assert replicates.runs[0].stopped == "precision"
    assert replicates.nb.min() > 200

"""`RSeed` with workers and as a stream. Their draws are held to R's in r_compat."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pyscaleboot as sb

X = np.random.default_rng(0).normal(size=(30, 4))


def boot(rng):
    return sb.scaleboot(X, 50, [0.5, 1, 2], sb.countw_assmax, onlyboot=True, rng=rng)


@pytest.mark.parametrize("workers", [0, -1, 2.5, "2", False, 10**6])
def test_workers_must_be_a_count(workers):
    with pytest.raises(sb.InputError, match="workers must be"):
        sb.RSeed(1, workers=workers)


def test_rs_parallel_true_is_explained():
    with pytest.raises(sb.InputError, match="one worker fewer than the cores"):
        sb.RSeed(1, workers=True)


def test_a_plain_seed_starts_afresh_and_a_stream_goes_on():
    seed = sb.RSeed(1)
    stream, first = seed.stream(), boot(seed).hits
    assert_array_equal(boot(stream).hits, first)
    copies = copy.copy(stream), pickle.loads(pickle.dumps(stream))
    second = boot(stream).hits
    assert (second != first).any()
    assert_array_equal([boot(each).hits for each in copies], [second, second])
    assert_array_equal([boot(seed).hits, boot(seed.stream()).hits], [first, first])


def test_calls_on_one_stream_add_up_but_shared_replicates_do_not():
    stream = sb.RSeed(1).stream()
    first, second = boot(stream), boot(stream)
    assert set((first + second).nb) == {100}
    assert "in call 2 after the seed was set" in second.runs[0].sentence()
    for one, other in [(second, second), (boot(sb.RSeed(1)), second)]:
        with pytest.raises(sb.InputError, match="both runs used seed 1,"):
            one + other


def test_scaleboots_workers_share_seeds_with_those_of_a_nearby_seed():
    one, near, far = (boot(sb.RSeed(seed, workers=3)) for seed in (1, 3, 4))
    assert set((one + far).nb) == {100}
    with pytest.raises(sb.InputError, match="seed 4 on one of R's workers"):
        one + near


def test_a_call_that_r_would_not_give_to_its_workers_is_not_on_their_stream():
    with pytest.raises(sb.InputError, match="cluster of 8 workers for 5 replicates"):
        sb.pvclust(X, nboot=5, rng=sb.RSeed(1, workers=8).stream())


ECUYER_STATE = [10407, 11, 12, 13, 14, 15, 16]


@pytest.mark.parametrize("workers", [None, 1, 3])
@pytest.mark.parametrize("kind", ["Mersenne-Twister", "L'Ecuyer-CMRG"])
def test_a_state_goes_on_where_the_last_call_stopped(kind, workers):
    stream = sb.RSeed(-7, "Rounding", workers, kind).stream()
    boot(stream)
    second = boot(stream)
    states = second.runs[0].random_seeds
    seed = sb.RSeed.from_state(states if workers else states[0])
    assert (seed.kind, seed.sample_kind, seed.workers) == (kind, "Rounding", workers)
    again = boot(seed)
    assert_array_equal([again.hits, boot(seed).hits], [second.hits, second.hits])
    assert again.runs[0].random_seeds == states
    assert "from a saved state" in again.runs[0].sentence()
    onward = seed.stream()
    boot(onward)
    assert_array_equal(boot(onward).hits, boot(stream).hits)


def test_a_state_straight_after_set_seed_is_reported_as_that_seed():
    # R 4.2.2: set.seed(-3, kind = "L'Ecuyer-CMRG"); .Random.seed
    state = [10407, 1404376456, 1336026601, 648949910, 42632735, -1747191340, -1062546747]
    seed = sb.RSeed.from_state({".Random.seed": np.array(state)})
    assert seed == sb.RSeed(-3, kind="L'Ecuyer-CMRG")
    assert "with seed -3 " in boot(seed).runs[0].sentence()


def test_a_checkpoint_belongs_to_its_state(tmp_path):
    def run(state):
        rng = state and sb.RSeed.from_state(state)
        return sb.pvclust(X, nboot=20, rng=rng, checkpoint=tmp_path / "run").counts

    first = run(ECUYER_STATE)
    for again in (run(ECUYER_STATE), run(None)):
        assert_array_equal(again.hits, first.hits)
        assert again.runs == first.runs
    with pytest.raises(sb.InputError, match="was drawn with seed"):
        run([*ECUYER_STATE[:-1], 17])


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (1, "must be the whole numbers"),
        ([], "must be the whole numbers"),
        ([10407, 1.5, 2, 3, 4, 5, 6], "must be the whole numbers"),
        ([ECUYER_STATE, None], "must be the whole numbers"),
        ("state.rds", "read_r first"),
        ({"x": 1}, "holds no .Random.seed"),
        ([10400, 1, 2, 3], "other generators cannot be repeated"),
        (ECUYER_STATE[1:], "other generators cannot be repeated"),
        ([10403, 624, 1, 2], "has 626 numbers, and this has 4"),
        ([10403, 700, *range(624)], "cut short or damaged"),
        ([10407, 0, 0, 0, 1, 2, 3], "cut short or damaged"),
        ([ECUYER_STATE, [407, *ECUYER_STATE[1:]]], "same generator and sample.kind"),
    ],
)
def test_what_is_not_a_state_is_refused(state, message):
    with pytest.raises(sb.InputError, match=message):
        sb.RSeed.from_state(state)

"""The rule for an unsettled verdict, and drawing until none is left."""

import warnings
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pyscaleboot as sb
from pyscaleboot.resampling.engine import resample
from pyscaleboot.resampling.job import Job
from pyscaleboot.resampling.settings import Settings
from pyscaleboot.resampling.verdicts import Verdicts, guarded_errors, unsettled
from pyscaleboot.runs import Run


@dataclass(frozen=True)
class Coins(Job):
    chances: tuple[float, ...]

    def block_size(self, scale):
        return 1000

    def __call__(self, block):
        return {"hits": block.generator.binomial(block.count, self.chances)}


def above_half(outcome):
    p = outcome["hits"][0] / outcome.nb[0]
    return Verdicts(p, np.sqrt(p * (1 - p) / outcome.nb[0]), 0.5, "abc")


def toss(*chances, judge=above_half, **options):
    settings = Settings(**{"rng": 1, "settle": 0.5} | options)
    return resample(Coins(chances), 1000, settings, lambda done: above_half(done).se, judge)


def test_a_verdict_is_unsettled_within_two_errors_or_three_after_settling():
    p, se = [0.931, 0.929, 0.975, 0.981, 0.95, np.nan, 0.95], [0.01] * 4 + [0, 0.01, np.nan]
    assert np.flatnonzero(unsettled(p, se, 0.95)).tolist() == [0]
    runs = [Run(1, "any", settle=0.95, threshold=0.95)]
    assert np.flatnonzero(unsettled(p, se, 0.95, runs)).tolist() == [0, 1, 2]
    assert not unsettled([0.875], [0.01], 0.9, runs).any()


def test_a_vague_fit_that_contradicts_the_raw_proportion_is_judged_in_z():
    z, se_z = np.array([-2.5, 4, 4, -2.5]), np.array([2.5, 2, 2, 0.3])
    p, se = stats.norm.cdf(z), se_z * stats.norm.pdf(z)
    guarded = guarded_errors(p, se, [0.999, 0.002, 0.999, 0.999], 0.95)
    assert not unsettled(p, se, 0.95).any()
    assert unsettled(p, guarded, 0.95).tolist() == [True, True, False, False]
    assert_allclose(((p - 0.95) / guarded)[:2], ((z - stats.norm.ppf(0.95)) / se_z)[:2])


def test_only_doubtful_verdicts_are_drawn_on_for():
    assert toss(0.3, 0.7).nb[0] == 1000
    outcome = toss(0.3, 0.51)
    assert (outcome.run.stopped, outcome.run.unsettled) == ("settled", ())
    assert 1000 < outcome.nb[0] < 100_000
    assert "every verdict at the level 0.5 was settled" in outcome.run.sentence()


def test_the_cap_names_what_remains():
    with pytest.warns(sb.PyscalebootWarning, match=r"cap of 5,000 .* at 0\.5: a, c\.$"):
        outcome = toss(0.5, 0.9, 0.5, max_nb=5000)
    assert (outcome.nb[0], outcome.run.stopped) == (5000, "max_nb")
    assert outcome.run.unsettled == ("a", "c")


def test_precision_and_settling_must_both_be_reached():
    run = toss(0.3, precision=0.005).run
    assert (run.stopped, len(run.notes())) == ("settled", 2)
    assert run.largest_se <= 0.005
    with pytest.warns(sb.PyscalebootWarning, match="too close to call"):
        assert len(toss(0.5, precision=0.1, max_nb=2000).run.warnings()) == 1


def test_repeated_looks_settle_a_true_tie_less_often_than_one_look_at_two_errors():
    with warnings.catch_warnings(action="ignore"):
        runs = [toss(0.5, rng=seed, max_nb=32_000).run for seed in range(300)]
    assert np.mean([run.stopped == "settled" for run in runs]) < 2 * stats.norm.sf(2)


def test_an_interrupted_run_settles_as_an_undisturbed_one(tmp_path):
    def interrupted(outcome):
        if outcome.nb[0] == 4000:
            raise KeyboardInterrupt
        return above_half(outcome)

    whole, path = toss(0.51), tmp_path / "run"
    with pytest.raises(KeyboardInterrupt):
        toss(0.51, judge=interrupted, checkpoint=path)
    for _ in range(2):
        resumed = toss(0.51, checkpoint=path)
        assert resumed.run == whole.run
        assert_array_equal(resumed["hits"], whole["hits"])


@pytest.mark.parametrize("settle", [0, 1, 95, True, "0.95", np.nan])
def test_settle_must_be_a_level(settle):
    with pytest.raises(sb.InputError, match="settle must be"):
        Settings(settle=settle)

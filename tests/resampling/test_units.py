"""Resampling whole groups and blocks."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pyscaleboot as sb
from pyscaleboot.resampling.rows import Rows, Units

RNG = np.random.default_rng(0)
SUBJECT = RNG.permutation(np.repeat(np.arange(40), RNG.integers(1, 8, 40)))
N = len(SUBJECT)
X = RNG.normal(0.1, 1, N)
NAMES = [f"row{i}" for i in range(N)]
TABLE = pd.DataFrame({"x": X, "subject": SUBJECT}, NAMES)


def total(x, w, parm):
    return w @ (x["x"].to_numpy() if isinstance(x, pd.DataFrame) else x)


def boot(data=X, fun=total, nb=60, sa=(0.5, 1, 2), **options):
    options = {"count": False, "onlyboot": True, "rng": 1} | options
    return sb.scaleboot(data, nb, sa, fun, **options)


def weights(**options):
    return boot(fun=lambda x, w, _: w, vectorized=True, **options).values


def assert_same(one, other):
    assert_array_equal(one.sa, other.sa)
    assert_allclose(np.concatenate(one.values), np.concatenate(other.values), atol=1e-12)


@pytest.mark.parametrize("rng", [1, sb.RSeed(1)], ids=str)
@pytest.mark.parametrize("weight", [True, False])
def test_drawing_groups_is_drawing_the_rows_of_their_sums(rng, weight):
    fun = total if weight else lambda x, rows, _: x[rows].sum()
    sums = pd.Series(X).groupby(SUBJECT, sort=False).sum().to_numpy()
    options = {"fun": fun, "rng": rng, "weight": weight}
    assert_same(boot(resample_by=SUBJECT, **options), boot(sums, **options))


def test_scales_count_groups():
    assert_array_equal(boot(resample_by=SUBJECT, sa=[0.3, 1, 9]).sa, 40 / np.array([133, 40, 4]))
    with pytest.raises(sb.InputError, match="σ² = 90 with 40 groups"):
        boot(resample_by=SUBJECT, sa=[1, 90])


@pytest.mark.parametrize("options", [{"resample_by": NAMES[::-1]}, {"block_length": 1}])
def test_groups_of_one_row_are_rows(options):
    assert_same(boot(**options), boot())
    assert boot(**options).runs == boot().runs


def test_every_way_of_giving_labels_makes_the_same_groups():
    shuffled = TABLE["subject"].sample(frac=1, random_state=1)
    by_level = TABLE.set_index("subject", append=True)
    ways = [
        boot(resample_by=[f"s{i}" for i in SUBJECT]),
        boot(resample_by=pd.Categorical(SUBJECT)),
        boot(resample_by=TABLE["subject"]),
        boot(TABLE, resample_by="subject"),
        boot(TABLE, resample_by=shuffled),
        boot(TABLE, resample_by=shuffled.to_dict()),
        boot(TABLE, resample_by=pd.concat([pd.Series({"unused": 99}), shuffled])),
        boot(TABLE, resample_by=pd.Series(SUBJECT)),
        boot(TABLE.reset_index(), resample_by=pd.Series(SUBJECT)[::-1]),
        boot(TABLE.set_axis(["same"] * N), resample_by=pd.Series(SUBJECT, ["same"] * N)),
        boot(by_level, resample_by="subject"),
        boot(by_level, resample_by=pd.Series(range(40)).rename_axis("subject")),
    ]
    for replicates in ways:
        assert_same(replicates, boot(resample_by=SUBJECT))


def test_blocks_are_consecutive_rows_and_the_last_is_short():
    assert N % 3
    assert_same(boot(block_length=3), boot(resample_by=np.arange(N) // 3))


def test_blocks_are_cut_within_each_stratum():
    with pytest.warns(sb.PyscalebootWarning, match="4 blocks of 2 consecutive rows within 2"):
        units = Units.of(7, block_length=2, strata=list("abaabab"))
    assert units.groups.tolist() == [0, 1, 0, 2, 1, 2, 3]
    assert units.strata.tolist() == [0, 1, 0, 1]


def test_each_stratum_keeps_its_share_of_groups():
    first_rows = np.unique(SUBJECT, return_index=True)[1]
    drawn = weights(resample_by=SUBJECT, strata=SUBJECT < 10)
    for w, factor in zip(drawn, (2, 1, 0.5), strict=True):
        per_subject = w[:, first_rows]
        assert_array_equal(w, per_subject[:, SUBJECT])
        assert (per_subject[:, :10].sum(axis=1) == 10 * factor).all()
        assert (per_subject[:, 10:].sum(axis=1) == 30 * factor).all()


def test_strata_share_a_total_in_proportion():
    rows = Rows(Units.of(40, strata=np.arange(40) < 10), [20, 40, 56])
    assert rows.sizes.tolist() == [[5, 15], [10, 30], [14, 42]]


def test_only_kept_rows_need_labels():
    labels = [None, *np.arange(60) // 2]
    assert Units.of(61, resample_by=labels, kept=np.arange(1, 61)).count == 30


def test_indices_of_many_replicates_need_equal_groups():
    def summed(x, rows, parm):
        return x[rows].sum(axis=-1)

    options = {"fun": summed, "weight": False, "vectorized": True}
    assert_same(boot(X[:120], block_length=4, **options), boot(X[:120], block_length=4))
    with pytest.raises(sb.InputError, match=r"differ in size.*weight=True"):
        boot(resample_by=SUBJECT, **options)


def test_the_largest_column_is_found_from_sums_per_group():
    table = pd.DataFrame(np.random.default_rng(1).normal(size=(N, 3)), columns=list("abc"))
    options = {"count": True, "parm": [["a"], ["b", "c"]], "resample_by": SUBJECT}
    by_rows = boot(table, lambda *given: sb.countw_assmax(*given), **options)
    assert_array_equal(boot(table, sb.countw_assmax, **options).hits, by_rows.hits)


def test_limits_follow_the_spread_between_subjects():
    means = stats.norm.ppf((np.arange(100) + 0.5) / 100)
    conf = boot(
        np.repeat(means, 9),
        lambda x, w, _: w @ x / w.sum(axis=1),
        nb=10_000,
        sa=[0.25, 0.5, 1, 2, 4],
        resample_by=np.repeat(np.arange(100), 9),
        vectorized=True,
        onlyboot=False,
    )
    assert_allclose(conf.limit, stats.norm.ppf([0.05, 0.95]) * means.std() / 10, rtol=0.1)
    assert "They resampled 100 groups of rows." in conf._describe().methods


def test_the_unit_is_recorded_printed_and_saved(tmp_path):
    options = {"count": True, "onlyboot": False, "nb": 300, "resample_by": "subject"}
    fit = boot(TABLE, lambda *given: total(*given) > 0, **options)
    sb.save(fit, tmp_path / "fit.psb")
    (run,) = sb.load(tmp_path / "fit.psb").counts.runs
    assert (run.unit, run.groups) == ("40 groups of rows (by subject)", 40)
    assert run.unit in repr(fit.summary())
    assert boot(block_length=3).runs[0].block_length == 3


def test_few_groups_bring_one_warning_that_stays_with_the_result():
    boot(resample_by=SUBJECT % 30)
    with pytest.warns(sb.PyscalebootWarning, match="only 29 groups of rows") as caught:
        replicates = boot(resample_by=SUBJECT % 29)
    assert replicates.runs[0].warnings() == tuple(str(one.message) for one in caught)


@pytest.mark.slow
def test_small_strata_bring_a_warning():
    with pytest.warns(sb.PyscalebootWarning, match=r"within 20 strata.*too little"):
        boot(resample_by=SUBJECT, strata=SUBJECT // 2)


def test_strata_of_rows_go_by_position_as_they_always_did():
    strata = pd.Series(SUBJECT < 20, NAMES[::-1])
    with pytest.warns(sb.PyscalebootWarning, match="strata go by position"):
        assert_same(boot(TABLE, strata=strata), boot(strata=SUBJECT < 20))


def test_a_checkpoint_resumes_with_its_own_groups_alone(tmp_path):
    path = tmp_path / "run"
    boot(resample_by=SUBJECT, nb=20, checkpoint=path)
    assert_same(boot(resample_by=SUBJECT + 5, checkpoint=path), boot(resample_by=SUBJECT))
    for other in ({"resample_by": SUBJECT[::-1]}, {"block_length": 4}, {}):
        with pytest.raises(sb.InputError, match=r"other data or settings.*groups"):
            boot(checkpoint=path, **other)


def test_runs_of_different_units_do_not_add():
    assert (boot(block_length=4) + boot(block_length=4, rng=2)).nb[0] == 120
    with pytest.raises(sb.InputError, match="different units"):
        boot(block_length=4) + boot(rng=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resample_by": ["a"] * N}, "two groups or more; all rows have the label 'a'"),
        ({"resample_by": [None, *SUBJECT[1:]]}, "the label of 'row0' is missing"),
        ({"resample_by": ["a", " ", "", *NAMES[3:]]}, "'row1' is missing, and 1 more"),
        ({"resample_by": SUBJECT[1:]}, f"one label for each of the {N} rows"),
        ({"resample_by": TABLE}, f"one label for each of the {N} rows"),
        ({"resample_by": 3}, f"one label for each of the {N} rows"),
        ({"resample_by": "patient"}, "name of a column or of a level.*'patient'"),
        ({"resample_by": TABLE["subject"][1:]}, "lacks 'row0'"),
        ({"resample_by": TABLE["subject"].iloc[[0, 0, 1]]}, "repeats 'row0'"),
        ({"resample_by": SUBJECT, "strata": np.arange(N) % 2}, "must lie within one stratum"),
        ({"resample_by": SUBJECT, "strata": SUBJECT}, "each stratum has a single group"),
        ({"resample_by": SUBJECT, "block_length": 2}, "not both"),
        ({"block_length": N}, f"less than the {N} rows"),
        ({"block_length": 2.5}, "whole number"),
        ({"block_length": 2, "sampler": lambda *_: 0}, "a sampler replaces those"),
    ],
)
def test_bad_units_are_refused(options, message):
    with pytest.raises(sb.InputError, match=message):
        boot(TABLE, **options)

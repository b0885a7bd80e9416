"""`pvclust` by groups, blocks and strata."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.spatial.distance import pdist

import pyscaleboot as sb

RNG = np.random.default_rng(4)
SUBJECT = RNG.permutation(np.repeat(np.arange(40), RNG.integers(1, 8, 40)))
TABLE = pd.DataFrame(
    RNG.normal(size=(40, 5))[SUBJECT] + RNG.normal(size=(len(SUBJECT), 5)),
    [f"visit{i}" for i in range(len(SUBJECT))],
    list("abcde"),
)


def run(table=TABLE, **options):
    return sb.pvclust(table, **{"nboot": 50, "rng": 1} | options)


def hits(table=TABLE, **options):
    return run(table, **options).counts.hits


@pytest.mark.parametrize("rng", [1, sb.RSeed(1)], ids=str)
def test_groups_of_one_row_give_the_counts_of_rows(rng):
    by_rows = hits(rng=rng)
    assert_array_equal(hits(rng=rng, resample_by=TABLE.index), by_rows)
    assert_array_equal(hits(rng=rng, block_length=1), by_rows)


def test_copies_of_a_row_add_no_evidence_when_they_are_drawn_together():
    once = TABLE.iloc[:40]
    copies = once.loc[once.index.repeat(5)]
    assert_array_equal(hits(copies, resample_by=copies.index), hits(once))
    assert_array_equal(hits(copies, block_length=5), hits(once))


def test_a_distance_function_gets_whole_groups():
    sizes = pd.Series(SUBJECT, TABLE.index).value_counts()
    subject_of = dict(zip(TABLE["a"], SUBJECT, strict=True))

    def euclidean(table):
        drawn = table["a"].map(subject_of).value_counts()
        assert (drawn % sizes[drawn.index] == 0).all()
        return pdist(table.T)

    options = {"resample_by": SUBJECT, "nboot": 10}
    assert_array_equal(
        hits(method_dist=euclidean, **options), hits(method_dist="euclidean", **options)
    )


def test_labels_may_be_a_series_a_level_or_a_column():
    expected = hits(resample_by=SUBJECT)
    shuffled = pd.Series(SUBJECT, TABLE.index).sample(frac=1, random_state=1)
    with_column = TABLE.assign(subject=SUBJECT)
    assert_array_equal(hits(resample_by=shuffled), expected)
    assert_array_equal(hits(with_column, resample_by="subject"), expected)
    with_level = with_column.set_index("subject", append=True)
    assert_array_equal(hits(with_level, resample_by="subject"), expected)
    assert_array_equal(hits(TABLE.T, cluster="rows", resample_by=shuffled), expected)


def test_a_column_of_labels_that_is_also_clustered_brings_a_warning():
    table = TABLE.assign(subject=SUBJECT)
    with pytest.warns(sb.PyscalebootWarning) as caught:
        run(table, resample_by=table["subject"])
    assert "give its name: resample_by='subject'" in str(caught[0].message)


def test_labels_follow_the_rows_that_top_keeps():
    tree = run(resample_by=SUBJECT, top=120)
    kept = tree.prepare(TABLE)
    labels = pd.Series(SUBJECT, TABLE.index)[kept.index]
    assert_array_equal(tree.counts.hits, hits(kept, resample_by=labels))


def test_the_scales_count_groups():
    assert_array_equal(run(resample_by=SUBJECT, r=[0.5, 1, 1.33]).r * 40, [20, 40, 53])


def test_each_stratum_keeps_its_share():
    site = pd.Series(np.arange(len(TABLE)) < 50, TABLE.index)
    first_site, shares = set(TABLE["a"][site]), []

    def euclidean(table):
        shares.append(table["a"].isin(first_site).mean())
        return pdist(table.T)

    run(method_dist=euclidean, strata=site, nboot=3)
    assert shares == pytest.approx([site.mean()] * len(shares), abs=0.01)


def test_the_unit_is_named_and_saved(tmp_path):
    subject = pd.Series(SUBJECT, TABLE.index, name="patient")
    sb.save(run(resample_by=subject, strata=subject % 2), tmp_path / "tree.psb")
    tree = sb.load(tmp_path / "tree.psb")
    unit = "40 groups of rows (by patient) within 2 strata"
    assert unit in " ".join(repr(tree).split())
    assert unit in sb.report(tree)


def test_a_checkpoint_extends_the_run_and_refuses_other_groups(tmp_path):
    path = tmp_path / "run.checkpoint"
    run(resample_by=SUBJECT, nboot=20, checkpoint=path)
    assert_array_equal(hits(resample_by=SUBJECT, checkpoint=path), hits(resample_by=SUBJECT))
    with pytest.raises(sb.InputError):
        run(resample_by=np.roll(SUBJECT, 1), checkpoint=path)


def test_settling_draws_more_groups():
    first = run(resample_by=SUBJECT)
    alpha = float(np.clip(first.edges["au"].iloc[0], 0.5, 0.99))
    longer = run(resample_by=SUBJECT, settle=alpha, max_nb=100_000)
    assert first.unsettled(alpha)
    assert_array_equal(longer.counts.hits, hits(resample_by=SUBJECT, nboot=longer.counts.nb))


def test_few_groups_bring_a_warning():
    with pytest.warns(sb.PyscalebootWarning, match="10 groups"):
        run(resample_by=SUBJECT % 10)


def test_a_few_large_groups_among_many_small_ones_get_a_warning():
    sizes = [50] * 5 + [2] * 45  # 340² / (5 · 50² + 45 · 2²) = 9.1
    table = np.random.default_rng(0).normal(size=(sum(sizes), 3))
    with pytest.warns(sb.PyscalebootWarning, match="50 groups .* count as about 9 equal ones"):
        tree = sb.pvclust(table, nboot=10, resample_by=np.repeat(np.arange(50), sizes), rng=1)
    assert "about 9 equal ones" in sb.report(tree)

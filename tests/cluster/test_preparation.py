"""`transform`, `top` and `drop_constant`, and the warning that a few rows decide the tree."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist

import pyscaleboot as sb
from pyscaleboot.cluster.doubts import shares_of_rows
from pyscaleboot.cluster.methods import DISTANCES

RNG = np.random.default_rng(2)
MEANS = RNG.lognormal(3, 2.5, (2000, 1)) * RNG.lognormal(0, 0.5, (2000, 3)).repeat(2, axis=1)
COUNTS = pd.DataFrame(
    RNG.poisson(MEANS), [f"g{i}" for i in range(2000)], ["a1", "a2", "b1", "b2", "c1", "c2"]
)
SMALL = COUNTS.iloc[:60]


def run(table=SMALL, **options):
    return sb.pvclust(table, nboot=20, rng=1, **options)


def quietly(table, **options):
    with warnings.catch_warnings(action="error"):
        return run(table, **options)


def test_a_prepared_run_is_the_run_of_the_prepared_table():
    tree = run(transform="clr", top=30, standardize=True)
    assert_array_equal(tree.counts.hits, run(tree.prepare(SMALL)).counts.hits)


def test_top_keeps_the_largest_variances_in_the_tables_order():
    table = np.log1p(SMALL).mask(RNG.random(SMALL.shape) < 0.05)
    largest = table.var(axis=1).nlargest(25).index
    assert list(run(table, top=25).prepare(table).index) == [x for x in table.index if x in largest]


def test_top_says_so_when_it_was_meant_for_the_other_axis():
    with pytest.warns(sb.PyscalebootWarning, match="top=20 leaves nothing out"):
        run(SMALL.T, cluster="columns", top=20, method_dist="euclidean")


def test_constant_objects_are_refused_with_the_way_on():
    table = SMALL.assign(flat=3, empty=0)
    with pytest.raises(sb.InputError, match=r"'flat', 'empty'\. drop_constant=True leaves"):
        run(table)
    tree = run(table, drop_constant=True)
    assert tree.labels == tuple(SMALL)
    assert tree.preparation.dropped == (6, 7)
    assert_array_equal(tree.counts.hits, run().counts.hits)
    assert "leaves out 2 constant columns" in repr(tree)


def test_an_empty_taxon_is_dropped_before_a_transform_gives_it_values():
    table = pd.concat([SMALL.iloc[:8] + 1, pd.DataFrame(0, ["absent"], SMALL.columns)])
    options = {"cluster": "rows", "samples": "columns", "transform": "clr", "drop_constant": True}
    with warnings.catch_warnings(action="ignore"):
        assert run(table, **options).labels == tuple(SMALL.index[:8])


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (SMALL - 1, {"transform": "log2"}, "have negative values.*already transformed"),
        (SMALL.mask(SMALL == 0), {"transform": "log-cpm"}, "have missing values.*replace them"),
        (SMALL.assign(a1=0), {"transform": "hellinger"}, "are all zero.*'a1'"),
        (SMALL, {"transform": "sqrt"}, "transform must be.*log-cpm"),
        (SMALL, {"transform": "clr", "cluster": "rows"}, "say where the samples are"),
        (SMALL, {"top": 1}, "top must be"),
        (SMALL * 0, {"drop_constant": True}, "leaves none of the columns"),
    ],
)
def test_what_cannot_be_prepared_is_refused(table, options, message):
    with pytest.raises(sb.InputError, match=message):
        run(table, **options)


def test_the_steps_are_saved_described_and_replayed(tmp_path):
    sb.save(run(transform="log-cpm", top=30), tmp_path / "tree.psb")
    tree = sb.load(tmp_path / "tree.psb")
    assert tree.prepare(SMALL).shape == (30, 6)
    page = sb.report(tree)
    assert "log2 counts per million" in page
    assert "Of the 60 rows, the 30 with the largest variance were kept" in page
    with pytest.raises(sb.InputError, match="as pvclust got it, with 60 rows"):
        tree.prepare(tree.prepare(SMALL))


def test_the_users_table_is_left_as_it_was():
    table = SMALL.astype(float)
    run(table, standardize=True)
    pd.testing.assert_frame_equal(table, SMALL.astype(float))


def test_a_rows_share_is_its_part_of_all_squared_distances():
    values = SMALL.to_numpy(float)
    parts = np.array([pdist(row[:, None], "sqeuclidean").sum() for row in values])
    assert_allclose(shares_of_rows(values, DISTANCES["euclidean"]), parts / parts.sum())
    scaled = (values - values.mean(axis=0)) / values.std(axis=0)
    parts = np.array([pdist(row[:, None], "sqeuclidean").sum() for row in scaled])
    assert_allclose(shares_of_rows(values, DISTANCES["correlation"]), parts / parts.sum())


def test_raw_counts_bring_a_warning_that_names_the_remedy():
    with pytest.warns(sb.PyscalebootWarning, match=r"about \d+ of the 2,000 rows.*'log-cpm'"):
        tree = run(COUNTS)
    assert "The tree is decided by about" in sb.report(tree)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"transform": "log-cpm"}, {"transform": "log2"}, {"method_dist": "spearman"}]
)
def test_each_remedy_ends_the_warning(options):
    assert quietly(COUNTS, **options).deciding_observations is None


def test_a_small_table_stays_quiet():
    assert quietly(SMALL).deciding_observations is None


@pytest.mark.shared
def test_lung_stays_quiet(shared_data):
    assert quietly(sb.read_table(shared_data / "lung.csv")).deciding_observations is None

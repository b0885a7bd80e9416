import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.special import ndtr, softmax

import pyscaleboot as sb
from pyscaleboot.phylo.result import RellTest

pytestmark = pytest.mark.filterwarnings("ignore:.*(fits poorly|line up)", "error::RuntimeWarning")

PVALUES = ["bp", "kh", "sh", "wkh", "wsh", "elw", "pp", "au", "si", "np"]


def test_two_trees_have_the_normal_closed_forms():
    gain = np.random.default_rng(1).normal(size=4000)
    gain = (gain - gain.mean()) / gain.std() * 0.05 + 4 / 4000
    frame = sb.relltest(np.column_stack([gain - 3, np.full(4000, -3)]), rng=1).to_frame()
    p = ndtr(-4 / (0.05 * np.sqrt(4000)))
    assert_allclose(frame["stat"], [-4, 4])
    for name in ("bp", "kh", "sh", "wkh", "wsh", "au", "np"):
        assert (abs(frame[name] - [1 - p, p]) < 4 * frame[f"se.{name}"]).all(), name
    assert_allclose(frame["si"], [1 - 2 * p, 2 * p], atol=0.015)
    assert_allclose(frame["pp"], softmax([4, 0]))


def test_columns_in_input_order(sitelh):
    test = sb.relltest(pd.DataFrame(sitelh, columns=list("abcde")), 500, rng=1)
    frame = test.to_frame()
    assert list(frame.index) == list("abcde")
    assert list(frame.columns[:12]) == ["logL", "stat", *PVALUES]
    assert_allclose(frame["logL"], sitelh.sum(axis=0))
    assert_allclose(frame["stat"], [3, -1, 10, 1, 6])
    assert_allclose(frame[["bp", "elw", "pp"]].sum(), 1)
    assert_array_equal(frame["bp"], test.counts.bp[:, 6])
    fitted = sb.sbfit(test).summary(k=3).to_frame()
    assert_allclose(test.to_frame(k=3)[["au", "si", "se.au"]], fitted[["k.3", "sk.3", "se.k.3"]])


def test_answers_depend_on_the_seed_alone(sitelh):
    one, two = (sb.relltest(sitelh, 1200, rng=7, n_jobs=n).to_frame() for n in (1, 2))
    assert_frame_equal(one, two, check_exact=True)
    assert not one.equals(sb.relltest(sitelh, 1200, rng=8).to_frame())
    fresh = sb.relltest(sitelh, 100)
    assert fresh.to_frame().equals(
        sb.relltest(sitelh, 100, rng=fresh.counts.runs[0].seed).to_frame()
    )


def test_our_draws_and_rs_agree_within_monte_carlo_error(sitelh):
    ours, theirs = (sb.relltest(sitelh, 4000, rng=rng).counts.bp for rng in (1, sb.RSeed(1)))
    mean = (ours + theirs) / 2
    assert (abs(ours - theirs) <= 4.5 * np.sqrt(2 * mean * (1 - mean) / 4000)).all()


def test_consel_option_sets_scales_and_model(sitelh):
    test = sb.relltest(sitelh, 100, consel=True, rng=1)
    assert_allclose(1 / test.counts.sa, np.arange(5, 15) / 10)
    assert test.fit.models == ("poly.2",)


@pytest.mark.parametrize("noise", [0, 1e-5])
@pytest.mark.parametrize("copied", [1, 4])
def test_tied_trees_are_tested_as_one_in_any_order(sitelh, noise, copied):
    table = pd.DataFrame(sitelh, columns=list("abcde"))
    alone = sb.relltest(table, 1000, rng=1).to_frame()
    original = table.columns[copied]
    table["copy"] = table[original] - noise * np.random.default_rng(1).random(300)
    for order in (list(table), list(table)[::-1]):
        test = sb.relltest(table[order], 1000, rng=1)
        frame = test.to_frame()
        assert_allclose(frame.loc[list("abcde"), PVALUES], alone[PVALUES], atol=1e-9)
        assert frame.loc["copy", PVALUES].equals(frame.loc[original, PVALUES])
        assert set(frame.index[frame["status"].str.contains("tied")]) == {original, "copy"}
        assert "tested as one" in repr(test)
        assert copied != 1 or {"b", "copy"} <= set(test.confidence_set())


def test_one_tree_fitted_twice_by_real_programs(fixtures):
    for file in ("iqtree.sitelh", "baseml.lnf", "codeml.lnf"):
        assert sb.relltest(sb.read_sitelh(fixtures / file), 10, rng=1).ties == ((0, 4),)
    # RAxML's looser optimiser leaves more noise, which the equal topologies explain.
    raxml, trees = sb.read_sitelh(fixtures / "RAxML_perSiteLLs.small"), fixtures / "small.nwk"
    assert sb.relltest(raxml, 10, trees=sb.read_trees(trees), rng=1).ties == ((0, 4),)
    assert sb.relltest(raxml, 10, trees=sb.read_trees(trees), tie_tolerance=0, rng=1).ties == ()


def test_equal_totals_alone_are_no_tie(sitelh):
    assert sb.relltest(sitelh - sitelh.mean(axis=0) - 4, 10, rng=1).ties == ()


@pytest.mark.parametrize("spread_over", [1, 200_000])
def test_a_hundredth_is_resolved_in_totals_of_ten_million(spread_over):
    values = np.random.default_rng(1).uniform(-90, -10, 200_000)[:, None].repeat(2, axis=1)
    values[:spread_over, 1] += 0.01 / spread_over
    test = sb.relltest(values, 20, [0.5, 1, 2], rng=1)
    assert test.ties == () and values.sum(axis=0).max() < -9.9e6
    assert_allclose(test.stat, [0.01, -0.01], rtol=1e-6)
    assert (test.counts.hits[1] == 20).all()
    assert spread_over == 1 or (test.counts.hits[0] == 0).all()


@pytest.mark.slow
def test_memory_stays_near_the_size_of_the_matrix():
    values = np.random.default_rng(1).normal(-5, 1, (50_000, 100))
    sb.relltest(values[:100], 2, rng=1)
    tracemalloc.start()
    sb.relltest(values, 2, rng=1, n_jobs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2.2 * values.nbytes


@pytest.mark.parametrize("rng", [1, sb.RSeed(1)])
def test_partitions_keep_conflict_between_genes_out_of_the_variance(rng):
    noise = np.random.default_rng(1).normal(0, 0.1, 401)
    labels = np.array(["x", "y", "y", "y"] * 100 + ["y"])
    gain = np.where(labels == "x", 3.01, -1) + noise
    gain += (2 - gain.sum()) / 401
    sd = np.sqrt(sum(gain[labels == gene].var() * (labels == gene).sum() for gene in "xy"))
    table = np.column_stack([gain - 9, np.full(401, -9)])
    test = sb.relltest(table, 3000, partitions=labels, rng=rng)
    assert test.partition_sizes == (100, 301)
    assert_allclose(test.counts.bp[1], ndtr(-2 / sd / np.sqrt(test.counts.sa)), atol=0.035)
    assert test.sh[1] == pytest.approx(ndtr(-2 / sd), abs=0.03)
    assert sb.relltest(table, 3000, rng=rng).sh[1] > 0.4


def test_partitions_as_sizes(sitelh):
    by_size, by_label = ([100, 200], ["a"] * 100 + ["b"] * 200)
    frames = [sb.relltest(sitelh, 50, partitions=p, rng=1).to_frame() for p in (by_size, by_label)]
    assert_frame_equal(*frames)


@pytest.mark.parametrize("rng", [1, sb.RSeed(1)])
def test_weights_are_repeated_rows(sitelh, rng):
    weights, labels = np.arange(300) % 4, np.repeat(["gone", "a", "b"], [1, 99, 200])
    weighted = sb.relltest(sitelh, 200, weights=weights, partitions=[1, 99, 200], cc=True, rng=rng)
    long = np.repeat(sitelh, weights, axis=0)
    plain = sb.relltest(long, 200, partitions=np.repeat(labels, weights), cc=True, rng=rng)
    assert_frame_equal(weighted.to_frame(), plain.to_frame(), check_exact=True)
    assert_allclose(weighted.to_frame()["logL"], weights @ sitelh)
    assert weighted.partition_sizes == (150, 300)


def test_several_k_add_rs_columns(beetle_test):
    frame = sb.sbphylo(beetle_test).tree_frame(k=[1, 2])
    for k in (1, 2):
        alone = sb.sbphylo(beetle_test).tree_frame(k=k)
        assert_allclose(frame[[f"k.{k}", f"sk.{k}", f"se.k.{k}"]], alone[["au", "si", "se.au"]])
    assert_array_equal(frame["au"], frame["k.1"])
    with pytest.raises(sb.InputError, match="k must be"):
        beetle_test.to_frame(k=[])


def test_ranked_tables_take_ranks_and_names(beetle_test, tmp_path):
    sb.save(sb.sbphylo(beetle_test), tmp_path / "saved")
    for tables in (sb.sbphylo(beetle_test), sb.load(tmp_path / "saved")):
        assert tables["T1"].names == tables.trees["T1"].names == tables["Tree4"].names == ("Tree4",)
        assert tables[["E2", "E1"]].names == tables.edges[["E2", "E1"]].names == ("e1", "e7")
        assert tables.trees[1].names == ("Tree10",)
        with pytest.raises(sb.InputError, match="T1 to T15"):
            tables["T16"]


def test_nothing_handed_out_alters_the_result(beetle_test):
    tables = sb.sbphylo(beetle_test)
    before = tables.to_frame(), beetle_test.to_frame()
    for frame in (tables.to_frame(), tables.tree_frame(), beetle_test.to_frame()):
        frame.loc[:, ["stat", "kh", "sh", "au"]] = 0.0
        frame.sort_values("bp", inplace=True)
    for array in (beetle_test.stat, beetle_test.further["kh"], tables.trees.sh, tables.order_tree):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    for mapping in (beetle_test.further, beetle_test.ass, tables.edges.clades):
        with pytest.raises(TypeError):
            mapping["e1"] = ()
    assert_frame_equal(tables.to_frame(), before[0])
    assert_frame_equal(beetle_test.to_frame(), before[1])


def test_the_result_keeps_what_was_read(beetles, beetle_test, sitelh):
    assert beetle_test.source == sb.sbphylo(beetle_test).source == beetles.attrs["read"]
    assert sb.relltest(sitelh, 10, rng=1).source is None


def test_associations_by_name_or_position(sitelh):
    trees = sb.relltest(sitelh, 300, rng=1)
    ass = {"pair": ["t1", 3], "one": "t2", "all": range(5)}
    sets = sb.relltest(sitelh, 300, ass=ass, rng=1)
    assert sets.names == ("pair", "one", "all")
    assert_array_equal(sets.counts.hits[0], trees.counts.hits[[0, 3]].sum(axis=0))
    assert_allclose(sets.stat, [1, -1, -np.inf])
    assert_allclose(sets.to_frame().loc["all", PVALUES].astype(float), 1)


def test_confidence_sets(sitelh):
    test = sb.relltest(sitelh, 2000, rng=1)
    frame = test.to_frame().sort_values("stat")
    assert test.confidence_set() == tuple(frame.index[frame["au"] >= 0.05])
    assert set(test.confidence_set()) == set(frame.index[frame["in_set"]])
    assert test.confidence_set(0.6, by="SH") == tuple(frame.index[frame["sh"] >= 0.4])
    # The posterior is 0.70, 0.26, 0.035, … by the gaps of 0, 1 and 3.
    assert test.confidence_set(0.95, by="pp") == ("t2", "t4")
    assert test.confidence_set(0.99, by="pp") == ("t2", "t4", "t1")
    assert test.confidence_set(0.5, by="si")[0] == "t2"
    assert sb.relltest(sitelh, 2000, level=0.5, rng=1).to_frame()["in_set"].sum() < len(frame)


def test_precision_and_checkpoint(sitelh, tmp_path):
    precise = sb.relltest(sitelh[:, [1, 3]], 200, models="poly.2", precision=0.01, rng=1)
    assert precise.nb_sh > 200
    assert precise.to_frame().filter(like="se.").max(axis=None) <= 0.01
    sb.relltest(sitelh, 500, rng=1, checkpoint=tmp_path / "run")
    resumed = sb.relltest(sitelh, 1000, checkpoint=tmp_path / "run")
    assert_frame_equal(resumed.to_frame(), sb.relltest(sitelh, 1000, rng=1).to_frame())


def test_saved_results_come_back_whole(beetle_test, tmp_path):
    for result in (beetle_test, sb.sbphylo(beetle_test)):
        sb.save(result, tmp_path / "saved")
        assert_frame_equal(sb.load(tmp_path / "saved").to_frame(), result.to_frame())
    sb.save(beetle_test, tmp_path / "saved")
    assert sb.load(tmp_path / "saved").to_newick() == beetle_test.to_newick()


def test_a_result_with_only_what_r_keeps(beetle_test):
    bare = RellTest(beetle_test.fit, beetle_test.stat, beetle_test.sh, beetle_test.nb_sh)
    shared = ["stat", "bp", "sh", "au", "si"]
    assert_frame_equal(bare.to_frame()[shared], beetle_test.to_frame()[shared])
    assert "kh" not in bare.to_frame() and "Tree4" in repr(bare[:5])
    assert "Kishino" not in bare._describe().methods
    assert len(sb.sbphylo(bare, beetle_test.ass).edge_frame()) == 10
    with pytest.raises(sb.InputError, match="comes from R"):
        bare.confidence_set(by="wsh")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sitelh": "run.sitelh"}, "read_sitelh"),
        ({"sitelh": [[-1.0], [-2.0]]}, "2 trees"),
        ({"sitelh": [[-1, -2], [-1, np.nan]]}, "tree 't2' has nan at site 2"),
        ({"sitelh": pd.DataFrame({"a": [-1, -2], "gene": ["x", "y"]})}, "column 'gene'"),
        ({"sitelh": pd.DataFrame([[-1, -2], [-2, -1]], columns=["a", "a"])}, "repeated: 'a'"),
        ({"ass": {"e": [1, 5]}}, "count from 0 here"),
        ({"ass": {"e": ["t9"]}}, "names tree 't9'"),
        ({"ass": {"e": []}}, "at least one tree"),
        ({"ass": "edges.ass"}, "read_ass"),
        ({"trees": "trees.nwk"}, "read_trees"),
        ({"trees": ["(a,b,c);"]}, "1 Newick trees, but .* for 5"),
        ({"trees": ["(a,b,c);"] * 5, "ass": {"e": [1]}}, "one of them"),
        ({"partitions": [100, 100]}, "add up to 200"),
        ({"partitions": range(300)}, "on its own"),
        ({"sitelh": np.ma.masked_equal([[-1, -2], [-1, -9]], -9)}, "tree 't2' has nan at site 2"),
        ({"partitions": np.ma.masked_equal([1] * 150 + [2] * 149 + [9], 9)}, "label for site 300"),
        ({"weights": [1, 2]}, "each of the 300 rows"),
        ({"weights": [1] * 299 + [0.5]}, "row 300 has 0.5"),
        ({"weights": [-1] + [1] * 299}, "row 1 has -1"),
        ({"weights": [0] * 300}, "add up to"),
        ({"weights": np.ma.masked_equal([9] + [1] * 299, 9)}, "missing"),
        ({"cc": "yes"}, "True or False"),
        ({"seed": 100}, r"rng=sb.RSeed\(100\)"),
        ({"nofit": True}, r"\.counts"),
        ({"cluster": 2}, "workers="),
        ({"level": 95}, "fraction"),
        ({"tie_tolerance": -1}, "0 or more"),
        ({"models": "poly.3", "sa": [1, 2], "nb": 10**12}, "no model can be fitted"),
    ],
)
def test_bad_arguments(sitelh, options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.relltest(**{"sitelh": sitelh, **options})


def test_a_table_whose_sign_was_changed_after_reading_warns():
    read = sb.read_sitelh(Path(__file__).parent / "fixtures" / "iqtree.sitelh")
    with pytest.warns(sb.PyscalebootWarning, match="change their sign"):
        sb.relltest(-read, 20, rng=1)


def test_positive_values_warn_of_the_sign(sitelh):
    with pytest.warns(sb.PyscalebootWarning, match="change their sign"):
        test = sb.relltest(-sitelh, 20, rng=1)
    assert "change their sign" in test._describe().warnings[0]

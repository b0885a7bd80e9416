"""What a finished tree offers."""

import subprocess
import sys
from dataclasses import replace

import newick
import numpy as np
import pandas as pd
import pytest
from scipy.cluster import hierarchy
from scipy.stats import false_discovery_control

import pyscaleboot as sb

AWKWARD = ["<b>", "a_b & 5%", "=1+1", "it's (x):y", "肺がん", "$x^$", "two words", "[c];,"]


def test_the_linkage_is_scipys_and_seaborn_takes_it(tree, table):
    np.testing.assert_allclose(tree.linkage, hierarchy.linkage(table.T, "average", "correlation"))
    seaborn = pytest.importorskip("seaborn")
    grid = seaborn.clustermap(table, col_linkage=tree.linkage, row_cluster=False)
    assert grid.dendrogram_col.reordered_ind == tree.hclust.order.tolist()


def test_support_for_each_cluster_of_a_cut_at_three(tree):
    cut = tree.cut(3)
    assert cut["members"].tolist() == [("a1", "a2", "a3"), ("b1", "b2", "b3"), ("c1", "c2")]
    np.testing.assert_array_equal(cut[list(tree.edges)], tree.edges.loc[cut["edge"]])
    assert cut["au"][1] == 1 > cut["au"][3]
    alone = tree.cut(8)
    assert (alone["status"] == "leaf").all() and alone["au"].isna().all()
    with pytest.raises(sb.InputError, match="at most the number of leaves, 8"):
        tree.cut(9)


def test_any_set_is_counted_in_the_run_or_from_stored_trees(tree, table):
    pairs = {"12": ["b1", "b2"], "13": ["b1", "b3"], "23": ["b3", "b2"]}
    named = sb.pvclust(table, nboot=300, sets=pairs, rng=1)
    pd.testing.assert_frame_equal(named.support(), tree.support(pairs))
    assert named.support()["edge"].isna().sum() == 2
    by_hand = [sum((1, 4) in one.leaves() for one in stored) for stored in tree.store]
    assert named.set_counts["12"].hits[0].tolist() == by_hand
    expected = sb.msfit(np.array(by_hand) / 300, tree.r, 300).p["au"]
    assert tree.support()["au"]["odd"] == pytest.approx(expected)
    with pytest.raises(sb.InputError, match="store=True"):
        named.support(["a1", "c1"])
    with pytest.raises(sb.InputError, match="no leaf is named 'z'"):
        tree.support(["a1", "z"])


def test_false_discovery_adjustment_leaves_out_the_root(tree):
    frame = tree.to_frame("fdr_bh")
    for pv in ("au", "si"):
        expected = 1 - false_discovery_control(1 - frame[pv].iloc[:-1])
        np.testing.assert_allclose(frame[f"{pv}.adj"].iloc[:-1], expected, atol=1e-15)
    alpha = frame["au"][frame["au"] > frame["au.adj"] + 1e-6].max()
    plain, adjusted = (sb.pvpick(tree, alpha, max_only=False, adjust=a) for a in (None, "fdr_bh"))
    assert set(adjusted.edges) < set(plain.edges)


def test_newick_keeps_labels_support_and_heights(tree):
    renamed = tree.rename(AWKWARD)
    (root,) = newick.loads(renamed.to_newick(["au", "bp"]))
    inner = {frozenset(x.unquoted_name for x in n.get_leaves()): n for n in root.walk()}
    for _, edge in renamed.to_frame().iloc[:-1].iterrows():
        node = inner[frozenset(edge["members"])]
        assert node.name == f"{edge['au']:.4f}/{edge['bp']:.4f}"
        depth = 0
        while node.descendants:
            node = node.descendants[0]
            depth += node.length
        assert depth == pytest.approx(edge["height"])


def test_renamed_leaves_reach_plots_picks_and_exports(tree, table):
    renamed = tree.rename({"a1": "alpha"})
    assert ["alpha", "a2", "a3"] in sb.pvpick(renamed).clusters
    assert "alpha:" in renamed.to_newick()
    assert "alpha" in repr(renamed)
    assert "alpha" in [text.get_text() for text in renamed.plot(heatmap=table).get_yticklabels()]
    assert tree.rename(str.upper).support()["members"].item() == ("B1", "B2")
    assert renamed.counts is tree.counts and tree.labels[0] == "a1"
    for labels in ({"a1": "a2"}, {"nothing": "x"}, ["too", "few"], "abcdefgh"):
        with pytest.raises(sb.InputError, match="labels must"):
            tree.rename(labels)


def test_sbpvclust_takes_its_columns_from_the_summary(tree):
    fit = sb.sbfit(tree, models=["poly.2", "poly.3"])
    summary = fit.summary(k=(1, 3), sk=3, hypothesis="alternative").to_frame("best")
    new = sb.sbpvclust(tree, fit, select="best")
    np.testing.assert_array_equal(new.edges[["si", "au", "bp"]], summary[["sk.3", "k.3", "k.1"]])
    assert new.to_frame()["status"].tolist() == summary["status"].tolist()
    assert new.fit is fit and new.msfit == tree.msfit
    outside = sb.sbfit(tree.set_counts, models=fit.models).summary().to_frame("best")
    assert new.support()["au"].item() == pytest.approx(outside["k.3"].item())
    with pytest.raises(sb.InputError, match="this tree's counts"):
        sb.sbpvclust(tree, fit[:3])


def test_an_old_tree_without_si_works_and_says_so(tree):
    old = replace(tree, edges=tree.edges.drop(columns=["si", "se.si"]))
    assert "si" not in old.cut(3)
    assert "au.adj" in old.to_frame("holm")
    assert "SI %" not in [text.get_text() for text in old.plot().get_legend().get_texts()]
    with pytest.raises(sb.InputError, match="sbpvclust adds it"):
        sb.pvpick(old, pv="si")


@pytest.mark.slow
def test_a_saved_tree_answers_the_same_without_numba(tree, tmp_path):
    sb.save(tree, tmp_path / "tree")
    again = sb.load(tmp_path / "tree")
    pd.testing.assert_frame_equal(again.support(["a1", "c1"]), tree.support(["a1", "c1"]))
    code = (
        "import sys, pyscaleboot as sb; print(sb.pvpick(sb.load('tree')), 'numba' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
    assert done.stdout.decode().split() == [*repr(sb.pvpick(tree)).split(), "False"]


def test_the_methods_paragraph_states_the_settings(tree):
    methods = sb.sbpvclust(tree)._describe().methods
    for fact in ("average linkage", "'correlation'", "80 observations", "300", "seed 1", "k = 3"):
        assert fact in methods


def test_percentages_are_refused(tree):
    with pytest.raises(sb.InputError, match="not a percentage"):
        sb.pvpick(tree, 95)
    with pytest.raises(sb.InputError, match="not percentages or counts"):
        sb.msfit([30, 40, 50], [0.5, 1, 1.4], 100)


def test_containers_take_an_edge_by_name_or_by_position(tree):
    assert tree.msfit["2"] is tree.msfit[1] and tree.msfit["2"].p["au"] == tree.edges.loc[2, "au"]
    np.testing.assert_array_equal(tree.counts["2"].hits, tree.counts[1].hits)
    with pytest.raises(sb.InputError, match="'99'"):
        tree.msfit["99"]


def test_a_cut_at_a_height_is_scipys(tree):
    from scipy.cluster.hierarchy import fcluster

    for h in (0, *tree.hclust.height, 0.5, 9):
        groups = fcluster(tree.linkage, h, "distance")
        expected = {tuple(np.array(tree.labels)[groups == group]) for group in groups}
        assert set(tree.cut(h=h)["members"]) == expected
    with pytest.raises(sb.InputError, match="either k"):
        tree.cut(2, h=0.5)


def test_an_edge_is_unsettled_within_two_standard_errors(tree):
    edge = tree.edges["se.au"].where(tree.edges["au"].between(0.3, 0.9)).idxmin()
    au, se = tree.edges.loc[edge, ["au", "se.au"]]
    assert edge in tree.unsettled(au - 1.9 * se) and edge not in tree.unsettled(au - 2.1 * se)
    assert len(tree.labels) - 1 not in tree.unsettled(1)
    with pytest.raises(sb.InputError, match="not a percentage"):
        tree.unsettled(95)


def test_settling_draws_on_until_no_verdict_is_open(table, tree):
    edge = tree.edges["se.au"].where(tree.edges["au"].between(0.55, 0.9)).idxmin()
    alpha = tree.edges.loc[edge, "au"] + tree.edges.loc[edge, "se.au"]
    with pytest.warns(sb.PyscalebootWarning, match=f"edge {edge}"):
        capped = sb.pvclust(table, nboot=300, rng=1, settle=alpha, max_nb=300)
    assert edge in capped.unsettled(alpha)
    settled = sb.pvclust(table, nboot=300, rng=1, settle=0.95)
    assert settled.unsettled(0.95) == () and settled.counts.nb.min() > 300


def test_naming_the_axis_quiets_the_warning_of_a_transposed_table(table, recwarn):
    sb.pvclust(table.iloc[:7], method_dist="euclidean", nboot=10, cluster="columns", rng=1)
    assert not [warning for warning in recwarn if "transposed" in str(warning.message)]

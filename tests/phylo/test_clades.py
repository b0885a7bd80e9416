"""Edges of Newick trees, sbphylo's tables, the annotated tree and the plots."""

import newick
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import pyscaleboot as sb
from pyscaleboot.phylo.clades import find_edges, listed_newick, with_support
from pyscaleboot.phylo.newick import Style

pytestmark = pytest.mark.filterwarnings("ignore:.*fits poorly")


def clades_of(tree):
    edges = find_edges([tree])
    return {frozenset(edges.clade(edge)) for edge in edges.of_tree[0]}


def test_root_order_lengths_comments_and_labels_do_not_matter():
    edges = find_edges(
        [
            "((a,b),c,(d,e));",
            "(((e,d),c),(b,a));",
            "(a:0.1,(b:1e-3,(c,(d,e)95/0.9:2)'in (x)':3)[&rate=(1,2);]);",
            " ( 'a' #1, b ,\n (((d , e)) $1,c))root:0",
        ]
    )
    assert len({frozenset(tree) for tree in edges.of_tree}) == 1
    assert edges.disputed() == {}


def test_quoted_labels_are_text():
    tree = r"(('it''s (x):y','a\b'),'猫, <b>',(d,e));"
    assert frozenset({"it's (x):y", "a\\b"}) in clades_of(tree)
    written = with_support(tree, find_edges([tree]).taxa, {frozenset("de"): {"au": 0.5}}, Style(1))
    assert written == tree.replace("(d,e)", "(d,e)0.5")


def test_edges_equal_those_from_the_newick_packages_nodes():
    rng = np.random.default_rng(1)
    for _ in range(20):
        parts = [f"x{taxon}" for taxon in range(11)]
        everyone = frozenset(parts)
        while len(parts) > 1:
            rng.shuffle(parts)
            size = rng.integers(2, 4)
            parts[:size] = ["(" + ",".join(parts[:size]) + ")"]
        below = (frozenset(node.get_leaf_names()) for node in newick.loads(parts[0])[0].walk())
        sides = {min(clade, everyone - clade, key=len) for clade in below}
        assert clades_of(parts[0]) == {side for side in sides if len(side) > 1}


def test_a_ladder_of_five_thousand_taxa():
    ladder = "(" * 4999 + "x0" + "".join(f",x{taxon})" for taxon in range(1, 5000))
    assert len(find_edges([ladder]).of_tree[0]) == 4997


@pytest.mark.parametrize(
    ("tree", "message"),
    [
        ("(a,b,(c,x));", "taxon 'x', which the first tree lacks"),
        ("(a,b,c);", "lacks taxon 'd'"),
        ("(a,b,(c,c));", "'c' twice"),
        ("(a,b,(c,d)", "ends before"),
        ("(a,b,(c,d);", "';' is out of place"),
        ("(a,b,,(c,d));", "',' is out of place"),
        ("(a,b,(c,d e));", "need quotes"),
        ("(a,b,(c,'d));", "quote"),
        ("(a,b,(c,d))(a,b,(c,d))", "out of place"),
    ],
)
def test_bad_trees_are_named(tree, message):
    with pytest.raises(sb.InputError, match=f"Newick tree 2: .*{message}"):
        find_edges(["(a,b,(c,d));", tree])


def test_best_tree_carries_its_edges_support(beetle_test):
    frame = beetle_test.to_frame().set_index("clade")
    pair, trio = (frame.loc[clade] for clade in ("alpina,borealis", "alpina,borealis,costata"))
    assert beetle_test.to_newick(["au", "bp"], digits=2) == (
        f"(((alpina,borealis){pair.au:.2f}/{pair.bp:.2f},costata){trio.au:.2f}/{trio.bp:.2f},"
        "(dubia,elegans),outgroup);"
    )


def test_branch_lengths_stay_and_old_labels_go(sitelh):
    trees = ["((a,c),b,(d,e));", "((a:1,b:2)88:0.5,c:3,(d:4,e:5)99[note]:6);"]
    test = sb.relltest(sitelh[:, :2], 200, trees=trees, rng=1)
    bp = test.to_frame().loc["t2", "bp"]
    assert test.to_newick("bp") == f"((a:1,b:2){bp:.4f}:0.5,c:3,(d:4,e:5)[note]:6);"


def test_an_edge_that_a_tied_tree_lacks_is_marked_and_left_unlabelled(sitelh):
    trees = ["((a,b),c,(d,e));", "((a,c),b,(d,e));", "((a,b),d,(c,e));"]
    test = sb.relltest(sitelh[:, [1, 1, 2]], 200, trees=trees, rng=1)
    frame = test.to_frame().set_index("clade")
    assert "tied" in frame.loc["a,b", "status"] and "tied" not in frame.loc["d,e", "status"]
    assert test.to_newick() == f"((a,b),c,(d,e){frame.loc['d,e', 'au']:.4f});"


def test_tables_are_sorted_and_refer_to_each_other(beetle_test):
    tables = sb.sbphylo(beetle_test)
    trees, edges = tables.tree_frame(), tables.edge_frame()
    assert trees["stat"].is_monotonic_increasing and edges["stat"].is_monotonic_increasing
    assert trees.loc["T1", ["name", "edges"]].tolist() == ["Tree4", "E1,E2"]
    for label, edge in edges.iterrows():
        holders = trees.loc[edge["trees"].split(",")]
        assert all(label in held.split(",") for held in holders["edges"])
        assert all(frozenset(edge["clade"].split(",")) in sides(tree) for tree in holders["tree"])
    assert list(tables.to_frame().index[14:16]) == ["T15", "E1"]
    assert not tables.to_frame().isna().any(axis=None)


def sides(tree):
    taxa = frozenset(find_edges([tree]).taxa)
    return clades_of(tree) | {taxa - clade for clade in clades_of(tree)}


def test_sbphylo_from_separate_tests(beetle_test):
    trees, edges = beetle_test[:15], beetle_test[15:]
    whole = sb.sbphylo(beetle_test).to_frame()
    assert_frame_equal(sb.sbphylo(trees=trees, edges=edges).to_frame(), whole)
    unsorted = sb.sbphylo(
        trees=trees, edges=edges, edge2tree=edges.ass, edgename=list("abcdefghij"), sort=False
    )
    assert unsorted.tree_frame()["name"].tolist() == list(trees.names)
    assert "".join(unsorted.edge_frame()["clade"]) == "abcdefghij"
    with pytest.raises(sb.InputError, match="no edges were tested"):
        sb.sbphylo(trees)
    with pytest.raises(sb.InputError, match="treename must be one description for each"):
        sb.sbphylo(beetle_test, treename=["one"])


def test_support_plot_shows_the_likeliest_with_their_labels_as_text(sitelh):
    names = ["$a_b$", "<b>", "猫", "5%", "=1+1"]
    test = sb.relltest(pd.DataFrame(sitelh, columns=names), 200, rng=1)
    ax = test.plot(most=3)
    ax.figure.canvas.draw()
    assert [label.get_text() for label in ax.get_yticklabels()] == ["<b>", "5%", "$a_b$"]
    assert not ax.get_yticklabels()[2].get_parse_math()
    au = next(bars for bars in ax.containers if bars.get_label() == "AU")
    assert_allclose(au.lines[0].get_xdata().astype(float), test.to_frame()["au"].iloc[[1, 3, 0]])
    assert "3 of 5" in ax.get_xlabel()


def test_beta_map_has_trees_and_edges(beetle_test):
    for result in (beetle_test, sb.sbphylo(beetle_test)):
        points = {dots.get_label(): dots for dots in result.plot(kind="beta").collections}
        beta = result.to_frame()[["beta0", "beta1"]].drop_duplicates().to_numpy()
        drawn = np.vstack([points[kind].get_offsets() for kind in ("trees", "edges")])
        assert_allclose(drawn, beta[np.isfinite(beta[:, 0])])


@pytest.mark.parametrize(
    "trees",
    [
        ["(('Aus bus',b),c,d);", "((Aus_bus,c),b,d);"],
        ["((Aus_bus,b),c,d);", "(('Aus bus',c),b,d);"],
        "[a [b; (c,d)] isn't e] ((Aus_bus,b)[&r=[1,[2]]],c,d); ((Aus_bus[it's],c),b,d); [[x];]",
    ],
)
def test_underscores_are_spaces_and_comments_nest(trees):
    plain = find_edges(["((a,b),c,d);", "((a,c),b,d);"])
    assert find_edges(listed_newick(trees)).of_tree == plain.of_tree


def test_taxa_that_one_tree_spells_both_ways_stay_apart():
    edges = find_edges(["(('a b',c),a_b,d);", "((a_b,c),'a b',d);"])
    assert len(edges.taxa) == 4 and len(edges.disputed()) == 2


def test_brackets_in_quotes_are_no_comments():
    assert find_edges(listed_newick("(('a[[1',b),'c]]',d);")).taxa == ("a[[1", "b", "c]]", "d")

"""The pictures of a test of trees."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyscaleboot as sb
from pyscaleboot.display.drawing.figures import PVALUE_COLOURS
from pyscaleboot.display.result import View
from pyscaleboot.phylo import phylogram
from tests.drawn import assert_readable, drawn_texts

TREES = [
    "((a:1,b:2)90:3,'c d':4,(e:5,[note]$f_:6):7);",
    "((a:1,'c d':2):3,b:4,(e:5,$f_:6):7);",
    "((b:1,'c d':2):3,a:4,(e:5,$f_:6):7);",
]


@pytest.fixture(scope="module")
def three():
    sites = np.random.default_rng(1).normal(0, 0.2, (200, 3))
    return sb.relltest(sites - sites.mean(axis=0) - [3, 3.02, 3.05], 300, trees=TREES, rng=1)


def taxa(ax):
    return [text.get_text() for text in ax.get_yticklabels()]


def branches(ax):
    return next(lines for lines in ax.collections if lines.get_gid() == "tree").get_segments()


def distances(root):
    """Along the branches, between every two taxa."""
    clades = phylogram.clades_of(root)
    pairs = [(a, b) for a in clades[root] for b in clades[root]]
    below = [(node.length, clade) for node, clade in clades.items() if node is not root]
    return {(a, b): sum(x for x, clade in below if (a in clade) != (b in clade)) for a, b in pairs}


def test_the_best_tree_is_drawn_to_scale_with_the_support_of_its_tested_edge(three):
    ax = three.plot(kind="tree", figsize=(3.4, 2.5))
    assert_readable(ax)
    assert taxa(ax) == ["a", "b", "c d", "e", "$f_"]
    tips = {y: x for *_, (x, y) in branches(ax) if y == int(y)}
    assert tips == {0: 4, 1: 5, 2: 4, 3: 12, 4: 13}
    row = three.to_frame().query("clade == 'a,b'").iloc[0]
    at_node = {t.get_color(): t.get_text().rstrip("?") for t in ax.texts if t.xy == (3, 0.5)}
    expected = {PVALUE_COLOURS[pv]: f"{100 * row[pv]:.0f}" for pv in ("au", "bp")}
    assert at_node == expected | {"0.45": row.name}
    assert len(ax.texts) == 4  # with the scale bar's
    assert "not tested" in " ".join(ax.get_xlabel().split())


@pytest.mark.parametrize("text", [TREES[0], "(((a:1,b:2):3,'c d':4):3,(e:5,$f_:6):4);"])
@pytest.mark.parametrize("outgroup", [["a"], ["a", "b"], ["e", "$f_"], ["c d", "e", "$f_"]])
def test_a_new_root_keeps_every_distance(three, text, outgroup):
    before = distances(phylogram.tree_of(text, three.taxa))
    root = phylogram.rooted(phylogram.tree_of(text, three.taxa), outgroup)
    assert distances(root) == before
    assert phylogram.clades_of(root)[root.children[1]] == set(outgroup)


def test_an_edge_at_the_root_is_labelled_once(three):
    ax = sb.sbphylo(three).plot(outgroup=["a", "b"])
    assert taxa(ax)[-2:] == ["a", "b"]
    assert [text.get_text() for text in ax.texts].count("e1") == 1


def test_a_deep_tree_is_drawn_without_recursion():
    names = [f"t{i}" for i in range(1100)]
    root = phylogram.tree_of("(" * 1099 + "t0," + "),".join(names[1:]) + ");", names)
    ax = plt.subplots()[1]
    with pytest.warns(sb.PyscalebootWarning, match="1,100 taxa are too many"):
        phylogram.draw(ax, phylogram.rooted(root, ["t0"]), {})
    assert len(branches(ax)) == 2 * 1099


@pytest.mark.parametrize("kind", ["support", "beta", "tree", "rivals"])
@pytest.mark.parametrize("figsize", [None, (3.4, 4.5)])
def test_every_kind_can_be_read(beetle_test, kind, figsize):
    assert_readable(sb.sbphylo(beetle_test).plot(kind=kind, figsize=figsize))


def test_unsettled_trees_have_a_question_mark(sitelh):
    au = sb.relltest(sitelh, 200, rng=1).to_frame()["au"]
    test = sb.relltest(sitelh, 200, rng=1, level=1 - au.iloc[0])
    marked = {name.removesuffix(" ?") for name in taxa(test.plot()) if name.endswith("?")}
    assert marked == set(test.unsettled()) != set()


def test_one_row_shows_its_curves_and_tables_show_trees_and_edges(three):
    ax = three[1].plot(xval="inverse", yval="zval")
    assert (ax.get_title(), ax.get_xlabel()) == (three.names[1], "1/σ")
    assert three[1].plot().get_xlabel() == "σ²"
    panels = sb.sbphylo(three).plot(kind="curves").figure.axes
    assert sorted(panel.get_title() for panel in panels) == sorted(three.names)


@pytest.mark.slow
def test_sbplotbeta_maps_the_trees_and_edges_of_tables(beetle_test):
    tables = sb.sbphylo(beetle_test)
    ax = sb.sbplotbeta(tables)
    named = {text.get_text(): text for text in drawn_texts(ax.figure)}
    for rank in ("T1", "E2"):
        row = tables.to_frame().loc[rank]
        assert_allclose(named[row["name"]].xy, row[["beta0", "beta1"]].tolist())
    inks = {line.get_label().lower(): line.get_color() for line in ax.lines}
    assert PVALUE_COLOURS.items() <= inks.items()


def test_a_report_has_the_best_tree_only_if_it_is_known(three, sitelh):
    assert "best tree" in View(three).description.pictures[0].caption
    bare = sb.relltest(sitelh, 100, rng=1)
    assert len(View(bare).description.pictures) == 2
    with pytest.raises(sb.InputError, match="needs the Newick trees"):
        bare.plot(kind="tree")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"outgroup": "z"}, "among the taxa.*got 'z'"),
        ({"outgroup": ["a", "e"]}, "is not a clade"),
        ({"outgroup": "a", "kind": "beta"}, "kind 'tree'"),
        ({"xval": "sigma", "kind": "support"}, "kind 'curves'"),
        ({"kind": "tree", "print_pv": "kh"}, "print_pv must"),
    ],
)
def test_bad_arguments_are_named(three, arguments, message):
    with pytest.raises(sb.InputError, match=message):
        three.plot(**arguments)

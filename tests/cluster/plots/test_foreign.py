"""`pvrect` on the trees that SciPy and seaborn draw."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import seaborn as sns
from scipy.cluster import hierarchy

import pyscaleboot as sb

pytestmark = pytest.mark.filterwarnings("error::pyscaleboot.PyscalebootWarning")


def boxed(ax, leaves, upright):
    """The leaves within each box. SciPy and seaborn put them at 5, 15, 25 and so on."""
    spans = [
        box.get_bbox().intervalx if upright else box.get_bbox().intervaly for box in ax.patches
    ]
    return {frozenset(x for i, x in enumerate(leaves) if a < 5 + 10 * i < b) for a, b in spans}


def picked(tree, **rule):
    return set(map(frozenset, sb.pvpick(tree, **rule).clusters))


def state(ax):
    return ax.get_xlim(), ax.get_ylim(), list(ax.collections), ax.get_position().bounds


@pytest.mark.parametrize("orientation", ["top", "bottom", "left", "right"])
@pytest.mark.parametrize("naming", ["names", "numbers", "none", "other"])
def test_boxes_and_numbers_follow_scipys_tree(tree, orientation, naming):
    labels = {"names": tree.labels, "other": [f"sample {x}" for x in tree.labels]}.get(naming)
    ax, upright = plt.subplots()[1], orientation in ("top", "bottom")
    style = {"labels": labels, "no_labels": naming == "none", "count_sort": "descending"}
    drawn = hierarchy.dendrogram(tree.linkage, orientation=orientation, ax=ax, **style)
    leaves, before = [tree.labels[leaf] for leaf in drawn["leaves"]], state(ax)
    assert drawn["leaves"] != tree.hclust.order.tolist()

    assert sb.pvrect(tree, 0.5, max_only=False, print_pv="au") is ax
    assert state(ax) == before
    assert boxed(ax, leaves, upright) == picked(tree, alpha=0.5, max_only=False)
    middles = {
        d[1]: (i[1] + i[2]) / 2 for i, d in zip(drawn["icoord"], drawn["dcoord"], strict=True)
    }
    assert len(ax.texts) == len(leaves) - 2
    for text in ax.texts:
        edge = int(text.get_gid().removeprefix("au-"))
        place, height = text.get_position()[:: 1 if upright else -1]
        assert (height, place) == (tree.hclust.height[edge - 1], middles[height])
        assert int(text.get_text().rstrip("?")) == round(100 * tree.edges["au"][edge])


@pytest.mark.slow
@pytest.mark.parametrize("side", ["col", "row"])
@pytest.mark.parametrize("own_linkage", [True, False])
def test_a_clustermap(tree, table, side, own_linkage):
    data = table if side == "col" else table.T
    how = {f"{side}_linkage": tree.linkage} if own_linkage else {"metric": "correlation"}
    grid = sns.clustermap(data if own_linkage else data.iloc[::-1, ::-1], figsize=(5, 5), **how)
    ax = getattr(grid, f"ax_{side}_dendrogram")
    before = state(ax)
    assert sb.pvrect(tree, ax=grid if own_linkage else ax, print_pv=True) is ax
    assert state(ax) == before
    leaves = grid.data2d.columns if side == "col" else grid.data2d.index
    assert boxed(ax, leaves, side == "col") == picked(tree)
    assert {f"au-{edge}" for edge in sb.pvpick(tree).edges} <= {t.get_gid() for t in ax.texts}


def test_names_tell_apart_merges_of_one_height():
    data = (np.random.default_rng(0).random((40, 4)) < 0.5).repeat(2, axis=1)
    tree = sb.pvclust(data, "complete", "binary", nboot=20, rng=1)
    turned = tree.linkage[:, [1, 0, 2, 3]]
    ax = plt.subplots()[1]
    leaves = hierarchy.dendrogram(turned, labels=tree.labels, ax=ax)["ivl"]
    sb.pvrect(tree, ax=ax, print_pv="bp")
    for text in ax.texts:
        members = tree.to_frame()["members"][int(text.get_gid().removeprefix("bp-"))]
        places = [5 + 10 * leaves.index(member) for member in members]
        assert min(places) < text.get_position()[0] < max(places)


def test_a_second_call_adds_marks_and_keeps_the_users_legend(tree):
    ax = plt.subplots()[1]
    hierarchy.dendrogram(tree.linkage, ax=ax)
    legend = ax.legend(ax.collections[:1], ["mine"])
    sb.pvrect(tree, style="lines", print_pv="bp")
    sb.pvrect(tree, print_pv="au")
    assert {text.get_gid()[:2] for text in ax.texts} == {"au"}
    assert len(ax.patches) == len(sb.pvpick(tree))
    assert ax.get_legend() is legend and len(ax.artists) == 1


@pytest.mark.parametrize("kind", ["other tree", "truncated", "wrong names"])
def test_another_tree_is_refused_and_left_as_it_is(tree, table, kind):
    ax = plt.subplots()[1]
    linkage = hierarchy.linkage(table.T, "single") if kind == "other tree" else tree.linkage
    labels = sorted(tree.labels) if kind == "wrong names" else tree.labels
    cut = {"truncate_mode": "lastp", "p": 4} if kind == "truncated" else {}
    hierarchy.dendrogram(linkage, labels=labels, ax=ax, **cut)
    before = state(ax)
    with pytest.raises(sb.InputError, match=r"Draw it whole from tree\.linkage"):
        sb.pvrect(tree, ax=ax)
    assert state(ax) == before and not ax.patches

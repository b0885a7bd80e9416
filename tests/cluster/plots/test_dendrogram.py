"""What the dendrogram draws, and that it can be read."""

import itertools
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.legend import Legend
from matplotlib.transforms import Bbox

import pyscaleboot as sb
from tests.drawn import assert_readable, drawn_texts

both_ways = pytest.mark.parametrize("orientation", ["left", "top"])
pytestmark = pytest.mark.filterwarnings("error::pyscaleboot.PyscalebootWarning")


def paired(p, nboot=20):
    rng = np.random.default_rng(p)
    data = rng.normal(size=(40, p // 2)).repeat(2, axis=1)
    data += rng.normal(size=(40, p)) * np.linspace(0.01, 2, p)
    frame = pd.DataFrame(data, columns=[f"{i}-97_Adeno" for i in range(p)])
    return sb.pvclust(frame, nboot=nboot, rng=1)


@pytest.fixture(scope="module")
def crowd():
    return paired(74)


def upright(ax):
    return ax.spines["left"].get_visible()


def name_texts(ax):
    hanging = [text for text in ax.texts if text.get_gid() == "leaf"]
    return hanging or (ax.get_xticklabels() if upright(ax) else ax.get_yticklabels())


def names(ax):
    return [text.get_text() for text in name_texts(ax)]


def numbers(ax, column):
    found = (text for text in ax.texts if text.get_gid().startswith(f"{column}-"))
    return {int(text.get_gid().split("-")[1]): text for text in found}


def drawn(ax, gid):
    return [artist for artist in ax.get_children() if artist.get_gid() == gid]


def key(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def boxed_labels(ax):
    spans = [
        box.get_bbox().intervalx if upright(ax) else box.get_bbox().intervaly for box in ax.patches
    ]
    return sorted(sorted(n for i, n in enumerate(names(ax)) if a < i < b) for a, b in spans)


def in_order(tree):
    return [tree.labels[leaf] for leaf in tree.hclust.order]


@pytest.mark.slow
@pytest.mark.parametrize("p", [10, 200])
def test_by_default_every_number_is_there_and_touches_no_branch(p):
    ax = paired(p, 5).plot()
    assert_readable(ax)
    texts = [t for column in ("au", "bp", "si") for t in numbers(ax, column).values()]
    texts += name_texts(ax)
    assert len(texts) == 3 * (p - 2) + p
    assert min(text.get_fontsize() for text in texts) >= 5.5
    boxes = [text.get_window_extent() for text in texts]
    for fork in drawn(ax, "tree")[0].get_segments():
        for ends in itertools.pairwise(ax.transData.transform(fork)):
            assert Bbox(np.sort(ends, axis=0)).count_overlaps(boxes) == 0


@both_ways
def test_each_edge_shows_its_own_numbers(tree, orientation):
    ax = tree.plot(print_pv="bp", print_num=True, orientation=orientation)
    assert [text.get_text() for text in numbers(ax, "edge").values()] == list("123456")
    for edge, text in numbers(ax, "bp").items():
        assert text.get_position()[upright(ax)] == tree.hclust.height[edge - 1]
        assert int(text.get_text()) == round(100 * tree.edges["bp"][edge])
    assert names(ax) == in_order(tree)


def test_the_upright_tree_is_laid_out_as_in_r(tree):
    ax = tree.plot(orientation="top", print_num=True)
    assert_readable(ax)
    assert ax.get_title() == "Cluster dendrogram with p-values (%)"
    assert ax.get_xlabel() == "Distance: correlation"
    assert drawn(ax, "caption")[0].get_text() == "Cluster method: average"
    assert key(ax) == ["AU %", "BP %", "edge", "AU ≥ 0.95"]
    forks = drawn(ax, "tree")[0].get_segments()
    x, y = ax.transData.transform(forks[5][1:3].mean(axis=0))
    au, bp, edge = (numbers(ax, name)[6].get_window_extent() for name in ("au", "bp", "edge"))
    assert au.x1 < x < bp.x0
    assert edge.y1 < y < min(au.y0, bp.y0)
    assert forks[0][1, 1] - forks[0][0, 1] == pytest.approx(0.1 * np.ptp(tree.hclust.height))


@both_ways
@pytest.mark.parametrize("hang", [-1, 0, 0.3])
def test_hang(tree, orientation, hang):
    ax = tree.plot(orientation=orientation, hang=hang)
    assert_readable(ax)
    heights = tree.hclust.height
    end = drawn(ax, "tree")[0].get_segments()[0][0, int(upright(ax))]
    assert end == pytest.approx(0 if hang < 0 else heights[0] - hang * np.ptp(heights))


@both_ways
def test_sizes_colours_and_captions(tree, orientation):
    style = {"cex": 0.5, "cex_pv": 1, "col_pv": {"au": 4, "bp": "gray40"}, "figsize": (5, 4)}
    ax = tree.plot(orientation=orientation, main="$M", xlab="X_", sub="S", **style)
    assert ax.figure.get_size_inches().tolist() == [5, 4]
    assert {text.get_fontsize() for text in name_texts(ax)} == {4.5}
    assert {text.get_fontsize() for text in numbers(ax, "au").values()} == {9}
    assert [to_hex(numbers(ax, pv)[1].get_color()) for pv in ("au", "bp")] == ["#2297e6", "#666666"]
    assert ax.get_title() == "$M"
    words = f"{ax.get_xlabel()} {drawn(ax, 'caption')[0].get_text()}".split()
    assert words[-2:] == ["X_", "S"]
    assert_readable(ax)


def test_three_colours_are_those_of_au_bp_and_edges(tree):
    ax = tree.plot(col_pv=[1, "red", 8], print_num=True)
    inks = [to_hex(numbers(ax, name)[1].get_color()) for name in ("au", "bp", "edge", "si")]
    assert inks == ["#000000", "#ff0000", "#9e9e9e", "#0072b2"]


def test_labels_rename_the_leaves_of_one_figure(tree):
    letters = [label[0] for label in tree.labels]
    for labels in (letters, pd.Series(letters), pd.Series(letters, tree.labels)[::-1], max):
        assert names(tree.plot(labels=labels)) == [label[0] for label in in_order(tree)]
    assert set(names(tree.plot(labels={"a1": "new"}))) == {"new", *tree.labels[1:]}
    assert names(tree.plot(labels=False)) == []


@both_ways
def test_awkward_and_long_labels_stay_on_a_narrow_page(tree, orientation):
    labels = [
        "<b>",
        "a_b & 5%",
        "two\nlines",
        "start" + "-" * 200 + "end",
        "$x^$",
        "_a",
        "\\f",
        "é",
    ]
    ax = tree.plot(labels=labels, groups=labels, orientation=orientation, figsize=(3.4, 4))
    assert_readable(ax)
    (long,) = set(names(ax)) - {*labels, "two lines"}
    assert long.startswith("start") and long.endswith("end") and "…" in long


@pytest.mark.slow
@both_ways
@pytest.mark.parametrize("own_axes", [False, True])
@pytest.mark.parametrize("size", [(6, 4), (3.4, 4)])
def test_a_crowded_figure_keeps_every_name_and_the_strongest_numbers(
    crowd, orientation, own_axes, size
):
    where = {"ax": plt.subplots(figsize=size)[1]} if own_axes else {"figsize": size}
    ax = crowd.plot(orientation=orientation, **where)
    assert_readable(ax)
    assert names(ax) == in_order(crowd)
    assert min(text.get_fontsize() for text in name_texts(ax)) >= 3.4
    shown, au = set(numbers(ax, "au")), crowd.edges["au"].iloc[:-1]
    assert set(sb.pvpick(crowd).edges) <= shown
    note = " ".join(ax.get_legend().get_title().get_text().split()).split(";")[0]
    if "≥" in note:
        assert shown == set(au.index[au >= float(note.split()[-1])])
    else:
        assert shown == set(sb.pvpick(crowd).edges if "marked" in note else au.index)


def test_a_later_tight_layout_keeps_the_names_on_the_page(crowd):
    ax = crowd.plot(plt.subplots(figsize=(5, 4))[1], orientation="top")
    ax.figure.tight_layout()
    assert_readable(ax)


@pytest.mark.shared
@both_ways
def test_lung_on_six_by_four_inches(shared_data, orientation):
    lung = sb.pvclust(pd.read_csv(shared_data / "lung.csv", index_col=0), nboot=50, rng=1)
    ax = lung.plot(orientation=orientation, figsize=(6, 4))
    assert_readable(ax)
    assert names(ax) == in_order(lung)
    assert min(text.get_fontsize() for text in name_texts(ax)) >= 4


@pytest.mark.slow
def test_names_go_last_and_with_a_warning(crowd):
    with pytest.warns(sb.PyscalebootWarning, match="74 leaves are too many.*taller axes"):
        ax = crowd.plot(figsize=(4, 1.5))
    assert not names(ax)
    assert_readable(ax)
    with pytest.warns(sb.PyscalebootWarning, match="overlap at this cex"):
        crowd.plot(figsize=(6, 4), cex=1)


@both_ways
def test_unsettled_edges_have_a_question_mark(tree, orientation):
    alpha = float(tree.edges["au"][tree.edges["se.au"].idxmax()])
    ax = tree.plot(alpha=alpha, orientation=orientation)
    marked = [edge for edge, text in numbers(ax, "au").items() if text.get_text().endswith("?")]
    assert marked == list(tree.unsettled(alpha)) != []
    assert "? = unsettled" in ax.get_legend().get_title().get_text()


@both_ways
def test_tied_heights_get_one_box_per_picked_cluster(orientation):
    data = (np.random.default_rng(0).random((40, 3)) < 0.5).repeat(2, axis=1)
    tree = sb.pvclust(data, "complete", "binary", nboot=50, rng=1)
    assert tree.hclust.height[:3].tolist() == [0, 0, 0]
    ax = tree.plot(orientation=orientation)
    assert boxed_labels(ax) == [["1", "2"], ["3", "4"], ["5", "6"]]
    assert sb.pvrect(tree, border=2) is ax
    assert boxed_labels(ax) == [["1", "2"], ["3", "4"], ["5", "6"]]
    assert {to_hex(box.get_edgecolor()) for box in ax.patches} == {"#df536b"}
    assert_readable(ax)


@both_ways
@pytest.mark.parametrize(("p", "linkage"), [(3, "average"), (12, "centroid")])
def test_tiny_and_inverted_trees(orientation, p, linkage):
    tree = sb.pvclust(np.random.default_rng(1).normal(size=(30, p)), linkage, nboot=10, rng=1)
    ax = tree.plot(orientation=orientation)
    assert_readable(ax)
    corners = ax.transData.transform(np.vstack(drawn(ax, "tree")[0].get_segments()))
    assert ax.bbox.padded(1).count_contains(corners) == len(corners)


def test_pvrect_follows_pvpick_and_finds_its_own_figure(tree):
    other = plt.subplots()[1]
    ax = sb.pvrect(tree, 0.6, "bp", max_only=False)
    assert ax is not other
    picked = sb.pvpick(tree, 0.6, "bp", max_only=False).clusters
    assert boxed_labels(ax) == sorted(map(sorted, picked))
    before = len(ax.collections)
    sb.pvrect(tree, style="lines", ax=ax)
    forks = [len(lines.get_segments()) for lines in ax.collections[before:]]
    assert forks == [len(members) - 1 for members in sb.pvpick(tree).clusters]
    assert key(ax) == ["AU %", "BP %", "SI %", "BP ≥ 0.6", "AU ≥ 0.95"]
    assert key(pickle.loads(pickle.dumps(ax))) == key(ax)


@both_ways
def test_the_heat_map_lines_up_with_the_leaves(tree, table, orientation):
    few = table.iloc[:12]
    ax = tree.plot(heatmap=few[few.columns[::-1]], orientation=orientation, groups=max, main="M")
    scores = ((few - few.mean()) / few.std())[names(ax)]
    np.testing.assert_allclose(ax.images[0].get_array(), scores if upright(ax) else scores.T)
    assert_readable(ax)
    with pytest.raises(sb.InputError, match="with 8 columns; got 80"):
        tree.plot(heatmap=table.T)


@both_ways
def test_the_figure_says_and_replays_the_preparation_and_names_the_unit(orientation):
    counts = pd.DataFrame(np.random.default_rng(1).poisson(20, (120, 6))).add_prefix("s")
    options = {"transform": "log2", "top": 80, "resample_by": np.arange(120) // 3}
    tree = sb.pvclust(counts, "average", "euclidean", nboot=20, rng=1, **options)
    ax = tree.plot(heatmap=counts, orientation=orientation)
    logged = np.log2(1 + counts)
    kept = logged.loc[logged.var(axis=1).nlargest(80).index.sort_values(), names(ax)]
    np.testing.assert_allclose(ax.images[0].get_array(), kept if upright(ax) else kept.T)
    said = " ".join(" ".join(text.get_text() for text in drawn_texts(ax.figure)).split())
    assert "Distance: euclidean, on log2(1 + x), top 80" in said
    assert f"Resampled: {len(set(kept.index // 3))} groups" in said
    assert said.count("log2(1 + x)") == 2  # the colour bar has it too
    assert_readable(ax)
    with pytest.raises(sb.InputError, match="heatmap must be the table as pvclust got it"):
        tree.plot(heatmap=kept)


@both_ways
def test_groups_colour_strips_and_names_and_have_legends(tree, orientation):
    sheet = pd.DataFrame([(x, x[0], int(x[1])) for x in tree.labels], columns=["id", "kind", "n"])
    inks = {"a": "#000080", "b": "#800000", "c": "#006400"}
    ax = tree.plot(groups=sheet[::-1], col_groups=inks, orientation=orientation)
    sb.pvrect(tree, 0.9)
    assert_readable(ax)
    expected = [inks[name[0]] for name in names(ax)]
    kinds, replicates = drawn(ax, "strip")
    assert [to_hex(ink) for ink in kinds.get_facecolors()] == expected
    assert [to_hex(text.get_color()) for text in name_texts(ax)] == expected
    centres = [path.vertices[:4, 1 - upright(ax)].mean() for path in replicates.get_paths()]
    assert centres == list(range(8))
    legends = {
        box.get_title().get_text(): [text.get_text() for text in box.get_texts()]
        for box in ax.findobj(Legend)
        if box is not ax.get_legend()
    }
    assert legends == {"kind": ["a", "b", "c"], "n": ["1", "2", "3"]}


@pytest.mark.slow
def test_groups_may_be_sets_of_leaves_or_measurements(tree, crowd):
    assert len(drawn(tree.plot(groups={"x": ["a1", "a2"]}), "strip")[0].get_paths()) == 2
    ax = crowd.plot(groups=np.linspace(0, 100, 74))
    assert "20 to 40" in [text.get_text() for box in ax.findobj(Legend) for text in box.get_texts()]
    with pytest.warns(sb.PyscalebootWarning, match="does not list 'a1'"):
        tree.plot(groups=pd.Series("x", tree.labels[1:]))


@both_ways
def test_picked_clusters_can_be_coloured_or_collapsed(tree, table, orientation):
    picks = sb.pvpick(tree)
    ax = tree.plot(color_branches=True, orientation=orientation)
    inks = pd.Series([to_hex(ink) for ink in drawn(ax, "tree")[0].get_colors()], range(1, 8))
    assert [(inks == inks[e]).sum() for e in picks.edges] == [len(c) - 1 for c in picks.clusters]

    ax = tree.plot(collapse=True, orientation=orientation, heatmap=table, groups=max)
    assert_readable(ax)
    firsts = {min(c, key=in_order(tree).index): len(c) - 1 for c in picks.clusters}
    assert {f"{first} and {rest} more" for first, rest in firsts.items()} <= set(names(ax))
    assert len(names(ax)) == 8 - sum(firsts.values())
    assert len(drawn(ax, "collapsed")) == len(picks)
    assert set(picks.edges) <= set(numbers(ax, "au"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"orientation": "up"}, "orientation must be one of 'left', 'top'"),
        ({"figsize": (800, 600)}, "figsize must be .* in inches"),
        ({"cex": 0}, "cex must be a positive"),
        ({"hang": "low"}, "hang must"),
        ({"print_pv": "p"}, "print_pv must"),
        ({"col_pv": [1, 2]}, "col_pv must be a mapping"),
        ({"col_pv": {"au": "reddish"}}, "col_pv must be a colour"),
        ({"labels": ["a"]}, "each of the 8 leaves"),
        ({"labels": {"z": "a"}}, "labels must be indexed by the leaves"),
        ({"groups": "tissue"}, "each of the 8 leaves"),
        ({"groups": pd.Series(["x"] * 8, list("stuvwxyz"))}, "indexed by the leaves, such as 'a1'"),
        ({"groups": {"x": ["a1"], "y": ["a1"]}}, "lists 'a1' more than once"),
        ({"groups": {"x": ["z"]}}, "'z', which are not leaves"),
        ({"groups": max, "col_groups": {"z": 2}}, "col_groups must be a mapping from 'a'"),
        ({"collapse": True, "alpha": None}, "need alpha"),
    ],
)
def test_bad_arguments_are_named_before_a_figure_is_made(tree, arguments, message):
    with pytest.raises(sb.InputError, match=message):
        tree.plot(**arguments)
    assert not plt.get_fignums()

"""Reports in a real browser: with a pointer, on a laptop, on a phone and on paper."""

import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import pyscaleboot as sb

pytestmark = pytest.mark.chromium

MARKUP = "</script><img src=x onerror=\"document.title='run'\">"
PHONE = (360, 740)
DATA = Path(__file__).parents[2] / "vignettes" / "data"


@pytest.fixture(scope="module")
def named(tree):
    return tree.rename({"a1": MARKUP, "b1": "Zürich &amp;"})


@pytest.fixture(scope="module")
def clustering(named):
    return sb.report(named)


@pytest.fixture(scope="module")
def beetles():
    sites, trees = sb.read_sitelh(DATA / "beetles.sitelh"), sb.read_trees(DATA / "beetles.nwk")
    return sb.sbphylo(sb.relltest(sites, 1000, trees=trees, rng=1))


@pytest.fixture(scope="module")
def tree_test(beetles):
    return sb.report(beetles)


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def boxes(page):
    return sorted(int(text[1:]) for text in texts(page, ".boxes text"))


def point_at(page, selector, corner=False):
    """Move the pointer, which then meets whatever lies on top."""
    target = page.locator(selector).first
    target.scroll_into_view_if_needed()
    place = target.bounding_box()
    x, y = (4, place["height"] - 3) if corner else (place["width"] / 2, place["height"] / 2)
    page.mouse.move(place["x"] + x, place["y"] + y, steps=3)


def is_in_view(page, locator):
    place, screen = locator.bounding_box(), page.viewport_size
    across = place["x"] >= 0 and place["x"] + place["width"] <= screen["width"]
    return across and 0 <= place["y"] <= screen["height"] - min(place["height"], 50)


def saved(page, button):
    with page.expect_download() as download:
        page.get_by_text(button).first.click()
    return Path(download.value.path()).read_text("utf-8")


def test_the_first_screen_has_one_sentence_and_the_tree(clustering, browse):
    page = browse(clustering)
    assert page.locator(".lead").inner_text().count(". ") == 0
    assert page.locator(".drawing svg").bounding_box()["y"] < 200
    assert is_in_view(page, page.locator(".findings li").first)
    assert "--" not in page.locator(".opening").inner_text()


def test_branches_boxes_and_leaves_answer_the_pointer(named, clustering, browse):
    page, members = browse(clustering), named.to_frame()["members"]
    edge = sb.pvpick(named).edges[0]
    leaf = named.hclust.order.tolist().index(named.labels.index(members[edge][0]))
    targets = {
        f'.edge[data-edge="{edge}"] text': False,
        f'.box[data-edge="{edge}"] rect': True,
        f".leaf:nth-child({leaf + 1}) text": False,
    }
    for selector, corner in targets.items():
        point_at(page, selector, corner)
        assert set(texts(page, ".member text")) == set(members[edge]), selector
        card = page.locator(".card").inner_text()
        assert all(text in card for text in (f"Edge {edge}:", *members[edge], "AU", "BP", "SI"))
        page.mouse.move(0, 0)
        assert texts(page, ".member") == []
    point_at(page, next(iter(targets)))
    page.mouse.down()
    page.mouse.up()
    page.mouse.move(0, 0)
    assert set(texts(page, ".member text")) == set(members[edge])
    assert page.title() != "run" and page.locator(".explorer img, .card img").count() == 0


def test_the_boxes_are_those_of_pvpick_at_any_threshold(named, clustering, browse):
    page = browse(clustering)
    assert boxes(page) == list(sb.pvpick(named).edges)
    for pv in ("au", "bp", "si"):
        page.select_option(".pv", pv)
        for alpha in (0, 0.3, 0.6, 0.8, 0.99, 1):
            page.fill(".threshold", str(alpha))
            assert boxes(page) == list(sb.pvpick(named, alpha, pv).edges)
    doubtful = named.edges["au"].sub(0.8).abs().idxmin()
    near = round(float(named.edges["au"][doubtful]), 2)
    page.select_option(".pv", "au")
    page.fill(".threshold", str(near))
    assert texts(page, f'.edge[data-edge="{doubtful}"] text') == [f"{100 * near:.0f}?"]


def test_names_and_edges_are_found_and_linked(named, clustering, browse):
    page, edge = browse(clustering), sb.pvpick(named).edges[-1]
    members = set(named.to_frame()["members"][edge])
    page.fill(".search", " B")
    assert sorted(texts(page, ".match text")) == ["b2", "b3"]
    page.fill(".search", "(.*")
    assert texts(page, ".found") == ["0 matches"]
    page.fill(".search", f"edge {edge}")
    assert set(texts(page, ".member text")) == members
    page.fill(".search", "")
    page.locator(".findings").get_by_role("link", name=f"Edge {edge}").click()
    assert set(texts(page, ".member text")) == members


def test_buttons_save_the_figure_the_table_and_the_newick(named, clustering, browse):
    page = browse(clustering)
    figure = ElementTree.fromstring(saved(page, "Save figure"))
    assert set(named.labels) <= set(figure.itertext())
    assert saved(page, "Save Newick").strip() == named.to_newick().strip()
    assert saved(page, "Save table").count("\n") == 1 + len(sb.pvpick(named, max_only=False))


def test_without_scripts_the_tree_is_whole(named, clustering, browse):
    page = browse(clustering, java_script_enabled=False)
    assert page.locator(".controls").is_hidden()
    assert boxes(page) == list(sb.pvpick(named).edges)
    assert texts(page, ".leaf text") == [named.labels[leaf] for leaf in named.hclust.order]
    assert sum(f"AU {named.edges['au'].min():.4f}" in tip for tip in texts(page, "title")) == 1


def test_a_thousand_leaves(browse):
    rng = np.random.default_rng(1)
    values = np.repeat(rng.normal(size=(30, 50)), 20, axis=1) + rng.normal(0, 0.5, (30, 1000))
    table = pd.DataFrame(values).add_prefix("gene").add_suffix(".")
    tree = sb.pvclust(table, nboot=10, r=[0.6, 1, 1.4], rng=1, n_jobs=1)
    page = browse(sb.report(tree))
    page.fill(".threshold", "0.5")
    assert boxes(page) == list(sb.pvpick(tree, 0.5).edges)
    page.fill(".search", tree.labels[tree.hclust.order[-1]])
    assert is_in_view(page, page.locator(".match"))


def test_a_phone_shows_au_and_the_verdict_beside_each_name(beetles, tree_test, browse):
    page = browse(tree_test, PHONE, is_mobile=True)
    row = page.locator("tbody.in tr").first
    row.scroll_into_view_if_needed()
    cells = row.locator("th, td").all()[:3]
    best = beetles.tree_frame().iloc[0]
    starts = [cell.inner_text().split()[0] for cell in cells]
    assert starts == [best["name"], f"{best['au']:.4f}", "kept"]
    assert all(is_in_view(page, cell) for cell in cells)
    lines = "range => (range.selectNodeContents(cell), range.getClientRects().length)"
    assert cells[0].evaluate(f"cell => ({lines})(document.createRange())") == 1
    rejected = page.locator("tbody.out").count()
    assert rejected >= (~beetles.to_frame()["in_set"]).sum() > 0


@pytest.mark.parametrize("size", [(1280, 720), PHONE])
def test_no_kind_of_result_is_wider_than_the_screen(size, every_result, browse):
    page = browse(sb.report(every_result, title="Every_result_" + "x" * 80), size)
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") == size[0]
    assert page.evaluate("[...document.images].every(one => one.naturalWidth && one.width > 250)")


def test_dark_mode_follows_the_reader(clustering, browse):
    def paper(scheme):
        page = browse(clustering, color_scheme=scheme)
        return page.evaluate("getComputedStyle(document.body).backgroundColor")

    assert (paper("light"), paper("dark")) == ("rgb(255, 255, 255)", "rgb(20, 20, 20)")


@pytest.mark.pdftotext
@pytest.mark.parametrize("scripts", [True, False])
def test_paper_has_every_column_and_whole_names(scripts, beetles, tree_test, browse, tmp_path):
    browse(tree_test, java_script_enabled=scripts).pdf(path=tmp_path / "page.pdf", format="A4")
    text = subprocess.check_output(["pdftotext", "-layout", tmp_path / "page.pdf", "-"], text=True)
    assert all(column in text for column in ("beta1", "hypothesis", "status", "Figure 4."))
    assert beetles.treename[0].partition(",")[0] in text
    assert "Save" not in text

"""What both kinds of result write as Newick, other programs read back."""

import io
import subprocess

import newick
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import pyscaleboot as sb
from pyscaleboot.cli import main

NAMES = ["232-97_SCC", "fetal_lung", "Homo sapiens", "a(1):b", "it's"]
AS_APE = ["232-97_SCC", "fetal_lung", "Homo_sapiens", "a-1--b", "it-s"]


@pytest.fixture(scope="module", params=["clusters", "trees"])
def result(request):
    rng = np.random.default_rng(0)
    if request.param == "clusters":
        return sb.pvclust(pd.DataFrame(rng.normal(size=(40, 5)), columns=NAMES), nboot=50, rng=1)
    a, b, c, d, e = ("'{}'".format(name.replace("'", "''")) for name in NAMES)
    trees = [f"(({a},{b}),{c},({d},{e}));", f"(({a},{c}),{d},({b},{e}));"]
    sites = rng.normal([0, -0.02], 0.2, (200, 2)) - 1 - rng.gamma(3, size=(200, 1))
    return sb.relltest(sites, 500, trees=trees, rng=1)


def support_of(result):
    if isinstance(result, sb.PvClust):
        return result.edges[["au", "bp"]].to_numpy()[:-1]
    edges = result.to_frame().filter(regex="^e", axis=0)
    return edges.loc[edges["stat"] < 0, ["au", "bp"]].to_numpy()  # those of the best tree


def assert_same_support(read, result, **tolerance):
    np.testing.assert_allclose(sorted(read), sorted(support_of(result).tolist()), **tolerance)


def test_exact_names_and_percent_come_back_through_scikit_bio(result):
    skbio = pytest.importorskip("skbio")
    tree = skbio.TreeNode.read(io.StringIO(result.to_newick(["au", "bp"], percent=True, digits=1)))
    assert sorted(tip.name for tip in tree.tips()) == sorted(NAMES)
    read = [[float(x) / 100 for x in node.name.split("/")] for node in tree.non_tips()]
    assert_same_support(read, result, atol=0.00051)


def test_comments_come_back_as_properties(result):
    (root,) = newick.loads(result.to_newick(["au", "bp"], comments=True, names="ape"))
    assert sorted(root.get_leaf_names()) == sorted(AS_APE)
    found = [node.properties for node in root.walk() if node.properties]
    assert_same_support([[float(x["au"]), float(x["bp"])] for x in found], result, atol=0.000051)


@pytest.mark.ape
def test_ape_reads_the_names_as_it_would_write_them(result, tmp_path):
    (tmp_path / "ours.nwk").write_text(result.to_newick(names="ape"), "utf-8")
    (tmp_path / "names.txt").write_text("\n".join([*NAMES[:3], ""]), "utf-8")
    code = """library(ape); tree <- rtree(3); tree$tip.label <- readLines("names.txt")
        ours <- read.tree("ours.nwk")$tip.label
        stopifnot(read.tree(text = write.tree(tree))$tip.label %in% ours); writeLines(ours)"""
    read = subprocess.check_output(["Rscript", "-e", code], cwd=tmp_path, text=True)
    assert sorted(read.split()) == sorted(AS_APE)


def test_the_command_takes_the_same_options(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 5)), columns=NAMES)
    sb.save(tree := sb.pvclust(table, nboot=50, rng=1), "tree.psb")
    flags = "--newick x.nwk --newick-names ape --newick-percent --newick-digits 1 --newick-comments"
    assert CliRunner().invoke(main, ["cluster", "tree.psb", *flags.split()]).exit_code == 0
    expected = tree.to_newick(names="ape", percent=True, digits=1, comments=True)
    assert (tmp_path / "x.nwk").read_text("utf-8").strip() == expected

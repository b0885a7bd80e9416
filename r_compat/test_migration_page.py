"""What docs/migration.md says is so."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyscaleboot as sb

ROOT = Path(__file__).resolve().parents[1]
PAGE = (ROOT / "docs" / "migration.md").read_text(encoding="utf-8")
ROWS = [line.split("|")[1:-1] for line in PAGE.splitlines() if line.startswith("|")]
# getNamespaceExports() of scaleboot 1.0-1 and pvclust 2.2-0
EXPORTS = (
    "countw.assmax countw.shtest countw.shtestass plot.scaleboot plot.scalebootv read.ass read.cnt "
    "read.mt relltest sbaic sbconf sbfit sblegend sbmodelnames sboptions sbphylo sbplotbeta "
    "sbpsi.generic sbpsi.poly sbpsi.sing sbpsi.sphe sbpval sbpvclust scaleboot "
    "msfit msplot parPvclust pvclust pvpick pvrect seplot"
)


@pytest.mark.parametrize("export", EXPORTS.split())
def test_every_export_has_a_row(export):
    assert any(f"`{export}(" in r for r, *_ in ROWS)


def test_no_cell_is_empty_and_every_python_name_exists():
    assert all(cell.strip() for row in ROWS for cell in row)
    assert set(re.findall(r"\bsb\.(\w+)", PAGE)) <= set(sb.__all__)


@pytest.fixture(scope="module")
def tree():
    return sb.read_r(ROOT / "r_compat" / "answers" / "scripts" / "runs.rds", "serial")


def in_r(code, folder):
    done = subprocess.run(["Rscript", "-"], input=code, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.r
def test_the_script_and_its_twin_give_identical_counts(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "vignettes" / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    script, twin = (re.search(f"```{x}\n(.*?)```", PAGE, re.S)[1] for x in ("r", "python"))
    in_r(script + 'save.image("all.RData")', tmp_path)
    theirs, ours = sb.read_r("all.RData"), {}
    exec(twin, ours)
    for name in ("tree", "ward", "own"):
        assert_array_equal(ours[name].counts.hits, theirs[name].counts.hits)
        assert_allclose(ours[name].edges, theirs[name].edges, atol=1e-9)
        assert len(np.unique(ours[name].counts.hits)) > 20  # which agreeing by chance would not be
    assert list(ours["picks"].edges) == list(theirs["picks"]["edges"])
    assert [*map(set, ours["picks"].clusters)] == [*map(set, theirs["picks"]["clusters"])]


def test_each_way_to_edge_2_leads_there(tree):
    section = PAGE.partition("| For edge 2")[2].partition("\n\n")[0]
    rows = [row.split("|")[2:4] for row in section.splitlines()[2:]]
    assert len(rows) == 5
    for row in rows:
        ways = [eval(code, {"x": tree, "sb": sb}) for code in re.findall("`(.*?)`", "".join(row))]
        numbers = [getattr(way, "hits", getattr(way, "p", way)) for way in ways]
        numbers = [way.counts.hits if isinstance(way, sb.Fit) else way for way in numbers]
        numbers = [way["au"] if hasattr(way, "keys") else np.ravel(way) for way in numbers]
        assert all(np.array_equal(way, numbers[0]) for way in numbers), row


@pytest.mark.ape
def test_our_branches_are_twice_as_long_as_apes(tree, tmp_path):
    (tmp_path / "ours.nwk").write_text(tree.to_newick())
    sb.write_r(tree, tmp_path / "tree.rds")
    code = """library(ape); ours <- read.tree("ours.nwk")
        apes <- as.phylo(readRDS("tree.rds")$hclust)
        stopifnot(!isTRUE(all.equal(ours, apes)))
        ours$edge.length <- ours$edge.length / 2
        stopifnot(isTRUE(all.equal(ours, apes, tolerance = 1e-9)))"""
    in_r(code, tmp_path)

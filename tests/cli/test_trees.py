import io
import re
import subprocess
import sys

import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import pyscaleboot as sb
from pyscaleboot.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:.*fits poorly")


def trees(*arguments, **options):
    arguments = ["trees", *map(str, arguments), "--nb", "300", "--seed", "1"]
    return CliRunner().invoke(main, arguments, **options)


def test_options_reach_the_library(vignette_data, beetles):
    done = trees(
        *(vignette_data / "beetles.sitelh", "--partitions", "900,600", "--sa", "1/4,1/2,1,2,4"),
        *("--models", "poly.2,poly.3", "--k", 3, "--level", 0.8, "--format", "csv"),
    )
    printed = pd.read_csv(io.StringIO(done.stdout), index_col=0)
    design = {"partitions": [900, 600], "models": ["poly.2", "poly.3"], "k": 3, "level": 0.8}
    frame = sb.relltest(beetles, 300, [0.25, 0.5, 1, 2, 4], rng=1, **design).to_frame()
    assert_allclose(printed[["au", "se.kh", "beta1"]], frame[["au", "se.kh", "beta1"]])
    assert list(printed.index) == list(frame.index)


def test_one_run_writes_tables_tree_plot_and_result(vignette_data, tmp_path):
    done = trees(
        *(vignette_data / "beetles.sitelh", "--trees", vignette_data / "beetles.nwk"),
        *("--newick", tmp_path / "best.nwk", "--support", "au", "--support", "si"),
        *("--plot", tmp_path / "map.png", "--plot-kind", "beta", "--save", tmp_path / "run"),
        *("--table", "edges", "--format", "latex"),
    )
    assert (
        done.exit_code == 0 and "toprule" in done.stdout and "Tree4, Tree10, Tree6" in done.stdout
    )
    best = sb.load(tmp_path / "run").edge_frame().loc["E1"]
    assert f"costata){best.au:.4f}/{best.si:.4f}," in (tmp_path / "best.nwk").read_text()
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


def test_standard_input_and_several_files(fixtures):
    piped = trees("-", input=(fixtures / "iqtree.sitelh").read_bytes())
    assert piped.stdout == trees(fixtures / "iqtree.sitelh").stdout
    assert "'Tree1', 'Tree5'" in piped.stdout
    joined = trees(*sorted(fixtures.glob("*_phyml_lk.txt")))
    assert joined.exit_code == 0 and "tree2" in joined.stdout
    assert trees(fixtures / "tree*_phyml_lk.txt").stdout == joined.stdout  # as Windows passes it


@pytest.mark.shared
def test_a_matrix_in_an_r_workspace(shared_data):
    workspace = shared_data / "scaleboot-1.0-1" / "mam15.RData"
    assert "-21724.60" in trees(workspace, "--object", "mam15.mt", "--format", "markdown").stdout
    assert "pyscaleboot report" in trees(workspace, "--object", "mam15.relltest").stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("iqtree-categories.sitelh", "-wsl"),
        ("iqtree.sitelh --newick-percent", "give that too"),
        ("iqtree.sitelh --resample-by file", "needs --concatenate"),
        ("iqtree.sitelh --resample-by partition --block-length 3", "one of them"),
        ("iqtree.sitelh --plot-kind genes", "--partitions"),
        ("tree*_phyml_lk.none", "no file matches"),
        ("iqtree-one.sitelh", "2 trees"),
        ("iqtree.sitelh --ass beetles.ass", "is for 15 trees"),
        ("iqtree.sitelh --ass beetles.ass --trees small.nwk", "one of them"),
        ("iqtree.sitelh --newick -", "--trees"),
        ("iqtree.sitelh --partitions 30,30", "add up to 60"),
        ("iqtree.sitelh --partitions absent.txt", "cannot read absent.txt"),
    ],
)
def test_bad_input_exits_2_with_one_message(fixtures, monkeypatch, arguments, message):
    monkeypatch.chdir(fixtures)
    done = trees(*arguments.split())
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr and done.stderr.count("\n") == 1


@pytest.mark.slow
def test_reading_and_results_need_no_compiler(fixtures):
    code = (
        "import sys, pyscaleboot as sb; sb.read_cnt(sys.argv[1]); sb.read_sitelh(sys.argv[2]);"
        "sb.sbphylo; print({'numba', 'matplotlib'} & set(sys.modules))"
    )
    files = [fixtures / "beetles.cnt", fixtures / "small.mt"]
    assert subprocess.check_output([sys.executable, "-c", code, *files], text=True) == "set()\n"


def test_the_best_tree_is_drawn_and_cc_is_added(vignette_data, tmp_path):
    done = trees(
        *(vignette_data / "beetles.sitelh", "--trees", vignette_data / "beetles.nwk", "--cc"),
        *("--plot", tmp_path / "tree.svg", "--outgroup", "outgroup", "--support", "si"),
        *("--figsize", "4x3", "--format", "csv"),
    )
    assert done.exit_code == 0 and "cc" in done.stdout.partition("\n")[0].split(",")
    drawing = (tmp_path / "tree.svg").read_text()
    assert "borealis" in drawing and 'width="288pt"' in drawing


@pytest.mark.slow
def test_settling_and_the_page(vignette_data, tmp_path):
    done = trees(
        *(vignette_data / "beetles.sitelh", "--consel", "--settle", "0.9", "--max-nb", 600),
        *("--save", tmp_path / "run.psb", "--report", tmp_path / "run.html"),
    )
    assert done.stdout.startswith("The most likely tree is Tree4.")
    assert sb.load(tmp_path / "run.psb").counts.runs[0].settle == 0.9
    assert "15 trees by 1,500 sites" in (tmp_path / "run.html").read_text()


@pytest.mark.filterwarnings("ignore::pyscaleboot.PyscalebootWarning")
@pytest.mark.parametrize(
    ("flags", "rows"),
    [("--block-length 50", 50), (f"--resample-by partition --partitions {'30,' * 49}30", 30)],
)
def test_blocks_and_partitions_are_drawn_whole(vignette_data, beetles, flags, rows):
    done = trees(vignette_data / "beetles.sitelh", *flags.split(), "--format", "csv")
    sums = beetles.groupby(beetles.index // rows).sum()
    expected = sb.relltest(sums, 300, rng=1).to_frame()
    assert_allclose(pd.read_csv(io.StringIO(done.stdout))[["bp", "kh"]], expected[["bp", "kh"]])


def test_the_newick_flags_reach_the_file(vignette_data, tmp_path):
    trees(
        *(vignette_data / "beetles.sitelh", "--trees", vignette_data / "beetles.nwk"),
        *("--newick", tmp_path / "best.nwk", "--support", "au", "--support", "bp"),
        *("--newick-percent", "--newick-digits", 1, "--newick-comments"),
    )
    assert re.search(r"costata\)\[&au=\d+\.\d,bp=\d+\.\d\]", (tmp_path / "best.nwk").read_text())

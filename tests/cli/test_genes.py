"""`pyscaleboot trees` with --each and --concatenate."""

import io
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

import pyscaleboot as sb
from pyscaleboot.cli import main
from pyscaleboot.genes import text
from pyscaleboot.phylo.text import table_titles

pytestmark = pytest.mark.filterwarnings("ignore::pyscaleboot.PyscalebootWarning")


@pytest.fixture(autouse=True)
def folder(vignette_data, tmp_path, monkeypatch):
    (tmp_path / "genes").mkdir()
    for name in ("gene01", "gene02", "gene17"):
        shutil.copy(vignette_data / "genes" / f"{name}.sitelh", tmp_path / "genes")
    shutil.copy(vignette_data / "genes.nwk", tmp_path)
    monkeypatch.chdir(tmp_path)


def trees(arguments, **options):
    return CliRunner().invoke(
        main, f"trees --nb 200 --seed 1 --consel {arguments}".split(), **options
    )


def test_a_folder_a_list_and_paths_give_one_table():
    paths = sorted(map(str, Path("genes").iterdir()))
    Path("list.txt").write_text("\n".join(paths))
    done = trees("genes --each --format csv")
    assert done.exit_code == 0 and "Read 3 genes in the folder genes" in done.stderr
    assert done.stdout == sb.export(sb.relltest_each(paths, 200, consel=True, rng=1), "csv")
    for given in (" ".join(paths), "list.txt", "-"):
        assert trees(f"{given} --each --format csv", input="\n".join(paths)).stdout == done.stdout
    alone = trees(f"{paths[0]} --format csv").stdout.splitlines()
    assert done.stdout.startswith(f"gene,tree,{alone[0].partition(',')[2]},")
    assert f"\ngene01,{alone[1]}," in done.stdout


def test_bad_files_get_rows_and_the_status_tells():
    Path("genes/gene03.sitelh").write_text("3 900\nTree1 -1.5")
    done = trees("genes absent.sitelh --each -o out.csv --plot p.svg --report r.html --save s.psb")
    assert done.exit_code == 3 and "gene03.sitelh is truncated" in done.stderr
    notes = pd.read_csv("out.csv").groupby("gene", sort=False)["note"].first().fillna("")
    assert [bool(note) for note in notes] == [False, False, True, False, True]
    assert "absent" in CliRunner().invoke(main, ["report", "s.psb"]).stdout
    assert list(sb.load("s.psb").failed) == ["gene03", "absent"]
    assert "Only Tree2 kept" in Path("p.svg").read_text() and "absent" in Path("r.html").read_text()


def test_text_opens_with_the_findings_and_the_summary():
    out = trees("genes --each --trees genes.nwk").stdout
    assert out.startswith("3 genes were tested") and out.index("Summary") < out.index("\ngene17")
    assert max(map(len, out.splitlines())) <= 100


def test_catpv_has_a_block_for_each_file_in_order():
    files = ["genes/gene17.sitelh", "absent.sitelh", "genes/gene01.sitelh"]
    out = trees(f"{' '.join(files)} --each --format catpv").stdout
    assert re.findall("# reading (.*)", out) == [file[:-6] + "pv" for file in files]
    assert all(trees(f"{file} --format catpv").stdout[:-1] in out for file in files[::2])


@pytest.mark.parametrize(
    "options", ["--format markdown", "--format csv", "--trees genes.nwk --format json"]
)
def test_concatenation_is_the_one_long_file(options):
    files = sorted(Path("genes").iterdir())
    rows = [[line.split() for line in file.read_text().splitlines()[1:]] for file in files]
    sizes = [len(gene[0]) - 1 for gene in rows]
    lines = [
        " ".join([f"Tree{t + 1}", *(v for gene in rows for v in gene[t][1:])]) for t in range(3)
    ]
    Path("long.sitelh").write_text("\n".join([f"3 {sum(sizes)}", *lines, ""]))
    assert trees(f"genes --concatenate {options}").stdout == trees(f"long.sitelh {options}").stdout
    within = trees(f"genes --concatenate --within-files {options}")
    parts = ",".join(map(str, sizes))
    assert (within.exit_code, within.stdout) == (
        0,
        trees(f"long.sitelh --partitions {parts} {options}").stdout,
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("genes", "add --each"),
        ("genes/gene01.sitelh genes/gene17.sitelh", "--concatenate"),
        ("genes --each --concatenate", "do not go together"),
        ("genes --each --trees genes.nwk --newick b.nwk", "do not go together"),
        ("genes --each --block-length 3", "do not go together"),
        ("genes --each-partition --concatenate", "do not go together"),
        ("genes --concatenate --within-files --resample-by file", "one of them"),
        ("genes --concatenate --compare Tree9", "'Tree3'"),
        ("genes --concatenate --compare Tree1 --plot-kind beta", "--plot-kind genes"),
        ("genes --within-files", "needs --concatenate"),
        ("genes --each -o genes/gene02.sitelh --format csv", "would overwrite"),
        ("genes --each --table nosuch", "Summary of the genes"),
        ("genes --each --table all -o o.csv", "one table"),
        ("genes --each --compare Tree1,Tree9", "'Tree3'"),
        ("genes --each -k 0", "k must"),
        ("genes --concatenate --table edges", "Full results"),
        ("genes --concatenate --table edges --format catpv", "--trees or --ass"),
        (
            "genes --concatenate --trees genes.nwk --outgroup cat",
            "--outgroup must be among the taxa",
        ),
        ("genes --concatenate --trees genes.nwk --newick b.nwk --support cc", "needs --cc"),
        ("genes --concatenate --plot-kind tree", "--trees"),
    ],
)
def test_options_are_checked_before_resampling(arguments, message):
    done = trees(f"{arguments} --checkpoint progress")
    assert (done.exit_code, done.stdout) == (2, "") and message in done.stderr
    assert not Path("progress").exists()


@pytest.mark.parametrize(
    ("arguments", "titles"),
    [
        ("--each", text.TITLES),
        ("--concatenate", table_titles(False)),
        ("--concatenate --trees genes.nwk", table_titles(True)),
    ],
)
def test_the_titles_that_are_checked_early_are_the_tables_titles(arguments, titles):
    out = trees(f"genes {arguments} --table all --format markdown").stdout
    assert tuple(re.findall(r"(?m)^\*\*(.*)\*\*$", out)) == titles


@pytest.mark.dask
def test_on_a_dask_cluster():
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1, threads_per_worker=2, processes=False, dashboard_address=None
    ) as cluster:
        done = trees(f"genes --each --format csv --dask {cluster.scheduler_address}")
        assert cluster.workers[0].state.executed_count > 1
    assert (done.exit_code, done.stdout) == (0, trees("genes --each --format csv").stdout)


@pytest.mark.iqtree
def test_the_vignettes_command_makes_its_files(vignette_data):
    shutil.copy(vignette_data / "genes" / "gene17.phy", ".")
    run = "iqtree2 -s gene17.phy -m HKY+G -z genes.nwk -n 0 -wsl -seed 1 -quiet -pre gene17"
    subprocess.run(run.split(), check=True)
    fresh, kept = (
        pd.read_csv(io.StringIO(trees(f"{f} --format csv").stdout))
        for f in ("gene17.sitelh", "genes/gene17.sitelh")
    )
    assert fresh["logL"].tolist() == pytest.approx(kept["logL"].tolist(), abs=0.5)


def test_a_saved_batch_gives_consels_layout_later():
    first = trees("genes --each --format catpv --save genes.psb").stdout
    later = CliRunner().invoke(main, ["report", "genes.psb", "--format", "catpv"])
    assert later.stdout == first and first.count("# reading") == 3


def test_the_level_follows_settle_unless_it_is_given():
    settling = "genes/gene17.sitelh --settle 0.9 --max-nb 200"
    assert "At the 90% level" in trees(settling).stdout
    assert "At the 95% level" in trees(f"{settling} --level 0.95").stdout


@pytest.mark.slow
def test_a_page_has_the_verdicts_and_the_minor_columns():
    trees("genes --concatenate --trees genes.nwk --cc --report page.html")
    page = Path("page.html").read_text("utf-8")
    assert all(f">{name}<" in page for name in ("verdict", "clade", "cc", "wkh"))


def test_a_list_without_a_flag_names_both():
    Path("list.txt").write_text("genes/gene01.sitelh\ngenes/gene02.sitelh\n")
    done = trees("list.txt")
    assert done.exit_code == 2 and re.search("lists other.*--each.*--concatenate", done.stderr)


def test_files_are_drawn_whole():
    done = trees("genes --concatenate --resample-by file --format csv")
    totals = sb.concatenate_sitelh("genes").groupby("gene").sum().to_numpy()
    expected = sb.relltest(totals, 200, consel=True, rng=1).to_frame()
    assert pd.read_csv(io.StringIO(done.stdout))["bp"].tolist() == expected["bp"].tolist()


@pytest.mark.parametrize("flag", ["--each", "--concatenate"])
def test_the_findings_name_the_gene_that_decides_the_total(flag):
    out = " ".join(trees(f"genes {flag}").stdout.split())
    assert "Tree2 has the best log-likelihood" in out
    assert "Without the one gene 'gene17', Tree1 would be the best." in out


@pytest.mark.parametrize("name", ["RAxML_perSiteLLs.{}", "sites.{}"])
def test_catpv_headings_keep_an_ending_that_names_the_gene(name):
    files = [shutil.copy("genes/gene01.sitelh", name.format(gene)) for gene in ("cox1", "rag")]
    out = trees(f"{' '.join(files)} --each --format catpv").stdout
    assert re.findall("# reading (.*)", out) == [f"{file}.pv" for file in files]


def test_catpv_input_has_each_tree_on_a_line_of_its_own():
    lines = trees("genes --each --format catpv-input").stdout.splitlines()
    assert [line.split()[2] for start in (4, 11, 18) for line in lines[start : start + 3]] == [
        *"123123123"
    ]

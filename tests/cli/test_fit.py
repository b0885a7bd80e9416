import io
import subprocess
import sys

import pandas as pd
import pytest
from click.testing import CliRunner

import pyscaleboot as sb
from pyscaleboot.cli import main
from pyscaleboot.fitting.example import tree_seven

PAPER = ["--no-penalty", "--k", "1,2,3,4", "--select", "sing.3"]
PAPER_PVALUES = [0.0148513, 0.101876, 0.142387, 0.171631]


def run(*arguments):
    return CliRunner().invoke(main, ["fit", *map(str, arguments)], catch_exceptions=False)


def table(*arguments):
    done = run(*arguments, "--format", "csv")
    assert done.exit_code == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout))


@pytest.fixture
def counts_file(tmp_path):
    tree_seven().to_frame().to_csv(path := tmp_path / "counts.csv")
    return path


def test_counts_proportions_and_r_files_give_the_papers_pvalues(counts_file, tmp_path):
    counts = tree_seven()
    proportions = pd.DataFrame({"r": 1 / counts.sa, "nb": counts.nb, "bp": counts.bp[0]})
    proportions.to_csv(tmp_path / "bp.csv", index=False)
    sb.write_r(sb.sbfit(counts), tmp_path / "fit.rds")
    sb.save(counts, tmp_path / "saved")
    for name in (counts_file.name, "bp.csv", "fit.rds", "saved"):
        found = table(tmp_path / name, *PAPER).filter(regex=r"^k\.").iloc[0]
        assert list(found) == pytest.approx(PAPER_PVALUES, rel=1e-5)


def test_stored_keeps_the_fit_of_the_file(tmp_path):
    sb.save(sb.sbfit(tree_seven(), penalty=False), path := tmp_path / "fit")
    stored, refitted = (table(path, "--select", "sing.3", *more) for more in (["--stored"], []))
    assert stored["k.3"][0] == pytest.approx(PAPER_PVALUES[2], rel=1e-5)
    assert refitted["k.3"][0] != pytest.approx(PAPER_PVALUES[2], rel=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--models", "poly.x"], "unknown model"),
        (["--k", "0"], "k must be"),
        (["--select", "poly.9"], "select must be"),
        (["--name", "tree-8"], "no hypothesis is named"),
        (["--type", "fiducial"], "type must be"),
        (["--stored"], "needs a fit"),
    ],
)
def test_bad_options_exit_2_with_one_message(counts_file, arguments, message):
    done = run(counts_file, *arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr and len(done.stderr.splitlines()) == 1


@pytest.mark.slow
def test_a_cold_fit_loads_nothing_heavy(counts_file):
    command = [sys.executable, "-X", "importtime", "-m", "pyscaleboot", "fit", counts_file]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "tree-7" in done.stdout
    assert not loaded & {"numba", "matplotlib", "statsmodels", "rdata", "scipy.stats", "jinja2"}


@pytest.mark.shared
def test_every_cluster_of_an_r_workspace_is_printed(shared_data):
    done = run(shared_data / "scaleboot-1.0-1" / "lung73.RData", "--object", "lung73.pvclust")
    first_words = [line.split()[0] for line in done.stdout.splitlines() if line.strip()]
    assert [word for word in first_words if word.isdigit()] == [str(i) for i in range(1, 73)]


@pytest.mark.shared
def test_consel_counts_are_recognised(shared_data):
    path = shared_data / "consel" / "mam15.cnt"
    assert list(table(path)["name"].astype(str)) == list(sb.read_cnt(path).names)

"""What all commands share: errors, warnings, output files, pipes and signals."""

import gc
import gzip
import html
import json
import os
import re
import signal
import subprocess
import sys
from types import SimpleNamespace

import click
import pytest
from click.testing import CliRunner

import pyscaleboot as sb
from pyscaleboot.cli import main
from pyscaleboot.cli.spelling import in_flags
from pyscaleboot.reporting import formats

# Greek lies outside ASCII and Windows's Western code page, yet Matplotlib's own font has it.
COUNTS = "name,sa,nb,hits\nαβ,0.25,1000,20\nαβ,0.5,1000,80\nαβ,1,1000,160\nαβ,2,1000,240\n"
COMMAND = [sys.executable, "-m", "pyscaleboot"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "x.csv").write_text(COUNTS, "utf-8")
    return tmp_path


def run(line, **options):
    return CliRunner().invoke(main, line.split(), **options)


def complaints(done):
    text = done.stderr if isinstance(done.stderr, str) else done.stderr.decode()
    return [line for line in text.splitlines() if not line.startswith("Read x.csv: ")]


def test_version_and_help():
    assert run("--version").stdout == f"pyscaleboot {sb.__version__}\n"
    assert "Did you mean 'trees'" in run("tree").stderr
    for name in ("demo", "fit", "conf", "cluster", "trees", "check", "report"):
        assert f"\n  {name} " in run("--help").stdout
        assert run(f"{name} -h").stdout.startswith(f"Usage: pyscaleboot {name} ")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit absent.csv", "cannot read absent.csv"),
        ("fit .", "is a folder"),
        ("fit x.csv --sep ;", "x.csv"),
        ("fit x.csv --object a", "--object picks from an .RData file"),
        ("fit x.csv -o no/out.csv", "there is no folder no"),
        ("fit x.csv -o .", "it is a folder"),
        ("fit x.csv -o ./x.csv", "--output would overwrite ./x.csv, an input"),
        ("fit x.csv -o a --save a", "--save would overwrite a, the file of --output"),
        ("fit x.csv -o a.xlsx", "cannot be written as .xlsx"),
        ("fit x.csv --plot a.txt", "--plot must end in"),
        ("fit x.csv --table nothing", "The tables are 1: "),
        ("fit x.csv --table all --format csv", "holds one table"),
        ("cluster x.csv --seed 1 --r-seed 1", "not both"),
        ("cluster x.csv --r-rounding", "needs --r-seed"),
        ("cluster x.csv --r-workers 2", "--r-workers needs --r-seed"),
        ("fit x.csv --report a.pdf", "end its name in .html"),
        ("fit x.csv --report x.csv", "--report would overwrite x.csv"),
        ("report x.csv", "neither a saved result nor an R file"),
    ],
)
def test_bad_input_exits_2_with_one_line(line, message, folder):
    done = run(line)
    assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert done.stderr.startswith("Error: ")
    assert message in done.stderr
    assert [file.read_text("utf-8") for file in folder.iterdir()] == [COUNTS]


def test_warnings_are_plain_lines_on_stderr():
    done = run("fit - --format json", input=COUNTS.replace("αβ", "café").encode("cp1252"))
    assert json.loads(done.stdout)[0]["name"] == "café"
    assert done.stderr.startswith("Warning: standard input is not UTF-8")
    assert [line.split()[0] for line in done.stderr.splitlines()] == ["Warning:", "Read"]


@pytest.mark.parametrize(
    ("suffix", "format"),
    [("csv", "csv"), ("JSON", "json"), ("md", "markdown"), ("tex", "latex"), ("out", "text")],
)
def test_the_suffix_gives_the_format(suffix, format, folder):
    assert run(f"fit x.csv -o y.{suffix}").stdout == ""
    assert (folder / f"y.{suffix}").read_text("utf-8") == run(f"fit x.csv --format {format}").stdout


@pytest.mark.parametrize("name", ["y.psb", "y.rds", "y.RData"])
def test_what_is_saved_opens_in_the_next_command(name, folder):
    first = run(f"fit x.csv --save {name}")
    assert run("fit -", input=(folder / name).read_bytes()).stdout == first.stdout != ""


def test_a_chosen_table_and_a_plot(folder):
    assert run("fit x.csv --table counts -o y.csv --plot y.png").exit_code == 0
    assert sb.read_counts("y.csv").hits.tolist() == [[20, 80, 160, 240]]
    assert (folder / "y.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_plain_fit_from_a_pipe_is_light_and_ignores_the_locale():
    heavy = "numba matplotlib statsmodels rdata rpy2 jinja2 joblib openpyxl"
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "fit", "-"],
        input=gzip.compress(COUNTS.encode()),
        capture_output=True,
        env=os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.decode().splitlines()}
    assert done.stdout.decode() == run("fit x.csv").stdout
    assert "pandas" in loaded
    assert loaded & {*heavy.split(), "scipy.stats", "scipy.optimize"} == set()


@posix
def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "fit", "x.csv"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, complaints(done)) == (141, [])


@pytest.mark.slow
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_standard_output():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, "fit", "x.csv"], stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 2
    assert complaints(done) == ["Error: standard output: No space left on device"]


@pytest.mark.slow
@posix
@pytest.mark.parametrize("option", ["--output", "--save"])
def test_an_existing_file_survives_a_write_that_runs_out_of_room(option, folder):
    (folder / "y").write_text("old")
    code = (
        "import resource; from pyscaleboot.cli import main\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (50, 50)); main()"
    )
    command = [sys.executable, "-B", "-c", code, "fit", "x.csv", option, "y"]
    done = subprocess.run(command, capture_output=True)
    assert done.returncode == 2
    assert complaints(done)[0].startswith("Error: y: File too large")
    assert done.stdout.decode() == run("fit x.csv").stdout
    assert sorted(os.listdir()) == ["x.csv", "y"]
    assert (folder / "y").read_text() == "old"


def test_ctrl_c_in_the_middle_of_a_write(folder, monkeypatch):
    (folder / "y").write_text("old")
    monkeypatch.setattr(os, "fsync", lambda _: signal.default_int_handler(signal.SIGINT, None))
    done = run("fit x.csv -o y")
    assert (done.exit_code, complaints(done)) == (130, ["Interrupted."])
    assert sorted(os.listdir()) == ["x.csv", "y"]
    assert (folder / "y").read_text() == "old"


def test_running_out_of_memory(monkeypatch):
    monkeypatch.setattr(formats, "render", lambda *_: bytearray(2**62))
    done = run("fit x.csv")
    assert (done.exit_code, complaints(done)) == (2, ["Error: the machine ran out of memory"])


@posix
@pytest.mark.parametrize("name", ["soft", "hard", "~/x.csv", "sub/../x.csv"])
@pytest.mark.parametrize("option", ["-o", "--save", "--report"])
def test_no_other_name_of_an_input_is_overwritten(name, option, folder, monkeypatch):
    monkeypatch.setenv("HOME", str(folder))
    os.mkdir("sub")
    os.symlink("x.csv", "soft")
    os.link("x.csv", "hard")
    done = run(f"fit x.csv {option} {name}")
    assert done.exit_code == 2
    assert f"would overwrite {name}, an input" in done.stderr
    assert (folder / "x.csv").read_text("utf-8") == COUNTS


@pytest.mark.slow
@posix
@pytest.mark.parametrize("name", ["-", "/dev/stdin"])
def test_a_file_on_standard_input_is_an_input(name, folder):
    with open("x.csv") as file:
        done = subprocess.run(
            [*COMMAND, "fit", name, "-o", "x.csv"], stdin=file, capture_output=True
        )
    assert (done.returncode, complaints(done)) == (
        2,
        ["Error: --output would overwrite x.csv, an input"],
    )
    assert (folder / "x.csv").read_text("utf-8") == COUNTS


def test_a_tilde_in_an_output_is_the_home_folder(folder, monkeypatch):
    (home := folder / "home").mkdir()
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(home))
    assert run("fit x.csv -o ~/y.csv --save ~/y.psb").exit_code == 0
    assert sorted(os.listdir(home)) == ["y.csv", "y.psb"]


@pytest.fixture
def run_on_windows(monkeypatch, capsys):
    """Click expands patterns only there, and only in the arguments of the process."""

    def run_on_windows(*arguments):
        monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
        monkeypatch.setattr(sys, "argv", ["pyscaleboot", *arguments])
        monkeypatch.setattr(gc, "set_threshold", lambda _: None)
        main(standalone_mode=False)
        return capsys.readouterr()

    return run_on_windows


def test_a_pattern_for_columns_is_not_matched_with_files(run_on_windows, table, folder):
    table.rename(columns=lambda name: name.replace("1", ".bam")).to_csv("counts.csv", index=False)
    for name in ("a.bam", "b.bam", "other.bam"):
        (folder / name).touch()
    said = run_on_windows("cluster", "count?.csv", "--columns", "*.bam", "--nboot", "20")
    assert "3 columns" in said.err


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_every_output_is_tried_and_each_failure_is_named(folder):
    for name in ("full.psb", "full.csv"):
        os.symlink("/dev/full", name)
    done = run("fit x.csv --save full.psb -o full.csv --plot y.png --report y.html")
    (error,) = complaints(done)
    assert done.exit_code == 2
    assert "full.psb: No space" in error and "full.csv: No space" in error
    assert done.stdout == run("fit x.csv --format csv").stdout
    assert (folder / "y.png").exists() and (folder / "y.html").exists()


@pytest.mark.parametrize("saved", ["y.psb", "y.rds"])
def test_what_was_read_is_said_once_and_repeated_in_the_report(saved, folder):
    first = run(f"fit x.csv --save {saved} --report a.html")
    second = run(f"fit {saved} --report b.html")
    assert "1 hypothesis, from 4,000 replicates at 4 scales" in second.stderr
    for done, page in ((first, "a.html"), (second, "b.html")):
        (line,) = done.stderr.splitlines()
        assert line.startswith("Read ")
        assert line in html.unescape(re.sub("<[^>]*>", "", (folder / page).read_text("utf-8")))


@pytest.mark.parametrize(
    ("message", "spelled"),
    [
        ("Pass cluster='rows'.", "Pass --cluster rows."),
        ('Use method_dist="bray", or header=False', "Use --method-dist bray, or --no-header"),
        ("fewer workers (n_jobs) and store=False", "fewer workers (--jobs) and no --store"),
        ("Raise max_nb, or set standardize=True", "Raise --max-nb, or set --standardize"),
        ("the cluster of 'n_jobs' in max_nb.csv", "the cluster of 'n_jobs' in max_nb.csv"),
        ("Give --header (header=True)", "Give --header (header=True)"),
        ("tie_tolerance=0 is not of this command", "tie_tolerance=0 is not of this command"),
    ],
)
def test_messages_name_flags(message, spelled):
    assert in_flags(message, main.get_command(None, "cluster")) == spelled

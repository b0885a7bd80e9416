"""`pyscaleboot cluster`."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import pyscaleboot as sb
from pyscaleboot.cli import main

RUN = "table.csv --nboot 300 --seed 1"


@pytest.fixture(autouse=True)
def folder(table, tree, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table.to_csv("table.csv", index=False)
    sb.save(tree, "tree.sb")
    rows = "".join(f"{name},{name.upper()},kind {name[0]}\n" for name in table)
    Path("sheet.csv").write_text(f"sample,label,kind\n{rows}")


def run(line):
    return CliRunner().invoke(main, ["cluster", *line.split()])


def frame(line):
    done = run(f"{line} --format csv")
    assert done.exit_code == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout), index_col=0)


def test_the_table_is_the_librarys(tree):
    np.testing.assert_allclose(frame(RUN)[list(tree.edges)], tree.edges, atol=1e-12)
    assert run(RUN).stdout.replace("≥", ">=").strip() == repr(tree).strip()


def test_the_settings_reach_pvclust(table):
    table.T.to_csv("turned.csv")
    got = frame(
        "turned.csv --cluster rows --standardize-rows --method-dist manhattan --method-hclust "
        "ward.D2 --r 1/2,1,2 --nboot 50 --r-seed 3"
    )
    options = {"standardize": True, "r": [0.5, 1, 2], "nboot": 50, "rng": sb.RSeed(3)}
    expected = sb.pvclust(table, "ward.D2", "manhattan", **options).edges
    np.testing.assert_allclose(got[list(expected)], expected, atol=1e-12)


def test_cuts_picks_sets_and_corrections(tree):
    assert frame("tree.sb --cut 3")["members"].tolist() == ["a1, a2, a3", "b1, b2, b3", "c1, c2"]
    assert (
        tuple(frame("tree.sb --pick --alpha 0.5 --pv bp").index) == sb.pvpick(tree, 0.5, "bp").edges
    )
    assert frame(f"{RUN} --set odd=b1,b2")["au"].item() == pytest.approx(
        tree.support()["au"].item()
    )
    assert "au.adj" in frame("tree.sb --adjust fdr_bh")
    expected = sb.sbpvclust(tree, k=2).edges["au"]
    np.testing.assert_allclose(frame("tree.sb --sbpvclust -k 2")["au"], expected)


@pytest.mark.slow
def test_files_are_written_and_rs_is_read_back(tree, tmp_path):
    done = run(f"{RUN} --newick t.nwk --support si --plot t.png --heatmap --save t.rds")
    assert done.exit_code == 0, done.stderr
    assert (tmp_path / "t.nwk").read_text().strip() == tree.to_newick("si")
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")
    assert run("t.rds").stdout == done.stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("table.csv --cut 9", "at most the number of leaves"),
        ("table.csv --cut 2 --pick", "only one of"),
        ("table.csv --set a1,a2", "--set must be"),
        ("table.csv --set x=a1,zz", "no leaf is named 'zz'"),
        ("table.csv --alpha 95", "not a percentage"),
        ("table.csv --adjust fdr", "adjust must be one of"),
        ("table.csv --method-dist pearsons", "method_dist must be one of"),
        ("table.csv --nboot 0", "--nboot must be"),
        ("table.csv --jobs 0", "--jobs: n_jobs must be"),
        ("table.csv --heatmap", "part of --plot"),
        ("table.csv -k 2", "needs --sbpvclust"),
        ("tree.sb --seed 1", "finished analysis"),
        ("tree.sb --drop a1", "--drop applies to a text table"),
        ("table.csv --sbpvclust --k 500", "--k must be"),
        ("table.csv --table nosuch", "The tables are 1: "),
        ("table.csv --table all -o o.csv", "holds one table"),
        ("table.csv --cut 2 --cut-height 1", "only one of"),
        ("table.csv --r 1.4:0.7:0.1", "is not a range"),
        ("table.csv --settle 95", "between 0 and 1"),
        ("table.csv --orientation top", "--orientation is part of --plot"),
        ("table.csv --plot t.png --figsize 6", "such as 6x4"),
        ("table.csv --plot t.png --cex 0", "above 0"),
        ("table.csv --plot t.png --print-pv au,kh", "--print-pv must"),
        ("table.csv --groups kind", "columns of --labels"),
        ("table.csv --labels sheet.csv --groups age", "no column 'age'"),
        ("table.csv --labels sheet.csv -o sheet.csv", "would overwrite sheet.csv"),
    ],
)
def test_bad_input_exits_2_with_one_message_before_any_resampling(line, message, monkeypatch):
    monkeypatch.setattr("pyscaleboot.cluster.run.resample", lambda *_: pytest.fail("resampled"))
    done = run(line)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr and done.stderr.count("Error") == 1


def test_it_says_what_it_read_and_takes_a_choice_of_columns():
    done = run(f"{RUN} --columns a1:c2 --drop c1 --format csv")
    (line,) = done.stderr.splitlines()
    assert "5 columns" in line and "80 rows" in line and "'c1'" in line
    assert done.stdout.endswith('"a1, b1, a2, b2, c2"\n')


@pytest.mark.slow
def test_a_range_rounds_as_rs_seq_and_rs_workers_reach_the_seed(table):
    run("table.csv --r 0.7:1.4:0.1 --nboot 20 --r-seed 1 --r-workers 2 --save t.psb")
    got = sb.load("t.psb")
    assert (got.r * 80).round().tolist() == [56, 63, 72, 80, 88, 96, 104, 112]  # as R draws them
    expected = sb.pvclust(table, nboot=20, r=sb.seq(0.7, 1.4, by=0.1), rng=sb.RSeed(1, workers=2))
    np.testing.assert_array_equal(got.counts.hits, expected.counts.hits)


@pytest.mark.parametrize(
    ("line", "level"),
    [
        ("--settle table.csv", 0.95),
        ("table.csv --alpha 0.8 --settle", 0.8),
        ("--settle 0.9 table.csv", 0.9),
    ],
)
def test_settling_and_the_findings_share_a_threshold(line, level):
    done = run(f"{line} --nboot 100 --max-nb 400 --seed 1 --save t.psb")
    assert f"AU ≥ {level}." in done.stdout.splitlines()[0]
    assert sb.load("t.psb").counts.runs[0].threshold == level


def test_a_cut_at_a_height(tree):
    height = tree.hclust.height[-3:-1].mean()
    pd.testing.assert_frame_equal(frame(f"tree.sb --cut-height {height}"), frame("tree.sb --cut 3"))


def test_a_late_error_keeps_the_run(monkeypatch):
    def refuse(*_, **__):
        raise sb.InputError("no fit")

    monkeypatch.setattr("pyscaleboot.cluster.support.sbpvclust", refuse)
    done = run(f"{RUN} --sbpvclust --save t.psb")
    assert (done.exit_code, done.stdout) == (2, run(RUN).stdout)
    assert "Error: no fit. The run is kept" in done.stderr
    assert Path("t.psb").exists()


@pytest.mark.parametrize("options", ["", "--sbpvclust --set odd=b1,b2", "--cut 3"])
def test_every_table_that_a_run_has_passes_the_early_check(options):
    line = f"table.csv --nboot 50 --seed 1 {options} --format json --table"
    titles = list(json.loads(run(f"{line} all").stdout))
    listed = run(f"{line} nosuch").stderr
    assert list(dict.fromkeys(re.split(r"(?:are|;) \d: ", listed.strip())[1:])) == titles


@pytest.mark.slow
def test_a_sample_sheet_renames_and_colours(tree):
    style = "--orientation top --figsize 6x4 --title Mine --print-pv au --color-branches"
    done = run(f"tree.sb --labels sheet.csv --set x=a1,a2,a3 --plot t.svg --report t.html {style}")
    assert done.exit_code == 0, done.stderr
    assert "A1, A2, A3" in done.stdout
    figure, page = Path("t.svg").read_text("utf-8"), Path("t.html").read_text("utf-8")
    assert 'width="432pt" height="288pt"' in figure and ">Mine<" in figure
    assert all(text in one for one in (figure, page) for text in (">B3<", "kind b"))
    assert "Read sheet.csv" in done.stderr and "Read sheet.csv" in page


@pytest.mark.parametrize("name", ["t.rds", "t.psb"])
def test_skipped_replicates_are_warned_of_once_in_a_finished_analysis(name, table):
    table.assign(c2=[1.0] + [0.0] * 79).to_csv("sparse.csv", index=False)
    first = run(f"sparse.csv --nboot 20 --seed 1 --save {name}")
    warnings = [[x for x in d.stderr.splitlines() if "skipped" in x] for d in (first, run(name))]
    assert len(warnings[0]) == len(warnings[1]) == 1
    assert warnings[0][0].removeprefix("Warning: ") in warnings[1][0]


@pytest.mark.slow
def test_a_workspace_gives_its_table_to_a_run_and_its_result_otherwise(table, tree):
    sb.write_r({"x": table, "result": tree}, "both.RData")
    assert run("both.RData").stderr.startswith("Read result in both.RData: a finished")
    done = run("both.RData --nboot 20 --drop c1,c2 --format csv")
    assert "Read x in both.RData" in done.stderr and "Left out: 'c1', 'c2'" in done.stderr
    assert done.stdout.endswith('"a1, b1, a2, b2, a3, b3"\n')


def test_rs_other_generator_has_a_flag(table):
    expected = sb.pvclust(table, nboot=20, rng=sb.RSeed(1, kind="L'Ecuyer-CMRG")).edges["bp"]
    np.testing.assert_allclose(frame("table.csv --nboot 20 --r-seed 1 --r-lecuyer")["bp"], expected)


def test_a_set_that_is_no_edge_can_be_unsettled(table):
    noise = pd.DataFrame(np.random.default_rng(3).normal(size=(30, 3)), columns=list("abc"))
    noise.to_csv("noise.csv", index=False)
    line = "noise.csv --nboot 200 --seed 1 --set x=a,b --set y=a,c --set z=b,c"
    outside = (sets := frame(line))[sets["edge"].isna()]
    name = outside["au"].idxmax()
    text = run(f"{line} --alpha {outside['au'][name]:.3f}").stdout
    assert re.search(rf"^{name} .* unsettled ", text, re.M)
    assert re.search(rf"^Sets? .*\b{name}\b.* unsettled: another seed", text, re.M)


@pytest.mark.parametrize("change", ["--sbpvclust", "--adjust fdr_bh"])
def test_settling_does_not_vouch_for_other_pvalues(change):
    text = " ".join(run(f"{RUN} --settle --max-nb 300 {change}").stdout.split())
    assert "Settling judged the AU p-values as they were before" in text
    assert "A higher --max-nb" not in text


def test_the_table_is_prepared_as_in_the_library(table):
    counts = np.rint(np.exp(table + 3)).assign(empty=0)
    counts.to_csv("counts.csv", index=False)
    got = frame("counts.csv --transform log-cpm --top 40 --drop-constant --nboot 50 --seed 1")
    steps = {"transform": "log-cpm", "top": 40, "drop_constant": True}
    expected = sb.pvclust(counts, nboot=50, rng=1, **steps).edges
    np.testing.assert_allclose(got[list(expected)], expected, atol=1e-12)


@pytest.mark.parametrize("flag", ["--resample-by subject", "--resample-by subjects.csv"])
def test_groups_come_from_a_column_or_a_file(table, flag):
    visits = table.set_axis([f"v{i}" for i in range(len(table))])
    subject = pd.Series(np.arange(len(table)) // 2, visits.index, name="subject")
    subject[::-1].rename_axis("visit").to_csv("subjects.csv")
    (visits if flag.endswith(".csv") else visits.join(subject)).to_csv("visits.csv")
    expected = frame("table.csv --block-length 2 --nboot 50 --seed 1")
    pd.testing.assert_frame_equal(frame(f"visits.csv {flag} --nboot 50 --seed 1"), expected)
    assert not expected.equals(frame("table.csv --nboot 50 --seed 1"))


@pytest.mark.parametrize(("flags", "options"), [("", {}), ("--cut 3", {"k": 3})])
def test_membership_is_written(tree, flags, options):
    assert run(f"tree.sb --membership members.csv {flags}").exit_code == 0
    written = pd.read_csv("members.csv", index_col="label", dtype={"cluster": "Int64"})["cluster"]
    assert written.to_dict() == tree.membership(**options).to_dict()

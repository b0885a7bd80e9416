import re
from pathlib import Path

import pytest
from click.testing import CliRunner

import pyscaleboot as sb
from pyscaleboot.cli import main
from pyscaleboot.reporting.citations import CITATIONS
from pyscaleboot.reporting.sections import compact


@pytest.fixture(scope="module")
def whole_page(every_result):
    return sb.report(every_result, title="Every result, under_a_title_" + "x" * 80)


def test_what_a_page_says(every_result, parse_html, tmp_path):
    test = every_result["RellTest"]
    page = sb.report(test, tmp_path / "page.html")
    assert (tmp_path / "page.html").read_text("utf-8") == page
    text = " ".join(parse_html(page).texts)
    first = test.to_frame().iloc[0]
    for expected in (
        f"{first['au']:.4f} ({first['se.au']:.4f})",
        *("aic", "weight", "pfit", "status", "Figure 1."),
        *("13 scales", "200 replicates", "seed 1 ", f"pyscaleboot {sb.__version__}", "NumPy"),
        *("Shimodaira (2002)", "Systematic Biology 51, 492–508"),
    ):
        assert expected in text


@pytest.mark.filterwarnings("ignore:.*fits poorly")
def test_warnings_and_bounds(parse_html):
    hits = [[0] * 5, [100, 500, 100, 500, 100]]
    summary = sb.sbfit(sb.Counts(hits, 1000, [0.25, 0.5, 1, 2, 4], ["never", "erratic"])).summary()
    texts = parse_html(page := sb.report(summary)).texts
    assert {"Warnings", *summary._describe().warnings, "<0.001"} <= set(texts)
    assert any("'erratic'" in text for text in summary._describe().warnings)
    assert page == sb.report(summary)


def test_a_page_needs_nothing_else(whole_page, every_result, parse_html):
    tags = parse_html(whole_page).tags
    assert sum(tag == "section" for tag, _ in tags) == len(every_result)
    assert not {"link", "iframe"} & {tag for tag, _ in tags}
    assert [found for tag, found in tags if tag == "script"] == [{}]
    targets = [value for _, found in tags for key, value in found.items() if key in ("src", "href")]
    assert targets
    assert all(target.startswith(("data:", "#")) for target in targets)
    assert "url(" not in whole_page


def test_counts_get_a_column_for_each_scale():
    table = compact(
        sb.Counts([[1, 2, 3], [4, 5, 6]], [10, 20, 30], [0.5, 1, 1], ["b", "a"])._table()
    )
    assert table.frame.loc["a"].tolist() == [4, 5, 6]
    assert "10; 20; 30" in table.notes[0]


def test_every_cited_key_has_its_reference():
    code = "".join(path.read_text("utf-8") for path in Path(sb.__path__[0]).rglob("*.py"))
    assert set(re.findall(r'"([a-z]{3,}(?:19|20)\d\d)"', code)) == set(CITATIONS)


@pytest.mark.parametrize(
    ("name", "origin"),
    [("x.psb", "saved in x.psb by pyscaleboot"), ("x.rds", "R&#39;s file x.rds")],
)
def test_the_command(name, origin, every_result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = every_result["Fit"][["a"]]
    (sb.save if name == "x.psb" else sb.write_r)(result, name)
    done = CliRunner().invoke(main, ["report", name, "-o", "page", "--title", "<Mine>"])
    assert (done.exit_code, done.stdout) == (0, "")
    assert done.stderr.startswith(f"Read {name}: a fit of bootstrap counts")
    page = Path("page").read_text("utf-8")
    assert origin in page
    assert "<h1>&lt;Mine&gt;</h1>" in page
    tables = CliRunner().invoke(main, ["report", name, "--format", "markdown"]).stdout
    assert tables == sb.export(result, "markdown", table="all")


def test_a_workspace_gives_all_its_results_or_one(every_result, tmp_path):
    fit, path = every_result["Fit"][["never"]], tmp_path / "x.RData"
    sb.write_r({"first": fit, "second": fit, "data": fit.counts.bp}, path)
    assert sb.report(path).count("<section") == 2
    assert sb.report(path, name="second").count("<section") == 1
    with pytest.raises(sb.InputError, match="no result to report on"):
        sb.report(path, name="data")
    with pytest.raises(sb.InputError, match="result must be"):
        sb.report(fit.to_frame())

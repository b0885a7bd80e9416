import csv
import io
import json
import string

import numpy as np
import pandas as pd
import pytest

import pyscaleboot as sb
from pyscaleboot.reporting.formats import FORMATS

FRAME = pd.DataFrame(
    {"au": [1 / 3, 1e-20], "se.au": [0.0012, 0], "stat": [-1.5, -np.inf], "note": ["a|b", None]},
    pd.Index(["t_1", "=1+1"], name="tree"),
)


def test_markdown():
    assert sb.export(FRAME, "markdown").splitlines()[:4] == [
        "| tree |              au |   stat | note |",
        "| :--- | --------------: | -----: | :--- |",
        r"| t\_1 | 0.3333 (0.0012) | -1.500 | a\|b |",
        "| =1+1 |         <0.0001 |   -inf | -    |",
    ]


def test_latex():
    lines = sb.export(FRAME, "latex").splitlines()
    assert lines[lines.index(r"\toprule") - 1 : lines.index(r"\bottomrule")] == [
        r"\begin{tabular}{lrrl}",
        r"\toprule",
        r"tree & au & stat & note \\",
        r"\midrule",
        r"t\_1 & 0.3333 (0.0012) & $-$1.500 & a$|$b \\",
        r"=1+1 & $<$0.0001 & $-\infty$ & -- \\",
    ]


def test_csv_and_json_keep_every_digit():
    assert sb.export(FRAME, "csv").splitlines() == [
        "tree,au,se.au,stat,note",
        "t_1,0.3333333333333333,0.0012,-1.5,a|b",
        "'=1+1,1e-20,0.0,-inf,",
    ]
    assert json.loads(sb.export(FRAME, "json"), parse_constant=pytest.fail) == [
        {"tree": "t_1", "au": 1 / 3, "se.au": 0.0012, "stat": -1.5, "note": "a|b"},
        {"tree": "=1+1", "au": 1e-20, "se.au": 0, "stat": "-Infinity", "note": None},
    ]


def test_statsmodels(parse_html):
    from statsmodels.iolib.summary import Summary

    summary = sb.export(FRAME.rename({"t_1": "<b>,&"}), "statsmodels")
    assert isinstance(summary, Summary)
    assert summary.tables[0].data[1][:2] == ["<b>,&", "0.3333 (0.0012)"]
    assert "<0.0001" in summary.as_text()
    assert "<b>,&" in parse_html(summary._repr_html_()).texts
    assert "<b>,&" in parse_html(summary.tables[0].as_html()).texts
    assert r"$<$b$>$,\&" in summary.as_latex()
    assert list(csv.reader(io.StringIO(summary.as_csv())))[1][0] == "<b>,&"


def test_the_suffix_gives_the_format(tmp_path):
    text = sb.export(FRAME, path=tmp_path / "t.tex")
    assert text == sb.export(FRAME, "latex") == (tmp_path / "t.tex").read_text()


def test_choosing_a_table(every_result):
    summary = every_result["Summary"]
    counts = sb.export(summary.counts, "csv")
    assert sb.export(summary, "csv", table="COUNTS") == sb.export(summary, "csv", table=3) == counts
    assert len(json.loads(sb.export(summary, "json", table="all"))) == 3
    with pytest.raises(sb.InputError, match=r"The tables are 1: .*; 2: .*; 3: "):
        sb.export(summary, table=4)


@pytest.mark.parametrize(("result", "format"), [([1], "csv"), (FRAME, "docx")])
def test_bad_arguments(result, format):
    with pytest.raises(sb.InputError, match="must be"):
        sb.export(result, format)


@pytest.mark.slow
def test_every_table_of_every_result_in_every_format(every_result):
    for name, result in every_result.items():
        tables = [result._table(), *result._describe().tables]
        assert len({table.title for table in tables}) == len(tables), name
        for number, table in enumerate(tables, 1):
            texts = {format: sb.export(result, format, table=number) for format in FORMATS}
            assert len(json.loads(texts["json"])) == len(table.frame)
            assert len(pd.read_csv(io.StringIO(texts["csv"]))) == len(table.frame)
            assert texts["html"].count("<tr>") == len(table.frame) + 1 + len(table.parts)
        assert len(sb.export(result, "statsmodels", table="all").tables) == len(tables)


@pytest.mark.latex
@pytest.mark.pdftotext
def test_every_table_compiles_and_fits_the_page(every_result, typeset):
    body = "\\clearpage\n".join(sb.export(r, "latex", table="all") for r in every_result.values())
    log, _ = typeset(body)
    assert "Overfull" not in log
    assert "Float too large" not in log


@pytest.mark.latex
@pytest.mark.pdftotext
def test_any_character_compiles(typeset):
    scripts = "".join(map(chr, [*range(0xA0, 0x180), *range(0x391, 0x3CA)])) + "Жук日本😀—≤⁻¹"
    labels = [*string.punctuation, *scripts, "日本", "[1]", "a--b", r"\input{x}", "line\n\nbreak"]
    _, text = typeset(sb.export(pd.DataFrame({"x": 1}, labels), "latex"))
    for printed in ("[1]", "a--b", r"\input{x}", "U+65E5 U+672C"):
        assert printed in text


def test_a_notebook_shows_one_line_for_what_was_written(every_result, tmp_path):
    from IPython.core.formatters import DisplayFormatter

    counts = every_result["Counts"]
    for name, write in (("x.csv", sb.export), ("x.html", sb.report)):
        text = write(counts, path=tmp_path / name)
        assert text == (tmp_path / name).read_text("utf-8")
        (shown,) = DisplayFormatter().format(text)[0].values()
        assert shown.endswith(f"{name}>") and "\n" not in shown
    assert repr(sb.export(counts, "csv")).startswith("'name,")

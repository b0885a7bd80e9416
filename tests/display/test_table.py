import numpy as np
import pandas as pd
import pytest

from pyscaleboot.display.cells import display_width, pvalue_text
from pyscaleboot.display.table import Table


def cells_of(**columns):
    return [column.texts() for column in Table("", pd.DataFrame(columns)).columns()]


def test_text():
    frame = pd.DataFrame(
        {"au": [0.04321, 0, np.nan], "se.au": [0.0012, 0, np.nan], "kept": [True, False, True]},
        pd.Index(["日本語", "e\u0301", "a\x1b\n"], name="tree"),
    )
    assert Table("Title", frame, ("au",), notes=("A note.",)).to_text().splitlines() == [
        "Title",
        "",
        "tree                   au  kept",
        "日本語    0.0432 (0.0012)  yes",
        "e\u0301        <0.0001           no",
        "a\\x1b\\n        -           yes",
        "",
        "Standard errors are in parentheses.",
        "A note.",
    ]


@pytest.mark.parametrize(
    ("value", "resolution", "text"),
    [
        (0, 1e-4, "<0.0001"),
        (1e-300, 1e-4, "<0.0001"),
        (1 / 10_000, 1e-4, "0.0001"),
        (0, 1 / 3000, "<0.0004"),
        (0.001, 0.01, "<0.01"),
        (3e-5, 1e-6, "0.00003"),
        (3e-12, 0, "3e-12"),
        (0.5, 1e-4, "0.5000"),
        (0.9999, 1e-4, "0.9999"),
        (0.99997, 1e-6, ">0.9999"),
        (1, 0.01, ">0.99"),
        (np.nan, 1e-4, "-"),
    ],
)
def test_pvalues_beyond_resolution_are_bounds(value, resolution, text):
    assert pvalue_text(value, resolution) == text


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([1.0, 20000], ["1", "20000"]),
        ([-12345.678, -12346], ["-12345.68", "-12346.00"]),
        ([1.23456, -1e-9, 2.5], ["1.235", "0.000", "2.500"]),
        ([1.234e-9, 5e-12], ["1.234e-09", "5e-12"]),
        ([np.inf, np.nan, 1e300, 1.5, 2.5], ["inf", "-", "1.000e+300", "1.500", "2.500"]),
    ],
)
def test_numbers(values, texts):
    assert cells_of(x=values) == [texts]


def test_huge_and_tiny_errors_cost_no_digits():
    columns = {"x": [1.5, 0.53, 8.1, 2], "se.x": [1e-5, 0.013, 286272, 0.02]}
    assert cells_of(**columns) == [
        ["1.5000 (1e-05)", "0.5300 (0.0130)", "8.1000 (3e+05)", "2.0000 (0.0200)"]
    ]


def test_an_error_without_its_value_is_a_column():
    assert cells_of(**{"se.x": [0.125]}) == [["0.1250"]]


def test_long_tables_lose_their_middle_and_say_so():
    index = pd.MultiIndex.from_product([["a"], range(1000)])
    table = Table("", pd.DataFrame({"x": range(1000)}, index))
    outer, _, values = table.columns(most_rows=4)
    assert outer.values == ["a", "", "...", "a", ""]
    assert values.values == ["0", "1", "...", "998", "999"]
    assert "1,000 rows" in table.to_text(4)
    assert "1,000 rows" in table.to_html(4)


def test_an_empty_table():
    assert Table("None", pd.DataFrame({"au": []}), ("au",)).to_text() == "None\n\nau"


def test_the_legend_has_what_appears_and_nothing_else():
    frame = pd.DataFrame({"au": [0.5, 0.6], "status": ["ok", "poor,bound"], "name": ["never", "x"]})
    meanings = dict.fromkeys(["bound", "never", "bp", "poor", "au"], "<meant>")
    table = Table("", frame, meanings=meanings)
    assert [word for word, _ in table.legend()] == ["au", "bound", "poor"]
    assert table.to_text().endswith("\n\nau     <meant>\nbound  <meant>\npoor   <meant>")
    assert table.to_html().count("&lt;meant&gt;") == 3


def test_findings_go_first_and_stay_text():
    table, findings = Table("Title", pd.DataFrame({"x": [1]})), ["One <i>.", "- a\x1b", "- b"]
    assert table.to_text(findings=findings).startswith("One <i>.\n  - a\\x1b\n  - b\n\nTitle")
    assert "<p>One &lt;i&gt;.</p>\n<ul>\n<li>a\\x1b</li>" in table.to_html(findings=findings)


def wide(n_columns, **more):
    numbers = {f"column.{i}": [1.5, 2.5] for i in range(n_columns)}
    return pd.DataFrame(numbers | more, ["first", "second"])


def test_spare_columns_go_only_as_far_as_needed():
    text = Table("", wide(10), spare=("column.1", "absent", "column.2")).to_text()
    assert text.splitlines()[0].split() == [f"column.{i}" for i in range(10) if i != 1]
    assert text.endswith("Other formats, such as CSV, also have column.1.")


def test_long_text_wraps_between_names_and_wide_tables_get_panels():
    names = [f"Genus species {i} 日本" for i in range(30)]
    lines = Table("", wide(20, members=[", ".join(names), "x"])).to_text().splitlines()
    assert max(map(display_width, lines)) <= 100
    assert sum(line.startswith("second") for line in lines) == 3
    for name in [*names, *wide(20)]:
        assert any(name in line for line in lines)


def test_the_cells_of_a_bare_html_table_are_padded():
    page = Table("", wide(2)).to_html()
    assert page.count("padding:") == page.count("<td ") + page.count("<th ") == 9


def test_errors_that_were_left_out_are_not_explained():
    text = Table("", wide(9, **{"se.column.0": [0.001, 0.002]}), spare=("se.column.0",)).to_text()
    assert "parentheses" not in text and text.endswith("also have se.column.0.")


def test_no_line_of_a_sentence_starts_like_a_numbered_row():
    for length in range(85, 100):
        text = Table("", wide(1), notes=("x" * length + " is 0 or 1 here",)).to_text()
        assert not any(line[:1].isdigit() for line in text.splitlines())

import gzip
import io
import subprocess

import numpy as np
import pandas as pd
import pytest

from pyscaleboot import InputError, PyscalebootWarning, read_table
from pyscaleboot.core import limits

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = "name,x,y z,w\na,0.5,1200,-3\nb c,1.25,NA,4e-3\nd,2,7,0.125\n"
EXPECTED = pd.DataFrame(
    {"x": [0.5, 1.25, 2], "y z": [1200, np.nan, 7], "w": [-3, 0.004, 0.125]},
    pd.Index(["a", "b c", "d"], name="name"),
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
LINES = CLEAN.splitlines()


def read(text, **options):
    return read_table(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


SAME = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "quoted decimal commas": "\n".join(
        ",".join(f'"{cell}"' for cell in line.split(";")) for line in EUROPEAN.splitlines()
    ),
    "aligned": 'name  x  "y z" w\na    0.5   1200  -3\n"b c"\t1.25  NA  4e-3\n  d 2 7 .125 \n',
    "bars": "".join(f"| {line.replace(',', ' | ')} |\n" for line in LINES).replace(
        "\n", "\n|---|---|---|---|\n", 1
    ),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "gzip": gzip.compress(CLEAN.encode()),
    "old Mac": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "title": "Lung data, second run\n\n" + CLEAN,
    "padded title": "Lung data,,,\n,,,\n" + CLEAN,
    "title with semicolons": "Lung data, run 2\n" + EUROPEAN,
    "details": "Exported by,me\nYear,2024\n\n" + CLEAN,
    "padded details": "Exported by,me,,\nYear,2024,,\n,,,\n" + CLEAN,
    "comments": "# made by a, b, c, d\n" + CLEAN.replace("d,2", "# note\nd,2") + "# end\n",
    "separator hint": "sep=;\n" + EUROPEAN,
    "fence": f"```csv\n{CLEAN}```\n",
    "group names": ",left,,right\n" + CLEAN,
    "units": CLEAN.replace("\n", "\n,(mm),(kg),[s]\n", 1),
    "no units": CLEAN.replace("\n", "\n,-,-,-\n", 1),
    "names last": "".join(",".join([*x.split(",")[1:], x.split(",")[0]]) + "\n" for x in LINES),
    "empty rows": CLEAN.replace("\n", "\n\n  \n,,,\n"),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", "\xa0\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below the header": "\n".join([LINES[0], *(x + "," for x in LINES[1:])]),
    "empty first column": "".join(f",{line}\n" for line in LINES),
    "typeset": CLEAN.replace("-3", "−3").replace("1200", "１２００"),
    "grouped by spaces": EUROPEAN.replace("1200", "1\xa0200"),
    "grouped by points": EUROPEAN.replace("1200", "1.200,0"),
    "grouped by commas": CLEAN.replace("1200", '"1,200.0"'),
}


@pytest.mark.parametrize("variant", SAME)
def test_files_as_people_save_them(variant):
    pd.testing.assert_frame_equal(read(SAME[variant]), EXPECTED, check_exact=True)


@pytest.mark.parametrize("spelling", ["", "NaN", "n/a", "#N/A", "NULL", "None", ".", "-", "?", " "])
def test_missing_values(spelling):
    pd.testing.assert_frame_equal(read(CLEAN.replace("NA", spelling)), EXPECTED)


@pytest.mark.parametrize("spelling", ["-999", "n.d."])
def test_own_missing_values(spelling):
    pd.testing.assert_frame_equal(read(CLEAN.replace("NA", spelling), na=spelling), EXPECTED)


@pytest.mark.parametrize(
    ("text", "index", "columns", "values"),
    [
        ("1,2.5\n3,4\n", None, ["1", "2"], [[1, 2.5], [3, 4]]),
        ("1.5 2\n", None, ["1", "2"], [[1.5, 2]]),
        ("x\n1\n2.5\n", None, ["x"], [[1], [2.5]]),
        ("my x\n1\n2.5\n", None, ["my x"], [[1], [2.5]]),
        ("NA,NA\n1,2\n3,4\n", None, ["1", "2"], [[np.nan, np.nan], [1, 2], [3, 4]]),
        ("# a b\n1 2\n3 4\n", None, ["a", "b"], [[1, 2], [3, 4]]),
        ("# a,b\n1,2\n3,4\n", None, ["a", "b"], [[1, 2], [3, 4]]),
        ("#OTU ID\ts1\no1\t2\no2\t4\n", ["o1", "o2"], ["s1"], [[2], [4]]),
        ('"a" "b"\n"1" 5 6\n"2" 7 8\n', ["1", "2"], ["a", "b"], [[5, 6], [7, 8]]),
        ('"a" "b"\n"1" 5,5 6\n"2" 7 8,25\n', ["1", "2"], ["a", "b"], [[5.5, 6], [7, 8.25]]),
        ('"a"\n"x" 5\n"y" 7\n', ["x", "y"], ["a"], [[5], [7]]),
        ('"","a"\n"1",5\n"2",7\n', ["1", "2"], ["a"], [[5], [7]]),
        (",0,1\n0,0.5,2\n1,3,4\n", ["0", "1"], ["0", "1"], [[0.5, 2], [3, 4]]),
        ("gene,10,20\ng,0.5,2\nh,3,4\n", ["g", "h"], ["10", "20"], [[0.5, 2], [3, 4]]),
        ("Site,a,b\n1,5,6\n2,7,8\n", ["1", "2"], ["a", "b"], [[5, 6], [7, 8]]),
        ("a,site\n5,1\n7,2\n", ["1", "2"], ["a"], [[5], [7]]),
        ("name,a\n007,5\n1.10,7\nNA,8\n", ["007", "1.10", "NA"], ["a"], [[5], [7], [8]]),
        ("g,a\n#1,5\n#2,7\n", ["#1", "#2"], ["a"], [[5], [7]]),
        ("g,a,b\nx,,\ny,1,2\n", ["x", "y"], ["a", "b"], [[np.nan, np.nan], [1, 2]]),
        ("g,a,a\nx,1,2\n", ["x"], ["a", "a"], [[1, 2]]),
        ("g,a,b\nx,,1\ny,,2\n", ["x", "y"], ["a", "b"], [[np.nan, 1], [np.nan, 2]]),
        ("g,a\nk;p;c,1\nk;p;d,2\n", ["k;p;c", "k;p;d"], ["a"], [[1], [2]]),
        ("g,a\ntree 1,0.5\ntree 2,1\n", ["tree 1", "tree 2"], ["a"], [[0.5], [1]]),
        ('g,a\n"x\ny",1\n"q""r",-Inf\n', ["x\ny", 'q"r'], ["a"], [[1], [-np.inf]]),
        ("g,a\n'=1+1,1\ne\u0301,2\n", ["=1+1", "é"], ["a"], [[1], [2]]),
    ],
)
def test_layouts(text, index, columns, values):
    frame = read(text)
    assert (None if isinstance(frame.index, pd.RangeIndex) else list(frame.index)) == index
    assert list(frame.columns) == columns
    np.testing.assert_array_equal(frame.to_numpy(), values)


@pytest.mark.parametrize(
    ("text", "message", "options", "values"),
    [
        ("a;b\n1,234;2\n5;6\n", "'1,234'.*--decimal", {"decimal": ","}, [[1.234, 2], [5, 6]]),
        ("a;b\n1,234;2\n5;6\n", "ambiguous", {"decimal": "."}, [[1234, 2], [5, 6]]),
        ("0,5\n1,25\n", "--sep , or --decimal ,", {"decimal": ","}, [[0.5], [1.25]]),
        ("0,5\n1,25\n", "ambiguous", {"sep": ","}, [[0, 5], [1, 25]]),
        ("1,2,3\n.5,.25,.1\n", "--header or --no-header", {"header": True}, [[0.5, 0.25, 0.1]]),
        ("1,2\n.5,.25\n", "line 1", {"header": False}, [[1, 2], [0.5, 0.25]]),
        ("u,v\na,b\n1,2\n", "line 1 or line 2.*--skip 1", {"skip": 1}, [[1, 2]]),
        (
            "3 2\n1 2 3.5\n4 5 6\n7 8 9\n",
            "line 1",
            {"skip": 1},
            [[1, 2, 3.5], [4, 5, 6], [7, 8, 9]],
        ),
        ("g,a\n1,5\n2,6\nX,7\n", "'X'.*--row-names", {"row_names": True}, [[5], [6], [7]]),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(text, message, options, values):
    with pytest.raises(InputError, match=message):
        read(text)
    np.testing.assert_array_equal(read(text, **options).to_numpy(), values)


@pytest.mark.parametrize(
    ("text", "message", "shape"),
    [
        ("a,1,2.5\nb,3,4\n", "no header", (2, 2)),
        (CLEAN + "Total,3.75,1207,-2.871\n", "left out as a total", (3, 3)),
        (CLEAN.replace("1200", '"1,200"'), "'1,200' was read as 1200", (3, 3)),
        ("t,a\n" + "".join(f"{i},0.5\n" for i in range(1, 10)), "--row-names", (9, 2)),
    ],
)
def test_a_likely_reading_is_announced(text, message, shape):
    with pytest.warns(PyscalebootWarning, match=message):
        assert read(text).shape == shape


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (" \n,,\n", "is empty"),
        ("a,b\n", "no rows of data"),
        (CLEAN.replace("1.25", "about 1"), "line 3, column 'x': 'about 1' is not a number"),
        (CLEAN.replace("0.5", "about 1"), "line 2, column 'x'"),
        (CLEAN.replace("1.25", "1_25"), "'1_25' is not a number"),
        (CLEAN.replace("1.25", "12%"), "percentages"),
        (CLEAN.replace("1.25", '"1,25"'), "decimal mark"),
        ("a,b\n1,2\n#DIV/0!,3\n4,5\n", "line 3.*#DIV/0!"),
        ("a,b\n1,2\n#SPILL,3\n4,5\n", "line 3.*#SPILL"),
        (CLEAN[:-9], "line 4: expected 4 cells and found 2"),
        (CLEAN + "e,1,2,3,4\nf,1,2,3\n", "line 5: expected 4 cells and found 5"),
        (CLEAN.replace("b c", '"b c'), "line 3"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "2 names.*4 cells.*--decimal"),
    ],
)
def test_bad_tables_name_the_place(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("sep", ["\t", " ", "|"])
@pytest.mark.parametrize("labels", [['"a', "b", 'c"'], ['"a', "b", "c"], ["a", 'b"', '"c']])
def test_a_stray_quotation_mark_joins_no_rows(sep, labels):
    rows = [["g", "x", "y"], *([name, "1", "2.5"] for name in labels)]
    assert list(read("".join(sep.join(row) + "\n" for row in rows)).index) == labels


def test_a_stray_quotation_mark_in_a_csv_file_is_named():
    with pytest.raises(InputError, match="line 2: the quotation mark in '\"a'"):
        read('g,x\n"a,1\nb",2\nc,3\n')
    for sep in ",\t":
        text = 'g,x,note\na,1,"two\nlines"\nb,2,one\n'.replace(",", sep)
        assert read(text)["note"].tolist() == ["two\nlines", "one"]


def test_text_columns_stay_in_place_or_are_left_out():
    text = "g,a,kind,b\nx,1,big,2\ny,3,small,4\n"
    assert read(text).to_dict("list") == {"a": [1, 3], "kind": ["big", "small"], "b": [2, 4]}
    assert list(read(text, row_names=False).columns) == ["g", "a", "kind", "b"]
    with pytest.warns(PyscalebootWarning, match="'kind'.*left out.*'big'.*--drop"):
        assert list(read(text, numeric=True)) == ["a", "b"]


@pytest.mark.parametrize("options", [{"sep": "ab"}, {"decimal": ";"}, {"skip": -1}, {"sheet": 1}])
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        read(CLEAN, **options)


@pytest.mark.slow
@pytest.mark.parametrize(("sep", "decimal"), [(",", "."), (";", ",")])
def test_a_long_table_is_exact_and_its_late_errors_have_a_line(sep, decimal):
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(12_000, 4)), columns=list("abcd"))
    frame.iloc[9000, 1] = np.nan
    text = frame.to_csv(index=False, sep=sep, decimal=decimal, na_rep="NA")
    pd.testing.assert_frame_equal(read(text), frame, check_exact=True)
    with pytest.raises(InputError, match="line 9002, column 'b'"):
        read(text.replace("NA", "lost"))


def test_a_decimal_comma_first_seen_far_down_is_not_a_thousands_mark():
    text = "a;b\n" + "1;2\n" * 12_000
    assert read(text + "0,5;1,234\n").iloc[-1].tolist() == [0.5, 1.234]
    with pytest.raises(InputError, match="--decimal"):
        read(text + "1,234;2\n")


def test_limits(monkeypatch):
    monkeypatch.setattr(limits, "TABLE_COLUMNS", 3)
    with pytest.raises(InputError, match="number of columns"):
        read(CLEAN)
    monkeypatch.setattr(limits, "LINE_CHARACTERS", 10)
    with pytest.raises(InputError, match="line of over 10"):
        read(CLEAN)
    monkeypatch.undo()
    monkeypatch.setenv("PYSCALEBOOT_MEMORY_GB", "1e-7")
    with pytest.raises(InputError, match="of memory"):
        read(CLEAN)


@pytest.mark.r
def test_what_r_writes(tmp_path):
    script = r"""
    x <- data.frame(a = c(0.5, NA, 1e-20), `b "c"` = c(1, 2, 1234.5), check.names = FALSE,
                    row.names = c("it's (x):y", 'say "a, b"', "3"))
    write.table(x, "1"); write.table(x, "2", sep = "\t"); write.csv(x, "3"); write.csv2(x, "4")
    write.table(x, "5", dec = ","); write.table(x, "6", sep = "\t", col.names = NA)
    """
    subprocess.run(["Rscript", "-"], input=script, text=True, cwd=tmp_path, check=True)
    expected = pd.DataFrame(
        {"a": [0.5, np.nan, 1e-20], 'b "c"': [1, 2, 1234.5]}, ["it's (x):y", 'say "a, b"', "3"]
    )
    for name in "123456":
        pd.testing.assert_frame_equal(read_table(tmp_path / name), expected, obj=name)


@pytest.mark.shared
def test_lung(shared_data):
    frame = read_table(shared_data / "lung.csv", numeric=True)
    assert (frame.shape, frame.isna().sum().sum()) == ((916, 73), 1595)

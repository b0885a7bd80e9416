"""Sample sheets, and the labels of groups and strata."""

import numpy as np
import pandas as pd
import pytest

import pyscaleboot as sb
from pyscaleboot.io.samples import read_sample_sheet, read_table_with_labels, split_labels

LEAVES = ["s1", "s2", "007", "s4"]
SHEET = pd.DataFrame(
    {
        "sample": ["s4", "007", "s2", "s1"],
        "label": ["D", "C", "Bé", "A"],
        "tissue": ["lung", "lung", "liver", "liver"],
        "file": ["4.fq", "3.fq", "2.fq", "1.fq"],
    }
)
NAMES = dict(zip(LEAVES, ["A", "Bé", "C", "D"], strict=True))
TISSUES = {"A": "liver", "Bé": "liver", "C": "lung", "D": "lung"}


@pytest.mark.parametrize(
    "text",
    [
        SHEET.to_csv(index=False),
        SHEET.to_csv(index=False, sep=";", lineterminator="\r\n").encode("utf-8-sig"),
        SHEET.to_csv(index=False, sep="\t").encode("utf-16"),
        SHEET[["tissue", "file", "label", "sample"]].to_csv(),
        SHEET.set_index("sample").to_csv(sep=" ", index_label=False, quoting=1),
        "# made by hand\n\n" + SHEET.to_csv(index=False) + ",,,\n",
        "My samples,,,\n" + SHEET.to_csv(index=False),
        "#" + SHEET.to_csv(index=False).replace("file\n", "file\n#q2:types,a,b,c\n"),
        SHEET.to_csv(index=False) + "s1,A,liver,lane2.fq\nother,E,skin,5.fq\n",
    ],
)
def test_sheets_as_people_save_them(write, text):
    sheet = read_sample_sheet(write(text), LEAVES)
    assert sheet.names == NAMES
    assert sheet.groups.to_dict() == {"tissue": TISSUES}
    assert "new names in 'label'; groups in 'tissue'. Not used: " in sheet.read


def test_a_workbook(tmp_path):
    SHEET.to_excel(tmp_path / "samples.xlsx", index=False)
    assert read_sample_sheet(tmp_path / "samples.xlsx", LEAVES).names == NAMES


def test_two_columns_are_new_names_or_groups_by_their_values(write):
    renamed = read_sample_sheet(write("s1,A\ns2,Bé\n007,C\ns4,D\n"), LEAVES)
    assert (renamed.names, renamed.groups) == (NAMES, None)
    grouped = read_sample_sheet(write("id,label\ns1,x\ns2,x\n007,x\ns4,NA\n"), LEAVES)
    assert list(grouped.names.values()) == LEAVES
    assert grouped.groups["label"].fillna("?").tolist() == ["x", "x", "x", "?"]


def test_groups_that_may_be_one_are_pointed_out(write):
    with pytest.warns(sb.PyscalebootWarning, match="'lung', 'Lung' in the column 'g'"):
        read_sample_sheet(write("id,g\ns1,lung\ns2,Lung\n007,lung\ns4,lung\n"), LEAVES)


def test_the_users_columns_win_and_a_blank_name_stays(write):
    sheet = read_sample_sheet(write(SHEET.replace("D", "").to_csv()), LEAVES, ["File"])
    assert list(sheet.groups) == ["file"]
    assert sheet.names["s4"] == "s4"


@pytest.mark.parametrize(
    ("text", "groups", "message"),
    [
        ("\n", None, "is empty"),
        ("id,g\ns1,x\nS-2,x\n007,y\ns4,y\n", None, "1 of the 4 samples: 's2'. It has 'S-2'"),
        ("id,g\na,x\nb,x\n", None, "no column with the names of the samples, 's1'"),
        (SHEET.T.to_csv(header=False), None, "a row for each"),
        (SHEET.to_csv(index=False) + "s1,A,lung,\n", ["tissue"], "several rows for 's1'"),
        (SHEET.to_csv(), ["organ"], "no column 'organ' of groups; it has .*'tissue'"),
        ("id,new name\ns1,x\ns2,x\n007,y\ns4,z\n", None, "the same new name: 'x'"),
        ("id,age\ns1,1\ns2,2\n007,3\ns4,4\n", None, "neither new names nor groups"),
        ("id,g,g\ns1,x,x\ns2,x,x\n007,y,y\ns4,y,y\n", None, "several columns headed 'g'"),
        ("id,g\ns1,x\ns2,x, left\n007,y\ns4,y\n", None, "'s2' has 3 cells under 2 headings"),
    ],
)
def test_a_sheet_that_does_not_match_says_why(write, text, groups, message):
    with pytest.raises(sb.InputError, match=message):
        read_sample_sheet(write(text), LEAVES, groups)


VISITS = pd.DataFrame(
    np.random.default_rng(1).normal(size=(12, 3)).round(3),
    pd.Index([f"v{i}" for i in range(12)], name="visit"),
    ["a", "b", "c"],
)
SUBJECTS = {
    "text": ["Al", "none", "Cy", "Di"] * 3,
    "numbers": ["7", "3", "12", "1"] * 3,
    "padded": ["07", "7", "1.1", "1.10"] * 3,
    "mixed": ["1", "2", "3", "3b"] * 3,
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SUBJECTS)
@pytest.mark.parametrize("place", [0, 1, 4])
@pytest.mark.parametrize("reading", [{}, {"columns": "1-"}, {"sep": ","}])
def test_a_column_of_labels_is_no_data(write, kind, place, reading):
    marked = VISITS.reset_index().assign(arm=[1] * 6 + [2] * 6)
    marked.insert(place, "who", SUBJECTS[kind])
    wanted = {"resample_by": "who", "strata": "arm"}
    table, labels = read_table_with_labels(write(marked.to_csv(index=False)), wanted, **reading)
    pd.testing.assert_frame_equal(table, VISITS)
    assert labels["resample_by"].to_dict() == dict(zip(VISITS.index, SUBJECTS[kind], strict=True))
    assert labels["strata"].tolist() == ["1"] * 6 + ["2"] * 6
    assert "The rows form 4 groups, given by the column 'who'." in table.attrs["read"]


def test_the_labels_may_name_the_rows_and_a_total_needs_none(write):
    marked = VISITS.abs().set_axis(pd.Index(SUBJECTS["text"], name="who"))
    marked.loc["Total"] = marked.sum()
    path = write(marked.to_csv())
    table, labels = read_table_with_labels(path, {"resample_by": "who"}, keep_totals=False)
    assert list(table.index) == labels["resample_by"].tolist() == SUBJECTS["text"]


KEY = pd.DataFrame({"visit": VISITS.index, "who": SUBJECTS["padded"]})[::-1]


@pytest.mark.parametrize(
    "text",
    [
        KEY.to_csv(index=False),
        KEY.to_csv(),
        KEY.to_csv(index=False, header=False, sep="\t"),
        KEY[["who", "visit"]].to_csv(index=False, sep=";") + "9;other\n",
    ],
)
@pytest.mark.parametrize("cluster", ["columns", "rows"])
def test_a_file_of_labels_is_matched_by_name(write, text, cluster):
    path = write((VISITS if cluster == "columns" else VISITS.T).to_csv(), "table.csv")
    labels = read_table_with_labels(path, {"strata": str(write(text))}, cluster)[1]["strata"]
    assert (list(labels.index), list(labels)) == (list(VISITS.index), SUBJECTS["padded"])


def test_rows_without_names_are_matched_by_number(write):
    key = write("row,who\n" + "".join(f"{i + 1},{i // 4}\n" for i in reversed(range(12))))
    path = write(VISITS.to_csv(index=False), "table.csv")
    labels = read_table_with_labels(path, {"strata": str(key)})[1]["strata"]
    assert "".join(labels) == "000011112222"


def test_labels_in_a_table_that_is_already_read():
    marked = VISITS.assign(who=[1.0, 2.0, 3.0] * 4)
    table, labels = split_labels(marked, {"resample_by": "who"}, "columns", "x.rds")
    assert (list(table), "".join(labels["resample_by"])) == (["a", "b", "c"], "123" * 4)


@pytest.mark.parametrize(
    ("key", "message"),
    [
        (KEY[1:], "no row for 1 of the 12 rows: 'v11'"),
        (KEY.replace("1.1", "NA"), "--resample-by: .* no label for the rows 'v2', 'v6', 'v10'"),
        (KEY.assign(age=3), "must have two columns.*'visit', 'who', 'age'"),
        (pd.concat([KEY, KEY[:1].assign(who="x")]), "several labels to 'v11'"),
    ],
)
def test_a_file_of_labels_that_does_not_fit(write, key, message):
    wanted = {"resample_by": str(write(key.to_csv(index=False), "key.csv"))}
    with pytest.raises(sb.InputError, match=message):
        read_table_with_labels(write(VISITS.to_csv()), wanted)


def test_labels_that_are_nowhere_or_incomplete(write):
    path = write(VISITS.assign(who=[*SUBJECTS["text"][1:], ""]).to_csv())
    with pytest.raises(sb.InputError, match="the column 'who' has no label for the rows 'v11'"):
        read_table_with_labels(path, {"strata": "who"})
    path = write(VISITS.to_csv())
    with pytest.raises(sb.InputError, match=r"--strata: 'who' is neither a file nor a column.*'a'"):
        read_table_with_labels(path, {"strata": "who"})
    with pytest.raises(sb.InputError, match="The columns are resampled, so it needs a file"):
        read_table_with_labels(path, {"strata": "a"}, "rows")

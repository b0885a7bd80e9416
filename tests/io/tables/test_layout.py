"""Each kind of row and column that is no measurement, under many names and in many places."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

from pyscaleboot import InputError, read_table
from pyscaleboot.cluster import doubts
from pyscaleboot.cluster.preparation import Preparation

N = 40
SAMPLES = ["ctl_1", "ctl_2", "ctl_3", "trt_1", "trt_2", "trt_3"]
TISSUES = ["liver", "brain", "heart", "lung", "skin", "gut"]


def table(whole=False, n=N, names=SAMPLES):
    rng = np.random.default_rng(1)
    values = rng.lognormal(4.5, 1.2, (n, 1)) * rng.lognormal(0, 0.4, (n, len(names)))
    index = pd.Index([f"G{i}" for i in range(n)], name="symbol")
    return pd.DataFrame(values.round(0 if whole else 2), index, names)


def numbers(low=100, high=400_000, n=N):
    return np.random.default_rng(2).choice(np.arange(low, high), n, replace=False)


def text_of(frame, **options):
    return frame.to_csv(**{"float_format": "%.10g", "sep": "\t", **options})


def read(content, numeric=True, **options):
    content = text_of(content) if isinstance(content, pd.DataFrame) else content
    file = io.StringIO(content) if isinstance(content, str) else content
    with warnings.catch_warnings(record=True, action="always") as caught:
        frame = read_table(file, numeric=numeric, **options)
    return frame, " | ".join(str(w.message) for w in caught)


def assert_reads_as(content, clean, **options):
    frame, said = read(content, **options)
    assert list(frame) == list(clean)
    np.testing.assert_allclose(frame, clean, rtol=1e-9)
    return frame, said


def with_column(frame, place, name, values):
    frame = frame.copy()
    frame.insert(place % (frame.shape[1] + 1), name, values)
    return frame


ID_NAMES = ["EntrezGene", "NCBI.gene.ID", "GeneID", "taxid", "probe_id", "ID", "Feature Number"]
UNKNOWN_NAMES = ["NCBI", "Kennung", "key"]


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("place", [0, 3, -1])
@pytest.mark.parametrize("name", ID_NAMES)
def test_identifiers_name_the_rows_or_are_left_out(name, place, whole):
    clean = table(whole, names=TISSUES)
    marked = with_column(clean, place, name, numbers())
    frame, said = assert_reads_as(text_of(marked, index=False), clean)
    assert (list(frame.index), said) == (list(map(str, numbers())), "")
    frame, said = assert_reads_as(marked, clean)
    assert (list(frame.index), said) == (list(clean.index), "")
    assert repr(name) in frame.attrs["read"]


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("name", UNKNOWN_NAMES)
def test_under_an_unknown_name_they_may_name_the_rows_and_are_otherwise_questioned(name, whole):
    clean = table(whole, names=TISSUES)
    first = with_column(clean, 0, name, numbers())
    frame, said = assert_reads_as(text_of(first, index=False), clean)
    assert list(frame.index) == list(map(str, numbers()))
    assert "--no-row-names" in said
    for place in (0, 3, -1):
        marked = with_column(clean, place, name, numbers())
        assert f"--drop {name}" in assert_reads_as(marked, marked)[1]


def test_where_every_column_is_returned_identifiers_stay_as_written():
    marked = table().assign(id=[f"{i:03}" for i in range(N)], Entrez=numbers())
    frame, said = read(marked, numeric=False)
    assert (frame["id"].iloc[7], frame["Entrez"].iloc[7], said) == ("007", numbers()[7], "")


def test_identifiers_may_be_missing_repeated_or_padded():
    clean, ids = table(), numbers().astype(float)
    ids[::4], ids[1::8] = np.nan, 0
    assert_reads_as(with_column(clean, 0, "entrez", ids), clean)
    padded = clean.set_axis(pd.Index([f"{i * 7 % 41:03}" for i in range(N)], name="tube"))
    assert list(assert_reads_as(padded, clean)[0].index) == list(padded.index)


@pytest.mark.parametrize("name", ["Year", "time (h)", "n", "X", "#", "Lfd"])
def test_a_first_column_that_counts_the_rows_names_them(name):
    clean = table(whole=True)
    first = 1981 if name == "Year" else 1
    counted = clean.set_axis(pd.Index(range(first, first + N), name=name))
    assert assert_reads_as(counted, clean)[0].index[0] == str(first)


SUMMARIES = {
    "Total": lambda x: x.sum(axis=1),
    "rowSums": lambda x: x.sum(axis=1),
    "Insgesamt": lambda x: x.sum(axis=1),
    "n reads": lambda x: x.sum(axis=1),
    "Average": lambda x: x.mean(axis=1).round(1),
    "baseMean": lambda x: x.mean(axis=1).round(4),
    "Durchschnitt": lambda x: x.mean(axis=1).round(2),
    "median": lambda x: x.median(axis=1),
    "SD": lambda x: x.std(axis=1).round(2),
    "Max": lambda x: x.max(axis=1),
    "mean_trt": lambda x: x.iloc[:, 3:].mean(axis=1).round(2),
}


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("place", [0, 3, -1])
@pytest.mark.parametrize("name", SUMMARIES)
def test_a_summary_column_is_left_out_aloud(name, place, whole):
    clean = table(whole)
    marked = with_column(clean, place, name, SUMMARIES[name](clean))
    assert repr(name) in assert_reads_as(marked, clean)[1]
    assert not assert_reads_as(marked, clean, drop=name)[1]
    assert not assert_reads_as(marked, marked, columns="2-")[1]


def test_totals_on_every_side_and_the_options_that_settle_them():
    clean = table(whole=True)
    marked = clean.assign(Sum=clean.sum(axis=1), Mean=clean.mean(axis=1), SD=clean.std(axis=1))
    body = marked.round(3)
    marked = pd.concat([body, body.agg(["sum", "mean", "std"]).round(3)])
    said = assert_reads_as(marked, clean)[1]
    assert all(f"'{name}'" in said for name in ("Sum", "Mean", "SD", "sum", "mean", "std"))
    assert not assert_reads_as(marked, clean, keep_totals=False)[1]
    assert not assert_reads_as(marked, marked, keep_totals=True)[1]


@pytest.mark.parametrize("name", ["Total", "library size", "", "Mittel"])
@pytest.mark.parametrize("on_top", [False, True])
def test_a_summary_row_is_left_out_aloud(name, on_top):
    clean = table()
    row = (clean.mean() if name == "Mittel" else clean.sum()).round(2).to_frame(name).T
    marked = pd.concat([row, clean] if on_top else [clean, row])
    assert "--keep-totals" in assert_reads_as(marked, clean)[1]


def test_a_total_survives_rounding_gaps_and_a_choice_of_columns():
    clean = table()
    clean.iloc[::5, 2] = np.nan
    marked = clean.assign(all_samples=clean.sum(axis=1)).round()
    assert_reads_as(marked, clean.round())
    assert_reads_as(marked, clean.round().iloc[:, 1:], drop="ctl_1")


def test_a_total_is_found_beside_the_users_own_labels():
    marked = with_column(table().assign(both=table().sum(axis=1)), 0, "dose", numbers(1, 99) / 8)
    assert_reads_as(text_of(marked, index=False), table(), row_names=True)


def test_a_first_row_of_data_is_not_taken_for_a_header_in_silence():
    for text in ("protein,12,14\nfat,3,9\nsalt,1,2\n", "1850;1990\n" + "30;20\n" * 20):
        assert "--no-header" in read(text)[1]


def test_a_total_of_columns_that_are_gone_is_kept_aloud():
    marked = table().assign(Total=table().sum(axis=1)).iloc[:, 2:]
    assert "--drop-totals" in assert_reads_as(marked, marked)[1]
    assert not assert_reads_as(marked, marked.iloc[:, :-1], keep_totals=False)[1]


@pytest.mark.parametrize(
    "headers",
    [
        ["chrom", "txStart", "txEnd", "len"],
        ["seqnames", "start", "end", "width"],
        ["chromosome_name", "start_position", "end_position", "transcript_length"],
        [None, None, None, "Length"],
        [None, None, None, "gene_length"],
        ["CHR", "POS", None, None],
    ],
)
@pytest.mark.parametrize("names", [SAMPLES, TISSUES])
def test_where_a_gene_lies_is_no_sample(headers, names):
    clean, start, length = table(True, names=names), 97 * numbers(), numbers(300, 9000)
    chromosome = [*(1 + np.arange(N - 2) // 2), "X", "Y"]
    columns = zip(headers, [chromosome, start, start + length, length], strict=True)
    extra = pd.DataFrame({name: values for name, values in columns if name}, clean.index)
    for marked in (extra.join(clean), clean.join(extra)):
        frame, _ = assert_reads_as(marked, clean)
        assert frame.attrs["left_out"] == tuple(extra)


def test_the_statistics_of_an_earlier_analysis_are_no_samples():
    clean, rng = table(), np.random.default_rng(3)
    marked = clean.assign(log2FoldChange=rng.normal(size=N), pvalue=rng.random(N), padj=1.0)
    assert "'log2FoldChange', 'pvalue', 'padj'" in assert_reads_as(marked, clean)[1]


@pytest.mark.parametrize("codes", [np.arange(N) // 10, np.arange(N) % 4 + 1])
@pytest.mark.parametrize("name", ["batch", "Group", "replicate", "partition"])
def test_numbered_groups_are_left_out_aloud(name, codes):
    clean = table(whole=True)
    assert repr(name) in assert_reads_as(with_column(clean, 0, name, codes), clean)[1]


def test_numbered_groups_under_an_unknown_name_are_questioned():
    marked = with_column(table(), 0, "Bedingung", 1 + np.arange(N) // 10)
    assert "--drop Bedingung" in assert_reads_as(marked, marked, keep_totals=False)[1]
    assert not assert_reads_as(marked, marked, columns="2-")[1]


@pytest.mark.parametrize("numeric", [False, True])
@pytest.mark.parametrize("name", ["sample", "subject", "no"])
def test_identifiers_may_rise_with_the_measurements(name, numeric):
    clean = table().sort_values("ctl_1").set_axis(pd.Index(np.sort(numbers()), name=name))
    frame, said = assert_reads_as(clean, clean, numeric=numeric)
    assert (frame.index.name, said) == (name, "")


@pytest.mark.parametrize("n", [5, 6, 7])
@pytest.mark.parametrize("whole", [False, True])
def test_identifiers_under_an_unknown_name_in_a_short_table(whole, n):
    clean = table(whole, n)
    marked = with_column(clean, -1, "Tier", numbers(n=n))
    assert "--drop Tier" in assert_reads_as(marked, marked)[1]


def test_the_x_of_r_is_not_one_of_the_samples_a_to_f():
    clean = table(names=list("ABCDEF"))
    assert_reads_as(clean.set_axis(pd.Index(numbers(), name="X")), clean)


def test_rising_numbers_under_an_unknown_name_do_not_pass_in_silence():
    marked = with_column(table(True, 10, TISSUES), 0, "mouse", np.sort(numbers(1, 20, 10)))
    assert "--drop mouse" in read(marked)[1]


@pytest.mark.parametrize("name", ["Length", "Länge", "size_bp"])
def test_a_length_beside_samples_that_do_not_agree(name):
    clean = table().apply(np.random.default_rng(4).permutation)
    marked = with_column(clean, 0, name, numbers(300, 9000))
    assert repr(name) in assert_reads_as(marked, clean)[1]


def test_unnamed_totals_of_small_counts():
    clean = table(n=6, names=TISSUES)
    clean[:] = np.random.default_rng(4).poisson(1.5, clean.shape)
    assert "'N'" in assert_reads_as(clean.assign(N=clean.sum(axis=1)), clean)[1]
    assert "'X'" in assert_reads_as(pd.concat([clean, clean.sum().to_frame("X").T]), clean)[1]


def test_a_share_of_the_total_goes_with_the_total():
    clean, total = table(), table().sum(axis=1)
    marked = clean.assign(**{"Total": total, "% of reads": (100 * total / total.sum()).round(1)})
    assert "'% of reads'" in assert_reads_as(marked, clean)[1]


@pytest.mark.parametrize(
    ("name", "cells"), [("Species", ["NA"]), ("Strand", ["-"]), ("chr", [1, 2, 7, 12, "X"])]
)
def test_annotations_that_look_like_missing_values_or_numbers(name, cells):
    marked = with_column(table(), 0, name, np.resize(cells, N))
    assert repr(name) in assert_reads_as(marked, table())[1]


@pytest.mark.parametrize("label", ["X__no_feature", "UNMAPPED"])
def test_tallies_as_r_and_humann_name_them(label):
    marked = pd.concat([table(), table().iloc[:1].set_axis([label]) * 90])
    assert repr(label) in assert_reads_as(marked, table())[1]


def test_a_note_below_the_table_is_no_observation():
    text = text_of(table()) + "\nValues are means of two wells" + "\t" * 6 + "\n"
    assert "a note below the table" in assert_reads_as(text, table())[1]


def test_the_distinct_column_of_text_names_the_rows():
    clean = table()
    marked = clean.reset_index().assign(notes=[f"n{i}" for i in range(N)], empty="")
    marked = with_column(marked, 0, "tissue", ["liver", "brain"] * (N // 2))
    frame, said = assert_reads_as(text_of(marked, index=False), clean)
    assert list(frame.index) == list(clean.index)
    assert all(f"'{name}'" in said for name in ("tissue", "notes", "empty"))
    frame, said = read(text_of(marked, index=False), row_names="notes", columns="ctl*")
    assert (frame.index[0], list(frame), said) == ("n0", SAMPLES[:3], "")


def test_a_row_may_end_before_its_remark():
    frame, said = read("g,a,b,remark\nx,1,2\ny,3,4.5,redo\nz,5,6\nw,7,8\n")
    assert (frame.to_numpy().tolist(), "'remark'" in said) == (
        [[1, 2], [3, 4.5], [5, 6], [7, 8]],
        True,
    )


def test_a_row_of_groups_below_or_above_the_header():
    clean = table()
    header, body = text_of(clean).split("\n", 1)
    groups = "group" + "\tctl" * 3 + "\ttrt" * 3
    assert "--skip 1" in assert_reads_as(f"{header}\n{groups}\n{body}", clean)[1]
    assert_reads_as(f"{groups}\n{header}\n{body}", clean)


def test_what_shows_only_far_down_a_large_file():
    n = 9000
    clean = table(whole=True, n=n)
    clean.iloc[:4000] = 0
    marked = clean.assign(both=clean.sum(axis=1), note=[""] * (n - 1) + ["odd"])
    marked = with_column(marked, 0, "chr", [*(1 + np.arange(n - 1) // 500), "X"])
    marked = with_column(marked, 1, "gene_id", [*numbers(n=n - 1), "novel"])
    marked.loc["__no_feature"] = ["", "", *[7] * 6, 42, ""]
    assert_reads_as(marked, clean)


def test_the_tallies_of_htseq_with_a_total_or_as_columns():
    clean = table(whole=True)
    marked = pd.concat([clean, (900 * clean[:1]).set_axis(["__no_feature"])])
    assert "HTSeq" in assert_reads_as(marked.T, clean.T)[1]
    for total in (marked.sum(), clean.sum()):
        assert_reads_as(pd.concat([marked, total.to_frame("Total").T]), clean)


def test_semicolons_inside_the_cells_of_a_csv_file():
    clean = table(whole=True)
    marked = with_column(clean, 0, "exons", [f"{i};{i + 5};{i + 9};{i + 12}" for i in range(N)])
    assert_reads_as(text_of(marked, sep=","), clean)


def test_points_that_may_group_thousands():
    text = "g;a;b\nr;980;1.886\ns;12;75\nt;7;310\nu;2.040;44\n"
    assert "--decimal ," in read(text)[1]
    assert read(text, decimal=",")[0]["b"].tolist() == [1886, 75, 310, 44]
    assert not read(text, decimal=".")[1]
    assert not read(text.replace("2.040", "0.204"))[1]


@pytest.mark.parametrize("place", [0, -1])
@pytest.mark.parametrize("unit", ["%", " mg"])
def test_measurements_with_a_unit_do_not_pass_for_names(place, unit):
    marked = with_column(table(), place, "fat", [f"{i}.5{unit}" for i in range(N)])
    assert "'fat'" in read(text_of(marked, index=False))[1]


def test_a_workbook_is_judged_like_text():
    clean = table()
    marked = with_column(clean, 2, "Entrez", numbers()).assign(Total=clean.sum(axis=1), note="ok")
    marked.to_excel(book := io.BytesIO(), startrow=2, startcol=1)
    assert_reads_as(io.BytesIO(book.getvalue()), clean)


@pytest.mark.parametrize(
    ("heads", "whole", "labelled"),
    [
        ([1990, 1995, 2000, 2005, 2010, 2015], True, False),
        ([2021, 2020, 2019, 2018, 2017, 2016], True, True),
        ([1998, 2001, 2002, 2007, 2013, 2020], True, True),
        ([0, 2, 4, 8, 24, 48], False, True),
        ([512, 77, 301, 18, 940, 233], False, False),
        ([1, 2, 3, 4, 5, 6], True, True),
        ([0, 1, 2, 3, 4, 5], True, False),
        ([0, 1, 2, 3, 4, 5], False, False),
        ([0, 0.1, 0.5, 2.5, 10, 50], True, False),
        ([0, 0.1, 0.5, 2.5, 10, 50], False, True),
        ([402130, 401770, 510020, 389990, 402140, 400001], True, True),
        ([101, 102, 103, 201, 202, 203], True, True),
    ],
)
def test_a_header_of_numbers(heads, whole, labelled):
    clean = table(whole, names=list(map(str, heads)))
    text = text_of(clean, index=labelled)
    assert_reads_as(text, clean)
    assert len(read(text, header=False)[0]) == N + 1


def test_numbers_that_alone_are_quoted_are_a_header():
    frame, said = read('"0.4","0.6","1.3"\n0,3,22\n0,16,20\n6,28,2\n')
    assert (list(frame), len(frame), said) == (["0.4", "0.6", "1.3"], 3, "")


@pytest.mark.parametrize(
    ("columns", "kept"),
    [
        ("ctl_1,trt_3", [0, 5]),
        (["trt_3", 2], [0, 5]),
        ("2-4", [0, 1, 2]),
        ("1-3", [0, 1]),
        ("ctl_3:trt_2", [2, 3, 4]),
        ("CTL_1-ctl_2, 6-", [0, 1, 4, 5]),
        (range(3, 5), [1, 2]),
        ("trt*", [3, 4, 5]),
    ],
)
def test_columns_by_name_position_range_and_pattern(columns, kept):
    clean = table()
    for numeric in (False, True):
        frame, _ = assert_reads_as(clean, clean.iloc[:, kept], columns=columns, numeric=numeric)
        assert list(frame.index) == list(clean.index)
    assert_reads_as(clean, clean.drop(columns=clean.columns[kept]), drop=columns)


def test_names_come_before_ranges_and_positions():
    text = 'g,a-b,a,b,"x,y",2\nr,1,2,3,4,5.5\ns,6,7,8,9,0\n'
    for columns, kept in (
        ("a-b", ["a-b"]),
        ("x,y", ["x,y"]),
        ("2", ["2"]),
        ("a-b:a", ["a-b", "a"]),
    ):
        assert list(read(text, columns=columns)[0]) == kept


def test_a_dropped_column_may_hold_anything():
    text = "g;a;b;c\nr;1;1,234;2\ns;3;lost;4\nt;5;6;7\n"
    assert read(text, drop="b")[0].to_numpy().tolist() == [[1, 2], [3, 4], [5, 7]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "ctl_9"}, "--columns: .* no column 'ctl_9'.*'ctl_1'"),
        ({"drop": "2-8"}, "--drop: .* no column '2-8'"),
        ({"drop": 0}, "no column '0'"),
        ({"drop": "2-"}, "leave no column"),
        ({"columns": [1.5]}, "columns must be"),
        ({"row_names": "ctl*"}, "name of one column"),
        ({"keep_totals": "no"}, "keep_totals must be"),
    ],
)
def test_a_bad_choice_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        read(table(), **options)


def test_a_word_among_measurements_is_an_error_whatever_their_name():
    with pytest.raises(InputError, match=r"line 3, column 'name': 'lost'.*--na.*--drop"):
        read("a,name\n1,0.5\n2.5,lost\n3,1.5\n")
    with pytest.raises(InputError, match="no column of measurements: 'a' holds text"):
        read("g,a\nx,1%\ny,2%\n")


PAIRWISE = {
    "lower triangle": lambda d, lower: d.where(lower),
    "upper triangle": lambda d, lower: d.where(lower.T),
    "as R prints it": lambda d, lower: d.where(lower).iloc[1:, :-1],
    "two measures": lambda d, lower: d.where(lower, d / 7),
    "rows in another order": lambda d, lower: d.iloc[::-1],
}


@pytest.mark.parametrize("form", PAIRWISE)
def test_distances_are_recognised_as_papers_print_them(form):
    points = table().to_numpy()
    distances = pd.DataFrame(np.abs(points.T[:, None] - points.T).sum(axis=2), TISSUES, TISSUES)
    frame = read(PAIRWISE[form](distances, np.tri(6, k=-1, dtype=bool)))[0]
    with pytest.warns(UserWarning, match="a matrix of distances"):
        doubts.warn_about_values(Preparation().apply(frame, "columns"))

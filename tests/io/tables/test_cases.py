"""Files as biologists bring them give the table, the tree and the counts of their clean twins."""

import gzip
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pyscaleboot as sb

CASES = Path(__file__).parent / "cases"
REF = pd.read_csv(CASES / "ref.csv", index_col=0)
TABLE = pd.read_csv(CASES / "table.csv")
SAMPLES = list(REF)
WORDS = [[3, 0, 5, 1], [1, 0, 2, 0], [4, 2, 7, 0], [2, 1, 1, 3]]

# The values, the columns, the first row's name and the one warning.
RIGHT = {
    "ref.csv": (REF, SAMPLES, "GENE0", None),
    "expr.gct": (REF, SAMPLES, "GENE0", None),
    "biom_tax.tsv": (REF.round(), SAMPLES, "OTU0", None),
    "featurecounts.txt": (REF.round(), [f"{x}.bam" for x in SAMPLES], "GENE0", None),
    "group_column.csv": (
        REF.iloc[:, :4],
        ["length", "width", "depth", "mass"],
        0,
        "'group'.*left out.*--drop",
    ),
    "first_ENTREZID.csv": (REF, SAMPLES, "7157", None),
    "cbioportal.txt": (REF, SAMPLES, "GENE0", None),
    "totalcol.csv": (REF, SAMPLES, "GENE0", "'Total'.*left out.*sum.*--keep-totals"),
    "htseq.tsv": (REF.round(), SAMPLES, "GENE0", "'__no_feature'.*left out.*--keep-totals"),
    "ids_nolabels_float.csv": (REF, ["1001", "1005", "1012", "2044", "2051", "3007"], 0, None),
    "years_species_counts.csv": (REF.round(), list(map(str, range(2015, 2021))), "GENE0", None),
    "column_called_name.csv": (TABLE, ["a", "b", "name", "d", "e", "f"], 0, None),
    "word_counts_one.tsv": (WORDS, ["cat", "name", "dog", "fox"], "ch1", None),
    "dup_header.csv": (TABLE, ["ctl", "ctl.1", "trt", "trt.1", "trt.2", "ref"], 0, "'ctl.1'"),
    "geo_series_matrix.txt": (REF, [f"GSM{n}" for n in range(100, 106)], "1000_at", None),
    "quote.tsv": (REF, SAMPLES, "5'-NT", None),
}


def read(path, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        return sb.read_table(path, **options), [str(w.message) for w in caught]


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("name", RIGHT)
def test_the_right_table(name, packed, write):
    values, columns, first, warning = RIGHT[name]
    path = write(gzip.compress((CASES / name).read_bytes())) if packed else CASES / name
    frame, said = read(path, numeric=True)
    np.testing.assert_array_equal(frame, values)
    assert (list(frame), frame.index[0]) == (columns, first)
    assert [bool(re.search(warning or "^$", message)) for message in said] == [True] * bool(warning)


@pytest.mark.parametrize("name", ["featurecounts.txt", "geo_series_matrix.txt"])
def test_one_command_gives_the_result_of_the_clean_table(name, tmp_path):
    from click.testing import CliRunner

    from pyscaleboot.cli.cluster import command

    values, columns, *_ = RIGHT[name]
    arguments = [CASES / name, "--nboot", 20, "--seed", 1, "--save", tmp_path / "tree.psb"]
    with warnings.catch_warnings(action="ignore"):
        run = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
        clean = sb.pvclust(values, nboot=20, rng=1)
    tree = sb.load(tmp_path / "tree.psb")
    assert (run.exit_code, list(tree.labels)) == (0, columns)
    np.testing.assert_array_equal(tree.counts.hits, clean.counts.hits)
    assert "6 columns by 30 rows" in run.stderr
    assert "The 6 columns are clustered, and the 30 rows are resampled" in run.stderr


def test_distances_are_not_resampled_in_silence():
    frame, said = read(CASES / "distance_matrix.csv", numeric=True)
    with pytest.warns(sb.PyscalebootWarning) as caught:
        sb.pvclust(frame, nboot=20, rng=1)
    assert not said
    assert any("matrix of distances" in str(w.message) for w in caught)


def test_the_line_says_what_was_read(monkeypatch):
    monkeypatch.chdir(CASES)
    assert sb.read_table("featurecounts.txt", numeric=True).attrs["read"] == (
        "Read featurecounts.txt (featureCounts): 6 columns by 30 rows; columns named on "
        "line 2, rows named by 'Geneid'; left out the columns 'Chr', 'Start', 'End', 'Strand', "
        "'Length'."
    )


def test_labels_keep_their_quotation_marks():
    assert list(sb.read_table(CASES / "quote.tsv").index[1:3]) == ['"odd', '2" pot']


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("expr.gct", ["Description", *SAMPLES]),
        ("totalcol.csv", [*SAMPLES, "Total"]),
        ("cbioportal.txt", ["Entrez_Gene_Id", *SAMPLES]),
        ("dup_header.csv", ["ctl", "ctl", "trt", "trt", "trt", "ref"]),
    ],
)
def test_without_numeric_every_column_is_returned(name, columns):
    frame, said = read(CASES / name)
    assert (list(frame), said) == (columns, [])


@pytest.mark.parametrize("skip", [6, 11])
def test_skipping_the_top_of_a_geo_file_does_no_harm(skip):
    np.testing.assert_array_equal(sb.read_table(CASES / "geo_series_matrix.txt", skip=skip), REF)


# The columns, the rows, and the one warning.
SHAPES = {
    "false_sum.csv": (9, 100, None),
    "species_var.csv": (10, 9, None),
    "calcium.csv": (5, 30, None),
    "start_end.csv": (5, 20, None),
    "dominant_taxon.csv": (9, 24, None),
    "decimal_header.csv": (5, 12, None),
    "repeated_id.csv": (4, 20, None),
    "maxquant.txt": (4, 10, None),
    "metaphlan2.txt": (3, 6, "mixes several taxonomic ranks"),
    "line_break_in_cell.csv": (3, 8, "'note'.*text"),
}


@pytest.mark.parametrize("name", SHAPES)
def test_every_measurement_is_read_and_nothing_else(name):
    n_columns, n_rows, warning = SHAPES[name]
    frame, said = read(CASES / name, numeric=True)
    assert frame.shape == (n_rows, n_columns)
    assert [bool(re.search(warning or "^$", message)) for message in said] == [True] * bool(warning)


def test_what_maxquant_and_metaphlan_measure():
    assert all(name.startswith("LFQ") for name in read(CASES / "maxquant.txt", numeric=True)[0])
    lowest, said = read(CASES / "metaphlan2.txt", numeric=True, keep_totals=False)
    assert (len(lowest), said) == (3, [])


def test_an_empty_sample_is_named():
    frame = sb.read_table(CASES / "blank_sample.csv", numeric=True)
    [empty] = frame.columns[frame.sum() == 0]
    with pytest.warns(sb.PyscalebootWarning, match=f"{empty}.*--drop"):
        sb.pvclust(frame, method_dist="bray", nboot=20, rng=1)


def test_matrix_market_is_named():
    with pytest.raises(sb.InputError, match=r"Matrix Market.*read_10x_mtx"):
        sb.read_table(CASES / "counts.mtx")


def test_many_empty_cells_are_counted_and_may_be_read_as_zero(write):
    path = write("plot,oak,ash,elm\nA,3,,1\nB,,2,NA\nC,5,,\nD,,4,2\n")
    frame, [said] = read(path, numeric=True)
    assert "50% of the cells are missing" in frame.attrs["read"]
    assert "--empty-as-zero" in said
    frame, said = read(path, numeric=True, empty_as_zero=True)
    np.testing.assert_array_equal(frame, [[3, 0, 1], [0, 2, np.nan], [5, 0, 0], [0, 4, 2]])
    assert said == []

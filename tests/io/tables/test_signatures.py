"""Known formats, as their programs write them."""

import io

import pytest

from pyscaleboot import InputError, PyscalebootWarning, read_table

pytestmark = pytest.mark.filterwarnings("error")
GEO = (
    '!Series_title|"a; b, c"\n!Sample_title|"x"|"y"\n!series_matrix_table_begin\n"ID_REF"|"A"|"B"\n'
)
FILES = {
    "GCT": "#1.2||\n2|2||\nNAME|Description|A|B\n11|na|5|6\n12|na|7|9\n",
    "GCT 1.3": "#1.3\n2|2|2|2\nid|symbol|is_lm|A|B\ndose|na|na|10|20\ncell|na|na|MCF7|PC3\n"
    "11|X|1|5|6\n12|Y|0|7|9\n",
    "GEO series matrix": GEO + "11|5|6\n12|7|9\n!series_matrix_table_end\n",
    "GEO": '"ID_REF"|"GSM1"|"GSM2"\n11|5|6\n12|7|9\n!series_matrix_table_end\n',
    "GEO data set": "^DATABASE = Geo\n!Database_name = GEO\n#ID_REF = a, b\n!dataset_table_begin\n"
    "ID_REF|IDENTIFIER|A|B\n11|X|5|6\n12|Y|7|9\n!dataset_table_end\n",
    "featureCounts": '# Program:featureCounts; Command:"featureCounts" "-a"\n'
    "Geneid|Chr|Start|End|Strand|Length|A|B\n11|1|10|20|-|11|5|6\n12|2;2|3;8|5;9|+;+|5|7|9\n",
    "BIOM": "# Constructed from biom file\n#OTU ID|A|B|Consensus Lineage\n11|5|6|k; p\n12|7|9|k\n",
    "cBioPortal": "Hugo_Symbol|Entrez_Gene_Id|A|B\n11||5|6\n12|0|7|9\n",
    "GISTIC": "Gene Symbol|Locus ID|Cytoband|A|B\n11|-72|1p36|5|6\n12|9|2q1|7|9\n",
    "MetaPhlAn": "#mpa_v30\nclade_name|NCBI_tax_id|A|B\n11|2|5|6\n12|2157|7|9\n",
    "mothur": "label|Group|numOtus|A|B\n0.03|11|2|5|6\n0.03|12|2|7|9\n",
    "named genes": "gene_id|gene_name|A|B\n11|X|5|6\n12|Y|7|9\n",
    "RSEM": "gene_id|transcript_id(s)|A|B\n11|t1,t2|5|6\n12|t3|7|9\n",
}


def read(text, sep="\t", **options):
    return read_table(io.StringIO(text.replace("|", sep)), numeric=True, **options)


@pytest.mark.parametrize("name", FILES)
def test_a_known_format_needs_no_option_and_gives_no_warning(name):
    frame = read(FILES[name])
    assert list(frame) == (["GSM1", "GSM2"] if name == "GEO" else ["A", "B"])
    assert (list(frame.index), frame.to_numpy().tolist()) == (["11", "12"], [[5, 6], [7, 9]])
    assert read("My study\n\n" + FILES[name]).equals(frame)
    assert f"({name.removesuffix(' 1.3')})" in frame.attrs["read"]


@pytest.mark.parametrize("name", ["GCT", "GCT 1.3", "GEO series matrix"])
def test_a_known_format_saved_again_by_a_spreadsheet(name):
    from openpyxl import Workbook

    book = Workbook()
    for line in FILES[name].splitlines():
        book.active.append(line.replace('"', "").split("|"))
    book.save(saved := io.BytesIO())
    expected = read(FILES[name])
    assert read_table(io.BytesIO(saved.getvalue()), numeric=True).equals(expected)
    assert read(FILES[name], ",").equals(expected)


@pytest.mark.parametrize(
    "text",
    [
        "g|A|B\nN_unmapped|90|80\nN_multimapping|9|8\nN_noFeature|3|4\nN_ambiguous|1|2\nx|5|6\ny|7|9\n",
        "g|A|B\nx|5|6\ny|7|9\nno_feature|90|80\nambiguous|1|2\ntoo_low_aQual|0|0\n",
        "UID|NAME|GWEIGHT|A|B\nEWEIGHT|||1|1\nx|x|1|5|6\ny|y|1|7|9\n",
    ],
)
def test_a_programs_summary_rows(text):
    with pytest.warns(PyscalebootWarning, match="summary.*--keep-totals"):
        assert list(read(text).index) == ["x", "y"]
    assert list(read(text, keep_totals=False).index) == ["x", "y"]
    assert len(read(text, keep_totals=True)) == text.count("\n") - 1


def test_a_plain_word_is_no_summary_row():
    assert len(read("word|A|B\nclear|5|6\nambiguous|7|9\n")) == 2


def test_a_file_that_is_cut_short_or_has_no_values():
    with pytest.warns(PyscalebootWarning, match="lacks its last line.*truncated"):
        read(GEO + "11|5|6\n")
    with pytest.warns(PyscalebootWarning, match="announces 2 rows and has 1"):
        read(FILES["GCT"].removesuffix("12|na|7|9\n"))
    with pytest.raises(InputError, match=r"no values.*supplementary files"):
        read(GEO + "!series_matrix_table_end\n")


def test_gct_announces_its_columns():
    with pytest.warns(PyscalebootWarning, match="announces 4 samples and has 2 columns"):
        read(FILES["GCT"].replace("2|2||", "2|4||"))
    assert list(read(FILES["GCT"].replace("Description", "Symbol"))) == ["A", "B"]


def test_in_a_file_of_geo_only_gsm_columns_are_samples():
    text = FILES["GEO data set"].replace("A|B", "GSM1|GSM2|GI").replace("|6", "|6|1.5")
    frame = read(text.replace("|9", "|9|2.5"))
    assert (list(frame), frame.attrs["left_out"]) == (["GSM1", "GSM2"], ("IDENTIFIER", "GI"))


@pytest.mark.parametrize("gap", [" ", "\n  "])
def test_a_biom_file_in_json_is_named(gap):
    text = (
        f'{{{gap}"id": null,{gap}"format": "Biological Observation Matrix 1.0.0",{gap}"data": []}}'
    )
    with pytest.raises(InputError, match=r"a BIOM file in JSON\..*biom convert"):
        read(text)

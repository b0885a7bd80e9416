import io
import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyscaleboot as sb
from pyscaleboot.core.errors import collected_warnings
from pyscaleboot.io.phylo import words

pytestmark = pytest.mark.filterwarnings("error")

VALUES = [[-1.5, -2.25], [-2.5, -2.75], [-3.5, -3.25]]
# The three layouts in CONSEL's manual.
PAUP_TREE_FIRST = """Tree\t-lnL\tSite\t-lnL
1\t7.5
\t\t1\t1.5
\t\t2\t2.5
\t\t3\t3.5
4\t8.25
\t\t1\t2.25
\t\t2\t2.75
\t\t3\t3.25
"""
PAUP_TREE_LAST = """Tree    -lnL    kappa   Site    -lnL
                1       1.5
                2       2.5
                3       3.5
1       7.5     2.1
Tree    -lnL    kappa   Site    -lnL
                1       2.25
                2       2.75
                3       3.25
4       8.25    2.2
"""
PAUP_OLD = """Tree\t-lnL
1\t7.5
Single-site ln likelihoods for tree 1
1\t-1.5
2\t-2.5
3\t-3.5
4\t8.25
Single-site ln likelihoods for tree 4
1\t-2.25
2\t-2.75
3\t-3.25
"""


@pytest.mark.parametrize(
    ("file", "names", "sites", "first_value"),
    [
        ("iqtree.sitelh", "Tree1 Tree2 Tree3 Tree4 Tree5", 90, -7.98909),
        ("iqtree-one.sitelh", "Site_Lh", 90, -8.0059),
        ("RAxML_perSiteLLs.small", "tr1 tr2 tr3 tr4 tr5", 90, -8.133943),
        ("baseml.lnf", "1 2 3 4 5", 90, -2.3614807906),
        ("codeml.lnf", "1 2 3 4 5", 30, -8.6208560724),
        ("tree1_phyml_lk.txt", "tree1", 90, math.log(0.000383481)),
        ("small.mt", "t1 t2 t3 t4 t5", 90, -7.98909),
    ],
)
def test_real_programs(fixtures, file, names, sites, first_value):
    table = sb.read_sitelh(fixtures / file)
    assert (list(table.columns), len(table)) == (names.split(), sites)
    assert table.iloc[0, 0] == pytest.approx(first_value, abs=1e-6)
    text = (fixtures / file).read_text()
    assert_array_equal(sb.read_sitelh(io.StringIO(text)), table)


def test_totals_are_those_that_iqtree_reports(fixtures, beetles):
    lines = (fixtures / "beetles-iqtree.txt").read_text().splitlines()[2:]
    assert_allclose(beetles.sum(), [float(line.split()[1]) for line in lines], atol=5e-3)


def test_consel_and_we_read_the_same_numbers(fixtures):
    assert_array_equal(*(sb.read_sitelh(fixtures / f) for f in ("small.mt", "iqtree.sitelh")))


@pytest.mark.shared
def test_paml_patterns_expand_as_in_consel(shared_data):
    paml, consel = (sb.read_sitelh(shared_data / "consel" / f"mam15.{x}") for x in ("lnf", "mt"))
    assert_allclose(paml, consel, atol=1e-7)


def test_paml_without_a_tree_count_and_with_spaces_in_patterns(fixtures):
    header, _, _, _, _, first = (fixtures / "codeml.lnf").read_text().splitlines()[:6]
    assert header.split()[0] == "-1" and "ACA (T)" in first
    assert sb.read_sitelh(fixtures / "codeml.lnf").shape == (30, 5)


def test_paml_counts_are_weights(fixtures):
    first_tree = sb.read_sitelh(fixtures / "baseml.lnf")["1"]
    assert first_tree[:14].tolist() == [-2.3614807906] * 12 + [-5.1196405894] * 2


def test_phyml_files_join_by_name_or_end_to_end(fixtures, write):
    files = [fixtures / f"tree{number}_phyml_lk.txt" for number in (1, 2)]
    joined = sb.read_sitelh(*files)
    assert list(joined.columns) == ["tree1", "tree2"]
    assert_array_equal(joined["tree2"], sb.read_sitelh(files[1])["tree2"])
    assert_array_equal(sb.read_sitelh(files), joined)
    assert_array_equal(sb.read_sitelh(write(files[0].read_text() + files[1].read_text())), joined)


def test_phyml_likelihoods_below_the_range_of_floats(write):
    table = sb.read_sitelh(write("Site P(D|M) Scaler\n1 2e-400 9\n2 0.5 0\n"))
    assert_allclose(table.iloc[:, 0], [math.log(2) - 400 * math.log(10), math.log(0.5)])
    with pytest.raises(sb.InputError, match=r"line 2.*underflow"):
        sb.read_sitelh(write("Site P(D|M) Scaler\n1 0 9\n2 0.5 0\n"))


def test_joined_files_with_the_same_names_take_the_files_names(fixtures, write):
    text = (fixtures / "iqtree-one.sitelh").read_text()
    joined = sb.read_sitelh(write(text, "free.sitelh"), write(text, "forced.sitelh"))
    assert list(joined.columns) == ["free", "forced"]
    assert list(sb.read_sitelh(write("2 2\nx -1 -2\nx -3 -4\n")).columns) == ["x", "x#2"]


@pytest.mark.parametrize(
    ("other", "message"), [("codeml.lnf", "30 sites"), ("baseml.lnf", "PAML sorts the sites")]
)
def test_files_for_other_sites_do_not_join(fixtures, other, message):
    with pytest.raises(sb.InputError, match=message):
        sb.read_sitelh(fixtures / "iqtree.sitelh", fixtures / other)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (PAUP_TREE_FIRST, ["1", "4"]),
        (PAUP_TREE_LAST, ["1", "4"]),
        (PAUP_OLD, ["1", "4"]),
        ("2 3\ntree1  -1.5 -2.5 -3.5\ntree2  -2.25 -2.75 -3.25\n", ["tree1", "tree2"]),
        (" 2 3\r\ntr2 -1.5\r\n -2.5 -3.5\r\n\r\ntr7\r\n-2.25 -2.75\r\n-3.25", ["tr2", "tr7"]),
        ("2 3\n3 -1.5 -2.5 -3.5\n8 -2.25 -2.75 -3.25\n", ["3", "8"]),
        ("2 3\n-1.5 -2.5 -3.5 -2.25\n-2.75 -3.25\n", ["t1", "t2"]),
        ("2 3 mtREV, 6 taxa\n# 1\n-1.5 -2.5 -3.5\n# 2\n-2.25 -2.75 -3.25\n", ["t1", "t2"]),
        ("2 3\n# made today\n# ML\n-1.5\n-2.5 -3.5\n#tree b\n-2.25 -2.75 -3.25", ["ML", "tree b"]),
        ("2 3\n# a title\n-1.5 -2.5 -3.5\n-2.25 -2.75 -3.25\n", ["t1", "t2"]),
        ("2 3\nML tree -1.5 -2.5 -3.5\nitem 0 -2.25 -2.75 -3.25\n", ["ML tree", "item 0"]),
        ("2 3\nitem 1 -1.5\n-2.5 -3.5\nitem 2\n-2.25 -2.75 -3.25\n", ["item 1", "item 2"]),
        ("site,a,b\n3,-3.5,-3.25\n1,-1.5,-2.25\n2,-2.5,-2.75\n", ["a", "b"]),
        ("a,b\n-1.5,-2.25\n-2.5,-2.75\n-3.5,-3.25\n", ["a", "b"]),
        ("Site;a;b\n1;-1,5;-2,25\n2;-2,5;-2,75\n3;-3,5;-3,25\n", ["a", "b"]),
        ("pos a b\n1 -1.5 -2.25\n2 -2.5 -2.75\n3 -3.5 -3.25\n", ["a", "b"]),
    ],
)
def test_layouts(write, text, names):
    table = sb.read_sitelh(write(text))
    assert list(table.columns) == names
    assert table.to_numpy().tolist() == VALUES


def test_workbook(tmp_path):
    pd.DataFrame(VALUES, columns=["a", "b"]).to_excel(tmp_path / "sites.xlsx", index=False)
    assert sb.read_sitelh(tmp_path / "sites.xlsx").to_numpy().tolist() == VALUES


@pytest.mark.parametrize("piece", [16, 17, 23])
def test_long_lines_are_read_in_pieces(fixtures, monkeypatch, piece):
    whole = sb.read_sitelh(fixtures / "iqtree.sitelh")
    monkeypatch.setattr(words, "_PIECE", piece)
    assert_array_equal(sb.read_sitelh(fixtures / "iqtree.sitelh"), whole)


def test_positive_table_warns_once_of_the_sign(write):
    with pytest.warns(sb.PyscalebootWarning, match="−lnL") as caught:
        table = sb.read_sitelh(write("a,b\n" + "1.5,2.25\n2.5,1.75\n3.5,3.25\n" * 9))
        sb.relltest(table, 20, rng=1)
    assert len([warning for warning in caught if "−lnL" in str(warning.message)]) == 1
    assert table.iloc[0, 0] == 1.5


def test_iqtrees_other_files_name_the_right_option(fixtures, write):
    with pytest.raises(sb.InputError, match=r"-wsl, which writes \.sitelh"):
        sb.read_sitelh(write((fixtures / "iqtree-categories.sitelh").read_text(), "renamed.txt"))
    with pytest.warns(sb.PyscalebootWarning, match=r"2 genes are resampled.*-wsl, which writes"):
        sb.read_sitelh(write((fixtures / "iqtree.partlh").read_text(), "renamed.txt"))


def test_partlh_has_the_sums_of_the_same_runs_sites(fixtures, write):
    sitelh, totals = (sb.read_sitelh(fixtures / f"sets.{x}") for x in ("sitelh", "partlh"))
    partitions = sb.read_partitions(fixtures / "sets.iqtree", sitelh)
    assert (totals.index.name, list(totals.index)) == ("gene", ["rest", "third", "tail"])
    assert_allclose(totals, sitelh.groupby(partitions, observed=True).sum(), atol=2e-3)
    assert "5 trees by 3 genes" in totals.attrs["read"]
    one_tree = sb.read_sitelh(write("1 3\nPart_Lh -124.571 -112.26 -43.7351\n"))
    assert (one_tree.index.name, list(one_tree.index)) == ("gene", ["1", "2", "3"])
    assert sb.read_partitions(fixtures / "sets.nex", one_tree).tolist() == list(totals.index)
    with pytest.raises(sb.InputError, match="has 2 partitions, but there are totals of 3"):
        sb.read_partitions(fixtures / "mixed.iqtree", totals)


@pytest.mark.parametrize(
    ("file", "characters", "message"),
    [
        ("iqtree.sitelh", 2000, "line 4, (with)?in tree 'Tree3'"),
        ("RAxML_perSiteLLs.small", 1000, "line 3, (with)?in tree 'tr2'"),
        ("baseml.lnf", 3000, r"line 5\d, in tree '2'"),
        ("codeml.lnf", 5000, r"line 5\d, in tree '2'"),
        ("small.mt", 2000, r"line 3\d, (with)?in tree 't2'"),
        ("tree1_phyml_lk.txt", 1000, r"line 1\d, at site \d of tree '1'"),
    ],
)
def test_truncation_names_the_tree_and_the_line(fixtures, write, file, characters, message):
    with pytest.raises(sb.InputError, match=f"is truncated: it ends on {message}"):
        sb.read_sitelh(write((fixtures / file).read_text()[:characters]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 2\na -1 -2\nb -3 -4\n", "line 3, before tree 3 of 3, after tree 'b'"),
        (PAUP_TREE_FIRST[:-10], "line 8, in tree '4', after 2 of 3 sites"),
        (PAUP_TREE_LAST[:-20], "line 9, in tree number 2"),
        ("2 3\na -1 -2\nb -3 -4 -5\n", "line 3: .* tree 'a', at value 3 of 3, not 'b'"),
        ("2 2\na -1 -2 -3\nb -3 -4\n", "line 2: tree 'a' does not have the 2 values"),
        ("1 2\na -1 -2\nb -3 -4\n", "line 3: expected the end.*give them separately"),
        ("1 2\na -1 -2\n1 2\nb -3 -4\n", "line 3: expected the end.*give them separately"),
        (PAUP_TREE_FIRST.replace("2.75", "-"), "trees '1' and '4' have different sites|truncated"),
        ("2 2\na -1 nan\nb -3 -4\n", "line 2: tree 'a' has nan as value 2"),
        ("1 5 2\n1\n1 2 -1.5 0.1 AA\n2 2 -2.5 0.1 AC\n", "must add up to the 5 sites"),
        ("a,b\n-1,-2\n-3,\n-5,-6\n", "tree 'b' at site 2"),
        ("1000000000 400\nTree1 -1 -2\n", "number of trees is 1,000,000,000"),
        ("900000 90000000\nTree1 -1 -2\n", "of memory"),
        ("(a,b,(c,d));\n", "holds trees or sequences"),
        ("# ITEM:\n#!VEC:\n2\n0 1\n", "pyscaleboot fit"),
        ("\n", "no site log-likelihoods|empty"),
    ],
)
def test_errors_name_the_cause(write, text, message):
    with pytest.raises(sb.InputError, match=message):
        sb.read_sitelh(write(text))


def test_a_last_value_that_looks_cut_short_warns(fixtures, write):
    with pytest.warns(sb.PyscalebootWarning, match="may be truncated.*'tr5', on line 6"):
        sb.read_sitelh(write((fixtures / "RAxML_perSiteLLs.small").read_text().rstrip()[:-4]))


def test_paup_total_that_disagrees_warns(write):
    with pytest.warns(sb.PyscalebootWarning, match="tree '4' add up to 8.250"):
        sb.read_sitelh(write(PAUP_TREE_FIRST.replace("8.25", "9.25")))


def test_trees_in_rows_warn(write):
    rows = "\n".join(f"tree{n}," + ",".join(map(str, -np.arange(1.5, 9) * n)) for n in (1, 2, 3))
    with pytest.warns(sb.PyscalebootWarning, match="transpose"):
        sb.read_sitelh(write(rows), header=False)


def test_sites_out_of_order_are_sorted_or_else_pointed_out(tmp_path):
    rows = "".join(f"{site},-{site}.1,-{site}.2\n" for site in (1, 3, 5, 7, 9, 2, 4, 6, 8))
    (path := tmp_path / "sites.csv").write_text("alignment position,a,b\n" + rows)
    assert sb.read_sitelh(path, row_names=True)["a"].is_monotonic_decreasing
    path.write_text(",a,b\n" + rows)
    with pytest.warns(UserWarning, match="numbered out of order"):
        assert sb.read_sitelh(path)["a"].iloc[1] == -3.1


FIRST = "family,lnL\nx,-1.5\ny,-2.5\nz,-3.5\n"


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (FIRST, "family,lnL\nz,-3.25\nx,-2.25\ny,-2.75\n"),
        (FIRST, "family,rank,lnL\nz,1,-3.25\nx,2,-2.25\ny,3,-2.75\n"),
        (FIRST, "lnL,family\n-3.25,z\n-2.25,x\n-2.75,y\n"),
        (FIRST, "lnL\n-2.25\n-2.75\n-3.25\n"),
        ("gene,lnL\nx,-1.5\nx,-2.5\ny,-3.5\n", "gene,lnL\nx,-2.25\nx,-2.75\ny,-3.25\n"),
        ("site,lnL\n0,-1.5\n1,-2.5\n2,-3.5\n", "site,lnL\n3,-3.25\n1,-2.25\n2,-2.75\n"),
    ],
)
def test_rows_with_names_are_joined_by_name(write, first, second):
    with collected_warnings():  # that three numbers under "site" may well be counts
        joined = sb.read_sitelh(write(first, "a.csv"), write(second, "b.csv"))
    assert (list(joined), joined.to_numpy().tolist()) == (["a", "b"], VALUES)


def test_names_may_follow_the_row_numbers_that_r_writes(write):
    from_r = write('"","family","lnL"\n"1","z",-3.25\n"2","x",-2.25\n"3","y",-2.75\n', "b.csv")
    with collected_warnings():
        assert sb.read_sitelh(write(FIRST, "a.csv"), from_r).to_numpy().tolist() == VALUES


def test_whole_numbers_may_be_the_names(write):
    table = pd.DataFrame({"family": np.arange(20) * 7 % 23, "lnL": -np.arange(1.5, 21)})
    files = table, table.sort_values("family")
    paths = [write(x.to_csv(index=False), f"{i}.csv") for i, x in enumerate(files)]
    with pytest.warns(sb.PyscalebootWarning, match="the column 'family'"):
        joined = sb.read_sitelh(paths)
    assert joined["0"].tolist() == joined["1"].tolist() == table["lnL"].tolist()


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (FIRST, "family,lnL\nz,-3.25\nx,-2.25\nw,-2.75\n", r"b\.csv lacks 'y'"),
        (FIRST, FIRST + "w,-4.5\n", r"a\.csv lacks 'w'"),
        (FIRST, "family,lnL\nz,-3.2\nx,-2.2\ny,-2.7\nx,-1.5\n", r"b\.csv repeats 'x'"),
        ("site,a\n1,-1.5\n2,-2.5\n4,-3.5\n", "site,b\n1,-1.5\n3,-2.5\n4,-3.5\n", "lacks '2'"),
    ],
)
def test_files_with_other_rows_do_not_join(write, first, second, message):
    with collected_warnings(), pytest.raises(sb.InputError, match=message):
        sb.read_sitelh(write(first, "a.csv"), write(second, "b.csv"))


def test_rows_that_share_no_name_go_by_position_with_a_warning(write):
    other = write("family,lnL\nu,-2.25\nv,-2.75\nw,-3.25\n", "b.csv")
    with pytest.warns(sb.PyscalebootWarning, match="joined by position"):
        assert sb.read_sitelh(write(FIRST, "a.csv"), other).to_numpy().tolist() == VALUES


@pytest.mark.parametrize("gap", [1, 2, 4])
def test_partitions_meet_the_right_sites_after_garlis_gap(write, gap):
    sites = "".join(f"\t\t{site}\t{'-' if site == gap else site}\n" for site in range(1, 5))
    text = "".join(f"Tree\t-lnL\tSite\t-lnL\n{sites}{tree}\t{10 - gap}\n" for tree in (1, 2))
    table = sb.read_sitelh(write(text))
    partitions = sb.read_partitions(write("DNA, a = 1-2\nDNA, b = 3-4\n", "parts"), table)
    expected = {-site: "aabb"[site - 1] for site in range(1, 5) if site != gap}
    assert dict(zip(table["1"], partitions, strict=True)) == expected


@pytest.mark.parametrize(
    ("choice", "names"),
    [
        ({"columns": "Tree2"}, ["a", "b"]),
        ({"columns": "a:Tree2,b:Tree1"}, ["a:Tree2", "b:Tree1"]),
        ({"columns": "2,3"}, ["a:Tree2", "b:Tree1"]),
        ({"drop": "Tree1"}, ["a", "b"]),
        ({"columns": "b:*"}, ["b:Tree1", "b:Tree2"]),
    ],
)
def test_a_choice_is_among_the_joined_trees_or_within_each_file(write, choice, names):
    files = [write("2 2\nTree1 -1.5 -2.5\nTree2 -3.5 -4.5\n", f"{x}.sitelh") for x in "ab"]
    assert list(sb.read_sitelh(files, **choice)) == names


@pytest.mark.parametrize("column", ["logl", "logcpo"])
@pytest.mark.parametrize("reading", [{}, {"sep": "tab"}])
def test_a_named_column_is_taken_before_any_guess(fixtures, reading, column):
    files = sorted((fixtures / "awkward" / "phylobayes").iterdir())
    expected = [pd.read_csv(file, sep="\t")[column] for file in files]
    with collected_warnings():  # of the two columns called ess
        assert_array_equal(sb.read_sitelh(files, columns=column, **reading).T, expected)

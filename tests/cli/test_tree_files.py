"""`pyscaleboot trees` on files as users bring them. Most have a clean twin to agree with."""

import io
import shutil

import pandas as pd
import pytest
from click.testing import CliRunner

from pyscaleboot.cli import main


@pytest.fixture
def trees(fixtures, monkeypatch):
    monkeypatch.chdir(fixtures / "awkward")

    def run(arguments):
        done = CliRunner().invoke(main, f"trees --nb 200 --seed 1 --format csv {arguments}".split())
        if done.exit_code == 0:
            done.table = pd.read_csv(io.StringIO(done.stdout), index_col=0)
        lines = done.stderr.splitlines()
        done.warnings = " ".join(x for x in lines if x.startswith("Warning") and "poorly" not in x)
        return done

    return run


@pytest.mark.parametrize(
    ("awkward", "twin", "warning"),
    [
        ("site_partition.csv", "site.csv", "'partition'"),
        ("site_partition.csv --drop partition", "site.csv", ""),
        ("site_partition.csv --columns treeA:treeD", "site.csv", ""),
        ("table_with_difference.tsv", "table_with_difference.tsv --columns tree1,tree2", "'diff'"),
        (
            "garli_bypartition.log --partitions oddeven.txt",
            "garli_sorted.log --partitions oddeven.txt",
            "",
        ),
        (
            "iq_codon.sitelh --partitions iq_other_order.nex",
            "iq_codon.sitelh --partitions 16,8",
            "",
        ),
        ("iq_codon.sitelh --partitions iq_same_order.nex", "iq_codon.sitelh --partitions 16,8", ""),
        ("iq_codon.sitelh --partitions gap.txt", "iq_codon.sitelh --partitions 12,12", ""),
        (
            "garli_sorted.log --partitions inline_ranges.nex",
            "garli_sorted.log --partitions 12,12",
            "",
        ),
        (
            "garli_sorted.log --partitions mrbayes.nex",
            "garli_sorted.log --partitions oddeven.txt",
            "",
        ),
        ("paml3.lnf --trees spare.trees", "paml3.lnf --trees notes.trees", "counts 3 trees"),
        ("../sets.sitelh --partitions ../sets.nex", "../sets.sitelh --partitions 40,20,12", ""),
        ("../sets.sitelh --partitions ../sets.iqtree", "../sets.sitelh --partitions 40,20,12", ""),
        (
            "../loci.sitelh --partitions ../loci.best_model.nex",
            "../loci.sitelh --partitions 36,54",
            "",
        ),
        (
            "../mixed.sitelh --partitions ../mixed.best_model.nex",
            "../mixed.sitelh --partitions 10,60",
            "",
        ),
    ],
)
def test_the_same_table_as_the_clean_twin(trees, awkward, twin, warning):
    done, clean = trees(awkward), trees(twin)
    assert (done.exit_code, done.stdout) == (0, clean.stdout)
    assert warning in done.warnings and bool(warning) == bool(done.warnings)
    assert not clean.warnings


@pytest.mark.parametrize(
    ("arguments", "kept"),
    [
        ("site_partition.csv", dict.fromkeys(["treeA", "treeB", "treeC", "treeD"], True)),
        ("table_with_difference.tsv", {"tree1": True, "tree2": True}),
        ("garli_bypartition.log --partitions oddeven.txt", {1: True, 2: False}),
        ("iq_codon.sitelh --partitions iq_other_order.nex", {"Tree1": True, "Tree2": False}),
    ],
)
def test_verdicts(trees, arguments, kept):
    assert trees(arguments).table["in_set"].to_dict() == kept


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("join_A_bypartition.sitelh join_B_alignment.sitelh", ["do not line up", "0.12"]),
        ("gene1.sitelh gene2.sitelh", ["adds trees, not sites", "--each", "--concatenate"]),
        ("neglnl_with_gap_site.tsv", ["−lnL"]),
        ("gene_totals.sitelh", ["12 genes are resampled and not sites"]),
        ("gene_totals_tr.sitelh", ["12 genes are resampled and not sites"]),
        ("garli_bypartition.log --partitions 12,12", ["order of their numbers"]),
        ("table_with_difference.tsv --columns 2-4", ["'diff' cannot be a tree"]),
    ],
)
def test_doubts_are_warned_of_once(trees, arguments, words):
    done = trees(arguments)
    assert done.exit_code == 0 and done.warnings.count("Warning") == 1
    assert all(word in done.warnings for word in words)


def test_files_that_line_up_join_in_silence(trees):
    done = trees("join_A_bypartition.sitelh join_B_bypartition.sitelh")
    assert not done.warnings and done.table["in_set"].tolist() == [True, False]


@pytest.mark.parametrize(
    ("file", "names"),
    [
        ("gene_totals.sitelh", ["Tree1", "Tree2"]),
        ("named_in_comments.mt", ["rootA", "rootB"]),
        ("names_with_space.txt", ["item 1", "item 2"]),
    ],
)
def test_names_do_not_change_the_numbers(trees, file, names):
    table = trees(file).table
    assert list(table.index) == names
    assert table.to_numpy().tolist() == trees("gene_totals_tr.sitelh").table.to_numpy().tolist()


def test_molphy_header_may_have_a_title(trees, fixtures, write):
    text = (fixtures / "awkward" / "molphy.lls").read_text()
    done = trees("molphy.lls")
    assert done.exit_code == 0 and done.stdout == trees(write(text.replace(" example", ""))).stdout


def test_one_tree_is_refused_with_advice(trees):
    done = trees("one_tree.sitelh")
    assert done.exit_code == 2 and done.stderr.count("\n") == 1
    assert all(words in done.stderr for words in ("one_tree.sitelh holds one tree", "-z TREES"))


def test_one_line_says_what_was_read(trees, tmp_path):
    done = trees(f"site_partition.csv --partitions 20,20 --report {tmp_path}/page.html")
    (line,) = [line for line in done.stderr.splitlines() if line.startswith("Read")]
    assert "4 trees by 40 sites" in line and "Left out: 'partition'" in line
    assert "4 trees by 40 sites" in (tmp_path / "page.html").read_text()


def test_a_partitioned_run_from_its_files_as_saved(trees):
    done = trees("../sets.sitelh --trees ../sets.trees --partitions ../sets.best_model.nex")
    twin = trees("../sets.sitelh --trees ../small.nwk --partitions 40,20,12")
    columns = ["name", "au", "sh", "elw", "in_set"]
    assert done.table[columns][:5].equals(twin.table[columns][:5])
    assert "'rest' (40), 'third' (20), 'tail' (12)" in done.stderr and not done.warnings
    assert "--partitions ../sets.iqtree" in trees("../sets.sitelh").stderr


@pytest.mark.parametrize("file", ["clock.nwk", "clock.nwk.tree"])
def test_a_clock_run_of_tree_puzzle(trees, file):
    both = trees(f"../clock.nwk.sitelh --trees ../{file}")
    assert "--columns ctr1:ctr3" in both.warnings and both.warnings.count("Warning") == 1
    rows = both.table.set_index("name", append=True).droplevel(0)
    (with_a_and_c,) = rows.loc[rows["clade"] == "A,C", "trees"]
    assert {*both.table.loc[with_a_and_c.split(","), "name"]} == {"tr2", "ctr2"}
    clock = trees(f"../clock.nwk.sitelh --trees ../{file} --columns ctr1:ctr3")
    # The log-likelihoods of TREE-PUZZLE's own table "with clock".
    assert clock.table["logL"][:3].round(2).tolist() == [-374.64, -378.28, -380.38]
    assert clock.table["clade"].iloc[4] == "A,C" and not clock.warnings


def test_trees_follow_the_chosen_columns(trees):
    table = trees("../iqtree.sitelh --trees ../small.nwk --drop Tree1,Tree5").table
    assert table.set_index("name").loc["Tree3", "tree"] == "((A,B),D,(C,E));"


@pytest.mark.parametrize("flag", ["-o", "--newick", "--save", "--checkpoint"])
def test_no_output_overwrites_the_partitions(trees, tmp_path, flag):
    file = shutil.copy("oddeven.txt", tmp_path / "p.txt")
    done = trees(f"garli_sorted.log --partitions {file} {flag} {file}")
    assert done.exit_code == 2 and "would overwrite" in done.stderr
    assert file.read_text().startswith("DNA, odd")


@pytest.mark.parametrize(
    "text",
    [
        "2 0 1\n",
        "weight\n2\n0\n1\n",
        "#!VEC:\n3\n2 0 1\n",
        "site,n\n1,2\n2,0\n3,1\n",
        "1 2\n2 0\n3 1\n",
        "Weight;rate\n2;0,5\n0;1,5\n1;0,7\n",
    ],
)
def test_weights_repeat_sites(trees, write, text):
    short = write("2 3\na -1.5 -2.5 -3.5\nb -1.25 -2.75 -3.75\n", "short.sitelh")
    long = write("2 3\na -1.5 -1.5 -3.5\nb -1.25 -1.25 -3.75\n", "long.sitelh")
    done = trees(f"{short} --consel --weights {write(text)}")
    assert (done.exit_code, done.stdout) == (0, trees(f"{long} --consel").stdout)


@pytest.mark.parametrize(("text", "words"), [("1 2", "2 weights"), ("1 0.5 2", "0.5 as weight 2")])
def test_bad_weights(trees, write, text, words):
    done = trees(f"site.csv --weights {write(text)}")
    assert done.exit_code == 2 and words in done.stderr


@pytest.mark.parametrize(
    ("arguments", "au", "words"),
    [
        ("named_rows/*.csv", {"rootA": 0.87, "rootB": 0.13}, "matched their rows by name"),
        ("named_rows/*.txt", {"rootA": 0.87, "rootB": 0.13}, "matched their rows by name"),
        ("garli_gaps/run.sitelikes.log", {1: 0.54, 2: 0.46}, "2 trees by 38 sites"),
        ("garli_gaps/run.sitelikes.log", {1: 0.54, 2: 0.46}, "2 sites without a value"),
        ("phylobayes/* --columns logl", {"treeA": 0.79, "treeB": 0.21}, "2 trees by 120 sites"),
    ],
)
def test_files_that_were_once_misread(trees, arguments, au, words):
    done = trees(f"{arguments} --nb 2000")
    assert done.table["au"].to_dict() == pytest.approx(au, abs=0.03) and words in done.stderr


def test_files_joined_by_hand_are_to_be_given_separately(trees):
    done = trees("joined_by_hand.sitelh")
    assert done.exit_code == 2 and "give them separately" in done.stderr


def test_no_output_overwrites_a_file_of_a_pattern(trees, tmp_path):
    shutil.copytree("named_rows", tmp_path / "roots")
    done = trees(f"{tmp_path}/roots/*.csv -o {tmp_path}/roots/rootA.csv")
    assert done.exit_code == 2 and "would overwrite" in done.stderr


SUPERMATRIX = "supermatrix/all.sitelh --partitions supermatrix/genes.part"


def test_each_partition_of_a_supermatrix_is_a_gene(trees):
    table = trees(f"{SUPERMATRIX} --each-partition").table.set_index("tree", append=True)
    assert table.loc[[("geneA", "Tree1"), ("geneB", "Tree2")], "stat"].tolist() == pytest.approx(
        [-11.85, -7.37], abs=0.005
    )
    assert table["verdict"].tolist() == ["alone", "rejected", "rejected", "alone", "kept", "kept"]
    by_size = trees("supermatrix/all.sitelh --partitions 30,30,30 --each-partition").table
    assert list(by_size.index.unique()) == [1, 2, 3] and list(by_size["au"]) == list(table["au"])


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (f"{SUPERMATRIX} --each", "--each-partition --partitions supermatrix/genes.part"),
        ("../sets.sitelh --each", "--each-partition --partitions ../sets.iqtree"),
        ("../sets.sitelh --each-partition", "as in --partitions ../sets.iqtree"),
        ("../sets.sitelh --resample-by partition", "as in --partitions ../sets.iqtree"),
        ("../sets.partlh --each", "only a total for each partition"),
        ("../sets.partlh --each-partition --partitions ../sets.nex", "-wsl"),
        ("../sets.partlh --concatenate", "only a total for each partition"),
    ],
)
def test_the_way_to_the_genes_of_one_file_is_pointed_out(trees, arguments, advice):
    assert advice in trees(arguments).stderr


def test_a_folder_with_a_file_for_each_tree_is_a_gene(trees):
    done = trees("file_per_tree --each --nb 2000")
    table = done.table.set_index("tree", append=True)
    assert list(table.index) == [(g, t) for g in ("gene1", "gene2") for t in ("treeA", "treeB")]
    assert table.loc[("gene1", "treeB"), "au"] == pytest.approx(0.88, abs=0.03)
    assert trees("file_per_tree/* --each --nb 2000").stdout == done.stdout
    together = trees("file_per_tree --concatenate")
    assert together.table["logL"].tolist() == pytest.approx(table["logL"].unstack().sum().tolist())


def test_garlis_files_are_found_in_a_folder(trees):
    assert list(trees("garli_gaps --each").table.index) == ["run", "run"]


def test_the_totals_of_partlh_are_resampled_and_drawn(trees, tmp_path):
    shutil.copy("../sets.partlh", tmp_path / "moved.partlh")
    by_sites = trees("../sets.sitelh --partitions ../sets.nex --resample-by partition").table
    for given in ("../sets.partlh", f"{tmp_path}/moved.partlh --partitions ../sets.nex"):
        done = trees(f"{given} --plot {tmp_path}/genes.svg --compare Tree2,Tree3")
        assert done.table["bp"][1:4].tolist() == by_sites["bp"][1:4].tolist()
        drawing = (tmp_path / "genes.svg").read_text()
        assert "third" in drawing and "Tree2 − Tree3" in drawing

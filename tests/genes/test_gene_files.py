import os

import pytest

import pyscaleboot as sb
from pyscaleboot.genes.files import Genes


@pytest.fixture
def make(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def make(names, text="2 2\na -1.5 -2.5\nb -1.25 -2.75\n"):
        for name in names.split():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    return make


@pytest.mark.parametrize(
    ("files", "genes"),
    [
        ("g10.sitelh g2.sitelh.gz g2.iqtree g2.mt ._g2.sitelh out.csv", "g2 g10"),
        ("RAxML_perSiteLLs.cox1 RAxML_info.cox1 rag.raxml.siteLH", "cox1 rag"),
        ("a.sitelh a.mt b.mt", "a b"),
        ("cox1/lnf cox1/mlb rag/lnf notes.txt", "cox1 rag"),
        ("x/a.sitelh y/a.sitelh y/b.sitelh", "x/a.sitelh y/a.sitelh y/b.sitelh"),
        ("a.csv b.tsv README", "a b"),
    ],
)
def test_the_genes_of_a_folder(make, files, genes):
    make(" ".join(f"run/{file}" for file in files.split()))
    assert list(Genes.of("run").items) == genes.split()


@pytest.mark.parametrize("start", ["", "run/", "{here}/run/"])
def test_a_list_may_start_from_its_own_folder_or_ours(make, start):
    make("run/a.sitelh run/b.sitelh")
    start = start.format(here=os.getcwd())
    make(
        "run/list.txt",
        f'\ufeff# mine\r\n{start}gone.sitelh\r\n"{start}b.sitelh" \r\n\r\n{start}a.sitelh',
    )
    genes = Genes.of("run/list.txt")
    assert list(genes.items) == ["gone", "b", "a"]
    assert list(map(os.path.isfile, genes.files())) == [False, True, True]


def test_a_pattern_and_a_file_that_is_no_list(make):
    make("run/a.sitelh run/b.sitelh c.txt")
    assert list(Genes.of(["run/*.sitelh", "c.txt"]).items) == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("genes", "message"),
    [
        (["run", "run/a.sitelh"], "given once"),
        ("other", "no file that is named like"),
        ("run/*.lnf", "no file matches"),
        ([], "genes must be"),
        ({}, "genes must be"),
        ([[1.5, 2.5]], "genes must be"),
    ],
)
def test_bad_genes(make, genes, message):
    make("run/a.sitelh other/a.fasta")
    with pytest.raises(sb.InputError, match=message):
        Genes.of(genes)


def test_concatenation_matches_trees_by_name(make):
    make("one.sitelh")
    make("two.sitelh", "2 1\nb -7.5\na -8.5\n")
    joined = sb.concatenate_sitelh(["one.sitelh", "two.sitelh"])
    assert joined.to_dict("list") == {"a": [-1.5, -2.5, -8.5], "b": [-1.25, -2.75, -7.5]}
    assert list(joined.index) == [("one", 1), ("one", 2), ("two", 1)]
    make("three.sitelh", "2 1\nb -7.5\nc -8.5\n")
    with pytest.raises(sb.InputError, match=r"three\.sitelh lacks 'a' and has 'c', unlike one\."):
        sb.concatenate_sitelh(["one.sitelh", "three.sitelh"])


ONE_TREE = "1 2\nSite_Lh -1.5 -2.5\n"


@pytest.mark.parametrize(
    "pattern",
    [
        "{gene}/{tree}.sitelh",
        "{gene}/{gene}_{tree}.sitelh",
        "{gene}/RAxML_perSiteLLs.{tree}.{gene}",
        "{gene}/{tree}/run.sitelh",
        "all/{gene}/{tree}.txt",
    ],
)
def test_a_folder_for_each_gene_and_a_file_for_each_tree(make, pattern):
    for gene, tree, value in [("x", "b", 1), ("x", "a", 2), ("y", "a", 3), ("y", "b", 4)]:
        text = f"1 2\nSite_Lh -{value}.5 -9.5\n"
        make("run/" + pattern.format(gene=gene, tree=tree), text)
    joined = sb.concatenate_sitelh("run").xs(1, level="site")
    assert joined.to_dict() == {"a": {"x": -2.5, "y": -3.5}, "b": {"x": -1.5, "y": -4.5}}
    assert list(sb.concatenate_sitelh("run", drop="a")) == ["b"]
    assert len(Genes.of("run").files()) == 4


def test_one_folder_of_single_trees_still_has_a_file_for_each_gene(make):
    make("tree/x.sitelh tree/y.sitelh", ONE_TREE)
    assert sb.concatenate_sitelh("tree").shape == (4, 1)


def test_a_gene_whose_folder_is_amiss_is_named(make):
    make("run/x/a.sitelh run/x/b.sitelh run/y/a.sitelh", ONE_TREE)
    with pytest.raises(sb.InputError, match=r"run.y lacks 'b'"):
        sb.concatenate_sitelh("run")
    make("run/y/b.sitelh")
    with pytest.raises(sb.InputError, match=r"run.y are taken for one tree each.*hold 3 trees"):
        sb.concatenate_sitelh("run")

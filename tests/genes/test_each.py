import errno
import json
import os
import shutil
import weakref
from collections.abc import Mapping

import joblib
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pyscaleboot as sb
from pyscaleboot.genes import each
from tests.drawn import assert_readable

pytestmark = pytest.mark.filterwarnings("ignore::pyscaleboot.PyscalebootWarning")

QUICK = {"nb": 200, "consel": True, "rng": 1}


def made_up(*leads, seed=0):
    """200 sites, on which each tree's total is its lead."""
    rng = np.random.default_rng(seed)
    noise = rng.normal(0, 0.1, (200, len(leads)))  # a difference of totals has a spread of 2
    values = -rng.gamma(9, size=(200, 1)) + noise - noise.mean(axis=0) + np.array(leads) / 200
    return pd.DataFrame(values, columns=list("ABC")[: len(leads)])


@pytest.fixture(scope="module")
def files(vignette_data):
    return sorted((vignette_data / "genes").glob("*.sitelh"))[:4]


@pytest.fixture(scope="module")
def tests(files):
    return sb.relltest_each(files, **QUICK)


@pytest.fixture(scope="module")
def mixed():
    level = made_up(0, 0, -30)
    genes = {
        "clear": made_up(20, 0, 0),
        "close": made_up(1, 0, -20),
        "bad": np.full((5, 3), np.nan),
        "other": made_up(0, 15, 0),
        "level": level.assign(B=level["A"]),
    }
    return sb.relltest_each(genes, **QUICK)


@pytest.fixture
def tested(monkeypatch):
    """The lengths of the genes that were resampled."""
    lengths = []

    def counting(sitelh, **options):
        if isinstance(sitelh, pd.DataFrame):  # and not the trial of the options
            lengths.append(len(sitelh))
        return sb.relltest(sitelh, **options)

    monkeypatch.setattr(each, "relltest", counting)
    return lengths


def test_a_gene_gets_what_it_gets_alone(files, tests):
    for file in files:
        alone = sb.relltest(sb.read_sitelh(file), **QUICK).to_frame()
        rows = tests.to_frame().loc[file.stem, list(alone)]
        assert_frame_equal(rows, alone, check_exact=True, check_names=False)


def test_options_reach_every_gene(files, vignette_data, write):
    trees = sb.read_trees(vignette_data / "genes.nwk")
    codons = write("DNA, a = 1-.\\3\nDNA, b = 2-.\\3, 3-.\\3\n")
    options = {"nb": 100, "sa": [0.5, 1, 2], "k": 3, "cc": True, "level": 0.8, "trees": trees}
    frame = sb.relltest_each(files[:2], partitions=codons, rng=sb.RSeed(2), **options).to_frame()
    sitelh = sb.read_sitelh(files[1])
    labels = np.arange(len(sitelh)) % 3 > 0
    alone = sb.relltest(sitelh, partitions=labels, rng=sb.RSeed(2), **options).to_frame()
    assert frame.loc["gene02", list(alone)].to_numpy().tolist() == alone.to_numpy().tolist()
    assert frame.loc["gene02", "edge"].tolist() == [False] * 3 + [True] * 3


def test_order_workers_and_other_genes_do_not_matter(files, tests):
    matrices = {file.stem: sb.read_sitelh(file) for file in files[:0:-1]}
    frame = sb.relltest_each(matrices, n_jobs=2, **QUICK).to_frame()
    assert list(frame.index.unique("gene")) == ["gene04", "gene03", "gene02"]
    assert_frame_equal(frame, tests.to_frame().loc[frame.index], check_exact=True)


def test_many_workers_are_processes(files, tests, monkeypatch, tested):
    monkeypatch.setattr(each, "_MOST_THREADS", 1)
    monkeypatch.setattr(each, "_GENES_PER_PROCESS", 1)
    frame = sb.relltest_each(files, n_jobs=2, **QUICK).to_frame()
    assert_frame_equal(frame, tests.to_frame(), check_exact=True)
    assert not tested


def test_threads_keep_each_genes_warnings_apart():
    genes = {f"g{n}": made_up(1, 0, seed=n) * (-1) ** n for n in range(8)}
    with joblib.parallel_config("threading"), pytest.warns(match="'g1'.*this and 3 more"):
        notes = sb.relltest_each(genes, n_jobs=4, **QUICK).genes["warnings"]
    assert ["−lnL" in note for note in notes] == [False, True] * 4


def test_the_summary_counts_genes(mixed):
    assert mixed.summary().drop(columns="logL").to_dict("index") == {
        "A": {"genes": 4, "best": 2, "shared": 1, "alone": 1, "rejected": 1},
        "B": {"genes": 4, "best": 1, "shared": 1, "alone": 1, "rejected": 1},
        "C": {"genes": 4, "best": 0, "shared": 0, "alone": 0, "rejected": 4},
    }
    assert np.diff(mixed.summary()["logL"]) == pytest.approx([15 - 21, -50 - 15])
    assert "A is the best in 2 genes, the only tree kept in 1, and rejected in 1" in str(mixed)


def test_an_edge_is_alone_if_every_tree_that_is_kept_has_it():
    ass = {"A": "A", "B": "B", "C": "C", "AB": ["A", "B"], "BC": ["B", "C"]}
    frame = sb.relltest_each({"g": made_up(1, 0, -20)}, ass=ass, **QUICK).to_frame()
    assert frame["verdict"].tolist() == ["kept", "kept", "rejected", "alone", "kept"]
    assert frame["place"].tolist() == ["best", "behind", "behind", "best", "behind"]


def test_edges_need_the_trees_in_one_order():
    genes = {"one": made_up(9, 0, 0), "two": made_up(9, 0, 0)[["B", "A", "C"]]}
    by_position = {"A": [0], "B": [1], "C": [2], "e1": [0, 1]}
    assert list(sb.relltest_each(genes, ass=by_position, **QUICK).failed) == ["two"]
    with pytest.warns(sb.PyscalebootWarning, match="different orders"):
        sb.relltest_each(genes, trees="(a,b,(c,d));(a,c,(b,d));(a,d,(b,c));", **QUICK)
    assert sb.relltest_each(genes, **QUICK).summary()["alone"].tolist() == [2, 0, 0]


def test_hypotheses_may_have_other_names_than_the_trees():
    genes = {"g": made_up(9, 0, 0)}
    named = sb.relltest_each(genes, ass={"t1": [0], "t2": [1], "t3": [2], "e1": [0]}, **QUICK)
    assert named.to_frame()["edge"].tolist() == [False, False, False, True]
    edges = sb.relltest_each(genes, ass={"e1": [0, 1], "e2": [1, 2]}, **QUICK)
    assert "e1 is the best in 1 gene" in str(edges) and "e1 − e2" in edges.plot().get_ylabel()


def test_a_bad_gene_gets_a_row_in_its_place(mixed):
    frame = mixed.to_frame()
    assert list(frame.index.unique("gene")) == ["clear", "close", "bad", "other", "level"]
    row = frame.loc[("bad", "")]
    assert row["status"] == "failed" and "finite" in row["note"] and pd.isna(row["in_set"])
    assert list(mixed.failed) == ["bad"]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"k": 0}, "^k must"), ({"models": "cubic"}, "cubic"), ({"trees": ["(a,b;"]}, "^Newick")],
)
def test_a_bad_option_is_one_error(files, options, message, tested):
    with pytest.raises(sb.InputError, match=message):
        sb.relltest_each(files, **QUICK, **options)
    assert not tested


def test_no_good_gene_is_an_error():
    with pytest.raises(sb.InputError, match=r"no gene could be tested.*cannot read absent"):
        sb.relltest_each(["absent.sitelh"], **QUICK)


def test_only_a_few_genes_are_in_memory_at_once():
    alive, most = weakref.WeakValueDictionary(), []

    class Lazy(Mapping):
        def __len__(self):
            return 30

        def __iter__(self):
            return iter(range(30))

        def __getitem__(self, number):
            alive[number] = values = made_up(30, 0).to_numpy().copy()
            most.append(len(alive))
            return values

    assert len(sb.relltest_each(Lazy(), 10, consel=True, n_jobs=2).genes) == 30
    assert max(most) < 15


def test_a_killed_batch_resumes(files, tests, tmp_path, tested):
    path = tmp_path / "batch"
    sb.relltest_each(files, checkpoint=path, **QUICK)
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join(lines[:3]) + lines[3][:100])
    tested.clear()
    resumed = sb.relltest_each(files, 200.0, consel=True, checkpoint=path)  # its seed is recorded
    assert_frame_equal(resumed.to_frame(), tests.to_frame(), check_exact=True)
    assert sorted(tested) == sorted(tests.genes["sites"][2:]) and resumed.run.seed == 1
    assert [json.loads(line) for line in path.read_bytes().splitlines()] == [
        *map(json.loads, lines)
    ]


def test_a_changed_or_mended_file_is_tested_again(files, tests, tmp_path, tested):
    copies = [shutil.copy(file, tmp_path / file.name) for file in files[:3]]
    copies[1].write_text("3 900\nTree1 -1.5")
    copies[2].write_text(files[3].read_text())
    assert list(sb.relltest_each(copies, checkpoint=tmp_path / "b", **QUICK).failed) == ["gene02"]
    for file in files[1:3]:
        shutil.copy(file, tmp_path)
    tested.clear()
    frame = sb.relltest_each(copies, checkpoint=tmp_path / "b", **QUICK).to_frame()
    assert_frame_equal(frame, tests.to_frame()[:9], check_exact=True)
    assert len(tested) == 2


def test_a_checkpoint_of_something_else_is_left_alone(files, tmp_path, write):
    sb.relltest_each(files[:1], checkpoint=(path := tmp_path / "batch"), **QUICK)
    for file, change, message in (
        (path, {"nb": 300}, "differs in 'nb'"),
        (path, {"rng": 2}, "seed 1, not 2"),
        (write("my notes"), {}, "not the checkpoint"),
    ):
        before = file.read_bytes()
        with pytest.raises(sb.InputError, match=message):
            sb.relltest_each(files[:1], checkpoint=file, **QUICK | change)
        assert file.read_bytes() == before


@pytest.mark.parametrize("file", ["tests.psb", "tests.rds"])
def test_saving(mixed, tmp_path, file):
    write, read = (sb.save, sb.load) if file.endswith("psb") else (sb.write_r, sb.read_r)
    write(mixed, tmp_path / file)
    assert sb.export(read(tmp_path / file), "csv") == sb.export(mixed, "csv")
    assert sb.export(read(tmp_path / file), table="all") == sb.export(mixed, table="all")


def test_exports_and_the_report(mixed):
    assert json.loads(sb.export(mixed, "json"))[6]["in_set"] is None
    assert sb.export(mixed, "csv", table="summary").startswith("tree,genes,best,shared,alone,")
    page = sb.report(mixed)
    assert "Each of 4 genes was tested on its own" in page and "finite" in page


def bars(ax):
    return {
        group.get_label(): [
            (round(p.vertices[:4, 0].mean()), round(p.vertices[1, 1])) for p in group.get_paths()
        ]
        for group in ax.collections
    }


def test_the_plot_sorts_and_marks_the_genes(mixed):
    ax = mixed.plot()
    assert [label.get_text() for label in ax.get_xticklabels()] == [
        "clear",
        "close",
        "level",
        "other",
    ]
    assert bars(ax) == {
        "Only A kept (1)": [(1, 20)],
        "A kept with others (2)": [(2, 1), (3, 0)],
        "Only B kept (1)": [(4, -15)],
    }
    assert_readable(ax)
    heights = sorted(
        bar for group in bars(mixed.plot(tree="B", against="C")).values() for bar in group
    )
    assert heights == [(1, 30), (2, 20), (3, 15), (4, 0)]
    with pytest.raises(sb.InputError, match="tree must be one of 'A', 'B', 'C'"):
        mixed.plot(tree="D")


def test_the_findings_name_cc_where_it_would_keep_a_rejected_tree(beetles):
    alone = str(sb.relltest(beetles, 2000, consel=True, rng=1))
    assert "--cc" in alone
    assert "--cc" in str(sb.relltest_each({"g": beetles}, 2000, consel=True, rng=1))
    assert "--cc" not in str(sb.relltest_each({"g": made_up(30, 0)}, **QUICK))


@pytest.mark.slow
@pytest.mark.parametrize("figsize", [None, (3.4, 3)])
def test_the_plot_of_thirty_genes_is_readable(vignette_data, figsize):
    ax = sb.relltest_each(vignette_data / "genes", 20, consel=True, rng=1).plot(figsize=figsize)
    assert_readable(ax)
    assert any("gene17" in text.get_text() for text in (*ax.get_xticklabels(), *ax.texts))


@pytest.mark.slow
def test_a_checkpoint_keeps_rs_generator(files, tmp_path, tested):
    options = QUICK | {"rng": sb.RSeed(4, kind="L'Ecuyer-CMRG"), "checkpoint": tmp_path / "batch"}
    first = sb.relltest_each(files[:1], **options)
    tested.clear()
    assert_frame_equal(sb.relltest_each(files[:1], **options).to_frame(), first.to_frame())
    assert not tested


def test_a_stream_is_refused_since_it_would_not_move_on(files):
    with pytest.raises(sb.InputError, match="cannot be a stream"):
        sb.relltest_each(files, rng=sb.RSeed(1).stream())


def test_a_file_name_in_another_encoding_is_drawn():
    tests = sb.relltest_each({"prot\udce9ine": made_up(9, 0), "b": made_up(0, 9)}, **QUICK)
    assert r"prot\udce9ine" in [label.get_text() for label in tests.plot().get_xticklabels()]
    assert r"prot\udce9ine" in sb.report(tests)


def test_the_names_of_the_extremes_cover_no_bar():
    genes = {f"gene{i}": made_up(lead, 0) for i, lead in enumerate([*range(-9, 20), -150])}
    ax = sb.relltest_each(genes, 20, consel=True, rng=1).plot(figsize=(3.4, 3))
    ax.figure.canvas.draw()
    paths = [path for group in ax.collections for path in group.get_paths()]
    boxes = [path.get_extents(ax.transData) for path in paths]
    assert [text.get_window_extent().count_overlaps(boxes) for text in ax.texts] == [0, 0]


def test_after_settling_the_findings_name_the_cap():
    close = {"g": made_up(3.3, 0)}
    assert "--settle" in str(sb.relltest_each(close, **QUICK))
    assert "--max-nb" in str(sb.relltest_each(close, settle=0.95, max_nb=200, **QUICK))


def test_a_page_opens_with_the_summary(mixed):
    opening, _, folded = sb.report(mixed).partition("Full tables")
    assert "Summary of the genes" in opening and "Summary of the genes" not in folded


def test_few_replicates_do_not_coarsen_cc():
    tests = sb.relltest_each({"g": made_up(30, 0)}, cc=True, **QUICK)
    assert "<0.0001" in sb.export(tests, "markdown")


def test_each_partition_gets_what_its_sites_get_alone(fixtures):
    file, codons = fixtures / "RAxML_perSiteLLs.codons", fixtures / "codons.txt"
    sitelh = sb.read_sitelh(file)
    labels = sb.read_partitions(codons, sitelh)
    expected = sb.relltest_each({name: sitelh[labels == name] for name in labels.unique()}, **QUICK)
    for genes, partitions in ((file, codons), (sitelh, labels)):
        tests = sb.relltest_each(genes, partitions=partitions, each_partition=True, **QUICK)
        assert_frame_equal(tests.to_frame(), expected.to_frame(), check_exact=True)
    with pytest.raises(sb.InputError, match="each_partition needs partitions"):
        sb.relltest_each(file, each_partition=True)


@pytest.mark.parametrize("room", [0, 10, 100, 1000, 4000])
def test_a_full_disk_names_the_checkpoint_and_the_next_run_goes_on(files, tests, tmp_path, room):
    path, write = tmp_path / "batch", os.write

    def write_until_full(descriptor, data):
        if (left := room - os.fstat(descriptor).st_size) <= 0:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(descriptor, data[:left])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "write", write_until_full)
        with pytest.raises(sb.InputError, match=r"checkpoint .*batch: No space left"):
            sb.relltest_each(files, checkpoint=path, **QUICK)
    assert path.stat().st_size == room
    resumed = sb.relltest_each(files, checkpoint=path, **QUICK)
    assert_frame_equal(resumed.to_frame(), tests.to_frame(), check_exact=True)

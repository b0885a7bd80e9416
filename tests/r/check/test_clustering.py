"""Python repeats a run of R's from its object and its data. No R is needed."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.spatial.distance import squareform

import pyscaleboot as sb
from pyscaleboot.cli import main
from pyscaleboot.r.check import clustering
from pyscaleboot.r.format.serialize import serialize
from pyscaleboot.r.objects.mapping import to_node
from pyscaleboot.r.objects.originals import MARK

pytestmark = pytest.mark.usefixtures("without_r")


@pytest.fixture(scope="module")
def table(scripts):
    return pd.read_csv(scripts / "table.csv")


def notes_of_a_pass(*arguments, **options):
    comparison = sb.crossvalidate(*arguments, **options)
    assert comparison.passed, comparison
    assert "count at scale 7" in comparison.table.index.unique("quantity")
    return " ".join(comparison.notes)


@pytest.mark.parametrize(
    ("name", "seed", "found"),
    [
        ("serial", 1, "seed 1, drawn in series"),
        ("workers", 4, "on 3 workers"),
        ("many_workers", 4, "on 23 workers"),
        ("ecuyer", 5, 'in series by the generator kind="L\'Ecuyer-CMRG"'),
        ("bray", 3, "on 2 workers"),
        ("jaccard", 3, "in series"),
        ("scaled", 2, "with its columns standardised"),
    ],
)
def test_what_the_object_does_not_record_is_found(runs, table, name, seed, found):
    assert found in notes_of_a_pass(runs[name], table, rng=sb.RSeed(seed))


def test_a_guess_costs_a_small_part_of_the_run(runs, table, monkeypatch):
    drawn, run = [], clustering.pvclust
    monkeypatch.setattr(
        clustering, "pvclust", lambda *a, **k: drawn.append(np.sum(k["nboot"])) or run(*a, **k)
    )
    sb.crossvalidate(runs["many_workers"], table, rng=sb.RSeed(4))
    assert np.median(drawn) < 0.15 * runs["many_workers"].counts.nb.sum()


def test_the_table_may_be_transposed_reordered_or_wider(runs, table):
    assert "rows clustered" in notes_of_a_pass(runs["rows"], table[:9], rng=sb.RSeed(2))
    wider = table.assign(unused=np.arange(40)).iloc[:, ::-1]
    notes_of_a_pass(runs["serial"], wider, rng=sb.RSeed(1))


def test_calls_in_a_row_take_one_stream(runs, table):
    stream = sb.RSeed(8).stream()
    for tree in runs["calls"]:
        notes_of_a_pass(tree, table, rng=stream)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rng", "tried"),
    [(sb.RSeed(5), "in series or on up to 64 workers"), (sb.RSeed(4, workers=2), "on 2 workers")],
)
def test_other_draws_fail_and_say_why(runs, table, rng, tried):
    comparison = sb.crossvalidate(runs["workers"], table, rng=rng)
    assert not comparison
    assert f"drawn {tried}, does not give R's counts" in " ".join(str(comparison).split())


def test_without_a_seed_only_the_tree_is_checked(runs, table):
    comparison = sb.crossvalidate(runs["workers"], table)
    assert comparison.passed
    assert "does not record its seed" in " ".join(comparison.notes)
    other = sb.crossvalidate(runs["workers"], np.log(table), rng=sb.RSeed(4))
    assert "height" in other.mismatches.index.unique("quantity")
    assert "these data give another tree" in " ".join(other.notes)


def test_a_distance_function_must_be_given_again(runs, table):
    def distance(x):
        return squareform(1 - np.corrcoef(x, rowvar=False) ** 2, checks=False)

    with pytest.raises(sb.InputError, match="Give the same distance as method_dist"):
        sb.crossvalidate(runs["own"], table)
    notes_of_a_pass(runs["own"], table, rng=sb.RSeed(3), method_dist=distance)


@pytest.mark.slow
def test_one_count_that_a_tie_could_change_is_explained(runs, table, tmp_path):
    ours = sb.pvclust(table, method_dist="uncentered", nboot=70, rng=sb.RSeed(1, workers=2))
    hits = ours.counts.hits.copy()
    hits[2, 0] -= 1
    counts = sb.Counts(hits, ours.counts.nb, ours.counts.sa)
    as_from_r = to_node(replace(ours, counts=counts)).with_attributes({"pyscaleboot": None})
    (tmp_path / "x.rds").write_bytes(serialize(as_from_r))
    comparison = sb.crossvalidate(sb.read_r(tmp_path / "x.rds"), table, rng=sb.RSeed(1))
    assert "tie" in comparison.mismatches.loc["edge 3"].loc["count at scale 1", "note"]
    assert all(words in " ".join(comparison.notes) for words in ("on 2 workers", "matprod"))


@pytest.mark.slow
def test_a_tree_test_is_repeated_from_rs_default_seed(workspace):
    for name in ("test", "tables"):
        comparison = sb.crossvalidate(workspace[name], workspace["sites"])
        assert comparison.passed, comparison
        assert {"stat", "sh", "count at scale 7"} < set(comparison.table.index.unique("quantity"))
    assert not sb.crossvalidate(workspace["test"], workspace["sites"], rng=sb.RSeed(1, workers=2))


def as_if_from_r(node):
    if node.kind == "list":
        node = replace(node, value=[*map(as_if_from_r, node.value)])
    return replace(node, attributes={k: v for k, v in node.attributes.items() if k != MARK})


def test_a_tree_test_on_workers_with_lecuyers_generator_is_found(workspace, tmp_path):
    """r_compat/test_live.py has the same with R's own run, where scaleboot is installed."""
    rng = sb.RSeed(7, workers=2, kind="L'Ecuyer-CMRG")
    node = to_node(sb.relltest(workspace["sites"], 100, rng=rng))
    (tmp_path / "x.rds").write_bytes(serialize(as_if_from_r(node)))
    test = sb.read_r(tmp_path / "x.rds")
    assert "on 2 workers by the" in notes_of_a_pass(test, workspace["sites"], rng=sb.RSeed(7))


def test_arguments_that_do_not_apply(runs, table):
    ours = sb.pvclust(table, nboot=5, rng=1)
    for arguments, rng, cause in [
        ((ours, table), sb.RSeed(1), "records its own"),
        ((runs["serial"],), sb.RSeed(1), "needs data"),
        ((runs["serial"], table), 1, "as in RSeed"),
        ((runs["serial"], table.iloc[:, :3]), None, "each of the 7 leaves"),
    ]:
        with pytest.raises(sb.InputError, match=cause):
            sb.crossvalidate(*arguments, rng=rng)


@pytest.mark.slow
def test_the_command_says_in_one_line_what_it_read(scripts):
    file = str(scripts / "study.RData")
    options = ["--object", "study$fits[[2]]", "--data", file, "--r-seed", "1"]
    done = CliRunner().invoke(main, ["check", file, *options])
    assert done.exit_code == 0, done.output
    [line] = done.stderr.splitlines()
    assert line.startswith("Read study$fits[[2]] in ")
    assert "7 columns by 40 rows" in line
    assert CliRunner().invoke(main, ["check", file, *options, "--r-workers", "2"]).exit_code == 1

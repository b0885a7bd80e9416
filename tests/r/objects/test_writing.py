"""Writing, checked without R. r_compat/test_live.py has R itself read what we write."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtr

import pyscaleboot as sb
from pyscaleboot.io.source import read_bytes
from pyscaleboot.r.format.unserialize import Stream
from pyscaleboot.r.objects.mapping import to_node
from tests.r.identical import assert_equal, assert_identical
from tests.r.objects.written_v1 import make as written_v1

pytestmark = pytest.mark.filterwarnings("ignore::pyscaleboot.PyscalebootWarning")
DATA = Path(__file__).resolve().parents[3] / "vignettes" / "data"
FROM_R = [
    "fits",
    "one",
    "summaries",
    "best",
    "one_summary",
    "families",
    "family_summary",
    "two_step",
    "sites",
    "ass",
    "test",
    "test_summary",
    "tables",
    "limits",
    "boot_counts",
    "table",
    "tree",
    "corrected",
    "stored",
    "without_si",
    "frame",
]


@pytest.fixture
def there_and_back(tmp_path):
    def travel(value):
        sb.write_r({"x": value, "anchor": np.eye(2)}, tmp_path / "x.RData")
        return sb.read_r(tmp_path / "x.RData", "x")

    return travel


@pytest.fixture(scope="module")
def originals(objects):
    return Stream(read_bytes(objects / "results.RData"))


@pytest.mark.parametrize("name", FROM_R)
def test_an_object_from_r_goes_back_identical(workspace, originals, name):
    assert_identical(to_node(workspace[name]), originals.node(name))


@pytest.mark.shared
@pytest.mark.parametrize("file", ["lung73.RData", "mam15.RData"])
def test_scaleboots_own_objects_go_back_identical(shared_data, file):
    path = shared_data / "scaleboot-1.0-1" / file
    originals = Stream(read_bytes(path))
    for name, result in sb.read_r(path).items():
        assert_identical(to_node(result), originals.node(name), name)


def test_the_extras_survive_saving(workspace, originals, tmp_path):
    sb.save(workspace["test"], tmp_path / "x.psb")
    assert_identical(to_node(sb.load(tmp_path / "x.psb")), originals.node("test"))


def test_a_selection_keeps_what_its_hypotheses_held(workspace, originals):
    node = to_node(workspace["test"][["e1", "t2"]])
    assert node.names == node.attribute("stat").names == ["e1", "t2"]
    assert node.attribute("bps").shape == (2, 7)
    assert_identical(node["t2"], originals.node("test")["t2"])


def test_an_altered_number_is_written_altered(workspace, there_and_back):
    fit, tree = workspace["fits"], workspace["tree"]
    shifted = replace(fit.fits[1], beta=fit.fits[1].beta * (1 + 1e-9))
    altered = replace(fit, fits=(fit.fits[0], shifted, *fit.fits[2:]))
    assert_allclose(there_and_back(altered).fits[1].beta, shifted.beta, rtol=1e-14)
    renamed = replace(tree, labels=tuple("abcdef"), edges=tree.edges.assign(au=0.5))
    assert_equal(there_and_back(renamed), renamed)


def own_results(workspace):
    counts, table = workspace["fits"].counts, workspace["table"]
    tree = sb.pvclust(table, nboot=40, store=True, sets={"pair": ["V1", "V2"]}, rng=2**100)
    test = sb.relltest(workspace["sites"], 100, ass=workspace["ass"], rng=1)
    two_scales = sb.Counts([[30, 40]], 100, [1, 2], ["only"])
    steps = np.array([[1, 0], [2, 0], [0.5, 0], [3, 0]])
    return {
        "counts": tree.counts,
        "two-step counts": workspace["two_step"].counts,
        "fit": sb.sbfit(counts, penalty=False),
        "omitted models": sb.sbfit(two_scales),
        "degenerate": sb.sbfit([0, 0, 0], 10, [1, 2, 3], models="poly.2", penalty=False),
        "summary": sb.sbfit(counts, models=["sing.4", "sphe.3"]).summary(k=(1, 2), sk=3, type=0.5),
        "tree": tree,
        "corrected": sb.sbpvclust(tree, select="best"),
        "msfit": tree.msfit[0],
        "test": test,
        "tables": sb.sbphylo(test, workspace["ass"]),
        "limits": sb.sbconf(workspace["limits"], model="average"),
        "replicates": sb.Replicates([np.eye(2), np.ones((3, 2))], [1, 2], ["a", "b"]),
        "multistep": sb.fit_multistep(ndtr(-1 / np.sqrt(steps[:, 0])), 1000, steps),
        "comparison": sb.crossvalidate(workspace["one"], live=False),
    }


def newer_results():
    """With the fields that came after release 0.1."""
    stream = sb.RSeed(1, workers=2).stream()
    table, sites = sb.read_table(DATA / "expression.csv"), sb.read_sitelh(DATA / "beetles.sitelh")
    first, second = (sb.pvclust(table, nboot=20, rng=stream) for _ in range(2))
    test = sb.relltest(sites, 100, trees=sb.read_trees(DATA / "beetles.nwk"), cc=True, rng=1)
    genes = {"one": sites[:300], "two": sites[300:], "lost": "no such file"}
    return {
        "first call": first,
        "second call": second,
        "settled": sb.pvclust(table, nboot=20, settle=0.6, max_nb=40, rng=1),
        "picks": sb.pvpick(first),
        "clades": test,
        "tables": sb.sbphylo(test),
        "genes": sb.relltest_each(genes, 100, rng=1, n_jobs=1),
    }


@pytest.mark.slow
def test_newer_fields_come_back(there_and_back):
    for name, result in newer_results().items():
        assert_equal(there_and_back(result), result, name)


@pytest.mark.slow
def test_what_release_0_1_wrote_still_reads():
    found = sb.read_r(Path(written_v1.__file__).with_name("results.RData"))
    assert not found.skipped
    for name in found.keys() - {"test", "tables"}:
        assert_equal(found[name], sb.load(written_v1.SAVED / f"{name}.psb"), name)
    sites = np.random.default_rng(1).normal(-3, 0.5, (60, 3))
    again = sb.relltest(sites, 100, ass=written_v1.ASS, rng=1)
    for test in (found["test"], found["tables"].edges):
        assert_array_equal(test["e1"].counts.hits, again["e1"].counts.hits)
        assert (test.ass["e1"], test.counts.runs) == ((0, 1), again.counts.runs)


@pytest.mark.slow
def test_our_results_come_back_with_every_field(workspace, there_and_back):
    for name, result in own_results(workspace).items():
        assert_equal(there_and_back(result), result, name)


@pytest.mark.parametrize(
    "value",
    [
        np.arange(24.0).reshape(2, 3, 4),
        np.array([[True, False]]),
        np.array([1.5]),
        pd.DataFrame({"x": [1.0, np.nan], "y": [1, 2]}, index=["é", '"); q("']),
        pd.DataFrame({"x": [1, 2]}, index=pd.Index([0.05, 0.95], name="prob")),
        pd.DataFrame({"x": pd.Categorical(["b", None], ["b", "a"], ordered=True)}),
        {"t1": 1.0, "t2": 1.0},  # neither is a list of associations
        {"e1": ("cow", "whale"), "e2": ("pig",)},
        {"a": (1, 2.5, "x", None), "b": {"seed": 2**100}, "c": ("p", "q")},
    ],
)
def test_plain_values(there_and_back, value):
    assert_equal(there_and_back(value), value)


@pytest.mark.parametrize("values", [[1.5, 2, 3], [1, 2, 3], [True, True, False], ["a", "b", "c"]])
def test_masked_cells_are_na(there_and_back, values):
    masked = np.ma.array([values, values], mask=[[0, 1, 0], [0, 0, 0]])
    back = there_and_back(masked)
    assert_array_equal(pd.isna(back), masked.mask)
    assert back[1].tolist() == values
    assert to_node(masked).kind == to_node(masked.data).kind
    assert np.isnan(there_and_back(np.ma.masked))

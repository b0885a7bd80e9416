"""What a tree test says in words, and how sure it says it is."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

import pyscaleboot as sb

pytestmark = pytest.mark.filterwarnings("ignore:.*fits poorly")


def two_trees(p, n_sites=400):
    """The second tree has this p-value in the normal test."""
    rng = np.random.default_rng(1)
    gain = rng.normal(size=n_sites)
    gain = 0.1 * ((gain - gain.mean()) / gain.std() - ndtri(p) / np.sqrt(n_sites))
    worse = -3 - rng.gamma(3, size=n_sites)
    return pd.DataFrame({"good": worse + gain, "rival": worse})


def test_findings_name_the_kept_and_rejected_trees_and_supported_edges(beetles, vignette_data):
    # CONSEL and IQ-TREE keep the same three trees.
    test = sb.relltest(beetles, 3000, trees=sb.read_trees(vignette_data / "beetles.nwk"), rng=1)
    lines = sb.sbphylo(test)._findings()
    assert "most likely tree is Tree4" in lines[0] and "keeps 3 of 15" in lines[0]
    assert re.findall(r"Tree\d+", lines[1]) == ["Tree4", "Tree10", "Tree6"]
    assert lines[2].startswith("- Rejected: Tree1, Tree5")
    assert "support 1" in lines[3] and lines[4].endswith("alpina, borealis, costata")
    assert repr(test).startswith("The most likely tree is Tree4")


@pytest.mark.parametrize("ranked", [False, True])
def test_the_table_fits_100_columns_and_explains_each(beetles, vignette_data, ranked):
    test = sb.relltest(
        beetles, 500, trees=sb.read_trees(vignette_data / "beetles.nwk"), cc=True, rng=1
    )
    lines = repr(sb.sbphylo(test) if ranked else test).splitlines()
    assert max(map(len, lines)) <= 100
    headers = [line.split() for line in lines if " verdict " in line and " status" in line]
    assert len(headers) == 1 and {"au", "cc", "status"} < set(headers[0])
    explained = [line.split()[0] for line in lines[lines.index("", 20) :] if line]
    assert set(headers[0]) - {"name", "status", "verdict"} | {"tied", "kept"} <= set(explained)


@pytest.mark.parametrize(
    ("p", "status", "word"), [(1e-30, "degenerate", "never"), (4e-4, "unreliable", "nearly never")]
)
def test_a_sure_verdict_reads_as_sure_and_keeps_its_status(p, status, word):
    test = sb.relltest(two_trees(p), 2000, [0.5, 0.8, 1, 1.2], models="poly.1", rng=1)
    assert word in repr(test) and word.replace("never", "always") in repr(test)
    assert status not in repr(test) and test.unsettled() == ()
    assert test._describe().warnings == ()
    exported = pd.read_csv(io.StringIO(sb.export(test, "csv")))
    assert set(exported["status"]) == set(test.to_frame()["status"]) == {status}


def test_a_verdict_near_the_threshold_is_unsettled():
    test = sb.relltest(two_trees(0.05), 300, models="poly.2", rng=1)
    assert test.unsettled() == ("rival",) and test.unsettled(0.6) == ()
    assert "verdict on rival" in test._findings()[-2]
    assert next(line for line in repr(test).splitlines() if line.startswith("rival")).endswith(
        "unsettled"
    )
    assert "unsettled" not in sb.export(test, "csv")


def test_an_edge_is_also_unsettled_near_support():
    trees = ["((a,b),c,d);", "((a,c),b,d);"]
    tables = sb.sbphylo(sb.relltest(two_trees(0.05), 300, trees=trees, models="poly.2", rng=1))
    assert tables.unsettled() == ("T2", "E1", "E2")


def test_settling_draws_until_the_verdict_is_clear():
    test = sb.relltest(two_trees(0.06), 100, models="poly.2", settle=0.95, max_nb=100_000, rng=1)
    assert test.nb_sh > 100 and test.unsettled() == ()
    assert test.confidence_set() == ("good", "rival")
    assert sb.relltest(two_trees(0.4), 500, models="poly.2", settle=0.95, rng=1).nb_sh == 500


def test_settling_says_what_remains_at_the_cap():
    with pytest.warns(sb.PyscalebootWarning, match="rival"):
        test = sb.relltest(two_trees(0.05), 100, models="poly.2", settle=0.95, max_nb=200, rng=1)
    assert test.unsettled() == ("rival",) and "--max-nb" in test._findings()[-1]


def test_an_edge_of_one_tree_is_not_counted_as_a_tree():
    test = sb.relltest(two_trees(0.3), 200, ass={"t1": [0], "t2": [1], "e1": [0]}, rng=1)
    assert "tree is t1." in test._findings()[0] and "2 of 2 trees" in test._findings()[0]
    assert test.confidence_set(by="bp") == ("t1", "t2")

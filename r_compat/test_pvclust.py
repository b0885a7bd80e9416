"""pvclust against R's recorded answers."""

import numpy as np
import pandas as pd
import pytest

import pyscaleboot as sb
from r_compat.comparison import recorded
from r_compat.pvclust_peer import assert_agrees, in_python

ANSWERS = recorded("pvclust")
TABLES = {name: np.array(rows, dtype=float) for name, rows in ANSWERS["tables"].items()}


def describe(run):
    return "-".join([run["table"], *map(str, list(run["settings"].values())[3:])])


@pytest.fixture(scope="module")
def first():
    table = pd.DataFrame(TABLES["smooth"], columns=[f"V{j}" for j in range(1, 8)])
    return in_python(table, ANSWERS["runs"][0]["settings"])


@pytest.mark.parametrize("run", ANSWERS["runs"], ids=describe)
def test_tree_counts_and_edges(run):
    assert_agrees(in_python(TABLES[run["table"]], run["settings"]), run)


def test_a_column_constant_in_some_replicates_gives_rs_counts_and_reports_the_skipped():
    run = ANSWERS["runs"][-1]
    with pytest.warns(sb.PyscalebootWarning, match="replicates were skipped"):
        tree = sb.pvclust(TABLES["rare"], nboot=200, r=run["settings"]["r"], rng=sb.RSeed(7))
    np.testing.assert_array_equal(tree.counts.hits, run["count"])
    np.testing.assert_array_equal(tree.skipped, 200 - np.array(run["count"][-1]))
    assert tree.skipped.min() > 0
    assert tree.to_frame()["status"].str.endswith("skipped").all()
    assert f"Skipped replicates: {tree.skipped.sum()} of 800" in repr(tree)


@pytest.mark.parametrize("curve", ANSWERS["curves"], ids=lambda curve: str(curve["given"]["bp"]))
def test_msfit(curve):
    fit = sb.msfit(**curve["given"])
    assert (fit.zz is None) == ("zz" not in curve["fit"])
    for name, expected in curve["fit"].items():
        ours = getattr(fit, name)
        ours = ours.tolist() if isinstance(ours, np.ndarray) else ours
        assert ours == pytest.approx(expected, rel=1e-10, abs=1e-12), name


def test_pvpick(first):
    for pick in ANSWERS["picks"]:
        picked = sb.pvpick(first, *pick["rule"].values())
        assert list(picked.edges) == pick["edges"], pick["rule"]
        assert picked.clusters == pick["clusters"]


def test_cuts_are_numbered_as_by_cutree(first):
    for k, expected in enumerate(ANSWERS["cuts"], 1):
        numbers = {x: number for number, names in first.cut(k)["members"].items() for x in names}
        assert [numbers[label] for label in first.labels] == expected


@pytest.mark.shared
def test_msfit_repeats_the_published_lung_analysis(shared_data):
    stored = sb.read_r(shared_data / "scaleboot-1.0-1" / "lung73.RData")["lung73.pvclust"]
    fits = [sb.msfit(bp, stored.r, stored.counts.nb).to_frame() for bp in stored.counts.bp]
    np.testing.assert_allclose(pd.concat(fits)[list(stored.edges)], stored.edges, 0, 1e-9)

"""The tables of CONSEL and IQ-TREE, within Monte Carlo error."""

import io

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose
from scipy.stats import chi2

import pyscaleboot as sb
from pyscaleboot.cli import main

PROPORTIONS = ["bp", "kh", "sh", "wkh", "wsh"]


def our_table(*arguments):
    arguments = ["trees", *map(str, arguments), "--consel", "--seed", "1", "--format", "csv"]
    return pd.read_csv(io.StringIO(CliRunner().invoke(main, arguments).stdout), index_col=0)


def consel_table(*files):
    lines = [line for file in files for line in file.read_text().splitlines() if "|" in line]
    header, *rows = (line.replace("|", "").split()[1:] for line in lines)
    return pd.DataFrame([row for row in rows if row != header], columns=header).astype(float)


def iqtree_table(file):
    rows = [line.split() for line in file.read_text().splitlines()[2:] if line.strip()]
    numbers = [[float(word) for word in row[1:] if word not in "+-"] for row in rows]
    return pd.DataFrame(numbers, columns=["logL", "delta", *PROPORTIONS, "elw", "au"])


def assert_agree(ours, theirs, columns):
    """Within four standard errors of a difference of two runs, plus the printed rounding."""
    for name in columns:
        mean = (ours[name].to_numpy() + theirs[name].to_numpy()) / 2
        se = ours["se.au"].to_numpy() if name == "au" else np.sqrt(mean * (1 - mean) / 10_000)
        # Where a tree almost never wins, each program has its own rule for AU.
        compared = ours["np"].to_numpy() > 0.001 if name == "au" else slice(None)
        difference = np.abs(ours[name].to_numpy() - theirs[name].to_numpy())
        assert (difference <= 4 * np.sqrt(2) * se + 0.0006)[compared].all(), name


@pytest.mark.shared
@pytest.mark.parametrize("edges", [("--ass", "mam15.ass"), ("--trees", "mam15.tpl")])
def test_consels_published_tables(shared_data, edges):
    folder = shared_data / "consel"
    ours = our_table(folder / "mam15.lnf", edges[0], folder / edges[1])
    theirs = consel_table(folder / "mam15-pv.txt", folder / "mam15e-pv.txt")
    assert ours["name"].str.lstrip("e").astype(int).tolist() == theirs["item"].tolist()
    assert_allclose(ours["stat"], theirs["obs"], atol=0.051)
    assert_allclose(ours["pp"], theirs["pp"], atol=0.00051)
    assert_agree(ours, theirs, [*PROPORTIONS, "np", "au"])
    assert_allclose(ours["au"], theirs["au"], atol=0.035)


def test_consel_on_our_own_alignment(fixtures, vignette_data):
    sitelh, ass = vignette_data / "beetles.sitelh", fixtures / "beetles.ass"
    ours = our_table(sitelh, "--ass", ass, "--tie-tolerance", 0)
    theirs = consel_table(*(fixtures / f"beetles-consel-{x}.txt" for x in ("trees", "edges")))
    assert_allclose(ours["stat"], theirs["obs"], atol=0.051)
    assert_agree(ours, theirs, ["bp", "kh", "sh", "wkh"])
    plain = [0, 1, 2, 6, 15, 17, 18]  # for the rest, `catpv -v` shows a shifted threshold
    assert_agree(ours.iloc[plain], theirs.iloc[plain], ["au"])
    # Against a twin, the weighted statistic is noise over noise, and the programs differ.
    twins = our_table(sitelh, "--ass", ass).set_index("name")["status"].str.contains("tied")
    single = ~twins[ours["name"]].to_numpy()
    assert single.sum() >= 10
    assert_agree(ours[single], theirs[single], ["wsh"])


def assert_agrees_with_iqtree(ours, theirs):
    assert_allclose(ours["logL"], theirs["logL"], atol=0.005)
    assert_agree(ours, theirs, ["bp", "kh", "wkh", "wsh", "elw", "au"])
    rest = theirs["delta"].to_numpy() > 0  # IQ-TREE compares the best tree with itself, too
    assert_agree(ours[rest], theirs[rest], ["sh"])


@pytest.mark.shared
@pytest.mark.unpublished
def test_iqtrees_table(shared_data):
    folder = shared_data / "five-taxa"
    theirs = iqtree_table(folder / "iqtree-tests.txt")
    assert_agrees_with_iqtree(our_table(folder / "iqtree.sitelh", "--tie-tolerance", 0), theirs)
    ours = our_table(folder / "iqtree.sitelh")
    tied = ours["status"].str.contains("tied").to_numpy()
    assert list(ours.index[tied]) == ["Tree6", "Tree8", "Tree10"]
    assert_agree(ours[~tied], theirs[~tied], ["kh", "wkh", "wsh", "elw", "au"])


def test_iqtree_on_our_own_partitioned_alignment(fixtures, vignette_data):
    partitions = vignette_data / "beetles.partitions"
    sitelh = vignette_data / "beetles.sitelh"
    ours = our_table(sitelh, "--partitions", partitions, "--tie-tolerance", 0)
    assert_agrees_with_iqtree(ours, iqtree_table(fixtures / "beetles-iqtree.txt"))


@pytest.mark.shared
@pytest.mark.filterwarnings("ignore:.*fits poorly")
def test_counts_agree_with_those_that_r_stored_for_105_trees(shared_data):
    objects = sb.read_r(shared_data / "scaleboot-1.0-1" / "mam15.RData")
    theirs = objects["mam105.relltest"].counts[:105]
    ours = sb.relltest(objects["mam105.mt"], rng=1).counts
    pooled = (ours.hits + theirs.hits) / (ours.nb + theirs.nb)
    common = pooled > 0.001
    variance = pooled * (1 - pooled) * (1 / ours.nb + 1 / theirs.nb)
    statistic = ((ours.bp - theirs.bp)[common] ** 2 / variance[common]).sum()
    assert chi2(common.sum()).sf(statistic) > 1e-3

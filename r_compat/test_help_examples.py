"""What the help pages of scaleboot 1.0-1 and pvclust 2.2-0 show, done in Python on other data.

There is a test for each page that has examples. docs/migration.md lists the calls one by one.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist
from scipy.special import ndtr

import pyscaleboot as sb

pytestmark = pytest.mark.filterwarnings("ignore::pyscaleboot.PyscalebootWarning")
CONSEL = Path(__file__).resolve().parents[1] / "tests" / "phylo" / "fixtures"
WIDE = 9 ** np.linspace(-1, 1, 13)
ASS = {f"t{tree + 1}": [tree] for tree in range(5)} | {"e1": [0, 1], "e2": [1, 2, 3], "e3": [3, 4]}
TREES, EDGES = list(ASS)[:5], list(ASS)[5:]


@pytest.fixture(scope="module")
def sites():
    noise = np.random.default_rng(3).normal(0, 0.3, (120, 5))
    return pd.DataFrame(noise - noise.mean(0) - 4 - np.arange(5) / 90, columns=TREES)


@pytest.fixture(scope="module")
def test(sites):
    return sb.relltest(sites, nb=1000, ass=ASS, rng=1)


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(2)
    values = rng.normal(size=(50, 9)) + 0.6 * np.repeat(rng.normal(size=(50, 3)), 3, axis=1)
    return pd.DataFrame(values, columns=list("abcdefghi"))


@pytest.fixture(scope="module")
def tree(table):
    return sb.pvclust(table, nboot=500, r=1 / WIDE, rng=1)


def words_in(ax):
    """All the text on the figure of `ax`, or of an array of them."""
    figure = np.ravel(ax)[0].figure
    figure.canvas.draw()
    return " ".join(text.get_text() for text in figure.findobj(plt.Text))


def test_coef(test):
    one = test["t4"]
    assert list(sb.coef(one)) == ["beta0", "beta1", "beta2"]
    assert sb.coef(one, sd=True).loc[("t4", "poly.2"), "se.beta1"] > 0


def test_interface_to_pvclust(tree):
    tree.plot()
    sb.pvrect(tree)
    fit = sb.sbfit(tree)
    corrected = sb.sbpvclust(tree, fit)
    corrected.plot()
    sb.pvrect(corrected)
    assert_array_equal(corrected.edges["au"], sb.sbpval(fit.summary())["k.3"])
    one_model = sb.sbpvclust(tree, fit, models="poly.2")
    assert_array_equal(one_model.edges["au"], sb.sbpval(fit.summary(), "poly.2")["k.3"])


def test_interface_to_consel():
    assert sb.read_sitelh(CONSEL / "small.mt").columns[0] == "t1"
    ass, counts = sb.read_ass(CONSEL / "beetles.ass"), sb.read_cnt(CONSEL / "beetles.cnt")
    assert ass["t2"] == (1,)
    assert len(sb.sbfit(counts, models="poly.2")) == len(counts)


@pytest.mark.parametrize("k", [2, 3])
def test_lung73(tree, k):
    fit = sb.sbfit(tree)
    corrected = sb.sbpvclust(tree, fit, k=k)
    corrected.plot(print_pv=["si", "au", "bp"])
    sb.pvrect(corrected, pv="si")
    some, one = fit[3:6], fit["5"]
    assert some.names == ("4", "5", "6")
    assert "sing.3" in str(some)
    assert one.summary(k).to_frame().loc["5", f"k.{k}"] == corrected.edges.loc[5, "au"]
    one.plot().legend(loc="upper left")


def test_mam15_and_relltest(sites, test):
    trees = sb.relltest(sites, nb=1000, rng=1, n_jobs=2)
    assert_array_equal(trees.counts.hits, test[TREES].counts.hits)
    assert all(name in str(test) and name in str(test.summary()) for name in ASS)


def test_options(test):
    models = sb.sbmodelnames(m=[1, 2])
    assert sb.sbfit(test, models=models).models == ("poly.1", "poly.2")


def test_plot_of_one_tree(test):
    one = test["t4"]
    assert "poly.2" in words_in(one.plot())
    assert "poly.2" in words_in(one.plot(xval="inverse", yval="zvalue"))
    one.plot(xval="sigma", yval="pvalue").set_xscale("log")
    assert "t4" in words_in(one.summary().plot())


@pytest.mark.slow
def test_plots_of_several_hypotheses_show_each(test):
    for several in (test[:4].fit, test[:4].summary()):
        drawn = words_in(several.plot())
        assert all(name in drawn for name in TREES[:4])
    assert all(name in words_in(test[:4].plot()) for name in TREES[:4])


def test_sbaic(test):
    one = test["t4"].fit
    penalty = np.log(one.counts.nb.sum())
    bic = sb.sbaic(one, k=penalty)
    assert_allclose(bic - sb.sbaic(one), [(2 - penalty) * np.array([12, 11, 10, 10])])
    assert sb.sbaic(one.with_aic(bic)).equals(bic)
    assert sb.sbaic(test["t4"], k=penalty).equals(bic)


def test_sbconf(sites):
    def behind_the_best(x, w, tree):
        sums = w @ x * len(x) / w.sum()
        return np.delete(sums, tree).max() - sums[tree]

    sa = 10 ** np.linspace(-1, 1, 7)
    options = {"count": False, "onlyboot": True, "rng": 1, "n_jobs": 1}
    replicates = sb.scaleboot(sites.to_numpy(), 400, sa, behind_the_best, 3, **options)
    limits = sb.sbconf(replicates.values, replicates.sa, model="sing.3", k=1)
    assert_allclose(limits.limit, np.quantile(replicates.values[3], [0.05, 0.95]), atol=1)
    for k in (2, 3):
        limits = sb.sbconf(limits, model="sing.3", k=k)
        assert limits.k == k
    assert "AIC" in words_in(limits.plot())
    assert "z" in words_in(limits.plot(yval="zval"))


def test_sbfit():
    bp = ndtr(-(np.array([[1.0], [-0.5]]) + 0.2 * WIDE) / np.sqrt(WIDE))
    one = sb.sbfit(bp[0], 100_000, WIDE)
    one.plot().legend(loc="upper left")
    assert {"poly.4", "sing.4"} < set(sb.sbfit(one, models=range(1, 5)).models)
    both = sb.sbfit(bp, 100_000, WIDE)
    both.plot()
    assert_allclose(sb.sbpval(both.summary())["k.3"], ndtr([-0.8, 0.7]), atol=1e-3)


def test_sbphylo(test):
    edge2tree = {edge: ASS[edge] for edge in EDGES}
    tables = sb.sbphylo(trees=test[TREES], edges=test[EDGES], edge2tree=edge2tree)
    assert all(name in str(tables) for name in [*TREES, *EDGES])
    assert tables.tree_frame().loc["T1", "stat"] == test.stat[:5].min()
    assert tables.edge_frame().loc["E1", "stat"] == test.stat[5:].min()
    assert tables.trees["T1"].stat == test.stat[:5].min()
    for k in (2, 3):
        assert_array_equal(tables.tree_frame(k=[2, 3])[f"k.{k}"], tables.tree_frame(k)["au"])


@pytest.mark.slow
def test_sbplotbeta(test):
    tables = sb.sbphylo(test, ASS)
    assert all(name in words_in(sb.sbplotbeta(tables)) for name in (TREES[0], EDGES[0]))
    parts = (part.summary(k=2).to_frame() for part in (tables.trees, tables.edges))
    beta = pd.concat(parts)[["beta0", "beta1"]]
    assert all(name in words_in(sb.sbplotbeta(beta)) for name in beta.index)


def test_sbpval(test):
    summary = test["t4"].summary()
    assert sb.sbpval(summary).shape == (1, 2)
    assert set(test.fit.models) <= set(sb.sbpval(summary, select="all").loc["t4"].index)


def test_scaleboot(sites, test):
    seed = sb.RSeed(100)
    fit = sb.scaleboot(sites, 100, WIDE, sb.countw_assmax, ASS, models="poly.2", rng=seed)
    same = sb.relltest(sites, 100, WIDE, ass=ASS, rng=seed)
    assert_array_equal(fit.counts.hits, same.counts.hits)
    centred, options = sites - sites.mean(), {"onlyboot": True, "rng": 1}
    sh = sb.scaleboot(centred, 2000, 1, sb.countw_shtest, test.stat[:5], **options)
    assert_allclose(sh.bp[:, 0], test.sh[:5], atol=0.06)
    pair = {"ass": [[4]], "obs": test.stat[4:5]}
    assert sb.scaleboot(centred, 2000, 1, sb.countw_shtestass, pair, **options).bp[0] == sh.bp[4]


@pytest.mark.parametrize("rows", ["t4", slice(5)])
def test_summary(test, rows):
    assert "k.3" in sb.sbpval(test[rows].summary(k=3))
    assert {"k.1", "k.2", "k.3", "k.4"} < set(test[rows].summary(k=range(1, 5)).to_frame())


@pytest.mark.slow
def test_lung_and_pvclust(table):
    tree = sb.pvclust(table, nboot=100, rng=1)
    tree.plot()
    sb.pvrect(tree, alpha=0.9)
    assert all(f"dge {edge}" in words_in(sb.msplot(tree, edges=[2, 4])) for edge in (2, 4))
    picks = sb.pvpick(tree, alpha=0.9)
    assert set(picks.clusters[1]) == set(tree.to_frame().loc[picks.edges[1], "members"])
    assert (tree.edges.round(3).loc[list(picks.edges), "au"] >= 0.9).all()


def test_pvclust_with_a_distance_function(table):
    own = sb.pvclust(table, method_dist=lambda x: pdist(x.T, "cosine"), nboot=20, rng=1, n_jobs=1)
    built_in = sb.pvclust(table, method_dist="uncentered", nboot=20, rng=1, n_jobs=2)
    assert_array_equal(own.counts.hits, built_in.counts.hits)
    assert "a" in words_in(own.plot())

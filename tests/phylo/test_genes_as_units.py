"""Tree tests that resample whole genes or blocks, and what is said of genes that disagree."""

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.special import ndtr

import pyscaleboot as sb
from pyscaleboot.display.result import Advice, View
from pyscaleboot.phylo.sites import Genes

pytestmark = pytest.mark.filterwarnings("ignore:.*fits poorly", "error::RuntimeWarning")


def supermatrix(n_genes=40, leaning=0.03, behind=(0, 0.008, 0.1), seed=1):
    """Genes of 20 to 120 sites. Each leans to each tree by its own amount per site."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(20, 121, n_genes)
    gene = np.repeat(np.arange(n_genes), sizes)
    values = rng.normal(0, 0.05, (len(gene), 3)) + rng.normal(0, leaning, (n_genes, 3))[gene]
    values += -2 - rng.gamma(3, size=(len(gene), 1)) - values.mean(axis=0) - behind
    index = pd.MultiIndex.from_arrays(
        [[f"g{number}" for number in gene], np.arange(len(gene))], names=["gene", "site"]
    )
    return pd.DataFrame(values, index, list("ABC"))


@pytest.fixture(scope="module")
def sites():
    return supermatrix()


@pytest.fixture(scope="module")
def genes(sites):
    return sites.index.get_level_values("gene").to_numpy()


@pytest.fixture(scope="module")
def by_genes(sites):
    return sb.relltest(sites, 500, resample_by="gene", rng=1)


def assert_same(test, other):
    assert_array_equal(test.counts.hits, other.counts.hits)
    assert_frame_equal(test.to_frame(), other.to_frame(), atol=1e-7)


@pytest.mark.filterwarnings("ignore:there are too few groups of sites for the cc test")
@pytest.mark.parametrize("rng", [1, sb.RSeed(1)])
def test_every_column_is_that_of_the_table_of_the_genes_sums(sites, rng):
    sums = sites.groupby("gene", sort=False).sum()
    test = sb.relltest(sites, 300, resample_by="gene", cc=True, rng=rng)
    assert_same(test, sb.relltest(sums, 300, cc=True, rng=rng))
    assert_frame_equal(test.gene_totals, sums, check_index_type=False, check_column_type=False)
    assert_allclose(test.counts.sa[[0, -1]], [40 / 360, 40 / 4])


def test_two_trees_get_the_normal_test_of_the_genes_leads():
    sites = supermatrix(400, behind=(0, 0.003, 0))[["A", "B"]]
    leads = (sites["A"] - sites["B"]).groupby("gene").sum()
    p = ndtr(-leads.sum() / (leads.std(ddof=0) * np.sqrt(len(leads))))
    row = sb.relltest(sites, 4000, resample_by="gene", cc=True, rng=1).to_frame().loc["B"]
    assert 0.05 < p < 0.2 and row["cc"] == pytest.approx(p)
    for name in ("au", "kh", "sh", "wkh", "wsh"):
        assert abs(row[name] - p) < 4 * row[f"se.{name}"], name


def test_every_way_to_give_the_genes(sites, genes, by_genes):
    bare, sizes = sites.reset_index(drop=True), sites.groupby("gene", sort=False).size()
    for table, options in [
        (bare, {"resample_by": genes}),
        (sites, {"resample_by": pd.Series(genes, sites.index).iloc[::-1]}),
        (bare, {"resample_by": "partition", "partitions": genes}),
        (bare.set_axis(bare.index + 1), {"resample_by": "partition", "partitions": list(sizes)}),
    ]:
        assert_same(sb.relltest(table, 500, rng=1, **options), by_genes)


def test_groups_of_one_site_give_the_counts_of_sites(sitelh):
    for options in ({"resample_by": np.arange(300)}, {"block_length": 1}):
        test = sb.relltest(sitelh, 200, rng=1, **options)
        assert_same(test, sb.relltest(sitelh, 200, rng=1))
        assert test.gene_totals is None and "not single sites" not in repr(test)


def test_blocks_are_groups_of_consecutive_sites(sitelh):
    test = sb.relltest(sitelh, 200, block_length=7, rng=1)
    assert_same(test, sb.relltest(sitelh, 200, resample_by=np.arange(300) // 7, rng=1))
    assert "43 blocks of 7 consecutive sites" in repr(test)


def test_weights_repeat_sites_within_their_genes(sites):
    weights = np.arange(len(sites)) % 3
    repeated = sites.iloc[np.repeat(np.arange(len(sites)), weights)]
    assert_same(
        sb.relltest(sites, 200, resample_by="gene", weights=weights, rng=1),
        sb.relltest(repeated, 200, resample_by="gene", rng=1),
    )


def test_genes_are_drawn_within_partitions(sites, genes):
    sums, kind = sites.groupby("gene", sort=False).sum(), {f"g{n}": n % 2 for n in range(40)}
    assert_same(
        sb.relltest(sites, 200, resample_by="gene", partitions=[*map(kind.get, genes)], rng=1),
        sb.relltest(sums, 200, partitions=sums.index.map(kind), rng=1),
    )


def test_findings_captions_and_methods_name_the_unit(sites, by_genes):
    totals = sb.relltest(sites.groupby("gene", sort=False).sum(), 200, rng=1)
    for view in (View(by_genes), View(totals)):
        assert "resampled 40 genes" in " ".join(view.findings)
        assert view.description.methods.count("40 genes") == 1
        assert all("40 genes" in picture.caption for picture in view.description.pictures)
    assert "40 sites" not in View(totals).description.methods
    assert totals.plot().get_xlabel().startswith("Genes")


@pytest.mark.parametrize("n_genes", [2, 4, 29])
def test_few_genes_get_one_warning(n_genes):
    with pytest.warns(sb.PyscalebootWarning, match=f"only {n_genes} genes") as caught:
        test = sb.relltest(supermatrix(n_genes), 200, resample_by="gene", rng=1)
    assert sum("only" in str(warning.message) for warning in caught) == 1
    assert test.to_frame()["au"].between(0, 1).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resample_by": ["a"] * 300}, "two groups or more"),
        ({"resample_by": [None, *range(299)]}, "label every site"),
        ({"resample_by": "partition"}, "needs partitions"),
        ({"resample_by": "gene"}, "one label for each of the 300 sites"),
        ({"resample_by": np.arange(300) // 3, "block_length": 5}, "not both"),
        ({"resample_by": np.arange(300) % 30, "partitions": [100, 200]}, "within one"),
    ],
)
def test_bad_groups_are_named(sitelh, options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.relltest(sitelh, 10, **options)


def test_a_checkpoint_resumes_by_genes_and_refuses_another_unit(sites, by_genes, tmp_path):
    sb.relltest(sites, 200, resample_by="gene", rng=1, checkpoint=tmp_path / "run")
    assert_same(sb.relltest(sites, 500, resample_by="gene", checkpoint=tmp_path / "run"), by_genes)
    with pytest.raises(sb.PyscalebootError):
        sb.relltest(sites, 500, checkpoint=tmp_path / "run")


def test_settling_by_genes(sites):
    au = sb.relltest(sites, 2000, resample_by="gene", models="poly.2", rng=1).to_frame()["au"]
    options = {"level": 1.01 - au["B"], "settle": 1.01 - au["B"], "models": "poly.2"}
    test = sb.relltest(sites, 100, resample_by="gene", max_nb=100_000, rng=1, **options)
    assert test.nb_sh > 100 and test.unsettled() == () and test.counts.runs[0].groups == 40


@pytest.mark.dask
@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_counts(sites, by_genes):
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        assert_same(sb.relltest(sites, 500, resample_by="gene", rng=1), by_genes)


def test_a_saved_test_says_the_same(sites, by_genes, tmp_path):
    for test in (by_genes, sb.relltest(sites, 200, rng=1)):
        sb.save(test, tmp_path / "saved")
        loaded = sb.load(tmp_path / "saved")
        assert repr(loaded) == repr(test) and loaded.gene_doubts == test.gene_doubts
        assert_frame_equal(loaded.gene_totals, test.gene_totals)


def test_a_rejection_that_the_genes_do_not_bear_out_is_questioned(sites, genes, by_genes):
    assert by_genes.confidence_set() == ("A", "B") and by_genes.gene_doubts is None
    for table, options, flag in [
        (sites, {}, "--resample-by file"),
        (sites.reset_index(drop=True), {"partitions": genes}, "--resample-by partition"),
    ]:
        test = sb.relltest(table, 500, rng=1, **options)
        assert test.confidence_set() == ("A",) and set(test.gene_doubts) == {"B"}
        *_, doubt, advice = View(test).findings
        assert "verdict on B is too sure" in doubt and isinstance(advice, Advice) and flag in advice
    # Looking at the genes leaves the draws as they were.
    assert_same(sb.relltest(sites, 500, rng=1), sb.relltest(sites.droplevel("gene"), 500, rng=1))


@pytest.mark.parametrize("options", [{"leaning": 0}, {"behind": (0, 0.1, 0.1)}, {"n_genes": 3}])
def test_nothing_is_questioned_if_genes_agree_or_the_verdict_is_safe(options):
    test = sb.relltest(supermatrix(**options), 200, rng=1)
    assert test.gene_doubts is None and "--resample-by" not in repr(test)


def test_the_excess_is_the_f_ratio_of_an_analysis_of_variance():
    from scipy.stats import f_oneway

    rng, gene = np.random.default_rng(1), np.repeat(np.arange(12), 50)
    values = rng.normal(size=(600, 2)) + rng.normal(0, 0.4, (12, 2))[gene]
    found = Genes.of(values, pd.Index(range(12)), gene).excess_variance(np.array([[1, 0]]))
    assert_allclose(found, f_oneway(*(values[:, 0] - values[:, 1]).reshape(12, 50)).statistic)


def test_genes_of_unequal_lengths_and_rates_seldom_seem_to_disagree():
    rng = np.random.default_rng(1)
    gene = np.repeat(np.arange(20), rng.integers(30, 600, 20))
    values = rng.normal(size=(len(gene), 1000)) * rng.lognormal(0, 0.7, 20)[gene, None]
    pairs = np.arange(1000).reshape(-1, 2)
    excess = Genes.of(values, pd.Index(range(20)), gene).excess_variance(pairs)
    assert np.isfinite(excess).mean() < 0.03  # the aim is 0.01


@pytest.mark.parametrize("library", ["polars", "pyarrow", "xarray"])
def test_other_libraries_keep_the_names_of_the_trees(sitelh, library):
    module, names = pytest.importorskip(library), ["1", "10", "11", "2", "3"]
    frame = pd.DataFrame(sitelh, columns=names)
    if library == "xarray":
        table = module.DataArray(sitelh, dims=("site", "tree"), coords={"tree": names})
    else:
        make = module.DataFrame if library == "polars" else module.table
        table = make(frame.to_dict("list"))
    assert_same(sb.relltest(table, 100, rng=1), sb.relltest(frame, 100, rng=1))

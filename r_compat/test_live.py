"""The installed R reads what we write, and computes what we compute."""

import re
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import pyscaleboot as sb
from pyscaleboot.cli import main
from r_compat import record
from r_compat.pvclust_peer import tied_tables

pytestmark = [pytest.mark.r, pytest.mark.filterwarnings("ignore::pyscaleboot.PyscalebootWarning")]
OBJECTS = Path(__file__).parent / "answers" / "objects" / "results.RData"
SCRIPTS = Path(__file__).parent / "answers" / "scripts"


@pytest.fixture
def in_r(tmp_path):
    """Run R code on these objects, with warnings as errors, and return its `answer`."""

    def run(package, code, **objects):
        sb.write_r(objects, tmp_path / "in.RData")
        script = f"""library({package}); options(warn = 2); pdf(NULL); load("in.RData")
            {code}
            saveRDS(list(answer = answer, anchor = diag(2)), "out.rds")"""
        done = subprocess.run(
            ["Rscript", "-"], input=script, cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return sb.read_r(tmp_path / "out.rds")["answer"]

    return run


@pytest.fixture(scope="module")
def stored():
    return sb.read_r(OBJECTS)


@pytest.fixture(scope="module")
def tree(stored):
    return sb.pvclust(stored["table"], nboot=100, rng=sb.RSeed(5))


@pytest.fixture(scope="module")
def sites():
    return pd.DataFrame(np.random.default_rng(1).normal(-3, 0.5, (60, 3)), columns=list("abc"))


def test_pvclust_takes_our_tree(in_r, tree):
    code = """print(x); summary(x); plot(x); pvrect(x, 0.8); lines(x); seplot(x); msplot(x, 2:3)
        plot(as.dendrogram(x$hclust)); answer <- list(pvpick(x, 0.8), x$edges$au)"""
    picks, au = in_r("pvclust", code, x=tree)
    assert np.atleast_1d(picks["edges"]).tolist() == list(sb.pvpick(tree, 0.8).edges)
    assert au.tolist() == tree.edges["au"].tolist()


def test_r_reads_our_tables_and_other_results(in_r, stored):
    step = sb.fit_multistep([0.1, 0.2, 0.3], 100, [0.5, 1, 2])
    frame = stored["fits"].to_frame()
    code = """print(step); answer <- list(step$bp, frame$aic[frame$model == "poly.2"],
        sapply(mixed, function(column) class(column)[1]), Encoding(label), nchar(label))"""
    found = in_r("stats", code, step=step, frame=frame, mixed=stored["frame"], label="系統樹")
    assert_allclose(np.ravel(found[0]), [0.1, 0.2, 0.3])
    assert found[1].tolist() == sb.sbaic(stored["fits"])["poly.2"].tolist()
    assert found[2].tolist() == ["numeric", "integer", "character", "logical", "factor", "Date"]
    assert found[3:] == ("UTF-8", 3)


def test_our_objects_load_from_a_workspace_full_of_rs_own(tmp_path, tree):
    sb.write_r(tree, tmp_path / "tree.rds")
    script = """tree <- readRDS("tree.rds"); model <- glm(am ~ wt, binomial, mtcars)
        functions <- mget(ls(baseenv())[1:400], baseenv())
        curve <- nls(mpg ~ a / wt, mtcars, c(a = 1))
        Account <- setRefClass("Account", list(x = "numeric")); account <- Account(x = 1)
        chain <- as.dendrogram(hclust(dist(1.02^(1:300)), "single")); now <- Sys.time()
        save.image("all.RData")"""
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True, capture_output=True)
    found = sb.read_r(tmp_path / "all.RData")
    assert [name for name in found if not name.startswith(".")] == ["tree"]
    assert found.skipped["model"] == "glm"


@pytest.mark.shared
def test_r_finds_the_round_trip_identical(shared_data, tmp_path):
    for path in (shared_data / "scaleboot-1.0-1").iterdir():
        sb.write_r(sb.read_r(path), tmp_path / "back.RData")
        code = """read <- function(path) mget(sort(load(path)))
            stopifnot(identical(read(commandArgs(TRUE)[1]), read("back.RData")))"""
        subprocess.run(["Rscript", "-e", code, path], cwd=tmp_path, check=True)


def test_r_repeats_a_clustering_count_for_count(tree, stored):
    comparison = sb.crossvalidate(tree, stored["table"])
    assert comparison.passed, comparison
    assert "count at scale 10" in comparison.to_frame().index.get_level_values("quantity")
    assert {"R", "pvclust", "pyscaleboot"} < comparison.versions.keys()
    hits = tree.counts.hits.copy()
    hits[4, 2] -= 1
    counts = sb.Counts(hits, tree.counts.nb, tree.counts.sa, runs=tree.counts.runs)
    failed = sb.crossvalidate(replace(tree, counts=counts), stored["table"]).mismatches
    assert ("edge 5", "count at scale 3") in failed.index


def test_r_repeats_other_settings(stored):
    table = stored["table"].T
    options = {"cluster": "rows", "standardize": True, "r": [0.5, 1, 3]}
    tree = sb.pvclust(
        table, "ward.D2", "cityblock", nboot=9, rng=sb.RSeed(3, "Rounding"), **options
    )
    comparison = sb.crossvalidate(tree, table)
    assert comparison.passed, comparison


@pytest.mark.parametrize("how", [{}, {"workers": 3}, {"kind": "L'Ecuyer-CMRG"}], ids=str)
def test_r_repeats_workers_and_each_call_on_a_stream(stored, how):
    table, stream = stored["table"], sb.RSeed(2, **how).stream()
    for linkage in ("average", "complete"):
        tree = sb.pvclust(table, linkage, nboot=20, r=sb.seq(0.7, 1.4, by=0.1), rng=stream)
        comparison = sb.crossvalidate(tree, table)
        assert comparison.passed, comparison
        assert "R drew every replicate again." in comparison.notes


def test_r_clusters_the_table_as_it_was_prepared(stored):
    table = np.exp(stored["table"]).assign(empty=0.0)
    options = {"transform": "log-cpm", "top": 20, "drop_constant": True}
    tree = sb.pvclust(table, nboot=20, rng=sb.RSeed(1), **options)
    comparison = sb.crossvalidate(tree, table)
    assert comparison.passed, comparison
    assert "prepared the table again (log-CPM, top 20)" in " ".join(comparison.notes)
    assert "R drew every replicate again." in comparison.notes


@pytest.mark.parametrize(
    ("unit", "named"),
    [({"block_length": 2}, "blocks"), ({"strata": np.arange(30) % 2}, "strata")],
)
def test_r_checks_all_but_the_counts_of_other_units(stored, unit, named):
    tree = sb.pvclust(stored["table"], nboot=20, rng=sb.RSeed(1), **unit)
    comparison = sb.crossvalidate(tree, stored["table"])
    assert comparison.passed, comparison
    assert {"height", "au"} < set(comparison.table.index.unique("quantity"))
    assert re.search(f"not checked: .*{named}.*R cannot", " ".join(comparison.notes))


def test_the_command_checks_a_run_by_a_column_of_groups(stored, tmp_path):
    table, saved = str(tmp_path / "table.csv"), str(tmp_path / "tree.rds")
    stored["table"].assign(dose=np.arange(30) // 2 * 7.5).to_csv(table, index=False)
    options = ["--resample-by", "dose", "--top", "24", "--nboot", "20", "--r-seed", "1"]
    assert CliRunner().invoke(main, ["cluster", table, *options, "--save", saved]).exit_code == 0
    done = CliRunner().invoke(main, ["check", saved, "--data", table])
    assert done.exit_code == 0, done.output
    assert "groups of rows (by dose), which R cannot do" in " ".join(done.stdout.split())


def test_the_command_takes_a_saved_state(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = """set.seed(1); x <- matrix(rnorm(150), 30); saveRDS(.Random.seed, "state.rds")
        save.image("before.RData"); saveRDS(pvclust::pvclust(x, nboot = 40), "tree.rds")"""
    subprocess.run(["Rscript", "-e", script], check=True, capture_output=True)
    check = ["check", "tree.rds", "--data", "before.RData", "--stored"]
    for state in ("state.rds", "before.RData"):
        done = CliRunner().invoke(main, [*check, "--r-state", state])
        assert done.exit_code == 0, done.output
        assert "come from the saved state" in " ".join(done.stdout.split())
    done = CliRunner().invoke(main, [*check, "--r-state", "state.rds", "--r-seed", "0"])
    assert (done.exit_code, "leave out --r-seed" in done.stderr) == (2, True)


@pytest.mark.scaleboot
@pytest.mark.parametrize("workers", [None, 2])
def test_a_tree_test_from_workers_that_pvclust_left_on_lecuyer(in_r, sites, workers):
    code = """cl <- parallel::makeCluster(2); parallel::clusterSetRNGStream(cl, 1)
        answer <- relltest(as.matrix(sites), nb = 100, cluster = cl, models = 1:2, seed = 7)
        parallel::stopCluster(cl)"""
    test = in_r("scaleboot", code, sites=sites)
    comparison = sb.crossvalidate(test, sites, rng=sb.RSeed(7, workers=workers))
    assert comparison.passed, comparison
    assert 'on 2 workers by the generator kind="L\'Ecuyer-CMRG"' in " ".join(comparison.notes)


def test_r_repeats_workers_with_the_old_sampler(stored):
    tree = sb.pvclust(stored["table"], nboot=9, rng=sb.RSeed(3, "Rounding", workers=2))
    comparison = sb.crossvalidate(tree, stored["table"])
    assert comparison.passed, comparison


@pytest.mark.vegan
@pytest.mark.parametrize("distance", ["bray", "ruzicka", "spearman"])
def test_r_repeats_distances_that_pvclust_lacks(stored, distance):
    table = stored["table"].abs().mask(np.eye(30, 6, dtype=bool))
    tree = sb.pvclust(table, method_dist=distance, nboot=10, rng=sb.RSeed(1, workers=2))
    comparison = sb.crossvalidate(tree, table)
    assert comparison.passed, comparison
    assert ("vegan" in comparison.versions) == (distance != "spearman")


def test_ties_do_not_depend_on_rs_blas():
    table = next(iter(tied_tables(0).values()))
    tree = sb.pvclust(table, method_dist="uncentered", nboot=30, rng=sb.RSeed(1))
    comparison = sb.crossvalidate(tree, table)
    assert comparison.passed, comparison
    assert "matprod" in " ".join(comparison.notes)


def test_both_languages_repeat_a_parallel_run_that_r_saved():
    tree = sb.read_r(SCRIPTS / "runs.rds", "workers")
    comparison = sb.crossvalidate(tree, pd.read_csv(SCRIPTS / "table.csv"), rng=sb.RSeed(4))
    assert comparison.passed, comparison
    counts = comparison.table.xs("count at scale 8", level="quantity")
    assert set(counts["source"]) == {"stored", "live"}


def test_the_command_with_data(stored, tmp_path):
    stored["table"].to_csv(tmp_path / "table.csv", index=False)
    tree = sb.pvclust(stored["table"], nboot=50, rng=1)
    arguments = ["check", str(tmp_path / "tree.psb"), "--data", str(tmp_path / "table.csv")]
    sb.save(tree, tmp_path / "tree.psb")
    done = CliRunner().invoke(main, arguments)
    assert done.exit_code == 0
    assert "did not use R's random stream" in " ".join(done.stdout.split())
    edges = tree.edges.copy()
    edges.loc[3, "au"] -= 1e-6
    sb.save(replace(tree, edges=edges), tmp_path / "tree.psb")
    done = CliRunner().invoke(main, arguments)
    assert done.exit_code == 1
    assert "au of edge 3" in " ".join(done.stdout.split())


def test_a_missing_package_comes_with_its_command(stored, tmp_path, monkeypatch):
    # A package may be in R's base library, which cannot be taken off the search path.
    (tmp_path / "profile").write_text("requireNamespace <- function(...) FALSE\n")
    monkeypatch.setenv("R_PROFILE_USER", str(tmp_path / "profile"))
    with pytest.raises(sb.MissingDependencyError, match=r"install\.packages\('scaleboot'"):
        sb.crossvalidate(sb.sbfit(stored["fits"]))
    assert "scaleboot is not installed" in sb.crossvalidate(stored["fits"]).notes[-1]


def test_recording_keeps_the_old_answers_when_a_generator_fails(tmp_path):
    generator, answer = tmp_path / "topic.R", tmp_path / "answers" / "topic.txt"
    for text, ending in [("old", ""), ("new", 'stop("half way")')]:
        code = f'cat("{text}", file = file.path(commandArgs(TRUE)[1], "topic.txt"))\n{ending}'
        generator.write_text(code)
        problem = record.record(generator, answer.parent)
    assert "half way" in problem
    assert answer.read_text() == "old"


@pytest.mark.scaleboot
@pytest.mark.parametrize(
    "models",
    [None, ["sing.4", "poly.2"], ["poly.2", "sphe.3"], ["poa1.3", "sid2.5"], ["pom.3", "sim.4"]],
)
def test_scaleboot_takes_our_fits(in_r, stored, models):
    source = stored["two_step"] if models and "pom.3" in models else stored["fits"]
    fit = sb.sbfit(source.counts, models=models)
    summary = fit.summary(k=(1, 3))
    code = """one <- if (inherits(fit, "scalebootv")) fit[[1]] else fit
        print(fit); print(one); coef(fit); sbaic(fit); plot(one); print(ours); plot(summary(one))
        if (inherits(fit, "scalebootv")) { plot(fit[1:2]); plot(ours[1:2]); print(ours[[1]]) }
        theirs <- summary(fit, k = c(1, 3))
        answer <- list(theirs, t(sbpval(ours)$pvalue), t(sbpval(ours, "best")$pvalue))"""
    theirs, average, best = in_r("scaleboot", code, fit=fit, ours=summary)
    assert_allclose(sb.sbpval(theirs, sd=True), sb.sbpval(summary, sd=True), atol=1e-4)
    assert_allclose(average, sb.sbpval(summary), rtol=1e-14)
    assert_allclose(best, sb.sbpval(summary, "best"), rtol=1e-14)


@pytest.mark.scaleboot
def test_scaleboot_takes_our_tree_tests_and_limits(in_r, tree, stored):
    test = sb.relltest(stored["sites"], 200, ass=stored["ass"], rng=1)
    tables, corrected = sb.sbphylo(test, stored["ass"]), sb.sbpvclust(tree)
    code = """library(pvclust); print(test); print(summary(test[2:3])); print(tables)
        print(limits); plot(limits); plot(corrected); pvrect(corrected)
        answer <- list(sbpvclust(tree, fit)$edges$au, sbphylo(test, ass),
            summary(tables)$tree$value,
            sbfit(counts$bps, counts$nb, counts$sa, models = "poly.2"))"""
    ours = {"tables": tables, "corrected": corrected, "limits": sb.sbconf(stored["limits"])}
    ours |= {"fit": sb.sbfit(tree), "counts": test.counts, "ass": stored["ass"]}
    au, sorted_by_r, values, refit = in_r("scaleboot", code, tree=tree, test=test, **ours)
    assert_allclose(au, corrected.edges["au"], atol=1e-7)
    assert sorted_by_r.tree2edge == tables.tree2edge
    assert_allclose(values["k.2"], tables.tree_frame()["au"], atol=1e-7)
    assert_allclose(refit.fits[0].beta, test.fit.fits[1].beta, atol=1e-4)


@pytest.mark.scaleboot
def test_r_computes_the_same_fits(stored, tree):
    counts = stored["fits"].counts[["near", "never"]]
    results = [
        sb.sbfit(counts, models=2, penalty=False),
        sb.sbfit(counts).summary(2, (1, 4), s=1.5, sp=-0.5, hypothesis="alternative"),
        sb.sbfit(stored["two_step"]),
        sb.sbconf(stored["limits"]),
        sb.sbpvclust(tree, sb.sbfit(tree, models=["poly.1", "poly.2"]), select="best"),
    ]
    for result in results:
        comparison = sb.crossvalidate(result)
        assert comparison.passed, comparison


@pytest.mark.scaleboot
def test_an_altered_fit_fails_against_the_installed_r(stored):
    fit = sb.sbfit(stored["fits"]["far"], models=["poly.1", "poly.2"])
    altered = fit.with_aic(sb.sbaic(fit) + np.array([0.01, 0]))
    assert sb.crossvalidate(altered).mismatches.index.tolist() == [("far", "poly.1 aic")]


@pytest.mark.scaleboot
def test_r_repeats_a_tree_test_count_for_count(sites):
    ass = {"a": ["a"], "others": ["b", "c"]}
    test = sb.relltest(sites, 200, ass=ass, models=["poly.1", "poly.2"], rng=sb.RSeed(100))
    comparison = sb.crossvalidate(test, sites[["c", "a", "b"]])
    assert comparison.passed, comparison
    assert {"stat", "sh", "count at scale 13"} < set(comparison.table.index.unique("quantity"))


@pytest.mark.scaleboot
@pytest.mark.parametrize("workers", [None, 3])
def test_r_repeats_tree_tests_on_workers_and_on_a_stream(sites, workers):
    stream = sb.RSeed(7, workers=workers).stream()
    for _ in range(2):
        test = sb.relltest(sites, 50, models="poly.2", rng=stream)
        comparison = sb.crossvalidate(test, sites)
        assert comparison.passed, comparison
        assert "R drew every replicate again." in comparison.notes


@pytest.mark.scaleboot
def test_the_workers_of_rs_tree_test_are_found(in_r, sites):
    code = """cl <- parallel::makeCluster(3)
        answer <- relltest(as.matrix(sites), 50, cluster = cl, models = c("poly.1", "poly.2"))
        parallel::stopCluster(cl)"""
    comparison = sb.crossvalidate(in_r("scaleboot", code, sites=sites), sites, live=False)
    assert comparison.passed, comparison
    assert "on 3 workers" in " ".join(comparison.notes)

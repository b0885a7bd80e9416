"""The R package as its users meet it: installing, conditions, interrupts and what R lacks."""

import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

import pyscaleboot as sb
from pyscaleboot.cli import main
from pyscaleboot.r.rscript import package_source

pytestmark = [pytest.mark.r, pytest.mark.slow]

FAILURE = "failure <- function(call) tryCatch(call, pyscaleboot_error = conditionMessage)\n"


def test_r_cmd_check_is_clean(tmp_path):
    source = package_source(tmp_path)
    # An empty repository, so that R asks no server about the dependencies.
    (tmp_path / "src" / "contrib").mkdir(parents=True)
    (tmp_path / "src" / "contrib" / "PACKAGES").touch()
    (tmp_path / "profile").write_text(f'options(repos = c(CRAN = "{tmp_path.as_uri()}"))\n')
    settings = {"R_PROFILE_USER": str(tmp_path / "profile"), "_R_CHECK_FORCE_SUGGESTS_": "false"}
    options = {"cwd": tmp_path, "env": os.environ | settings, "capture_output": True, "text": True}
    subprocess.run(["R", "CMD", "build", source], check=True, **options)
    [archive] = tmp_path.glob("*.tar.gz")
    said = subprocess.run(["R", "CMD", "check", "--no-manual", archive], **options).stdout
    lacks_scaleboot = "suggested but not available for checking: ‘scaleboot’" in said
    assert "Status: OK" in said or (lacks_scaleboot and "Status: 1 NOTE\n" in said), said
    assert "checking examples ... OK" in said


def test_installing_makes_the_personal_library_or_replaces_a_copy(tmp_path, library, run_r):
    again = shutil.copytree(library, tmp_path / "my library")
    (again / "pyscaleboot" / "stale").touch()
    done = CliRunner().invoke(main, ["install-r", "--library", str(again)])
    assert done.exit_code == 0, done.output
    assert [path.name for path in again.iterdir()] == ["pyscaleboot"]
    assert not (again / "pyscaleboot" / "stale").exists()
    line = done.stdout.splitlines()[-1]
    assert run_r(f"{line}\ncat(environmentName(environment(pvclust)))", library=tmp_path) == (
        "pyscaleboot",
        "",
    )


def test_installing_leaves_a_folder_that_is_no_package(tmp_path):
    (tmp_path / "pyscaleboot").mkdir()
    (tmp_path / "pyscaleboot" / "notes.txt").touch()
    done = CliRunner().invoke(main, ["install-r", "--library", str(tmp_path)])
    assert done.exit_code == 2
    assert "was left alone" in done.stderr
    assert (tmp_path / "pyscaleboot" / "notes.txt").exists()


def test_a_python_that_is_gone_or_changed_comes_with_the_remedy(tmp_path, library, run_r):
    copy = shutil.copytree(library, tmp_path / "library")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "an env"], check=True)
    out, _ = run_r(
        FAILURE
        + """library(pyscaleboot)
        path <- system.file("python.rds", package = "pyscaleboot")
        tie <- readRDS(path)
        tie$environment[["PYTHONPATH"]] <- NA
        for (change in list(list(python = "/gone/python"), list(version = "0.0.1"),
                            list(python = file.path(getwd(), "an env/bin/python")))) {
          saveRDS(modifyList(tie, change), path)
          cat(failure(pvclust(trees)), "\f")
        }""",
        library=copy,
    )
    causes = ["/gone/python, is gone", f"now has version {sb.__version__}", "no longer has"]
    for message, cause in zip(out.split("\f"), causes, strict=False):
        assert cause in message
        assert f"pyscaleboot install-r --library '{copy}'" in message


@pytest.mark.parametrize(
    ("package", "functions"),
    [
        ("pvclust", '"pvclust", "parPvclust"'),
        pytest.param("scaleboot", '"relltest", "sbfit"', marks=pytest.mark.scaleboot),
    ],
)
def test_the_arguments_and_defaults_are_rs(package, functions, run_r):
    run_r(f"""for (name in c({functions})) {{
          theirs <- as.list(formals(getExportedValue("{package}", name)))
          ours <- as.list(formals(getExportedValue("pyscaleboot", name)))
          stopifnot(identical(ours[seq_along(theirs)], theirs))
        }}""")


def test_loading_needs_no_other_package_and_warns_of_the_wrong_order(run_r):
    code = "library(pvclust); library(pyscaleboot); cat(isNamespaceLoaded('scaleboot'))"
    assert run_r(code)[0] == "FALSE"
    _, said = run_r("library(pyscaleboot); library(pvclust)")
    assert "Put library(pyscaleboot) after library(pvclust)" in said


def test_progress_warnings_and_errors_reach_r(tmp_path, run_r):
    (tmp_path / "click.py").write_text("raise SystemExit('a file of the user was imported')")
    out, said = run_r(
        FAILURE
        + """library(pyscaleboot)
        x <- trees
        note <- function(w) {
          cat("warned:", conditionMessage(w), "\n")
          invokeRestart("muffleWarning")
        }
        fit <- withCallingHandlers(pvclust(x, nboot = 20, r = 1:2), pyscaleboot_warning = note)
        print(fit$hclust$call)
        set.seed(1)
        before <- .Random.seed
        x[["caf\u00e9"]] <- 1
        cat(failure(pvclust(x)), failure(pvclust(trees, "wald")), "\n")
        cat(failure(pvclust(x, sttle = 1)), "\n")
        cat(failure(pvclust(x, method.dist = dist, settle = TRUE)), "\n")
        options(pyscaleboot.fallback = FALSE)
        cat(failure(pvclust(x, method.dist = dist)), "\n")
        stopifnot(identical(before, .Random.seed), !length(dir(tempdir())))"""
    )
    assert said == ""
    assert out.startswith("Bootstrap:")
    for words in [
        " 100%\nwarned: p-values need at least three distinct sample sizes",
        "pvclust(data = x, nboot = 20, r = 1:2)",
        "constant, so they have no correlation: 'café'",
        "method.hclust must be",
        "unused argument sttle",
        "a function written in R. The function of pvclust has no argument settle.",
        "a function written in R. The option pyscaleboot.fallback is FALSE.",
    ]:
        assert words in out


def test_neither_package_is_needed_and_any_locale_will_do(tmp_path, run_r):
    (tmp_path / "table.csv").write_text("Zürich,肝,c\n1,2,3\n2,1,7\n4,4,1\n5,9,2\n", "utf-8")
    out, _ = run_r(
        FAILURE
        + """library(pyscaleboot)
        assignInNamespace("has_package", function(package) FALSE, "pyscaleboot")
        x <- read.csv("table.csv", check.names = FALSE)
        fit <- suppressWarnings(pvclust(x, method.dist = "euclidean", nboot = 10, quiet = TRUE))
        stopifnot(identical(fit$hclust$labels, names(x)))
        saveRDS(sbfit(c(20, 140, 582) / 1e4, 1e4, c(0.5, 1, 2), "poly.2"), "fit.rds")
        pyscaleboot_report(fit, "my $page.html", "<Cities>")
        cat(failure(pvclust(x, method.dist = dist)))""",
        LC_ALL="C",
    )
    assert "Install the package pvclust" in out
    page = (tmp_path / "my $page.html").read_text("utf-8")
    assert all(text in page for text in ("Zürich", "肝", "&lt;Cities&gt;"))
    in_python = sb.sbfit(sb.Counts([20, 140, 582], 10_000, [0.5, 1, 2]), models="poly.2")
    np.testing.assert_allclose(sb.coef(sb.read_r(tmp_path / "fit.rds")), sb.coef(in_python))


def test_what_r_lacks_gives_pythons_results(tmp_path, run_r):
    run_r("""library(pyscaleboot)
        set.seed(1)
        x <- matrix(rnorm(120 * 4), 120)
        subject <- factor(rep(40:1, 3))
        tree <- pvclust(x, nboot = 50, iseed = 2, resample_by = subject,
                        settle = TRUE, max_nb = 200)
        test <- relltest(x - 9, 50, block_length = 3)
        save(x, tree, test, file = "all.RData")""")
    found = sb.read_r(tmp_path / "all.RData")
    options = {"resample_by": np.tile(np.arange(40), 3), "settle": 0.95, "max_nb": 200}
    with pytest.warns(sb.PyscalebootWarning, match="too close to call"):
        tree = sb.pvclust(found["x"], nboot=50, rng=sb.RSeed(2).stream(), **options)
    test = sb.relltest(found["x"] - 9, 50, block_length=3, rng=sb.RSeed(100).stream())
    for in_r, in_python in [(found["tree"], tree), (found["test"], test)]:
        np.testing.assert_allclose(in_r.counts.hits, in_python.counts.hits)
        assert in_r.counts.runs == in_python.counts.runs
        assert in_r.counts.runs[0].groups == 40


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
@pytest.mark.parametrize("checkpoint", ["NULL", '"so far.ckpt"'])
def test_an_interrupt_stops_python_and_leaves_only_a_checkpoint(checkpoint, tmp_path, start_r):
    code = f"""library(pyscaleboot)
        set.seed(1)
        before <- .Random.seed
        tryCatch(pvclust(mtcars, nboot = 1e9, checkpoint = {checkpoint}), interrupt = identity)
        stopifnot(identical(before, .Random.seed), !length(dir(tempdir())))
        # The shell's own child is the only one left.
        cat("children:", length(system(paste("pgrep -P", Sys.getpid(), "| cat"), intern = TRUE)))"""
    with start_r(code) as process:
        assert process.stdout.read(10) == "Bootstrap:"
        process.send_signal(signal.SIGINT)
        out, said = process.communicate(timeout=60)
    assert (process.returncode, said) == (0, "")
    assert out.endswith("children: 1")
    left = {path.name for path in tmp_path.iterdir()} - {"temporary", "script 0.R"}
    assert left == ({"so far.ckpt"} if "far" in checkpoint else set())

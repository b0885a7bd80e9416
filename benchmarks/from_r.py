"""The whole call of pvclust in an R script, with and without `library(pyscaleboot)`.

R's own function draws a tenth of the replicates and is scaled up, unless `--full` is given.
"""

import tempfile

from benchmarks import harness
from pyscaleboot.r.rscript import install_package

CALL = "set.seed(1); pvclust({}, nboot = {}, quiet = TRUE)"


def main():
    nboot = 1000 if harness.full_size() else 100
    setup = "library(pvclust); data(lung)"
    with tempfile.TemporaryDirectory() as library:
        install_package(library)
        ours = f"{setup}; library(pyscaleboot, lib.loc = {library!r})"
        calls = [CALL.format("lung", 1000)] * 6 + [CALL.format("mtcars[1:4]", 2)] * 5
        times = harness.r_seconds_by_blas(ours, *calls)["R's own BLAS"]
    whole, fixed = min(times[:6]), min(times[6:])
    theirs = harness.r_seconds(setup, CALL.format("lung", nboot)) * 1000 / nboot
    harness.print_table(
        ("pvclust on lung (s)", "With the new line (s)", "Ratio", "Fixed cost of a call (s)"),
        [(f"{theirs:.0f}", f"{whole:.2f}", f"{theirs / whole:.0f}×", f"{fixed:.2f}")],
    )


if __name__ == "__main__":
    main()

"""sbconf against scaleboot 0.3-4, on the same replicates. Needs $SCALEBOOT_034_LIB."""

import tempfile
from pathlib import Path

import numpy as np

import pyscaleboot as sb
from benchmarks.harness import best_seconds, print_table, r_seconds

SA = 9.0 ** np.linspace(-1, 1, 13)
CASES = [(10_000, "poly.2", 2), (10_000, "sing.3", 3), (100_000, "poly.2", 2)]
R_SETUP = """
library(scaleboot, lib.loc = Sys.getenv("SCALEBOOT_034_LIB"))
stopifnot(packageVersion("scaleboot") == "0.3.4")
x <- unname(split(readBin("{path}", "double", 13 * {nb}), rep(1:13, each = {nb})))
sa <- 9^seq(-1, 1, length = 13)
"""


def compare(nb: int, model: str, k: int) -> list[str]:
    rng = np.random.default_rng(1)
    values = np.sqrt([s * rng.noncentral_chisquare(4, 36 / s, nb) for s in SA])
    with tempfile.TemporaryDirectory() as folder:
        values.tofile(path := Path(folder) / "replicates")
        setup = R_SETUP.format(path=path.as_posix(), nb=nb)
        theirs = r_seconds(setup, f"sbconf(x, sa, model = '{model}', k = {k})")
    ours = best_seconds(lambda: sb.sbconf(values, SA, model=model, k=k))
    job = f"13 × {nb:,} replicates, {model}, k = {k}"
    return [job, f"{theirs:.2f} s", f"{1000 * ours:.0f} ms", f"{theirs / ours:.0f}×"]


if __name__ == "__main__":
    print_table(["sbconf", "scaleboot 0.3-4", "pyscaleboot", "Ratio"], (compare(*c) for c in CASES))

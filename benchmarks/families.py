"""Each model family on 50 hypotheses, against R's scaleboot: `python -m benchmarks.families`.

The counts are binomial draws around the recorded cases of that family. R fits one hypothesis
after another, so without --full it fits two of them and its time is scaled up.
"""

import numpy as np

from benchmarks.harness import best_seconds, full_size, print_table, r_seconds
from pyscaleboot.fitting.proportions import counts_from_proportions
from pyscaleboot.fitting.sbfit import fit_counts
from pyscaleboot.models.observations import Observations
from r_compat.comparison import counts_of, recorded

ROWS = 50
R = recorded("families")


def batch(cases):
    rng = np.random.default_rng(1)
    shares = [Observations.of(counts_of(case, R)).outcomes[:, 0].T / R["nb"] for case in cases]
    cells = np.array([rng.multinomial(R["nb"], shares[i % len(cases)]) for i in range(ROWS)])
    cells = cells.transpose(2, 0, 1) / R["nb"]
    if len(cells) == 2:
        return cells[0], None
    return cells[0] + cells[1], np.stack([cells[0] + cells[2], cells[0]], axis=1)


def r_vector(values):
    return f"c({', '.join(map(repr, np.ravel(values).tolist()))})"


def compare(model, r_rows):
    cases = [case for case in R["cases"] if case["model"] == model]
    sam = cases[0]["sam"]
    bp, bpm = batch([case for case in cases if case["sam"] == sam])
    # R starts from the smaller models' fits, so both sides fit those too.
    models = ["poly.1", "poly.2", *(["sing.3"] if model.startswith("si") else []), model]
    counts = counts_from_proportions(bp, R["nb"], R["sa"], bpm, sam)
    ours = best_seconds(lambda: fit_counts(counts, models).summary())
    calls = []
    for row in range(r_rows):
        second = "" if sam is None else f", bpm = matrix({r_vector(bpm[row].T)}, 2), sam = sam"
        calls.append(f"summary(sbfit({r_vector(bp[row])}, {R['nb']}, sa, models = models{second}))")
    setup = f"library(scaleboot); sa <- {r_vector(R['sa'])}; models <- {r_vector(models)}\n"
    setup += f"sam <- rep({sam or 1}, length(sa)); invisible(sbfit(pnorm(-1 / sqrt(sa)), 100, sa))"
    theirs = r_seconds(setup, "\n".join(calls)) * ROWS / r_rows
    return model, f"{theirs:.1f} s", f"{ours * 1e3:.0f} ms", f"{theirs / ours:,.0f}"


if __name__ == "__main__":
    sizes = {"po1": 3, "po2": 4, "si1": 4, "si2": 5}
    three_regions = [f"{f[:2]}{kind}{f[2]}.{m}" for f, m in sizes.items() for kind in "abcd"]
    r_rows = ROWS if full_size() else 2
    print_table(
        ["Model", "R", "pyscaleboot", "Times faster"],
        (compare(model, r_rows) for model in ["sphe.3", *three_regions, "pom.3", "sim.4"]),
    )

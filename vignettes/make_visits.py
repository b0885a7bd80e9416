"""Simulate `data/visits.csv`: six blood markers in 40 patients, who came 10 times each."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

PATIENTS, VISITS = 40, 10
SEED = 12  # chosen so that resampling visits supports a false pair, and patients do not
MARKERS = ["CRP", "IL6", "ferritin", "ALT", "AST", "glucose"]
# CRP is equally close to IL6 and to ferritin, so neither pair is a true cluster.
CORRELATION = block_diag([[1, 0.6, 0.6], [0.6, 1, 0.3], [0.6, 0.3, 1]], [[1, 0.7], [0.7, 1]], 1)


def study(seed):
    rng = np.random.default_rng(seed)
    patient = np.repeat(np.arange(PATIENTS), VISITS)
    noise = rng.standard_normal((PATIENTS + len(patient), len(MARKERS)))
    between, within = np.split(noise @ np.linalg.cholesky(CORRELATION).T, [PATIENTS])
    table = pd.DataFrame(between[patient] + within, columns=MARKERS).round(2)
    table.insert(0, "patient", [f"P{number + 1:02}" for number in patient])
    return table


if __name__ == "__main__":
    study(SEED).to_csv(Path(__file__).parent / "data" / "visits.csv", index=False)

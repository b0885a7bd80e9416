"""Checkpoints of format version 1 resume in every later release.

The files are never rewritten. To add one, call its run with `nb=20`, `rng=7` and its path.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pyscaleboot as sb

X = (np.arange(120).reshape(30, 4) ** 3 % 101 - 50) / 8 - 10
SA = [0.5, 1, 2]
RUNS = {
    "scaleboot": lambda nb, **o: sb.scaleboot(X, nb, SA, sb.countw_assmax, onlyboot=True, **o),
    "pvclust": lambda nb, **o: sb.pvclust(X, nboot=nb, r=SA, **o).counts,
    "relltest": lambda nb, **o: sb.relltest(X, nb, SA, **o).counts,
}


# Byte code differs between releases of Python, which a checkpoint takes for an edited function.
@pytest.mark.filterwarnings("ignore::pyscaleboot.PyscalebootWarning")
@pytest.mark.parametrize("name", RUNS)
def test_a_version_1_checkpoint_goes_on_with_its_own_seed(name, tmp_path):
    path = shutil.copy(Path(__file__).parent / "checkpoints_v1" / f"{name}.checkpoint", tmp_path)
    assert_array_equal(RUNS[name](50, checkpoint=path).hits, RUNS[name](50, rng=7).hits)

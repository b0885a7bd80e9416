"""A seed gives the counts that it gave in the first release."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import pyscaleboot as sb
from pyscaleboot.cluster.small import quick_start
from pyscaleboot.core.compiling import avoided, avoiding
from tests.cluster.counts_v1.cases import SHAPES, cases, counts, tables

RECORDED = json.loads((Path(__file__).parent / "counts_v1" / "counts.json").read_text())


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_the_counts_of_the_first_release(shape):
    assert {name: counts(*run) for name, *run in cases(shape)} == RECORDED[shape]


@pytest.mark.slow
def test_the_same_in_numpy_alone():
    with avoiding():
        assert {name: counts(*run) for name, *run in cases("small")} == RECORDED["small"]


@pytest.mark.slow
def test_a_small_command_loads_no_compiler_and_counts_the_same(tmp_path):
    path = tmp_path / "table.csv"
    np.savetxt(
        path, tables(47, 6)["groups, missing"], delimiter=",", header="a,b,c,d,e,f", comments=""
    )
    for flag, rng in (("--seed", 1), ("--r-seed", sb.RSeed(1))):
        command = ["-X", "importtime", "-m", "pyscaleboot", "cluster", path, flag, "1"]
        command += ["--save", tmp_path / "tree.psb"]
        done = subprocess.run([sys.executable, *command], capture_output=True, check=True)
        assert b"pandas" in done.stderr and b"llvmlite" not in done.stderr
        compiled = sb.pvclust(sb.read_table(path), rng=rng)
        assert (sb.load(tmp_path / "tree.psb").counts.hits == compiled.counts.hits).all()


@pytest.mark.parametrize(
    ("shape", "options", "small"),
    [
        ((47, 6), {}, True),
        ((47, 6), {"nboot": 100_000}, False),
        ((47, 6), {"cluster": "rows"}, False),
        ((47, 6), {"precision": 0.01}, False),
        ((20_000, 6), {}, False),
    ],
)
def test_only_small_jobs_go_without_it(shape, options, small):
    with quick_start(shape, options):
        assert avoided() == small
    assert not avoided()

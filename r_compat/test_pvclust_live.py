"""pvclust against a running R, draw for draw."""

import itertools
import subprocess

import numpy as np
import pandas as pd
import pytest

import pyscaleboot as sb
from pyscaleboot.cluster.methods import LINKAGES, R_DISTANCES
from r_compat.pvclust_peer import (
    assert_agrees,
    differing_trees,
    in_python,
    in_r,
    r_data,
    tied_tables,
)

pytestmark = pytest.mark.r

DATA_SETS = {
    "MASS::Boston": {},
    "mtcars": {},
    "airquality": {},  # missing values
    "USArrests": {"cluster": "rows", "standardize": True},
}


def every_method(table, **settings):
    """Each distance once and each linkage once, paired differently for each size of table."""
    linkages = itertools.islice(itertools.cycle(LINKAGES), len(table) % 8, None)
    pairs = zip(R_DISTANCES, linkages, strict=False)
    methods = [{"method_dist": distance, "method_hclust": linkage} for distance, linkage in pairs]
    methods += [{}, {"use_cor": "complete.obs"}]
    return [(table, settings | method | {"iseed": seed}) for seed, method in enumerate(methods)]


def check(cases):
    for case, answer in zip(cases, in_r(cases), strict=True):
        try:
            tree = in_python(*case)
            assert_agrees(tree, answer)
            assert tree.store is None or differing_trees(tree, answer) == 0
        except AssertionError as error:
            error.add_note(f"with {case[1]}")
            raise


@pytest.mark.parametrize("name", DATA_SETS)
def test_data_sets_of_r(name):
    check(every_method(r_data(name), nboot=12, r=[0.75, 1, 1.25, 1.5], **DATA_SETS[name]))


@pytest.mark.shared
@pytest.mark.parametrize("missing", [True, False])
def test_lung(shared_data, missing):
    lung = pd.read_csv(shared_data / "lung.csv", index_col=0)
    table = lung if missing else lung.dropna()
    defaults = (table, {"nboot": 2, "iseed": 1})
    check([*every_method(table, nboot=3, r=[0.5, 1, 1.4]), defaults])


@pytest.mark.parametrize("name", tied_tables(0))
def test_every_replicates_tree_among_ties(name):
    table = tied_tables(0)[name]
    check(every_method(table, nboot=5, r=[0.7, 1, 1.4], store=True))


def test_spearman_is_rs_cor():
    table, settings = r_data("airquality"), {"method_dist": "spearman", "nboot": 4, "iseed": 5}
    check([(table, settings | {"use_cor": use}) for use in ("pairwise", "complete")])


@pytest.mark.scaleboot
@pytest.mark.parametrize(("k", "select"), [(3, "average"), (2, "poly.2")])
def test_sbpvclust(tmp_path, k, select):
    tree = sb.pvclust(r_data("mtcars"), nboot=2000, r=3 ** np.linspace(-0.5, 1.5, 9), rng=1)
    sb.write_r(tree, tmp_path / "tree.rds")
    code = (
        'library(scaleboot); x <- readRDS("tree.rds"); '
        f'write.csv(sbpvclust(x, sbfit(x), k = {k}, select = "{select}")$edges, "edges.csv")'
    )
    subprocess.run(["Rscript", "-e", code], cwd=tmp_path, check=True, capture_output=True)
    theirs = pd.read_csv(tmp_path / "edges.csv", index_col=0)
    ours = sb.sbpvclust(tree, k=k, select=select).edges
    assert list(ours) == list(theirs)
    np.testing.assert_allclose(ours[["si", "au", "bp"]], theirs[["si", "au", "bp"]], atol=1e-4)
    if select != "average":  # R leaves v and c empty then
        ours, theirs = (edges.drop(columns=["v", "c"]) for edges in (ours, theirs))
    np.testing.assert_allclose(ours, theirs, atol=1e-3)

"""Results of pvclust that a script has edited, or in which R skipped replicates."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import pyscaleboot as sb
from pyscaleboot.io.source import read_bytes
from pyscaleboot.r.format.unserialize import unserialize
from pyscaleboot.r.objects.mapping import to_node
from tests.r.identical import assert_identical

LABELS = {
    "factor": "z y x b a c d",
    "integer": "2011 2012 2013 2014 2015 2016 2017",
    "double": "0.5 1 2 10 1e+05 0.25 100",
    "list": "a b c d e f g",
    "date": "2020-02-27 2020-02-28 2020-02-29 2020-03-01 2020-03-02 2020-03-03 2020-03-04",
    "annotated": "V1 V2 V3 V4 V5 V6 V7",
}


@pytest.mark.parametrize("kind", LABELS)
def test_labels_read_as_text_and_go_back_as_they_were(scripts, runs, kind):
    tree = sb.read_r(scripts / "edited.rds", kind)
    assert tree.labels == tuple(LABELS[kind].split())
    assert tree.edges.equals(runs["serial"].edges)
    assert_identical(to_node(tree), unserialize(read_bytes(scripts / "edited.rds"))[kind])
    renamed = to_node(tree.rename(list("ABCDEFG")))["hclust"]["labels"]
    assert (renamed.value, renamed.attributes) == (list("ABCDEFG"), {})


def with_warnings(function):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return function(), [str(warning.message) for warning in caught]


@pytest.mark.parametrize(("name", "columns"), [("some", 8), ("all", 37)])
def test_skipped_replicates_are_counted_and_warned_of_as_in_a_run(scripts, name, columns):
    table = pd.read_csv(scripts / "sparse.csv").iloc[:, :columns]
    ours, of_the_run = with_warnings(lambda: sb.pvclust(table, nboot=70, rng=sb.RSeed(1)))
    theirs, [message] = with_warnings(lambda: sb.read_r(scripts / "skipped.rds", name))
    assert_array_equal(theirs.skipped, ours.skipped)
    assert theirs.skipped.any()
    assert message.removeprefix(f"{name}: ") in of_the_run
    assert ("mean nothing" in message) == (name == "all")


def test_none_skipped(runs):
    assert runs["serial"].skipped.tolist() == [0] * 10


def test_the_preparation_and_the_unit_come_back_and_pythons_labels_stay_behind(tmp_path):
    values = np.random.default_rng(0).poisson(9, (80, 5)) * [1, 1, 1, 1, 0]
    table = pd.DataFrame(values, columns=pd.date_range("2020-01-01", periods=5))
    options = {"transform": "log2", "top": 70, "drop_constant": True, "resample_by": "plot"}
    tree = sb.pvclust(table.assign(plot=np.arange(80) // 2), nboot=20, rng=1, **options)
    sheet = pd.DataFrame({"note": [object()] * 4}, tree.labels)
    sb.write_r(replace(tree, sample_sheet=sheet), tmp_path / "tree.rds")
    back = sb.read_r(tmp_path / "tree.rds")
    assert (back.preparation, back.counts.runs) == (tree.preparation, tree.counts.runs)
    assert back.labels == tree.labels

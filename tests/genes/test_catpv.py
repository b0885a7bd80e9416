"""Against what CONSEL's `catpv` printed."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyscaleboot as sb
from pyscaleboot.genes import catpv

pytestmark = pytest.mark.filterwarnings("ignore:.*fits poorly")

COLUMNS = ["rank", "item", "stat", "au", "np", "bp", "pp", "kh", "sh", "wkh", "wsh"]


def parsed(text):
    rows = [
        line.replace("|", "").split()[1:] for line in text.splitlines() if re.match(r"# +\d", line)
    ]
    return pd.DataFrame(np.array(rows, float), columns=COLUMNS).set_index("item")


def shape(text):
    """Where each word ends, on each line."""
    return [[word.end() for word in re.finditer(r"\S+", line)] for line in text.split("\n")]


def agree(ours, theirs):
    assert shape(ours)[2:] == shape(theirs)[2:] and ours.split("\n")[2] == theirs.split("\n")[2]
    ours, theirs = parsed(ours), parsed(theirs)
    assert list(ours.index[:3]) == list(theirs.index[:3])
    ours = ours.loc[theirs.index]
    assert_allclose(ours[["stat", "pp"]], theirs[["stat", "pp"]], atol=0.0011)
    assert_allclose(
        ours[["np", "bp", "kh", "sh"]][:3], theirs[["np", "bp", "kh", "sh"]][:3], atol=0.03
    )
    # Further down, CONSEL may shift its threshold, and its AU is then of another hypothesis.
    assert ours["au"].iloc[0] == pytest.approx(theirs["au"].iloc[0], abs=0.03)


@pytest.mark.parametrize("kind", ["trees", "edges"])
def test_consels_numbers_print_as_catpv_printed_them(fixtures, kind):
    text = (fixtures / f"beetles-consel-{kind}.txt").read_text()
    rows = parsed(text).assign(gene="", edge=False)
    rows = rows.assign(stat=rows["stat"] + 1e-9 * rows["rank"]).sort_index().drop(columns="rank")
    rows = rows.replace(5e-4, 4.9e-4).reset_index(drop=True)
    assert catpv._lines(rows, False)["", False] == text.splitlines()[3:-1]


def test_the_beetles(fixtures, beetles):
    test = sb.relltest(
        beetles, 5000, consel=True, rng=1, ass=sb.read_ass(fixtures / "beetles.ass", names=beetles)
    )
    for kind in ("trees", "edges"):
        theirs = (fixtures / f"beetles-consel-{kind}.txt").read_text()
        agree(catpv.catpv_text(test, "beetles.sitelh", kind), theirs)
    assert catpv.catpv_text(test, "beetles.sitelh").startswith("\n# reading beetles.pv\n")


@pytest.mark.shared
def test_the_published_tables(shared_data):
    folder = shared_data / "consel"
    sitelh = sb.read_sitelh(folder / "mam15.mt")
    test = sb.relltest(sitelh, 5000, ass=sb.read_ass(folder / "mam15.ass"), consel=True, rng=1)
    for kind, file in (("trees", "mam15-pv.txt"), ("edges", "mam15e-pv.txt")):
        agree(catpv.catpv_text(test, "mam15.mt", kind), (folder / file).read_text())


def test_export_numbers_ranked_tables_as_their_file_did(fixtures, beetles):
    ass = sb.read_ass(fixtures / "beetles.ass", names=beetles)
    test = sb.relltest(beetles, 200, consel=True, rng=1, ass=ass)
    text = sb.export(test, "catpv")
    assert text == sb.export(sb.sbphylo(test), "catpv") and text.count("# reading") == 2
    best = parsed(sb.export(test, "catpv", table="trees")).index[0]
    assert best == beetles.sum().argmax() + 1
    with pytest.raises(sb.InputError, match="table must be"):
        sb.export(test, "catpv", table="counts")
    with pytest.raises(sb.InputError, match="for tests of trees"):
        sb.export(test.counts, "catpv")

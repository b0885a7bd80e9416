"""Any result prints anywhere, and nothing that it hands out can alter it."""

import copy
import io
import pickle
import re
from contextlib import redirect_stdout, suppress
from dataclasses import is_dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pyscaleboot as sb

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")
SAVED = sorted((Path(__file__).parents[1] / "io" / "saved" / "saved_v1").glob("*.psb"))


def spoil(value, depth=0):
    """Change in place all that can be reached through public members."""
    if depth > 4:
        return
    if isinstance(value, pd.DataFrame | pd.Series):
        value.index.names = ["spoilt"] * value.index.nlevels
        for column in value.select_dtypes(float).columns if value.ndim == 2 else ():
            value.loc[:, column] = -1.0
        value.sort_index(ascending=False, inplace=True)
        value.drop(value.index, inplace=True)
    elif isinstance(value, np.ndarray):
        with suppress(ValueError):
            value[...] = 7
    elif isinstance(value, dict | list | tuple):
        for item in list(value.values() if isinstance(value, dict) else value)[:20]:
            spoil(item, depth + 1)
        with suppress(TypeError, AttributeError):
            value.clear()
    elif is_dataclass(value):
        for name in dir(value):
            if not name.startswith("_") and name != "model":
                member = getattr(value, name)
                spoil(member() if name.endswith("_frame") else member, depth + 1)


@pytest.mark.parametrize(
    "copied",
    [lambda x: x, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))],
    ids=["itself", "copy", "pickle"],
)
@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_no_member_alters_a_result(path, copied, tmp_path):
    result = copied(sb.load(path))
    sb.save(result, tmp_path / "before.psb")
    shown = repr(result)
    spoil(result)
    sb.save(result, tmp_path / "after.psb")
    assert (tmp_path / "after.psb").read_bytes() == (tmp_path / "before.psb").read_bytes()
    assert repr(result) == shown


def test_sorting_the_edges_in_place_moves_no_pvalue(tree):
    before = sb.export(tree, "csv"), tree.to_newick()
    tree.edges.sort_values("au", inplace=True)
    assert (sb.export(tree, "csv"), tree.to_newick()) == before


@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "cp932"])
def test_any_result_prints_on_a_narrow_stream(encoding, tree):
    results = [*map(sb.load, SAVED), tree.rename({"a1": "IFN-β ≥ 한"})]
    with redirect_stdout(stream := io.TextIOWrapper(io.BytesIO(), encoding)):
        print(*results, sep="\n")
    stream.seek(0)
    text = stream.read()
    assert "AU >= 0.95" in text and ">= \\ud55c" in text


def test_only_labels_need_more_than_cp1252(tree):
    assert "IFN-β ≥ 한" in repr(tree.rename({"a1": "IFN-β ≥ 한"}))
    for result in map(sb.load, SAVED):
        text = str(result).replace("日本", "")
        assert text.encode("cp1252", "ignore").decode("cp1252") == text


@pytest.fixture
def own_tree(tree):
    return copy.deepcopy(tree)


def test_added_columns_stay(own_tree, tmp_path):
    tree, names, held = own_tree, list("abcdefg"), own_tree.edges
    before = tree.edges.copy()
    tree.edges["name"] = names
    tree.edges.insert(0, "twice", 2 * tree.edges["au"])
    tree.edges.loc[tree.edges["au"] > 0.95, "sure"] = 1.0
    held["late"] = 0
    assert list(tree.edges) == ["twice", *before, "name", "sure", "late"]
    assert tree.edges["sure"].notna().equals(before["au"] > 0.95)
    sb.save(tree, tmp_path / "tree.psb")
    for twin in (tree, sb.load(tmp_path / "tree.psb"), pickle.loads(pickle.dumps(tree))):
        assert twin.edges["name"].tolist() == twin.to_frame()["name"].tolist() == names
    tree.rename(str.upper).edges["elsewhere"] = 1
    del tree.edges["late"]
    assert not {"late", "elsewhere"} & set(tree.edges)
    assert sb.pvpick(tree).edges and "name" in repr(tree)


@pytest.mark.parametrize(
    "change",
    [
        lambda edges: edges.sort_values("au", inplace=True),
        lambda edges: edges.reset_index(inplace=True),
        lambda edges: edges.__setitem__("au", 0.0),
        lambda edges: edges.pop("bp"),
    ],
    ids=["sort", "relabel", "overwrite", "delete"],
)
def test_other_changes_are_undone_and_added_columns_keep_their_rows(own_tree, change):
    expected = own_tree.edges.assign(name=list("abcdefg"))
    own_tree.edges["name"] = list("abcdefg")
    change(own_tree.edges)
    pd.testing.assert_frame_equal(own_tree.edges, expected)


def test_a_notebook_folds_a_long_table():
    few, many = (sb.Counts([[1, 2, 3]] * n, 10, [0.5, 1, 2])._repr_html_() for n in (2, 40))
    assert "<details>" not in few
    assert re.search("<details><summary>.*rows</summary>\n<table>", many)

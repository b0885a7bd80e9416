"""Nothing that a result hands out can alter it."""

import copy
import pickle
from contextlib import suppress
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

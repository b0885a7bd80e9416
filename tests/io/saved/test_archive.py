import dataclasses
import io
import json
import pkgutil
import re
import subprocess
import sys
import zipfile
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pyscaleboot as sb
from pyscaleboot.core import limits
from pyscaleboot.display.result import Result
from pyscaleboot.io.saved.types import SAVED_TYPES

GOLDEN = sorted((Path(__file__).parent / "saved_v1").glob("*.psb"))
MANIFEST = "pyscaleboot.json"


def assert_same(a, b):
    if dataclasses.is_dataclass(a):
        assert type(a) is type(b)
        for field in dataclasses.fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, pd.DataFrame):
        pd.testing.assert_frame_equal(a, b, check_exact=True)
    elif isinstance(a, pd.Series):
        pd.testing.assert_series_equal(a, b, check_exact=True)
    elif isinstance(a, pd.Index):
        pd.testing.assert_index_equal(a, b, exact=True)
    elif isinstance(a, np.ndarray):
        np.testing.assert_array_equal(a, b, strict=True)
        np.testing.assert_array_equal(np.ma.getmask(a), np.ma.getmask(b))
    elif isinstance(a, Mapping):
        assert_same(list(a.items()), list(b.items()))
    elif isinstance(a, tuple | list):
        assert type(a) is type(b)
        for pair in zip(a, b, strict=True):
            assert_same(*pair)
    else:
        assert a == b or (a != a and b != b)


@pytest.fixture
def fit():
    return sb.sbfit([0.1, 0.2, 0.3], 100, [0.5, 1, 2], models=["poly.2"])


@pytest.fixture
def again(tmp_path):
    def round_trip(result):
        sb.save(result, tmp_path / "x.psb")
        return sb.load(tmp_path / "x.psb")

    return round_trip


def rewritten(change, name="Counts"):
    """A golden file, after `change` has edited its members."""
    with zipfile.ZipFile(GOLDEN[0].with_name(f"{name}.psb")) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    document = json.loads(members[MANIFEST])
    members[MANIFEST] = None
    change(document, members)
    members[MANIFEST] = members[MANIFEST] or json.dumps(document)
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for member, content in members.items():
            archive.writestr(member, content)
    return io.BytesIO(data.getvalue())


def npy(array):
    np.save(data := io.BytesIO(), array)
    return data.getvalue()


def test_every_result_class_can_be_saved_and_has_a_version_1_file():
    for module in pkgutil.walk_packages(sb.__path__, "pyscaleboot."):
        source = Path(module.module_finder.find_spec(module.name).origin).read_text("utf-8")
        if re.search(r"^class \w+\(.*Result\b", source, re.MULTILINE):
            import_module(module.name)
    names = {f"pyscaleboot.{home}": name for name, home in SAVED_TYPES.items()}
    kinds = [kind for base in Result.__subclasses__() for kind in (base, *base.__subclasses__())]
    ours = [cls for cls in kinds if cls.__module__.startswith("pyscaleboot.")]
    ours = list(filter(dataclasses.is_dataclass, ours))
    homes = {f"{cls.__module__}.{cls.__qualname__}" for cls in ours}
    assert len(homes) > 10
    assert homes - names.keys() == set()
    assert {names[home] for home in homes} - {path.stem for path in GOLDEN} == set()


def test_every_saved_name_leads_to_a_dataclass():
    for home in SAVED_TYPES.values():
        module, _, name = home.rpartition(".")
        assert dataclasses.is_dataclass(getattr(import_module(f"pyscaleboot.{module}"), name))


@pytest.mark.parametrize("path", GOLDEN, ids=lambda path: path.stem)
def test_version_1_files_open_whole(path, again):
    result = sb.load(path)
    assert SAVED_TYPES[path.stem.partition("-")[0]].endswith("." + type(result).__name__)
    then = json.loads(path.with_suffix(".json").read_text("utf-8"))
    now = json.loads(sb.export(result.to_frame(), "json"))
    for old, new in zip(then, now, strict=True):
        for key, value in old.items():
            assert new[key] == (pytest.approx(value) if isinstance(value, float) else value), key
    assert_same(result, again(result))


@pytest.mark.slow
def test_loading_needs_neither_numba_nor_matplotlib():
    code = (
        "import sys, pyscaleboot as sb\n"
        "for path in sys.argv[1:]: repr(sb.load(path))\n"
        "print(*sorted({'numba', 'matplotlib'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, *GOLDEN]).split() == []


@pytest.mark.shared
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["lung73", "mam15"])
def test_objects_from_r_keep_what_they_held(name, shared_data, again):
    workspace = sb.read_r(shared_data / "scaleboot-1.0-1" / f"{name}.RData")
    results = [value for value in workspace.values() if isinstance(value, Result)]
    assert results
    for result in results:
        assert_same(result, again(result))


def test_every_kind_of_value(fit, again):
    frame = pd.DataFrame(
        {
            "x": [1.5, np.nan],
            "n": pd.array([1, None], "Int64"),
            "text": ["a", None],
            "mixed": [("a", 1), 2],
            "kind": pd.Categorical(["lo", "hi"], ["lo", "hi"], ordered=True),
            "when": pd.to_datetime(["2020-01-01", None]),
        },
        pd.MultiIndex.from_tuples([("a", 1), ("a", 2)], names=["name", None]),
    )
    extras = {
        "numbers": (None, True, 2**100, -0.0, np.inf, np.nan, np.float32(0.5), [1, [2]]),
        "type": {"type": "Counts", "日本\udc80": "\0"},
        "arrays": [np.asfortranarray(np.eye(3)[:2]), np.array(2), np.empty((0, 3), np.int8)],
        "texts": [np.array([["a", "日本"]]), np.array(["a", None], object)],
        "masked": np.ma.array([1, 2], mask=[False, True]),
        "frames": [
            frame,
            frame.iloc[:0].reset_index(drop=True),
            pd.DataFrame([[1, 2]], columns=["a", "a"]),
            frame["x"],
        ],
    }
    assert_same(extras, again(dataclasses.replace(fit, r_extras=extras)).r_extras)


def test_exact_probabilities_below_one_hit(again):
    counts = sb.Counts([0.25, 0.5], 100, [1, 2], _fractional=True)
    assert_same(counts, again(counts))


def test_equal_results_give_equal_files(fit, tmp_path):
    sb.save(fit, tmp_path / "a")
    sb.save(sb.load(tmp_path / "a"), tmp_path / "b")
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_what_cannot_be_saved_leaves_the_old_file(fit, tmp_path):
    (path := tmp_path / "x.psb").write_text("old")
    with pytest.raises(sb.InputError, match=r"Fit\.r_extras\.f cannot be saved"):
        sb.save(dataclasses.replace(fit, r_extras={"f": print}), path)
    with pytest.raises(sb.InputError, match="result must be"):
        sb.save(fit.to_frame(), path)
    with pytest.raises(sb.InputError, match="write_r"):
        sb.save(fit, tmp_path / "x.rds")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    "change",
    [
        lambda document, _: document.update(version=2),
        lambda document, _: document["result"].update(type="os.system"),
        lambda document, _: document["result"]["fields"].update(added_later=1),
    ],
)
def test_a_newer_file_asks_for_an_upgrade(change):
    with pytest.raises(sb.InputError, match=r"does not know.*upgrade"):
        sb.load(rewritten(change))


HUGE_HEADER = npy(np.zeros(3)).replace(b"(3,), }" + b" " * 12, b"(9999999999999,), }")


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("Counts", lambda _, members: members.update({"arrays/0.npy": npy(np.array([{}]))})),
        ("Counts", lambda _, members: members.update({"arrays/0.npy": HUGE_HEADER})),
        ("Counts", lambda _, members: members.update({MANIFEST: "[" * 100_000})),
        ("Counts", lambda _, members: members.pop("arrays/1.npy")),
        ("Counts", lambda document, _: document["result"]["fields"].pop("sa")),
        ("Counts", lambda document, _: document.update(result=[1])),
        ("Fit", lambda document, _: document["result"]["fields"].update(counts=3)),
    ],
)
def test_damage_is_reported(name, change):
    with pytest.raises(sb.InputError, match="damaged"):
        sb.load(rewritten(change, name))


def test_expansion_is_refused_before_unpacking(monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", 1000)
    with pytest.raises(sb.InputError, match="unpacked size") as caught:
        sb.load(rewritten(lambda _, members: members.update(padding=bytes(10**7))))
    assert "damaged" not in str(caught.value)


def test_other_files():
    with pytest.raises(sb.InputError, match="not a file that save wrote"):
        sb.load(io.BytesIO(b"sa,nb,hits\n"))
    with pytest.raises(sb.InputError, match="truncated"):
        sb.load(io.BytesIO(GOLDEN[0].read_bytes()[:-40]))

"""R's formats are read, and a file is written whole or not at all."""

import gzip
import os
import subprocess
import sys
import warnings
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyscaleboot as sb
from pyscaleboot.r.files import find_r_object
from pyscaleboot.r.format.detect import is_r_file
from pyscaleboot.r.format.node import doubles, record, strings
from pyscaleboot.r.format.serialize import serialize, serialize_workspace
from pyscaleboot.r.format.unserialize import Stream

FORMATS = [
    *(f"{name}.rds" for name in ("gzip", "bzip2", "xz", "hexadecimal", "native")),
    *(f"{a}-{b}.{c}" for a in ("plain", "ascii") for b in (2, 3) for c in ("rds", "RData")),
]
LABELS = ("café", "系統樹", 'it\'s "a" b?\\')
read_once = cache(sb.read_r)


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_result_and_no_warning(objects, workspace, name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit, _ = find_r_object(objects / name)
    assert is_r_file(objects / name)
    assert fit.names == LABELS
    assert_array_equal(fit.counts.hits, workspace["fits"].counts.hits[:3])
    expected = read_once(objects / "gzip.rds")
    assert_allclose(fit.fits[0].beta, expected.fits[0].beta, rtol=1e-15)


@pytest.mark.parametrize("end", [None, -2], ids=["whole", "no last line end"])
def test_ascii_with_windows_line_ends(objects, tmp_path, end):
    text = (objects / "hexadecimal.rds").read_bytes()
    plain = gzip.decompress(text) if text[:2] == b"\x1f\x8b" else text
    (tmp_path / "x").write_bytes(plain.replace(b"\n", b"\r\n")[:end])
    assert sb.read_r(tmp_path / "x").names == LABELS


def test_text_of_unknown_encoding_gets_one_warning(tmp_path):
    data = serialize(doubles(np.eye(2), ["cafe", "cafe"], None))
    (tmp_path / "x").write_bytes(data.replace(b"cafe", b"caf\xe9"))
    with pytest.warns(sb.PyscalebootWarning, match="Latin-1") as caught:
        assert sb.read_r(tmp_path / "x").index.tolist() == ["café"] * 2
    assert len(caught) == 1


def test_a_cluttered_workspace(objects, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = sb.read_r(objects / "cluttered.RData")
    assert found["small"].names == LABELS
    left = {"model": "lm", "closure": "function", "day": "Date", "trap": "promise"}
    assert left.items() <= found.skipped.items()
    assert {"scope", "account", "nested", "long"} < found.skipped.keys()
    assert "left alone: lm" in repr(found)
    with pytest.raises(KeyError, match=r"left alone \(lm\)"):
        found["model"]
    assert not list(tmp_path.iterdir())  # the promise would have made a file


def test_a_broken_object_spoils_no_other(objects, tmp_path):
    good = Stream((objects / "plain-2.rds").read_bytes()).node()
    broken = record({"hclust": strings("?")}, "pvclust")
    (tmp_path / "x").write_bytes(serialize_workspace({"broken": broken, "good": good}))
    with pytest.warns(sb.PyscalebootWarning, match="broken.*not a well-formed pvclust"):
        assert list(sb.read_r(tmp_path / "x")) == ["good"]


def test_a_workspace_of_thousands_of_objects(tmp_path):
    sb.write_r({f"m{i}": np.full((2, 2), i) for i in range(3000)}, tmp_path / "x.RData")
    assert sb.read_r(tmp_path / "x.RData", "m2999").sum() == 4 * 2999


def test_nothing_of_ours(objects, tmp_path):
    for read in (sb.read_r, find_r_object):
        with pytest.raises(sb.InputError, match=r"does not hold.*model \(lm\).*day \(Date\)"):
            read(objects / "foreign.RData")
    (tmp_path / "x.rds").write_bytes(serialize(record({"a": doubles(1)}, "lm")))
    with pytest.raises(sb.InputError, match="holds an R lm"):
        sb.read_r(tmp_path / "x.rds")


@pytest.mark.parametrize("text", [b"", b"sa,nb\n1,2\n", b"A\n2\n3\n", b"X\n1\n", b"B\n"])
def test_other_files(tmp_path, text):
    (tmp_path / "x.rds").write_bytes(text)
    assert not is_r_file(tmp_path / "x.rds")
    with pytest.raises(sb.InputError, match=r"cannot read .*x\.rds"):
        sb.read_r(tmp_path / "x.rds")


def test_choosing_an_object(objects):
    path = objects / "results.RData"
    with pytest.raises(sb.InputError, match=r"fits \(scalebootv\).*--object"):
        find_r_object(path)
    assert find_r_object(objects / "cluttered.RData")[0].names == LABELS
    with pytest.raises(sb.InputError, match=r"--object is 'smal'.*small \(scalebootv\)"):
        find_r_object(objects / "cluttered.RData", "smal")
    with pytest.raises(sb.InputError, match=r"'model', but that is an R lm.*small \(scalebootv"):
        find_r_object(objects / "cluttered.RData", "model")
    with pytest.raises(sb.InputError, match="needs no --object"):
        find_r_object(objects / "gzip.rds", "small")


@pytest.mark.slow
def test_imports_stay_light(objects, tmp_path):
    code = f"""
import sys, pyscaleboot as sb, pyscaleboot.r.format.detect
sb.write_r(sb.Counts([1, 2], 5, [1, 2]), {str(tmp_path / "x.rds")!r})
assert "rdata" not in sys.modules
sb.read_r({str(objects / "results.RData")!r})
assert not {{"numba", "matplotlib", "rpy2"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_workspace_of_one_object_is_named_after_the_file(workspace, tmp_path):
    sb.write_r(workspace["one"], tmp_path / "2 fits.rda")
    assert list(sb.read_r(tmp_path / "2 fits.rda")) == ["X2.fits"]


@pytest.mark.parametrize("value", [object(), {"f": len}, np.array([{}]), ("a\0b", "c")])
def test_what_r_cannot_hold_leaves_the_old_file(tmp_path, value):
    (tmp_path / "x.rds").write_text("old")
    with pytest.raises(sb.InputError, match=r"cannot|hold numbers or text"):
        sb.write_r(value, tmp_path / "x.rds")
    assert (tmp_path / "x.rds").read_text() == "old"


def test_a_full_disk_leaves_the_old_file(workspace, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "x.rds").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        sb.write_r(workspace["one"], tmp_path / "x.rds")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "copies"),
    [
        ("ws.RData", ["ws.old.RData", "ws.old2.RData"]),
        (".RData", [".old.RData", ".old2.RData"]),
        ("ws", ["ws.old", "ws.old2"]),
    ],
)
def test_a_workspace_with_other_objects_is_kept(objects, workspace, tmp_path, name, copies):
    old = (objects / "foreign.RData").read_bytes()
    for copy in copies:
        (tmp_path / name).write_bytes(old)
        with pytest.warns(sb.PyscalebootWarning, match=f"'model', 'closure'.*kept as .*{copy}"):
            sb.write_r(workspace["one"], tmp_path / name)
        assert (tmp_path / copy).read_bytes() == old
    assert find_r_object(tmp_path / name)[0].names == ("1",)


def test_only_what_would_be_lost_is_kept(workspace, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    for _ in range(2):
        sb.write_r(workspace["one"], "~/x.RData")
    assert os.listdir(tmp_path) == ["x.RData"]
    with pytest.warns(sb.PyscalebootWarning, match=r"\('x'\). It is kept as ~/x.old.RData"):
        sb.write_r(workspace["tree"], "~/x.RData")
    (tmp_path / "x.RData").write_bytes((tmp_path / "x.RData").read_bytes()[:-20])
    with pytest.warns(sb.PyscalebootWarning, match="could not be read. It is kept as ~/x.old2"):
        sb.write_r(workspace["tree"], "~/x.RData")

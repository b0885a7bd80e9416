import subprocess
import sys
import textwrap

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pyscaleboot as sb
from pyscaleboot.r import bridge

NAMES = ["fits", "summaries", "test", "tables", "tree", "corrected", "limits", "sites", "frame"]


@pytest.fixture(scope="module")
def r(objects):
    robjects = bridge._robjects()
    robjects.r["load"](str(objects / "results.RData"))
    return robjects


@pytest.mark.rpy2
@pytest.mark.parametrize("name", NAMES)
def test_there_and_back_is_identical(r, workspace, name):
    result = sb.from_r(r.globalenv[name])
    assert type(result) is type(workspace[name])
    assert r.r["identical"](sb.to_r(result), r.globalenv[name])[0]


@pytest.mark.rpy2
def test_by_name(r, workspace):
    assert_array_equal(sb.from_r("tree").counts.hits, workspace["tree"].counts.hits)
    back = sb.to_r(sb.Counts([[1, 2]], 4, [1, 2], ["系統樹"]), 'odd"); name')
    assert back.rx2("bps")[1] == 0.5
    assert sb.from_r('odd"); name').names == ("系統樹",)
    with pytest.raises(sb.InputError, match=r"no object named 'stop\(1\)'.*'fits'"):
        sb.from_r("stop(1)")


@pytest.mark.rpy2
def test_classes_and_names_survive_the_pandas_converter(r, workspace):
    from rpy2.robjects import numpy2ri, pandas2ri

    held = r.globalenv["test"]
    converter = r.default_converter + numpy2ri.converter + pandas2ri.converter
    with r.conversion.localconverter(converter):
        for test in (sb.from_r(held), sb.from_r("test")):
            assert test.names == workspace["test"].names
            assert_array_equal(test.stat, workspace["test"].stat)
        r.globalenv["again"] = back = sb.to_r(test)
        with pytest.raises(sb.InputError, match="pass the name"):
            sb.from_r(r.r("test"))
    assert tuple(back.rclass) == ("relltest", "scalebootv")
    assert r.r("identical(again, test)")[0]


@pytest.mark.rpy2
def test_other_r_objects(r):
    assert_array_equal(sb.from_r(r.r("matrix(1:4, 2)")), [[1, 3], [2, 4]])
    assert sb.from_r(r.r("as.character(c(1e5, 1/4))")) == ("1e+05", "0.25")
    assert_array_equal(sb.from_r(r.r("c(sort(c(2, 1)), NA)")), [1, 2, np.nan])
    for code in ("glm(am ~ wt, binomial, mtcars)", "quote(stop('run'))", "lapply"):
        with pytest.raises(sb.InputError, match="has no counterpart"):
            sb.from_r(r.r(code))


def message_from(tmp_path, setup, release=None):
    """The output of a fresh Python that calls the bridge. `release` is that of a mock R."""
    if release:
        (tmp_path / "Rscript").write_text(f"#!/bin/sh\necho 'Rscript (R) version {release}'\n")
        (tmp_path / "Rscript").chmod(0o755)
    code = f"""
        import os, sys
        os.environ["PATH"] = {str(tmp_path)!r}
        os.environ.pop("R_HOME", None)
        import pyscaleboot as sb
        {setup}
        try:
            sb.from_r("x")
        except sb.MissingDependencyError as error:
            print(error)
    """
    done = subprocess.run([sys.executable, "-c", textwrap.dedent(code)], capture_output=True)
    assert done.stderr == b""
    [message] = done.stdout.decode().splitlines()
    return message


posix = pytest.mark.skipif(sys.platform == "win32", reason="the mock R is a shell script")


@pytest.mark.slow
def test_without_r(tmp_path):
    assert "R was not found on PATH or under R_HOME. Install it with: " in message_from(
        tmp_path, ""
    )


@pytest.mark.slow
@posix
@pytest.mark.parametrize(("release", "pin"), [("4.2.2", '"rpy2==3.5.17"'), ("4.5.1", "rpy2")])
def test_without_rpy2(tmp_path, release, pin):
    message = message_from(tmp_path, "sys.modules['rpy2'] = None", release)
    assert message.endswith(f"is not installed. Install it with: pip install {pin}")


@pytest.mark.slow
@posix
def test_an_rpy2_too_new_for_r(tmp_path):
    (tmp_path / "rpy2").mkdir()
    (tmp_path / "rpy2" / "__init__.py").touch()
    (tmp_path / "rpy2" / "robjects.py").write_text(
        "import sys\nprint('Error importing in API mode', file=sys.stderr)\n"
        "raise Exception(\"symbol 'R_getVar' not found in library\")"
    )
    message = message_from(tmp_path, f"sys.path.insert(0, {str(tmp_path)!r})", "4.2.2")
    assert "does not work with R 4.2.2 (symbol 'R_getVar'" in message
    assert message.endswith('rpy2-rinterface rpy2-robjects && pip install "rpy2==3.5.17"')

"""Markers for what a test needs beyond Python. A test sees only the programs that it declares.

`--require-all` turns the skips into failures, and `--only-needy` leaves out all other tests.
`--quick` leaves out those tests, and the slow ones.
"""

import functools
import os
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import settings

from pyscaleboot.r.bridge import _library_path_kept
from tests.isolation import PROGRAMS_OF_MARKER, R_PROGRAMS, Programs, use_standard_settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")

SHARED = Path(__file__).resolve().parent.parent / "shared"
PROGRAMS = pytest.StashKey[Programs]()


def succeeds(*command):
    found = shutil.which(command[0])
    return bool(found) and subprocess.run(command, capture_output=True).returncode == 0


NEEDS = {
    "shared": ("the data in ../shared", (SHARED / "data").is_dir),
    "unpublished": ("the samples in ../shared that are not public", (SHARED / "cases").is_dir),
    "r": ("R with pvclust", lambda: succeeds("Rscript", "-e", "library(pvclust)")),
    "rpy2": ("rpy2 and R", lambda: succeeds(sys.executable, "-c", "import rpy2.robjects")),
    "scaleboot": ("R's scaleboot", lambda: succeeds("Rscript", "-e", "library(scaleboot)")),
    "vegan": ("R's vegan", lambda: succeeds("Rscript", "-e", "library(vegan)")),
    "ape": ("R's ape", lambda: succeeds("Rscript", "-e", "library(ape)")),
    "edger": ("R's edgeR", lambda: succeeds("Rscript", "-e", "library(edgeR)")),
    "dendextend": ("R's dendextend", lambda: succeeds("Rscript", "-e", "library(dendextend)")),
    "iqtree": ("IQ-TREE", lambda: shutil.which("iqtree2") is not None),
    "dask": ("dask.distributed", lambda: find_spec("distributed") is not None),
    "latex": ("pdflatex", lambda: shutil.which("pdflatex") is not None),
    "chromium": ("Chromium", lambda: shutil.which("chromium") is not None),
    "pdftotext": ("pdftotext", lambda: shutil.which("pdftotext") is not None),
    "zstd": ("zstd and pzstd", lambda: all(map(shutil.which, PROGRAMS_OF_MARKER["zstd"]))),
}
# Debian lacks scaleboot, for which recorded answers stand in, and a clone may lack the data.
NEVER_REQUIRED = {"scaleboot", *(() if SHARED.is_dir() else ("shared", "unpublished"))}


@functools.cache
def available(marker):
    return NEEDS[marker][1]()


def pytest_addoption(parser):
    parser.addoption("--require-all", action="store_true", help="fail where a test would skip")
    parser.addoption("--only-needy", action="store_true", help="run only tests that could skip")
    parser.addoption("--quick", action="store_true", help="leave out slow and needy tests")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: takes more than about a second")
    for marker, (what, _) in NEEDS.items():
        config.addinivalue_line("markers", f"{marker}: needs {what}")
    folder = Path(tempfile.mkdtemp(prefix="pyscaleboot-tests-"))
    config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
    config.stash[PROGRAMS] = Programs(folder)
    if not hasattr(config, "workerinput"):  # the workers of xdist inherit the settings
        use_standard_settings(folder)


def needs_of(item):
    return [marker for marker in NEEDS if item.get_closest_marker(marker)]


def pytest_collection_modifyitems(config, items):
    if config.getoption("--only-needy"):
        items[:] = filter(needs_of, items)
    if config.getoption("--quick"):
        items[:] = [i for i in items if not needs_of(i) and not i.get_closest_marker("slow")]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    # The machine is asked what it has before it is hidden.
    needs = list(filter(available, needs_of(item)))
    with pytest.MonkeyPatch.context() as patch:
        if os.name == "posix":
            patch.setenv("PATH", item.config.stash[PROGRAMS].path_for(needs))
        if R_PROGRAMS not in map(PROGRAMS_OF_MARKER.get, needs):
            patch.delenv("R_HOME", raising=False)
        return (yield)


def pytest_runtest_setup(item):
    needs = needs_of(item)
    if "shared_data" in getattr(item, "fixturenames", ()) and "shared" not in needs:
        pytest.fail("a test that reads ../shared must carry the marker `shared`")
    for marker in needs:
        if not available(marker):
            required = item.config.getoption("--require-all") and marker not in NEVER_REQUIRED
            (pytest.fail if required else pytest.skip)(f"needs {NEEDS[marker][0]}")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real data. Tests that use it carry the `shared` marker."""
    return SHARED / "data"


@pytest.fixture(autouse=True)
def keep_library_path():
    """Importing rpy2 changes it, after which a child Python can load the wrong libpython."""
    with _library_path_kept():
        yield


@pytest.fixture(autouse=True)
def empty_folder_for_docstrings(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))


@pytest.fixture(autouse=True)
def leave_matplotlib_as_found():
    import matplotlib  # only once the settings above are in place

    with matplotlib.rc_context():
        yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")

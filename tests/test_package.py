"""The shape of the package: what it exports, what it loads and which way its imports point."""

import ast
import inspect
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from pkgutil import resolve_name

import pytest

import pyscaleboot as sb
from pyscaleboot.display.result import Result
from pyscaleboot.io.saved.types import SAVED_TYPES
from pyscaleboot.reporting.citations import CITATIONS

PACKAGE = Path(sb.__file__).parent
DOCS = Path(__file__).resolve().parent.parent / "docs"
# The layers of docs/architecture.md, from the top.
LAYERS = re.findall(
    r"^\| `(\w+)(?:/|\.py)` \|", (DOCS / "architecture.md").read_text("utf-8"), re.M
)
NAMESPACES = ("corrections", "theory")
PUBLIC = [
    *(name for name in sb.__all__ if name not in NAMESPACES),
    *(f"{space}.{name}" for space in NAMESPACES for name in getattr(sb, space).__all__),
]
# What each package offered in release 0.1.
RELEASED = {
    "cli": "main",
    "cluster": "msfit msplot pvclust pvpick pvrect sbpvclust seplot",
    "cluster.distances": "prepare",
    "io.sitelh": "read_sitelh",
    "models": "Model sbmodelnames sbpsi",
    "phylo": "relltest sbphylo",
    "reporting": "export report",
    "resampling": "RSeed ReplicateError countw_assmax countw_shtest countw_shtestass scaleboot",
}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("pyscaleboot"):
            yield from (f"{node.module}.{alias.name}".split(".")[1:] for alias in node.names)


@pytest.mark.slow
def test_imports_point_down_and_leave_private_names_alone():
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for parts in imports_of(path) if not layer.startswith("__") else ():
            assert LAYERS.index(parts[0]) >= LAYERS.index(layer), (path, parts)
            assert not re.match(r"_[^_]", parts[-1]), (path, parts)


def run_time_imports(node):
    """Imports inside functions count, but not those for annotations or in a result's methods."""
    for_annotations = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    is_result = isinstance(node, ast.ClassDef) and "Result" in map(ast.unparse, node.bases)
    if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("pyscaleboot"):
        yield from ((node.module, alias.name) for alias in node.names)
    elif not (for_annotations or is_result):
        for child in ast.iter_child_nodes(node):
            yield from run_time_imports(child)


@pytest.mark.slow
def test_no_files_import_each_other_in_a_ring():
    files = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in PACKAGE.rglob("*.py")
    }
    graph = {
        name: {
            f"{module}.{item}" if f"{module}.{item}" in files else module
            for module, item in run_time_imports(ast.parse(path.read_text("utf-8")))
        }
        for name, path in files.items()
    }
    assert set(TopologicalSorter(graph).static_order()) == set(files)


def described_parameters(text):
    section = re.search(r"^Parameters\n-+\n(.*?)(?:^\w[\w ]*\n-+$|\Z)", text, re.M | re.S)
    entries = re.findall(r"^(\S[^:\n]*?)(?: :.*)?$", section[1] if section else "", re.M)
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


@pytest.mark.parametrize("name", PUBLIC)
def test_help_suffices(name):
    public = attrgetter(name)(sb)
    text = inspect.getdoc(public)
    sections = set(re.findall(r"^(\w[\w ]*)\n-{3,}$", text, re.M))
    assert "Examples" in sections and ">>> " in text
    assert not re.search(r"^\{[\w, ]+\}$", text, re.M)
    if inspect.isfunction(public):
        signature = inspect.signature(public)
        assert "Returns" in sections
        assert described_parameters(text) == set(signature.parameters)
        assert not re.search(r"numpy\._|_Supports|collections\.abc", str(signature))
    elif issubclass(public, Result):
        assert "Attributes" in sections


def test_every_result_class_is_exported():
    assert {
        name
        for name, home in SAVED_TYPES.items()
        if issubclass(resolve_name(f"pyscaleboot.{home}"), Result)
    } <= set(sb.__all__)


@pytest.mark.parametrize("package", RELEASED)
def test_released_names_stay_where_they_were(package):
    assert [
        name
        for name in RELEASED[package].split()
        if not hasattr(import_module(f"pyscaleboot.{package}"), name)
    ] == []


@pytest.mark.parametrize(
    ("name", "ours"), [("parPvclust", "workers=m"), ("read_mt", "read_sitelh")]
)
def test_a_function_of_r_gives_our_spelling(name, ours):
    with pytest.raises(sb.InputError, match=ours):
        getattr(sb, name)("anything")
    assert name not in dir(sb)


def test_the_bibliography_has_every_paper_that_reports_cite():
    page = " ".join((DOCS / "bibliography.md").read_text("utf-8").split())
    assert [key for key, paper in CITATIONS.items() if paper.title not in page] == []


def test_importing_loads_nothing_heavy():
    heavy = {"numba", "matplotlib", "statsmodels", "rdata", "rpy2"}
    code = f"import sys, pyscaleboot; assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_kernels_are_compiled_through_the_wrapper_that_survives_a_read_only_install():
    importers = [
        path.name
        for path in PACKAGE.rglob("*.py")
        if re.search(r"numba import .*njit|numba\.njit", path.read_text("utf-8"))
    ]
    assert importers == ["compiling.py"]

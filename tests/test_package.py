"""The shape of the package: what it exports, what it loads and which way its imports point."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import pyscaleboot as sb

PACKAGE = Path(sb.__file__).parent
DOCS = Path(__file__).resolve().parent.parent / "docs"
# The layers of docs/architecture.md, from the top.
LAYERS = re.findall(r"^\| `(\w+)(?:/|\.py)`", (DOCS / "architecture.md").read_text("utf-8"), re.M)
NAMESPACES = ("corrections", "theory")
PUBLIC = [
    *(name for name in sb.__all__ if name not in NAMESPACES),
    *(f"{space}.{name}" for space in NAMESPACES for name in getattr(sb, space).__all__),
]


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("pyscaleboot"):
            yield from (f"{node.module}.{alias.name}".split(".")[1:] for alias in node.names)


def test_imports_point_down_and_leave_private_names_alone():
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for parts in imports_of(path) if not layer.startswith("__") else ():
            assert LAYERS.index(parts[0]) >= LAYERS.index(layer), (path, parts)
            assert not re.match(r"_[^_]", parts[-1]), (path, parts)


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_has_a_docstring_and_a_reference_entry(name):
    space, _, short = name.rpartition(".")
    assert getattr(getattr(sb, space) if space else sb, short).__doc__
    pages = "".join(page.read_text("utf-8") for page in DOCS.glob("reference/*.md"))
    assert re.search(rf"^#+ .*`(\w+\.)?{short}`", pages, re.M)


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

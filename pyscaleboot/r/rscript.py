"""R as a separate program: finding it, asking it to recompute, and installing our package."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from importlib.resources import as_file, files
from pathlib import Path

from pyscaleboot.core.errors import InputError, MissingDependencyError, PyscalebootError
from pyscaleboot.core.files import PathLike, resolved
from pyscaleboot.core.version import __version__
from pyscaleboot.r.format.node import Node, record, strings
from pyscaleboot.r.format.serialize import serialize

_INSTALL_R = {"darwin": "brew install r", "win32": "winget install RProject.R"}
# R and reticulate set these for their own ends, and could make our Python load others' code.
_PYTHONS_ENVIRONMENT = ("LD_LIBRARY_PATH", "PYTHONHOME", "PYTHONPATH")


def find_rscript() -> str | None:
    home = os.environ.get("R_HOME")
    return (
        shutil.which("Rscript")
        or (home and shutil.which("Rscript", path=Path(home, "bin")))
        or None
    )


def missing_r() -> MissingDependencyError:
    command = _INSTALL_R.get(sys.platform, "sudo apt install r-base")
    return MissingDependencyError(
        f"R was not found on PATH or under R_HOME. Install it with: {command}"
    )


def missing_package(package: str, release: str | None = None) -> MissingDependencyError:
    """`release` is the one that is installed, if it is too old."""
    state = f"is release {release}, which is too old" if release else "is not installed"
    return MissingDependencyError(
        f"R's package {package} {state}. Install it with: "
        f"Rscript -e \"install.packages('{package}', repos = 'https://cloud.r-project.org')\""
    )


def r_release(rscript: str) -> tuple[int, ...]:
    done = subprocess.run([rscript, "--version"], capture_output=True, text=True, errors="replace")
    found = re.search(r"\d+\.\d+\.\d+", done.stdout + done.stderr)
    return tuple(map(int, found[0].split("."))) if found else ()


def recompute(task: Node) -> Node:
    """Run recompute.R on `task`. Users' labels travel in a file, and never as R code."""
    from pyscaleboot.r.format.unserialize import unserialize

    script = files("pyscaleboot.r.check") / "recompute.R"
    with tempfile.TemporaryDirectory(prefix="pyscaleboot-") as folder, as_file(script) as code:
        question, answer = Path(folder, "task.rds"), Path(folder, "answer.rds")
        question.write_bytes(serialize(task))
        _run_r("repeat the computation", code, question, answer, made=answer)
        found = unserialize(answer.read_bytes())
    if missing := found.get("missing"):
        raise missing_package(*missing.labels())
    return found


def _run_r(aim: str, *arguments: PathLike, made: Path) -> None:
    """Run Rscript, which has succeeded only if it has `made` that file."""
    if (rscript := find_rscript()) is None:
        raise missing_r()
    done = subprocess.run(
        [rscript, *arguments],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode or not made.exists():
        said = " ".join(done.stderr.split())[-500:] or f"exit status {done.returncode}"
        raise PyscalebootError(f"R could not {aim}: {said}")


def package_source(folder: PathLike) -> Path:
    """Write the R package's source into `folder`, with our version and tied to this Python."""
    source = Path(folder, "pyscaleboot")
    with as_file(files("pyscaleboot.r") / "package") as shipped:
        for path in filter(Path.is_file, shipped.rglob("*")):  # without their read-only modes
            copy = source / path.relative_to(shipped)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(path.read_bytes())
    release = ".".join(re.findall(r"\d+", __version__)[:3])  # R's versions have no letters
    description = (source / "DESCRIPTION").read_text(encoding="utf-8")
    description = re.sub(r"(?m)^Version: .*", f"Version: {release}", description)
    (source / "DESCRIPTION").write_text(description, encoding="utf-8")
    tie = {
        "python": strings(sys.executable),
        "version": strings(__version__),
        "environment": strings(map(os.environ.get, _PYTHONS_ENVIRONMENT), _PYTHONS_ENVIRONMENT),
    }
    (source / "inst").mkdir()
    (source / "inst" / "python.rds").write_bytes(serialize(record(tie)))
    return source


def install_package(library: PathLike | None = None) -> str:
    """Install the R package, and say how to load it.

    R builds it in a temporary library, from which it is copied, so that the user's path reaches
    neither R's parser nor the shell that R's installer uses.
    """
    with tempfile.TemporaryDirectory(prefix="pyscaleboot-") as folder:
        package_source(folder)
        listed = Path(folder, "libraries.txt")
        (script := Path(folder, "install.R")).write_text(_INSTALL, encoding="utf-8")
        _run_r("install the package", script, folder, made=listed)
        personal, *searched = map(Path, os.fsdecode(listed.read_bytes()).splitlines())
        if library is None:
            library = next((path for path in searched if os.access(path, os.W_OK)), personal)
        home = Path(resolved(library))
        _replace_package(Path(folder, "built", "pyscaleboot"), home / "pyscaleboot")
    is_searched = home.resolve() in (path.resolve() for path in (personal, *searched))
    place = "" if is_searched else f", lib.loc = {json.dumps(str(home), ensure_ascii=False)}"
    return (
        f"Installed the R package pyscaleboot {__version__} in {home}. It runs {sys.executable}.\n"
        "Add this line to a script, after library(pvclust) or library(scaleboot):\n\n"
        f"    library(pyscaleboot{place})"
    )


_INSTALL = """
folder <- commandArgs(TRUE)[1]
built <- file.path(folder, "built")
dir.create(built)
install.packages(file.path(folder, "pyscaleboot"), built, repos = NULL, type = "source")
stopifnot(dir.exists(file.path(built, "pyscaleboot")))
personal <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1]
writeLines(c(path.expand(personal), .libPaths()), file.path(folder, "libraries.txt"))
"""


def _replace_package(built: Path, target: Path) -> None:
    if os.path.lexists(target) and not (target / "Meta" / "package.rds").is_file():
        raise InputError(
            f"{target} exists and is not an installed R package, so it was left alone. "
            "Give another folder as --library"
        )
    target.parent.mkdir(parents=True, exist_ok=True)
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"{target.parent} cannot be written. Give another folder as --library")
    with tempfile.TemporaryDirectory(prefix=".pyscaleboot-", dir=target.parent) as beside:
        new = shutil.copytree(built, Path(beside, "new"))
        if target.exists():
            target.rename(Path(beside, "old"))
        new.rename(target)

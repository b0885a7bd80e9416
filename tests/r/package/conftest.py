import os
import shutil
import subprocess

import pytest

from pyscaleboot.r.rscript import install_package


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    """An R library with the package in it."""
    folder = tmp_path_factory.mktemp("r") / "it's a $library"
    install_package(folder)
    return folder


@pytest.fixture
def start_r(library, tmp_path):
    """Start R on some code, with its temporary files in a folder of the test's own."""

    def start(code, library=library, **environment):
        (temporary := tmp_path / "temporary").mkdir(exist_ok=True)
        libraries = os.pathsep.join(filter(None, [str(library), os.environ.get("R_LIBS")]))
        script = tmp_path / f"script {len(list(tmp_path.glob('*.R')))}.R"
        script.write_text(code, encoding="utf-8")
        return subprocess.Popen(
            [shutil.which("Rscript"), script],
            cwd=tmp_path,
            env=os.environ | {"R_LIBS": libraries, "TMPDIR": str(temporary)} | environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
        )

    return start


@pytest.fixture
def run_r(start_r):
    """Run R code that must succeed. Returns its standard output and standard error."""

    def run(code, **options):
        with start_r(code, **options) as process:
            out, err = process.communicate()
        assert process.returncode == 0, err
        return out, err

    return run

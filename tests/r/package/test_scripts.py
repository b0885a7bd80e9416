"""Each script in scripts/ leaves the same workspace with and without `library(pyscaleboot)`."""

import subprocess
from pathlib import Path

import pytest

from pyscaleboot.r.check.fits import PVALUE

pytestmark = [pytest.mark.r, pytest.mark.slow]

HERE = Path(__file__).parent
NEW_LINE = "library(pyscaleboot)\n"
FALL_BACKS = {"falls_back": 5, "scaleboot_twins": 1}
ENDING = """
kinds <- RNGkind()
state <- globalenv()$.Random.seed
next_numbers <- c(rnorm(1), runif(1))
saveRDS(Filter(Negate(is.function), as.list(globalenv())), "{name}.rds")
"""


def scripts():
    for path in sorted((HERE / "scripts").glob("*.R")):
        code = path.read_text(encoding="utf-8")
        needs = [name for name in ("scaleboot", "dendextend") if f"library({name})" in code]
        marks = [getattr(pytest.mark, name) for name in needs]
        yield pytest.param(path.stem, code, id=path.stem, marks=marks)


@pytest.mark.parametrize(("name", "code"), list(scripts()))
def test_the_new_line_changes_no_result(name, code, run_r, tmp_path):
    assert NEW_LINE in code
    run_r(code.replace(NEW_LINE, "") + ENDING.format(name="theirs"))
    _, said = run_r(code + ENDING.format(name="ours"))
    assert said.count("cannot repeat") == FALL_BACKS.get(name, 0), said
    compared = subprocess.run(
        ["Rscript", HERE / "compare.R", "theirs.rds", "ours.rds", str(PVALUE)],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert (compared.returncode, compared.stdout) == (0, ""), compared.stderr

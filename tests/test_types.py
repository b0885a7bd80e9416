"""A type checker, and so an editor, knows the methods of every result."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import pyscaleboot as sb

# Each mistake is marked with the code of the error that mypy must give. No other line may get one.
PROGRAM = """
import pyscaleboot as sb

tree = sb.pvclust([[1.0, 2.0, 3.0]], nboot=100, rng=sb.RSeed(1))
tree.plot().set_title("Samples")
tree.cut(3)
tree.membership(k=2)
text: str = tree.to_newick()
tree.plot(no_such_argument=1)  # call-arg
tree.cut(height=0.4)  # call-arg
tree.no_such_method()  # attr-defined
number: int = tree.to_newick()  # assignment

test = sb.relltest([[1.0, 2.0]])
test.to_newick(no_such_argument=1)  # call-arg
test.plot(no_such_argument=1)  # call-arg

fit = sb.sbfit(test)
fit.plot(no_such_argument=1)  # call-arg
fit.summary(k=2).plot(no_such_argument=1)  # call-arg
sb.sbconf([[1.0]], [1.0]).plot(no_such_argument=1)  # call-arg
sb.pvpick(tree, no_such_argument=1)  # call-arg
"""


@pytest.mark.slow
def test_mypy_catches_the_mistakes_of_a_users_program(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM, "utf-8")
    # Matplotlib's and NumPy's own types are not under test, and would take most of the time.
    options = ["--no-site-packages", "--ignore-missing-imports", "--follow-imports=silent"]
    done = subprocess.run(
        [sys.executable, "-m", "mypy", *options, "program.py"],
        cwd=tmp_path,
        env=os.environ | {"MYPYPATH": str(Path(sb.__file__).parent.parent)},
        capture_output=True,
        text=True,
    )
    caught = re.findall(r"^program\.py:(\d+): error: .*\[([\w-]+)\]$", done.stdout, re.MULTILINE)
    lines = enumerate(PROGRAM.splitlines(), 1)
    marked = [(str(number), line.partition("  # ")[2]) for number, line in lines if "  # " in line]
    assert caught == marked, done.stdout + done.stderr

"""Run the examples of the README, the docs and the vignettes, as `docs/refresh.py` describes.

A line `<!-- needs: r rpy2 -->` gives a page those markers.
"""

import re
import shutil

import pytest

from docs.refresh import EXAMPLE, ROOT, run_page

PAGES = [
    *sorted(ROOT.glob("*.md")),
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("vignettes/*.md")),
]
# Versions of R and its packages, and differences at the level of rounding.
OF_THE_MACHINE = re.compile(r"\b\d+\.\d+[.-]\d+\b| *\b\d(\.\d+)?e-(0[7-9]|1\d)\b")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def pages_with_code():
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        if EXAMPLE.search(text):
            needs = " ".join(re.findall(r"<!-- needs: (.*?) -->", text)).split()
            marks = [getattr(pytest.mark, need) for need in needs]
            yield pytest.param(page, marks=marks, id=name_of(page))


def outputs(text):
    blocks = (example["output"] for example in EXAMPLE.finditer(text))
    return [OF_THE_MACHINE.sub("…", block) for block in blocks if block is not None]


def assert_page_shows_its_output(page, folder):
    shown, printed = outputs(page.read_text(encoding="utf-8")), outputs(run_page(page, folder))
    assert "" not in shown
    assert "".join(shown) == "".join(printed), "docs/refresh.py rewrites a page's output"


@pytest.mark.slow
@pytest.mark.parametrize("page", list(pages_with_code()))
def test_examples_run_and_show_their_output(page, tmp_path):
    assert_page_shows_its_output(page, tmp_path)


def test_a_page_that_shows_another_number_is_caught(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\nprint(2 + 2)\n```\n\n```text\n5\n```\n", "utf-8")
    with pytest.raises(AssertionError, match="refresh"):
        assert_page_shows_its_output(page, tmp_path)


@pytest.mark.parametrize("page", sorted(ROOT.glob("vignettes/*.md")), ids=name_of)
def test_a_vignette_shows_output_and_needs_only_what_a_user_installed(page):
    text = page.read_text(encoding="utf-8")
    assert any(example["output"] for example in EXAMPLE.finditer(text))
    assert not re.search(r"^(import|from) (seaborn|dask|hypothesis|pytest)", text, re.M)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`.*?`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.slow
def test_the_notebook_runs_and_shows_its_output(tmp_path, monkeypatch):
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
    monkeypatch.delenv("MPLBACKEND")  # so that figures appear in the notebook
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    shutil.copytree(ROOT / "vignettes" / "data", tmp_path / "data")
    notebook = nbformat.read(ROOT / "vignettes" / "anndata.ipynb", as_version=4)

    def results():
        cells = (cell for cell in notebook.cells if cell.cell_type == "code")
        return [out.data["text/plain"] for cell in cells for out in cell.outputs if "data" in out]

    shown = results()
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert results() == shown and len(shown) == 4

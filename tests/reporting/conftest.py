import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import pytest

import pyscaleboot as sb


class Page(HTMLParser):
    """The tags of some HTML, and its pieces of text."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text.strip())


@pytest.fixture(scope="session")
def parse_html():
    return Page


@pytest.fixture(scope="session")
def every_result():
    folder = Path(__file__).parents[1] / "io" / "saved" / "saved_v1"
    return {path.stem: sb.load(path) for path in sorted(folder.glob("*.psb"))}


@pytest.fixture
def typeset(tmp_path):
    """Compile with pdflatex. Gives the log, and the PDF's text."""

    def compile_tables(body):
        preamble = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
        (tmp_path / "doc.tex").write_text(f"{preamble}\n{body}\n\\end{{document}}", "utf-8")
        command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "doc.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True)
        log = done.stdout.decode(errors="replace")
        assert done.returncode == 0, log[-1500:]
        text = subprocess.check_output(["pdftotext", "-layout", "doc.pdf", "-"], cwd=tmp_path)
        return log, text.decode()

    return compile_tables


@pytest.fixture
def browse(tmp_path):
    """Open some HTML in Chromium, with no network. The options are those of Playwright's pages."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        errors = []

        def show(html, size=(1280, 720), **options):
            (file := tmp_path / "shown.html").write_text(html, "utf-8")
            viewport = dict(zip(("width", "height"), size, strict=True))
            page = browser.new_page(viewport=viewport, offline=True, **options)
            page.on("pageerror", lambda error: errors.append(error))
            page.goto(file.as_uri())
            return page

        yield show
        browser.close()
    assert errors == []

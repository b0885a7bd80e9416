import os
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
def chromium(tmp_path):
    """Open some HTML in the browser, which is told what to do by `options`."""

    def show(html, *options):
        (page := tmp_path / "shown.html").write_text(html, "utf-8")
        command = [
            *("chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run"),
            *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
            *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
            *(f"--user-data-dir={tmp_path / 'profile'}", *options, page.as_uri()),
        ]
        return subprocess.run(command, capture_output=True, timeout=300).stdout.decode()

    return show

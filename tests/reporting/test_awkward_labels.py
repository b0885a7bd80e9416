"""Labels stay text from an input file to every output, through each command."""

import csv
import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from matplotlib.text import Text

from pyscaleboot.cli import main
from tests.drawn import installed_font

pytestmark = pytest.mark.slow
LABELS = ["<b>", "a_b & 5%", "=1+1", "it's (x):y", "日本語", r"$\x$", '_"a|b"*']


def input_table(command):
    rng = np.random.default_rng(1)
    if command == "fit":
        hits = np.add.outer(10 * np.arange(len(LABELS)), [100, 160, 210, 250])
        table = pd.DataFrame(hits, LABELS, ["sa=0.5", "sa=1", "sa=2", "sa=4"])
        return table.assign(nb=1000).rename_axis("hits")
    return pd.DataFrame(rng.normal(-5, 0.3, (30, len(LABELS))), columns=LABELS)


@pytest.fixture(scope="module", params=["fit", "cluster", "trees"])
def analysis(request, tmp_path_factory):
    """A function that runs the command, and the file that a first run saved."""
    folder = tmp_path_factory.mktemp(request.param)
    input_table(request.param).to_csv(folder / "x.csv")
    settings = [] if request.param == "fit" else ["--nb", "100", "--seed", "1", "--jobs", "1"]

    def run(*options, stream="stdout"):
        done = CliRunner().invoke(main, [request.param, str(folder / "x.csv"), *settings, *options])
        assert done.exit_code == 0, done.output
        assert "Glyph" not in done.stderr
        return getattr(done, stream)

    run("--save", str(folder / "x.psb"))
    return run, folder / "x.psb"


def assert_all_in(pieces):
    assert [label for label in LABELS if not any(label in str(piece) for piece in pieces)] == []


@pytest.fixture
def drawn(monkeypatch):
    """The texts of every figure that gets saved."""
    texts, savefig = [], Figure.savefig

    def recording(figure, *arguments, **options):
        savefig(figure, *arguments, **options)
        texts.extend(figure.findobj(Text))

    monkeypatch.setattr(Figure, "savefig", recording)
    return texts


def assert_literal(texts):
    ours = [text for text in texts if any(label in text.get_text() for label in LABELS)]
    assert_all_in([text.get_text() for text in ours])
    assert not any(text.get_parse_math() for text in ours)


def test_text_json_and_csv(analysis):
    run, _ = analysis
    assert_all_in([run()])
    assert_all_in([cell for row in json.loads(run("--format", "json")) for cell in row.values()])
    cells = [cell for row in csv.reader(io.StringIO(run("--format", "csv"))) for cell in row]
    assert_all_in(cells)
    assert not any(cell.startswith("=") for cell in cells)


def test_markdown(analysis, parse_html):
    text = analysis[0]("--format", "markdown")
    rows = [line for line in text.splitlines() if line.startswith("|")]
    assert len({len(re.findall(r"(?<!\\)\|", row)) for row in rows}) == 1
    assert not re.search(r"[*_$]", re.sub(r"\\.", "", "".join(rows)))
    page = parse_html(re.sub(r"\\(.)", r"\1", text))
    assert page.tags == []
    assert_all_in(["".join(page.texts)])


def test_html(analysis, parse_html):
    page = parse_html(analysis[0]("--format", "html", "--table", "all"))
    assert_all_in(page.texts)
    assert "b" not in dict(page.tags)


@pytest.mark.latex
@pytest.mark.pdftotext
def test_latex(analysis, typeset):
    _, text = typeset(analysis[0]("--format", "latex", "--table", "all"))
    for printed in ("<b>", "b & 5%", "=1+1", "s (x):y", r"$\x$"):
        assert printed in text


def test_plot(analysis, drawn, tmp_path):
    plot = "--plot", str(tmp_path / "x.png")
    with installed_font("日本語", tmp_path):
        assert "font" not in analysis[0](*plot, stream="stderr")
    assert_literal(drawn)
    assert analysis[0](*plot, stream="stderr").count("no installed font") == 1


def test_report(analysis, drawn, parse_html):
    done = CliRunner().invoke(main, ["report", str(analysis[1])])
    page = parse_html(done.stdout)
    assert_all_in(page.texts)
    assert "b" not in dict(page.tags)
    assert "Glyph" not in done.stderr
    if "svg" not in dict(page.tags):  # a dendrogram is the page's own, and not Matplotlib's
        assert_literal(drawn)

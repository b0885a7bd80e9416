import io
import warnings

import matplotlib.pyplot as plt
import pytest
from matplotlib.backends.backend_pdf import PdfPages

import pyscaleboot as sb
from pyscaleboot.display.drawing.figures import axes, legend, literal, save
from tests.drawn import installed_font

pytestmark = pytest.mark.filterwarnings("error")


def test_dollars_and_underscores_are_drawn_as_written():
    ax, labels = axes(None), ["_hidden", r"$\notacommand$"]
    lines = [ax.plot([0, 1])[0] for _ in labels]
    ax.set_title(labels[1], **literal(labels[1]))
    assert [text.get_text() for text in legend(ax, lines, labels).get_texts()] == labels
    ax.figure.savefig(io.BytesIO(), format="png")


@pytest.mark.parametrize("format", ["png", "svg", "pdf"])
def test_labels_find_an_installed_font(format, tmp_path):
    ax, label = axes(None), "日本語"
    with installed_font(label, tmp_path) as name:
        ax.set_title(label, **literal(label))
        ax.figure.savefig(io.BytesIO(), format=format)  # a missing glyph would warn
    assert ax.title.get_fontfamily()[-1] == name
    assert "fontfamily" not in literal("σ² Müller")


@pytest.mark.slow
@pytest.mark.parametrize("own_axes", [False, True])
def test_labels_with_no_font_get_one_warning_for_each_figure(tree, own_axes):
    named = tree.rename({"a1": "日本語", "b1": "한국어", "c1": "हिन्दी"})
    for format in ("png", "pdf"):
        with warnings.catch_warnings(record=True, action="always") as caught:
            ax = plt.subplots()[1] if own_axes else None
            ax = named.plot(ax, groups=["肝"] * 4 + ["脳"] * 4, main="図")
            ax.figure.savefig(io.BytesIO(), format=format)
        assert [warning.category for warning in caught] == [sb.PyscalebootWarning]
        assert "no installed font has" in str(caught[0].message)


def saved(write, format):
    write(file := io.BytesIO(), format=format)
    return file.getvalue()


def test_text_stays_text_and_the_users_settings_stay_theirs():
    ours, theirs = axes(None), plt.subplots()[1]
    for ax in (ours, theirs):
        ax.set_title("liver")
    for write in (ours.figure.savefig, lambda file, format: save(theirs.figure, file, format)):
        assert b">liver</text>" in saved(write, "svg")
        assert b"/FontFile2" in saved(write, "pdf")
    assert b"</text>" not in saved(theirs.figure.savefig, "svg")
    assert b"/Type3" in saved(theirs.figure.savefig, "pdf")


def test_a_book_of_figures_is_written_under_the_users_settings():
    ours, theirs, pages = axes(None), plt.subplots(figsize=(6.5, 4.2), layout="constrained")[1], []
    for ax in (ours, theirs):
        with PdfPages(file := io.BytesIO(), metadata={"CreationDate": None}) as book:
            book.savefig(ax.figure)
        pages.append(file.getvalue())
    assert pages[0] == pages[1]


@pytest.mark.parametrize("truetype", [True, False])
def test_only_a_truetype_font_is_embedded_as_such(tmp_path, truetype):
    ax, label = axes(None), "日本語"
    with installed_font(label, tmp_path, truetype):
        ax.set_title(label, **literal(label))
        assert (b"/FontFile2" in saved(ax.figure.savefig, "pdf")) == truetype
        assert f">{label}</text>".encode() in saved(ax.figure.savefig, "svg")

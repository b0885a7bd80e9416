import io

import matplotlib.pyplot as plt
import pytest
from matplotlib.backends.backend_pdf import PdfPages

from pyscaleboot.display.drawing.figures import axes, legend, literal, save

pytestmark = pytest.mark.filterwarnings("error")


def test_dollars_and_underscores_are_drawn_as_written():
    ax, labels = axes(None), ["_hidden", r"$\notacommand$"]
    lines = [ax.plot([0, 1])[0] for _ in labels]
    ax.set_title(labels[1], **literal(labels[1]))
    assert [text.get_text() for text in legend(ax, lines, labels).get_texts()] == labels
    ax.figure.savefig(io.BytesIO(), format="png")


@pytest.mark.parametrize("format", ["png", "svg", "pdf"])
def test_cjk_labels_find_a_font(format):
    from matplotlib.font_manager import fontManager

    if not any("CJK" in font.name for font in fontManager.ttflist):
        pytest.skip("needs a CJK font")
    ax, label = axes(None), "日本語 中文 한국어"
    ax.set_title(label, **literal(label))
    ax.figure.savefig(io.BytesIO(), format=format)  # a missing glyph would warn
    assert "fontfamily" not in literal("σ² Müller")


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


def test_a_font_that_is_not_truetype_is_not_embedded_as_such():
    ax, label = axes(None), "日本語"
    ax.set_title(label, **literal(label))
    if "Noto Sans CJK" not in ax.title.get_fontfamily()[-1]:
        pytest.skip("needs Noto Sans CJK")
    assert b"/FontFile2" not in saved(ax.figure.savefig, "pdf")
    assert f">{label}</text>".encode() in saved(ax.figure.savefig, "svg")

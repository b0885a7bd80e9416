import io

import pytest

from pyscaleboot.core.figures import axes, legend, literal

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

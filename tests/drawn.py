"""For tests of figures: a check that texts are on the page and apart, and a font to install."""

from contextlib import contextmanager
from unittest import mock

from fontTools.fontBuilder import FontBuilder
from fontTools.pens.t2CharStringPen import T2CharStringPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib.font_manager import fontManager
from matplotlib.text import Text


def drawn_texts(figure):
    """The texts that really get drawn, each with its box. Axes also keep ticks that do not."""
    found, draw = {}, Text.draw

    def recording(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            found[text] = Text.get_window_extent(text, renderer)

    figure.set_dpi(300)  # at a screen's resolution, small type is rounded up to whole pixels
    with mock.patch.object(Text, "draw", recording):
        figure.draw_without_rendering()
    return found


def assert_readable(ax):
    texts = drawn_texts(ax.figure)
    page = ax.figure.bbox.padded(1)
    outside = [t for t, box in texts.items() if page.count_contains(box.get_points()) < 2]
    assert not outside, outside
    boxes = [box.padded(-1) for box in texts.values()]
    touching = [t for t, box in zip(texts, boxes, strict=True) if box.count_overlaps(boxes) > 1]
    assert not touching, touching


@contextmanager
def installed_font(letters, folder, truetype=True):
    """Give Matplotlib a font that draws each of `letters` as a triangle. Yields its name."""
    name, glyphs = f"Triangles{'TT' if truetype else 'CFF'}", [".notdef", "triangle"]
    pen = TTGlyphPen(None) if truetype else T2CharStringPen(1000, None)
    pen.moveTo((100, 0))
    pen.lineTo((500, 700))
    pen.lineTo((900, 0))
    pen.closePath()
    font = FontBuilder(1000, isTTF=truetype)
    font.setupGlyphOrder(glyphs)
    font.setupCharacterMap(dict.fromkeys(map(ord, letters), "triangle"))
    if truetype:
        font.setupGlyf(dict.fromkeys(glyphs, pen.glyph()))
    else:
        font.setupCFF(name, {}, dict.fromkeys(glyphs, pen.getCharString()), {})
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 100)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": name, "styleName": "Regular", "psName": name})
    font.setupOS2()
    font.setupPost()
    font.save(path := folder / f"{name}.{'ttf' if truetype else 'otf'}")
    with mock.patch.object(fontManager, "ttflist", list(fontManager.ttflist)):
        fontManager.addfont(path)
        yield name

"""Saving figures so that their text can be edited afterwards. Importing this loads Matplotlib."""

import functools
from typing import Any

import matplotlib
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.text import Text


def text_as_text(figure: Figure) -> Any:
    """Settings, for the length of a `with`, under which letters are not turned into shapes."""
    settings: dict[Any, Any] = {"svg.fonttype": "none"}
    families = {family for text in figure.findobj(Text) for family in text.get_fontfamily()}
    if all(_is_truetype(findfont(FontProperties(family=[family]))) for family in families):
        settings |= {"pdf.fonttype": 42, "ps.fonttype": 42}
    return matplotlib.rc_context(settings)


class EditableFigure(Figure):
    """A figure whose `savefig` keeps text editable, and leaves the user's settings as they are."""

    def savefig(self, fname: Any, **options: Any) -> None:  # type: ignore[override]
        if isinstance(fname, PdfPages):  # it embeds its fonts later, under the user's settings
            return super().savefig(fname, **options)  # type: ignore[arg-type]
        with text_as_text(self):
            return super().savefig(fname, **options)


@functools.lru_cache(maxsize=64)
def _is_truetype(path: str) -> bool:
    """Matplotlib embeds other fonts, such as Noto Sans CJK, as if they were: a faulty PDF."""
    with open(path, "rb") as file:
        head = file.read(16)
        if head.startswith(b"ttcf"):  # a collection, which says where its first font starts
            file.seek(int.from_bytes(head[12:]))
            head = file.read(4)
    return not head.startswith(b"OTTO")

"""What all plots share. Matplotlib loads only when one is drawn."""

import functools
import math
import threading
import warnings
import weakref
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pyscaleboot.core.arguments import choice, finite_array, unexpected
from pyscaleboot.core.errors import InputError, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.legend import Legend

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
# The hues that R's pvclust gives them: red, green and blue.
PVALUE_COLOURS = {"au": COLOURS[1], "bp": COLOURS[2], "si": COLOURS[0]}
UNSETTLED = "?"  # follows a p-value whose verdict Monte Carlo error could overturn
SIZE = (6.5, 4.2)  # inches
_LARGEST_PAGE = 200  # inches, as PDF allows
_MOST_PIXELS = 12_000  # along one side

# Tried first for characters that the current font lacks: Linux's, then macOS's and Windows's.
_WIDE_FONTS = (
    *("Noto Sans CJK", "Source Han Sans", "Noto Sans", "WenQuanYi", "Droid Sans Fallback"),
    *("Hiragino Sans", "PingFang", "Apple SD Gothic", "Arial Unicode"),
    *("Yu Gothic", "Microsoft YaHei", "Malgun Gothic", "Segoe UI"),
)
# It has a box for every character. Matplotlib warns of each one, unless the font is named.
_LAST_RESORT = "Last Resort High-Efficiency"
_latest = threading.local()  # the figure being drawn, and whether its missing fonts were warned of


def axes(ax: "Axes | None", size: tuple[float, float] = SIZE, figsize: Any = None) -> "Axes":
    """`ax`, or the axes of a new figure of the user's `figsize`, or else of `size` inches."""
    if ax is not None and figsize is not None:
        raise InputError("figsize is for a new figure; give either ax or figsize")
    if ax is None:
        return new_figure(figure_inches(figsize, size)).add_subplot()
    _begin(ax.figure)
    return ax


def new_figure(size: tuple[float, float]) -> "Figure":
    import matplotlib.pyplot as plt

    from pyscaleboot.display.drawing.editable import EditableFigure

    figure = plt.figure(figsize=size, layout="constrained", FigureClass=EditableFigure)
    _begin(figure)
    return figure


def _begin(figure: Any) -> None:
    """Each figure gets one warning about fonts, however many of its labels lack one."""
    if getattr(_latest, "figure", None) != weakref.ref(figure):
        _latest.figure, _latest.warned = weakref.ref(figure), False


def panels(count: int, size: tuple[float, float], figsize: Any = None) -> Any:
    """An array of `count` axes in a new figure, each of `size` inches unless `figsize` is given."""
    columns = min(math.ceil(math.sqrt(count)), 6)
    rows = math.ceil(count / columns)
    figure = new_figure(figure_inches(figsize, (size[0] * columns, size[1] * rows)))
    return np.array([figure.add_subplot(rows, columns, i + 1) for i in range(count)])


def figure_inches(figsize: Any, natural: tuple[float, float]) -> tuple[float, float]:
    if figsize is None:
        return natural
    size = finite_array("figsize", figsize)
    if size.shape != (2,) or not ((size >= 1) & (size <= _LARGEST_PAGE)).all():
        raise unexpected("figsize", f"(width, height) in inches, 1 to {_LARGEST_PAGE}", figsize)
    return size[0], size[1]


def save(figure: Any, file: Any, format: str) -> None:
    """Write any figure, at the resolution that journals ask for and with editable text."""
    from pyscaleboot.display.drawing.editable import text_as_text

    with text_as_text(figure):
        figure.savefig(
            file, format=format, dpi=min(300, _MOST_PIXELS / max(figure.get_size_inches()))
        )


def abbreviated(argument: str, value: object, options: Collection[str]) -> str:
    """The option that `value` spells or begins, as R's help pages write "zval"."""
    begun = [o for o in options if isinstance(value, str) and o.startswith(value.lower())]
    return begun[0] if len(begun) == 1 else choice(argument, value, options)


def literal(*labels: object) -> dict[str, Any]:
    """Text properties under which users' `labels` are drawn as they are written.

    "$" starts no mathematics, and installed fonts fill in characters that the current one lacks.
    """
    properties: dict[str, Any] = {"parse_math": False, "usetex": False}
    family, undrawable = font_family(*labels)
    if len(family) > len(font_family()[0]):
        properties["fontfamily"] = family
    if undrawable and not getattr(_latest, "warned", False):
        _latest.warned = True
        label = next(text for text in map(str, labels) if undrawable & set(map(ord, text)))
        warn(
            f"no installed font has all the characters of {label!r}, so the figure shows boxes "
            "for them. Install one that does, such as Noto Sans CJK for Chinese, Japanese and "
            "Korean, or save the figure as SVG, whose text a browser draws"
        )
    return properties


def font_family(*labels: object) -> tuple[list[str], frozenset[int]]:
    """The fonts to try in turn for `labels`, and the characters that none of them has."""
    from matplotlib import font_manager, rcParams

    family = list(rcParams["font.family"])
    missing = frozenset(ord(c) for label in labels for c in str(label) if not c.isascii())
    if missing:
        missing -= _characters(font_manager.findfont(font_manager.FontProperties()))
    if not missing:
        return family, missing
    fallbacks, missing = _fonts_for(missing, font_manager.fontManager.ttflist[-1].fname)
    if missing and _LAST_RESORT not in fallbacks:  # before Matplotlib 3.11
        warnings.filterwarnings("ignore", rf"Glyph ({'|'.join(map(str, sorted(missing)))}) ")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support .* natively")
    return [*family, *fallbacks], missing


def legend(
    ax: "Axes",
    handles: Sequence[Any] | None = None,
    labels: Sequence[str] | None = None,
    **options: Any,
) -> "Legend":
    """`ax.legend` for users' labels, which Matplotlib would hide if they start with "_"."""
    if handles is None:
        handles, found = ax.get_legend_handles_labels()
        labels = found if labels is None else labels
    elif labels is None:
        labels = [handle.get_label() for handle in handles]
    box = ax.legend(handles, ["label"] * len(labels), **options)
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=label, **literal(label))
    box.get_title().set(**literal(box.get_title().get_text()))
    return box


@functools.lru_cache(maxsize=1024)
def _fonts_for(missing: frozenset[int], newest: str) -> tuple[list[str], frozenset[int]]:
    """The fonts that have some of these characters, and the characters that are left.

    The path of the `newest` font only keys the cache, so that a font that is added gets tried.
    """
    chosen, installed = [], _installed_fonts()
    for name, path in installed.items():
        if name != _LAST_RESORT and (covered := missing & _characters(path)):
            chosen.append(name)
            if not (missing := missing - covered):
                break
    if missing and _LAST_RESORT in installed:
        chosen.append(_LAST_RESORT)
    return chosen, missing


def _installed_fonts() -> dict[str, str]:
    from matplotlib.font_manager import fontManager

    def rank(name: str) -> tuple[int, str]:
        matches = (i for i, start in enumerate(_WIDE_FONTS) if name.startswith(start))
        return next(matches, len(_WIDE_FONTS)), name

    regular = {
        font.name: font.fname
        for font in fontManager.ttflist
        if font.style == "normal" and font.weight in (400, "normal", "regular")
    }
    return {name: regular[name] for name in sorted(regular, key=rank)}


@functools.lru_cache(maxsize=16)
def _characters(path: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):  # removed since Matplotlib listed it, or a bitmap font
        return frozenset()

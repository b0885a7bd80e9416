"""Tables as LaTeX, with booktabs rules."""

import functools
import re
import unicodedata
from itertools import groupby

from pyscaleboot.display.cells import ABSENT, printable
from pyscaleboot.display.table import Column, Table

_LONGEST_FLOAT = 36  # rows; a longer table must break across pages
_TEXT_WIDTH = 345  # points, in the standard classes
_WIDEST_TEXT_CELL = 18  # ems; a wider one wraps
# Each size of type, with its em and the gap between columns in points.
_SIZES = {"normalsize": (10, 12), "footnotesize": (8.5, 6), "scriptsize": (8, 6)}
_EMS = {
    character: ems
    for characters, ems in {".,:;'il|[]": 0.28, " ()fjrst": 0.39, "0123456789acegoz": 0.5}.items()
    for character in characters
}

_GREEK = {
    letter: name.capitalize() if letter.isupper() else name
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
    for name in [unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")]
}
_MATHEMATICS = {
    **{letter: "\\" + name for letter, name in _GREEK.items()},
    **{digit: f"^{n}" for n, digit in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{digit: f"_{n}" for n, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    "<": "<",
    ">": ">",
    "|": "|",
    "−": "-",
    "′": "'",
    "≤": r"\leq",
    "≥": r"\geq",
    "×": r"\times",
    "±": r"\pm",
    "≈": r"\approx",
    "≠": r"\neq",
    "∞": r"\infty",
    "→": r"\rightarrow",
    "√": r"\surd",
    "⁻": "^-",
    "·": r"\cdot",
}
_SPELLINGS = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: f"${code}$" for sign, code in _MATHEMATICS.items()},
    # A row that starts with [ or * would be read as an argument of the \\ before it.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "–": r"\textendash{}",
    "—": r"\textemdash{}",
    "…": r"\dots{}",
    "\xa0": "~",
    "‘": "{`}",
    "’": "{'}",
    "“": "{``}",
    "”": "{''}",
}
# What pdfLaTeX sets with no package: these signs, and Latin letters under these accents.
_SAFE_SIGNS = "ßæÆøØœŒłŁı°µ§£€©®¡¿"
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
# Other scripts need a font that only the document can choose. pdfLaTeX would stop at them.
_UNICODE_MACRO = (
    "% For other scripts, use LuaLaTeX or XeLaTeX and a font that has them; "
    "pdfLaTeX shows code points.\n"
    r"\providecommand{\sbtext}[2]{\ifdefined\Uchar#1\else#2\fi}"
)
_CODE_POINT_EMS = 4.4


def to_latex(table: Table) -> str:
    """A `table` float, or a `longtable` if it is too long for a page.

    A wide table gets smaller type, and a wider one is split into panels, one below another.
    """
    columns = table.columns()
    fitting = (size for size in _SIZES if sum(_points(c, size) for c in columns) <= _TEXT_WIDTH)
    size = next(fitting, None)
    panels = [columns] if size else _panels(columns)
    smaller = rf"\{size or 'footnotesize'}\setlength{{\tabcolsep}}{{3pt}}"
    style = "" if size == "normalsize" else smaller
    caption = [rf"\caption{{{escaped(printable(table.title))}}}"] if table.title else []
    notes = " ".join(map(escaped, table.footnotes()))
    wraps = any(_ems(column) > _WIDEST_TEXT_CELL for column in columns)
    if (len(table.frame) * (1 + 2 * wraps) + 2) * len(panels) > _LONGEST_FLOAT:
        packages, lines = "booktabs,longtable", _long(panels, style, caption, notes)
    else:
        packages, lines = "booktabs", _float(panels, style, caption, notes)
    body = "\n".join(lines)
    preamble = [rf"% Needs \usepackage{{{packages}}}"]
    return "\n".join([*preamble, *([_UNICODE_MACRO] if r"\sbtext" in body else []), body])


def escaped(text: str) -> str:
    """`text` as LaTeX that prints it."""
    spelled = ""
    for known, run in groupby(unicodedata.normalize("NFC", text), lambda c: bool(_spelling(c))):
        part = "".join(run)
        if known:
            spelled += "".join(map(_spelling, part))
        else:
            code_points = " ".join(f"U+{ord(character):04X}" for character in part)
            spelled += rf"\sbtext{{{part}}}{{[{code_points}]}}"
    for ligature in ("--", "--", "''", ",,"):
        spelled = spelled.replace(ligature, f"{ligature[0]}{{}}{ligature[1]}")
    return spelled.replace("{'{}'}", "{''}")


@functools.cache
def _spelling(character: str) -> str:
    """How pdfLaTeX can set a character, or "" if it cannot."""
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    if character.isascii() or character in _SAFE_SIGNS:
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return ""


def _cell(text: str, column: Column) -> str:
    if text == ABSENT:
        return "--"
    if column.numeric:
        return escaped(text).replace("-", "$-$").replace("inf", r"$\infty$").replace("$$", "")
    if len(text) > 30:  # such as a Newick tree, which has no spaces to break at
        return re.sub(r",(?! )", r",\\allowbreak{}", escaped(text))
    return escaped(text)


def _ems(column: Column) -> float:
    """About the width of the column's widest cell."""
    return max(map(_text_ems, {column.heading, *column.texts()}))


def _text_ems(text: str) -> float:
    return sum(map(_character_ems, text))


@functools.cache
def _character_ems(character: str) -> float:
    if not _spelling(character):
        return _CODE_POINT_EMS
    return _EMS.get(character, 0.56 if character.islower() and character not in "mw" else 0.8)


def _points(column: Column, size: str) -> float:
    em, gap = _SIZES[size]
    return min(_ems(column), _WIDEST_TEXT_CELL) * em + gap


def _panels(columns: list[Column]) -> list[list[Column]]:
    """The fewest groups of columns that fit the page, of like width, each led by the names."""
    names = [column for column in columns if column.names_rows]
    widths = [_points(column, "footnotesize") for column in columns]

    def packed(limit: float) -> list[list[Column]]:
        panels: list[list[Column]] = []
        used = limit
        for column, width in list(zip(columns, widths, strict=True))[len(names) :]:
            if used + width > limit:
                panels.append(list(names))
                used = sum(widths[: len(names)])
            panels[-1].append(column)
            used += width
        return panels or [names]

    return min(map(packed, range(_TEXT_WIDTH // 3, _TEXT_WIDTH + 1, 5)), key=len)


def _parts(columns: list[Column]) -> tuple[str, list[str], list[str]]:
    """The column specification, the head and the rows."""
    wraps = [not c.numeric and _ems(c) > _WIDEST_TEXT_CELL for c in columns]
    layout = "".join(
        f"p{{{_WIDEST_TEXT_CELL}em}}" if wrapped else "r" if column.numeric else "l"
        for column, wrapped in zip(columns, wraps, strict=True)
    )
    start = r"\rightskip=0pt plus 1fil\relax "  # ragged right, without redefining \\
    strips = [
        [start * wrapped + _cell(text, column) for text in column.texts()]
        for column, wrapped in zip(columns, wraps, strict=True)
    ]
    head = [r"\toprule", " & ".join(escaped(c.heading) for c in columns) + r" \\", r"\midrule"]
    return layout, head, [" & ".join(row) + r" \\" for row in zip(*strips, strict=True)]


def _float(panels: list[list[Column]], style: str, caption: list[str], notes: str) -> list[str]:
    lines = [r"\begin{table}[htbp]", r"\centering" + style, *caption]
    for layout, head, rows in map(_parts, panels):
        lines += [r"\par\medskip", rf"\begin{{tabular}}{{{layout}}}", *head, *rows]
        lines += [r"\bottomrule", r"\end{tabular}"]
    if notes:
        lines.append(rf"\par\smallskip\parbox{{\linewidth}}{{\centering\footnotesize {notes}}}")
    return [*lines, r"\end{table}"]


def _long(panels: list[list[Column]], style: str, caption: list[str], notes: str) -> list[str]:
    lines = [r"\begingroup" + style]
    for number, panel in enumerate(panels):
        layout, head, rows = _parts(panel)
        if number:  # every longtable takes a number, and the panels are one table
            lines.append(r"\addtocounter{table}{-1}")
        lines.append(rf"\begin{{longtable}}{{{layout}}}")
        # A hidden row of the widest cells lines the head up on the first run of LaTeX.
        widest = (_cell(max(c.texts(), key=_text_ems, default=""), c) for c in panel)
        lines.append(" & ".join(widest) + r" \kill")
        lines += [line + r" \\" for line in caption if not number]
        lines += [*head, r"\endfirsthead", *head, r"\endhead", r"\bottomrule", r"\endfoot"]
        lines += [*rows, r"\end{longtable}"]
    if notes:
        lines.append(rf"{{\centering\footnotesize {notes}\par}}")
    return [*lines, r"\endgroup"]

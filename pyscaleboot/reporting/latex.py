"""Tables as LaTeX, with booktabs rules."""

import unicodedata

from pyscaleboot.core.cells import ABSENT, display_width, printable
from pyscaleboot.core.table import Column, Table

_LONGEST_FLOAT = 36  # rows; a longer table must break across pages
_WIDEST_PLAIN = 66  # characters that fit the text width of the standard classes
_WIDEST_TEXT_CELL = 40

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
# Other scripts need fonts that only the document can choose. Without them a code point shows,
# where pdfLaTeX would stop and the other engines would leave a gap.
_UNICODE_MACRO = (
    "% For other scripts, compile with LuaLaTeX or XeLaTeX and a font that has them.\n"
    r"\providecommand{\sbchar}[2]{\ifdefined\Uchar\iffontchar\font"
    '"'
    r"#1 #2\else[U+#1]\fi\else[U+#1]\fi}"
)


def to_latex(table: Table) -> str:
    """A `table` float, or a `longtable` if it would not fit a page."""
    columns = table.columns()
    widths = [max(map(display_width, [c.heading, *c.texts()])) for c in columns]
    layout = "".join(map(_alignment, columns, widths))
    strips = [[_cell(text, column) for text in column.texts()] for column in columns]
    rows = [" & ".join(row) + r" \\" for row in zip(*strips, strict=True)]
    head = [r"\toprule", " & ".join(escaped(c.heading) for c in columns) + r" \\", r"\midrule"]
    caption = [rf"\caption{{{escaped(printable(table.title))}}}"] if table.title else []
    notes = " ".join(map(escaped, table.footnotes()))
    width = sum(min(width, _WIDEST_TEXT_CELL) + 2 for width in widths)
    if len(rows) > _LONGEST_FLOAT:
        packages = "booktabs,longtable"
        lines = _long(layout, caption, head, rows, notes, width)
    else:
        packages = "booktabs"
        lines = _float(layout, caption, head, rows, notes, width)
    body = "\n".join(lines)
    preamble = [rf"% Needs \usepackage{{{packages}}}"]
    return "\n".join([*preamble, *([_UNICODE_MACRO] if r"\sbchar" in body else []), body])


def escaped(text: str) -> str:
    """`text` as LaTeX that prints it."""
    spelled = "".join(map(_spelling, unicodedata.normalize("NFC", text)))
    for ligature in ("--", "--", "''", ",,"):
        spelled = spelled.replace(ligature, f"{ligature[0]}{{}}{ligature[1]}")
    return spelled.replace("{'{}'}", "{''}")


def _spelling(character: str) -> str:
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    if character.isascii() or character in _SAFE_SIGNS:
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return rf"\sbchar{{{ord(character):04X}}}{{{character}}}"


def _cell(text: str, column: Column) -> str:
    if column.numeric and text == ABSENT:
        return "--"
    if column.numeric:
        return escaped(text).replace("-", "$-$").replace("inf", r"$\infty$")
    if display_width(text) > _WIDEST_TEXT_CELL:  # such as a Newick tree, which has no spaces
        return escaped(text).replace(",", r",\allowbreak{}")
    return escaped(text)


def _alignment(column: Column, width: int) -> str:
    if column.numeric:
        return "r"
    return "l" if width <= _WIDEST_TEXT_CELL else f"p{{{_WIDEST_TEXT_CELL // 2}em}}"


def _size(width: int) -> str:
    """Smaller type and narrower gaps for a wide table."""
    if width <= _WIDEST_PLAIN:
        return ""
    size = "footnotesize" if width <= 96 else "scriptsize" if width <= 112 else "tiny"
    return rf"\{size}\setlength{{\tabcolsep}}{{3pt}}"


def _float(
    layout: str, caption: list[str], head: list[str], rows: list[str], notes: str, width: int
) -> list[str]:
    tabular = [rf"\begin{{tabular}}{{{layout}}}", *head, *rows, r"\bottomrule", r"\end{tabular}"]
    below = [rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {notes}}}"] if notes else []
    start = [r"\begin{table}[htbp]", r"\centering" + _size(width)]
    return [*start, *caption, r"\smallskip", *tabular, *below, r"\end{table}"]


def _long(
    layout: str, caption: list[str], head: list[str], rows: list[str], notes: str, width: int
) -> list[str]:
    start = [r"\begingroup" + _size(width), rf"\begin{{longtable}}{{{layout}}}"]
    first = [*(line + r" \\" for line in caption), *head, r"\endfirsthead"]
    others = [*head, r"\endhead", r"\bottomrule", r"\endfoot"]
    below = [rf"\noindent{{\footnotesize {notes}\par}}"] if notes else []
    return [*start, *first, *others, *rows, r"\end{longtable}", *below, r"\endgroup"]

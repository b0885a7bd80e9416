"""How numbers and labels read in a table for people."""

import math
import re
import sys
import unicodedata
from decimal import ROUND_CEILING, Context, Decimal

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import Floats

ABSENT = "-"
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_THRESHOLD = re.compile("(?<=AU|BP|SI) ≥ ")
_IN_ASCII = {"≥": ">=", "≤": "<=", "−": "-", "–": "-", "…": "...", "²": "^2", "×": "x", "±": "+-"}
_IN_ASCII |= {"σ": "sigma", "β": "beta", "χ": "chi", "Δ": "delta", "τ": "tau", "α": "alpha"}


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that none acts on a terminal or a page."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def for_print(text: str) -> str:
    """`text` with the characters that standard output cannot take spelled out.

    On Windows, output that is sent to a file is often cp1252.
    """
    text = _THRESHOLD.sub(" >= ", text)  # always, since `print` may be given any other stream
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return "".join(
        letter if letter.encode(encoding, "ignore") else _IN_ASCII.get(letter, ascii(letter)[1:-1])
        for letter in text
    )


def display_width(text: str) -> int:
    """Columns on a terminal: two for a CJK character, none for a combining accent."""
    if text.isascii():
        return len(text)
    return sum(
        1 + (unicodedata.east_asian_width(character) in "WF")
        for character in text
        if unicodedata.category(character) not in ("Mn", "Me", "Cf")
    )


def padded(text: str, width: int, right: bool) -> str:
    gap = " " * (width - display_width(text))
    return gap + text if right else text + gap


def is_absent(value: object) -> bool:
    return pd.isna(value) is True


def label_text(value: object) -> str:
    if isinstance(value, str):
        return printable(value)
    if is_absent(value):
        return ABSENT
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        real = float(value)
        return f"{real:.0f}" if real.is_integer() and abs(real) < 1e15 else f"{real:.6g}"
    if isinstance(value, tuple | list):
        return ", ".join(map(label_text, value))
    return printable(str(value))


def number_format(values: Floats, errors: Floats | None = None) -> str:
    """One format for a column: about four digits of a typical value, and two of its error."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    errors = np.empty(0) if errors is None else errors[np.isfinite(errors) & (errors > 0)]
    if not errors.size and (sizes % 1 == 0).all() and (sizes < 1e15).all():
        return ".0f"
    decimals = 3
    if sizes.size:
        decimals = max(2, 3 - _magnitude(np.median(sizes)))
        decimals = min(decimals, max(4, 2 - _magnitude(sizes.max())))
    if errors.size:  # one of the smaller errors, since a few may be huge
        wanted = 1 - _magnitude(np.quantile(errors, 0.25))
        decimals = min(max(wanted, decimals - 1), decimals + 1)
    return ".4g" if decimals > 7 else f".{decimals}f"


def _magnitude(size: float) -> int:
    return math.floor(math.log10(min(size, 1e300)))


def error_text(error: float, value: float, value_text: str, spec: str) -> str:
    """A standard error in parentheses, or "" where it would say nothing."""
    if math.isnan(error) or not math.isfinite(value):
        return ""
    text = number_text(error, ".2g" if spec.endswith("g") else spec)
    if not text.strip("0."):
        if value_text.startswith(("<", ">")):
            return ""
        text = f"{error:.0e}" if error else text
    elif error > max(1000.0, abs(value)):
        text = f"{error:.0e}"
    return f"({text})"


def number_text(value: float, spec: str) -> str:
    if math.isnan(value):
        return ABSENT
    if spec.endswith("d"):
        spec = spec[:-1] + ".0f"
    text = format(value, ".3e" if abs(value) >= 1e15 else spec)
    return text.removeprefix("-") if not text.strip("-0.") else text


def pvalue_text(value: float, resolution: float, spec: str = ".4f") -> str:
    """A probability, or a bound where it cannot be told from 0 or 1."""
    if not 0 <= value <= 1:
        return number_text(value, spec)
    text = format(value, spec)
    if value < resolution * (1 - 1e-9) or value == 0:
        return f"<{_rounded_up(resolution):f}" if resolution > 0 else "0"
    if not text.strip("0."):
        return f"{Decimal(f'{value:.0e}'):f}" if value >= 1e-6 else f"{value:.0e}"
    if 1 - value < resolution * (1 - 1e-9) or text.rstrip("0") == "1.":
        last_digit = 10.0 ** -len(text.partition(".")[2])
        return f">{1 - _rounded_up(max(resolution, last_digit)):f}"
    return text


def brief_pvalue(name: str, value: float) -> str:
    """Such as "AU 0.962", for a line of findings."""
    return f"{name} > 0.999" if value > 0.999 else f"{name} {value:.3f}"


def _rounded_up(bound: float) -> Decimal:
    return Context(prec=1, rounding=ROUND_CEILING).create_decimal(f"{bound:.9g}")

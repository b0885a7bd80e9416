"""How numbers and labels read in a table for people."""

import math
import re
import unicodedata
from decimal import ROUND_CEILING, Context, Decimal

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import Floats

ABSENT = "-"
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that none acts on a terminal or a page."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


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
        return f"{value:.0f}" if float(value).is_integer() and abs(value) < 1e15 else f"{value:.6g}"
    if isinstance(value, tuple | list):
        return ", ".join(map(label_text, value))
    return printable(str(value))


def number_format(values: Floats, errors: Floats | None = None) -> str:
    """One format for a column: about four digits of a typical value, or two of its error."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if errors is not None:
        errors = errors[np.isfinite(errors) & (errors > 0)]
    if errors is None or not errors.size:
        if (sizes % 1 == 0).all() and (sizes < 1e15).all():
            return ".0f"
        decimals = max(1, 3 - math.floor(math.log10(np.median(sizes))))
        decimals = min(decimals, max(4, 2 - math.floor(math.log10(sizes.max()))))
    else:
        decimals = max(0, 1 - math.floor(math.log10(np.median(errors))))
        if sizes.size and sizes.max() >= 1e-3:
            decimals = min(decimals, 6)
    return ".4g" if decimals > 7 else f".{decimals}f"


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


def _rounded_up(bound: float) -> Decimal:
    return Context(prec=1, rounding=ROUND_CEILING).create_decimal(f"{bound:.9g}")

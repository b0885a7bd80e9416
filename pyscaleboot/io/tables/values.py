"""What a cell of a user's table holds: a number, a missing value or text."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from pyscaleboot.core.arguments import Floats
from pyscaleboot.core.errors import InputError, warn

MISSING = frozenset(
    {
        *("", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none", "nil"),
        *("missing", "\\n", ".", "?", "-", "--", "---", "–", "—"),
    }
)
_COMMON_MISSING = dict.fromkeys(("", "NA", "N/A", "null"), "nan")


def _number(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+|\d+)"
    digits = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"[+-]?(?:{digits}(?:e[+-]?\d+)?|inf(?:inity)?)", re.ASCII | re.IGNORECASE)


_NUMBER = {".": _number(".", ","), ",": _number(",", ".")}  # by decimal mark
_SIMPLE_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]*)?").fullmatch
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:\.[0-9]{3})+").fullmatch
_OTHER_MARK = {".": ",", ",": "."}
_FORMULA = re.compile(r"'*(?:[=+\-@].|[\t\r])", re.DOTALL)


def _tidy(cell: str) -> str:
    """Without the no-break spaces, full-width digits and minus signs of word processors."""
    if cell.isascii():
        return cell.strip()
    wide = (unicodedata.normalize("NFKC", c) if c >= "\uff00" or c.isspace() else c for c in cell)
    return "".join(wide).replace("−", "-").strip()


def reads_as_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    cell = _tidy(cell)
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def label(cell: str) -> str:
    text = unicodedata.normalize("NFC", cell.strip().strip("\0"))
    return text[1:] if text.startswith("'") and guard_formula(text[1:]) == text else text


def guard_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run. `label` takes it off again."""
    return "'" + text if _FORMULA.match(text) and not _NUMBER["."].fullmatch(text) else text


class NumberReader:
    """Turns the cells of one file into numbers."""

    def __init__(
        self, name: str, decimal: str | None, na: Iterable[str], empty_as_zero: bool = False
    ) -> None:
        self._name, self._decimal, self.empty_as_zero = name, decimal or ".", empty_as_zero
        self._mark_known = self._grouping_known = decimal is not None
        self._own_missing = {_tidy(text).casefold() for text in na}
        self._missing = MISSING | self._own_missing

    def kind(self, cell: str) -> str:
        """One of "missing", "number" and "text"."""
        if not self._own_missing and _SIMPLE_NUMBER(cell):
            return "number"
        if _tidy(cell).casefold() in self._missing:
            return "missing"
        return "number" if reads_as_number(cell) else "text"

    def find_decimal_mark(self, cells: list[str]) -> None:
        """Take the decimal mark from the first `cells` with a mark that reads in one way only."""
        if self._mark_known or not any(mark in "".join(cells) for mark in _NUMBER):
            return
        if "," not in "".join(cells) and any("." in c and _SIMPLE_NUMBER(c) for c in cells[:50]):
            self._mark_known = True  # the usual file, with nothing to weigh
            return
        votes: Counter[str] = Counter()
        doubtful = None
        for cell in map(_tidy, cells):
            if "," in cell or "." in cell:
                marks = [mark for mark, number in _NUMBER.items() if number.fullmatch(cell)]
                if len(marks) == 1:
                    votes[marks[0]] += 1
                    self._grouping_known |= _OTHER_MARK[marks[0]] in cell
                elif marks and "," in cell:
                    doubtful = cell
                self._mark_known |= bool(marks)
        if votes:
            self._decimal = votes.most_common(1)[0][0]
        elif doubtful:
            raise InputError(
                f"{self._name} is ambiguous: the comma in {doubtful!r} may be a decimal mark or "
                "may group thousands. Give --decimal , or --decimal ."
            )

    def question_points(self, columns: Iterable[Sequence[str]]) -> None:
        """Warn if 1.886 stands among counts below 1000, as a German spreadsheet writes 1886."""
        if self._grouping_known or self._decimal != ".":
            return
        example = None
        for cells in columns:
            dotted = [cell for cell in cells if "." in cell]
            whole = [cell for cell in cells if cell.isdecimal() and cell != "0"]
            if not all(map(_GROUPED, dotted)) or any(len(cell) > 3 for cell in whole):
                return
            if dotted and len(whole) > max(2, len(dotted) / 2):
                example = dotted[0]
        if example:
            warn(
                f"{self._name} has whole numbers beside ones like {example!r}, which was read as "
                "a fraction. If the point groups thousands, give --decimal , (or else --decimal .)"
            )

    def number(self, cell: str) -> float | None:
        """NaN for a missing value, and None for anything else that is not a number."""
        cell = _tidy(cell)
        if cell.casefold() in self._missing:
            return np.nan
        if not _NUMBER[self._decimal].fullmatch(cell):
            return None
        thousands = _OTHER_MARK[self._decimal]
        value = float(re.sub(f"[{thousands} '’]", "", cell).replace(",", "."))
        if thousands in cell and not self._grouping_known:
            self._grouping_known = True
            warn(
                f"{self._name}: {cell!r} was read as {value:.15g}, since other numbers have "
                f"{self._decimal!r} as their decimal mark. --decimal states the mark"
            )
        return value

    def at_once(self, cells: list[str]) -> Floats | None:
        """The quick way for many simple numbers. None if any cell needs `number`."""
        joined = "\0".join(cells)
        if self._own_missing or "_" in joined or _OTHER_MARK[self._decimal] in joined:
            return None
        pointed = cells if self._decimal == "." else joined.replace(",", ".").split("\0")
        for attempt in (pointed, map(_COMMON_MISSING.get, pointed, pointed)):
            try:
                values = np.array(list(map(float, attempt)))
            except ValueError:
                continue
            return values if len(values) == len(cells) else None
        return None

    def advice(self, cell: str) -> str:
        """What to do about a cell that `number` refused."""
        if reads_as_number(cell):
            return f"The file's decimal mark was taken to be {self._decimal!r}; --decimal sets it"
        if reads_as_number(cell.strip().removesuffix("%")):
            return "Write percentages as plain numbers"
        return "Correct it, or give it to --na if it means a missing value"

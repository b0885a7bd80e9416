"""The rows of a text table, and which character separates their cells."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TextIO

from pyscaleboot.core import limits
from pyscaleboot.core.arguments import unexpected
from pyscaleboot.core.errors import InputError
from pyscaleboot.io.tables.values import reads_as_number

BLANKS = " "  # as a separator: any run of spaces and tabs
_NO_SEPARATOR = "\n"
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": BLANKS, "comma": ",", "semicolon": ";"}
_SAMPLE_LINES, _SAMPLE_CHARACTERS, _SAMPLE_CELLS = 200, limits.MIB, 50
_ALL_QUOTED = re.compile(r'("[^"]*"[\t,; ])+"[^"]*"\s*')
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_quoted: bool = False  # a first row in quotation marks throughout, unlike the next


def checked_separator(sep: object) -> str:
    character = _SEPARATOR_NAMES.get(sep.lower(), sep) if isinstance(sep, str) else ""
    if len(character) != 1 or character in '"\r\n':
        raise unexpected("sep", "one character, 'tab' or 'space'", sep)
    return character


def delimited_rows(
    text: TextIO, name: str, sep: str | None, decimal: str | None, skip: int
) -> Iterator[Row]:
    """Every row after the first `skip` lines."""
    lines = itertools.islice(_lines(text, name), skip, None)
    sample, size = [], 0
    for line in lines:
        sample.append(line)
        size += len(line)
        if size > _SAMPLE_CHARACTERS and len(sample) >= 10:
            break
    if sample and (hint := _EXCEL_HINT.fullmatch(sample[0])):
        sep, sample[0] = sep or checked_separator(hint[1]), "\n"
    sep = sep or _separator([line for line in sample if line.strip()], name, decimal)
    reader = _reader(itertools.chain(sample, lines), sep, sample, (name, skip))
    start, columns = skip + 1, f"the number of columns in {name}"
    quoted = [bool(_ALL_QUOTED.fullmatch(line)) for line in sample[:2]]
    try:
        for cells in reader:
            limits.require_at_most(columns, len(cells), limits.TABLE_COLUMNS)
            if reader.line_num + skip > start and "".join(cells).count("\n") > 20:
                raise csv.Error
            yield Row(start, cells, start == skip + 1 and quoted == [True, False])
            start = reader.line_num + skip + 1
    except csv.Error:
        raise InputError(
            f"{name}, line {start}: a quotation mark is never closed, or a cell is longer than "
            f"{csv.field_size_limit():,} characters"
        ) from None


def _lines(text: TextIO, name: str) -> Iterator[str]:
    while line := text.readline(limits.LINE_CHARACTERS + 1):
        if len(line) > limits.LINE_CHARACTERS:
            raise InputError(f"{name} has a line of over {limits.LINE_CHARACTERS:,} characters")
        is_decoration = line[0] in "`-=+|: " and len(line) < 2000 and _is_decoration(line)
        yield "\n" if is_decoration or line == "\x1a" else line  # DOS ends files with Ctrl-Z


def _is_decoration(line: str) -> bool:
    return line.startswith("```") or ("---" in line and not line.strip("-+|: \n"))


def _reader(
    lines: Iterable[str], sep: str, sample: list[str], place: tuple[str, int] | None = None
) -> Any:
    """`place` is the file's name and the lines skipped, unless `sep` is only being tried."""
    if _escapes_quotes(sample, sep):
        lines = (line.replace('\\"', '""') for line in lines)
    if sep != _NO_SEPARATOR:
        lines = _with_quotes_as_text(lines, sep, sample, place)
    if sep == BLANKS:
        lines = (line.strip().replace("\t", " ") + "\n" for line in lines)
    return csv.reader(
        lines, delimiter="\x1f" if sep == _NO_SEPARATOR else sep, skipinitialspace=True
    )


def _with_quotes_as_text(
    lines: Iterable[str], sep: str, sample: list[str], place: tuple[str, int] | None
) -> Iterator[str]:
    """Keep a quotation mark at the start of a label from swallowing the rows below it.

    A cell may span lines, but then those lines are not full rows themselves.
    """
    blank = None if sep == BLANKS else sep
    lengths = Counter(len(line.split(blank)) for line in sample[-_SAMPLE_LINES:] if line.strip())
    usual, inside = max(lengths, key=lengths.__getitem__, default=0), False
    for number, (line, following) in enumerate(_each_with_the_next(lines), 1):
        if '"' in line and line.count('"') % 2:
            cells, below = line.rstrip("\n").split(blank), following.split(blank)
            opening = [cell for cell in cells if cell.lstrip()[:1] == '"' and cell.count('"') % 2]
            is_row = len(below) == usual and any(map(reads_as_number, below))
            if inside or not opening:
                inside = False
            elif len(cells) != usual or usual < 2 or (following and not is_row):
                inside = True
            elif place and sep in ",;":  # whoever writes these files quotes such a label
                raise InputError(
                    f"{place[0]}, line {number + place[1]}: the quotation mark in "
                    f"{opening[0][:40]!r} is not closed on its line. Close it or remove it"
                )
            else:
                quoted = ('"' + c.replace('"', '""') + '"' if c in opening else c for c in cells)
                line = sep.join(quoted) + "\n"
        yield line


def _each_with_the_next(lines: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each line with the next one that is not blank, or with "" if there is none."""
    waiting: list[str] = []
    for line in itertools.chain(lines, [""]):
        if not line.isspace():
            for earlier in waiting:
                yield earlier, line
            waiting.clear()
        waiting.append(line)


def _escapes_quotes(sample: list[str], sep: str) -> bool:
    """Whether quotation marks inside a cell have a backslash, as R's write.table writes them."""
    suspects = [line for line in sample if '\\"' in line]
    try:
        list(csv.reader(suspects, delimiter=sep.replace("\n", ","), strict=True))
    except csv.Error:
        return True
    return False


def _separator(lines: list[str], name: str, decimal: str | None) -> str:
    """The separator that gives rows of equal length with numbers in them."""
    lines = lines[:_SAMPLE_LINES]
    scores = {sep: _score(lines, sep) for sep in ("\t", ";", "|", ",", BLANKS)}
    possible = {sep: score for sep, score in scores.items() if score is not None}
    with_numbers = {sep: score for sep, score in possible.items() if score[1]}
    by_commas = with_numbers.get(",", (0, 0))
    for sep in ("\t", ";", "|"):  # these are rare inside cells, but for lists such as "+;+"
        if sep in (with_numbers or possible):
            rows, numbers = possible[sep]
            if sep == "\t" or rows > by_commas[0] or numbers >= by_commas[1]:
                return sep
    if "," in possible and all(map(reads_as_number, lines[1:])) and not _has_two_names(lines[0]):
        if decimal is None:
            raise InputError(
                f"{name} is ambiguous: {lines[-1].strip()[:30]!r} may be two cells, or one number "
                "with a decimal comma. Give --sep , or --decimal ,"
            )
        return "," if decimal == "." else _NO_SEPARATOR
    if decimal == "," and BLANKS in with_numbers:
        return BLANKS
    if with_numbers:
        return max(with_numbers, key=with_numbers.__getitem__)
    return next(iter(possible), _NO_SEPARATOR)


def _has_two_names(line: str) -> bool:
    return "," in line and not reads_as_number(line)


def _score(lines: list[str], sep: str) -> tuple[int, float] | None:
    """How many rows have the usual length, and the share of numbers in those rows."""
    try:
        rows = list(_reader(lines, sep, lines))
    except csv.Error:
        return None
    lengths = Counter(len(row) for row in reversed(rows))  # a tie goes to the later rows
    usual = max(lengths, key=lambda length: lengths[length] * min(length, 2) ** 2, default=0)
    if usual < 2 or all(len(row) < 2 for row in rows[len(rows) // 2 :]):
        return None
    cells = [cell for row in rows if len(row) == usual for cell in row[-_SAMPLE_CELLS:]]
    return lengths[usual], sum(map(reads_as_number, cells)) / len(cells)

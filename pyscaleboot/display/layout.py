"""Fitting columns and sentences into the width of a terminal."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from pyscaleboot.display.cells import display_width, padded

WIDTH = 100
_GUTTER = 2
_ORDINARY_TEXT, _NARROWEST_WRAPPED = 34, 20
# A line may break after a space, or after a comma that has none, as in Newick.
_WORDS = re.compile(r" *(?:[^ ,]|,(?=\d{3}\b))*,* *")
_BETWEEN_NAMES = re.compile(r"(?<=[,:] )|(?<= \+ )")


@dataclass(frozen=True)
class Strip:
    """A column of text, heading first."""

    texts: list[str]
    numeric: bool
    names_rows: bool

    @cached_property
    def width(self) -> int:
        return max(map(display_width, self.texts))


def wrapped(text: str, width: int = WIDTH, names: bool = False) -> list[str]:
    """`text` in lines. A word is never broken, nor a name that fits if `text` lists `names`."""
    if display_width(text) <= width:
        return [text]
    words: list[str] = []
    for part in _BETWEEN_NAMES.split(text) if names else [text]:
        words += [part] if display_width(part.rstrip()) <= width else _WORDS.findall(part)
    if not names:  # a line of a sentence that began with a number could be taken for a row
        words = _joined_to_numbers(words, width)
    lines = [""]
    for word in filter(None, words):
        if lines[-1] and display_width(lines[-1] + word.rstrip()) > width:
            lines.append("")
        lines[-1] += word
    return [line.rstrip() for line in lines]


def _joined_to_numbers(words: list[str], width: int) -> list[str]:
    joined = [""]
    for word in words:
        if word.strip().isdigit() and len(joined[-1] + word) <= width:
            joined[-1] += word
        else:
            joined.append(word)
    return joined


def hanging(start: str, text: str, names: bool = False) -> str:
    """`text` wrapped beside `start`."""
    indent = display_width(start)
    return start + f"\n{' ' * indent}".join(wrapped(text, WIDTH - indent, names))


def fits(strips: Sequence[Strip]) -> bool:
    """Whether the columns fit side by side, with only long text wrapped."""
    return _needed(strips, _ORDINARY_TEXT) <= WIDTH


def grid(strips: Sequence[Strip]) -> str:
    """Columns side by side. Long text wraps, and what is still too wide goes on further panels."""
    labels = [strip for strip in strips if strip.names_rows]
    room = WIDTH - sum(strip.width + _GUTTER for strip in labels)
    panels: list[list[Strip]] = [[]]
    for strip in strips[len(labels) :]:
        # With no labels, or very long ones, further panels would be harder to read than long lines.
        if panels[-1] and _needed([*panels[-1], strip]) > room and labels and room >= WIDTH // 3:
            panels.append([])
        panels[-1].append(strip)
    return "\n\n".join(_panel([*labels, *panel]) for panel in panels)


def _needed(strips: Sequence[Strip], wrapped_at: int = _NARROWEST_WRAPPED) -> int:
    return sum(_least_width(strip, wrapped_at) + _GUTTER for strip in strips) - _GUTTER


def _least_width(strip: Strip, wrapped_at: int = _NARROWEST_WRAPPED) -> int:
    if strip.numeric or strip.names_rows:
        return strip.width
    return min(strip.width, wrapped_at)


def _panel(strips: list[Strip]) -> str:
    widths, least = [strip.width for strip in strips], [*map(_least_width, strips)]
    widths = [min(width, max(low, WIDTH)) for width, low in zip(widths, least, strict=True)]
    for _ in range(sum(widths) + _GUTTER * (len(strips) - 1) - WIDTH):
        widest = max(range(len(strips)), key=lambda i: widths[i] - least[i])
        widths[widest] = max(widths[widest] - 1, least[widest])
    columns = [
        [wrapped(text, width, names=True) for text in strip.texts]
        for strip, width in zip(strips, widths, strict=True)
    ]
    widths = [max(display_width(line) for cell in column for line in cell) for column in columns]
    return "\n".join(
        (" " * _GUTTER)
        .join(
            padded(cell[line] if line < len(cell) else "", width, strip.numeric)
            for cell, width, strip in zip(row, widths, strips, strict=True)
        )
        .rstrip()
        for row in zip(*columns, strict=True)
        for line in range(max(map(len, row)))
    )

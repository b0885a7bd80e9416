"""Which encoding a text file is in."""

import codecs
import io
import re
from contextlib import suppress

from pyscaleboot.core.arguments import unexpected
from pyscaleboot.core.errors import InputError, warn

_MARKS = (  # UTF-32's mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook. Save it as .xlsx or CSV",
    b"PK\x03\x04": "a zip archive or a workbook, where text was expected",
    b"%PDF": "a PDF document, not a text file",
    b"\x89PNG": "a picture, not a text file",
    b"PAR1\x15": "a Parquet file, where text was expected. If it is compressed, unpack it",
    b"\x89HDF": "an HDF5 file, where text was expected. If it is compressed, unpack it",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_WORD = re.compile(rb"[^\x00-\x3f]+")  # no code page puts these bytes inside a character

# The code pages in order of preference, each with the bytes of its everyday characters.
_DOUBLE_BYTE = {
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]",
    "gbk": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x87-\x98][\x40-\xfc]",
    "cp950": rb"[\xa1-\xc6][\x40-\xfe]",
}
# These come first, each with the small letters of its larger languages.
_SINGLE_BYTE = {
    "cp1252": "a-zß-öø-ÿœšž",
    "cp1251": "а-яёєіїґ",
    "cp1250": "a-záäčďéěíĺľňóôöŕřšťúůüýžąćęłńśźżőűăâîşţđ",
    "cp1253": "ά-ώ",
}
_OTHER_PAGES = [*(f"cp{n}" for n in (*range(1250, 1259), 874)), *_DOUBLE_BYTE, "euc_jp"]
_PUNCTUATION = re.compile(r"[@\[-`{-~\xa0‘’“”„«»]")
_LONE_SIGN = re.compile(r"(?<![^\0-~])[°±²³µ×·–—…€£§№©®™‰](?![^\0-~])")
SAMPLE_BYTES = 16 * 2**20


def find_encoding(head: bytes, name: str, given: str | None = None) -> str:
    """The codec for a file that starts with `head`. A guessed code page comes with a warning."""
    for magic, what in _NOT_TEXT.items():
        if head.startswith(magic):
            raise InputError(f"{name} is {what}")
    if given is not None:
        given = _checked(given)
    for mark, codec in _MARKS:
        if head.startswith(mark):
            return codec
    if given is not None:
        return given
    start = head[:4096]
    for codec, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 4 and start.count(0) < 1.2 * high_bytes.count(0):
            return codec
    if len(_CONTROL.findall(start)) > 2 + len(start) / 50:
        raise InputError(f"{name} is a binary file, in no format that pyscaleboot reads here")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head, final=len(head) < SAMPLE_BYTES)
    except UnicodeDecodeError as error:
        return _code_page(head, name, error.start)
    return "utf-8"


def _checked(encoding: str) -> str:
    try:
        io.TextIOWrapper(io.BytesIO(), encoding)
        return codecs.lookup(encoding).name
    except (LookupError, TypeError, ValueError):
        raise unexpected("encoding", "a name such as 'utf-8' or 'cp1252'", encoding) from None


def _code_page(head: bytes, name: str, first_bad: int) -> str:
    line = head.count(b"\n", 0, first_bad) + 1
    found = dict.fromkeys(_WORD.findall(head))
    words = [word[:200] for word in found if not word.isascii()][:500]
    if 2 * sum(_decoded(word, "utf-8") is not None for word in words) >= len(words):
        raise InputError(
            f"{name} mixes UTF-8 with another encoding, first on line {line}. "
            "Retype that line, or choose one encoding with --encoding"
        )
    scores = {codec: _plausibility(words, codec) for codec in (*_SINGLE_BYTE, *_DOUBLE_BYTE)}
    best = [codec for codec, score in scores.items() if score == max(scores.values()) >= 0.8]
    codec = best[0] if best else _detected(words, _OTHER_PAGES)
    # Chinese and Korean share their bytes, and only the choice of characters tells them apart.
    rivals = [other for other in best if other in _DOUBLE_BYTE and codec in _DOUBLE_BYTE]
    if len(rivals) > 1:
        codec = _detected(words, rivals) or codec
    example = codec and _decoded(words[0], codec)
    if not codec or not example:
        raise InputError(
            f"{name} is not UTF-8 (line {line}), and its encoding is unclear. "
            "Name it with --encoding"
        )
    others = "".join(
        f" ({other} gives {(_decoded(words[0], other) or '')[:30]!r})"
        for other in rivals
        if other != codec
    )
    warn(
        f"{name} is not UTF-8, and was read as {codec}, which gives {example[:30]!r}. "
        f"If that is wrong, name the encoding with --encoding{others}"
    )
    return codec


def _decoded(word: bytes, codec: str) -> str | None:
    with suppress(UnicodeError):
        return word.decode(codec)
    return None


def _plausibility(words: list[bytes], codec: str) -> float:
    """The share of words that look like writing.

    A table holds a few labels and no prose, which is too little for a detector that goes by
    letter frequencies.
    """
    texts = [_decoded(word, codec) for word in words]
    if codec in _DOUBLE_BYTE:
        everyday = re.compile(rb"(?:[\x00-\x7f]|%b)+" % _DOUBLE_BYTE[codec])
        good = [
            bool(text and everyday.fullmatch(word)) for word, text in zip(words, texts, strict=True)
        ]
    else:
        good = [bool(text and _is_alphabetic_word(text, _SINGLE_BYTE[codec])) for text in texts]
    return 0.0 if None in texts else sum(good) / len(words)


def _is_alphabetic_word(text: str, letters: str) -> bool:
    for part in _PUNCTUATION.split(_LONE_SIGN.sub("_", text)):
        if part.isascii():
            continue
        if not re.fullmatch(f"[{letters}]+", part.lower()):
            return False
        if not (part.islower() or part.istitle() or part.isupper()):
            return False
        accented = sum(not letter.isascii() for letter in part)
        if letters.startswith("a-z") and accented > max(1, 0.75 * len(part)):
            return False
    return True


def _detected(words: list[bytes], candidates: list[str]) -> str | None:
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words), cp_isolation=candidates).best()
    return best.encoding if best else None

"""Bytes or text from a path, a compressed file or standard input."""

import io
import os
import re
import sys
import tempfile
import weakref
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import IO, Any, BinaryIO, TextIO

from pyscaleboot.core import limits
from pyscaleboot.core.arguments import unexpected
from pyscaleboot.core.errors import InputError
from pyscaleboot.core.files import PathLike, resolved
from pyscaleboot.io.encodings import SAMPLE_BYTES, find_encoding

Readable = PathLike | IO[Any]

_CHUNK = limits.MIB
_ZSTD_FRAME = re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18")  # pzstd starts with a note


class Source(os.PathLike[str]):
    """A file that can be opened any number of times. `str()` gives its name for messages."""

    def __init__(self, path: str, name: str) -> None:
        self._path, self._name = path, name
        self._encoding: str | None = None  # remembered, so that a guess is announced once
        self._measured = False

    @classmethod
    def of(cls, path: Readable) -> "Source":
        """`path` may also be "-" for standard input, or an open file."""
        if isinstance(path, Source):
            return path
        if not isinstance(path, str | os.PathLike):
            if not hasattr(path, "read"):
                raise unexpected("path", "a file's path, or an open file", path)
            name = getattr(path, "name", None)
            return cls._copy_of(path, name if isinstance(name, str) else "the open file")
        if path == "-":
            if sys.stdin is None:
                raise InputError("standard input is closed")
            return cls._copy_of(getattr(sys.stdin, "buffer", sys.stdin), "standard input")
        name = os.fsdecode(path)
        location = resolved(name)
        if os.path.isdir(location):
            raise InputError(f"{name} is a folder, not a file")
        try:
            with open(location, "rb") as file:
                regular = os.path.isfile(location)
                return cls(location, name) if regular else cls._copy_of(file, name)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read {name}: {getattr(error, 'strerror', error)}") from None

    @classmethod
    def _copy_of(cls, stream: IO[Any], name: str) -> "Source":
        """Pipes can be read only once, and formats are recognised by a first look."""
        handle, path = tempfile.mkstemp(prefix="pyscaleboot-")
        source = cls(path, name)
        weakref.finalize(source, _remove, path)
        with open(handle, "wb") as copy:
            while chunk := stream.read(_CHUNK):
                copy.write(chunk.encode("utf-8", "replace") if isinstance(chunk, str) else chunk)
                limits.require_at_most(f"the size of {name}", copy.tell(), limits.FILE_BYTES)
        return source

    def __fspath__(self) -> str:
        return self._path

    def __str__(self) -> str:
        return self._name

    def __repr__(self) -> str:
        return f"Source({self._name!r})"


def _remove(path: str) -> None:
    with suppress(OSError):
        os.unlink(path)


class _Unpacked(io.RawIOBase):
    """A compressed stream that reports damage and endless expansion as bad input."""

    def __init__(self, file: BinaryIO, module: str, name: str, most: int) -> None:
        codec = import_module(module)
        self._stream = codec.open(file, **_settings_of(codec))
        own = (getattr(codec, error, OSError) for error in ("LZMAError", "ZstdError"))
        self._damage = (OSError, zlib.error, MemoryError, *own)
        self._name, self._most, self._size = name, most, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            size: int = self._stream.readinto(buffer)
        except EOFError:
            raise InputError(f"{self._name} is truncated: its compressed data end early") from None
        except self._damage as error:
            raise InputError(f"{self._name} is damaged and cannot be unpacked: {error}") from None
        self._size += size
        if self._size > self._most:
            raise InputError(
                f"{self._name} expands beyond {limits.in_units(self._most)}, the limit for a "
                "compressed file of its size. If that is as it should be, unpack it first"
            )
        return size


def _settings_of(codec: Any) -> dict[str, Any]:
    """By default zstd refuses the long window of `zstd --long=31`."""
    if not hasattr(codec, "DecompressionParameter"):
        return {}
    window = codec.DecompressionParameter.window_log_max
    return {"options": {window: window.bounds()[1]}}


def _compression(head: bytes) -> str | None:
    if head.startswith(b"\x1f\x8b"):
        return "gzip"
    if head.startswith(b"BZh") and head[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        return "bz2"
    if _ZSTD_FRAME.match(head):
        return "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
    return "lzma" if head.startswith(b"\xfd7zXZ\x00") else None


@contextmanager
def open_bytes(path: Readable, most: int = limits.FILE_BYTES) -> Iterator[BinaryIO]:
    """A stream of at most `most` bytes. gzip, bzip2, xz and zstd are unpacked."""
    source = Source.of(path)
    with open(source, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        limits.require_at_most(f"the size of {source} in bytes", size, most)
        if module := _compression(file.peek(10)):
            most = min(most, limits.expansion_limit(size))
            with io.BufferedReader(_Unpacked(file, module, str(source), most), 2**16) as stream:
                yield stream
        else:
            yield file


def read_bytes(path: Readable, most: int = limits.IN_MEMORY_BYTES) -> bytes:
    whole = io.BytesIO()
    with open_bytes(path, min(most, limits.memory_bytes())) as stream:
        while chunk := stream.read(_CHUNK):
            whole.write(chunk)
    return whole.getvalue()


def peek(path: Readable, size: int = 2**16) -> bytes:
    """The first bytes, unpacked."""
    with open_bytes(path) as stream:
        return stream.read(size)


def _measure(source: Source, most: int) -> None:
    """Unpack a compressed file once and drop the text, which is far quicker than parsing it.

    The sizes that such files state cannot be trusted, and bzip2 states none.
    """
    with open(source, "rb") as file:
        if source._measured or not _compression(file.read(10)):
            return
    most_lines = max(limits.FREE_LINES, limits.LINES_PER_PACKED_BYTE * os.path.getsize(source))
    feeds = returns = 0
    with open_bytes(source, most) as stream:
        while chunk := stream.read(_CHUNK):
            feeds, returns = feeds + chunk.count(b"\n"), returns + chunk.count(b"\r")
            if max(feeds, returns) > most_lines:
                raise InputError(
                    f"{source} expands beyond {most_lines:,} lines, the limit for a compressed "
                    "file of its size. If that is as it should be, unpack it first"
                )
    source._measured = True


@contextmanager
def open_text(
    path: Readable, encoding: str | None = None, most: int = limits.FILE_BYTES
) -> Iterator[TextIO]:
    """A stream of text, with no byte-order mark and with "\\n" for every line end."""
    source = Source.of(path)
    _measure(source, most)
    with _decoded(source, encoding, most) as text:
        yield text


@contextmanager
def _decoded(source: Source, encoding: str | None, most: int) -> Iterator[TextIO]:
    if encoding is not None:
        codec = find_encoding(peek(source), str(source), encoding)
    else:
        codec = source._encoding or find_encoding(peek(source, SAMPLE_BYTES), str(source))
        source._encoding = codec
    with open_bytes(source, most) as stream, io.TextIOWrapper(stream, codec) as text:
        try:
            yield text
        except UnicodeError as error:
            raise InputError(
                f"{source} is not {codec.removesuffix('-sig')} text throughout "
                f"({getattr(error, 'reason', error)}). Name its encoding with --encoding"
            ) from None


def read_text(path: Readable, encoding: str | None = None) -> str:
    with open_text(path, encoding, limits.IN_MEMORY_BYTES) as text:
        return text.read()


def peek_text(path: Readable, encoding: str | None = None, size: int = 2**16) -> str:
    """The first characters."""
    with _decoded(Source.of(path), encoding, limits.FILE_BYTES) as text:
        return text.read(size)

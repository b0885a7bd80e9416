"""Saving and loading results: a zip archive of JSON and .npy arrays. See docs/saving.md."""

from __future__ import annotations

import json
import os
import zipfile
from contextlib import suppress
from typing import Any

from numpy.lib import format as npy

from pyscaleboot.core import limits
from pyscaleboot.core.arguments import unexpected
from pyscaleboot.core.errors import InputError, PyscalebootError
from pyscaleboot.core.files import PathLike, atomic_write, read_npy
from pyscaleboot.core.version import __version__
from pyscaleboot.display.result import Result
from pyscaleboot.io.saved.values import Decoder, Encoder, UnknownContent
from pyscaleboot.io.source import Readable, Source

FORMAT_VERSION = 1
_MANIFEST = "pyscaleboot.json"
_NAME_OFFSET = 30  # of the first member's name in a zip archive
_PACKED_BELOW = 8 * limits.MIB  # larger arrays are stored as they are, which is far quicker


class _TooLarge(InputError):
    """Past a limit, which is not the same as damaged."""


def save(result: Result, path: PathLike) -> None:
    """Keep a whole result in a file, which `load` opens in this release and in every later one.

    The file is written whole or not at all. The function of a `Model` is not kept.

    Parameters
    ----------
    result : result
        Any result of pyscaleboot.
    path : path
        The file. The usual suffix is .psb. For R's formats, use `write_r`.

    Returns
    -------
    None

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> hits, sa = [20, 140, 582, 1510, 2713], [0.25, 0.4, 0.63, 1, 1.59]
    >>> counts = sb.Counts(hits, 100_000, sa, names=["tree"])
    >>> fit = sb.sbfit(counts)
    >>> sb.save(fit, "fit.psb")
    """
    if not isinstance(result, Result):
        raise unexpected("result", "a pyscaleboot result", result)
    if not isinstance(path, str | os.PathLike):
        raise unexpected("path", "a file's path", path)
    if os.fspath(path).lower().endswith((".rds", ".rdata", ".rda")):
        raise InputError(f"save writes pyscaleboot's own format. Use write_r for {path}")
    encoder = Encoder()
    document = {
        "format": "pyscaleboot",
        "version": FORMAT_VERSION,
        "written_by": __version__,
        "result": encoder.encode(result, type(result).__name__),
    }
    manifest = json.dumps(document, allow_nan=False).encode()
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(_member(_MANIFEST, packed=True), manifest)
        for name, array in encoder.arrays.items():
            member = _member(name, packed=array.nbytes < _PACKED_BELOW)
            with archive.open(member, "w", force_zip64=array.nbytes > limits.GIB) as stream:
                npy.write_array(stream, array, allow_pickle=False)


def load(path: Readable) -> Any:
    """Open a result that `save` or `--save` wrote. No code from the file runs.

    Parameters
    ----------
    path : path or open file
        The file. For R's formats, use `read_r`.

    Returns
    -------
    result
        The result, of the class that it had.

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> hits, sa = [20, 140, 582, 1510, 2713], [0.25, 0.4, 0.63, 1, 1.59]
    >>> counts = sb.Counts(hits, 100_000, sa, names=["tree"])
    >>> sb.save(counts, "counts.psb")
    >>> sb.load("counts.psb").names
    ('tree',)
    """
    source = Source.of(path)
    if not is_saved(source) and not _is_repacked(source):
        raise InputError(
            f"{source} is not a file that save wrote. For R's files use read_r, and for "
            "tables read_counts or read_table"
        )
    try:
        with zipfile.ZipFile(source) as archive:
            require_modest_archive(archive, source)
            document = json.loads(archive.read(_MANIFEST))
            if document["format"] != "pyscaleboot" or document["version"] < 1:
                raise ValueError("its format is not pyscaleboot's")
            if document["version"] > FORMAT_VERSION:
                raise UnknownContent(f"format version {document['version']}")
            result = Decoder(lambda name: read_npy(archive.read(name))).decode(document["result"])
        if not isinstance(result, Result):
            raise ValueError("it holds no result")
        with suppress(PyscalebootError):  # such as for a user's model, which is not saved
            result._table()  # fails now, not later, if the fields do not fit together
    except _TooLarge:
        raise
    except UnknownContent as unknown:
        raise InputError(
            f"{source} holds {unknown}, which pyscaleboot {__version__} does not know. It was "
            f"written by {str(document.get('written_by'))[:20]!r}: upgrade to that release"
        ) from None
    except Exception as error:  # zipfile, zlib, json, NumPy and pandas each have their own
        raise InputError(
            f"{source} is damaged or truncated, and cannot be loaded: {error}"
        ) from None
    return result


def written_by(path: Readable) -> str:
    """The release that wrote a file which `load` accepts."""
    with zipfile.ZipFile(Source.of(path)) as archive:
        return str(json.loads(archive.read(_MANIFEST)).get("written_by"))[:20]


def is_saved(path: Readable) -> bool:
    with open(Source.of(path), "rb") as file:
        head = file.read(_NAME_OFFSET + len(_MANIFEST))
    return head.startswith(b"PK\x03\x04") and head[_NAME_OFFSET:] == _MANIFEST.encode()


def require_modest_archive(archive: zipfile.ZipFile, source: Source) -> None:
    """zipfile reads no more than a member declares, so the declared sizes bound the work."""
    unpacked = sum(member.file_size for member in archive.infolist())
    limit = limits.expansion_limit(os.path.getsize(source))
    try:
        limits.require_at_most(f"the unpacked size of {source} in bytes", unpacked, limit)
        limits.require_memory(f"unpacking {source}", unpacked)
    except InputError as error:
        raise _TooLarge(str(error)) from None


def _is_repacked(source: Source) -> bool:
    try:
        with zipfile.ZipFile(source) as archive:
            return _MANIFEST in archive.namelist()
    except Exception:
        return False


def _member(name: str, packed: bool) -> zipfile.ZipInfo:
    member = zipfile.ZipInfo(name)  # with a fixed date, so that equal results give equal files
    member.compress_type = zipfile.ZIP_DEFLATED if packed else zipfile.ZIP_STORED
    member.external_attr = 0o644 << 16
    return member

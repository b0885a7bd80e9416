"""Users' paths, writing a file whole or not at all, and reading arrays that may be damaged."""

import errno
import io
import math
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

PathLike = str | os.PathLike[str]


def resolved(path: PathLike) -> str:
    """Where a user's path leads: "~" is expanded, and a later change of folder cannot move it."""
    place = os.path.expanduser(os.fsdecode(path))
    return place if os.path.isabs(place) else os.path.join(os.getcwd(), place)


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Open a file that replaces `path` only if the block ends without error."""
    name, path = os.fsdecode(path), resolved(path)
    is_stream = path.startswith(("/dev/std", "/dev/fd/"))  # even if it leads to an ordinary file
    if is_stream or (os.path.exists(path) and not os.path.isfile(path)):
        with open(path, "ab") as device:  # a pipe or a device cannot be replaced
            yield device
        return
    if os.path.exists(path) and not os.access(path, os.W_OK):  # replacing would ignore that
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), name)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.tmp")
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        if error.filename in (None, str(draft)):
            error.filename = name
        raise
    finally:
        if os.path.exists(draft):
            draft.unlink()


NUMERIC_KINDS = "biufcMm"


def read_npy(content: bytes, kinds: str = NUMERIC_KINDS) -> NDArray[Any]:
    """A read-only array that is no larger than `content`, whatever its header claims."""
    stream = io.BytesIO(content)
    first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, fortran, dtype = read_header(stream)
    size = len(content) - stream.tell()
    if dtype.kind not in kinds or math.prod(shape) * dtype.itemsize != size:
        raise ValueError("a member is not the array that its header describes")
    values = np.frombuffer(content, dtype, offset=stream.tell())
    return values.reshape(shape, order="F" if fortran else "C")

"""Writing a file whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Open a file that replaces `path` only if the block ends without error."""
    path = os.path.expanduser(path)
    is_stream = path.startswith(("/dev/std", "/dev/fd/"))  # even if it leads to a plain file
    if is_stream or (os.path.exists(path) and not os.path.isfile(path)):
        with open(path, "ab") as device:  # a pipe or a device cannot be replaced
            yield device
        return
    if os.path.exists(path) and not os.access(path, os.W_OK):  # replacing would ignore that
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), path)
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
            error.filename = path
        raise
    finally:
        if os.path.exists(draft):
            draft.unlink()

"""Limits on what is read, and refusal of work that cannot fit. docs/limits.md lists them."""

import os
from contextlib import suppress
from pathlib import Path

from pyscaleboot.core.errors import InputError

MIB, GIB = 2**20, 2**30

FILE_BYTES = 64 * GIB  # of a file that is streamed, once unpacked
IN_MEMORY_BYTES = 4 * GIB  # of a file that is read whole, once unpacked
EXPANSION = 500  # unpacked size over packed size...
FREE_EXPANSION_BYTES = 256 * MIB  # ...which counts only past this size
LINES_PER_PACKED_BYTE = 20  # no real table packs its rows into less than half a bit each...
FREE_LINES = 1_000_000  # ...which counts only past this many
LINE_CHARACTERS = 64 * MIB
TABLE_COLUMNS = 1_000_000
CELLS_PER_VALUE = 200  # in a workbook's sheet...
FREE_SHEET_CELLS = 500_000  # ...which counts only past this many cells
NESTING = 100
ANNDATA_SAMPLES = 5_000  # more are single cells, whose tree would take days

MEMORY_VARIABLE = "PYSCALEBOOT_MEMORY_GB"
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ASSUMED_MEMORY = 64 * GIB  # where the system does not say


def require_at_most(what: str, claimed: int, limit: int) -> None:
    """Refuse a size that a file or an argument claims. `what` is a noun phrase."""
    if claimed > limit:
        shown = f"{claimed:,}" if claimed < 10**24 else "astronomical"
        raise InputError(f"{what} is {shown}, and the limit is {limit:,}")


def require_memory(what: str, n_bytes: float, advice: str = "") -> None:
    """Refuse, before allocating, work that needs more memory than the machine has."""
    available = memory_bytes()
    if n_bytes > available:
        raise InputError(
            f"{what} needs about {in_units(n_bytes)} of memory, and the limit here is "
            f"{in_units(available)} ({MEMORY_VARIABLE} sets it)" + (f". {advice}" if advice else "")
        )


def expansion_limit(packed_bytes: int) -> int:
    """The most that a compressed file of this size may unpack to."""
    return max(FREE_EXPANSION_BYTES, EXPANSION * packed_bytes)


def memory_bytes() -> int:
    """The memory of the machine, or of the container if that is less."""
    if setting := os.environ.get(MEMORY_VARIABLE):
        with suppress(ValueError, OverflowError):
            if (chosen := int(float(setting) * GIB)) > 0:
                return chosen
        raise InputError(f"{MEMORY_VARIABLE} must be a positive number; got {setting!r}")
    sizes = []
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(Path(path).read_text()))
    return min((size for size in sizes if size > 0), default=_ASSUMED_MEMORY)


def in_units(n_bytes: float) -> str:
    size, units = float(min(n_bytes, 1e30)), ["bytes", "kB", "MB", "GB", "TB"]
    while size >= 1024 and len(units) > 1:
        size, units = size / 1024, units[1:]
    return f"{size:{'.3g' if size < 100 else ',.0f'}} {units[0]}"

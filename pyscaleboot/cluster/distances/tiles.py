"""Weighted sums of terms for a whole block of replicates, one tile of terms at a time.

A term is the same in every replicate, so a tile of them is made once and then serves the block
from the processor's nearest cache. Each replicate adds only the rows that it drew, which spares
the 40% of a matrix product that would multiply by zero.
"""

from functools import cache
from typing import Any

import numpy as np

from pyscaleboot.cluster.distances.base import BAND_ROWS, TILE_ROWS, Weights
from pyscaleboot.cluster.kernels.intrinsics import (
    LINES,
    TERM_LANES,
    add_rows,
    prefetch,
    put_terms,
)
from pyscaleboot.cluster.methods import Term
from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.core.compiling import LINE_BYTES, Kernel, aligned_zeros, kernel

ROW_BYTES = LINES[-1] * LINE_BYTES


class Tiling:
    """How the terms of a table fill tiles. `first` and `second` are the columns of each term.

    Where `first` is negative, the term is the second column itself.
    """

    def __init__(self, term: Term, table: Floats, first: Ints, second: Ints, dtype: type) -> None:
        self.add, self.dtype, self.size = _adder(term.__name__), dtype, len(first)
        self.table = np.ascontiguousarray(table)
        # Vectors read past a band's last cell, so the last bands are copied with room to spare.
        self.tail_top = max(len(table) - TERM_LANES, 0) // BAND_ROWS * BAND_ROWS
        self.tail = np.append(table[self.tail_top :], np.zeros(TERM_LANES))
        lanes = LINE_BYTES // np.dtype(dtype).itemsize
        # Each drawn row of a tile costs about one line's worth beyond its lines.
        self.lines = min(LINES, key=lambda lines: -(-self.size // (lines * lanes)) * (lines + 1))
        self.width = self.lines * lanes
        # Vectors of terms follow a run of neighbouring columns. Each may spill into the next.
        position = np.arange(self.size)
        begins = (np.diff(first, prepend=first[:1]) != 0) | (position % self.width == 0)
        run_start = np.maximum.accumulate(np.where(begins, position, 0))
        at = np.flatnonzero((position - run_start) % TERM_LANES == 0)
        self.vectors = np.column_stack([first[at], second[at], at % self.width])
        self.bounds = np.searchsorted(at, np.arange(0, self.size + self.width, self.width))

    def room(self, count: int) -> tuple[Any, Any]:
        """For a tile of terms, and for the sums of `count` replicates over a band."""
        stride = ROW_BYTES // np.dtype(self.dtype).itemsize
        tile = aligned_zeros((TILE_ROWS + 1) * stride, self.dtype)
        return tile, aligned_zeros(count * stride, self.dtype)

    def plan(self, top: int, bottom: int) -> tuple[Floats, int, Ints, Ints, int, int]:
        """The first arguments of `add`, for a band of rows."""
        columns = self.table.shape[1]
        if top < self.tail_top:
            cells = self.table[top:].ravel()
        else:
            cells = self.tail[(top - self.tail_top) * columns :]
        return cells, columns, self.vectors, self.bounds, self.lines, bottom - top


def tiled_sums(weights: Weights, *tilings: Tiling) -> list[Floats]:
    """Replicates × terms, for each tiling of one table's rows."""
    (count, n), weights = weights.shape, np.ascontiguousarray(weights)
    rooms = [tiling.room(count) for tiling in tilings]
    sums = [np.zeros((count, tiling.size)) for tiling in tilings]
    for top in range(0, n, BAND_ROWS):
        bottom = min(top + BAND_ROWS, n)
        band = _tile_by_tile(weights[:, top:bottom])
        drawn = np.packbits(band, bitorder="little").view("<u8")  # a bit for each row
        for tiling, room, out in zip(tilings, rooms, sums, strict=True):
            if tiling.size:
                tiling.add(*tiling.plan(top, bottom), drawn, band.astype(tiling.dtype), *room, out)
    return sums


def _tile_by_tile(weights: Weights) -> Weights:
    """The weights in the order in which they are used: by tile, then by replicate, then by row."""
    if weights.shape[1] % TILE_ROWS:
        weights = np.pad(weights, [(0, 0), (0, -weights.shape[1] % TILE_ROWS)])
    tiles = weights.view((np.void, TILE_ROWS * weights.itemsize))  # each is then copied whole
    return np.ascontiguousarray(tiles.T).view(weights.dtype).ravel()


@cache
def _adder(term: str) -> Kernel:
    def add_band(
        cells: Floats,
        columns: int,
        vectors: Ints,
        bounds: Ints,
        lines: int,
        height: int,
        drawn: Any,
        weights: Any,
        tile: Any,
        partial: Any,
        out: Floats,
    ) -> None:
        count, size = out.shape
        width, stride = lines * LINE_BYTES // tile.itemsize, ROW_BYTES // tile.itemsize
        for strip in range(len(bounds) - 1):
            group, left = 0, strip * width
            for first in range(0, height, TILE_ROWS):
                for k in range(height - first if height - first < TILE_ROWS else TILE_ROWS):
                    row = (first + k) * columns
                    for v in range(np.uint64(bounds[strip]), np.uint64(bounds[strip + 1])):
                        a, b, at = row + vectors[v, 0], row + vectors[v, 1], vectors[v, 2]
                        prefetch(cells, b + 4 * columns)
                        if a < row:
                            put_terms("", cells, b, b, tile, k * stride + at)
                        else:
                            put_terms(term, cells, a, b, tile, k * stride + at)
                for b in range(count):
                    bits, at = drawn[np.uint64(group)], group * TILE_ROWS
                    add_rows(tile, bits, weights, at, partial, b * width, lines)
                    group += 1
            for b in range(count):
                for ahead in range(0, width, 8):
                    prefetch(out, (b + 3) * size + left + ahead)
                for j in range(size - left if size - left < width else width):
                    out[b, np.uint64(left + j)] += partial[np.uint64(b * width + j)]
            for position in range(len(partial)):
                partial[position] = 0

    add_band.__qualname__ = f"add_band_{term}"  # names its cache and its symbol
    return kernel()(add_band)

"""Moves values into a Zarr array one chunk at a time, so memory does not grow with the array."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
import zarr


def scatter(array: zarr.Array, where: np.ndarray, values: np.ndarray) -> None:
    """Write values[i] at where[i] along the leading dimensions, from the start of the others."""
    chunk = np.array(array.chunks[: where.shape[1]])
    corners = where // chunk * chunk
    ids = np.ravel_multi_index(tuple(corners.T), array.shape[: len(chunk)])
    order = np.argsort(ids, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(ids[order])) + 1):
        corner = corners[rows[0]]
        region = (*map(slice, corner, corner + chunk), *map(slice, values.shape[1:]))
        block = np.array(array[region])
        block[tuple((where[rows] - corner).T)] = values[rows]
        array[region] = block


def write_rows(array: zarr.Array, rows: Iterator[tuple[tuple, np.ndarray]]) -> None:
    """Write each row at its position, along the last dimension and padded with NaN."""
    while some := list(itertools.islice(rows, math.prod(array.chunks[:-1]))):
        if array.ndim == 1:
            array[: len(some[0][1])] = some[0][1]
            continue
        padded = np.full((len(some), max(len(row) for _, row in some)), np.nan)
        for target, (_, row) in zip(padded, some, strict=True):
            target[: len(row)] = row
        scatter(array, np.array([at for at, _ in some]), padded)


def copy(source: zarr.Array, target: zarr.Array, positions: Sequence[np.ndarray]) -> None:
    """Copy all of `source`, whose index i along dimension d goes to positions[d][i], ascending."""
    pieces = []
    for moved, size, chunk in zip(positions, target.shape, target.chunks, strict=True):
        own = []
        for start in np.unique(moved // chunk * chunk):
            old = slice(*np.searchsorted(moved, [start, start + chunk]))
            own.append((old, slice(start, min(start + chunk, size)), moved[old] - start))
        pieces.append(own)
    for piece in itertools.product(*pieces):
        read, write, inside = zip(*piece, strict=True)
        block = np.full([s.stop - s.start for s in write], target.fill_value, target.dtype)
        block[np.ix_(*inside)] = source[read]
        target[write] = block

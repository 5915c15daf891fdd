"""Writes arrays one chunk at a time, so that memory does not grow with them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import zarr
from zarr.storage import MemoryStore, StorePath

from analysis.store.files import Chunk, Metadata, StoredArray
from runners.store.disk import Writes

# By NumPy's kind: Zarr's type, the value that stands where nothing was written, and its bytes.
TYPES = {"f": ("float64", "NaN", 8), "i": ("int64", -1, 8), "b": ("bool", False, 1)}
TYPES |= {"u": ("uint8", 0, 1)}
TEXT = ("string", "", 1)


def describe(
    sizes: Mapping[str, int], chunk: tuple[int, ...], dtype: Any, naming: str, attrs: Metadata
) -> Metadata:
    """The metadata of a new array: compressed, and then given a checksum."""
    data_type, fill, width = TYPES.get(np.dtype(dtype).kind, TEXT)
    raw = {"name": "bytes"} | ({"configuration": {"endian": "little"}} if width > 1 else {})
    blosc = {"typesize": width, "cname": "zstd", "clevel": 1, "shuffle": "shuffle", "blocksize": 0}
    return {
        "shape": list(sizes.values()),
        "data_type": data_type,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(chunk)}},
        "chunk_key_encoding": {"name": naming, "configuration": {"separator": "."}},
        "fill_value": fill,
        "codecs": [
            {"name": "vlen-utf8", "configuration": {}} if data_type == "string" else raw,
            {"name": "blosc", "configuration": blosc},
            {"name": "crc32c"},
        ],
        "attributes": attrs,
        **({"dimension_names": list(sizes)} if sizes else {}),
        "zarr_format": 3,
        "node_type": "array",
        "storage_transformers": [],
    }


def write(writes: Writes, array: StoredArray, chunk: Chunk, values: np.ndarray) -> None:
    """Even a chunk of fill values gets a file, so that a missing one is known to be lost."""
    encoded: dict[str, Any] = {}
    config: Any = {"write_empty_chunks": True}
    metadata: Any = array.zarr.metadata
    place = StorePath(MemoryStore(encoded), array.name)
    scratch = zarr.Array(zarr.AsyncArray(metadata, place, config))
    scratch[tuple(array.region(chunk).values()) or ...] = values
    writes.add(array.file(chunk), encoded[array.key(chunk)].to_bytes())


def scatter(writes: Writes, array: StoredArray, where: np.ndarray, values: np.ndarray) -> None:
    """Write values[i] at where[i] along the leading dimensions, from the start of the others."""
    lengths = np.array(list(array.chunks.values()))
    leading, inner = lengths[: where.shape[1]], lengths[where.shape[1] :]
    chunk_of_row = where // leading
    numbers = np.ravel_multi_index(tuple(chunk_of_row.T), chunk_of_row.max(axis=0) + 1)
    order = np.argsort(numbers, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
        for inner_chunk in np.ndindex(*-(-np.array(values.shape[1:], int) // inner)):
            chunk = (*chunk_of_row[rows[0]].tolist(), *inner_chunk)
            region = array.region(chunk)
            part = values[:, *list(region.values())[len(leading) :]][rows]
            block = array.read(region) if array.has(chunk) else array.blank(chunk)
            block[(*(where[rows] % leading).T, *map(slice, part.shape[1:]))] = part
            write(writes, array, chunk, block)

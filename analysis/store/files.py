"""Reads a store's files and arrays, and refuses a chunk that is damaged."""

import asyncio
import errno
import itertools
import json
import math
import re
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import google_crc32c
import numcodecs
import numpy as np
import zarr
from zarr.buffer import default_buffer_prototype
from zarr.storage import LocalStore, StorePath

from analysis.store.errors import StoreError, damaged

BLOSC_HEADER, CHECKSUM = 16, 4  # bytes
WAITS = (0.01, 0.03, 0.1, 0.3, *[0.5] * 15)  # seconds
HELD = (errno.EACCES, errno.EBUSY, errno.ENOTEMPTY)

Metadata = dict[str, Any]
Chunk = tuple[int, ...]  # its index along each dimension
Region = dict[str, slice]
Selection = Mapping[str, slice | np.ndarray]
T = TypeVar("T")


def patiently(file: Path, operation: Callable[..., T], *arguments: Any) -> T:
    """On Windows and its network drives, a file that any program holds open cannot be changed."""
    waits = iter(WAITS)
    while True:
        try:
            return operation(*arguments)
        except OSError as error:
            if error.errno not in HELD:
                raise
            if (wait := next(waits, None)) is None:
                raise OSError(
                    error.errno,
                    f"{file} is protected, or is held open by a program such as a notebook, a "
                    f"spreadsheet or a virus scanner ({error.strerror})",
                ) from None
        time.sleep(wait)


def _refuse_broken_link(file: Path) -> None:
    if file.is_symlink():
        raise StoreError(
            f"{file} is a symbolic link to a file that is not here. Fetch the store's files first, "
            "as with dvc pull or git annex get."
        )


def read_file(file: Path) -> bytes | None:
    """None if there is no such file."""
    try:
        return patiently(file, file.read_bytes)
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        _refuse_broken_link(file)
        return None
    except OSError as error:
        raise StoreError(f"{file} cannot be read: {error.strerror}.") from None


def read_document(file: Path) -> Metadata:
    """A JSON file's content, or nothing if it is lost or damaged."""
    data = read_file(file) or b""
    try:
        document = json.loads(data)
    except ValueError:
        return {}
    return document if isinstance(document, dict) else {}


class CheckedFiles(LocalStore):
    """Names a damaged chunk and the remedy. It also finds one cut short in format 1.

    Blosc does not check its input's length, so without this, such a chunk reads as stray memory.
    """

    def __init__(self, root: Path, arrays: Mapping[str, Metadata]) -> None:
        super().__init__(root.resolve(), read_only=True)
        self.shown = root
        self.last_codec = {
            name: array["codecs"][-1]["name"] for name, array in arrays.items() if "codecs" in array
        }
        self.token = uuid.uuid4().hex  # so that Dask never reuses what an earlier opening read

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        if byte_range:
            return await super().get(key, prototype, byte_range)
        return await asyncio.to_thread(self.get_sync, key, prototype=prototype)

    def get_sync(self, key: str, *, prototype: Any = None, byte_range: Any = None) -> Any:
        if byte_range:
            return super().get_sync(key, prototype=prototype, byte_range=byte_range)
        if (data := read_file(self.root / key)) is None:
            return None
        if not key.endswith("zarr.json"):
            self._check(key, data)
        return (prototype or default_buffer_prototype()).buffer.from_bytes(data)

    def _check(self, key: str, data: bytes) -> None:
        codec = self.last_codec.get(key.partition("/")[0])
        if codec == "crc32c":
            stored = int.from_bytes(data[-CHECKSUM:], "little")
            if len(data) <= CHECKSUM or google_crc32c.value(data[:-CHECKSUM]) != stored:
                raise damaged(self.shown, f"the chunk {key} fails its checksum")
        elif codec == "blosc":
            stated = int.from_bytes(data[BLOSC_HEADER - 4 : BLOSC_HEADER], "little")
            if len(data) < BLOSC_HEADER or stated != len(data):
                raise damaged(self.shown, f"the chunk {key} is cut short or overwritten")


@dataclass(frozen=True)
class StoredArray:
    """One array of a store, known by its metadata, so that it needs no zarr.json of its own."""

    store: Path
    name: str
    metadata: Metadata

    @property
    def sizes(self) -> dict[str, int]:
        dims = self.metadata.get("dimension_names") or ()
        return dict(zip(dims, self.metadata["shape"], strict=True))

    @property
    def chunks(self) -> dict[str, int]:
        shape = self.metadata["chunk_grid"]["configuration"]["chunk_shape"]
        return dict(zip(self.sizes, shape, strict=True))

    @property
    def is_ours(self) -> bool:
        """Whether we wrote it. xarray names its chunks otherwise, and leaves out empty ones."""
        encoding = self.metadata.get("chunk_key_encoding", {})
        return encoding.get("configuration", {}).get("separator") == "."

    @property
    def is_current(self) -> bool:
        """Whether its chunks are as this version writes them."""
        return self.is_ours and self.metadata["codecs"][-1]["name"] == "crc32c"

    @cached_property
    def zarr(self) -> zarr.Array:
        files = CheckedFiles(self.store, {self.name: self.metadata})
        return zarr.Array.from_dict(StorePath(files, self.name), dict(self.metadata))

    def region(self, chunk: Chunk) -> Region:
        """Of the chunk with this index along each dimension, or along the leading ones."""
        lengths = zip(self.sizes.items(), self.chunks.values(), chunk, strict=False)
        return {
            dim: slice(index * length, min((index + 1) * length, size))
            for (dim, size), length, index in lengths
        }

    def chunk_indices(self) -> Iterator[Chunk]:
        return np.ndindex(*(-(-size // self.chunks[dim]) for dim, size in self.sizes.items()))

    def chunks_on_disk(self) -> list[Chunk]:
        """Found from its files, for an array that has too many chunks to try each."""
        folder = self.store / self.name
        keys = (file.relative_to(self.store).as_posix() for file in folder.rglob("*"))
        chunks = {key: tuple(map(int, re.findall(r"\d+", key))) for key in keys}
        return sorted(chunk for key, chunk in chunks.items() if self.key(chunk) == key and chunk)

    def chunks_holding(self, marked: np.ndarray) -> list[Chunk]:
        """Those with any of the marked runs, by their index along the runs' dimensions."""
        for axis, length in enumerate(list(self.chunks.values())[: marked.ndim]):
            marked = np.logical_or.reduceat(marked, np.arange(0, marked.shape[axis], length), axis)
        return [tuple(chunk) for chunk in np.argwhere(marked).tolist()]

    def key(self, chunk: Chunk) -> str:
        return f"{self.name}/{self.zarr.metadata.encode_chunk_key(chunk)}"

    def file(self, chunk: Chunk) -> Path:
        return self.store / self.key(chunk)

    def has(self, chunk: Chunk) -> bool:
        file = self.file(chunk)
        if not (exists := patiently(file, file.exists)):
            _refuse_broken_link(file)
        return exists

    def blank(self, chunk: Chunk) -> np.ndarray:
        """With no results. The fill value will not do, since a copy by xarray may have 0."""
        shape = [part.stop - part.start for part in self.region(chunk).values()]
        dtype = self.zarr.dtype
        return np.full(shape, np.nan if dtype.kind == "f" else self.zarr.fill_value, dtype)

    def read(self, selection: Selection | None = None) -> np.ndarray:
        """Each dimension is selected on its own. Those that the array lacks are passed over."""
        indices = tuple(_as_slice((selection or {}).get(dim, slice(None))) for dim in self.sizes)
        try:
            return np.asarray(self.zarr.oindex[indices] if indices else self.zarr[...])
        except (RuntimeError, ValueError) as error:
            spanned = zip(self.sizes.values(), indices, self.chunks.values(), strict=True)
            along = (np.unique(np.arange(size)[index] // length) for size, index, length in spanned)
            if isinstance(error, StoreError) or all(map(self._decodes, itertools.product(*along))):
                raise
            raise damaged(self.store, f"{self.name} cannot be decoded ({error})") from None

    def _decodes(self, chunk: Chunk) -> bool:
        """Tried without Zarr, which raises the same errors if, say, a thread cannot start."""
        data: Any = read_file(self.file(chunk))
        if data is None:
            return True
        try:
            for codec in reversed(self.metadata["codecs"]):
                if codec["name"] == "bytes":
                    data = np.frombuffer(data, self.zarr.dtype)
                else:
                    data = numcodecs.get_codec({"id": codec["name"]}).decode(data)
        except (RuntimeError, ValueError):
            return False
        return len(data) == math.prod(self.chunks.values())

    def along(self, selection: Selection) -> np.ndarray:
        """With an axis for each dimension of the selection, of length 1 if the array lacks it."""
        lacking = [axis for axis, dim in enumerate(selection) if dim not in self.sizes]
        return np.expand_dims(self.read(selection), lacking)


def _as_slice(index: slice | np.ndarray) -> slice | np.ndarray:
    """Zarr reads a slice several times as fast."""
    if isinstance(index, slice) or not (np.diff(index) == 1).all():
        return index
    return slice(int(index[0]), int(index[-1]) + 1)

"""Reads a store's files, and refuses those that are damaged."""

import json
import shlex
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import google_crc32c
import numpy as np
import zarr
from zarr.core.metadata import ArrayV3Metadata
from zarr.storage import LocalStore, StorePath

from schelling import SettingError

FORMAT = "schelling-sweep"
FORMAT_VERSION = 2
# Inside an array's folder, where Zarr's readers and writers do not look.
ROOT_COPY = Path("done", "root.json")
BLOSC_HEADER, CHECKSUM = 16, 4  # bytes
TABLES = ("block_capacity", "utility_table")

Metadata = dict[str, Any]
Region = dict[str, slice]


class DamageError(SettingError):
    """A file of a store is lost or cannot be trusted."""

    exit_code = 1


def damaged(path: Path, what: str) -> DamageError:
    repair = shlex.join(["python", "-m", "runners.store", "check", "--repair", str(path)])
    return DamageError(f"{path} is damaged: {what}. Its other runs are safe. Run: {repair}")


@dataclass(frozen=True)
class Root:
    """A store's attributes and its arrays' metadata. If `lost`, they come from the copy alone."""

    attrs: Metadata
    arrays: dict[str, Metadata]
    lost: bool
    erased: bool  # the attributes, as xarray does when it appends a variable that has none
    consolidated: bool


def read_document(file: Path) -> Metadata:
    """A JSON file's content, or nothing if it is lost or damaged."""
    try:
        document = json.loads(file.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {}
    except OSError as error:
        raise SettingError(f"{file} cannot be read: {error.strerror}.") from None
    return document if isinstance(document, dict) else {}


def read_root(path: Path) -> Root:
    """Of one of our stores. What xarray erased or made stale when appending comes from the copy."""
    copy, document = read_document(path / ROOT_COPY), read_document(path / "zarr.json")
    if copy and document != copy and not _is_sound(document):
        document = {}
    attrs, arrays = document.get("attributes", {}), _consolidated(document)
    erased = "format" not in attrs
    if not arrays:
        files = (file for file in path.glob("*/zarr.json") if read_document(file))
        arrays = {file.parent.name: read_document(file) for file in files} | _consolidated(copy)
    if copy.get("attributes", {}).get("revision", 0) > attrs.get("revision", 0):
        attrs = attrs | copy["attributes"]

    if attrs.get("format") != FORMAT:
        if not path.exists():
            raise SettingError(f"{path} does not exist.")
        if {"done", "utility_table"} <= set(arrays):
            raise SettingError(
                f"{path} is not a sweep store any more: its attributes are lost, and it has no "
                "copy of them. xarray.open_zarr(path, consolidated=False) still reads its arrays."
            )
        raise SettingError(f"{path} is not a sweep store.")
    if attrs["format_version"] > FORMAT_VERSION:
        raise SettingError(
            f"{path} has store format {attrs['format_version']}, and this version reads up to "
            f"{FORMAT_VERSION}. Upgrade schelling-city."
        )
    return Root(attrs, arrays, not document, erased, consolidated=bool(_consolidated(document)))


def _is_sound(document: Metadata) -> bool:
    """Whether a root that is valid JSON still has the parts that a reader needs."""
    try:
        attrs = document["attributes"]
        if "format" in attrs:
            recorded = json.loads(attrs["provenance"])
            for invocation in recorded["invocations"]:
                dict(invocation["settings"]["model"])
            if not {"format_version", "name", "engine", "record", "stream"} <= set(attrs):
                return False
        for metadata in _consolidated(document).values():
            if metadata["node_type"] == "array":
                ArrayV3Metadata.from_dict(metadata)
    except (KeyError, TypeError, ValueError):
        return False
    return True


def _consolidated(document: Metadata) -> dict[str, Metadata]:
    return (document.get("consolidated_metadata") or {}).get("metadata", {})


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
        return self._checked(key, await super().get(key, prototype, byte_range), byte_range)

    def get_sync(self, key: str, *, prototype: Any = None, byte_range: Any = None) -> Any:
        buffer = super().get_sync(key, prototype=prototype, byte_range=byte_range)
        return self._checked(key, buffer, byte_range)

    def _checked(self, key: str, buffer: Any, byte_range: Any) -> Any:
        codec = self.last_codec.get(key.partition("/")[0])
        if buffer is None or byte_range or key.endswith("zarr.json"):
            return buffer
        data = buffer.to_bytes()
        if codec == "crc32c":
            stored = int.from_bytes(data[-CHECKSUM:], "little")
            if len(data) <= CHECKSUM or google_crc32c.value(data[:-CHECKSUM]) != stored:
                raise damaged(self.shown, f"the chunk {key} fails its checksum")
        elif codec == "blosc":
            stated = int.from_bytes(data[BLOSC_HEADER - 4 : BLOSC_HEADER], "little")
            if len(data) < BLOSC_HEADER or stated != len(data):
                raise damaged(self.shown, f"the chunk {key} is cut short or overwritten")
        return buffer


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
        """xarray names chunks otherwise, and leaves out any that equals the fill value."""
        encoding = self.metadata.get("chunk_key_encoding", {})
        return encoding.get("configuration", {}).get("separator") == "."

    @cached_property
    def zarr(self) -> zarr.Array:
        files = CheckedFiles(self.store, {self.name: self.metadata})
        return zarr.Array.from_dict(StorePath(files, self.name), dict(self.metadata))

    def region(self, chunk: tuple[int, ...]) -> Region:
        """Of the chunk with this index along each dimension, or along the leading ones."""
        lengths = zip(self.sizes.items(), self.chunks.values(), chunk, strict=False)
        return {
            dim: slice(index * length, min((index + 1) * length, size))
            for (dim, size), length, index in lengths
        }

    def chunk_indices(self, dims: int | None = None) -> Iterator[tuple[int, ...]]:
        """Along every dimension, or along so many leading ones."""
        counts = [-(-size // self.chunks[dim]) for dim, size in self.sizes.items()]
        return np.ndindex(*counts[:dims])

    def key(self, chunk: tuple[int, ...]) -> str:
        return f"{self.name}/{self.zarr.metadata.encode_chunk_key(chunk)}"

    def file(self, chunk: tuple[int, ...]) -> Path:
        return self.store / self.key(chunk)

    def read(self, selection: Mapping[str, slice | np.ndarray] | None = None) -> np.ndarray:
        """Each dimension is selected on its own. Those that the array lacks are passed over."""
        indices = tuple(_as_slice((selection or {}).get(dim, slice(None))) for dim in self.sizes)
        try:
            return np.asarray(self.zarr.oindex[indices] if indices else self.zarr[...])
        except DamageError:
            raise
        except (RuntimeError, ValueError) as error:
            raise damaged(self.store, f"{self.name} cannot be decoded ({error})") from None

    def chunks_holding(self, runs: np.ndarray) -> list[tuple[int, ...]]:
        """The first chunk of each of the marked runs, whose dimensions lead the array's."""
        for axis, length in enumerate(list(self.chunks.values())[: runs.ndim]):
            runs = np.logical_or.reduceat(runs, np.arange(0, runs.shape[axis], length), axis)
        inner = (0,) * (len(self.sizes) - runs.ndim)
        return [(*chunk, *inner) for chunk in np.argwhere(runs).tolist()]


def _as_slice(index: slice | np.ndarray) -> slice | np.ndarray:
    """Zarr reads a slice several times as fast."""
    if isinstance(index, slice) or not (np.diff(index) == 1).all():
        return index
    return slice(int(index[0]), int(index[-1]) + 1)


def as_runs(numbers: np.ndarray) -> list[list[int]]:
    """[first, count] for each stretch of consecutive numbers, so a million seeds take one."""
    starts = np.flatnonzero(np.concatenate([[True], np.diff(numbers) != 1]))
    return np.column_stack([numbers[starts], np.diff(starts, append=len(numbers))]).tolist()


def from_runs(runs: list[list[int]]) -> np.ndarray:
    firsts, counts = np.array(runs, np.int64).T
    return (firsts - (counts.cumsum() - counts)).repeat(counts) + np.arange(counts.sum())

"""A Zarr group on disk that changes its whole layout in one atomic step.

Readers take every array's metadata from the consolidated copy in the root's zarr.json. Zarr has
two ways to name chunks (c.0.1 and 0.1), so a new layout is written beside the current one under the
other naming, and replacing that one file switches over. This needs only an atomic rename of a file,
which network file systems have too.
"""

import json
import os
import re
import shutil
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import BloscCodec
from zarr.storage import LocalStore, MemoryStore, StorePath

Metadata = dict[str, Any]
CHUNK_NAMES = {"default": re.compile(r"c(\.\d+)*"), "v2": re.compile(r"\d+(\.\d+)*")}


def read(path: Path) -> tuple[Metadata, dict[str, Metadata]]:
    """The group's attributes and its arrays' metadata."""
    root = json.loads((path / "zarr.json").read_bytes())
    return root["attributes"], root["consolidated_metadata"]["metadata"]


def naming(array: Metadata) -> str:
    return array["chunk_key_encoding"]["name"]


def describe(
    sizes: Mapping[str, int], chunks: tuple[int, ...], dtype: Any, names: str, attrs: Metadata
) -> Metadata:
    """The metadata of a new array. Floats read as NaN until they are written."""
    files: dict[str, Any] = {}
    encoding: Any = {"name": names, "configuration": {"separator": "."}}
    zarr.create_array(
        MemoryStore(files),
        shape=tuple(sizes.values()),
        dimension_names=tuple(sizes),
        chunks=chunks,
        dtype=str if np.dtype(dtype).kind == "O" else dtype,
        fill_value=np.nan if np.dtype(dtype).kind == "f" else None,
        compressors=BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"),
        chunk_key_encoding=encoding,
        attributes=attrs,
    )
    return json.loads(files["zarr.json"].to_bytes())


def open_array(path: Path, name: str, metadata: Metadata) -> zarr.Array:
    return zarr.Array.from_dict(StorePath(LocalStore(path), name), dict(metadata))


def flush(path: Path, names: Collection[str]) -> None:
    """Force the arrays' chunks onto the disk, before those that they replace are deleted."""
    for name in names:
        for file in (path / name).glob("[c0-9]*"):
            if file.is_file():
                with file.open("rb+") as opened:
                    os.fsync(opened.fileno())


def publish(path: Path, attrs: Metadata, arrays: Mapping[str, Metadata]) -> None:
    consolidated = {"kind": "inline", "must_understand": False, "metadata": arrays}
    root = {"zarr_format": 3, "node_type": "group", "attributes": attrs}
    _replace(path / "zarr.json", root | {"consolidated_metadata": consolidated}, durable=True)


def tidy(path: Path, arrays: Mapping[str, Metadata], ours: Collection[str]) -> None:
    """Make the folders of `ours` match the published `arrays`, whatever was cut short before."""
    for name in ours:
        folder, keep = path / name, naming(arrays[name]) if name in arrays else None
        own = folder / "zarr.json"
        for file in folder.glob("*"):
            stale = any(CHUNK_NAMES[n].fullmatch(file.name) for n in CHUNK_NAMES if n != keep)
            if stale and file.is_dir():
                shutil.rmtree(file)
            elif stale or file.suffix == ".partial" or (file == own and not keep):
                file.unlink()
        if keep:
            folder.mkdir(exist_ok=True)
            if not own.exists() or own.read_bytes() != _encode(arrays[name]):
                _replace(own, arrays[name])
        elif folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()


def _encode(document: Metadata) -> bytes:
    return json.dumps(document, indent=1).encode()


def _replace(file: Path, document: Metadata, durable: bool = False) -> None:
    partial = file.with_suffix(".partial")
    try:
        with partial.open("wb") as opened:
            opened.write(_encode(document))
            if durable:
                opened.flush()
                os.fsync(opened.fileno())
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)

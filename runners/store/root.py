"""Switches a store from one layout to the next in one atomic step.

Readers take every array's metadata from the consolidated copy in the root's zarr.json. Zarr has
two ways to name chunks (c.0.1 and 0.1), so an array's new chunks are written beside its current
ones under the other naming, and replacing that one file switches over. This needs only an atomic
rename of a file, which network file systems have too.
"""

import json
import re
from collections.abc import Mapping
from pathlib import Path

from analysis.store.files import Metadata, read_document
from analysis.store.root import ROOT_COPY
from analysis.store.variables import OURS
from runners.store import disk

CHUNK_NAMES = {"default": re.compile(r"c(\.\d+)*"), "v2": re.compile(r"\d+(\.\d+)*")}


def naming(array: Metadata | None) -> str | None:
    return array["chunk_key_encoding"]["name"] if array else None


def other_naming(array: Metadata | None) -> str:
    return "v2" if naming(array) == "default" else "default"


def publish(path: Path, attrs: Metadata, arrays: Mapping[str, Metadata]) -> None:
    """The arrays' chunks must be on the disk. Those that they replace are deleted afterwards."""
    consolidated = {"kind": "inline", "must_understand": False, "metadata": arrays}
    root = {"zarr_format": 3, "node_type": "group", "attributes": attrs}
    encoded = _encode(root | {"consolidated_metadata": consolidated})
    with disk.writing() as writes:
        writes.add(path / "zarr.json", encoded)
    with disk.writing() as writes:
        writes.add(path / ROOT_COPY, encoded)
        for name in (name for name in arrays if name in OURS):
            if read_document(file := path / name / "zarr.json") != arrays[name]:
                writes.add(file, _encode(arrays[name]))
    tidy(path, arrays)


def tidy(path: Path, arrays: Mapping[str, Metadata]) -> None:
    """Delete what the published `arrays` do not use, whatever was cut short before."""
    stale = list(path.glob(f"zarr.json{disk.PARTIAL}"))
    for name in OURS:
        unused = [names for kind, names in CHUNK_NAMES.items() if kind != naming(arrays.get(name))]
        stale += [
            file
            for file in (path / name).glob("*")
            if any(names.fullmatch(file.name) for names in unused)
            or file.suffix == disk.PARTIAL
            or (file.name == "zarr.json" and name not in arrays)
        ]
    if stale:
        disk.sync([path])  # a killed writer may have switched layouts without that
    for file in sorted(stale):
        disk.remove(file)
    disk.sync({file.parent for file in stale})  # or they could come back under a later layout
    for name in OURS:
        if name not in arrays and (path / name).is_dir() and disk.is_vacant(path / name):
            disk.remove(path / name)


def _encode(document: Metadata) -> bytes:
    return json.dumps(document, indent=1).encode()

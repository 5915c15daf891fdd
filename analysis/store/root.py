"""A store's root: its format, its attributes, and the metadata of all its arrays."""

import json
import zipfile
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import zarr
from zarr.storage import MemoryStore, StorePath

from analysis.store.errors import DamageError, refuse_url
from analysis.store.files import Metadata, StoredArray, read_document
from analysis.store.provenance import Record, parse
from analysis.store.variables import FIRST_OUTPUTS, OURS, PLACES, TABLES, VARIABLES
from schelling import City, SettingError

FORMAT = "schelling-sweep"
FORMAT_VERSION = 5
COMPLETE = "gapless"  # the key in `integrity` of the outputs that every finished run has
# Inside an array's folder, where Zarr's readers and writers do not look.
ROOT_COPY = Path("done", "root.json")


@dataclass(frozen=True)
class Root:
    """If the root's zarr.json is `lost`, everything here comes from its copy."""

    path: Path
    attrs: Metadata
    metadata: dict[str, Metadata]
    lost: bool = field(default=False, kw_only=True)
    erased: bool = field(default=False, kw_only=True)  # the attributes, by xarray's appending
    consolidated: bool = field(default=True, kw_only=True)

    @property
    def version(self) -> int:
        return self.attrs["format_version"]

    @cached_property
    def arrays(self) -> dict[str, StoredArray]:
        return {name: StoredArray(self.path, name, array) for name, array in self.metadata.items()}

    @cached_property
    def recorded(self) -> Record:
        return parse(self.attrs)

    @cached_property
    def city(self) -> City | None:
        """Without its adjacency and shapes."""
        return self.recorded["city"] and City(**self.recorded["city"])

    @cached_property
    def integrity(self) -> Metadata:
        """Digests of the `labels`, the `COMPLETE` outputs, and the `partial` ones."""
        empty: Metadata = {"labels": {}, COMPLETE: [], "partial": []}
        return empty | json.loads(self.attrs.get("integrity", "{}"))

    @property
    def required(self) -> set[str]:
        """The variables that cannot be newer than the store."""
        return {"done", *TABLES, *FIRST_OUTPUTS, *self.integrity[COMPLETE]}

    @cached_property
    def variables(self) -> list[str]:
        """The results and tables that it has, without a user's variable of the same name."""
        ours = "utility" in self.arrays and self.arrays["utility"].is_ours
        return [
            name
            for name in VARIABLES
            if name in self.arrays and (name in self.required or self.arrays[name].is_ours == ours)
        ]

    @property
    def places(self) -> list[str]:
        """The coordinates that hold its city's adjacency and shapes."""
        return [name for name in PLACES if name in self.integrity["labels"] and name in self.arrays]

    def by_pair(self, name: str) -> str:
        """The variable that holds this one by block and group. With one group it is the same."""
        return f"group_{name}" if f"group_{name}" in self.variables else name

    @property
    def foreign(self) -> list[str]:
        return [name for name in self.arrays if name not in OURS]

    def has_changed(self) -> bool:
        return read_root(self.path).attrs != self.attrs


def read_root(path: Path) -> Root:
    """Of one of our stores. What xarray erased or made stale when appending comes from the copy."""
    copy, document = read_document(path / ROOT_COPY), read_document(path / "zarr.json")
    if copy and document != copy and not _is_sound(document):
        document = {}
    attrs, arrays = document.get("attributes", {}), _consolidated(document)
    erased, consolidated = "format" not in attrs, bool(arrays)
    if not consolidated:
        files = (file for file in path.glob("*/zarr.json") if read_document(file))
        arrays = {file.parent.name: read_document(file) for file in files} | _consolidated(copy)
    if copy.get("attributes", {}).get("revision", 0) > attrs.get("revision", 0):
        attrs = attrs | copy["attributes"]

    if attrs.get("format") != FORMAT:
        raise _no_store(path, arrays)
    if attrs["format_version"] > FORMAT_VERSION:
        raise SettingError(
            f"{path} has store format {attrs['format_version']}, and this version reads up to "
            f"{FORMAT_VERSION}. Upgrade schelling-city."
        )
    return Root(path, attrs, arrays, lost=not document, erased=erased, consolidated=consolidated)


def _no_store(path: Path, arrays: dict[str, Metadata]) -> SettingError:
    if not path.exists():
        refuse_url(path)
        return SettingError(f"{path} does not exist.")
    if path.is_file() and zipfile.is_zipfile(path):
        return SettingError(f"{path} is a zip file. Unzip it, and name the store's folder.")
    if {"done", "utility_table"} <= set(arrays):
        return DamageError(
            f"{path} is not a sweep store any more: its attributes are lost, and it has no "
            "copy of them. xarray.open_zarr(path, consolidated=False) still reads its arrays."
        )
    return SettingError(f"{path} is not a sweep store.")


def _is_sound(document: Metadata) -> bool:
    """Whether a root that is valid JSON still has the parts that a reader needs."""
    try:
        attrs = document["attributes"]
        if "format" in attrs:
            models = [entry["settings"]["model"] for entry in parse(attrs)["invocations"]]
            needed = {"format_version", "name", "engine", "record", "stream"}
            if not (models and needed <= set(attrs)):
                return False
        for metadata in _consolidated(document).values():
            if metadata["node_type"] == "array":
                zarr.Array.from_dict(StorePath(MemoryStore()), dict(metadata))
    except (KeyError, TypeError, ValueError):
        return False
    return True


def _consolidated(document: Metadata) -> dict[str, Metadata]:
    return (document.get("consolidated_metadata") or {}).get("metadata", {})

"""Lays out a store that is new, larger, upgraded or merged, beside whatever is published now."""

import itertools
import json
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from analysis.store import older, places
from analysis.store.files import Chunk, Metadata, Region, StoredArray
from analysis.store.implied import differ
from analysis.store.labels import (
    Functions,
    chunks_in_use,
    digest,
    fill_table,
    is_sparse,
    same_labels,
)
from analysis.store.provenance import latest_sample, parse
from analysis.store.root import COMPLETE
from analysis.store.variables import COORDINATES, PLACES, TABLES, VARIABLES
from runners.store import chunks, disk, layout, root
from runners.store.contents import Contents
from runners.store.extent import Extent
from runners.store.provenance import Provenance
from schelling import SettingError
from schelling.outputs import OUTPUTS

SPARE_FILES = 4  # an array grows in place until it has so many times the chunks of a fresh one
BOOKKEEPING = ("revision", "retired_chunk_sizes")  # attributes that belong to a store's files

Piece = tuple[Contents, dict[str, np.ndarray], list[np.ndarray]]  # read from where, put where


@dataclass
class Layout:
    """The arrays of `extent`, holding all that the `sources` hold.

    `published` is the metadata now at `path`, whose files stay as they are until `publish`. If
    the one source is that store, arrays that only gain labels at their ends keep their chunks.
    """

    path: Path
    extent: Extent
    provenance: Provenance
    sources: Sequence[Contents] = ()
    functions: Functions = field(default_factory=dict)
    published: Mapping[str, Metadata] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.positions = [self.extent.positions(source.extent) for source in self.sources]
        self.previous = self.sources[0] if self.published and self.sources else None
        self.labels = self.extent.coordinates(self.provenance.city_source)
        self.labels |= places.as_coordinates(self.provenance.city)
        self.attrs = self.provenance.attributes(self.extent)

    def publish(self, attrs: Metadata) -> Contents:
        """Write the arrays and switch over. `attrs` are those to keep, beside the provenance."""
        retired = set(attrs.get("retired_chunk_sizes", ()))
        foreign = self.previous.foreign if self.previous else []
        arrays = {name: self.published[name] for name in foreign}
        with disk.writing() as writes:
            coordinates = self._write_coordinates(writes)
            arrays |= coordinates
            for name in self.extent.variables:
                arrays[name] = self._write_variable(writes, name, coordinates, retired)
        for name in set(VARIABLES) & set(self.published):
            if root.naming(arrays.get(name)) != root.naming(self.published[name]):
                retired.add(self._chunk_size(name))
        attrs = {**attrs, **self.attrs, "integrity": self._integrity()}
        attrs |= {"revision": attrs.get("revision", 0) + 1, "retired_chunk_sizes": sorted(retired)}
        attrs.pop("coordinates", None)
        if kept := [name for name in PLACES if name in arrays]:
            attrs["coordinates"] = " ".join(kept)  # xarray's list of those that no variable names
        root.publish(self.path, attrs, arrays)
        return Contents(self.path, attrs, arrays, self.provenance, self.extent)

    def _chunk_size(self, name: str) -> int:
        return math.prod(self._published(name).chunks.values())

    def _published(self, name: str) -> StoredArray:
        return StoredArray(self.path, name, self.published[name])

    def _integrity(self) -> str:
        """What damage is known by: the labels, and the outputs that every finished run has."""
        outputs = [name for name in self.extent.variables if name in OUTPUTS]
        partial = [name for name in outputs if any(older.may_lack(s, name) for s in self.sources)]
        has_runs_of_no_steps = 0 in self.extent.grid.values("steps")
        always_nan = [name for name in outputs if has_runs_of_no_steps and OUTPUTS[name].by_step]
        integrity = {
            "labels": {name: digest(labels.values) for name, labels in self.labels.items()},
            COMPLETE: [name for name in outputs if name not in (*partial, *always_nan)],
        }
        return json.dumps(integrity | {"partial": partial} if partial else integrity)

    def _write_coordinates(self, writes: disk.Writes) -> dict[str, Metadata]:
        arrays = {}
        for name, labels in self.labels.items():
            attrs = {"long_name": COORDINATES[name], **labels.attrs}
            if labels.dtype.kind in "OTU" and "" not in labels.values:
                attrs["missing_value"] = ""  # xarray then reads objects, and appends any text
            if name == "point" and (sample := latest_sample(parse(self.attrs))):
                attrs["sample"] = sample
            before = self.previous.coordinates.get(name) if self.previous else None
            if (
                before is not None
                and self._published(name).is_current
                and before.dims == labels.dims
                and same_labels(before.values, labels.values)
            ):
                arrays[name] = self.published[name] | {"attributes": attrs}
                continue
            naming = root.other_naming(self.published.get(name))
            sizes = {str(dim): size for dim, size in labels.sizes.items()}
            whole = tuple(max(size, 1) for size in labels.shape)  # no blocks may be adjacent
            arrays[name] = chunks.describe(sizes, whole, labels.dtype, naming, attrs)
            if labels.dtype.kind == "f" and np.isnan(labels.values).all():
                # On appending, xarray deletes a chunk that holds only the fill value.
                arrays[name]["fill_value"] = "-Infinity"
            array = StoredArray(self.path, name, arrays[name])
            for chunk in array.chunk_indices():
                chunks.write(writes, array, chunk, labels.values)
        return arrays

    def _write_variable(
        self,
        writes: disk.Writes,
        name: str,
        coordinates: Mapping[str, Metadata],
        retired: Collection[int],
    ) -> Metadata:
        variable, sizes = VARIABLES[name], self.extent.variables[name]
        labels = [
            coordinate
            for coordinate, array in coordinates.items()
            if coordinate not in self.extent.axes
            and set(array.get("dimension_names", ())) <= set(sizes)
        ]
        attrs = {"long_name": variable.long_name, "coordinates": " ".join(labels)}
        if self._keeps_chunks(name, sizes):
            kept = self.published[name] | {"shape": list(sizes.values()), "attributes": attrs}
            self._complete(writes, StoredArray(self.path, name, kept))
            return kept

        retired = {*retired, *([self._chunk_size(name)] if name in self.published else [])}
        chunk = layout.chunk_shape(sizes, self.extent.grid, retired)
        naming = root.other_naming(self.published.get(name))
        array = StoredArray(
            self.path, name, chunks.describe(sizes, chunk, variable.dtype, naming, attrs)
        )
        self._copy(writes, array)
        return array.metadata

    def _keeps_chunks(self, name: str, sizes: dict[str, int]) -> bool:
        if not (self.previous and name in self.published and self._published(name).is_current):
            return False
        array, moved = self.previous.arrays[name], self.positions[0]
        if list(array.sizes) != list(sizes):
            return False
        if array.sizes == sizes:
            return True
        if name in TABLES or any((moved[dim] != np.arange(len(moved[dim]))).any() for dim in sizes):
            return False

        def files(chunk: Collection[int]) -> int:
            return math.prod(
                -(-size // length) for size, length in zip(sizes.values(), chunk, strict=True)
            )

        fresh = layout.chunk_shape(sizes, self.extent.grid, ())
        return files(array.chunks.values()) <= SPARE_FILES * files(fresh)

    def _complete(self, writes: disk.Writes, array: StoredArray) -> None:
        """Add to an array that keeps its chunks. What this writes is true of the old layout too."""
        if array.name == "done":
            for chunk in array.chunk_indices():
                if not array.has(chunk):
                    chunks.write(writes, array, chunk, array.blank(chunk))
        elif array.name in TABLES and self.previous and not is_sparse(array):
            resized = len(self.extent.block_sizes) > len(self.previous.extent.block_sizes)
            if resized or self.functions:
                for chunk in array.chunk_indices():
                    before = array.read(array.region(chunk))
                    block = self._filled(array, chunk, before.copy())
                    if (differ(block, before) | (np.isnan(block) != np.isnan(before))).any():
                        chunks.write(writes, array, chunk, block)

    def _filled(self, table: StoredArray, chunk: Chunk, block: np.ndarray) -> np.ndarray:
        city, functions = self.provenance.city, self.provenance.named(self.functions)
        fill_table(table.name, block, table.region(chunk), self.labels, city, functions)
        return block

    def _copy(self, writes: disk.Writes, array: StoredArray) -> None:
        """`done` and the tables get every chunk, and results those that hold a finished run."""
        pieces = self._pieces(array)
        whole = array.name in ("done", *TABLES) and not is_sparse(array)
        for chunk in array.chunk_indices() if whole else sorted(pieces):
            block, used = array.blank(chunk), whole
            for piece in pieces.get(chunk, ()):
                used |= self._paste(array, chunk, block, piece)
            if is_sparse(array):
                used = not np.isnan(block).all()
            elif array.name in TABLES:
                block = self._filled(array, chunk, block)
            if used:
                chunks.write(writes, array, chunk, block)

    def _pieces(self, array: StoredArray) -> dict[Chunk, list[Piece]]:
        """For each chunk, what every source has in it."""
        pieces = defaultdict(list)
        for source, moved in zip(self.sources, self.positions, strict=True):
            regions: Iterable[Region] = [{}]
            if is_sparse(array):
                table = source.arrays[array.name]
                regions = map(table.region, chunks_in_use(table))
            for region in regions:
                along = [
                    _by_chunk(moved[dim], region.get(dim, slice(None)), length)
                    for dim, length in array.chunks.items()
                ]
                for parts in itertools.product(*along):
                    chunk, read, inside = zip(*parts, strict=True)
                    selection = dict(zip(array.sizes, read, strict=True))
                    pieces[chunk].append((source, selection, list(inside)))
        return pieces

    def _paste(self, array: StoredArray, chunk: Chunk, block: np.ndarray, piece: Piece) -> bool:
        """Only finished runs are copied, and a number wins over NaN. False if there were none."""
        source, selection, inside = piece
        place = np.ix_(*inside)
        done = np.True_ if array.name in TABLES else source.values("done", selection).astype(bool)
        if not done.any():
            return False
        if array.name == "done":
            block[place] |= done
            return True
        new, held = np.where(done, source.values(array.name, selection), np.nan), block[place]
        if len(self.sources) > 1 and (conflicts := differ(new, held)).any():
            first = tuple(np.argwhere(conflicts)[0])
            starts = (part.start for part in array.region(chunk).values())
            position = [
                start + offsets[i] for start, offsets, i in zip(starts, inside, first, strict=True)
            ]
            values = np.broadcast_to(new, held.shape)[first], held[first]
            raise SettingError(
                f"The stores disagree on {array.name} at {self._describe(array, position)}: it is "
                f"{values[0]:.12g} in {source.path}, but {values[1]:.12g} in an earlier one."
            )
        block[place] = np.where(np.isnan(held), new, held)
        return True

    def _describe(self, array: StoredArray, position: Sequence[int]) -> str:
        index = dict(zip(array.sizes, position, strict=True))
        labels = {dim: self.extent.axes[dim][i] for dim, i in index.items() if dim != "point"}
        if "point" in index and (points := self.extent.grid.points):
            labels = dict(zip(points.names, points.rows[index["point"]], strict=True)) | labels
        return " ".join(f"{name}={value}" for name, value in labels.items())


def _by_chunk(moved: np.ndarray, part: slice, length: int) -> list[tuple]:
    """For each chunk that these labels move into: its index, which labels, and where inside it."""
    labels = np.arange(len(moved))[part]
    order = labels[np.argsort(moved[labels] // length, kind="stable")]
    pieces = np.split(order, np.flatnonzero(np.diff(moved[order] // length)) + 1)
    return [(int(moved[piece[0]]) // length, piece, moved[piece] % length) for piece in pieces]

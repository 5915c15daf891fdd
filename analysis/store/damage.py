"""Finds what is damaged in a store: at a glance on opening it, or by reading all of it."""

import contextlib
import math
from collections.abc import Collection, Iterable, Iterator

import numpy as np
import xarray as xr
from tqdm import tqdm

from analysis.store import older
from analysis.store.errors import DamageError, damaged
from analysis.store.files import Chunk, Region, StoredArray, read_document
from analysis.store.implied import Runs, differ
from analysis.store.labels import (
    Labels,
    chunks_in_use,
    digest,
    fill_table,
    is_sparse,
    same_labels,
    unpadded,
)
from analysis.store.root import ROOT_COPY, Root
from analysis.store.variables import COORDINATES, OURS, PLACES, TABLES
from schelling.outputs import OUTPUTS

TABLE_AT_ONCE = 2**24  # values


class Damage:
    """What has been found so far. `labels` are the coordinates as they should be, if known."""

    def __init__(self, root: Root, labels: Labels | None = None) -> None:
        self.root, self.labels = root, dict(labels or {})
        self.findings = ["zarr.json is lost or unreadable"] if root.lost else []
        self.coordinates: dict[str, str] = {}  # each "lost" or "overwritten"
        self.chunks: list[tuple[StoredArray, Chunk]] = []  # to be made afresh
        self.partial = older.partial_outputs(root)
        shape = root.metadata.get("done", {}).get("shape", ())
        self.done = np.zeros(shape, bool)
        self.affected = np.zeros(shape, bool)  # the finished runs that it reaches

    def __bool__(self) -> bool:
        return bool(self.findings)

    def summary(self, most: int = 3, between: str = "; ") -> str:
        more = len(self.findings) - most
        return between.join([*self.findings[:most], *([f"and {more} more"] if more > 0 else [])])

    def refuse(self) -> None:
        if self:
            raise damaged(self.root.path, self.summary())

    def check_labels(self, names: Iterable[str]) -> None:
        for name in names:
            array = self.root.arrays[name]
            values, whole = _read(array), all(map(array.has, array.chunk_indices()))
            if values is not None and self._is_as_recorded(array, values, whole):
                attrs = array.metadata.get("attributes")
                self.labels.setdefault(name, xr.Variable(list(array.sizes), values, attrs))
            elif name in PLACES:
                self.coordinates[name] = "lost"
                self.findings.append(f"{name}, of the city's map, is lost, unreadable or changed")
            elif values is not None and whole:
                self.coordinates[name] = "overwritten"
                self.findings.append(
                    f"the labels of {name} were overwritten, as to_zarr does when it appends"
                )
            else:
                self.coordinates[name] = "lost"
                self.findings.append(f"the labels of {name} are lost or unreadable")

    def _is_as_recorded(self, array: StoredArray, values: np.ndarray, whole: bool) -> bool:
        if array.name in self.labels:
            return same_labels(values, self.labels[array.name].values)
        size, checksum = self.root.integrity["labels"].get(array.name, (None, None))
        unchanged = size != values.size or checksum == digest(values)[1]  # joining resizes them
        return unchanged and (whole or older.never_wrote(self.root, array))

    def check_chunks(self, names: Collection[str], *, read: bool) -> None:
        """Check `done` and these variables. Without `read`, only lost chunks are found."""
        self._check_done(read)
        arrays = [self.root.arrays[name] for name in names if name != "done"]
        todo = [(array, chunk) for array in arrays for chunk in chunks_in_use(array)]
        for array, chunk in _progress(todo) if read else todo:
            check = self._check_table if array.name in TABLES else self._check_results
            if read or not array.has(chunk):
                check(array, chunk)

    def _check_done(self, strict: bool) -> None:
        array = self.root.arrays["done"]
        for chunk in array.chunk_indices():
            region = array.region(chunk)
            values, place = _read(array, region), tuple(region.values())
            if values is not None and (array.has(chunk) or not array.is_current):
                self.done[place] = values
                continue
            utility = _read(self.root.arrays["utility"], region)
            self.affected[place] = True if utility is None else ~np.isnan(utility)
            # When xarray appends, it leaves out a chunk in which no run is finished.
            if strict or values is None or self.affected[place].any():
                self._discard(array, chunk, "is lost or unreadable")

    def _discard(self, array: StoredArray, chunk: Chunk, state: str) -> None:
        self.findings.append(f"{array.key(chunk)} {state}")
        self.chunks.append((array, chunk))

    def _check_table(self, array: StoredArray, chunk: Chunk) -> None:
        stored = _read(array, array.region(chunk))
        always_written = array.is_current or len(chunks_in_use(array)) == 1
        if stored is None or (always_written and not array.has(chunk)):
            self._discard(array, chunk, "is lost or unreadable")
        elif array.has(chunk) and self._contradicts_labels(array, chunk, stored):
            self._discard(array, chunk, "contradicts the labels")

    def _contradicts_labels(self, array: StoredArray, chunk: Chunk, stored: np.ndarray) -> bool:
        unknown = dict.fromkeys(self.root.recorded["functions"])
        expected, region = stored.copy(), array.region(chunk)
        fill_table(array.name, expected, region, self.labels, self.root.city, unknown)
        was_written = (array.is_current and not is_sparse(array)) | np.isfinite(stored[..., :1])
        mismatch = differ(stored, expected) | (np.isnan(stored) != np.isnan(expected))
        return bool((was_written & mismatch).any())

    def _check_results(self, array: StoredArray, chunk: Chunk) -> None:
        region, exists = array.region(chunk), array.has(chunk)
        place = tuple(region.values())[: self.done.ndim]
        if not (exists or self.done[place].any()):
            return
        values, expected = _read(array, region), unpadded(region, self.labels, OUTPUTS[array.name])
        is_alien = values is not None and (~expected & ~np.isnan(values)).any()
        if values is not None and not is_alien:
            expected = expected & np.isnan(values)
        if array.name in self.partial:
            expected = np.zeros_like(expected)
        harmed = self.done[place] & expected.any(tuple(range(self.done.ndim, len(region))))
        self.affected[place] |= harmed
        count = f"({harmed.sum()} finished runs)"
        if values is None or is_alien:
            state = "has numbers where its runs have none" if is_alien else "is unreadable"
            self._discard(array, chunk, f"{state} {count}")
        elif harmed.any():
            self.findings.append(
                f"{array.key(chunk)} {'has gaps' if exists else 'is lost'} {count}"
            )

    @np.errstate(all="ignore")  # unfinished runs have nobody to divide by
    def compare_results(self) -> None:
        """One contradiction condemns all the runs in a chunk: the others may agree by chance."""
        trusted, found = self.done & ~self.affected, set()
        for region in _progress(regions_holding(self.root, OUTPUTS, trusted)):
            whole = tuple(region.values())
            for part in _with_small_tables(self.root, region):
                for one, other, where in Runs(self.root, self.labels, part).comparisons():
                    if (trusted[tuple(part.values())] & where.any((-3, -2, -1))).any():
                        found.add(f"{one} contradicts {other}, as if they came from two sweeps")
                        self.affected[whole] |= trusted[whole]
        self.findings += sorted(found)

    def check_copies(self) -> None:
        """Check the copies of the metadata. A crash may leave one stale, but never unreadable."""
        copies = [ROOT_COPY.as_posix(), *(f"{name}/zarr.json" for name in OURS)]
        for file in copies:
            if (self.root.path / file).exists() and not read_document(self.root.path / file):
                self.findings.append(f"{file} is unreadable")

    def distrust_reordered(self) -> None:
        """A program that overwrote the labels may have reordered the results too."""
        root, states = self.root, self.coordinates.items()
        if not any(state == "overwritten" and self.labels[name].ndim for name, state in states):
            return
        if foreign := ", ".join(root.foreign):
            self.findings.append(f"your {foreign} may follow the other labels: write it again")
        if not (foreign and root.erased):  # which appending just that variable would have left
            self.findings.append("the results may have been reordered too, so none is trusted")
            self.affected |= self.done
            tables = (root.arrays[name] for name in TABLES)
            self.chunks += [(array, chunk) for array in tables for chunk in chunks_in_use(array)]


def glance(root: Root) -> Damage:
    """What would change the store's numbers without any error on reading them."""
    damage = Damage(root)
    ours = {name: array for name, array in root.arrays.items() if array.is_ours}
    if {"done", "utility"} <= set(ours):
        damage.check_labels(name for name in COORDINATES if name in ours)
        # Another program may have lengthened only some of them.
        sizes = ours["done"].sizes.items()
        fitting = [
            name
            for name in root.variables
            if name in ours and (name in TABLES or sizes <= ours[name].sizes.items())
        ]
        if not damage:
            damage.check_chunks(fitting, read=False)
    return damage


def survey(root: Root, labels: Labels) -> Damage:
    """Read all of a store whose arrays have the shapes of these labels."""
    damage = Damage(root, labels)
    damage.check_labels(dict.fromkeys([*labels, *root.places]))
    damage.check_chunks(root.variables, read=True)
    damage.distrust_reordered()
    if not damage.chunks:  # or else it must wait for their repair
        damage.compare_results()
    return damage


def regions_holding(root: Root, names: Collection[str], marked: np.ndarray) -> list[Region]:
    """The marked runs, in parts that fill no more than one chunk of any of these variables."""
    arrays = (root.arrays[name] for name in root.variables if name in names and name not in TABLES)
    finest = min(arrays, key=lambda array: math.prod([*array.chunks.values()][: marked.ndim]))
    return [finest.region(chunk) for chunk in finest.chunks_holding(marked)]


def _with_small_tables(root: Root, region: Region) -> Iterator[Region]:
    """The region in parts. A city with large blocks has a large table for each preference."""
    sizes = root.arrays["utility_table"].sizes
    lengths = {dim: part.stop - part.start for dim, part in region.items() if dim in sizes}
    if math.prod((sizes | lengths).values()) <= TABLE_AT_ONCE or math.prod(lengths.values()) == 1:
        yield region
        return
    dim = max(lengths, key=lengths.__getitem__)
    middle = region[dim].start + lengths[dim] // 2
    for half in slice(region[dim].start, middle), slice(middle, region[dim].stop):
        yield from _with_small_tables(root, region | {dim: half})


def _progress(parts: list) -> Iterable:
    return tqdm(parts, "checking the store", unit="chunk", delay=3, leave=False)


def _read(array: StoredArray, region: Region | None = None) -> np.ndarray | None:
    with contextlib.suppress(DamageError):
        return array.read(region)
    return None

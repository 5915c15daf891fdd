"""Finds what is damaged in a store, and puts it right at the cost of just the affected runs."""

import contextlib
import functools
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from tqdm import tqdm

from analysis.store.files import (
    ROOT_COPY,
    TABLES,
    DamageError,
    Region,
    StoredArray,
    read_document,
    read_root,
)
from runners.store import chunks, disk, layout
from runners.store.contents import Contents
from runners.working_folder import working_folder_importable
from schelling import Model, SettingError
from schelling.cost import COSTS
from schelling.functions import UserFunction
from schelling.model import DURATION, PARAMETERS, affecting

Chunk = tuple[StoredArray, tuple[int, ...]]


@dataclass
class Damage:
    """`runs` marks the finished runs that it reaches. `chunks` must be rebuilt or deleted."""

    runs: np.ndarray
    findings: list[str] = field(default_factory=list)
    chunks: list[Chunk] = field(default_factory=list)
    coordinates: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.findings)

    def summary(self, most: int = 3) -> str:
        more = len(self.findings) - most
        return "; ".join(self.findings[:most]) + (f"; and {more} more" if more > 0 else "")


def survey_all(contents: Contents) -> Damage:
    """Read everything: the metadata, the coordinates and every chunk."""
    damage = survey(contents, contents.variables)
    root, states = read_root(contents.path), contents.damaged_coordinates()
    damage.coordinates = list(states)
    damage.findings += [f"the coordinate {name} is {state}" for name, state in states.items()]
    damage.findings += ["zarr.json is lost or unreadable"] * root.lost
    if any(states[name] == "overwritten" and contents.coordinates[name].ndim for name in states):
        foreign = [name for name in contents.arrays if name not in layout.OURS]
        if foreign:
            damage.findings.append(
                f"your {', '.join(foreign)} may follow the other labels: write it again"
            )
        if not (foreign and root.erased):  # which appending just that variable would have left
            _distrust_everything(contents, damage)
    # A crash can leave the copies missing or out of date, which does no harm, but never cut short.
    copies = [
        str(ROOT_COPY),
        *(f"{name}/zarr.json" for name in contents.arrays if name in layout.OURS),
    ]
    damage.findings += [
        f"{file} is unreadable"
        for file in copies
        if (contents.path / file).exists() and not read_document(contents.path / file)
    ]
    return damage


def _distrust_everything(contents: Contents, damage: Damage) -> None:
    damage.findings.append(
        "the results may have been reordered with the labels, so none is trusted"
    )
    with contextlib.suppress(DamageError):
        damage.runs |= contents.arrays["done"].read().astype(bool)
    tables = (contents.arrays[name] for name in TABLES)
    damage.chunks += [(array, chunk) for array in tables for chunk in array.chunk_indices()]


def survey(contents: Contents, names: Collection[str]) -> Damage:
    """Read `done`, and these variables wherever they have a file or should have one."""
    damage = Damage(np.zeros(contents.span.grid.shape, bool))
    done = _survey_done(contents, damage)
    arrays = [contents.arrays[name] for name in names if name != "done"]
    todo = [(array, chunk) for array in arrays for chunk in array.chunk_indices()]
    for array, chunk in tqdm(todo, "checking the store", unit="chunk", delay=3, leave=False):
        if array.name in TABLES:
            _survey_table(contents, array, chunk, damage)
        else:
            _survey_results(contents, array, chunk, done, damage)
    return damage


def _read(array: StoredArray, chunk: tuple[int, ...]) -> np.ndarray | None:
    with contextlib.suppress(DamageError):
        return array.read(array.region(chunk))
    return None


def _survey_done(contents: Contents, damage: Damage) -> np.ndarray:
    array, done = contents.arrays["done"], np.zeros(contents.span.grid.shape, bool)
    for chunk in array.chunk_indices():
        region = array.region(chunk)
        values = _read(array, chunk)
        lost = chunks.is_current(array) and not array.file(chunk).exists()
        if values is not None and not lost:
            done[tuple(region.values())] = values
            continue
        had_results: Any = True
        with contextlib.suppress(DamageError):
            had_results = ~np.isnan(contents.arrays["utility"].read(region))
        damage.runs[tuple(region.values())] = had_results
        damage.findings.append(f"{array.key(chunk)} is {'lost' if lost else 'unreadable'}")
        damage.chunks.append((array, chunk))
    return done


def _survey_table(
    contents: Contents, array: StoredArray, chunk: tuple[int, ...], damage: Damage
) -> None:
    always_written = chunks.is_current(array) or len(list(array.chunk_indices())) == 1
    values = _read(array, chunk)
    if values is None or (always_written and not array.file(chunk).exists()):
        damage.findings.append(f"{array.key(chunk)} is lost or unreadable")
        damage.chunks.append((array, chunk))


def _survey_results(
    contents: Contents, array: StoredArray, chunk: tuple[int, ...], done: np.ndarray, damage: Damage
) -> None:
    region, exists = array.region(chunk), array.file(chunk).exists()
    runs = tuple(region.values())[: done.ndim]
    if not exists and not done[runs].any():
        return
    values = _read(array, chunk)
    if values is not None and not np.isnan(values[done[runs]]).any():
        return
    gaps = _expected(contents, array.name, region)
    if values is None:
        damage.chunks.append((array, chunk))
    else:
        gaps = gaps & np.isnan(values)
    affected = done[runs] & gaps.any(axis=tuple(range(done.ndim, len(region))))
    damage.runs[runs] |= affected
    if values is None or affected.any():
        state = "is unreadable" if values is None else "has gaps" if exists else "is lost"
        damage.findings.append(f"{array.key(chunk)} {state} ({affected.sum()} finished runs)")


def _expected(contents: Contents, name: str, region: Region) -> np.ndarray:
    """Where a finished run has a number, as against padding. It broadcasts over the region."""
    grid = contents.span.grid

    def along(dim: str) -> np.ndarray:
        indices = np.arange(region[dim].start, region[dim].stop)
        return indices.reshape([-1 if other == dim else 1 for other in region])

    def by_run(names: Collection[str], measure: Any) -> np.ndarray:
        dims = {"point" if name in grid.point_names else name for name in names}
        varied = {dim: extent for dim, extent in region.items() if dim in dims}
        values = [measure(**settings) for settings in layout.settings_in(grid, names, varied)]
        return np.reshape(values, [along(dim).size if dim in varied else 1 for dim in region])

    expected = np.ones([1] * len(region), bool)
    if "block" in region and not grid.fixed["city"]:
        expected = along("block") < by_run(["blocks"], lambda blocks: blocks)
    if "time" in region:
        steps = by_run(affecting(DURATION), _duration)
        expected = expected & (along("time") < steps + (name != "alpha_history"))
    if name in COSTS:
        has_steps = by_run(affecting(DURATION), _duration) > 0
        expected = has_steps & (not contents.provenance.may_lack_costs)
    return expected


@functools.lru_cache(2**12)
def _duration(**settings: Any) -> int:
    try:
        return Model(**settings).duration
    except SettingError:  # a combination that no sweep could ask for
        return 0


def repair(contents: Contents, damage: Damage, functions: Mapping[str, UserFunction]) -> None:
    """Mark the runs as missing first, so that a crash leaves no more trusted than before."""
    done = contents.arrays["done"]
    unreadable = {chunk for array, chunk in damage.chunks if array is done}
    with disk.writing() as writes:
        for chunk in {*done.chunks_holding(damage.runs), *unreadable}:
            region = done.region(chunk)
            values = chunks.blank(done, chunk) if chunk in unreadable else done.read(region)
            chunks.write(writes, done, chunk, values & ~damage.runs[tuple(region.values())])
    with disk.writing() as writes:
        for name in damage.coordinates:
            array = contents.arrays[name]
            for chunk in array.chunk_indices():
                chunks.write(
                    writes, array, chunk, contents.coordinates[name][array.region(chunk)].values
                )
        for array, chunk in damage.chunks:
            if array is not done:
                block = chunks.blank(array, chunk)
                if array.name in TABLES:
                    layout.fill_table(
                        array.name, block, array.region(chunk), contents.span, functions
                    )
                chunks.write(writes, array, chunk, block)


def import_utilities(contents: Contents) -> tuple[dict[str, UserFunction], list[str]]:
    """The user's utilities that can be imported and are unchanged, and the names of the others."""
    functions, absent = {}, []
    for key, fingerprint in contents.provenance.functions.items():
        parameter, _, name = key.partition("=")
        if parameter in layout.VARIABLES["utility_table"].parameters:
            with contextlib.suppress(SettingError), working_folder_importable():
                function = PARAMETERS[parameter].rule.check(key, name)
                if function.matches(fingerprint):
                    functions[key] = function
            absent += [name] * (key not in functions)
    return functions, absent

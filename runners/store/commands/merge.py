"""Joins stores into a new one, equal to one sweep over the same runs."""

import functools
import itertools
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.stats import design
from analysis.store.provenance import as_stretches, point_numbers
from runners.errors import SweepError
from runners.store import disk, growth, layout, lock
from runners.store.contents import Contents
from runners.store.extent import Extent, along_point, relabelled
from runners.store.provenance import Provenance, stamp
from schelling import SettingError


def merge(stores: Sequence[Path], output: Path, command: str) -> int:
    sources = [Contents.read(store) for store in stores]
    _check_output(output, stores)
    _check_alike(sources)
    extent, placed = _joined(sources)
    layout.check_room(output, extent)
    for source in sources:
        _check_idle(source)

    provenance = functools.reduce(
        Provenance.joined, (_renumbered(source, extent) for source in placed)
    )
    provenance = replace(provenance, merges=[*provenance.merges, stamp(command)])
    attrs = {key: value for source in sources for key, value in source.attrs.items()}
    attrs = {key: attrs[key] for key in attrs if key not in growth.BOOKKEEPING}
    attrs |= design.as_attributes(r for source in sources for r in design.records(source.attrs))
    with lock.drafting(output.resolve(), output) as draft:
        merged = growth.Layout(draft, extent, provenance, placed).publish(attrs)
        done = merged.runs_done()
        for source in sources:
            damage = source.survey()
            if source.has_changed():
                raise SweepError(f"A sweep changed {source.path} during the merge. Run it again.")
            damage.refuse()

    print(f"{output}: {done:,} runs are done.")
    for name in (*extent.grid.axes, *extent.grid.point_names):
        if all(name in source.extent.grid.fixed for source in sources):
            print(f"model.{name} differs between them, and is now a dimension.")
    for source in sources:
        if source.foreign:
            print(f"Left out of {source.path}: {', '.join(source.foreign)}.", file=sys.stderr)
    return 0


def _joined(sources: Sequence[Contents]) -> tuple[Extent, list[Contents]]:
    """The extent of them all, and each under its labels there, which may differ by float error."""
    by_point = {name for source in sources for name in source.extent.grid.point_names}

    def by_points(extent: Extent) -> Extent:
        return replace(extent, grid=along_point(extent.grid, by_point))

    extent, placed = by_points(sources[0].extent), [sources[0]]
    for source in sources[1:]:
        grid = relabelled(source.extent.grid, extent.grid, keep_apart=True)
        placed.append(replace(source, extent=replace(source.extent, grid=grid)))
        extent = extent.union(by_points(placed[-1].extent))
    return extent, placed


def _check_output(output: Path, stores: Sequence[Path]) -> None:
    if not disk.is_vacant(output):
        raise SettingError(f"{output} exists, and is left alone. A merge makes a new store.")
    disk.check_can_make(output, f"--output {output}")
    if "::" in str(output.resolve()):
        raise SettingError(f"{output} has :: in its path, so xarray could not open it.")
    for store in stores:
        if output.resolve().is_relative_to(store.resolve()):
            raise SettingError(f"{output} is inside {store}. Choose another --output.")


def _check_alike(sources: Sequence[Contents]) -> None:
    for one, other in itertools.combinations(sources, 2):
        there, here = f"in {one.path}", f"in {other.path}"
        differences = one.provenance.differences(other.provenance, there, here)
        streams = one.provenance.stream, other.provenance.stream
        if streams[0] != streams[1]:
            differences.append(f"stream is {streams[0]} {there}, but {streams[1]} {here}")
        if differences:
            raise SettingError(
                f"The stores cannot be merged: {'; '.join(differences)}. To compare them, open "
                "each with analysis.open_store, or export each to a CSV file."
            )


def _check_idle(source: Contents) -> None:
    try:
        if lock.is_held(source.path):
            raise SweepError(f"A sweep is writing to {source.path}. Wait for it, or merge a copy.")
    except OSError:
        pass  # locks do not work here, and reading needs none


def _renumbered(source: Contents, extent: Extent) -> Provenance:
    """With each invocation's points known by their numbers in the merged store."""
    numbers = extent.positions(source.extent).get("point", np.empty(0))
    invocations = [
        {**entry, "points": entry["points"] | {"rows": as_stretches(numbers[point_numbers(entry)])}}
        if "points" in entry
        else entry
        for entry in source.provenance.invocations
    ]
    return replace(source.provenance, invocations=invocations)

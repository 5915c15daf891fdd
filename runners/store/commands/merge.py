"""Joins stores into a new one, equal to one sweep over the same runs."""

import functools
import itertools
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.stats import design
from analysis.store.files import as_runs, damaged, from_runs, read_root
from runners.errors import SweepError
from runners.store import growth, layout, lock, repair
from runners.store.contents import Contents
from runners.store.provenance import Provenance, stamp
from runners.store.span import Span, along_point
from schelling import SettingError


def merge(stores: Sequence[Path], output: Path, command: str) -> int:
    sources = [Contents.read(store) for store in stores]
    _check_output(output, stores)
    _check_alike(sources)
    by_point = {name for source in sources for name in source.span.grid.point_names}
    spans = (
        replace(source.span, grid=along_point(source.span.grid, by_point)) for source in sources
    )
    span = functools.reduce(Span.union, spans)
    growth.check_room(output, span)
    for source in sources:
        _check_whole(source)

    provenance = functools.reduce(
        Provenance.joined, (_renumbered(source, span) for source in sources)
    )
    provenance = replace(provenance, merges=[*provenance.merges, stamp(command)])
    attrs = {key: value for source in sources for key, value in source.attrs.items()}
    attrs = {key: attrs[key] for key in attrs if key not in growth.BOOKKEEPING}
    attrs |= design.as_attributes(r for source in sources for r in design.records(source.attrs))
    with lock.drafting(output.resolve(), output) as draft:
        merged = growth.Layout(draft, span, provenance, sources).publish(attrs)
        done = merged.runs_done()
        for source in sources:
            if read_root(source.path).attrs != source.attrs:
                raise SweepError(f"A sweep changed {source.path} during the merge. Run it again.")

    print(f"{output}: {done:,} runs are done.")
    for name in (*span.grid.axes, *span.grid.point_names):
        if all(name in source.span.grid.fixed for source in sources):
            print(f"model.{name} differs between them, and is now a dimension.")
    for source in sources:
        if foreign := [name for name in source.arrays if name not in layout.OURS]:
            print(f"Left out of {source.path}: {', '.join(foreign)}.", file=sys.stderr)
    return 0


def _check_output(output: Path, stores: Sequence[Path]) -> None:
    if output.exists() and not (output.is_dir() and not any(output.iterdir())):
        raise SettingError(f"{output} exists, and is left alone. A merge makes a new store.")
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
            raise SettingError(f"The stores cannot be merged: {'; '.join(differences)}.")


def _check_whole(source: Contents) -> None:
    try:
        if lock.is_held(source.path):
            raise SweepError(f"A sweep is writing to {source.path}. Wait for it, or merge a copy.")
    except OSError:
        pass  # locks do not work here, and reading needs none
    if damage := repair.survey(source, source.variables):
        raise damaged(source.path, damage.summary())


def _renumbered(source: Contents, span: Span) -> Provenance:
    """With each invocation's points known by their numbers in the merged store."""
    numbers = span.positions(source.span).get("point", np.empty(0))
    invocations = [
        {
            **entry,
            "points": entry["points"]
            | {"rows": as_runs(numbers[from_runs(entry["points"]["rows"])])},
        }
        if "points" in entry
        else entry
        for entry in source.provenance.invocations
    ]
    return replace(source.provenance, invocations=invocations)

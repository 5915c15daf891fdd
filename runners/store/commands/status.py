"""What a store holds. It takes no lock and changes no file, so a sweep may be running."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from analysis.cautions import without_effect
from analysis.shell import typed
from analysis.store.opening import open_store
from runners.store import lock
from runners.store.contents import Contents
from schelling.model import MAX_STEPS, PARAMETERS

VALUES_SHOWN = 12


def status(store: Path) -> int:
    contents = Contents.read(store)
    done = open_store(store, lazy=False).done.values
    provenance, grid = contents.provenance, contents.extent.grid
    finished, latest = int(np.count_nonzero(done)), provenance.invocations[-1]
    print(f"{store}: {finished:,} of {done.size:,} runs are done ({finished / done.size:.0%}).")
    if finished < done.size:
        print("The rest are unfinished, or are combinations that no sweep asked for.")
    print(_writer(store), end="\n\n")

    rows = {key: getattr(provenance, key) for key in ("name", "engine", "stream", "record")}
    rows |= {"format": contents.version, "seeds": _listed(grid.seeds)}
    if grid.points:
        rows["points"] = f"{len(grid.points):,}"
    coordinates = contents.extent.coordinates(provenance.city_source)
    if "group" in coordinates:
        rows["groups"] = _listed(coordinates["group"].values)
    if grid.fixed["city"]:
        rows["blocks"] = contents.extent.blocks
    if "density" in grid.replaced:
        rows["density"] = _listed(np.unique(coordinates["density"].values.round(4)))
    unused = _without_effect(contents)
    for name in PARAMETERS:
        if name in grid.point_names:
            rows[f"model.{name}"] = f"by point: {_listed(grid.values(name))}"
        elif name in grid.axes:
            rows[f"model.{name}"] = _listed(grid.values(name))
        elif name in coordinates and name not in unused:
            rows[f"model.{name}"] = coordinates[name].values.item()
    rows |= {
        "sweeps": len(provenance.invocations),
        "latest": f"{latest['time']}  {latest['command']}",
    }
    for key, value in rows.items():
        print(f"{key:<23}{value}")
    return 0


def _without_effect(contents: Contents) -> list[str]:
    grid, functions = contents.extent.grid, contents.provenance.functions
    values = {
        name: [functions.get(f"{name}={value}", value) for value in grid.values(name)]
        for name in PARAMETERS
        if name != "city"
    }
    return [*grid.replaced, *without_effect({**values, "groups": grid.group_counts}, MAX_STEPS)]


def _writer(store: Path) -> str:
    try:
        return "A sweep is writing to it now." if lock.is_held(store) else "No sweep is writing."
    except OSError as error:
        return f"File locks do not work here ({error.strerror}), so a running sweep would not show."


def _listed(values: Sequence | np.ndarray) -> str:
    if len(values) <= VALUES_SHOWN:
        return ", ".join(map(typed, values))
    return f"{_listed(values[:3])} … {typed(values[-1])} ({len(values):,} values)"

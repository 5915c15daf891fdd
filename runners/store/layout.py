"""What a store holds: its dimensions, coordinates and variables, and their chunks."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from runners.grid import Grid, label, ordered
from schelling.model import BLOCKS, PARAMETERS, UTILITY, Model, affecting
from schelling.utility import utility_table

CHUNK = 2**17  # values: about 1 MB, so a million small runs take a few dozen files

SIZES, UTILITIES = affecting(BLOCKS), affecting(UTILITY)

Axes = dict[str, np.ndarray]


@dataclass(frozen=True)
class Variable:
    long_name: str
    own_dims: tuple[str, ...]
    parameters: Collection[str] = tuple(PARAMETERS)  # those that it depends on
    dtype: type = float

    def dims(self, axes: Axes) -> tuple[str, ...]:
        return (*(name for name in axes if name in self.parameters), *self.own_dims)


VARIABLES = {
    "utility": Variable("final utility per resident U/N", ("seed",)),
    "residents": Variable("final residents in each block", ("seed", "block")),
    "done": Variable("whether the run is complete", ("seed",), dtype=bool),
    "block_capacity": Variable("cells in each block", ("block",), SIZES),
    "utility_table": Variable("utility u(n)", ("block_size", "occupancy"), UTILITIES),
    "utility_history": Variable("utility per resident U/N", ("seed", "time")),
    "residents_history": Variable("residents in each block", ("seed", "time", "block")),
    "alpha_history": Variable("α during the step that starts then", ("seed", "time", "block")),
}
LONG_NAMES = {name: parameter.label for name, parameter in PARAMETERS.items()} | {
    "seed": "seed",
    "time": "time step t",
    "block": "block",
    "block_size": "cells in the block H",
    "occupancy": "residents in the block n",
}


def variables(axes: Axes) -> dict[str, Variable]:
    return {name: v for name, v in VARIABLES.items() if set(v.own_dims) <= set(axes)}


def coordinate(values: Collection) -> np.ndarray:
    """Labels as the store holds them: names as objects, and null as NaN."""
    labels = [np.nan if value is None else label(value) for value in values]
    return np.array(labels, dtype=object if isinstance(labels[0], str) else None)


def run_axes(grid: Grid) -> Axes:
    return {name: coordinate(values) for name, values in grid.axes.items()} | {"seed": grid.seeds}


def all_axes(grid: Grid, record: str) -> Axes:
    city = grid.fixed["city"]
    return {
        **run_axes(grid),
        **({"time": np.arange(grid.steps + 1)} if record == "history" else {}),
        "block": coordinate(city.names) if city and city.names else np.arange(grid.blocks),
        "block_size": grid.block_sizes,
        "occupancy": np.arange(grid.block_sizes[-1] + 1),
    }


def scalars(grid: Grid, city_source: str | None) -> dict[str, Any]:
    """The fixed parameters' labels. Those that a city replaces tell of that city."""
    fixed = {name: label(value) for name, value in grid.fixed.items()}
    if city := grid.fixed["city"]:
        fixed |= {"city": city_source, "blocks": len(city.capacity), "capacity": None}
        if city.residents:
            fixed["density"] = sum(city.residents) / sum(city.capacity)
    return fixed


def geometry(grid: Grid, axes: Axes) -> dict[str, Iterator[tuple[tuple, np.ndarray]]]:
    """The variables that follow from the settings alone, as rows with their positions."""

    def placed(names: tuple[str, ...]) -> Iterator[tuple[tuple, Model]]:
        at = [positions(axes[n], coordinate(grid.axes[n])) for n in names if n in axes]
        return zip(itertools.product(*at), grid.models(*names), strict=True)

    sizes = dict(
        zip(positions(axes["block_size"], grid.block_sizes), grid.block_sizes, strict=True)
    )
    return {
        "block_capacity": ((at, model.capacities) for at, model in placed(SIZES)),
        "utility_table": (
            ((*at, row), utility_table(model.utility_shape, model.utility_full, size))
            for at, model in placed(UTILITIES)
            for row, size in sizes.items()
        ),
    }


def union(old: Axes, new: Axes) -> Axes:
    def join(name: str) -> np.ndarray:
        if (positions(old[name], new[name]) >= 0).all():
            return old[name]
        if old[name].dtype == object:
            return coordinate(ordered([*old[name], *new[name]]))
        return np.union1d(old[name], new[name])

    return {name: join(name) for name in old}


def positions(axis: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Where each label is along the axis, or −1."""
    if axis.dtype == object:
        index = {name: at for at, name in enumerate(axis)}
        return np.array([index.get(name, -1) for name in labels])
    at = np.minimum(np.searchsorted(axis, labels), len(axis) - 1)
    return np.where((axis[at] == labels) | (np.isnan(axis[at]) & np.isnan(labels)), at, -1)


def chunk_shape(sizes: Mapping[str, int], retired: Collection[int]) -> tuple[int, ...]:
    """Fill a chunk in the order that results arrive: a run, its batch, then more seeds and cities.

    Its size differs from the `retired` ones. A reader that opened the store before it was laid out
    anew then gets an error, where it would have read other runs' numbers under its old labels.
    """

    def turn(dim: str) -> int:
        if dim in PARAMETERS:
            return 1 if PARAMETERS[dim].shares_draws else 3
        return 2 if dim == "seed" else 0

    chunk, room = dict(sizes), CHUNK
    innermost_first = reversed(list(sizes))
    for dim in sorted(innermost_first, key=turn):
        chunk[dim] = math.ceil(sizes[dim] / math.ceil(sizes[dim] / room))
        room = max(1, room // chunk[dim])
    while math.prod(chunk.values()) in retired:
        chunk[max(chunk, key=chunk.__getitem__)] += 1
    return tuple(chunk.values())

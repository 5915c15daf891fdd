"""What a store holds: its variables, their chunks, and the tables that follow from its labels."""

import functools
import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from runners.grid import Grid
from runners.store.span import Span
from schelling import Model, SettingError, utility
from schelling.functions import UserFunction
from schelling.model import BLOCKS, PARAMETERS, UTILITY, affecting

CHUNK = 2**17  # values: about 1 MB, so a million small runs take a few dozen files


@dataclass(frozen=True)
class Variable:
    long_name: str
    inner_dims: tuple[str, ...]
    parameters: Collection[str] = tuple(PARAMETERS)  # those that it depends on
    dtype: type = float

    def sizes(self, span: Span) -> dict[str, int]:
        by_point = ["point"] if set(span.grid.point_names) & set(self.parameters) else []
        swept = [name for name in span.grid.axes if name in self.parameters]
        return {dim: len(span.axes[dim]) for dim in (*by_point, *swept, *self.inner_dims)}


VARIABLES = {
    "done": Variable("whether the run is complete", ("seed",), dtype=bool),
    "utility": Variable("final utility per resident U/N", ("seed",)),
    "residents": Variable("final residents in each block", ("seed", "block")),
    "mean_tax_bill": Variable("mean tax bill per resident and step", ("seed",)),
    "mean_alpha_faced": Variable("mean α that residents face", ("seed",)),
    "mean_alpha": Variable("mean α over blocks and steps", ("seed",)),
    "block_capacity": Variable("cells in each block", ("block",), affecting(BLOCKS)),
    "utility_table": Variable("utility u(n)", ("block_size", "occupancy"), affecting(UTILITY)),
    "utility_history": Variable("utility per resident U/N", ("seed", "time")),
    "residents_history": Variable("residents in each block", ("seed", "time", "block")),
    "alpha_history": Variable("α during the step that starts then", ("seed", "time", "block")),
}
LONG_NAMES = {name: parameter.label for name, parameter in PARAMETERS.items()} | {
    "point": "point",
    "seed": "seed",
    "time": "time step t",
    "block": "block",
    "block_size": "cells in the block H",
    "occupancy": "residents in the block n",
}
OURS = (*VARIABLES, *LONG_NAMES)


def variables(span: Span) -> dict[str, Variable]:
    return {name: v for name, v in VARIABLES.items() if set(v.inner_dims) <= set(span.axes)}


def chunk_shape(sizes: Mapping[str, int], grid: Grid, retired: Collection[int]) -> tuple[int, ...]:
    """Fill a chunk in the order that results arrive: a run, its batch, then more seeds and cities.

    Its size differs from the `retired` ones. A reader that opened the store before it was laid out
    anew then gets an error, where it would have read other runs' numbers under its old labels.
    """

    def turn(dim: str) -> int:
        if dim == "point" or dim in PARAMETERS:
            names = grid.point_names if dim == "point" else [dim]
            return 1 if all(PARAMETERS[name].shares_draws for name in names) else 3
        return 2 if dim == "seed" else 0

    chunk, room = dict(sizes), CHUNK
    innermost_first = reversed(list(sizes))
    for dim in sorted(innermost_first, key=turn):
        chunk[dim] = math.ceil(sizes[dim] / math.ceil(sizes[dim] / room))
        room = max(1, room // chunk[dim])
    while math.prod(chunk.values()) in retired:
        chunk[max(chunk, key=chunk.__getitem__)] += 1
    return tuple(chunk.values())


def settings_in(
    grid: Grid, names: Collection[str], region: Mapping[str, slice]
) -> Iterator[dict[str, Any]]:
    """The named parameters' values at each position of a region, whose dimensions they vary on."""
    along = []
    for dim, extent in region.items():
        if dim == "point" and grid.points:
            rows = (
                dict(zip(grid.points.names, row, strict=True)) for row in grid.points.rows[extent]
            )
            along.append(list(rows))
        elif dim in grid.axes:
            along.append([{dim: value} for value in grid.axes[dim][extent]])
    for parts in itertools.product(*along):
        values = functools.reduce(dict.__or__, parts, dict(grid.fixed))
        yield {name: values[name] for name in names}


def fill_table(
    name: str,
    block: np.ndarray,
    region: Mapping[str, slice],
    span: Span,
    functions: Mapping[str, UserFunction],
) -> None:
    """Write into one chunk of a table every row that the labels and these functions give."""
    variable = VARIABLES[name]
    columns = region[variable.inner_dims[-1]]
    rows = iter(block.reshape(-1, block.shape[-1]))
    capacities = functools.lru_cache(2**10)(functools.partial(_capacities, span))  # points repeat
    for settings in settings_in(span.grid, variable.parameters, region):
        if name == "block_capacity":
            tables = [capacities(**settings)]
        else:
            shape = functions.get(
                f"utility_shape={settings['utility_shape']}", settings["utility_shape"]
            )
            known = isinstance(shape, UserFunction) or shape in utility.BUILT_IN
            tables = [
                _utilities(shape, settings["utility_full"], size) if known else np.empty(0)
                for size in span.block_sizes[region["block_size"]]
            ]
        for table, row in zip(tables, rows, strict=False):
            row[: len(table[columns])] = table[columns]


def _capacities(span: Span, **settings: Any) -> np.ndarray:
    """Nothing for a combination that no sweep asked for, if it is no city or has other sizes."""
    try:
        capacities = Model(**settings, density=0.5).capacities
    except SettingError:
        return np.empty(0)
    return capacities if np.isin(capacities, span.block_sizes).all() else np.empty(0)


def _utilities(shape: Any, full: float, size: int) -> np.ndarray:
    try:
        return utility.utility_table(shape, full, size)
    except SettingError:  # a user's function was checked only at the sizes that it ran with
        return np.empty(0)

"""The names in a store. Those of its results follow from the declarations of a run's outputs."""

from collections.abc import Collection
from dataclasses import dataclass

from schelling.model import BLOCKS, PARAMETERS, UTILITY, affecting
from schelling.outputs import OUTPUTS

MAX_TABLE = 2 * 10**8  # values


@dataclass(frozen=True)
class Variable:
    long_name: str
    inner_dims: tuple[str, ...]
    parameters: Collection[str] = tuple(PARAMETERS)  # those that it depends on
    dtype: type = float


TABLES = {
    "block_capacity": Variable("cells in each block", ("block",), affecting(BLOCKS)),
    "utility_table": Variable("utility u(n)", ("block_size", "occupancy"), affecting(UTILITY)),
}
VARIABLES = {
    "done": Variable("whether the run is complete", ("seed",), dtype=bool),
    **{name: Variable(output.meaning, ("seed", *output.dims)) for name, output in OUTPUTS.items()},
    **TABLES,
}
PLACES = {
    "adjacent_blocks": "positions of adjacent blocks",
    "shape_wkb": "the blocks' shapes, one after the other, as well-known binary",
    "shape_ends": "where each block's shape ends in shape_wkb",
}
COORDINATES = {name: parameter.label for name, parameter in PARAMETERS.items()} | {
    "point": "point",
    "seed": "seed",
    "time": "time step t",
    "block": "block",
    "group": "group",
    "block_size": "cells in the block H",
    "occupancy": "residents in the block n",
    **PLACES,
}
OURS = (*VARIABLES, *COORDINATES)
FIRST_OUTPUTS = ("utility", "residents", "utility_history", "residents_history", "alpha_history")

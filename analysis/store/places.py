"""A city's adjacency and shapes, as a store keeps them.

They are coordinates along dimensions of their own. So they describe the whole city after any
selection, and xarray's `where` and `concat` do not repeat them for every run.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from analysis.store.labels import Labels
from analysis.store.variables import PLACES
from schelling import City
from schelling.city.shapes import Shapes

ADJACENT, SHAPES, SHAPE_ENDS = PLACES


def read_adjacent(dataset: xr.Dataset | Labels) -> np.ndarray | None:
    """The positions of adjacent blocks, by (pair, 2). None for a city that was given none."""
    return dataset[ADJACENT].values if ADJACENT in dataset else None


def read_shapes(dataset: xr.Dataset | Labels) -> Shapes | None:
    if SHAPES not in dataset or SHAPE_ENDS not in dataset:
        return None
    parts = np.split(dataset[SHAPES].values, dataset[SHAPE_ENDS].values[:-1])
    return Shapes(tuple(part.tobytes() for part in parts), dataset[SHAPES].attrs.get("crs", ""))


def with_places(city: City, coordinates: Labels) -> City:
    if (adjacent := read_adjacent(coordinates)) is None:
        return city
    return replace(city, adjacent=adjacent.tolist(), shapes=read_shapes(coordinates))


def as_coordinates(city: City | None) -> dict[str, xr.Variable]:
    if city is None or city.adjacent is None:
        return {}
    pairs = np.array(city.adjacent, np.int64).reshape(-1, 2)
    coordinates = {ADJACENT: xr.Variable(("adjacent_pair", "pair_end"), pairs)}
    if shapes := city.shapes:
        data = np.frombuffer(b"".join(shapes.wkb), np.uint8)
        ends = np.cumsum([len(shape) for shape in shapes.wkb], dtype=np.int64)
        coordinates[SHAPES] = xr.Variable("shape_byte", data, {"crs": shapes.crs})
        coordinates[SHAPE_ENDS] = xr.Variable("shape_number", ends)
    return coordinates

"""Checks the blocks' shapes, and finds which of them touch."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from runners.inputs.shapes.files import CUT_IT
from runners.inputs.table import shown
from schelling.city.shapes import Shapes

MAX_CORNERS = 10**7  # 2,500 tracts of a large city have some 500,000
MAX_NEIGHBOURS = 100  # as a mean over the blocks, where real maps have about 6
AT_ONCE = 256  # shapes in a query, so that a heap of them is refused before it fills the memory
NAMED_BLOCKS = 3


def places(series: Any, labels: Sequence[str], notices: list[str]) -> dict[str, Any]:
    """The keywords `adjacent` and `shapes` of a City, from a GeoSeries of its blocks."""
    import shapely

    def named(chosen: np.ndarray) -> str:
        return name_blocks(list(itertools.compress(labels, chosen)), len(labels))

    if shapely.get_num_coordinates(series.to_numpy()).sum() > MAX_CORNERS:
        raise ValueError(f"its shapes are past the limit of {MAX_CORNERS:,} corners. {CUT_IT}")
    shapes = shapely.force_2d(series.to_numpy())
    with np.errstate(invalid="ignore"):
        shapes[~np.isfinite(shapely.length(shapes))] = None
    invalid = ~shapely.is_valid(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    if (unusable := ~(shapely.area(shapes) > 0)).any():
        raise ValueError(
            f"the shape is missing, broken, or a point or a line for {named(unusable)}. Give each "
            "block a polygon, or use a table without shapes."
        )
    adjacent = _adjacent(shapes)
    if invalid.any():
        notices.append(f"repaired the invalid polygon of {named(invalid)}.")
    if (alone := np.bincount(adjacent.ravel(), minlength=len(shapes)) == 0).any():
        notices.append(f"there is no neighbour for {named(alone)}.")
    if series.crs is None:
        notices.append("it names no coordinate system, so maps guess whether it is in degrees.")
    system = series.crs.to_wkt() if series.crs else ""
    return {"adjacent": adjacent, "shapes": Shapes(tuple(shapely.to_wkb(shapes)), system)}


def _adjacent(shapes: np.ndarray) -> np.ndarray:
    """The pairs that share a point, the lower first."""
    import shapely

    tree, pairs, count = shapely.STRtree(shapes), [], 0
    for start in range(0, len(shapes), AT_ONCE):
        block, other = tree.query(shapes[start : start + AT_ONCE])  # whose boxes meet
        block, other = np.array([block + start, other])[:, block + start < other]
        if (count := count + len(block)) > MAX_NEIGHBOURS * max(len(shapes), 1000):
            raise ValueError("its shapes lie on top of one another. Give each block its own place.")
        pairs.append(np.c_[block, other][shapely.intersects(shapes[block], shapes[other])])
    return np.concatenate(pairs)


def name_blocks(labels: Sequence[str], total: int) -> str:
    """Such as: 2 of 60 blocks ('Abbey', 'Castle')."""
    some = [*map(shown, labels[:NAMED_BLOCKS]), *(["…"] if labels[NAMED_BLOCKS:] else [])]
    return f"{len(labels):,} of {total:,} blocks ({', '.join(some)})"

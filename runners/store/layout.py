"""How large a store may grow, and how its arrays are cut into chunks."""

import math
from collections.abc import Collection, Mapping
from pathlib import Path

from analysis.store.variables import MAX_TABLE
from runners.grid import MAX_POINTS, Grid, check_size
from runners.store.extent import Extent
from schelling import SettingError
from schelling.model import PARAMETERS

CHUNK = 2**17  # values: about 1 MB, so a million small runs take a few dozen files


def check_room(path: Path, extent: Extent) -> None:
    check_size(extent.grid.shape, f"{path} would span")
    if (points := extent.grid.sizes.get("point", 0)) > MAX_POINTS:
        raise SettingError(f"{path} would hold {points:,} points; the limit is {MAX_POINTS:,}.")
    sizes = extent.variables["block_capacity"]
    if "point" in sizes and math.prod(sizes.values()) > MAX_TABLE:
        raise SettingError(
            f"{path} would need a block_capacity of the sizes {sizes}, past the limit of "
            f"{MAX_TABLE:,} values. Use fewer points, or a city with fewer blocks."
        )


def chunk_shape(sizes: Mapping[str, int], grid: Grid, retired: Collection[int]) -> tuple[int, ...]:
    """Fill a chunk in the order that results arrive: a run, its batch, then more seeds and cities.

    Its size differs from the `retired` ones. A reader that opened the store before it was laid out
    anew then gets an error, where it would have read other runs' numbers under its old labels.
    """

    def filling_order(dim: str) -> int:
        if dim == "point" or dim in PARAMETERS:
            names = grid.point_names if dim == "point" else [dim]
            return 1 if all(PARAMETERS[name].shares_draws for name in names) else 3
        return 2 if dim == "seed" else 0

    chunk, room = dict(sizes), CHUNK
    innermost_first = reversed(list(sizes))
    for dim in sorted(innermost_first, key=filling_order):
        chunk[dim] = math.ceil(sizes[dim] / math.ceil(sizes[dim] / room))
        room = max(1, room // chunk[dim])
    while math.prod(chunk.values()) in retired:
        chunk[max(chunk, key=chunk.__getitem__)] += 1
    return tuple(chunk.values())

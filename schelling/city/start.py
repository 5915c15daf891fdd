"""Where the residents are at time 0."""

import bisect
from collections.abc import Sequence

import numpy as np

from schelling.city import nearest


def room_at(start_density: float, capacities: np.ndarray) -> np.ndarray:
    """The residents that each block takes when it is filled to this density."""
    return nearest(start_density * capacities).astype(np.int64)


def least_start_density(capacities: np.ndarray, population: int) -> float:
    """The least density, to six decimals, at which the blocks take all the residents."""
    millionths = range(10**6 + 1)
    enough = bisect.bisect_left(
        millionths, population, key=lambda s: room_at(s / 10**6, capacities).sum()
    )
    return enough / 10**6


def filled_in_order(room: np.ndarray, group_sizes: Sequence[int]) -> np.ndarray:
    """Counts by (block, group), when the groups go in one after the other, block by block."""
    placed_so_far = np.minimum.outer(np.cumsum([0, *room]), np.cumsum([0, *group_sizes]))
    return np.diff(np.diff(placed_so_far, axis=0), axis=1)


def place(
    rng: np.random.Generator, capacities: np.ndarray, start: np.ndarray | None, sizes: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """The block of every cell, and the group of every resident, in groups of these `sizes`.

    The residents' cells come first, in random order, and then the vacancies. `start` is by
    (block, group), or has one column of totals. Without it, the residents are placed uniformly.
    """
    blocks = np.arange(len(capacities), dtype=np.int32)
    if start is None:
        cells = blocks.repeat(capacities)
        rng.shuffle(cells)
    else:
        pairs = rng.permutation(np.arange(start.size, dtype=np.int32).repeat(start.ravel()))
        homes, groups = np.divmod(pairs, start.shape[1])
        cells = np.concatenate([homes, blocks.repeat(capacities - start.sum(axis=1))])
        if start.shape[1] > 1:
            return cells, groups.astype(np.uint8)
    groups = np.arange(len(sizes), dtype=np.uint8).repeat(sizes)
    if len(sizes) > 1:  # one group takes no draws
        rng.shuffle(groups)
    return cells, groups

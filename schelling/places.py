"""Which blocks are adjacent, and what residents see if they look beyond their own block."""

import math
from typing import Any

import numpy as np

from schelling.preferences import Preferences


def grid_columns(blocks: int) -> int:
    """An invented city has its blocks in rows of ⌈√Q⌉, filled row by row."""
    return math.isqrt(blocks - 1) + 1


def grid_adjacent(blocks: int) -> np.ndarray:
    """An invented city's adjacent pairs, the lower first. A block has the eight around it."""
    columns, block = grid_columns(blocks), np.arange(blocks)
    pairs = []
    for down, right in (0, 1), (1, -1), (1, 0), (1, 1):
        column, other = block % columns + right, block + down * columns + right
        pairs.append(np.c_[block, other][(column >= 0) & (column < columns) & (other < blocks)])
    return np.concatenate(pairs)


def adjacency_matrix(pairs: Any, blocks: int) -> Any:
    """A sparse matrix by rows, with 1 where two blocks are adjacent."""
    from scipy import sparse  # late, since few models need it

    upper = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(blocks, blocks))
    return (upper + upper.T).sorted_indices()


class Neighbourhoods:
    """x, u and e as `Preferences` gives them, where an adjacent block's residents count λ times."""

    def __init__(self, preferences: Preferences, pairs: Any, blocks: int) -> None:
        self.preferences, self.matrix = preferences, adjacency_matrix(pairs, blocks)

    def around(self, values: np.ndarray) -> np.ndarray:
        """The sum over the adjacent blocks, of values by (…, block, group)."""
        by_block = np.moveaxis(values, -2, 0)
        sums = self.matrix @ by_block.reshape(len(by_block), -1)
        return np.moveaxis(sums.reshape(by_block.shape), 0, -2)

    def seen(self, counts: np.ndarray, capacities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """ñ and H̃."""
        nearby, cells = self.preferences.nearby, capacities[:, None]
        return counts + nearby * self.around(counts), (cells + nearby * self.around(cells))[..., 0]

    def observed(self, counts: np.ndarray, capacities: np.ndarray) -> np.ndarray:
        return self.preferences.observed(*self.seen(counts, capacities))

    def utility(self, counts: np.ndarray, capacities: np.ndarray) -> np.ndarray:
        return self.preferences.utility(*self.seen(counts, capacities))

    def externality(self, counts: np.ndarray, capacities: np.ndarray) -> np.ndarray:
        preferences, seen = self.preferences, self.seen(counts, capacities)
        at_home = preferences.effect(counts, *seen)
        next_door = preferences.effect(counts, *seen, weight=preferences.nearby, is_at_home=False)
        return np.where(counts > 0, at_home + self.around(next_door), 0)
